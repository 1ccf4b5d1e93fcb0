"""For each event, the probability that a minimal cut set with that event has failed: Fussell-Vesely's numerator.

Within a module, the sets that hold a level are turned back into a binary diagram, without that level. The probabilities
of these unions multiply through the modules around the event.

Layout, beyond that of ``table``:
- ``sets`` is the nodes of the family. ``true``, ``false``, ``unions`` and ``exact`` are by level.
- ``spans[module]`` is (first node, end of its nodes, first level, end of its levels, root).
- ``whole[node]`` is the edge of the union of a node's sets, and ``part[node]`` that of those that hold one level.
"""

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.diagram import Diagram, fill_probabilities
from tieset.solvers.diagrams.family import Family
from tieset.solvers.diagrams.ite import ite
from tieset.solvers.diagrams.sensitivity import through_modules
from tieset.solvers.diagrams.table import FULL, HIGH, LEVEL, LOW, SIZE, STEPS, TERMINALS, find_or_add, new_table

MOST_UNION_NODES = 2**23


def union_chances(diagram: Diagram, family: Family, failed: Array, working: Array, budget: int) -> tuple[Array, Array]:
    """Return each event's probability, and which of them are exact.

    Past ``budget`` steps the rest are upper bounds: sums over the sets.
    """
    chance, is_event = diagram.chances(failed, working), diagram.event >= 0
    true = np.where(is_event, failed[diagram.event], chance[diagram.inner])
    false = np.where(is_event, working[diagram.event], chance[diagram.inner ^ 1])
    roots = np.append(family.inner, family.root)
    unions = np.minimum(np.nan_to_num(_sums_over_sets(family.nodes, roots, true), nan=1.0), 1.0)
    exact = np.zeros(len(unions), bool)
    # A module's nodes are contiguous here as in the binary diagram, so one run holds all of a level's.
    module = np.searchsorted(diagram.first_levels, family.nodes[2:, LEVEL], "right") - 1
    first_nodes = 2 + np.searchsorted(module, np.arange(len(diagram.first_levels)))
    root_of = np.zeros(len(diagram.first_levels), np.int64)
    root_of[module[roots[roots > 1] - 2]] = roots[roots > 1]
    spans = np.column_stack(
        [first_nodes[:-1], first_nodes[1:], diagram.first_levels[:-1], diagram.first_levels[1:], root_of[:-1]]
    )
    spans = spans[np.argsort(np.diff(first_nodes), kind="stable")]  # The cheap modules get their turn first.
    capacity = 2**12
    while budget > 0 and capacity <= MOST_UNION_NODES and not exact.all():
        table, done = new_table(TERMINALS, capacity, diagram.widest), exact.sum()
        table.counters[STEPS] = budget
        _fill_unions(*table, family.nodes, spans, true, false, unions, exact)
        budget = int(table.counters[STEPS])
        if exact.sum() == done or capacity < 2**20:
            capacity *= 2
    return failed * through_modules(diagram, unions), through_modules(diagram, np.where(exact, 1.0, 2.0)) <= 1


@kernel
def _sums_over_sets(sets: Array, roots: Array, true: Array) -> Array:
    """Return, for each level, the summed probability of the sets that hold it, without that level's own."""
    below, above, sums = np.zeros(len(sets)), np.zeros(len(sets)), np.zeros(len(true))
    below[1] = 1.0
    for node in range(2, len(sets)):
        below[node] = below[sets[node, LOW]] + true[sets[node, LEVEL]] * below[sets[node, HIGH]]
    for root in roots:
        above[root] = 1.0
    for node in range(len(sets) - 1, 1, -1):
        above[sets[node, LOW]] += above[node]
        above[sets[node, HIGH]] += above[node] * true[sets[node, LEVEL]]
        sums[sets[node, LEVEL]] += above[node] * below[sets[node, HIGH]]
    return sums


@kernel
def _fill_unions(
    nodes: Array,
    slots: Array,
    cache: Array,
    counters: Array,
    stack: Array,
    sets: Array,
    spans: Array,
    true: Array,
    false: Array,
    unions: Array,
    exact: Array,
) -> None:
    """Compute the unions that are not yet exact, until the table is full or its steps are spent."""
    whole, part = np.zeros(len(sets), np.int64), np.zeros(len(sets), np.int64)
    chance, levels = np.zeros(2 * len(nodes)), np.arange(len(true))
    whole[1], known = 1, 2
    for span in range(len(spans)):
        first, end, root, converted = spans[span, 0], spans[span, 1], spans[span, 4], False
        for level in range(spans[span, 2], spans[span, 3]):
            if exact[level]:
                continue
            if not converted and not _sets_to_bdd(
                nodes, slots, cache, counters, stack, sets, first, end, whole, whole, -1
            ):
                return
            converted = True
            if not _sets_to_bdd(nodes, slots, cache, counters, stack, sets, first, end, whole, part, level):
                return
            fill_probabilities(nodes[: counters[SIZE]], levels, levels, true, false, chance, known)
            known = counters[SIZE]
            unions[level], exact[level] = chance[part[root]], True


@kernel
def _sets_to_bdd(
    nodes: Array,
    slots: Array,
    cache: Array,
    counters: Array,
    stack: Array,
    sets: Array,
    first: int,
    end: int,
    whole: Array,
    edges: Array,
    held: int,
) -> bool:
    """Fill ``edges`` with each node's union of the sets that hold the level ``held``, or of all sets for -1.

    Return False if the nodes or the steps ran out.
    """
    counters[STEPS] -= (end - first) // 8
    for node in range(first, end):
        level, low = sets[node, LEVEL], edges[sets[node, LOW]]
        if held >= 0 and level >= held:
            edges[node] = whole[sets[node, HIGH]] if level == held else 0
            continue
        high = ite(nodes, slots, cache, counters, stack, edges[sets[node, HIGH]], np.int64(1), low)  # type: ignore[arg-type]
        if high == FULL:
            return False
        edges[node] = low if high == low else 2 * find_or_add(nodes, slots, counters, level, low, high)
        if edges[node] < 0:
            return False
    return bool(counters[STEPS] >= 0)
