"""Checks that the examples of a model type could show a fault: that they depend on each field, and hide no swap."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

from tieset import Field, ModelExample, Network, Sets, Tree
from tieset.contracts.fields import NUMERIC_KINDS, REFERENCE_KINDS, Place, nested_fields
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput
from tieset_schemas.study.findings import Findings
from tieset_schemas.study.model_values import single_values
from tieset_schemas.study.schema import StudySchema
from tieset_schemas.testing.model_trials import NAME, Data, Trial, outcome_of, with_value

LEAST_TELLING = 1e-3  # In a smaller failure probability, a missing cut set of a high order is lost in the tolerance.


def coverage_faults(trial: Trial, examples: Sequence[ModelExample]) -> Iterator[str]:
    """Say where the examples with answers, which are all valid, are too few or too bland."""
    studies = [trial.data_of(example) for example in examples]
    models = [Findings(Document(data)).load(StudySchema())["models"][NAME] for data in studies]
    yield from _setting_faults(trial.declared.fields, models)
    yield from _component_faults(trial, examples)
    effective: set[Field] = set()
    for data, model in zip(studies, models, strict=True):
        before = [outcome_of(result) for result in trial.results_of(trial.study_of(data))]
        for field, place, value in single_values(trial.declared, model):
            if field not in effective and _has_effect(trial, data, place, _near(field, value), before):
                effective.add(field)
    for field in nested_fields(trial.declared.fields):
        if field.kind in (*NUMERIC_KINDS, "flag", "choice") and field not in effective:
            yield f"no example with answers depends on the field {field.name}; it is ignored, or needs one that does"
    named = {field for model in models for field, _, _ in single_values(trial.declared, model)}
    for field in nested_fields(trial.declared.fields):
        if field.kind in REFERENCE_KINDS and field not in named:
            yield f"it needs an example with answers that gives the field {field.name}"


def _near(field: Field, value: Any) -> list[Any]:
    """Return other values to try in place of one."""
    if field.kind == "flag":
        return [not value]
    if field.kind == "choice":
        return [choice for choice in field.choices if choice != value]
    if field.kind == "count":
        return [value + 1, value - 1]
    return [value * factor or 0.1 for factor in (0.9, 1.1, 0.5, 2, 0.1)] if field.kind in NUMERIC_KINDS else []


def _has_effect(trial: Trial, data: Data, place: Place, values: Sequence[Any], before: list[object]) -> bool:
    for value in values:
        with suppress(InvalidInput):
            after = [outcome_of(result) for result in trial.results_of(trial.study_of(with_value(data, place, value)))]
            if after != before:
                return True
    return False


def _setting_faults(fields: Sequence[Field], models: Sequence[Data]) -> Iterator[str]:
    """Say which of the model's own flags and choices have a value that is never tried, and which numbers are alike."""
    for field in fields:
        given = {model.get(field.name, field.default) for model in models} if field.kind in ("flag", "choice") else ()
        if field.kind == "flag" and len(set(map(bool, given))) < 2:
            yield f"it needs examples with answers for both values of {field.name}"
        if field.kind == "choice" and (untried := [choice for choice in field.choices if choice not in given]):
            yield f"it needs an example with answers in which {field.name} is {untried[0]}"
    for first, second in combinations([field for field in fields if field.kind in NUMERIC_KINDS], 2):
        if all(model.get(first.name, first.default) == model.get(second.name, second.default) for model in models):
            yield f"{first.name} and {second.name} are equal in every example, which would hide a swap of them"


def _component_faults(trial: Trial, examples: Sequence[ModelExample]) -> Iterator[str]:
    """Say if no example has components that all differ, or if logic is tried only where failures are rare."""
    has_components = has_logic = is_distinct = is_telling = False
    for example in examples:
        study = trial.study_of(trial.data_of(example))
        lives = [study.components[name].life for name in study.components_of(NAME)]
        has_components |= len(lives) > 1
        has_logic |= isinstance(study.form_of(NAME), Tree | Network | Sets)
        if len(lives) > 1 and all(one != other for one, other in combinations(lives, 2)):
            is_distinct = True
            is_telling |= LEAST_TELLING <= example.answers.get("failure_probability", 0) <= 1 - LEAST_TELLING
    if has_components and not is_distinct:
        yield "it needs an example with answers whose components all differ, or swapped data could not be seen"
    elif has_components and has_logic and not is_telling:
        yield (
            f"it needs an example whose components all differ and whose failure_probability is between "
            f"{LEAST_TELLING} and {1 - LEAST_TELLING}, or a small fault in the logic could not be seen"
        )
