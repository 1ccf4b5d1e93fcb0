"""Reads the rows of an FMEA worksheet as people keep one: with blanks that mean "as above", totals and notes."""

import math
import re
from collections.abc import Iterator
from typing import Any

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Document, Reading, Unreadable
from tieset_schemas.faults import shown
from tieset_schemas.formats.sheets.cells import BLANKS, DITTO, TOTAL, UNFILLED, as_rating, as_text, is_number, written
from tieset_schemas.formats.sheets.columns import CLASS_HEADING
from tieset_schemas.formats.sheets.grid import NO_STORED_VALUE, Cells
from tieset_schemas.formats.sheets.headings import matches
from tieset_schemas.formats.sheets.layout import EXTRA, FACTORS, FMEA, NAME, RATING, TEXT
from tieset_schemas.formats.sheets.scales import Scales
from tieset_schemas.formats.sheets.table import Table

Values = dict[str, Any]
OF_THE_ITEM = ("item", "function", "failure_rate", "operating_time")
OF_THE_EFFECT = ("effect", "severity", "severity_class", "effect_probability")
NO_MODE = "(not stated)"
LONGEST_LEGEND = 100
MOST_WARNINGS = 50
_KEY = re.compile(
    r"(legend|key|notes?)\W*|.*\b(rating|ranking|scoring|severity) (scales?|key|guide|criteria)\b.*", re.I
)


class Worksheet:
    """Reads one table as the rows of an FMEA."""

    def __init__(self, table: Table, document: Document) -> None:
        self.table, self.document, self.columns = table, document, table.columns
        self.rated = [self.columns[name] for name in FACTORS if name in self.columns]
        # A sheet that names each row's model was laid out as a study, and holds nothing but its rows.
        self.is_free = "model" not in self.columns
        if self.is_free:
            self._drop_guidance()
            self._drop_legend()
        self.scales = Scales(table, document)
        # A new entry in such a column as "Subsystem" ends the item above.
        left = (at for at in table.others if at < self.columns.get("item", 0) and not table.mostly(at))
        self.groups = [at for at in left if any(m.column.field == "item" for m in matches(FMEA, table.headings[at]))]
        self._numeric = {
            field: at
            for field, at in self.columns.items()
            if FMEA[field].kind not in (TEXT, NAME) and not field.startswith("rpn")  # The RPN is computed again.
        }
        self.own: dict[int, str] = {}
        taken = set()
        for column, heading in table.others.items():
            name = " ".join(heading.split()) or f"Column {get_column_letter(column)}"
            name = as_text(heading.removeprefix(EXTRA), unquote=True) if heading.startswith(EXTRA) else name
            self.own[column] = f"{name} ({get_column_letter(column)})" if name in taken else name
            taken.add(name)

    def _drop_guidance(self) -> None:
        """Skip the rows under the header in which a template explains or numbers its columns."""
        rows = self.table.rows
        while rows and self._is_guidance(rows[0][1]) and rows[0][0] <= self.table.header + 4:
            number, cells = rows.pop(0)
            self.table.remarks |= {(number, at): f"{self.table.headings[at]} {as_text(cells[at])}" for at in cells}
            self._skip(number, cells, "the row explains the columns")

    def _is_guidance(self, cells: Cells) -> bool:
        texts = [as_text(cells[at]).strip("().") for at in sorted(cells)]
        if len(texts) > 3 and texts == [str(number) for number in range(1, len(texts) + 1)]:
            return True
        asked = [as_text(cells[at]) for at in self.rated if at in cells and self.table.sample(at)[1:]]
        explains = [re.search(r"\w+ \w+ \w+|\b[01] ?(-|–|to) ?\d", text) and as_rating(text) is None for text in asked]
        questions = sum(text.endswith("?") and len(text) > 10 for text in texts)
        return (len(asked) > 1 and all(explains)) or 2 * questions > len(texts) > 1

    def _drop_legend(self) -> None:
        """Skip a key to the ratings that follows the last rated row, after a gap."""
        rows = self.table.rows
        for index in range(len(rows) - 1, max(len(rows) - LONGEST_LEGEND, 0), -1) if len(self.rated) > 1 else ():
            number, cells = rows[index]
            if sum(as_rating(cells.get(at)) is not None for at in self.rated) == len(self.rated):
                break
            if number > rows[index - 1][0] + 1 and _starts_legend(cells):
                self.table.remarks |= {(n, at): as_text(row[at])[:1000] for n, row in rows[index:][:50] for at in row}
                self._skip(number, cells, "a legend or notes, from here to the end", warn=len(rows) > index + 1)
                del rows[index:]

    def rows(self) -> Iterator[tuple[int, Values, dict[str, str]]]:
        """Yield each row's number, its values, and the cell of each value that it takes from a row above."""
        above, above_at, groups, typed_in = Values(), Cells(), Cells(), dict[int, int]()
        grid = self.table.grid
        # Any text is valid, so only these need their cell to be known.
        checked = {field: at for field, at in self.columns.items() if self.table.fields[at].column.kind != TEXT}
        for number, given in self.table.rows:
            cells = {at: above_at.get(at, c) if type(c) is str and c.lower() in DITTO else c for at, c in given.items()}
            above_at |= cells
            typed_in |= {at: grid.top_of(number, at) for at, cell in given.items() if cell is cells[at]}
            values = {field: self._value(number, cells, at) for field, at in self.columns.items() if at in cells}
            if reason := self._reason_to_skip(number, cells, values, above):
                self._skip(number, cells, reason, warn=reason.startswith("the row has no") and len(values) > 2)
                if "item" in values and "total" not in reason:
                    above = {key: values[key] for key in OF_THE_ITEM if key in values}
                continue
            if changed := {at: cells[at] for at in self.groups if at in cells and cells[at] != groups.get(at)}:
                above, groups = {} if groups else above, groups | changed
            above = values = self._filled_in(_with_ratings_above(values, above) if self.is_free else values, above)
            kept = {key: value for key, value in values.items() if value is not None}
            if extra := self._extra(cells, values):
                kept["extra"] = extra
            from_above = {
                field: grid.place(typed_in[at], at)
                for field, at in self.columns.items()
                if typed_in.get(at, number) != number
                and field in kept
                and (field in checked or isinstance(kept[field], Unreadable))
            }
            yield number, {"failure_mode": NO_MODE, **kept}, from_above

    def _extra(self, cells: Cells, values: Values) -> Values:
        """Return the user's own cells, and the text of those that stand in for a number, such as "TBD" or "4-5"."""
        extra = {name: _own_value(cells[at]) for at, name in self.own.items() if at in cells}
        for field, at in self._numeric.items():
            if at in cells and values.get(field) is None and as_text(cells[at]).lower() not in BLANKS:
                extra[f"{FMEA[field].heading} as typed"] = _own_value(cells[at])
        return extra

    def _reason_to_skip(self, number: int, cells: Cells, values: Values, above: Values) -> str | None:
        """Return why a row is skipped, or None if it holds a failure mode or more of the one above."""
        mode = values.get("failure_mode")
        labels = cells.values() if mode is None else [mode]
        if self.is_free and any(type(label) is str and TOTAL.fullmatch(label) for label in labels):
            return "a row of totals"
        if "failure_mode" in values:
            _, right = self.table.grid.spans.get(number, {}).get(at := self.columns["failure_mode"], (0, 0))
            spanned = len(cells) == 1 and any(at < other <= right for other in self.table.fields)
            return "a caption" if spanned else None
        filled = {key for key, value in values.items() if value not in (None, 0)}
        if len(filled & {*FACTORS}) > 1:
            return None
        goes_on = "failure_mode" in above and values.get("item", above.get("item")) == above.get("item")
        has_more = filled - {"model", *OF_THE_ITEM, "rpn", "rpn_after"}
        return None if goes_on and has_more else "the row has no failure mode"

    def _filled_in(self, values: Values, above: Values) -> Values:
        """Return a row's values with those that it takes from the row above.

        A blank means "as above" for the item's fields, and in a further row of one mode for the mode's too.
        """
        if values.get("item", above.get("item")) != above.get("item"):
            return values
        inherited = [*OF_THE_ITEM]
        is_repeated = values.get("failure_mode") == above.get("failure_mode") and "cause" in self.columns
        if "failure_mode" not in values or is_repeated:
            inherited += ["failure_mode"] if "failure_mode" in values else ["failure_mode", "mode_ratio"]
            inherited += OF_THE_EFFECT if values.get("effect", above.get("effect")) == above.get("effect") else ()
        return {key: above[key] for key in inherited if key in above} | values

    def _value(self, number: int, cells: Cells, column: int) -> Any:
        cell, field = cells[column], self.table.fields[column].column
        if field.kind == RATING:
            return self._rating(number, cell, column)
        if field.kind != TEXT:
            return None if type(cell) is str and cell.lower() in UNFILLED else self.table.read(cells, column)
        if isinstance(cell, Unreadable) and field.field not in ("item", "failure_mode"):
            self._warn(self.table.grid.place(number, column), f"the {field.field} {cell.reason}.")
            return _own_value(cell)
        return None if cell == "-" else self.table.read(cells, column)

    def _rating(self, number: int, cell: Any, column: int) -> Any:
        field = self.table.fields[column].column.field
        rating = self.scales.rating(cell, column)
        if field.startswith("rpn"):  # It is computed again anyway, and a formula over empty cells gives 0.
            return None if isinstance(rating, Unreadable) or (not rating and self.is_free) else rating
        if rating is None and as_text(cell).lower() not in UNFILLED:
            said = (
                f"{field.replace('_', ' ')} {shown(as_text(cell))} is not a single number, so it counts as not given."
            )
            self._warn(self.table.grid.place(number, column), said)
        return rating

    def _skip(self, number: int, cells: Cells, reason: str, warn: bool = False) -> None:
        place, first = self.table.grid.place(number, min(cells)), cells[min(cells)]
        text = "" if isinstance(first, Unreadable) else as_text(first)[:80]
        self.document.report.append(Reading(place, text, "skipped", note=reason))
        if warn:
            self._warn(place, f"skipped: {reason}.")

    def _warn(self, place: str, message: str) -> None:
        warnings = self.document.warnings
        if len(warnings) <= MOST_WARNINGS:
            more = "There are more such cells, which are not listed."
            warnings.append(f"{place}: {message}" if len(warnings) < MOST_WARNINGS else more)


def _with_ratings_above(values: Values, above: Values) -> Values:
    """Return a row's values with its blank ratings filled in from the row above.

    A blank rating is "as above" where the typed RPN shows so. Otherwise the row may just be unfinished.
    """
    blank = {name: above[name] for name in FACTORS if name in above and name not in values}
    if not blank or "rpn" not in values:
        return values
    ratings = [rating for name, rating in (values | blank).items() if name in FACTORS]
    is_shown = len(blank) < len(ratings) and all(map(is_number, ratings)) and math.prod(ratings) == values["rpn"]
    return values | blank if is_shown else values


def own_heading(name: str) -> str:
    """Return the heading under which a column of the user's own is read back with this name."""
    is_plain = name == " ".join(name.split()) != "" and not name.startswith(EXTRA.strip())
    is_free = not matches(FMEA, name) and not CLASS_HEADING.search(name)
    return name if is_plain and is_free else EXTRA + written(name, TEXT)


def _starts_legend(cells: Cells) -> bool:
    texts = [cell for cell in cells.values() if type(cell) is str and len(cell) < 80]
    named = (found[0] for text in texts if (found := matches(FMEA, text)))
    return any(map(_KEY.fullmatch, texts)) or any(m.column.kind == RATING and m.is_plain for m in named)


def _own_value(cell: Any) -> Any:
    if isinstance(cell, Unreadable):
        return "(formula)" if cell is NO_STORED_VALUE else f"({cell.reason.removeprefix('is the ')})"
    return cell if type(cell) in (int, float, bool) else as_text(cell, unquote=True)
