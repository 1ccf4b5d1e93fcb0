"""Checks a study's targets against the declarations of their figures."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from marshmallow import ValidationError

from tieset import Analysis, Figure, Study
from tieset.contracts.figures import (
    BUILT_IN,
    BUILT_IN_METHODS,
    COMMON,
    END_STATE_COLUMNS,
    NEED_PROOF_TESTS,
    PER_INITIATOR,
    declaration,
    end_states_of,
    offered,
)
from tieset.contracts.registry import Registry
from tieset.model.models import Scenario
from tieset.model.study import Target
from tieset.model.wording import some_of
from tieset_schemas.faults import Path, nearest, shown, unknown
from tieset_schemas.quantities import DURATION, FRACTION, NUMBER, RATE, parse_unit, split_number
from tieset_schemas.study.analyses import model_of
from tieset_schemas.study.fields import Quantity, keyword
from tieset_schemas.study.findings import Data, Findings

WARNING = "this target cannot be"  # How each warning about a target begins.
_ALIASES = {"unavailability": "failure_probability", "availability": "success_probability"}
_QUANTITIES = {"probability": FRACTION, "time": DURATION, "rate": RATE}
_KINDS = {quantity: kind for kind, quantity in _QUANTITIES.items()}
_SIDES = ("at_least", "at_most")


def build_targets(
    data: Data, study: Study, analyses: Sequence[Analysis], registry: Registry, findings: Findings
) -> Iterator[Target]:
    """Yield the targets of a new study. One that no analysis can decide gets a warning."""

    @cache
    def figures_of(method: str, model: str) -> Mapping[str, Figure] | None:
        """None for a plugin that declares nothing, and so may give any figure."""
        if method in BUILT_IN_METHODS:
            return offered(method, study, model)
        own = {figure.name: figure for figure in registry.get(method).figures}
        return ({name: BUILT_IN[name] for name in COMMON} | own) if own else None

    has_all_analyses = not findings.faults
    for path, given, model, name, method in _named(data, study, findings):
        run = list(dict.fromkeys(analysis.method for analysis in analyses if analysis.model == model))
        offers = [figures_of(one, model) for one in run if method in (None, one) and has_all_analyses]
        declared = {other: figure for offer in reversed(offers) for other, figure in (offer or {}).items()}
        figure = declared.get(name) or (BUILT_IN[name] if name in COMMON else None)
        target = _target(path, given, model, name, method, figure, findings)
        if not offers:
            findings.warn(path, f"{WARNING} judged: {_not_run(target, run, registry)}")
        elif name not in declared and None not in offers:
            findings.warn(path, f"{WARNING} judged: {_not_given(target, study, declared)}")
        if target.at_least > target.at_most:
            findings.warn(path, f"{WARNING} met, because at_least is more than at_most")
        yield target


def rebuild_targets(data: Data, study: Study, findings: Findings) -> Iterator[Target]:
    """Yield the targets of a study that was accepted before.

    A limit's own unit says how to convert it, so it comes out as it did then, with no need of a declaration.
    """
    for path, given, model, name, method in _named(data, study, findings):
        yield _target(path, given, model, name, method, None, findings)


def _named(data: Data, study: Study, findings: Findings) -> Iterator[tuple[Path, Data, str, str, str | None]]:
    """Yield each target's place and fields, with its model, figure and method."""
    for index, given in enumerate(data.get("targets", [])):
        path = ("targets", index)
        if findings.is_broken(path) or not (model := model_of({"figure": "", **given}, path, data, study, findings)):
            continue
        name = _figure_name(given.get("figure", "failure_probability"), isinstance(study.models.get(model), Scenario))
        yield path, given, model, name, given.get("method") and keyword(given["method"])


def _figure_name(typed: str, has_end_states: bool) -> str:
    """Return the name of the figure that a user typed. An end state's name is the user's own, and is kept."""
    for prefix in END_STATE_COLUMNS:
        if typed.startswith(prefix) or (has_end_states and typed.lower().startswith(prefix)):
            return prefix + typed[len(prefix) :]
    return _ALIASES.get(keyword(typed), keyword(typed))


def _target(
    path: Path, given: Data, model: str, name: str, method: str | None, figure: Figure | None, findings: Findings
) -> Target:
    """Return a target with its limits read. With no declaration of the figure, a limit may have any unit."""
    limits: Data = {}
    kind = None
    for side in (side for side in _SIDES if side in given):
        typed = _quantity_of(given[side])
        wanted = typed if figure is None else _QUANTITIES.get(figure.kind, NUMBER)
        kind = _KINDS.get(typed, kind)
        if figure is not None and figure.unit == PER_INITIATOR and typed == RATE:
            cause = f"the initiator of {shown(model)} has no frequency, so this figure is per initiator and not a rate"
            findings.fault((*path, side), f"{cause}; give the initiator a frequency, or the limit no unit")
            continue
        try:
            limits[side] = Quantity(wanted, signed=wanted == NUMBER).deserialize(given[side], side)
        except ValidationError as error:
            findings.fault((*path, side), error.messages[0])
    if not given.keys() & _SIDES:
        findings.fault(path, "a target needs at_most or at_least")
    return Target(model, name, method=method, kind=kind, **limits)


def _quantity_of(limit: Any) -> str:
    """Return what a limit's own unit makes it. A unit that cannot be read is reported when the limit is."""
    with suppress(ValueError):
        if isinstance(limit, str) and (unit := parse_unit(split_number(limit)[1])):
            return unit.kind
    return NUMBER


def _not_run(target: Target, run: list[str], registry: Registry) -> str:
    if target.method is None:
        return f"no analysis is asked of {shown(target.model)}; add one"
    if target.method not in registry.names():
        return unknown(target.method, registry.names(), "method")
    others = f", or name one of {some_of(run)}" if run else ""
    return f"{target.method} is not run on {shown(target.model)}; add that analysis{others}"


def _not_given(target: Target, study: Study, declared: Mapping[str, Figure]) -> str:
    name, model = target.figure, study.models[target.model]
    if prefix := next((prefix for prefix in END_STATE_COLUMNS if name.startswith(prefix)), None):
        if not isinstance(model, Scenario):
            return f"{shown(target.model)} is not an event tree, so it has no end states"
        if (end_state := name.removeprefix(prefix)) not in end_states_of(model):
            return unknown(end_state, end_states_of(model), "end state")
    if declaration(name) is None:
        if name == "reliability":  # Its nearest spelling is its opposite.
            return 'there is no figure "reliability"; use success_probability, or limit the unreliability'
        if guess := nearest(name, [*declared, *_ALIASES]) or nearest(name, BUILT_IN):
            return f"unknown figure {shown(name)}; did you mean {shown(guess)}?"
        return f"unknown figure {shown(name)}; the analyses give {some_of(list(declared), 20)}"
    said = f"{target.method} does not give" if target.method else f"no analysis of {shown(target.model)} gives"
    methods = ("event_tree", "uncertainty") if isinstance(model, Scenario) else BUILT_IN_METHODS
    if givers := [method for method in methods if name in offered(method, study, target.model)]:
        return f"{said} {shown(name)}, which comes from {', '.join(givers)}"
    if prefix or name in NEED_PROOF_TESTS:
        return f"{said} {shown(name)}, which needs proof tests"
    return f"{said} {shown(name)}; choose from {some_of(list(declared), 20)}"
