"""A table on a sheet: where it is, and what its columns mean."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from tieset_schemas.document import ALREADY_REPORTED, Unreadable
from tieset_schemas.formats.sheets.cells import UNFILLED, Notation, as_text, is_number, read_cell
from tieset_schemas.formats.sheets.grid import Cells, Grid
from tieset_schemas.formats.sheets.headings import Match
from tieset_schemas.formats.sheets.layout import Sheet

HEADER_WITHIN = 50  # Rows that are not empty.


def starts_with_number(cell: Any) -> bool:
    """Return whether a cell is a number, or text such as "2 /yr" that is not a numbered list."""
    return is_number(cell) or bool(re.match(r"[-+<>~≈ ]*[.,]?\d++(?![.)] \w)", as_text(cell)))


@dataclass(eq=False)
class Table:
    """A table that has been found, and whose columns are being given their meanings.

    ``headings`` has every column, by its number, and ``fields`` those that mean a field.

    ``numbers`` are the rows under the header. ``remarks`` are texts in and around the table that are not its data.
    ``bad_units`` are the columns whose unit is at fault, and ``bad_rows`` the rows whose cells are out of place. A
    table ``lacks_a_column`` if a fault keeps one from being read.
    """

    grid: Grid
    sheet: Sheet
    header: int
    headings: dict[int, str]
    numbers: list[int]
    remarks: dict[tuple[int, int], str] = field(default_factory=dict)
    fields: dict[int, Match] = field(default_factory=dict)
    unit_columns: dict[int, int] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)
    bad_units: set[int] = field(default_factory=set)
    bad_rows: set[int] = field(default_factory=set)
    lacks_a_column: bool = False
    notation: Notation = field(default_factory=Notation)

    @cached_property
    def rows(self) -> list[tuple[int, Cells]]:
        """Each row's number and its cells within the table."""
        rows = ((number, self.grid.rows[number]) for number in self.numbers)
        own = self.headings.keys()
        within = ((n, row if row.keys() <= own else {at: row[at] for at in row if at in own}) for n, row in rows)
        return [(number, row) for number, row in within if row]

    @cached_property
    def _columns(self) -> dict[int, list[tuple[int, Any]]]:
        columns: dict[int, list[tuple[int, Any]]] = {column: [] for column in self.headings}
        for number, row in self.rows:
            for column, cell in row.items():
                columns[column].append((number, cell))
        return columns

    def cells(self, column: int) -> Iterator[Any]:
        """Yield the cells of a column that are not empty."""
        first = self.rows[0][0] if self.rows else 0
        return (cell for number, cell in self._columns[column] if number >= first)

    def sample(self, column: int) -> list[Any]:
        """Return the first 200 cells of a column that hold a value, and not an error or a word such as "TBD"."""
        readable = (cell for cell in self.cells(column) if not isinstance(cell, Unreadable))
        return list(islice((cell for cell in readable if as_text(cell).lower() not in UNFILLED), 200))

    def mostly(self, column: int, test: Callable[[Any], bool] = starts_with_number) -> bool:
        """Return whether at least half of a column's sample passes a test. An empty column does."""
        cells = self.sample(column)
        return 2 * sum(map(test, cells)) >= len(cells)

    @property
    def others(self) -> dict[int, str]:
        taken = {*self.fields, *self.unit_columns.values(), *self.ignored}
        return {column: heading for column, heading in self.headings.items() if column not in taken}

    @property
    def columns(self) -> dict[str, int]:
        """The column of each field."""
        return {match.column.field: at for at, match in self.fields.items()}

    def read(self, row: Cells, column: int) -> Any:
        """Return the value of one cell, in its column's kind and unit."""
        match = self.fields[column]
        unit = match.unit
        if column in self.bad_units and not isinstance(row[column], Unreadable):
            return ALREADY_REPORTED
        if column in self.unit_columns:
            own = row.get(self.unit_columns[column], "-")
            if isinstance(own, Unreadable):
                return Unreadable(f"has its unit in a cell that {own.reason}")
            unit = unit if as_text(own).lower() in UNFILLED else as_text(own)
            if not unit and is_number(row[column]) | as_text(row[column]).replace(".", "").isdecimal():
                return Unreadable(f"{as_text(row[column])} has no unit in the column of units")
        return read_cell(row[column], match.column.kind, unit, self.notation)

    def place(self, column: int) -> str:
        """Return the address of a column's heading."""
        return self.grid.place(self.header, column)
