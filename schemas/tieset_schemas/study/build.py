"""From a document to a Study, or to all its faults at once."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from tieset import Analysis, Study
from tieset.contracts.registry import Registry
from tieset.model.components import Component, Exponential, Life
from tieset.model.frozen import frozen_models
from tieset.model.models import Markov
from tieset.model.wording import some_of
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.study.analyses import build_analyses, only_method
from tieset_schemas.study.checker import Names
from tieset_schemas.study.components import (
    PLACEHOLDER,
    Formulas,
    build_component,
    build_groups,
    check_modes,
    has_data,
    lack_of_data,
)
from tieset_schemas.study.findings import Data, Findings
from tieset_schemas.study.laws import later_laws_in, without_unavailable_laws
from tieset_schemas.study.models import build_environment, build_models, without_unavailable_models
from tieset_schemas.study.schema import FORMAT, StudySchema
from tieset_schemas.study.targets import build_targets, rebuild_targets

_SCHEMA = StudySchema()


def rebuild_study(data: Data, analyses: Iterable[Analysis], warnings: Iterable[str]) -> Study:
    """Return a study that was accepted before. A plugin that is missing fails only its own analyses."""
    readable, unavailable = without_unavailable_laws(data)
    readable, lost = without_unavailable_models(readable)
    study = checked_without_analyses(Document(readable), unavailable)
    return replace(study, models={**study.models, **lost}, analyses=tuple(analyses), warnings=tuple(warnings))


def checked_without_analyses(document: Document, lives: Mapping[str, Life] | None = None) -> Study:
    """Return the study with its targets and warnings, but no analyses. ``lives`` replaces some components'."""
    findings = Findings(document)
    loaded = findings.load(_SCHEMA)
    study = _without_analyses(loaded, findings, lives)
    targets = tuple(rebuild_targets(loaded, study, findings))
    findings.raise_any()
    return replace(study, targets=targets, warnings=tuple(findings.warnings))


def build_study(document: Document, registry: Registry, method: str | None = None) -> Study:
    """Return the study in a document, or raise InvalidInput with every fault.

    ``method`` replaces the study's analyses. References to libraries must already be resolved.
    """
    given = document.data.get("format") if isinstance(document.data, dict) else None
    if isinstance(given, int) and given > FORMAT:
        message = f"the study is in format {shown(given)}, but this version of Tieset reads up to {FORMAT}; upgrade it"
        raise InvalidInput.at(document.place(("format",)), message)
    findings = Findings(document)
    data = findings.load(_SCHEMA)
    study = _without_analyses(data, findings)
    if method is None:
        analyses = tuple(build_analyses(data, study, registry, findings))
    else:
        analyses = tuple(only_method(method, data, study, registry, findings))
    targets = tuple(build_targets(data, study, analyses, registry, findings))
    findings.raise_any()
    return replace(study, analyses=analyses, targets=targets, warnings=tuple(findings.warnings))


def _without_analyses(data: Data, findings: Findings, lives: Mapping[str, Life] | None = None) -> Study:
    formulas, given = Formulas(data, findings), data.get("components", {})
    components = {name: _component(name, entry, findings, formulas) for name, entry in given.items()}
    components |= {name: replace(components[name], life=life) for name, life in (lives or {}).items()}
    check_modes(components, findings)
    groups = build_groups(data, components, findings)
    names = Names(components, data, formulas)
    environment = _environment(data, components, names, findings)
    models, lowered = build_models(data, names, findings)
    if "models" in data and not data["models"]:
        findings.fault(("models",), "the study has no model")
    for name in [name for name, component in components.items() if component is PLACEHOLDER]:
        if name not in names.used and name not in names.grouped:
            del components[name]
        elif (
            not has_data(given[name]) and "library" not in (given[name] or {}) and not findings.has_gap(("components",))
        ):
            findings.fault(("components", name), lack_of_data(name))
    expected = names.used | names.grouped | names.mentioned
    if idle := [name for name, component in components.items() if name not in expected and not component.mode_of]:
        findings.warnings.append(f"No model uses {some_of(idle)}.")
    study = Study(
        data.get("name", "study"),
        components,
        models,
        time_unit=data["time_unit"],
        mission_time=data.get("mission_time"),
        environment=environment,
        common_cause=groups,
        parameters=formulas.parameters,
        lowered=lowered,
        later_laws=later_laws_in(given.values()),
    )
    return replace(study, frozen=frozen_models(study, names.read)) if lowered and not findings.faults else study


def _component(name: str, data: Data, findings: Findings, formulas: Formulas) -> Component:
    """Return a placeholder for a component that is at fault, so that no other check relies on its data."""
    path = ("components", name)
    component = build_component(data, path, findings, formulas) if has_data(data) else PLACEHOLDER
    return component if findings.is_sound(path) else PLACEHOLDER


def _environment(data: Data, components: dict[str, Component], names: Names, findings: Findings) -> Markov | None:
    environment = build_environment(data["environment"], names, findings) if "environment" in data else None
    for name, component in components.items():
        for state in component.life.in_environment if isinstance(component.life, Exponential) else ():
            path = ("components", name, "in_environment", state)
            if environment is not None:
                findings.require(path, state, environment.states, "state of the environment")
            elif not findings.is_broken(("environment",)):
                findings.fault(path, "the study has no environment")
    return environment
