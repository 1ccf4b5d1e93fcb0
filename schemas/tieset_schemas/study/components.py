"""Checks each component's data as a whole, and builds the component."""

import math
from collections.abc import Mapping
from dataclasses import replace

import networkx as nx
from marshmallow import ValidationError

from tieset.model.common_cause import Group
from tieset.model.components import Component, Exponential, Fixed, House, Life, Rates, Uncertainty, Weibull
from tieset.model.formulas import Evaluation, Formula
from tieset_schemas.faults import Path, shown
from tieset_schemas.quantities import DURATION, FRACTION, RATE
from tieset_schemas.study.fields import Quantity
from tieset_schemas.study.findings import Data, Findings

FAILURE_FIELDS = ("probability", "reliability", "failure_rate", "mttf", "weibull", "failed", "formula")
REPAIR_FIELDS = ("repair_rate", "mttr", "test_interval")
RATE_ONLY_FIELDS = (*REPAIR_FIELDS, "full_load_failure_rate", "in_environment")
UNCERTAIN_KINDS = {
    "probability": FRACTION,
    "reliability": FRACTION,
    "failure_rate": RATE,
    "mttf": DURATION,
    "weibull": DURATION,
}
ROUNDED = 0.01  # A rate and a mean time that agree this well are one figure, rounded.
MOST_MEMBERS = 12
PLACEHOLDER = Component(Fixed(0.0, 1.0))


class Formulas:
    """The study's parameters, each after those that it uses, and their values at the mission time."""

    def __init__(self, data: Data, findings: Findings) -> None:
        self.findings, self.known = findings, data.get("parameters", {})
        self.time = data.get("mission_time")
        graph: nx.DiGraph[str] = nx.DiGraph()
        for name, formula in self.known.items():
            graph.add_node(name)
            graph.add_edges_from((used, name) for used in self._uses(formula, ("parameters", name)))
        if not nx.is_directed_acyclic_graph(graph):
            cycle = [start for start, *_ in nx.find_cycle(graph)]
            findings.fault(("parameters", cycle[0]), f"these parameters define each other: {', '.join(cycle[:10])}")
            graph.clear()
        self.parameters: dict[str, Formula] = {}
        self.timed: set[str] = set()
        for name in nx.topological_sort(graph):
            if self._is_sound(formula := self.known.get(name)):
                self.parameters[name] = formula
                self.timed |= {name} if self.is_timed(formula) else set()
        self.evaluation = Evaluation(self.parameters, self.time)

    def is_timed(self, formula: Formula) -> bool:
        return any(part.function == "mission_time" or part.name in self.timed for part in formula.parts())

    def probability(self, formula: Formula, path: Path, most: float = 1.0) -> float:
        self._uses(formula, path)
        if not self._is_sound(formula):
            return 0.0
        if self.is_timed(formula) and any(self.findings.is_broken((key,)) for key in ("mission_time", "time_unit")):
            return 0.0
        if self.time is None and self.is_timed(formula):
            self.findings.fault(path, "the formula needs the study's mission_time")
        elif 0 <= (value := self.evaluation.of(formula)) <= most and value < math.inf:
            return value
        else:
            self.findings.fault(path, f"the formula gives {value:.6g}, which is not a probability")
        return 0.0

    def _is_sound(self, formula: Formula | None) -> bool:
        return formula is not None and all(
            p.name in self.parameters for p in formula.parts() if p.function == "parameter"
        )

    def _uses(self, formula: Formula | None, path: Path) -> list[str]:
        names = [part.name for part in formula.parts() if part.function == "parameter"] if formula else []
        return [name for name in names if self.findings.require(path, name, self.known, "parameter")]


def has_data(data: Data | None) -> bool:
    return data is not None and not data.keys().isdisjoint(FAILURE_FIELDS)


def build_component(data: Data, path: Path, findings: Findings, formulas: Formulas | None) -> Component:
    given = [field for field in FAILURE_FIELDS if field in data]
    if "weibull" in data and len(data["weibull"]) < 2:
        return PLACEHOLDER
    if given == ["probability", "reliability"] and abs(data["probability"] + data["reliability"] - 1) < 1e-9:
        given = [min(given, key=data.__getitem__)]
    if len(given) > 1 and given != ["failure_rate", "mttf"]:
        findings.fault((*path, given[1]), f"{shown(path[-1])} has both {given[0]} and {given[1]}; give only one")
    for field in () if given[0] in ("failure_rate", "mttf") else (*RATE_ONLY_FIELDS, "standby_failure_rate"):
        if field in data and (field, given[0]) != ("standby_failure_rate", "weibull"):
            findings.fault(
                (*path, field), f"{field} needs a failure_rate or mttf, but {shown(path[-1])} has {given[0]}"
            )
    life: Life
    match given[0]:
        case "probability":
            life = Fixed.from_probability(data["probability"])
        case "reliability":
            life = Fixed.from_reliability(data["reliability"])
        case "failed":
            life = House(data["failed"])
        case "weibull":
            life = Weibull(**data["weibull"])
            if not 0.1 <= life.shape <= 100:
                findings.fault((*path, "weibull", "shape"), f"shape {life.shape:g} must lie between 0.1 and 100")
        case "formula" if formulas:
            life = Fixed.from_probability(formulas.probability(data["formula"], (*path, "formula")))
        case "formula":
            findings.fault((*path, "formula"), "a library entry cannot have a formula, since it has no parameters")
            return PLACEHOLDER
        case _:
            life = _exponential(data, path, findings)
    return Component(
        life,
        data.get("description", ""),
        data.get("standby_failure_rate", 0.0),
        data.get("mode_of"),
        data.get("undeveloped", False),
        _uncertainty(data, given[0], (*path, "uncertainty"), findings) if "uncertainty" in data else None,
        data.get("formula"),
        bool(formulas and "formula" in data and formulas.is_timed(data["formula"])),
    )


def _rate(data: Data, rate: str, mean: str, path: Path, findings: Findings, default: float = 0.0) -> float:
    is_comparable = rate in data and mean in data and not findings.is_broken(("time_unit",))
    if is_comparable and abs(data[rate] * data[mean] - 1) > ROUNDED:
        message = f"{mean} {data[mean]:.6g} disagrees with {rate.replace('_', ' ')} {data[rate]:.6g}"
        findings.fault((*path, mean), f"{message}, which means {1 / data[rate] if data[rate] else math.inf:.6g}")
    return data[rate] if rate in data else 1 / data[mean] if mean in data else default


def _rates(
    data: Data, path: Path, findings: Findings, failure: float = 0.0, repair: float = 0.0
) -> tuple[float, float]:
    return (
        _rate(data, "failure_rate", "mttf", path, findings, failure),
        _rate(data, "repair_rate", "mttr", path, findings, repair),
    )


def _exponential(data: Data, path: Path, findings: Findings) -> Exponential:
    usual, weather = _rates(data, path, findings), {}
    for name, given in data.get("in_environment", {}).items():
        weather[name] = Rates(*_rates(given or {}, (*path, "in_environment", name), findings, *usual))
    interval = data.get("test_interval")
    life = Exponential(*usual, interval, data.get("full_load_failure_rate"), weather)
    if interval and life.repairable:
        findings.fault(
            (*path, "test_interval"), "give a repair or a test_interval, not both: a proof test renews at once"
        )
    return life


def _uncertainty(data: Data, field: str, path: Path, findings: Findings) -> Uncertainty | None:
    """The value given for the component is the distribution's mean."""
    given = dict(data["uncertainty"])
    name, parameter = given.pop("distribution", None), given.pop("parameter", None)
    if field not in UNCERTAIN_KINDS:
        findings.fault(path, f"a component with {field} cannot have an uncertainty")
    if name is None or field not in UNCERTAIN_KINDS or findings.is_broken(path) or findings.is_broken(("time_unit",)):
        return None
    for key in given.keys() & {"standard_deviation", "low", "high"}:
        try:
            given[key] = Quantity(UNCERTAIN_KINDS[field]).deserialize(given[key], key)
        except ValidationError as error:
            findings.fault((*path, key), error.messages[0])
            return None
    mean = data[field]["scale"] if field == "weibull" else data[field]
    try:
        return Uncertainty(field, name, _arguments(name, mean, given, field), parameter) if mean else None
    except ValueError as error:
        findings.fault(path, f"{name} {error}")
        return None


def _arguments(name: str, mean: float, given: Mapping[str, float], field: str) -> tuple[float, ...]:
    match name, sorted(given):
        case "lognormal", ["error_factor"] if given["error_factor"] >= 1:
            return mean, given["error_factor"], 0.95
        case "normal", ["standard_deviation"]:
            return mean, given["standard_deviation"]
        case "gamma", ["shape" | "standard_deviation" as key] if given[key]:
            shape = given.get("shape") or min(mean / given[key], 1e100) ** 2
            return shape, mean / shape
        case "beta", ["shape" | "standard_deviation" as key] if given[key]:
            if UNCERTAIN_KINDS[field] != FRACTION or mean >= 1:
                raise ValueError("is for a probability or reliability below 1")
            total = given[key] / mean if key == "shape" else mean * (1 - mean) / given[key] / given[key] - 1
            if total <= 0:
                raise ValueError(f"with the mean {mean:g} cannot have so large a standard_deviation")
            return mean * total, (1 - mean) * total
        case "uniform", ["high", "low"]:
            if given["low"] > given["high"] or abs((given["low"] + given["high"]) / 2 - mean) > 1e-6 * mean:
                raise ValueError(f"needs low and high around the component's value {mean:g}, which is the mean")
            return given["low"], given["high"]
        case "triangular", ["high", "low"]:
            low, high = given["low"], given["high"]
            mode = 3 * mean - low - high
            if low >= high or not low - 1e-9 * high <= mode <= high * (1 + 1e-9):
                raise ValueError(f"has its mean in the middle third from low to high, but the value is {mean:g}")
            return low, min(max(mode, low), high), high
    needs = {"lognormal": "an error_factor of at least 1", "normal": "a standard_deviation"}
    needs |= dict.fromkeys(("gamma", "beta"), "either a shape or a standard_deviation above 0")
    raise ValueError(f"needs {needs.get(name, 'low and high')}, and nothing else")


def check_modes(components: Mapping[str, Component], findings: Findings) -> None:
    items: dict[str, dict[str, Life]] = {}
    for name, component in components.items():
        if component.mode_of is not None:
            items.setdefault(component.mode_of, {})[name] = component.life
    for item, modes in items.items():
        path, kinds = ("components", list(modes)[-1], "mode_of"), {type(life) for life in modes.values()}
        if kinds not in ({Fixed}, {Exponential}):
            findings.fault(path, f"the modes of {shown(item)} must all have probabilities, or all failure rates")
        elif math.fsum(life.failed for life in modes.values() if isinstance(life, Fixed)) > 1 + 1e-12:
            findings.fault(
                path, f"the modes of {shown(item)} exclude each other, but their probabilities sum to over 1"
            )


def build_groups(data: Data, components: Mapping[str, Component], findings: Findings) -> dict[str, Group]:
    groups, grouped = {}, set()
    for title, given in data.get("common_cause", {}).items():
        path, members = ("common_cause", title), (given or {}).get("members", [])
        for index, member in enumerate(members):
            if findings.require((*path, "members", index), member, components) and member in grouped:
                findings.fault((*path, "members", index), f"{shown(member)} is already in a common-cause group")
            grouped.add(member)
        if given and not findings.is_broken(path) and all(member in components for member in members):
            group = Group(tuple(members), given["model"], tuple(given["factors"]), given.get("testing") == "staggered")
            is_known = all(components[member] is not PLACEHOLDER for member in members)
            if is_known and findings.is_sound((*path, "members")) and not findings.is_broken(("time_unit",)):
                _check_members(group, components, (*path, "members"), findings)
            if findings.is_sound((*path, "members")):
                _check_factors(group, (*path, "factors"), findings)
            if "testing" in given and group.model != "alpha_factor":
                findings.fault((*path, "testing"), "testing applies only to alpha factors")
            groups[title] = group
    return groups


def _check_members(group: Group, components: Mapping[str, Component], path: Path, findings: Findings) -> None:
    def data_of(name: str) -> Component:
        component = components[name]
        spread = component.uncertainty and replace(component.uncertainty, parameter=None)
        return replace(component, description="", undeveloped=False, uncertainty=spread)

    first, *others = group.members
    if not others or (len(others) >= MOST_MEMBERS and group.model != "beta_factor"):
        findings.fault(path, f"a group has at least 2 members and, unless it is a beta factor, at most {MOST_MEMBERS}")
    elif isinstance(components[first].life, House) or components[first].mode_of:
        findings.fault(path, "house events and exclusive modes cannot have a common cause")
    elif other := next((name for name in others if data_of(name) != data_of(first)), None):
        findings.fault(
            path,
            f"the members of a group must have the same data, but {shown(first)} and {shown(other)} differ; "
            "if they are meant to, give their common cause as a component of its own",
        )


def _check_factors(group: Group, path: Path, findings: Findings) -> None:
    size, count = len(group.members), len(group.factors)
    needed = {"beta_factor": 1, "mgl": size - 1, "alpha_factor": size}[group.model]
    if count != needed and not (group.model == "mgl" and count < needed):
        findings.fault(path, f"{group.model} with {size} members needs {needed} factors, not {count}")
    elif group.model == "alpha_factor" and abs(sum(group.factors) - 1) > 1e-3:
        findings.fault(path, f"alpha factors must sum to 1, but these sum to {sum(group.factors):.6g}")
