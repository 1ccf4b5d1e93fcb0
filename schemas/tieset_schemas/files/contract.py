"""The contract of a file format. A plugin is a ``Format`` under the entry-point group ``tieset.formats``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from tieset import Study
from tieset_schemas.document import Document
from tieset_schemas.files.archives import unzip
from tieset_schemas.files.strict_json import read_json
from tieset_schemas.files.text import decode, is_unicode
from tieset_schemas.limits import DEFAULT_LIMITS, Limits


class File(NamedTuple):
    """A file's name, without its folder, and its bytes."""

    name: str
    content: bytes

    @classmethod
    def at(cls, path: Path, limits: Limits = DEFAULT_LIMITS) -> "File":
        """Return the file at a path. Of one that is too large, only enough is read to show that it is."""
        with path.open("rb") as source:
            return cls(path.name.encode("utf-8", "replace").decode(), source.read(limits.file_bytes + 1))

    @property
    def suffix(self) -> str:
        """The ending of the name in lower case, such as ".json", or empty text."""
        return PurePath(self.name).suffix.lower()


@dataclass(frozen=True)
class ReadRequest:
    """The files that a reader is to read, and the means to open them within the server's limits.

    ``mapping`` has the user's instructions on how to read a sheet, unchecked. ``encoding`` is the one that they state.
    The host adds ``warnings`` to those of the document.
    """

    files: Sequence[File]
    limits: Limits = DEFAULT_LIMITS
    mapping: Any = None
    encoding: str | None = None
    warnings: list[str] = field(default_factory=list)

    def text(self, file: File) -> str:
        """Return a file's text, whatever its encoding, with no byte-order mark and with "\\n" after each line.

        >>> ReadRequest([]).text(File("a.txt", "A\\r\\nB".encode("utf-16")))
        'A\\nB'
        """
        encoding = self.encoding if self.encoding and not is_unicode(file.content) else None
        return decode(file.content, file.name, self.warnings, encoding).replace("\r\n", "\n").replace("\r", "\n")

    def json(self, file: File) -> Document:
        """Return a document with a JSON file's data. A key that is given twice is one of its faults."""
        return read_json(self.text(file), file.name, self.limits)

    def unzip(self, file: File) -> list[File]:
        """Return the files in a zip file. Each is named by its path in the archive."""
        return [File(*member) for member in unzip(file.content, file.name, self.limits)]


@dataclass(frozen=True)
class WriteRequest:
    """The study that a writer is to write.

    ``data`` is the study as it was given, in the study format, with its links to libraries. ``study()`` returns it
    checked and with the libraries' data filled in, or raises InvalidInput if that data is not at hand.
    """

    data: Mapping[str, Any]
    study: Callable[[], Study]


@dataclass(frozen=True)
class Written:
    """A written file. ``losses`` has a sentence for each kind of thing that the file leaves out or changes."""

    content: bytes
    losses: Sequence[str] = ()


@dataclass(frozen=True)
class Format:
    """A kind of file: how to recognise it, read it and perhaps write it.

    ``title`` completes "The study as ...", and ``description`` completes "A study may be ...". ``suffixes`` are the
    usual endings of its files, and the writer writes the first. ``recognises`` quickly says whether a file is surely of
    this format. A reader raises InvalidInput for a bad file, and a writer raises it for a study that it refuses.

    ``model_types`` names the plugins' model types that the writer knows. In its ``data`` and its ``Study``, a model of
    any other stands in its lowered form, or is left out if it has none. The host reports that as a loss.
    """

    name: str
    title: str
    description: str
    suffixes: tuple[str, ...]
    recognises: Callable[[File], bool]
    read: Callable[[ReadRequest], Document]
    read_components: Callable[[ReadRequest], Document] | None = None
    write: Callable[[WriteRequest], Written] | None = None
    several_files: bool = False
    media_type: str = "application/octet-stream"
    model_types: tuple[str, ...] = ()
