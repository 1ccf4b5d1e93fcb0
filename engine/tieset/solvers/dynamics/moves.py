"""The states of a plant with constant rates, and the transitions out of each."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from tieset.model.components import Fixed
from tieset.solvers.dynamics.plant import Block, Plant
from tieset.solvers.logic.evaluation import evaluate


class Order(NamedTuple):
    """A priority AND's true inputs, and how many of its first inputs are true and became so from left to right.

    Any other true input must turn false before the gate can be true, so the order among those does not matter.
    """

    in_order: int
    true: tuple[int, ...]


class History(NamedTuple):
    """What a state holds besides its failures."""

    running: int  # A bit for each standby member that is in service.
    queue: tuple[int, ...]  # First come, first served: the failed events, those under repair first.
    orders: tuple[Order, ...]  # For each priority AND.
    positions: tuple[int, ...]  # The state of each Markov model.


State = tuple[int, History]  # With a bit for each failed event.


def bits(events: tuple[int, ...] | list[int]) -> int:
    """Return the integer that has a bit set for each event."""
    return sum(1 << event for event in events)


def _load(block: Block, working: int) -> float:
    """Return the load on each working member of a block, from 0 with all working to 1 at full load."""
    size = len(block.members)
    if block.k == size and working == block.k:
        return 0.0
    if working <= block.k:
        return 1.0
    return (size - working) * block.k / (working * (size - block.k))


class Moves:
    """The rules by which a plant moves from one state to the next."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.policy = plant, plant.policy
        self.standby = [block for block in plant.blocks if block.standby]
        self.block_of = {member: block for block in plant.blocks for member in block.members}
        self.in_block = {block.node: bits(block.members) for block in plant.blocks}
        item = {event: bits(events) for events in plant.items.values() for event in events}
        rates = {event: plant.rates(event) for event in plant.by_priority}
        self.failures = [
            [(event, item[event], rates[event][state].failure_rate) for event in rates]
            for state in range(len(plant.weather))
        ]
        self.repairs = [
            {event: rates[event][state].repair_rate for event in rates if plant.units[event].repairable}
            for state in range(len(plant.weather))
        ]
        self.queues = self.policy.repair_crews is not None and self.policy.repair_order == "first_come"
        self.is_memoryless = not (self.standby or self.queues or plant.ordered_gates)
        self.exits: list[list[list[tuple[int, float, bool]]]] = []
        for model, _ in plant.models:
            number = {name: index for index, name in enumerate(model.states)}
            self.exits.append([[] for _ in number])
            for move in model.transitions:
                end = (number[move.end], move.rate, model.states[move.end].failed)
                self.exits[-1][number[move.start]].append(end)
        self._inputs = lru_cache(maxsize=2**16)(self._true_inputs)

    def starts(self) -> Iterator[tuple[State, float]]:
        """Yield each initial state with its chance. Components with a fixed probability are drawn here."""
        plant, draws = self.plant, []
        for events in plant.items.values():
            lives = {event: life for event in events if isinstance(life := plant.units[event].life, Fixed)}
            if lives:
                first, *others = lives.values()
                none = math.fsum([first.working, *(-life.failed for life in others)])
                options = [(0, none), *((1 << event, life.failed) for event, life in lives.items())]
                draws.append([option for option in options if option[1] > 0])
        down = bits([e for model, e in plant.models if e is not None and model.states[model.initial].failed])
        history = History(
            running=sum(bits(block.members[: block.k]) for block in self.standby),
            queue=(),
            orders=(Order(0, ()),) * len(plant.ordered_gates),
            positions=tuple(list(model.states).index(model.initial) for model, _ in plant.models),
        )
        for drawn in itertools.product(*draws):
            failed = down + sum(bit for bit, _ in drawn)
            yield self._in_order(failed, history), math.prod(chance for _, chance in drawn)

    def out_of(self, state: State, system_failed: bool) -> Iterator[tuple[State, float]]:
        """Yield each state that can follow this one, with the rate of moving there."""
        failed, history = state
        weather = history.positions[0] if len(self.failures) > 1 else 0
        if not (system_failed and self.policy.stop_when_failed):
            for event, item, rate in self.failures[weather]:
                if not failed & item:
                    if event in self.block_of:
                        rate = self._member_rate(event, rate, state)
                    if rate and self.is_memoryless:
                        yield (failed | 1 << event, history), rate
                    elif rate:
                        yield from self._after_failure(event, rate, state)
        repairs = self.repairs[weather]
        waiting = history.queue if self.queues else [event for event in repairs if failed >> event & 1]
        for event in waiting[: self.policy.repair_crews]:
            if repairs[event]:
                after = (failed ^ 1 << event, history) if self.is_memoryless else self._after_repair(event, state)
                yield after, repairs[event]
        for block in self.standby:
            if block.changeover_rate and (spare := self._wanted_spare(block, failed, history.running)):
                running = history.running | spare
                yield self._in_order(failed, history._replace(running=running)), block.changeover_rate
        for index, (_, modelled) in enumerate(self.plant.models):
            for end, rate, is_failed in self.exits[index][history.positions[index]]:
                now = failed if modelled is None else failed & ~(1 << modelled) | is_failed << modelled
                positions = (*history.positions[:index], end, *history.positions[index + 1 :])
                if rate:
                    yield self._in_order(now, history._replace(positions=positions)), rate

    def history_gates(self, failed: int, history: History) -> dict[int, int]:
        """Return, by node, whether each block and priority AND is failed."""
        gates = {}
        for block in self.plant.blocks:
            working = (history.running if block.standby else ~failed) & self.in_block[block.node]
            gates[block.node] = int(working.bit_count() < block.k)
        for gate, order in zip(self.plant.ordered_gates, history.orders, strict=True):
            gates[gate] = int(order.in_order == len(self.plant.structure.nodes[gate].inputs))
        return gates

    def _member_rate(self, event: int, rate: float, state: State) -> float:
        block, unit = self.block_of[event], self.plant.units[event]
        if block.standby:
            return rate if state[1].running >> event & 1 else unit.standby_failure_rate
        load = _load(block, (~state[0] & self.in_block[block.node]).bit_count())
        return (1 - load) * rate + load * float(getattr(unit.life, "full_load_failure_rate", 0.0))

    def _wanted_spare(self, block: Block, failed: int, running: int) -> int:
        """Return the bit of the member to put in service, or 0 unless the block is short and has one."""
        if (running & self.in_block[block.node]).bit_count() >= block.k:
            return 0
        return next((1 << member for member in block.members if not (failed | running) >> member & 1), 0)

    def _after_failure(self, event: int, rate: float, state: State) -> Iterator[tuple[State, float]]:
        failed, history = state[0] | 1 << event, state[1]
        if self.queues and event in self.repairs[0]:
            history = history._replace(queue=self._served((*history.queue, event)))
        outcomes = [(history.running & ~(1 << event), rate)]
        if history.running >> event & 1:
            block, running = self.block_of[event], outcomes[0][0]
            stuck = block.changeover_rate or (block.switch is not None and failed >> block.switch & 1)
            if not stuck and (spare := self._wanted_spare(block, failed, running)):
                outcomes = [(running | spare, rate * block.on_demand.working), (running, rate * block.on_demand.failed)]
        for running, share in outcomes:
            if share:
                yield self._in_order(failed, history._replace(running=running)), share

    def _after_repair(self, event: int, state: State) -> State:
        failed, history = state[0] ^ 1 << event, state[1]
        running = history.running
        for block in self.standby:
            short = (running & self.in_block[block.node]).bit_count() < block.k
            if short and event in block.members and not block.changeover_rate:
                running |= 1 << event
            while event == block.switch and (spare := self._wanted_spare(block, failed, running)):
                running |= spare
        queue = self._served(tuple(other for other in history.queue if other != event))
        return self._in_order(failed, history._replace(running=running, queue=queue))

    def _served(self, queue: tuple[int, ...]) -> tuple[int, ...]:
        """Return the queue with those under repair sorted, since their order no longer matters."""
        crews = self.policy.repair_crews or 0
        return (*sorted(queue[:crews]), *queue[crews:])

    def _in_order(self, failed: int, history: History) -> State:
        """Return the state with its priority ANDs brought up to date, inner ones first."""
        for index, gate in enumerate(self.plant.ordered_gates):
            true = self._inputs(gate, failed, tuple(self.history_gates(failed, history).items()))
            old = history.orders[index]
            in_order = next((at for at in range(old.in_order) if at not in true), old.in_order)
            while in_order in true and in_order not in old.true:
                in_order += 1
            order = Order(in_order, tuple(true))
            history = history._replace(orders=(*history.orders[:index], order, *history.orders[index + 1 :]))
        return failed, history

    def _true_inputs(self, gate: int, failed: int, gates: tuple[tuple[int, int], ...]) -> list[int]:
        structure = self.plant.structure
        events = [failed >> event & 1 for event in range(len(structure.events))]
        values = evaluate(structure.nodes[:gate], events, 1, dict(gates))
        return [at for at, literal in enumerate(structure.nodes[gate].inputs) if values[literal >> 1] ^ literal & 1]
