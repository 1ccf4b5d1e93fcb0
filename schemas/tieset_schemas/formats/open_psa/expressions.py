"""Turns Open-PSA expressions into formulas, and into a component's own fields where they have such a form."""

import json
import math
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from typing import Any

from tieset.model.distributions import DEVIATES
from tieset.model.formulas import FUNCTIONS, Evaluation, Formula, parse
from tieset_schemas.faults import shown
from tieset_schemas.formats.open_psa.attributes import is_mission_time, kept
from tieset_schemas.formats.open_psa.definitions import (
    Definition,
    Definitions,
    attribute,
    fault,
    only_part,
    place_of,
    truth,
    unsupported,
)
from tieset_schemas.quantities import HOURS

MISSION_HOURS = 8760
# Open-PSA's name for each function.
TAGS = {name: name.strip("_").replace("_", "-") for name in FUNCTIONS} | {"glm": "GLM", "weibull": "Weibull"}
TAGS |= {name: f"{name}-deviate" for name in DEVIATES if name != "triangular"} | {"histogram": "histogram"}
_NAMES = {tag: name for name, tag in TAGS.items()}
Test = Callable[[Any], bool]


def reference_to(parameter: str) -> str:
    """Return the text by which a formula refers to a parameter of any name."""
    return f"parameter({json.dumps(parameter, ensure_ascii=False)})"


def _name_of(parameter: Definition) -> str:
    return kept(parameter.element, "name") or parameter.name


class Expressions:
    """Reads a model's expressions. The file's times are in hours, and the study's ``time_unit`` may be another."""

    def __init__(self, definitions: Definitions, warnings: list[str], time_unit: str) -> None:
        self.hours = float(HOURS[time_unit])
        self.definitions, self.used = definitions, set[str]()
        self._owner: str | None = None
        self._deviates: dict[tuple[Any, str], str] = {}
        known: dict[str, Definition] = {}
        for given in (given for given in definitions.all("parameter") if not is_mission_time(given.element)):
            if (other := known.setdefault(_name_of(given), given)) is not given:
                raise fault(given.element, f"{shown(_name_of(given))} is already defined in {place_of(other.element)}")
        self.texts = {name: self.text(only_part(given.element), given.scope) for name, given in known.items()}
        formulas = {name: self._parsed(text, known[name].element) for name, text in self.texts.items()}
        self.uses = {name: [p.name for p in formula.parts() if p.name] for name, formula in formulas.items()}
        try:
            order = list(TopologicalSorter(self.uses).static_order())
        except CycleError as error:
            raise fault(
                known[error.args[1][0]].element, f"these parameters define each other: {', '.join(error.args[1][:10])}"
            ) from None
        self._varying: set[str] = set()
        for name in order:
            if self._varies(formulas[name]):
                self._varying.add(name)
        self._evaluation = Evaluation({name: formulas[name] for name in order}, None)
        self.used = {name for name, given in known.items() if kept(given.element, "name")}
        self._known = known
        if odd := next(
            (given for given in known.values() if given.element.get("unit") in ("years", "years-1", "fit")), None
        ):
            warnings.append(
                f"{place_of(odd.element)}: units are labels and are not converted. The mission time is in hours."
            )

    def collected(self, element: Any, scope: str, test: Test | None, owner: str) -> str:
        """Return the text of an expression that many paths may pass.

        Each deviate becomes a parameter, so that all those paths see one draw.
        """
        self._owner = owner
        try:
            return self.text(element, scope, test)
        finally:
            self._owner = None

    def text(self, element: Any, scope: str, test: Test | None = None) -> str:
        """Return an expression as a formula's text. ``test`` answers its questions about the path so far."""
        text = self._text(element, scope, test)
        if self._owner is None or _NAMES.get(element.tag) not in DEVIATES:
            return text
        if (element, text) not in self._deviates:
            name = self._deviates[element, text] = f"{self._owner} deviate {len(self._deviates) + 1}"
            self.texts[name], self.uses[name] = text, []
        self.used.add(self._deviates[element, text])
        return reference_to(self._deviates[element, text])

    def _text(self, element: Any, scope: str, test: Test | None) -> str:
        tag, children = element.tag, list(element)
        if tag in ("float", "int"):
            return repr(_number(element))
        if tag == "bool" or (test and tag in ("test-functional-event", "test-initiating-event")):
            return str(int(test(element) if test and tag != "bool" else truth(element)))
        if self._is_time(element, scope):
            return "mission_time" if self.hours == 1 else f"mul(mission_time, {self.hours!r})"
        is_converted = tag == "div" and len(children) == 2 and self._is_time(children[0], scope)
        if is_converted and children[1].tag == "float" and _number(children[1]) == self.hours:
            return "mission_time"
        if tag == "parameter":
            name = _name_of(self.definitions.find("parameter", element, scope))
            self.used.add(name)
            return reference_to(name)
        if tag == "switch" and children and all(case.tag == "case" and len(case) == 2 for case in children[:-1]):
            cases = [
                f"ite({self.text(when, scope, test)}, {self.text(then, scope, test)}, " for when, then in children[:-1]
            ]
            return "".join(cases) + self.text(children[-1], scope, test) + ")" * len(cases)
        if tag not in _NAMES or (tag == "periodic-test" and len(children) > 5):
            raise unsupported(element, f" with {len(children)} arguments" if tag in _NAMES else " in this expression")
        children = [part for child in children for part in (child if child.tag == "bin" else [child])]
        return f"{_NAMES[tag]}({', '.join(self.text(child, scope, test) for child in children)})"

    def _is_time(self, element: Any, scope: str) -> bool:
        if element.tag == "parameter":
            return is_mission_time(self.definitions.find("parameter", element, scope).element)
        return bool(element.tag == "system-mission-time")

    def mission_time(self) -> float:
        """Return the mission time in the study's unit. Tieset writes any other than the usual one as a parameter."""
        hours: float = MISSION_HOURS
        for at, given in enumerate(one for one in self.definitions.all("parameter") if is_mission_time(one.element)):
            hours, constant = self.mean(only_part(given.element), given.scope)
            if at or not constant or math.isnan(hours):
                raise fault(given.element, "a model has one mission time, which is a number of hours")
        return hours if self.hours == 1 else float(f"{hours / self.hours:.15g}")

    def mean(self, element: Any, scope: str, test: Test | None = None) -> tuple[float, bool]:
        """Return an expression's value with each deviate at its mean, and whether it is a constant.

        The value is NaN if it needs the time.
        """
        if element.tag in ("float", "int"):
            return _number(element), True
        used = set(self.used)
        formula, self.used = self._parsed(self.text(element, scope, test), element), used
        return self._evaluation.of(formula), not self._varies(formula)

    def component(self, element: Any, scope: str) -> dict[str, Any]:
        """Return a basic event's expression as a component's fields, or as a formula if none fit."""
        value, constant = self.mean(element, scope)
        if constant and not math.isnan(value):
            return {"probability": value}
        if len(element) and self._is_time(element[-1], scope) and self.hours == 1:
            means = [self.mean(argument, scope) for argument in element[:-1]]
            match element.tag, [value if constant else None for value, constant in means]:
                case "exponential", [float() as rate]:
                    return {"failure_rate": rate}
                case "GLM", [0, float() as rate, float() as repair]:
                    return {"failure_rate": rate, "repair_rate": repair}
                case "Weibull", [float() as scale, float() as shape, 0]:
                    return {"weibull": {"shape": shape, "scale": scale}}
                case "periodic-test", [float() as rate, float() as interval, first] if first in (0, interval):
                    return {"failure_rate": rate, "test_interval": interval}
        return {"formula": self.text(element, scope)}

    def parameters(self) -> dict[str, str]:
        """Return the text of each parameter that a formula still refers to."""
        pending = list(self.used)
        while pending:
            found = set(self.uses[pending.pop()]) - self.used
            self.used |= found
            pending += found
        return {name: text for name, text in self.texts.items() if name in self.used}

    def definitions_used(self) -> list[Any]:
        """Return the elements that define the parameters still in use."""
        return [self._known[name].element for name in self.parameters() if name in self._known]

    def _varies(self, formula: Formula) -> bool:
        return any(
            p.function in DEVIATES or p.function == "mission_time" or p.name in self._varying for p in formula.parts()
        )

    def _parsed(self, text: str, element: Any) -> Formula:
        try:
            return parse(text)
        except ValueError as error:
            raise fault(element, f"the expression {error}") from None


def _number(element: Any) -> float:
    text = attribute(element, "value")
    try:
        if math.isfinite(value := float(text)) and "_" not in text:
            return value
    except ValueError:
        pass
    raise fault(element, f"{shown(text)} is not a number")
