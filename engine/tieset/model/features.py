"""Finds the features that a model uses, so that a method which does not handle one can refuse it by name.

Features are found by reflection. A kind of model, gate or life is a feature under its own name, and so is any field
that is set and that ``_FIELDS`` does not list. Whatever is added to the study format is therefore refused by every
method until that method says that it handles it.

A life with a curve of its own is a feature under its law's name, and so is each optional field of the law that is set.
A method that asks such a life only for its abilities states ``any_law`` in place of all those names.
"""

from collections.abc import Iterator, Set
from dataclasses import MISSING, fields
from functools import cache
from typing import Any

from tieset.model import components, frozen, models
from tieset.model.common_cause import Group
from tieset.model.lives import ABILITIES, LifeDistribution, UnavailableLife
from tieset.model.study import Study
from tieset.model.wording import some_of

LOGIC = frozenset(
    {"block_diagram", "fault_tree", "success_tree", "network", "cut_sets", "path_sets", "markov"}
    | {"series", "parallel", "k_of_n", "capacity", "and", "or", "at_least", "not", "nand", "nor", "xor"}
    | {"beta_factor", "mgl", "alpha_factor"}
)
BLOCKS = frozenset({"standby", "load_sharing", "priority_and"})
SCENARIOS = frozenset({"event_tree", "event_sequence_diagram", "event_paths"})
CONSTANT_RATES = frozenset({"fixed", "house", "exponential", "repair", "exclusive_modes"})
VARYING_RATES = frozenset({"any_law", "proof_tests"})
# What can be written as independent events, each with a probability at any time.
INDEPENDENT = LOGIC | BLOCKS | CONSTANT_RATES | VARYING_RATES | {"formula_in_time", "recovering_law"}
# What can be followed only through the states of the whole system.
DEPENDENCE = frozenset({"environment", "shared_block_member", "block_without_formula"})
# Arrangements of blocks to which no built-in method can give a meaning.
UNDEFINED = frozenset({"undefined_block"})
# Lowered forms that hold only at the mission time, or only at the means of uncertain data.
FROZEN = frozenset({frozen.IN_TIME, frozen.UNCERTAINTY})
# All that study format 1 could hold when it was released. It never grows.
FORMAT_1_LAWS = frozenset({"weibull"})
FORMAT_1 = (INDEPENDENT - {"any_law", "recovering_law"}) | FORMAT_1_LAWS | DEPENDENCE | UNDEFINED | SCENARIOS | {"fmea"}

_TITLES = {
    "recovering_law": "laws by which a component recovers",
    "proof_tests": "proof tests",
    "repair": "repair",
    "environment": "rates that depend on the shared environment",
    "exclusive_modes": "exclusive failure modes",
    "formula_in_time": "formulas in the mission time",
    **frozen.TITLES,
}
# For each part of a study: the fields that are features under another name, and those that come with the part itself.
_FIELDS: dict[type, tuple[dict[str, str], str]] = {
    Study: (
        {},
        "name components models analyses time_unit mission_time environment common_cause parameters targets warnings "
        "lowered frozen later_laws",
    ),
    components.Component: (
        {"timed": "formula_in_time"},
        "life description standby_failure_rate mode_of undeveloped uncertainty formula",
    ),
    components.Exponential: (
        {"repair_rate": "repair", "test_interval": "proof_tests", "in_environment": "environment"},
        "failure_rate full_load_failure_rate",
    ),
    components.Fixed: ({}, "failed working"),
    components.House: ({}, "failed"),
    components.Rates: ({}, "failure_rate repair_rate"),
    components.Uncertainty: ({}, "of distribution arguments parameter field limits"),
    Group: ({}, "members model factors staggered"),
    models.Tree: ({}, "type top gates"),
    models.Gate: ({}, "type inputs k capacities demand switch changeover_rate description"),
    models.Network: ({}, "type source sink links nodes"),
    models.Link: ({}, "start end component directed"),
    models.Sets: ({}, "type sets"),
    models.Markov: ({}, "type initial states transitions"),
    models.State: ({}, "failed capacity"),
    models.Transition: ({}, "start end rate"),
    models.EventTree: ({}, "type frequency events sequences costs"),
    models.Branch: ({}, "probability model when"),
    models.EventSequence: ({}, "name path end_state"),
    models.Paths: ({}, "type frequency paths costs"),
    models.EventPath: ({}, "sequence failed working factor states forks end_state"),
    models.Fmea: ({}, "type rows rating_scale detection_is_percent"),
}


def stated_features(study: Study, model: str) -> dict[str, str]:
    """Return each feature that the model's data shows, with words that say what it is and where."""
    places: dict[str, dict[str, None]] = {}
    for feature, name in _uses(study, model):
        places.setdefault(feature, {})[name] = None
    lives = _distributions(study, model)
    for name, life in lives.items():
        if isinstance(life, UnavailableLife):
            return {"unavailable_law": f'the life of "{name}" cannot be used, because {life.reason}'}
    titles = _TITLES | {feature: title for life in lives.values() for feature, title in _law_features(life).items()}
    return {
        feature: f"it does not handle {titles.get(feature, feature)}, as in {some_of(list(names))}"
        for feature, names in places.items()
    }


def laws_by_ability(study: Study, model: str, needs: Set[str]) -> dict[str, str | None]:
    """Return each feature that comes from a law of the model, with words for an ability that the law lacks, or None."""
    found: dict[str, str | None] = {}
    for life in _distributions(study, model).values():
        lacking = next((ABILITIES[ability] for ability in sorted(needs) if not life.can(ability)), None)
        found |= dict.fromkeys(_law_features(life), lacking)
    return found


def _distributions(study: Study, model: str) -> dict[str, LifeDistribution]:
    """Return the lives with a curve of their own, of the model's components and of a worksheet's items."""
    if not any(isinstance(component.life, LifeDistribution) for component in study.components.values()):
        return {}
    lives = ((name, study.components[name].life) for name in (*study.components_of(model), *_items(study, model)))
    return {name: life for name, life in lives if isinstance(life, LifeDistribution)}


def _items(study: Study, model: str) -> list[str]:
    """Return the components from whose lives the rows of a worksheet take their failure rates."""
    sheet = study.models[model]
    return [row.item for row in sheet.rows if row.item in study.components] if isinstance(sheet, models.Fmea) else []


def _law_features(life: LifeDistribution) -> dict[str, str]:
    """Return the features that a life has by its law, each with its title."""
    found = {life.law: f"{life.title} lives"}
    for field in fields(life):
        if field.default is not MISSING and getattr(life, field.name) != field.default:
            found[f"{life.law}.{field.name}"] = f"{life.title} lives with a {field.name.replace('_', ' ')}"
    return found


def _life_uses(life: components.Life, name: str) -> list[tuple[str, str]]:
    if not isinstance(life, LifeDistribution):
        return [(type(life).__name__.lower(), name), *_set_fields(life, name)]
    features = [*_law_features(life), "recovering_law"] if life.recovers else _law_features(life)
    return [(feature, name) for feature in features]


def _uses(study: Study, model: str) -> Iterator[tuple[str, str]]:
    """Yield each use of a feature, with the name of the component, gate or model that has it."""
    yield from _set_fields(study, study.name)
    yield from frozen.frozen_uses(study, model)
    for name in study.models_of(model):
        yield from _linked_model_uses(study, name)
    used = dict.fromkeys(study.components_of(model))
    for name in used:
        component = study.components[name]
        yield from _life_uses(component.life, name)
        if component.mode_of is not None and len(study.modes[component.mode_of]) > 1:
            yield "exclusive_modes", name
        yield from _set_fields(component, name)
        if component.uncertainty is not None:
            yield from _set_fields(component.uncertainty, name)
        if weather := getattr(component.life, "in_environment", None):
            for rates in weather.values():
                yield from _set_fields(rates, name)
            if study.environment:
                yield from _model_uses(study.environment, "the environment")
    for name in _items(study, model):  # To state "fmea" is to take the lives that its items could have in format 1.
        if isinstance(life := study.components[name].life, LifeDistribution):
            yield from (use for use in _life_uses(life, name) if use[0] not in FORMAT_1_LAWS)
    for name, group in study.common_cause.items():
        if not used.keys().isdisjoint(group.members):
            yield group.model, name
            yield from _set_fields(group, name)


def _linked_model_uses(study: Study, name: str) -> Iterator[tuple[str, str]]:
    """Yield the features of a model, each with where it is used.

    A later type is one feature with all its fields, and with the static logic to which it is lowered.
    """
    model = study.models[name]
    if model.type in models.FIRST_TYPES:
        yield from _model_uses(model, name)
        return
    yield model.type, name
    if isinstance(form := study.form_of(name), models.Tree):
        yield from (use for use in _model_uses(form, name) if use[0] not in LOGIC)


def _model_uses(model: models.Model, name: str) -> Iterator[tuple[str, str]]:
    yield model.type, name
    parts: list[Any] = [model]
    match model:
        case models.Tree():
            for label in model.used_gates():
                yield model.gates[label].type, label
                yield from _set_fields(model.gates[label], label)
        case models.Network():
            parts += model.links
        case models.Markov():
            parts += [*model.states.values(), *model.transitions]
        case models.EventTree():
            parts += [*model.sequences, *(branch for branches in model.events.values() for branch in branches)]
        case models.Paths():
            parts += model.paths
    for part in parts:
        yield from _set_fields(part, name)


def _set_fields(part: Any, name: str) -> list[tuple[str, str]]:
    kind: Any = type(part)
    return [(feature, name) for field, feature, default in _telling_fields(kind) if getattr(part, field) != default]


@cache
def _telling_fields(kind: type) -> list[tuple[str, str, Any]]:
    """Return the fields of a class that are features when set: each one's name, feature and default."""
    renamed, inherent = next((_FIELDS[base] for base in kind.__mro__ if base in _FIELDS), ({}, ""))
    return [
        (
            field.name,
            renamed.get(field.name, field.name),
            field.default if field.default_factory is MISSING else field.default_factory(),
        )
        for field in fields(kind)
        if field.name not in inherent.split()
    ]
