"""What follows from a failure, a repair or a proof test: for the spares, the crews and the other modes."""

from typing import Any

from tieset.toolkit import kernel
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.logic import enqueue, in_service, set_value


@kernel
def wanted_spare(units: Array, gates: Array, inputs: Array, block: Any) -> int:
    """Return the member to put in service, if the block is short and has one, or else -1."""
    if block.standby and in_service(units, gates, inputs, block.first, block.end) < block.k:
        for row in range(block.first, block.end):
            event: int = (inputs[row].literal >> 1) - 1
            if not units[event].running and not gates[event + 1].value:
                return event
    return -1


@kernel
def _switch_over(units: Array, gates: Array, inputs: Array, block: Any, rng: Any, event: int) -> None:
    """Bring a standby block up to date when one of its members has just failed or been repaired."""
    unit, was_running = units[event], units[event].running
    unit.running = 0
    if block.changeover:
        return
    if not gates[event + 1].value:
        unit.running = in_service(units, gates, inputs, block.first, block.end) < block.k
    elif was_running and (block.switch < 0 or not gates[block.switch + 1].value):
        spare = wanted_spare(units, gates, inputs, block)
        if spare >= 0 and rng.random() >= block.miss:
            units[spare].running = 1


@kernel
def move_crew(units: Array, gates: Array, event: int) -> int:
    """Move a crew when too few are free, and return the other unit that gains or loses it, or -1.

    A repaired unit's crew goes to the waiting unit whose turn comes first. A unit that has just failed takes the
    crew of the unit whose turn comes last, if its own turn is earlier.
    """
    failed, other = gates[event + 1].value, -1
    units[event].served = 0
    for index in range(len(units)):
        unit = units[index]
        candidate = unit.repairable and gates[index + 1].value and unit.served == failed
        if candidate and (other < 0 or (unit.turn > units[other].turn) == failed):
            other = index
    if failed and units[other].turn < units[event].turn:
        return -1
    units[event].served, units[other].served = failed, 1 - failed
    return other


@kernel
def draw_fixed(units: Array, gates: Array, parents: Array, queue: Array, rng: Any, step: int) -> None:
    """Draw the events that have a fixed probability: once for each item, at the last of its modes."""
    for event in range(len(units)):
        mode = units[event].next_mode
        if mode < event or (mode == event and units[event].chance > 0):
            draw = rng.random() - units[mode].chance
            while draw >= 0 and mode != event:
                mode = units[mode].next_mode
                draw -= units[mode].chance
            if draw < 0:
                set_value(gates, parents, queue, mode + 1, 1, step)


@kernel
def next_state(state: Any, moves: Array, rng: Any) -> int:
    """Draw the state to which a chain moves."""
    draw, row = rng.random() * state.exit - moves[state.first].rate, state.first
    while draw >= 0 and row + 1 < state.end:
        row += 1
        draw -= moves[row].rate
    return int(moves[row].end)


@kernel
def apply_to_blocks(
    units: Array,
    gates: Array,
    inputs: Array,
    blocks: Array,
    queue: Array,
    rng: Any,
    event: int,
    stale: Array,
    count: int,
) -> int:
    """Apply a unit's change to its blocks, and add the clocks that it affects to ``stale``."""
    unit = units[event]
    other = unit.next_mode
    while other != event:
        stale[count], count, other = other, count + 1, units[other].next_mode
    for index in range(0 if unit.is_switch else max(unit.block, 0), len(blocks) if unit.is_switch else unit.block + 1):
        block = blocks[index]
        if index == unit.block and block.standby:
            _switch_over(units, gates, inputs, block, rng, event)
        while block.switch == event and not gates[event + 1].value:
            spare = wanted_spare(units, gates, inputs, block)
            if spare < 0:
                break
            units[spare].running = 1
        enqueue(gates, queue, block.node)
        stale[count], count = len(units) + index, count + 1
        for row in range(block.first, block.end):
            stale[count], count = (inputs[row].literal >> 1) - 1, count + 1
    return count


@kernel
def renew_together(
    units: Array,
    gates: Array,
    inputs: Array,
    parents: Array,
    blocks: Array,
    queue: Array,
    due: Array,
    step: int,
) -> None:
    """Renew the tested units that are ``due``, all at one instant. Only then do the blocks choose who runs."""
    for event in range(len(units)):
        due[event] = due[event] and units[event].interval > 0 and gates[event + 1].value
        if due[event]:
            set_value(gates, parents, queue, event + 1, 0, step)
    for block in blocks:
        enqueue(gates, queue, block.node)
        switch_renewed = block.switch >= 0 and due[block.switch]
        for row in range(block.first, block.end):
            event = (inputs[row].literal >> 1) - 1
            may_enter = switch_renewed or (due[event] and not block.changeover)
            if may_enter and not units[event].running and not gates[event + 1].value:
                units[event].running = in_service(units, gates, inputs, block.first, block.end) < block.k
