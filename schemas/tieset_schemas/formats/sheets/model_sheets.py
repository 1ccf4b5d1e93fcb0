"""The whole layout of a workbook: the study's own sheets, and those that the installed model types declare."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from rapidfuzz.distance import OSA

import tieset
from tieset import Field, ModelType
from tieset.contracts.fields import nested_fields
from tieset.contracts.model_registry import ModelTypes, model_types
from tieset.model.models import FIRST_TYPES
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.headings import heading_key
from tieset_schemas.formats.sheets.layout import Column, Sheet
from tieset_schemas.quantities import DURATION, FRACTION, RATE
from tieset_schemas.study.declared import QUANTITY_KINDS

# The rows of these are not plain records: an event has one for each branch, and a worksheet is read by its content.
_HAND_TUNED = {sheet.name: sheet for sheet in (layout.EVENTS, layout.FMEA)}
_OF_OTHER_WORKBOOKS = ("Summary", "Versions", "Help", "Left out")
_NAMING = ("name", "component", "model", "input")
_LISTS = {"time": layout.DURATIONS, "rate": layout.RATE_LIST}
_CELLS = QUANTITY_KINDS | dict.fromkeys(_NAMING, layout.NAME)
_CELLS |= {"text": layout.TEXT, "formula": layout.RAW, "value": layout.RAW}
_WITH_UNITS = (RATE, DURATION, FRACTION, *layout.MEASURED_LISTS)


@dataclass(frozen=True)
class Rows:
    """What the rows of a sheet are: the items of ``field``, in a model of one of ``types``.

    The column ``key`` names a row. With ``single``, a row stands for the value in that column, and not for a record.
    ``renamed`` has the column of each field whose own name another column has.
    """

    field: str
    types: tuple[str, ...]
    key: str | None
    single: str | None
    renamed: Mapping[str, str]
    implies_model: bool
    is_written: bool
    names_components: bool


@dataclass
class Layout:
    """The sheets of a study workbook, with those that model types declare.

    ``models`` is the Models sheet, and ``renamed`` has for each type what ``Rows.renamed`` has for a sheet.
    """

    models: Sheet
    parts: dict[Sheet, Rows] = field(default_factory=dict)
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def sheets(self) -> tuple[Sheet, ...]:
        """All the sheets, in the order in which they are read and written."""
        return (*layout.BEFORE_MODELS, self.models, *self.parts, *layout.AFTER_MODELS)

    def named(self, name: str) -> Sheet | None:
        """Return the sheet with exactly this name, or None."""
        return next((sheet for sheet in self.sheets if sheet.name == name), None)

    def fields_on_sheets(self, model_type: str | None) -> set[str]:
        """Return the fields of a type that are not on the Models sheet."""
        return {rows.field for rows in self.parts.values() if model_type in rows.types}


def workbook_layout() -> Layout:
    """Return the layout for the installed model types."""
    return _layout(model_types())


def sheet_named(name: str) -> Sheet | None:
    """Return the kind of sheet that a name stands for, also in the singular or with one slip of the keys."""
    word, sheets = heading_key(name), workbook_layout().sheets
    names = {alias: sheet for sheet in sheets for alias in _spellings(sheet.name, sheet.aliases)}
    for spelling in (word, word + "s"):
        if spelling in names:
            return names[spelling]
    near = [alias for alias in names if len(alias) > 6 and alias[0] == word[:1] and OSA.distance(alias, word) == 1]
    return names[near[0]] if near and not word[-1].isdigit() else None


@lru_cache(maxsize=4)
def _layout(installed: ModelTypes) -> Layout:
    types, found = installed.all(), Layout(layout.MODELS)
    declarations: dict[tuple[tieset.Sheet, Field | None], Sheet] = {}
    for declared in types:
        held: set[str] = set()
        for wanted, one in _wanted_sheets(declared):
            is_hand_tuned = declared.name in FIRST_TYPES and wanted.name in _HAND_TUNED
            if sheet := declarations.get(identity := (wanted, None if is_hand_tuned else one)):
                found.parts[sheet] = replace(found.parts[sheet], types=(*found.parts[sheet].types, declared.name))
            else:
                sheet, rows = _sheet(declared, _with_free_names(wanted, declared, found), one)
                declarations[identity] = sheet = _HAND_TUNED[wanted.name] if is_hand_tuned else sheet
                found.parts[sheet] = replace(rows, is_written=one.name not in held)
            held.add(one.name)
    found.models = _models_sheet(types, found)
    return found


def _wanted_sheets(declared: ModelType) -> Iterator[tuple[tieset.Sheet, Field]]:
    """Yield a type's sheets, with one for each table, or list of more than single values, that it gives none."""
    fields = {one.name: one for one in declared.fields}
    for sheet in declared.sheets:
        yield sheet, fields[sheet.field]
    for one in declared.fields:
        is_rows = one.item and (one.kind == "table" or one.item.item or one.item.fields)
        if is_rows and one.item and all(sheet.field != one.name for sheet in declared.sheets):
            taken = [inner.name for inner in one.item.fields or [one.item]]
            key = _free("name", taken, "row_")
            yield tieset.Sheet(one.name, _own_name(declared, one.name), key=key), one


def _own_name(declared: ModelType, field: str) -> str:
    return f"{declared.name[:20]} {field}".replace("_", " ").capitalize()[:28].strip()


def _with_free_names(wanted: tieset.Sheet, declared: ModelType, found: Layout) -> tieset.Sheet:
    """Return a sheet with no name or alias that an earlier one has."""
    taken = {alias for sheet in found.sheets for alias in _spellings(sheet.name, sheet.aliases)}
    taken.update(map(heading_key, _OF_OTHER_WORKBOOKS))
    own = _own_name(declared, wanted.field)
    names = (wanted.name, own, *(f"{own} {number}" for number in range(2, len(taken) + 2)))
    aliases = [alias for alias in wanted.aliases.split(",") if heading_key(alias) not in taken]
    return replace(
        wanted, name=next(name for name in names if heading_key(name) not in taken), aliases=",".join(aliases)
    )


def _sheet(declared: ModelType, wanted: tieset.Sheet, held: Field) -> tuple[Sheet, Rows]:
    assert held.item is not None
    own, key = held.item.fields or (held.item,), wanted.key if held.kind == "table" else None
    names = [one.name for one in own]
    renamed = {"model": _free("model", [*names, wanted.key], "linked_")} if "model" in names else {}
    by_field = (
        {key: [Column(key, layout.NAME, wanted.columns.get(key, ""), "ID" if key == "id" else "")]} if key else {}
    )
    for one in own:
        renamed_field = replace(one, name=renamed[one.name], title="") if one.name in renamed else one
        by_field[one.name] = list(_columns(renamed_field, wanted.columns.get(one.name, "")))
    order = dict.fromkeys([*filter(None, [key]), *wanted.columns, *by_field])
    columns = (layout.MODEL, *(column for name in order for column in by_field[name]))
    if declared.name in FIRST_TYPES:
        columns = tuple(replace(column, takes_no_unit=False) if column.takes_no_unit else column for column in columns)
    needs = tuple(by_field[name][0].field for name in wanted.needs)
    has_components = any(one.kind in ("component", "input") for one in nested_fields([held]))
    rows = Rows(
        held.name,
        (declared.name,),
        key,
        None if held.item.fields else renamed.get(held.item.name, held.item.name),
        renamed,
        wanted.implies_model,
        is_written=True,
        names_components=has_components and wanted.name not in (layout.NODES, layout.PATHS),
    )
    return Sheet(wanted.name, wanted.aliases, needs, columns), rows


def _models_sheet(types: Sequence[ModelType], found: Layout) -> Sheet:
    """Return the Models sheet. Types share a column that means the same, and any other clash gets the type's name."""
    *first, description = layout.MODELS.columns
    columns = {column.field: column for column in first}
    for declared in types:
        renamed, elsewhere = found.renamed.setdefault(declared.name, {}), found.fields_on_sheets(declared.name)
        for one in (one for one in declared.fields if one.name not in elsewhere):
            aliases = declared.headings.get(one.name, "")
            own = list(_columns(one, aliases))
            if any(_clashes(column, other) for column in own for other in (*columns.values(), description)):
                renamed[one.name] = f"{declared.name}_{one.name}"
                own = list(_columns(replace(one, name=renamed[one.name], title=""), aliases))
            for column in own:
                columns[column.field] = _merged(column, columns, description)
    return replace(layout.MODELS, listed=(*columns.values(), description))


def _clashes(column: Column, other: Column) -> bool:
    """Return whether a column could be taken for another of the Models sheet, and does not mean the same."""
    if column.field == other.field:
        return column.kind != other.kind or other is layout.MODELS["model"]
    is_nested = other.field.startswith(f"{column.field}.") or column.field.startswith(f"{other.field}.")
    return is_nested or not _headings(other).isdisjoint(map(heading_key, (column.field, column.heading)))


def _merged(column: Column, columns: Mapping[str, Column], description: Column) -> Column:
    earlier = columns.get(column.field, replace(column, aliases=""))
    taken = {heading for other in (*columns.values(), description) for heading in _headings(other)}
    aliases = [alias for alias in column.aliases.split(",") if heading_key(alias) not in taken]
    return replace(
        earlier,
        aliases=",".join(filter(None, [earlier.aliases, *aliases])),
        help=column.help or earlier.help,
        choices=tuple(dict.fromkeys((*earlier.choices, *column.choices))),
    )


def _columns(one: Field, aliases: str) -> Iterator[Column]:
    """Yield a field's column, or one for each field of a record."""
    if one.name == "description" and one.kind == "text" and not aliases:
        yield layout.DESCRIPTION
    elif one.fields:
        yield from (_column(inner, f"{one.name}.{inner.name}", "", "") for inner in one.fields)
    else:
        yield _column(one, one.name, aliases, one.title)


def _column(one: Field, name: str, aliases: str, title: str) -> Column:
    kind = _cell_kind(one)
    choices = ("TRUE", "FALSE") if one.kind == "flag" else () if one.kind == "model" else one.choices
    hint = "Names, separated by commas." if kind == layout.NAMES else ""
    has_numbers = any(inner.kind in (*QUANTITY_KINDS, "formula", "value") for inner in nested_fields([one]))
    explanation = " ".join(filter(None, [one.help, hint]))
    return Column(
        name, kind, aliases, title, explanation, choices, takes_no_unit=has_numbers and kind not in _WITH_UNITS
    )


def _cell_kind(one: Field) -> str:
    """Return how a cell holds a field. What has no plainer form is written as JSON."""
    item = one.item
    if one.fields or (item and (item.item or item.fields)):
        return layout.JSON
    if item is None:
        return layout.WORD if one.parse else _CELLS.get(one.kind, layout.WORD)
    is_word = item.kind in (*_NAMING, "choice") or bool(item.parse and item.kind == "text")
    is_bare_number = item.kind in ("probability", "number", "count")
    if one.kind == "table":
        return layout.PAIRS if one.keys == "name" and (is_word or is_bare_number) else layout.JSON
    return layout.NAMES if is_word else layout.NUMBERS if is_bare_number else _LISTS.get(item.kind, layout.JSON)


def _free(name: str, taken: Sequence[str], prefix: str) -> str:
    return _free(prefix + name, taken, prefix) if name in taken else name


def _headings(column: Column) -> set[str]:
    return {heading_key(column.field), *_spellings(column.heading, column.aliases)}


def _spellings(name: str, aliases: str) -> list[str]:
    return [heading_key(alias) for alias in (name, *aliases.split(",")) if alias]
