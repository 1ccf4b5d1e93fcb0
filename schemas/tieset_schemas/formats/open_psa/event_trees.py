"""Follows every path of an Open-PSA event tree, and notes what it collects."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tieset.model.forks import LOGIC, SPLIT, fork_kind
from tieset_schemas.faults import shown
from tieset_schemas.formats.open_psa.attributes import EVERY_STATE, kept
from tieset_schemas.formats.open_psa.definitions import (
    Definition,
    attribute,
    fault,
    only_part,
    parts,
    place_of,
    truth,
    unsupported,
)
from tieset_schemas.formats.open_psa.expressions import Expressions, Test
from tieset_schemas.formats.open_psa.logic import Logic

MOST_PATHS = 20_000
MOST_STEPS = 500_000
LONGEST_PATH = 5000


class _Collected(NamedTuple):
    """An expression. ``further_on`` says that it stands in a named branch or a linked tree."""

    source: tuple[Any, str]
    value: float
    further_on: bool


@dataclass(eq=False)
class _Side:
    """One path of a fork, with what it collects before the next fork. ``kind`` is decided after the walk.

    A ``filler`` is a state that Tieset wrote only because the path had to go somewhere.
    """

    event: str
    state: str
    filler: bool
    expressions: list[_Collected] = field(default_factory=list)
    logic: set[tuple[str, bool]] = field(default_factory=set)
    further_on: bool = False
    kind: str = LOGIC


@dataclass(frozen=True)
class _Walk:
    """A path so far. ``todo`` holds the elements still to follow, the next one last."""

    tree: str
    todo: tuple[Any, ...]
    states: dict[str, str] = field(default_factory=dict)
    sides: tuple[_Side, ...] = ()
    houses: dict[str, bool] = field(default_factory=dict)
    failed: tuple[str, ...] = ()
    working: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    sequence: Definition | None = None
    steps: int = 0

    def then(self, elements: Any, **changes: Any) -> "_Walk":
        """Return this path with some elements to follow next."""
        return replace(self, todo=(*self.todo, *reversed(list(elements))), **changes)


class EventTrees:
    """Reads event trees as lists of paths.

    ``replaced`` gathers the gates that were collected only as copies with house events set.
    """

    def __init__(self, logic: Logic, expressions: Expressions) -> None:
        self.logic, self.expressions, self.definitions = logic, expressions, logic.definitions
        self.followed: set[str] = set()
        self.replaced: set[str] = set()
        self._names: dict[Any, str] = {}
        self._forks: list[list[_Side]] = []
        self._steps = 0

    def model(self, tree: Definition, initiator: str) -> dict[str, Any]:
        """Return the tree's ``paths``, and its ``costs`` if it has any."""
        used = set(self.expressions.used)
        ended = self._followed(tree, initiator)
        has_factors = any(walk.factors for walk in ended)
        paths = [self._path(walk, has_factors) for walk in ended]
        if (data := self.definitions.checksums.data_of(tree.element)) is not None:
            if len(data) != len(paths):
                raise fault(tree.element, "the attribute tieset-data does not fit the tree's paths; remove it")
            self.expressions.used = used  # The data has the factors, with their deviates.
            for path, given in zip(paths, data, strict=True):
                path |= {field: given.get(field) for field in ("states", "factor", "forks")}
        sequences = {walk.sequence.name: walk.sequence.element for walk in ended if walk.sequence}
        if all(kept(element, "name") for element in sequences.values()):
            places = {kept(element, "name"): at for at, element in enumerate(tree.element.iter("define-sequence"))}
            paths.sort(key=lambda path: places.get(path["sequence"], len(places)))
        costs = _costs(sequences)
        paths = [{key: value for key, value in path.items() if value} for path in paths]
        return {"paths": paths, **({"costs": costs} if costs else {})}

    def _followed(self, tree: Definition, initiator: str) -> list[_Walk]:
        """Return every path through a tree, depth first, and decide the kinds of its forks."""
        ended, pending = list[_Walk](), [self._enter(tree, _Walk("", ()))]
        self._forks = []
        while pending:
            walk = pending.pop()
            if walk.todo:
                element, self._steps = walk.todo[-1], self._steps + 1
                if self._steps > MOST_STEPS or walk.steps > LONGEST_PATH or len(ended) > MOST_PATHS:
                    raise fault(element, f"the event tree has a cycle, or more than {MOST_PATHS:,} paths")
                pending += reversed(
                    self._step(element, replace(walk, todo=walk.todo[:-1], steps=walk.steps + 1), initiator)
                )
            elif walk.sequence is None:
                raise fault(tree.element, f"a path of {shown(walk.tree)} ends in no sequence")
            else:
                ended.append(walk)
        if any(walk.factors for walk in ended):
            uses = Counter(one.source for fork in self._forks for side in fork for one in side.expressions)
            for fork in self._forks:
                _decide_kinds(fork, uses)
        return ended

    def _path(self, walk: _Walk, has_factors: bool) -> dict[str, Any]:
        assert walk.sequence is not None
        sides = [side for side in walk.sides if has_factors or not side.filler]
        return {
            "sequence": kept(walk.sequence.element, "name") or walk.sequence.name,
            "end_state": kept(walk.sequence.element, "end-state"),
            "states": {side.event: side.state for side in sides},
            "failed": list(walk.failed),
            "working": list(walk.working),
            "factor": f"mul({', '.join(walk.factors)})" if walk.factors else None,
            "forks": {side.event: side.kind for side in sides} if has_factors else None,
        }

    def _enter(self, tree: Definition, walk: _Walk) -> _Walk:
        self.followed.add(tree.name)
        for part in parts(tree.element):
            if part.tag not in ("initial-state", "define-sequence", "define-branch", "define-functional-event"):
                raise unsupported(part, " in an event tree")
        if len(starts := tree.element.findall("initial-state")) != 1:
            raise fault(tree.element, "an event tree needs one <initial-state>")
        return walk.then(starts[0], tree=tree.name, sequence=None)

    def _step(self, element: Any, walk: _Walk, initiator: str) -> list[_Walk]:
        """Return the paths that result from following one element."""

        def test(asked: Any) -> bool:
            if asked.tag == "test-initiating-event":
                return attribute(asked) == initiator
            return walk.states.get(attribute(asked)) == attribute(asked, "state")

        find = self.definitions.find
        if element.tag in ("branch", "event-tree") and walk.sides:
            walk.sides[-1].further_on = True
        match element.tag:
            case "fork":
                return self._fork(element, walk)
            case "sequence":
                sequence = find("define-sequence", element, walk.tree)
                return [walk.then(parts(sequence.element), sequence=sequence)]
            case "branch" | "rule":
                return [walk.then(parts(find(f"define-{element.tag}", element, walk.tree).element))]
            case "event-tree":
                return [self._enter(find("define-event-tree", element), walk)]
            case "block":
                return [walk.then(element)]
            case "if" if len(element) in (2, 3):
                value, constant = self.expressions.mean(element[0], "", test)
                if not constant or math.isnan(value):
                    raise fault(element, "a condition must not depend on the mission time or on a deviate")
                return [walk.then(element[1:2] if value else element[2:])]
            case "set-house-event" if element.get("direction", "forward") == "forward":
                if (house := find("event", element)).kind != "house-event":
                    raise fault(element, f"{shown(house.name)} is not a house event")
                return [replace(walk, houses={**walk.houses, house.name: truth(only_part(element))})]
            case "collect-expression":
                return [self._collect_expression(only_part(element), walk, test)]
            case "collect-formula":
                return [self._collect_formula(only_part(element), walk)]
        raise unsupported(element, " in this form on a path")

    def _fork(self, element: Any, walk: _Walk) -> list[_Walk]:
        defined = self.definitions.find("define-functional-event", element, walk.tree, "functional-event").element
        if not len(element) or any(path.tag != "path" for path in element):
            raise fault(element, "a fork holds one or more <path> elements, and nothing else")
        event = attribute(element, "functional-event")
        label = name = kept(defined, "name") or event
        passed, repeats = {side.event for side in walk.sides if not side.filler}, 1
        while label in passed:  # As when a linked tree has an event of the same name.
            repeats += 1
            label = f"{name} ({repeats})"
        walks: dict[str, _Walk] = {}
        for path in element:
            state = attribute(path, "state")
            is_filler = kept(defined, "filler") in (state, EVERY_STATE)
            side = _Side(label, kept(defined, f"state-{state}") or state, is_filler)
            if state in walks:
                raise fault(path, f"the fork on {shown(event)} has the state {shown(state)} twice")
            walks[state] = walk.then(path, states={**walk.states, event: state}, sides=(*walk.sides, side))
        self._forks.append([one.sides[-1] for one in walks.values()])
        return list(walks.values())

    def _collect_expression(self, expression: Any, walk: _Walk, test: Test) -> _Walk:
        """Return the path with one more factor.

        What a sequence's definition collects is shared by all paths to it, so it is no fork's fraction.
        """
        text = self.expressions.collected(expression, "", test, walk.tree)
        if walk.sides and walk.sequence is None and (value := self.expressions.mean(expression, "", test)[0]) != 1:
            side = walk.sides[-1]
            side.expressions.append(_Collected((expression, text), value, side.further_on))
        return replace(walk, factors=(*walk.factors, text))

    def _collect_formula(self, formula: Any, walk: _Walk) -> _Walk:
        negated = formula.tag == "not" and len(formula) == 1
        inner = formula[0] if negated else formula
        if inner not in self._names:
            self._names[inner] = self.logic.name_of(inner, f"{walk.tree} formula", "")
        self.replaced.add(self._names[inner])
        name = self.logic.with_houses(self._names[inner], walk.houses)
        if walk.sides:
            walk.sides[-1].logic.add((name, not negated))
        return replace(walk, working=(*walk.working, name)) if negated else replace(walk, failed=(*walk.failed, name))


def _costs(sequences: Mapping[str, Any]) -> dict[str, float | str]:
    """Return the cost of each end state, which stands on each of its sequences."""
    costs, seen = dict[str, float | str](), dict[str, Any]()
    for identifier, element in sequences.items():
        if (other := seen.setdefault(name := kept(element, "name") or identifier, element)) is not element:
            raise fault(element, f"the sequence {shown(name)} is already defined in {place_of(other)}")
        if (text := kept(element, "cost")) is not None:
            end_state = kept(element, "end-state") or name
            cost: float | str = text  # If it is no number, the study's check says so.
            with suppress(ValueError):
                cost = float(text)
            if costs.setdefault(end_state, cost) != cost:
                raise fault(element, f"another sequence gives the end state {shown(end_state)} another cost")
    return costs


def _decide_kinds(fork: list[_Side], uses: Mapping[tuple[Any, str], int]) -> None:
    """Set the kind of each side of a fork.

    A side's fraction is the first expression that it does not have in common with another side.
    """
    same_logic = all(side.logic == fork[0].logic for side in fork)
    sharing = Counter(source for side in fork for source in {one.source for one in side.expressions})
    fractions = {}
    for side in fork:
        own = [one for one in side.expressions if sharing[one.source] == 1]
        # A rule may stand for equal fractions. So may a branch, if nothing else tells the sides apart.
        if possible := own or [one for one in side.expressions if same_logic or not one.further_on]:
            fractions[side] = possible[0]
    if len(fractions) == 1:
        ((side, fraction),) = fractions.items()
        side.kind = SPLIT if uses[fraction.source] == 1 else LOGIC
    elif fractions:
        identical = len({fraction.source for fraction in fractions.values()}) == 1
        kind = fork_kind([fraction.value for fraction in fractions.values()], identical, same_logic)
        for side in fractions:
            side.kind = kind
