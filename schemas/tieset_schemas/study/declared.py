"""Turns the fields that a plugin declares into the marshmallow fields that read them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from marshmallow import Schema, fields

from tieset import Field
from tieset_schemas.quantities import DURATION, FRACTION, NUMBER, RATE
from tieset_schemas.study.fields import (
    Choice,
    Count,
    Flag,
    FormulaText,
    Many,
    Name,
    Named,
    Part,
    Plain,
    Quantity,
    Scalar,
    Text,
)

QUANTITY_KINDS = {"probability": FRACTION, "time": DURATION, "rate": RATE, "number": NUMBER, "count": NUMBER}
_PLAIN: dict[str, type[Plain]] = {"text": Text, "formula": FormulaText, "value": Scalar}  # Any other is a name.


class _Bounded(Quantity):
    """A number with a declared minimum or maximum, or a count that may be 0."""

    def __init__(self, declared: Field, **options: Any) -> None:
        self.declared = declared
        self.json_type = Count.json_type if declared.kind == "count" else Quantity.json_type
        kind = QUANTITY_KINDS[declared.kind]
        super().__init__(kind, declared.help, declared.positive, declared.minimum < 0, **options)

    def read(self, value: Any) -> float:
        number, declared = super().read(value), self.declared
        if number < declared.minimum:
            raise ValueError(f"must be at least {declared.minimum:g}")
        if number > declared.maximum:
            raise ValueError(f"must be at most {declared.maximum:g}")
        if declared.kind != "count":
            return number
        if not number.is_integer() or abs(number) > 2**53:
            raise ValueError("must be a whole number")
        return int(number)


class _Parsed(Plain):
    """A value that its plugin reads."""

    def __init__(self, declared: Field, parse: Callable[[Any], Any], **options: Any) -> None:
        self.parse, self.json_type = parse, _PLAIN.get(declared.kind, Name).json_type
        super().__init__(declared.help, **options)

    def read(self, value: Any) -> Any:
        try:
            return self.parse(value)
        except ValueError:
            raise
        except Exception as error:
            raise ValueError(plugin_failure("cannot be read, because its plugin", error)) from None


PLUGIN_FAILED = "failed with the error"


def plugin_failure(who: str, error: Exception) -> str:
    """Return the message for an error that a plugin raised."""
    return f"{who} {PLUGIN_FAILED} {type(error).__name__}: {str(error)[:300]}"


def title_case(name: str) -> str:
    """Return a name as a class would be called.

    >>> title_case("failure_mode")
    'FailureMode'
    """
    return name.title().replace("_", "")


def record_schema(name: str, declared: Sequence[Field], prefix: str = "") -> Schema:
    """Return the schema of a record. ``prefix`` starts the names of the records inside it, in the JSON Schema."""
    known = {one.name: schema_field(one, prefix, one.required) for one in declared}
    return Schema.from_dict(known, name=f"{name}Schema")()


def schema_field(one: Field, prefix: str = "", required: bool = False) -> fields.Field[Any]:
    """Return the marshmallow field that reads a declared one."""
    options: dict[str, Any] = {"required": required}
    if one.parse:
        return _Parsed(one, one.parse, **options)
    if one.kind in QUANTITY_KINDS:
        return _quantity(one, options)
    if one.kind == "flag":
        true, false = ([word for word, meant in one.spellings.items() if meant is side] for side in (True, False))
        return Flag(one.help, ["true", *true], ["false", *false], **options)
    if one.kind == "choice":
        return Choice(one.choices, one.spellings, description=one.help, **options)
    about = {"description": one.help} if one.help else {}
    if one.kind == "record":
        return Part(record_schema(prefix + title_case(one.name), one.fields, prefix), metadata=about, **options)
    if one.item is None:
        return _PLAIN.get(one.kind, Name)(one.help, **options)
    if one.kind == "list":
        return Many(schema_field(one.item, prefix), one.may_be_empty, metadata=about, **options)
    return Named(schema_field(one.item, prefix), Text() if one.keys == "text" else None, metadata=about, **options)


def _quantity(one: Field, options: dict[str, Any]) -> Quantity:
    if one.maximum == math.inf and one.kind == "count" and one.positive and one.minimum == 0:
        return Count(description=one.help, **options)
    if one.maximum == math.inf and one.kind != "count" and one.minimum in (0, -math.inf):
        return Quantity(QUANTITY_KINDS[one.kind], one.help, one.positive, one.minimum < 0, **options)
    return _Bounded(one, **options)


def completed(declared: Sequence[Field], record: dict[str, Any]) -> dict[str, Any]:
    """Return a record that was read with no fault, with a value for every field and with tuples for its lists."""
    return {one.name: _completed(one, record.get(one.name)) for one in declared}


def _completed(one: Field, value: Any) -> Any:
    if one.item and one.kind == "list":
        return tuple(_completed(one.item, item) for item in value or ())
    if one.item:
        return {name: _completed(one.item, item) for name, item in (value or {}).items()}
    if value is None:
        return None if one.default is None else schema_field(one).deserialize(one.default)
    return completed(one.fields, value) if one.kind == "record" else value
