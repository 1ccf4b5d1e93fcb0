"""The workbook of a run: a summary, a sheet for each table, what-if sheets, the inputs, and the versions."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tieset_schemas.export.book import Book, Styled
from tieset_schemas.export.charts import add_chart
from tieset_schemas.export.study_sheets import INPUT_COLOUR, write_study
from tieset_schemas.export.what_if import write_what_if
from tieset_schemas.export.words import agreement_of, flat, heading_of, limits_of
from tieset_schemas.results import title_of

Data = dict[str, Any]
MOST_TABLE_SHEETS = 250
_PRIORITY = {"H": "bad", "M": "fair", "L": "good"}
_STATUS = {"met": "good", "breached": "bad", "unknown": "fair"}


class Export(NamedTuple):
    """``diagrams`` has each small model's portable diagram. ``tables`` are further ones, such as what moved."""

    results: Data
    inputs: Data
    diagrams: Mapping[str, Data] | None = None
    tables: Mapping[str, Data] | None = None


def results_workbook(export: Export) -> bytes:
    book, results = Book(), export.results
    tables = [
        (number, analysis, name, table)
        for number, analysis in enumerate(results["analyses"], 1)
        for name, table in analysis["tables"].items()
    ]
    titles = [book.reserve(f"{number} {title_of(name)}") for number, _, name, _ in tables[:MOST_TABLE_SHEETS]]
    where: dict[int, list[str]] = {}
    for (number, *_), title in zip(tables, titles, strict=False):
        where.setdefault(number, []).append(title)
    summary = book.sheet(book.reserve("Summary"), (34, 20, 10, 80))
    summary.sheet_view.showGridLines = False
    for row in _summary(results, where, len(tables) - len(titles)):
        _append_wrapped(book, summary, row)
    for title, table in (export.tables or {}).items():
        _write_table(book, book.reserve(title), title, table)
    for (_, analysis, name, table), title in zip(tables, titles, strict=False):
        caption = f"{title_of(name)} of {analysis['model']}, by {analysis['method']}"
        _write_table(book, title, caption if analysis["exact"] else f"{caption} (approximate: see Summary)", table)
    for model, diagram in (export.diagrams or {}).items():
        write_what_if(book, book.reserve(f"What if - {model}"), model, diagram)
    write_study(book, export.inputs)
    if report := results.get("report"):
        rows = [list(reading.values()) for reading in report]
        book.table(book.reserve("Import"), ("Place", "Found", "Read as", "Unit", "Note"), rows, colour=INPUT_COLOUR)
    book.table(book.reserve("Versions"), ("What", "Version"), list(_versions(results)), colour=INPUT_COLOUR)
    return book.content()


def _append_wrapped(book: Book, sheet: Any, row: list[Any]) -> None:
    """Long text is broken into lines by hand, since a wrapped cell that spans columns does not grow."""
    if len(row) != 1 or not isinstance(row[0], Styled) or len(row[0].value) <= 140:
        return book.append(sheet, row)
    for line in textwrap.wrap(row[0].value, 140):
        book.append(sheet, [row[0]._replace(value=line)])
    return None


def _summary(results: Data, where: Mapping[int, list[str]], left_out: int) -> Iterator[list[Any]]:
    unit, mission = results["time_unit"], results["mission_time"]
    yield [Styled(results["name"], "title")]
    yield [
        Styled(
            f"Times are in {unit}. "
            + ("No mission time." if mission is None else f"Mission time: {mission:g} {unit}."),
            "note",
        )
    ]
    yield from ([Styled(f"Warning: {warning}", "note")] for warning in results["warnings"])
    if left_out:
        yield [Styled(f"Warning: {left_out:,} more tables have no sheet. Each is available as CSV.", "note")]
    if results["targets"]:
        yield from ([], [Styled("Targets", "section")])
    for target in results["targets"]:
        yield [
            title_of(target["figure"]),
            target["value"],
            Styled(target["status"], _STATUS[target["status"]]),
            f"{target['model']}: {limits_of(target)}",
        ]
    for verdict in results["agreement"]:
        yield from ([], [Styled(agreement_of(verdict, results), "bold" if verdict["agree"] else "bad")])
    for number, analysis in enumerate(results["analyses"], 1):
        yield from ([], [Styled(f"{number}. {analysis['model']}, by {analysis['method']}", "section")])
        if analysis["status"] != "succeeded":
            yield [Styled(f"Failed: {analysis['error']}", "bold")]
            continue
        yield [
            Styled("Exact.", "note")
            if analysis["exact"]
            else Styled(f"Approximate. {analysis['approximation']}", "bold")
        ]
        yield from ([Styled(f"Assumes: {assumption}.", "note")] for assumption in analysis["assumptions"])
        yield from ([title_of(name), value, analysis["units"].get(name)] for name, value in analysis["values"].items())
        yield from ([Styled(f"Warning: {warning}", "note")] for warning in analysis["warnings"])
        if number in where:
            yield [Styled(f"Sheets: {', '.join(where[number])}", "note")]


def _write_table(book: Book, title: str, caption: str, table: Data) -> None:
    names = [column["name"] for column in table["columns"]]
    rows = [[flat(row[name]) for name in names] for row in table["rows"]]
    for index, name in enumerate(names):
        for row in rows if name.startswith("action_priority") else ():
            row[index] = Styled(row[index], _PRIORITY.get(row[index], "plain"))
    above = [Styled(caption, "section"), Styled(table["note"] or None, "note")]
    sheet = book.table(title, [heading_of(column) for column in table["columns"]], rows, above)
    if "chart" in table and rows:
        add_chart(sheet, table, len(above) + 1)


def _versions(results: Data) -> Iterator[tuple[str, str]]:
    for name, value in results["versions"].items():
        if isinstance(value, dict):
            yield from ((f"Library {library}", str(version)) for library, version in value.items())
        else:
            yield title_of(name), str(value)
    for number, analysis in enumerate(results["analyses"], 1):
        options = ", ".join(f"{name} = {value}" for name, value in analysis["options"].items() if value is not None)
        yield (
            f"{number}. {analysis['method']} on {analysis['model']}",
            f"{analysis['version']} ({options or 'no options'})",
        )
