"""Reads the sheets of an Excel 97-2003 file."""

import io
from itertools import pairwise
from typing import Any

import xlrd

from tieset_schemas.faults import InvalidInput
from tieset_schemas.formats.sheets.files.number_formats import meaning_of
from tieset_schemas.formats.sheets.files.package import TAGS_FOR_A_CELL
from tieset_schemas.formats.sheets.grid import SUPERSCRIPTS, Budget, Grid, error_cell

_SUPERSCRIPT = 1  # A font's escapement.


def read_xls(content: bytes, budget: Budget) -> list[Grid]:
    """Return the sheets of an xls file as grids."""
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
            grid.add(row + 1, {column + 1: _value(book, sheet, row, column) for column in filled})
        book.unload_sheet(index)
    return grids


def _check_short_chains(content: bytes) -> None:
    """Refuse a file whose small streams' sectors form a loop, which xlrd would follow until the memory is full."""
    following, ended = xlrd.compdoc.CompDoc(content, logfile=io.StringIO()).SSAT, set[int]()
    for sector in range(len(following)):
        chain = set()
        while 0 <= sector < len(following) and sector not in ended:
            if sector in chain:
                raise ValueError("its sectors form a loop")
            chain.add(sector)
            sector = following[sector]
        ended |= chain


def _text(book: Any, text: str, runs: list[tuple[int, int]]) -> str:
    """Return a text with its raised digits as superscripts. Each run has its start, in UTF-16 units, and its font."""
    units = text.encode("utf-16-le", "surrogatepass")
    pieces = []
    for (start, font), (end, _) in pairwise([(0, None), *runs, (len(units), None)]):
        piece = units[2 * start : 2 * end].decode("utf-16-le", "replace")
        is_raised = font is not None and book.font_list[font].escapement == _SUPERSCRIPT
        pieces.append(piece.translate(SUPERSCRIPTS) if is_raised else piece)
    return "".join(pieces)


def _value(book: Any, sheet: Any, row: int, column: int) -> Any:
    cell = sheet.cell(row, column)
    if runs := sheet.rich_text_runlist_map.get((row, column)):
        return _text(book, cell.value, runs)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    default = "yyyy-mm-dd" if cell.ctype == xlrd.XL_CELL_DATE else ""
    return meaning_of(code or default, bool(book.datemode))(cell.value)
