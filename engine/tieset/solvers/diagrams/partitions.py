"""The frontier's step for a network whose links are all two-way. A state then fits in one word, which is far quicker.

Each slot has four bits: ALONE, SOURCE, SINK, DOWN, or the number of a group of joined vertices. Groups are numbered
in the order of their first slots, so that equal partitions are equal words.
"""

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel
from tieset.solvers.diagrams.table import mixed

MOST_SLOTS = 15
CONNECTED, CUT, OPEN = 0, 1, 2
ALONE, SOURCE, SINK, DOWN, FIRST_GROUP, NEW_GROUP = 0, 1, 2, 3, 4, 15
_ONES = 0x0111111111111111


@inlined_kernel
def _having(state: int, label: int) -> int:
    """The lowest bit of each slot that holds the label."""
    differs = state ^ label * _ONES
    differs |= differs >> 2
    return ~(differs | differs >> 1) & _ONES


@inlined_kernel
def _linked(state: int, start: int, end: int) -> int:
    """The state with two slots joined, or -1 if that joins the source to the sink."""
    one, other = state >> 4 * start & 15, state >> 4 * end & 15
    if (one == DOWN) | (other == DOWN):
        return state
    if min(one, other) == SOURCE and max(one, other) == SINK:
        return -1
    members = (_having(state, one) if one else 1 << 4 * start) | (_having(state, other) if other else 1 << 4 * end)
    return state & ~(15 * members) | members * min(one if one else NEW_GROUP, other if other else NEW_GROUP)


@inlined_kernel
def _renumbered(state: int) -> int:
    grouped = (state >> 2 | state >> 3) & _ONES
    made, label = state & ~(15 * grouped), FIRST_GROUP
    while grouped:
        first = grouped & -grouped
        members = _having(state, (state & 15 * first) % 15 or NEW_GROUP)  # 16 is 1, modulo 15.
        if members != first:
            made, label = made | members * label, label + 1
        grouped ^= members
    return made


@kernel
def advance(
    states: Array, start: int, end: int, directed: bool, sink: int, finished: int, sink_met: bool
) -> tuple[Array, Array]:
    """As the step for any network. A link from the source or into the sink is as good as a two-way one."""
    forgotten, sink_shift, size, count = 0, -1, 4, 0
    for slot in range(MOST_SLOTS):
        forgotten |= 15 * (finished >> slot & 1) << 4 * slot
        sink_shift = 4 * slot if sink >> slot & 1 else sink_shift
    while size < 3 * len(states):
        size *= 2
    layer, index, found = (
        np.empty((len(states), 2), np.int32),
        np.zeros(size, np.int32),
        np.empty(2 * len(states), np.int64),
    )
    for row in range(len(states)):
        for failed in range(2):
            state = states[row, 0]
            if sink and state >> sink_shift & 15 == ALONE:
                state |= SINK << sink_shift
            if start == end:
                state |= DOWN * failed << 4 * start
            elif not failed:
                state = _linked(state, start, end)
            if state < 0:
                layer[row, failed] = CONNECTED
                continue
            state &= ~forgotten
            if not _having(state, SOURCE) or (sink_met and not _having(state, SINK)):
                layer[row, failed] = CUT
                continue
            if forgotten or not failed:
                state = _renumbered(state)
            slot = mixed(state, 0, 0) & (size - 1)
            while index[slot] and found[index[slot] - 2] != state:
                slot = (slot + 1) & (size - 1)
            if not index[slot]:
                found[count], index[slot] = state, 2 + count
                count += 1
            layer[row, failed] = index[slot]
    return layer, found[:count].reshape(count, 1)
