"""Finds the tables on a sheet: under a title, below each other, or side by side."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Document, Reading
from tieset_schemas.formats.sheets.cells import as_text, is_number
from tieset_schemas.formats.sheets.grid import Cells, Grid
from tieset_schemas.formats.sheets.headings import EXACT, REWORDED, Match, is_after, looks_like_heading, matches
from tieset_schemas.formats.sheets.layout import COMPONENTS, FMEA, RATING, Sheet
from tieset_schemas.formats.sheets.mapping import ImportMapping
from tieset_schemas.formats.sheets.table import HEADER_WITHIN, Table

MOST_HEADINGS = 300
MOST_CANDIDATES = 1500  # Cells of one sheet that are tried as headings.
MOST_TABLES = 2000
_LEGEND = re.compile(r"\b(scales?|legend|key|ratings?|rank(ing)?s?|scores?|criteria|meaning|definitions?)\b", re.I)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?( ?%| [\w/]{1,6})?")
Headings = dict[int, str]


class Header(NamedTuple):
    """The rows that head a table, with each column's heading."""

    top: int
    bottom: int
    headings: Headings
    is_joined: bool = False  # Whether a merged cell or a phrase ties its rows together.


class Locator:
    """Looks for one kind of table on one sheet."""

    def __init__(self, grid: Grid, sheet: Sheet, mapping: ImportMapping, document: Document) -> None:
        self.grid, self.sheet, self.mapping, self.document = grid, sheet, mapping, document

    def tables(self, least: int = 1) -> list[Table]:
        """Return the tables whose header has at least ``least`` known headings, with those that its kind needs."""
        if not (main := self._best_header(least)):
            return []
        headers, tables = self._with_further_headers(main), list[Table]()
        self.grid.fill_merged(headers[0].bottom + 1)
        numbers = list(self.grid.rows)
        index = {number: position for position, number in enumerate(numbers)}
        title = self._texts(numbers[: index[headers[0].top]][-HEADER_WITHIN:])
        for header, following in pairwise([*headers, None]):
            assert header is not None
            below = numbers[index[header.bottom] + 1 : index[following.top] if following else None]
            repeats = [self.grid.rows[number] for number in range(header.top, header.bottom + 1)]
            below = [number for number in below if self.grid.rows[number] not in repeats]
            before = numbers[: index[header.top]][-1:] if tables else []
            remarks = title | self._texts([number for number in before if len(self.grid.rows[number]) == 1])
            for headings in self._side_by_side(header, below, remarks):
                tables.append(Table(self.grid, self.sheet, header.bottom, headings, below, remarks))
        return tables

    def _texts(self, numbers: list[int]) -> dict[tuple[int, int], str]:
        rows = ((number, islice(self.grid.rows[number].items(), MOST_HEADINGS)) for number in numbers)
        return {(number, at): as_text(cell)[:1000] for number, cells in rows for at, cell in cells}

    def _meanings(self, headings: Headings) -> dict[int, Match]:
        listed = islice(headings.items(), MOST_HEADINGS)
        found = {at: self.mapping.meanings(self.grid, self.sheet, at, heading) for at, heading in listed if heading}
        return {at: next(filter(self._is_needed, options), options[0]) for at, options in found.items() if options}

    def _known(self, headings: Headings) -> set[str]:
        return {match.column.field for match in self._meanings(headings).values()}

    def _best_header(self, least: int) -> Header | None:
        best, score = None, (least, 0, False, 0)
        chosen, seen = self.mapping.header_row, 0
        for top in [chosen] if chosen and chosen in self.grid.rows else islice(self.grid.rows, HEADER_WITHIN):
            if (seen := seen + min(len(self.grid.rows[top]), MOST_HEADINGS)) > MOST_CANDIDATES:
                break
            for header in self._headers_from(top):
                self.grid.budget.spend(headings=min(len(header.headings), MOST_HEADINGS))
                meanings = self._meanings(header.headings)
                known = {match.column.field for match in meanings.values()}
                own = (len(known), len(meanings), header.is_joined, top - header.bottom)
                if own > score and known.issuperset(self.sheet.needs):
                    best, score = header, own
        return best

    def _headers_from(self, top: int) -> Iterator[Header]:
        """Yield the headers that start in a row: that row alone, and with one or two below it that cannot be data."""
        yield (header := Header(top, top, _words(self.grid.rows[top])))
        parts: dict[int, list[str]] = {}
        for bottom in (top + 1, top + 2) if self.sheet in (FMEA, COMPONENTS) else ():
            lower = {at: as_text(cell) for at, cell in self.grid.rows.get(bottom, {}).items()}
            if not lower or len(lower) > MOST_HEADINGS or _has_number(self.grid.rows[bottom]):
                return
            if lower.keys() == self.grid.rows[bottom - 1].keys() and any(
                len(text.split()) > 3 for text in lower.values()
            ):
                return
            for at, text in islice(_words(self.grid.rows[bottom - 1]).items(), MOST_HEADINGS):
                # A text file has lost its merged cells, as of "Severity" over "Before" and "After".
                is_pair = at + 1 not in self.grid.rows[bottom - 1] and at in lower and is_after(lower.get(at + 1, ""))
                _, right = self.grid.spans.get(bottom - 1, {}).get(at, (0, at + 1 if is_pair else at))
                for column in {at, *(column for column in lower if at < column <= right)}:
                    parts.setdefault(column, []).append(text)
            stacked = {at: [*parts.get(at, ()), *filter(None, [lower.get(at)])] for at in sorted({*parts, *lower})}
            is_joined = any(end == bottom for end, _ in self.grid.spans.get(top, {}).values())
            needed = [(m.rank, at) for at, m in self._meanings(header.headings).items() if self._is_needed(m)]
            if needed and (at := min(needed)[1]) in lower:  # Either the heading goes on, or this is the first mode.
                whole = next(filter(self._is_needed, matches(self.sheet, " ".join(stacked[at]))), None)
                if not (is_joined := bool(whole and (whole.how == EXACT or whole.rank < min(needed)[0]))):
                    return
            yield (header := Header(top, bottom, {at: self._joined(texts) for at, texts in stacked.items()}, is_joined))

    def _is_needed(self, match: Match) -> bool:
        return match.column.field in self.sheet.needs and match.how <= REWORDED

    def _joined(self, texts: list[str]) -> str:
        """Return one heading from a column's texts, which may be a group and its member, or lines of one phrase."""
        whole, last = " ".join(texts), texts[-1]
        (of_whole, *_), (of_last, *_) = matches(self.sheet, whole) or [None], matches(self.sheet, last) or [None]
        if len(texts) == 1 or not of_last or (of_whole and of_whole.how == EXACT):
            return whole
        if of_last.column.kind == RATING:
            return f"{last} ({texts[-2]})" if is_after(texts[-2]) else last
        return whole if of_whole and of_whole.how == REWORDED and of_last.rank > 1 else last

    def _with_further_headers(self, main: Header) -> list[Header]:
        """Return the main header and those of other tables above or below it, in the order of their rows."""
        headers = [main]
        if self.sheet not in (FMEA, COMPONENTS) or "model" in self._known(main.headings):
            return headers
        same = self.grid.rows[main.top]
        for number, row in self.grid.rows.items():
            if main.top <= number <= main.bottom or number < (self.mapping.header_row or 0):
                continue
            if len(row) < 2 or _has_number(row) or (row == same and len(headers) == 1):
                continue
            if row == same or sum(looks_like_heading(self.sheet, cell) for cell in row.values()) > 1:
                if len(headers) > MOST_TABLES:
                    raise self.grid.budget.refusal(MOST_TABLES, "tables on a sheet")
                sure = [m.column.field for m in self._meanings(_words(row)).values() if m.how <= REWORDED]
                if row == same:
                    headers.append(Header(number, number, main.headings))
                elif {*sure}.issuperset(self.sheet.needs) and len({*sure}) >= 2 and 2 * len(sure) >= len(row):
                    headers.append(Header(number, number, _words(row)))
        return sorted(headers, key=lambda header: header.top)

    def _side_by_side(self, header: Header, below: list[int], remarks: dict[tuple[int, int], str]) -> list[Headings]:
        tables: list[Headings] = []
        for run in self._column_groups(header, below):
            if tables and self._continues(tables[-1], run, below):
                tables[-1] |= run
            elif self._known(run).issuperset(self.sheet.needs) or not any(map(self._is_complete, tables)):
                tables.append(run)
            else:
                self._skip(run, header, below, remarks)
        for run in tables:
            if not self._is_complete(run):
                self._skip(run, header, below, remarks)
        return list(filter(self._is_complete, tables))

    def _is_complete(self, headings: Headings) -> bool:
        return self._known(headings).issuperset(self.sheet.needs)

    def _column_groups(self, header: Header, below: list[int]) -> list[Headings]:
        """Return groups of columns, parted by an empty column or where the same headings start again."""
        used = {*header.headings, *(column for number in below for column in self.grid.rows[number])}
        spans = self.grid.spans.get(header.bottom, {}) | self.grid.spans.get(header.top, {})
        runs, reach = list[Headings](), -1
        for column in sorted(used):
            heading = header.headings.get(column, "")
            again = runs and heading and heading == next(iter(runs[-1].values())) and self._is_complete(runs[-1])
            rest = {at: text for at, text in header.headings.items() if at >= column} if again else {}
            if column > reach + 1 or (again and len(runs[-1]) > 1 and len(rest) > 1 and self._is_complete(rest)):
                runs.append({})
            runs[-1][column], reach = heading, max(reach, spans.get(column, (0, column))[1])
            if len(runs) > MOST_HEADINGS:
                raise self.grid.budget.refusal(MOST_HEADINGS, "groups of columns on a sheet")
        return runs

    def _continues(self, table: Headings, run: Headings, below: list[int]) -> bool:
        """Return whether a group of columns continues a table, so that the empty column between is only a spacer."""
        known, before = self._known(run), self._known(table)
        if self.sheet is not FMEA:
            return not known & before
        if "failure_mode" in known:
            return "failure_mode" not in before and self._shares_rows(run, table, below) and not self._is_legend(table)
        if "rpn" in known and self._shares_rows(table, run, below):
            return True
        is_more = bool(known - before) or not self._is_legend(run)
        return any(run.values()) and is_more and self._shares_rows(table, run, below)

    def _is_legend(self, run: Headings) -> bool:
        rated = any(match.column.kind == RATING for match in self._meanings(run).values())
        return (rated and "action" not in self._known(run)) or any(map(_LEGEND.search, run.values()))

    def _shares_rows(self, table: Headings, run: Headings, below: list[int]) -> bool:
        """Return whether nearly every row of the run is a row of the table."""
        rows = (self.grid.rows[number].keys() for number in below[:2000])
        shared = [not row.isdisjoint(table) for row in rows if not row.isdisjoint(run)]
        return sum(shared) >= 0.7 * len(shared)

    def _skip(self, run: Headings, header: Header, below: list[int], remarks: dict[tuple[int, int], str]) -> None:
        columns = f"{self.grid.label}!{get_column_letter(min(run))}:{get_column_letter(max(run))}"
        found = ", ".join(filter(None, run.values()))[:200]
        self.document.report.append(Reading(columns, found, "skipped", note="another table"))
        texts = self._texts([header.bottom, *below[:HEADER_WITHIN]])
        remarks |= {place: text for place, text in texts.items() if place[1] in run}
        if self.sheet is not FMEA:
            self.document.warnings.append(f"{columns}: these columns were taken for another table, and skipped.")


def _words(row: Cells) -> Headings:
    return {column: cell for column, cell in row.items() if isinstance(cell, str)}


def _has_number(row: Cells) -> bool:
    return any(is_number(cell) or (isinstance(cell, str) and _NUMBER.fullmatch(cell)) for cell in row.values())
