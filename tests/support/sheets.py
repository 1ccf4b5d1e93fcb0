"""Spreadsheet files, written and read back by programs other than ours."""

import io
import subprocess
import zipfile
from typing import NamedTuple

import openpyxl
import pytest

from support.studies import REGISTRY, results_of
from support.tools import need
from tieset_schemas import InvalidInput
from tieset_schemas.files.guards import PluginCrash
from tieset_schemas.loading import File, load, read_components, read_study
from tieset_schemas.study.libraries import checked_entries, meaning


class Shown(NamedTuple):
    """A cell with a number format."""

    value: object
    number_format: str


def grid(text):
    """Rows from lines with | between the cells. What looks like a number is one, and ¶ is a line break."""

    def cell(text):
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                continue
        return text.replace("¶", "\n") or None

    return [[cell(part.strip()) for part in line.split("|")] for line in text.strip("\n").splitlines()]


def xlsx(first=None, merge=(), hide=(), **sheets):
    """A sheet is rows, or text for ``grid``. ``merge`` has ranges of the first sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets if first is None else {"Sheet1": first, **sheets}).items():
        sheet = book.create_sheet(name.replace("_", " "))
        sheet.sheet_state = "hidden" if name in hide else "visible"
        for number, row in enumerate(grid(rows) if isinstance(rows, str) else rows, 1):
            for column, given in enumerate(row, 1):
                value, number_format = given if isinstance(given, Shown) else (given, None)
                cell = sheet.cell(number, column, value)
                cell.number_format = number_format or cell.number_format
    for cells in merge:
        book.worksheets[0].merge_cells(cells)
    book.save(buffer := io.BytesIO())
    return File("book.xlsx", buffer.getvalue())


def csv(text, encoding="utf-8", name="data.csv"):
    return File(name, text.encode(encoding))


def repacked(file, change):
    """``change`` takes the name and bytes of each part of a zip file, and gives its new bytes."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as source:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
            for name in source.namelist():
                target.writestr(name, change(name, source.read(name)))
        return File(file.name, buffer.getvalue())


def resaved(files, kind, folder):
    """The files as LibreOffice saves them, with their formulas calculated."""
    paths = [folder / f"{index}-{file.name}" for index, file in enumerate(files)]
    for path, file in zip(paths, files, strict=True):
        path.write_bytes(file.content)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [need("soffice"), profile, "--headless", "--convert-to", kind, "--outdir", folder / kind, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    return [File.at(folder / kind / path.with_suffix(f".{kind}").name) for path in paths]


def opened(content, **options):
    return openpyxl.load_workbook(io.BytesIO(content), **options)


def study_of(file, **options):
    return load(read_study([file], **options), REGISTRY).study


def run(file, **options):
    return results_of(read_study([file], **options))


def components_in(file, mapping=None):
    """Each component's data, in hours."""
    return {name: meaning(entry) for name, entry in checked_entries(read_components(file, mapping)).items()}


def refused(action, *arguments, **options):
    with pytest.raises(InvalidInput) as caught:
        action(*arguments, **options)
    assert not isinstance(caught.value, PluginCrash), caught.value
    return str(caught.value)
