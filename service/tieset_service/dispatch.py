"""How a request hands work to the workers, and waits for it."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from tieset_service.records.runs import Outcome
from tieset_service.store import queue, trials
from tieset_service.store.database import Team

MOST_WAITERS = 48
SHORT_WAIT_SECONDS = 0.25


class Dispatcher:
    """Wakes the workers and waits for them. Each wait holds one of the server's threads, so only so many are long."""

    def __init__(self, wake_workers: Callable[[], None]) -> None:
        self.wake_workers = wake_workers
        self._waiters = threading.BoundedSemaphore(MOST_WAITERS)

    def wait_for_run(self, team: Team, run_id: str, seconds: float) -> None:
        """Return when a run has ended, or after ``seconds`` at most."""
        with self._allowed(seconds) as allowed:
            queue.wait_for_end(team, run_id, allowed)

    def compute(self, team: Team, wanted: Sequence[trials.Trial], seconds: float) -> list[Outcome | None]:
        """Return the outcome of each trial, or None if it did not end in time. None of them goes on afterwards."""
        with self._allowed(seconds) as allowed:
            return trials.compute(team, wanted, allowed, self.wake_workers)

    @contextmanager
    def _allowed(self, seconds: float) -> Iterator[float]:
        if not self._waiters.acquire(blocking=False):
            yield min(seconds, SHORT_WAIT_SECONDS)
            return
        try:
            yield seconds
        finally:
            self._waiters.release()
