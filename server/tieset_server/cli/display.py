"""Results as readable text."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from tieset.method import Progress, ignore_progress
from tieset_schemas.comparison import as_table
from tieset_schemas.export.words import agreement_of, flat, heading_of, limits_of, number_text
from tieset_schemas.results import Data, title_of
from tieset_server.cli.shared import printable

_COLOURS = {"met": "green", "breached": "bold red", "unknown": "yellow"}


def _console() -> Console:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    return Console(width=None if sys.stdout.isatty() else 200)


def _text(value: Any, style: str = "") -> Text:
    return Text(printable(number_text(flat(value))), style)


def say(text: str, style: str = "") -> None:
    _console().print(_text(text, style), soft_wrap=True)


def show_results(results: Data, rows: int) -> None:
    unit, mission = results["time_unit"], results["mission_time"]
    say(f"{results['name']} ({f'times in {unit}' if mission is None else f'mission time {mission:g} {unit}'})", "bold")
    if results.get("report"):
        show_table("How the file was read", as_table(results["report"]), rows and max(rows, 40))
    for warning in results["warnings"]:
        say(f"Warning: {warning}", "yellow")
    for number, analysis in enumerate(results["analyses"], 1):
        _show_analysis(number, analysis, rows)
    for verdict in results["agreement"]:
        say(f"\n{agreement_of(verdict, results)}", "green" if verdict["agree"] else "bold red")
    for target in results["targets"]:
        value = "not given by any analysis" if target["value"] is None else number_text(target["value"])
        say(
            f"Target {target['status']}: {target['figure']} of {target['model']} is {value}, and must be "
            f"{limits_of(target)}.",
            _COLOURS[target["status"]],
        )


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
    width = max(map(len, analysis["values"]), default=0)
    for name, value in analysis["values"].items():
        say(f"   {title_of(name):<{width}}  {number_text(value, 10)} {analysis['units'].get(name, '')}".rstrip())
    for warning in analysis["warnings"]:
        say(f"   Warning: {warning}", "yellow")
    for name, table in analysis["tables"].items():
        show_table(title_of(name), table, rows)


def show_table(title: str, table: Data, rows: int) -> None:
    if not rows or not (table["rows"] or table["note"]):
        return
    shown, count = table["rows"][:rows], len(table["rows"])
    say(f"\n   {title}" + f" (the first {rows:,} of {count:,} rows)" * (count > rows), "italic")
    columns = [column for column in table["columns"] if any(row[column["name"]] not in (None, "") for row in shown)]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        numeric = any(type(row[column["name"]]) in (int, float) for row in shown)
        grid.add_column(
            _text(heading_of(column)),
            justify="right" if numeric else "left",
            overflow="fold",
            min_width=11 if numeric and any(type(row[column["name"]]) is float for row in shown) else None,
        )
    for row in shown:
        grid.add_row(*(_text(row[column["name"]])[:400] for column in columns))
    if shown:
        _console().print(Padding(grid, (0, 0, 0, 3), expand=False), crop=False)
    if table["note"]:
        say(f"   {table['note']}", "dim")


@contextmanager
def progress_line(always: bool = False) -> Iterator[Progress]:
    """A spinner on a terminal. Elsewhere, with ``always``, a line for each new stage."""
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
