"""Follows every path of an Open-PSA event tree, and notes what it collects."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from tieset_schemas.faults import shown
from tieset_schemas.open_psa.definitions import Definition, attribute, fault, only_part, parts, truth, unsupported
from tieset_schemas.open_psa.expressions import Expressions
from tieset_schemas.open_psa.logic import Logic

MOST_PATHS = 20_000
MOST_STEPS = 500_000
LONGEST_PATH = 5000


@dataclass(frozen=True)
class _Walk:
    """A path so far. ``todo`` holds the elements still to follow, the next one last."""

    tree: str
    todo: tuple[Any, ...]
    states: dict[str, str] = field(default_factory=dict)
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
        self._steps = 0

    def paths(self, tree: Definition, initiator: str) -> list[dict[str, Any]]:
        paths, pending = list[dict[str, Any]](), [self._enter(tree, _Walk("", ()))]
        while pending:
            walk = pending.pop()
            if walk.todo:
                element, self._steps = walk.todo[-1], self._steps + 1
                if self._steps > MOST_STEPS or walk.steps > LONGEST_PATH or len(paths) > MOST_PATHS:
                    raise fault(element, f"the event tree has a cycle, or more than {MOST_PATHS:,} paths")
                pending += reversed(
                    self._step(element, replace(walk, todo=walk.todo[:-1], steps=walk.steps + 1), initiator)
                )
            elif walk.sequence is None:
                raise fault(tree.element, f"a path of {shown(walk.tree)} ends in no sequence")
            else:
                factor = f"mul({', '.join(walk.factors)})" if walk.factors else None
                path = {
                    "states": walk.states,
                    "failed": list(walk.failed),
                    "working": list(walk.working),
                    "factor": factor,
                }
                paths.append({"sequence": walk.sequence.name, **{key: value for key, value in path.items() if value}})
        return paths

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
        match element.tag:
            case "fork":
                find("define-functional-event", element, walk.tree, "functional-event")
                if not len(element) or any(path.tag != "path" for path in element):
                    raise fault(element, "a fork holds one or more <path> elements, and nothing else")
                event = attribute(element, "functional-event")
                return [walk.then(path, states={**walk.states, event: attribute(path, "state")}) for path in element]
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
                return [replace(walk, factors=(*walk.factors, self.expressions.text(only_part(element), "", test)))]
            case "collect-formula":
                return [self._collect(only_part(element), walk)]
        raise unsupported(element, " in this form on a path")

    def _collect(self, formula: Any, walk: _Walk) -> _Walk:
        negated = formula.tag == "not" and len(formula) == 1
        inner = formula[0] if negated else formula
        if inner not in self._names:
            self._names[inner] = self.logic.name_of(inner, f"{walk.tree} formula", "")
        self.replaced.add(self._names[inner])
        name = self.logic.with_houses(self._names[inner], walk.houses)
        return replace(walk, working=(*walk.working, name)) if negated else replace(walk, failed=(*walk.failed, name))
