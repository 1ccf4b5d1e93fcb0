"""Where a chain spends its time in the long run, whether it is periodic, absorbing or falls into parts."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array
from tieset.solvers.markov.elimination import eliminate
from tieset.solvers.markov.iteration import iterate


def long_run(rates: Any, start: Array) -> Array:
    """The limit of the mean distribution, from the distribution ``start``."""
    count, part = csgraph.connected_components(rates, connection="strong")
    moves = rates.tocoo()
    has_exit = np.zeros(count, bool)
    has_exit[part[moves.row[part[moves.row] != part[moves.col]]]] = True
    passing = has_exit[part]
    arrivals = start * ~passing
    if (~has_exit).sum() == 1:
        arrivals = ~passing / (~passing).sum()
    elif start[passing].any():
        steps = csgraph.dijkstra(rates, indices=np.flatnonzero(start), unweighted=True, min_only=True)
        visited = passing & np.isfinite(steps)
        arrivals = arrivals + ~passing * (time_in_states(rates, start, visited) @ rates[visited])
    shares, sizes = np.bincount(part, arrivals, count), np.bincount(part, minlength=count)
    by_part, ends = np.argsort(part, kind="stable"), np.cumsum(sizes)
    for closed in np.flatnonzero((shares > 0) & (sizes > 1)):
        states = by_part[ends[closed] - sizes[closed] : ends[closed]]
        arrivals[states] = shares[closed] * stationary(rates[states][:, states])
    return np.asarray(arrivals / arrivals.sum())


def time_in_states(rates: Any, start: Array, inside: Array) -> Array:
    """The mean time in each of some states before leaving them. Each can be reached, and can be left.

    Sending every exit back to the start, through one more state, makes this a stationary distribution.
    """
    rows = rates[inside]
    exits, unit = rows @ (1.0 * ~inside), float(rows.data.max())
    back = sparse.csr_array(unit * start[inside][None, :])
    renewed = sparse.block_array([[None, back], [sparse.csr_array(exits[:, None]), rows[:, inside]]], format="csr")
    shares = stationary(renewed)
    if shares[0] * unit < 1e-300:
        raise Refusal("a mean time in this chain is beyond the range of floating-point numbers")
    return shares[1:] / (shares[0] * unit)


def stationary(rates: Any) -> Array:
    """The stationary distribution of a chain in which every state reaches every other."""
    exact = eliminate(rates)
    return iterate(rates) if exact is None else exact
