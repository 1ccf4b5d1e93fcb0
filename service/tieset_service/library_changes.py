"""Makes a library's next version, or works out what it would be."""

from collections.abc import Callable
from typing import NamedTuple

from tieset_service.store import libraries
from tieset_service.store.database import Data, Outdated, Team
from tieset_service.store.libraries import Difference, Entries

Edit = Callable[[Entries], Entries]


class Proposal(NamedTuple):
    base: int
    entries: Entries
    difference: Difference


def propose(team: Team, name: str, edit: Edit, expected: int | None = None) -> Proposal:
    base = libraries.latest(team, name)
    if expected not in (None, base):
        raise Outdated(f"the library is now at version {base}")
    old = libraries.entries(team, name, base) if base else {}
    new = edit(old)
    return Proposal(base, new, Difference.between(old, new))


def change_library(team: Team, name: str, edit: Edit, by: str, comment: str = "", expected: int | None = None) -> Data:
    """The same data makes no new version. With no ``expected`` version, the edit is made on top of any other."""
    while True:
        base, entries, difference = propose(team, name, edit, expected)
        if base and not difference:
            return libraries.version(team, name, base)
        try:
            return libraries.commit(team, name, base, entries, difference, by, comment)
        except Outdated:
            continue
