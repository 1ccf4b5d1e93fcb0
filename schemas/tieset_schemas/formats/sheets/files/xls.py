"""Reads the sheets of an Excel 97-2003 file."""

import io
from typing import Any

import xlrd

from tieset_schemas.faults import InvalidInput
from tieset_schemas.formats.sheets.files.number_formats import meaning_of
from tieset_schemas.formats.sheets.files.package import TAGS_FOR_A_CELL
from tieset_schemas.formats.sheets.grid import Budget, Grid, error_cell


def read_xls(content: bytes, budget: Budget) -> list[Grid]:
    _check_short_chains(content)
    options = {"formatting_info": True, "ragged_rows": True, "on_demand": True, "logfile": io.StringIO()}
    try:
        book = xlrd.open_workbook(file_contents=content, **options)
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InvalidInput.at(budget.name, "the workbook has a password; save a copy without one") from None
        raise
    budget.spend(sheets=book.nsheets)
    grids = []
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        budget.spend(sum(map(sheet.row_len, range(sheet.nrows))) // TAGS_FOR_A_CELL)  # Empty cells take time too.
        merged = [(top + 1, left + 1, bottom, right) for top, bottom, left, right in sheet.merged_cells]
        grids.append(grid := Grid(sheet.name, budget, merged=merged, hidden=bool(sheet.visibility)))
        for row in range(sheet.nrows):
            filled = (column for column, value in enumerate(sheet.row_values(row)) if value != "")
            grid.add(row + 1, {column + 1: _value(book, sheet.cell(row, column)) for column in filled})
        book.unload_sheet(index)
    return grids


def _check_short_chains(content: bytes) -> None:
    """xlrd follows a small stream's chain of sectors without looking for a loop, and would fill the memory."""
    following, ended = xlrd.compdoc.CompDoc(content, logfile=io.StringIO()).SSAT, set[int]()
    for sector in range(len(following)):
        chain = set()
        while 0 <= sector < len(following) and sector not in ended:
            if sector in chain:
                raise ValueError("its sectors form a loop")
            chain.add(sector)
            sector = following[sector]
        ended |= chain


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    return meaning_of(code or ("yyyy-mm-dd" if cell.ctype == xlrd.XL_CELL_DATE else ""), bool(book.datemode))(
        cell.value
    )
