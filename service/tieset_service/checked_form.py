"""The checked form of a study: the validated ``Study`` itself, as compressed JSON that a worker loads without checking.

Numbers, text, booleans and None stand for themselves. Anything else is a list: ``[tag, item, ...]``. The tag is the
name of a container, or the position of a frozen dataclass in the form's table of classes. So any plugin's laws and
models are stored, with no list of them here.

Loading runs no code that the form names. It imports nothing and calls no constructor: it only sets the fields of
frozen dataclasses that Tieset or an installed law or model has already defined. A form is used only by the same code
that made it, as ``software`` tells.
"""

import json
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from tieset import Study
from tieset_service.records import Data
from tieset_service.software import study_fingerprint, study_packages

_SCALARS = frozenset((str, float, int, bool, type(None)))
_CONTAINERS: dict[Any, type] = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}


@dataclass(frozen=True)
class CheckedStudy:
    """A validated study, with what its results say of where it came from."""

    study: Study
    libraries: Mapping[str, int]
    report: Sequence[Data]
    misread: Sequence[str]


class UnusableForm(ValueError):
    """The form is damaged, or was made by other versions of Tieset or of its plugins. The message says which."""


def dump(checked: CheckedStudy) -> bytes | None:
    """Return a study's checked form, or None if a plugin has put something in it that would not come back the same."""
    encoder = _Encoder()
    try:
        study = encoder.encode(checked.study)
    except (UnusableForm, RecursionError):
        return None
    form = vars(checked) | {"software": study_fingerprint(), "classes": encoder.classes, "study": study}
    return zlib.compress(json.dumps(form, separators=(",", ":"), check_circular=False).encode(), 1)


def load(blob: bytes) -> CheckedStudy:
    """Return the study that ``dump`` was given, or raise UnusableForm."""
    try:
        form = json.loads(zlib.decompress(blob))
        if form["software"] != study_fingerprint():
            raise UnusableForm("it was made by another version of Tieset, or with other laws or model types")
        builders = _BUILDERS | dict(enumerate(_builder_of(*described) for described in form["classes"]))
        if not isinstance(study := _decode(form["study"], builders), Study):
            raise UnusableForm("it holds no study")
        return CheckedStudy(study, form["libraries"], form["report"], form["misread"])
    except UnusableForm:
        raise
    except (zlib.error, ValueError, LookupError, TypeError, RecursionError) as error:
        raise UnusableForm(f"it is damaged ({type(error).__name__})") from None


def _class_named(module: str, name: str) -> type:
    """Return a frozen dataclass of a trusted package that is already imported."""
    found: Any = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    is_frozen_dataclass = isinstance(found, type) and is_dataclass(found) and found.__dataclass_params__.frozen  # type: ignore[attr-defined]
    if not is_frozen_dataclass or found.__module__.partition(".")[0] not in study_packages():
        raise UnusableForm(f"{module}.{name} is not a frozen dataclass of Tieset or of an installed plugin")
    return found


def _field_names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


class _Encoder:
    """Turns a study into lists, and collects its classes as [module, name, fields]."""

    def __init__(self) -> None:
        self.classes: list[tuple[str, str, list[str]]] = []
        self._known: dict[type, tuple[int, list[str]]] = {}

    def encode(self, value: Any) -> list[Any]:
        kind = type(value)
        tag: str | int = kind.__name__
        items: Iterable[Any]
        if kind is dict:
            items = chain.from_iterable(value.items())
        elif kind is np.float64:  # What a plugin gets from numpy or scipy in place of a float.
            items = [float(value)]
        elif kind in _CONTAINERS.values():
            items = value
        else:
            tag, names = self._known.get(kind) or self._add_class(kind)
            items = _field_values(value, names)
        return [tag, *[item if type(item) in _SCALARS else self.encode(item) for item in items]]

    def _add_class(self, kind: type) -> tuple[int, list[str]]:
        has_own_new = any("__new__" in vars(base) for base in kind.__mro__[:-1])
        if has_own_new or _class_named(kind.__module__, kind.__qualname__) is not kind:
            raise UnusableForm(f"{kind.__qualname__} cannot be made again from its name and its fields")
        self._known[kind] = len(self.classes), _field_names(kind)
        self.classes.append((kind.__module__, kind.__qualname__, _field_names(kind)))
        return self._known[kind]


def _field_values(value: Any, names: list[str]) -> Any:
    """Return the values of an object's fields. Anything else that it holds must be a cache, or it would be lost."""
    held = getattr(value, "__dict__", {})
    if list(held) == names:
        return held.values()
    for name in held.keys() - names:
        if not isinstance(getattr(type(value), name, None), cached_property):
            raise UnusableForm(f"{name} is not a field of {type(value).__qualname__}")
    return [getattr(value, name) for name in names]


def _builder_of(module: str, name: str, stored_names: list[str]) -> Callable[[list[Any]], Any]:
    """Return a function that makes an object of a class from the values of its fields."""
    kind = _class_named(module, name)
    if (names := _field_names(kind)) != stored_names:
        raise UnusableForm(f"{module}.{name} has other fields here")

    def build(values: list[Any]) -> Any:
        made: Any = object.__new__(kind)
        for field, value in zip(names, values, strict=True):
            object.__setattr__(made, field, value)
        return made

    return build


def _dict_from(items: list[Any]) -> dict[Any, Any]:
    return dict(zip(items[::2], items[1::2], strict=True))


_BUILDERS: dict[Any, Callable[[list[Any]], Any]] = {
    **_CONTAINERS,
    "dict": _dict_from,
    "float64": lambda items: np.float64(*items),
}


def _decode(encoded: list[Any], builders: Mapping[str | int, Callable[[list[Any]], Any]]) -> Any:
    return builders[encoded[0]]([_decode(item, builders) if type(item) is list else item for item in encoded[1:]])
