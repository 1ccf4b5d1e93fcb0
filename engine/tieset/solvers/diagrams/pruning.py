"""Makes diagrams smaller by turning their least probable parts into constants, and bounds what that changes."""

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.diagram import fill_chances
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW, TERMINALS, find_node, new_table


def pruned(nodes: Array, roots: Array, true: Array, false: Array, keep: int, downwards: bool) -> tuple[Array, float]:
    """About ``keep`` nodes, and a bound on the chance that any root's value has changed. The roots are rewritten.

    ``true`` and ``false`` are by level. ``downwards`` only lowers the even edges; otherwise a part becomes the
    constant that it more probably equals.
    """
    chance, levels = np.empty(2 * len(nodes)), np.arange(len(true))
    fill_chances(nodes, levels, levels, true, false, chance, 2)
    other = chance.reshape(-1, 2)[:, ::-1].reshape(-1)
    constant = np.zeros(len(chance), np.int64) if downwards else 1 * (chance > other)
    wrong = np.where(constant, other, chance)
    mass = _reach(nodes, roots, true, false, wrong, -1.0) * wrong
    least = np.partition(mass[4:], -keep - 1)[-keep - 1] if keep < len(mass) - 4 else 0.0
    mass = _reach(nodes, roots, true, false, wrong, least) * wrong
    table = new_table(TERMINALS, 8 + int(np.count_nonzero(mass > least)), 0)
    edges = _rebuilt(nodes, mass > least, constant, table.nodes, table.slots, table.counters)
    roots[:] = edges[roots & ~1] ^ roots & 1
    return table.used, float(mass[4:][mass[4:] <= least].sum())


@kernel
def _reach(nodes: Array, roots: Array, true: Array, false: Array, wrong: Array, least: float) -> Array:
    """The chance of coming to each edge, summed over the roots, when paths end at the edges that are dropped."""
    reach = np.zeros(len(wrong))
    for root in roots:
        reach[root & ~1] = 1.0
    for edge in range(len(reach) - 1, 3, -1):
        if reach[edge] * wrong[edge] > least:
            node, level = edge >> 1, nodes[edge >> 1, LEVEL]
            reach[nodes[node, HIGH] ^ (edge & 1)] += reach[edge] * true[level]
            reach[nodes[node, LOW] ^ (edge & 1)] += reach[edge] * false[level]
    return reach


@kernel
def _rebuilt(old: Array, kept: Array, constant: Array, nodes: Array, slots: Array, counters: Array) -> Array:
    edges = constant.copy()
    edges[0], edges[1] = 0, 1
    for edge in range(4, len(edges)):
        if kept[edge]:
            low, high = edges[old[edge >> 1, LOW] ^ (edge & 1)], edges[old[edge >> 1, HIGH] ^ (edge & 1)]
            if low != high:
                low = 2 * find_node(nodes, slots, counters, old[edge >> 1, LEVEL], low & ~1, high ^ (low & 1)) | low & 1
            edges[edge] = low
    return edges
