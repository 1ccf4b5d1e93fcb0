"""Component libraries. A version never changes once it is stored."""

import hashlib
import json
from collections.abc import Iterable
from functools import lru_cache

from tieset.model.wording import some_of
from tieset_service.errors import Conflict, NotFound, Outdated
from tieset_service.packing import packed, unpacked
from tieset_service.records import Page, from_stored
from tieset_service.records.libraries import Difference, Entries, LibraryUpdate, LibraryVersion
from tieset_service.store.database import Pipe, Team, encoded

SETTLE_SECONDS = 1.0  # Changes within this of the first share one run.


def names(team: Team) -> list[str]:
    """Return the names of the team's libraries."""
    return sorted(team.redis.smembers(team.key("libraries")))


def latest(team: Team, name: str) -> int:
    """Return the number of a library's latest version, or 0 if there is no such library."""
    return int(team.redis.hget(team.key("library", name), "version") or 0)


def version(team: Team, name: str, number: int | None = None) -> LibraryVersion:
    """Return one version of a library, by default the latest."""
    number = latest(team, name) if number is None else number
    if not (stored := number > 0 and team.redis.lindex(team.key("library", name, "versions"), min(number, 2**40) - 1)):
        raise NotFound("there is no such library, or no such version of it")
    return from_stored(LibraryVersion, json.loads(stored))


def versions(team: Team, name: str, after: int | None, limit: int) -> Page[LibraryVersion, int]:
    """Return a page of a library's versions, newest first."""
    last = min(version(team, name).version, 2**40 if after is None else after - 1)
    first = max(last - limit, 0)
    stored = team.redis.lrange(team.key("library", name, "versions"), first, last - 1) if last > 0 else []
    found = [from_stored(LibraryVersion, json.loads(one)) for one in reversed(stored)]
    return Page(found, first + 1 if first else None)


def entries(team: Team, name: str, number: int | None = None) -> Entries:
    """Return the entries of one version, by default the latest."""
    return _entries(team, version(team, name, number).digest)


@lru_cache(maxsize=16)
def _entries(team: Team, digest: str) -> Entries:
    return unpacked(team.blob("entries", digest) or b"")


def users(team: Team, name: str, of_entries: Iterable[str]) -> dict[str, list[str]]:
    """Return, for each entry that is in use, the ids of the studies that follow it."""
    wanted, pipe = list(of_entries), team.redis.pipeline(transaction=False)
    for entry in wanted:
        pipe.smembers(team.key("library", name, "users", entry))
    return {entry: sorted(found) for entry, found in zip(wanted, pipe.execute(), strict=True) if found}


def affected(team: Team, name: str, difference: Difference) -> list[str]:
    """Return the studies that a change touches. Raise Conflict if it removes an entry that one of them uses."""
    if in_use := users(team, name, difference.removed):
        studies = list(dict.fromkeys(study for found in in_use.values() for study in found))
        titles = [
            f"{title} ({id})" for id, title in zip(studies, team.redis.hmget(team.key("names"), studies), strict=True)
        ]
        raise Conflict(f"{some_of(list(in_use))} cannot be removed, being in use by {some_of(titles, 20)}")
    return sorted({study for found in users(team, name, difference.changed).values() for study in found})


def commit(
    team: Team, name: str, base: int, new: Entries, difference: Difference, by: str, comment: str
) -> LibraryUpdate:
    """Store the version after ``base`` and, in the same transaction, mark the studies that must run again."""
    blob, store = packed(new), team.store
    digest = hashlib.sha256(blob).hexdigest()

    def change(pipe: Pipe) -> LibraryUpdate:
        if (now := latest(team, name)) != base:
            raise Outdated(f"the library is now at version {now}")
        touched = affected(team, name, difference)
        made = LibraryVersion(name, base + 1, by, store.clock(), comment, len(new), **vars(difference), digest=digest)
        pipe.multi()
        pipe.set(team.key("blob", "entries", digest), blob).sadd(team.key("libraries"), name)
        pipe.rpush(team.key("library", name, "versions"), json.dumps(vars(made)))
        pipe.hset(team.key("library", name), mapping=encoded(version=made.version))
        for study in touched:
            pipe.hincrby(team.key("study", study), "changed")
            pipe.zadd(store.key("due"), {f"{team.name}/{study}": store.clock() + SETTLE_SECONDS}, nx=True)
        return LibraryUpdate(made, touched)

    return store.atomically(change, team.key("library", name), team.key("library", name, "index"))
