"""Runs: how one begins, how it ends exactly once, and what its end means for its study."""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tieset_schemas.export.verdicts import verdict_of
from tieset_service.store import journal, queue
from tieset_service.store.database import Conflict, Data, NotFound, Pipe, Team, encoded, new_id, packed, unpacked

FINAL = ("succeeded", "failed", "cancelled")
CORRECTION = "correction"
AUTOMATIC = ("library changed", "schedule", CORRECTION)
TRIAL_SECONDS = 600
SLOW_SECONDS = 1.0
_BLOBS = ("results", "diagrams")


@dataclass(frozen=True)
class Outcome:
    """``results`` and ``diagrams`` are packed. A run that failed as a whole has only an error.

    ``method_versions`` and ``misread`` let a later version tell, from the record alone, what it has corrected.
    """

    status: str
    error: str | None = None
    results: bytes | None = None
    diagrams: bytes | None = None
    figures: list[Data] = field(default_factory=list)
    targets: list[Data] = field(default_factory=list)
    seconds: float = 0.0
    method_versions: dict[str, str] = field(default_factory=dict)
    misread: list[str] = field(default_factory=list)


def add(pipe: Pipe, team: Team, study: Data, number: int, reason: str, by: str | None, **fields: Any) -> str:
    """Queues a run within a transaction. Unless ``libraries`` is given, it takes their versions when it starts."""
    run = new_id()
    record = {"id": run, "study_id": study["id"], "revision": study["revision"], "number": number, "status": "queued"}
    record |= {"reason": reason, "by": by, "created": team.store.clock(), "attempts": 0, **fields}
    pipe.hset(team.key("run", run), mapping=encoded(**record))
    pipe.zadd(team.key("runs"), {run: number}).zadd(team.key("study", study["id"], "runs"), {run: number})
    if reason != "reproduction":
        pipe.hset(team.key("study", study["id"]), mapping=encoded(last_run=run))
    queue.enqueue(pipe, team, run, number, not study.get("slow"))
    return run


def add_trial(team: Team, job: Data) -> str:
    """A computation that belongs to no study. Someone is waiting for it, so it goes first. It soon expires."""
    # It takes no number of its own from the sequence, so that a mere look at a comparison changes nothing that lasts.
    run, number, pipe = new_id(), -team.store.last_number() - 1, team.redis.pipeline()
    pipe.hset(team.key("run", run), mapping=encoded(id=run, number=number, status="queued", attempts=0, trial=True))
    pipe.expire(team.key("run", run), TRIAL_SECONDS).set(team.key("temp", "job", run), packed(job), ex=TRIAL_SECONDS)
    queue.enqueue(pipe, team, run, number, True)
    pipe.execute()
    return run


def take_trial(team: Team, run: str, seconds: float) -> tuple[Data, Any]:
    """Waits for a trial, and removes it whether it ended or not. Gives its record and its results."""
    record, pipe = wait(team, run, seconds), team.redis.pipeline()
    blob = team.store.binary.get(team.key("temp", "results", run))
    queue.withdraw(pipe, team, run)
    pipe.delete(team.key("run", run), team.key("temp", "job", run), team.key("temp", "results", run)).execute()
    return record, unpacked(blob) if blob else None


def get(team: Team, run: str) -> Data:
    record = team.record("run", run)
    if record.get("trial"):
        raise NotFound("there is no such run")
    return with_places(team, [record])[0]


def with_places(team: Team, records: list[Data]) -> list[Data]:
    queued, pipe = (
        [record for record in records if record["status"] == "queued"],
        team.redis.pipeline(transaction=False),
    )
    for record in queued:
        pipe.zrank(team.key("queue"), record["id"])
    for record, rank in zip(queued, pipe.execute(), strict=True):
        record["place_in_queue"] = (rank or 0) + 1
    return records


def listed(team: Team, study: str | None, after: int | None, limit: int) -> tuple[list[Data], int | None]:
    ids, cursor = team.page(team.key("study", study, "runs") if study else team.key("runs"), after, limit)
    return with_places(team, team.records("run", ids)), cursor


def active(team: Team, limit: int) -> tuple[list[Data], int]:
    """The team's running runs, then its next queued ones; and the length of its queue."""
    leases = [lease.partition("/") for lease in team.redis.zrange(team.store.key("leases"), 0, -1)]
    ids = [run for owner, _, run in leases if owner == team.name] + team.redis.zrange(team.key("queue"), 0, limit - 1)
    records = [record for record in team.records("run", ids) if not record.get("trial")]
    return with_places(team, records), team.redis.zcard(team.key("queue"))


def wait(team: Team, run: str, seconds: float) -> Data:
    record, deadline = team.record("run", run), time.monotonic() + seconds
    if record["status"] in FINAL or seconds <= 0:
        return record
    with team.store.listening(team.key("ended", run)) as listener:
        while record["status"] not in FINAL and (left := deadline - time.monotonic()) > 0:
            listener.get_message(timeout=min(left, 5))  # One confirms the subscription, so no end is missed.
            record = team.record("run", run)
    return record


def results(team: Team, run: Data) -> bytes:
    """Packed."""
    if (blob := team.blob("results", run["id"])) is None:
        why = f"it failed: {run['error']}" if run["status"] == "failed" else f"it is {run['status']}"
        raise Conflict(f"the run has no results, because {why}")
    return blob


def cancel(team: Team, run: str) -> None:
    def change(pipe: Pipe) -> None:
        if (status := get(team, run)["status"]) in ("succeeded", "failed"):
            raise Conflict(f"the run has already {status}")
        pipe.multi()
        if status != "cancelled":
            _end(pipe, team, run, Outcome("cancelled"))

    team.store.atomically(change, team.key("run", run))


def pin(team: Team, run: str, pinned: bool) -> None:
    def change(pipe: Pipe) -> None:
        get(team, run)
        pipe.multi()
        pipe.hset(team.key("run", run), mapping=encoded(pinned=pinned))

    team.store.atomically(change, team.key("run", run))


def remove(pipe: Pipe, team: Team, study: str, run: str) -> None:
    queue.withdraw(pipe, team, run)
    pipe.delete(team.key("run", run), *(team.key("blob", kind, run) for kind in _BLOBS))
    pipe.zrem(team.key("runs"), run).zrem(team.key("study", study, "runs"), run)
    pipe.zrem(team.store.key("finished"), f"{team.name}/{run}")


def finish(held: queue.Claim, outcome: Outcome) -> bool:
    """False if the claim is no longer the run's, in which case nothing changes."""
    team = held.team

    def change(pipe: Pipe) -> bool:
        try:
            run = team.record("run", held.run, pipe)
            if run.get("claim") != held.token:
                return False
            if not run.get("trial"):
                pipe.watch(team.key("study", run["study_id"]))
                study = team.record("study", run["study_id"], pipe)
        except NotFound:
            return False
        pipe.multi()
        _end(pipe, team, held.run, outcome, run.get("trial", False))
        if not run.get("trial") and run["reason"] != "reproduction":
            _update_study(pipe, team, study, run, outcome)
        return True

    return team.store.atomically(change, team.key("run", held.run))


def _end(pipe: Pipe, team: Team, run: str, outcome: Outcome, trial: bool = False) -> None:
    now, kept = team.store.clock(), ("status", "error", "figures", "targets", "seconds", "method_versions", "misread")
    fields = encoded(**{name: getattr(outcome, name) for name in kept}, finished=now, claim=None, progress=None)
    pipe.hset(team.key("run", run), mapping=fields)
    queue.withdraw(pipe, team, run)
    if trial and outcome.results:
        pipe.set(team.key("temp", "results", run), outcome.results, ex=TRIAL_SECONDS)
    elif not trial:
        for kind, blob in (("results", outcome.results), ("diagrams", outcome.diagrams)):
            if blob:
                pipe.set(team.key("blob", kind, run), blob)
        pipe.zadd(team.store.key("finished"), {f"{team.name}/{run}": now})
        pipe.hincrby(team.store.key("counts"), outcome.status).hincrbyfloat(
            team.store.key("counts"), "seconds", outcome.seconds
        )
    pipe.publish(team.key("ended", run), outcome.status)


def _update_study(pipe: Pipe, team: Team, study: Data, run: Data, outcome: Outcome) -> None:
    """A result is not replaced by a run on older data that ends late, nor by one in which everything failed."""
    age = [run.get("as_of", 0), run["number"]]
    answered = outcome.status == "succeeded" or any(analysis["figures"] for analysis in outcome.figures)
    is_newest = (
        outcome.results is not None
        and (answered or "latest_run" not in study)
        and age > study.get("latest_age", [0, 0])
    )
    events = list(_crossings(study, outcome)) if is_newest else []
    if outcome.status == "failed" and run["reason"] in AUTOMATIC:
        events.append(("re-evaluation failed", f"Computing it again failed: {outcome.error}"))
    for kind, message in events:
        event = {"kind": kind, "study_id": study["id"], "study": study["name"], "run_id": run["id"], "message": message}
        journal.note(pipe, team, "feed", event, study["triggers"].get("notify", ()))
    if is_newest:
        breached = {_identity(target) for target in outcome.targets if target["status"] == "breached"}
        breached |= {_identity(t) for t in outcome.targets if t["status"] == "unknown"} & {*study.get("breached", ())}
        fields = encoded(
            latest_run=run["id"], latest_age=age, breached=sorted(breached), slow=outcome.seconds > SLOW_SECONDS
        )
        pipe.hset(team.key("study", study["id"]), mapping=fields | encoded(previous_run=study.get("latest_run")))


def _identity(target: Data) -> str:
    """It is stored, so it must not depend on how a target is worded."""
    return json.dumps([target.get(key) for key in ("model", "method", "figure", "at_least", "at_most")])


def _crossings(study: Data, outcome: Outcome) -> Iterator[tuple[str, str]]:
    for target in outcome.targets:
        was_breached = _identity(target) in study.get("breached", ())
        if target["status"] == ("met" if was_breached else "breached"):
            now = "met again" if was_breached else "breached"
            yield f"target {target['status']}", f"The target is {now}: {verdict_of(target)}"
