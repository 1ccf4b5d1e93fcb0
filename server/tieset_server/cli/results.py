"""How a command hands over a study's results: on the terminal, in files, and as its exit code."""

import json
from pathlib import Path
from typing import Any

import click

from tieset_server.cli.shared import BAD_INPUT, FAILED, UNMET, fail, write_file


def deliver(results: dict[str, Any], csv_folder: Path | None, as_json: bool, rows: int, check: bool) -> int:
    """Print a study's results, write its tables if they were asked for, and return the exit code."""
    if as_json:
        click.echo(json.dumps(results))
    else:
        from tieset_server.cli.display import show_results

        show_results(results, rows)
    if csv_folder:
        from tieset_schemas.export.csv_table import table_csv

        csv_folder.mkdir(parents=True, exist_ok=True)
        for number, analysis in enumerate(results["analyses"], 1):
            for name, table in analysis["tables"].items():
                write_file(csv_folder / f"{number}-{name.replace('/', '-')}.csv", table_csv(table))
    if any(analysis["status"] != "succeeded" for analysis in results["analyses"]):
        return FAILED
    if check and not results["targets"]:
        fail("--check was given, but the study has no targets", BAD_INPUT)
    return UNMET if check and any(target["status"] != "met" for target in results["targets"]) else 0
