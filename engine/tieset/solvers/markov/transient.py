"""Measures of a chain at given times, and their integrals from time 0.

Both ways work on the uniformized chain, whose terms are all positive, so small values keep their digits.
A small chain's transition matrix is squared up to the times, which costs no more when it is stiff.
A large chain takes one step after another, until the last time or until its shape stops changing.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array, kernel

ALWAYS_SQUARED = 128
MOST_SQUARED = 2048
MOST_OPERATIONS = 2e11
MOST_IN_HOPE = 3e10  # What is spent on a chain that can be finished only if it settles early.
MOST_STEPS = 2_000_000
_TERMS = 24
_STEPS_AT_ONCE = 16


class Transient(NamedTuple):
    """A row for each time and a column for each measure, and the chance of each state at the latest time."""

    at: Array
    integral: Array
    shares: Array


def transient(rates: Any, start: Array, measures: Array, times: Array) -> Transient:
    """``measures`` has a row for each state, and a few columns."""
    if not rates.nnz:
        return Transient(np.tile(start @ measures, (len(times), 1)), np.outer(times, start @ measures), start)
    steps, measures = _Steps(rates, start, float(times.max())), measures.astype(float)
    return _by_steps(steps, measures, times) or _by_squaring(steps.squarable(), steps.pace, start, measures, times)


class _Steps:
    """The uniformized chain, followed one step at a time. ``final`` marks the states that have no exit."""

    def __init__(self, rates: Any, start: Array, time: float) -> None:
        exits = np.asarray(rates.sum(axis=1))
        self.pace = 1.125 * float(exits.max())  # The margin keeps the steps from swinging in a periodic chain.
        self.step = sparse.csr_array(rates / self.pace + sparse.diags_array(1 - exits / self.pace))
        into = sparse.csr_array(self.step.T)
        self._into = into.indptr.astype(np.uint32), into.indices.astype(np.uint32), into.data
        self.final, self.jumps = exits == 0, self.pace * time
        self.shares, self.taken, self.is_settled = start, 0, False
        self._weighed = np.zeros(len(start))  # The steps so far, each by its chance of being the last in the time.

    def budget(self) -> float:
        """How many steps are worth taking."""

        def within(operations: float) -> float:
            return float(min(MOST_STEPS, operations / self.step.nnz))

        if (size := len(self.shares)) <= ALWAYS_SQUARED:
            return 0
        if size <= MOST_SQUARED:
            return within(size**3)  # Past that, squaring is cheaper.
        return within(MOST_OPERATIONS if _reach(self.jumps) < within(MOST_OPERATIONS) else MOST_IN_HOPE)

    def advance(self) -> Array:
        """Takes a few steps, and gives the shares before each."""
        rows = np.empty((_STEPS_AT_ONCE + 1, len(self.shares)))
        rows[0] = self.shares
        spread = _advance(*self._into, rows, self.final)
        self.is_settled = self.is_settled or spread < 4e-15 or spread * max(self.jumps, 1) < 1e-11
        if not self._is_far_from_the_end():
            first, weights = self._ends
            numbers = np.arange(max(self.taken, first), min(self.taken + _STEPS_AT_ONCE, first + len(weights)))
            self._weighed += weights[numbers - first] @ rows[numbers - self.taken]
        self.shares, self.taken = rows[-1], self.taken + _STEPS_AT_ONCE
        return rows[:-1]

    def shares_at_the_end(self) -> Array:
        """Once all the steps that matter are taken, or the chain has settled."""
        moving, drained, rate = self.settled_parts()
        if self._is_far_from_the_end():  # The mean of (1 - rate) ** steps to come, in closed form.
            rest, decay = np.ones(1), np.array([-rate * self.jumps - self.taken * math.log1p(-rate)])
        else:
            first, weights = self._ends
            later = np.arange(first, first + len(weights)) - self.taken
            rest, decay = weights[later >= 0], math.log1p(-rate) * later[later >= 0]
        resting = rest.sum() * self.shares * self.final
        return np.asarray(self._weighed + resting + rest @ np.exp(decay) * moving - rest @ np.expm1(decay) * drained)

    def _is_far_from_the_end(self) -> bool:
        """So far that the steps taken have no weight at the end, even where a step drains 8/9, the most it can."""
        return self.jumps > 20 * self.taken + 10_000

    @cached_property
    def _ends(self) -> tuple[int, Array]:
        return _poisson(self.jumps)

    def settled_parts(self) -> tuple[Array, Array, float]:
        """What still moves keeps its shape, and drains into the final states: where it is, where it will
        end up, and the share that drains in a step."""
        moving = self.shares * ~self.final
        drain = (moving @ self.step) * self.final
        if not drain.any():
            return moving, drain, 0.0
        return moving, drain / drain.sum() * moving.sum(), float(drain.sum() / moving.sum())

    def squarable(self) -> Any:
        if len(self.shares) > MOST_SQUARED:
            raise Refusal(
                f"following these {len(self.shares):,} states over time needs {self.jumps:.2g} steps, which is past "
                "the limit",
                instead=["bdd", "simulation"],
            )
        return self.step.toarray() if len(self.shares) <= ALWAYS_SQUARED else self.step


def _short(rows: Array, step: Any, pace: float, times: Array) -> tuple[Array, Array]:
    """Each row moved on by its time, which is at most 1 / pace, and its integral over that time."""
    jumps = pace * times
    weights = np.exp(-jumps) * np.cumprod([np.ones_like(jumps), *(jumps / k for k in range(1, _TERMS + 1))], 0)
    beyond = np.cumsum(weights[::-1], 0)[::-1]
    at, integral = np.zeros_like(rows), np.zeros_like(rows)
    for k in range(_TERMS):
        at += weights[k][:, None] * rows
        integral += beyond[k + 1][:, None] / pace * rows
        rows = rows @ step
    return at, integral


def _by_squaring(step: Any, pace: float, start: Array, measures: Array, times: Array) -> Transient:
    """Each time is a short remainder plus a sum of powers of two."""
    size = len(start)
    # Short enough that a path through every state fits in the series, also at the earliest time.
    longest = min(1 / pace, times[times > 0].min(initial=1 / pace) / (size if size > _TERMS // 2 else 1))
    unit = 2.0 ** math.floor(math.log2(longest))
    multiples, remainders = np.divmod(times, unit)
    rows, integral = _short(np.tile(start, (len(times), 1)), step, pace, remainders)
    matrix, gained = _short(np.eye(size), step, pace, np.full(size, unit))
    integral, gained = integral @ measures, gained @ measures
    while multiples.any():
        multiples, odd = np.divmod(multiples, 2)
        integral[odd > 0] += rows[odd > 0] @ gained
        rows[odd > 0] = rows[odd > 0] @ matrix
        gained, matrix = gained + matrix @ gained, matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)  # Or a row's rounding error would double each time.
        matrix[matrix < 1e-305] = 0.0
    return Transient(rows @ measures, integral, rows[times.argmax()])


def _reach(jumps: float) -> int:
    return int(jumps + 12 * math.sqrt(jumps)) + 200


def _poisson(jumps: float) -> tuple[int, Array]:
    """The chances of each number of steps, from the first that matters."""
    mode = int(jumps)
    first = max(int(jumps - 40 * math.sqrt(jumps)), 0)
    below = np.cumprod(np.arange(mode, first, -1) / (jumps or 1))[::-1]
    weights = np.concatenate([below, [1.0], np.cumprod(jumps / np.arange(mode + 1, _reach(jumps)))])
    return first, weights / weights.sum()


def _by_steps(steps: _Steps, measures: Array, times: Array) -> Transient | None:
    """None when squaring is cheaper, or stepping would cost too much."""
    pace, last, budget, horizon = steps.pace, _reach(steps.jumps), steps.budget(), math.inf
    both, series = np.hstack([measures * ~steps.final[:, None], measures * steps.final[:, None]]), list[Array]()
    while steps.taken < last:
        if steps.taken >= budget:
            return None
        series.append(steps.advance() @ both)
        if horizon == math.inf and steps.is_settled:
            settled, (moving, drained, rate) = _reach(steps.taken), steps.settled_parts()
            horizon, last = settled / pace, min(last, _reach(settled) + 1)
    at, integral = _mix(np.vstack(series), pace, np.minimum(times, horizon))
    (in_motion, resting), integral = np.hsplit(at, 2), np.add(*np.hsplit(integral, 2))
    at, late = in_motion + resting, times > horizon
    if late.any():  # From the horizon on it is a chain of two states.
        left = in_motion[late][0].sum() / max((moving @ measures).sum(), 1e-300)
        two_states = rate * pace * sparse.csr_array([[0.0, 1.0], [0.0, 0.0]])
        two_states.eliminate_zeros()
        parts = np.vstack([in_motion[late][0], left * drained @ measures])
        tail = transient(two_states, np.array([1.0, 0.0]), parts, times[late] - horizon)
        at[late] = resting[late] + tail.at
        integral[late] += (times[late] - horizon)[:, None] * resting[late] + tail.integral
    return Transient(at, integral, steps.shares_at_the_end())


def _mix(series: Array, pace: float, times: Array) -> tuple[Array, Array]:
    """Weighs the value after each number of steps by the chance of that number."""
    at, integral = np.empty((2, len(times), series.shape[1]))
    for row, jumps in enumerate(pace * times):
        first, weights = _poisson(jumps)
        weights = np.pad(weights, (first, 0))[: len(series)]
        at[row] = weights @ series[: len(weights)]
        integral[row] = np.cumsum(weights[:0:-1])[::-1] @ series[: len(weights) - 1] / pace
    return at, integral


@kernel
def _advance(first: Array, sources: Array, chances: Array, rows: Array, final: Array) -> float:
    """Fills each row from the one before.

    Returns how unevenly the last step scaled the moving states, which bounds all later steps.
    """
    for row in range(1, len(rows)):
        before, shares = rows[row - 1], rows[row]
        for state in range(len(shares)):
            total = 0.0
            for move in range(first[state], first[state + 1]):
                total += before[sources[np.uint32(move)]] * chances[np.uint32(move)]
            shares[state] = total if total > 1e-300 else 0.0
    before, shares, least, most = rows[-2], rows[-1], np.inf, 0.0
    for state in range(len(shares)):
        if not final[state] and max(shares[state], before[state]) > 1e-280:
            least, most = min(least, shares[state] / before[state]), max(most, shares[state] / before[state])
    return most - least if most < np.inf else np.inf
