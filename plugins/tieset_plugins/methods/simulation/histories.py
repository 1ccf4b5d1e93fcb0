"""The compiled loop: draws histories of a system, one failure, repair or changeover after another."""

from typing import Any, NamedTuple

import numpy as np

from tieset.toolkit import kernel
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.changes import (
    apply_to_blocks,
    draw_fixed,
    move_crew,
    next_state,
    renew_together,
    wanted_spare,
)
from tieset_plugins.methods.simulation.clocks import SAME_INSTANT, next_change, next_clock, set_clock, wait
from tieset_plugins.methods.simulation.layout import DRAWN, NO_LIFE, ORDERED
from tieset_plugins.methods.simulation.logic import enqueue, set_value, settle

FAILED_AT_END, DOWN_TIME, FAILURES, FIRST_FAILURE = range(4)


class Window(NamedTuple):
    """When to start and stop measuring, and whether to go on past that to the first failure."""

    begin: float
    end: float
    to_failure: bool = False


class Counts(NamedTuple):
    """What the histories saw, summed over them."""

    census: Array  # [begin or end of the window, each gate and then each unit] counts true gates and running units.
    outages: Array  # By event, the failures of the system in the window that it brought about.
    visits: Array  # By state of a chain, the histories that start there and the moves into it.


@kernel
def draw_histories(
    layout: Any,
    top: int,
    policy: tuple[bool, int, bool],
    starts: Any,
    window: Any,
    rng: Any,
    lifespans: Array,
    first_row: int,
    out: Array,
    counts: Any,
    most: int,
) -> int:
    """Fill a row of ``out`` for each history, and add to ``counts``. Return the steps taken, or -1 past ``most``.

    ``policy`` is (stop when failed, crews or 0, first come). The histories take the rows of ``starts`` in turn,
    from ``first_row`` on. If it has none, they start as the study says. ``lifespans`` has a row for each history, and
    a column for each unit whose life is DRAWN.
    """
    first_units, all_rates, first_gates, inputs, parents, blocks, first_chains, states, moves = layout
    (stops, crews, first_come), (begin, end, to_failure), (census, outages, visits) = policy, window, counts
    units, gates, chains = first_units.copy(), first_gates.copy(), first_chains.copy()
    first_block, first_chain, size = len(units), len(units) + len(blocks), 1
    while size < first_chain + len(chains):
        size *= 2
    clocks, queue = np.full(2 * size, np.inf), np.zeros(len(gates) + 1, np.int64)
    stale, vertices = np.empty(3 * size + len(inputs) + 8, np.int64), 1
    for link in inputs:
        vertices = max(vertices, link.start + 1, link.end + 1)
    marks, has_weather, step = np.zeros(vertices, np.int64), len(all_rates) > 1, 0
    due, without_life = np.zeros(len(units), np.bool_), np.flatnonzero(units["life"] == NO_LIFE)
    drawn = np.flatnonzero(units["life"] == DRAWN)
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
        for column in range(len(drawn)):
            units[drawn[column]].lifespan = lifespans[row, column]
        step, waiting = step + 1 + len(gates) // 4, 0
        if len(starts.failed):
            start = (first_row + row) % len(starts.failed)
            waiting = _impose(starts, start, units, gates, parents, blocks, chains, states, queue, crews, step)
            settle(units, gates, inputs, parents, blocks, queue, marks, step)
            if starts.out_of_order:
                _break_order(gates, inputs, queue, step + 1)
            step += 1 + len(units)  # Past the turns of those that wait.
        else:
            draw_fixed(units, gates, parents, queue, rng, step)
        settle(units, gates, inputs, parents, blocks, queue, marks, step)
        for chain in chains:
            visits[chain.state] += 1
        down, now, count = gates[top >> 1].value != top & 1, 0.0, -1
        out[row, :] = 0.0
        out[row, FIRST_FAILURE] = 0.0 if down else np.inf
        rates = all_rates[chains[0].state if has_weather else 0]
        counted, census_time = 0, begin if begin else np.inf
        while True:
            for index in range(first_chain + len(chains) if count < 0 else count):  # Below 0, all are stale.
                clock = index if count < 0 else stale[index]
                if clock < first_block:
                    time = next_change(units, rates, gates, inputs, blocks, rng, clock, now, stops and down)
                elif clock < first_chain:
                    block = blocks[clock - first_block]
                    wanted = block.changeover > 0 and wanted_spare(units, gates, inputs, block) >= 0
                    time = now + wait(rng, block.changeover * wanted)
                else:
                    time = now + wait(rng, states[chains[clock - first_chain].state].exit)
                set_clock(clocks, clock, time)
            if down and now <= end:
                out[row, DOWN_TIME] += max(min(clocks[1], end) - max(now, begin), 0.0)
                out[row, FAILED_AT_END] = clocks[1] > end
            now, clock, step = clocks[1], next_clock(clocks), step + 1
            while now > census_time:
                _take_census(units, gates, census[counted])
                counted, census_time = counted + 1, np.inf if counted else end
            if now == np.inf or (now > end and not (to_failure and out[row, FIRST_FAILURE] == np.inf)):
                break
            if step > most:
                return -1
            stale[0], count, cause = clock, 1, -1
            if clock < first_block:
                unit, failed, cause = units[clock], 1 - gates[clock + 1].value, clock
                if unit.interval and not failed and _others_are_due(clocks, clock, due):
                    renew_together(units, gates, inputs, parents, blocks, queue, due, step)
                    count = -1
                else:
                    set_value(gates, parents, queue, clock + 1, failed, step)
                    unit.served = crews == 0
                    if crews and unit.repairable:
                        waiting, unit.turn = waiting + 2 * failed - 1, step if first_come else unit.turn
                        unit.served = failed
                        if waiting + 1 - failed > crews:
                            stale[1] = move_crew(units, gates, clock)
                            count += stale[1] >= 0
                    if unit.block >= 0 or unit.is_switch or unit.next_mode != clock:
                        count = apply_to_blocks(units, gates, inputs, blocks, queue, rng, clock, stale, count)
            elif clock < first_chain:
                block = blocks[clock - first_block]
                stale[1], count = wanted_spare(units, gates, inputs, block), 2
                units[stale[1]].running = 1
                enqueue(gates, queue, block.node)
            else:
                chain = chains[clock - first_chain]
                chain.state, cause = next_state(states[chain.state], moves, rng), chain.event
                visits[chain.state] += 1
                if chain.event >= 0:
                    set_value(gates, parents, queue, chain.event + 1, states[chain.state].failed, step)
                elif has_weather:
                    rates, count = all_rates[chain.state], -1
            settle(units, gates, inputs, parents, blocks, queue, marks, step)
            if down != (gates[top >> 1].value != top & 1):
                down, count = not down, -1 if stops else count
                out[row, FIRST_FAILURE] = min(out[row, FIRST_FAILURE], now)
                if down and begin <= now <= end:
                    out[row, FAILURES] += 1
                    if cause >= 0:
                        outages[cause] += 1
                        if units[cause].block >= 0:
                            _count_missed_switch(units, gates, inputs, blocks[units[cause].block], outages)
        if out[row, DOWN_TIME] or out[row, FAILED_AT_END]:
            for event in without_life:  # These may have been failed all along.
                outages[event] += gates[event + 1].value
    return step


@kernel
def _restore(records: Array, first: Array) -> None:
    for index in range(len(records)):
        records[index] = first[index]


@kernel
def _others_are_due(clocks: Array, clock: int, due: Array) -> bool:
    """Return whether another clock runs out at the same instant as this one. If so, mark all the units that are due."""
    instant = clocks[1] * SAME_INSTANT
    set_clock(clocks, clock, np.inf)
    if clocks[1] > instant:
        return False
    for event in range(len(due)):
        due[event] = event == clock or clocks[len(clocks) // 2 + event] <= instant
    return True


@kernel
def _take_census(units: Array, gates: Array, census: Array) -> None:
    for number in range(len(gates)):
        census[number] += gates[number].value
    for event in range(len(units)):
        census[len(gates) + event] += units[event].running


@kernel
def _count_missed_switch(units: Array, gates: Array, inputs: Array, block: Any, outages: Array) -> None:
    """Count an outage against a block's switch, if it begins while a working spare stands idle."""
    if block.switch_event >= 0 and wanted_spare(units, gates, inputs, block) >= 0:
        outages[block.switch_event] += 1


@kernel
def _impose(
    starts: Any,
    start: int,
    units: Array,
    gates: Array,
    parents: Array,
    blocks: Array,
    chains: Array,
    states: Array,
    queue: Array,
    crews: int,
    step: int,
) -> int:
    """Put the system in one of the ``starts``, and return how many units need a crew."""
    waiting = 0
    for event in range(len(units)):
        unit = units[event]
        unit.running = starts.running[start, event]
        if starts.failed[start, event]:
            set_value(gates, parents, queue, event + 1, 1, step)
    for event in np.argsort(units["turn"]):
        unit = units[event]
        if unit.repairable and starts.failed[start, event]:
            waiting += 1
            unit.served = crews == 0 or waiting <= crews
    for index in range(len(chains)):
        chain = chains[index]
        chain.state = starts.states[start, index]
        if chain.event >= 0:
            set_value(gates, parents, queue, chain.event + 1, states[chain.state].failed, step)
    for block in blocks:
        enqueue(gates, queue, block.node)
    return waiting


@kernel
def _break_order(gates: Array, inputs: Array, queue: Array, step: int) -> None:
    """Make the first input of each priority AND the last to have changed."""
    for number in range(len(gates)):
        if gates[number].rule == ORDERED:
            gates[inputs[gates[number].first].literal >> 1].changed_at = step
            enqueue(gates, queue, number)
