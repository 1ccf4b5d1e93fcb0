"""The marshmallow fields of the study format. Containers keep what is valid, so that later checks can run.

Every field can also ``read`` a value directly, which is several times quicker than marshmallow's loading but stops
at the first fault. An object is read that way first, and marshmallow takes over where that fails, to list the faults.
"""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from decimal import Decimal
from functools import lru_cache
from typing import Any

from marshmallow import Schema, ValidationError, fields, missing

from tieset.model.formulas import Formula, parse
from tieset_schemas.document import Unreadable
from tieset_schemas.faults import MOST_FAULTS, shown, unknown
from tieset_schemas.quantities import DURATION, FRACTION, NUMBER, RATE, convert, split_number

TIME_UNIT: ContextVar[str] = ContextVar("time_unit", default="h")
LONGEST_NAME = 1000
LONGEST_TEXT = 32_000
_MESSAGES: dict[str, Any] = {"required": "is missing", "null": "is empty"}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TRUE, _FALSE = ("true", "yes", "y", "1", "x", "wahr", "vrai"), ("false", "no", "n", "0", "falsch", "faux")


def keyword(text: str) -> str:
    """Return a word in lower case, with underscores between its parts.

    >>> keyword(" k-of-n "), keyword("Fault Tree")
    ('k_of_n', 'fault_tree')
    """
    return re.sub(r"[\s_/-]+", "_", text.strip().lower())


class Plain(fields.Field[Any]):
    """A single value. ``read`` raises a ValueError whose text follows the field's name and the value."""

    default_error_messages = _MESSAGES
    json_type: Any = "string"

    def __init__(self, description: str = "", **options: Any) -> None:
        about = {"type": self.json_type, **({"description": description} if description else {})}
        super().__init__(metadata=about, **options)

    def read(self, value: Any) -> Any:
        raise NotImplementedError

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        label = f"{attr.replace('_', ' ')} " if attr else ""
        if isinstance(value, Unreadable):
            raise ValidationError(label + value.reason)
        try:
            return self.read(value)
        except ValueError as error:
            raise ValidationError(f"{label}{shown(value)} {error}") from None


class Text(Plain):
    """Free text. A number is taken as its text."""

    def read(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise ValueError("must be text")
        if len(text := str(value)) > LONGEST_TEXT:
            raise ValueError(f"is longer than {LONGEST_TEXT:,} characters")
        if not text.isascii() and re.search("[\ud800-\udfff]", text):
            raise ValueError("holds half of a Unicode character")
        return text


class Name(Plain):
    """The name of something that a study defines. A whole number is taken as its text."""

    json_type = ["string", "integer"]  # noqa: RUF012

    def read(self, value: Any) -> str:
        if type(value) is str and 0 < len(value) <= LONGEST_NAME and value.isprintable() and not value.isspace():
            return value
        if type(value) is int and abs(value) < 10**80:
            return str(value)
        if not isinstance(value, str) or not value.strip():
            raise ValueError("must be a name")
        if len(value) > LONGEST_NAME or _UNPRINTABLE.search(value):
            raise ValueError(f"must be a name of at most {LONGEST_NAME:,} printable characters")
        return value


class Quantity(Plain):
    """A number, or text with a unit. It is never negative unless ``signed``."""

    json_type = ["number", "string"]  # noqa: RUF012

    def __init__(
        self, kind: str = NUMBER, description: str = "", positive: bool = False, signed: bool = False, **options: Any
    ) -> None:
        super().__init__(description, **options)
        self.kind, self.positive, self.signed = kind, positive, signed

    def read(self, value: Any) -> float:
        if type(value) is float and 1e-100 <= value <= 1:
            return value
        if isinstance(value, str):
            value = convert(*split_number(value), self.kind, TIME_UNIT.get())
        if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
            raise ValueError("is not a number")
        if value and not 1e-290 <= abs(value) <= 1e290:
            raise ValueError("is outside the range of numbers, 1e-290 to 1e290")
        if self.kind == FRACTION and not 0 <= value <= 1:
            hint = "; a percentage needs its %" if 5 <= value <= 100 else ""
            raise ValueError(f"must lie between 0 and 1{hint}")
        if (value < 0 and not self.signed) or (self.positive and value == 0):
            raise ValueError("must be above 0" if self.positive else "must not be negative")
        if self.kind in (RATE, DURATION) and value and not 1e-100 <= abs(value) <= 1e100:
            raise ValueError("is outside the range of rates and times, 1e-100 to 1e100")
        return float(value)


class Count(Quantity):
    """A whole number of at least 1."""

    json_type = ["integer", "string"]  # noqa: RUF012

    def read(self, value: Any) -> int:
        if not (number := super().read(value)).is_integer() or not 1 <= number <= 2**53:
            raise ValueError("must be a whole number of at least 1")
        return int(number)


class Flag(Plain):
    """True or false, in any of the usual words."""

    json_type = ["boolean", "string"]  # noqa: RUF012

    def __init__(self, description: str = "", true: Iterable[str] = (), false: Iterable[str] = (), **options: Any):
        super().__init__(description, **options)
        self.words = {**dict.fromkeys((*true, *_TRUE), True), **dict.fromkeys((*false, *_FALSE), False)}
        self.expected = f"{next(iter(true), 'true')} or {next(iter(false), 'false')}"

    def read(self, value: Any) -> bool:
        if not isinstance(value, str | int) or keyword(str(value)) not in self.words:
            raise ValueError(f"must be {self.expected}")
        return self.words[keyword(str(value))]


class Choice(Plain):
    """One of some keywords, in any letter case."""

    def __init__(self, choices: Iterable[str], aliases: Mapping[str, str] | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.choices = self.metadata["enum"] = list(choices)  # type: ignore[index]
        self.words = {**(aliases or {}), **{choice: choice for choice in self.choices}}

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        if isinstance(value, str) and keyword(value) not in self.words:
            raise ValidationError(unknown(value, self.choices, (attr or "value").replace("_", " ")))
        return super()._deserialize(value, attr, data)

    def read(self, value: Any) -> str:
        if not isinstance(value, str) or not (word := self.words.get(value) or self.words.get(keyword(value))):
            raise ValueError(f"must be one of {', '.join(self.choices)}")
        return word


class FormulaText(Plain):
    """A formula, or a plain number."""

    json_type = ["string", "number"]  # noqa: RUF012

    def read(self, value: Any) -> Formula:
        return parse(value) if isinstance(value, str) else Formula("number", number=_SIGNED.read(value))


class Scalar(Plain):
    """A value that is kept as it is given."""

    json_type = ["string", "number", "boolean"]  # noqa: RUF012

    def read(self, value: Any) -> Any:
        if isinstance(value, str):
            return _TEXT.read(value)
        if not isinstance(value, int | float) or abs(value) > 1e300 or math.isnan(value):
            raise ValueError("must be a number, text, true or false")
        return value


class Part(fields.Nested):
    """An object. A null counts as left out, and an unknown field gets a suggestion."""

    default_error_messages = _MESSAGES

    def read(self, value: Any) -> dict[str, Any]:
        return read_part(self.schema, value)

    def _deserialize(self, value: Any, attr: str | None, data: Any, partial: Any = None, **kwargs: Any) -> Any:
        return load_part(self.schema, value)


def _reader(field: fields.Field[Any]) -> Callable[[Any], Any]:
    """Return the function that reads a field quickly. One that does more than its ``read`` is left to marshmallow."""
    does_more = any(getattr(field, name, None) for name in ("validators", "pre_load", "post_load", "attribute"))
    return _decline if does_more else getattr(field, "read", _decline)


def _decline(value: Any) -> Any:
    raise ValueError("needs marshmallow")


def _has_own_methods(schema: Schema) -> bool:
    """Return whether a schema's class defines any method. Each may be a hook, which only marshmallow can run."""
    own_classes = [kind for kind in type(schema).__mro__ if kind not in Schema.__mro__]
    return any(inspect.isroutine(member) for kind in own_classes for member in vars(kind).values())


@lru_cache(maxsize=256)
def _plan(schema: Schema) -> tuple[dict[str, tuple[str, Callable[[Any], Any]]], list[str]] | None:
    """Return each key's field and reader, and the required fields, or None for a schema with hooks or defaults."""
    known = {name: field for name, field in schema.fields.items() if not field.dump_only}
    if _has_own_methods(schema) or any(field.load_default is not missing for field in known.values()):
        return None
    readers = {field.data_key or name: (name, _reader(field)) for name, field in known.items()}
    return readers, [name for name, field in known.items() if field.required]


def read_part(schema: Schema, value: Any) -> dict[str, Any]:
    """Return a valid object without marshmallow's loading, or raise ValueError at its first fault."""
    if type(value) is not dict or not (plan := _plan(schema)):
        raise ValueError("needs marshmallow")
    readers, required = plan
    loaded = {}
    for key, item in value.items():
        if item is not None:
            if key not in readers:
                raise ValueError("has an unknown field")
            name, read = readers[key]
            loaded[name] = read(item)
    for name in required:
        if name not in loaded:
            raise ValueError("lacks a field")
    return loaded


def load_part(schema: Schema, value: Any) -> Any:
    """Return an object as a schema loads it, or raise ValidationError with every fault and the valid part."""
    try:
        return read_part(schema, value)
    except (ValueError, ValidationError):
        return _load_with_faults(schema, value)


def _load_with_faults(schema: Schema, value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValidationError(f"must be an object with fields, not {shown(value)}", valid_data={})
    try:
        return schema.load({key: item for key, item in value.items() if item is not None})
    except ValidationError as error:
        messages = error.normalized_messages()
        known = [field.data_key or name for name, field in schema.fields.items()]
        for key in messages.keys() - known:
            messages[key] = [unknown(str(key), known, "field")]
        raise ValidationError(messages, valid_data=error.valid_data) from None


class Many(fields.List[Any]):
    """A list. An item at fault leaves its valid part, or None, in its place."""

    default_error_messages = _MESSAGES

    def __init__(self, inner: fields.Field[Any], may_be_empty: bool = False, **options: Any) -> None:
        super().__init__(inner, **options)
        self.may_be_empty, self._read_item = may_be_empty, _reader(inner)

    def read(self, value: Any) -> list[Any]:
        if type(value) is not list or not (value or self.may_be_empty):
            raise ValueError("is not a list")
        return list(map(self._read_item, value))

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        if isinstance(value, Unreadable):
            raise ValidationError(f"{attr or 'the list'} {value.reason}")
        if not isinstance(value, list) or not (value or self.may_be_empty):
            raise ValidationError("must not be empty" if value == [] else f"must be a list, not {shown(value)}")
        items, errors = _load_each(self.inner, enumerate(value))
        if errors:
            raise ValidationError(errors, valid_data=list(items.values()))
        return list(items.values())


class Named(fields.Dict):
    """An object whose keys are names. An item at fault keeps its name."""

    default_error_messages = _MESSAGES

    def __init__(self, values: fields.Field[Any], keys: Plain | None = None, **options: Any) -> None:
        super().__init__(values=values, **options)
        self.names, self._read_item = keys or _NAME, _reader(values)

    def read(self, value: Any) -> dict[str, Any]:
        if type(value) is not dict:
            raise ValueError("is not an object")
        return dict(zip(map(self.names.read, value), map(self._read_item, value.values()), strict=True))

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        if isinstance(value, Unreadable):
            raise ValidationError(f"{attr} {value.reason}")
        if not isinstance(value, dict):
            raise ValidationError(f"must be an object that maps names to their data, not {shown(value)}")
        assert self.value_field is not None
        items, errors = _load_each(self.value_field, value.items())
        for key in value:
            try:
                name = self.names.read(key)
            except ValueError as error:
                name = str(key)
                errors[key] = [f"{shown(key)} {error}"]
            items[name] = items.pop(key)
        if errors:
            raise ValidationError(errors, valid_data=items)
        return items


def _load_each(field: fields.Field[Any], items: Iterable[tuple[Any, Any]]) -> tuple[dict[Any, Any], dict[Any, Any]]:
    loaded, errors = dict[Any, Any](), dict[Any, Any]()
    for key, item in items:
        try:
            loaded[key] = field.deserialize(item) if len(errors) <= MOST_FAULTS else None
        except ValidationError as error:
            loaded[key], errors[key] = error.valid_data, error.messages
    return loaded, errors


def with_unit(number: Decimal | float, kind: str, time_unit: str) -> str:
    """Return a time or a rate as text with its unit.

    >>> with_unit(0.5, RATE, "yr")
    '0.5 /yr'
    """
    return f"{number} /{time_unit}" if kind == RATE else f"{number} {time_unit}"


_SIGNED, _TEXT, _NAME = Quantity(signed=True), Text(), Name()
