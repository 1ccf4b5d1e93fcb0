"""Reads a spreadsheet file as a study, or as a sheet of components."""

from collections.abc import Collection
from dataclasses import replace

from openpyxl.utils import get_column_letter

from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import Fault, InvalidInput, shown, unknown
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.assembly import Assembly
from tieset_schemas.formats.sheets.cells import as_text
from tieset_schemas.formats.sheets.columns import assign_columns
from tieset_schemas.formats.sheets.corrections import correct_cells
from tieset_schemas.formats.sheets.evidence import naming_column, resembled_sheet
from tieset_schemas.formats.sheets.files import grids_in
from tieset_schemas.formats.sheets.grid import Budget, Grid
from tieset_schemas.formats.sheets.headings import MENTIONED, Match, matches
from tieset_schemas.formats.sheets.kept_grids import kept_or_parsed
from tieset_schemas.formats.sheets.layout import COMPONENTS, FMEA, Sheet
from tieset_schemas.formats.sheets.letter_case import correct_letter_case
from tieset_schemas.formats.sheets.locate import Locator
from tieset_schemas.formats.sheets.mapping import IGNORE, ImportMapping
from tieset_schemas.formats.sheets.model_sheets import sheet_named, workbook_layout
from tieset_schemas.formats.sheets.settings import read_settings
from tieset_schemas.formats.sheets.table import HEADER_WITHIN, Table
from tieset_schemas.limits import Limits
from tieset_schemas.study.components import REPAIR_FIELDS
from tieset_schemas.study.laws import failure_fields

MOST_READINGS = 1000
# A workbook with all of these sheets is an export, whose other sheets hold results.
EXPORT_MARKS = {"Summary", "Study", "Versions"}


def read_grids(content: bytes, name: str, mapping: ImportMapping, limits: Limits, warnings: list[str]) -> list[Grid]:
    """Return the file's sheets, with the mapping's corrections."""

    def is_heading(cell: str) -> bool:
        return cell.strip() in mapping.columns or any(matches(sheet, cell) for sheet in (COMPONENTS, FMEA))

    def parse(notes: list[str]) -> list[Grid]:
        grids = grids_in(content, Budget(name, limits), mapping.encoding, is_heading, notes)
        correct_cells(grids, mapping.cells, notes)
        return grids

    return kept_or_parsed((content, name, repr(mapping), limits), parse, warnings)


class _Workbook:
    """A file's sheets, each with the kind of table that its name or the mapping gives it."""

    def __init__(self, content: bytes, name: str, mapping: ImportMapping, limits: Limits) -> None:
        self.document, self.mapping = Document({}), mapping
        grids = read_grids(content, name, mapping, limits, self.document.warnings)
        self._check_mapping([grid.name for grid in grids])
        self.is_export = {grid.name for grid in grids} >= EXPORT_MARKS
        self.sheets: list[tuple[Grid, Sheet | None]] = []
        for grid in grids:
            role = mapping.sheets.get(grid.name, "" if grid.separator else grid.name)
            sheet = sheet_named(role) if role else None
            if role.lower() == IGNORE or not grid.rows:
                self.skip(grid, "by the mapping" if grid.rows else "empty")
            elif sheet is None and (grid.hidden or self.is_export):
                self.skip(grid, "results of an earlier run" if self.is_export else "hidden")
            elif sheet is layout.STUDY and not Locator(grid, FMEA, mapping, Document({})).tables(3):
                read_settings(grid, self.document, mapping.decimal_mark)
            else:
                self.sheets.append((grid, None if sheet is layout.STUDY else sheet))

    def _check_mapping(self, names: list[str]) -> None:
        for name, role in self.mapping.sheets.items():
            if name not in names:
                self.document.faults.append(Fault("mapping.sheets", unknown(name, names, "sheet")))
            elif role.lower() != IGNORE and not sheet_named(role):
                kinds = [sheet.name for sheet in workbook_layout().sheets]
                self.document.faults.append(Fault("mapping.sheets", unknown(role, kinds, "kind of sheet")))

    def has(self, sheet: Sheet) -> bool:
        """Return whether the file has a sheet of this kind."""
        return any(role is sheet for _, role in self.sheets)

    def skip(self, grid: Grid, note: str) -> None:
        """Report that a sheet is not read, and why."""
        self.document.report.append(Reading(grid.label, "", "skipped", note=note))

    def tables(self, grid: Grid, sheet: Sheet, least: int, needs_data: bool = False) -> list[Table]:
        """Return the tables of one kind on a sheet, each with at least ``least`` known headings."""
        return self._tables(grid, sheet, least, needs_data, self.mapping)

    def unnamed_tables(self, grid: Grid, sheet: Sheet) -> list[Table]:
        """Return the tables that have no known heading over their ids or failure modes, as a last resort."""
        column, (field,) = naming_column(grid, sheet), sheet.needs
        if column is None:
            return []
        mapping = replace(
            self.mapping, columns={f"{grid.name}!{get_column_letter(column)}": field, **self.mapping.columns}
        )
        found = self._tables(grid, sheet, 3 if sheet is FMEA else 2, sheet is COMPONENTS, mapping)
        if any(self.mapping.key_for(grid, column, table.headings.get(column, "")) for table in found):
            return []
        for table in found:
            table.fields[table.columns[field]] = Match(sheet[field], MENTIONED, 9)
        return found

    def _tables(self, grid: Grid, sheet: Sheet, least: int, needs_data: bool, mapping: ImportMapping) -> list[Table]:
        """Return the tables that a mapping finds. Faults and warnings are kept only if there is one."""
        trial = Document({})
        # In a bare worksheet, "Model" is a make of equipment.
        without = ("model",) if sheet is FMEA and not self.has(workbook_layout().models) else ()
        found = Locator(grid, sheet, mapping, trial).tables(least)
        for table in found:
            assign_columns(table, mapping, trial, without)
        found = [table for table in found if _has_data(table) or not needs_data]
        found = [table for table in found if table.columns.keys() >= {*sheet.needs}]
        if found:
            self.document.faults += trial.faults
            self.document.warnings += trial.warnings
            self.document.report += trial.report
        return found

    def assemble(self, tables: list[Table], unread: Collection[Sheet] = ()) -> Document:
        """Return the document in some tables. ``unread`` are the kinds of sheet that could not be read."""
        document, assembly = self.document, Assembly(self.document)
        for sheet in workbook_layout().sheets:
            for table in (table for table in tables if table.sheet is sheet):
                assembly.add(table)
            if sheet in unread:
                assembly.note_gap(sheet)
        used = {self.mapping.key_for(t.grid, at, heading) for t in tables for at, heading in t.headings.items()}
        for key in self.mapping.columns:
            if key not in used:
                document.faults.append(Fault("mapping.columns", f"no column is headed {shown(key)}"))
        return document


def read_study_sheets(content: bytes, name: str, mapping: ImportMapping, limits: Limits) -> Document:
    """Return the study in a spreadsheet file.

    Sheets are known by their names. Any other sheet is read if it is an FMEA worksheet or the components.
    """
    book, tables, headless = _Workbook(content, name, mapping, limits), list[Table](), list[tuple[Grid, Sheet]]()
    has_logic = any(map(book.has, workbook_layout().parts.keys() - {FMEA}))
    for grid, sheet in book.sheets:
        found = book.tables(grid, sheet, 1) if sheet else []
        if not any(table.fields for table in found):
            found = book.tables(grid, FMEA, 2 if len(book.sheets) == 1 else 3)
        if not (found or sheet) and has_logic and not book.has(COMPONENTS):
            found = book.tables(grid, COMPONENTS, 2, needs_data=True)
        if not found and has_logic and sheet is COMPONENTS:
            found = book.unnamed_tables(grid, COMPONENTS)
        if not found and (sheet is FMEA or (sheet is None and len(book.sheets) == 1)):
            found = book.unnamed_tables(grid, FMEA)
        tables += found
        if sheet and not found:
            headless.append((grid, sheet))
        elif not found:
            book.skip(grid, "not a sheet of a study")
            if has_logic and (meant := resembled_sheet(grid)):
                advice = f"If it is part of the study, give it a name such as {meant.name}"
                book.document.warnings.append(f"{grid.label}: this sheet was skipped. {advice}.")
    is_bare = {table.sheet for table in tables} - {COMPONENTS} == {FMEA}
    for table in [table for table in tables if is_bare and table.sheet is COMPONENTS and not _has_data(table)]:
        tables.remove(table)  # A parts list.
        book.skip(table.grid, "no component data")
    unread = set[Sheet]()
    for grid, sheet in headless:
        if is_bare and sheet is not FMEA and grid.name not in mapping.sheets:
            book.skip(grid, "not a sheet of a study")
        else:
            wanted = " and ".join(shown(sheet[field].heading) for field in sheet.needs) or "known headings"
            message = f"no header was found in the first {HEADER_WITHIN} rows; it needs {wanted}"
            book.document.faults.append(Fault(grid.label, message))
            unread.add(sheet)
    document = book.assemble(_without_summaries(tables, book.document), unread)
    if not document.data.get("models") and ("models",) in document.gaps:
        raise InvalidInput(document.faults)
    if not document.data.get("models"):
        raise InvalidInput([*document.faults, Fault(name, _no_model(tables))])
    correct_letter_case(document)
    return _with_short_report(document)


def _no_model(tables: list[Table]) -> str:
    if any(table.sheet is FMEA for table in tables):
        return "the worksheet has a header, but no row with a failure mode"
    return (
        'no model was found. A worksheet needs a "Failure mode" column, which a mapping can name. A study needs a '
        "sheet named Blocks, Gates, Links or the like. Component data alone goes beside a study, or into a library"
    )


def read_component_sheets(content: bytes, name: str, mapping: ImportMapping, limits: Limits) -> Document:
    """Return the component data in a spreadsheet file.

    It is on the sheets named Components or, with none, on every sheet that has a column of ids and one of data.
    """
    book, tables = _Workbook(content, name, mapping, limits), list[Table]()
    is_named = any(sheet is COMPONENTS and grid.name.lower().startswith("component") for grid, sheet in book.sheets)
    for grid, sheet in book.sheets:
        kind = layout.ENVIRONMENT_RATES if sheet is layout.ENVIRONMENT_RATES else COMPONENTS
        is_wanted = sheet is kind or not (is_named or sheet in workbook_layout().parts) or len(book.sheets) == 1
        found = book.tables(grid, kind, 2, needs_data=True) if is_wanted else []
        if not found and (sheet is COMPONENTS or len(book.sheets) == 1):
            found = book.unnamed_tables(grid, COMPONENTS)
        tables += found
        if not found:
            book.skip(grid, "no component data")
    if not tables:
        message = (
            'no component data was found: it needs a heading such as "ID" or "Tag", and one such as "Failure rate", '
            '"MTBF" or "Probability"; a mapping can name them'
        )
        raise InvalidInput([*book.document.faults, Fault(name, message)])
    document = book.assemble(tables)
    if not document.data.get("components") and document.gaps:
        raise InvalidInput(document.faults)
    if not document.data.get("components"):
        raise InvalidInput([*document.faults, Fault(name, "the sheet has a header, but no row with data")])
    document.data = {key: document.data[key] for key in ("time_unit", "components") if key in document.data}
    return _with_short_report(document)


def _has_data(table: Table) -> bool:
    return any(field.split(".")[0] in (*failure_fields(), *REPAIR_FIELDS) for field in table.columns)


def _without_summaries(tables: list[Table], document: Document) -> list[Table]:
    """Return the tables, less any Pareto or top ten that repeats the worksheet's failure modes in fewer columns."""
    worksheets = [table for table in tables if table.sheet is FMEA and "model" not in table.columns]
    if len(worksheets) < 2:
        return tables
    modes = {table: set(map(as_text, table.cells(table.columns["failure_mode"]))) for table in worksheets}
    widest = max(len(table.headings) for table in worksheets)
    known = {mode for table in worksheets if len(table.headings) == widest for mode in modes[table]}
    summaries = [table for table in worksheets if len(table.headings) < widest and set() < modes[table] <= known]
    for table in summaries:
        place = table.place(min(table.headings))
        document.report.append(Reading(place, "", "skipped", note="it repeats the worksheet's failure modes"))
        document.warnings.append(f"{place}: this table only repeats failure modes of a wider one, and was skipped.")
    return [table for table in tables if table not in summaries]


def _with_short_report(document: Document) -> Document:
    if (extra := len(document.report) - MOST_READINGS) > 0:
        document.report[MOST_READINGS:] = [Reading("", "", "", note=f"and {extra:,} more lines")]
    return document
