"""Keeps the gates up to date as events change. Only gates above a change are looked at, inputs first.

``queue`` is a binary heap of gates' numbers, with its length in ``queue[0]``.
"""

from tieset.toolkit import kernel
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.inlining import inlined_kernel
from tieset_plugins.methods.simulation.layout import BLOCK, COUNT, NETWORK, ORDERED, PARITY


@inlined_kernel
def enqueue(gates: Array, queue: Array, number: int) -> None:
    """Add a gate to the queue, unless it is there."""
    if not gates[number].queued:
        gates[number].queued = 1
        queue[0] += 1
        at = queue[0]
        while at > 1 and queue[at >> 1] > number:
            queue[at] = queue[at >> 1]
            at >>= 1
        queue[at] = number


@inlined_kernel
def _dequeue(gates: Array, queue: Array) -> int:
    """Remove the lowest gate from the queue, and return it."""
    first: int = queue[1]
    last, at = queue[queue[0]], 2
    queue[0] -= 1
    while at <= queue[0]:
        at += at < queue[0] and queue[at + 1] < queue[at]
        if queue[at] >= last:
            break
        queue[at >> 1] = queue[at]
        at *= 2
    queue[at >> 1] = last
    gates[first].queued = 0
    return first


@inlined_kernel
def set_value(gates: Array, parents: Array, queue: Array, number: int, value: int, step: int) -> None:
    """Set the value of an event or gate and, if that changes it, queue the gates that use it."""
    gate = gates[number]
    if gate.value != value:
        gate.value, gate.changed_at = value, step
        for row in range(gate.first_parent, gate.end_parent):
            gates[parents[row, 0]].total += parents[row, 1] if value else -parents[row, 1]
            enqueue(gates, queue, parents[row, 0])


@inlined_kernel
def in_service(units: Array, gates: Array, inputs: Array, first: int, end: int) -> int:
    """Return how many of a block's members are working and running."""
    count = 0
    for row in range(first, end):
        number = inputs[row].literal >> 1
        count += units[number - 1].running and not gates[number].value
    return count


@kernel
def settle(
    units: Array,
    gates: Array,
    inputs: Array,
    parents: Array,
    blocks: Array,
    queue: Array,
    marks: Array,
    step: int,
) -> None:
    """Evaluate the queued gates, and those that their changes reach, until none is left."""
    while queue[0]:
        number = _dequeue(gates, queue)
        gate = gates[number]
        value = gate.total >= gate.k
        if gate.rule == COUNT:
            pass
        elif gate.rule == PARITY:
            value = gate.total & 1 == 1
        elif gate.rule == ORDERED:
            for row in range(gate.first + 1, gate.end):
                earlier, later = gates[inputs[row - 1].literal >> 1], gates[inputs[row].literal >> 1]
                value = value and earlier.changed_at <= later.changed_at
        elif gate.rule == NETWORK:
            value = not _connected(gates, inputs, gate.first, gate.end, gate.sink, marks)
        elif gate.rule == BLOCK:
            block = blocks[gate.block]
            value = in_service(units, gates, inputs, block.first, block.end) < block.k
        set_value(gates, parents, queue, number, value, step)


@kernel
def _connected(gates: Array, inputs: Array, first: int, end: int, sink: int, marks: Array) -> bool:
    """Return whether a network's source reaches its sink. A vertex's mark is 1 if reached, and -1 if failed."""
    marks[:] = 0
    marks[0], changed = 1, True
    for row in range(first, end):
        link = inputs[row]
        if link.start == link.end and gates[link.literal >> 1].value != link.literal & 1:
            marks[link.start] = -1
    while changed and marks[sink] != 1:
        changed = False
        for row in range(first, end):
            link = inputs[row]
            if marks[link.start] + marks[link.end] == 1 and gates[link.literal >> 1].value == link.literal & 1:
                usable = marks[link.start] == 1 or not link.directed
                if usable:
                    marks[link.start] = marks[link.end] = 1
                    changed = True
    return bool(marks[sink] == 1)
