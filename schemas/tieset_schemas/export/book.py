"""Writes sheets so that numbers keep every digit and text stays text.

openpyxl writes the workbook, with its styles, charts and rules, and the rows are written into that here. Its own
cells drop a number's 17th digit, cannot hold a formula with its value, and take five times as long.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.utils import get_column_letter

from tieset_schemas.export.looks import ACCENT, LINE, LOOKS, Styled, format_for, height_of, width_of

LONGEST_CELL = 32_767
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_OMISSIONS = 50
WIDEST = 50
_TRUTH = '"TRUE";"TRUE";"FALSE"'  # Without it, LibreOffice shows 1 and 0.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Sheet:
    """One sheet being written, row by row. ``page`` is openpyxl's worksheet, for all but the cells."""

    def __init__(self, book: "Book", page: Any, widths: Sequence[float]) -> None:
        self.book, self.page, self.widths = book, page, widths
        self.letters = [get_column_letter(column) for column in range(1, len(widths) + 1)]
        self.rows: list[bytes] = []

    def append(self, cells: Sequence[Any], looks: Iterable[tuple[str, str | None]] | None = None) -> None:
        """Add a row. A cell that is not Styled takes its column's look and number format, or else one that suits it."""
        number, parts, height = len(self.rows) + 1, [], LINE
        columns = zip(self.letters, self.widths, looks or repeat(("plain", "")), strict=False)
        for cell, (letter, width, (look, number_format)) in zip(cells, columns, strict=False):
            formula = ""
            if type(cell) is Styled:
                look, number_format = cell.look, cell.number_format or number_format
                cell, formula = cell.value, cell.formula and f"<f>{_escaped(cell.formula)}</f>"
            if type(cell) is str:
                height = max(height, height_of(cell, look, width))
                if len(cell) > LONGEST_CELL:
                    self.book.left_out.append(
                        f"{self.page.title}!{letter}{number} is cut off, because it has {len(cell):,} characters and a "
                        f"cell holds {LONGEST_CELL:,}."
                    )
            if cell is not None or look != "plain":
                parts.append(f'<c r="{letter}{number}" {self._content(cell, look, number_format, formula)}</c>')
        self.rows.append(f'<row r="{number}" ht="{height}">{"".join(parts)}</row>'.encode("utf-8", "replace"))

    def _content(self, value: Any, look: str, number_format: str | None, formula: str) -> str:
        style = self.book.style
        if value is None:
            return f's="{style(look)}">'
        if type(value) is bool:
            return f's="{style(look, _TRUTH)}" t="b"><v>{int(value)}</v>'
        if isinstance(value, int | float) and abs(value) <= (2**53 if type(value) is int else 1e308):
            own = style(look, format_for([value]) if number_format == "" else number_format, "right")
            return f's="{own}">{formula}<v>{value!r}</v>'
        is_figure = not isinstance(value, str) or value == "inf"  # A spreadsheet would round it, or cannot hold it.
        text = str(value)
        if len(text) > LONGEST_CELL:
            text = text[: LONGEST_CELL - 30] + " … (cut off here)"
        own = style(look, None, "right" if is_figure else "quoted" if text[:1] in ("=", "+", "-", "@") else "")
        return f's="{own}" t="inlineStr"><is><t xml:space="preserve">{_escaped(text)}</t></is>'


def _escaped(text: str) -> str:
    if "_x" in text or not text.isprintable():
        text = _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


class Book:
    """A workbook being written. ``left_out`` has a sentence for each thing that a writer could not put into it."""

    def __init__(self) -> None:
        self.left_out: list[str] = []
        self.workbook: Any = Workbook()
        self.workbook.remove(self.workbook.worksheets[0])
        self._sheets: list[Sheet] = []
        self._titles: set[str] = set()
        self._styles: dict[tuple[str, str | None, str], int] = {}

    def reserve(self, title: str) -> str:
        """Return a sheet name that Excel takes, and that no other sheet has."""
        base = re.sub("[\\[\\]:*?/\\\\'\x00-\x1f\ufffe-\U0010ffff]", " ", title).strip()
        title, count = base[:31].strip(), 1
        while title.lower() in self._titles:
            count += 1
            title = f"{base[: 28 - len(str(count))]} ({count})"
        self._titles.add(title.lower())
        return title

    def sheet(self, title: str, widths: Sequence[float], frozen_rows: int = 0, colour: str = ACCENT) -> Sheet:
        """Add an empty sheet with these column widths, set up for printing."""
        page = self.workbook.create_sheet(title)
        for column, width in enumerate(widths, 1):
            page.column_dimensions[get_column_letter(column)].width = width
        if frozen_rows:
            page.freeze_panes, page.print_title_rows = f"A{frozen_rows + 1}", f"{frozen_rows}:{frozen_rows}"
        page.sheet_properties.tabColor, page.sheet_properties.pageSetUpPr.fitToPage = colour, True
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.page_margins.left = page.page_margins.right = 0.4
        page.oddFooter.left.text, page.oddFooter.right.text = "&A", "&P / &N"
        self._sheets.append(Sheet(self, page, widths))
        return self._sheets[-1]

    def table(
        self,
        title: str,
        headings: Sequence[str],
        rows: Sequence[Sequence[Any]],
        above: Sequence[Styled] = (),
        colour: str = ACCENT,
        formats: Sequence[str | None] | None = None,
    ) -> Sheet:
        """Add a sheet with one table, whose header is frozen and whose columns fit.

        Of ``formats``, "" is the one that suits the column's numbers, and None shows them as they would be typed.
        """
        if len(rows) + len(above) >= MOST_ROWS:
            kept = MOST_ROWS - len(above) - 2
            self.left_out.append(
                f"{title} has the first {kept:,} of {len(rows):,} rows, because a sheet holds no more."
            )
            above, rows = [*above, Styled(f"The first {kept:,} of {len(rows):,} rows.", "note")], rows[:kept]
        if len(headings) > MOST_COLUMNS:
            self.left_out.append(
                f"{title} has the first {MOST_COLUMNS:,} of {len(headings):,} columns, because a sheet holds no more."
            )
            headings, rows = headings[:MOST_COLUMNS], [row[:MOST_COLUMNS] for row in rows]
        columns = list(zip(*rows, strict=True)) or [()] * len(headings)
        formats = [format_for(c) if f == "" else f for c, f in zip(columns, formats or repeat(""), strict=False)]
        lengths = list(map(width_of, columns, formats))
        widths = [
            min(max(length + 3, min(len(heading), 12) + 4, *(len(word) + 4 for word in heading.split())), WIDEST)
            for length, heading in zip(lengths, headings, strict=True)
        ]
        sheet, header = self.sheet(title, widths, len(above) + 1, colour), len(above) + 1
        if rows:
            sheet.page.auto_filter.ref = f"A{header}:{get_column_letter(len(headings))}{header + len(rows)}"
        for line in above:
            sheet.append([line])
        sheet.append([Styled(heading, "header") for heading in headings])
        looks = [("cell" if length < 1500 else "long", own) for length, own in zip(lengths, formats, strict=True)]
        for row in rows:
            sheet.append(row, looks)
        return sheet

    def omissions(self) -> list[str]:
        """Return what is left out, each thing once, and at most a page of them."""
        said = list(dict.fromkeys(self.left_out))
        if len(said) > MOST_OMISSIONS:
            said[MOST_OMISSIONS:] = [f"{len(said) - MOST_OMISSIONS:,} more things are left out."]
        return said

    def style(self, look: str, number_format: str | None = None, variant: str = "") -> int:
        """Return the number of a cell style, adding it to the workbook on first use.

        With the variant "quoted", text stays text even when the reader edits its cell.
        """
        if (key := (look, number_format, variant)) not in self._styles:
            model: Any = Cell(self._sheets[0].page, 1, 1)
            parts = {**LOOKS[look], **(LOOKS["right"] if variant == "right" else {})}
            for part, value in {**parts, "number_format": number_format or "General"}.items():
                setattr(model, part, value)
            model.quotePrefix = variant == "quoted"
            self._styles[key] = model.style_id
        return self._styles[key]

    def content(self) -> bytes:
        """Return the workbook as an xlsx file."""
        self.workbook.properties.creator = "Tieset"
        self.workbook.calculation.fullCalcOnLoad = None
        self.workbook.save(frame := io.BytesIO())
        sheets, result = {sheet.page.path.lstrip("/"): sheet for sheet in self._sheets}, io.BytesIO()
        with zipfile.ZipFile(frame) as source, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as target:
            for name in source.namelist():
                part = source.read(name)
                target.writestr(name, _with_rows(part, sheets[name]) if name in sheets else part, compresslevel=4)
        return result.getvalue()


def _with_rows(part: bytes, sheet: Sheet) -> bytes:
    before, after = re.split(rb"<sheetData ?/>|<sheetData></sheetData>", part)
    extent = f'<dimension ref="A1:{sheet.letters[-1]}{max(len(sheet.rows), 1)}"'.encode()
    return b"".join(
        [re.sub(rb'<dimension ref="[^"]*"', extent, before), b"<sheetData>", *sheet.rows, b"</sheetData>", after]
    )
