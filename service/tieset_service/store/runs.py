"""Runs: how one begins, how it ends exactly once, and what its end means for its study."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from tieset_schemas.export.verdicts import verdict_of
from tieset_service.errors import Conflict, NotFound
from tieset_service.records import Data, Page, from_stored
from tieset_service.records.notices import Event
from tieset_service.records.runs import CORRECTION, REPRODUCTION, Outcome, Run
from tieset_service.records.studies import StoredStudy
from tieset_service.store import checked_forms, journal, queue, trials
from tieset_service.store.database import Pipe, Store, Team, encoded, new_id

AUTOMATIC = ("library changed", "schedule", CORRECTION)
SLOW_SECONDS = 1.0
_BLOBS = ("results", "diagrams")
_OF_AN_OUTCOME = ("status", "error", "figures", "targets", "seconds", "method_versions", "plugin_versions", "misread")


def add(pipe: Pipe, team: Team, study: StoredStudy, number: int, reason: str, by: str | None, **fields: Any) -> str:
    """Queue a run within a transaction, and return its id.

    Unless ``fields`` has the versions of its ``libraries``, the run takes the latest when it starts.
    """
    run = new_id()
    record = {"id": run, "study_id": study.id, "revision": study.revision, "number": number, "status": "queued"}
    record |= {"reason": reason, "by": by, "created": team.store.clock(), "attempts": 0, **fields}
    pipe.hset(team.key("run", run), mapping=encoded(**record))
    pipe.zadd(team.key("runs"), {run: number}).zadd(team.key("study", study.id, "runs"), {run: number})
    if reason != REPRODUCTION:
        pipe.hset(team.key("study", study.id), mapping=encoded(last_run=run))
    queue.enqueue(pipe, team, run, number, not study.slow)
    return run


def get(team: Team, run_id: str) -> Run:
    """Return a run, with its place in the queue if it is waiting."""
    return _with_places(team, [team.run(run_id)])[0]


def _with_places(team: Team, runs: Iterable[Run]) -> list[Run]:
    runs, pipe = list(runs), team.redis.pipeline(transaction=False)
    waiting = [at for at, run in enumerate(runs) if run.status == "queued"]
    for at in waiting:
        pipe.zrank(team.key("queue"), runs[at].id)
    for at, rank in zip(waiting, pipe.execute(), strict=True):
        runs[at] = replace(runs[at], place_in_queue=(rank or 0) + 1)
    return runs


def listed(team: Team, study_id: str | None, after: int | None, limit: int) -> Page[Run, int]:
    """Return a page of a study's runs, or with no study of the team's, newest first."""
    ids = team.page(team.key("study", study_id, "runs") if study_id else team.key("runs"), after, limit)
    return Page(_with_places(team, team.runs(ids.items).values()), ids.next)


def active(team: Team, limit: int) -> list[Run]:
    """Return the team's running runs, and then the first ``limit`` of its queue."""
    leases = [lease.partition("/") for lease in team.redis.zrange(team.store.key("leases"), 0, -1)]
    ids = [run for owner, _, run in leases if owner == team.name] + team.redis.zrange(team.key("queue"), 0, limit - 1)
    return _with_places(team, team.runs(ids).values())


def results(team: Team, run: Run) -> bytes:
    """Return a run's packed results, or raise Conflict with the reason why it has none."""
    if (blob := team.blob("results", run.id)) is None:
        why = f"it failed: {run.error}" if run.status == "failed" else f"it is {run.status}"
        raise Conflict(f"the run has no results, because {why}")
    return blob


def cancel(team: Team, run_id: str) -> None:
    """End a queued or running run."""

    def change(pipe: Pipe) -> None:
        if (status := team.run(run_id).status) in ("succeeded", "failed"):
            raise Conflict(f"the run has already {status}")
        pipe.multi()
        if status != "cancelled":
            _end_run(pipe, team, run_id, Outcome("cancelled"))

    team.store.atomically(change, team.key("run", run_id))


def pin(team: Team, run_id: str, pinned: bool) -> None:
    """Set whether retention must keep a run."""

    def change(pipe: Pipe) -> None:
        team.run(run_id)
        pipe.multi()
        pipe.hset(team.key("run", run_id), mapping=encoded(pinned=pinned))

    team.store.atomically(change, team.key("run", run_id))


def remove(pipe: Pipe, team: Team, study_id: str, run_id: str) -> None:
    """Delete a run within a transaction."""
    queue.withdraw(pipe, team, run_id)
    checked_forms.remove(pipe, team, run_id)
    pipe.delete(team.key("run", run_id), *(team.key("blob", kind, run_id) for kind in _BLOBS))
    pipe.zrem(team.key("runs"), run_id).zrem(team.key("study", study_id, "runs"), run_id)
    pipe.zrem(team.store.key("finished"), f"{team.name}/{run_id}")


def remove_old(store: Store, cutoff: float, limit: int) -> None:
    """Delete up to ``limit`` runs that ended before ``cutoff``.

    A study's latest result, its last run and its pinned runs stay. They are looked at again a day later.
    """
    for member in store.redis.zrangebyscore(store.key("finished"), "-inf", cutoff, 0, limit):
        name, _, run_id = member.partition("/")
        team = store.team(name)
        store.atomically(partial(_remove_unless_kept, team, run_id, cutoff), team.key("run", run_id))


def _remove_unless_kept(team: Team, run_id: str, cutoff: float, pipe: Pipe) -> None:
    if (run := team.runs([run_id]).get(run_id)) is None:
        return
    pipe.watch(team.key("study", run.study_id))
    study = team.study(run.study_id, pipe)
    pipe.multi()
    if run.pinned or run_id in (study.latest_run, study.last_run):
        pipe.zadd(team.store.key("finished"), {f"{team.name}/{run_id}": cutoff + 86400})
    else:
        remove(pipe, team, run.study_id, run_id)


def claimed(held: queue.Claim) -> Run | None:
    """Return the run that a worker holds, or None if it holds a trial."""
    stored = held.team.record("run", held.run)
    return None if stored.get("trial") else from_stored(Run, stored)


def finish(held: queue.Claim, outcome: Outcome) -> bool:
    """Store the outcome of a run or a trial. Return False, and change nothing, if the claim is no longer the latest."""
    team = held.team

    def change(pipe: Pipe) -> bool:
        stored = team.record("run", held.run, pipe)
        if stored.get("claim") != held.token:
            return False
        if stored.get("trial"):
            pipe.multi()
            if outcome.results:
                trials.keep_results(pipe, team, held.run, outcome.results)
            _end(pipe, team, held.run, outcome, team.store.clock())
            return True
        run = from_stored(Run, stored)
        pipe.watch(team.key("study", run.study_id))
        study = team.study(run.study_id, pipe)
        pipe.multi()
        _end_run(pipe, team, run.id, outcome)
        if run.reason != REPRODUCTION:
            _update_study(pipe, team, study, run, outcome)
        return True

    try:
        return team.store.atomically(change, team.key("run", held.run))
    except NotFound:
        return False


def _end(pipe: Pipe, team: Team, run_id: str, outcome: Outcome, now: float) -> None:
    fields = {name: getattr(outcome, name) for name in _OF_AN_OUTCOME}
    pipe.hset(team.key("run", run_id), mapping=encoded(**fields, finished=now, claim=None, progress=None))
    queue.withdraw(pipe, team, run_id)
    pipe.publish(team.key("ended", run_id), outcome.status)


def _end_run(pipe: Pipe, team: Team, run_id: str, outcome: Outcome) -> None:
    now, counts = team.store.clock(), team.store.key("counts")
    _end(pipe, team, run_id, outcome, now)
    checked_forms.expire_soon(pipe, team, run_id)
    for kind, blob in zip(_BLOBS, (outcome.results, outcome.diagrams), strict=True):
        if blob:
            pipe.set(team.key("blob", kind, run_id), blob)
    pipe.zadd(team.store.key("finished"), {f"{team.name}/{run_id}": now})
    pipe.hincrby(counts, outcome.status).hincrbyfloat(counts, "seconds", outcome.seconds)


def _update_study(pipe: Pipe, team: Team, study: StoredStudy, run: Run, outcome: Outcome) -> None:
    """Make a run its study's latest result, and report the targets that it crossed.

    A result is not replaced by a run on older data that ends late, nor by one in which everything failed.
    """
    age = [run.as_of or 0, run.number]
    answered = outcome.status == "succeeded" or any(analysis["figures"] for analysis in outcome.figures)
    is_newest = outcome.results is not None and (answered or not study.latest_run) and age > list(study.latest_age)
    events = list(_crossings(study, outcome)) if is_newest else []
    if outcome.status == "failed" and run.reason in AUTOMATIC:
        events.append(("re-evaluation failed", f"Computing it again failed: {outcome.error}"))
    for kind, message in events:
        now = team.store.clock()
        event = Event(time=now, kind=kind, study_id=study.id, study=study.name, run_id=run.id, message=message)
        journal.add_event(pipe, team, event, study.triggers.notify)
    if is_newest:
        fields = encoded(
            latest_run=run.id,
            latest_age=age,
            breached=_breached(study, outcome),
            slow=outcome.seconds > SLOW_SECONDS,
            previous_run=study.latest_run,
        )
        pipe.hset(team.key("study", study.id), mapping=fields)


def _identity(target: Data) -> str:
    """Return a text that identifies a target. It is stored, so it must not depend on how the target is worded."""
    return json.dumps([target.get(key) for key in ("model", "method", "figure", "at_least", "at_most")])


def _breached(study: StoredStudy, outcome: Outcome) -> list[str]:
    """Return the targets that are breached now. One that is undecided stays as it was."""
    breached = {_identity(target) for target in outcome.targets if target["status"] == "breached"}
    undecided = {_identity(target) for target in outcome.targets if target["status"] == "unknown"}
    return sorted(breached | undecided.intersection(study.breached))


def _crossings(study: StoredStudy, outcome: Outcome) -> Iterator[tuple[str, str]]:
    """Yield the kind and the message of an event for each target that is newly breached, or met again."""
    for target in outcome.targets:
        was_breached = _identity(target) in study.breached
        if target["status"] == ("met" if was_breached else "breached"):
            now = "met again" if was_breached else "breached"
            yield f"target {target['status']}", f"The target is {now}: {verdict_of(target)}"
