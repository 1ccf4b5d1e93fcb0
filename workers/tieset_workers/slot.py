"""One place in a worker where a run can be computed. It sees a claimed run through to its one final result."""

import logging
import threading
import time
from collections import Counter
from contextlib import suppress

import redis

from tieset_schemas.faults import InvalidInput
from tieset_service.checked_form import UnusableForm
from tieset_service.errors import NotFound
from tieset_service.jobs import job_to_start, unchecked_job_to_start
from tieset_service.records.jobs import Job
from tieset_service.records.runs import Outcome
from tieset_service.settings import MEGABYTE, Settings
from tieset_service.store import cache, checked_forms, queue, runs
from tieset_workers.compute.blobs import receive_blob, send_blob
from tieset_workers.compute.pool import Process, ProcessPool
from tieset_workers.compute.task import Task

MOST_CLAIMS = 6
MOST_CRASHES = 3
QUICK_CPU_SECONDS, QUICK_SECONDS = 0.25, 0.6
LARGEST_RESULT = 256 * MEGABYTE  # Packed. Redis takes no value over twice this.
HEARTBEAT_SECONDS, POLL_SECONDS = 0.5, 0.05

log = logging.getLogger(__name__)


class _Lost(Exception):
    """The run was cancelled, or has gone to another worker."""


class _GiveBack(Exception):
    """The run is too long for the quick slot, or the worker is stopping."""


class Slot:
    """Computes one run at a time. A ``quick`` slot gives back any run that turns out to be long."""

    def __init__(self, pool: ProcessPool, settings: Settings, quick: bool, stopping: threading.Event) -> None:
        self.pool, self.settings, self.quick, self.stopping = pool, settings, quick, stopping
        self.busy = threading.Lock()
        self._process: Process | None = None
        self._checked_form: bytes | None = None  # Of the present run, if it was validated here.
        self._progress, self._in_analysis, self._renewed = "", False, 0.0

    def prepare(self) -> Process:
        """Return the slot's compute process, which is started if need be."""
        if self._process is not None and self._process.connection.poll():  # An idle process only speaks by dying.
            self._discard()
        self._process = self._process or self.pool.start()
        return self._process

    def execute(self, held: queue.Claim) -> None:
        """Compute a claimed run and store its outcome, unless it is lost or given back first."""
        self._renewed, self._checked_form = time.monotonic(), None
        about = {"run": held.run, "team": held.team.name}
        try:
            outcome = self._outcome(held)
        except (_Lost, NotFound):
            log.info("A run was cancelled or taken over", extra=about)
            return
        except _GiveBack:
            if self._checked_form:  # So that the next slot need not validate it again.
                with suppress(redis.RedisError):
                    checked_forms.put(held.team.redis, held.team, held.run, self._checked_form)
            queue.give_back(held)
            return
        kept = self._store(held, outcome)
        log.info(
            "A run ended" if kept else "A result was dropped: the run is no longer this worker's",
            extra={**about, "status": outcome.status, "seconds": round(outcome.seconds, 4)},
        )

    def _store(self, held: queue.Claim, outcome: Outcome) -> bool:
        """Store an outcome, and return whether it was kept. If the store is down or full, wait for it."""
        if len(outcome.results or b"") > LARGEST_RESULT:
            outcome = Outcome("failed", "its results are too large to store; ask for fewer rows or analyses")
        while True:
            try:
                return runs.finish(held, outcome)
            except redis.RedisError as error:
                log.warning("A result cannot be stored yet: %s", error, extra={"run": held.run})
            if self.stopping.wait(HEARTBEAT_SECONDS):
                return False
            with suppress(redis.RedisError):
                if not queue.renew(held, self.settings.lease_seconds, "Waiting for the store"):
                    return False

    def _outcome(self, held: queue.Claim) -> Outcome:
        if held.attempts > MOST_CLAIMS:
            return Outcome("failed", f"its worker was lost {MOST_CLAIMS} times; the study may be what brings it down")
        try:
            try:
                return self._outcome_of(held, job_to_start(held))
            except UnusableForm as error:
                log.info("A checked form cannot be used, since %s", error, extra={"run": held.run})
                return self._outcome_of(held, unchecked_job_to_start(held))
        except InvalidInput as error:
            return Outcome("failed", f"with its present data the study is not valid: {error}")

    def _outcome_of(self, held: queue.Claim, job: Job) -> Outcome:
        """Compute a job. An analysis that cannot be got through fails alone, and a new process takes the rest."""
        task = Task(held.team.name, job, [], QUICK_CPU_SECONDS if self.quick else 0, self.settings.time_limit)
        while isinstance(ending := self._attempt(held, task), str):
            if not self._in_analysis:
                return Outcome("failed", ending)
            task.done.append(ending)
        return ending

    def _attempt(self, held: queue.Claim, task: Task) -> Outcome | str:
        """Return the outcome, or why the stage that the task reached cannot be passed."""
        crashes = Counter[tuple[int, bool]]()
        while True:
            self._progress, self._in_analysis = "Reading the study", False
            try:
                return self._compute(held, task)
            except TimeoutError:
                self._discard()
                limit = self.settings.time_limit
                return f"it passed the time limit of {limit:g} s; the operator can raise TIESET_TIME_LIMIT"
            except (EOFError, OSError):
                ending, stage = self._discard(), (len(task.done), self._in_analysis)
            except UnusableForm:
                raise  # The process is sound, and waits for the next task.
            except BaseException:
                self._discard()
                raise
            if self.quick:
                raise _GiveBack
            log.warning("A compute process ended with %s", ending, extra={"run": held.run})
            crashes[stage] += 1
            if crashes[stage] == MOST_CRASHES:
                cause = "its plugin is at fault, or memory ran out"
                return f"its process crashed {MOST_CRASHES} times, last with {ending}; {cause}"

    def _compute(self, held: queue.Claim, task: Task) -> Outcome:
        connection, started, waited = self.prepare().connection, time.monotonic(), 0.0
        connection.send(task)
        while True:
            self._renew_lease(held)
            if time.monotonic() - started > self.settings.time_limit:
                raise TimeoutError
            if not connection.poll(POLL_SECONDS):
                waited += POLL_SECONDS  # Not by the clock, or a slow store would make a small study look long.
                if self.quick and waited > QUICK_SECONDS:
                    raise _GiveBack
                continue
            match connection.recv():
                case "unusable", reason:
                    raise UnusableForm(reason)
                case "checked", form:
                    self._checked_form = form
                case "analysis", text:
                    self._progress, self._in_analysis, started = text, True, time.monotonic()
                case "result", result:
                    task.done.extend([result] if result else [])
                    self._in_analysis, started = False, time.monotonic()
                case "progress", text:
                    self._progress = text
                case "get", key:
                    send_blob(connection, self._cached(held, key))
                case "put", key:
                    made = receive_blob(connection)
                    with suppress(redis.RedisError):
                        cache.put(held.team, key, made, self.settings.cache_mb * MEGABYTE)
                case "done", outcome, retire:
                    if retire:  # It has grown large, and only ending it gives all that memory back.
                        self._discard()
                    return outcome

    def _cached(self, held: queue.Claim, key: str) -> bytes:
        with suppress(redis.RedisError):
            return (cache.get(held.team, key) if self.settings.cache_mb else None) or b""
        return b""

    def _renew_lease(self, held: queue.Claim) -> None:
        """Renew the lease if a heartbeat is due. Raise if the run is lost or the worker is stopping."""
        now = time.monotonic()
        if self.stopping.is_set():
            raise _GiveBack
        if now - self._renewed > HEARTBEAT_SECONDS:
            self._renewed = now
            with suppress(redis.RedisError):  # The store may come back before anyone else takes the run.
                if not queue.renew(held, self.settings.lease_seconds, self._progress):
                    raise _Lost

    def _discard(self) -> str:
        """End the compute process, and return how it ended."""
        process, self._process = self._process, None
        return self.pool.stop(process) if process else "no process"
