"""Layered decision graphs, which test a gate's inputs one after another, and their conversion to diagrams.

Layout:
- ``layer[s]`` is the successors of state s when the input is (false, true). A successor is 0 for the answer false, 1
  for true, and otherwise 2 plus a state of the next layer. The first layer has one state.
- As rows of an if-then-else program, a state is (layer, if true, if false), and the last layer comes first. A successor
  is then 0, 1, or 2 plus a row.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW, MOST_NODES, TooLarge, hash_triple


def layer_rows(layers: Sequence[Array]) -> Array:
    """Return the layers as rows of an if-then-else program."""
    if sum(map(len, layers)) > MOST_NODES // 2:
        raise TooLarge
    blocks, below, first = [], 0, 0
    for index in reversed(range(len(layers))):
        block = np.full((len(layers[index]), 3), index, np.int32)
        successors = layers[index][:, ::-1]
        block[:, 1:] = np.where(successors < 2, successors, successors + below)
        blocks.append(block)
        below, first = first, first + len(block)
    return np.concatenate(blocks)


def reduce_layers(layers: list[Array], inputs: Sequence[int], first_node: int, first_level: int) -> tuple[Array, int]:
    """Return the nodes and the root edge of the reduced diagram, when each layer tests a variable of its own.

    An input is a constant, or ``2 * (1 + level)``, plus 1 when negated. Levels rise from layer to layer. The list of
    layers is emptied. This is the bottom-up reduction of Bryant (1986), with hashing in place of sorting.
    """
    nodes, edges, size = np.empty((sum(map(len, layers)), 3), np.int32), np.arange(2), 0
    for literal in reversed(inputs):
        layer = layers.pop()
        if literal < 2:
            edges = np.concatenate([edges[:2], edges[layer[:, literal]]])
        else:
            level = first_level + (literal >> 1) - 1
            edges, made = _reduce_layer(layer, edges, literal & 1, level, nodes[size:], first_node + size)
            size += made
    return nodes[:size], int(edges[2])


@kernel
def _reduce_layer(layer: Array, below: Array, negated: int, level: int, nodes: Array, first: int) -> tuple[Array, int]:
    """Write a layer's distinct nodes. Return the edges of the two answers and of its states, and the count of nodes."""
    edges, size, made = np.arange(2 + len(layer)), 4, 0
    while size < 2 * len(layer):
        size *= 2
    index = np.full(size, -1, np.int32)
    for state in range(len(layer)):
        low, high = below[layer[state, negated]], below[layer[state, 1 - negated]]
        edges[2 + state] = low
        if low != high:
            flip = low & 1
            slot = hash_triple(0, low ^ flip, high ^ flip) & (size - 1)
            while index[slot] >= 0 and (
                nodes[index[slot], LOW] != low ^ flip or nodes[index[slot], HIGH] != high ^ flip
            ):
                slot = (slot + 1) & (size - 1)
            if index[slot] < 0:
                nodes[made, LEVEL], nodes[made, LOW], nodes[made, HIGH] = level, low ^ flip, high ^ flip
                index[slot] = made
                made += 1
            edges[2 + state] = 2 * (first + index[slot]) + flip
    return edges, made


def threshold_rows(k: int, weights: tuple[int, ...]) -> Array:
    """Return the program rows of "the true inputs weigh at least k".

    A state is the weight of the true inputs so far, while the answer is still open.
    """
    return _small_threshold(k, weights) if len(weights) <= 12 else _threshold(k, weights)


def _threshold(k: int, weights: tuple[int, ...]) -> Array:
    layers, totals, remaining, states = [], np.zeros(1, np.int64), sum(weights), 0
    for weight in weights:
        remaining -= weight
        reached = np.column_stack([totals, totals + weight])
        undecided = (reached < k) & (reached + remaining >= k)
        totals = np.unique(reached[undecided])
        layers.append(np.where(undecided, 2 + np.searchsorted(totals, reached), reached >= k).astype(np.int32))
        states += len(totals)
        if states > MOST_NODES // 2:
            raise TooLarge
    return layer_rows(layers)


_small_threshold = lru_cache(maxsize=256)(_threshold)
