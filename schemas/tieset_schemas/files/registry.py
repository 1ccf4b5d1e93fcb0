"""The installed formats, and the choice of the one that reads or writes a file."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from tieset.contracts.discovery import PluginGroup
from tieset_schemas.faults import Fault, InvalidInput, shown
from tieset_schemas.files import kinds
from tieset_schemas.files.archives import ZIP, check_unpacked_size
from tieset_schemas.files.contract import File, Format
from tieset_schemas.files.guards import PluginCrash, guarded
from tieset_schemas.limits import Limits, over_limit

GROUP = "tieset.formats"
_FIRST = (kinds.SHEETS, kinds.JSON, kinds.XML)
_SHARED_SUFFIXES = {"", ".zip"}  # They say nothing of what a file holds.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Choice:
    """The format for a file. ``warnings`` are for its user, and ``doubts`` may explain why it then cannot be read."""

    format: Format
    warnings: tuple[str, ...] = ()
    doubts: tuple[Fault, ...] = ()


class Formats:
    """The formats under ``tieset.formats``, or those of ``entries``.

    Those of other packages are kept apart from the built-in ones, so that they cannot take a name or a file from them.
    """

    def __init__(self, entries: Iterable[EntryPoint] | None = None) -> None:
        found = list(entry_points(group=GROUP) if entries is None else entries)
        self.built_in = PluginGroup("format", checked, filter(_is_built_in, found))
        taken = self.built_in.names()
        self.added = PluginGroup("format", checked, (entry for entry in found if entry.name not in taken))
        for entry in found:
            if entry.name in taken and not _is_built_in(entry):
                log.warning("Skipping the plugin %s: the format %s is built in", entry.value, entry.name)

    def all(self) -> list[Format]:
        """Return every format that loads, the most used first."""
        first = [self.built_in.get(name) for name in _FIRST]
        return [*first, *(one for one in self.built_in.all() if one not in first), *self.added.all()]

    def suffixes(self) -> list[str]:
        """Return the usual endings of the files that can be read."""
        return list(dict.fromkeys(suffix for one in self.all() for suffix in one.suffixes))

    def in_words(self) -> str:
        """Return what can be read, as a list to start a sentence with."""
        *most, last = (
            f"the files of {one.description}" if one.several_files else one.description for one in self.all()
        )
        words = f"{', '.join(most)}, or {last}"
        return words[0].upper() + words[1:]

    def is_built_in(self, format: Format) -> bool:
        """Return whether a format is one of Tieset's own."""
        return format.name in self.built_in.names()

    def built_in_suffixes(self) -> set[str]:
        """Return the endings that no other package can have for its own."""
        return {suffix for one in self.built_in.all() for suffix in one.suffixes}

    def for_file(self, file: File, limits: Limits) -> Choice:
        """Return the format that reads a file, or raise InvalidInput if that is in doubt or the file is too large."""
        _check_size(file, limits)
        doubts: list[Fault] = []
        claims = _recognising(self.built_in.all(), file, doubts)
        if claims and file.suffix in self.built_in_suffixes() | _SHARED_SUFFIXES:
            return _only_one(claims, [], file)
        named = [one for one in self.all() if file.suffix in self._own_suffixes(one)]
        rivals = [one for one in self.added.all() if one in named or not claims]
        claims += _recognising(rivals, file, doubts)
        if claims or named:
            return _only_one(claims or named, named, file)
        if (kind := kinds.kind_of(file)) == kinds.WEB_PAGE:
            raise InvalidInput.at(file.name, "this is a web page or an XML spreadsheet; open it and save it as xlsx")
        for name, reason in self.added.broken.items():
            doubts.append(Fault(file.name, f"the plugin for the format {name} is broken, and was not tried: {reason}"))
        return Choice(self.built_in.get(kind), doubts=tuple(doubts))

    def _own_suffixes(self, format: Format) -> set[str]:
        """Return the endings by which a file that nothing recognises is given to a format."""
        if format.name in _FIRST:
            return set()  # For these, the content decides.
        own = set(format.suffixes) - _SHARED_SUFFIXES
        return own if self.is_built_in(format) else own - self.built_in_suffixes()

    def writable(self) -> list[Format]:
        """Return the formats that a study can be written in."""
        taken = self.built_in_suffixes()
        return [one for one in self.all() if one.write and (self.is_built_in(one) or one.suffixes[0] not in taken)]

    def endings(self) -> list[str]:
        """Return the endings, with no dot, of the files that can be written."""
        return sorted({one.suffixes[0][1:] for one in self.writable()})

    def for_suffix(self, suffix: str, place: str) -> Format:
        """Return the format that writes files with an ending, or raise InvalidInput at ``place``."""
        found = [one for one in self.built_in.all() if one.write and one.suffixes[0] == suffix]
        found = found or [one for one in self.writable() if one.suffixes[0] == suffix]
        if not found:
            raise InvalidInput.at(place, f"the name must end in .{' or .'.join(self.endings())}")
        if len(found) > 1:
            raise InvalidInput.at(place, f"the formats {_names(found)} each write {suffix} files; keep one installed")
        return found[0]


@cache
def installed_formats() -> Formats:
    """Return the installed formats. They are looked for once, since that takes longer than reading a small file."""
    return Formats()


def checked(format: object, name: str) -> Format:
    """Return what an entry point gave if it is a well-formed format, or raise TypeError."""
    if not isinstance(format, Format):
        raise TypeError("the entry point is not a tieset_schemas.Format")
    if format.name != name:
        raise TypeError(f"the format calls itself {format.name}")
    if not all(isinstance(text, str) and text.strip() for text in (format.title, format.description)):
        raise TypeError("title and description must be text")
    if not (isinstance(format.suffixes, tuple) and format.suffixes and all(map(_is_suffix, format.suffixes))):
        raise TypeError('suffixes must be a tuple of endings in lower case, such as (".dft",)')
    optional = [function for function in (format.read_components, format.write) if function is not None]
    if not all(map(callable, (format.recognises, format.read, *optional))):
        raise TypeError("recognises, read, read_components and write must be functions")
    if not re.fullmatch(r"[\w.+-]+/[\w.+-]+", str(format.media_type), re.ASCII):
        raise TypeError("media_type must be such as text/plain")
    return format


def _is_suffix(suffix: object) -> bool:
    return isinstance(suffix, str) and re.fullmatch(r"\.[a-z0-9_-]+", suffix) is not None


def _is_built_in(entry: EntryPoint) -> bool:
    return entry.value.startswith("tieset_schemas.formats.")


def _check_size(file: File, limits: Limits) -> None:
    if len(file.content) > limits.file_bytes:
        raise over_limit(file.name, limits.file_bytes, "bytes")
    if len(file.content) <= kinds.START_BYTES and not kinds.start_of(file):
        raise InvalidInput.at(file.name, "the file is empty")
    if file.content.startswith(ZIP):
        check_unpacked_size(file.content, file.name, limits)


def _recognising(formats: Iterable[Format], file: File, doubts: list[Fault]) -> list[Format]:
    """Return those of some formats that recognise a file. One that fails to say is added to ``doubts``."""
    found = []
    for format in formats:
        try:
            with guarded(format, file.name, "look at the file"):
                if format.recognises(file):
                    found.append(format)
        except PluginCrash as crash:
            doubts += crash.faults
        except InvalidInput:
            continue
    return found


def _only_one(claims: list[Format], named: list[Format], file: File) -> Choice:
    """Return the one format that claims a file or else, with a warning, the one of them whose ending it has."""
    if len(claims) == 1:
        return Choice(claims[0])
    said = f"the formats {_names(claims)} each claim this file"
    if len(by_name := [one for one in claims if one in named]) == 1:
        return Choice(by_name[0], (f"{file.name}: {said}. It was read as {by_name[0].name}, because of its ending.",))
    endings = "; ".join(f"{one.name} has {', '.join(one.suffixes)}" for one in claims)
    advice = f"Give it an ending that only one of them has ({endings}), or keep only one installed"
    raise InvalidInput.at(file.name, f"{said}. {advice}")


def _names(formats: list[Format]) -> str:
    return " and ".join(shown(one.name) for one in formats)
