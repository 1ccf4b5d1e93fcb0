"""Reads a spreadsheet file as a study, or as a sheet of components."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import Fault, InvalidInput, shown, unknown
from tieset_schemas.limits import Limits
from tieset_schemas.quantities import parse_unit
from tieset_schemas.sheets import layout
from tieset_schemas.sheets.assembly import Assembly
from tieset_schemas.sheets.cells import Notation, as_text, read_cell
from tieset_schemas.sheets.corrections import correct_cells
from tieset_schemas.sheets.delimited import read_delimited
from tieset_schemas.sheets.grid import Grid
from tieset_schemas.sheets.headings import MISSPELT, matches, sheet_named
from tieset_schemas.sheets.mapping import IGNORE, ImportMapping
from tieset_schemas.sheets.ods import read_ods
from tieset_schemas.sheets.table import HEADER_WITHIN, Finder, Table
from tieset_schemas.sheets.xls import read_xls
from tieset_schemas.sheets.xlsx import read_xlsx
from tieset_schemas.study.components import FAILURE_FIELDS, REPAIR_FIELDS
from tieset_schemas.text import decode

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_grids(content: bytes, name: str, mapping: ImportMapping, limits: Limits, warnings: list[str]) -> list[Grid]:
    grids = _saved_grids(content, name, mapping, limits, warnings)
    correct_cells(grids, mapping.cells, limits, warnings)
    return grids


def _saved_grids(content: bytes, name: str, mapping: ImportMapping, limits: Limits, warnings: list[str]) -> list[Grid]:
    """The kind of file is told from its content, whatever its name says."""
    if not content.startswith((ZIP, OLE)):

        def is_heading(cell: str) -> bool:
            return cell.strip() in mapping.columns or any(
                matches(sheet, cell) for sheet in (layout.COMPONENTS, layout.FMEA)
            )

        return [read_delimited(decode(content, name, warnings, mapping.encoding), name, limits, is_heading)]
    if content.startswith(OLE) and "EncryptedPackage".encode("utf-16-le") in content:
        raise InvalidInput.at(name, "the workbook has a password; save a copy without one")
    try:
        if content.startswith(OLE):
            return read_xls(content, limits)
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > limits.unpacked_bytes:
            raise InvalidInput.at(name, f"unpacked, the workbook is over the limit of {limits.unpacked_bytes:,} bytes")
        return (
            read_ods(archive, limits)
            if "content.xml" in archive.namelist()
            else read_xlsx(content, archive, name, limits)
        )
    except (InvalidInput, MemoryError):
        raise
    except Exception as error:  # A damaged file makes these libraries raise nearly anything.
        cause = shown(f"{type(error).__name__}: {error}")
        raise InvalidInput.at(
            name, f"the file is damaged, or is not an xlsx, xlsm, xls or ods workbook: {cause}"
        ) from None


def read_study_sheets(content: bytes, name: str, mapping: ImportMapping, limits: Limits) -> Document:
    """Sheets are known by their names. Any other sheet is read if it is an FMEA worksheet."""
    document = Document({})
    grids = _with_roles(read_grids(content, name, mapping, limits, document.warnings), mapping, document)
    finder, tables = Finder(document, mapping), list[Table]()
    is_export = any(grid.name == "Versions" for grid, _ in grids)
    for grid, sheet in grids:
        if sheet is layout.STUDY:
            _settings(grid, document)
        elif (
            found := [] if sheet is None and is_export else finder.tables(grid, sheet or layout.FMEA, 1 if sheet else 3)
        ) or (sheet is None and not is_export and len(grids) == 1 and (found := finder.tables(grid, layout.FMEA, 2))):
            tables += found
        elif sheet:
            wanted = " and ".join(shown(column.heading) for column in sheet.columns if column.field in sheet.needs)
            document.faults.append(
                Fault(
                    grid.label,
                    f"no header was found in the first {HEADER_WITHIN} rows; it needs {wanted or 'known headings'}",
                )
            )
        else:
            document.report.append(Reading(grid.label, "", "skipped", note="not a sheet of a study"))
    _assemble(document, finder, tables)
    if not document.data.get("models"):
        hint = (
            "give component data with --components, beside a study"
            if len(grids) == 1
            else "it needs a sheet such as Blocks, Gates or Links"
        )
        raise InvalidInput(
            [*document.faults, Fault(name, f'no model was found: {hint}, or a worksheet with a "Failure mode" column')]
        )
    _forgive_case(document)
    return document


def read_component_sheets(content: bytes, name: str, mapping: ImportMapping, limits: Limits) -> Document:
    """The sheets named Components or, with none, every sheet that has a column of ids and one of data."""
    document = Document({"components": {}})
    grids = _with_roles(read_grids(content, name, mapping, limits, document.warnings), mapping, document)
    finder, tables = Finder(document, mapping), list[Table]()
    named = any(sheet is layout.COMPONENTS for _, sheet in grids)
    for grid, sheet in grids:
        if sheet is layout.STUDY:
            _settings(grid, document)
            continue
        wanted = sheet in (layout.COMPONENTS, layout.ENVIRONMENT_RATES) or (sheet is None and not named)
        found = finder.tables(grid, sheet or layout.COMPONENTS, 2) if wanted else []
        found = [
            t
            for t in found
            if any(m.column.field.split(".")[0] in (*FAILURE_FIELDS, *REPAIR_FIELDS) for m in t.fields.values())
        ]
        tables += found
        if not found:
            document.report.append(Reading(grid.label, "", "skipped", note="no component data"))
    if not tables:
        message = (
            'no component data was found: it needs a heading such as "ID" or "Tag", and one such as "Failure rate", '
            '"MTBF" or "Probability"; a mapping can name them'
        )
        raise InvalidInput([*document.faults, Fault(name, message)])
    _assemble(document, finder, tables)
    document.data = {key: document.data[key] for key in ("time_unit", "components") if key in document.data}
    return document


def _with_roles(
    grids: list[Grid], mapping: ImportMapping, document: Document
) -> list[tuple[Grid, layout.Sheet | None]]:
    for name, role in mapping.sheets.items():
        if name not in (names := [grid.name for grid in grids]):
            document.faults.append(Fault("mapping.sheets", unknown(name, names, "sheet")))
        elif role.lower() != IGNORE and not sheet_named(role):
            document.faults.append(
                Fault("mapping.sheets", unknown(role, [s.name for s in layout.SHEETS], "kind of sheet"))
            )
    roles = []
    for grid in grids:
        role = mapping.sheets.get(grid.name, "" if grid.separator else grid.name)
        if role.lower() == IGNORE or not grid.rows:
            document.report.append(Reading(grid.label, "", "skipped", note="by the mapping" if grid.rows else "empty"))
        else:
            roles.append((grid, sheet_named(role) if role else None))
    return roles


def _assemble(document: Document, finder: Finder, tables: list[Table]) -> None:
    assembly = Assembly(document, finder)
    for table in sorted(tables, key=lambda table: layout.SHEETS.index(table.sheet)):
        assembly.add(table)
    for key in sorted(finder.unused_keys):
        document.faults.append(Fault("mapping.columns", f"no column is headed {shown(key)}"))


def _settings(grid: Grid, document: Document) -> None:
    """A setting's value stands to the right of its name or, where the names form a row, below it."""
    for number, row in grid.rows.items():
        named = {
            at: found[0] for at, cell in row.items() if isinstance(cell, str) and (found := matches(layout.STUDY, cell))
        }
        named = {at: match for at, match in named.items() if match.how <= MISSPELT}
        across = len(named) > 1 and len(named) == len(row) and (len(row) > 2 or len(grid.rows) == 2)
        if not across:
            named = {at: match for at, match in named.items() if at == min(row)}
        for at, match in named.items():
            rest = [column for column in row if column > at]
            where = (number + 1, at) if across else (number, rest[0] if rest else at + 1)
            if (cell := grid.rows.get(where[0], {}).get(where[1])) is None:
                continue
            unit = (
                as_text(row[rest[1]])
                if not across and len(rest) > 1 and parse_unit(as_text(row[rest[1]]))
                else match.unit
            )
            field, value = match.column.field, read_cell(cell, match.column.kind, unit, Notation())
            path = ("environment", "initial") if field == "initial_environment" else (field,)
            if path in document.places:
                document.faults.append(
                    Fault(grid.place(*where), f"{field} is already given in {document.places[path]}")
                )
            (document.data.setdefault(path[0], {}) if path[1:] else document.data)[path[-1]] = value
            document.places[path] = grid.place(*where)
            document.report.append(Reading(grid.place(*where), row[at], field, unit))
        if across:
            return
        if not named and len(row) > 1 and number != next(iter(grid.rows)):
            document.warnings.append(
                f"{grid.place(number, min(row))}: {shown(as_text(row[min(row)]))} is not a setting, and was skipped."
            )
    document.places.setdefault(("mission_time",), grid.label)


def _forgive_case(document: Document) -> None:
    """A name that differs only in letter case from exactly one defined name means that one."""
    data = document.data
    for model in data["models"].values():
        defined = {*data.get("components", ()), *data["models"], *model.get("gates", ()), *model.get("blocks", ())}
        spellings: dict[str, str | None] = {}
        for holder, key in _references(model):
            if isinstance(name := holder[key], str) and name not in defined:
                for other in () if spellings else defined:
                    spellings[other.casefold()] = None if other.casefold() in spellings else other
                if meant := spellings.get(name.casefold()):
                    holder[key] = meant
                    document.report.append(Reading("", name, meant, note="letter case differs"))


def _references(model: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    gates = [*model.get("gates", {}).values(), *model.get("blocks", {}).values()]
    for names in (*(gate.get("inputs") for gate in gates), *model.get("sets", ())):
        yield from ((names, index) for index in range(len(names) if isinstance(names, list) else 0))
    holders = [
        (model, "top"),
        *((gate, "switch") for gate in gates),
        *((link, "component") for link in model.get("links", ())),
    ]
    yield from ((holder, key) for holder, key in holders if key in holder)
