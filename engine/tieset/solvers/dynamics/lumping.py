"""Merges the states of a plant that have the same future, and estimates how many states are left."""

import math
from collections import Counter
from collections.abc import Iterator

from tieset.model.components import Exponential, Fixed
from tieset.solvers.dynamics.moves import Order, State, bits
from tieset.solvers.dynamics.plant import Plant
from tieset.solvers.dynamics.symmetry import Part, alike_parts
from tieset.solvers.logic.circuit import Kind, reachable

_LARGEST_ESTIMATE = 10**18
_MOST_QUEUED = 60


class Lumping:
    """Maps each state to the one that stands for all those with its future.

    Of parts that are alike, the failed ones become the first listed. A priority AND that can never become true
    has all its own components failed, since they no longer matter.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self.classes = plant, alike_parts(plant)
        self.ordered = list(_ordered_for_good(plant))
        self._masks = [bits([event for part in parts for event in part]) for parts in self.classes]

    def __bool__(self) -> bool:
        return bool(self.classes or self.ordered)

    @property
    def merged_events(self) -> set[int]:
        """The events whose states may be merged with those of others."""
        return {e for parts in self.classes for part in parts for e in part}.union(*(own for _, own in self.ordered))

    def representative(self, state: State) -> State:
        """Return the state that stands for all those with the same future as this one."""
        for parts, mask in zip(self.classes, self._masks, strict=True):
            if (state[0] | state[1].running) & mask:
                state = self._sorted(state, parts)
        failed, history = state
        for index, own in self.ordered:
            if len(history.orders[index].true) > history.orders[index].in_order:
                every = tuple(range(len(self.plant.structure.nodes[self.plant.ordered_gates[index]].inputs)))
                orders = (*history.orders[:index], Order(0, every), *history.orders[index + 1 :])
                failed, history = failed | bits(own), history._replace(orders=orders)
        return failed, history

    def _sorted(self, state: State, parts: list[Part]) -> State:
        """Return the state with some alike parts exchanged, so that the failed ones come first."""
        failed, history = state
        crews = self.plant.policy.repair_crews or 0
        waits = {event: place for place, event in enumerate(history.queue[crews:], 1)}

        def condition(part: Part) -> list[tuple[int, int, int]]:
            return [(~failed >> event & 1, waits.get(event, 0), ~history.running >> event & 1) for event in part]

        moved = {
            old: new
            for source, target in zip(sorted(parts, key=condition), parts, strict=True)
            if source is not target
            for old, new in zip(source, target, strict=True)
        }
        if not moved:
            return state

        def renamed(mask: int) -> int:
            return mask & ~bits(list(moved)) | bits([new for old, new in moved.items() if mask >> old & 1])

        queue = [moved.get(event, event) for event in history.queue]
        served = (*sorted(queue[:crews]), *queue[crews:])
        return renamed(failed), history._replace(running=renamed(history.running), queue=served)


def _ordered_for_good(plant: Plant) -> Iterator[tuple[int, list[int]]]:
    """Yield each priority AND whose inputs never turn false again and serve nothing else, with its events."""
    structure, events = plant.structure, len(plant.structure.events)
    for index, gate in enumerate(plant.ordered_gates):
        inside = set(reachable(structure.nodes, structure.nodes[gate].inputs))
        gates = [structure.nodes[number] for number in inside if number > events]
        users = [node.inputs for number, node in enumerate(structure.nodes) if number != gate and number not in inside]
        users += [block.inputs for block in structure.capacity_blocks]
        asked = {literal >> 1 for inputs in users for literal in inputs}
        units = [plant.units.get(number - 1) for number in inside if number <= events]
        if (
            inside.isdisjoint({*asked, structure.top >> 1})
            and all(node.kind in (Kind.AND, Kind.OR, Kind.THRESHOLD) for node in gates)
            and not any(literal & 1 for node in (*gates, structure.nodes[gate]) for literal in node.inputs)
            and all(unit and not unit.repairable and unit.mode_of is None for unit in units)
        ):
            yield index, [number - 1 for number in inside if number <= events]


def fewest_states(plant: Plant, lumping: Lumping | None = None) -> int:
    """Return a lower bound on the number of states, from the items that can fail whatever else has happened."""
    members = {member for block in plant.blocks for member in block.members}
    merged = lumping.merged_events if lumping else set()

    def is_free(event: int) -> bool:
        life = plant.units[event].life
        if isinstance(life, Fixed):
            return life.failed > 0 and life.working > 0
        return not plant.policy.stop_when_failed and event not in members and plant.rates(event)[0].failure_rate > 0

    free = [events for events in plant.items.values() if any(map(is_free, events))]
    counted = {events[0] for events in free} & merged
    for_good = {event for _, own in (lumping.ordered if lumping else ()) for event in own}
    # Each number of failures among the parts of an outermost class is a state of its own.
    counts = []
    for parts in reversed(lumping.classes) if lumping else ():
        events = {event for part in parts for event in part} & counted - for_good
        counts.append(len(events) + 1)
        counted -= events
    by_failures = 2 ** sum(events[0] not in merged for events in free) * math.prod(counts)
    return max(by_failures, _fewest_queues(plant, [events[0] for events in free if len(events) == 1], lumping))


def _fewest_queues(plant: Plant, free: list[int], lumping: Lumping | None) -> int:
    """Return a lower bound on the number of queues, first come first served, that these components can form."""
    if not plant.policy.repair_crews or plant.policy.repair_order != "first_come":
        return 1
    kinds = {event: event for event in free if plant.units[event].repairable}
    for parts in lumping.classes if lumping else ():  # All the components of a class count as one kind.
        joined = {kinds[event] for part in parts for event in part if event in kinds}
        kinds = {event: min(joined) if kind in joined else kind for event, kind in kinds.items()}
    queues = [1]  # By their length.
    for size in Counter(list(kinds.values())[:_MOST_QUEUED]).values():
        longer = [0] * (len(queues) + size)
        for length, count in enumerate(queues):
            for more in range(size + 1):
                longer[length + more] += count * math.comb(length + more, more)
        queues = longer
    # The order of those who are being repaired does not matter.
    crews = plant.policy.repair_crews
    return max(sum(count // math.factorial(min(crews, length)) for length, count in enumerate(queues)), 1)


def likely_states(plant: Plant, lumping: Lumping | None = None) -> int:
    """Return an estimate of the number of states, which seldom errs low."""
    ways = {events[0]: 1 + len(events) for events in plant.items.values()}
    for event, unit in plant.units.items():
        if isinstance(unit.life, Fixed) and unit.certain is not None:
            ways[event] = 1
    for block in plant.blocks:
        if block.standby and any(plant.units[member].repairable for member in block.members):
            ways[block.members[0]] *= len(block.members)
    total = math.prod(len(model.states) for model, _ in plant.models)
    total *= math.prod(len(plant.structure.nodes[gate].inputs) for gate in plant.ordered_gates)
    kinds = {event: event for event, unit in plant.units.items() if isinstance(unit.life, Exponential)}
    for parts in lumping.classes if lumping else ():
        each = math.prod(ways.pop(event, 1) for event in parts[-1])
        for part in parts[:-1]:
            for event in part:
                ways.pop(event, None)
        ways[parts[0][0]] = math.comb(each + len(parts) - 1, len(parts))
        if len(parts[0]) == 1:
            kinds |= {event: parts[0][0] for (event,) in parts}
    for index, own in lumping.ordered if lumping else ():
        if len(own) == len(plant.structure.nodes[plant.ordered_gates[index]].inputs):
            ways |= dict.fromkeys(own, 1) | {own[0]: 2}
    if plant.policy.repair_crews and plant.policy.repair_order == "first_come":
        queued = [kind for event, kind in kinds.items() if plant.units[event].repairable]
        total *= _orders_of(queued, plant.policy.repair_crews)
    return min(total * math.prod(ways.values()), _LARGEST_ESTIMATE)


def _orders_of(kinds: list[int], crews: int) -> int:
    """Return about how many times the queue for crews multiplies the states."""
    sizes = [kinds.count(kind) for kind in set(kinds)] if len(kinds) <= 1000 else [1] * len(kinds)
    if len(sizes) > 20:
        return _LARGEST_ESTIMATE
    orders = math.factorial(len(kinds)) // math.prod(map(math.factorial, sizes))
    return max(3 * orders // math.factorial(min(crews, len(sizes))) // math.prod(size + 1 for size in sizes), 1)
