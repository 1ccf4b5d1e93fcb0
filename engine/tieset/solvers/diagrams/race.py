"""Runs several attempts at one diagram until one finishes.

Steps decide the race, never the clock, so the same logic always gives the same diagram.
"""

import time
from concurrent.futures import ThreadPoolExecutor

from tieset.contracts.method import Progress
from tieset.solvers.diagrams.attempt import Attempt

FIRST_SLICE, LONGEST_SLICE = 2**18, 2**21
OPEN_ROUNDS = 3  # After these only the two attempts that have come furthest go on, each on its own thread.
SHARED_NODES = 2**23  # And past this only one, to bound the memory.


class Race:
    """Attempts that take turns in rounds of growing length."""

    def __init__(self, attempts: list[Attempt], progress: Progress) -> None:
        self.attempts, self.progress = attempts, progress
        self._steps, self._rounds = FIRST_SLICE, 0

    def winner(self, deadline: float) -> Attempt | None:
        """Return the first attempt to finish, or None if all are exhausted or the deadline has passed.

        After a deadline, a later call goes on with the race.
        """
        with ThreadPoolExecutor(2) as threads:
            while self.attempts and time.monotonic() < deadline:
                try:
                    if winner := self._round(threads):
                        return winner
                except MemoryError:
                    self.attempts.clear()
        return None

    def _round(self, threads: ThreadPoolExecutor) -> Attempt | None:
        """Advance each remaining attempt, two at a time, and return the first that has finished."""
        attempts = self.attempts
        if self._rounds >= OPEN_ROUNDS:
            attempts.sort(key=lambda attempt: -attempt.share_done)
            del attempts[1 if max(attempt.capacity for attempt in attempts) > SHARED_NODES else 2 :]
            self.progress(f"building the decision diagram: {attempts[0].share_done:.0%} of its gates")
        for at in range(0, len(attempts), 2):
            pair = attempts[at : at + 2]
            list(threads.map(Attempt.advance, pair, [self._steps] * 2))
            if winner := next((attempt for attempt in pair if attempt.finished), None):
                return winner
        attempts[:] = [attempt for attempt in attempts if not attempt.exhausted]
        self._steps, self._rounds = min(2 * self._steps, LONGEST_SLICE), self._rounds + 1
        return None
