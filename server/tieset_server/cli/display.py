"""Results as readable text."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from tieset.contracts.method import Progress, ignore_progress
from tieset_schemas.export.verdicts import agreements_of, amount, source_of, verdict_of
from tieset_schemas.export.words import flat, heading_of, in_words, number_text
from tieset_schemas.results.comparison import as_table
from tieset_schemas.results.corrections import stored_notices
from tieset_schemas.results.headline import beside, explained, headline
from tieset_schemas.results.plain import Data, summaries, title_of
from tieset_schemas.results.stored_figures import label_in
from tieset_schemas.study.fields import keyword
from tieset_server.cli.shared import printable

INDENT, GAP = 3, 2
_ASIDES = ("function", "effect", "cause", "controls", "action")
_COLOURS = {"met": "green", "breached": "bold red", "unknown": "yellow"}


def _console() -> Console:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    return Console(width=None if sys.stdout.isatty() else 160)


def _text(value: Any, style: str = "") -> Text:
    return Text(printable(number_text(flat(value))), style)


def say(text: str, style: str = "") -> None:
    _console().print(_text(text, style), soft_wrap=True)


def show_results(results: Data, rows: int) -> None:
    unit, mission = results["time_unit"], results["mission_time"]
    say(f"{results['name']} ({f'times in {unit}' if mission is None else f'mission time {mission:g} {unit}'})", "bold")
    for line in stored_notices(results):
        say(line, "bold red")
    if results.get("report"):
        _show_report(results["report"], rows)
    for warning in results["warnings"]:
        say(f"Warning: {warning}", "yellow")
    for number, analysis in enumerate(results["analyses"], 1):
        _show_analysis(number, analysis, rows)
    for agree, words in agreements_of(results):
        say(f"\n{words}", "green" if agree else "bold red")
    analyses = summaries(results)
    _show_headline(analyses, results["targets"])
    if results["targets"]:
        say("")
    for target in explained(results["targets"], analyses):
        say(f"Target {target['status']}: {verdict_of(target)}", _COLOURS[target["status"]])


def _show_headline(analyses: list[Data], targets: list[Data]) -> None:
    """Print the headline figure, but only if there are figures that could be taken for it."""
    main = headline(analyses, targets)
    if main is None or not (others := beside(main, analyses)):
        return
    for figure in (main, *others):
        value = ("" if figure["exact"] else "about ") + amount(figure["value"], figure["unit"])
        words = f"{figure['title']} of {figure['model']} is {value}, {source_of(figure, [main, *others])}."
        if figure is main:
            say(f"\nHeadline: {words}", "bold")
        else:
            say(f"   Beside it: {words}")


def _show_analysis(number: int, analysis: Data, rows: int) -> None:
    state = "FAILED" if analysis["status"] != "succeeded" else "exact" if analysis["exact"] else "APPROXIMATE"
    say(
        f"\n{number}. {analysis['model']}, by {analysis['method']}: {state}",
        "bold red" if state == "FAILED" else "bold",
    )
    for line in filter(None, (analysis.get("error"), analysis.get("approximation"))):
        say(f"   {line}")
    for assumption in analysis.get("assumptions", ()):
        say(f"   Assumes: {assumption}.")
    labels = {name: label_in(analysis, name) for name in analysis["values"]}
    width = max(map(len, labels.values()), default=0)
    for name, value in analysis["values"].items():
        say(f"   {labels[name]:<{width}}  {number_text(value, 10)} {analysis['units'].get(name, '')}".rstrip())
    for warning in analysis["warnings"]:
        say(f"   Warning: {warning}", "yellow")
    for name, table in analysis["tables"].items():
        show_table(title_of(name), table, rows)


def _show_report(report: list[Data], rows: int) -> None:
    """Print how a file was read. Columns headed by their field's own name, with no unit, are not listed."""
    telling = [
        {**line, "found": " ".join(line["found"].split())}
        for line in report
        if line["unit"] or line["note"] or keyword(line["found"]) != keyword(line["read_as"].replace(".", " "))
    ]
    plain = len(report) - len(telling)
    note = f"Headings read as they stand: {plain:,}." if plain else ""
    show_table("How the file was read", {**as_table(telling), "note": note}, rows and max(rows, 40))


def show_table(title: str, table: Data, rows: int) -> None:
    if not rows or not (table["rows"] or table["note"]):
        return
    shown, count, console = in_words(table)["rows"][:rows], len(table["rows"]), _console()
    if count > rows:
        title += f" (the first {rows:,} of {count:,} rows)"
    say(f"\n   {title}", "italic")
    filled = [
        column
        for column in table["columns"]
        if "chart" in table or any(row[column["name"]] not in (None, "") for row in shown)
    ]
    columns = _fitted([_column(column, shown) for column in filled], console.width - INDENT) if shown else []
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    for column in columns:
        justify: Any = "right" if column.is_numeric else "left"
        grid.add_column(Text(column.heading), justify=justify, overflow="fold", width=column.width)
    for cells in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, cells))
    if columns:
        console.print(Padding(grid, (0, 0, 0, INDENT), expand=False), crop=False)
    if columns and (left_out := len(filled) - len(columns)):
        say(f"   Columns that do not fit here: {left_out}. The workbook (-o), --csv and --json have them all.", "dim")
    if table["note"]:
        say(f"   {table['note']}", "dim")


class _Column(NamedTuple):
    """``width`` is the least in which it reads well. An aside is the first to go when room is short."""

    heading: str
    cells: list[str]
    is_numeric: bool
    is_aside: bool
    width: int


def _column(column: Data, rows: list[Data]) -> _Column:
    values, heading = [row[column["name"]] for row in rows], printable(heading_of(column))
    cells = [printable(number_text(flat(value)))[:400] for value in values]
    is_numeric = any(type(value) in (int, float) for value in values)
    width = min(max(1, *map(cell_len, cells), *map(cell_len, heading.split())), 24)
    return _Column(heading, cells, is_numeric, column["name"] in _ASIDES, width)


def _fitted(columns: list[_Column], room: int) -> list[_Column]:
    """Return the columns that fit, with the room that is left shared among them."""
    while len(columns) > 1 and sum(column.width + GAP for column in columns) > room:
        del columns[max(range(len(columns)), key=lambda at: (columns[at].is_aside, at))]
    spare = room - sum(column.width + GAP for column in columns)
    for texts in ([column.cells for column in columns], [[column.heading] for column in columns]):
        for at, column in enumerate(columns):
            more = max(min(max(map(cell_len, texts[at])) - column.width, spare), 0)
            columns[at], spare = column._replace(width=column.width + more), spare - more
    return columns


@contextmanager
def progress_line(always: bool = False) -> Iterator[Progress]:
    """Show progress as a spinner on a terminal. Elsewhere, with ``always``, print a line for each new stage."""
    if sys.stderr.isatty():
        with Console(stderr=True).status("Starting") as status:
            yield lambda stage: status.update(_text(stage))
        return
    said = [""]

    def line(stage: str) -> None:
        if stage != said[0]:
            said[0] = stage
            print(printable(stage), file=sys.stderr, flush=True)

    yield line if always else ignore_progress
