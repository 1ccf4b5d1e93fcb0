"""Makes diagrams smaller by turning their least probable parts into constants, and bounds what that changes.

Layout, with nodes and edges as in ``ite``:
- ``true`` and ``false`` are the variables' probabilities, by level.
- ``constant[edge]`` is what replaces an edge that is dropped, and ``wrong[edge]`` the probability that they differ.
- ``mass[edge]`` is the probability of reaching an edge and being wrong there.
"""

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.diagram import fill_probabilities
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW, TERMINALS, find_or_add, new_table


def prune_diagram(
    nodes: Array, roots: Array, true: Array, false: Array, keep: int, downwards: bool
) -> tuple[Array, float]:
    """Return about ``keep`` nodes, and a bound on the probability that any root's value has changed.

    The roots are rewritten. With ``downwards`` the even edges are only lowered. Otherwise a dropped part becomes the
    constant that it more probably equals.
    """
    chance, levels = np.empty(2 * len(nodes)), np.arange(len(true))
    fill_probabilities(nodes, levels, levels, true, false, chance, 2)
    other = chance.reshape(-1, 2)[:, ::-1].reshape(-1)
    constant = np.zeros(len(chance), np.int64) if downwards else (chance > other).astype(np.int64)
    wrong = np.where(constant, other, chance)
    mass = _reach_probabilities(nodes, roots, true, false, wrong, -1.0) * wrong
    threshold = np.partition(mass[4:], -keep - 1)[-keep - 1] if keep < len(mass) - 4 else 0.0
    mass = _reach_probabilities(nodes, roots, true, false, wrong, threshold) * wrong
    table = new_table(TERMINALS, 8 + int(np.count_nonzero(mass > threshold)), 0)
    edges = _rebuild(nodes, mass > threshold, constant, table.nodes, table.slots, table.counters)
    roots[:] = edges[roots & ~1] ^ roots & 1
    return table.used, float(mass[4:][mass[4:] <= threshold].sum())


@kernel
def _reach_probabilities(
    nodes: Array, roots: Array, true: Array, false: Array, wrong: Array, threshold: float
) -> Array:
    """Return the probability of reaching each edge, summed over the roots, when paths end at the dropped edges."""
    reach = np.zeros(len(wrong))
    for root in roots:
        reach[root & ~1] = 1.0
    for edge in range(len(reach) - 1, 3, -1):
        if reach[edge] * wrong[edge] > threshold:
            node, level = edge >> 1, nodes[edge >> 1, LEVEL]
            reach[nodes[node, HIGH] ^ (edge & 1)] += reach[edge] * true[level]
            reach[nodes[node, LOW] ^ (edge & 1)] += reach[edge] * false[level]
    return reach


@kernel
def _rebuild(old: Array, kept: Array, constant: Array, nodes: Array, slots: Array, counters: Array) -> Array:
    """Add the kept edges to a new table, and return what each old edge has become."""
    edges = constant.copy()
    edges[0], edges[1] = 0, 1
    for edge in range(4, len(edges)):
        if kept[edge]:
            low, high = edges[old[edge >> 1, LOW] ^ (edge & 1)], edges[old[edge >> 1, HIGH] ^ (edge & 1)]
            if low != high:
                low = (
                    2 * find_or_add(nodes, slots, counters, old[edge >> 1, LEVEL], low & ~1, high ^ (low & 1)) | low & 1
                )
            edges[edge] = low
    return edges
