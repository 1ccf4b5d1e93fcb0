"""Workbooks and CSV as a format. Its parts are imported when they are used, since openpyxl slows the start."""

import re

from tieset_schemas.document import Document
from tieset_schemas.files.archives import ZIP, listed_members
from tieset_schemas.files.contract import File, Format, ReadRequest, WriteRequest, Written
from tieset_schemas.files.kinds import OLE, SHEETS, kind_of
from tieset_schemas.files.text import lenient_text

_WORKBOOKS, _TABLES = (".xlsx", ".xlsm", ".xls", ".ods"), (".csv", ".tsv")
_WORKBOOK_PARTS = {"_rels/.rels", "content.xml"}
_SAMPLE_BYTES, _SAMPLE_LINES, _SAMPLE_CELLS = 2**16, 60, 200


def recognises(file: File) -> bool:
    """Return whether a file is a workbook or a table of text. Other zip files are left to other formats."""
    if kind_of(file) != SHEETS:
        return False
    if file.suffix in (*_WORKBOOKS, *_TABLES) or file.content.startswith(OLE):
        return True
    if file.content.startswith(ZIP):
        names = (member.filename.replace("\\", "/").lower() for member in listed_members(file.content))
        return not _WORKBOOK_PARTS.isdisjoint(names)
    return _has_header(lenient_text(file.content[:_SAMPLE_BYTES]))


def _has_header(text: str) -> bool:
    """Return whether an early line has two known headings, one of them over the ids or the failure modes."""
    from tieset_schemas.formats.sheets.headings import MENTIONED, matches
    from tieset_schemas.formats.sheets.layout import COMPONENTS, FMEA

    for line in text.splitlines()[:_SAMPLE_LINES]:
        cells = [cell.strip('\ufeff" ') for cell in re.split("[,;\t|]", line)[:_SAMPLE_CELLS]]
        for sheet in (COMPONENTS, FMEA) if sum(map(bool, cells)) > 1 else ():
            found = [[one.column.field for one in matches(sheet, cell) if one.how != MENTIONED] for cell in cells]
            if sum(map(bool, found)) > 1 and any(sheet.needs[0] in fields for fields in found):
                return True
    return False


def read(request: ReadRequest) -> Document:
    """Return the study in a workbook or a CSV file."""
    from tieset_schemas.formats.sheets.mapping import load_mapping
    from tieset_schemas.formats.sheets.reader import read_study_sheets

    (file,) = request.files
    return read_study_sheets(file.content, file.name, load_mapping(request.mapping), request.limits)


def read_components(request: ReadRequest) -> Document:
    """Return the component data in a workbook or a CSV file."""
    from tieset_schemas.formats.sheets.mapping import load_mapping
    from tieset_schemas.formats.sheets.reader import read_component_sheets

    (file,) = request.files
    return read_component_sheets(file.content, file.name, load_mapping(request.mapping), request.limits)


def write(request: WriteRequest) -> Written:
    """Return a study as a workbook, with what that loses."""
    from tieset_schemas.export.study_sheets import study_workbook

    losses: list[str] = []
    return Written(study_workbook(dict(request.data), losses), losses)


FORMAT = Format(
    name=SHEETS,
    title="a workbook",
    description="a workbook, an FMEA worksheet, CSV",
    suffixes=(*_WORKBOOKS, *_TABLES, ".txt"),
    recognises=recognises,
    read=read,
    read_components=read_components,
    write=write,
    media_type="application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
)
