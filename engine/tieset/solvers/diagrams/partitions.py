"""The frontier's step for a network whose links are all two-way, where a state is a partition that fits in one word.

Layout: each slot has four bits of the word, which hold ALONE, SOURCE, SINK, DOWN, or the number of a group of joined
vertices. Groups are numbered in the order of their first slots, so that equal partitions are equal words.

Reference: Hardy, Lucet and Limnios (2007), as in ``frontier``.
"""

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel
from tieset.solvers.diagrams.table import hash_triple

MOST_SLOTS = 15
CONNECTED, CUT, OPEN = 0, 1, 2
ALONE, SOURCE, SINK, DOWN, FIRST_GROUP, NEW_GROUP = 0, 1, 2, 3, 4, 15
_ONES = 0x0111111111111111


@inlined_kernel
def _slots_with(state: int, label: int) -> int:
    """Return a word with the lowest bit set in each slot that holds the label."""
    differs = state ^ label * _ONES
    differs |= differs >> 2
    return ~(differs | differs >> 1) & _ONES


@inlined_kernel
def _join_slots(state: int, start: int, end: int) -> int:
    """Return the state with two slots joined, or -1 if that joins the source to the sink."""
    one, other = state >> 4 * start & 15, state >> 4 * end & 15
    if (one == DOWN) | (other == DOWN):
        return state
    if min(one, other) == SOURCE and max(one, other) == SINK:
        return -1
    members = (_slots_with(state, one) if one else 1 << 4 * start) | (
        _slots_with(state, other) if other else 1 << 4 * end
    )
    return state & ~(15 * members) | members * min(one if one else NEW_GROUP, other if other else NEW_GROUP)


@inlined_kernel
def _renumber_groups(state: int) -> int:
    """Return the state with its groups numbered in order, and each group of one slot marked ALONE."""
    grouped = (state >> 2 | state >> 3) & _ONES
    made, label = state & ~(15 * grouped), FIRST_GROUP
    while grouped:
        first = grouped & -grouped
        members = _slots_with(state, (state & 15 * first) % 15 or NEW_GROUP)  # 16 is 1, modulo 15.
        if members != first:
            made, label = made | members * label, label + 1
        grouped ^= members
    return made


@kernel
def advance(
    states: Array, start: int, end: int, directed: bool, sink: int, finished: int, sink_met: bool
) -> tuple[Array, Array]:
    """Take one step from each state, with the arguments and results of ``frontier._advance``.

    ``directed`` is not read, since a link from the source or into the sink acts as a two-way one.
    """
    finished_bits, sink_shift, size, count = 0, -1, 4, 0
    for slot in range(MOST_SLOTS):
        finished_bits |= 15 * (finished >> slot & 1) << 4 * slot
        sink_shift = 4 * slot if sink >> slot & 1 else sink_shift
    while size < 3 * len(states):
        size *= 2
    layer, index = np.empty((len(states), 2), np.int32), np.zeros(size, np.int32)
    found = np.empty(2 * len(states), np.int64)
    for row in range(len(states)):
        for failed in range(2):
            state = states[row, 0]
            if sink and state >> sink_shift & 15 == ALONE:
                state |= SINK << sink_shift
            if start == end:
                state |= DOWN * failed << 4 * start
            elif not failed:
                state = _join_slots(state, start, end)
            if state < 0:
                layer[row, failed] = CONNECTED
                continue
            state &= ~finished_bits
            if not _slots_with(state, SOURCE) or (sink_met and not _slots_with(state, SINK)):
                layer[row, failed] = CUT
                continue
            if finished_bits or not failed:
                state = _renumber_groups(state)
            slot = hash_triple(state, 0, 0) & (size - 1)
            while index[slot] and found[index[slot] - 2] != state:
                slot = (slot + 1) & (size - 1)
            if not index[slot]:
                found[count], index[slot] = state, 2 + count
                count += 1
            layer[row, failed] = index[slot]
    return layer, found[:count].reshape(count, 1)
