"""Reads CSV and its kin."""

import csv
import io
import re
from collections.abc import Callable
from itertools import islice

from tieset_schemas.faults import InvalidInput
from tieset_schemas.limits import Limits
from tieset_schemas.sheets.grid import ERROR_TEXT, Grid, check_size, error_cell

_END = "\uffff"


def read_delimited(text: str, name: str, limits: Limits, is_heading: Callable[[str], bool]) -> Grid:
    """The separator is the one that the file declares, or else the one that shows the most known headings."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(name, text.count("\n") - 1, 0, limits)

    def headings(separator: str) -> int:
        try:
            rows = islice(csv.reader(io.StringIO(text[: 2**16]), delimiter=separator, skipinitialspace=True), 40)
            return max((sum(is_heading(cell) for cell in row[:200]) for row in rows), default=0)
        except csv.Error:
            return 0

    declared = re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE)
    grid = Grid(name, separator=declared[1] if declared else max(",;\t|", key=headings))
    assert grid.separator is not None
    reader = csv.reader(
        io.StringIO(f"{text}\n{_END}"), delimiter=grid.separator, skipinitialspace=grid.separator != " "
    )
    try:
        for number, row in enumerate(reader, 1):
            if row and row[-1].endswith(_END) and row != [_END]:  # A quoted cell swallowed the rest of the file.
                raise csv.Error(f"a quotation mark in row {number} is never closed")
            if row == [_END]:
                break
            grid.add(number, {column: _value(cell) for column, cell in enumerate(row, 1)}, limits)
    except csv.Error as error:
        raise InvalidInput.at(f"{name}, line {reader.line_num}", f"this is not valid CSV: {error}") from None
    return grid


def _value(cell: str) -> object:
    if ERROR_TEXT.fullmatch(cell.strip()):
        return error_cell(cell.strip())
    if kept_as_text := re.fullmatch(r'="([^"]*)"', cell):
        return kept_as_text[1]
    return cell[1:] if re.match(r"'[-=+@]", cell) else cell
