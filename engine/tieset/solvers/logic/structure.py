"""A structure function: a circuit over named basic events, whose top is true when the system is failed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from tieset.contracts.method import Refusal
from tieset.model.common_cause import part_of
from tieset.model.components import Component, Fixed
from tieset.model.study import Study
from tieset.solvers.logic.circuit import DYNAMIC, RATE_SETTING, Kind, Node, reachable
from tieset.solvers.logic.evaluation import evaluate
from tieset.solvers.logic.modules import walk_module, with_more_modules


class Event(NamedTuple):
    """A basic event: a component, a common cause, a block that is solved alone, a fixed chance or a Markov model.

    ``owner`` is the component whose data it has. In a common-cause group, ``share`` is its fraction of the owner's
    failures, and ``members`` are all the components that it fails. ``block`` is the logic inside a standby,
    load-sharing or priority-AND gate. ``chance`` is that of an event which is no component, such as a branch of an
    event tree. With none of these, the event is the Markov model of its name.
    """

    name: str
    owner: str | None = None
    share: float | None = None
    members: tuple[str, ...] = ()
    block: "Structure | None" = None
    chance: Fixed | None = None


def component_of(event: Event, study: Study) -> Component | None:
    """Return the data of an event as a component, or None if it is a block or a Markov model."""
    if event.owner is None:
        return None if event.chance is None else Component(event.chance)
    component = study.components[event.owner]
    return component if event.share is None else part_of(component, event.share)


class CapacityBlock(NamedTuple):
    """A capacity block, which delivers the ``capacities`` of those of its ``inputs`` that are not failed."""

    name: str
    inputs: tuple[int, ...]
    capacities: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Structure:
    """The logic of a model, as a circuit in which true means failed.

    A literal is twice a node's number, plus 1 when it is negated. Node 0 is the constant false, event ``i`` is node ``i
    + 1``, and each gate comes after its inputs. ``top`` is the literal of the system's failure. ``labels`` gives the
    study's names of gates, by node.
    """

    nodes: Sequence[Node]
    top: int
    events: Sequence[Event]
    labels: Mapping[int, str] = field(default_factory=dict)
    capacity_blocks: Sequence[CapacityBlock] = ()

    @cached_property
    def names(self) -> list[str]:
        """The name of each event."""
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


def with_independent_events(structure: Structure) -> Structure:
    """Return the same function, with each standby, load-sharing or priority-AND gate as one basic event."""
    if not any(node.kind in DYNAMIC for node in structure.nodes):
        return structure
    used = reachable(structure.nodes, [structure.top])
    blocks = [number for number, node in enumerate(structure.nodes) if node.kind in RATE_SETTING]
    users: dict[int, list[int]] = {}
    for number in {*used, *blocks}:
        for literal in structure.nodes[number].inputs:
            users.setdefault(literal >> 1, []).append(number)
    events = dict(enumerate(structure.events, 1))
    nodes, absorbed = list(structure.nodes), set[int]()
    for number in reversed(used):
        if structure.nodes[number].kind in DYNAMIC and number not in absorbed:
            inside = set(reachable(structure.nodes, [2 * number]))
            _require_private(structure, number, inside, users)
            absorbed |= inside
            block = extract(structure.nodes, 2 * number, events, structure.labels)
            events[number], nodes[number] = Event(structure.labels[number], block=block), Node(Kind.EVENT)
    for number in set(blocks).difference(used):
        inside = set(reachable(structure.nodes, [2 * number]))
        _require_private(structure, number, inside, users)
        absorbed |= inside
    spare = [number for number in range(1, len(structure.events) + 1) if number not in absorbed]
    return extract(nodes, structure.top, events, structure.labels, also=spare)


def _require_private(structure: Structure, block: int, inside: set[int], users: Mapping[int, list[int]]) -> None:
    """Raise Refusal if a node inside a block is also used outside it."""
    for number in sorted(inside - {block}):
        if number == structure.top >> 1 or not inside.issuperset(users[number]):
            name = structure.names[number - 1] if number <= len(structure.events) else structure.labels.get(number)
            raise Refusal(
                f'"{name}" is used both inside and outside "{structure.labels[block]}", whose members depend '
                "on each other, so the events are not independent",
                instead=["state_space", "simulation"],
            )


def extract(
    nodes: Sequence[Node],
    top: int,
    events: Mapping[int, Event],
    labels: Mapping[int, str],
    also: Iterable[int] = (),
    capacity_blocks: Sequence[CapacityBlock] = (),
) -> Structure:
    """Return the part of a circuit under ``top`` and the capacity blocks, plus the nodes numbered in ``also``."""
    delivering = [literal for block in capacity_blocks for literal in block.inputs]
    used = reachable(nodes, [top, *delivering, *(2 * number for number in also)])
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
        capacity_blocks=[block._replace(inputs=moved(block.inputs)) for block in capacity_blocks],
    )
