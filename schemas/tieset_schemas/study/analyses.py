"""Checks what a study asks for: its analyses and their options."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tieset import Analysis, Method, Option, Study
from tieset.analysis import objection, some_of
from tieset.method import natural_method
from tieset.registry import Registry, UnavailableMethod
from tieset.study import OptionValue
from tieset_schemas.faults import Path, shown, unknown
from tieset_schemas.quantities import FRACTION
from tieset_schemas.study.fields import Flag, Quantity, keyword
from tieset_schemas.study.findings import Data, Findings

MOST_ANALYSES = 2000


def build_analyses(data: Data, study: Study, registry: Registry, findings: Findings) -> Iterator[Analysis]:
    wanted = [(("analyses", index), given or {}) for index, given in enumerate(data.get("analyses", []))]
    if len(wanted) > MOST_ANALYSES:
        findings.fault(("analyses",), f"a study may have at most {MOST_ANALYSES:,} analyses")
        return
    if not wanted and not findings.is_broken(("analyses",)):
        natural = [{"model": model, "method": natural_method(study, model)} for model in study.outermost_models()]
        wanted = [(("models", given["model"]), given) for given in natural]  # type: ignore[misc]
    elif len(study.models) > 1:
        asked = {given.get("model") for _, given in wanted}
        if None not in asked and (idle := [model for model in study.outermost_models() if model not in asked]):
            findings.warnings.append(f"No analysis is asked of {some_of(idle)}.")
    for path, given in wanted:
        model = model_of(given, path, data, study, findings)
        method = _method(given["method"], (*path, "method"), registry, findings) if "method" in given else None
        if method:
            options = _options(method, given.get("options", {}), (*path, "options"), findings)
            if model:
                if reason := _objection(method, study, model, findings):
                    findings.fault(path, reason)
                yield Analysis(model, method.name, options)


def only_method(name: str, data: Data, study: Study, registry: Registry, findings: Findings) -> list[Analysis]:
    """One method on each model that it suits, with the options that the study gives it there, if any."""
    if not (method := _method(name, ("method",), registry, findings)):
        return []
    outermost = study.outermost_models()
    listed = [(index, given) for index, given in enumerate(data.get("analyses", [])) if given]
    named = {given.get("model") for _, given in listed}
    # The parts of a suitable model are left alone, unless the study asks about them.
    models = [model for model in study.models if model in outermost or model in named]
    suited = [model for model in models if method.unsuited(study, model) is None]
    suited = suited or [model for model in study.models if method.unsuited(study, model) is None]
    analyses = []
    for model in suited or models[:3]:
        if reason := _objection(method, study, model, findings):
            findings.fault(("models", model), reason)
        own = [
            (i, g) for i, g in listed if keyword(g.get("method", "")) == method.name and g.get("model", model) == model
        ]
        path, given = (("analyses", own[0][0], "options"), own[0][1].get("options", {})) if own else (("method",), {})
        analyses.append(Analysis(model, method.name, _options(method, given, path, findings)))
    return analyses


def _objection(method: Method, study: Study, model: str, findings: Findings) -> str | None:
    if findings.is_broken(("mission_time",)) or model not in study.models:
        return None
    try:
        return objection(method, study, model)
    except Exception as error:
        return None if findings.faults else f"the plugin for {method.name} is broken: {type(error).__name__}: {error}"


def model_of(given: Data, path: Path, data: Data, study: Study, findings: Findings) -> str | None:
    if "model" in given:
        return (
            given["model"]
            if findings.require((*path, "model"), given["model"], data.get("models", {}), "model")
            else None
        )
    if len(outermost := study.outermost_models()) == 1:
        return outermost[0]
    if outermost and given:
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
    except UnavailableMethod as error:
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
        if option.required and option.name not in options:
            findings.fault(path, f"{method.name} needs the option {option.name}: {option.help}")
    return options


def _typed(option: Option, value: Any) -> Any:
    """An option as a cell or a form gives it, in the option's type where that is plain."""
    with suppress(ValueError):
        if option.type is bool and value is not None:
            return Flag().read(value)
        if option.type is str and isinstance(value, str) and keyword(value) in option.choices:
            return keyword(value)
        if option.type in (int, float) and isinstance(value, str):
            return Quantity(FRACTION if "%" in value else "number", signed=True).read(value)
    return value
