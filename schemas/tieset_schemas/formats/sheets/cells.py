"""What a cell means in a column of each kind, and how to write that back."""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from tieset_schemas.document import Unreadable
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.files.strict_json import read_json
from tieset_schemas.formats.sheets.grid import Percent
from tieset_schemas.formats.sheets.layout import (
    JSON,
    MEASURED_LISTS,
    NAME,
    NAMES,
    NUMBERS,
    PAIRS,
    RATING,
    RAW,
    TEXT,
    WORD,
)
from tieset_schemas.limits import DEFAULT_LIMITS
from tieset_schemas.quantities import DURATION, FRACTION, NUMBER, RATE, convert, split_number

BLANKS = {"-", "–", "—", "--", "n/a", "na", "n.a.", "none", "null"}
UNFILLED = {*BLANKS, "?", "??", "???", "tbd", "tbc", "tba", "todo", "x"}
DITTO = {'"', "''", "“", "”", "〃", "ditto", "as above", "same as above", "see above"}
NONE = object()  # Written as a dash, where an empty cell would mean "as above".
TOTAL = re.compile(r"(?i)(sub ?|grand )?(totals?|sum|average|avg|mean|median|max(imum)?|min(imum)?)( rpns?| risk)?\W*")
_LABEL = r"[^\W\d_][^\d%]*"
_NUMBER_FIRST = re.compile(rf"\(?([\d.,]+)(?: ?%|\) ?{_LABEL}| ?[-–:=(] ?{_LABEL}| [^\W\d_]{{3,}}(?: [^\W\d_]+)?)?")
_NUMBER_LAST = re.compile(r"[^\W\d_]+(?: [^\W\d_]+)? ?(?:[-–:=] |= ?|\()(\d+)\)?")
_QUOTED = r'"(?:[^"]|"")*"'
_ITEM = re.compile(rf"\s*({_QUOTED}(?=\s*(?:[,;\n]|$))|[^,;\n]*)")
_PAIR = re.compile(rf"\s*+({_QUOTED}|[^,;:=\n]++)\s*+[:=]\s*+({_QUOTED}|[^,;\n]++)[ \t]*+(?:[,;\n]\s*+|$)")


class Notation(NamedTuple):
    """How a sheet writes numbers as text. See ``split_number``."""

    decimal_mark: str | None = None
    dot_in_doubt: bool = False


def notation_of(texts: Iterable[str], separator: str | None, decimal_mark: str | None) -> Notation:
    """Return how to read a number like 1,234 or 1.234, from what the other numbers show.

    One program wrote all of a text file, so numbers that show its notation settle the rest. People type into a
    workbook, so there they only cast doubt: on 1.234, where other cells have a decimal comma.
    """
    marks, grouping = set[str](), set[str]()
    for text in (text[:40] for text in texts if "," in text or "." in text):
        if grouped := re.match(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3}(?!\d)|(?!\1)[.,]\d)", text):
            grouping.add(grouped[1])
            marks.add("." if grouped[1] == "," else ",")
        elif clear := re.match(r"[-+]?(?:0|\d{4,})([.,])\d|[-+]?\d+([.,])(?:\d{1,2}|\d{4,}|\d+[eE].*)(?![\d.,])", text):
            marks.add(clear[1] or clear[2])
    if not decimal_mark and separator and len(marks) == 1 and (grouping or (marks, separator) == ({","}, ";")):
        return Notation(marks.pop())
    return Notation(decimal_mark, "," in marks or (separator == ";" and "." not in marks))


def is_number(value: Any) -> bool:
    """Return whether a cell holds a number, and not text or a truth value."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def has_own_unit(value: Any) -> bool:
    """Return whether a cell states its unit itself."""
    return isinstance(value, timedelta) or (type(value) is str and bool(re.search("[a-df-z/]", value.lower())))


def as_rating(value: Any, notation: Notation = Notation(".")) -> float | Unreadable | None:  # noqa: B008
    """Return the rating in a cell, or None if it holds no single number.

    >>> [as_rating(cell) for cell in (8, "8 - high", "High (8)", "80%", "3-5", "7 or 8", "High")]
    [8, 8, 8, 80, None, None, None]
    """
    if type(value) in (int, float):
        return value
    text = as_text(value) if isinstance(value, str | Percent) else ""
    if text.isdecimal() and len(text) < 4:
        return int(text)
    found = len(text) < 200 and (_NUMBER_FIRST.fullmatch(text) or _NUMBER_LAST.fullmatch(text))
    if not found and not re.fullmatch(r"-?[\d.,]{1,30}([eE][-+]?\d{1,2})?", text):
        return None
    try:
        number = split_number(found[1] if found else text, *notation)[0]
    except ValueError as error:
        return Unreadable(f"{shown(text)} {error}") if "could mean" in str(error) else None
    return int(number) if number == int(number) and abs(number) < 10**15 else float(number)


def as_text(value: Any, unquote: bool = False) -> str:
    """Return a cell as text.

    With ``unquote``, quotes go from around a text that only they keep from meaning something else.
    """
    if type(value) is str:
        return inner if unquote and value[0] == '"' and _needs_quotes(inner := _unquoted(value)) else value
    if isinstance(value, Unreadable):
        return value.reason
    if isinstance(value, Percent):
        return f"{value * 100:.15g}%"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, bool):
        return str(value).upper()
    return str(value).removesuffix(" 00:00:00") if isinstance(value, date) else str(value)


def read_cell(value: Any, kind: str, unit: str, notation: Notation) -> Any:
    """Return a cell's value for the document, None for a cell that says there is none, or Unreadable."""
    if isinstance(value, Unreadable):
        return value
    if kind == TEXT:
        return as_text(value, unquote=True)
    if isinstance(value, timedelta) and kind == DURATION:
        return f"{round(value.total_seconds(), 3) / 3600!r} h"
    if isinstance(value, date | timedelta):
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
    if kind in MEASURED_LISTS:
        items = filter(None, map(str.strip, re.split("[;\n]", value))) if isinstance(value, str) else [value]
        return [_quantity(item, MEASURED_LISTS[kind], unit, notation) for item in items]
    if kind == JSON:
        return _from_json(as_text(value))
    if kind in (WORD, RAW):
        return value if not isinstance(value, float) else float(value) if kind == RAW else as_text(value)
    return _quantity(value, kind, unit, notation)


def _quantity(value: Any, kind: str, unit: str, notation: Notation) -> Any:
    """Return a cell's number, as text if it has a unit. A unit in the cell comes before the one in the heading."""
    if isinstance(value, bool):
        return Unreadable(f"{as_text(value)} is not a number")
    if isinstance(value, Percent) and kind in (FRACTION, NUMBER):
        return float(value)
    if type(value) in (int, float) and not unit:
        return value
    try:
        number, own = split_number(value, *notation) if isinstance(value, str) else (Decimal(repr(float(value))), "")
        if isinstance(value, Percent) or own == "%":
            number, own = _share(number if own else number * 100, kind, unit)
        plain = convert(number, own or unit, kind, "h")
    except ValueError as error:
        return Unreadable(f"{shown(as_text(value) if isinstance(value, Percent) else value)} {error}")
    return (
        f"{number.normalize():{'f' if 0 <= number.adjusted() < 15 else 'g'}} {own or unit}"
        if (own or unit) and kind != FRACTION
        else plain
    )


def _share(percent: Decimal, kind: str, unit: str) -> tuple[Decimal, str]:
    """Return the number and unit of a percentage. Under "per year", 2% is a rate."""
    if kind != RATE or not unit:
        return percent, "%"
    return (percent if "%" in unit else percent / 100), unit


def _numbers(value: Any, notation: Notation) -> Any:
    if not isinstance(value, str):
        return [float(value) if isinstance(value, float) else value]
    # With semicolons, line breaks or spaces between the numbers, a comma inside one is its decimal mark.
    gap = r"[;\n]" if re.search(r"[;\n]", value) else r",?\s+(?!%)" if re.search(r"[\d,%]\s+[\d.]", value) else ","
    if gap == "," and re.fullmatch(r"0,\d+", value):
        gap = ";"
    items = [item.strip() for item in re.split(gap, value) if item.strip()]
    return [_quantity(item, FRACTION if "%" in item else "number", "", notation) for item in items]


def _from_json(text: str) -> Any:
    try:
        document = read_json(text, "", DEFAULT_LIMITS)
        faults = document.faults
    except InvalidInput as error:
        faults = error.faults
    return Unreadable(f"must be written as JSON: {faults[0].message}") if faults else document.data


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
        if (key := _unquoted(found[1].strip())) in pairs:
            return Unreadable(f"names {shown(key)} twice")
        pairs[key], position = _unquoted(found[2].strip()), found.end()
    return pairs


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, text) else text


def _needs_quotes(text: str) -> bool:
    inner = _unquoted(text) if len(text) < 100 else text
    special = text.lower() in ("", "-", *DITTO) or text != text.strip()
    return special or (inner != text and _needs_quotes(inner))


def _quoted(name: Any, special: str) -> str:
    text = name if isinstance(name, str) else json.dumps(name)
    plain = text == text.strip() and text and not text.startswith(('"', "#")) and not set(special) & set(text)
    return text if plain and not TOTAL.fullmatch(text) else '"' + text.replace('"', '""') + '"'


def written(value: Any, kind: str) -> Any:
    """Return the cell that ``read_cell`` turns back into the value."""
    if value is NONE:
        return "-"
    if kind == NAME:
        return _quoted(value, "")
    if kind == TEXT and isinstance(value, str) and _needs_quotes(value):
        return '"' + value.replace('"', '""') + '"'
    if kind == NAMES:
        return ", ".join(_quoted(name, ",;") for name in value)
    if kind == JSON:
        return json.dumps(value, ensure_ascii=False)
    if kind in (NUMBERS, *MEASURED_LISTS):
        return "; ".join(str(written(number, "number")) for number in value)
    if kind == PAIRS:
        given = {key: item for key, item in value.items() if item is not None}
        return ", ".join(f"{_quoted(key, ',;:=')}: {_quoted(item, ',;')}" for key, item in given.items())
    if isinstance(value, str) and kind not in (TEXT, WORD, RAW):
        number, unit = split_number(value)
        if kind == RATING or not unit:
            return float(number)
        return value if re.fullmatch(r"[\d.e+-]+ ?[^\d.,]*", value) else f"{number:g} {unit}"
    return value
