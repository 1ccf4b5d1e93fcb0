"""The unique table and the cache of results, in which both kinds of diagram are built.

Layout:
- ``nodes[n]`` is (level, low, high). Nodes 0 and 1 are the terminals, at TERMINAL_LEVEL. Children have lower numbers
  than their parents, and higher levels.
- ``slots`` is an open-addressing index of the nodes, in which 0 marks a free slot. Above a node's number, a slot holds
  a few more bits of its hash, so that a search seldom reads a node that it does not want.
- ``cache[i]`` is three operands and their result. A new entry overwrites an old one.
- ``counters`` is (nodes in use, steps left, stack rows in use when stopped). An operation that runs out of nodes or
  steps returns FULL.
- ``stack`` has a row for each level, so that no kernel recurses.
"""

from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel, prefetch

LEVEL, LOW, HIGH = 0, 1, 2
SIZE, STEPS, DEPTH = 0, 1, 2
TERMINAL_LEVEL = 2**31 - 1
FULL = -1
MOST_NODES = 2**25
STEPS_PER_NODE = 16
_MULTIPLIERS = tuple(map(np.uint64, (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x2545F4914F6CDD1D)))
_HALF_WORD = np.uint64(32)
_NODE_BITS, _HASH_BITS = 2**27 - 1, 15 << 27
TERMINALS = np.array([[TERMINAL_LEVEL, 0, 0], [TERMINAL_LEVEL, 1, 1]], np.int32)


class TooLarge(Exception):
    """A diagram passed its limit of nodes."""


class Table(NamedTuple):
    """The arrays of a diagram that is being built, in the order in which the kernels take them."""

    nodes: Array
    slots: Array
    cache: Array
    counters: Array
    stack: Array

    @property
    def capacity(self) -> int:
        return len(self.nodes)

    @property
    def used(self) -> Array:
        return self.nodes[: self.counters[SIZE]]

    def doubled(self) -> "Table":
        """Return a table with the same nodes and twice the capacity."""
        return new_table(self.used, 2 * self.capacity, len(self.stack) - 2)


def new_table(nodes: Array, capacity: int, levels: int) -> Table:
    """Return a table that holds the given nodes. ``levels`` is the most that one operation can cross."""
    capacity = 1 << (max(capacity, len(nodes)) - 1).bit_length()
    table = Table(
        np.empty((capacity, 3), np.int32),
        np.zeros(2 * capacity, np.int32),
        np.zeros((max(capacity // 2, 1), 4), np.int32),
        np.array([len(nodes), STEPS_PER_NODE * capacity, 0], np.int64),
        np.empty((levels + 2, 6), np.int32),
    )
    table.nodes[: len(nodes)] = nodes
    _fill_slots(table.nodes, table.slots, len(nodes))
    return table


@inlined_kernel
def hash_triple(a: int, b: int, c: int) -> int:
    """Return a 32-bit hash of three integers."""
    # Unsigned, because the compiler assumes that signed products never overflow.
    value = np.uint64(a) * _MULTIPLIERS[0] ^ np.uint64(b) * _MULTIPLIERS[1] ^ np.uint64(c) * _MULTIPLIERS[2]
    return np.int64((value ^ value >> _HALF_WORD) * _MULTIPLIERS[3] >> _HALF_WORD)  # type: ignore[return-value]


@kernel
def _fill_slots(nodes: Array, slots: Array, size: int) -> None:
    """Enter the first ``size`` nodes in an empty index."""
    for node in range(2, size):
        ahead = node + 16
        if ahead < size:
            prefetch(slots, hash_triple(nodes[ahead, LEVEL], nodes[ahead, LOW], nodes[ahead, HIGH]) & (len(slots) - 1))
        code = hash_triple(nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH])
        slot = code & (len(slots) - 1)
        while slots[slot]:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = node | code & _HASH_BITS


@inlined_kernel
def find_or_add(nodes: Array, slots: Array, counters: Array, level: int, low: int, high: int) -> int:
    """Return the number of a node, and add the node if it is new. Return FULL if there is no room for it."""
    code = hash_triple(level, low, high)
    slot = code & (len(slots) - 1)
    while slots[slot]:
        node: int = slots[slot] ^ code & _HASH_BITS
        if node <= _NODE_BITS and nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level:
            return node
        slot = (slot + 1) & (len(slots) - 1)
    node = counters[SIZE]
    if node == len(nodes):
        return FULL
    nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
    slots[slot] = node | code & _HASH_BITS
    counters[SIZE] = node + 1
    return node


@kernel
def compact(nodes: Array, roots: Array, tag_bits: int, first_node: int, first_level: int) -> Array:
    """Return the nodes that some roots reach, numbered from ``first_node``, and rewrite the roots to match.

    An edge is a node's number shifted left by ``tag_bits``. ``first_level`` is added to each level.
    """
    return compact_into(np.zeros(len(nodes), np.int32), nodes, roots, tag_bits, first_node, first_level)


@kernel
def compact_into(number: Array, nodes: Array, roots: Array, tag_bits: int, first_node: int, first_level: int) -> Array:
    """Do as ``compact``, and write each kept node's new number into ``number``, which must start as zeros."""
    for root in roots:
        number[root >> tag_bits] = 1
    count = 0
    for node in range(len(nodes) - 1, 1, -1):
        if number[node]:
            number[nodes[node, LOW] >> tag_bits] = number[nodes[node, HIGH] >> tag_bits] = 1
            count += 1
    number[0], number[1] = 0, 1
    kept, count, tag = np.empty((count, 3), np.int32), 0, (1 << tag_bits) - 1
    for node in range(2, len(nodes)):
        if number[node]:
            number[node] = first_node + count
            kept[count, LEVEL] = first_level + nodes[node, LEVEL]
            for side in (LOW, HIGH):
                kept[count, side] = number[nodes[node, side] >> tag_bits] << tag_bits | nodes[node, side] & tag
            count += 1
    for index, root in enumerate(roots):
        roots[index] = number[root >> tag_bits] << tag_bits | root & tag
    return kept
