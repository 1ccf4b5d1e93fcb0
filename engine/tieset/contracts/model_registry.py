"""The installed model types, and the check that each passes as it loads."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import get_args

from tieset.contracts.discovery import UnavailablePlugin
from tieset.contracts.fields import CONTAINER_KINDS, Field, FieldKind, nested_fields
from tieset.contracts.model_type import ModelType, Sheet
from tieset.contracts.versions import VersionedGroup, check_version
from tieset.model.features import FORMAT_1
from tieset.model.models import FIRST_TYPES

_KEYWORD = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
_SHEET_NAME = re.compile(r"[^\W_][\w ()-]{0,30}")


class ModelTypes(VersionedGroup[ModelType]):
    """The model types under ``tieset.models``. ``on_trial`` is one that counts as installed while it is checked."""

    def __init__(self, on_trial: ModelType | None = None) -> None:
        super().__init__("model", checked)
        self._on_trial = {on_trial.name: on_trial} if on_trial else {}

    def names(self) -> list[str]:
        """Return the names, with those of study format 1 first."""
        names = {*super().names(), *self._on_trial}
        return [name for name in FIRST_TYPES if name in names] + sorted(names.difference(FIRST_TYPES))

    def get(self, name: str) -> ModelType:
        return self._on_trial.get(name) or super().get(name)

    def all(self) -> list[ModelType]:
        return [found for name in self.names() if (found := self.find(name))]

    def find(self, name: str) -> ModelType | None:
        """Return a type, or None if it is missing or broken."""
        try:
            return self.get(name)
        except UnavailablePlugin:
            return None


_WITH_TRIAL: ContextVar[ModelTypes | None] = ContextVar("model_types", default=None)
_installed = cache(ModelTypes)


def model_types() -> ModelTypes:
    """Return the model types of this process."""
    return _WITH_TRIAL.get() or _installed()


@contextmanager
def on_trial(model_type: ModelType) -> Iterator[None]:
    """Count a type as installed, in this thread and for this block."""
    token = _WITH_TRIAL.set(ModelTypes(checked(model_type, model_type.name)))
    try:
        yield
    finally:
        _WITH_TRIAL.reset(token)


def checked(model_type: object, name: str) -> ModelType:
    """Return the type, or raise a TypeError that says what is wrong with its declaration."""
    if not isinstance(model_type, ModelType):
        raise TypeError("the entry point is not a tieset.ModelType")
    if model_type.name != name:
        raise TypeError(f"the model type calls itself {model_type.name}")
    if not all(_KEYWORD.fullmatch(word) for word in (name, *model_type.aliases)):
        raise TypeError("its name and its aliases must be in lower case, such as phased_mission")
    if name in FORMAT_1 and name not in FIRST_TYPES:
        raise TypeError(f"{name} is the name of another feature, which methods already say that they handle")
    if not callable(model_type.build) or not (model_type.lower is None or callable(model_type.lower)):
        raise TypeError("build and lower must be functions")
    if isinstance(model_type.methods, str) or not (model_type.lower or model_type.methods):
        raise TypeError("it needs a lowering, or a tuple of the methods that solve it")
    check_version(model_type)
    _check_record(model_type.fields, taken=("type", "description"))
    by_name = {one.name: one for one in model_type.fields}
    for one in nested_fields(model_type.fields):
        _check_field(one)
        if one.within and (one.within not in by_name or by_name[one.within].kind != "table"):
            raise TypeError(f"{one.name} is within {one.within}, which is not a table of the model")
    for sheet in model_type.sheets:
        _check_sheet(sheet, by_name)
    return model_type


def _check_record(fields: Sequence[Field], taken: Sequence[str] = ()) -> None:
    if not fields or not all(isinstance(one, Field) and _KEYWORD.fullmatch(one.name) for one in fields):
        raise TypeError("a model or a record needs fields, each a tieset.Field with a name in lower case")
    names = [*taken, *(one.name for one in fields)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise TypeError(f"the name {repeated[0]} is taken by another field")


def _check_field(one: Field) -> None:
    if one.kind not in get_args(FieldKind):
        raise TypeError(f"{one.name} has the unknown kind {one.kind}")
    if (one.kind in ("list", "table")) != isinstance(one.item, Field):
        raise TypeError(f"{one.name} must have an item if it is a list or a table, and none otherwise")
    if one.kind == "record":
        _check_record(one.fields)
    if one.kind == "choice" and not (one.choices and {*one.spellings.values()} <= {*one.choices}):
        raise TypeError(f"{one.name} needs choices, and each of its spellings must mean one")
    if one.parse and one.kind not in ("text", "name", "value"):
        raise TypeError(f"{one.name} has a parse function, so its kind must be text, name or value")
    if one.default is not None and (one.required or one.kind in CONTAINER_KINDS):
        raise TypeError(f"{one.name} has a default, so it must be a single value that is not required")


def _check_sheet(sheet: Sheet, fields: dict[str, Field]) -> None:
    if not isinstance(sheet, Sheet) or not _SHEET_NAME.fullmatch(sheet.name):
        raise TypeError("each sheet must be a tieset.Sheet with a plain name of at most 31 characters")
    held = fields.get(sheet.field)
    if held is None or held.item is None:
        raise TypeError(f"the sheet {sheet.name} must hold a list or a table of the model")
    columns = {one.name for one in held.item.fields or [held.item]}
    if held.kind == "table":
        if sheet.key in (*columns, "model") or not _KEYWORD.fullmatch(sheet.key):
            raise TypeError(f"the key of the sheet {sheet.name} needs a name of its own, in lower case")
        columns.add(sheet.key)
    if unknown := {*sheet.columns, *sheet.needs} - columns:
        raise TypeError(f"the sheet {sheet.name} has no column {min(unknown)}")
