"""The figures that depend on a system's whole history, from one chain of all its leaves."""

from functools import cached_property

import numpy as np

from crossings.reference import Unjudged
from crossings.reference.chain import limit


class History:
    def __init__(self, chain, top, end):
        self.chain, self.end = chain, end
        self.failed = np.array([chain.rules.logic.is_failed(top, down) for down in chain.downs])

    def _failures(self, matrix):
        """Return, for each state, how much of the matrix leads from working to failed."""
        return (matrix @ self.failed) * ~self.failed

    def frequency(self, time):
        row = self.chain.at(np.array([time]))[0]
        return row @ self._failures(self.chain.generator(self.chain.rates, time))

    @cached_property
    def totals(self):
        """The mean failure probability and the expected failures, gathered in two further columns."""

        def widened(matrix, down_time, corner):
            gathered = np.column_stack([matrix, down_time * self.failed, self._failures(matrix)])
            return np.vstack([gathered, corner * np.eye(len(matrix) + 2)[-2:]])

        rates = {key: widened(m, 1 / self.end if key is None else 0, 0) for key, m in self.chain.rates.items()}
        jumps = {key: widened(matrix, 0, 1) for key, matrix in self.chain.jumps.items()}
        return self.chain.follow([self.end], np.append(self.chain.start, [0, 0]), rates, jumps)[0, -2:]

    def unreliability(self, times):
        """Return the chance of any failure by each time: the failed states are never left."""
        stay = self.failed[:, None]
        rates = {key: np.where(stay, 0, matrix) for key, matrix in self.chain.rates.items()}
        jumps = {key: np.where(stay, np.eye(len(matrix)), matrix) for key, matrix in self.chain.jumps.items()}
        return self.chain.follow(times, self.chain.start, rates, jumps) @ self.failed

    def mttf(self):
        if not self.chain.is_homogeneous:
            raise Unjudged("the MTTF of a system that recovers, with tests or Weibull lives")
        generator = np.where(self.failed[:, None], 0, self.chain.rates[None])
        escapes = limit(generator) @ ~self.failed > 1e-30
        if self.chain.start[escapes].any():
            return np.inf
        doomed = ~self.failed & ~escapes
        return self.chain.start[doomed] @ np.linalg.solve(-generator[np.ix_(doomed, doomed)], np.ones(doomed.sum()))
