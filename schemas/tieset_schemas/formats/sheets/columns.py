"""Decides which column of a table is which field, and reports it."""

import re
from contextlib import suppress

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Document, Reading, Unreadable
from tieset_schemas.faults import Fault, shown, unknown
from tieset_schemas.formats.sheets.cells import UNFILLED, as_rating, as_text, notation_of
from tieset_schemas.formats.sheets.evidence import assign_law_symbols, assign_ratings_by_rpn, follow_wide_headings
from tieset_schemas.formats.sheets.grid import Cells
from tieset_schemas.formats.sheets.headings import EXACT, MENTIONED, MISSPELT, Match, heading_key, matches
from tieset_schemas.formats.sheets.layout import (
    COMPONENTS,
    EXTRA,
    FACTORS,
    FMEA,
    LISTS,
    QUANTITIES,
    RATING,
    TEXT,
)
from tieset_schemas.formats.sheets.mapping import IGNORE, ImportMapping
from tieset_schemas.formats.sheets.structure import assign_list_columns
from tieset_schemas.formats.sheets.table import Table
from tieset_schemas.formats.sheets.units import UNIT_HEADING, find_units
from tieset_schemas.quantities import DURATION, RATE
from tieset_schemas.study.model_schemas import severity_classes

CLASS_HEADING = re.compile("(?i)class|categ|^criticality$|^sev")
_RATING_OF = {"effect": "severity", "cause": "occurrence", "controls": "detection"}
_RATING_OF |= {rating: rating for rating in _RATING_OF.values()}
_WORKED_OUT = re.compile(r"(?i)\b(mode|modal|total|residual|safe|dangerous|(un)?detected)\b")  # From the item's rate.
_FLAGS = ("yes", "no", "y", "n", "true", "false")


def assign_columns(table: Table, mapping: ImportMapping, document: Document, without: tuple[str, ...] = ()) -> None:
    """Fill in the table's fields, units and notation. No column becomes one of the fields in ``without``."""
    if table.sheet is FMEA:
        follow_wide_headings(table)
    claims = []
    for column, heading in table.headings.items():
        options = mapping.meanings(table.grid, table.sheet, column, heading)
        if (key := mapping.key_for(table.grid, column, heading)) is not None:
            if mapping.columns[key].lower() == IGNORE:
                table.ignored.add(column)
            elif not options:
                message = unknown(mapping.columns[key], [known.field for known in table.sheet.columns], "field")
                document.faults.append(Fault(f"mapping.columns[{shown(key)}]", message))
        wanted = (match for match in options if match.is_mapped or match.column.field not in without)
        claims += [(match, column) for match in wanted if _fits(table, match, column)]
    for match, column in sorted(claims, key=lambda claim: _precedence(table, *claim)):
        if column not in table.fields and column not in table.ignored:
            _claim(table, match, column, document)
    if table.sheet is FMEA:
        _assign_worksheet_columns(table)
        assign_ratings_by_rpn(table)
    if table.sheet is COMPONENTS:
        _drop_computed(table, document)
        assign_law_symbols(table)
    assign_list_columns(table)
    table.fields = dict(sorted(table.fields.items()))
    find_units(table, document)
    measured = [at for at, match in table.fields.items() if match.column.kind in (*QUANTITIES, RATING)]
    texts = (cell for column in measured for cell in table.cells(column) if isinstance(cell, str))
    table.notation = notation_of(texts, table.grid.separator, mapping.decimal_mark)
    _check_stray_cells(table, document)
    _check_unreadable_headings(table, document)


def _fits(table: Table, match: Match, column: int) -> bool:
    """Return whether a column's cells are what a field needs. A plain heading on a study's own sheets is trusted."""
    kind = match.column.kind
    if match.is_mapped:
        return True
    if match.how == MENTIONED and (
        not table.sample(column) or UNIT_HEADING.fullmatch(heading_key(table.headings[column]))
    ):
        return False
    if kind == RATING and not table.sample(column):  # With no numbers to show otherwise, "Effect" is the effect.
        return not any(other.column.field == "effect" for other in matches(FMEA, table.headings[column]))
    if kind == RATING:
        return table.mostly(column, lambda cell: as_rating(cell) is not None)
    if match.column.field == "severity_class":
        return table.mostly(column, _is_class)
    return kind not in QUANTITIES or (table.sheet is not FMEA and match.how != MENTIONED) or table.mostly(column)


def _is_class(cell: object) -> bool:
    with suppress(ValueError):
        return bool((parse := severity_classes().parse) and parse(as_text(cell)))
    return False


def _precedence(table: Table, match: Match, column: int) -> tuple[float, ...]:
    """Return the sort key of a column's claim to a field. The lowest is served first.

    Ratings are claimed from left to right, since a second column for one is the rating after actions.
    """
    if match.is_mapped:
        return 0, column
    if match.column.kind == RATING:
        return (4 if match.how == MENTIONED else 1), column
    cells = table.sample(column)
    # Under "Item" or "Failure mode no.", whole numbers only count the rows.
    is_counter = match.column.kind == TEXT and bool(cells) and all(as_text(cell).isdecimal() for cell in cells)
    is_poor = table.sheet is FMEA and (is_counter or not cells)
    tier = 4 if match.how == MENTIONED else 3 if is_poor else 1.5 if match.column.field in table.sheet.needs else 2
    return tier, match.rank + match.how / 4, column


def _claim(table: Table, match: Match, column: int, document: Document) -> None:
    """Give a field to a column, or decide between it and the column that already has the field."""
    kind, held = match.column.kind, table.columns
    later = table.sheet.column(f"{match.column.field}_after") if kind == RATING else None
    if later and (match.after or (match.column.field in held and _is_repeat(table, held[match.column.field], column))):
        match = match._replace(column=later)
    rival_at = held.get(match.column.field)
    if rival_at is None or kind in LISTS:
        table.fields[column] = match
        return
    rival = table.fields[rival_at]
    if kind not in (*QUANTITIES, RATING) or (rival.is_mapped and not match.is_mapped) or not table.sample(column):
        return
    if table.sheet is FMEA and match.how == MENTIONED and _WORKED_OUT.search(table.headings[column]):
        return
    if not table.sample(rival_at) or (kind == RATING and match.is_plain and not rival.is_plain):
        del table.fields[rival_at]
        table.fields[column] = match
    elif match.column.field in FACTORS and match.how == rival.how == MENTIONED:
        said = f"{shown(table.headings[column])} could also be the {match.column.field}, but is not scored"
        document.warnings.append(f"{table.place(column)}: {said}. A mapping can choose it.")
    elif kind == RATING and (match.how == MENTIONED or (rival.is_plain and not match.is_plain)):
        return
    elif match.column.field.endswith("_after") or match.column.field == "rpn":
        return  # A further round of ratings stays a column of the user's own.
    else:
        first, second = sorted((rival_at, column))
        both = f"{shown(table.headings[second])} and {shown(table.headings[first])} in {table.place(first)}"
        message = f"{both} could both be the {match.column.heading.lower()}; rename one, or choose with a mapping"
        document.faults.append(Fault(table.place(second), message))
        table.lacks_a_column = True
        table.ignored.add(column)


def _is_repeat(table: Table, first: int, second: int) -> bool:
    """Return whether a second column for a rating comes after the actions, or after all of the first ratings."""
    between = (matches(table.sheet, table.headings[at]) for at in range(first + 1, second) if at in table.headings)
    fields = [found[0].column for found in between if found]
    weight = sum(2 if column.field in ("action", "rpn") else column.kind == RATING for column in fields)
    return weight >= 2 or (
        heading_key(table.headings[first]) == heading_key(table.headings[second]) and second > first + 1
    )


def _assign_worksheet_columns(table: Table) -> None:
    """Assign those columns of an FMEA whose meaning depends on the other columns.

    Ratings headed "Final" are the ratings, if there are no others. A class may be headed "Severity".
    """
    rated = {at: match for at, match in table.fields.items() if match.column.kind == RATING}
    if all(match.after and not match.is_mapped and match.how != EXACT for match in rated.values()):
        for at, match in rated.items():
            table.fields[at] = match._replace(column=FMEA[match.column.field.removesuffix("_after")])
    for column, heading in table.others.items():
        if heading_key(heading) in ("rating", "rank", "ranking", "score") and "model" not in table.columns:
            _assign_unnamed_rating(table, column)
        named = CLASS_HEADING.search(heading) and not heading.startswith(EXTRA)
        cells = table.sample(column) if named and "severity_class" not in table.columns else []
        if cells and all(_is_class(cell) and not as_text(cell).isdecimal() for cell in cells):
            table.fields[column] = Match(FMEA["severity_class"], EXACT, 0)


def _assign_unnamed_rating(table: Table, column: int) -> None:
    """Take a column headed just "Rating" as the rating of the one before, such as the effect's severity."""
    left = next(iter(matches(FMEA, table.headings.get(column - 1, ""))), None)
    field = left and _RATING_OF.get(left.column.field)
    if field and field not in table.columns and _fits(table, match := Match(FMEA[field], MENTIONED, 9), column):
        table.fields[column] = match


def _drop_computed(table: Table, document: Document) -> None:
    """Skip an availability beside the failure and repair data, since it is worked out from them."""
    columns = table.columns
    sources = [{columns.get(name) for name in names} for names in (("failure_rate", "mttf"), ("repair_rate", "mttr"))]
    for at in filter(None, map(columns.get, ("probability", "reliability"))):
        rows = [row.keys() for _, row in table.rows if at in row]
        is_computed = rows and all(row & source for row in rows for source in sources)
        if is_computed and "availab" in table.headings[at].lower() and not table.fields[at].is_mapped:
            del table.fields[at]
            table.ignored.add(at)
            document.warnings.append(
                f"{table.place(at)}: {shown(table.headings[at])} was skipped, since it follows from the failure and "
                "repair data beside it."
            )


def _check_unreadable_headings(table: Table, document: Document) -> None:
    """Add a fault for a column of numbers whose heading cannot be read.

    Numbers under an error such as #REF! may be a repair time, and to skip them would change the answer.
    """
    for column in table.others if table.sheet is not FMEA else ():
        heading = table.grid.rows.get(table.header, {}).get(column)
        if isinstance(heading, Unreadable) and table.sample(column) and table.mostly(column):
            message = f"the heading {heading.reason}; correct it, or map the column to ignore"
            document.faults.append(Fault(table.place(column), message))
            table.lacks_a_column = True


def _check_stray_cells(table: Table, document: Document) -> None:
    """Add a fault for each row that an unquoted comma has made too long.

    In a comma-separated file, an unquoted 0,5 is two cells, and so is "Wear, rust".
    """
    if table.grid.separator != ",":
        return
    last = max((column for column, heading in table.headings.items() if heading), default=0)
    measured = [at for at, match in table.fields.items() if match.column.kind in QUANTITIES]
    rated = [at for at, match in table.fields.items() if match.column.field in FACTORS]
    for number, row in table.rows:
        if max(row) <= last:
            continue
        if table.sheet is FMEA:
            if any(_is_shifted(row, at, max(row) - last) for at in rated):
                message = "the row has more cells than the header, and its ratings are out of place"
                place = table.grid.place(number, max(row))
                document.faults.append(Fault(place, f"{message}; put text with a comma in quotes"))
            continue
        split = any(
            as_text(row.get(at, "")).isdecimal() and as_text(row.get(at + 1, ""))[:1].isdecimal() for at in measured
        )
        if split:
            message = "the row has more cells than the header; put a number with a comma in quotes"
            document.faults.append(Fault(table.grid.place(number, max(row)), message))
            table.bad_rows.add(number)


def _is_shifted(row: Cells, column: int, by: int) -> bool:
    text = as_text(row.get(column, "-"))
    return text.lower() not in UNFILLED and as_rating(text) is None and as_rating(row.get(column + by)) is not None


def describe(table: Table, document: Document, others_become: str = "skipped") -> None:
    """Report each column that holds something, and warn of guesses and of skipped numbers or yes-or-no columns."""
    others = table.others
    for column, heading in table.headings.items():
        if next(table.cells(column), None) is None:
            continue
        place = table.place(column)
        if match := table.fields.get(column):
            document.report.append(Reading(place, heading, match.column.field, _unit(table, column), _note(match)))
            is_guess = match.how == MENTIONED or (match.how == MISSPELT and table.sheet is not FMEA)
            if is_guess and (match.column.kind != TEXT or match.column.field in table.sheet.needs):
                document.warnings.append(f"{place}: {shown(heading)} was read as {match.column.field}.")
        elif column in others:
            document.report.append(Reading(place, heading, others_become))
            cells = table.sample(column)
            is_flag = table.sheet is not COMPONENTS and all(as_text(cell).lower() in _FLAGS for cell in cells)
            if others_become == "skipped" and cells and (is_flag or table.mostly(column)) and not _counts_rows(cells):
                document.warnings.append(f"{place}: the column {shown(heading)} is not a known field, and was skipped.")
        else:
            document.report.append(Reading(place, heading, "skipped" if column in table.ignored else "units"))


def _counts_rows(cells: list[object]) -> bool:
    return len(cells) > 2 and all(as_text(cell) == str(number) for number, cell in enumerate(cells, 1))


def _unit(table: Table, column: int) -> str:
    if column in table.unit_columns:
        return f"in column {get_column_letter(table.unit_columns[column])}"
    match = table.fields[column]
    if match.unit or match.column.kind not in (RATE, DURATION):
        return match.unit
    own = [bool(re.search("[a-df-z/]", as_text(cell).lower())) for cell in table.cells(column)]
    if all(own):
        return "in each cell"
    return "the study's time unit, or the cell's own" if any(own) else "the study's time unit"


def _note(match: Match) -> str:
    guesses = {MISSPELT: "a near spelling", MENTIONED: "a partial match"}
    return "by the mapping" if match.is_mapped else guesses.get(match.how, "")
