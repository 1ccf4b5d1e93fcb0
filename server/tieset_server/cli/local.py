"""Commands that need no server."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from tieset.contracts.registry import Registry
from tieset_schemas.document import Document
from tieset_schemas.export import left_out
from tieset_schemas.faults import InvalidInput
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.loading import File, Loaded, load, read_study
from tieset_schemas.study.libraries import Library
from tieset_schemas.writing import write_study
from tieset_server.cli.results import deliver
from tieset_server.cli.shared import (
    NEW_FILE,
    as_json_option,
    check_output,
    printable,
    read_mapping,
    result_options,
    study_options,
    write_file,
)
from tieset_service.settings import Settings


def _read(files: tuple[Path, ...], components: Path | None, mapping: str | None, mission_time: str | None) -> Document:
    limits = Settings.from_environment().limits
    sheet = File.at(components, limits) if components else None
    return read_study([File.at(path, limits) for path in files], sheet, read_mapping(mapping), mission_time, limits)


@click.command()
@study_options
@result_options
def run(
    files: tuple[Path, ...],
    components: Path | None,
    mapping: str | None,
    mission_time: str | None,
    method: str | None,
    output: Path | None,
    csv_folder: Path | None,
    as_json: bool,
    rows: int,
    check: bool,
) -> None:
    """Compute a study here, with no server.

    FILE is JSON, a workbook, an FMEA worksheet, the files of an Open-PSA model, or any other that "tieset formats"
    lists.
    """
    check_output(output, (".xlsx",), (*files, components))
    registry = Registry()
    loaded = load(_read(files, components, mapping, mission_time), registry, method)
    results, diagrams = _computed(loaded, registry, with_diagrams=output is not None)
    if output:
        from tieset_schemas.export.results_workbook import Export, results_workbook

        write_file(output, results_workbook(Export(results, loaded.inputs, diagrams)))
    sys.exit(deliver(results, csv_folder, as_json, rows, check))


def _computed(loaded: Loaded, registry: Registry, with_diagrams: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    from tieset.run.analysis import analyze_each, conclude
    from tieset.solvers.what_if import Collector
    from tieset_schemas.results.plain import dump_result
    from tieset_server.cli.display import progress_line

    diagrams = Collector()
    with progress_line() as progress:
        analyses = analyze_each(
            loaded.study, registry, progress, after=diagrams.add if with_diagrams else lambda job: None
        )
        results = dump_result(conclude(loaded.study, analyses), loaded.study)
    return results | {"report": [reading._asdict() for reading in loaded.document.report]}, diagrams


@click.command()
@study_options
@click.option("-o", "--output", type=NEW_FILE, metavar="OUT", help="In place of a last argument.")
def convert(
    files: tuple[Path, ...], components: Path | None, mapping: str | None, mission_time: str | None, output: Path | None
) -> None:
    """Write a study in another format: tieset convert FILE... OUT.

    The ending of OUT chooses the format, such as .json, .xlsx or .xml. "tieset formats" lists them all.
    """
    if output is None and len(files) < 2:
        raise click.UsageError("give the file to write as the last argument")
    files, output = (files, output) if output else (files[:-1], files[-1])
    format = installed_formats().for_suffix(output.suffix.lower(), str(output))
    check_output(output, (), (*files, components))
    document, registry = _read(files, components, mapping, mission_time), Registry()
    # References to a server's libraries may be kept as they are, so any data will do for the check.
    loaded = load(document, registry, find=_any_library)
    written = write_study(
        format, document.data, lambda: (load(document, registry) if loaded.libraries else loaded).study
    )
    _warn([*loaded.study.warnings, *left_out.of_reading(document), *written.losses])
    write_file(output, written.content)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {printable(warning)}", err=True)


def _any_library(name: str, version: int | None, entries: set[str]) -> Library:
    return Library({entry: {"failure_rate": 0, "full_load_failure_rate": 0} for entry in entries})


@click.command()
@click.argument("output", type=NEW_FILE, default="study.xlsx")
def template(output: Path) -> None:
    """Write a starter workbook, with drop-down lists and help."""
    from tieset_schemas.export.template import template_workbook

    check_output(output, (".xlsx",))
    if output.exists():
        raise InvalidInput.at(str(output), "the file exists, and may hold your work; give another name")
    write_file(output, template_workbook(Registry().methods()))


@click.command()
@as_json_option
def methods(as_json: bool) -> None:
    """List the installed methods and their options."""
    from tieset_server.views import method_view

    views = [method_view(method) for method in Registry().methods()]
    if as_json:
        click.echo(json.dumps(views))
        return
    for view in views:
        click.echo(f"{click.style(view['name'], bold=True)} (version {view['version']})\n  {view['summary']}")
        for option in view["options"]:
            usual = "" if option["default"] is None else f"; default {json.dumps(option['default'])}"
            terms = option["expected"] + ("; required" if option["required"] else usual)
            click.echo(f"    {option['name']}: {option['help']} [{terms}]")


@click.command()
def formats() -> None:
    """List the installed file formats."""
    installed = installed_formats()
    writable = installed.writable()
    for format in installed.all():
        writes = f"; writes {format.suffixes[0]}" if format in writable else ""
        click.echo(f"{click.style(format.name, bold=True)}: {printable(format.description)}")
        click.echo(f"  reads {', '.join(format.suffixes)}{writes}")


@click.command()
def schema() -> None:
    """Print the JSON Schema of the study format, for an editor."""
    from tieset_schemas.study.json_schema import study_json_schema

    click.echo(json.dumps(study_json_schema(), indent=2))


COMMANDS = (run, convert, template, methods, formats, schema)
