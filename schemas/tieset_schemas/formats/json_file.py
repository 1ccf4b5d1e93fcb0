"""The study format itself, as a JSON file."""

import json
import re

from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput
from tieset_schemas.files.contract import File, Format, ReadRequest, WriteRequest, Written
from tieset_schemas.files.kinds import JSON, kind_of
from tieset_schemas.files.text import lenient_text
from tieset_schemas.study.schema import FORMAT as VERSION

_OWN_KEY = re.compile(r'"(?:models|components)"\s*:\s*\{')
_TEXT_OR_BRACKET = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[\[\]{}]')


def recognises(file: File) -> bool:
    """Return whether a file is JSON whose outermost object has an object of models or of components.

    Other JSON is left to the formats that are a special kind of it.

    >>> recognises(File("a", b'{"name": "{", "models": {')), recognises(File("a", b'{"plant": {"models": {}}}'))
    (True, False)
    """
    if kind_of(file) != JSON or not _OWN_KEY.search(text := lenient_text(file.content)):
        return False
    depth = 0
    for token in _TEXT_OR_BRACKET.finditer(text):
        if token[0] in ("{", "["):
            depth += 1
        elif token[0] in ("}", "]"):
            depth -= 1
        elif depth == 1 and _OWN_KEY.match(text, token.start()):
            return True
    return False


def read(request: ReadRequest) -> Document:
    """Return the study in a JSON file."""
    return request.json(request.files[0])


def read_components(request: ReadRequest) -> Document:
    """Return the component data in a JSON file."""
    document = read(request)
    if not isinstance(document.data, dict) or not isinstance(document.data.get("components"), dict):
        raise InvalidInput.at(request.files[0].name, 'component data in JSON needs an object under "components"')
    return document


def write(request: WriteRequest) -> Written:
    """Return a study as indented JSON, which loses nothing."""
    return Written(json.dumps({"format": VERSION, **request.data}, indent=2, ensure_ascii=False).encode() + b"\n")


FORMAT = Format(
    name=JSON,
    title="JSON",
    description="JSON",
    suffixes=(".json",),
    recognises=recognises,
    read=read,
    read_components=read_components,
    write=write,
    media_type="application/json",
)
