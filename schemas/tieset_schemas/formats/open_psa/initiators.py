"""Reads how often an initiator occurs, and what it has in common with the logic of its event tree."""

import math
from collections.abc import Mapping
from typing import Any

from tieset_schemas.faults import shown
from tieset_schemas.formats.open_psa.definitions import Definition, fault, only_part, parts, place_of
from tieset_schemas.formats.open_psa.expressions import Expressions
from tieset_schemas.formats.open_psa.logic import REFERENCES, Logic

Data = dict[str, Any]
SIDES = ("failed", "working")


def collected_by(paths: list[Data]) -> list[str]:
    """Return the gates and events that paths name."""
    return [name for path in paths for side in SIDES for name in path.get(side, ())]


class Initiators:
    """Reads initiating events.

    A sequence is the initiator AND its formulas. ``given`` gathers the events that were taken as having occurred.
    """

    def __init__(self, logic: Logic, expressions: Expressions, groups: Mapping[str, Data], warnings: list[str]) -> None:
        self.logic, self.expressions, self.groups, self.warnings = logic, expressions, groups, warnings
        self.given: set[str] = set()
        self.replaced: set[str] = set()

    def frequency(self, initiator: Definition, paths: list[Data]) -> str | float | None:
        """Return an initiator's frequency, and change the paths so that they follow from the initiator."""
        element = initiator.element
        source = only_part(element) if parts(element) else None
        if source is not None and source.tag.startswith("collect-"):
            is_logic, source = source.tag == "collect-formula", only_part(source)
        else:
            is_logic = source is not None and source.tag in REFERENCES
        event = self.logic.name_of(source, f"{initiator.name} formula", "") if is_logic else None
        if (stated := element.find("attributes/attribute[@name='frequency']")) is not None:
            if event is not None:
                self._take_as_given(event, paths, element)
            return str(stated.get("value", ""))
        if source is None:
            return None
        self.warnings.append(f"{place_of(element)}: the initiator's frequency has no unit, and is taken per hour.")
        if event is None:
            return self._mean(initiator, source, "", paths)
        if (basic := self._basic_event(event)) and parts(basic.element):
            expression = only_part(basic.element)
            if not math.isnan(self.expressions.mean(expression, basic.scope)[0]):
                self._take_as_given(event, paths, element)
                return self._mean(initiator, expression, basic.scope, paths)
        for path in paths:
            path["failed"] = [event, *path.get("failed", ())]
        self.warnings.append(
            f"{place_of(element)}: the initiator is {shown(event)}, so each sequence's probability includes that of "
            "the initiator, and the initiating frequency is shown as 1."
        )
        return "1 /h"

    def _basic_event(self, name: str) -> Definition | None:
        found = self.logic.definitions.spaces["event"].get(name)
        return found if found and found.kind == "basic-event" else None

    def _mean(self, initiator: Definition, expression: Any, scope: str, paths: list[Data]) -> str | float:
        """Return the mean frequency, and put its spread into the paths as a factor whose mean is 1."""
        mean, constant = self.expressions.mean(expression, scope)
        if math.isnan(mean):
            raise fault(
                expression, "an initiator's frequency must be a number that does not depend on the mission time"
            )
        if mean and not constant:
            ratio = f"div({self.expressions.collected(expression, scope, None, initiator.name)}, {mean!r})"
            has_factors = any("factor" in path for path in paths)
            for path in paths:
                path["factor"] = f"mul({ratio}, {path['factor']})" if "factor" in path else ratio
                if not has_factors and "states" in path:
                    path["forks"] = dict.fromkeys(path["states"], "logic")
        return mean if self.expressions.hours == 1 else f"{mean!r} /h"

    def _take_as_given(self, event: str, paths: list[Data], element: Any) -> None:
        """Make the tree's logic take the initiator as having occurred, since the frequency already counts it."""
        own, in_tree = self.logic.events_under([event]), self.logic.events_under(collected_by(paths))
        related = own.union(*(group["members"] for group in self.groups.values() if own & {*group["members"]}))
        if not (shared := related & in_tree):
            return
        if self._basic_event(event) is None:
            raise fault(
                element,
                f"the initiator has a frequency, but is also {shown(event)}, on which {shown(min(shared))} in its tree "
                "depends; give only one of the two",
            )
        self.given.add(event)
        self.replaced.update(collected_by(paths))
        for path in paths:
            for side in (side for side in SIDES if side in path):
                path[side] = [self.logic.with_houses(name, {event: True}) for name in path[side]]
        self.warnings.append(
            f"{place_of(element)}: {shown(event)} is the initiator, so its event tree takes it as having occurred."
        )
