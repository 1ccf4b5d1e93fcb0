"""How long a history must run before it shows the long run, and no longer its start."""

import math
from collections.abc import Callable

import numpy as np

from tieset import Refusal
from tieset.toolkit import DependentSystem
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.histories import Window
from tieset_plugins.methods.simulation.sampler import MOST_STEPS, Sampler
from tieset_plugins.methods.simulation.starts import opposite_starts

TIME_CONSTANTS = 20  # What is left of a single rate's start is then about 2e-9.
MARGIN = 3  # A trial can miss a difference of a few percent. After three times as long, its cube is left.
GROWTH = 1.5
MOST_TRIALS = 150
MOST_TRIAL_STEPS = MOST_STEPS // 8


def warm_up_time(sampler: Sampler, progress: Callable[[str], None]) -> float:
    """Return a time by which the system has forgotten its start, or 0 if nothing in it changes.

    The single rates and the chains give a least time. But a repair may wait for a crew or for the weather, and so
    histories are drawn from opposite starts, for longer and longer, until no part of their state tells them apart.
    """
    least = max(TIME_CONSTANTS * _slowest_rate_time(sampler.system), sampler.graph.mixing_time())
    if not least:
        return 0.0
    all_starts = opposite_starts(sampler.system, sampler.layout, sampler.graph, sampler.trial_rng)
    size = min(max(sampler.samples // 8, 1000), 50_000)
    # A sample runs 2 × MARGIN times as long as a trial, so a longer trial than this would be of no use.
    most = min(10**6 + MOST_STEPS * size // (MARGIN * sampler.samples), MOST_STEPS // 2)
    time, last_step = least / 2, sampler.steps + max(MOST_TRIAL_STEPS, len(all_starts) * most // 2)
    for attempt in range(MOST_TRIALS):
        progress("simulating: finding the warm-up")
        censuses = []
        for starts in all_starts:
            trial = sampler.trial(starts, Window(time, time), size, min(most, last_step - sampler.steps))
            if trial is None:
                raise _not_forgotten(sampler.samples)
            censuses.append(trial[1].census[0])
            if differ(censuses[0], censuses[-1], size):
                break
        else:
            return MARGIN * time if attempt else least
        time *= GROWTH
    raise _not_forgotten(sampler.samples)


def differ(first: Array, second: Array, size: int) -> bool:
    """Return whether two censuses, each of ``size`` histories, differ anywhere by more than chance explains."""
    pooled = (first + second) / (2 * size)
    z_squared = 2 * math.log(1000 * len(first))  # Chance alone passes this less than once in 1,000 times.
    return bool(np.any((first - second) ** 2.0 > z_squared * 2 * size * pooled * (1 - pooled)))


def _not_forgotten(samples: int) -> Refusal:
    return Refusal(
        f"{samples:,} histories cannot be shown to forget their start within the limit on steps, so they would not "
        "give the long run; lower samples, or give a mission_time",
        instead=("bdd", "state_space"),
    )


def _slowest_rate_time(system: DependentSystem) -> float:
    """Return the longest mean time of any one step that the system needs to forget its start."""
    times = [0.0]
    for event, unit in system.components.items():
        if unit.repairable:
            repairs = [both.repair_rate for both in system.rates(event) if both.repair_rate]
            times.append(max(len(system.components) / (system.repair_crews or math.inf), 1.0) / min(repairs))
    for block in system.blocks:
        if block.standby:
            # Which member runs changes only with a failure, and a changeover may be the slowest step of all.
            rates = [both.failure_rate for member in block.members for both in system.rates(member)]
            times += [1 / rate for rate in (*rates, block.changeover_rate) if rate]
    return max(times)
