"""The if-then-else operation on binary decision diagrams, and programs that are made of it.

Layout, beyond that of ``table``:
- An edge is ``2 * node``, plus 1 when it negates. The edges 0 and 1 are false and true. A low edge never negates, so an
  even edge is false when all its variables are.
- ``stack[depth]`` is (f, g, h, negate, level, the low result or _PENDING). When an operation stops early, the row after
  the last holds the call at which it stopped.
- A program is ``rows`` of three operands. An operand is ``2 * register``, plus 1 when negated.
- ``edges[register]`` is a register's value. The rows' results fill the last registers.

Reference: Brace, Rudell and Bryant, "Efficient implementation of a BDD package" (1990).
"""

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel, prefetch
from tieset.solvers.diagrams.table import (
    DEPTH,
    FULL,
    HIGH,
    LEVEL,
    LOW,
    SIZE,
    STEPS,
    Table,
    TooLarge,
    find_or_add,
    hash_triple,
)

_PENDING = -2


@inlined_kernel
def _cofactor(nodes: Array, edge: int, level: int, side: int) -> int:
    """Return an edge's function when the variable at ``level`` is false (``side`` is LOW) or true (HIGH)."""
    return np.int64(nodes[edge >> 1, side]) ^ (edge & 1) if nodes[edge >> 1, LEVEL] == level else edge  # type: ignore[return-value]


@inlined_kernel
def _standard_triple(f: int, g: int, h: int) -> tuple[int, int, int, int]:
    """Return the one form that equivalent calls share, with f and h even, and whether to negate its result."""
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


@inlined_kernel
def _prefetch_high_branch(nodes: Array, cache: Array, f: int, g: int, h: int, level: int) -> None:
    """Start loading what the high branch will read, since a large build mostly waits for memory."""
    f, g, h = _cofactor(nodes, f, level, HIGH), _cofactor(nodes, g, level, HIGH), _cofactor(nodes, h, level, HIGH)
    f, g, h, _ = _standard_triple(f, g, h)
    prefetch(cache, hash_triple(f, g, h) & (len(cache) - 1))
    prefetch(nodes, f >> 1)
    prefetch(nodes, g >> 1)
    prefetch(nodes, h >> 1)


@kernel
def ite(nodes: Array, slots: Array, cache: Array, counters: Array, stack: Array, f: int, g: int, h: int) -> int:
    """Return the edge of "if f then g else h", or FULL."""
    return _resume_ite(nodes, slots, cache, counters, stack, np.int64(0), f, g, h)  # type: ignore[arg-type]


@kernel
def _resume_ite(
    nodes: Array, slots: Array, cache: Array, counters: Array, stack: Array, depth: int, f: int, g: int, h: int
) -> int:
    """Do as ``ite``, when ``depth`` rows of the stack are already in use."""
    while True:
        f, g, h, negate = _standard_triple(f, g, h)
        if f == 0 or g == h:
            result = h ^ negate
        elif g == 1 and h == 0:
            result = f ^ negate
        else:
            line = hash_triple(f, g, h) & (len(cache) - 1)
            prefetch(cache, line)
            prefetch(nodes, f >> 1)
            prefetch(nodes, g >> 1)
            prefetch(nodes, h >> 1)
            if cache[line, 0] != f or cache[line, 1] != g or cache[line, 2] != h:
                counters[STEPS] -= 1
                if counters[STEPS] < 0 or counters[SIZE] + depth >= len(nodes):  # Each row may still add a node.
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g ^ negate, h ^ negate
                    counters[DEPTH] = depth
                    return FULL
                level = min(nodes[f >> 1, LEVEL], nodes[g >> 1, LEVEL], nodes[h >> 1, LEVEL])
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
                stack[depth, 3], stack[depth, 4], stack[depth, 5] = negate, level, _PENDING
                depth += 1
                _prefetch_high_branch(nodes, cache, f, g, h, level)
                f = _cofactor(nodes, f, level, LOW)
                g = _cofactor(nodes, g, level, LOW)
                h = _cofactor(nodes, h, level, LOW)
                continue
            result = cache[line, 3] ^ negate
        while depth and stack[depth - 1, 5] != _PENDING:
            depth -= 1
            low = stack[depth, 5]  # Even, because f and h are.
            if low != result:
                result = 2 * find_or_add(nodes, slots, counters, stack[depth, 4], low, result)
            line = hash_triple(stack[depth, 0], stack[depth, 1], stack[depth, 2]) & (len(cache) - 1)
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
def run_program(
    nodes: Array,
    slots: Array,
    cache: Array,
    counters: Array,
    stack: Array,
    rows: Array,
    edges: Array,
    first_row: int,
) -> int:
    """Run a program from ``first_row``, resuming any operation that was stopped. Return how many rows are done."""
    first = len(edges) - len(rows)
    for row in range(first_row, len(rows)):
        f = edges[rows[row, 0] >> 1] ^ (rows[row, 0] & 1)
        g = edges[rows[row, 1] >> 1] ^ (rows[row, 1] & 1)
        h = edges[rows[row, 2] >> 1] ^ (rows[row, 2] & 1)
        depth, counters[DEPTH] = counters[DEPTH], 0
        if depth:
            f, g, h = np.int64(stack[depth, 0]), np.int64(stack[depth, 1]), np.int64(stack[depth, 2])
        edges[first + row] = _resume_ite(nodes, slots, cache, counters, stack, depth, f, g, h)
        if edges[first + row] == FULL:
            return row
    return len(rows)


def evaluate_program(table: Table, rows: Array, most_nodes: int) -> tuple[Array, Array]:
    """Run a program whose first registers are the table's nodes. Return all nodes, and each row's edge."""
    first = len(table.used)
    edges, done = np.arange(0, 2 * (first + len(rows)), 2, dtype=np.int64), 0
    while (done := run_program(*table, rows, edges, done)) < len(rows):
        if table.capacity >= most_nodes:
            raise TooLarge
        table = table.doubled()
    return table.used, edges[first:]
