"""Studies and their revisions."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tieset_service.errors import Conflict, NotFound, Outdated
from tieset_service.packing import unpacked
from tieset_service.records import Data, Page, from_stored
from tieset_service.records.runs import CORRECTION, REPRODUCTION, Run
from tieset_service.records.studies import IdempotencyKey, Revision, StoredStudy, Submission, Triggers
from tieset_service.store import checked_forms, journal, runs
from tieset_service.store.database import Pipe, Team, encoded, new_id, study_from

IDEMPOTENCY_SECONDS = 24 * 3600


class LibraryMoved(Exception):
    """A library got a new version after a study was checked against it."""


def earlier_run(team: Team, key: IdempotencyKey | None) -> str | None:
    """Return the run that an earlier request with the same key made, if there was one."""
    if key is None or not (stored := team.redis.get(team.key("once", key.key))):
        return None
    fingerprint, run = json.loads(stored)
    if fingerprint != key.fingerprint:
        raise Conflict("this Idempotency-Key was used for a different request")
    return run


def save(
    team: Team,
    submission: Submission,
    by: str,
    study_id: str | None = None,
    base: int | None = None,
    key: IdempotencyKey | None = None,
) -> str:
    """Store a new study, or the revision after ``base`` of an old one, and queue its run. Return the run's id."""
    number, own = team.store.next_number(), study_id or new_id()

    def change(pipe: Pipe) -> str:
        if run := earlier_run(team, key):
            return run
        old = team.study(own, pipe) if study_id else _empty_study(own, team.store.clock(), by)
        if base not in (None, old.revision):
            raise Outdated(f"the study is now at revision {old.revision}")
        for name in submission.follows:
            if pipe.hget(team.key("library", name), "version") != str(submission.libraries[name]):
                raise LibraryMoved
        pipe.multi()
        if not study_id:
            first = encoded(id=own, created=old.created, by=by, triggers=old.triggers.given)
            pipe.hset(team.key("study", own), mapping=first)
        study = _add_revision(pipe, team, old, submission, number)
        reason = "revised" if study_id else "submitted"
        run = runs.add(pipe, team, study, number, reason, by, libraries=submission.libraries, as_of=study.changed)
        if submission.checked_form:
            checked_forms.put(pipe, team, run, submission.checked_form)
        if key:
            pipe.set(team.key("once", key.key), json.dumps([key.fingerprint, run]), ex=IDEMPOTENCY_SECONDS)
        return run

    watched = [team.key("study", own), *(team.key("library", name) for name in submission.follows)]
    if key:
        watched.append(team.key("once", key.key))
    return team.store.atomically(change, *watched)


def _empty_study(study_id: str, now: float, by: str) -> StoredStudy:
    triggers = Triggers({"on_change": True})
    return StoredStudy(study_id, "", 0, 0, now, by, triggers, follows={}, last_run="")


def _add_revision(pipe: Pipe, team: Team, old: StoredStudy, submission: Submission, number: int) -> StoredStudy:
    changes: Data = {"revision": old.revision + 1, "changed": old.changed + 1}
    changes |= {"name": submission.name, "follows": submission.follows, "slow": submission.slow}
    _index(pipe, team, old.id, old.follows, "srem")
    _index(pipe, team, old.id, submission.follows, "sadd")
    pipe.hset(team.key("study", old.id), mapping=encoded(**changes))
    pipe.set(team.key("blob", "revision", old.id, changes["revision"]), submission.revision)
    pipe.zadd(team.key("studies"), {old.id: number}).hset(team.key("names"), old.id, submission.name)
    return replace(old, **changes)


def _index(pipe: Pipe, team: Team, study_id: str, follows: Mapping[str, Sequence[str]], command: str) -> None:
    """Add a study to the users of the entries that it follows ("sadd"), or remove it from them ("srem")."""
    for library, entries in follows.items():
        pipe.incr(team.key("library", library, "index"))  # A new version of the library watches this.
        for entry in entries:
            getattr(pipe, command)(team.key("library", library, "users", entry), study_id)


def revision_of(team: Team, study_id: str, number: int) -> Revision:
    """Return one revision of a study."""
    if (blob := team.blob("revision", study_id, number)) is None:
        raise NotFound("there is no such revision")
    return from_stored(Revision, unpacked(blob))


def listed(team: Team, search: str, after: int | None, limit: int) -> Page[StoredStudy, int]:
    """Return a page of the studies that have ``search`` in their names, the last revised first."""
    ids = _named(team, search, after, limit) if search else team.page(team.key("studies"), after, limit)
    return Page(team.studies(ids.items), ids.next)


def _named(team: Team, search: str, after: int | None, limit: int) -> Page[str, int]:
    found = [id for id, name in team.redis.hgetall(team.key("names")).items() if search.casefold() in name.casefold()]
    numbers = team.redis.zmscore(team.key("studies"), found) if found else []
    numbered = zip(numbers, found, strict=True)
    ranked = sorted((pair for pair in numbered if pair[0] and (after is None or pair[0] < after)), reverse=True)
    return Page([id for _, id in ranked[:limit]], int(ranked[limit - 1][0]) if len(ranked) > limit else None)


def with_latest_results(
    teams: Sequence[Team], after: int | None, at_once: int
) -> Iterator[tuple[int, Team, StoredStudy, Run]]:
    """Yield the teams' studies that have results, the last revised first, each with its number, team and latest run.

    All teams draw their numbers from one sequence, so one cursor serves them all.
    """
    while batch := _next_studies(teams, after, at_once):
        store = teams[0].store
        records = store.records([team.key("study", study_id) for _, team, study_id in batch])
        studies = [
            (number, team, study_from(stored))
            for (number, team, _), stored in zip(batch, records, strict=True)
            if stored.get("latest_run")
        ]
        latest = store.records([team.key("run", study.latest_run) for _, team, study in studies])
        for (number, team, study), stored in zip(studies, latest, strict=True):
            if stored:
                yield number, team, study, from_stored(Run, stored)
        after = batch[-1][0]


def _next_studies(teams: Sequence[Team], after: int | None, limit: int) -> list[tuple[int, Team, str]]:
    pipe, below = teams[0].redis.pipeline(transaction=False), "+inf" if after is None else f"({after}"
    for team in teams:
        pipe.zrevrangebyscore(team.key("studies"), below, "-inf", 0, limit, withscores=True)
    found = [
        (int(number), team, study_id)
        for team, members in zip(teams, pipe.execute(), strict=True)
        for study_id, number in members
    ]
    return sorted(found, key=lambda one: -one[0])[:limit]


def run_again(team: Team, study_id: str, by: str, like: Run | None = None) -> str:
    """Queue a run and return its id. With ``like``, it has that run's revision and versions of the libraries."""
    number = team.store.next_number()

    def change(pipe: Pipe) -> str:
        study = team.study(study_id, pipe)
        if like is not None and like.libraries is None:
            raise Conflict("that run never started, so there is nothing to reproduce")
        pipe.multi()
        if like is None:
            return runs.add(pipe, team, study, number, "requested", by)
        return runs.add(pipe, team, study, number, REPRODUCTION, by, revision=like.revision, libraries=like.libraries)

    return team.store.atomically(change, team.key("study", study_id))


def run_corrected(team: Team, seen: StoredStudy, by: str, address: str | None) -> tuple[str, bool]:
    """Queue a run of a study as it was ``seen``, unless someone has queued one since, and note that in the audit log.

    Return the study's last run, and whether that is the new one.
    """
    number = team.store.next_number()

    def change(pipe: Pipe) -> tuple[str, bool]:
        study = team.study(seen.id, pipe)
        if (study.last_run, study.latest_run) != (seen.last_run, seen.latest_run):
            return study.last_run, False
        pipe.multi()
        run = runs.add(pipe, team, study, number, CORRECTION, by)
        journal.add_audit_entry(pipe, team, by, address, "run a corrected study", {"study": study.id, "run": run})
        return run, True

    return team.store.atomically(change, team.key("study", seen.id))


def delete(team: Team, study_id: str) -> None:
    """Delete a study with its revisions, its runs and its schedule."""

    def change(pipe: Pipe) -> None:
        study, owned = team.study(study_id, pipe), pipe.zrange(team.key("study", study_id, "runs"), 0, -1)
        pipe.multi()
        for run in owned:
            runs.remove(pipe, team, study_id, run)
        _index(pipe, team, study_id, study.follows, "srem")
        revisions = (team.key("blob", "revision", study_id, number + 1) for number in range(study.revision))
        pipe.delete(team.key("study", study_id), *revisions)
        pipe.zrem(team.key("studies"), study_id).hdel(team.key("names"), study_id)
        for index in ("schedules", "due"):
            pipe.zrem(team.store.key(index), f"{team.name}/{study_id}")

    team.store.atomically(change, team.key("study", study_id), team.key("study", study_id, "runs"))


def fix_versions(team: Team, run: Run, pins: Mapping[str, int], used: set[str]) -> Run:
    """Return a run that is starting with its data fixed: the libraries' versions and its ``as_of``, read together."""

    def change(pipe: Pipe) -> Run:
        study = team.study(run.study_id, pipe)
        team.run(run.id, pipe)  # Or a run that was just deleted would be written again.
        versions = {
            name: pins.get(name) or int(pipe.hget(team.key("library", name), "version") or 0) for name in sorted(used)
        }
        as_of = study.changed if study.revision == run.revision else 0
        pipe.multi()
        pipe.hset(team.key("run", run.id), mapping=encoded(libraries=versions, as_of=as_of))
        return replace(run, libraries=versions, as_of=as_of)

    watched = (team.key("library", name) for name in used)
    return team.store.atomically(change, team.key("study", run.study_id), team.key("run", run.id), *watched)
