"""Reads the sheets of an Excel 97-2003 file."""

import io
from typing import Any

import xlrd

from tieset_schemas.limits import Limits
from tieset_schemas.sheets.grid import Grid, Percent, error_cell
from tieset_schemas.sheets.xlsx import shows_percent


def read_xls(content: bytes, limits: Limits) -> list[Grid]:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO(), ragged_rows=True)
    grids = []
    for sheet in book.sheets():
        grid = Grid(sheet.name, merged=[(r + 1, c + 1, bottom, right) for r, bottom, c, right in sheet.merged_cells])
        for number, cells in enumerate(sheet.get_rows(), 1):
            grid.add(number, {column: _value(book, cell) for column, cell in enumerate(cells, 1)}, limits)
        grids.append(grid)
    return grids


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype != xlrd.XL_CELL_NUMBER:
        return cell.value
    if shows_percent(book.format_map[book.xf_list[cell.xf_index].format_key].format_str):
        return Percent(cell.value)
    return int(cell.value) if cell.value.is_integer() and abs(cell.value) < 1e15 else cell.value
