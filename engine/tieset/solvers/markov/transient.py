"""Measures of a chain at given times, and their integrals from time 0, by uniformization.

All terms of the uniformized chain are positive, so small values keep their digits. A small chain's transition matrix is
squared up to the times, which costs no more when it is stiff. A large chain takes one step after another, until the
last time or until it is quasi-stationary: the probabilities of the states that are not absorbing then all shrink by one
factor in each step.

Layout:
- ``measures`` has a row for each state, and a few columns.
- The moves into state s run from ``first[s]`` to ``first[s + 1]``. Move i comes from ``sources[i]``, with the
  probability ``chances[i]``.
- ``rows[k]`` is the distribution after k more steps.

Reference: Jensen, "Markoff chains as an aid in the study of Markoff processes" (1953).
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
MOST_SPECULATIVE_OPERATIONS = 3e10  # For a chain that can be finished only if it converges early.
MOST_STEPS = 2_000_000
_TERMS = 24
_STEPS_AT_ONCE = 16


class Transient(NamedTuple):
    """The measures and their integrals, with a row for each time, and the distribution at the latest time."""

    at: Array
    integral: Array
    distribution: Array


def transient(rates: Any, start: Array, measures: Array, times: Array) -> Transient:
    """Return the measures of a chain at the given times, from the distribution ``start``."""
    if not rates.nnz:
        return Transient(np.tile(start @ measures, (len(times), 1)), np.outer(times, start @ measures), start)
    chain, measures = _UniformizedChain(rates, start, float(times.max())), measures.astype(float)
    if found := _by_steps(chain, measures, times):
        return found
    return _by_squaring(chain.step_for_squaring(), chain.uniform_rate, start, measures, times)


class _UniformizedChain:
    """A chain in discrete steps, which come as a Poisson process at ``uniform_rate``."""

    def __init__(self, rates: Any, start: Array, time: float) -> None:
        exits = np.asarray(rates.sum(axis=1))
        # The margin keeps the steps from oscillating in a periodic chain.
        self.uniform_rate = 1.125 * float(exits.max())
        self.step = sparse.csr_array(rates / self.uniform_rate + sparse.diags_array(1 - exits / self.uniform_rate))
        into = sparse.csr_array(self.step.T)
        self._into = into.indptr.astype(np.uint32), into.indices.astype(np.uint32), into.data
        self.absorbing, self.mean_steps = exits == 0, self.uniform_rate * time
        self.distribution, self.taken, self.has_converged = start, 0, False
        # The distributions so far, each weighted by the probability that its step is the last before ``time``.
        self._weighted = np.zeros(len(start))

    def budget(self) -> float:
        """Return how many steps are worth taking."""

        def within(operations: float) -> float:
            return float(min(MOST_STEPS, operations / self.step.nnz))

        if (size := len(self.distribution)) <= ALWAYS_SQUARED:
            return 0
        if size <= MOST_SQUARED:
            return within(size**3)  # Past that, squaring is cheaper.
        can_finish = _right_truncation(self.mean_steps) < within(MOST_OPERATIONS)
        return within(MOST_OPERATIONS if can_finish else MOST_SPECULATIVE_OPERATIONS)

    def advance(self) -> Array:
        """Take a few steps, and return the distribution before each."""
        rows = np.empty((_STEPS_AT_ONCE + 1, len(self.distribution)))
        rows[0] = self.distribution
        spread = _advance(*self._into, rows, self.absorbing)
        self.has_converged = self.has_converged or spread < 4e-15 or spread * max(self.mean_steps, 1) < 1e-11
        if not self._is_far_from_the_end():
            first, weights = self._final_weights
            numbers = np.arange(max(self.taken, first), min(self.taken + _STEPS_AT_ONCE, first + len(weights)))
            self._weighted += weights[numbers - first] @ rows[numbers - self.taken]
        self.distribution, self.taken = rows[-1], self.taken + _STEPS_AT_ONCE
        return rows[:-1]

    def final_distribution(self) -> Array:
        """Return the distribution at the end, once all the steps that matter are taken or the chain has converged."""
        surviving, destination, rate = self.quasi_stationary_parts()
        if self._is_far_from_the_end():  # The mean of (1 - rate) ** steps to come, in closed form.
            rest, decay = np.ones(1), np.array([-rate * self.mean_steps - self.taken * math.log1p(-rate)])
        else:
            first, weights = self._final_weights
            later = np.arange(first, first + len(weights)) - self.taken
            rest, decay = weights[later >= 0], math.log1p(-rate) * later[later >= 0]
        absorbed = np.where(self.absorbing, rest.sum() * self.distribution, 0.0)
        still_surviving, absorbed_later = rest @ np.exp(decay) * surviving, -(rest @ np.expm1(decay)) * destination
        return np.asarray(self._weighted + absorbed + still_surviving + absorbed_later)

    def _is_far_from_the_end(self) -> bool:
        """Return whether the steps so far have no weight at the end, even if each absorbs 8/9, the most that it can."""
        return self.mean_steps > 20 * self.taken + 10_000

    @cached_property
    def _final_weights(self) -> tuple[int, Array]:
        return _poisson_weights(self.mean_steps)

    def quasi_stationary_parts(self) -> tuple[Array, Array, float]:
        """Return the probability that is not yet absorbed, where it will end up, and the share absorbed in a step."""
        surviving = np.where(self.absorbing, 0.0, self.distribution)
        outflow = np.where(self.absorbing, surviving @ self.step, 0.0)
        if not outflow.any():
            return surviving, outflow, 0.0
        return surviving, outflow / outflow.sum() * surviving.sum(), float(outflow.sum() / surviving.sum())

    def step_for_squaring(self) -> Any:
        """Return the transition matrix of one step. Raise a Refusal if it is too large to be squared."""
        if len(self.distribution) > MOST_SQUARED:
            raise Refusal(
                f"following these {len(self.distribution):,} states over time needs {self.mean_steps:.2g} steps, "
                "which is past the limit",
                instead=["bdd", "simulation"],
            )
        return self.step.toarray() if len(self.distribution) <= ALWAYS_SQUARED else self.step


def _short_series(rows: Array, step: Any, uniform_rate: float, times: Array) -> tuple[Array, Array]:
    """Return each row moved on by its time, which is at most 1 / uniform_rate, and its integral over that time."""
    mean_steps = uniform_rate * times
    ratios = [mean_steps / k for k in range(1, _TERMS + 1)]
    weights = np.exp(-mean_steps) * np.cumprod([np.ones_like(mean_steps), *ratios], 0)
    beyond = np.cumsum(weights[::-1], 0)[::-1]
    at, integral = np.zeros_like(rows), np.zeros_like(rows)
    for k in range(_TERMS):
        at += weights[k][:, None] * rows
        integral += beyond[k + 1][:, None] / uniform_rate * rows
        rows = rows @ step
    return at, integral


def _by_squaring(step: Any, uniform_rate: float, start: Array, measures: Array, times: Array) -> Transient:
    """Solve by repeated squaring, with each time as a short remainder plus a sum of powers of two."""
    size = len(start)
    # Short enough that a path through every state fits in the series, also at the earliest time.
    longest = min(
        1 / uniform_rate, times[times > 0].min(initial=1 / uniform_rate) / (size if size > _TERMS // 2 else 1)
    )
    unit = 2.0 ** math.floor(math.log2(longest))
    multiples, remainders = np.divmod(times, unit)
    rows, integral = _short_series(np.tile(start, (len(times), 1)), step, uniform_rate, remainders)
    matrix, gained = _short_series(np.eye(size), step, uniform_rate, np.full(size, unit))
    integral, gained = integral @ measures, gained @ measures
    while multiples.any():
        multiples, odd = np.divmod(multiples, 2)
        integral[odd > 0] += rows[odd > 0] @ gained
        rows[odd > 0] = rows[odd > 0] @ matrix
        gained, matrix = gained + matrix @ gained, matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)  # Or a row's rounding error would double each time.
        matrix[matrix < 1e-305] = 0.0
    return Transient(rows @ measures, integral, rows[times.argmax()])


def _right_truncation(mean_steps: float) -> int:
    """Return the number of steps past which the Poisson weights are negligible."""
    return int(mean_steps + 12 * math.sqrt(mean_steps)) + 200


def _poisson_weights(mean_steps: float) -> tuple[int, Array]:
    """Return the first number of steps that matters, and the Poisson probabilities of the numbers from there on."""
    mode = int(mean_steps)
    first = max(int(mean_steps - 40 * math.sqrt(mean_steps)), 0)
    below = np.cumprod(np.arange(mode, first, -1) / (mean_steps or 1))[::-1]
    above = np.cumprod(mean_steps / np.arange(mode + 1, _right_truncation(mean_steps)))
    weights = np.concatenate([below, [1.0], above])
    return first, weights / weights.sum()


def _by_steps(chain: _UniformizedChain, measures: Array, times: Array) -> Transient | None:
    """Solve one step at a time. Return None if squaring is cheaper, or if the steps would cost too much."""
    uniform_rate, budget = chain.uniform_rate, chain.budget()
    last, horizon = _right_truncation(chain.mean_steps), math.inf
    absorbing, series = chain.absorbing[:, None], list[Array]()
    both = np.hstack([np.where(absorbing, 0.0, measures), np.where(absorbing, measures, 0.0)])
    while chain.taken < last:
        if chain.taken >= budget:
            return None
        series.append(chain.advance() @ both)
        if horizon == math.inf and chain.has_converged:
            converged_at = _right_truncation(chain.taken)
            surviving, destination, rate = chain.quasi_stationary_parts()
            horizon, last = converged_at / uniform_rate, min(last, _right_truncation(converged_at) + 1)
    at, integral = _poisson_mixture(np.vstack(series), uniform_rate, np.minimum(times, horizon))
    (unabsorbed, absorbed), integral = np.hsplit(at, 2), np.add(*np.hsplit(integral, 2))
    at, late = unabsorbed + absorbed, times > horizon
    if late.any():  # From the horizon on it is a chain of two states.
        left = unabsorbed[late][0].sum() / max((surviving @ measures).sum(), 1e-300)
        two_states = rate * uniform_rate * sparse.csr_array([[0.0, 1.0], [0.0, 0.0]])
        two_states.eliminate_zeros()
        parts = np.vstack([unabsorbed[late][0], left * destination @ measures])
        tail = transient(two_states, np.array([1.0, 0.0]), parts, times[late] - horizon)
        at[late] = absorbed[late] + tail.at
        integral[late] += (times[late] - horizon)[:, None] * absorbed[late] + tail.integral
    return Transient(at, integral, chain.final_distribution())


def _poisson_mixture(series: Array, uniform_rate: float, times: Array) -> tuple[Array, Array]:
    """Return the values and their integrals at the times, from the values after each number of steps."""
    at, integral = np.empty((2, len(times), series.shape[1]))
    for row, mean_steps in enumerate(uniform_rate * times):
        first, weights = _poisson_weights(mean_steps)
        weights = np.pad(weights, (first, 0))[: len(series)]
        at[row] = weights @ series[: len(weights)]
        integral[row] = np.cumsum(weights[:0:-1])[::-1] @ series[: len(weights) - 1] / uniform_rate
    return at, integral


@kernel
def _advance(first: Array, sources: Array, chances: Array, rows: Array, absorbing: Array) -> float:
    """Fill each row from the one before. Return the spread of the factors by which the last step scaled the states.

    Absorbing states are left out of the spread, which bounds that of all later steps.
    """
    for row in range(1, len(rows)):
        before, distribution = rows[row - 1], rows[row]
        for state in range(len(distribution)):
            total = 0.0
            for move in range(first[state], first[state + 1]):
                total += before[sources[np.uint32(move)]] * chances[np.uint32(move)]
            distribution[state] = total if total > 1e-300 else 0.0
    before, distribution, least, most = rows[-2], rows[-1], np.inf, 0.0
    for state in range(len(distribution)):
        if not absorbing[state] and max(distribution[state], before[state]) > 1e-280:
            ratio = distribution[state] / before[state]
            least, most = min(least, ratio), max(most, ratio)
    return most - least if most < np.inf else np.inf
