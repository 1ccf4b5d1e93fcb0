"""If-then-else on binary decision diagrams, and programs of it.

An edge is ``2 * node``, plus 1 when it negates. The edges 0 and 1 are false and true. A low edge never
negates, so an even edge is false when all its variables are.

A program is rows of three operands. An operand is ``2 * register``, plus 1 when negated. The rows' results
fill the last registers.

Reference: Brace, Rudell and Bryant, "Efficient implementation of a BDD package" (1990).
"""

import numpy as np

from tieset.compiled import Array, inlined_kernel, kernel
from tieset.diagrams.table import FULL, HIGH, LEVEL, LOW, STEPS, Table, find_node, mixed

_WAITING = -2


@inlined_kernel
def _cofactor(nodes: Array, edge: int, level: int, side: int) -> int:
    return np.int64(nodes[edge >> 1, side]) ^ (edge & 1) if nodes[edge >> 1, LEVEL] == level else edge  # type: ignore[return-value]


@inlined_kernel
def _standard(f: int, g: int, h: int) -> tuple[int, int, int, int]:
    """One form for equal calls: operands with f and h even, and whether to negate the result."""
    if f & 1:
        f, g, h = f ^ 1, h, g
    if g >> 1 == f >> 1:
        g = (g & 1) ^ 1
    if h >> 1 == f >> 1:
        h &= 1
    if f > 0 and h < 2 <= g and g < f:
        f, g = g ^ h, f ^ h
    elif f > 0 and g < 2 <= h and h < f:
        f, h = h ^ g ^ 1, f ^ g ^ 1
    if f & 1:
        f, g, h = f ^ 1, h, g
    return f, g ^ (h & 1), h & ~1, h & 1


@kernel
def ite(nodes: Array, slots: Array, cache: Array, counters: Array, stack: Array, f: int, g: int, h: int) -> int:
    """The edge of "if f then g else h". A stack row is (f, g, h, negate, level, the low result)."""
    depth = 0
    while True:
        f, g, h, negate = _standard(f, g, h)
        if f == 0 or g == h:
            result = h ^ negate
        elif g == 1 and h == 0:
            result = f ^ negate
        else:
            line = mixed(f, g, h) & (len(cache) - 1)
            if cache[line, 0] != f or cache[line, 1] != g or cache[line, 2] != h:
                level = min(nodes[f >> 1, LEVEL], nodes[g >> 1, LEVEL], nodes[h >> 1, LEVEL])
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
                stack[depth, 3], stack[depth, 4], stack[depth, 5] = negate, level, _WAITING
                depth += 1
                f = _cofactor(nodes, f, level, LOW)
                g = _cofactor(nodes, g, level, LOW)
                h = _cofactor(nodes, h, level, LOW)
                continue
            result = cache[line, 3] ^ negate
        while depth and stack[depth - 1, 5] != _WAITING:
            depth -= 1
            low = stack[depth, 5]  # Even, because f and h are.
            counters[STEPS] -= 1
            if low != result:
                result = 2 * find_node(nodes, slots, counters, stack[depth, 4], low, result)
            if result < 0 or counters[STEPS] < 0:
                return FULL
            line = mixed(stack[depth, 0], stack[depth, 1], stack[depth, 2]) & (len(cache) - 1)
            cache[line, 0], cache[line, 1], cache[line, 2] = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            cache[line, 3] = result
            result ^= stack[depth, 3]
        if depth == 0:
            return result
        stack[depth - 1, 5], level = result, stack[depth - 1, 4]
        f = _cofactor(nodes, stack[depth - 1, 0], level, HIGH)
        g = _cofactor(nodes, stack[depth - 1, 1], level, HIGH)
        h = _cofactor(nodes, stack[depth - 1, 2], level, HIGH)


@kernel
def _run(
    nodes: Array,
    slots: Array,
    cache: Array,
    counters: Array,
    stack: Array,
    rows: Array,
    edges: Array,
    at: int,
) -> int:
    first = len(edges) - len(rows)
    for row in range(at, len(rows)):
        f = edges[rows[row, 0] >> 1] ^ (rows[row, 0] & 1)
        g = edges[rows[row, 1] >> 1] ^ (rows[row, 1] & 1)
        h = edges[rows[row, 2] >> 1] ^ (rows[row, 2] & 1)
        edges[first + row] = ite(nodes, slots, cache, counters, stack, f, g, h)
        if edges[first + row] == FULL:
            return row
    return len(rows)


class Execution:
    """A program that can stop at a budget of nodes and go on later.

    Its first registers are the nodes that the table starts with.
    """

    def __init__(self, table: Table, rows: Array) -> None:
        self.table, self.rows, self.done = table, rows, 0
        self.edges = np.arange(0, 2 * (len(table.used) + len(rows)), 2, dtype=np.int64)
        self._stopped = False

    def finishes_within(self, most_nodes: int) -> bool:
        while True:
            if self._stopped:
                if self.table.capacity >= most_nodes:
                    return False
                self.table = self.table.doubled()
            self.done = _run(*self.table, self.rows, self.edges, self.done)
            self._stopped = self.done < len(self.rows)
            if not self._stopped:
                return True
