"""Writes the if-then-else program that builds one module's diagram in a given order of variables."""

from collections.abc import Mapping, Sequence

import numpy as np

from tieset.solvers.compiled import Array
from tieset.solvers.diagrams.frontier import sweep
from tieset.solvers.diagrams.layers import threshold_rows
from tieset.solvers.logic.circuit import Kind, Node
from tieset.solvers.logic.modules import Module


class Program:
    """The rows of if-then-else that build a module, and ``result``, the operand that holds its root.

    Register ``2 + level`` is the variable of ``module.leaves[level]``. ``inner`` gives the root edges of the modules
    built so far. The variable of such a module stands for the even edge, so that every variable is false when all
    components work. ``graphs`` has each network's rows.
    """

    def __init__(
        self, nodes: Sequence[Node], module: Module, inner: Mapping[int, int], graphs: Mapping[int, Array]
    ) -> None:
        self._blocks: list[Array] = []
        self._pending: list[int] = []
        self._next = 2 * (2 + len(module.leaves))
        operand, first_level = {0: 0}, {0: 0}
        for level, leaf in enumerate(module.leaves):
            edge = inner.get(leaf, 2)
            operand[leaf], first_level[leaf] = edge if edge < 2 else 2 * (2 + level) | edge & 1, level
        for number in module.gates:
            node = nodes[number]
            inputs = [operand[literal >> 1] ^ literal & 1 for literal in node.inputs]
            levels = [first_level[literal >> 1] for literal in node.inputs]
            first_level[number] = min(levels)
            if node.graph is None:
                operand[number] = self._gate(node, inputs, sorted(range(len(inputs)), key=levels.__getitem__))
            else:
                operand[number] = self._graph(graphs[number], [inputs[s.input] for s in sweep(node.graph)])
        self.result = operand[module.gates[-1]]
        self._flush()
        self.rows = self._blocks[0] if len(self._blocks) == 1 else np.concatenate(self._blocks)

    def _gate(self, node: Node, inputs: list[int], order: list[int]) -> int:
        """Write the rows of a gate, whose inputs lie from top to bottom in ``order``. Return its operand."""
        if node.kind is Kind.THRESHOLD:
            rows = threshold_rows(node.k, tuple(node.weights[index] for index in order))
            return self._graph(rows, [inputs[index] for index in order])
        result = inputs[order.pop()]
        for index in reversed(order):  # From the bottom up, so that each step walks only the new input.
            if node.kind is Kind.AND:
                self._pending += (inputs[index], result, 0)
            else:
                self._pending += (inputs[index], 1 if node.kind is Kind.OR else result ^ 1, result)
            result, self._next = self._next, self._next + 2
        return result

    def _graph(self, rows: Array, inputs: list[int]) -> int:
        """Write rows that ``layers`` made, on the given inputs. Return the operand of the last."""
        if self._pending:
            self._flush()
        block = np.where(rows < 2, rows, self._next + 2 * (rows - 2))
        block[:, 0] = np.array(inputs, np.int32)[rows[:, 0]]
        self._blocks.append(block)
        self._next += 2 * len(rows)
        return self._next - 2

    def _flush(self) -> None:
        self._blocks.append(np.array(self._pending, np.int32).reshape(-1, 3))
        self._pending = []
