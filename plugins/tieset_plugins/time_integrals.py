"""Integrals of a system's chances over time.

Each uses the trapezoid rule after a change of variable that flattens both ends, so that halving the step
roughly doubles the correct digits. It stops when a halving changes less than ACCURACY.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tieset import Refusal
from tieset.compiled import Array
from tieset.lives.laws import Chances
from tieset.system import System

ACCURACY = 1e-10
MOST_POINTS = 4_000_000
_CELLS_AT_ONCE = 2**21


def over_time(system: System, times: Array) -> Iterator[tuple[Array, Chances]]:
    """The events' chances, for a few of the times at once, to bound the memory."""
    at_once = max(_CELLS_AT_ONCE // max(len(system.names), 16), 1)
    for first in range(0, len(times), at_once):
        yield times[first : first + at_once], system.lives.at(times[first : first + at_once])


def probabilities(system: System, times: Array) -> Array:
    """Columns of P(failed) and P(working)."""
    parts = [system.diagram.probabilities(*chances[:2]) for _, chances in over_time(system, times)]
    return np.concatenate(parts)


def mean_life(system: System) -> tuple[float, float]:
    """The MTTF, which is the integral of R(t), and a time by which nearly all that will fail has."""
    earliest, latest = system.lives.span()
    logs = np.arange(math.log(earliest) - 30, math.log(latest) + 1)
    working = probabilities(system, np.exp(logs))[:, 1]
    settled = float(np.exp(logs[np.argmax(working - working[-1] <= 0.02 * (working[0] - working[-1]))]))
    if working[0] == working[-1]:
        settled = earliest
    if working[-1] > 0 or working[0] == 0:
        return math.inf if working[-1] else 0.0, settled
    areas = working * np.exp(logs)
    telling = logs[areas >= 1e-17 * areas.max()]
    first, last = min(telling[0], logs[areas.argmax()] - 34), telling[-1] + 1
    return _trapezoid(system, lambda x: probabilities(system, np.exp(x))[:, 1] * np.exp(x), first, last), settled


def mean_until(system: System, breaks: Array) -> float:
    """The mean of P(failed) from 0 to the last break. The curve may jump only at a break."""
    starts, lengths = breaks[:-1, None], np.diff(breaks)[:, None]
    if not len(starts):
        return float(probabilities(system, breaks)[0, 0])

    def integrand(x: Array) -> Array:
        if len(x) * len(starts) > MOST_POINTS:
            raise _unsettled()
        odds = np.exp(np.pi * np.sinh(x))
        before, after = odds / (1 + odds), 1 / (1 + odds)
        failed = probabilities(system, (starts + lengths * before).ravel())[:, 0].reshape(len(starts), -1)
        return np.asarray((lengths * failed).sum(axis=0) * before * after * np.pi * np.cosh(x))

    return min(_trapezoid(system, integrand, -3.25, 3.25) / float(breaks[-1]), 1.0)


def _trapezoid(system: System, integrand: Callable[[Array], Array], first: float, last: float) -> float:
    """The integrand must vanish at both ends."""
    accuracy = ACCURACY + sum(block.error for block in system.lives.blocks.values())
    step = 0.25
    total = step * float(integrand(np.arange(first, last, step)).sum())
    for _ in range(10):
        finer = (total + step * float(integrand(np.arange(first + step / 2, last, step)).sum())) / 2
        if abs(finer - total) <= accuracy * finer:
            return finer
        total, step = finer, step / 2
    raise _unsettled()


def _unsettled() -> Refusal:
    return Refusal("the integral over time did not settle within the limit of points; use simulation")
