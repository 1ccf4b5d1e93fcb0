"""The compiled loop: draws histories of a plant, one failure, repair or changeover after another.

``clocks`` is a tournament tree. Its second half holds each clock's next time, and each earlier entry i is the
lesser of 2i and 2i + 1. A clock is drawn again whenever its rate may have changed. That is exact for
exponential times, and for a Weibull life the draw is conditional on the age it has reached.
"""

from typing import Any

import numpy as np

from tieset.compiled import Array, inlined_kernel, kernel
from tieset_plugins.simulation.layout import NO_LIFE, WEIBULL
from tieset_plugins.simulation.logic import enqueue, in_service, set_value, settle

FAILED_AT_END, DOWN_TIME, FAILURES, FIRST_FAILURE = range(4)
_AFTER_TEST = 1 + 1e-12  # At the instant of a proof test a component is not yet renewed.


@inlined_kernel
def _set_clock(clocks: Array, clock: int, time: float) -> None:
    at = len(clocks) // 2 + clock
    clocks[at] = time
    while at > 1:
        at >>= 1
        clocks[at] = min(clocks[2 * at], clocks[2 * at + 1])


@inlined_kernel
def _next_clock(clocks: Array) -> int:
    at = 1
    while at < len(clocks) // 2:
        at = 2 * at + (clocks[2 * at + 1] < clocks[2 * at])
    return at - len(clocks) // 2


@inlined_kernel
def _wait(rng: Any, rate: float) -> float:
    return rng.standard_exponential() / rate if rate > 0 else np.inf


@inlined_kernel
def _next_change(
    units: Array,
    rates: Array,
    gates: Array,
    inputs: Array,
    blocks: Array,
    rng: Any,
    event: int,
    now: float,
    halted: bool,
) -> float:
    unit = units[event]
    unit.age += (now - unit.since) * unit.ageing
    unit.since, unit.ageing = now, 0
    if unit.life == NO_LIFE:
        return np.inf
    if gates[event + 1].value:
        if unit.interval:
            return float(np.ceil(now / unit.interval) * unit.interval * _AFTER_TEST)
        return now + _wait(rng, rates[event, 1] * unit.served)
    other = unit.next_mode
    while other != event and not gates[other + 1].value:
        other = units[other].next_mode
    if halted or other != event:
        return np.inf
    if not unit.running:
        return now + _wait(rng, unit.dormant)
    if unit.life == WEIBULL:
        unit.ageing = 1
        exposure = (unit.age / unit.scale) ** unit.shape + rng.standard_exponential()
        return now + max(float(unit.scale * exposure ** (1 / unit.shape) - unit.age), 0.0)
    rate = rates[event, 0]
    if unit.block >= 0 and not blocks[unit.block].standby:
        block = blocks[unit.block]
        size, working = block.end - block.first, in_service(units, gates, inputs, block.first, block.end)
        if working < size:
            load = 1.0 if working <= block.k else (1 / working - 1 / size) / (1 / block.k - 1 / size)
            rate += load * (unit.full - rate)
    return now + _wait(rng, rate)


@kernel
def _wanted_spare(units: Array, gates: Array, inputs: Array, block: Any) -> int:
    if block.standby and in_service(units, gates, inputs, block.first, block.end) < block.k:
        for row in range(block.first, block.end):
            event: int = (inputs[row].literal >> 1) - 1
            if not units[event].running and not gates[event + 1].value:
                return event
    return -1


@kernel
def _switch_over(units: Array, gates: Array, inputs: Array, block: Any, rng: Any, event: int) -> None:
    """What a standby block does when one of its members has just failed or been repaired."""
    unit, was_running = units[event], units[event].running
    unit.running = 0
    if block.changeover:
        return
    if not gates[event + 1].value:
        unit.running = in_service(units, gates, inputs, block.first, block.end) < block.k
    elif was_running and (block.switch < 0 or not gates[block.switch + 1].value):
        spare = _wanted_spare(units, gates, inputs, block)
        if spare >= 0 and rng.random() >= block.miss:
            units[spare].running = 1


@kernel
def _share_crews(units: Array, gates: Array, crews: int, changed: Array) -> int:
    """Serves the failed units whose turns come first. Lists those that gain or lose a crew."""
    waiting = np.array([e for e in range(len(units)) if units[e].repairable and gates[e + 1].value])
    turns, count = units["turn"][waiting], 0
    for place, event in enumerate(waiting[np.argsort(turns)]):
        if units[event].served != (place < crews):
            units[event].served, changed[count] = place < crews, event
            count += 1
    return count


@kernel
def draw_histories(
    layout: Any,
    top: int,
    policy: tuple[bool, int, bool],
    window: tuple[float, float, bool],
    rng: Any,
    out: Array,
    most: int,
) -> int:
    """Fills a row of ``out`` for each history. Returns the steps taken, or -1 past ``most``.

    ``policy`` is (stop when failed, crews or 0, first come). ``window`` is when to start and stop measuring,
    and whether to go on past that to the first failure.
    """
    first_units, all_rates, first_gates, inputs, parents, blocks, first_chains, states, moves = layout
    (stops, crews, first_come), (begin, end, to_failure) = policy, window
    units, gates, chains = first_units.copy(), first_gates.copy(), first_chains.copy()
    first_block, first_chain, size = len(units), len(units) + len(blocks), 1
    while size < first_chain + len(chains):
        size *= 2
    clocks, queue = np.full(2 * size, np.inf), np.zeros(len(gates) + 1, np.int64)
    stale, vertices = np.empty(3 * size + len(inputs) + 8, np.int64), 1
    for link in inputs:
        vertices = max(vertices, link.start + 1, link.end + 1)
    marks, has_weather, step = np.zeros(vertices, np.int64), len(all_rates) > 1, 0
    for number in range(len(units) + 1, len(gates)):
        enqueue(gates, queue, number)
    for chain in chains:
        if chain.event >= 0:
            set_value(gates, parents, queue, chain.event + 1, states[chain.state].failed, 0)
    settle(units, gates, inputs, parents, blocks, queue, marks, 0)
    first_gates = gates.copy()
    for row in range(len(out)):
        _restore(units, first_units)
        _restore(gates, first_gates)
        _restore(chains, first_chains)
        step += 1 + len(gates) // 4
        _draw_fixed(units, gates, parents, queue, rng, step)
        settle(units, gates, inputs, parents, blocks, queue, marks, step)
        down, now, count, waiting = gates[top >> 1].value != top & 1, 0.0, -1, 0
        out[row, :] = 0.0
        out[row, FIRST_FAILURE] = 0.0 if down else np.inf
        rates = all_rates[chains[0].state if has_weather else 0]
        while True:
            for index in range(first_chain + len(chains) if count < 0 else count):  # Below 0, all are stale.
                clock = index if count < 0 else stale[index]
                if clock < first_block:
                    time = _next_change(units, rates, gates, inputs, blocks, rng, clock, now, stops and down)
                elif clock < first_chain:
                    block = blocks[clock - first_block]
                    wanted = block.changeover > 0 and _wanted_spare(units, gates, inputs, block) >= 0
                    time = now + _wait(rng, block.changeover * wanted)
                else:
                    time = now + _wait(rng, states[chains[clock - first_chain].state].exit)
                _set_clock(clocks, clock, time)
            if down and now <= end:
                out[row, DOWN_TIME] += max(min(clocks[1], end) - max(now, begin), 0.0)
                out[row, FAILED_AT_END] = clocks[1] > end
            now, clock, step = clocks[1], _next_clock(clocks), step + 1
            if now == np.inf or (now > end and not (to_failure and out[row, FIRST_FAILURE] == np.inf)):
                break
            if step > most:
                return -1
            stale[0], count = clock, 1
            if clock < first_block:
                unit, failed = units[clock], 1 - gates[clock + 1].value
                set_value(gates, parents, queue, clock + 1, failed, step)
                unit.served = crews == 0
                if crews and unit.repairable:
                    waiting, unit.turn = waiting + 2 * failed - 1, step if first_come else unit.turn
                    unit.served = failed
                    if waiting + 1 - failed > crews:
                        count += _share_crews(units, gates, crews, stale[1:])
                if unit.block >= 0 or unit.is_switch or unit.next_mode != clock:
                    count = _consequences(units, gates, inputs, blocks, queue, rng, clock, stale, count)
            elif clock < first_chain:
                block = blocks[clock - first_block]
                stale[1], count = _wanted_spare(units, gates, inputs, block), 2
                units[stale[1]].running = 1
                enqueue(gates, queue, block.node)
            else:
                chain = chains[clock - first_chain]
                chain.state = _next_state(states[chain.state], moves, rng)
                if chain.event >= 0:
                    set_value(gates, parents, queue, chain.event + 1, states[chain.state].failed, step)
                elif has_weather:
                    rates, count = all_rates[chain.state], -1
            settle(units, gates, inputs, parents, blocks, queue, marks, step)
            if down != (gates[top >> 1].value != top & 1):
                down, count = not down, -1 if stops else count
                out[row, FAILURES] += down and begin <= now <= end
                out[row, FIRST_FAILURE] = min(out[row, FIRST_FAILURE], now)
    return step


@kernel
def _restore(records: Array, first: Array) -> None:
    for index in range(len(records)):
        records[index] = first[index]


@kernel
def _draw_fixed(units: Array, gates: Array, parents: Array, queue: Array, rng: Any, step: int) -> None:
    """One draw for each item, made at the last of its modes, whose link points back."""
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
def _next_state(state: Any, moves: Array, rng: Any) -> int:
    draw, row = rng.random() * state.exit - moves[state.first].rate, state.first
    while draw >= 0 and row + 1 < state.end:
        row += 1
        draw -= moves[row].rate
    return int(moves[row].end)


@kernel
def _consequences(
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
    """Applies a unit's change to its blocks, and adds the clocks that it affects to ``stale``."""
    unit = units[event]
    other = unit.next_mode
    while other != event:
        stale[count], count, other = other, count + 1, units[other].next_mode
    for index in range(0 if unit.is_switch else max(unit.block, 0), len(blocks) if unit.is_switch else unit.block + 1):
        block = blocks[index]
        if index == unit.block and block.standby:
            _switch_over(units, gates, inputs, block, rng, event)
        while block.switch == event and not gates[event + 1].value:
            spare = _wanted_spare(units, gates, inputs, block)
            if spare < 0:
                break
            units[spare].running = 1
        enqueue(gates, queue, block.node)
        stale[count], count = len(units) + index, count + 1
        for row in range(block.first, block.end):
            stale[count], count = (inputs[row].literal >> 1) - 1, count + 1
    return count
