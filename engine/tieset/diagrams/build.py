"""Builds a structure's decision diagram, one independent module at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from tieset.compiled import Array
from tieset.diagrams.diagram import Diagram
from tieset.diagrams.ite import Execution
from tieset.diagrams.orders import orders
from tieset.diagrams.program import Program
from tieset.diagrams.table import LEVEL, MOST_NODES, TERMINALS, TooLarge, compact, new_table
from tieset.logic.circuit import Kind, Node
from tieset.logic.modules import Module, with_more_modules
from tieset.logic.structure import Structure
from tieset.method import Progress, Refusal, ignore_progress

FIRST_BUDGET = 2**15
RACE_BUDGET = 2**23  # Past this only the order that has come furthest goes on, to bound the memory.


def build(structure: Structure, progress: Progress = ignore_progress, most_nodes: int = MOST_NODES) -> Diagram:
    """The structure's events must be independent."""
    nodes = [*structure.nodes, Node(Kind.OR, (structure.top,))]  # So that the top is a gate.
    nodes, modules = with_more_modules(nodes, 2 * len(structure.nodes)) if structure.top > 1 else (nodes, [])
    roots: dict[int, int] = {}
    blocks, leaves, first_nodes, first_levels = [TERMINALS], list[int](), [2], [0]
    for number in modules:
        try:
            winner = _race(_attempts(nodes, number, roots), progress, most_nodes)
        except TooLarge:
            raise Refusal(
                f"the decision diagram of these {len(structure.events):,} components passed the limit of "
                f"{most_nodes:,} nodes; use simulation for an estimate"
            ) from None
        root = np.array([winner.edges[winner.result >> 1] ^ winner.result & 1])
        blocks.append(compact(winner.table.used, root, 1, first_nodes[-1], len(leaves)))
        roots[number] = int(root[0])
        leaves += winner.leaves
        first_nodes.append(first_nodes[-1] + len(blocks[-1]))
        first_levels.append(len(leaves))
    return Diagram(
        nodes=np.concatenate(blocks),
        root=roots[modules[-1]] if modules else structure.top,
        event=np.array([-1 if leaf in roots else leaf - 1 for leaf in leaves], np.int64),
        inner=np.array([roots.get(leaf, 0) & ~1 for leaf in leaves], np.int64),
        first_levels=np.array(first_levels, np.int64),
        events=len(structure.events),
        coherent=structure.coherent,
    )


class _Attempt(Execution):
    def __init__(self, module: Module, program: Program) -> None:
        levels = len(module.leaves)
        variables = np.empty((2 + levels, 3), np.int32)
        variables[:2], variables[2:] = TERMINALS, (0, 0, 1)
        variables[2:, LEVEL] = np.arange(levels)
        super().__init__(new_table(variables, 8 + levels + len(program.rows), levels), program.rows)
        self.leaves, self.result = module.leaves, program.result


def _attempts(nodes: Sequence[Node], root: int, inner: dict[int, int]) -> Iterator[_Attempt]:
    graphs: dict[int, Array] = {}
    for module in orders(nodes, root, inner):
        yield _Attempt(module, Program(nodes, module, inner, graphs))


def _race(attempts: Iterator[_Attempt], progress: Progress, most_nodes: int) -> _Attempt:
    """The first attempt to finish, as a budget of nodes doubles. Most modules need only the first."""
    first = next(attempts)
    budget = min(max(FIRST_BUDGET, 4 * first.table.capacity), most_nodes)
    if first.finishes_within(budget):
        return first
    runners = [first, *attempts]
    del first
    while True:
        progress(f"building the decision diagram: up to {budget:,} nodes")
        runners.sort(key=lambda attempt: -attempt.done)
        del runners[len(runners) if budget <= RACE_BUDGET else 1 :]
        if winner := next((attempt for attempt in runners if attempt.finishes_within(budget)), None):
            return winner
        if budget >= most_nodes:
            raise TooLarge
        budget = min(2 * budget, most_nodes)
