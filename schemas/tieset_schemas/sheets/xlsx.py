"""Reads the sheets of an xlsx or xlsm file.

openpyxl's public readers give a formula or its stored value, never both, and merged ranges only when they load
the whole sheet. Its row parser gives all three in one streaming pass, which is why its version is pinned.
"""

import io
import re
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from tieset_schemas.limits import Limits
from tieset_schemas.sheets.grid import NO_STORED_VALUE, Grid, Percent, check_size, error_cell

_CONTROL = re.compile("_x00([01][0-9A-F])_")


class _Parser(WorkSheetParser):
    zeros_are_stale = False

    def parse_cell(self, element: Any) -> Any:
        cell: dict[str, Any] = dict(super().parse_cell(element))
        if len(element) and element.find(FORMULA_TAG) is not None:
            empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            if (cell["value"] is None and not empty_text) or (cell["value"] == 0 and self.zeros_are_stale):
                cell["value"] = NO_STORED_VALUE
        return cell


def read_xlsx(content: bytes, archive: zipfile.ZipFile, name: str, limits: Limits) -> list[Grid]:
    _count_first(archive, name, limits)
    # Libraries such as XlsxWriter store 0 for every formula, and ask for a recalculation on opening.
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    with warnings.catch_warnings(action="ignore"):  # Of extensions that openpyxl would not write back.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        return [_grid(book, sheet, stale, limits) for sheet in book.worksheets]


def _count_first(archive: zipfile.ZipFile, name: str, limits: Limits) -> None:
    """Counting tags is a hundred times quicker than parsing them."""
    cells = 0
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            with archive.open(member) as source:
                rows = 0
                while chunk := source.read(2**22):
                    rows, cells = rows + chunk.count(b"</c></row>"), cells + chunk.count(b"</c>")
                    check_size(name, rows, cells, limits)


def _grid(book: Any, sheet: Any, stale: bool, limits: Limits) -> Grid:
    grid, is_percent = Grid(sheet.title), dict[int, bool]()
    with sheet._get_source() as source:
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        parser = _Parser(source, sheet._shared_strings, data_only=True, epoch=book.epoch, **formats)
        parser.zeros_are_stale = stale
        for number, cells in parser.parse():
            values = {}
            for cell in cells:
                value, style = cell["value"], cell["style_id"]
                if cell["data_type"] == "e" and value is not NO_STORED_VALUE:
                    value = error_cell(value)
                elif isinstance(value, str) and "_x00" in value:
                    value = _CONTROL.sub(lambda code: chr(int(code[1], 16)), value)
                elif style and type(value) in (int, float):
                    if style not in is_percent:
                        is_percent[style] = shows_percent(ReadOnlyCell(sheet, **cell).number_format)
                    value = Percent(value) if is_percent[style] else value
                values[cell["column"]] = value
            grid.add(number, values, limits)
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        left, top, right, bottom = range_boundaries(merged.ref)
        grid.merged.append((top or 1, left or 1, bottom or 1, right or 1))
    return grid


def shows_percent(number_format: str | None) -> bool:
    """A % in quotes or after a backslash is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")
