"""Evaluates a structure function for many states at once. Each bit of a Python integer is one state."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import and_, or_, xor

import numpy as np
from numpy.typing import NDArray

from tieset.solvers.logic.circuit import Graph, Kind, Node


def evaluate(
    nodes: Sequence[Node], failed: Sequence[int], everywhere: int = 1, given: Mapping[int, int] | None = None
) -> list[int]:
    """Return, for each node, the states in which it is true, from those in which each event is failed.

    A gate that depends on history has its states in ``given``.
    """
    values = [0, *failed]
    for node in nodes[len(values) :]:
        if given and len(values) in given:
            values.append(given[len(values)])
            continue
        inputs = [values[lit >> 1] ^ everywhere if lit & 1 else values[lit >> 1] for lit in node.inputs]
        if node.kind is Kind.THRESHOLD:
            values.append(_threshold(node, inputs, everywhere))
        elif node.graph is not None:
            values.append(_disconnected(node.graph, inputs, everywhere))
        else:
            values.append(reduce({Kind.AND: and_, Kind.OR: or_, Kind.XOR: xor}[node.kind], inputs))
    return values


def _threshold(node: Node, inputs: list[int], everywhere: int) -> int:
    totals = {0: everywhere}
    for weight, true in zip(node.weights, inputs, strict=True):
        after: dict[int, int] = {}
        for total, states in totals.items():
            for reached, where in ((total, states & ~true), (min(total + weight, node.k), states & true)):
                if where:
                    after[reached] = after.get(reached, 0) | where
        totals = after
    return totals.get(node.k, 0)


def _disconnected(graph: Graph, inputs: list[int], everywhere: int) -> int:
    down = dict(zip(graph.failing, inputs[len(graph.links) :], strict=True))
    arcs: dict[int, list[tuple[int, int]]] = {}
    for (start, end, directed), failed in zip(graph.links, inputs, strict=False):
        for one, other in [(start, end)] if directed else [(start, end), (end, start)]:
            arcs.setdefault(one, []).append((other, everywhere & ~(failed | down.get(other, 0))))
    reached, pending = {0: everywhere}, {0: None}
    while pending:
        start = next(iter(pending))
        del pending[start]
        for end, usable in arcs.get(start, ()):
            if gained := reached[start] & usable & ~reached.get(end, 0):
                reached[end] = reached.get(end, 0) | gained
                pending[end] = None
    return everywhere ^ reached.get(graph.sink, 0)


def as_flags(numbers: Sequence[int], width: int) -> NDArray[np.bool_]:
    """Return the bits of some integers, with a row for each integer and a column for each bit.

    >>> as_flags([0b110], 3).tolist()
    [[False, True, True]]
    """
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(number.to_bytes(size, "little") for number in numbers), np.uint8)
    return np.unpackbits(packed.reshape(len(numbers), size), 1, width, "little").astype(bool)


def as_states(flags: NDArray[np.bool_]) -> list[int]:
    """Return an integer for each row of bits. This is the inverse of ``as_flags``."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(flags, 1, "little")]
