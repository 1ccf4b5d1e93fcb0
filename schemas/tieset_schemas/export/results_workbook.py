"""The workbook of a run: a summary, a sheet for each table, what-if sheets, the inputs, and the versions."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tieset_schemas.export import left_out
from tieset_schemas.export.book import Book
from tieset_schemas.export.charts import COLOURS, add_chart, charted_rows
from tieset_schemas.export.looks import GREY, Styled, format_for
from tieset_schemas.export.study_sheets import write_study
from tieset_schemas.export.verdicts import agreements_of, limits_of, per_year, source_of, verdict_of
from tieset_schemas.export.what_if import write_what_if
from tieset_schemas.export.words import flat, heading_of, in_words, number_text
from tieset_schemas.results.corrections import MAY_BE_WRONG, stored_notices
from tieset_schemas.results.headline import beside, explained, headline
from tieset_schemas.results.plain import Data, summaries, title_of
from tieset_schemas.results.stored_figures import figure_in, period_in

MOST_TABLE_SHEETS = 250
MOST_TOP_ROWS = 5
SUMMARY_WIDTH = 125
_PRIORITY = {"H": "bad", "M": "fair", "L": "good"}
_STATUS = {"met": "good", "breached": "bad", "unknown": "fair"}
Line = list[Any]


class Export(NamedTuple):
    """What the workbook of a run is made from.

    ``diagrams`` has each model's portable diagram, or why it has none.

    ``tables`` are further ones, such as what moved, and ``left_out`` says what those lack.
    """

    results: Data
    inputs: Data
    diagrams: Mapping[str, Data] | None = None
    tables: Mapping[str, Data] | None = None
    left_out: Sequence[str] = ()


def results_workbook(export: Export) -> bytes:
    """Return the workbook of a run as an xlsx file."""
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
    summary = book.sheet(book.reserve("Summary"), (46, 22, 11, 48))
    summary.page.sheet_view.showGridLines = False
    if more := len(tables) - len(titles):
        book.left_out.append(
            f"{more:,} more tables have no sheet: only {MOST_TABLE_SHEETS} get one. Each is available as CSV."
        )
    book.left_out += left_out.of_what_if(results, export.inputs, export.diagrams or {})
    book.left_out += [*left_out.of_inputs(results, export.inputs), *export.left_out]
    for title, table in (export.tables or {}).items():
        _write_table(book, book.reserve(title), title, table)
    for (_, analysis, name, table), title in zip(tables, titles, strict=False):
        caption = f"{title_of(name)}: {analysis['model']}, by {analysis['method']}"
        if results.get("corrections"):
            caption += f" ({MAY_BE_WRONG}: see Summary)"
        _write_table(book, title, caption if analysis["exact"] else f"{caption} (approximate: see Summary)", table)
    for model, diagram in (export.diagrams or {}).items():
        if "nodes" in diagram:
            write_what_if(book, book.reserve(f"What if - {model}"), model, diagram)
    write_study(book, export.inputs)
    if report := results.get("report"):
        fields = ("place", "found", "read_as", "unit", "note")
        rows = [[reading[field] for field in fields] for reading in report]
        book.table(book.reserve("Import"), [*map(title_of, fields)], rows, colour=GREY)
    book.table(book.reserve("Versions"), ("What", "Version"), list(_versions(results)), colour=GREY)
    for line in _summary(results, export.inputs.get("description"), where, book.omissions()):
        for row in _wrapped(line):
            summary.append(row)
    return book.content()


def _wrapped(line: Line) -> list[Line]:
    """Return a line of long text as several rows, since a wrapped cell that spans columns does not grow."""
    if len(line) != 1:
        return [line]
    return [[line[0]._replace(value=text)] for text in textwrap.wrap(line[0].value, SUMMARY_WIDTH)]


def _summary(results: Data, about: Any, where: Mapping[int, list[str]], omissions: list[str]) -> Iterator[Line]:
    unit, mission = results["time_unit"], results["mission_time"]
    yield [Styled(results["name"], "title")]
    yield from ([Styled(line, "alarm")] for line in stored_notices(results))
    if about:
        yield [Styled(str(about))]
    time = "No mission time." if mission is None else f"Mission time: {number_text(mission)} {unit}."
    yield [Styled(f"Times are in {unit}. {time}", "note")]
    yield from ([Styled(f"Warning: {warning}", "warning")] for warning in results["warnings"])
    yield from _main_findings(results)
    if omissions:
        yield from ([], [Styled("Left out of this workbook", "section")])
        yield from ([Styled(line, "note")] for line in omissions)
    for number, analysis in enumerate(results["analyses"], 1):
        yield from ([], [Styled(f"{number}. {analysis['model']}, by {analysis['method']}", "section")])
        yield from _analysis(analysis)
        if number in where:
            yield [Styled(f"Sheets: {', '.join(where[number])}", "note")]
    yield from ([], [Styled("To run this study again, edit the sheets with grey tabs and submit this file.", "note")])


def _main_findings(results: Data) -> Iterator[Line]:
    """Yield the headline with the figures beside it, the targets, and whether the analyses agree."""
    analyses = summaries(results)
    if main := headline(analyses, results["targets"]):
        yield from ([], [Styled(f"Headline figure, of {main['model']}", "section")])
        shown = [main, *beside(main, analyses)]
        for figure in shown:
            source = source_of(figure, shown) if figure["exact"] else f"approximate, {source_of(figure, shown)}"
            title = Styled(figure["title"], "bold") if figure is main else figure["title"]
            yield [title, figure["value"], figure["unit"] or None, f" {source}"]
            if yearly := per_year(figure["value"], figure["unit"]):
                yield [None, yearly, "1/yr"]
    if results["targets"]:
        yield from ([], [Styled("Targets", "section")])
    for target in explained(results["targets"], analyses):
        status, title = Styled(target["status"], _STATUS[target["status"]]), (target["decided_by"] or target)["title"]
        yield [title, target["value"], status, f" {target['model']}: {limits_of(target)}"]
        yield [Styled(verdict_of(target), "note")]
    for agree, words in agreements_of(results):
        yield from ([], [Styled(words, "bold" if agree else "alarm")])


def _analysis(analysis: Data) -> Iterator[Line]:
    if analysis["status"] != "succeeded":
        yield [Styled(f"Failed: {analysis['error']}", "alarm")]
        return
    yield [
        Styled("Exact.", "note") if analysis["exact"] else Styled(f"Approximate. {analysis['approximation']}", "bold")
    ]
    yield from ([Styled(f"Assumes: {assumption}.", "note")] for assumption in analysis["assumptions"])
    for name, value in analysis["values"].items():
        cells = [Styled(text, "cell") for text in (figure_in(analysis, name).title, value, analysis["units"].get(name))]
        yield [*cells, Styled(f" {period}", "note")] if (period := period_in(analysis, name)) else cells
    yield from ([Styled(f"Warning: {warning}", "warning")] for warning in analysis["warnings"])
    for table in analysis["tables"].values():
        if table.get("chart", {}).get("kind") in ("pareto", "bar") and table["rows"]:
            yield from _top_rows(table)


def _top_rows(table: Data) -> Iterator[Line]:
    """Yield the first rows of a ranking."""
    columns = {column["name"]: column for column in table["columns"]}
    label, size, rows = table["chart"]["x"], table["chart"]["y"][0], table["rows"][:MOST_TOP_ROWS]
    number_format = _number_format(columns[size]) or format_for(row[size] for row in rows)
    more = f" (first {len(rows)})" if len(table["rows"]) > len(rows) else ""
    yield from ([], [Styled(text, "header") for text in (heading_of(columns[label]) + more, heading_of(columns[size]))])
    yield from ([Styled(flat(row[label]), "cell"), Styled(row[size], "cell", number_format)] for row in rows)


def _write_table(book: Book, title: str, caption: str, table: Data) -> None:
    names = [column["name"] for column in table["columns"]]
    rows = [[_shown(row[name]) for name in names] for row in in_words(table)["rows"]]
    for index, name in enumerate(names):
        for row in rows if name in ("action_priority", "action_priority_after") else ():
            row[index] = Styled(row[index], _PRIORITY.get(row[index], "cell"))
    above = [Styled(caption, "section"), Styled(table["note"] or None, "note")]
    headings, formats = [*map(heading_of, table["columns"])], [*map(_number_format, table["columns"])]
    sheet = book.table(title, headings, rows, above, formats=formats)
    if "chart" in table and rows:
        add_chart(sheet.page, table, len(above) + 1)
        if (count := charted_rows(table)) < len(rows):
            book.left_out.append(
                f"To stay readable, the chart on {title} shows the first {count:,} of {len(rows):,} rows."
            )
        if table["chart"]["kind"] != "matrix" and len(table["chart"]["y"]) > len(COLOURS):
            book.left_out.append(f"To stay readable, the chart on {title} shows only {len(COLOURS)} of its columns.")


def _shown(cell: Any) -> Any:
    return number_text(cell) if type(cell) is bool else flat(cell)


def _number_format(column: Data) -> str | None:
    """Return a column's number format, as ``Book.table`` takes it.

    A user's own column, whose title is its name, may hold years or part numbers: it stays as typed.
    """
    if column["title"] == column["name"].rstrip("_"):
        return None
    return "0.0%" if column["name"] in ("share", "cumulative_share") else ""


def _versions(results: Data) -> Iterator[tuple[str, str]]:
    for name, value in results["versions"].items():
        if isinstance(value, dict):
            yield from ((f"Library {library}", str(version)) for library, version in value.items())
        else:
            yield title_of(name), str(value)
    for plugin in results.get("plugin_versions", ()):
        yield f"{title_of(plugin['kind'])} {plugin['name']}", plugin["version"]
    for number, analysis in enumerate(results["analyses"], 1):
        options = ", ".join(f"{name} = {value}" for name, value in analysis["options"].items() if value is not None)
        yield (
            f"{number}. {analysis['method']} on {analysis['model']}",
            f"{analysis['version']} ({options or 'no options'})",
        )
