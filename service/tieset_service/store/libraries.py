"""Component libraries. A version never changes once it is stored."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from tieset.model.wording import some_of
from tieset_schemas.faults import shown, unknown
from tieset_schemas.study.libraries import Finder, Library, meaning
from tieset_service.store.database import Conflict, Data, NotFound, Outdated, Pipe, Team, encoded, packed, unpacked

SETTLE_SECONDS = 1.0  # Changes within this of the first share one run.
Entries = Mapping[str, Data]


@dataclass(frozen=True)
class Difference:
    added: list[str]
    changed: list[str]
    removed: list[str]

    @classmethod
    def between(cls, old: Entries, new: Entries) -> "Difference":
        changed = [
            name for name in new if name in old and old[name] != new[name] and meaning(old[name]) != meaning(new[name])
        ]
        return cls([name for name in new if name not in old], changed, [name for name in old if name not in new])

    def __bool__(self) -> bool:
        return bool(self.added or self.changed or self.removed)


def names(team: Team) -> list[str]:
    return sorted(team.redis.smembers(team.key("libraries")))


def latest(team: Team, name: str) -> int:
    """0 if there is no such library."""
    return int(team.redis.hget(team.key("library", name), "version") or 0)


def version(team: Team, name: str, number: int | None = None) -> Data:
    """Who made a version, when, and what it changed."""
    number = latest(team, name) if number is None else number
    if not (stored := number > 0 and team.redis.lindex(team.key("library", name, "versions"), min(number, 2**40) - 1)):
        raise NotFound("there is no such library, or no such version of it")
    return json.loads(stored)


def versions(team: Team, name: str, after: int | None, limit: int) -> tuple[list[Data], int | None]:
    last = min(version(team, name)["version"], 2**40 if after is None else after - 1)
    first = max(last - limit, 0)
    stored = team.redis.lrange(team.key("library", name, "versions"), first, last - 1) if last > 0 else []
    return [json.loads(one) for one in reversed(stored)], first + 1 if first else None


def entries(team: Team, name: str, number: int | None = None) -> Entries:
    return _entries(team, version(team, name, number)["digest"])


@lru_cache(maxsize=16)
def _entries(team: Team, digest: str) -> Entries:
    return unpacked(team.blob("entries", digest) or b"")


def finder(team: Team, fixed: Mapping[str, int] | None = None, proposed: Mapping[str, Entries] | None = None) -> Finder:
    """``fixed`` gives the versions of a run. ``proposed`` stands in for a library's next version."""

    def find(name: str, pinned: int | None, wanted: set[str]) -> Library | str:
        if proposed and name in proposed:
            return Library(proposed[name])
        if not (newest := latest(team, name)):
            return unknown(name, names(team), "library")
        number = (fixed or {}).get(name) or pinned or newest
        return (
            Library(entries(team, name, number), number)
            if number <= newest
            else f"the library {shown(name)} has no version {number}"
        )

    return find


def users(team: Team, name: str, of_entries: Iterable[str]) -> dict[str, list[str]]:
    """For each entry, the ids of the studies that follow it."""
    wanted, pipe = list(of_entries), team.redis.pipeline(transaction=False)
    for entry in wanted:
        pipe.smembers(team.key("library", name, "users", entry))
    return {entry: sorted(found) for entry, found in zip(wanted, pipe.execute(), strict=True) if found}


def affected(team: Team, name: str, difference: Difference) -> list[str]:
    """The studies that a change touches. Raises Conflict if it removes an entry that one of them uses."""
    if in_use := users(team, name, difference.removed):
        studies = list(dict.fromkeys(study for found in in_use.values() for study in found))
        titles = [
            f"{title} ({id})" for id, title in zip(studies, team.redis.hmget(team.key("names"), studies), strict=True)
        ]
        raise Conflict(f"{some_of(list(in_use))} cannot be removed, being in use by {some_of(titles, 20)}")
    return sorted({study for found in users(team, name, difference.changed).values() for study in found})


def commit(team: Team, name: str, base: int, new: Entries, difference: Difference, by: str, comment: str) -> Data:
    """Stores the version after ``base`` and, in the same transaction, marks the studies that must run again."""
    blob, store = packed(new), team.store

    def change(pipe: Pipe) -> Data:
        if (now := latest(team, name)) != base:
            raise Outdated(f"the library is now at version {now}")
        touched = affected(team, name, difference)
        record = {
            "name": name,
            "version": base + 1,
            "by": by,
            "time": store.clock(),
            "comment": comment,
            "size": len(new),
        }
        record |= {**vars(difference), "digest": hashlib.sha256(blob).hexdigest()}
        pipe.multi()
        pipe.set(team.key("blob", "entries", record["digest"]), blob).sadd(team.key("libraries"), name)
        pipe.rpush(team.key("library", name, "versions"), json.dumps(record))
        pipe.hset(team.key("library", name), mapping=encoded(version=base + 1))
        for study in touched:
            pipe.hincrby(team.key("study", study), "changed")
            pipe.zadd(store.key("due"), {f"{team.name}/{study}": store.clock() + SETTLE_SECONDS}, nx=True)
        return record | {"affected_studies": touched}

    return store.atomically(change, team.key("library", name), team.key("library", name, "index"))
