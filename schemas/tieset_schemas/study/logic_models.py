"""Checks and builds trees, block diagrams, networks, lists of sets and Markov chains.

With faults, a builder still returns what it can, so that the remaining checks have something to look at.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import Any

import networkx as nx

from tieset.model.components import Component, Exponential
from tieset.model.lives import LifeDistribution, UnavailableLife
from tieset.model.models import Gate, Link, Markov, Network, Sets, State, Transition, Tree
from tieset.model.wording import some_of
from tieset_schemas.faults import Path, shown
from tieset_schemas.study.components import PLACEHOLDER
from tieset_schemas.study.findings import Data, Findings
from tieset_schemas.study.laws import distribution_titles

_ALLOWED = {
    "k": ("at_least", "k_of_n", "standby", "load_sharing"),
    "capacities": ("capacity",),
    "demand": ("capacity",),
    "switch": ("standby",),
    "changeover_rate": ("standby",),
}
_REQUIRED = {"at_least": ("k",), "k_of_n": ("k",), "capacity": ("capacities", "demand")}
_SIMPLE = ("and", "or", "series", "parallel", "nand", "nor")  # They take any inputs, and no other field.
_NOT_PARTS = ("event_tree", "event_sequence_diagram", "event_paths", "fmea")


class Names:
    """What a model may refer to. ``used`` gathers the components that some model does."""

    def __init__(self, components: Mapping[str, Component], data: Data, findings: Findings) -> None:
        self.components, self.findings = components, findings
        self.models: Mapping[str, Data | None] = data.get("models", {})
        self.grouped = {
            name for group in data.get("common_cause", {}).values() for name in (group or {}).get("members", ())
        }
        self.used: set[str] = set()
        self.has_nesting = False

    def check(self, path: Path, name: str | None, gates: Mapping[str, Any] | None = None) -> None:
        """A gate of the model itself comes first, then a component, then another model."""
        if name is None or (gates and name in gates):
            return
        if name in self.components:
            self.used.add(name)
            if name in self.models and name != path[1]:
                self.findings.fault(path, f"{shown(name)} is both a component and a model; rename one")
        elif name in self.models:
            self.check_model(path, name)
        else:
            self.findings.require(path, name, [*(gates or ()), *self.components, *self.models])

    def check_model(self, path: Path, name: str) -> None:
        self.has_nesting = True
        if self.findings.require(path, name, self.models, "model"):
            kind = (self.models[name] or {}).get("type")
            if kind in _NOT_PARTS:
                self.findings.fault(path, f"{shown(name)} is an {kind} model, which cannot be part of another")


def report_cycles(graph: "nx.DiGraph[str]", path: Path, what: str, findings: Findings) -> bool:
    if nx.is_directed_acyclic_graph(graph):
        return False
    for part in nx.strongly_connected_components(graph):
        first = min(part)
        if len(part) > 1 or graph.has_edge(first, first):
            back = next(name for name in graph.predecessors(first) if name in part)
            names = [shown(name) for name in (*nx.shortest_path(graph, first, back), first)]
            names[8:-2] = ["…"] if len(names) > 11 else names[8:-2]
            findings.faults.append(findings.at((*path, first), f"these {what} form a cycle: {' → '.join(names)}"))
    return True


def build_tree(data: Data, path: Path, names: Names) -> Tree:
    key = "blocks" if data["type"] == "block_diagram" else "gates"
    findings, given = names.findings, data.get(key, {})
    gates, below = {}, {}
    for name, gate in given.items():
        if name in names.components:
            findings.fault((*path, key, name), f"{shown(name)} is both a component and one of the {key}; rename one")
        gates[name] = _gate(gate or {}, (*path, key, name), data["type"], given, names)
        below[name] = [child for child in gates[name].inputs if child in given]
    users = Counter(chain.from_iterable(below.values()))
    unused = [name for name in given if name not in users]
    cyclic = _has_cycle(below, users, unused) and report_cycles(nx.DiGraph(below), (*path, key), key, findings)
    top = data.get("top", unused[0] if unused else "")
    if "top" in data:
        names.check((*path, "top"), top, given)
    elif len(unused) != 1 and not cyclic and _has_known_inputs(given, (*path, key), findings):
        cause = f"no other uses {some_of(unused)}" if unused else f"the model has no {key}"
        findings.fault((*path, "top"), f"the top must be given, because {cause}")
    if "top" in data and (idle := [name for name in unused if name != top]):
        findings.warn((*path, key, idle[0]), f"{some_of(idle)} is not under the top {shown(top)}, and has no effect.")
    return Tree(data["type"], top, gates)


def _has_known_inputs(gates: Data, path: Path, findings: Findings) -> bool:
    """Whether it is certain which gates are used. One that is named wrongly looks unused."""
    return not findings.is_broken(path) and all(findings.is_sound((*path, name, "inputs")) for name in gates)


def _has_cycle(below: Mapping[str, list[str]], users: Mapping[str, int], unused: list[str]) -> bool:
    """Peels gates off from the top. That takes a tenth of the time that building a networkx graph does."""
    waiting, peeled = dict(users), list(unused)
    for name in peeled:
        for child in below[name]:
            waiting[child] -= 1
            if not waiting[child]:
                peeled.append(child)
    return len(peeled) < len(below)


def _gate(data: Data, path: Path, model_type: str, gates: Mapping[str, Any], names: Names) -> Gate:
    kind, inputs = data.get("type", "or"), data.get("inputs", [])
    for index, child in enumerate(inputs):
        if child in names.components and child not in names.models:
            names.used.add(child)
        elif child not in gates:
            names.check((*path, "inputs", index), child, gates)
    if len(data) == 2 and data.get("type") in _SIMPLE and inputs and None not in inputs:
        return Gate(kind, tuple(inputs))
    names.check((*path, "switch"), data.get("switch"), gates)
    gate = Gate(
        kind,
        tuple(child for child in inputs if child is not None),
        data.get("k", 1),
        tuple(data.get("capacities", ())),
        data.get("demand", 0.0),
        data.get("switch"),
        data.get("changeover_rate"),
        data.get("description", ""),
    )
    if "type" in data and inputs and None not in inputs:
        _check_gate(gate, data, path, model_type, names.findings)
        if kind in ("standby", "load_sharing"):
            _check_members(gate, path, gates, names)
    return gate


def _check_gate(gate: Gate, data: Data, path: Path, model_type: str, findings: Findings) -> None:
    kind, inputs, name = gate.type, gate.inputs, shown(path[-1])
    for field in data.keys() & _ALLOWED.keys():
        if kind not in _ALLOWED[field]:
            findings.fault((*path, field), f"{name} is of type {kind}, which takes no {field}")
    for field in _REQUIRED.get(kind, ()):
        if field not in data:
            findings.fault((*path, field), f"{name} is of type {kind}, which needs {field}")
    # An unknown name with a space may be two names that lack a comma, and the count is then wrong too.
    is_counted = all(findings.is_sound((*path, "inputs", at)) for at, child in enumerate(inputs) if " " in child)
    if is_counted and gate.k > len(inputs):
        findings.fault((*path, "k"), f"{name} has k = {gate.k}, but only {len(inputs)} inputs")
    if kind == "not" and len(inputs) > 1:
        findings.fault((*path, "inputs"), f"{name} is a NOT gate, which takes one input")
    if kind == "priority_and" and model_type == "success_tree":
        findings.fault((*path, "type"), "a priority AND orders failures, so it belongs in a fault tree")
    if is_counted and "capacities" in data and len(gate.capacities) != len(inputs):
        findings.fault((*path, "capacities"), f"{name} has {len(inputs)} inputs, but {len(gate.capacities)} capacities")
    if len(set(inputs)) < len(inputs) and kind not in _SIMPLE:
        twice = shown(Counter(inputs).most_common(1)[0][0])
        if kind in ("standby", "load_sharing"):
            findings.fault((*path, "inputs"), f"{name} lists {twice} twice")
        findings.warn((*path, "inputs"), f"{name} lists {twice} more than once: it is one event, counted each time.")


def _check_members(gate: Gate, path: Path, gates: Mapping[str, Any], names: Names) -> None:
    findings = names.findings
    for index, member in enumerate(gate.inputs):
        component, place = names.components.get(member), (*path, "inputs", index)
        if component is PLACEHOLDER or (component is None and member not in gates and member not in names.models):
            continue
        life = component.life if component else None
        if isinstance(life, UnavailableLife):
            continue
        if gate.type == "standby" and isinstance(life, LifeDistribution) and life.recovers:
            findings.fault(place, f"{shown(member)} is in standby, so its law must not let it recover")
        elif gate.type == "standby" and not isinstance(life, Exponential | LifeDistribution):
            lives = " or ".join(["failure rate", *(f"{title} life" for title in distribution_titles())])
            findings.fault(place, f"{shown(member)} is in standby, so it must be a component with a {lives}")
        elif gate.type != "standby" and (not isinstance(life, Exponential) or life.full_load_failure_rate is None):
            findings.fault(
                place, f"{shown(member)} shares a load, so it needs a failure_rate and a full_load_failure_rate"
            )
        elif member in names.grouped or (component and component.mode_of):
            findings.fault(
                place, f"{shown(member)} has a common cause or exclusive modes, which a {gate.type} block cannot take"
            )
    if gate.switch is not None:
        if (
            gate.switch in gates
            or gate.switch in gate.inputs
            or gate.switch in names.grouped
            or gate.switch in names.models
        ):
            findings.fault((*path, "switch"), "the switch must be a component of its own, with no common cause")
        if gate.changeover_rate:
            findings.fault((*path, "switch"), "give a switch or a changeover_rate, not both")


def build_network(data: Data, path: Path, names: Names) -> Network:
    findings, links = names.findings, []
    graph: nx.DiGraph[str] = nx.DiGraph()
    for index, given in enumerate(data.get("links", [])):
        names.check((*path, "links", index, "component"), (given or {}).get("component"))
        if given and "start" in given and "end" in given:
            links.append(link := Link(**given))
            graph.add_edges_from([(link.start, link.end), *[(link.end, link.start)] * (not link.directed)])
            if link.start == link.end:
                findings.warn(
                    (*path, "links", index), f"The link starts and ends at {shown(link.end)}, so it has no effect."
                )
    nodes, source, sink = data.get("nodes", {}), data.get("source"), data.get("sink")
    for node, component in nodes.items():
        names.check((*path, "nodes", node), component)
    if links and not findings.is_broken((*path, "links")):
        for node in nodes:
            findings.require((*path, "nodes", node), node, graph, "node")
        ends_known = [findings.require((*path, end), data.get(end), graph, "node") for end in ("source", "sink")]
        if all(ends_known):
            _check_reach(graph, data["source"], data["sink"], path, findings)
    return Network(source or "", sink or "", tuple(links), {node: name for node, name in nodes.items() if name})


def _check_reach(graph: "nx.DiGraph[str]", source: str, sink: str, path: Path, findings: Findings) -> None:
    reached = nx.descendants(graph, source)
    if source == sink or sink not in reached:
        cause = (
            "is also the source" if source == sink else f"cannot be reached from {shown(source)}, even when all works"
        )
        findings.fault((*path, "sink"), f"the sink {shown(sink)} {cause}")
        return
    useful = reached & nx.ancestors(graph, sink)
    inner = (node for node in graph if node not in (source, sink))
    if idle := [node for node in inner if node not in useful or len(set(nx.all_neighbors(graph, node))) < 2]:
        findings.warn((*path, "links"), f"No path from source to sink passes {some_of(idle)}. Is a node misspelt?")


def build_sets(data: Data, path: Path, names: Names) -> Sets:
    sets = [members or [] for members in data.get("sets", [])]
    for row, members in enumerate(sets):
        for index, name in enumerate(members):
            names.check((*path, "sets", row, index), name)
    return Sets(data["type"], tuple(tuple(name for name in members if name) for members in sets))


def build_markov(data: Data, path: Path, findings: Findings) -> Markov:
    """The environment lists no states: they are those that its transitions name."""
    moves = [(index, move) for index, move in enumerate(data.get("transitions", [])) if move and len(move) == 3]
    if path == ("environment",):
        named = (move.get(end) for move in data.get("transitions", []) if move for end in ("start", "end"))
        states = {name: State(False) for name in named if name}
    else:
        given = {name: state or {} for name, state in data.get("states", {}).items()}
        states = {name: State(state.get("failed", False), state.get("capacity")) for name, state in given.items()}
    for index, move in moves:
        findings.require((*path, "transitions", index, "from"), move["start"], states, "state")
        findings.require((*path, "transitions", index, "to"), move["end"], states, "state")
        if move["start"] == move["end"]:
            findings.warn((*path, "transitions", index), "A transition from a state to itself has no effect.")
    markov = Markov(data.get("initial", ""), states, tuple(Transition(**move) for _, move in moves))
    if findings.require((*path, "initial"), data.get("initial"), states, "state") and not findings.is_broken(path):
        graph: nx.DiGraph[str] = nx.DiGraph((move.start, move.end) for move in markov.transitions if move.rate)
        graph.add_node(markov.initial)
        reached = nx.descendants(graph, markov.initial) | {markov.initial}
        if idle := [name for name in states if name not in reached]:
            findings.warn((*path, "initial"), f"No transitions lead from the initial state to {some_of(idle)}.")
    if len({state.capacity is None for state in states.values()}) > 1:
        findings.fault((*path, "states"), "give every state a capacity, or none")
    return markov
