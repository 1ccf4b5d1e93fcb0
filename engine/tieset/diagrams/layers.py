"""Decision graphs that ask a gate's inputs one after another. Each becomes rows of an if-then-else program.

In a layer, row ``s`` gives state ``s``'s successors when the input is (false, true): 0 for the answer false,
1 for true, otherwise 2 plus a state of the next layer. The first layer has one state.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tieset.compiled import Array
from tieset.diagrams.table import MOST_NODES, TooLarge


def joined(layers: Sequence[Array]) -> Array:
    """Rows of (layer, if true, if false), last layer first. A successor is 0, 1, or 2 plus a row."""
    blocks, below, first = [], 0, 0
    for index in reversed(range(len(layers))):
        block = np.full((len(layers[index]), 3), index, np.int32)
        successors = layers[index][:, ::-1]
        block[:, 1:] = np.where(successors < 2, successors, successors + below)
        blocks.append(block)
        below, first = first, first + len(block)
    return np.concatenate(blocks)


def threshold_rows(k: int, weights: tuple[int, ...]) -> Array:
    """A state is the weight of the true inputs so far, while the answer is still open."""
    return _small_threshold(k, weights) if len(weights) <= 12 else _threshold(k, weights)


def _threshold(k: int, weights: tuple[int, ...]) -> Array:
    layers, totals, left, states = [], np.zeros(1, np.int64), sum(weights), 0
    for weight in weights:
        left -= weight
        reached = np.column_stack([totals, totals + weight])
        undecided = (reached < k) & (reached + left >= k)
        totals = np.unique(reached[undecided])
        layers.append(np.where(undecided, 2 + np.searchsorted(totals, reached), reached >= k).astype(np.int32))
        states += len(totals)
        if states > MOST_NODES // 2:
            raise TooLarge
    return joined(layers)


_small_threshold = lru_cache(maxsize=256)(_threshold)
