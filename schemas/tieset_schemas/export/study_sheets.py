"""Writes a valid study document as the sheets that the reader turns back into it."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from tieset_schemas.export.book import LONGEST_CELL, Book
from tieset_schemas.export.looks import GREY
from tieset_schemas.faults import shown
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.assembly import PARTS, SINGLE, TOP_LEVEL
from tieset_schemas.formats.sheets.cells import BLANKS, NONE, written
from tieset_schemas.formats.sheets.worksheet import OF_THE_EFFECT, OF_THE_ITEM, own_heading
from tieset_schemas.study.schema import MODEL_TYPE

Data = dict[str, Any]
# For each sheet, the fields of its rows that other sheets or rows hold.
_ELSEWHERE = {
    layout.STUDY: {str(path[0]) for path, _ in TOP_LEVEL.values()},
    layout.COMPONENTS: {"in_environment"},
    layout.MODELS: {key for key, _, _ in PARTS.values()},
    layout.EVENTS: {"branches"},
    layout.FMEA: {"extra"},
}
# These must be given even if they are empty, but an empty cell or sheet means that they are not.
_NEEDED_IF_EMPTY = ("path", "when", "transitions")
_INVISIBLE = re.compile("[\u200b\ufeff]")


def study_workbook(data: Data, left_out: list[str] | None = None) -> bytes:
    """What the workbook cannot hold is listed on a sheet of its own, and added to ``left_out``."""
    book = Book()
    write_study(book, data)
    if omissions := book.omissions():
        book.table(book.reserve("Left out"), ("What this workbook lacks",), [[line] for line in omissions])
    if left_out is not None:
        left_out += omissions
    return book.content()


def write_study(book: Book, data: Data) -> None:
    settings = {**data, "initial_environment": (data.get("environment") or {}).get("initial")}
    given = [column for column in layout.STUDY.columns if settings.get(column.field) is not None]
    rows = [(column.heading, written(settings[column.field], column.kind)) for column in given]
    book.table(book.reserve(layout.STUDY.name), ("Setting", "Value"), rows, colour=GREY, formats=[None] * 2)
    environment = (data.get("environment") or {}).keys() - {"initial", "transitions"}
    book.left_out += _losses(layout.STUDY, [settings | {f"environment.{key}": True for key in environment}])
    for sheet in layout.SHEETS[1:]:
        if records := list(rows_of(sheet, data)):
            book.left_out += _losses(sheet, records)
            headings, cells = laid_out(sheet, records)
            book.table(book.reserve(sheet.name), headings, cells, colour=GREY, formats=[None] * len(headings))


def has_place(sheet: layout.Sheet, field: str) -> bool:
    """Whether the workbook holds a field of a sheet's rows. A dot in the field's name means a nested object."""
    return field in _ELSEWHERE.get(sheet, ()) or sheet.column(field) is not None


def _losses(sheet: layout.Sheet, records: list[Data]) -> Iterator[str]:
    """Say what the reader will not get back from a sheet. A field that has no column is reported by default."""
    nested = {column.field.partition(".")[0] for column in sheet.columns if "." in column.field}
    kinds = {column.field: column.kind for column in sheet.columns}
    rows_by_cause: dict[tuple[str, str], list[int]] = {}
    for number, record in enumerate(records, 2):
        inner = {f"{key}.{own}": value for key in nested for own, value in (record.get(key) or {}).items()}
        for field, value in (record | inner).items():
            if value is None or field in nested:
                continue
            if field not in kinds and not has_place(sheet, field):
                cause = "is left out, because the workbook has no place for it"
            elif not (cause := _misreading(field, kinds.get(field), value)):
                continue
            rows_by_cause.setdefault((field, cause), []).append(number)
    for (field, cause), numbers in rows_by_cause.items():
        more = f" and {len(numbers) - 1:,} more" if numbers[1:] else ""
        where = "" if sheet is layout.STUDY else f", row {numbers[0]}{more}"
        yield f"{sheet.name}{where}: {shown(field)} {cause}."


def _misreading(field: str, kind: str | None, value: Any) -> str:
    """Return why a value's cell is not read back as that value, or nothing if it is."""
    if field in _NEEDED_IF_EMPTY and not value:
        return "is empty, which a workbook cannot tell from missing, so the workbook will be refused or differ"
    if kind in (layout.WORD, layout.RAW) and isinstance(value, str) and value.lower() in BLANKS:
        return f"is {shown(value)}, which in a workbook means an empty cell"
    texts = (*value, *value.values()) if field == "extra" else (value,)
    if any(type(text) is str and not text.isascii() and _INVISIBLE.search(text) for text in texts):
        return "has a character of no width, which is dropped when the workbook is read"
    return ""


def laid_out(
    sheet: layout.Sheet, records: list[Data], always: Collection[str] = ()
) -> tuple[list[str], list[list[Any]]]:
    columns: dict[str, list[Any]] = {}
    for column in sheet.columns:
        values = [_lookup(record, column.field) for record in records]
        if not (column.field in (*always, *sheet.needs) or any(value is not None for value in values)):
            continue
        if column.kind in (layout.NAMES, layout.NUMBERS):  # A long list goes on in further columns.
            pieces = [_pieces(value or [], column.kind) for value in values]
            for part in range(max([1, *map(len, pieces)])):
                heading = f"{column.heading} {part + 1}" if part else column.heading
                columns[heading] = [cells[part] if part < len(cells) else None for cells in pieces]
        else:
            columns[column.heading] = [None if value is None else written(value, column.kind) for value in values]
    for name in dict.fromkeys(name for record in records for name in record.get("extra") or ()):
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
    return (record.get(outer) or {}).get(inner) if inner else record.get(field)


def rows_of(sheet: layout.Sheet, data: Data) -> Iterator[Data]:
    if sheet is layout.ENVIRONMENT_RATES:
        for name, component in (data.get("components") or {}).items():
            for state, rates in (component.get("in_environment") or {}).items():
                yield {"component": name, "state": state, **rates}
    elif sheet in TOP_LEVEL:
        path, naming = TOP_LEVEL[sheet]
        holder = data.get(str(path[0])) or {}
        yield from _records(sheet, holder.get(path[1]) if path[1:] else holder, naming)
    elif sheet not in (layout.CUT_SETS, layout.PATH_SETS):
        key, naming, types = PARTS[sheet]
        for name, model in (data.get("models") or {}).items():
            records = _records(sheet, model.get(key), naming) if MODEL_TYPE.read(model["type"]) in types else iter(())
            records = _with_branches(records) if sheet is layout.EVENTS else records
            records = _with_blanks_marked(records) if sheet is layout.FMEA else records
            yield from ({**record, "model": name} for record in records)


def _records(sheet: layout.Sheet, holder: Any, naming: str | None) -> Iterator[Data]:
    for name, value in holder.items() if isinstance(holder, dict) else enumerate(holder or ()):
        record = {SINGLE[sheet]: value} if sheet in SINGLE else value
        yield {**record, naming: name} if naming else record


def _with_branches(events: Iterator[Data]) -> Iterator[Data]:
    for event in events:
        for record in (event, *(event.get("branches") or ())):
            yield {**record, "event": event["event"], "linked_model": record.get("model")}


def _with_blanks_marked(rows: Iterator[Data]) -> Iterator[Data]:
    """An empty cell would mean "as above", and a dash means none."""
    above: Data = {}
    for row in rows:
        inherited = [*OF_THE_ITEM] if row.get("item") == above.get("item") else ["item"]
        inherited += OF_THE_EFFECT if row["failure_mode"] == above.get("failure_mode") else ()
        yield {**row, **{key: NONE for key in inherited if row.get(key) is None and above.get(key) is not None}}
        above = row
