"""The stationary distribution by the GTH algorithm, which never subtracts, so that stiff chains keep their digits.

Layout: ``band[i, width + j - i]`` is the rate from state i to state j. Elimination stays within the band.

Reference: Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov chains"
(1985).
"""

from typing import Any

import numpy as np
from scipy.sparse import csgraph

from tieset.contracts.method import Refusal
from tieset.solvers.compiled import Array, kernel

MOST_OPERATIONS = 4e9
MOST_CELLS = 5e7


def stationary_by_gth(rates: Any, most_operations: float = MOST_OPERATIONS) -> Array | None:
    """Return the stationary distribution of an irreducible chain, or None if that would cost too much.

    A large chain is first put in reverse Cuthill-McKee order, which narrows its band.
    """
    size, moves = rates.shape[0], rates.tocoo()
    position = np.arange(size)
    if size > 200:
        position = np.argsort(csgraph.reverse_cuthill_mckee(rates))
    rows, columns = position[moves.row], position[moves.col]
    width = int(np.abs(rows - columns).max(initial=0))
    if width**2 * (size - 2 * width / 3) > most_operations or size * (2 * width + 1) > MOST_CELLS:
        return None
    band = np.zeros((size, 2 * width + 1))
    band[rows, width + columns - rows] = moves.data
    weights = _gth_in_band(band, width)[position]
    if not np.isfinite(weights).all():
        raise Refusal("the rates of this chain span more than the range of floating-point numbers")
    return np.asarray(weights / weights.sum())


@kernel
def _gth_in_band(band: Array, width: int) -> Array:
    """Return weights in proportion to the stationary distribution. The band is overwritten."""
    size = len(band)
    exits = np.zeros(size)
    for state in range(size - 1, 0, -1):
        first = max(state - width, 0)
        onward = band[state, width + first - state : width]
        exits[state] = max(onward.sum(), 1e-300)
        for source in range(first, state):
            fraction = band[source, width + state - source] / exits[state]
            if fraction:
                row = band[source, width + first - source : width + state - source]
                for end in range(len(row)):
                    row[end] += fraction * onward[end]
    # The weights can span more than the range of floats, so each has a power of two of its own.
    weights, powers = np.ones(size), np.zeros(size)
    for state in range(1, size):
        first, inflow, top = max(state - width, 0), 0.0, -np.inf
        for source in range(first, state):
            if band[source, width + state - source]:
                top = max(top, powers[source])
        for source in range(first, state):
            if band[source, width + state - source]:
                inflow += weights[source] * 2.0 ** (powers[source] - top) * band[source, width + state - source]
        shift = np.floor(np.log2(inflow) - np.log2(exits[state])) if inflow else 0.0
        weights[state] = inflow * 2.0 ** (-shift // 2) / exits[state] * 2.0 ** (-shift - -shift // 2)
        powers[state] = top + shift if inflow else -1e9
    return np.asarray(weights * 2.0 ** (powers - powers.max()))
