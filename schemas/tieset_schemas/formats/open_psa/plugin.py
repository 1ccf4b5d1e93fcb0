"""Open-PSA as a format. Its reader and writer are imported when they are used, since lxml slows the start."""

import re

from tieset_schemas.document import Document
from tieset_schemas.files.contract import File, Format, ReadRequest, WriteRequest, Written
from tieset_schemas.files.kinds import XML, kind_of
from tieset_schemas.files.text import lenient_text

_ROOT = re.compile(r"<(?:[\w.-]+:)?opsa-mef\b")


def recognises(file: File) -> bool:
    """Return whether a file is XML with Open-PSA's root element."""
    return kind_of(file) == XML and _ROOT.search(lenient_text(file.content)) is not None


def read(request: ReadRequest) -> Document:
    """Return the study in one or more Open-PSA files."""
    from tieset_schemas.formats.open_psa.reader import read_open_psa

    return read_open_psa(request.files, request.limits)


def write(request: WriteRequest) -> Written:
    """Return a study as an Open-PSA file, with what that loses."""
    from tieset_schemas.formats.open_psa.writer import export_open_psa

    return export_open_psa(request.study(), request.data)


FORMAT = Format(
    name=XML,
    title="Open-PSA",
    description="an Open-PSA model",
    suffixes=(".xml",),
    recognises=recognises,
    read=read,
    write=write,
    several_files=True,
    media_type="application/xml",
)
