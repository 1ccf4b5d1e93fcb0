"""The chances of an item that is working or in just one of its failure modes.

With rates, the item is a small Markov chain: it leaves the working state for each mode at that mode's failure rate, and
comes back at its repair rate or at its proof test.
Arrays have a row for each time or sample, and a column for each mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tieset.model.components import Exponential
from tieset.solvers.compiled import Array
from tieset.solvers.lives.laws import TEST_SLACK, Chances, renewal_times

_TERMS = 20


class ItemChances(NamedTuple):
    """The chances of an item's modes.

    ``working`` has one value for each row. ``density`` is the rate at which the item enters each mode.
    """

    failed: Array
    working: Array
    density: Array

    def own(self, modes: Sequence[int]) -> Chances:
        """Return the chance of being in each of these modes, and of not being in it."""
        rest = [self.working + np.delete(self.failed, mode, axis=1).sum(axis=1) for mode in modes]
        return Chances(self.failed[:, modes], np.column_stack(rest), self.density[:, modes])

    def conditional(self, modes: Sequence[int]) -> Chances:
        """Return the chances of each of these modes given none before it, and their slopes in place of densities."""
        found = Chances(*np.zeros((3, len(self.working), len(modes))))
        for at, mode in enumerate(modes):
            rest = self.working + np.delete(self.failed, modes[: at + 1], axis=1).sum(axis=1)
            whole = rest + self.failed[:, mode]
            divisor = np.where(whole > 0, whole, np.inf)
            found.failed[:, at] = self.failed[:, mode] / divisor
            found.working[:, at] = np.where(whole > 0, rest / divisor, 1.0)
            flow = self.density[:, mode] + found.failed[:, at] * self.density[:, modes[:at]].sum(axis=1)
            with np.errstate(over="ignore", invalid="ignore"):
                found.density[:, at] = flow / divisor
        return found


def with_probabilities(failed: Array, first_working: Array) -> ItemChances:
    """Return the chances of an item whose modes have these probabilities. The first one's complement has its digits."""
    working = first_working - failed[:, 1:].sum(axis=1)
    return ItemChances(failed, np.where(working > 1e-15 * first_working, working, 0.0), np.zeros_like(failed))


class RatedModes:
    """An item whose modes have rates. ``rates`` may replace their failure rates, with a row for each sample."""

    def __init__(self, lives: Sequence[Exponential], rates: Array | None = None) -> None:
        self.rates = np.array([[life.failure_rate for life in lives]]) if rates is None else rates
        self.repairs = np.array([life.repair_rate for life in lives])
        self.intervals = np.array([life.test_interval or np.inf for life in lives])

    def span(self) -> tuple[float, float]:
        """Return the shortest time scale, and a time after which nothing changes any more."""
        total = self.rates.sum() or 1.0
        return 1 / (total + self.repairs.max()), 800 / total

    def long_run(self) -> ItemChances:
        """Return the chances in the long run."""
        odds = self.rates / np.where(self.repairs > 0, self.repairs, 1.0)
        working = 1 / (1 + odds.sum(axis=1))
        return self._chances(np.column_stack([odds * working[:, None], working]))

    def at(self, times: Array) -> ItemChances:
        """Return the chances at some times. Either the times or the samples may be many, but not both."""
        breaks = renewal_times(set(self.intervals[self.intervals < np.inf].tolist()), float(times.max()))
        starts = breaks[:-1] if len(breaks) > 1 else breaks
        shares = np.zeros((len(starts), len(self.rates), len(self.repairs) + 1))  # Just after each test.
        shares[0, :, -1], moves = 1.0, dict[float, Array]()
        for step in range(1, len(starts)):
            gap = float(f"{starts[step] - starts[step - 1]:.14g}")
            if gap not in moves:
                moves[gap] = self._moves(np.array([gap]))
            shares[step] = self._tested(np.einsum("ri,rij->rj", shares[step - 1], moves[gap]), starts[step])
        latest = np.maximum(np.searchsorted(starts, times * (1 - TEST_SLACK)) - 1, 0)
        before = shares[latest].reshape(-1, shares.shape[-1])
        return self._chances(np.einsum("ri,rij->rj", before, self._moves(times - starts[latest])))

    def _chances(self, shares: Array) -> ItemChances:
        return ItemChances(shares[:, :-1], shares[:, -1], self.rates * shares[:, -1:])

    def _tested(self, shares: Array, time: float) -> Array:
        """Return the probabilities of the states just after the proof tests that are due at a time."""
        tests = time / self.intervals
        found = np.flatnonzero(np.abs(tests - np.round(tests)) < 1e-10 * tests)
        shares[:, -1] += shares[:, found].sum(axis=1)
        shares[:, found] = 0.0
        return shares

    def _moves(self, spans: Array) -> Array:
        """Return the transition matrix over each span, whose last state is the working one.

        It is the uniformized series over a short step, squared up to the span. No term is negative, so small
        chances keep their digits.
        """
        rows, size = max(len(spans), len(self.rates)), len(self.repairs) + 1
        modes, total = np.arange(size - 1), self.rates.sum(axis=1)
        pace = np.maximum(np.maximum(total, self.repairs.max()), 1e-300)[:, None]
        step = np.zeros((rows, size, size))
        step[:, -1, :-1], step[:, -1, -1] = self.rates / pace, 1 - total / pace[:, 0]
        step[:, modes, -1], step[:, modes, modes] = self.repairs / pace, 1 - self.repairs / pace
        jumps = pace[:, 0] * spans
        halvings = np.ceil(np.log2(np.maximum(jumps, 1.0)))
        step *= (jumps / 2**halvings)[:, None, None]
        matrix = np.broadcast_to(np.eye(size), step.shape)
        for term in range(_TERMS, 0, -1):
            matrix = np.eye(size) + step @ matrix / term
        matrix = matrix / matrix.sum(axis=2, keepdims=True)
        for done in range(int(halvings.max())):
            squared = matrix[halvings > done] @ matrix[halvings > done]
            matrix[halvings > done] = squared / squared.sum(axis=2, keepdims=True)
        return matrix
