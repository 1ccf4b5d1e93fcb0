"""Puts the rows of a workbook's tables together as a study document, with the cell of each value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from openpyxl.utils import get_column_letter

from tieset_schemas.document import ALREADY_REPORTED, Document, Reading, RowPlace, Unreadable
from tieset_schemas.faults import MOST_FAULTS, Fault, InvalidInput, Path, shown, unknown
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.cells import BLANKS, TOTAL, as_text
from tieset_schemas.formats.sheets.columns import describe
from tieset_schemas.formats.sheets.grid import Cells
from tieset_schemas.formats.sheets.headings import matches
from tieset_schemas.formats.sheets.model_sheets import Rows, workbook_layout
from tieset_schemas.formats.sheets.structure import check_set_labels, check_skipped_names, read_gate_type
from tieset_schemas.formats.sheets.table import Table
from tieset_schemas.formats.sheets.worksheet import Worksheet
from tieset_schemas.study.model_schemas import type_name

ONLY_MODEL = "system"
_NOTES = layout.Sheet("", "", (), (layout.DESCRIPTION,))
# For each sheet of the study's own parts, by name: their path, and the field that names one.
TOP_LEVEL: dict[str, tuple[Path, str | None]] = {
    layout.COMPONENTS.name: (("components",), "id"),
    layout.MODELS.name: (("models",), "model"),
    layout.COMMON_CAUSE.name: (("common_cause",), "group"),
    layout.ENVIRONMENT.name: (("environment", "transitions"), None),
    layout.PARAMETERS.name: (("parameters",), "name"),
    layout.LIBRARIES.name: (("libraries",), "library"),
    layout.ANALYSES.name: (("analyses",), None),
    layout.TARGETS.name: (("targets",), None),
}
# Those whose rows stand for one value, not for an object.
_SINGLE = {layout.PARAMETERS: "formula", layout.LIBRARIES: "version"}


def single_column(sheet: layout.Sheet) -> str | None:
    """Return the column whose value a row stands for, if a row of the sheet is not an object."""
    rows = workbook_layout().parts.get(sheet)
    return rows.single if rows else _SINGLE.get(sheet)


@dataclass
class Row:
    """The values read from one row. ``places`` has the cell of each field that has a column, filled or not."""

    values: dict[str, Any]
    places: dict[str, str]
    place: str


class Assembly:
    """Builds a study document from tables, which are added in the order of the workbook's layout."""

    def __init__(self, document: Document) -> None:
        self.document, self.data = document, document.data
        self._worksheets: dict[tuple[object, ...], str] = {}
        self._declared = False
        self._layout = workbook_layout()

    def add(self, table: Table) -> None:
        """Add a table's rows to the document."""
        sheet, part = table.sheet, self._layout.parts.get(table.sheet)
        if sheet is layout.FMEA:
            return self._worksheet(table)
        if sheet is layout.COMMON_CAUSE or (part and part.names_components):
            check_skipped_names(table, self.data.get("components", ()), self.document)
        if sheet.name in layout.SETS:
            check_set_labels(table, self.document)
        own = self._own_columns(table)
        describe(table, self.document, ("an option" if sheet is layout.ANALYSES else "an event") if own else "skipped")
        model, has_bad_model = None, False
        path: Path | None = None
        rows = self._rows(table, own)
        for row in _gates(table, rows) if sheet.name in (layout.BLOCKS, layout.GATES) else rows:
            if sheet is layout.ENVIRONMENT_RATES:
                named_at = row.places.get("component", row.place)
                if (component := self._name(row, "component")) and (state := self._name(row, "state")):
                    self.document.places.setdefault(("components", component), named_at)
                    self._put(("components", component, "in_environment"), state, row, sheet)
                continue
            if part:
                naming = part.key
                if "model" in row.values or not has_bad_model:  # A blank under a bad cell is no further fault.
                    model = row.values.pop("model", model)
                    path = self._model(model, part, row, sheet)
                    path, has_bad_model = path and (*path, part.field), path is None
                if not part.single:
                    _rename(row, part.renamed)
            else:
                path, naming = TOP_LEVEL[sheet.name]
                if sheet is self._layout.models:
                    self._declared = True
                    row.values.setdefault("model", ONLY_MODEL)
            name = self._name(row, naming) if naming else None
            if sheet is self._layout.models:
                self._take_own_columns(row)
            if path is None:
                self.note_gap(sheet)
            elif naming and not name:
                self.document.gaps.add(path[:2])
            if path and sheet is layout.EVENTS and name:
                self._event(path, name, row)
            elif path and (name or not naming):
                self._put(path, name, row, sheet)
        if table.lacks_a_column:
            self.note_gap(sheet)
        return None

    def note_gap(self, sheet: layout.Sheet) -> None:
        """Note that rows of a sheet are lost, with nothing to say which model they belong to."""
        if sheet.name in TOP_LEVEL:
            self.document.gaps.add(TOP_LEVEL[sheet.name][0][:1])
        elif part := self._layout.parts.get(sheet):
            models = self.data.get("models", {})
            owners: set[Path] = {("models", name) for name, model in models.items() if type_name(model) in part.types}
            self.document.gaps |= owners or {("models",)}

    def _take_own_columns(self, row: Row) -> None:
        """Read a model's fields from the columns that its type has for them, where those have the type's name."""
        renamed = self._layout.renamed.get(type_name(row.values) or "", {})
        for field in [field for field in row.values if field.partition(".")[0] in renamed]:
            column = renamed[field.partition(".")[0]].replace("_", " ").capitalize()
            self._fault(row.places[field], f"a model of this type has its {field} in the column {shown(column)}")
            del row.values[field]
        _rename(row, renamed)

    def _own_columns(self, table: Table) -> dict[int, str]:
        """Return the columns that are named after an option or an event."""
        if table.sheet.name not in (layout.ANALYSES.name, layout.SEQUENCES):
            return {}
        notes = {
            at
            for at, heading in table.others.items()
            if any(m.column is layout.DESCRIPTION for m in matches(_NOTES, heading))
        }
        return {at: heading for at, heading in table.others.items() if heading and at not in notes}

    def _rows(self, table: Table, own: dict[int, str]) -> Iterator[Row]:
        for number, cells in table.rows:
            filled = [column for column in table.fields if column in cells]
            row = Row({}, {}, table.grid.place(number, min(filled or cells)))
            if reason := _reason_to_skip(table, number, cells, own):
                self.document.report.append(Reading(row.place, as_text(cells[min(cells)])[:80], "skipped", note=reason))
                continue
            for column, match in table.fields.items():
                field, place = match.column.field, table.grid.place(table.grid.top_of(number, column), column)
                value = table.read(cells, column) if column in cells else None
                if number in table.bad_rows and value is not None and match.column.kind in layout.QUANTITIES:
                    value = ALREADY_REPORTED
                row.places.setdefault(field, place)
                if isinstance(value, list) and isinstance(earlier := row.values.setdefault(field, []), list):
                    if place != row.places[field]:
                        row.places |= {f"{field}.{len(earlier) + index}": place for index in range(len(value))}
                    earlier += value
                elif value is not None and not isinstance(value, list):
                    row.values[field], row.places[field] = value, place
            pairs = "options" if table.sheet is layout.ANALYSES else "path"
            for column, heading in own.items():
                if (
                    column in cells
                    and as_text(cells[column]).lower() not in BLANKS
                    and isinstance(row.values.setdefault(pairs, {}), dict)
                ):
                    row.values[pairs][heading] = (
                        cells[column] if isinstance(cells[column], Unreadable) else as_text(cells[column])
                    )
                    row.places[f"{pairs}.{heading}"] = table.grid.place(number, column)
            yield row

    def _name(self, row: Row, field: str) -> str | None:
        name = row.values.pop(field, None)
        if not isinstance(name, str):
            reason = name.reason if isinstance(name, Unreadable) else "is missing"
            self._fault(row.places.get(field, row.place), f"the row's {field.replace('_', ' ')} {reason}")
            return None
        row.place = row.places.pop(field, row.place)
        return name

    def _model(self, name: Any, part: Rows, row: Row, sheet: layout.Sheet, default: str = ONLY_MODEL) -> Path | None:
        """Return the path of a row's model, or None after a fault. An evident model need not be on the Models sheet."""
        models, place = self.data.setdefault("models", {}), row.places.pop("model", row.place)
        types = part.types
        if isinstance(name, Unreadable):
            self._fault(place, f"model {name.reason}")
            return None
        if name is None:
            fitting = [other for other, model in models.items() if type_name(model) in types]
            if len(fitting) > 1:
                self._fault(place, f"the row needs a model, because the study has several with {sheet.name.lower()}")
                return None
            name = fitting[0] if fitting else default
        name = name if name in models else next((other for other in models if other.lower() == name.lower()), name)
        if name not in models and ("models",) in self.document.gaps:
            return None  # It may be the model whose name could not be read.
        if name not in models:
            if not part.implies_model or (
                self._declared and "did you mean" in unknown(name, models) and sheet is not layout.FMEA
            ):
                said = "" if part.implies_model else f"name it on the Models sheet, as {' or '.join(types)}"
                self._fault(place, "; ".join(filter(None, [unknown(name, models, "model"), said])))
                return None
            models[name], self.document.places["models", name] = {"type": types[0]}, place
        if type_name(models[name]) not in (*types, None):
            self._fault(
                place, f"the model {shown(name)} is a {type_name(models[name])}, which has no {sheet.name.lower()}"
            )
            return None
        return ("models", name)

    def _container(self, path: Path, empty: Any) -> Any:
        holder = self.data
        for step in path[:-1]:
            holder = holder.setdefault(step, {})
        return holder.setdefault(path[-1], empty)

    def _put(self, path: Path, name: str | None, row: Row, sheet: layout.Sheet) -> None:
        holder, places = self._container(path, {} if name else []), self.document.places
        places.setdefault(path, row.place)
        if name is not None and name in holder:
            self._fault(row.place, f"{shown(name)} is already defined in {self.document.place((*path, name))}")
            self.document.gaps.add(path[:2])
            return
        path = (*path, len(holder) if name is None else name)
        places[path], value, single = row.place, dict[str, Any](), single_column(sheet)
        for field, item in row.values.items():
            outer, _, inner = field.partition(".")
            if inner:
                value.setdefault(outer, {})[inner] = item
            else:
                value[field] = item
        for field, place in row.places.items():
            steps = [
                int(step) if step.isdecimal() and not field.startswith(("path", "options")) else step
                for step in field.split(".", 1)
            ]
            places[(*path, *steps[1 if single else 0 :])] = place
        stored = value.get(single) if single else value
        if name is None:
            holder.append(stored)
        else:
            holder[name] = stored
        return

    def _event(self, path: Path, name: str, row: Row) -> None:
        """Add a row of an event. It has one with no condition, and one for each branch that depends on the path."""
        events = self._container(path, {})
        if "when" not in row.values:
            branches = events.pop(name) if events.get(name, {}).keys() == {"branches"} else {}
            self._put(path, name, row, layout.EVENTS)
            events[name] |= branches
            return
        shared = {key: row.values.pop(key) for key in ("success", "failure", "description") if key in row.values}
        self.document.places.setdefault((*path, name), row.place)
        self._put((*path, name, "branches"), None, row, layout.EVENTS)
        for key, value in shared.items():
            if events[name].setdefault(key, value) != value and key != "description":
                self._fault(row.places[key], f"{shown(name)} already has another {key}")

    def _worksheet(self, table: Table) -> None:
        worksheet, model = Worksheet(table, self.document), None
        describe(table, self.document, "kept as it is")
        models, paths = self.data.setdefault("models", {}), dict[Any, Path | None]()
        settings, grid, columns = worksheet.scales.settings(not self._declared), table.grid, table.columns
        default = self._worksheet_name(table, settings)
        letters = {field: get_column_letter(at) for field, at in columns.items()}
        for number, values, from_above in worksheet.rows():
            model, place = values.pop("model", model), RowPlace(grid.label, number, letters, "failure_mode")
            if model not in paths:
                row = Row(values, {"model": place.of("model")}, place)
                paths[model] = self._model(model or default, self._layout.parts[layout.FMEA], row, layout.FMEA)
                if path := paths[model]:
                    models[path[1]] = settings | models[path[1]]
                else:
                    self.note_gap(layout.FMEA)
            if path := paths[model]:
                rows = self._container((*path, "rows"), [])
                self.document.places[(*path, "rows", len(rows))] = place
                for field, cell in from_above.items():
                    self.document.places[(*path, "rows", len(rows), field)] = cell
                rows.append(values)
                grid.budget.spend(characters=sum(len(text) for text in values.values() if type(text) is str))

    def _worksheet_name(self, table: Table, settings: dict[str, Any]) -> str:
        """Return the name of a table's FMEA model. Tables on one sheet are one model, if they are rated alike."""
        models = self.data["models"]
        ratings = table.columns.keys() & layout.FACTORS
        kind = (table.grid.name, frozenset(ratings), *settings.items())
        if kind not in self._worksheets:
            waiting = [name for name, given in models.items() if type_name(given) == "fmea" and "rows" not in given]
            title = " ".join(table.grid.name.split()) if table.grid.separator is None else ""
            name = base = waiting[0] if len(waiting) == 1 else title or "worksheet"
            taken = {other.lower() for other in models if other not in waiting}
            for count in range(2, len(taken) + 3):
                name = f"{base} ({count})" if name.lower() in taken else name
            self._worksheets[kind] = name
        return self._worksheets[kind]

    def _fault(self, place: str, message: str) -> None:
        self.document.faults.append(Fault(place, message))
        if len(self.document.faults) > MOST_FAULTS:
            raise InvalidInput(self.document.faults)


def _rename(row: Row, columns: Mapping[str, str]) -> None:
    """Give the values and places of some columns the names of their fields. ``columns`` has each field's column."""
    for field, column in columns.items():
        for named in (row.values, row.places):
            for key in [key for key in named if key.partition(".")[0] == column]:
                named[field + key.removeprefix(column)] = named.pop(key)


def _gates(table: Table, rows: Iterator[Row]) -> list[Row]:
    """Return one row for each gate. A row with inputs alone continues the gate above."""
    gates: list[Row] = []
    for row in rows:
        more, inputs = row.values.get("inputs"), gates[-1].values.get("inputs") if gates else None
        if isinstance(more, list) and isinstance(inputs, list) and _has_inputs_alone(row, gates[-1]):
            gates[-1].places |= {f"inputs.{len(inputs) + index}": row.place for index in range(len(more))}
            inputs += more
        elif isinstance(more, Unreadable) and isinstance(inputs, list) and _has_inputs_alone(row, gates[-1]):
            gates[-1].places[f"inputs.{len(inputs)}"] = row.places["inputs"]
            inputs.append(more)
        else:
            gates.append(row)
    for gate in gates:
        read_gate_type(table, gate.values)
    return gates


def _has_inputs_alone(row: Row, above: Row) -> bool:
    return row.values.keys() <= {"inputs", "model"} and row.values.get("model") in (None, above.values.get("model"))


def _reason_to_skip(table: Table, number: int, cells: Cells, own: dict[int, str]) -> str | None:
    first = cells[min(cells)]
    if type(first) is str and first[:2] in ("#", "# ") and min(cells) == min(table.headings):
        return "a comment"
    if table.sheet is layout.COMPONENTS and number == table.rows[-1][0]:
        label = as_text(cells.get(table.columns["id"], first))
        if TOTAL.fullmatch(label) and len(table.rows) > 2:
            return "a row of totals"
    is_caption = len(cells) == 1 and table.sheet.name in (layout.COMPONENTS.name, layout.BLOCKS, layout.GATES)
    if is_caption and (match := table.fields.get(min(cells))) and match.column.kind == layout.NAMES:
        return None
    return "the row holds no data" if is_caption or cells.keys().isdisjoint((*table.fields, *own)) else None
