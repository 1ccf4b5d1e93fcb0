"""Reads CSV and its kin."""

import csv
import io
import re
from collections.abc import Callable
from itertools import islice

from tieset_schemas.faults import InvalidInput
from tieset_schemas.formats.sheets.grid import ERROR_TEXT, Budget, Grid, error_cell

_END = "\uffff"


def read_delimited(text: str, budget: Budget, is_heading: Callable[[str], bool]) -> Grid:
    """Return the grid in a text of separated values.

    The separator is the one that the file declares, or else the one that shows the most known headings.
    """
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    budget.spend(rows=text.count("\n") - 1)

    def headings(separator: str) -> int:
        try:
            rows = islice(csv.reader(io.StringIO(text[: 2**16]), delimiter=separator, skipinitialspace=True), 60)
            return max((sum(map(is_heading, row[:200])) for row in rows if len(row) > 1), default=0)
        except csv.Error:
            return 0

    declared = re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text, re.IGNORECASE)
    separator = declared[1] if declared else max(",;\t|", key=headings)
    # Empty cells cost little, so a quarter of the separators are counted ahead.
    Budget(budget.name, budget.limits).spend(text.count(separator) // 4)
    grid = Grid(budget.name, budget, separator=separator)
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=separator != " ")
    try:
        for number, row in enumerate(reader, 1):
            if row and row[-1].endswith(_END) and row != [_END]:  # A quoted cell swallowed the rest of the file.
                raise csv.Error(f"a quotation mark in row {number} is never closed")
            if row != [_END] and not (declared and number == 1):
                grid.add(number, {column: _value(cell) for column, cell in enumerate(row, 1) if cell})
    except csv.Error as error:
        raise InvalidInput.at(f"{budget.name}, line {reader.line_num}", f"this is not valid CSV: {error}") from None
    return grid


def _value(cell: str) -> object:
    if cell[0] not in "#E='":
        return cell
    if ERROR_TEXT.fullmatch(cell.strip()):
        return error_cell(cell.strip())
    if kept_as_text := re.fullmatch(r'="([^"]*)"', cell):
        return kept_as_text[1]
    return cell[1:] if re.match(r"'(\s*[-=+@]|\d[\d.,eE+-]*$)", cell) else cell
