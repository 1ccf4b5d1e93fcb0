"""What the commands share: their options, how they fail, and how they write files."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import click

from tieset_schemas.faults import InvalidInput
from tieset_service.settings import BadSetting, Settings

Function = TypeVar("Function", bound=Callable[..., Any])
FAILED, BAD_INPUT, UNMET = 1, 2, 3
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
NEW_FILE = click.Path(dir_okay=False, path_type=Path)


class Commands(click.Group):
    """A group of commands that reports bad input in one line, with the exit code 2."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InvalidInput, BadSetting) as error:
            fail(str(error), BAD_INPUT)
        except OSError as error:
            if error.filename is None:
                raise
            fail(f"{error.filename}: {error.strerror}", BAD_INPUT)


def fail(message: str, code: int = FAILED) -> NoReturn:
    """Print an error, and exit."""
    click.echo(printable(message), err=True)
    sys.exit(code)


def printable(text: str) -> str:
    """Return text with its control characters blanked, so that users' text cannot steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def options(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """Return one decorator that adds several options."""

    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


as_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
mapping_option = click.option("--mapping", metavar="JSON", help="How to read a sheet: JSON, or a file of it.")
data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default="tieset-data",
    envvar="TIESET_DATA",
    show_default=True,
    help="The server's folder.",
)
study_options = options(
    click.argument("files", nargs=-1, required=True, type=NEW_FILE, metavar="FILE..."),
    click.option("--components", type=FILE, metavar="SHEET", help="A sheet that supplies or overrides component data."),
    mapping_option,
    click.option("--mission-time", metavar="TIME", help='Replaces the study\'s, as in "720 h".'),
)
result_options = options(
    click.option("--method", help="Replaces the analyses by this method on each model that it suits."),
    click.option("-o", "--output", type=NEW_FILE, metavar="OUT.xlsx", help="Also write the results as a workbook."),
    click.option(
        "--csv",
        "csv_folder",
        type=click.Path(file_okay=False, path_type=Path),
        help="Also write each table into this folder.",
    ),
    as_json_option,
    click.option(
        "--rows", default=12, type=click.IntRange(0), show_default=True, help="How many rows of each table to print."
    ),
    click.option("--check", is_flag=True, help="Exit with 3 unless every target is met."),
)


def read_mapping(given: str | None) -> Any:
    """Return the mapping that --mapping gives, as JSON or as the name of a file."""
    from tieset_schemas.files.strict_json import read_json

    if given is None:
        return None
    text = given if given.lstrip().startswith("{") else Path(given).read_text("utf-8-sig", "replace")
    return read_json(text, "mapping", Settings.from_environment().limits).data


def check_output(output: Path | None, suffixes: tuple[str, ...], inputs: tuple[Path | None, ...] = ()) -> None:
    """Raise InvalidInput if an output cannot or must not be written. This comes before the work, not after it."""
    if output is None:
        return
    if suffixes and output.suffix.lower() not in suffixes:
        raise InvalidInput.at(str(output), f"the name must end in {' or '.join(suffixes)}")
    if not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
        raise InvalidInput.at(str(output), "its folder does not exist, or cannot be written")
    if output.exists() and any(given and output.samefile(given) for given in inputs):
        raise InvalidInput.at(str(output), "this would overwrite an input; give another name")


def write_file(path: Path, content: bytes) -> None:
    """Write a file. An old one stays whole until the new one is."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    click.echo(f"Wrote {printable(str(path))}", err=True)
