"""Trials: computations that a request waits for, and that belong to no study.

The request holds its trials by a short lease, and removes them when it stops waiting. If its process dies, the lease
ends and the trials vanish. A worker stops computing a trial that has vanished.
"""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from tieset_service.errors import NotFound
from tieset_service.packing import packed, unpacked
from tieset_service.records import Data, from_stored
from tieset_service.records.jobs import DocumentJob, ExplanationJob, Source
from tieset_service.records.runs import FINAL, Outcome
from tieset_service.store import checked_forms, queue
from tieset_service.store.database import Pipe, Team, encoded, new_id

LEASE_SECONDS, RENEW_SECONDS = 5, 1.0
DATA_SECONDS = 600
CAUSES_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Trial:
    """A job to try, with its checked form if it has been validated."""

    job: DocumentJob | ExplanationJob
    checked_form: bytes | None = None


def compute(
    team: Team, trials: Sequence[Trial], seconds: float, wake_workers: Callable[[], None]
) -> list[Outcome | None]:
    """Queue trials ahead of all runs, and return the outcome of each, or None if it did not end in time."""
    if not trials:
        return []
    ids = [new_id() for _ in trials]
    try:
        _add(team, ids, trials)
        wake_workers()
        _wait(team, ids, seconds)
        return _outcomes(team, ids)
    finally:
        _remove(team, ids)


def job_of(team: Team, trial_id: str) -> DocumentJob | ExplanationJob:
    """Return what a trial asks for."""
    if (blob := team.store.binary.get(team.key("temp", "job", trial_id))) is None:
        raise NotFound("the trial has expired")
    stored = unpacked(blob)
    if "after" not in stored:
        return _document_job(stored)
    return ExplanationJob(_document_job(stored), _document_job(stored["after"]), stored["baseline"], stored["seconds"])


def _document_job(stored: Data) -> DocumentJob:
    source, libraries = from_stored(Source, stored["versions"]), stored["versions"]["libraries"]
    return from_stored(DocumentJob, stored | {"source": source, "libraries": libraries})


def keep_results(pipe: Pipe, team: Team, trial_id: str, results: bytes) -> None:
    """Store a trial's results for the request that waits."""
    pipe.set(team.key("temp", "results", trial_id), results, ex=DATA_SECONDS)


def _as_stored(job: DocumentJob | ExplanationJob) -> Data:
    """Return a job as plain data, in the layout of store format 1."""
    if isinstance(job, ExplanationJob):
        more = {"after": _as_stored(job.after), "baseline": job.baseline, "seconds": job.seconds}
        return _as_stored(job.before) | more
    stored = {name: value for name, value in vars(job).items() if name not in ("source", "libraries")}
    return stored | {"versions": vars(job.source) | {"libraries": job.libraries}}


def _add(team: Team, ids: list[str], trials: Sequence[Trial]) -> None:
    # A trial draws no number from the sequence, so that looking at a comparison changes nothing that lasts.
    number, pipe = -team.store.last_number() - 1, team.redis.pipeline()
    for trial_id, trial in zip(ids, trials, strict=True):
        key = team.key("run", trial_id)
        pipe.hset(key, mapping=encoded(id=trial_id, number=number, status="queued", attempts=0, trial=True))
        pipe.expire(key, LEASE_SECONDS)
        pipe.set(team.key("temp", "job", trial_id), packed(_as_stored(trial.job)), ex=DATA_SECONDS)
        if trial.checked_form:
            checked_forms.put(pipe, team, trial_id, trial.checked_form)
        queue.enqueue(pipe, team, trial_id, number, True)
    pipe.execute()


def _wait(team: Team, ids: list[str], seconds: float) -> None:
    renewed = time.monotonic()
    deadline = renewed + seconds
    for trial_id in ids:
        with suppress(NotFound):  # Its lease ended while this process was held up.
            while time.monotonic() < deadline:
                if time.monotonic() - renewed >= RENEW_SECONDS:
                    renewed = time.monotonic()
                    _renew(team, ids)
                if queue.wait_for_end(team, trial_id, min(deadline - time.monotonic(), RENEW_SECONDS)):
                    break


def _renew(team: Team, ids: list[str]) -> None:
    pipe = team.redis.pipeline()
    for trial_id in ids:
        pipe.expire(team.key("run", trial_id), LEASE_SECONDS)
    pipe.execute()


def _outcomes(team: Team, ids: list[str]) -> list[Outcome | None]:
    records = team.store.records([team.key("run", trial_id) for trial_id in ids])
    results = team.store.binary.mget([team.key("temp", "results", trial_id) for trial_id in ids])
    return [
        from_stored(Outcome, record | {"results": blob}) if record.get("status") in FINAL else None
        for record, blob in zip(records, results, strict=True)
    ]


def _remove(team: Team, ids: list[str]) -> None:
    pipe = team.redis.pipeline()
    for trial_id in ids:
        queue.withdraw(pipe, team, trial_id)
        checked_forms.remove(pipe, team, trial_id)
        pipe.delete(team.key("run", trial_id), team.key("temp", "job", trial_id), team.key("temp", "results", trial_id))
    pipe.execute()


def cached_causes(team: Team, key: str) -> Data | None:
    """Return what an earlier trial found of the move between two runs, if that is still kept."""
    return json.loads(team.redis.get(team.key("temp", "causes", key)) or "null")


def cache_causes(team: Team, key: str, causes: Data) -> None:
    """Keep what a trial found of the move between two runs. ``key`` must stand for all that it depends on."""
    team.redis.set(team.key("temp", "causes", key), json.dumps(causes), ex=CAUSES_SECONDS)
