"""Writes formulas and the data of components as Open-PSA expressions, in hours."""

import json
from collections.abc import Hashable
from dataclasses import asdict
from typing import Any, NamedTuple

import networkx as nx
from lxml.builder import E

from tieset import LifeDistribution, Study
from tieset.model.components import Component, Exponential, Fixed, House, Uncertainty
from tieset.model.formulas import Formula
from tieset.model.lives import UnavailableLife
from tieset.model.wording import some_of
from tieset_schemas.faults import InvalidInput
from tieset_schemas.formats.open_psa.attributes import annotations
from tieset_schemas.formats.open_psa.expressions import MISSION_HOURS, TAGS, reference_to
from tieset_schemas.formats.open_psa.gates_out import Identifiers
from tieset_schemas.quantities import HOURS

_LEAST = 1e-100  # Of a rate or a time.
WRITTEN_LAW = "weibull"  # The only life distribution that Open-PSA has.
_HIGHER_IS_BETTER = ("mttf", WRITTEN_LAW, "reliability")


def number(value: float) -> Any:
    """Return a <float> with every digit of a value."""
    return E("float", value=repr(float(value)))


class _Draw(NamedTuple):
    """An uncertain value as ``shift`` + ``scale`` × a deviate. ``rises`` says that a higher deviate is worse."""

    distribution: str
    arguments: tuple[float, ...]
    rises: bool
    scale: float = 1.0
    shift: float = 0.0


def _standardised(spread: Uncertainty) -> _Draw:
    """Return the draw with as few numbers in its deviate as possible, so that other values can share it."""
    rises = spread.of not in _HIGHER_IS_BETTER
    sign = 1 if rises else -1
    match spread.distribution, spread.arguments:
        case "lognormal", (mean, factor, level):
            return _Draw("lognormal", (1.0, factor, level), rises, mean)
        case "gamma", (shape, scale):
            return _Draw("gamma", (shape, 1.0), rises, scale)
        case "normal", (mean, deviation):
            return _Draw("normal", (0.0, 1.0), True, sign * deviation, mean)
        case "uniform", (low, high):
            return _Draw("uniform", (-1.0, 1.0), True, sign * (high - low) / 2, (low + high) / 2)
    return _Draw(spread.distribution, spread.arguments, rises)


class ValueWriter:
    """Writes a study's expressions. ``parameters`` gathers the definitions that they need."""

    def __init__(self, study: Study, ids: Identifiers) -> None:
        self.study, self.ids, self.hours = study, ids, float(HOURS[study.time_unit])
        self.parameters: dict[Hashable, Any] = {}
        self._sources = _sources(study)
        self._spreads: dict[tuple[str, str], set[tuple[Any, ...]]] = {}
        self._deviates: dict[tuple[str, str], set[tuple[Any, ...]]] = {}
        for name, component in study.components.items():
            if spread := component.uncertainty:
                self._spreads.setdefault(self._sources[name], set()).add(
                    (spread.of, spread.distribution, spread.arguments)
                )
                self._deviates.setdefault(self._sources[name], set()).add(_standardised(spread)[:3])
        for name in study.parameters:  # They have the first claim to their names.
            ids.of(("parameter", name), name)
        if study.mission_time is not None:
            self.time()
        for name, formula in study.parameters.items():
            self._parameter(("parameter", name), name, self.expression(formula), name=name)

    def unshared(self) -> list[str]:
        """Say which shared parameters other programs will not see as shared."""
        names = [
            name
            for (kind, name), deviates in self._deviates.items()
            if kind == "parameter" and (len(deviates) > 1 or name in self.study.parameters)
        ]
        if not names:
            return []
        return [
            f"Open-PSA cannot give the different distributions of the parameter {some_of(names)} one draw. Tieset "
            "reads the parameter back, but other programs will sample them independently."
        ]

    def _parameter(self, key: Hashable, near: str, expression: Any, **kept: str) -> Any:
        identifier = self.ids.of(key, near)
        self.parameters.setdefault(key, E("define-parameter", *annotations(**kept), expression, name=identifier))
        return E("parameter", name=identifier)

    def time(self) -> Any:
        """Return the expression for the mission time.

        Any other time than the usual year is written in, so that the file gives the same answer everywhere.
        """
        hours = (self.study.mission_time or 0.0) * self.hours
        if hours == MISSION_HOURS:
            return E("system-mission-time")
        return self._parameter(("mission time",), "mission-time", number(hours), role="mission-time")

    def expression(self, formula: Formula) -> Any:
        """Return a formula as an Open-PSA expression."""
        match formula.function:
            case "number":
                return number(formula.number)
            case "parameter":
                return E("parameter", name=self.ids.of(("parameter", formula.name), formula.name))
            case "mission_time":
                return self.time() if self.hours == 1 else E("div", self.time(), number(self.hours))
        if formula.function not in TAGS:
            raise InvalidInput.at("", f"Open-PSA has no {formula.function} distribution")
        arguments = [self.expression(argument) for argument in formula.arguments]
        if formula.function == "histogram":
            arguments[1:] = [E("bin", *pair) for pair in zip(arguments[1::2], arguments[2::2], strict=True)]
        if len(arguments) == 1 and formula.function in ("add", "sub", "mul", "div", "min", "max", "mean"):
            return arguments[0]
        return E(TAGS[formula.function], *arguments)

    def _value(self, owner: str, component: Component, value: float) -> Any:
        """Return the failure probability, rate or scale, as a number or a deviate with that mean.

        A draw is kept in range, as Tieset keeps it. SCRAM refuses an expression that could leave its range.
        """
        if (spread := component.uncertainty) is None:
            return number(value)
        if spread.distribution not in TAGS:
            raise InvalidInput.at(f"components.{owner}", f"Open-PSA has no {spread.distribution} distribution")
        source = self._sources[owner]
        is_alone = len(self._spreads[source]) == 1
        draw = _Draw(spread.distribution, spread.arguments, True) if is_alone else _standardised(spread)
        deviate = E(TAGS[draw.distribution], *map(number, draw.arguments))
        found = self._parameter(("deviate", source, draw[:3]), f"{source[1]}-deviate", deviate, role="deviate")
        found = _scaled(found, draw.scale)
        if draw.shift:
            found = E("add", number(draw.shift), found)
        if isinstance(component.life, Fixed):
            found = E("min", E("max", found, number(0)), number(1))
            return E("sub", number(1), found) if spread.of == "reliability" else found
        found = E("max", found, number(_LEAST))
        return E("div", number(1), found) if spread.of == "mttf" else found

    def chance(self, owner: str, component: Component, share: float = 1.0) -> Any:
        """Return the probability that a component is failed, by a cause that has this share of its failures."""
        life, timed = component.life, self.study.mission_time is not None
        if component.formula:
            found = self.expression(component.formula)
            if share != 1:  # All its causes must see one draw.
                found = _scaled(self._parameter(("formula", owner), f"{owner}-total", found, role="deviate"), share)
            return found
        if isinstance(life, Fixed):
            return _scaled(self._value(owner, component, life.failed), share)
        if isinstance(life, LifeDistribution):
            shape, scale = _shape_and_scale(owner, life)
            if timed:
                drawn = _scaled(self._value(owner, component, scale), self.hours / share ** (1 / shape))
                return E("Weibull", drawn, number(shape), number(0), self.time())
        if not isinstance(life, Exponential) or (life.failure_rate and not life.repair_rate and not timed):
            raise InvalidInput.at(f"components.{owner}", "it is not repaired, so the study needs a mission_time")
        rate, again = (_scaled(self._value(owner, component, life.failure_rate), share / self.hours) for _ in range(2))
        repair = number(life.repair_rate / self.hours)
        if not timed:
            found = E("div", rate, E("add", again, repair)) if life.failure_rate else number(0)
            return E("min", found, number(1)) if component.uncertainty else found
        if life.test_interval:
            return E("periodic-test", rate, *(number(life.test_interval * self.hours) for _ in range(2)), self.time())
        if life.repair_rate:
            return E("GLM", number(0), rate, repair, self.time())
        return E("exponential", rate, self.time())

    def is_read_back(self, component: Component) -> bool:
        """Return whether the component's expression alone gives it back as it is."""
        life = component.life
        if component != Component(life, component.description):
            return False
        if isinstance(life, Fixed):
            return life == Fixed.from_probability(life.failed)
        if isinstance(life, Exponential) and life.full_load_failure_rate is not None:
            return False
        return isinstance(life, House) or (self.hours == 1 and self.study.mission_time is not None)


def _shape_and_scale(owner: str, life: LifeDistribution) -> tuple[float, float]:
    """Return the fields of a Weibull life, or raise InvalidInput for a life that Open-PSA cannot hold."""
    if isinstance(life, UnavailableLife):
        raise InvalidInput.at(f"components.{owner}", life.reason)
    if life.law != WRITTEN_LAW:
        raise InvalidInput.at(f"components.{owner}", f"Open-PSA has no {life.title} life")
    values = asdict(life)
    shape, scale = values.pop("shape"), values.pop("scale")
    if others := [name for name, value in values.items() if value]:
        raise InvalidInput.at(f"components.{owner}", f"a {life.title} life with a {others[0]} cannot be written")
    return shape, scale


def _scaled(expression: Any, factor: float) -> Any:
    return expression if factor == 1 else E("mul", expression, number(factor))


def _sources(study: Study) -> dict[str, tuple[str, str]]:
    """Return what each uncertain component takes its draw from. A group joins its members and their parameters."""
    graph: nx.Graph[tuple[str, str]] = nx.Graph()
    for name, component in study.components.items():
        if spread := component.uncertainty:
            graph.add_node(("component", name))
            if spread.parameter:
                graph.add_edge(("component", name), ("parameter", spread.parameter))
    for title, group in study.common_cause.items():
        graph.add_edges_from((("group", title), ("component", member)) for member in group.members)
    sources: dict[str, tuple[str, str]] = {}
    for joined in nx.connected_components(graph):
        source = max(joined)  # A parameter if there is one, else a group.
        sources |= {name: source for kind, name in joined if kind == "component"}
    return sources


def component_data(component: Component) -> dict[str, Any]:
    """Return a component in the study format, in the study's time unit and without its description."""
    life, spread = component.life, component.uncertainty
    data: dict[str, Any] = {}
    if component.formula:
        data["formula"] = formula_text(component.formula)
    elif isinstance(life, House):
        data["failed"] = life.failed
    elif isinstance(life, LifeDistribution):
        data[life.law] = asdict(life)
    elif isinstance(life, Fixed):
        is_reliability = spread.of == "reliability" if spread else life != Fixed.from_probability(life.failed)
        data = {"reliability": life.working} if is_reliability else {"probability": life.failed}
    else:
        is_mttf = spread and spread.of == "mttf"
        data = {"mttf": float(f"{1 / life.failure_rate:.15g}")} if is_mttf else {"failure_rate": life.failure_rate}
        data |= {"repair_rate": life.repair_rate or None, "test_interval": life.test_interval}
        data["full_load_failure_rate"] = life.full_load_failure_rate
    data["standby_failure_rate"] = component.standby_failure_rate or None
    data["undeveloped"] = component.undeveloped or None
    if spread:
        data["uncertainty"] = _uncertainty_data(spread)
    return {field: value for field, value in data.items() if value is not None}


def _uncertainty_data(spread: Uncertainty) -> dict[str, Any]:
    first, second, *_ = spread.arguments
    fields = {
        "lognormal": {"error_factor": second},
        "normal": {"standard_deviation": second},
        "gamma": {"shape": first},
        "beta": {"shape": first},
        "uniform": {"low": first, "high": second},
    }
    shared = {"parameter": spread.parameter} if spread.parameter else {}
    return {"distribution": spread.distribution, **fields[spread.distribution], **shared}


def formula_text(formula: Formula) -> str:
    """Return a formula as text that parses back to it."""
    match formula.function:
        case "number":
            return json.dumps(formula.number).replace("Infinity", "1e999")
        case "parameter":
            return reference_to(formula.name)
        case "mission_time":
            return "mission_time"
    return f"{formula.function}({', '.join(map(formula_text, formula.arguments))})"
