"""The long-run distribution of any chain, and its mean times to absorption."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array
from tieset.solvers.markov.elimination import stationary_by_gth
from tieset.solvers.markov.iteration import stationary_by_multilevel


def long_run(rates: Any, start: Array) -> Array:
    """Return the long-run probability of each state, from the distribution ``start``.

    Each closed class of states has its own stationary distribution, weighted by the probability of ending in it.
    """
    count, component = csgraph.connected_components(rates, connection="strong")
    moves = rates.tocoo()
    has_exit = np.zeros(count, bool)
    has_exit[component[moves.row[component[moves.row] != component[moves.col]]]] = True
    is_transient = has_exit[component]
    arrivals = np.where(is_transient, 0.0, start)
    if (~has_exit).sum() == 1:
        arrivals = ~is_transient / (~is_transient).sum()
    elif start[is_transient].any():
        steps = csgraph.dijkstra(rates, indices=np.flatnonzero(start), unweighted=True, min_only=True)
        visited = is_transient & np.isfinite(steps)
        arrivals = arrivals + np.where(is_transient, 0.0, time_in_states(rates, start, visited) @ rates[visited])
    absorbed, sizes = np.bincount(component, arrivals, count), np.bincount(component, minlength=count)
    by_component, ends = np.argsort(component, kind="stable"), np.cumsum(sizes)
    for closed in np.flatnonzero((absorbed > 0) & (sizes > 1)):
        states = by_component[ends[closed] - sizes[closed] : ends[closed]]
        arrivals[states] = absorbed[closed] * stationary(rates[states][:, states])
    return np.asarray(arrivals / arrivals.sum())


def time_in_states(rates: Any, start: Array, inside: Array) -> Array:
    """Return the mean time spent in each state of the mask ``inside`` before the chain first leaves them.

    It must be possible to reach each of them, and to leave from each. Sending every exit back to the start, through one
    more state, makes this a stationary distribution.
    """
    rows = rates[inside]
    exits, unit = rows @ (~inside).astype(float), float(rows.data.max())
    back = sparse.csr_array(unit * start[inside][None, :])
    renewed = sparse.block_array([[None, back], [sparse.csr_array(exits[:, None]), rows[:, inside]]], format="csr")
    distribution = stationary(renewed)
    if distribution[0] * unit < 1e-300:
        raise Refusal("a mean time in this chain is beyond the range of floating-point numbers")
    return distribution[1:] / (distribution[0] * unit)


def stationary(rates: Any) -> Array:
    """Return the stationary distribution of a chain in which every state reaches every other."""
    exact = stationary_by_gth(rates)
    return stationary_by_multilevel(rates) if exact is None else exact
