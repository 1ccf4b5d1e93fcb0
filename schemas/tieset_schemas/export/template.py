"""A starter workbook: a small study that runs as it is, with drop-down lists and help."""

from collections.abc import Sequence

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from tieset import Method
from tieset_schemas.export.book import Book, Styled
from tieset_schemas.export.study_sheets import laid_out, rows_of
from tieset_schemas.quantities import HOURS
from tieset_schemas.sheets import layout
from tieset_schemas.study.schema import BLOCK_TYPES, DISTRIBUTIONS, GATE_TYPES, MODEL_SCHEMAS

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
    layout.STUDY: "The time unit and the mission time. Leave the mission time empty for long-run values.",
    layout.COMPONENTS: "One row for each component: a probability, or a failure rate with or without repair.",
    layout.MODELS: "One row for each model. Its parts go on the sheet for its type.",
    layout.BLOCKS: "A block diagram. An input is a component, another block or another model.",
    layout.GATES: "A fault tree or success tree.",
    layout.LINKS: "A network. Give its source and sink on the Models sheet.",
    layout.FMEA: "A worksheet. Columns of your own are kept.",
    layout.ANALYSES: "What to compute. With no rows, each model gets its usual method.",
    layout.TARGETS: "Limits that each run is held against.",
}


def template_workbook(methods: Sequence[Method]) -> bytes:
    book = Book()
    guide = book.sheet("Help", (18, 110))
    guide.sheet_view.showGridLines = False
    book.append(guide, [Styled("A Tieset study", "title")])
    book.append(guide, [Styled("Replace the example with your own system. Empty sheets and columns are fine.", "note")])
    for section, lines in (
        ("Sheets", [(s.name, text) for s, text in GUIDE.items()]),
        ("Methods", [(m.name, m.summary) for m in methods]),
    ):
        for row in ([], [Styled(section, "section")], *lines):
            book.append(guide, row)
    settings = [("Name", "My study"), ("Time unit", "yr"), ("Mission time", None)]
    study = book.table(layout.STUDY.name, ("Setting", "Value"), settings)
    study.data_validations.append(_rule("B3", list(HOURS), "The unit of bare numbers and of all results."))
    choices: dict[tuple[layout.Sheet, str], Sequence[str]] = {
        (layout.COMPONENTS, "uncertainty.distribution"): DISTRIBUTIONS,
        (layout.MODELS, "type"): list(MODEL_SCHEMAS),
        (layout.BLOCKS, "type"): BLOCK_TYPES,
        (layout.GATES, "type"): GATE_TYPES,
        (layout.LINKS, "directed"): ("TRUE", "FALSE"),
        (layout.FMEA, "severity_class"): ("I", "II", "III", "IV"),
        (layout.ANALYSES, "method"): [method.name for method in methods],
    }
    for sheet in list(GUIDE)[1:]:
        written = book.table(
            sheet.name, *laid_out(sheet, list(rows_of(sheet, STARTER)), every_column=True), as_typed=True
        )
        for index, column in enumerate(sheet.columns, 1):
            cells = f"{get_column_letter(index)}2:{get_column_letter(index)}{ROWS_WITH_HELP}"
            if (options := choices.get((sheet, column.field), ())) or column.help:
                written.data_validations.append(_rule(cells, options, column.help))
    return book.content()


def _rule(cells: str, options: Sequence[str], help: str) -> DataValidation:
    rule = DataValidation(allow_blank=True, prompt=help or None, showInputMessage=bool(help))
    if 0 < len(listed := ",".join(options)) <= 255:  # Excel's limit for a list given in place.
        rule.type, rule.formula1 = "list", f'"{listed}"'
    rule.add(cells)
    return rule
