"""Reads the sheets of an xlsx or xlsm file.

openpyxl's readers give a formula or its stored value, never both, give merged ranges only when they hold the whole
sheet in memory, and stop at a style that they do not know. So the cells are streamed here.
"""

import posixpath
import re
from collections.abc import Callable
from datetime import datetime
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import column_index_from_string, range_boundaries

from tieset_schemas.formats.sheets.files.number_formats import meaning_of, plain_number
from tieset_schemas.formats.sheets.files.package import Attributes, Package
from tieset_schemas.formats.sheets.grid import (
    MOST_COLUMNS,
    NO_STORED_VALUE,
    SUPERSCRIPTS,
    Budget,
    Cells,
    Grid,
    error_cell,
)

_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2}|FFF[EF])_")
_ASIAN_DATES = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")
_TRUE = ("1", "true")


def read_xlsx(package: Package) -> list[Grid]:
    """Return the sheets of an xlsx file as grids."""
    main = next(path for kind, path in _related(package, "").values() if kind == "officeDocument")
    related, elements = _related(package, main), package.elements(main)
    parts, settings = dict(related.values()), dict(elements)
    listed = [(given, related.get(given.get("id", ""), ("", ""))) for tag, given in elements if tag == "sheet"]
    sheets = [(given, path) for given, (kind, path) in listed if kind == "worksheet"]
    _count_first(package, [path for _, path in sheets])
    strings = _Strings(package.budget)
    if parts.get("sharedStrings", "") in package:
        package.parse(parts["sharedStrings"], strings.start, strings.end, strings.pieces.append)
    formats = _formats(package, parts.get("styles", ""), settings.get("workbookPr", {}).get("date1904") in _TRUE)
    # Libraries such as XlsxWriter store 0 for every formula, and ask for a recalculation on opening.
    stale = settings.get("calcPr", {}).get("fullCalcOnLoad") in _TRUE
    grids = []
    for given, path in sheets:
        grids.append(grid := Grid(given["name"], package.budget, hidden=given.get("state", "visible") != "visible"))
        sheet = _Sheet(grid, strings.found, formats, stale)
        package.parse(path, sheet.start, sheet.end, sheet.pieces.append)
        grid.rows = dict(sorted(grid.rows.items()))
    return grids


def _related(package: Package, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and path of each part that a part refers to."""
    folder, name = posixpath.split(part)
    return {
        given["Id"]: (
            given["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, given["Target"].replace("\\", "/"))).lstrip("/"),
        )
        for tag, given in package.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
        if tag == "Relationship"
    }


def _count_first(package: Package, sheets: list[str]) -> None:
    """Refuse a file that is over the limits by counting its tags, which is a hundred times quicker than parsing."""
    trial = Budget(package.budget.name, package.budget.limits)
    trial.spend(sheets=len(sheets))
    for path in sheets:
        rows = 0
        for chunk in package.chunks(path):
            rows += chunk.count(b"</c></row>")
            trial.spend(chunk.count(b"</c>"), rows=rows)


def _formats(package: Package, part: str, from_1904: bool) -> dict[str | None, Callable[[float], Any]]:
    """Return what a number means, by its cell's style."""
    codes, styles, section = {**_ASIAN_DATES, **BUILTIN_FORMATS}, list[int](), ""
    for tag, given in package.elements(part):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[int(given["numFmtId"])] = given.get("formatCode", "")
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(int(given.get("numFmtId", 0)))
    return {str(index): meaning_of(codes.get(number, ""), from_1904) for index, number in enumerate(styles)}


class _Text:
    """Joins the runs of one text. A raised run of digits is an exponent, and a phonetic run is left out."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.text, self._raised, self._phonetic = "", False, False

    def start(self, tag: str, given: Attributes) -> None:
        self.pieces.clear()
        if tag == "vertAlign":
            self._raised = given.get("val") == "superscript"
        elif tag == "rPh":
            self._phonetic = True

    def end(self, tag: str) -> None:
        if tag == "t" and not self._phonetic:
            run = "".join(self.pieces)
            self.text += run.translate(SUPERSCRIPTS) if self._raised else run
        elif tag in ("r", "rPh"):
            self._raised = self._phonetic = False

    def take(self) -> str:
        """Return the text gathered so far, and start a new one."""
        text, self.text = self.text, ""
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


class _Strings(_Text):
    """Gathers the workbook's shared strings from the XML parser's events."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self.budget, self.found = budget, list[str]()

    def end(self, tag: str) -> None:
        if tag != "si":
            super().end(tag)
        elif len(self.found) < self.budget.limits.cells:
            self.found.append(self.take())
        else:
            raise self.budget.refusal(self.budget.limits.cells, "cells")


class _Sheet(_Text):
    """Fills a grid from the XML parser's events for one sheet."""

    def __init__(self, grid: Grid, strings: list[str], formats: dict[Any, Callable[[float], Any]], stale: bool) -> None:
        super().__init__()
        self.grid, self.strings, self.formats, self.zeros_are_stale = grid, strings, formats, stale
        self.number, self.column, self.row, self.cell = 0, 0, Cells(), Attributes()
        self.stored: str | None = None
        self.has_formula = False

    def start(self, tag: str, given: Attributes) -> None:
        if tag == "c":
            self.cell, self.stored, self.has_formula = given, None, False
            at = given.get("r")
            self.column = column_index_from_string(at.rstrip("0123456789")) if at else self.column + 1
        elif tag == "v":
            self.pieces.clear()
        elif tag == "row":
            self.number, self.column, self.row = int(given.get("r", self.number + 1)), 0, {}
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(given["ref"])
            self.grid.merged.append((top or 1, left or 1, bottom or 1, right or 1))
            self.grid.budget.spend(cells=1)
        else:
            super().start(tag, given)

    def end(self, tag: str) -> None:
        if tag == "v":
            self.stored = "".join(self.pieces)
        elif tag == "c":
            if self.stored is not None or self.has_formula:
                self.row[self.column] = self._value()
                if self.column > MOST_COLUMNS:
                    raise self.grid.budget.refusal(MOST_COLUMNS, "columns")
        elif tag == "row":
            self.grid.add(self.number, self.row)
        elif tag == "is":
            self.stored = self.take()
        elif tag == "f":
            self.has_formula = True
        else:
            super().end(tag)

    def _value(self) -> Any:
        kind, stored = self.cell.get("t", "n"), self.stored
        if stored is None or (not stored and kind not in ("str", "inlineStr")):
            return NO_STORED_VALUE if self.has_formula else None
        if kind == "n":
            if (number := float(stored)) == 0 and self.has_formula and self.zeros_are_stale:
                return NO_STORED_VALUE
            return self.formats.get(self.cell.get("s", "0"), plain_number)(number)
        if kind == "s":
            return self.strings[int(stored)]
        if kind == "d":
            return datetime.fromisoformat(stored) if "-" in stored else stored
        return stored in _TRUE if kind == "b" else error_cell(stored) if kind == "e" else stored
