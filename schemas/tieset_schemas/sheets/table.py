"""Finds the tables on a sheet: the header, what each column means, and the rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Document, Reading, Unreadable
from tieset_schemas.faults import Fault, shown, unknown
from tieset_schemas.quantities import FRACTION, parse_unit
from tieset_schemas.sheets.cells import BLANKS, Notation, as_text, is_number, notation_of, read_cell
from tieset_schemas.sheets.grid import Grid
from tieset_schemas.sheets.headings import EXACT, MENTIONED, MISSPELT, Match, matches, squeezed
from tieset_schemas.sheets.layout import FMEA, NAMES, NUMBERS, QUANTITIES, RATING, Sheet
from tieset_schemas.sheets.mapping import IGNORE, ImportMapping

HEADER_WITHIN = 30
_UNIT_HEADING = re.compile(r"(.*?)(units?|uom|unitofmeasure)")


@dataclass
class Table:
    """``fields`` has the columns that mean a field. ``headings`` has every column, by its number."""

    grid: Grid
    sheet: Sheet
    header: int
    first_row: int
    headings: dict[int, str]
    fields: dict[int, Match] = field(default_factory=dict)
    unit_columns: dict[int, int] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)
    notation: Notation = field(default_factory=Notation)

    @property
    def others(self) -> dict[int, str]:
        taken = {*self.fields, *self.unit_columns.values(), *self.ignored}
        return {column: heading for column, heading in self.headings.items() if column not in taken}

    def cells(self, column: int) -> Iterator[Any]:
        return (row[column] for _, row in self.rows() if column in row)

    def rows(self) -> Iterator[tuple[int, dict[int, Any]]]:
        """Without empty rows, and without the header where it is repeated."""
        header = self.grid.rows.get(self.header)
        for number, row in self.grid.rows.items():
            if number >= self.first_row and row != header and not self.headings.keys().isdisjoint(row):
                yield number, row

    def read(self, row: dict[int, Any], column: int) -> Any:
        match = self.fields[column]
        unit = as_text(row[self.unit_columns[column]]) if self.unit_columns.get(column) in row else match.unit
        return read_cell(row[column], match.column.kind, "" if unit.lower() in BLANKS else unit, self.notation)

    def place(self, column: int) -> str:
        return self.grid.place(self.header, column)

    def is_numeric(self, column: int) -> bool:
        """Whether most of its cells start with a number."""
        cells = [cell for cell in islice(self.cells(column), 500) if not isinstance(cell, Unreadable)]
        cells = [cell for cell in cells if as_text(cell).lower() not in BLANKS]
        return 2 * sum(
            is_number(cell) or bool(re.match(r"[\d.,]+(?![.)] \w)", as_text(cell))) for cell in cells
        ) >= len(cells)


class Finder:
    """Adds what it did, and what it could not decide, to the document."""

    def __init__(self, document: Document, mapping: ImportMapping) -> None:
        self.document, self.mapping = document, mapping
        self.unused_keys = set(mapping.columns)

    def tables(self, grid: Grid, sheet: Sheet, least: int = 1) -> list[Table]:
        """Tables that stand side by side share a header row, and have an empty column between them."""
        best: tuple[int, int, int, dict[int, str]] = (least - 1, 0, 0, {})
        for header, first_row, headings in self._headers(grid):
            known = self._known(grid, sheet, headings)
            if len(known) > best[0] and known.issuperset(sheet.needs):
                best = (len(known), header, first_row, headings)
        _, header, first_row, headings = best
        if not headings:
            return []
        grid.fill_merged()
        used = {column for number, row in grid.rows.items() if number >= header for column in row}
        tables = [
            Table(grid, sheet, header, first_row, part) for part in self._side_by_side(grid, sheet, headings, used)
        ]
        for table in tables:
            self._assign(table)
        return tables

    def _headers(self, grid: Grid) -> Iterator[tuple[int, int, dict[int, str]]]:
        """Each row that could be the header: alone, and together with the row below."""
        chosen = self.mapping.header_row
        for number in [chosen] if chosen and chosen in grid.rows else islice(grid.rows, HEADER_WITHIN):
            upper = {column: cell for column, cell in grid.rows[number].items() if isinstance(cell, str)}
            yield number, number + 1, upper
            lower = grid.rows.get(number + 1, {})
            if any(top == number and (bottom > top or left in lower) for top, left, bottom, _ in grid.merged):
                stacked = (
                    any(top == number < bottom for top, _, bottom, _ in grid.merged) or upper.keys() - lower.keys()
                )
                if stacked and all(isinstance(cell, str) for cell in lower.values()):
                    yield number, number + 2, {**upper, **lower}

    def _known(self, grid: Grid, sheet: Sheet, headings: dict[int, str]) -> set[str]:
        found = (self._meanings(grid, sheet, column, heading) for column, heading in islice(headings.items(), 300))
        return {options[0].column.field for options in found if options}

    def _instruction(self, grid: Grid, column: int, heading: str) -> str | None:
        letters = get_column_letter(column)
        for key in self.mapping.columns:
            own = key.removeprefix(f"{grid.name}!").removeprefix(f"{grid.label}!")
            if own == letters or own.lower().split() == heading.lower().split():
                return key
        return None

    def _meanings(self, grid: Grid, sheet: Sheet, column: int, heading: str) -> tuple[Match, ...]:
        if (key := self._instruction(grid, column, heading)) is None:
            return matches(sheet, heading)
        own = next(iter(matches(sheet, heading)), None)
        in_heading = (
            own.unit if own else next((u for u in re.findall(r"[(\[](.*?)[)\]]", heading) if parse_unit(u)), "")
        )
        told = [match for match in matches(sheet, self.mapping.columns[key]) if match.how == EXACT]
        return tuple(match._replace(rank=-1, unit=match.unit or in_heading) for match in told[:1])

    def _side_by_side(self, grid: Grid, sheet: Sheet, headings: dict[int, str], used: set[int]) -> list[dict[int, str]]:
        runs: list[dict[int, str]] = []
        for column in sorted(used):
            if column - 1 not in used:
                runs.append({})
            runs[-1][column] = headings.get(column, "")
        tables: list[dict[int, str]] = []
        for run in runs:
            known, before = self._known(grid, sheet, run), self._known(grid, sheet, tables[-1]) if tables else set()
            if tables and not known & before and (known or sheet is not FMEA):
                tables[-1] |= run  # The empty column was only a spacer.
            else:
                tables.append(run)
        complete = [table for table in tables if self._known(grid, sheet, table).issuperset(sheet.needs)]
        for table in tables:
            if table not in complete:
                columns = f"{grid.label}!{get_column_letter(min(table))}:{get_column_letter(max(table))}"
                self.document.report.append(
                    Reading(columns, ", ".join(filter(None, table.values())), "skipped", note="another table")
                )
                if sheet is not FMEA:
                    self.document.warnings.append(
                        f"{columns}: these columns were taken for another table, and skipped."
                    )
        return complete

    def _assign(self, table: Table) -> None:
        claims = []
        for column, heading in table.headings.items():
            options = self._meanings(table.grid, table.sheet, column, heading)
            if (key := self._instruction(table.grid, column, heading)) is not None:
                self.unused_keys.discard(key)
                if self.mapping.columns[key].lower() == IGNORE:
                    table.ignored.add(column)
                elif not options:
                    names = [known.field for known in table.sheet.columns]
                    self._fault(f"mapping.columns[{shown(key)}]", unknown(self.mapping.columns[key], names, "field"))
            claims += [(match, column) for match in options if self._fits(table, match, column)]
        # A rating's columns go from left to right, since the second is the rating after actions.
        claims.sort(
            key=lambda c: (
                c[0].how == MENTIONED,
                *((c[0].rank >= 0, 0) if c[0].column.kind == RATING else c[0][1:3]),
                c[1],
            )
        )
        for match, column in claims:
            if column not in table.fields:
                self._claim(table, match, column)
        for match, column in claims:  # "Name" is the description beside an id column, and else the id.
            if match.column.field in set(table.sheet.needs) - {held.column.field for held in table.fields.values()}:
                table.fields[column] = match
        table.fields = dict(sorted(table.fields.items()))
        self._units(table)
        texts = (c for column, m in table.fields.items() if m.column.kind in QUANTITIES for c in table.cells(column))
        table.notation = notation_of(
            (c for c in texts if isinstance(c, str)), table.grid.separator, self.mapping.decimal_mark
        )
        self._check_stray_cells(table)

    def _fits(self, table: Table, match: Match, column: int) -> bool:
        if match.how == MENTIONED:
            return (
                any(True for _ in table.cells(column))
                and table.is_numeric(column)
                and not _UNIT_HEADING.fullmatch(squeezed(table.headings[column]))
            )
        return match.column.kind != RATING or match.rank < 0 or table.is_numeric(column)

    def _claim(self, table: Table, match: Match, column: int) -> None:
        kind, held = match.column.kind, {other.column.field: (at, other) for at, other in table.fields.items()}
        rival_at, rival = held.get(match.column.field, (0, None))
        later = table.sheet.column(f"{match.column.field}_after") if kind == RATING else None
        if later and (match.after or (rival and _is_repeat(table, rival_at, column))):
            match = match._replace(column=later)
            rival_at, rival = held.get(later.field, (0, None))
        if rival is None or kind in (NAMES, NUMBERS):
            table.fields[column] = match
        elif kind in (*QUANTITIES, RATING) and rival.rank >= 0 and not (kind == RATING and match.how == MENTIONED):
            first, second = sorted((rival_at, column))
            self._fault(
                table.place(second),
                f"{shown(table.headings[second])} and {shown(table.headings[first])} in {table.place(first)} could "
                "both be "
                f"the {match.column.heading.lower()}; rename one, or choose with a mapping",
            )
            table.ignored.add(column)

    def _units(self, table: Table) -> None:
        """A unit may also stand in a column of its own, or in a row under the header."""
        measured = [column for column, match in table.fields.items() if match.column.kind in QUANTITIES]
        number, row = next(table.rows(), (0, {}))
        stripped = {column: as_text(cell).strip("[]() ") for column, cell in row.items()}
        if any(parse_unit(stripped.get(column, "")) and not is_number(row[column]) for column in measured) and all(
            parse_unit(text) or text in BLANKS or text.lower() in ("unit", "units") for text in stripped.values()
        ):
            table.first_row = number + 1
            for column in (column for column in measured if parse_unit(stripped.get(column, ""))):
                table.fields[column] = table.fields[column]._replace(unit=stripped[column])
        for column, heading in table.others.items():
            named = _UNIT_HEADING.fullmatch(squeezed(heading))
            units = {parse_unit(as_text(cell)) for cell in table.cells(column)} - {None} if named else set()
            if named and units and measured:
                kinds = {unit.kind for unit in units if unit}
                owners = [at for at in measured if named[1] and squeezed(table.headings[at]).endswith(named[1])]
                owners = owners or [at for at in measured if table.fields[at].column.kind in kinds]
                if column - 1 in owners or len(owners) == 1:
                    table.unit_columns[column - 1 if column - 1 in owners else owners[0]] = column
                else:
                    self._fault(table.place(column), "it is not clear whose units these are; put them in the headings")
        for column in measured:
            self._check_unit(table, column)

    def _check_unit(self, table: Table, column: int) -> None:
        match = table.fields[column]
        unit, name = parse_unit(match.unit), match.column.heading.lower()
        if unit and unit.kind != match.column.kind and not (unit.kind == FRACTION and match.column.kind == "number"):
            self._fault(table.place(column), f"{shown(match.unit)} is not a unit for the {name}")
        elif unit and unit.kind != match.column.kind:
            table.fields[column] = match._replace(unit="")
        elif match.remark and not match.unit and match.column.kind != "number" and match.rank >= 0:
            harmless = re.fullmatch(r"\W*|0 ?(-|to|\.\.+) ?1|\w|mean|optional|fraction", match.remark)
            if not harmless and not any(other.column == match.column for other in matches(table.sheet, match.remark)):
                self._fault(table.place(column), f"{shown(match.remark)} is not a known unit for the {name}")
        if (
            not table.fields[column].unit
            and column not in table.unit_columns
            and match.column.kind in ("rate", "duration")
        ):
            self._check_title(table, column)

    def _check_title(self, table: Table, column: int) -> None:
        """A title such as "Rates in FIT" would be lost without a word."""
        for number in (number for number in islice(table.grid.rows, HEADER_WITHIN) if number < table.header):
            for at, cell in table.grid.rows[number].items():
                said = re.search(
                    r"\bFITs?\b|\bFPMH\b|\b(per (million|10\S+|year)|in (years|days|months|minutes))\b", str(cell)
                )
                if said and any(
                    is_number(value) or not re.search("[a-df-z]", as_text(value).lower())
                    for value in table.cells(column)
                ):
                    self.document.warnings.append(
                        f"{table.grid.place(number, at)} says {shown(said[0])}, but {table.place(column)} states no "
                        "unit, so its bare numbers are read in the study's time unit."
                    )

    def _check_stray_cells(self, table: Table) -> None:
        last = max((column for column, heading in table.headings.items() if heading), default=0)
        if table.grid.separator == ",":
            for number, row in table.rows():
                if max(row) > last and any(re.fullmatch(r"\d+", str(row.get(at, ""))) for at in table.fields):
                    message = "the row has more cells than the header; put a number with a decimal comma in quotes"
                    self._fault(table.grid.place(number, max(row)), message)

    def describe(self, table: Table, others_become: str = "skipped") -> None:
        """Reports each column. It warns of guesses, and of skipped columns that hold numbers."""
        for column, heading in table.headings.items():
            place, match = table.place(column), table.fields.get(column)
            if match:
                unit = (
                    f"in column {get_column_letter(table.unit_columns[column])}"
                    if column in table.unit_columns
                    else match.unit
                )
                unit = unit or ("the study's time unit" if match.column.kind in ("rate", "duration") else "")
                note = (
                    "by the mapping"
                    if match.rank < 0
                    else {MISSPELT: "a near spelling", MENTIONED: "a partial match"}.get(match.how, "")
                )
                self.document.report.append(Reading(place, heading, match.column.field, unit, note))
                if match.how >= MISSPELT and (table.sheet is not FMEA or match.how == MENTIONED):
                    self.document.warnings.append(f"{place}: {shown(heading)} was read as {match.column.field}.")
            elif column in table.others:
                self.document.report.append(Reading(place, heading, others_become))
                if others_become == "skipped" and any(True for _ in table.cells(column)) and table.is_numeric(column):
                    self.document.warnings.append(
                        f"{place}: the column {shown(heading)} is not a known field, and was skipped."
                    )
            else:
                self.document.report.append(Reading(place, heading, "skipped" if column in table.ignored else "units"))

    def _fault(self, place: str, message: str) -> None:
        self.document.faults.append(Fault(place, message))


def _is_repeat(table: Table, first: int, second: int) -> bool:
    """Whether a second column for a rating comes after the actions, or after all of the first ratings."""
    between = [matches(table.sheet, table.headings[at]) for at in table.headings if first < at < second]
    return sum(
        2 if m[0].column.field in ("action", "rpn") else m[0].column.kind == RATING for m in between if m
    ) >= 2 or (squeezed(table.headings[first]) == squeezed(table.headings[second]) and second > first + 1)
