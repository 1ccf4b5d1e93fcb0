"""The values that a valid model's author gave, found through its type's declaration."""

import copy
from collections.abc import Iterator
from typing import Any

from tieset import Field, ModelType
from tieset.contracts.fields import CONTAINER_KINDS, REFERENCE_KINDS, Place, holder_of, values_in
from tieset.model.models import FIRST_TYPES
from tieset_schemas.study.declared import QUANTITY_KINDS
from tieset_schemas.study.findings import Data
from tieset_schemas.study.libraries import value_with_unit
from tieset_schemas.study.model_schemas import declaration_of, type_name


def is_of_later_type(model: Data) -> bool:
    """Return whether a model's type is not one of those that study format 1 was released with."""
    return type_name(model) not in FIRST_TYPES


def single_values(declared: ModelType, model: Data) -> Iterator[tuple[Field, Place, Any]]:
    """Yield each value of a model that is not a list, a table or a record, with its field and its place."""
    return (found for found in values_in(declared.fields, model) if found[0].kind not in CONTAINER_KINDS)


def model_with_units(model: Data, unit: str) -> Data:
    """Return a copy of a model with this time unit on each time and rate that has none."""
    changed = copy.deepcopy(model)
    if declared := declaration_of(model):
        for field, place, value in single_values(declared, model):
            holder_of(changed, place)[place[-1]] = value_with_unit(value, unit, QUANTITY_KINDS.get(field.kind))
    return changed


def references_in(declared: ModelType, model: Data) -> set[str]:
    """Return the names in a model's fields for components, models and inputs."""
    return {str(name) for field, _, name in single_values(declared, model) if field.kind in REFERENCE_KINDS}


def values_by_place(declared: ModelType, model: Data) -> Data:
    """Return a model's single values, but for descriptions, by their places, such as "phases 1 duration"."""
    return {
        " ".join(str(step + 1) if isinstance(step, int) else step for step in place): value
        for field, place, value in single_values(declared, model)
        if field.name != "description"
    }
