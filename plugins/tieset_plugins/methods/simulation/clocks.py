"""When each unit changes next.

``clocks`` is a tournament tree. Its second half holds each clock's next time, and each earlier entry i is the
lesser of 2i and 2i + 1. A clock is drawn again whenever its rate may have changed. That is exact for
exponential times, and any other life ends at an age that was drawn before the history began.
"""

from typing import Any

import numpy as np

from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.inlining import inlined_kernel
from tieset_plugins.methods.simulation.layout import DRAWN, NO_LIFE
from tieset_plugins.methods.simulation.logic import in_service

_AFTER_TEST = 1 + 1e-12  # At the instant of a proof test a component is not yet renewed.
SAME_INSTANT = 1 + 1e-11  # Proof tests that are this close differ only by rounding.


@inlined_kernel
def set_clock(clocks: Array, clock: int, time: float) -> None:
    """Set one clock, and bring the tree above it up to date."""
    at = len(clocks) // 2 + clock
    clocks[at] = time
    while at > 1:
        at >>= 1
        clocks[at] = min(clocks[2 * at], clocks[2 * at + 1])


@inlined_kernel
def next_clock(clocks: Array) -> int:
    """Return the clock that runs out first."""
    at = 1
    while at < len(clocks) // 2:
        at = 2 * at + (clocks[2 * at + 1] < clocks[2 * at])
    return at - len(clocks) // 2


@inlined_kernel
def wait(rng: Any, rate: float) -> float:
    """Draw an exponential time, which is infinite at the rate 0."""
    return rng.standard_exponential() / rate if rate > 0 else np.inf


@inlined_kernel
def next_change(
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
    """Bring a unit's age up to date, and return the time of its next failure, repair or renewal."""
    unit = units[event]
    unit.age += (now - unit.since) * unit.ageing
    unit.since, unit.ageing = now, 0
    if unit.life == NO_LIFE:
        return np.inf
    if gates[event + 1].value:
        if unit.interval:
            return float(np.ceil(now / unit.interval) * unit.interval * _AFTER_TEST)
        return now + wait(rng, rates[event, 1] * unit.served)
    other = unit.next_mode
    while other != event and not gates[other + 1].value:
        other = units[other].next_mode
    if halted or other != event:
        return np.inf
    if not unit.running:
        return now + wait(rng, unit.dormant)
    if unit.life == DRAWN:
        unit.ageing = 1
        return now + max(float(unit.lifespan - unit.age), 0.0)
    rate = rates[event, 0]
    if unit.block >= 0 and not blocks[unit.block].standby:
        block = blocks[unit.block]
        size, working = block.end - block.first, in_service(units, gates, inputs, block.first, block.end)
        if working < size:
            load = 1.0 if working <= block.k else (1 / working - 1 / size) / (1 / block.k - 1 / size)
            rate += load * (unit.full - rate)
    return now + wait(rng, rate)
