"""The models that a study can hold, as their authors state them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

from tieset.model.formulas import Formula

# The model types of study format 1 as first released. Any method may know them and their classes. It never grows.
FIRST_TYPES = (
    *("block_diagram", "fault_tree", "success_tree", "network", "cut_sets", "path_sets", "markov"),
    *("event_tree", "event_sequence_diagram", "event_paths", "fmea"),
)


class Model(Protocol):
    """What every model has, whichever plugin built it."""

    @property
    def type(self) -> str: ...

    def uses(self) -> Iterable[str]:
        """Return the names of the components and of the other models that it depends on."""


@dataclass(frozen=True)
class Gate:
    """A gate of a tree, or a block of a diagram. Each input names a gate, a component or a model."""

    type: str
    inputs: tuple[str, ...]
    k: int = 1
    capacities: tuple[float, ...] = ()
    demand: float = 0.0
    switch: str | None = None
    changeover_rate: float | None = None
    description: str = ""

    def names(self) -> tuple[str, ...]:
        """Return the names of its inputs, and of its switch if it has one."""
        return self.inputs if self.switch is None else (*self.inputs, self.switch)


@dataclass(frozen=True)
class Tree:
    """Gates under one top. In a fault tree true means failed; in the other two it means working."""

    type: Literal["block_diagram", "fault_tree", "success_tree"]
    top: str
    gates: Mapping[str, Gate]

    def uses(self) -> Iterator[str]:
        """Yield the names from outside the model that its top depends on."""
        seen, pending = {self.top}, [self.top]
        while pending:
            name = pending.pop()
            if name not in self.gates:
                yield name
                continue
            for child in self.gates[name].names():
                if child not in seen:
                    seen.add(child)
                    pending.append(child)

    def used_gates(self) -> list[str]:
        """Return the gates that the top depends on, itself included."""
        found = [self.top] if self.top in self.gates else []
        seen = set(found)
        for name in found:
            for child in self.gates[name].inputs:
                if child in self.gates and child not in seen:
                    seen.add(child)
                    found.append(child)
        return found


@dataclass(frozen=True)
class Link:
    """A link between two nodes of a network. One with no component never fails."""

    start: str
    end: str
    component: str | None = None
    directed: bool = False


@dataclass(frozen=True)
class Network:
    """A system that works while working links and nodes join the source to the sink."""

    source: str
    sink: str
    links: tuple[Link, ...]
    nodes: Mapping[str, str] = field(default_factory=dict)
    type: Literal["network"] = "network"

    def uses(self) -> Iterator[str]:
        yield from (link.component for link in self.links if link.component is not None)
        yield from self.nodes.values()


@dataclass(frozen=True)
class Sets:
    """A system given by its cut sets or its path sets, which need not be minimal."""

    type: Literal["cut_sets", "path_sets"]
    sets: tuple[tuple[str, ...], ...]

    def uses(self) -> Iterator[str]:
        return (name for members in self.sets for name in members)


@dataclass(frozen=True)
class State:
    """A state of a Markov chain."""

    failed: bool
    capacity: float | None = None


@dataclass(frozen=True)
class Transition:
    """A move from one state of a Markov chain to another, at a constant rate."""

    start: str
    end: str
    rate: float


@dataclass(frozen=True)
class Markov:
    """A continuous-time Markov chain. Two transitions between the same states add up."""

    initial: str
    states: Mapping[str, State]
    transitions: tuple[Transition, ...]
    type: Literal["markov"] = "markov"

    def uses(self) -> Iterator[str]:
        return iter(())


@dataclass(frozen=True)
class Branch:
    """The chance that an event fails, as a number or a model, on paths that include ``when``."""

    probability: float | None = None
    model: str | None = None
    when: Mapping[str, bool] = field(default_factory=dict)


@dataclass(frozen=True)
class EventSequence:
    """One way through an event tree. ``path`` says for each event on the way whether it failed."""

    name: str
    path: Mapping[str, bool]
    end_state: str


@dataclass(frozen=True)
class EventTree:
    """An initiator and the sequences that follow it. A sequence diagram is given by its paths too."""

    type: Literal["event_tree", "event_sequence_diagram"]
    frequency: float
    events: Mapping[str, tuple[Branch, ...]]
    sequences: tuple[EventSequence, ...]
    costs: Mapping[str, float] = field(default_factory=dict)

    def uses(self) -> Iterator[str]:
        return (branch.model for options in self.events.values() for branch in options if branch.model)

    def branches(self, event: str, path: Mapping[str, bool]) -> list[Branch]:
        """Return the most specific branches of an event that hold on a path. A valid tree has exactly one."""
        held = [branch for branch in self.events[event] if branch.when.items() <= path.items()]
        return [one for one in held if not any(one.when.items() < other.when.items() for other in held)]


@dataclass(frozen=True)
class EventPath:
    """One way to a sequence: the models and components that are failed and working on it, times a factor.

    ``states`` place it in the tree, and add no logic. ``forks`` gives, for events among them, the kind of the fork:
    see ``tieset.model.forks``. With no ``end_state``, the sequence is its own.
    """

    sequence: str
    failed: tuple[str, ...] = ()
    working: tuple[str, ...] = ()
    factor: Formula | None = None
    states: Mapping[str, str] = field(default_factory=dict)
    forks: Mapping[str, str] = field(default_factory=dict)
    end_state: str | None = None


@dataclass(frozen=True)
class Paths:
    """An event tree as Open-PSA has it. Paths to one sequence are united, and paths may overlap."""

    frequency: float | None
    paths: tuple[EventPath, ...]
    type: Literal["event_paths"] = "event_paths"
    costs: Mapping[str, float] = field(default_factory=dict)

    def uses(self) -> Iterator[str]:
        return (name for path in self.paths for name in (*path.failed, *path.working))


@dataclass(frozen=True)
class Ratings:
    """The ratings of a failure mode. ``rpn`` is the one that the author typed."""

    severity: float | None = None
    occurrence: float | None = None
    detection: float | None = None
    rpn: float | None = None


@dataclass(frozen=True)
class FailureMode:
    """One row of an FMEA worksheet.

    ``texts`` holds function, effect, cause, controls and action. ``extra`` holds the author's own columns.
    """

    item: str
    failure_mode: str
    before: Ratings = Ratings()
    after: Ratings = Ratings()
    mode_ratio: float | None = None
    effect_probability: float | None = None
    severity_class: str | None = None
    failure_rate: float | None = None
    texts: Mapping[str, str] = field(default_factory=dict)
    extra: Mapping[str, str | float | bool] = field(default_factory=dict)
    operating_time: float | None = None


@dataclass(frozen=True)
class Fmea:
    """An FMEA worksheet. With ``detection_is_percent``, a detection of 100 means always caught."""

    rows: tuple[FailureMode, ...]
    rating_scale: tuple[float, float] | None = None
    detection_is_percent: bool = False
    type: Literal["fmea"] = "fmea"

    def uses(self) -> Iterator[str]:
        return iter(())


@dataclass(frozen=True)
class SingleEvent:
    """The form of a model that is lowered to one event with a fixed probability."""

    probability: float
    type: Literal["fixed"] = "fixed"

    def uses(self) -> Iterator[str]:
        return iter(())


@dataclass(frozen=True)
class UnavailableModel:
    """Stands for a model in a stored study when its type's plugin is missing or broken. No method takes it."""

    reason: str
    type: Literal["unavailable"] = "unavailable"

    def uses(self) -> Iterator[str]:
        return iter(())


LogicModel = Tree | Network | Sets | SingleEvent
Scenario = EventTree | Paths
