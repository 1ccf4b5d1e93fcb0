"""Checks how a format recognises and reads its samples, and files that are damaged or are not its own."""

import codecs
import io
import json
import random
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, Path, json_path
from tieset_schemas.files.archives import ZIP
from tieset_schemas.files.contract import File, Format, ReadRequest
from tieset_schemas.files.guards import PluginCrash, guarded, read_with
from tieset_schemas.files.kinds import JSON, SHEETS, XML
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.testing.contents import Contents, component_contents, differences, study_contents, study_of

CUTS, GARBLINGS = 40, 120
_JUNK = (b"", b"9", b"-", b"\n", b" ", b'"', b",", b";", b"=", b"\xff", b"\x00", "²".encode(), b"1e999", b"nan")
_STRAY_LINE = b"\nthis line @ means ~ nothing\n"


class Sample:
    """Some files, and what they must be read as."""

    def __init__(self, files: list[File], expected: dict[str, Any]) -> None:
        self.files, self.expected, self.is_study = files, expected, "models" in expected
        self.contents = self.contents_of(Document(expected))

    def contents_of(self, document: Document) -> Contents:
        """Return what a document holds, in the form in which it is compared with this sample."""
        return study_contents(study_of(document)) if self.is_study else component_contents(document)

    def has_distinct_parts(self) -> bool:
        """Return whether two components differ. A study with none, such as a Markov chain, cannot swap them."""
        components = [part for path, part in self.contents.items() if path[0] == "components"]
        return not components or any(part != components[0] for part in components)

    def read(self, format: Format, files: list[File]) -> Document:
        """Return what a format reads from some files, by the reader that this sample is for."""
        reader = format.read if self.is_study else format.read_components or format.read
        return read_with(format, reader, ReadRequest(files))

    def with_content(self, index: int, content: bytes) -> list[File]:
        """Return the files, with other content in one of them."""
        return [File(file.name, content) if at == index else file for at, file in enumerate(self.files)]


def recognition_faults(format: Format, samples: list[Sample]) -> Iterator[str]:
    """Say which of its own files a format misses or cannot get, and which of other kinds it claims."""
    formats = installed_formats()
    try:
        for file in (file for sample in samples for file in sample.files):
            if not _recognises(format, file):
                yield f"{file.name}: it does not recognise its own sample"
            for other in formats.built_in.all():
                if other.name != format.name and _recognises(other, file):
                    yield f"{file.name}: the built-in format {other.name} recognises this sample too"
        for owner, file in _foreign_files():
            if owner != format.name and _recognises(format, file):
                yield f"it claims {file.name}, which is not of its kind"
    except InvalidInput as error:
        yield str(error)


def _recognises(format: Format, file: File) -> bool:
    with guarded(format, file.name, "look at the file"):
        return format.recognises(file)


def _foreign_files() -> list[tuple[str, File]]:
    """Return files of other kinds, each with the name of the built-in format that may claim it."""
    return [
        (JSON, File("study.json", b'{"components": {"A": {"probability": 0.1}}, "models": {}}')),
        (XML, File("model.xml", b'<?xml version="1.0"?>\n<opsa-mef><model-data/></opsa-mef>')),
        (SHEETS, File("components.csv", b"ID,Probability\nA,0.1\n")),
        (SHEETS, File("book.xlsx", _zipped([("_rels/.rels", b"<Relationships/>"), ("xl/workbook.xml", b"<w/>")]))),
        ("", File("shopping.json", b'{"apples": [1, 2], "pears": {"ripe": true}}')),
        ("", File("drawing.xml", b'<?xml version="1.0"?>\n<svg><rect/></svg>')),
        ("", File("photos.zip", _zipped([("holiday/notes.md", b"It rained.")]))),
        ("", File("letter.txt", b"Dear reader,\nThe weather is fine.\n")),
        ("", File("picture.png", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\xff\xfe")),
    ]


def reader_faults(format: Format, sample: Sample) -> Iterator[str]:
    """Say what a reader does wrong with one sample, as it is and as it might arrive."""
    try:
        document = sample.read(format, sample.files)
        contents = sample.contents_of(document)
    except InvalidInput as error:
        yield f"the sample is refused: {error}"
        return
    for path in differences(contents, sample.contents):
        yield f"{json_path(path)} is read as {contents.get(path)}, but should be {sample.contents.get(path)}"
    if "name" in sample.expected and document.data.get("name") != sample.expected["name"]:
        yield f"the name is read as {document.data.get('name')}, but should be {sample.expected['name']}"
    yield from _place_faults(document, sample)
    for index, file in enumerate(sample.files):
        if _is_text(file.content):
            yield from _text_faults(format, sample, index, document)
        yield from _damage_faults(format, sample, index)


def _place_faults(document: Document, sample: Sample) -> Iterator[str]:
    """Say which components and models have no place of their own in the file, or a line that does not name them."""
    with suppress(ValueError):
        if json.loads(sample.files[0].content) == document.data:
            return  # The path in the data is the place in the file.
    for path in (path for path in sample.contents if path[0] in ("components", "models")):
        place = document.place(path)
        if place in (json_path(path), "", *(file.name for file in sample.files)):
            yield f"{json_path(path)} has no place in the file"
        elif path[0] == "components" and not _is_named_at(place, path, sample.files):
            yield f"{json_path(path)} is placed at {place}, which does not name it"


def _is_named_at(place: str, path: Path, files: list[File]) -> bool:
    """Return whether the line of a place has a part's name. A name that a file may have escaped is not looked for."""
    name, line = str(path[-1]), re.search(r"\bline (\d+)", place)
    texts = [file.content for file in files if file.name in place or len(files) == 1]
    if not (line and texts and all(map(_is_text, texts)) and re.fullmatch(r"\w+", name, re.ASCII)):
        return True
    number = int(line[1])
    return any(name.encode() in b"".join(text.splitlines()[number - 1 : number]) for text in texts)


def _is_text(content: bytes) -> bool:
    return b"\x00" not in content and content.decode("utf-8", "ignore").encode() == content


def _text_faults(format: Format, sample: Sample, index: int, original: Document) -> Iterator[str]:
    """Say where a text file reads differently as other systems save it, and whether a stray line goes unnoticed."""
    plain = sample.files[index].content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    saved = {"a byte-order mark": codecs.BOM_UTF8 + plain, "CRLF": plain.replace(b"\n", b"\r\n"), "LF": plain}
    for change, content in saved.items():
        files = sample.with_content(index, content)
        try:
            if not _recognises(format, files[index]):
                yield f"with {change}, it is not recognised"
            if sample.read(format, files) != original:
                yield f"with {change}, it is read differently"
        except InvalidInput as error:
            yield f"with {change}, it is refused: {error}"
    with suppress(InvalidInput):
        if sample.read(format, sample.with_content(index, plain + _STRAY_LINE)) == original:
            yield "a last line that means nothing is skipped, with no fault and no warning"


def _damage_faults(format: Format, sample: Sample, index: int) -> Iterator[str]:
    """Say what damage to a file crashes a format, is refused with no reason, or is accepted though nothing is left."""
    for damage, content, must_be_refused in _damaged(sample.files[index].content):
        files = sample.with_content(index, content)
        try:
            _recognises(format, files[index])
            sample.contents_of(sample.read(format, files))
        except PluginCrash as crash:
            yield f"{damage}: {crash.faults[0].message}"
        except InvalidInput as error:
            if not any(fault.message for fault in error.faults):
                yield f"{damage}: it is refused with no reason"
        else:
            if must_be_refused:
                yield f"{damage}: it is accepted"


def _damaged(content: bytes) -> Iterator[tuple[str, bytes, bool]]:
    """Yield a kind of damage, the damaged content, and whether that cannot be a valid file."""
    draw = random.Random(0)
    yield "when it is empty", b"", True
    yield "when it is random bytes", draw.randbytes(500), True
    for length in range(1, len(content), len(content) // CUTS + 1):
        yield "when it is cut short", content[:length], False
    for _ in range(GARBLINGS):
        yield "when it is garbled", _garbled(content, draw), False


def _garbled(content: bytes, draw: random.Random) -> bytes:
    """Return some content with a few bytes changed. In a zip file they are mostly those of a file inside."""
    if content.startswith(ZIP) and draw.random() < 0.8:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [(name, archive.read(name)) for name in archive.namelist()]
        name, part = members.pop(draw.randrange(len(members)))
        return _zipped([*members, (name, _garbled(part, draw))] if draw.random() < 0.8 else members)
    at = draw.randrange(len(content) + 1)
    return content[:at] + draw.choice(_JUNK) + content[at + draw.choice((0, 1, 1, 4)) :]


def _zipped(members: list[tuple[str, bytes]]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()
