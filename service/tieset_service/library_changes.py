"""Edits of a library, and the versions that they make."""

from collections.abc import Callable
from dataclasses import dataclass

from tieset.model.wording import some_of
from tieset_schemas.document import Document
from tieset_schemas.study.libraries import bare_fields, checked_entries, meaning
from tieset_service.errors import NotFound, Outdated
from tieset_service.records import Data
from tieset_service.records.libraries import Difference, Entries, LibraryUpdate
from tieset_service.store import libraries
from tieset_service.store.database import Team

Edit = Callable[[Entries], Entries]


@dataclass(frozen=True)
class Proposal:
    """The entries that would follow the version ``base``."""

    base: int
    entries: Entries
    difference: Difference


def _entries_of(document: Document) -> dict[str, Data]:
    """Check a library's document. A sheet is told which unit its bare numbers took, since no study gives one."""
    entries, unit = checked_entries(document), document.data.get("time_unit")
    document.report[:] = [
        line._replace(unit=line.unit.replace("the study's time unit", str(unit or "hours"))) for line in document.report
    ]
    bare = [name for name, entry in document.data["components"].items() if document.report and bare_fields(entry)]
    if bare and not unit:
        document.warnings.append(
            f"The sheet gives times or rates with no unit for {some_of(bare)}. They were read in hours, whatever the "
            "time unit of a study that uses them. If they are in another unit, put it in the headings."
        )
    return entries


def replacing(document: Document) -> Edit:
    """Return the edit that replaces all entries by those of a document."""
    entries = _entries_of(document)
    return lambda _: entries


def merging(document: Document) -> Edit:
    """Return the edit that adds or replaces a document's entries, and keeps the others."""
    entries = _entries_of(document)
    return lambda old: {**old, **entries}


def removing(entry: str) -> Edit:
    """Return the edit that removes one entry."""

    def edit(old: Entries) -> Entries:
        if entry not in old:
            raise NotFound("there is no such entry")
        return {name: data for name, data in old.items() if name != entry}

    return edit


def difference_between(old: Entries, new: Entries) -> Difference:
    """Return which entries differ. One that says the same in other words, as "1 day" for "24 h", does not."""
    reworded = (name for name in new if name in old and old[name] != new[name])
    return Difference(
        added=[name for name in new if name not in old],
        changed=[name for name in reworded if meaning(old[name]) != meaning(new[name])],
        removed=[name for name in old if name not in new],
    )


def propose(team: Team, name: str, edit: Edit, expected: int | None = None) -> Proposal:
    """Return what an edit makes of the latest version. Raise Outdated if that is not the ``expected`` one."""
    base = libraries.latest(team, name)
    if expected not in (None, base):
        raise Outdated(f"the library is now at version {base}")
    old = libraries.entries(team, name, base) if base else {}
    new = edit(old)
    return Proposal(base, new, difference_between(old, new))


def change_library(
    team: Team, name: str, edit: Edit, by: str, comment: str = "", expected: int | None = None
) -> LibraryUpdate:
    """Store the version that an edit makes, unless it changes nothing.

    With no ``expected`` version, the edit is made on top of any that comes meanwhile.
    """
    while True:
        proposal = propose(team, name, edit, expected)
        if proposal.base and not proposal.difference:
            return LibraryUpdate(libraries.version(team, name, proposal.base), None)
        try:
            return libraries.commit(team, name, proposal.base, proposal.entries, proposal.difference, by, comment)
        except Outdated:
            continue
