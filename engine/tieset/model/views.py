"""A study as it is handed to a method or a writer that knows only some model types.

Everyone knows the types of study format 1. A model of a later type stands in its lowered form, and is left out if it
has none. So code that reads ``study.models`` never meets a type that it did not ask for.
"""

from collections.abc import Container, Set
from dataclasses import replace
from itertools import chain, count

from tieset.model.components import Component, Fixed
from tieset.model.models import Markov, Model, Sets, SingleEvent, Tree, UnavailableModel
from tieset.model.study import Study
from tieset.model.wording import some_of

LONGEST_STEM = 150  # With its ending, a name that Tieset makes must still be a valid name.


def known_to(study: Study, handles: Set[str]) -> Study:
    """Return the study with no model of a later type but those in ``handles``."""
    unknown = study.later_types.difference(handles)
    if not unknown:
        return study
    if unknown not in study.views:
        study.views[unknown] = _without(study, unknown)
    return study.views[unknown]


def for_writing(study: Study, handles: Set[str]) -> Study:
    """Return ``known_to`` in a form that a file can hold: a single event does not share its model's name."""
    known = known_to(study, handles)
    components, models = dict(known.components), dict(known.models)
    for name in (name for name in known.components if name not in study.components):
        event = free_name(name, "event", {*components, *models, *_gate_names(known)})
        components[event], models[name] = components.pop(name), Sets("cut_sets", ((event,),))
    return (
        known if components.keys() == known.components.keys() else replace(known, components=components, models=models)
    )


def _gate_names(study: Study) -> set[str]:
    return {gate for name in study.models if isinstance(form := study.form_of(name), Tree) for gate in form.gates}


def free_name(name: str, kind: str, taken: Container[str]) -> str:
    """Return a name for something that Tieset adds to a study, made from another name.

    >>> free_name("Vote", "gate", {"Vote", "Vote (gate)"})
    'Vote (gate 2)'
    """
    endings = chain([kind], (f"{kind} {number}" for number in count(2)))
    return next(free for ending in endings if (free := f"{name[:LONGEST_STEM]} ({ending})") not in taken)


def unknown_in(study: Study, model: str, handles: Set[str]) -> str | None:
    """Return why ``known_to`` leaves a model out, or None if it does not."""
    independent = set()
    for name in study.models_of(model) if study.later_types else ():
        kind = (part := study.models[name]).type
        if isinstance(part, UnavailableModel):
            return f'"{name}" cannot be read, because {part.reason}'
        if kind in study.later_types and kind not in handles and name not in study.lowered:
            return f'it does not handle {kind}, as in "{name}"'
        if kind not in handles and isinstance(study.lowered.get(name), SingleEvent | Markov):
            independent.add(name)
    return _lost_dependence(study, model, independent) if independent and model not in independent else None


def _lost_dependence(study: Study, model: str, independent: Set[str]) -> str | None:
    """Return what the parts that are lowered to independent events share with each other or the rest of the model."""
    rest = replace(study, models={name: part for name, part in study.models.items() if name not in independent})
    groups = {member: title for title, group in study.common_cause.items() for member in group.members}

    def sources(within: Study, name: str) -> set[tuple[str, str]]:
        """Return the kind and the name of all that a model depends on, itself included."""
        components = set(within.components_of(name))
        return {
            *(("model", one) for one in within.models_of(name)),
            *(("component", one) for one in components),
            *(("common cause", groups[one]) for one in components & groups.keys()),
        }

    seen = sources(rest, model)
    used = {name for user in rest.models_of(model) for name in rest.models[user].uses()}
    for name in sorted(used & independent):
        own = sources(study, name)
        if shared := [source for _, source in sorted(own & seen)]:
            return f'it takes "{name}" as independent, but that shares {some_of(shared)} with the rest of the model'
        seen |= own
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
