"""What a cell's number format adds to its number."""

import math
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from tieset_schemas.document import Unreadable
from tieset_schemas.formats.sheets.grid import Percent
from tieset_schemas.quantities import parse_unit

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


def plain_number(number: float) -> Any:
    """Return a cell's number, as an int if it is whole."""
    if not math.isfinite(number):
        return Unreadable(f"{number} is not a number")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def with_label(number: float, label: str) -> Any:
    """Return a number as text with its unit, if a format such as 0 "FIT" shows one."""
    return f"{plain_number(number)!r} {label.strip()}" if parse_unit(label.strip()) else plain_number(number)


@lru_cache(maxsize=1024)
def meaning_of(number_format: str, from_1904: bool = False) -> Callable[[float], Any]:
    """Return the function from a cell's stored number to its value, for one number format."""
    first = re.match(r'(?:"[^"]*"|\\.|[^;])*', number_format[:255])[0]  # type: ignore[index]
    codes = re.sub(r"\[(?![hms]+\])[^\]]*\]|[_*].", "", _LITERAL.sub("", first)).lower()
    label = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(first))
    if "%" in codes:  # In quotes it is only a label, and does not scale the number.
        return lambda number: Percent(number) if math.isfinite(number) else plain_number(number)
    if "general" in codes or not is_date_format(codes):
        return (lambda number: with_label(number, label)) if parse_unit(label.strip()) else plain_number
    is_duration = not re.search("[dy]", codes) and re.search("[hs]", codes)

    def moment(number: float) -> Any:
        try:
            if is_duration:
                return timedelta(days=number)
            found: Any = from_excel(number, MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
            return found if isinstance(found, datetime) else datetime.combine(WINDOWS_EPOCH, found)
        except (OverflowError, ValueError):
            return Unreadable(f"{number} is formatted as a date, but is none")

    return moment
