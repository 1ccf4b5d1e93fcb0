"""The chances of many lives at once. Each gives P(failed), P(working) and the density of failing, by time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tieset.contracts.method import Refusal
from tieset.model.components import Exponential
from tieset.model.lives import LATEST, LifeDistribution, stacked
from tieset.solvers.compiled import Array

TEST_SLACK = 1e-12  # A time this close to a proof test counts as that instant, before the renewal.
MOST_PROOF_TESTS = 20_000
RUN_OUT = 750.0  # At this cumulative hazard, a reliability is 0 as a float.


def renewal_times(intervals: set[float], end: float, others: Iterable[float] = ()) -> Array:
    """Return 0, the time of each proof test before ``end``, the other times, and ``end``, in order and once each."""
    if (count := sum(end / interval for interval in intervals)) > MOST_PROOF_TESTS:
        message = f"the mission holds {count:,.0f} proof tests, and the limit is {MOST_PROOF_TESTS:,}"
        raise Refusal(message, instead=["simulation"])
    tests = (step * np.arange(1, end / step) for step in intervals)
    times = np.sort(np.concatenate([[0.0, end], np.fromiter(others, float), *tests]))
    return times[np.append(np.diff(times) > 1e-11 * times[1:], True)]


class Chances(NamedTuple):
    """Arrays of P(failed), P(working) and the density of failing, which in the long run is the failure frequency."""

    failed: Array
    working: Array
    density: Array


class Exponentials:
    """Many exponential lives at once. Results have a row for each time and a column for each life."""

    def __init__(self, rate: Array, repair: Array | float, interval: Array | float) -> None:
        self.rate, self.interval = rate, np.asarray(interval)
        self.repair = np.where(rate > 0, repair, 1.0)
        self.total = rate + self.repair

    @classmethod
    def of(cls, lives: Sequence[Exponential]) -> "Exponentials":
        """Return the arrays of some lives."""
        rows = [(life.failure_rate, life.repair_rate, life.test_interval or 0.0) for life in lives]
        return cls(*np.array(rows).reshape(-1, 3).T)

    def at(self, times: Array) -> Chances:
        """Return the chances at some times. A tested life starts again after each test."""
        ages = times[:, None]
        if self.interval.any():
            tests = np.ceil(ages / np.where(self.interval, self.interval, 1.0) * (1 - TEST_SLACK)) - 1
            ages = ages - np.maximum(tests, 0) * self.interval
        with np.errstate(over="ignore"):
            exponent = -self.total * ages
        working = (self.repair + self.rate * np.exp(exponent)) / self.total
        return Chances(self.rate / self.total * -np.expm1(exponent), working, self.rate * working)

    def span(self) -> tuple[float, float]:
        """Return the shortest time scale, and a time after which nothing changes any more."""
        return 1 / self.total.max(), 800 / self.total.min()

    def long_run(self) -> Chances:
        """Return the chances in the long run."""
        working = self.repair / self.total
        return Chances(self.rate / self.total, working, self.rate * working)


class Distributions:
    """Many lives of one class and law at once, in the same rows and columns. Without a hazard, the density is NaN."""

    def __init__(self, lives: Sequence[LifeDistribution]) -> None:
        self.life = stacked(lives)

    def span(self) -> tuple[float, float]:
        """Return the shortest time scale, and a time after which nothing changes any more."""
        with np.errstate(all="ignore"):
            most = self.life.cumulative_hazard(np.array([[LATEST]]))
        usual = times_at(self.life, np.minimum(most / 2, 1.0))  # A life may never reach a cumulative hazard of 1.
        first, last = usual.min(where=most > 0, initial=LATEST), times_at(self.life, [[800.0]]).max()
        return float(first), float(min(last, LATEST))

    def at(self, times: Array) -> Chances:
        """Return the chances at some times."""
        failed, working = checked_chances(self.life, times[:, None])
        if self.life.recovers or not self.life.can("hazard"):
            return Chances(failed, working, np.full(failed.shape, np.nan))
        with np.errstate(all="ignore"):
            return Chances(failed, working, np.where(working > 0, self.life.hazard(times[:, None]) * working, 0.0))


def checked_chances(life: LifeDistribution, times: Array) -> tuple[Array, Array]:
    """Return a life's P(failed) and P(working), or raise Refusal if its law gives what is not a probability."""
    with np.errstate(all="ignore"):
        failed, working = life.chances(times)
        is_sound = (np.minimum(failed, working) >= 0) & (np.abs(failed + working - 1) <= 1e-9)
    if not is_sound.all():
        at = np.unravel_index(is_sound.argmin(), is_sound.shape)
        raise Refusal(
            f"the law {life.law} gives {failed[at]:.6g} for being failed and {working[at]:.6g} for working at the time "
            f"{np.broadcast_to(times, is_sound.shape)[at]:.6g}, which are not the two sides of a probability"
        )
    return failed, working


def times_at(life: LifeDistribution, cumulative_hazards: ArrayLike) -> Array:
    """Return the times at which a life reaches these cumulative hazards, or raise Refusal if its law gives none."""
    with np.errstate(all="ignore"):
        times: Array = np.asarray(life.time_at(np.asarray(cumulative_hazards, float)), float)
    if not (times >= 0).all():
        raise Refusal(f"the law {life.law} gives a life of {times.min():.6g}, which is not a time")
    return times
