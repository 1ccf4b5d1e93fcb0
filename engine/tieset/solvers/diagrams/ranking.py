"""Lists, sums and truncates a family's sets by their probability. A set's cost is −log of its probability.

Layout of the search within cut-offs, beyond that of ``family``:
- ``bounds[node]`` is (least cost, least order, most cost, most order, count, total probability) of its sets.
- ``pending[i]`` is an entry of a linked list: a node to take a set from afterwards, and the next entry. ``after[i]`` is
  the bounds of that whole list.
- ``frames[depth]`` is (node, pending entry, entries in use). ``chosen[depth]`` is the cost, order and probability of
  the events taken on the way to it.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.family import Family
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW

MOST_SEARCH_STEPS = 20_000_000
MOST_CUTOFF_STEPS = 1_000_000_000
CUTOFF_SLACK = 1e-11  # So that a set exactly at the cut-off is kept, however its logarithm was rounded.
_IMPOSSIBLE = 1e4  # The cost of an event that cannot happen.


def costs_of(chances: Array) -> Array:
    """Return −log of each probability, with a large finite cost for a probability of 0."""
    return np.where(chances > 0, -np.log(np.maximum(chances, 5e-324)), _IMPOSSIBLE)


def most_probable(
    family: Family, chances: Array, limit: int, max_order: float = math.inf, cutoff: float = 0.0
) -> Iterator[list[int]]:
    """Yield up to ``limit`` sets, most probable first, by best-first search with each node's exact least cost."""
    costs = costs_of(chances) + 1e-14  # Of two sets as probable as each other, the shorter comes first.
    cost_of, least, shortest = costs.tolist(), family.least_costs(costs).data, family.least_costs(family.ones).data
    nodes, event, inner = family.nodes.reshape(-1).data, family.event.data, family.inner.data
    max_cost = CUTOFF_SLACK - math.log(cutoff) if cutoff else math.inf
    tie_breaker, steps = itertools.count(0, -1), 0
    # (least cost, tie breaker, least order, node, nodes still to take a set from, events taken), with linked lists.
    heap: list[Any] = [(least[family.root], 0, shortest[family.root], family.root, None, None)]
    while heap and limit and family.root:
        if len(heap) > 4 * limit + 1000 and max_order == math.inf:
            heap = heapq.nsmallest(limit, heap)  # Each entry leads to a set of just its cost.
        cost, _, order, node, later, taken = heapq.heappop(heap)
        while order <= max_order and cost <= max_cost and (node > 1 or later):
            if node == 1:
                node, later = later
                continue
            level, low, high = nodes[3 * node : 3 * node + 3]
            own, module, steps = event[level], inner[level], steps + 1
            order -= shortest[node]
            if own >= 0:
                with_cost = cost_of[own] + least[high]
                best = (order + 1 + shortest[high], high, later, (own, taken))
            else:
                with_cost = least[module] + least[high]
                best = (order + shortest[module] + shortest[high], module, (high, later), taken)
            other = (order + shortest[low], low, later, taken)
            if least[low] < with_cost:
                best, other = other, best
            if low and other[0] <= max_order:
                heapq.heappush(heap, (cost + abs(least[low] - with_cost), next(tie_breaker), *other))
            order, node, later, taken = best
        if order <= max_order and cost <= max_cost:
            limit -= 1
            yield sorted(_linked_items(taken))
        elif steps > MOST_SEARCH_STEPS:
            raise Refusal(f"ranking the sets within max_order took over {MOST_SEARCH_STEPS:,} steps; set a cutoff")


def _linked_items(items: Any) -> Iterator[int]:
    while items:
        item, items = items
        yield item


def independent_union(family: Family, chances: Array) -> float:
    """Return the min-cut upper bound, 1 − Π(1 − P(set)) over every set.

    It comes from the series log(1 − P) = −Σ Pᵏ/k, whose sums of powers need no listing of the sets.
    """
    large = []
    for members in most_probable(family, chances, 64, cutoff=0.5):  # On these the series is slow.
        large.append(float(np.prod(chances[members])))
    if len(large) == 64 or 1.0 in large:
        return 1.0
    log = -math.fsum(math.log1p(-chance) for chance in large)
    for power in range(1, 64):
        term = max(family.total(chances**power) - math.fsum(chance**power for chance in large), 0.0) / power
        log += term
        if term <= 1e-17 * log or log > 40:
            break
    return -math.expm1(-log)


def within_cutoffs(family: Family, chances: Array, max_order: float, cutoff: float) -> tuple[int, float]:
    """Return the number of sets that pass the cut-offs, and the summed probability of those that do not."""
    costs, max_cost = costs_of(chances), CUTOFF_SLACK - math.log(cutoff) if cutoff else math.inf
    least = [family.least_costs(costs), family.least_costs(family.ones)]
    most = [-family.least_costs(-costs), -family.least_costs(-family.ones)]
    bounds = np.column_stack([*least, *most, family.totals(family.ones), family.totals(chances)])
    kept, left_out = _count_within_cutoffs(
        *family.arrays, family.root, costs, chances, bounds, max_cost, float(max_order)
    )
    if not 0 <= kept < 2**53:
        raise Refusal("too many sets pass the cut-offs to count them; raise cutoff or lower max_order")
    return int(kept), math.inf if math.isnan(left_out) else left_out


@kernel
def _count_within_cutoffs(
    nodes: Array,
    event: Array,
    inner: Array,
    root: int,
    costs: Array,
    chances: Array,
    bounds: Array,
    max_cost: float,
    max_order: float,
) -> tuple[float, float]:
    """Do as ``within_cutoffs``, by a depth-first search that stops where all sets below pass or all fail.

    The count is -1 if that takes more than MOST_CUTOFF_STEPS.
    """
    frames, chosen = np.zeros((len(event) + 2, 3), np.int64), np.zeros((len(event) + 2, 3))
    pending, after = np.zeros((len(event) + 2, 2), np.int64), np.zeros((len(event) + 2, 6))
    frames[0, 0], frames[0, 2], chosen[0, 2], after[0, 4], after[0, 5] = root, 1, 1.0, 1.0, 1.0
    depth, kept, left_out = 1, 0.0, 0.0
    for _ in range(MOST_CUTOFF_STEPS):
        if depth == 0:
            return kept, left_out
        depth -= 1
        node, entry, used = frames[depth, 0], frames[depth, 1], frames[depth, 2]
        cost, order, chance = chosen[depth, 0], chosen[depth, 1], chosen[depth, 2]
        while node == 1 and entry:
            node, entry = pending[entry, 0], pending[entry, 1]
        if node == 0:
            continue
        if cost + bounds[node, 0] + after[entry, 0] > max_cost or order + bounds[node, 1] + after[entry, 1] > max_order:
            left_out += chance * bounds[node, 5] * after[entry, 5]
        elif (
            cost + bounds[node, 2] + after[entry, 2] <= max_cost
            and order + bounds[node, 3] + after[entry, 3] <= max_order
        ):
            kept += bounds[node, 4] * after[entry, 4]
        else:
            level, high = nodes[node, LEVEL], nodes[node, HIGH]
            frames[depth, 0], frames[depth, 1] = nodes[node, LOW], entry
            if event[level] >= 0:
                node, cost, order = high, cost + costs[event[level]], order + 1
                chance *= chances[event[level]]
            else:
                pending[used, 0], pending[used, 1] = high, entry
                for column in range(6):
                    one, other = bounds[high, column], after[entry, column]
                    after[used, column] = one + other if column < 4 else one * other
                node, entry, used = inner[level], used, used + 1
            frames[depth + 1, 0], frames[depth + 1, 1], frames[depth + 1, 2] = node, entry, used
            chosen[depth + 1, 0], chosen[depth + 1, 1], chosen[depth + 1, 2] = cost, order, chance
            depth += 2
    return -1.0, 0.0
