"""A sheet's cells, whatever kind of file they came from."""

import re
from bisect import bisect
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Unreadable
from tieset_schemas.faults import InvalidInput
from tieset_schemas.limits import Limits, over_limit

MOST_COLUMNS = 16_384
MOST_SHEETS = 2000
MOST_HEADINGS = 200_000
NO_STORED_VALUE = Unreadable("is a formula with no stored value; open the file in a spreadsheet program and save it")
ERROR_TEXT = re.compile(
    r"#(N/A|N/D|NV|DIV/0!|VALUE!|VALEUR!|WERT!|REF!|BEZUG!|NAME\?|NOM\?|NUM!|ZAHL!|NULL!|SPILL!|CALC!|¡\w+(/0)?!|##+)"
    r"|Err:5\d\d"
)
SUPERSCRIPTS = str.maketrans("0123456789-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻")  # For raised text, or 10⁵ would be read as 105.
Cells = dict[int, Any]  # By column, counted from 1.


class Percent(float):
    """A number that its cell shows as a percentage: 0.2 for 20%."""


def error_cell(text: object) -> Unreadable:
    """Return the value of a cell that shows an error, such as #DIV/0!."""
    return Unreadable(f"is the error {text}")


@dataclass
class Budget:
    """What one file has used of the limits. A small file can stand for many cells, so they are counted as read."""

    name: str
    limits: Limits
    cells: int = 0
    characters: int = 0
    headings: int = 0

    def spend(self, cells: int = 0, characters: int = 0, *, headings: int = 0, rows: int = 0, sheets: int = 0) -> None:
        """Count what has been read, and raise InvalidInput past a limit.

        Cells, characters and headings add up over the file. ``rows`` and ``sheets`` are counts so far.
        """
        self.cells, self.characters = self.cells + cells, self.characters + characters
        if rows > self.limits.rows:
            raise self.refusal(self.limits.rows, "rows on a sheet")
        if self.cells > self.limits.cells:
            raise self.refusal(self.limits.cells, "cells")
        if self.characters > self.limits.unpacked_bytes:
            raise self.refusal(self.limits.unpacked_bytes, "characters of text")
        self.headings += headings
        if self.headings > MOST_HEADINGS:
            raise self.refusal(MOST_HEADINGS, "cells that could be headings; a mapping can ignore some sheets")
        if sheets > MOST_SHEETS:
            raise self.refusal(MOST_SHEETS, "sheets")

    def refusal(self, limit: int, what: str) -> InvalidInput:
        """Return the refusal of this file for having more than ``limit`` of something."""
        return over_limit(self.name, limit, what)


@dataclass
class Grid:
    """The cells of one sheet.

    ``rows`` has the cells that are not empty, counted from 1. A merged range is (top, left, bottom, right).
    """

    name: str
    budget: Budget
    rows: dict[int, Cells] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    separator: str | None = None  # Of a text file.
    hidden: bool = False
    _tops: dict[tuple[int, int], int] = field(default_factory=dict, init=False, repr=False)

    def add(self, number: int, values: Cells) -> None:
        """Add a row, with its texts trimmed and its empty cells left out."""
        kept, characters = {}, 0
        for column, value in values.items():
            if type(value) is str:
                if not (value.isascii() and value.isprintable()):
                    value = re.sub("[\u200b\ufeff]", "", value).replace("\r\n", "\n")
                characters += len(value := value.strip())
            if value is not None and value != "":
                kept[column] = value
        if kept:
            if max(kept) > MOST_COLUMNS:
                raise self.budget.refusal(MOST_COLUMNS, "columns")
            self.rows[number] = kept
            self.budget.spend(len(kept), characters, rows=len(self.rows))

    def fill_merged(self, first_row: int) -> None:
        """Give each row of a merged range the range's value."""
        numbers = list(self.rows)
        for top, left, bottom, _ in self.merged:
            if top >= first_row and (value := self.rows.get(top, {}).get(left)) is not None:
                below = numbers[bisect(numbers, top) : bisect(numbers, bottom)]
                self.budget.spend(len(below), len(below) * len(str(value)))
                for number in below:
                    self.rows[number][left], self._tops[number, left] = value, top

    def top_of(self, row: int, column: int) -> int:
        """Return the row in which a cell's value was typed, which for a merged cell is the first."""
        return self._tops.get((row, column), row)

    @cached_property
    def spans(self) -> dict[int, dict[int, tuple[int, int]]]:
        """The bottom row and right column of each merged range, by its top row and left column."""
        found: dict[int, dict[int, tuple[int, int]]] = {}
        for top, left, bottom, right in self.merged:
            found.setdefault(top, {})[left] = bottom, min(right, MOST_COLUMNS)
        return found

    @cached_property
    def short_texts(self) -> set[str]:
        """Those that could be taken for a column's letters, in rows near the top that hold no figures."""
        rows = (row.values() for row in islice(self.rows.values(), 50))
        wordy = (row for row in rows if all(type(cell) is str and not cell[0].isdecimal() for cell in row))
        return {cell for row in wordy for cell in row if len(cell) <= 3}

    @cached_property
    def label(self) -> str:
        return self.name if re.fullmatch(r"[\w.]+", self.name) else "'" + self.name.replace("'", "''") + "'"

    def place(self, row: int, column: int) -> str:
        """Return a cell's address, such as Parts!B7."""
        return f"{self.label}!{get_column_letter(column)}{row}"
