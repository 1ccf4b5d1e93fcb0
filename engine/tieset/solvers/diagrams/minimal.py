"""Finds the minimal solutions of a binary decision diagram, as a zero-suppressed diagram.

Modules stay apart. Their variables are false when all components work, so a minimal set of the whole is made of minimal
sets of the modules.

Layout, beyond that of ``table``:
- An edge of the zero-suppressed diagram is a node's number. Node 0 is the family with no set, and node 1 the one with
  only the empty set. Any other is its low family, plus its high family with its level added to each set.
- ``solutions[edge]`` is the family of an edge of the binary diagram.
- ``stack[depth]`` is (p, q, stage, the low result).

Reference: Rauzy, "New algorithms for fault trees analysis" (1993), on the diagrams of Minato (1993).
"""

import numpy as np

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.diagram import Diagram, reachable_edges
from tieset.solvers.diagrams.family import Family
from tieset.solvers.diagrams.table import (
    FULL,
    HIGH,
    LEVEL,
    LOW,
    MOST_NODES,
    STEPS,
    TERMINALS,
    compact,
    find_or_add,
    hash_triple,
    new_table,
)

_LOW_BRANCH, _SUBSETS_WITH_LEVEL, _HIGH_BRANCH = 0, 1, 2


def minimal_sets(diagram: Diagram, of_working: bool = False, most_nodes: int = MOST_NODES) -> Family:
    """Return the minimal cut sets or, with ``of_working``, the minimal tie sets of a coherent system."""
    roots = np.append(diagram.inner, diagram.root) ^ of_working
    wanted = reachable_edges(diagram.nodes, roots) if diagram.coherent else _reachable_even_edges(diagram.nodes, roots)
    solutions = np.arange(len(wanted)) & 1
    table, edge = new_table(TERMINALS, 2 * len(diagram.nodes), diagram.widest), 4
    while True:
        edge = _minimal_solutions(*table, diagram.nodes, wanted, solutions, edge, of_working, diagram.coherent)
        if edge == len(wanted):
            break
        if table.capacity >= most_nodes:
            raise Refusal(f"the diagram of the minimal sets passed the limit of {most_nodes:,} nodes", instead=["bdd"])
        table = table.doubled()
    roots = solutions[roots]
    nodes = np.concatenate([TERMINALS, compact(table.used, roots, 0, 2, 0)])
    return Family(nodes, int(roots[-1]), diagram.event, roots[:-1].copy())


@kernel
def _reachable_even_edges(nodes: Array, roots: Array) -> Array:
    """Return a mask of the edges that need solving in a diagram that is not coherent.

    An odd edge is true with no failure, so its one minimal set is the empty one.
    """
    wanted = np.zeros(2 * len(nodes), np.bool_)
    for root in roots:
        wanted[root] = not root & 1
    for edge in range(len(wanted) - 2, 3, -2):
        if wanted[edge]:
            low, high = nodes[edge >> 1, LOW], nodes[edge >> 1, HIGH]
            wanted[low], wanted[high] = True, not high & 1
    return wanted


@kernel
def _minimal_solutions(
    nodes: Array,
    slots: Array,
    cache: Array,
    counters: Array,
    stack: Array,
    bdd_nodes: Array,
    wanted: Array,
    solutions: Array,
    first: int,
    of_working: bool,
    monotone: bool,
) -> int:
    """Solve the wanted edges from ``first`` on. Return the edge at which the table filled, or one past the last."""
    for edge in range(first, len(wanted)):
        if wanted[edge]:
            absent = solutions[bdd_nodes[edge >> 1, HIGH if of_working else LOW] ^ (edge & 1)]
            present = solutions[bdd_nodes[edge >> 1, LOW if of_working else HIGH] ^ (edge & 1)]
            present = _without(nodes, slots, cache, counters, stack, present, absent, monotone)
            if present > 0:
                absent = find_or_add(nodes, slots, counters, bdd_nodes[edge >> 1, LEVEL], absent, present)
            if present == FULL or absent == FULL:
                return edge
            solutions[edge] = absent
    return len(wanted)


@kernel
def _without(
    nodes: Array, slots: Array, cache: Array, counters: Array, stack: Array, p: int, q: int, equal_only: bool
) -> int:
    """Return the family of the sets of p that contain no set of q, or FULL.

    For a monotone function it is enough to drop the sets that equal one of q, which ``equal_only`` does.
    """
    depth = 0
    while True:
        while p and nodes[q, LEVEL] < nodes[p, LEVEL]:
            q = np.int64(nodes[q, LOW])  # type: ignore[assignment]
        if p == 0 or p == q or (q == 1 and not equal_only):
            result = 0
        elif q <= 1:
            result = p
        else:
            line = hash_triple(p, q, 0) & (len(cache) - 1)
            if cache[line, 0] != p or cache[line, 1] != q:
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = p, q, _LOW_BRANCH
                depth += 1
                p = nodes[p, LOW]
                continue
            result = cache[line, 3]
        while depth:
            p, q, stage = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
            shared = nodes[p, LEVEL] == nodes[q, LEVEL]
            if stage == _LOW_BRANCH:
                stack[depth - 1, 3] = result
                if shared or not equal_only:
                    stack[depth - 1, 2] = _SUBSETS_WITH_LEVEL if shared and not equal_only else _HIGH_BRANCH
                    p, q = nodes[p, HIGH], nodes[q, HIGH] if shared else q
                    break
                result = nodes[p, HIGH]
            elif stage == _SUBSETS_WITH_LEVEL:
                stack[depth - 1, 2] = _HIGH_BRANCH
                p, q = result, nodes[q, LOW]
                break
            depth -= 1
            counters[STEPS] -= 1
            low = stack[depth, 3]
            result = find_or_add(nodes, slots, counters, nodes[p, LEVEL], low, result) if result else low
            if result == FULL or counters[STEPS] < 0:
                return FULL
            line = hash_triple(p, q, 0) & (len(cache) - 1)
            cache[line, 0], cache[line, 1], cache[line, 3] = p, q, result
        if depth == 0:
            return result
