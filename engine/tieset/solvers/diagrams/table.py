"""The node table that both kinds of diagram are built in.

Layout:
- ``nodes[n]`` is (level, low, high). Nodes 0 and 1 are terminals, at the level BOTTOM. Children have lower
  numbers than their parents, and higher levels.
- ``slots`` is an open-addressing index of the nodes; 0 marks a free slot. Above a node's number, a slot
  holds a few more bits of its hash, so that a search seldom reads a node that it does not want.
- ``cache[i]`` is three operands and their result. A new entry overwrites an old one.
- ``counters`` is (nodes in use, steps left, stack rows in use when stopped). An operation that runs out of nodes
  or steps returns FULL.
- ``stack`` has a row for each level, so that no kernel recurses.
"""

from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel, prefetch

LEVEL, LOW, HIGH = 0, 1, 2
SIZE, STEPS, DEPTH = 0, 1, 2
BOTTOM = 2**31 - 1
FULL = -1
MOST_NODES = 2**25
STEPS_PER_NODE = 16
_ODD = tuple(map(np.uint64, (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x2545F4914F6CDD1D)))
_HALF = np.uint64(32)
_NUMBER, _TAG = 2**27 - 1, 15 << 27
TERMINALS = np.array([[BOTTOM, 0, 0], [BOTTOM, 1, 1]], np.int32)


class TooLarge(Exception):
    """A diagram passed its limit of nodes."""


class Table(NamedTuple):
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
        return new_table(self.used, 2 * self.capacity, len(self.stack) - 2)


def new_table(nodes: Array, capacity: int, levels: int) -> Table:
    """A table that starts with some nodes. ``levels`` is the most that one operation can cross."""
    capacity = 1 << (max(capacity, len(nodes)) - 1).bit_length()
    table = Table(
        np.empty((capacity, 3), np.int32),
        np.zeros(2 * capacity, np.int32),
        np.zeros((max(capacity // 2, 1), 4), np.int32),
        np.array([len(nodes), STEPS_PER_NODE * capacity, 0], np.int64),
        np.empty((levels + 2, 6), np.int32),
    )
    table.nodes[: len(nodes)] = nodes
    _index(table.nodes, table.slots, len(nodes))
    return table


@inlined_kernel
def mixed(a: int, b: int, c: int) -> int:
    """A hash of 32 bits. Unsigned, because the compiler takes it that signed products never overflow."""
    value = np.uint64(a) * _ODD[0] ^ np.uint64(b) * _ODD[1] ^ np.uint64(c) * _ODD[2]
    return np.int64((value ^ value >> _HALF) * _ODD[3] >> _HALF)  # type: ignore[return-value]


@kernel
def _index(nodes: Array, slots: Array, size: int) -> None:
    for node in range(2, size):
        if node + 16 < size:
            prefetch(
                slots, mixed(nodes[node + 16, LEVEL], nodes[node + 16, LOW], nodes[node + 16, HIGH]) & (len(slots) - 1)
            )
        code = mixed(nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH])
        slot = code & (len(slots) - 1)
        while slots[slot]:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = node | code & _TAG


@inlined_kernel
def find_node(nodes: Array, slots: Array, counters: Array, level: int, low: int, high: int) -> int:
    """The number of the node, which is added if it is new."""
    code = mixed(level, low, high)
    slot = code & (len(slots) - 1)
    while slots[slot]:
        node: int = slots[slot] ^ code & _TAG
        if node <= _NUMBER and nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level:
            return node
        slot = (slot + 1) & (len(slots) - 1)
    node = counters[SIZE]
    if node == len(nodes):
        return FULL
    nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
    slots[slot] = node | code & _TAG
    counters[SIZE] = node + 1
    return node


@kernel
def compact(nodes: Array, roots: Array, tag_bits: int, first_node: int, first_level: int) -> Array:
    """The nodes under some roots, numbered from ``first_node``. The roots are rewritten to match.

    An edge is a node's number shifted left by ``tag_bits``. Levels are moved down by ``first_level``.
    """
    return compact_into(np.zeros(len(nodes), np.int32), nodes, roots, tag_bits, first_node, first_level)


@kernel
def compact_into(number: Array, nodes: Array, roots: Array, tag_bits: int, first_node: int, first_level: int) -> Array:
    """As ``compact``. ``number`` starts as zeros, and gets each kept node's new number."""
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
