"""Writes a study in the Open-PSA format, in the subset that SCRAM 0.16 reads. Times are in hours."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from lxml import etree
from lxml.builder import E

from tieset import Study
from tieset.common_cause import Group
from tieset.components import Component, Exponential, Fixed, House, Weibull
from tieset.formulas import Formula
from tieset.models import EventTree, LogicModel, Paths
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.open_psa.expressions import TAGS
from tieset_schemas.open_psa.gates_out import GateWriter, Identifiers, labelled
from tieset_schemas.open_psa.reader import GROUP_MODELS, MISSION_HOURS
from tieset_schemas.quantities import HOURS

Leaf = tuple[str, dict[str, str], list[Any]]  # A sequence, the state of each event on the way, what it collects.


def write_open_psa(study: Study) -> bytes:
    """Raises InvalidInput for what the format cannot say."""
    for name, model in study.models.items():
        if not isinstance(model, LogicModel | EventTree | Paths):
            raise InvalidInput.at(f"models.{name}", f"Open-PSA has no {model.type} model")
    writer = _Writer(study)
    trees = [
        part
        for name, model in study.models.items()
        if isinstance(model, EventTree | Paths)
        for part in writer.event_tree(name, model)
    ]
    fault_trees = [
        writer.gates.fault_tree(name) for name, model in study.models.items() if isinstance(model, LogicModel)
    ]
    groups = [writer.group(name, group) for name, group in study.common_cause.items()]
    grouped = {member for group in study.common_cause.values() for member in group.members}
    events = [
        writer.event(name, name, component) for name, component in study.components.items() if name not in grouped
    ]
    parameters = [writer.parameter(name, writer.expression(formula)) for name, formula in study.parameters.items()]
    data = E("model-data", *events, *writer.extra.values(), *parameters)
    return etree.tostring(
        E("opsa-mef", *trees, *fault_trees, *groups, data), encoding="UTF-8", xml_declaration=True, pretty_print=True
    )


def _float(value: float) -> Any:
    return E("float", value=repr(float(value)))


class _Writer:
    def __init__(self, study: Study) -> None:
        self.study, self.ids, self.hours = study, Identifiers(), float(HOURS[study.time_unit])
        self.expanded = {name: group for name, group in study.common_cause.items() if not self._is_plain(group)}
        self.gates = GateWriter(
            study, self.ids, {member for group in self.expanded.values() for member in group.members}
        )
        self.extra: dict[Any, Any] = {}

    def _is_plain(self, group: Group) -> bool:
        return isinstance(self.study.components[group.members[0]].life, Fixed) and not group.staggered

    def parameter(self, name: Any, expression: Any) -> Any:
        return E("define-parameter", expression, name=self.ids.of(("parameter", name), str(name)))

    def _shared(self, name: Any, expression: Any) -> Any:
        self.extra.setdefault(("parameter", name), self.parameter(name, expression))
        return E("parameter", name=self.ids.of(("parameter", name), str(name)))

    def _time(self) -> Any:
        """Any other time than the usual year is written in, so that the file gives the same answer everywhere."""
        hours = (self.study.mission_time or 0.0) * self.hours
        return E("system-mission-time") if hours == MISSION_HOURS else self._shared(("mission time",), _float(hours))

    def expression(self, formula: Formula) -> Any:
        match formula.function:
            case "number":
                return _float(formula.number)
            case "parameter":
                return E("parameter", name=self.ids.of(("parameter", formula.name), formula.name))
            case "mission_time":
                return self._time() if self.hours == 1 else E("div", self._time(), _float(self.hours))
        if formula.function not in TAGS:
            raise InvalidInput.at("", f"Open-PSA has no {formula.function} distribution")
        arguments = [self.expression(argument) for argument in formula.arguments]
        if formula.function == "histogram":
            arguments[1:] = [E("bin", *pair) for pair in zip(arguments[1::2], arguments[2::2], strict=True)]
        if len(arguments) == 1 and formula.function in ("add", "sub", "mul", "div", "min", "max", "mean"):
            return arguments[0]
        return E(TAGS[formula.function], *arguments)

    def _value(self, owner: str, component: Component, value: float) -> Any:
        """The failure probability, rate or scale, as a number or a deviate with that mean."""
        if (spread := component.uncertainty) is None:
            return _float(value)
        deviate = Formula(spread.distribution, tuple(Formula("number", number=number) for number in spread.arguments))
        if spread.of in ("mttf", "reliability"):
            deviate = Formula("div" if spread.of == "mttf" else "sub", (Formula("number", number=1.0), deviate))
        group = next((name for name, group in self.study.common_cause.items() if owner in group.members), None)
        key = (spread.parameter or group or owner, spread.of, *spread.arguments)
        return self._shared(key, self.expression(deviate))

    def _chance(self, owner: str, component: Component, share: float = 1.0) -> Any:
        life, timed = component.life, self.study.mission_time is not None

        def scaled(expression: Any, factor: float) -> Any:
            return expression if factor == 1 else E("mul", expression, _float(factor))

        if component.formula:
            return scaled(self.expression(component.formula), share)
        if isinstance(life, Fixed):
            return scaled(self._value(owner, component, life.failed), share)
        if isinstance(life, Weibull) and timed:
            scale = scaled(self._value(owner, component, life.scale), self.hours / share ** (1 / life.shape))
            return E("Weibull", scale, _float(life.shape), _float(0), self._time())
        if not isinstance(life, Exponential) or (component.ages and not timed):
            raise InvalidInput.at(f"components.{owner}", "it is not repaired, so the study needs a mission_time")
        rate, again = (scaled(self._value(owner, component, life.failure_rate), share / self.hours) for _ in range(2))
        repair = _float(life.repair_rate / self.hours)
        if not timed:
            return E("div", rate, E("add", again, repair)) if life.failure_rate else _float(0)
        if life.test_interval:
            return E("periodic-test", rate, *(_float(life.test_interval * self.hours) for _ in range(2)), self._time())
        return (
            E("GLM", _float(0), rate, repair, self._time())
            if life.repair_rate
            else E("exponential", rate, self._time())
        )

    def event(self, name: Any, owner: str, component: Component, share: float = 1.0) -> Any:
        identifier, life = self.ids.of(name, name if isinstance(name, str) else name[-1]), component.life
        if component.mode_of or (isinstance(life, Exponential) and life.in_environment):
            raise InvalidInput.at(f"components.{owner}", "Open-PSA has no exclusive modes and no shared environment")
        label = labelled(owner if owner != identifier else "", component.description)
        if isinstance(life, House):
            return E("define-house-event", *label, E("constant", value=str(life.failed).lower()), name=identifier)
        return E("define-basic-event", *label, self._chance(owner, component, share), name=identifier)

    def group(self, title: str, group: Group) -> Any:
        """Open-PSA's groups divide a probability without staggering. Any other is written out cause by cause."""
        first, name = group.members[0], self.ids.of(("group", title), title)
        component = self.study.components[first]
        if title in self.expanded:
            causes = {
                ("cause", title, members, "-".join([title, *members])): share for members, share in group.causes()
            }
            self.extra |= {key: self.event(key, first, component, share) for key, share in causes.items()}
            gates = (
                E(
                    "define-gate",
                    self.gates.joined(
                        "or", [E("basic-event", name=self.ids.of(key, "")) for key in causes if member in key[2]]
                    ),
                    name=self.ids.of(member, member),
                )
                for member in group.members
            )
            return E("define-fault-tree", *gates, name=name)
        size = len(group.members)
        levels = {"beta_factor": [size], "mgl": range(2, size + 1), "alpha_factor": range(1, size + 1)}[group.model]
        factors = (
            E("factor", _float(value), level=str(level))
            for level, value in zip(levels, [*group.factors, *[0.0] * size], strict=False)
        )
        return E(
            "define-CCF-group",
            E("members", *(E("basic-event", name=self.ids.of(member, member)) for member in group.members)),
            E("distribution", self._chance(first, component)),
            E("factors", *factors),
            name=name,
            model=next(tag for tag, model in GROUP_MODELS.items() if model == group.model),
        )

    def event_tree(self, name: str, tree: EventTree | Paths) -> list[Any]:
        leaves = list(self._sequences(name, tree) if isinstance(tree, EventTree) else self._paths(tree))
        events = [*dict.fromkeys(event for _, states, _ in leaves for event in states), "way"]
        identifier = self.ids.of(("tree", name), f"{name}-tree")
        definitions = [
            E("define-functional-event", name=self.ids.of(("step", name, at), event)) for at, event in enumerate(events)
        ]
        definitions += [
            E("define-sequence", name=self.ids.of(("sequence", name, end), end))
            for end in dict.fromkeys(leaf[0] for leaf in leaves)
        ]
        frequency = (
            None
            if tree.frequency is None
            else E("attribute", name="frequency", value=f"{tree.frequency / self.hours!r} /h")
        )
        stated = [] if frequency is None else [E("attributes", frequency)]
        return [
            E(
                "define-initiating-event",
                *stated,
                {"name": self.ids.of(("initiator", name), name), "event-tree": identifier},
            ),
            E(
                "define-event-tree",
                *definitions,
                E("initial-state", *self._branch(name, events, 0, leaves)),
                name=identifier,
            ),
        ]

    def _sequences(self, name: str, tree: EventTree) -> Iterator[Leaf]:
        for sequence in tree.sequences:
            collected = []
            for event, failed in sequence.path.items():
                (branch,) = tree.branches(event, sequence.path)
                key = ("branch", name, branch.probability, event)
                if branch.probability is not None and key not in self.extra:
                    self.extra[key] = self.event(key, event, Component(Fixed.from_probability(branch.probability)))
                literal = (
                    self.gates.top_of(branch.model) if branch.model else E("basic-event", name=self.ids.of(key, event))
                )
                collected.append(E("collect-formula", literal if failed else E("not", literal)))
            yield (
                sequence.name,
                {event: "failure" if failed else "success" for event, failed in sequence.path.items()},
                collected,
            )

    def _paths(self, tree: Paths) -> Iterator[Leaf]:
        for path in tree.paths:
            literals = [
                *map(self.gates.reference, path.failed),
                *(E("not", self.gates.reference(name)) for name in path.working),
            ]
            factors = [] if path.factor is None else [E("collect-expression", self.expression(path.factor))]
            yield path.sequence, dict(path.states), [*(E("collect-formula", literal) for literal in literals), *factors]

    def _branch(self, name: str, events: Sequence[str], at: int, leaves: list[Leaf]) -> list[Any]:
        """Forks follow the order of the events. A path collects all of its logic at its end."""
        while at < len(events) - 1 and not any(events[at] in states for _, states, _ in leaves):
            at += 1
        if at >= len(events) - 1 and len(leaves) == 1:
            return [*leaves[0][2], E("sequence", name=self.ids.of(("sequence", name, leaves[0][0]), ""))]
        if at > 100:
            raise InvalidInput.at(f"models.{name}", f"{shown(name)} has too many events to nest in XML")
        ways: dict[str, list[Leaf]] = {}
        for index, leaf in enumerate(leaves):
            state = leaf[1].get(events[at], "any") if at < len(events) - 1 else f"way{index + 1}"
            ways.setdefault(re.sub(r"^(?![A-Za-z])|[^A-Za-z0-9]", "_", state), []).append(leaf)
        paths = (E("path", *self._branch(name, events, at + 1, group), state=state) for state, group in ways.items())
        return [E("fork", *paths, {"functional-event": self.ids.of(("step", name, at), "")})]
