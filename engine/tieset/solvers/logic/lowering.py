"""Turns each kind of logic model into the one structure function that the methods work on."""

import math
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction

import networkx as nx

from tieset.model.common_cause import Group
from tieset.model.components import Fixed, House
from tieset.model.models import Gate, Markov, Network, Sets, SingleEvent, Tree
from tieset.model.study import Study
from tieset.solvers.logic.circuit import FALSE, TRUE, Circuit, Kind, Node, reachable
from tieset.solvers.logic.network import disconnected
from tieset.solvers.logic.structure import CapacityBlock, Event, Structure, extract

CAPACITY_DIGITS = 12


def lower(study: Study, model: str, fold: tuple[float, ...] = ()) -> Structure:
    """Return a model's structure function. Its events include those on which the top turns out not to depend."""
    lowering = Lowering(study, fold)
    top = lowering.model(model)
    for name in study.components_of(model):  # With the other failure modes of its items.
        lowering.named(name)
    kept = [*lowering.events, *lowering.blocks]
    return extract(lowering.circuit.nodes, top, lowering.events, lowering.labels, kept, lowering.capacity_blocks)


class Lowering:
    """Lowers models of one study into one circuit, in which a name used twice is the same event.

    A component whose fixed probability is in ``fold``, which may hold 0 and 1, becomes a constant. That is
    right for the probability only: cut sets and importance must still know such components.
    """

    def __init__(self, study: Study, fold: tuple[float, ...] = ()) -> None:
        self.study, self.fold = study, fold
        self._causes: dict[str, list[Event]] = {}
        for title, group in study.common_cause.items():
            for members, share in group.causes():
                name = members[0] if len(members) == 1 else f"{title}[{', '.join(members)}]"
                for member in members:
                    self._causes.setdefault(member, []).append(Event(name, members[0], share, members))
        self.circuit = Circuit()
        self.events: dict[int, Event] = {}
        self.labels: dict[int, str] = {}
        self.capacity_blocks: list[CapacityBlock] = []
        self.blocks: list[int] = []  # They set their members' rates even where the top does not use them.
        self._events: dict[Hashable, int] = {}
        self._models: dict[str, int] = {}

    def structure(self, top: int, with_other_modes: bool = False) -> Structure:
        """Return the part of the circuit under a literal, with every block, and perhaps all its items' modes."""
        kept = list(self.blocks)
        for number in reachable(self.circuit.nodes, [top, *(2 * block for block in kept)]) if with_other_modes else ():
            if number in self.events and (owner := self.events[number].owner):
                modes = self.study.modes.get(self.study.components[owner].mode_of, ())
                kept += [self.named(mode) >> 1 for mode in modes]
        return extract(self.circuit.nodes, top, self.events, self.labels, kept)

    def branch(self, key: Hashable, name: str, probability: float) -> int:
        """Return the literal of an event with a fixed chance. The same key gives the same event."""
        return self._event((Fixed, key), Event(name, chance=Fixed.from_probability(probability)))

    def model(self, name: str) -> int:
        """Return the literal that is true when a model is failed."""
        parts: nx.DiGraph[str] = nx.DiGraph()
        parts.add_node(name)
        pending = [] if name in self._models else [name]
        while pending:
            user = pending.pop()
            for used in self.study.form_of(user).uses():
                if used not in self.study.components and used not in self._models:
                    if used not in parts:
                        pending.append(used)
                    parts.add_edge(user, used)
        for part in nx.dfs_postorder_nodes(parts, name):
            if part not in self._models:
                self._models[part] = self._labelled(self._lower_model(part), part)
        return self._models[name]

    def _lower_model(self, name: str) -> int:
        match self.study.form_of(name):
            case Tree() as tree:
                return self._tree(tree)
            case Network() as network:
                return network_literal(self.circuit, network, self.named)
            case Sets("cut_sets", sets):
                return self.circuit.any_of([self.circuit.all_of(map(self.named, cut)) for cut in sets])
            case Sets("path_sets", sets):
                return self.circuit.all_of([self.circuit.any_of(map(self.named, path)) for path in sets])
            case Markov():
                return self._event((Markov, name), Event(name))
            case SingleEvent(probability):
                return self.branch((SingleEvent, name), name, probability)
        raise TypeError(f"{name} cannot be part of a logic model")

    def named(self, name: str) -> int:
        """Return the literal of a component, or of a model that is already lowered."""
        if name not in self.study.components:
            return self._models[name]
        component = self.study.components[name]
        if isinstance(component.life, House):
            return TRUE if component.life.failed else FALSE
        if name in self._causes:
            causes = [self._event((Group, event.name), event) for event in self._causes[name]]
            return self._labelled(self.circuit.any_of(causes), f"{name} (any cause)")
        if self.fold and (certain := component.certain) is not None and certain in self.fold:
            return certain
        return self._events.get(name) or self._event(name, Event(name, owner=name))

    def _event(self, key: Hashable, event: Event) -> int:
        if key not in self._events:
            self._events[key] = self.circuit.new_event()
            self.events[self._events[key] >> 1] = event
        return self._events[key]

    def _labelled(self, literal: int, name: str) -> int:
        if literal > 1 and not literal & 1:
            self.labels.setdefault(literal >> 1, name)
        return literal

    def _tree(self, tree: Tree) -> int:
        if tree.top not in tree.gates:
            return self.named(tree.top)
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_node(tree.top)
        graph.add_edges_from(
            (name, child) for name, gate in tree.gates.items() for child in gate.inputs if child in tree.gates
        )
        failed: dict[str, int] = {}
        for name in nx.dfs_postorder_nodes(graph, tree.top):
            gate = tree.gates[name]
            inputs = [failed[child] if child in tree.gates else self.named(child) for child in gate.names()]
            if tree.type == "fault_tree":
                literal = self._fault_gate(gate, inputs)
            else:
                literal = self._success_gate(name, gate, inputs)
            failed[name] = self._labelled(literal, name)
        return failed[tree.top]

    def _fault_gate(self, gate: Gate, inputs: list[int]) -> int:
        match gate.type:
            case "and" | "nand":
                return self.circuit.all_of(inputs) ^ (gate.type == "nand")
            case "or" | "nor" | "not":
                return self.circuit.any_of(inputs) ^ (gate.type != "or")
            case "at_least":
                return self.circuit.at_least(gate.k, inputs)
            case "xor":
                return self.circuit.odd(inputs)
            case "priority_and":
                if FALSE in inputs or len(inputs) == 1 or set(inputs) == {TRUE}:
                    return self.circuit.all_of(inputs)
                return self.circuit.add(Node(Kind.PRIORITY_AND, tuple(inputs)))
        raise ValueError(f"a fault tree has no {gate.type} gate")

    def _success_gate(self, name: str, gate: Gate, inputs: list[int]) -> int:
        """Return the dual of a gate over working inputs, which is true when the gate is false."""
        match gate.type:
            case "and" | "series" | "nand":
                return self.circuit.any_of(inputs) ^ (gate.type == "nand")
            case "or" | "parallel" | "nor" | "not":
                return self.circuit.all_of(inputs) ^ (gate.type in ("nor", "not"))
            case "at_least" | "k_of_n":
                return self.circuit.at_least(len(inputs) - gate.k + 1, inputs)
            case "xor":
                return self.circuit.odd([literal ^ 1 for literal in inputs]) ^ 1
            case "capacity":
                self.capacity_blocks.append(CapacityBlock(name, tuple(inputs), gate.capacities))
                weights, needed = whole_capacities(gate.capacities, gate.demand)
                return self.circuit.at_least(sum(weights) - needed + 1, inputs, weights)
            case "standby" | "load_sharing":
                kind = Kind.STANDBY if gate.type == "standby" else Kind.LOAD_SHARING
                switched = gate.switch is not None
                node = Node(kind, tuple(inputs), gate.k, (), None, switched, gate.changeover_rate)
                literal = self.circuit.add(node)
                self.blocks.append(literal >> 1)
                return literal
        raise ValueError(f"success logic has no {gate.type} gate")


def network_literal(circuit: Circuit, network: Network, named: Callable[[str], int]) -> int:
    """Return the literal that is true when a network is failed. ``named`` gives that of a component."""
    number = {network.source: 0, network.sink: 1}
    links = [
        (
            number.setdefault(link.start, len(number)),
            number.setdefault(link.end, len(number)),
            link.directed,
            FALSE if link.component is None else named(link.component),
        )
        for link in network.links
    ]
    failing = {number[node]: named(component) for node, component in network.nodes.items()}
    return disconnected(circuit, links, failing, sink=1, renumber=True)


def whole_capacities(capacities: Sequence[float], demand: float) -> tuple[list[int], int]:
    """Return capacities and a demand as whole numbers. They are compared to 12 digits, so three thirds make one.

    >>> whole_capacities([75, 25], 75)
    ([3, 1], 3)
    >>> whole_capacities([1 / 3, 1 / 3, 1 / 3], 1)
    ([1, 1, 1], 3)
    """
    unit = Fraction(10) ** (math.floor(math.log10(demand)) - CAPACITY_DIGITS)
    exact = [Fraction(repr(min(capacity, demand))) / unit for capacity in capacities]
    weights = [math.ceil(share) for share in exact]
    common = math.gcd(*weights) or 1
    needed = math.floor(Fraction(repr(demand)) / unit)
    return [weight // common for weight in weights], math.ceil(Fraction(needed, common))
