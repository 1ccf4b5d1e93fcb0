"""Checks what a study asks for: its analyses and their options."""

from contextlib import suppress
from typing import Any

from tieset import Analysis, Method, Option, Study
from tieset.contracts.discovery import UnavailablePlugin
from tieset.contracts.registry import Registry
from tieset.model.features import DEPENDENCE, UNDEFINED
from tieset.model.study import OptionValue
from tieset.model.wording import some_of
from tieset.run.suitability import default_method, objection, objects_only_to_dependence, unhandled
from tieset_schemas.faults import Path, shown, unknown
from tieset_schemas.quantities import FRACTION
from tieset_schemas.study.fields import Flag, Quantity, keyword
from tieset_schemas.study.findings import Data, Findings

MOST_ANALYSES = 2000


def build_analyses(data: Data, study: Study, registry: Registry, findings: Findings) -> list[Analysis]:
    """Return the analyses that a study asks for, or else a default one for each outermost model."""
    wanted = [(("analyses", index), given or {}) for index, given in enumerate(data.get("analyses", []))]
    if len(wanted) > MOST_ANALYSES:
        findings.fault(("analyses",), f"a study may have at most {MOST_ANALYSES:,} analyses")
        return []
    is_sound = not findings.faults
    if not wanted and is_sound:
        defaults = [_default(study, model, registry, findings) for model in study.outermost_models()]
        wanted = [(("models", given["model"]), given) for given in defaults]
    elif wanted and len(study.models) > 1:
        asked = {given.get("model") for _, given in wanted}
        if None not in asked and (idle := [model for model in study.outermost_models() if model not in asked]):
            findings.warnings.append(f"No analysis is asked of {some_of(idle)}.")
    placed: list[tuple[Path, Analysis]] = []
    for path, given in wanted:
        model = model_of(given, path, data, study, findings)
        method = _method(given["method"], (*path, "method"), registry, findings) if "method" in given else None
        if method:
            options = _options(method, given.get("options", {}), (*path, "options"), findings)
            if model:
                placed.append((path, Analysis(model, method.name, options)))
    if is_sound:
        _check_objections(placed, study, registry, findings)
    return [analysis for _, analysis in placed]


def _default(study: Study, model: str, registry: Registry, findings: Findings) -> Data:
    method = default_method(study, model, registry)
    if method == "lifetime" and study.mission_time is None:
        findings.warnings.append(
            f'The study has no mission_time, so "{model}" gets its MTTF and a curve. Add one for a failure probability.'
        )
    return {"model": model, "method": method}


def only_method(name: str, data: Data, study: Study, registry: Registry, findings: Findings) -> list[Analysis]:
    """Return an analysis by one method of each model that it suits, with any options that the study gives it."""
    if not (method := _method(name, ("method",), registry, findings)) or findings.faults:
        return []
    outermost = study.outermost_models()
    listed = [(index, given) for index, given in enumerate(data.get("analyses", [])) if given]
    named = {given.get("model") for _, given in listed}
    # The parts of a suitable model are left alone, unless the study asks about them.
    models = [model for model in study.models if model in outermost or model in named]
    suited = [model for model in models if _suits(method, study, model)]
    suited = suited or [model for model in study.models if _suits(method, study, model)]
    if suited and (idle := [model for model in outermost if model not in suited]):
        findings.warnings.append(f"{method.name} does not take {some_of(idle)}, which is left out.")
    placed: list[tuple[Path, Analysis]] = []
    for model in suited or models[:3]:
        own = [
            (i, g) for i, g in listed if keyword(g.get("method", "")) == method.name and g.get("model", model) == model
        ]
        path, given = (("analyses", own[0][0], "options"), own[0][1].get("options", {})) if own else (("method",), {})
        placed.append((("models", model), Analysis(model, method.name, _options(method, given, path, findings))))
    _check_objections(placed, study, registry, findings)
    return [analysis for _, analysis in placed]


def _suits(method: Method, study: Study, model: str) -> bool:
    try:
        return unhandled(method, study, model, but_for=DEPENDENCE | UNDEFINED) is None
    except Exception:  # A broken plugin, which the check of objections reports.
        return False


def _check_objections(
    placed: list[tuple[Path, Analysis]], study: Study, registry: Registry, findings: Findings
) -> None:
    """Refuse the analyses that cannot run. The study must have no fault, or they would object to what follows from it.

    An analysis that objects only to dependence is accepted, and fails alone when it runs.
    """
    for path, analysis in placed:
        if not findings.is_sound(path):  # An option is at fault, and was replaced by its default.
            continue
        method = registry.get(analysis.method)
        try:
            if objects_only_to_dependence(method, study, analysis.model):
                continue
            reason = objection(method, study, analysis.model, analysis.options, registry)
        except Exception as error:
            reason = f"the plugin for {method.name} is broken: {type(error).__name__}: {error}"
        if reason:
            findings.fault(path, reason)


def model_of(given: Data, path: Path, data: Data, study: Study, findings: Findings) -> str | None:
    """Return the model that an analysis or a target names, or else the study's only outermost one, or None."""
    if "model" in given:
        return (
            given["model"]
            if findings.require((*path, "model"), given["model"], data.get("models", {}), "model")
            else None
        )
    if len(outermost := study.outermost_models()) == 1:
        return outermost[0]
    if outermost and given and findings.is_sound(("models",)):
        findings.fault((*path, "model"), "the model must be named, because the study has several")
    return None


def _method(name: str, path: Path, registry: Registry, findings: Findings) -> Method | None:
    installed = registry.names()
    spellings = (name, keyword(name), keyword(name).removesuffix("s"))
    if not (found := next((spelling for spelling in spellings if spelling in installed), None)):
        findings.fault(path, unknown(name, installed, "method"))
        return None
    try:
        return registry.get(found)
    except UnavailablePlugin as error:
        findings.fault(path, str(error))
        return None


def _options(method: Method, given: Data, path: Path, findings: Findings) -> dict[str, OptionValue]:
    known, options = {option.name: option for option in method.options}, {}
    for key, value in given.items():
        name = key if key in known else keyword(key)
        if name not in known:
            findings.fault((*path, key), unknown(key, known, "option") if known else f"{method.name} has no options")
            continue
        try:
            options[name] = known[name].checked(_typed(known[name], value))
        except ValueError as error:
            options[name] = None
            findings.fault((*path, key), f"{name} {shown(value)} {error}")
    for option in method.options:
        if option.required and option.name not in options and findings.is_sound(path):
            findings.fault(path, f"{method.name} needs the option {option.name}: {option.help}")
    return options


def _typed(option: Option, value: Any) -> Any:
    """Return an option as a cell or a form gives it, in the option's type where that is plain."""
    with suppress(ValueError):
        if option.type is bool and value is not None:
            return Flag().read(value)
        if option.type is str and isinstance(value, str) and keyword(value) in option.choices:
            return keyword(value)
        if option.type in (int, float) and isinstance(value, str):
            return Quantity(FRACTION if "%" in value else "number", signed=True).read(value)
    return value
