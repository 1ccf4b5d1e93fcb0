"""A Markov chain whose states are working or failed, and the reliability measures of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tieset.model.models import Markov
from tieset.solvers.compiled import Array
from tieset.solvers.markov.steady import long_run, time_in_states
from tieset.solvers.markov.transient import Transient, transient

Matrix = Any  # A scipy.sparse.csr_array of rates between states, with nothing on its diagonal.


def rate_matrix(starts: Any, ends: Any, rates: Any, size: int) -> Matrix:
    """Return the matrix of some transitions. Parallel ones add up, and loops and rates of 0 are left out."""
    starts, ends, rates = np.asarray(starts, np.int64), np.asarray(ends, np.int64), np.asarray(rates, float)
    real = (starts != ends) & (rates > 0)
    return sparse.csr_array((rates[real], (starts[real], ends[real])), shape=(size, size))


@dataclass(frozen=True, eq=False)
class Chain:
    """A chain's rates, its distribution at time 0, and a mask of its failed states."""

    rates: Matrix
    start: Array
    failed: Array

    @classmethod
    def of(cls, model: Markov) -> "Chain":
        """Return the chain of a Markov model, with the states in the model's order."""
        number = {name: index for index, name in enumerate(model.states)}
        moves = model.transitions
        rates = rate_matrix(
            [number[move.start] for move in moves],
            [number[move.end] for move in moves],
            [move.rate for move in moves],
            len(number),
        )
        start = np.zeros(len(number))
        start[number[model.initial]] = 1.0
        return cls(rates, start, np.array([state.failed for state in model.states.values()]))

    @property
    def size(self) -> int:
        return len(self.start)

    @cached_property
    def measures(self) -> Array:
        """The columns that a distribution turns into P(failed), P(working) and the failure frequency."""
        rate_to_failed = self.rates @ self.failed.astype(float)
        return np.column_stack([self.failed, ~self.failed, np.where(self.failed, 0.0, rate_to_failed)])

    @cached_property
    def recovers(self) -> bool:
        """Whether a failed state can lead to a working one."""
        return bool((self.rates @ (~self.failed).astype(float))[self.failed].any())

    @cached_property
    def long_run(self) -> Array:
        """The long-run probability of each state."""
        return long_run(self.rates, self.start)

    def over_time(self, times: Array) -> Transient:
        """Return the measures at the given times, and their integrals from time 0."""
        return transient(self.rates, self.start, self.measures, times)

    def until_failure(self) -> "Chain":
        """Return the chain whose failed states are absorbing, without the states that it then cannot reach."""
        rates = sparse.csr_array(sparse.diags_array((~self.failed).astype(float)) @ self.rates)
        rates.eliminate_zeros()
        kept = reached_from(rates, self.start > 0)
        return Chain(rates[kept][:, kept], self.start[kept], self.failed[kept])

    def mttf(self) -> float:
        """Return the mean time to the first failed state, which is infinite if one may never be reached."""
        chain = self.until_failure()
        if not reached_from(chain.rates.T, chain.failed).all():
            return math.inf
        return 0.0 if chain.failed.all() else float(time_in_states(chain.rates, chain.start, ~chain.failed).sum())


def reached_from(rates: Matrix, sources: Array) -> Array:
    """Return a mask of the states that can be reached from those in the mask ``sources``."""
    if not sources.any():
        return sources
    steps = csgraph.dijkstra(rates, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))
