"""Integrals of a system's chances over time.

Each uses the trapezoid rule after a change of variable that flattens both ends, so that halving the step
roughly doubles the correct digits (Takahasi and Mori, 1974). It stops when a halving changes less than ACCURACY.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tieset.contracts.method import Refusal
from tieset.model.lives import LATEST
from tieset.solvers.compiled import Array
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.lives.curves import ROUNDING
from tieset.solvers.lives.events import Lives
from tieset.solvers.lives.laws import Chances

ACCURACY = 1e-10
MOST_POINTS = 4_000_000
USUAL_POINTS = 200  # For each smooth piece.
FEWEST_PEAK_POINTS = 10_000  # The fewest in all, where a formula may have a narrow peak.
_CELLS_AT_ONCE = 2**21
Curve = Callable[[Array], Array]


class MeanLife(NamedTuple):
    """The ``mttf``, with its relative ``error``, and the time by which nearly all that will fail has ``settled``."""

    mttf: float
    settled: float
    error: float = 0.0


class Timeline:
    """A solved system at any time."""

    def __init__(self, diagram: Diagram, lives: Lives) -> None:
        self.diagram, self.lives = diagram, lives
        self.accuracy = ACCURACY + sum(block.error for block in lives.blocks.values())

    def chances(self, times: Array) -> Iterator[tuple[Array, Chances]]:
        """Yield the events' chances, for a few of the times at once, to bound the memory."""
        at_once = max(_CELLS_AT_ONCE // max(self.lives.size, 16), 1)
        for first in range(0, len(times), at_once):
            yield times[first : first + at_once], self.lives.at(times[first : first + at_once])

    def probabilities(self, times: Array) -> Array:
        """Return columns of P(failed) and P(working)."""
        return np.concatenate([self.diagram.probabilities(*chances[:2]) for _, chances in self.chances(times)])

    def mean_until(self, breaks: Array, factor: Curve | None = None, working: bool = False) -> float:
        """Return the mean of P(failed) × factor from 0 to the last break. It may jump only at a break."""

        def curve(times: Array) -> Array:
            chance = self.probabilities(times)[:, int(working)]
            return chance if factor is None else chance * factor(times)

        if len(breaks) == 1:
            return float(curve(breaks)[0])
        mean = self._between(curve, breaks) / float(breaks[-1])
        return min(mean, 1.0) if factor is None else mean

    def mean_life(self) -> MeanLife:
        """Return the MTTF of a system that never recovers, which is the integral of R(t)."""

        def reliability(times: Array) -> Array:
            return self.probabilities(times)[:, 1]

        earliest, latest = self.lives.span()
        logs = np.arange(math.log(earliest) - 30, math.log(latest) + 1)
        working = reliability(np.exp(logs))
        settled = float(np.exp(logs[np.argmax(working - working[-1] <= 0.02 * (working[0] - working[-1]))]))
        if working[0] == working[-1]:
            settled = earliest
        is_still_falling = latest >= LATEST and working[-1] < working[-2] * (1 - 1e-9)
        if (working[-1] > 0 and not is_still_falling) or working[0] == 0:
            return MeanLife(math.inf if working[-1] else 0.0, settled)
        areas = working * np.exp(logs)
        significant = logs[areas >= 1e-17 * areas.max()]
        if significant[-1] == logs[-1] or working[logs == significant[-1]] < 1e-280 * working[0]:
            raise Refusal("a life's tail is too long to integrate, and its mean may be infinite")
        first, last = min(significant[0], logs[areas.argmax()] - 34), significant[-1] + 1
        breaks = np.union1d([0.0], self.lives.curve_breaks(math.exp(last)))
        # A formula gives the chance of being failed, so a chance of working below its rounding is lost.
        lost = 10 * ROUNDING * math.exp(last) if self.lives.curves else 0.0
        early = self._between(reliability, breaks) if len(breaks) > 1 else 0.0
        late = self._trapezoid(
            lambda x: reliability(breaks[-1] + np.exp(x)) * np.exp(x), first, last, lost + early * ACCURACY
        )
        error = lost / (early + late)
        return MeanLife(early + late, settled, error if error > 10 * ACCURACY else 0.0)

    def _between(self, curve: Curve, breaks: Array) -> float:
        """Return the integral of a curve from the first break to the last, by the tanh-sinh rule on each piece."""
        starts, lengths = breaks[:-1, None], np.diff(breaks)[:, None]

        def integrand(x: Array) -> Array:
            if len(x) * len(starts) > MOST_POINTS:
                raise _unsettled()
            odds = np.exp(np.pi * np.sinh(x))
            before, after = odds / (1 + odds), 1 / (1 + odds)
            values = curve((starts + lengths * before).ravel()).reshape(len(starts), -1)
            return np.asarray((lengths * values).sum(axis=0) * before * after * np.pi * np.cosh(x))

        longest_step = 6.5 * len(starts) / FEWEST_PEAK_POINTS if self.lives.may_peak else math.inf
        return self._trapezoid(integrand, -3.25, 3.25, longest_step=longest_step)

    def _trapezoid(
        self, integrand: Curve, first: float, last: float, slack: float = 0.0, longest_step: float = math.inf
    ) -> float:
        """Return the integral of a function that vanishes at both ends, halving the step until it settles.

        ``slack`` is an absolute error that does not matter.
        """
        step = 0.25
        total = step * float(integrand(np.arange(first, last, step)).sum())
        for _ in range(12):
            finer = (total + step * float(integrand(np.arange(first + step / 2, last, step)).sum())) / 2
            if abs(finer - total) <= self.accuracy * finer + slack and step / 2 <= longest_step:
                return finer
            total, step = finer, step / 2
        raise _unsettled()


def _unsettled() -> Refusal:
    return Refusal("the integral over time did not settle within the limit of points", instead=["simulation"])
