"""Works out a worksheet's rating scale, and whether its detection is the percentage that is caught."""

import math
import re
from typing import Any

from tieset_schemas.document import Document, Unreadable
from tieset_schemas.faults import Fault, shown
from tieset_schemas.formats.sheets.cells import as_rating, as_text
from tieset_schemas.formats.sheets.headings import matches
from tieset_schemas.formats.sheets.layout import FMEA, RATING
from tieset_schemas.formats.sheets.table import Table

ENOUGH_TO_TELL = 12  # So many ratings with none above 5 are unlikely on a scale of 10.
_SCALE = re.compile(r"(?<![\d.-])([01]) ?(?:\([^()]*\) ?)?(?:-|–|to|\.\.+) ?(3|4|5|10|100)(?![\d.-]*\d)")
_CHANCE = re.compile(r"(prob\w*\.?|chance|likelihood) (of|to) detect|detect\w* (prob|chance|likelihood|rate|coverage)")
_CAUGHT = re.compile(r"\b100\b ?%?\W{0,3}(means |is |if )?(\w+ ){0,3}?(always|certain|sure|fully|guaranteed)")
_ESCAPES = re.compile(r"\b(non|not|never|un)[ -]?(be |to )?(detect|caught)|escap|miss")


class Scales:
    """Reads the ratings of one worksheet, on the scale that its headings, legend and numbers show."""

    def __init__(self, table: Table, document: Document) -> None:
        self.table, self.document = table, document
        self.fields = {at: m.column.field for at, m in table.fields.items() if m.column.kind == RATING}
        self.lines = _lines(table.remarks)
        self.marked = {at: any(as_text(cell).endswith("%") for cell in table.cells(at)) for at in self.fields}
        # What a bare number in each column of percentages is multiplied by.
        self.percent = {at: size for at, field in self.fields.items() if (size := self._percent_size(at, field))}

    def _numbers(self, column: int) -> list[float]:
        ratings = (as_rating(cell, self.table.notation) for cell in self.table.cells(column))
        return [rating for rating in ratings if isinstance(rating, int | float)]

    def _percent_size(self, column: int, field: str) -> int | None:
        heading = " ".join(self.table.headings[column].lower().split())
        says_so = "%" in heading + self.table.fields[column].unit or "percent" in heading
        if not field.startswith("detection"):
            return 1 if says_so else None
        numbers = self._numbers(column)
        highest = max(numbers, default=0)
        legend = " ".join(line for line in self.lines if "detect" in line)
        if self.marked[column] and not says_so:
            return None
        if says_so or (highest > 10 and (_CHANCE.search(heading) or _CAUGHT.search(f"{heading} {legend}"))):
            return 1
        if highest > 10 and re.search(r"detect[^.;]{0,60}(%|percent)", legend) and not _ESCAPES.search(legend):
            return 1
        if 10 < highest <= 100 and self._typed_risk_uses_escapes(column):
            return 1
        return 100 if _CHANCE.search(heading) and highest <= 1 and any(0 < number < 1 for number in numbers) else None

    def _typed_risk_uses_escapes(self, detection: int) -> bool:
        """Return whether some column of the author's is in proportion to S × O × (100 − D)."""
        table, columns = self.table, self.table.columns
        factors = [columns[name] for name in ("severity", "occurrence") if name in columns]
        for risk in [*table.others, *filter(None, [columns.get("rpn")])][:50]:
            rows = [[as_rating(row.get(at)) for at in (risk, detection, *factors)] for _, row in table.rows[:200]]
            whole: list[Any] = [row for row in rows if all(isinstance(cell, int | float) for cell in row)]
            pairs = [(typed, (100 - caught) * math.prod(others)) for typed, caught, *others in whole]
            ratios = [typed / ours for typed, ours in pairs if ours]
            varies = len({caught for _, caught, *_ in whole}) > 1 and len(ratios) > 2
            if varies and min(ratios) > 0 and max(ratios) < 1.02 * min(ratios):
                return True
        return False

    def rating(self, cell: Any, column: int) -> Any:
        """Return a cell's rating: a number, None for a cell that holds no single one, or Unreadable."""
        if isinstance(cell, Unreadable):
            return cell
        rating = as_rating(cell, self.table.notation)
        if not isinstance(rating, int | float) or (self.marked[column] and as_text(cell).endswith("%")):
            return rating
        if self.marked[column] and rating and (column not in self.percent or rating <= 1):
            return Unreadable(f"{shown(as_text(cell))} is a plain number in a column of percentages")
        return round(rating * 100, 10) if self.percent.get(column) == 100 else rating

    def settings(self, is_bare: bool) -> dict[str, Any]:
        """Return what the headings or a legend say of the ratings. For a bare worksheet the ratings may tell too."""
        table, used = self.table, [at for at in self.fields if self.table.sample(at) and "rpn" not in self.fields[at]]
        shares = {at for at in used if at in self.percent or self.marked[at]}
        caught = {
            at: at in shares and not _ESCAPES.search(table.headings[at].lower())
            for at in used
            if self.fields[at].startswith("detection")
        }
        if len(set(caught.values())) > 1:
            message = "detection is a percentage in one column but not in the other"
            self.document.faults.append(Fault(table.place(max(caught)), message))
        settings: dict[str, Any] = {"detection_is_percent": True} if any(caught.values()) else {}
        if shares - {at for at in caught if caught[at]}:
            return settings | {"rating_scale": "0-100"}
        scale = self._scale(used := [at for at in used if at not in shares], is_bare)
        self._warn_of_words()
        return settings | ({"rating_scale": scale} if scale else {})

    def _scale(self, columns: list[int], is_bare: bool) -> str | None:
        given = [number for column in columns for number in self._numbers(column)]
        in_headings = [_SCALE.findall(self.table.headings[column]) for column in columns]
        legend = (line for line in self.lines if re.search("scale|rat(ed|ing)|scor|sever|occur|likel", line))
        scales = {found for own in in_headings for found in own} or {f for line in legend for f in _SCALE.findall(line)}
        highest = max(given, default=0)
        if scales:
            low, high = min(int(low) for low, _ in scales), max(int(high) for _, high in scales)
            if highest <= high or (all(in_headings) and len(scales) == 1):
                return f"{0 if 0 in given else low}-{high}"
        if is_bare and len(given) >= ENOUGH_TO_TELL and highest <= 5:
            self.document.warnings.append(
                f"{self.table.place(columns[0])}: no rating is above 5, so the scale was taken to end at 5. If it "
                'ends at 10, add "(1-10)" to this heading.'
            )
            return "0-5" if min(given) < 1 else "1-5"
        return None

    def _warn_of_words(self) -> None:
        for column, heading in self.table.others.items():
            named = next((match for match in matches(FMEA, heading) if match.column.kind == RATING), None)
            cells = self.table.sample(column) if named and named.column.field not in self.fields.values() else []
            if named and cells and all(len(as_text(cell)) < 20 for cell in cells) and named.column.field != "rpn":
                said = f"{shown(heading)} does not hold numbers, so it is kept but not scored."
                self.document.warnings.append(f"{self.table.place(column)}: {said}")


def _lines(remarks: dict[tuple[int, int], str]) -> list[str]:
    rows: dict[int, list[str]] = {}
    for (number, _), text in remarks.items():
        rows.setdefault(number, []).append(text)
    return [" ".join(" ".join(texts).lower().split())[:2000] for texts in rows.values()]
