"""A sheet's cells, whatever kind of file they came from."""

import re
from bisect import bisect
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Unreadable
from tieset_schemas.faults import InvalidInput
from tieset_schemas.limits import Limits

MOST_COLUMNS = 16_384
NO_STORED_VALUE = Unreadable("is a formula with no stored value; open the file in a spreadsheet program and save it")
ERROR_TEXT = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|NV|WERT!|BEZUG!)|#{3,}|Err:5\d\d")


class Percent(float):
    """A number that its cell shows as a percentage: 0.2 for 20%."""


def error_cell(text: object) -> Unreadable:
    return Unreadable(f"is the error {text}")


@dataclass
class Grid:
    """``rows[r][c]`` is a cell that is not empty, counted from 1. A merged range is (top, left, bottom, right)."""

    name: str
    rows: dict[int, dict[int, Any]] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    separator: str | None = None  # Of a text file.
    cells: int = 0

    def add(self, number: int, values: dict[int, Any], limits: Limits) -> None:
        kept = {}
        for column, value in values.items():
            if isinstance(value, str):
                value = value.replace("\r\n", "\n").replace("\u200b", "").replace("\ufeff", "").strip()
            if value is not None and value != "":
                kept[column] = value
        if kept:
            self.rows[number], self.cells = kept, self.cells + len(kept)
            check_size(self.name, len(self.rows), self.cells, limits)
            if max(kept) > MOST_COLUMNS:
                raise InvalidInput.at(self.name, f"row {number} has more than {MOST_COLUMNS:,} columns")

    def fill_merged(self) -> None:
        """Gives each row of a merged range the range's value."""
        numbers = sorted(self.rows)
        for top, left, bottom, _ in self.merged:
            if (value := self.rows.get(top, {}).get(left)) is not None:
                for number in numbers[bisect(numbers, top) : bisect(numbers, bottom)]:
                    self.rows[number][left] = value

    @cached_property
    def label(self) -> str:
        return self.name if re.fullmatch(r"[\w.]+", self.name) else "'" + self.name.replace("'", "''") + "'"

    def place(self, row: int, column: int) -> str:
        return f"{self.label}!{get_column_letter(column)}{row}"


def check_size(name: str, rows: int, cells: int, limits: Limits) -> None:
    if rows > limits.rows or cells > limits.cells:
        raise InvalidInput.at(name, f"the limit is {limits.rows:,} rows on a sheet and {limits.cells:,} cells")
