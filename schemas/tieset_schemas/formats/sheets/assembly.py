"""Puts the rows of a workbook's tables together as a study document, with the cell of each value."""

from collections.abc import Iterator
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
from tieset_schemas.formats.sheets.structure import check_set_labels, check_skipped_names, settle_type
from tieset_schemas.formats.sheets.table import Table
from tieset_schemas.formats.sheets.worksheet import Worksheet
from tieset_schemas.study.fields import keyword
from tieset_schemas.study.schema import MODEL_TYPE

ONLY_MODEL = "system"
# For each sheet of a model's parts: their key in the model, the field that names one, and the types that have them.
PARTS = {
    layout.BLOCKS: ("blocks", "id", ("block_diagram",)),
    layout.GATES: ("gates", "id", ("fault_tree", "success_tree")),
    layout.LINKS: ("links", None, ("network",)),
    layout.NODES: ("nodes", "node", ("network",)),
    layout.SETS: ("sets", None, ("cut_sets", "path_sets")),
    layout.CUT_SETS: ("sets", None, ("cut_sets",)),
    layout.PATH_SETS: ("sets", None, ("path_sets",)),
    layout.STATES: ("states", "state", ("markov",)),
    layout.TRANSITIONS: ("transitions", None, ("markov",)),
    layout.EVENTS: ("events", "event", ("event_tree", "event_sequence_diagram")),
    layout.SEQUENCES: ("sequences", None, ("event_tree",)),
    layout.END_STATES: ("costs", "end_state", ("event_tree", "event_sequence_diagram", "event_paths")),
    layout.PATHS: ("paths", None, ("event_paths",)),
    layout.FMEA: ("rows", None, ("fmea",)),
}
# The same for the study's own parts.
TOP_LEVEL: dict[layout.Sheet, tuple[Path, str | None]] = {
    layout.COMPONENTS: (("components",), "id"),
    layout.MODELS: (("models",), "model"),
    layout.COMMON_CAUSE: (("common_cause",), "group"),
    layout.ENVIRONMENT: (("environment", "transitions"), None),
    layout.PARAMETERS: (("parameters",), "name"),
    layout.LIBRARIES: (("libraries",), "library"),
    layout.ANALYSES: (("analyses",), None),
    layout.TARGETS: (("targets",), None),
}
# Sheets whose rows stand for one value, not for an object.
SINGLE = {
    layout.NODES: "component",
    layout.END_STATES: "cost",
    layout.PARAMETERS: "formula",
    layout.LIBRARIES: "version",
}
SETS = (layout.SETS, layout.CUT_SETS, layout.PATH_SETS)
SINGLE |= dict.fromkeys(SETS, "components")
WITH_COMPONENTS = (layout.BLOCKS, layout.GATES, layout.LINKS, layout.COMMON_CAUSE, *SETS)


@dataclass
class Row:
    """``places`` has the cell of each field that has a column, filled or not."""

    values: dict[str, Any]
    places: dict[str, str]
    place: str


class Assembly:
    def __init__(self, document: Document) -> None:
        self.document, self.data = document, document.data
        self._worksheets: dict[tuple[object, ...], str] = {}
        self._declared = False

    def add(self, table: Table) -> None:
        sheet = table.sheet
        if sheet is layout.FMEA:
            return self._worksheet(table)
        if sheet in WITH_COMPONENTS:
            check_skipped_names(table, self.data.get("components", ()), self.document)
        if sheet in SETS:
            check_set_labels(table, self.document)
        own = self._own_columns(table)
        describe(table, self.document, ("an option" if sheet is layout.ANALYSES else "an event") if own else "skipped")
        model, has_bad_model = None, False
        path: Path | None = None
        rows = self._rows(table, own)
        for row in _gates(table, rows) if sheet in (layout.BLOCKS, layout.GATES) else rows:
            if sheet is layout.ENVIRONMENT_RATES:
                named_at = row.places.get("component", row.place)
                if (component := self._name(row, "component")) and (state := self._name(row, "state")):
                    self.document.places.setdefault(("components", component), named_at)
                    self._put(("components", component, "in_environment"), state, row, sheet)
                continue
            if sheet in PARTS:
                key, naming, types = PARTS[sheet]
                if "model" in row.values or not has_bad_model:  # A blank under a bad cell is no further fault.
                    model = row.values.pop("model", model)
                    path = self._model(model, types, row, sheet)
                    path, has_bad_model = path and (*path, key), path is None
            else:
                path, naming = TOP_LEVEL[sheet]
                if sheet is layout.MODELS:
                    self._declared = True
                    row.values.setdefault("model", ONLY_MODEL)
            name = self._name(row, naming) if naming else None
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
        if sheet in TOP_LEVEL:
            self.document.gaps.add(TOP_LEVEL[sheet][0][:1])
        elif sheet in PARTS:
            models = self.data.get("models", {})
            owners: set[Path] = {
                ("models", name) for name, model in models.items() if _type_of(model) in PARTS[sheet][2]
            }
            self.document.gaps |= owners or {("models",)}

    def _own_columns(self, table: Table) -> dict[int, str]:
        """Columns that are named after an option or an event."""
        if table.sheet not in (layout.ANALYSES, layout.SEQUENCES):
            return {}
        notes = {
            at
            for at, heading in table.others.items()
            if any(m.column is layout.DESCRIPTION for m in matches(layout.GATES, heading))
        }
        return {at: heading for at, heading in table.others.items() if heading and at not in notes}

    def _rows(self, table: Table, own: dict[int, str]) -> Iterator[Row]:
        for number, cells in table.rows:
            filled = [column for column in table.fields if column in cells]
            row = Row({}, {}, table.grid.place(number, min(filled or cells)))
            if reason := _not_data(table, number, cells, own):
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

    def _model(
        self, name: Any, types: tuple[str, ...], row: Row, sheet: layout.Sheet, default: str = ONLY_MODEL
    ) -> Path | None:
        """The model that a row belongs to. What is evident may be left out of the Models sheet."""
        models, place = self.data.setdefault("models", {}), row.places.pop("model", row.place)
        if isinstance(name, Unreadable):
            self._fault(place, f"model {name.reason}")
            return None
        if name is None:
            fitting = [other for other, model in models.items() if _type_of(model) in types]
            if len(fitting) > 1:
                self._fault(place, f"the row needs a model, because the study has several with {sheet.name.lower()}")
                return None
            name = fitting[0] if fitting else default
        name = name if name in models else next((other for other in models if other.lower() == name.lower()), name)
        if name not in models and ("models",) in self.document.gaps:
            return None  # It may be the model whose name could not be read.
        if name not in models:
            if sheet is layout.SETS or (
                self._declared and "did you mean" in unknown(name, models) and sheet is not layout.FMEA
            ):
                said = "name it on the Models sheet, as cut_sets or path_sets" if sheet is layout.SETS else ""
                self._fault(place, "; ".join(filter(None, [unknown(name, models, "model"), said])))
                return None
            models[name], self.document.places["models", name] = {"type": types[0]}, place
        if _type_of(models[name]) not in (*types, None):
            self._fault(
                place, f"the model {shown(name)} is a {_type_of(models[name])}, which has no {sheet.name.lower()}"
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
        places[path], value = row.place, dict[str, Any]()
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
            places[(*path, *steps[sheet in SINGLE :])] = place
        stored = value.get(SINGLE[sheet]) if sheet in SINGLE else value
        if name is None:
            holder.append(stored)
        else:
            holder[name] = stored
        return

    def _event(self, path: Path, name: str, row: Row) -> None:
        """An event has one row with no condition, and one for each branch that depends on the path."""
        for named in (row.values, row.places):
            if "linked_model" in named:
                named["model"] = named.pop("linked_model")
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
                paths[model] = self._model(model or default, ("fmea",), row, layout.FMEA)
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
        """Tables on one sheet are one worksheet, if they are rated alike."""
        models = self.data["models"]
        ratings = table.columns.keys() & layout.FACTORS
        kind = (table.grid.name, frozenset(ratings), *settings.items())
        if kind not in self._worksheets:
            waiting = [name for name, given in models.items() if _type_of(given) == "fmea" and "rows" not in given]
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


def _gates(table: Table, rows: Iterator[Row]) -> list[Row]:
    """A row with inputs alone goes on with the gate above."""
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
        settle_type(table, gate.values)
    return gates


def _has_inputs_alone(row: Row, above: Row) -> bool:
    return row.values.keys() <= {"inputs", "model"} and row.values.get("model") in (None, above.values.get("model"))


def _not_data(table: Table, number: int, cells: Cells, own: dict[int, str]) -> str | None:
    first = cells[min(cells)]
    if type(first) is str and first[:2] in ("#", "# ") and min(cells) == min(table.headings):
        return "a comment"
    if table.sheet is layout.COMPONENTS and number == table.rows[-1][0]:
        label = as_text(cells.get(table.columns["id"], first))
        if TOTAL.fullmatch(label) and len(table.rows) > 2:
            return "a row of totals"
    is_caption = len(cells) == 1 and table.sheet in (layout.COMPONENTS, layout.BLOCKS, layout.GATES)
    if is_caption and (match := table.fields.get(min(cells))) and match.column.kind == layout.NAMES:
        return None
    return "the row holds no data" if is_caption or cells.keys().isdisjoint((*table.fields, *own)) else None


def _type_of(model: dict[str, Any]) -> str | None:
    return MODEL_TYPE.words.get(keyword(model["type"])) if isinstance(model.get("type"), str) else None
