"""Lays a system out in the flat arrays that the compiled loop works on."""

from typing import NamedTuple

import numpy as np

from tieset import Exponential, Fixed, LifeDistribution
from tieset.toolkit import DependentSystem, Kind, Node
from tieset_plugins.methods.arrays import Array

NO_LIFE, EXPONENTIAL, DRAWN = 0, 1, 2
COUNT, PARITY, ORDERED, NETWORK, BLOCK = range(5)
_RULES = {
    Kind.XOR: PARITY,
    Kind.PRIORITY_AND: ORDERED,
    Kind.NETWORK: NETWORK,
    Kind.STANDBY: BLOCK,
    Kind.LOAD_SHARING: BLOCK,
}


def _record(whole: str, real: str = "") -> np.dtype[np.void]:
    return np.dtype([*((name, np.int64) for name in whole.split()), *((name, float) for name in real.split())])


# ``next_mode`` links an item's failure modes in a ring. ``turn`` orders those that wait for a crew.
# A unit whose life is DRAWN fails at the age ``lifespan``, which is drawn before each history.
UNIT = _record(
    "life block next_mode is_switch repairable turn running served ageing",
    "chance lifespan dormant full interval age since",
)
# A node is true when ``total``, the weight of its true inputs, satisfies its rule.
GATE = _record("rule k first end first_parent end_parent block sink total value queued changed_at")
INPUT = _record("literal start end directed")
# ``switch`` is the event of a switch that wears out, and ``switch_event`` that of any switch. -1 is none.
BLOCKS = _record("node standby first end k switch switch_event", "miss changeover")
CHAIN = _record("event state")
STATE = _record("failed first end", "exit")
MOVE = _record("end", "rate")


class Layout(NamedTuple):
    """Event e is unit e and gate e + 1. The clocks are the units', then the blocks', then the chains'."""

    units: Array
    rates: Array  # [state of the environment, unit] is (failure rate, repair rate).
    gates: Array
    inputs: Array
    parents: Array  # Rows of (gate, what the child's turning true adds to its total).
    blocks: Array
    chains: Array
    states: Array
    moves: Array


def lay_out(system: DependentSystem) -> Layout:
    """Return the arrays of a system, as it is at the time 0."""
    units, rates = _units(system)
    gates, inputs, parents = _gates(system)
    blocks = np.zeros(len(system.blocks), BLOCKS)
    for index, block in enumerate(system.blocks):
        first, switch = gates["first"][block.node], -1 if block.switch is None else block.switch
        span, node = (first, first + len(block.members)), system.structure.nodes[block.node]
        blocks[index] = (
            block.node,
            block.standby,
            *span,
            block.k,
            switch,
            (node.inputs[-1] >> 1) - 1 if node.switched else -1,
            block.on_demand.failed,
            block.changeover_rate or 0,
        )
        gates["block"][block.node] = units["block"][list(block.members)] = index
        units["running"][list(block.members[block.k :])] = not block.standby
        if block.switch is not None:
            units["is_switch"][block.switch] = True
    return Layout(units, rates, gates, inputs, parents, blocks, *_chains(system))


def _units(system: DependentSystem) -> tuple[Array, Array]:
    count = len(system.structure.events)
    units, rates = np.zeros(count, UNIT), np.zeros((len(system.environment_states), count, 2))
    units["block"], units["running"], units["next_mode"] = -1, True, np.arange(count)
    units["turn"][list(system.by_priority)] = np.arange(len(system.by_priority))
    for events in system.items.values():
        units["next_mode"][events] = [*events[1:], events[0]]
    for event, component in system.components.items():
        unit = units[event]
        unit["dormant"], unit["repairable"] = component.standby_failure_rate, component.repairable
        rates[:, event] = [(both.failure_rate, both.repair_rate) for both in system.rates(event)]
        match component.life:
            case Fixed(failed):
                unit["chance"] = failed
            case LifeDistribution():
                unit["life"] = DRAWN
            case Exponential(test_interval=interval, full_load_failure_rate=full):
                unit["life"], unit["interval"], unit["full"] = EXPONENTIAL, interval or 0, full or 0
    return units, rates


def _gates(system: DependentSystem) -> tuple[Array, Array, Array]:
    nodes = system.structure.nodes
    gates, inputs = np.zeros(len(nodes), GATE), list[tuple[int, int, int, int]]()
    above: list[list[tuple[int, int]]] = [[] for _ in nodes]
    for number in range(len(system.structure.events) + 1, len(nodes)):
        node, gate = nodes[number], gates[number]
        gate["rule"], gate["first"] = _RULES.get(node.kind, COUNT), len(inputs)
        gate["k"] = {Kind.OR: 1, Kind.THRESHOLD: node.k}.get(node.kind, len(node.inputs))
        gate["sink"] = node.graph.sink if node.graph else 0
        inputs += [(literal, *ends) for literal, ends in zip(node.inputs, _ends(node), strict=True)]
        gate["end"] = len(inputs)
        for literal, weight in zip(node.inputs, node.weights or [1] * len(node.inputs), strict=True):
            above[literal >> 1].append((number, -weight if literal & 1 else weight))
            gate["total"] += weight * (literal & 1)
    gates["end_parent"] = np.cumsum([len(parents) for parents in above])
    gates["first_parent"][1:] = gates["end_parent"][:-1]
    flat = np.array([parent for parents in above for parent in parents], np.int64).reshape(-1, 2)
    return gates, np.array(inputs, INPUT), flat


def _ends(node: Node) -> list[tuple[int, int, int]]:
    """Return the start, the end and the direction of each input. A failing vertex is a link to itself."""
    if node.graph is None:
        return [(0, 0, 0)] * len(node.inputs)
    return [*node.graph.links, *((vertex, vertex, 0) for vertex in node.graph.failing)]


def _chains(system: DependentSystem) -> tuple[Array, Array, Array]:
    """Return the chains, their states and their moves. The environment is first, to keep its states' numbers."""
    chains, states, moves = [], list[tuple[bool, int, int, float]](), list[tuple[int, float]]()
    for model, event in system.markov_models:
        number = {name: len(states) + index for index, name in enumerate(model.states)}
        chains.append((-1 if event is None else event, number[model.initial]))
        exits: dict[str, list[tuple[int, float]]] = {name: [] for name in model.states}
        for move in model.transitions:
            exits[move.start].append((number[move.end], move.rate))
        for name, state in model.states.items():
            states.append((state.failed, len(moves), len(moves) + len(exits[name]), sum(r for _, r in exits[name])))
            moves += exits[name]
    return np.array(chains, CHAIN), np.array(states, STATE), np.array(moves, MOVE)
