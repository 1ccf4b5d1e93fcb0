"""Tells JSON, XML and sheets apart by how a file starts."""

import re

from tieset_schemas.files.archives import ZIP
from tieset_schemas.files.contract import File
from tieset_schemas.files.text import lenient_text

# Each is the name of the built-in format that takes a file of its kind when no format recognises it.
JSON, XML, SHEETS = "json", "open_psa", "sheets"
WEB_PAGE = "web page"
START_BYTES = 4096
OLE = b"\xd0\xcf\x11\xe0"  # The start of an xls file.


def start_of(file: File) -> str:
    """Return the first text in a file, after any byte-order mark and white space."""
    return lenient_text(file.content[:START_BYTES]).lstrip("\ufeff \t\r\n")


def kind_of(file: File) -> str:
    """Return JSON, XML or WEB_PAGE, or SHEETS for anything else.

    >>> kind_of(File("study", b' {"models": {}}')), kind_of(File("parts.csv", b"[1],2"))
    ('json', 'sheets')
    """
    start = start_of(file)
    if re.match(r"(?is)(<[?!][^>]*>\s*)*<(html|table|meta|workbook|office:document)\b", start):
        return WEB_PAGE
    if file.suffix in (".csv", ".tsv") and not re.match(r'<\?xml|<opsa|\{\s*"', start):
        return SHEETS
    if start.startswith("<"):
        return XML
    if start.startswith(("{", "[")) or (file.suffix == ".json" and not start.startswith("PK")):
        return JSON
    return SHEETS


def is_plain_lines(file: File) -> bool:
    """Return whether a file is text with no closing bracket or tag, so that it may be valid though cut short."""
    return kind_of(file) == SHEETS and not file.content.startswith((ZIP, OLE))
