"""A starter workbook: a small study that runs as it is, with drop-down lists and help."""

from collections.abc import Sequence
from itertools import count

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from tieset import Method, ModelType
from tieset.contracts.model_registry import model_types
from tieset.model.models import FIRST_TYPES
from tieset_schemas.export.book import Book
from tieset_schemas.export.looks import Styled
from tieset_schemas.export.study_sheets import headings_and_rows, rows_of
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.model_sheets import workbook_layout
from tieset_schemas.quantities import HOURS
from tieset_schemas.study.model_schemas import severity_classes
from tieset_schemas.study.schema import DISTRIBUTIONS

ROWS_WITH_HELP = 2000
STARTER = {
    "components": {
        "Supply": {"description": "Mains supply", "failure_rate": "0.5 /yr", "mttr": "2 h"},
        "Pump A": {"mttf": "2 yr", "mttr": "24 h"},
        "Pump B": {"mttf": "2 yr", "mttr": "24 h"},
    },
    "models": {
        "Cooling": {
            "type": "block_diagram",
            "blocks": {
                "System": {"type": "series", "inputs": ["Supply", "Pumps"]},
                "Pumps": {"type": "parallel", "inputs": ["Pump A", "Pump B"]},
            },
        }
    },
    "analyses": [{"model": "Cooling", "method": method} for method in ("cut_set", "importance")],
}
GUIDE = {
    layout.STUDY.name: "The time unit and the mission time. Leave the mission time empty for long-run values.",
    layout.COMPONENTS.name: "One row for each component: a probability, or a failure rate with or without repair.",
    layout.MODELS.name: "One row for each model. Its parts go on the sheet for its type.",
    layout.BLOCKS: "A block diagram. An input is a component, another block or another model.",
    layout.GATES: "A fault tree or success tree.",
    layout.LINKS: "A network. Give its source and sink on the Models sheet.",
    layout.FMEA.name: "A worksheet. Columns of your own are kept.",
    layout.ANALYSES.name: "What to compute. With no rows, each model gets its usual method.",
    layout.TARGETS.name: "Limits that each run is held against.",
}
FIRST_CHOICE_OF_TYPES = ("block_diagram", "fault_tree", "success_tree", "network", "fmea")
USUAL_FIGURES = ("failure_probability", "mean_failure_probability", "failure_frequency", "mttf")
# Columns that a first study does not need. They are read all the same, if the user adds them.
LEFT_OUT = {
    *("formula", "undeveloped", "mode_of", "entry", "changeover_rate", "initial", "start", "frequency", "rpn"),
    *("rpn_after", "detection_is_percent", "operating_time"),
    *(f"uncertainty.{name}" for name in ("standard_deviation", "shape", "low", "high", "parameter")),
}


def template_workbook(methods: Sequence[Method]) -> bytes:
    """Return a study workbook to fill in, with help and lists of choices, as an xlsx file."""
    book = Book()
    later = [one for one in model_types().all() if one.name not in FIRST_TYPES]
    guide = _guide(later)
    _write_help(book, guide, later, methods)
    settings = [("Name", "My study"), ("Time unit", "yr"), ("Mission time", None)]
    study = book.table(layout.STUDY.name, ("Setting", "Value"), settings).page
    study.column_dimensions["B"].width = 30
    study.add_data_validation(_rule("B3", list(HOURS), layout.STUDY["time_unit"].help))
    study.add_data_validation(_rule("B4", (), layout.STUDY["mission_time"].help))
    choices: dict[tuple[str, str], Sequence[str]] = {
        (layout.COMPONENTS.name, "uncertainty.distribution"): DISTRIBUTIONS,
        (layout.MODELS.name, "type"): [*FIRST_CHOICE_OF_TYPES, *(one.name for one in later)],
        (layout.FMEA.name, "severity_class"): severity_classes().choices,
        (layout.ANALYSES.name, "method"): [method.name for method in methods],
        (layout.TARGETS.name, "figure"): USUAL_FIGURES,
    }
    of_later_types = {field.name for one in later for field in one.fields}
    for sheet in filter(None, map(workbook_layout().named, list(guide)[1:])):
        left_out = LEFT_OUT if sheet.name in GUIDE else set()
        if sheet is workbook_layout().models:
            left_out = left_out - of_later_types
        columns = [column for column in sheet.columns if column.field not in left_out]
        headings, rows = headings_and_rows(sheet, list(rows_of(sheet, STARTER)), [column.field for column in columns])
        page = book.table(sheet.name, headings, rows, formats=[None] * len(headings)).page
        for letter, column in zip(map(get_column_letter, count(1)), columns, strict=False):
            page.column_dimensions[letter].width = (
                28 if column.kind in (layout.TEXT, layout.NAMES, layout.PAIRS) else 16
            )
            if (options := choices.get((sheet.name, column.field), column.choices)) or column.help:
                page.add_data_validation(_rule(f"{letter}2:{letter}{ROWS_WITH_HELP}", options, column.help))
    return book.content()


def _guide(later: Sequence[ModelType]) -> dict[str, str]:
    """Return the template's sheets, each with what it is for. Those of plugins' model types come last."""
    added = {
        sheet.name: f"The {rows.field.replace('_', ' ')} of a model of the type {one.name}."
        for one in later
        for sheet, rows in workbook_layout().parts.items()
        if one.name in rows.types and rows.is_written and sheet.name not in GUIDE
    }
    return GUIDE | added


def _write_help(book: Book, guide: dict[str, str], later: Sequence[ModelType], methods: Sequence[Method]) -> None:
    sheet = book.sheet("Help", (18, 110))
    sheet.page.sheet_view.showGridLines = False
    sheet.append([Styled("A Tieset study", "title")])
    sheet.append([Styled("Replace the example with your own system. Empty sheets and columns are fine.", "note")])
    sections = {
        "Sheets": list(guide.items()),
        **({"Further model types": [(one.name, one.summary) for one in later]} if later else {}),
        "Methods": [(method.name, method.summary) for method in methods],
    }
    for section, lines in sections.items():
        for row in ([], [Styled(section, "section")], *([Styled(text, "cell") for text in line] for line in lines)):
            sheet.append(row)


def _rule(cells: str, options: Sequence[str], help: str) -> DataValidation:
    rule = DataValidation(allow_blank=True, prompt=help[:255] or None, showInputMessage=bool(help))
    if 0 < len(listed := ",".join(options)) <= 255:  # Excel's limit for a list given in place.
        rule.type, rule.formula1 = "list", f'"{listed}"'
    rule.add(cells)
    return rule
