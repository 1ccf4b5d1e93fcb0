"""A structure function: a circuit over named basic events, whose top is true when the system is failed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from tieset.contracts.method import Refusal
from tieset.model.common_cause import part_of
from tieset.model.components import Component, Fixed
from tieset.model.study import Study
from tieset.solvers.logic.circuit import DYNAMIC, RATE_SETTING, Kind, Node, reachable
from tieset.solvers.logic.evaluation import evaluate
from tieset.solvers.logic.modules import walk_module, with_more_modules


class Source(Enum):
    """Where in the study an event's name is found."""

    COMPONENT = auto()
    MARKOV_MODEL = auto()


class Share(NamedTuple):
    """A cause that accounts for a fraction of a component's failures."""

    component: str
    fraction: float
    members: tuple[str, ...]  # All that it fails.


class Event(NamedTuple):
    """A basic event. It may also be a branch of an event tree, or a dependent block solved on its own."""

    name: str
    source: "Source | Share | Fixed | Structure"

    @property
    def owner(self) -> str | None:
        """The component whose data the event has."""
        if isinstance(self.source, Share):
            return self.source.component
        return self.name if self.source is Source.COMPONENT else None

    @property
    def share(self) -> float | None:
        """The fraction of its owner's failures, if the event is one of the causes in a common-cause group."""
        return self.source.fraction if isinstance(self.source, Share) else None

    @property
    def block(self) -> "Structure | None":
        """The logic inside, if the event is a standby, load-sharing or priority-AND gate that is solved alone."""
        return self.source if isinstance(self.source, Structure) else None

    def component(self, study: Study) -> Component | None:
        if isinstance(self.source, Share):
            return part_of(study.components[self.source.component], self.source.fraction)
        if isinstance(self.source, Fixed):
            return Component(self.source)
        return study.components[self.name] if self.source is Source.COMPONENT else None


class Meter(NamedTuple):
    """What a capacity block delivers: the capacities of the inputs that are not failed."""

    name: str
    inputs: tuple[int, ...]
    capacities: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Structure:
    """Event ``i`` is node ``i + 1``. ``labels`` gives the user's names of gates, by node."""

    nodes: Sequence[Node]
    top: int
    events: Sequence[Event]
    labels: Mapping[int, str] = field(default_factory=dict)
    meters: Sequence[Meter] = ()

    @cached_property
    def names(self) -> list[str]:
        return [event.name for event in self.events]

    @cached_property
    def coherent(self) -> bool:
        """Whether the form of the logic shows that no failure can make the system work."""
        if self.top < 2:
            return True
        signs = [0] * len(self.nodes)  # Bit 0: used as it is. Bit 1: used negated.
        signs[self.top >> 1] = 1 << (self.top & 1)
        for number in range(self.top >> 1, len(self.events), -1):
            node, sign = self.nodes[number], signs[number]
            if sign and node.kind is Kind.XOR:
                return False
            for literal in node.inputs:
                signs[literal >> 1] |= (0, 2, 1, 3)[sign] if literal & 1 else sign
        return all(sign < 2 for sign in signs[1 : len(self.events) + 1])

    def used_nodes(self) -> list[int]:
        """Return the numbers of the events and gates that the top depends on, inputs first."""
        return reachable(self.nodes, [self.top])

    def evaluate(self, failed: Sequence[int], cases: int = 1) -> int:
        """Return the cases in which the system is failed, from those in which each event is. Case i is bit i."""
        if len(failed) != len(self.events):
            raise ValueError(f"failed must have a value for each of the {len(self.events):,} events")
        if any(node.kind in DYNAMIC for node in self.nodes):
            raise Refusal("the state of a standby, load-sharing or priority-AND gate depends on its history")
        everywhere = (1 << cases) - 1
        top = evaluate(self.nodes, failed, everywhere)[self.top >> 1]
        return top ^ everywhere if self.top & 1 else top

    def modules(self) -> tuple[list[Node], list[tuple[list[int], list[int]]]]:
        """Return the nodes of equal logic, and its parts that share nothing with the rest, inner ones first.

        A part is its leaves, which are events and inner parts, and its gates, inputs first and its root last. The nodes
        keep their numbers, and gates are added at the end to group inputs that nothing else uses.
        """
        nodes, roots = with_more_modules(self.nodes, self.top)
        known = set(roots)
        return nodes, [walk_module(nodes, root, known) for root in roots]

    def with_independent_events(self) -> "Structure":
        """The same function, with each standby, load-sharing or priority-AND gate as one basic event."""
        if not any(node.kind in DYNAMIC for node in self.nodes):
            return self
        used = reachable(self.nodes, [self.top])
        blocks = [number for number, node in enumerate(self.nodes) if node.kind in RATE_SETTING]
        users: dict[int, list[int]] = {}
        for number in {*used, *blocks}:
            for literal in self.nodes[number].inputs:
                users.setdefault(literal >> 1, []).append(number)
        events = dict(enumerate(self.events, 1))
        nodes, absorbed = list(self.nodes), set[int]()
        for number in reversed(used):
            if self.nodes[number].kind in DYNAMIC and number not in absorbed:
                inside = set(reachable(self.nodes, [2 * number]))
                self._require_private(number, inside, users)
                absorbed |= inside
                block = extract(self.nodes, 2 * number, events, self.labels)
                events[number], nodes[number] = Event(self.labels[number], block), Node(Kind.EVENT)
        for number in set(blocks).difference(used):
            inside = set(reachable(self.nodes, [2 * number]))
            self._require_private(number, inside, users)
            absorbed |= inside
        spare = [number for number in range(1, len(self.events) + 1) if number not in absorbed]
        return extract(nodes, self.top, events, self.labels, also=spare)

    def _require_private(self, block: int, inside: set[int], users: Mapping[int, list[int]]) -> None:
        for number in sorted(inside - {block}):
            if number == self.top >> 1 or not inside.issuperset(users[number]):
                name = self.names[number - 1] if number <= len(self.events) else self.labels.get(number)
                raise Refusal(
                    f'"{name}" is used both inside and outside "{self.labels[block]}", whose members depend '
                    "on each other, so the events are not independent",
                    instead=["state_space", "simulation"],
                )


def extract(
    nodes: Sequence[Node],
    top: int,
    events: Mapping[int, Event],
    labels: Mapping[int, str],
    also: Iterable[int] = (),
    meters: Sequence[Meter] = (),
) -> Structure:
    """The part of a circuit under ``top`` and the meters, plus the nodes numbered in ``also``."""
    metered = [literal for meter in meters for literal in meter.inputs]
    used = reachable(nodes, [top, *metered, *(2 * number for number in also)])
    leaves = [number for number in used if nodes[number].kind is Kind.EVENT]
    gates = [number for number in used if nodes[number].kind is not Kind.EVENT]
    position = {old: 2 * new for new, old in enumerate([0, *leaves, *gates])}

    def moved(literals: Iterable[int]) -> tuple[int, ...]:
        return tuple([position[literal >> 1] | literal & 1 for literal in literals])

    return Structure(
        nodes=[
            nodes[0],
            *(Node(Kind.EVENT, (), index) for index in range(len(leaves))),
            *(Node(nodes[old].kind, moved(nodes[old].inputs), *nodes[old][2:]) for old in gates),
        ],
        top=moved([top])[0],
        events=[events[old] for old in leaves],
        labels={position[old] >> 1: labels[old] for old in gates if old in labels},
        meters=[meter._replace(inputs=moved(meter.inputs)) for meter in meters],
    )
