"""Checks each component's data as a whole, and builds the component."""

import math
from collections.abc import Mapping
from dataclasses import replace

import networkx as nx
from marshmallow import ValidationError

from tieset import Law
from tieset.model.common_cause import Group
from tieset.model.components import Component, Exponential, Fixed, House, Life, Rates, Uncertainty
from tieset.model.formulas import Evaluation, Formula
from tieset.model.lives import UnavailableLife
from tieset_schemas.faults import Path, shown
from tieset_schemas.quantities import FRACTION
from tieset_schemas.study.fields import Quantity
from tieset_schemas.study.findings import Data, Findings
from tieset_schemas.study.laws import (
    PLAIN_LAWS,
    failure_fields,
    laws,
    may_be_spare,
    path_of,
    takes_rates,
    uncertain_kind,
    values_of,
)

REPAIR_FIELDS = ("repair_rate", "mttr", "test_interval")
RATE_ONLY_FIELDS = (*REPAIR_FIELDS, "full_load_failure_rate", "in_environment")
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
        """Return whether a formula depends on the mission time, itself or through a parameter."""
        return any(part.function == "mission_time" or part.name in self.timed for part in formula.parts())

    def probability(self, formula: Formula, path: Path, most: float = 1.0) -> float:
        """Return a formula's value, or 0 after a fault if that does not lie between 0 and ``most``."""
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
    """Return whether a component's fields say how it fails."""
    return data is not None and not data.keys().isdisjoint(failure_fields())


def lack_of_data(name: str) -> str:
    """Return the message for a component that does not say how it fails."""
    return f"{shown(name)} has no data: give it a {', '.join(laws())}, failed or library"


def build_component(data: Data, path: Path, findings: Findings, formulas: Formulas | None) -> Component:
    """Return the component for some loaded fields, and record the faults between them."""
    given = [field for field in failure_fields() if field in data]
    if findings.is_broken(path) and not all(_is_whole(laws()[key], data) for key in given if key in laws()):
        return PLACEHOLDER
    if given == ["probability", "reliability"] and abs(data["probability"] + data["reliability"] - 1) < 1e-9:
        given = [min(given, key=data.__getitem__)]
    if len(given) > 1 and given != ["failure_rate", "mttf"]:
        findings.fault((*path, given[1]), f"{shown(path[-1])} has both {given[0]} and {given[1]}; give only one")
    if len(data) > 1 and not takes_rates(given[0]):
        _refuse_rates(data, given[0], path, findings)
    life: Life | None
    match given[0]:
        case "failed":
            life = House(data["failed"])
        case "formula" if formulas:
            life = Fixed.from_probability(formulas.probability(data["formula"], (*path, "formula")))
        case "formula":
            findings.fault((*path, "formula"), "a library entry cannot have a formula, since it has no parameters")
            return PLACEHOLDER
        case name:
            life = _life(laws()[name], data, path, findings)
    if life is None:
        return PLACEHOLDER
    if isinstance(life, Exponential):
        life = _with_other_rates(life, data, path, findings)
    return Component(
        life,
        data.get("description", ""),
        data.get("standby_failure_rate", 0.0),
        data.get("mode_of"),
        data.get("undeveloped", False),
        _uncertainty(data, given[0], life, (*path, "uncertainty"), findings) if "uncertainty" in data else None,
        data.get("formula"),
        bool(formulas and "formula" in data and formulas.is_timed(data["formula"])),
    )


def _refuse_rates(data: Data, key: str, path: Path, findings: Findings) -> None:
    """Record a fault for each field that needs a constant failure rate, which a component with this key lacks."""
    for field in (*RATE_ONLY_FIELDS, "standby_failure_rate"):
        if field in data and not (field == "standby_failure_rate" and may_be_spare(key)):
            findings.fault((*path, field), f"{field} needs a failure_rate or mttf, but {shown(path[-1])} has {key}")


def _is_whole(law: Law, data: Data) -> bool:
    """Return whether every field that a law requires could be read. The schema has reported any other."""
    return law.is_one_value or all(field.name in data[law.name] for field in law.fields if field.required)


def _life(law: Law, data: Data, path: Path, findings: Findings) -> Life | None:
    """Return the life that a law gives for a component's values, or None if it does not take them."""
    values, is_in_range = values_of(law, data), True
    for field in law.fields:
        if field.name in values and not field.minimum <= (value := values[field.name]) <= field.maximum:
            limits = f"lie between {field.minimum:g} and {field.maximum:g}"
            wanted = limits if field.maximum < math.inf else f"be at least {field.minimum:g}"
            place = (*path, *path_of(law, field.name).split("."))
            findings.fault(place, f"{field.name.replace('_', ' ')} {value:g} must {wanted}")
            is_in_range = False
    try:
        return law.life_with(values) if is_in_range else None
    except (ValueError, ArithmeticError) as error:
        findings.fault((*path, law.name), f"the law {law.name} cannot take these values: {error}")
        return None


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


def _with_other_rates(life: Exponential, data: Data, path: Path, findings: Findings) -> Exponential:
    """Return a constant failure rate with what the component adds: repair, tests, a full load, the environment."""
    usual, weather = _rates(data, path, findings, life.failure_rate), {}
    for name, given in data.get("in_environment", {}).items():
        weather[name] = Rates(*_rates(given or {}, (*path, "in_environment", name), findings, *usual))
    interval = data.get("test_interval")
    life = Exponential(*usual, interval, data.get("full_load_failure_rate"), weather)
    if interval and life.repairable:
        findings.fault(
            (*path, "test_interval"), "give a repair or a test_interval, not both: a proof test renews at once"
        )
    return life


def _uncertainty(data: Data, field: str, life: Life, path: Path, findings: Findings) -> Uncertainty | None:
    """Return a component's uncertainty, whose mean is the value given for the component, or None after a fault."""
    given, kind = dict(data["uncertainty"]), uncertain_kind(field)
    name, parameter = given.pop("distribution", None), given.pop("parameter", None)
    if kind is None:
        findings.fault(path, f"a component with {field} cannot have an uncertainty")
    if name is None or kind is None or findings.is_broken(path) or findings.is_broken(("time_unit",)):
        return None
    for key in given.keys() & {"standard_deviation", "low", "high"}:
        try:
            given[key] = Quantity(kind).deserialize(given[key], key)
        except ValidationError as error:
            findings.fault((*path, key), error.messages[0])
            return None
    spread, mean = _uncertain_value(Uncertainty(field, name, (), parameter), data, life)
    try:
        return replace(spread, arguments=_arguments(name, mean, given, kind)) if mean else None
    except ValueError as error:
        findings.fault(path, f"{name} {error}")
        return None


def _uncertain_value(spread: Uncertainty, data: Data, life: Life) -> tuple[Uncertainty, float]:
    """Return the uncertainty with what it describes, and that value. It may be a chance or rate that a law computed."""
    if spread.of in PLAIN_LAWS:
        return spread, data[spread.of]
    if isinstance(life, Fixed):
        return replace(spread, of="probability"), life.failed
    if isinstance(life, Exponential):
        return replace(spread, of="failure_rate"), life.failure_rate
    law = laws()[spread.of]
    field = next(field for field in law.fields if field.name == law.uncertain)
    most = min(field.maximum, 1.0) if field.kind == "probability" else field.maximum
    return replace(spread, field=field.name, limits=(field.minimum, most)), getattr(life, field.name)


def _arguments(name: str, mean: float, given: Mapping[str, float], kind: str) -> tuple[float, ...]:
    if mean < 0:
        raise ValueError(f"needs a value above 0 for its mean, not {mean:g}")
    match name, sorted(given):
        case "lognormal", ["error_factor"] if given["error_factor"] >= 1:
            return mean, given["error_factor"], 0.95
        case "normal", ["standard_deviation"]:
            return mean, given["standard_deviation"]
        case "gamma", ["shape" | "standard_deviation" as key] if given[key]:
            shape = given.get("shape") or min(mean / given[key], 1e100) ** 2
            return shape, mean / shape
        case "beta", ["shape" | "standard_deviation" as key] if given[key]:
            if kind != FRACTION or mean >= 1:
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
    """Record a fault for each item whose failure modes cannot exclude each other."""
    items: dict[str, dict[str, Life]] = {}
    for name, component in components.items():
        if component.mode_of is not None and not isinstance(component.life, UnavailableLife):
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
    """Return the common-cause groups, and record their faults."""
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
    elif components[first].recovers_by_law:
        findings.fault(path, f"the law of {shown(first)} lets it recover, so it has no hazard to share among causes")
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
