"""Eliminates a whole structure, one independent module at a time."""

from collections.abc import Sequence

import numpy as np

from tieset.contracts.method import Progress
from tieset.solvers.compiled import Array
from tieset.solvers.elimination.solve import eliminate_variables
from tieset.solvers.logic.circuit import Kind, Node
from tieset.solvers.logic.modules import walk_module, with_more_modules
from tieset.solvers.logic.rewriting import alone, rewritten

FEWEST_REWRITTEN = 8  # Gates.


def by_modules(
    nodes: Sequence[Node], top: int, chances: Array, deadline: float, progress: Progress, rewrite: bool = True
) -> tuple[float, float]:
    """Return the probabilities that the literal ``top`` is true and false.

    Row ``i`` of ``chances`` has those of node ``i + 1``.
    """
    if top < 2:
        return float(top), 1.0 - top
    nodes, modules = with_more_modules([*nodes, Node(Kind.OR, (top,))], 2 * len(nodes))
    known: dict[int, tuple[float, float]] = dict(enumerate(map(tuple, chances.tolist()), 1))
    for number in modules:
        module = walk_module(nodes, number, known)
        logic, own = alone(nodes, module), np.array([known[leaf] for leaf in module.leaves])
        if rewrite and len(module.gates) >= FEWEST_REWRITTEN:
            logic = rewritten(logic)
            known[number] = by_modules(logic.nodes, logic.top, own, deadline, progress, rewrite=False)
        else:
            known[number] = eliminate_variables(logic, own[:, 0], own[:, 1], deadline, progress)
    return known[modules[-1]]
