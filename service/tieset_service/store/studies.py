"""Studies and their revisions.

A study's ``changed`` counts its revisions and the library changes that touch it. A run notes that count as its
``as_of``, so the latest result is current exactly when the two are equal.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tieset_service.store import journal, runs
from tieset_service.store.database import Conflict, Data, NotFound, Outdated, Pipe, Team, encoded, new_id, unpacked

ONCE_SECONDS = 24 * 3600


class LibraryMoved(Exception):
    """A library got a new version while a study was being checked against it."""


@dataclass(frozen=True)
class Revision:
    """``follows`` has the entries used from each library that the study does not pin."""

    name: str
    blob: bytes
    libraries: dict[str, int]
    follows: dict[str, list[str]]
    slow: bool


@dataclass(frozen=True)
class Once:
    """An idempotency key, and a fingerprint of the request that it came with."""

    key: str
    fingerprint: str


def earlier_run(team: Team, once: Once | None) -> str | None:
    if once is None or not (stored := team.redis.get(team.key("once", once.key))):
        return None
    fingerprint, run = json.loads(stored)
    if fingerprint != once.fingerprint:
        raise Conflict("this Idempotency-Key was used for a different request")
    return run


def save(
    team: Team,
    revision: Revision,
    by: str,
    study_id: str | None = None,
    base: int | None = None,
    once: Once | None = None,
) -> str:
    """Stores a new study or a new revision of one, and queues its run. Gives the run's id."""
    number, own = team.store.next_number(), study_id or new_id()

    def change(pipe: Pipe) -> str:
        if run := earlier_run(team, once):
            return run
        fresh: Data = {
            "id": own,
            "revision": 0,
            "changed": 0,
            "created": team.store.clock(),
            "by": by,
            "triggers": {"on_change": True},
        }
        study = team.record("study", own, pipe) if study_id else fresh
        if base not in (None, study["revision"]):
            raise Outdated(f"the study is now at revision {study['revision']}")
        if any(
            pipe.hget(team.key("library", name), "version") != str(revision.libraries[name])
            for name in revision.follows
        ):
            raise LibraryMoved
        pipe.multi()
        _index(pipe, team, own, study.get("follows", {}), "srem")
        _index(pipe, team, own, revision.follows, "sadd")
        study = study | {"revision": study["revision"] + 1, "changed": study["changed"] + 1}
        study |= {"name": revision.name, "follows": revision.follows, "slow": revision.slow}
        pipe.hset(team.key("study", own), mapping=encoded(**study))
        pipe.set(team.key("blob", "revision", own, study["revision"]), revision.blob)
        pipe.zadd(team.key("studies"), {own: number}).hset(team.key("names"), own, revision.name)
        run = runs.add(
            pipe,
            team,
            study,
            number,
            "revised" if study_id else "submitted",
            by,
            libraries=revision.libraries,
            as_of=study["changed"],
        )
        if once:
            pipe.set(team.key("once", once.key), json.dumps([once.fingerprint, run]), ex=ONCE_SECONDS)
        return run

    watched = [team.key("study", own), *(team.key("library", name) for name in revision.follows)]
    return team.store.atomically(change, *watched, *([team.key("once", once.key)] if once else []))


def _index(pipe: Pipe, team: Team, study: str, follows: Mapping[str, list[str]], command: str) -> None:
    for library, entries in follows.items():
        pipe.incr(team.key("library", library, "index"))  # A new version of the library watches this.
        for entry in entries:
            getattr(pipe, command)(team.key("library", library, "users", entry), study)


def revision_of(team: Team, study: str, number: int) -> Data:
    """The document as it was given, with its analyses, warnings and import report."""
    if (blob := team.blob("revision", study, number)) is None:
        raise NotFound("there is no such revision")
    return unpacked(blob)


def is_current(study: Data) -> bool:
    return bool(study.get("latest_age", [0])[0] == study["changed"])


def listed(team: Team, search: str, after: int | None, limit: int) -> tuple[list[Data], int | None]:
    if not search:
        ids, cursor = team.page(team.key("studies"), after, limit)
        return team.records("study", ids), cursor
    found = [id for id, name in team.redis.hgetall(team.key("names")).items() if search.casefold() in name.casefold()]
    ranked = sorted(
        zip(team.redis.zmscore(team.key("studies"), found) if found else [], found, strict=True),
        key=lambda pair: -(pair[0] or 0),
    )
    ranked = [(number, id) for number, id in ranked if number and (after is None or number < after)]
    return team.records("study", [id for _, id in ranked[:limit]]), int(ranked[limit - 1][0]) if len(
        ranked
    ) > limit else None


def run_again(team: Team, study_id: str, by: str, like: Data | None = None) -> str:
    """With ``like``, it reproduces that run: the same revision and the same versions of the libraries."""
    number = team.store.next_number()

    def change(pipe: Pipe) -> str:
        study = team.record("study", study_id, pipe)
        if like is not None and "libraries" not in like:
            raise Conflict("that run never started, so there is nothing to reproduce")
        pipe.multi()
        if like is None:
            return runs.add(pipe, team, study, number, "requested", by)
        return runs.add(
            pipe, team, study | {"revision": like["revision"]}, number, "reproduction", by, libraries=like["libraries"]
        )

    return team.store.atomically(change, team.key("study", study_id))


def run_corrected(team: Team, seen: Data, by: str, audit: Data) -> tuple[str, bool]:
    """Queues a run of a study as it was ``seen``, unless someone has queued one since.

    Gives the study's last run, and whether that is the new one. ``audit`` goes into the team's log with it.
    """
    number = team.store.next_number()

    def change(pipe: Pipe) -> tuple[str, bool]:
        study = team.record("study", seen["id"], pipe)
        if any(study[run] != seen[run] for run in ("last_run", "latest_run")):
            return study["last_run"], False
        pipe.multi()
        run = runs.add(pipe, team, study, number, runs.CORRECTION, by)
        journal.note(pipe, team, "audit", audit | {"action": "run a corrected study", "study": study["id"], "run": run})
        return run, True

    return team.store.atomically(change, team.key("study", seen["id"]))


def set_triggers(
    team: Team,
    study_id: str,
    triggers: Data,
    next_time: float | None,
    by: str | None = None,
    expected: Data | None = None,
) -> None:
    """With ``expected``, raises Outdated unless those are still the study's triggers."""

    def change(pipe: Pipe) -> None:
        study, member = team.record("study", study_id, pipe), f"{team.name}/{study_id}"
        if expected not in (None, study["triggers"]):
            raise Outdated("someone changed the schedule at this very moment; save again to see how")
        pipe.multi()
        fields = encoded(triggers=triggers, next_run=next_time, triggers_by=by, triggers_time=team.store.clock())
        pipe.hset(team.key("study", study_id), mapping=fields)
        pipe.zrem(team.store.key("schedules"), member)
        if next_time is not None:
            pipe.zadd(team.store.key("schedules"), {member: next_time})
        if triggers["on_change"] and not study["triggers"]["on_change"] and not is_current(study):
            pipe.zadd(team.store.key("due"), {member: team.store.clock()}, nx=True)

    team.store.atomically(change, team.key("study", study_id))


def delete(team: Team, study_id: str) -> None:
    def change(pipe: Pipe) -> None:
        study, owned = team.record("study", study_id, pipe), pipe.zrange(team.key("study", study_id, "runs"), 0, -1)
        pipe.multi()
        for run in owned:
            runs.remove(pipe, team, study_id, run)
        _index(pipe, team, study_id, study["follows"], "srem")
        revisions = (team.key("blob", "revision", study_id, number + 1) for number in range(study["revision"]))
        pipe.delete(team.key("study", study_id), *revisions).zrem(team.key("studies"), study_id).hdel(
            team.key("names"), study_id
        )
        for index in ("schedules", "due"):
            pipe.zrem(team.store.key(index), f"{team.name}/{study_id}")

    team.store.atomically(change, team.key("study", study_id), team.key("study", study_id, "runs"))


def versions_now(team: Team, run: Data, pins: Mapping[str, int], used: set[str]) -> Data:
    """Fixes the data of a run that is starting: the libraries' versions and the study's count, read together."""

    def change(pipe: Pipe) -> dict[str, Any]:
        study, _ = team.record("study", run["study_id"], pipe), team.record("run", run["id"], pipe)
        versions = {
            name: pins.get(name) or int(pipe.hget(team.key("library", name), "version") or 0) for name in sorted(used)
        }
        fields = {"libraries": versions, "as_of": study["changed"] if study["revision"] == run["revision"] else 0}
        pipe.multi()
        pipe.hset(team.key("run", run["id"]), mapping=encoded(**fields))
        return run | fields

    watched = (team.key("library", name) for name in used)
    return team.store.atomically(change, team.key("study", run["study_id"]), team.key("run", run["id"]), *watched)
