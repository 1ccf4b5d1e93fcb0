"""Columns whose headings are not known, but whose place or cells show what they are."""

import math
from itertools import combinations, islice

from tieset_schemas.formats.sheets.cells import as_rating
from tieset_schemas.formats.sheets.grid import Grid
from tieset_schemas.formats.sheets.headings import EXACT, MENTIONED, Match, heading_key, match_by_symbol, matches
from tieset_schemas.formats.sheets.layout import COMMON_CAUSE, FACTORS, FMEA, GATES, LINKS, QUANTITIES, STUDY, Sheet
from tieset_schemas.formats.sheets.model_sheets import workbook_layout
from tieset_schemas.formats.sheets.table import HEADER_WITHIN, Table
from tieset_schemas.study.laws import PLAIN_LAWS, laws, path_of

MOST_TRIED = 12  # Columns of numbers, for a product.
# Of the German and French names, which are too short to be trusted alone.
_INITIALS = {"b": "severity", "g": "severity", "a": "occurrence", "f": "occurrence", "e": "detection", "n": "detection"}
_DISTINCTIVE = {
    COMMON_CAUSE.name: [{"group", "members"}],
    GATES: [{"id", "type", "inputs"}],
    LINKS: [{"from", "to", "component"}],
    STUDY.name: [{"time_unit"}, {"mission_time"}],
}
_DESCRIPTIONS = ("description", "scenario", "event", "threat", "concern", "finding")


def naming_column(grid: Grid, sheet: Sheet) -> int | None:
    """Return the column that names the rows, in a table with no heading for that.

    Beside two ratings it is a description. Beside component data it is the first column.
    """
    for row in islice(grid.rows.values(), HEADER_WITHIN):
        texts = {at: cell for at, cell in islice(row.items(), 100) if isinstance(cell, str)}
        grid.budget.spend(headings=len(texts))
        known = {at: found[0] for at, text in texts.items() if (found := matches(sheet, text))}
        sure = {at: match.column for at, match in known.items() if match.how != MENTIONED}
        if sheet is FMEA and sum(column.field in FACTORS for column in {*sure.values()}) > 1:
            return next((at for at, text in texts.items() if heading_key(text).endswith(_DESCRIPTIONS)), None)
        data = [at for at, column in sure.items() if column.kind in QUANTITIES]
        if sheet is not FMEA and data and min(texts) < min(data) and not texts[min(texts)].endswith(":"):
            return min(texts)
    return None


def resembled_sheet(grid: Grid) -> Sheet | None:
    """Return the sheet of a study that this one would be, under the right name."""
    rows = [[*islice(row.values(), 50)] for row in islice(grid.rows.values(), 20)]
    grid.budget.spend(headings=sum(map(len, rows)))
    known = [(sheet, telling) for name, telling in _DISTINCTIVE.items() if (sheet := workbook_layout().named(name))]
    for row in rows:
        for sheet, telling in known:
            texts = (cell for cell in row if isinstance(cell, str) and len(cell) < 40)
            fields = {match.column.field for text in texts for match in matches(sheet, text)[:1] if match.how == EXACT}
            if len(row) > 1 and any(fields >= wanted for wanted in telling):
                return sheet
    return None


def follow_wide_headings(table: Table) -> None:
    """Copy a rating's heading to the next column, if that has no heading and holds the numbers.

    One heading may stand over a rating's word and its number, or be merged over the number and a blank.
    """
    spans = table.grid.spans.get(table.header, {})
    for at, heading in list(table.headings.items()):
        if table.headings.get(at + 1) != "" or not any(m.column.field in FACTORS for m in matches(FMEA, heading)[:1]):
            continue
        words, numbers = table.sample(at), table.sample(at + 1)
        is_wide = bool(words) or spans.get(at, (0, 0))[1] > at
        if is_wide and numbers and not any(map(as_rating, words)) and all(as_rating(n) is not None for n in numbers):
            table.headings[at + 1] = heading


def assign_ratings_by_rpn(table: Table) -> None:
    """Take columns as the missing ratings if only they, with the known ones, multiply to each typed RPN."""
    columns = table.columns
    missing = [name for name in FACTORS if name not in columns]
    if not missing or "rpn" not in columns or "model" in columns:
        return
    known = [columns[name] for name in FACTORS if name in columns]
    numeric = [at for at in table.others if table.sample(at) and table.mostly(at)][:MOST_TRIED]
    fitting = [chosen for chosen in combinations(numeric, len(missing)) if _gives_rpn(table, known, chosen)]
    if len(fitting) != 1:
        return
    names = missing if len(missing) == 1 else [_INITIALS.get(heading_key(table.headings[at]), "") for at in fitting[0]]
    if sorted(names) == sorted(missing):
        table.fields |= {at: Match(FMEA[name], MENTIONED, 9) for at, name in zip(fitting[0], names, strict=True)}


def _gives_rpn(table: Table, known: list[int], chosen: tuple[int, ...]) -> bool:
    """Return whether some columns multiply to each typed RPN. One of nearly all ones does not count."""
    places = (table.columns["rpn"], *chosen, *known)
    rows = ([as_rating(row.get(at)) for at in places] for _, row in table.rows[:200])
    numbers = ([cell for cell in row if isinstance(cell, int | float)] for row in rows)
    whole = [row for row in numbers if len(row) == len(places) and row[0]]
    telling = sum(row[1] > 1 for row in whole) > 1
    return telling and all(typed == math.prod(ratings) and max(ratings) <= 10 for typed, *ratings in whole)


def assign_law_symbols(table: Table) -> None:
    """Take a law's symbol as its field, but only beside another of its fields.

    Alone, β is more likely a common cause's.
    """
    for law in (law for law in laws().values() if law.name not in PLAIN_LAWS):
        paths = {field.name: path_of(law, field.name) for field in law.fields}
        for name in law.symbols:
            for at, heading in table.others.items():
                is_lacking = paths[name] not in table.columns and not table.columns.keys().isdisjoint(paths.values())
                if is_lacking and (match := match_by_symbol(table.sheet[paths[name]], heading)):
                    table.fields[at] = match
