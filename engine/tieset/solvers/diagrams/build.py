"""Builds a structure's decision diagram, one independent module at a time.

Most modules are easy as they stand. A hard one is rewritten, and then tried from several orders in a race.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tieset.contracts.method import Progress, Refusal, ignore_progress
from tieset.solvers.compiled import Array
from tieset.solvers.diagrams.attempt import Attempt
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.frontier import network_layers, sweep
from tieset.solvers.diagrams.layers import joined, reduced
from tieset.solvers.diagrams.orders import orders
from tieset.solvers.diagrams.program import Program
from tieset.solvers.diagrams.race import Race
from tieset.solvers.diagrams.table import MOST_NODES, TERMINALS, TooLarge
from tieset.solvers.logic.circuit import Graph, Kind, Node
from tieset.solvers.logic.modules import Module, with_more_modules
from tieset.solvers.logic.rewriting import alone, rewritten
from tieset.solvers.logic.structure import Structure

EASY_STEPS = 2**16


class Scope(NamedTuple):
    """A circuit being built. A leaf in ``roots`` is a module with that root edge. Any other leaf has an event."""

    nodes: Sequence[Node]
    events: Sequence[int]  # Of node 1, node 2 and so on.
    roots: dict[int, int]


def build(structure: Structure, progress: Progress = ignore_progress, most_nodes: int = MOST_NODES) -> Diagram:
    """The structure's events must be independent."""
    return Builder(structure, progress, most_nodes).built()


class Builder:
    def __init__(self, structure: Structure, progress: Progress, most_nodes: int) -> None:
        self.structure, self.progress, self.most_nodes = structure, progress, most_nodes
        self._blocks, self._size = [TERMINALS], 2
        self._event, self._inner, self._first_levels = list[int](), list[int](), [0]

    def built(self) -> Diagram:
        scope = Scope(self.structure.nodes, range(len(self.structure.events)), {})
        return self.diagram(self._add(scope, self.structure.top, rewrite=True))

    def diagram(self, root: int) -> Diagram:
        """Of the modules built so far."""
        event, inner, first_levels = (
            np.array(column, np.int64) for column in (self._event, self._inner, self._first_levels)
        )
        nodes, structure = np.concatenate(self._blocks), self.structure
        return Diagram(nodes, root, event, inner, first_levels, len(structure.events), structure.coherent)

    def settle(self, scope: Scope, module: Module, race: Race) -> int:
        """The root edge of a hard module."""
        if (winner := race.winner(math.inf)) is None:
            raise Refusal(
                f"the decision diagram of these {len(self.structure.events):,} components passed its limit of "
                f"{self.most_nodes:,} nodes or of memory",
                instead=["bdd"],
            )
        return self.keep(scope, winner)

    def allows(self, work: int) -> bool:
        """Whether the sweep of a network may go on after this much work."""
        return work <= self.most_nodes

    def graphs(self, scope: Scope, module: Module) -> dict[int, Array]:
        """The rows of each network in a module. May be TooLarge."""
        networks = {gate: graph for gate in module.gates if (graph := scope.nodes[gate].graph)}
        return {gate: joined(network_layers(graph, self.allows)) for gate, graph in networks.items()}

    def keep(self, scope: Scope, attempt: Attempt) -> int:
        return self._keep(scope, attempt.leaves, *attempt.diagram(self._size, len(self._event)))

    def _keep(self, scope: Scope, leaves: list[int], block: Array, root: int) -> int:
        self._append(block, [-1 if leaf in scope.roots else scope.events[leaf - 1] for leaf in leaves])
        self._inner += [scope.roots.get(leaf, 0) & ~1 for leaf in leaves]
        return root

    def stand_in(self, event: int) -> int:
        """The root edge of a module that is just one event."""
        self._append(np.array([[len(self._event), 0, 1]], np.int32), [event])
        self._inner.append(0)
        return 2 * (self._size - 1)

    def _append(self, block: Array, events: list[int]) -> None:
        self._blocks.append(block)
        self._size += len(block)
        self._event += events
        self._first_levels.append(len(self._event))

    def _add(self, scope: Scope, top: int, rewrite: bool) -> int:
        if top < 2:
            return top
        nodes, modules = with_more_modules(
            [*scope.nodes, Node(Kind.OR, (top,))], 2 * len(scope.nodes)
        )  # A gate on top.
        scope = scope._replace(nodes=nodes)
        for number in modules:
            scope.roots[number] = self._module(scope, number, rewrite)
        return scope.roots[modules[-1]]

    def _module(self, scope: Scope, number: int, rewrite: bool) -> int:
        node = scope.nodes[number]
        if node.kind in (Kind.AND, Kind.OR) and (root := self._junction(scope, node)) is not None:
            return root
        walks, graphs = orders(scope.nodes, number, scope.roots), dict[int, Array]()
        module = next(walks)

        def attempt(walk: Module, sifts: bool) -> Attempt:
            return Attempt(walk.leaves, Program(scope.nodes, walk, scope.roots, graphs), self.most_nodes, sifts)

        try:
            if graph := plain_network(scope.nodes, module):
                return self._network(scope, module, graph)
            graphs = self.graphs(scope, module)
            attempts = [attempt(module, sifts=not rewrite)]
            attempts[0].advance(EASY_STEPS + 8 * attempts[0].rows)
            if attempts[0].finished:
                return self.keep(scope, attempts[0])
            if graphs or not rewrite:
                attempts += [attempt(walk, sifts=True) for walk in walks]
        except (TooLarge, MemoryError):
            attempts, rewrite = [], False
        if graphs or not rewrite:
            return self.settle(scope, module, Race(attempts, self.progress))
        logic, leaves = rewritten(alone(scope.nodes, module)), module.leaves
        events = [-1 if leaf in scope.roots else scope.events[leaf - 1] for leaf in leaves]
        roots = {index: scope.roots[leaf] for index, leaf in enumerate(leaves, 1) if leaf in scope.roots}
        return self._add(Scope(logic.nodes, events, roots), logic.top, rewrite=False)

    def _junction(self, scope: Scope, gate: Node) -> int | None:
        """The commonest module needs no table: an AND or OR of variables is a chain of nodes."""
        leaves, dual = [literal >> 1 for literal in gate.inputs], int(gate.kind is Kind.AND)
        edges = [scope.roots.get(leaf, 2 if 0 < leaf <= len(scope.events) else 0) for leaf in leaves]
        if min(edges) < 2:
            return None
        rows, root = list[tuple[int, int, int]](), 0
        for place in reversed(range(len(leaves))):
            low, high = (1, root) if (gate.inputs[place] ^ edges[place] ^ dual) & 1 else (root, 1)
            rows.append((len(self._event) + place, low & ~1, high ^ low & 1))
            root = 2 * (self._size + len(rows) - 1) | low & 1
        return self._keep(scope, leaves, np.array(rows, np.int32), root ^ dual)

    def _network(self, scope: Scope, module: Module, graph: Graph) -> int:
        """Its layers are its diagram, once equal states are merged."""
        variable = {0: 0}
        for level, leaf in enumerate(module.leaves):
            edge = scope.roots.get(leaf, 2)
            variable[leaf] = edge if edge < 2 else 2 * (1 + level) | edge & 1
        asked = [scope.nodes[module.gates[0]].inputs[step.input] for step in sweep(graph)]
        inputs = [variable[literal >> 1] ^ literal & 1 for literal in asked]
        block, root = reduced(network_layers(graph, self.allows), inputs, self._size, len(self._event))
        return self._keep(scope, module.leaves, block, root)


def plain_network(nodes: Sequence[Node], module: Module) -> Graph | None:
    """The graph, if the module is one network in which no input is used twice."""
    node = nodes[module.gates[-1]]
    once = len(module.gates) == 1 and sum(literal > 1 for literal in node.inputs) == len(module.leaves)
    return node.graph if once else None
