"""Reads the sheets of an OpenDocument file."""

import re
from datetime import datetime, timedelta
from typing import Any

from tieset_schemas.formats.sheets.files.number_formats import plain_number, with_label
from tieset_schemas.formats.sheets.files.package import Attributes, Package
from tieset_schemas.formats.sheets.grid import (
    ERROR_TEXT,
    MOST_COLUMNS,
    NO_STORED_VALUE,
    SUPERSCRIPTS,
    Budget,
    Cells,
    Grid,
    Percent,
    error_cell,
)

_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")


def read_ods(package: Package) -> list[Grid]:
    """Return the sheets of an ods file as grids."""
    content = _Content(package.budget)
    package.parse("content.xml", content.start, content.end, content.text)
    for grid, number, repeats, values in content.rows:  # Only now that all the repeats are known to fit.
        for offset in range(repeats):
            grid.add(number + offset, values)
    return content.grids


class _Content:
    """Gathers the rows of content.xml from the XML parser's ``start``, ``text`` and ``end`` events."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self.trial = budget, Budget(budget.name, budget.limits)
        self.grids, self.rows = list[Grid](), list[tuple[Grid, int, int, Cells]]()
        self.number = self.column = self.repeats = self.filled_rows = 0
        self.row, self.cell, self.lines = Cells(), Attributes(), list[list[str]]()
        self.open: list[str] = []  # The cell and the elements in it that have not ended.
        self.style, self.hidden_styles, self.raised_styles, self.raised = "", set[str](), set[str](), False

    def start(self, tag: str, given: Attributes) -> None:
        if self.open:
            self._start_in_cell(tag, given)
        elif tag in ("table-cell", "covered-table-cell"):
            self.cell, self.lines, self.open = given, [], [tag]
        elif tag == "table-row":
            self.row, self.column, self.repeats = {}, 1, max(int(given.get("table:number-rows-repeated", 1)), 1)
        elif tag == "table":
            hidden = given.get("table:style-name") in self.hidden_styles
            self.grids.append(Grid(given.get("table:name", ""), self.budget, hidden=hidden))
            self.number, self.filled_rows = 1, 0
            self.trial.spend(sheets=len(self.grids))
        elif tag == "style":
            self.style = given.get("style:name", "")
        elif given.get("table:display") == "false":
            self.hidden_styles.add(self.style)
        elif re.match("super|[1-9]", given.get("style:text-position", "")):
            self.raised_styles.add(self.style)

    def _start_in_cell(self, tag: str, given: Attributes) -> None:
        self.open.append(tag)
        if self.open[1:] == ["p"]:
            self.lines.append([])
        elif tag == "span":
            self.raised = given.get("text:style-name") in self.raised_styles
        elif tag in ("s", "line-break", "tab"):
            self.text(" " * min(int(given.get("text:c", 1)), 100) if tag == "s" else "\t" if tag == "tab" else "\n")

    def text(self, piece: str) -> None:
        if self.open[1:2] == ["p"]:  # Not a comment or a drawing.
            self.trial.spend(characters=len(piece))
            self.lines[-1].append(piece.translate(SUPERSCRIPTS) if self.raised else piece)

    def end(self, tag: str) -> None:
        if self.open:
            self.open.pop()
            self.raised = self.raised and tag != "span"
            if not self.open:
                self._end_cell(tag)
        elif tag == "table-row":
            if self.row:
                self.filled_rows += self.repeats
                self.trial.spend(self.repeats * len(self.row), rows=self.filled_rows)
                self.rows.append((self.grids[-1], self.number, self.repeats, self.row))
            self.number += self.repeats

    def _end_cell(self, tag: str) -> None:
        repeats = max(int(self.cell.get("table:number-columns-repeated", 1)), 1)
        if tag == "table-cell" and (value := _value(self.cell, self.lines)) != "":
            if self.column + repeats - 1 > MOST_COLUMNS:
                raise self.budget.refusal(MOST_COLUMNS, "columns")
            self.row |= dict.fromkeys(range(self.column, self.column + repeats), value)
            down, across = (int(self.cell.get(f"table:number-{side}-spanned", 1)) - 1 for side in ("rows", "columns"))
            if down or across:
                self.grids[-1].merged.append((self.number, self.column, self.number + down, self.column + across))
        self.column += repeats


def _value(cell: Attributes, lines: list[list[str]]) -> Any:
    kind, formula = cell.get("office:value-type"), cell.get("table:formula")
    text = "\n".join(map("".join, lines))
    if cell.get("calcext:value-type") == "error" or (formula and ERROR_TEXT.fullmatch(text)):
        return error_cell(text)
    if kind in ("float", "currency", "percentage"):
        number = float(cell["office:value"])
        if kind == "percentage" and isinstance(plain_number(number), int | float):
            return Percent(number)
        return with_label(number, re.sub(r"^[-+\d.,\s]*([eE][-+]\d+)?", "", text))
    if kind == "boolean":
        return cell.get("office:boolean-value") == "true"
    if kind == "date":
        return datetime.fromisoformat(cell["office:date-value"])
    if kind == "time" and (found := _DURATION.fullmatch(cell["office:time-value"])):
        return timedelta(hours=int(found[2]), minutes=int(found[3]), seconds=float(found[4])) * (-1 if found[1] else 1)
    return NO_STORED_VALUE if formula and kind is None and not lines else text
