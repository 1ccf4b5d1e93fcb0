"""Reads the Study sheet, whose settings stand in a column or in a row."""

from typing import Any

from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import Fault, shown
from tieset_schemas.formats.sheets.cells import Notation, as_text, read_cell
from tieset_schemas.formats.sheets.grid import Cells, Grid
from tieset_schemas.formats.sheets.headings import MISSPELT, Match, matches
from tieset_schemas.formats.sheets.layout import QUANTITIES, STUDY
from tieset_schemas.quantities import parse_unit

MOST_ROWS = 200


def read_settings(grid: Grid, document: Document, decimal_mark: str | None) -> None:
    """Add the settings on a sheet to the document.

    A setting's value stands to the right of its name or, where the names form a row, below it.
    """
    rows, notation = list(grid.rows.items())[:MOST_ROWS], Notation(decimal_mark)
    order: list[int] = []  # The columns of names, values and units, where a header gives them.
    document.places.setdefault(("mission_time",), grid.label)
    for index, (number, row) in enumerate(rows):
        named, words = _names(row), {as_text(cell).lower(): at for at, cell in row.items()}
        if "value" in words and len(row) > 1 and index < 5 and not order:
            order = [words[word] for word in ("setting", "value", "unit") if word in words and "setting" in words]
            continue
        if len(named) == len(row) > 1 and (len(row) > 2 or len(rows) == index + 2):
            for below, values in rows[index + 1 : index + 2]:
                for at in named.keys() & values.keys():
                    value = read_cell(values[at], named[at].column.kind, named[at].unit, notation)
                    _put(document, grid.place(below, at), row[at], named[at], value)
            return
        first, *rest = [at for at in order if at in row] or sorted(row)
        if order and rest[:1] != order[1:2]:
            continue
        if first in named and rest:
            match, beside = named[first], as_text(row[rest[1]]) if rest[1:] else ""
            match = match._replace(unit=beside) if match.column.kind in QUANTITIES and parse_unit(beside) else match
            value = read_cell(row[rest[0]], match.column.kind, match.unit, notation)
            _put(document, grid.place(number, rest[0]), row[first], match, value)
        elif rest:
            said = f"{shown(as_text(row[first]))} is not a setting, and was skipped."
            document.warnings.append(f"{grid.place(number, first)}: {said}")


def _names(row: Cells) -> dict[int, Match]:
    found = {at: matches(STUDY, cell) for at, cell in row.items() if isinstance(cell, str) and len(row) < 50}
    return {at: options[0] for at, options in found.items() if options and options[0].how <= MISSPELT}


def _put(document: Document, place: str, name: str, match: Match, value: Any) -> None:
    field = match.column.field
    path = ("environment", "initial") if field == "initial_environment" else (field,)
    holder = document.data.setdefault(path[0], {}) if path[1:] else document.data
    if path[-1] in holder:
        document.faults.append(Fault(place, f"{field} is already given in {document.places[path]}"))
    elif match.remark and match.column.kind in QUANTITIES:
        document.faults.append(Fault(place, f"{shown(match.remark)} is not a known unit for the {field}"))
    holder[path[-1]], document.places[path] = value, place
    document.report.append(Reading(place, name, field, match.unit))
