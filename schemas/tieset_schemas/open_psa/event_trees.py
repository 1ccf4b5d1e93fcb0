"""Follows every path of an Open-PSA event tree, and notes what it collects."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tieset.forks import LOGIC, SPLIT, fork_kind
from tieset_schemas.faults import shown
from tieset_schemas.open_psa.definitions import Definition, attribute, fault, only_part, parts, truth, unsupported
from tieset_schemas.open_psa.expressions import Expressions, Test
from tieset_schemas.open_psa.logic import Logic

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
    """One path of a fork, with what it collects before the next fork. ``kind`` is decided after the walk."""

    event: str
    state: str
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
        return replace(self, todo=(*self.todo, *reversed(list(elements))), **changes)


class EventTrees:
    """``replaced`` gathers the gates that were collected only as copies with house events set."""

    def __init__(self, logic: Logic, expressions: Expressions) -> None:
        self.logic, self.expressions, self.definitions = logic, expressions, logic.definitions
        self.followed: set[str] = set()
        self.replaced: set[str] = set()
        self._names: dict[Any, str] = {}
        self._forks: list[list[_Side]] = []
        self._steps = 0

    def paths(self, tree: Definition, initiator: str) -> list[dict[str, Any]]:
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
        if has_factors := any(walk.factors for walk in ended):
            uses = Counter(one.source for fork in self._forks for side in fork for one in side.expressions)
            for fork in self._forks:
                _decide_kinds(fork, uses)
        return [self._path(walk, has_factors) for walk in ended]

    def _path(self, walk: _Walk, has_factors: bool) -> dict[str, Any]:
        assert walk.sequence is not None
        path = {
            "sequence": walk.sequence.name,
            "states": {side.event: side.state for side in walk.sides},
            "failed": list(walk.failed),
            "working": list(walk.working),
            "factor": f"mul({', '.join(walk.factors)})" if walk.factors else None,
            "forks": {side.event: side.kind for side in walk.sides} if has_factors else None,
        }
        return {key: value for key, value in path.items() if value}

    def _enter(self, tree: Definition, walk: _Walk) -> _Walk:
        self.followed.add(tree.name)
        for part in parts(tree.element):
            if part.tag not in ("initial-state", "define-sequence", "define-branch", "define-functional-event"):
                raise unsupported(part, " in an event tree")
        if len(starts := tree.element.findall("initial-state")) != 1:
            raise fault(tree.element, "an event tree needs one <initial-state>")
        return walk.then(starts[0], tree=tree.name, sequence=None)

    def _step(self, element: Any, walk: _Walk, initiator: str) -> list[_Walk]:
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
        self.definitions.find("define-functional-event", element, walk.tree, "functional-event")
        if not len(element) or any(path.tag != "path" for path in element):
            raise fault(element, "a fork holds one or more <path> elements, and nothing else")
        event = label = attribute(element, "functional-event")
        passed, repeats = {side.event for side in walk.sides}, 1
        while label in passed:  # As when a linked tree has an event of the same name.
            repeats += 1
            label = f"{event} ({repeats})"
        walks: dict[str, _Walk] = {}
        for path in element:
            if (state := attribute(path, "state")) in walks:
                raise fault(path, f"the fork on {shown(event)} has the state {shown(state)} twice")
            walks[state] = walk.then(
                path, states={**walk.states, event: state}, sides=(*walk.sides, _Side(label, state))
            )
        self._forks.append([one.sides[-1] for one in walks.values()])
        return list(walks.values())

    def _collect_expression(self, expression: Any, walk: _Walk, test: Test) -> _Walk:
        """What a sequence's definition collects is shared by all paths to it, so it is no fork's fraction."""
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


def _decide_kinds(fork: list[_Side], uses: Mapping[tuple[Any, str], int]) -> None:
    """A side's fraction is the first expression that it does not have in common with another side."""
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
