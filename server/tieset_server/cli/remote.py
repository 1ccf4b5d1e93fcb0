"""Commands that talk to a server."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit

import click

from tieset_server.cli.results import deliver
from tieset_server.cli.shared import (
    BAD_INPUT,
    FAILED,
    FILE,
    as_json_option,
    check_output,
    data_option,
    fail,
    mapping_option,
    options,
    read_mapping,
    result_options,
    study_options,
    write_file,
)

if TYPE_CHECKING:
    from tieset_server.client import Client

LOCAL_URL = "http://127.0.0.1:8000"
server_options = options(
    click.option("--url", default=LOCAL_URL, envvar="TIESET_URL", show_default=True, show_envvar=True),
    click.option(
        "--token",
        envvar="TIESET_TOKEN",
        show_envvar=True,
        help="For a server on this machine, by default the one in --data.",
    ),
    data_option,
)


@contextmanager
def connected(url: str, token: str | None, data: Path) -> Iterator["Client"]:
    from tieset_server.client import Client, ServerError

    if not token and urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1") and (data / "admin-token").is_file():
        token = (data / "admin-token").read_text().strip()
    if not token:
        fail("a token is needed: give --token, or set TIESET_TOKEN", BAD_INPUT)
    try:
        client = Client(url, token)
    except ValueError as error:
        fail(str(error), BAD_INPUT)
    try:
        yield client
    except ServerError as error:
        fail(str(error), BAD_INPUT if error.status in (400, 404, 413, 422) else FAILED)


@click.command()
@study_options
@result_options
@click.option("--revises", metavar="STUDY", help="Store it as a new revision of the study with this id.")
@server_options
def submit(files: tuple[Path, ...], output: Path | None, url: str, token: str | None, data: Path, **given: Any) -> None:
    """Send a study to a server, and wait for its results."""
    from tieset_server.cli.display import progress_line

    check_output(output, (".xlsx",), (*files, given["components"]))
    with connected(url, token, data) as client:
        passed = {name: given[name] for name in ("components", "method", "mission_time", "revises")}
        run = client.submit(files, mapping=read_mapping(given["mapping"]), **passed)
        click.echo(f"Study {run['study_id']}, run {run['id']}", err=True)
        with progress_line(always=True) as progress:
            run = client.wait(run, progress=lambda now: progress(_stage(now)))
        results = client.results(run)
        if output:
            write_file(output, client.export(run))
    sys.exit(deliver(results, given["csv_folder"], given["as_json"], given["rows"], given["check"]))


def _stage(run: dict[str, Any]) -> str:
    return f"Queued, at place {run['place_in_queue']}" if run["status"] == "queued" else run["progress"] or "Running"


@click.command()
@click.argument("name")
@click.argument("file", type=FILE)
@mapping_option
@click.option("--comment", default="", help="Why it changes. It is kept with the version.")
@click.option("--dry-run", is_flag=True, help="Store nothing; show the affected studies and their new figures.")
@as_json_option
@server_options
def library(
    name: str, file: Path, mapping: str | None, comment: str, dry_run: bool, as_json: bool, **server: Any
) -> None:
    """Load a sheet as the next version of a library."""
    from tieset_schemas.export.verdicts import verdict_of
    from tieset_schemas.results.comparison import as_table, readable
    from tieset_server.cli.display import say, show_table

    with connected(**server) as client:
        answer = client.put_library(name, file, mapping=read_mapping(mapping), comment=comment, dry_run=dry_run)
    if as_json:
        return click.echo(json.dumps(answer))
    counts = ", ".join(f"{len(answer[kind]):,} {kind}" for kind in ("added", "changed", "removed"))
    affected = len(answer.get("studies") or answer.get("affected_studies") or ())
    studies = f"{affected:,} {'study' if affected == 1 else 'studies'}"
    if dry_run:
        say(f"Nothing was stored. It would be {counts}, and affect {studies}.")
    elif "affected_studies" in answer:
        say(f"{name} is now at version {answer['version']}: {counts}. It affects {studies}.")
    else:
        say(f"{name} already has this data, as version {answer['version']}.")
    show_table("How the file was read", as_table(answer["report"]), 40)
    for warning in answer["warnings"]:
        say(f"Warning: {warning}", "yellow")
    for study in answer.get("studies", ()):
        show_table(study["name"], as_table(readable(study["figures"]), study["error"] or ""), 20)
        for target in (target for target in study["targets"] if target["status"] != "met"):
            say(f"   Target {target['status']}: {verdict_of(target)}", "red")
    return None


@click.command()
@click.argument("runs", nargs=-1, required=True, metavar="[EARLIER_RUN] RUN")
@as_json_option
@server_options
def compare(runs: tuple[str, ...], as_json: bool, **server: Any) -> None:
    """Show what moved between two runs, and why. With one, since the run before it."""
    from tieset_schemas.results.comparison import as_tables
    from tieset_server.cli.display import say, show_table

    if len(runs) > 2:
        raise click.UsageError("give one run or two")
    with connected(**server) as client:
        comparison = client.get(f"/runs/{quote(runs[-1], safe='')}/comparison", against=runs[0] if runs[1:] else None)
    if as_json:
        return click.echo(json.dumps(comparison))
    say(f"From run {comparison['before']} to run {comparison['after']}", "bold")
    for title, table in as_tables(comparison).items():
        show_table(title, table, 100)
    return None


@click.command()
@click.argument("study")
@click.option("--figure", help="Such as failure_probability. By default the study's headline figure.")
@as_json_option
@server_options
def history(study: str, figure: str | None, as_json: bool, **server: Any) -> None:
    """Show a figure over a study's runs, newest first."""
    from tieset_schemas.results.comparison import as_table
    from tieset_schemas.results.corrections import MAY_BE_WRONG, correction_notice
    from tieset_server.cli.display import say, show_table

    with connected(**server) as client:
        found = client.get(f"/studies/{quote(study, safe='')}/history", limit=1000)["items"]
    if as_json:
        return click.echo(json.dumps(found))
    figure = figure or next((run["headline"]["figure"] for run in found if run["headline"]), "")
    rows = [
        {"finished": run["finished"], "run": run["id"], "reason": run["reason"]}
        | {key: analysis[key] for key in ("model", "method", "exact")}
        | ({"assumptions": analysis["assumptions"]} if analysis.get("assumptions") else {})
        | {figure: analysis["figures"][figure]}
        | ({"caution": MAY_BE_WRONG} if run.get("corrections") else {})
        for run in found
        for analysis in run["analyses"]
        if figure in analysis["figures"]
    ]
    corrections = [one for run in found for one in run.get("corrections", ())]
    for line in dict.fromkeys(correction_notice(corrections, "A run with a caution")):
        say(line, "bold red")
    return show_table("History", as_table(rows, "" if rows else "No run gives this figure."), 1000)


COMMANDS = (submit, library, compare, history)
