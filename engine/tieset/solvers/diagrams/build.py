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
from tieset.solvers.diagrams.layers import layer_rows, reduce_layers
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
    """Return the binary decision diagram of a structure, whose events must be independent."""
    return Builder(structure, progress, most_nodes).build()


class Builder:
    """Collects the diagrams of a structure's modules, inner ones first, into one array of nodes."""

    def __init__(self, structure: Structure, progress: Progress, most_nodes: int) -> None:
        self.structure, self.progress, self.most_nodes = structure, progress, most_nodes
        self._blocks, self._size = [TERMINALS], 2
        self._event, self._inner, self._first_levels = list[int](), list[int](), [0]

    def build(self) -> Diagram:
        scope = Scope(self.structure.nodes, range(len(self.structure.events)), {})
        return self.diagram(self._add_modules(scope, self.structure.top, rewrite=True))

    def diagram(self, root: int) -> Diagram:
        """Return the diagram of the modules that are built so far."""
        event, inner, first_levels = (
            np.array(column, np.int64) for column in (self._event, self._inner, self._first_levels)
        )
        nodes, structure = np.concatenate(self._blocks), self.structure
        return Diagram(nodes, root, event, inner, first_levels, len(structure.events), structure.coherent)

    def solve_hard_module(self, scope: Scope, module: Module, race: Race) -> int:
        """Run the race for a hard module to its end, and return the module's root edge."""
        if (winner := race.winner(math.inf)) is None:
            raise Refusal(
                f"the decision diagram of these {len(self.structure.events):,} components passed its limit of "
                f"{self.most_nodes:,} nodes or of memory",
                instead=["bdd"],
            )
        return self.add_attempt(scope, winner)

    def allows(self, work: int) -> bool:
        """Return whether the sweep of a network may go on after this much work."""
        return work <= self.most_nodes

    def network_rows(self, scope: Scope, module: Module) -> dict[int, Array]:
        """Return the program rows of each network in a module. Raise TooLarge if one has too many."""
        networks = {gate: graph for gate in module.gates if (graph := scope.nodes[gate].graph)}
        return {gate: layer_rows(network_layers(graph, self.allows)) for gate, graph in networks.items()}

    def add_attempt(self, scope: Scope, attempt: Attempt) -> int:
        """Add the diagram of a finished attempt, and return its root edge."""
        return self._add_block(scope, attempt.leaves, *attempt.diagram(self._size, len(self._event)))

    def _add_block(self, scope: Scope, leaves: list[int], block: Array, root: int) -> int:
        self._append(block, [-1 if leaf in scope.roots else scope.events[leaf - 1] for leaf in leaves])
        self._inner += [scope.roots.get(leaf, 0) & ~1 for leaf in leaves]
        return root

    def add_placeholder(self, event: int) -> int:
        """Add a module that is just one event, and return its root edge."""
        self._append(np.array([[len(self._event), 0, 1]], np.int32), [event])
        self._inner.append(0)
        return 2 * (self._size - 1)

    def _append(self, block: Array, events: list[int]) -> None:
        self._blocks.append(block)
        self._size += len(block)
        self._event += events
        self._first_levels.append(len(self._event))

    def _add_modules(self, scope: Scope, top: int, rewrite: bool) -> int:
        """Add every module under the literal ``top``, and return the root edge of the outermost."""
        if top < 2:
            return top
        with_top_gate = [*scope.nodes, Node(Kind.OR, (top,))]
        nodes, modules = with_more_modules(with_top_gate, 2 * len(scope.nodes))
        scope = scope._replace(nodes=nodes)
        for number in modules:
            scope.roots[number] = self._add_module(scope, number, rewrite)
        return scope.roots[modules[-1]]

    def _add_module(self, scope: Scope, number: int, rewrite: bool) -> int:
        """Add one module by the cheapest way that finishes, and return its root edge."""
        node = scope.nodes[number]
        if node.kind in (Kind.AND, Kind.OR) and (root := self._and_or_chain(scope, node)) is not None:
            return root
        walks, graphs = orders(scope.nodes, number, scope.roots), dict[int, Array]()
        module = next(walks)

        def attempt(walk: Module, sifts: bool) -> Attempt:
            return Attempt(walk.leaves, Program(scope.nodes, walk, scope.roots, graphs), self.most_nodes, sifts)

        try:
            if graph := plain_network(scope.nodes, module):
                return self._add_network(scope, module, graph)
            graphs = self.network_rows(scope, module)
            attempts = [attempt(module, sifts=not rewrite)]
            attempts[0].advance(EASY_STEPS + 8 * attempts[0].rows)
            if attempts[0].finished:
                return self.add_attempt(scope, attempts[0])
            if graphs or not rewrite:
                attempts += [attempt(walk, sifts=True) for walk in walks]
        except (TooLarge, MemoryError):
            attempts, rewrite = [], False
        if graphs or not rewrite:
            return self.solve_hard_module(scope, module, Race(attempts, self.progress))
        logic, leaves = rewritten(alone(scope.nodes, module)), module.leaves
        events = [-1 if leaf in scope.roots else scope.events[leaf - 1] for leaf in leaves]
        roots = {index: scope.roots[leaf] for index, leaf in enumerate(leaves, 1) if leaf in scope.roots}
        return self._add_modules(Scope(logic.nodes, events, roots), logic.top, rewrite=False)

    def _and_or_chain(self, scope: Scope, gate: Node) -> int | None:
        """Add an AND or OR of variables as a chain of nodes, which needs no table. Return None for any other inputs."""
        leaves, dual = [literal >> 1 for literal in gate.inputs], int(gate.kind is Kind.AND)
        edges = [scope.roots.get(leaf, 2 if 0 < leaf <= len(scope.events) else 0) for leaf in leaves]
        if min(edges) < 2:
            return None
        rows, root = list[tuple[int, int, int]](), 0
        for place in reversed(range(len(leaves))):
            low, high = (1, root) if (gate.inputs[place] ^ edges[place] ^ dual) & 1 else (root, 1)
            rows.append((len(self._event) + place, low & ~1, high ^ low & 1))
            root = 2 * (self._size + len(rows) - 1) | low & 1
        return self._add_block(scope, leaves, np.array(rows, np.int32), root ^ dual)

    def _add_network(self, scope: Scope, module: Module, graph: Graph) -> int:
        """Add a network whose inputs all differ. Its layers are its diagram, once equal states are merged."""
        variable = {0: 0}
        for level, leaf in enumerate(module.leaves):
            edge = scope.roots.get(leaf, 2)
            variable[leaf] = edge if edge < 2 else 2 * (1 + level) | edge & 1
        tested = [scope.nodes[module.gates[0]].inputs[step.input] for step in sweep(graph)]
        inputs = [variable[literal >> 1] ^ literal & 1 for literal in tested]
        block, root = reduce_layers(network_layers(graph, self.allows), inputs, self._size, len(self._event))
        return self._add_block(scope, module.leaves, block, root)


def plain_network(nodes: Sequence[Node], module: Module) -> Graph | None:
    """Return the module's graph if the module is one network in which no input is used twice."""
    node = nodes[module.gates[-1]]
    once = len(module.gates) == 1 and sum(literal > 1 for literal in node.inputs) == len(module.leaves)
    return node.graph if once else None
