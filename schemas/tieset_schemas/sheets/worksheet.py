"""Reads an FMEA worksheet as people keep one: with blanks that mean "as above", and ratings in any form."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from tieset_schemas.document import Document, Reading, Unreadable
from tieset_schemas.faults import Fault, shown
from tieset_schemas.quantities import split_number
from tieset_schemas.sheets.cells import BLANKS, as_text, is_number
from tieset_schemas.sheets.grid import NO_STORED_VALUE, Percent
from tieset_schemas.sheets.headings import EXACT, Match, matches
from tieset_schemas.sheets.layout import EXTRA, FMEA, RATING, TEXT
from tieset_schemas.sheets.table import HEADER_WITHIN, Table

Row = tuple[int, dict[str, Any], dict[str, int]]  # Its number, its values, and the column of each.
_DITTO = {'"', "''", "“", "”", "〃", "ditto", "as above", "same as above"}
_UNFILLED = {*BLANKS, "?", "??", "tbd", "tbc", "todo"}
_OF_THE_ITEM = ("item", "function", "failure_rate")
_OF_THE_MODE = ("failure_mode", "mode_ratio")
_OF_THE_EFFECT = ("effect", "severity", "severity_class", "effect_probability")
_SCALE = re.compile(r"(?<![\d.-])([01]) ?(?:-|–|to|\.\.+) ?(3|4|5|10|100)(?![\d.-]*\d)")


class Worksheet:
    def __init__(self, table: Table, document: Document) -> None:
        self.table, self.document = table, document
        self._find_severity_class()
        self.own: dict[int, str] = {}
        for column, heading in table.others.items():
            name = " ".join(heading.removeprefix(EXTRA).split()) or f"Column {column}"
            self.own[column] = f"{name} ({column})" if name in self.own.values() else name
        self.percent = {
            column: self._is_percent(column) for column, m in table.fields.items() if m.column.kind == RATING
        }

    def settings(self) -> dict[str, Any]:
        """What the headings, or a legend above them, say of the ratings."""
        table = self.table
        detection = {
            is_percent for at, is_percent in self.percent.items() if "detection" in table.fields[at].column.field
        }
        if len(detection) > 1:
            self._fault(table.place(max(self.percent)), "detection is a percentage in one column but not in the other")
        rated = [at for at in self.percent if not self.percent[at] and "rpn" not in table.fields[at].column.field]
        texts = [table.headings[column] for column in rated]
        if not any(map(_SCALE.search, texts)):
            above = (row for number, row in islice(table.grid.rows.items(), HEADER_WITHIN) if number < table.header)
            lines = (" ".join(map(as_text, row.values())) for row in above)
            texts = [line for line in lines if re.search("scale|rat(ed|ing)", line, re.IGNORECASE)]
        scales = [(int(found[1]), int(found[2])) for text in texts for found in _SCALE.finditer(text)]
        settings: dict[str, Any] = {"detection_is_percent": True} if True in detection else {}
        if scales and len(set(scales)) == 1:
            given = [cell for at in rated for cell in table.cells(at) if is_number(cell)]
            if texts[0] in table.headings.values() or max(given, default=0) <= scales[0][1]:
                settings["rating_scale"] = f"{min([scales[0][0], *(0 for cell in given if cell == 0)])}-{scales[0][1]}"
        return settings

    def rows(self) -> Iterator[Row]:
        above: dict[str, Any] = {}
        above_at: dict[int, Any] = {}
        columns = {match.column.field: at for at, match in self.table.fields.items()}
        for number, cells in self.table.rows():
            cells = {
                at: above_at.get(at, cell) if isinstance(cell, str) and cell.lower() in _DITTO else cell
                for at, cell in cells.items()
            }
            above_at = {**above_at, **cells}
            values = {field: self._value(cells, at) for field, at in columns.items() if at in cells}
            if "failure_mode" not in values:
                substance = {key for key, value in values.items() if value is not None} - {
                    "model",
                    *_OF_THE_ITEM,
                    "rpn",
                    "rpn_after",
                }
                if (
                    not substance
                    or "failure_mode" not in above
                    or values.get("item", above.get("item")) != above.get("item")
                ):
                    self._skip(number, cells, bool(substance))
                    above = {key: values[key] for key in _OF_THE_ITEM if key in values} if "item" in values else above
                    continue
                values = {key: above[key] for key in _OF_THE_MODE if key in above} | values
            if values.get("item", above.get("item")) == above.get("item"):
                values = {key: above[key] for key in _OF_THE_ITEM if key in above} | values
                same_mode = values["failure_mode"] == above.get("failure_mode") and (
                    columns["failure_mode"] not in cells or "cause" in columns
                )
                if same_mode and values.get("effect", above.get("effect")) == above.get("effect"):
                    values = {key: above[key] for key in _OF_THE_EFFECT if key in above} | values
            above = values
            extra = {name: self._own_value(cells[at]) for at, name in self.own.items() if at in cells}
            kept = {key: value for key, value in {**values, "extra": extra or None}.items() if value is not None}
            yield number, {"failure_mode": "-", **kept}, columns

    def _value(self, cells: dict[int, Any], column: int) -> Any:
        cell, match = cells[column], self.table.fields[column]
        if match.column.kind != RATING:
            return None if match.column.kind == TEXT and cell == "-" else self.table.read(cells, column)
        rating = self._rating(cell, column)
        if match.column.field.startswith("rpn") and (isinstance(rating, Unreadable) or not rating):
            return None  # It is computed again anyway, and a formula over empty cells gives 0.
        return rating

    def _rating(self, cell: Any, column: int) -> Any:
        if isinstance(cell, Unreadable):
            return cell
        if isinstance(cell, str) and cell.lower() in _UNFILLED:
            return None
        try:
            number, rest = split_number(as_text(cell), *self.table.notation)
        except ValueError as error:
            return Unreadable(f"{shown(as_text(cell))} {error}")
        if rest != "%" and rest and not re.fullmatch(r"[-:=( ]*[^\W\d_]{3}\D*", rest):  # As in "8 - high".
            return Unreadable(f"{shown(as_text(cell))} is not a single rating")
        if self.percent[column] and rest != "%" and not self._says_percent(column):
            return Unreadable(f"{shown(as_text(cell))} is a plain number in a column of percentages")
        return int(number) if number == int(number) and abs(number) < 10**15 else float(number)

    def _says_percent(self, column: int) -> bool:
        return (
            "%" in self.table.headings[column] + self.table.fields[column].unit
            or "percent" in self.table.headings[column].lower()
        )

    def _is_percent(self, column: int) -> bool:
        return self._says_percent(column) or any(as_text(cell).endswith("%") for cell in self.table.cells(column))

    def _own_value(self, cell: Any) -> Any:
        if isinstance(cell, Unreadable):
            return "(formula)" if cell is NO_STORED_VALUE else f"({cell.reason.removeprefix('is the ')})"
        return cell if type(cell) in (int, float, bool) and not isinstance(cell, Percent) else as_text(cell)

    def _find_severity_class(self) -> None:
        """MIL-STD-1629A sheets often head the class just "Severity"."""
        table, wanted = self.table, FMEA.column("severity_class")
        assert wanted is not None
        for column, heading in table.others.items():
            cells = {as_text(cell).upper() for cell in table.cells(column)}
            named = re.search("class|categ", heading.lower()) or any(
                m.column.field == "severity" for m in matches(FMEA, heading)
            )
            if (
                named
                and cells
                and cells <= {"I", "II", "III", "IV"}
                and all(m.column != wanted for m in table.fields.values())
            ):
                table.fields[column] = Match(wanted, EXACT, 0)

    def _skip(self, number: int, cells: dict[int, Any], has_ratings: bool) -> None:
        place, first = self.table.grid.place(number, min(cells)), cells[min(cells)]
        text = "" if isinstance(first, Unreadable) else as_text(first)[:80]
        self.document.report.append(Reading(place, text, "skipped", note="the row has no failure mode"))
        if has_ratings and len(self.document.warnings) < 50:
            self.document.warnings.append(f"{place}: the row has no failure mode, and was skipped.")

    def _fault(self, place: str, message: str) -> None:
        self.document.faults.append(Fault(place, message))
