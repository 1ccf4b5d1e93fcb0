"""Turns each kind of spreadsheet file into grids of cells."""

import io
import zipfile
from collections.abc import Callable

from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.files.archives import ZIP
from tieset_schemas.files.kinds import OLE
from tieset_schemas.files.text import decode
from tieset_schemas.formats.sheets.files.delimited import read_delimited
from tieset_schemas.formats.sheets.files.ods import read_ods
from tieset_schemas.formats.sheets.files.package import Package
from tieset_schemas.formats.sheets.files.xls import read_xls
from tieset_schemas.formats.sheets.files.xlsx import read_xlsx
from tieset_schemas.formats.sheets.grid import Budget, Grid


def grids_in(
    content: bytes, budget: Budget, encoding: str | None, is_heading: Callable[[str], bool], warnings: list[str]
) -> list[Grid]:
    """Return the sheets of a file as grids. The kind of file is told from its content, whatever its name says."""
    if not content.startswith((ZIP, OLE)):
        return [read_delimited(decode(content, budget.name, warnings, encoding), budget, is_heading)]
    try:
        return _read_workbook(content, budget)
    except (InvalidInput, MemoryError):
        raise
    except Exception as error:  # A damaged file makes zipfile, expat and xlrd raise nearly anything.
        cause = shown(f"{type(error).__name__}: {error}")
        message = f"the file is damaged, or is not an xlsx, xlsm, xls or ods workbook: {cause}"
        raise InvalidInput.at(budget.name, message) from None


def _read_workbook(content: bytes, budget: Budget) -> list[Grid]:
    locked = InvalidInput.at(budget.name, "the workbook has a password; save a copy without one")
    if content.startswith(OLE):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise locked
        return read_xls(content, budget)
    package = Package(zipfile.ZipFile(io.BytesIO(content)), budget)
    if "xl/workbook.bin" in package:
        raise InvalidInput.at(budget.name, "this is a binary workbook (xlsb); save it as xlsx")
    if any(tag == "encryption-data" for tag, _ in package.elements("META-INF/manifest.xml")):
        raise locked
    return read_ods(package) if "content.xml" in package else read_xlsx(package)
