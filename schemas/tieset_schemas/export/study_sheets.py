"""Writes a valid study document as the sheets that the reader turns back into it."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from tieset.contracts.fields import nested_fields
from tieset.contracts.model_registry import model_types
from tieset.model.models import FIRST_TYPES
from tieset_schemas.export.book import LONGEST_CELL, Book
from tieset_schemas.export.looks import GREY
from tieset_schemas.faults import shown
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.assembly import TOP_LEVEL, single_column
from tieset_schemas.formats.sheets.cells import BLANKS, NONE, written
from tieset_schemas.formats.sheets.model_sheets import workbook_layout
from tieset_schemas.formats.sheets.worksheet import OF_THE_EFFECT, OF_THE_ITEM, own_heading
from tieset_schemas.study.model_schemas import declaration_of, type_name, why_unavailable

Data = dict[str, Any]
# For each sheet, the fields of its rows that other sheets or rows hold.
_ELSEWHERE = {
    layout.STUDY: {str(path[0]) for path, _ in TOP_LEVEL.values()},
    layout.COMPONENTS: {"in_environment"},
    layout.EVENTS: {"branches"},
    layout.FMEA: {"extra"},
}
# These must be given even if they are empty, but an empty cell or sheet means that they are not.
_NEEDED_IF_EMPTY = ("path", "when", "transitions")
_EMPTY = "is empty, which a workbook cannot tell from missing, so the workbook will be refused or differ"
_INVISIBLE = re.compile("[\u200b\ufeff]")


def study_workbook(data: Data, left_out: list[str] | None = None) -> bytes:
    """Return a study as an xlsx file.

    What the workbook cannot hold is listed on a sheet of its own, and added to ``left_out``.
    """
    book = Book()
    write_study(book, data)
    if omissions := book.omissions():
        book.table(book.reserve("Left out"), ("What this workbook lacks",), [[line] for line in omissions])
    if left_out is not None:
        left_out += omissions
    return book.content()


def write_study(book: Book, data: Data) -> None:
    """Add a study's sheets to a workbook, and note in it what they cannot hold."""
    settings = {**data, "initial_environment": (data.get("environment") or {}).get("initial")}
    given = [column for column in layout.STUDY.columns if settings.get(column.field) is not None]
    rows = [(column.heading, written(settings[column.field], column.kind)) for column in given]
    book.table(book.reserve(layout.STUDY.name), ("Setting", "Value"), rows, colour=GREY, formats=[None] * 2)
    environment = (data.get("environment") or {}).keys() - {"initial", "transitions"}
    book.left_out += _losses(layout.STUDY, [settings | {f"environment.{key}": True for key in environment}])
    for name, model in (data.get("models") or {}).items():
        if declaration_of(model) is None:
            book.left_out.append(
                f"The fields of the model {shown(name)} are left out, because {why_unavailable(model)}."
            )
    for sheet in workbook_layout().sheets[1:]:
        if records := list(rows_of(sheet, data)):
            book.left_out += _losses(sheet, records)
            headings, cells = headings_and_rows(sheet, records)
            book.table(book.reserve(sheet.name), headings, cells, colour=GREY, formats=[None] * len(headings))


def has_place(sheet: layout.Sheet, field: str) -> bool:
    """Return whether the workbook holds a field of a sheet's rows. A dot in the field's name means a nested object."""
    if sheet is workbook_layout().models and any(rows.field == field for rows in workbook_layout().parts.values()):
        return True
    return field in _ELSEWHERE.get(sheet, ()) or sheet.column(field) is not None


def _losses(sheet: layout.Sheet, records: list[Data]) -> Iterator[str]:
    """Say what the reader will not get back from a sheet. A field that has no column is reported by default."""
    nested = {column.field.partition(".")[0] for column in sheet.columns if "." in column.field}
    kinds = {column.field: column.kind for column in sheet.columns}
    rows_by_cause: dict[tuple[str, str], list[int]] = {}
    for number, record in enumerate(records, 2):
        inner = {f"{key}.{own}": value for key in nested for own, value in (record.get(key) or {}).items()}
        for field, value in (record | inner).items():
            if value is None or (field in nested and not _is_empty_record(sheet, value)):
                continue
            if field in nested:
                cause = _EMPTY
            elif field not in kinds and not has_place(sheet, field):
                cause = "is left out, because the workbook has no place for it"
            elif not (cause := _misreading(field, kinds.get(field), value)):
                continue
            rows_by_cause.setdefault((field, cause), []).append(number)
    for (field, cause), numbers in rows_by_cause.items():
        more = f" and {len(numbers) - 1:,} more" if numbers[1:] else ""
        where = "" if sheet is layout.STUDY else f", row {numbers[0]}{more}"
        yield f"{sheet.name}{where}: {shown(field)} {cause}."


def _is_empty_record(sheet: layout.Sheet, record: Data) -> bool:
    """Return whether a record of a later model type fills no cell. Its plugin can tell that from one left out."""
    rows = workbook_layout().parts.get(sheet)
    is_later = sheet is workbook_layout().models or (rows is not None and not set(rows.types) <= set(FIRST_TYPES))
    return is_later and all(value in (None, []) for value in record.values())


def _is_needed_if_empty(name: str) -> bool:
    later = (one for kind in model_types().all() if kind.name not in FIRST_TYPES for one in nested_fields(kind.fields))
    return name in _NEEDED_IF_EMPTY or any(one.required and one.name == name.rpartition(".")[2] for one in later)


def _misreading(field: str, kind: str | None, value: Any) -> str:
    """Return why a value's cell is not read back as that value, or nothing if it is."""
    if value in ([], {}) and _is_needed_if_empty(field):
        return _EMPTY
    if kind in (layout.WORD, layout.RAW) and isinstance(value, str) and value.lower() in BLANKS:
        return f"is {shown(value)}, which in a workbook means an empty cell"
    texts = (*value, *value.values()) if field == "extra" and kind is None else (value,)
    if any(type(text) is str and not text.isascii() and _INVISIBLE.search(text) for text in texts):
        return "has a character of no width, which is dropped when the workbook is read"
    return ""


def headings_and_rows(
    sheet: layout.Sheet, records: list[Data], always: Collection[str] = ()
) -> tuple[list[str], list[list[Any]]]:
    """Return the headings and rows for some records. A column with no value is left out, unless in ``always``."""
    columns: dict[str, list[Any]] = {}
    for column in sheet.columns:
        values = [_lookup(record, column.field) for record in records]
        if not (column.field in (*always, *sheet.needs) or any(value is not None for value in values)):
            continue
        if column.kind in layout.LISTS:  # A long list goes on in further columns.
            pieces = [_pieces(value or [], column.kind) for value in values]
            for part in range(max([1, *map(len, pieces)])):
                heading = f"{column.heading} {part + 1}" if part else column.heading
                columns[heading] = [cells[part] if part < len(cells) else None for cells in pieces]
        else:
            columns[column.heading] = [None if value is None else written(value, column.kind) for value in values]
    with_extra = records if sheet is layout.FMEA else []
    for name in dict.fromkeys(name for record in with_extra for name in record.get("extra") or ()):
        values = [(record.get("extra") or {}).get(name) for record in records]
        columns[own_heading(name)] = [written(value, layout.TEXT) for value in values]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _pieces(items: list[Any], kind: str) -> list[str]:
    pieces: list[list[str]] = []
    length = LONGEST_CELL
    for text in (written([item], kind) for item in items):
        if (length := length + len(text) + 2) > LONGEST_CELL:
            pieces.append([])
            length = len(text)
        pieces[-1].append(text)
    return [(", " if kind == layout.NAMES else "; ").join(piece) for piece in pieces]


def _lookup(record: Data, field: str) -> Any:
    outer, _, inner = field.partition(".")
    value = (record.get(outer) or {}).get(inner) if inner else record.get(field)
    return None if value == [] else value


def rows_of(sheet: layout.Sheet, data: Data) -> Iterator[Data]:
    """Yield the records of a study that belong on one sheet."""
    if sheet is layout.ENVIRONMENT_RATES:
        for name, component in (data.get("components") or {}).items():
            for state, rates in (component.get("in_environment") or {}).items():
                yield {"component": name, "state": state, **rates}
    elif sheet is workbook_layout().models:
        yield from (_model_row(name, model) for name, model in (data.get("models") or {}).items())
    elif sheet.name in TOP_LEVEL:
        path, naming = TOP_LEVEL[sheet.name]
        holder = data.get(str(path[0])) or {}
        yield from _records(sheet, holder.get(path[1]) if path[1:] else holder, naming)
    elif (part := workbook_layout().parts[sheet]).is_written:
        for name, model in (data.get("models") or {}).items():
            records = _records(sheet, model.get(part.field), part.key) if type_name(model) in part.types else iter(())
            records = _with_branches(records) if sheet is layout.EVENTS else records
            records = _with_blanks_marked(records) if sheet is layout.FMEA else records
            yield from ({**_renamed(record, part.renamed), "model": name} for record in records)


def _model_row(name: str, model: Data) -> Data:
    """Return the fields of a model that no other sheet holds. An empty one stays, so that its loss is reported."""
    if (declared := declaration_of(model)) is None:
        return {"model": name, "type": model.get("type"), "description": model.get("description")}
    elsewhere = workbook_layout().fields_on_sheets(declared.name)
    own = {key: value for key, value in model.items() if key not in elsewhere}
    own |= {key: [] for key in elsewhere if model.get(key) in ([], {})}
    return {**_renamed(own, workbook_layout().renamed[declared.name]), "model": name}


def _renamed(record: Data, columns: Mapping[str, str]) -> Data:
    return {columns.get(field, field): value for field, value in record.items()} if columns else record


def _records(sheet: layout.Sheet, holder: Any, naming: str | None) -> Iterator[Data]:
    single = single_column(sheet)
    for name, value in holder.items() if isinstance(holder, dict) else enumerate(holder or ()):
        record = {single: value} if single else value
        yield {**record, naming: name} if naming else record


def _with_branches(events: Iterator[Data]) -> Iterator[Data]:
    for event in events:
        for record in (event, *(event.get("branches") or ())):
            yield {**record, "event": event["event"]}


def _with_blanks_marked(rows: Iterator[Data]) -> Iterator[Data]:
    """Yield a worksheet's rows with a dash in each empty cell that would be read as "as above"."""
    above: Data = {}
    for row in rows:
        inherited = [*OF_THE_ITEM] if row.get("item") == above.get("item") else ["item"]
        inherited += OF_THE_EFFECT if row["failure_mode"] == above.get("failure_mode") else ()
        yield {**row, **{key: NONE for key in inherited if row.get(key) is None and above.get(key) is not None}}
        above = row
