"""Component libraries: their versions, their entries and their changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tieset_service.records import Data
from tieset_service.records.runs import WhatIf
from tieset_service.records.studies import StoredStudy

Entries = Mapping[str, Data]


@dataclass(frozen=True)
class Difference:
    """The names of the entries that differ between two versions."""

    added: Sequence[str]
    changed: Sequence[str]
    removed: Sequence[str]

    def __bool__(self) -> bool:
        return bool(self.added or self.changed or self.removed)


@dataclass(frozen=True)
class LibraryVersion:
    """Who made a version of a library, when, and what it changed. ``digest`` names its stored entries."""

    name: str
    version: int
    by: str
    time: float
    comment: str
    size: int
    added: Sequence[str]
    changed: Sequence[str]
    removed: Sequence[str]
    digest: str


@dataclass(frozen=True)
class LibraryUpdate:
    """A library's latest version after an edit. ``affected_studies`` is None if the edit changed nothing."""

    version: LibraryVersion
    affected_studies: Sequence[str] | None


@dataclass(frozen=True)
class Entry:
    """One entry of a library, and the studies that follow it."""

    name: str
    data: Data
    used_by: Sequence[StoredStudy]


@dataclass(frozen=True)
class EntryChange:
    """One entry in two versions. ``change`` is "added", "changed" or "removed"."""

    entry: str
    change: str
    before: Data | None
    after: Data | None


@dataclass(frozen=True)
class Preview:
    """What a library's next version would change, and what that would do to each study that follows it."""

    name: str
    base_version: int
    difference: Difference
    studies: Sequence[tuple[StoredStudy, WhatIf]]


@dataclass(frozen=True)
class WatchedFile:
    """The sheet that a library follows. ``error`` says why its last change was refused."""

    path: str
    mapping: Data | None
    error: str | None = None
