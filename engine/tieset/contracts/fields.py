"""How a law or a model declares its fields, so that the host can read, check and show them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

FieldKind = Literal[
    "probability",
    "time",
    "rate",
    "number",
    "count",
    "text",
    "flag",
    "choice",
    "name",
    "formula",
    "value",
    "component",
    "model",
    "input",
    "list",
    "table",
    "record",
]
NUMERIC_KINDS = ("probability", "time", "rate", "number", "count")
REFERENCE_KINDS = ("component", "model", "input")
CONTAINER_KINDS = ("list", "table", "record")
Place = tuple[str | int, ...]  # The keys and positions that lead to a value.


@dataclass(frozen=True)
class Field:
    """One value that the author of a study gives.

    ``kind`` says how it may be typed and which unit it has: a plugin receives a ``time`` or a ``rate`` in the study's
    time unit. No quantity is below ``minimum`` or above ``maximum``, and a ``positive`` one is not 0. ``title`` heads
    its column in a sheet and labels it in a form.

    The rest is for models. A ``choice`` is one of ``choices``, and ``spellings`` maps other words to a choice or to a
    flag's value. A ``component`` or a ``model`` names one of the study's, and an ``input`` names either. The
    ``choices`` of a ``model`` are the types that it may have: by default, those that can fail. With ``within``, a
    ``name`` must name a row of that table of the model, and an ``input`` may. A ``record`` has ``fields``. A ``list``
    holds values like ``item``, and a ``table`` holds them by name. ``parse`` replaces the reading of a single value:
    it returns what the value means, or raises a ValueError such as 'must be a vote, as in "2oo3"'.
    """

    name: str
    kind: FieldKind
    help: str = ""
    title: str = ""
    required: bool = True
    default: Any = None
    minimum: float = 0.0
    maximum: float = math.inf
    positive: bool = False
    choices: tuple[str, ...] = field(default=(), kw_only=True)
    spellings: Mapping[str, Any] = field(default_factory=dict, kw_only=True, hash=False)
    within: str = field(default="", kw_only=True)
    fields: tuple["Field", ...] = field(default=(), kw_only=True)
    item: "Field | None" = field(default=None, kw_only=True)
    may_be_empty: bool = field(default=False, kw_only=True)
    keys: Literal["name", "text"] = field(default="name", kw_only=True)
    parse: Callable[[Any], Any] | None = field(default=None, kw_only=True)


def nested_fields(fields: Sequence[Field]) -> Iterator[Field]:
    """Yield the fields, and all that they hold."""
    for one in fields:
        yield one
        yield from nested_fields([one.item] if one.item else one.fields)


def values_in(fields: Sequence[Field], data: Any, place: Place = ()) -> Iterator[tuple[Field, Place, Any]]:
    """Yield each value in a record's data, at any depth, with its field and its place. The data may be malformed.

    >>> names = Field("inputs", "list", item=Field("input", "component"))
    >>> [(one.kind, place) for one, place, _ in values_in([names], {"inputs": ["A"]})]
    [('list', ('inputs',)), ('component', ('inputs', 0))]
    """
    if isinstance(data, dict):
        for one in fields:
            yield from _values(one, data.get(one.name), (*place, one.name))


def _values(one: Field, value: Any, place: Place) -> Iterator[tuple[Field, Place, Any]]:
    if value is None:
        return
    yield one, place, value
    if one.kind == "record":
        yield from values_in(one.fields, value, place)
    elif one.item and isinstance(value, dict if one.kind == "table" else list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _values(one.item, item, (*place, key))


def holder_of(data: Any, place: Place) -> Any:
    """Return the record, table or list that holds the value at a place."""
    for step in place[:-1]:
        data = data[step]
    return data
