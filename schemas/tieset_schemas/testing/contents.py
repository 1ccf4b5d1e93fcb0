"""What a document means, in parts that can be compared, so that "1 day" and "24 h" are the same."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

from tieset import Study
from tieset.contracts.registry import Registry
from tieset_schemas.document import Document
from tieset_schemas.faults import Path
from tieset_schemas.loading import load
from tieset_schemas.study.libraries import checked_entries, meaning

Contents = dict[Path, Any]
TOLERANCE = 1e-12

_methods = cache(Registry)


def study_of(document: Document) -> Study:
    """Return a document's checked study, or raise InvalidInput."""
    return load(document, _methods()).study


def study_contents(study: Study) -> Contents:
    """Return each component, model and setting of a study by its path, but for its name and its warnings."""
    found: Contents = {}
    for field in fields(study):
        value = getattr(study, field.name)
        if isinstance(value, Mapping):
            found |= {(field.name, name): part for name, part in value.items()}
        elif field.name not in ("name", "warnings"):
            found[field.name,] = value
    return found


def component_contents(document: Document) -> Contents:
    """Return each entry of a document of component data by its path, or raise InvalidInput."""
    return {("components", name): meaning(entry) for name, entry in checked_entries(document).items()}


def differences(one: Contents, other: Contents, tolerance: float = TOLERANCE) -> list[Path]:
    """Return the paths of the parts that differ, or that only one side has."""
    return [
        path for path in one | other if not (path in one and path in other and _same(one[path], other[path], tolerance))
    ]


def _same(one: Any, other: Any, tolerance: float) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=tolerance)
    if is_dataclass(one) and type(one) is type(other):
        names = [field.name for field in fields(one) if field.compare]
        return all(_same(getattr(one, name), getattr(other, name), tolerance) for name in names)
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_same(one[key], other[key], tolerance) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(_same(*pair, tolerance) for pair in zip(one, other, strict=True))
    return one == other
