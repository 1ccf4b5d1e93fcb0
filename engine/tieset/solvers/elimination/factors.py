"""Writes logic as small tables, whose product, summed over every label but the top, is the top's distribution.

A label is a variable of the tables, and is of one of two kinds. A node that several gates read has a *signal*, for its
truth. A gate has a *tally*, for what some of its inputs add up to. In a table that holds the gate's output the tally is
of the inputs outside that table, and in any other table it is of those inside. Tallies combine in any grouping, so a
wide gate costs a plan no more than a narrow one, and nothing is ever subtracted.
"""

from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array
from tieset.solvers.logic.circuit import Kind, Node
from tieset.solvers.logic.rewriting import Logic

TOP = 0  # The signal of the result. Node n has the signal 2n and the tally 2n + 1.


class Factor(NamedTuple):
    """A table with an axis of ``cells`` for each label.

    ``outputs`` are the tallies of the gates whose output it holds.
    """

    labels: tuple[int, ...]
    cells: Array
    outputs: frozenset[int] = frozenset()


def is_tally(label: int) -> bool:
    return label & 1 == 1


def tally_size(node: Node) -> int:
    """Return how many values a gate's tally can have."""
    return node.k + 1 if node.kind is Kind.THRESHOLD else 2


def addition_table(node: Node) -> Array:
    """Return an array that is 1 at [x, y, z] where a gate's tallies x and y add up to z."""
    values = np.arange(tally_size(node))
    total = values[:, None] + values
    return np.eye(len(values))[total % 2 if node.kind is Kind.XOR else np.minimum(total, values[-1])]


def factors_of(logic: Logic, true: Array, false: Array) -> list[Factor]:
    """Return the factors of some logic, whose top must be a gate.

    Variable ``i + 1`` has the probabilities ``true[i]`` and ``false[i]``.
    """
    nodes, gates = logic.nodes, logic.gates
    uses = logic.uses(gates)

    def source(number: int) -> Factor:
        """Return the factor that defines a node. Its last axis is the node's truth."""
        if number <= logic.leaves:
            return Factor((2 * number,), np.array([false[number - 1], true[number - 1]]))
        output = np.eye(2)[[0] * (tally_size(nodes[number]) - 1) + [1]]
        return Factor((2 * number + 1, 2 * number), output, frozenset([2 * number + 1]))

    top = source(logic.top >> 1)
    factors = [Factor((top.labels[0], TOP), top.cells[:, ::-1] if logic.top & 1 else top.cells, top.outputs)]
    factors += [source(number) for number, count in uses.items() if count > 1]
    for gate in gates:
        node, one_hot = nodes[gate], np.eye(tally_size(nodes[gate]))
        for literal, weight in zip(node.inputs, node.weights or [1] * len(node.inputs), strict=True):
            added = min(weight, len(one_hot) - 1)
            wire = one_hot[[added, 0] if literal & 1 else [0, added]]
            if uses[literal >> 1] > 1:
                factors.append(Factor((literal & ~1, 2 * gate + 1), wire))
            else:
                own = source(literal >> 1)
                factors.append(Factor((*own.labels[:-1], 2 * gate + 1), own.cells @ wire, own.outputs))
    return factors
