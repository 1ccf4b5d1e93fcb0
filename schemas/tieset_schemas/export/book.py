"""Writes sheets so that numbers keep every digit and text stays text."""

import io
import re
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

LONGEST_CELL = 32_767
WIDEST = 60
INK, ACCENT = "1F2933", "1F4E79"
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f]")
_FILLS = {
    "bad": ("F8CBAD", "9C0006"),
    "fair": ("FFE699", "7F6000"),
    "good": ("C6E0B4", "1E5C1E"),
    "input": ("FFF9DB", "0000C0"),
}
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "wrap": {"alignment": Alignment(wrap_text=True, vertical="top")},
    "title": {"font": Font(bold=True, size=15, color=ACCENT)},
    "section": {"font": Font(bold=True, size=12, color=ACCENT)},
    "bold": {"font": Font(bold=True)},
    "note": {"font": Font(italic=True, color="52606D")},
    "right": {"alignment": Alignment(horizontal="right", vertical="top")},
    "header": {
        "font": Font(bold=True, color="FFFFFF"),
        "fill": PatternFill("solid", fgColor=ACCENT),
        "alignment": Alignment(wrap_text=True, vertical="center"),
        "border": Border(right=Side("thin", color="FFFFFF")),
    },
    **{
        name: {"fill": PatternFill("solid", fgColor=fill), "font": Font(color=ink)}
        for name, (fill, ink) in _FILLS.items()
    },
}


class Styled(NamedTuple):
    """A formula is only ever made here, from our own text."""

    value: Any
    look: str = "plain"
    number_format: str | None = None
    is_formula: bool = False


def format_for(numbers: Iterable[float]) -> str:
    """One format that shows about five digits of each."""
    sizes = [abs(number) for number in numbers if number]
    if all(float(size).is_integer() and size < 1e11 for size in sizes):
        return "#,##0"
    if min(sizes) < 0.001 or max(sizes) >= 1e9:
        return "0.0000E+00"
    nines = max((len(re.match("9*", f"{size:.15f}"[2:])[0]) for size in sizes if size < 1), default=0)  # type: ignore[index]
    return "#,##0.00" if min(sizes) >= 10 else "#,##0." + "0" * min(max(4 if min(sizes) >= 1 else 6, nines + 4), 15)


class Book:
    def __init__(self) -> None:
        self.workbook = Workbook(write_only=True)
        self._titles: set[str] = set()
        self._styles: dict[tuple[str, str | None], Any] = {}

    def reserve(self, title: str) -> str:
        """A sheet name that Excel takes, and that no other sheet has."""
        base = re.sub(r"[\[\]:*?/\\'\x00-\x1f\ufffe\uffff]", " ", title).strip()
        title, count = base[:31].strip(), 1
        while title.lower() in self._titles:
            count += 1
            title = f"{base[: 28 - len(str(count))]} ({count})"
        self._titles.add(title.lower())
        return title

    def sheet(self, title: str, widths: Sequence[float], frozen_rows: int = 0, colour: str = ACCENT) -> Any:
        sheet = self.workbook.create_sheet(title)
        for column, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.freeze_panes = f"A{frozen_rows + 1}" if frozen_rows else None
        sheet.sheet_properties.tabColor, sheet.sheet_properties.pageSetUpPr.fitToPage = colour, True
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        return sheet

    def table(
        self,
        title: str,
        headings: Sequence[str],
        rows: Sequence[Sequence[Any]],
        above: Sequence[Styled] = (),
        colour: str = ACCENT,
        as_typed: bool = False,
    ) -> Any:
        """A sheet with one table, whose header is frozen and whose columns fit."""
        columns = list(zip(*rows, strict=True)) or [()] * len(headings)
        formats = [None if as_typed else format_for(v for v in column if type(v) in (int, float)) for column in columns]
        lengths = [_width(column, number_format) for column, number_format in zip(columns, formats, strict=True)]
        widths = [
            min(max(length, min(len(heading), 16), *map(len, heading.split()), 4) + 4, WIDEST)
            for length, heading in zip(lengths, headings, strict=True)
        ]
        sheet = self.sheet(title, widths, len(above) + 1, colour)
        if rows:
            sheet.auto_filter.ref = f"A{len(above) + 1}:{get_column_letter(len(headings))}{len(above) + 1 + len(rows)}"
        for line in above:
            self.append(sheet, [line])
        self.append(sheet, [Styled(heading, "header") for heading in headings])
        looks = ["wrap" if WIDEST - 4 < length < 600 else "plain" for length in lengths]
        for row in rows:
            sheet.append([self._cell(sheet, *cell) for cell in zip(row, looks, formats, strict=True)])
        return sheet

    def append(self, sheet: Any, cells: Iterable[Any]) -> None:
        sheet.append(
            [
                self._cell(sheet, cell, "plain", format_for([cell]) if type(cell) in (int, float) else None)
                for cell in cells
            ]
        )

    def _cell(self, sheet: Any, value: Any, look: str, number_format: str | None) -> Any:
        is_formula = False
        if isinstance(value, Styled):
            value, look, number_format, is_formula = value
        if value is None and look == "plain":
            return None
        cell: Any = WriteOnlyCell(sheet)
        if type(value) is int and abs(value) > 2**53:  # A spreadsheet would round it.
            value, look = str(value), "right"
        if is_formula or value is None or isinstance(value, bool):
            cell.value = value
        elif isinstance(value, str):
            text = (
                _CONTROL.sub(lambda found: f"_x{ord(found[0]):04X}_", value).replace("\ufffe", "").replace("\uffff", "")
            )
            cell._value = text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 30] + " … (cut off here)"
            cell.data_type, look, number_format = "s", "right" if value == "inf" else look, None
        else:  # openpyxl would write a float with 16 digits, one too few.
            cell._value, cell.data_type = repr(value), "n"
        if look != "plain" or number_format:
            cell._style = self._style(sheet, look, number_format)
        return cell

    def _style(self, sheet: Any, look: str, number_format: str | None) -> Any:
        if (look, number_format) not in self._styles:
            model: Any = WriteOnlyCell(sheet)
            for part, value in {**_LOOKS[look], "number_format": number_format or "General"}.items():
                setattr(model, part, value)
            self._styles[look, number_format] = copy(model._style)
        return self._styles[look, number_format]

    def content(self) -> bytes:
        self.workbook.properties.creator = "Tieset"
        self.workbook.save(buffer := io.BytesIO())
        return buffer.getvalue()


def _width(column: Sequence[Any], number_format: str | None) -> int:
    values = [value.value if isinstance(value, Styled) else value for value in column[:2000]]
    numbers = [abs(value) for value in values if type(value) in (int, float)]
    digits = 10 if number_format is None or "E" in number_format else len(number_format.partition(".")[2]) + 1
    widest = digits + (0 if digits == 10 else len(f"{max(numbers):,.0f}")) if numbers else 0
    return max([min(widest, 22), *(len(value) for value in values if isinstance(value, str))])
