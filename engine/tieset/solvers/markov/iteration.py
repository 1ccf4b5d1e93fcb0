"""The stationary distribution of a large chain, by Gauss-Seidel sweeps with aggregation on several levels.

States joined by fast transitions are merged, and the merged chain corrects what sweeps change only slowly.
Nothing is subtracted. A slow drift can look like convergence, so two starts must reach the same answer.

Reference: Horton and Leutenegger, "A multi-level solution algorithm for steady-state Markov chains" (1994).
"""

from typing import Any

import numpy as np
from scipy import sparse

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array, kernel
from tieset.solvers.markov.elimination import eliminate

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
        self.group = _pairs(starts, ends, rates, np.argsort(-rates, kind="stable"), size)
        groups = int(self.group.max()) + 1
        self.between = np.flatnonzero(self.group[starts] != self.group[ends])
        keys = self.group[ends[self.between]] * groups + self.group[starts[self.between]]
        merged, self.merged_move = np.unique(keys, return_inverse=True)
        guess = np.ones(size)
        _sweep(self.first, starts, rates, np.bincount(starts, rates, size), guess, 8)
        self.below = _Level(merged % groups, merged // groups, self._merge(rates, guess)[0], groups)

    def _merge(self, rates: Array, shares: Array) -> tuple[Array, Array, Array]:
        totals = np.bincount(self.group, shares)
        within = shares / totals[self.group]
        flows = within[self.starts[self.between]] * rates[self.between]
        return np.maximum(np.bincount(self.merged_move, flows), _FLOOR), totals, within

    def improve(self, rates: Array, shares: Array) -> Array:
        if self.size <= COARSEST:
            matrix = sparse.csr_array((rates, (self.starts, self.ends)), shape=(self.size, self.size))
            return np.maximum(np.asarray(eliminate(matrix)), _FLOOR)
        exits, shares = np.bincount(self.starts, rates, self.size), shares.copy()
        _sweep(self.first, self.starts, rates, exits, shares, 2)
        merged_rates, totals, within = self._merge(rates, shares)
        shares = within * self.below.improve(merged_rates, totals)[self.group]
        _sweep(self.first, self.starts, rates, exits, shares, 2)
        return shares


def iterate(rates: Any) -> Array:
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
def _sweep(first: Array, starts: Array, rates: Array, exits: Array, shares: Array, times: int) -> None:
    """Forward and back in turn."""
    size = len(shares)
    for turn in range(times):
        for step in range(size):
            state, inflow = size - 1 - step if turn & 1 else step, 0.0
            for move in range(first[state], first[state + 1]):
                inflow += shares[starts[move]] * rates[move]
            shares[state] = min(inflow / exits[state], 1e290)
        shares /= shares.sum()
        for state in range(size):
            shares[state] = max(shares[state], _FLOOR)


@kernel
def _pairs(starts: Array, ends: Array, rates: Array, fastest_first: Array, size: int) -> Array:
    """Pairs states along their fast exits. One that finds no partner joins the state it most often enters."""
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
