"""What a cell means in a column of each kind, and how to write that back."""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from tieset_schemas.document import Unreadable
from tieset_schemas.faults import shown
from tieset_schemas.quantities import DURATION, FRACTION, convert, parse_unit, split_number
from tieset_schemas.sheets.grid import Percent
from tieset_schemas.sheets.layout import NAME, NAMES, NUMBERS, PAIRS, RAW, TEXT, WORD

BLANKS = {"-", "–", "—", "--", "n/a", "na", "n.a.", "none", "null"}
_QUOTED = r'"(?:[^"]|"")*"'
_ITEM = re.compile(rf"\s*({_QUOTED}(?=\s*(?:[,;\n]|$))|[^,;\n]*)")
_PAIR = re.compile(rf"\s*({_QUOTED}|[^,;:=\n]+?)\s*[:=]\s*({_QUOTED}|[^,;\n]+?)[ \t]*(?:[,;\n]\s*|$)")


class Notation(NamedTuple):
    """How a sheet writes numbers as text. See ``split_number``."""

    decimal_mark: str | None = None
    dot_in_doubt: bool = False


def notation_of(texts: Iterable[str], separator: str | None, decimal_mark: str | None) -> Notation:
    """1.234 is in doubt where other cells have a decimal comma, or in a semicolon file that shows no decimal dot."""
    marks = set()
    for text in texts:
        if clear := re.match(r"[-+]?(?:0|\d{4,})([.,])\d|[-+]?\d+([.,])(?:\d{1,2}|\d{4,}|\d+[eE].*)(?![\d.,])", text):
            marks.add(clear[1] or clear[2])
    return Notation(decimal_mark, "," in marks or (separator == ";" and "." not in marks))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_text(value: Any) -> str:
    if isinstance(value, Percent):
        return f"{value * 100:.15g}%"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, bool):
        return str(value).upper()
    return str(value).removesuffix(" 00:00:00") if isinstance(value, date) else str(value)


def read_cell(value: Any, kind: str, unit: str, notation: Notation) -> Any:
    """The value for the document, None for a cell that says there is none, or Unreadable."""
    if isinstance(value, Unreadable):
        return value
    if kind == TEXT:
        return as_text(value)
    if isinstance(value, date | time | timedelta):
        advice = (
            'write a time as a number with its unit, such as "20 h"' if kind == DURATION else "format the cell as text"
        )
        return Unreadable(f"is the date or clock time {as_text(value)}; {advice}")
    if kind == NAME:
        return _unquoted(as_text(value))
    if kind == NAMES:
        return [_unquoted(item) for item in _items(as_text(value))]
    if isinstance(value, str) and value.lower() in BLANKS:
        return None
    if kind == PAIRS:
        return _pairs(as_text(value))
    if kind == NUMBERS:
        return _numbers(value, notation)
    if kind in (WORD, RAW):
        return value if not isinstance(value, float) else float(value) if kind == RAW else as_text(value)
    return _quantity(value, kind, unit, notation)


def _quantity(value: Any, kind: str, unit: str, notation: Notation) -> Any:
    """A unit in the cell comes before the one in the heading."""
    if isinstance(value, bool) or value != value or value in (float("inf"), float("-inf")):
        return Unreadable(f"{as_text(value)} is not a number")
    if isinstance(value, Percent) and kind == FRACTION:
        return float(value)
    if is_number(value) and not unit:
        return float(value) if isinstance(value, float) else value
    try:
        number, own = split_number(value, *notation) if isinstance(value, str) else (Decimal(repr(float(value))), "")
        if isinstance(value, Percent) and "%" in unit:
            number *= 100
        plain = convert(number, own or unit, kind, "h")
    except ValueError as error:
        return Unreadable(f"{shown(value)} {error}")
    return f"{number.normalize():g} {own or unit}" if (own or unit) and kind != FRACTION else plain


def _numbers(value: Any, notation: Notation) -> Any:
    if not isinstance(value, str):
        return [float(value) if isinstance(value, float) else value]
    # With semicolons, line breaks or spaces between the numbers, a comma inside one is its decimal mark.
    gap = r"[;\n]" if re.search(r"[;\n]", value) else r",?\s+(?!%)" if re.search(r"[\d,%]\s+[\d.]", value) else ","
    if gap == "," and re.fullmatch(r"0,\d+", value):
        gap = ";"
    items = [item.strip() for item in re.split(gap, value) if item.strip()]
    return [_quantity(item, FRACTION if "%" in item else "number", "", notation) for item in items]


def _items(text: str) -> Iterator[str]:
    position = 0
    while position < len(text):
        found = _ITEM.match(text, position)
        assert found is not None
        if item := found[1].strip():
            yield item
        position = found.end() + 1


def _pairs(text: str) -> Any:
    pairs, position = dict[str, Any](), 0
    while position < len(text):
        if not (found := _PAIR.match(text, position)):
            return Unreadable(f'{shown(text)} must be pairs such as "a: b, c: d"')
        if (key := _unquoted(found[1])) in pairs:
            return Unreadable(f"names {shown(key)} twice")
        pairs[key], position = _unquoted(found[2]), found.end()
    return pairs


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, text) else text


def _quoted(name: Any, special: str) -> str:
    text = name if isinstance(name, str) else json.dumps(name)
    plain = text == text.strip() and text and not text.startswith(('"', "#")) and not set(special) & set(text)
    return text if plain else '"' + text.replace('"', '""') + '"'


def written(value: Any, kind: str) -> Any:
    """The cell that ``read_cell`` turns back into the value."""
    if kind == NAME:
        return _quoted(value, "")
    if kind == NAMES:
        return ", ".join(_quoted(name, ",;") for name in value)
    if kind == NUMBERS:
        return "; ".join(str(written(number, "number")) for number in value)
    if kind == PAIRS:
        given = {key: item for key, item in value.items() if item is not None}
        return ", ".join(f"{_quoted(key, ',;:=')}: {_quoted(item, ',;')}" for key, item in given.items())
    if isinstance(value, str) and kind not in (TEXT, WORD, RAW) and value not in BLANKS:
        number, unit = split_number(value)
        return f"{number:g} {unit}" if unit and parse_unit(unit) else float(number)
    return value
