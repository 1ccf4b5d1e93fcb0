"""A study as it is handed to a method or a writer that knows only some model types.

Everyone knows the types of study format 1. A model of a later type stands in its lowered form, and is left out if it
has none. So code that reads ``study.models`` never meets a type that it did not ask for.
"""

from collections.abc import Set
from dataclasses import replace

from tieset.model.components import Component, Fixed
from tieset.model.models import Model, Sets, SingleEvent, UnavailableModel
from tieset.model.study import Study


def known_to(study: Study, handles: Set[str]) -> Study:
    """Return the study with no model of a later type but those in ``handles``."""
    unknown = study.later_types.difference(handles)
    if not unknown:
        return study
    if unknown not in study.views:
        study.views[unknown] = _without(study, unknown)
    return study.views[unknown]


def unknown_in(study: Study, model: str, handles: Set[str]) -> str | None:
    """Return why ``known_to`` leaves a model out, or None if it does not."""
    for name in study.models_of(model) if study.later_types else ():
        kind = (part := study.models[name]).type
        if isinstance(part, UnavailableModel):
            return f'"{name}" cannot be read, because {part.reason}'
        if kind in study.later_types and kind not in handles and name not in study.lowered:
            return f'it does not handle {kind}, as in "{name}"'
    return None


def first_form(study: Study, model: str) -> Model:
    """Return a model's lowered form in a type of study format 1. A single event becomes a component of its name."""
    form = study.form_of(model)
    return Sets("cut_sets", ((model,),)) if isinstance(form, SingleEvent) else form


def _without(study: Study, unknown: frozenset[str]) -> Study:
    known = study.later_types - unknown
    kept = [name for name in study.models if unknown_in(study, name, known) is None]
    replaced = [name for name in kept if study.models[name].type in unknown]
    events = {
        name: Component(Fixed.from_probability(form.probability))
        for name in replaced
        if isinstance(form := study.form_of(name), SingleEvent)
    }
    models = {name: study.models[name] for name in kept} | {name: first_form(study, name) for name in replaced}
    return replace(
        study,
        components={**study.components, **events},
        models=models,
        lowered={name: form for name, form in study.lowered.items() if name in models and name not in replaced},
        analyses=tuple(analysis for analysis in study.analyses if analysis.model in models),
        targets=tuple(target for target in study.targets if target.model in models),
    )
