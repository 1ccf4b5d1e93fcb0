"""How the parts of a result are put in words, the same in every export."""

import math
import re
from decimal import Decimal
from typing import Any

from tieset.contracts.figures import declaration
from tieset_schemas.results.plain import Data


def in_words(table: Data) -> Data:
    """Return a table with titles in place of the names in its column "figure".

    In an FMEA worksheet such a column is the user's own, and stays.
    """
    names = {column["name"] for column in table["columns"]}
    if "figure" not in names or "failure_mode" in names:
        return table
    return table | {"rows": [row | {"figure": _title(row["figure"])} for row in table["rows"]]}


def _title(cell: Any) -> Any:
    figure = declaration(cell) if isinstance(cell, str) else None
    return cell if figure is None else figure.title


def unit_text(unit: str | None) -> str:
    """Return a unit as it stands after a number, such as "per h" for "1/h"."""
    return re.sub("^1?/ ?", "per ", unit or "")


def heading_of(column: Data) -> str:
    """Return a column's title, with its unit in brackets."""
    return f"{column['title']} [{column['unit']}]" if column["unit"] else column["title"]


def flat(value: Any) -> Any:
    """Return a list of names as one text, and any other value as it is."""
    return ", ".join(map(_listed, value)) if isinstance(value, list | tuple) else value


def _listed(name: str) -> str:
    """Return a name in quotes if it has a comma, other than in the brackets of a common-cause event."""
    return '"' + name.replace('"', '""') + '"' if "," in re.sub(r"\[.*\]$", "", name) else name


def number_text(value: Any, digits: int = 6) -> str:
    """Return a value as text for a reader. A probability near 1 keeps enough digits to show how near.

    >>> number_text(0.99999999123), number_text(4.150801e-05), number_text(46188), number_text(None)
    ('0.99999999123', '4.1508e-05', '46,188', '')
    """
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: ""}[value]
    if isinstance(value, int):
        return f"{value:,}" if abs(value) < 10**24 else f"about {Decimal(value):.{digits}g}"
    if not isinstance(value, float):
        return str(value)
    if 0.99 < value < 1:
        digits = min(max(digits, 3 - math.floor(math.log10(1 - value))), 16)
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:,.{digits}g}"
