"""The stationary distribution of a large chain, by Gauss-Seidel sweeps with aggregation on several levels.

States joined by fast transitions are merged, and the merged chain corrects what sweeps change only slowly. Nothing is
subtracted. A slow drift can look like convergence, so two starts must reach the same answer.

Layout:
- Transition i leads from ``starts[i]`` to ``ends[i]`` at ``rates[i]``. They are sorted by their ends, so that those
  into state s run from ``first[s]`` to ``first[s + 1]``.
- ``exits[s]`` is the total rate out of state s, and ``group[s]`` its state in the merged chain.

Reference: Horton and Leutenegger, "A multi-level solution algorithm for steady-state Markov chains" (1994).
"""

from typing import Any

import numpy as np
from scipy import sparse

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array, kernel
from tieset.solvers.markov.elimination import stationary_by_gth

AGREEMENT = 1e-12
MOST_CYCLES = 400
COARSEST = 128
_FLOOR = 1e-290


class _Level:
    """A chain's transitions, sorted by the state they enter, and the merged chain below it."""

    def __init__(self, starts: Array, ends: Array, rates: Array, size: int) -> None:
        self.starts, self.ends, self.size = starts, ends, size
        self.first = np.searchsorted(ends, np.arange(size + 1))
        if size <= COARSEST:
            return
        self.group = _pair_states(starts, ends, rates, np.argsort(-rates, kind="stable"), size)
        groups = int(self.group.max()) + 1
        self.between = np.flatnonzero(self.group[starts] != self.group[ends])
        keys = self.group[ends[self.between]] * groups + self.group[starts[self.between]]
        merged, self.merged_move = np.unique(keys, return_inverse=True)
        guess = np.ones(size)
        _gauss_seidel(self.first, starts, rates, np.bincount(starts, rates, size), guess, 8)
        self.below = _Level(merged % groups, merged // groups, self._merge(rates, guess)[0], groups)

    def _merge(self, rates: Array, distribution: Array) -> tuple[Array, Array, Array]:
        """Return the merged chain's rates and distribution, and each state's share of its group."""
        totals = np.bincount(self.group, distribution)
        within = distribution / totals[self.group]
        flows = within[self.starts[self.between]] * rates[self.between]
        return np.maximum(np.bincount(self.merged_move, flows), _FLOOR), totals, within

    def improve(self, rates: Array, distribution: Array) -> Array:
        """Return the distribution after one cycle: sweeps, a correction from the merged chain, and sweeps again."""
        if self.size <= COARSEST:
            matrix = sparse.csr_array((rates, (self.starts, self.ends)), shape=(self.size, self.size))
            return np.maximum(np.asarray(stationary_by_gth(matrix)), _FLOOR)
        exits, distribution = np.bincount(self.starts, rates, self.size), distribution.copy()
        _gauss_seidel(self.first, self.starts, rates, exits, distribution, 2)
        merged_rates, totals, within = self._merge(rates, distribution)
        distribution = within * self.below.improve(merged_rates, totals)[self.group]
        _gauss_seidel(self.first, self.starts, rates, exits, distribution, 2)
        return distribution


def stationary_by_multilevel(rates: Any) -> Array:
    """Return the stationary distribution of an irreducible chain. Raise a Refusal if the cycles do not converge."""
    size, moves = rates.shape[0], sparse.csc_array(rates).tocoo()
    level = _Level(moves.row.astype(np.int64), moves.col.astype(np.int64), moves.data, size)
    one, other = np.ones(size), np.exp(np.random.default_rng(0).normal(0, 3, size))
    for _ in range(MOST_CYCLES):
        before, one, other = one, level.improve(moves.data, one), level.improve(moves.data, other)
        gap = np.maximum(np.abs(one - other), np.abs(one - before))
        if (gap <= AGREEMENT * one + 1e-270).all():
            return np.asarray(np.where(one > 1e-270, one, 0.0))
    raise Refusal(f"the long-run solution of these {size:,} states did not converge", instead=["bdd", "simulation"])


@kernel
def _gauss_seidel(first: Array, starts: Array, rates: Array, exits: Array, distribution: Array, sweeps: int) -> None:
    """Improve a distribution in place, by sweeps that run forward and back in turn."""
    size = len(distribution)
    for turn in range(sweeps):
        for step in range(size):
            state, inflow = size - 1 - step if turn & 1 else step, 0.0
            for move in range(first[state], first[state + 1]):
                inflow += distribution[starts[move]] * rates[move]
            distribution[state] = min(inflow / exits[state], 1e290)
        distribution /= distribution.sum()
        for state in range(size):
            distribution[state] = max(distribution[state], _FLOOR)


@kernel
def _pair_states(starts: Array, ends: Array, rates: Array, fastest_first: Array, size: int) -> Array:
    """Return each state's group, by pairing states along their fast exits.

    A state that finds no partner joins the one that it most often enters.
    """
    group, fastest, target = np.full(size, -1), np.zeros(size), np.zeros(size, np.int64)
    count = 0
    for move in fastest_first:
        start, end = starts[move], ends[move]
        if not fastest[start]:
            fastest[start], target[start] = rates[move], end
        if group[start] < 0 and group[end] < 0 and rates[move] >= 0.25 * fastest[start]:
            group[start] = group[end] = count
            count += 1
    for state in range(size):
        if group[state] < 0:
            group[state] = group[target[state]]
    return group
