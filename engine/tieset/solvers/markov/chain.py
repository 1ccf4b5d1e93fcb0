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
    starts, ends, rates = np.asarray(starts, np.int64), np.asarray(ends, np.int64), np.asarray(rates, float)
    real = (starts != ends) & (rates > 0)
    return sparse.csr_array((rates[real], (starts[real], ends[real])), shape=(size, size))


@dataclass(frozen=True, eq=False)
class Chain:
    rates: Matrix
    start: Array
    failed: Array

    @classmethod
    def of(cls, model: Markov) -> "Chain":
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
        """Columns that a distribution turns into P(failed), P(working) and the frequency of failing."""
        return np.column_stack([self.failed, ~self.failed, ~self.failed * (self.rates @ (1.0 * self.failed))])

    @cached_property
    def recovers(self) -> bool:
        """Whether a failed state can lead to a working one."""
        return bool((self.rates @ (1.0 * ~self.failed))[self.failed].any())

    @cached_property
    def long_run(self) -> Array:
        return long_run(self.rates, self.start)

    def over_time(self, times: Array) -> Transient:
        return transient(self.rates, self.start, self.measures, times)

    def until_failure(self) -> "Chain":
        """The chain that stays in the first failed state it reaches, without the states that lie beyond."""
        rates = sparse.csr_array(sparse.diags_array(1.0 * ~self.failed) @ self.rates)
        rates.eliminate_zeros()
        kept = reached_from(rates, self.start > 0)
        return Chain(rates[kept][:, kept], self.start[kept], self.failed[kept])

    def mttf(self) -> float:
        """The mean time to the first failed state: infinite if there is any chance of never reaching one."""
        chain = self.until_failure()
        if not reached_from(chain.rates.T, chain.failed).all():
            return math.inf
        return 0.0 if chain.failed.all() else float(time_in_states(chain.rates, chain.start, ~chain.failed).sum())


def reached_from(rates: Matrix, sources: Array) -> Array:
    if not sources.any():
        return sources
    steps = csgraph.dijkstra(rates, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))
