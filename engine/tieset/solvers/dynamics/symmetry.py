"""Finds the parts of a plant that are alike, so that a Markov chain can count them and not tell them apart.

Two parts are alike when exchanging them changes neither the logic nor any rate. States that differ only by such
exchanges have the same future, and merging them is exact: it is the ordinary lumpability of Kemeny and Snell,
"Finite Markov Chains" (1960). A part is a component, or a gate with the components that only it uses.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import groupby

from tieset.model.components import Exponential
from tieset.solvers.dynamics.plant import Plant
from tieset.solvers.logic.circuit import Kind

MOST_PART_EVENTS = 64
Part = tuple[int, ...]  # Its events, in an order that corresponds between parts that are alike.
Use = tuple[int, Hashable]  # A gate or a capacity block that uses a node, and all that matters about how it does.


def alike_parts(plant: Plant) -> list[list[Part]]:
    """Return each class of two or more parts that are alike, inner classes first."""
    nodes, events, uses = plant.structure.nodes, len(plant.structure.events), _uses(plant)
    shapes: dict[Hashable, int] = {}
    shape, parts = [-1], list[Part]([()])
    classes: dict[Hashable, list[Part]] = {}
    for number in range(1, len(nodes)):
        node = nodes[number]
        key: Hashable = number  # Like no other.
        part: Part = ()
        if number <= events:
            key, part = _data_of(plant, number - 1) or number, (number - 1,)
        elif node.kind not in (Kind.PRIORITY_AND, Kind.NETWORK):
            inputs = [
                (how, shape[child] if len(uses[child]) == 1 else -1 - child, child)
                for child, how in _inputs(plant, number)
            ]
            if node.kind is not Kind.STANDBY:
                inputs.sort()
            own = [parts[child] for _, kind, child in inputs if kind >= 0]
            if sum(map(len, own)) <= MOST_PART_EVENTS:
                key = (node.kind, node.k, node.switched, node.changeover_rate, *(one[:2] for one in inputs))
                part = tuple(event for inner in own for event in inner)
        shape.append(shapes.setdefault(key, len(shapes)))
        parts.append(part)
        if part:
            classes.setdefault((shape[-1], *uses[number]), []).append(part)
    return [run for alike in classes.values() if len(alike) > 1 for run in _in_turn(plant, alike) if len(run) > 1]


def _data_of(plant: Plant, event: int) -> Hashable | None:
    """Return all that decides how a component behaves, or None if it is never counted with others."""
    unit = plant.units.get(event)
    if unit is None or unit.mode_of is not None or not isinstance(unit.life, Exponential):
        return None
    return repr(replace(unit, description="", undeveloped=False, uncertainty=None))


def _inputs(plant: Plant, number: int) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Yield each input node of a gate, with its sign, its weight, and its place where that matters."""
    node = plant.structure.nodes[number]
    if node.kind is Kind.STANDBY:
        places = [0] * len(node.members) + [1]  # The switch is last. The order of spares is left to _in_turn.
    elif node.kind in (Kind.PRIORITY_AND, Kind.NETWORK):
        places = list(range(len(node.inputs)))
    else:
        places = [0] * len(node.inputs)
    for literal, weight, place in zip(node.inputs, node.weights or [1] * len(node.inputs), places, strict=False):
        yield literal >> 1, (literal & 1, weight, place)


def _uses(plant: Plant) -> list[list[Use]]:
    """Return, for each node, every place where it is used."""
    structure = plant.structure
    uses: list[list[Use]] = [[] for _ in structure.nodes]
    uses[0] = [(0, "constant")] * 2
    uses[structure.top >> 1].append((0, "top"))
    for number in range(len(structure.events) + 1, len(structure.nodes)):
        for child, how in _inputs(plant, number):
            uses[child].append((number, how))
    for index, block in enumerate(structure.capacity_blocks, 1):
        for literal, capacity in zip(block.inputs, block.capacities, strict=True):
            uses[literal >> 1].append((-index, (literal & 1, capacity)))
    return uses


def _in_turn(plant: Plant, alike: list[Part]) -> list[list[Part]]:
    """Split a class where its components are taken in a set order: as spares, or by crews that go by priority.

    Single components are then alike only if no other stands between them. Larger parts that need crews never are.
    """
    orders = [block.members for block in plant.blocks if block.standby] if len(alike[0]) == 1 else []
    if plant.policy.repair_crews is not None and plant.policy.repair_order == "priority":
        orders.append(tuple(event for event in plant.by_priority if plant.units[event].repairable))
        if len(alike[0]) > 1 and not set(alike[0]).isdisjoint(orders[-1]):
            return []
    events = {part[0] for part in alike}
    for order in orders if len(alike[0]) == 1 else ():
        runs: list[list[Part]] = [
            [(event,) for event in run] for is_alike, run in groupby(order, events.__contains__) if is_alike
        ]
        if len(runs) > 1 and sum(map(len, runs)) == len(alike):
            return [piece for run in runs for piece in _in_turn(plant, run)]
    return [alike]
