"""Multiplies two tables and sums out the labels that no other table has.

Layout: the kernels take each table's cells flat, with arrays of offsets into them, one for each group of labels.
- ``batch`` is for the labels that both tables have and the result keeps, and ``summed`` for those that are summed.
- ``blocks`` and ``lanes`` are for those that only the larger table has, and ``columns`` for the smaller's own.
- The result's axes are batch, blocks, columns and lanes, in that order.
"""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.elimination.factors import Factor

LANES, DEPTH = 128, 32  # A block of the larger table that stays in the processor's first cache.


def join(one: Factor, other: Factor, kept: Container[int], additions: Mapping[int, Array]) -> Factor:
    """Return the product of two tables, summed over their shared labels that are not ``kept``.

    ``additions`` has the addition table of each tally.
    """
    large, small = (one, other) if one.cells.size >= other.cells.size else (other, one)
    for tally in [label for label in small.labels if label in additions and label in kept and label in large.labels]:
        small = _with_addition(small, tally, additions[tally], tally in large.outputs)
    shared = [label for label in large.labels if label in small.labels]
    summed = [label for label in shared if label not in kept or label in additions]
    batch = [label for label in shared if label not in summed]
    own, theirs = ([label for label in side.labels if label not in shared] for side in (large, small))
    sizes = dict(zip(large.labels + small.labels, large.cells.shape + small.cells.shape, strict=True))
    split, lanes = len(own), 1
    while split and lanes < LANES:
        split, lanes = split - 1, lanes * sizes[own[split - 1]]
    cells = _product(
        large.cells.reshape(-1),
        small.cells.reshape(-1),
        *(_offsets(large, labels) for labels in (batch, summed, own[:split], own[split:])),
        *(_offsets(small, labels) for labels in (batch, summed, theirs)),
    )
    labels = [*batch, *own[:split], *theirs, *own[split:]]
    outputs = frozenset(label for label in large.outputs | small.outputs if label in kept)
    return Factor(tuple(map(abs, labels)), cells.reshape([sizes[label] for label in labels]), outputs)


def _with_addition(table: Factor, tally: int, additions: Array, output_elsewhere: bool) -> Factor:
    """Return the table with its tally replaced by two: the other table's and, as its negative, the joined table's."""
    # The third axis of ``additions`` belongs to the side that is nearest to the gate's output.
    additions = additions.transpose(
        (2, 0, 1) if tally in table.outputs else (0, 2, 1) if output_elsewhere else (0, 1, 2)
    )
    axis = table.labels.index(tally)
    flat = table.cells.reshape(int(np.prod(table.cells.shape[:axis])), len(additions), -1)
    cells = _apply_addition(np.ascontiguousarray(flat), np.ascontiguousarray(additions).reshape(len(additions), -1))
    shape, labels = table.cells.shape, table.labels
    return table._replace(
        labels=(*labels[: axis + 1], -tally, *labels[axis + 1 :]), cells=cells.reshape(shape[: axis + 1] + shape[axis:])
    )


def _offsets(table: Factor, labels: Sequence[int]) -> Array:
    """Return where each combination of some labels' values lies among the table's cells."""
    return _combinations(np.array(table.cells.shape, np.int64), np.array([*map(table.labels.index, labels)], np.int64))


@kernel
def _combinations(shape: Array, axes: Array) -> Array:
    """Return the flat offset of each combination of indices along some axes of an array."""
    offsets, filled = np.zeros(shape[axes].prod(), np.int64), 1
    for axis in axes[::-1]:
        stride = shape[axis + 1 :].prod()
        for index in range(filled * (shape[axis] - 1)):
            offsets[filled + index] = offsets[index] + stride
        filled *= shape[axis]
    return offsets


@kernel
def _apply_addition(cells: Array, additions: Array) -> Array:
    """Return the product of the cells' middle axis with a matrix of zeros and ones."""
    made = np.zeros((len(cells), additions.shape[1], cells.shape[2]))
    for old, new in np.argwhere(additions):
        for row in range(len(cells)):
            for column in range(cells.shape[2]):
                made[row, new, column] += cells[row, old, column]
    return made


@kernel
def _product(
    large: Array,
    small: Array,
    batch: Array,
    summed: Array,
    blocks: Array,
    lanes: Array,
    small_batch: Array,
    small_summed: Array,
    columns: Array,
) -> Array:
    """Return the flat cells of the joined table. Logic leaves most cells 0, and those are skipped."""
    width = len(lanes)
    made, block = np.zeros((len(batch) * len(blocks) * len(columns), width)), np.empty((DEPTH, width))
    terms = np.empty(DEPTH, np.int64)
    for outer in range(len(batch) * len(blocks)):
        start, theirs = batch[outer // len(blocks)] + blocks[outer % len(blocks)], small_batch[outer // len(blocks)]
        term = 0
        while term < len(summed):
            count = 0
            while term < len(summed) and count < DEPTH:
                used, origin = False, start + summed[term]
                for lane in range(width):
                    cell = large[np.uint64(origin + lanes[lane])]
                    block[count, lane] = cell
                    used |= cell != 0
                terms[count] = theirs + small_summed[term]
                count, term = count + used, term + 1
            for column in range(len(columns) if count else 0):
                row = np.uint64(outer * len(columns) + column)
                for index in range(count):
                    weight = small[np.uint64(terms[index] + columns[column])]
                    if weight:
                        for lane in range(width):
                            made[row, lane] += weight * block[index, lane]
    return made.reshape(-1)
