"""Closed forms for components. Each gives P(failed), P(working) and the density of failing, by time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tieset.contracts.method import Refusal
from tieset.model.components import Exponential, Weibull
from tieset.solvers.compiled import Array

TEST_SLACK = 1e-12  # A time this close to a proof test counts as that instant, before the renewal.
MOST_PROOF_TESTS = 20_000


def renewal_times(intervals: set[float], end: float, others: Iterable[float] = ()) -> Array:
    """Return 0, the time of each proof test before ``end``, the other times, and ``end``, in order and once each."""
    if (count := sum(end / interval for interval in intervals)) > MOST_PROOF_TESTS:
        message = f"the mission holds {count:,.0f} proof tests, and the limit is {MOST_PROOF_TESTS:,}"
        raise Refusal(message, instead=["simulation"])
    tests = (step * np.arange(1, end / step) for step in intervals)
    times = np.sort(np.concatenate([[0.0, end], np.fromiter(others, float), *tests]))
    return times[np.append(np.diff(times) > 1e-11 * times[1:], True)]


class Chances(NamedTuple):
    """``density`` is the rate at which failures happen: in the long run, the failure frequency."""

    failed: Array
    working: Array
    density: Array


class Exponentials:
    """Many lives at once: results have a row for each time and a column for each life."""

    def __init__(self, rate: Array, repair: Array | float, interval: Array | float) -> None:
        self.rate, self.interval = rate, np.asarray(interval)
        self.repair = np.where(rate > 0, repair, 1.0)
        self.total = rate + self.repair

    @classmethod
    def of(cls, lives: Sequence[Exponential]) -> "Exponentials":
        rows = [(life.failure_rate, life.repair_rate, life.test_interval or 0.0) for life in lives]
        return cls(*np.array(rows).reshape(-1, 3).T)

    def at(self, times: Array) -> Chances:
        ages = times[:, None]
        if self.interval.any():
            tests = np.ceil(ages / np.where(self.interval, self.interval, 1.0) * (1 - TEST_SLACK)) - 1
            ages = ages - np.maximum(tests, 0) * self.interval
        with np.errstate(over="ignore"):
            exponent = -self.total * ages
        working = (self.repair + self.rate * np.exp(exponent)) / self.total
        return Chances(self.rate / self.total * -np.expm1(exponent), working, self.rate * working)

    def span(self) -> tuple[float, float]:
        return 1 / self.total.max(), 800 / self.total.min()

    def long_run(self) -> Chances:
        working = self.repair / self.total
        return Chances(self.rate / self.total, working, self.rate * working)


class Weibulls:
    def __init__(self, lives: Sequence[Weibull]) -> None:
        self.shape = np.array([life.shape for life in lives])
        self.scale = np.array([life.scale for life in lives])

    def span(self) -> tuple[float, float]:
        return self.scale.min(), (self.scale * 800 ** (1 / self.shape)).max()

    def at(self, times: Array) -> Chances:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            ratio = times[:, None] / self.scale
            exposure = ratio**self.shape
            working = np.exp(-exposure)
            density = np.where(working > 0, self.shape / self.scale * ratio ** (self.shape - 1) * working, 0.0)
        return Chances(-np.expm1(-exposure), working, density)
