"""How a spreadsheet was read, laid out for its owner to correct; and the mapping that their corrections make."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Document, Reading, Unreadable
from tieset_schemas.faults import Fault, InvalidInput
from tieset_schemas.files.contract import File
from tieset_schemas.files.kinds import SHEETS
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.cells import as_text
from tieset_schemas.formats.sheets.corrections import cell_at
from tieset_schemas.formats.sheets.grid import NO_STORED_VALUE, Grid
from tieset_schemas.formats.sheets.mapping import IGNORE, NO_MAPPING, load_mapping
from tieset_schemas.formats.sheets.model_sheets import sheet_named, workbook_layout
from tieset_schemas.formats.sheets.reader import read_grids
from tieset_schemas.formats.sheets.table import HEADER_WITHIN
from tieset_schemas.limits import Limits
from tieset_schemas.quantities import HOURS, TIME_WORDS, parse_unit
from tieset_server.web.forms import units
from tieset_service.records import Data

MOST_SHEETS, MOST_COLUMNS, MOST_EXCERPTS, SAMPLES, AROUND = 60, 100, 30, 3, 3
SETTINGS = ("header_row", "decimal_mark", "encoding")
_WITH_ANY_UNIT = ("uncertainty.standard_deviation", "uncertainty.low", "uncertainty.high", "at_most", "at_least")


def _measured_kinds() -> dict[str, str]:
    """Return the kind of each column whose cells may have a unit."""
    with_unit = (*_WITH_ANY_UNIT, "factors", "detection", "detection_after")
    columns = (column for sheet in workbook_layout().sheets for column in sheet.columns)
    return {one.field: one.kind for one in columns if one.kind in layout.QUANTITIES or one.field in with_unit}


def reviewed(
    file: File | None,
    mapping: Data,
    report: Sequence[Reading],
    faults: Sequence[Fault],
    usual: layout.Sheet,
    limits: Limits,
) -> Data:
    """Return how a file was read, with its faults, for the review page.

    ``file`` is the one that the mapping is for. A sheet with an unknown name is taken for the ``usual`` kind.
    """
    grids = grids_of(file, mapping, limits)
    lines: dict[str, list[tuple[int, int, Reading]]] = {grid.label: [] for grid in grids}
    for line in report:
        if cell := cell_at(line.place, grids):
            lines[cell[0].label].append((*cell[1:], line))
    sheets = [_sheet(grid, lines[grid.label], mapping, usual) for grid in grids[:MOST_SHEETS]]
    listed = {column["place"] for sheet in sheets for column in sheet["columns"]}
    headers = {sheet["label"]: sheet["header"] for sheet in sheets}
    found: dict[str, Data] = {}
    for fault in faults:
        if fault.place not in found:
            cell = cell_at(fault.place, grids) if len(found) < MOST_EXCERPTS else None
            excerpt = cell and _excerpt(*cell, headers.get(cell[0].label, 0))
            found[fault.place] = {"place": fault.place, "messages": [], "excerpt": excerpt}
        found[fault.place]["messages"].append(fault.message)
    return {
        "faults": list(found.values()),
        "sheets": sheets,
        "kinds": [sheet.name for sheet in workbook_layout().sheets],
        "notes": [line._asdict() for line in report if line.place not in listed][:200],
    }


def grids_of(file: File | None, mapping: Data, limits: Limits) -> list[Grid]:
    """Return a spreadsheet's cells. A mapping that is at fault is ignored, so that the form can correct it."""
    for given in (mapping, None):
        try:
            if file and installed_formats().for_file(file, limits).format.name == SHEETS:
                grids = read_grids(file.content, file.name, load_mapping(given) if given else NO_MAPPING, limits, [])
                return [grid for grid in grids if grid.rows]
        except InvalidInput:
            continue
    return []


def _text(cell: Any) -> str:
    if isinstance(cell, Unreadable):
        return "(formula)" if cell is NO_STORED_VALUE else cell.reason.removeprefix("is the error ")
    return "" if cell is None else as_text(cell)


def _sheet(grid: Grid, lines: list[tuple[int, int, Reading]], mapping: Data, usual: layout.Sheet) -> Data:
    told = mapping.get("sheets", {}).get(grid.name, "")
    named = sheet_named(told or grid.name) if told or not grid.separator else None
    header = min((row for row, _, _ in lines), default=0) or _likely_header(grid, mapping)
    read = {column: line for row, column, line in lines if row == header}
    kinds = (named or usual, layout.COMPONENTS, layout.FMEA)  # The reader also knows these by their headings.
    kind = max(kinds, key=lambda kind: sum(kind.column(line.read_as) is not None for line in read.values()))
    is_table = told != IGNORE and kind is not layout.STUDY
    below = [row for number, row in islice(grid.rows.items(), 200) if number > header]
    columns, positions = [], sorted({*grid.rows.get(header, ()), *read}) if is_table else []
    for at in positions[:MOST_COLUMNS]:
        line = read.get(at) or Reading(grid.place(header, at), _text(grid.rows[header][at]), "")
        key = f"{grid.name}!{get_column_letter(at)}"
        field, _, unit = mapping.get("columns", {}).get(key, "").removesuffix("]").partition(" [")
        samples = [_text(row[at])[:40] for row in islice((row for row in below if at in row), SAMPLES)]
        known = kind.column(line.read_as)
        columns.append(
            line._asdict()
            | {"key": key, "letters": get_column_letter(at), "samples": samples, "field": field, "told_unit": unit}
            | {"meaning": known.heading if known else line.read_as, "known": known is not None}
            | {"measured": not known or known.kind in layout.QUANTITIES}
        )
    return {
        "name": grid.name,
        "label": grid.label,
        "told": told,
        "kind": kind.name if (named or lines) and told != IGNORE else None,
        "header": header,
        "rows": sum(number > header for number in grid.rows) if is_table else len(grid.rows),
        "fields": [(column.field, column.heading) for column in kind.columns],
        "columns": columns,
        "doubtful": any(column["samples"] and (column["note"] or not column["known"]) for column in columns),
    }


def _likely_header(grid: Grid, mapping: Data) -> int:
    """Return the row to show as the header if the reader found none: the one named, or that with the most text."""
    if (told := str(mapping.get("header_row"))).isdecimal() and len(told) < 9 and int(told) in grid.rows:
        return int(told)
    return max(
        islice(grid.rows, HEADER_WITHIN), key=lambda row: sum(isinstance(c, str) for c in grid.rows[row].values())
    )


def _excerpt(grid: Grid, row: int, column: int, header: int) -> Data:
    """Return a cell among its neighbours, with the headings, and the first columns since they name the row."""
    used = sorted({*grid.rows.get(row, ()), column})
    near = used.index(column)
    columns = sorted({*used[:2], *used[max(near - 1, 0) : near + AROUND - 1]})
    numbers = sorted(
        {row, *(number for number in (header, row - 1) if number in grid.rows and header <= number <= row)}
    )
    return {
        "letters": [*map(get_column_letter, columns)],
        "rows": [(number, [_text(grid.rows.get(number, {}).get(at))[:60] for at in columns]) for number in numbers],
        "row": row,
        "column": columns.index(column),
        "header": header,
        "value": _text(grid.rows.get(row, {}).get(column)),
    }


def time_unit_of(document: Document) -> str:
    """Return the unit of a document's bare numbers, even if it has faults."""
    given = document.data.get("time_unit") if isinstance(document.data, dict) else None
    unit = TIME_WORDS.get(str(given).strip().lower(), "h")
    return unit if unit in HOURS else "h"


def add_units(review: Data, report: Sequence[Reading], time_unit: str) -> None:
    """Give each cell at fault the unit of a bare number typed over it: its ``own_unit``, or else its column's."""
    kinds = _measured_kinds()
    for fault in review["faults"]:
        if (cell := fault["excerpt"]) and (line := _column_of(fault["place"], report)) and line.read_as in kinds:
            kind, own = kinds[line.read_as], _unit_in(cell["value"])
            if unit := parse_unit(own):
                is_refused = any("has the unit of" in message for message in fault["messages"])
                own = "" if is_refused or (kind in layout.QUANTITIES and unit.kind != kind) else own
            is_stated = parse_unit(line.unit) or line.unit.startswith("in column")
            if line.read_as.startswith("uncertainty.") and kind not in layout.QUANTITIES:
                usual = f"{time_unit}, if it is a time or rate"
            else:
                usual = (
                    line.unit.replace("in column", "as in column") if is_stated else units.usual_unit(kind, time_unit)
                )
            cell |= {"own_unit": own, "unit": own or usual}


def _column_of(place: str, report: Sequence[Reading]) -> Reading | None:
    """Return how a cell's column was read, from the nearest heading above it."""
    column = place.rstrip("0123456789")
    rows = {line.place.removeprefix(column): line for line in report if line.read_as != "skipped"}
    above = [int(row) for row in rows if row.isdecimal() and int(row) <= int(place.removeprefix(column))]
    return rows[str(max(above))] if above else None


def _unit_in(text: str) -> str:
    """Return the unit at the end of a cell, even if its number cannot be read.

    >>> _unit_in("-3 per year"), _unit_in("1O FIT"), _unit_in("150%"), _unit_in("n/a"), _unit_in("2,5e")
    ('per year', 'FIT', '%', '', '')
    """
    if unit := units.apart(text)[1]:
        return unit
    endings = (text[found.start() :].strip() for found in re.finditer(r" |%|(?<=\d)[^\d.,]", text[:100]))
    return next((ending for ending in endings if parse_unit(ending)), "")


def corrected(mapping: Data, review: Data, form: Mapping[str, str]) -> Data:
    """Return the mapping as the form now has it. Corrections of cells add to the earlier ones."""
    sheets, columns = {}, {}
    cells = {place: text for place, text in mapping.get("cells", {}).items() if f"undo:{place}" not in form}
    for at, sheet in enumerate(review["sheets"]):
        if told := form.get(f"sheet:{at}", ""):
            sheets[sheet["name"]] = told
        for column in sheet["columns"] if told != IGNORE else ():
            unit = form.get(f"unit:{at}:{column['letters']}", "").strip()
            as_read = column["read_as"] if unit and column["known"] else ""
            if field := form.get(f"field:{at}:{column['letters']}") or as_read:
                columns[column["key"]] = f"{field} [{unit}]" if unit and field != IGNORE else field
    for at, fault in enumerate(review["faults"]):
        text = form.get(f"cell:{at}")
        if fault["excerpt"] and text is not None and text.replace("\r\n", "\n").strip() != fault["excerpt"]["value"]:
            cells[fault["place"]] = units.joined(text.strip(), fault["excerpt"].get("own_unit", ""))
    settings = {name: form.get(name, "").strip() for name in SETTINGS}
    return {
        name: value
        for name, value in ({"sheets": sheets, "columns": columns, "cells": cells} | settings).items()
        if value
    }
