"""Writes each kind of event tree as an Open-PSA initiator and its event tree."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lxml.builder import E

from tieset.model.forks import LOGIC
from tieset.model.models import EventTree, Paths, Scenario
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.formats.open_psa.attributes import EVERY_STATE, PREFIX, annotated, annotations
from tieset_schemas.formats.open_psa.gates_out import GateWriter, Identifiers
from tieset_schemas.formats.open_psa.values_out import ValueWriter, formula_text, number

MOST_EVENTS = 100


class _Leaf(NamedTuple):
    """A path: its state at each event on the way, what it collects, and those of its fields that XML cannot say."""

    sequence: str
    end_state: str
    states: Mapping[str, str]
    collected: list[Any]
    data: dict[str, Any]


class EventTreeWriter:
    """Writes one tree. ``events`` gathers the basic events that stand for the probabilities of its branches."""

    def __init__(self, name: str, tree: Scenario, gates: GateWriter, values: ValueWriter) -> None:
        self.name, self.tree, self.gates, self.values, self.ids = name, tree, gates, values, gates.ids
        self.events: dict[tuple[str, float], Any] = {}
        self.leaves = list(self._sequences(tree) if isinstance(tree, EventTree) else self._paths(tree))
        self._steps = list(dict.fromkeys(event for leaf in self.leaves for event in leaf.states))
        self._states = [Identifiers() for _ in self._steps]
        self._written: list[_Leaf] = []

    def initiator(self, description: str) -> Any:
        """Return the tree's <define-initiating-event>."""
        frequency, unit = self.tree.frequency, self.values.study.time_unit
        kept = {"frequency": None if frequency is None else f"{frequency!r} /{unit}", f"{PREFIX}name": self.name}
        identifiers = {"name": self.ids.of(("initiator", self.name), self.name), "event-tree": self._identifier()}
        return E("define-initiating-event", *annotated(description, kept), identifiers)

    def event_tree(self, descriptions: Mapping[str, str]) -> Any:
        """Return the <define-event-tree>. ``descriptions`` are those of the events."""
        steps = [self._functional_event(at, descriptions.get(event, "")) for at, event in enumerate(self._steps)]
        steps.append(E("define-functional-event", *annotations(filler=EVERY_STATE), name=self._step(len(steps))))
        sequences = []
        for sequence, end_state in {leaf.sequence: leaf.end_state for leaf in self.leaves}.items():
            cost = repr(self.tree.costs[end_state]) if end_state in self.tree.costs else None
            kept = annotations(name=sequence, end_state=None if end_state == sequence else end_state, cost=cost)
            sequences.append(E("define-sequence", *kept, name=self._sequence(sequence)))
        start = E("initial-state", *self._branch(0, self.leaves))
        return E("define-event-tree", *steps, *sequences, start, name=self._identifier())

    def data(self) -> list[dict[str, Any]] | None:
        """Return each path's fields in the order of writing, or None if no path has a factor.

        Only factors need them, since a factor loses its place in the tree.
        """
        return [leaf.data for leaf in self._written] if any("factor" in leaf.data for leaf in self.leaves) else None

    def is_clear_to_others(self) -> bool:
        """Return whether the tree has no factors, or nothing but factors, which other programs add up."""
        paths = self.tree.paths if isinstance(self.tree, Paths) else ()
        if all(path.factor is None for path in paths):
            return True
        return not any(one.failed or one.working or not one.factor or LOGIC in one.forks.values() for one in paths)

    def _identifier(self) -> str:
        return self.ids.of(("tree", self.name), f"{self.name}-tree")

    def _sequence(self, sequence: str) -> str:
        return self.ids.of(("sequence", self.name, sequence), sequence)

    def _step(self, at: int) -> str:
        """Return the identifier of the functional event at a position.

        After the events comes one more, which tells apart the paths that have the same states.
        """
        return self.ids.of(("step", self.name, at), self._steps[at] if at < len(self._steps) else "way")

    def _state(self, at: int, state: str | None) -> str:
        return self._states[at].of(state, state or "any")

    def _functional_event(self, at: int, description: str) -> Any:
        event = self._steps[at]
        kept = {f"{PREFIX}name": event if event != self._step(at) else None}
        for state in dict.fromkeys(leaf.states.get(event) for leaf in self.leaves):
            if state is None:
                kept[f"{PREFIX}filler"] = self._state(at, None)
            elif state != self._state(at, state):
                kept[f"{PREFIX}state-{self._state(at, state)}"] = state
        return E("define-functional-event", *annotated(description, kept), name=self._step(at))

    def _sequences(self, tree: EventTree) -> Iterator[_Leaf]:
        for sequence in tree.sequences:
            collected = []
            for event, failed in sequence.path.items():
                (branch,) = tree.branches(event, sequence.path)
                literal = self.gates.top_of(branch.model) if branch.model else self._event(event, branch.probability)
                collected.append(E("collect-formula", literal if failed else E("not", literal)))
            states = {event: "failure" if failed else "success" for event, failed in sequence.path.items()}
            yield _Leaf(sequence.name, sequence.end_state, states, collected, {})

    def _event(self, event: str, probability: float | None) -> Any:
        assert probability is not None
        identifier, study = self.ids.of(("branch", self.name, event, probability), event), self.values.study
        if (event, probability) not in self.events:
            is_free = event != identifier and event not in study.components and event not in study.models
            kept = annotations(name=event if is_free else None)
            self.events[event, probability] = E("define-basic-event", *kept, number(probability), name=identifier)
        return E("basic-event", name=identifier)

    def _paths(self, tree: Paths) -> Iterator[_Leaf]:
        for path in tree.paths:
            working = (E("not", self.gates.reference(name)) for name in path.working)
            collected = [E("collect-formula", one) for one in (*map(self.gates.reference, path.failed), *working)]
            data: dict[str, Any] = {"states": dict(path.states), "forks": dict(path.forks)}
            if path.factor is not None:
                collected.append(E("collect-expression", self.values.expression(path.factor)))
                data["factor"] = formula_text(path.factor)
            yield _Leaf(path.sequence, path.end_state or path.sequence, path.states, collected, data)

    def _branch(self, at: int, leaves: list[_Leaf]) -> list[Any]:
        """Return the elements that lead from one event to some paths' sequences.

        Forks follow the order of the events. A path collects all of its logic at its end.
        """
        count = len(self._steps)
        while at < count and not any(self._steps[at] in leaf.states for leaf in leaves):
            at += 1
        if at >= count and len(leaves) == 1:
            self._written += leaves
            return [*leaves[0].collected, E("sequence", name=self._sequence(leaves[0].sequence))]
        if at > MOST_EVENTS:
            raise InvalidInput.at(f"models.{self.name}", f"{shown(self.name)} has too many events to nest in XML")
        ways: dict[str, list[_Leaf]] = {}
        for index, leaf in enumerate(leaves, 1):
            state = self._state(at, leaf.states.get(self._steps[at])) if at < count else f"way{index}"
            ways.setdefault(state, []).append(leaf)
        paths = [E("path", *self._branch(at + 1, group), state=state) for state, group in ways.items()]
        return [E("fork", *paths, {"functional-event": self._step(at)})]
