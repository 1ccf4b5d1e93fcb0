"""Reading and changing component libraries."""

from tieset_schemas.faults import shown
from tieset_service import watching
from tieset_service.comparisons import Comparisons
from tieset_service.errors import Conflict, NotFound
from tieset_service.library_changes import Edit, change_library, difference_between, propose
from tieset_service.records import Page
from tieset_service.records.libraries import (
    Entries,
    Entry,
    EntryChange,
    LibraryUpdate,
    LibraryVersion,
    Preview,
    WatchedFile,
)
from tieset_service.settings import Settings
from tieset_service.store import libraries, watched_files
from tieset_service.store.database import Team


class Libraries:
    """One team's libraries. Where the ``number`` of a version is None, the latest is meant."""

    def __init__(self, team: Team, settings: Settings, comparisons: Comparisons) -> None:
        self._team, self._settings, self._comparisons = team, settings, comparisons

    def listed(self) -> list[LibraryVersion]:
        """Return the latest version of each library."""
        return [self.version(name) for name in libraries.names(self._team)]

    def latest(self, name: str) -> int:
        """Return the number of a library's latest version, or 0 if there is no such library."""
        return libraries.latest(self._team, name)

    def version(self, name: str, number: int | None = None) -> LibraryVersion:
        """Return who made a version, when, and what it changed."""
        return libraries.version(self._team, name, number)

    def versions(self, name: str, after: int | None, limit: int) -> Page[LibraryVersion, int]:
        """Return a page of a library's versions, newest first."""
        return libraries.versions(self._team, name, after, limit)

    def entries(self, name: str, number: int | None = None) -> Entries:
        """Return the entries of a version."""
        return libraries.entries(self._team, name, number)

    def entry(self, name: str, entry: str, number: int | None = None) -> Entry:
        """Return one entry of a version, with the studies that follow it."""
        if (data := self.entries(name, number).get(entry)) is None:
            raise NotFound("there is no such entry")
        return Entry(entry, data, self._team.studies(libraries.users(self._team, name, [entry]).get(entry, [])))

    def differences(self, name: str, before: int, after: int | None) -> list[EntryChange]:
        """Return the entries that differ between two versions."""
        old, new = self.entries(name, before), self.entries(name, after)
        return [
            EntryChange(entry, change, old.get(entry), new.get(entry))
            for change, entries in vars(difference_between(old, new)).items()
            for entry in entries
        ]

    def preview(self, name: str, edit: Edit, expected: int | None = None) -> Preview:
        """Return what an edit would change, and the new figures of the studies that it would affect."""
        proposal = propose(self._team, name, edit, expected)
        affected = self._team.studies(libraries.affected(self._team, name, proposal.difference))
        effects = self._comparisons.with_library(affected, name, proposal.entries)
        return Preview(name, proposal.base, proposal.difference, list(zip(affected, effects, strict=True)))

    def change(self, name: str, edit: Edit, by: str, comment: str, expected: int | None) -> LibraryUpdate:
        """Make a library's next version, and have the studies that use a changed entry run again."""
        if file := self.watched_file(name):
            raise Conflict(f"the library follows the file {shown(file.path)}; change that, or have an admin unbind it")
        return change_library(self._team, name, edit, by, comment, expected)

    def watched_file(self, name: str) -> WatchedFile | None:
        """Return the sheet that a library follows, if it follows one."""
        return watched_files.get(self._team, name)

    def watch(self, name: str, file: WatchedFile, by: str) -> LibraryUpdate:
        """Have a library follow a sheet in the watched folder. The sheet becomes its next version."""
        return watching.bind(self._team, self._settings, name, file, by)

    def unwatch(self, name: str) -> None:
        """Have a library stop following its sheet."""
        watched_files.unbind(self._team, name)
