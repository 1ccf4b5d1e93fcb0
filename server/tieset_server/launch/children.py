"""Child processes that are started again when they die."""

import logging
import os
import subprocess
import time
from collections.abc import Mapping, Sequence

from tieset_workers.parent_death import die_with_parent

STOP_SECONDS = 8
LONGEST_PAUSE = 10

log = logging.getLogger(__name__)


class Child:
    """A child process. It has its own session, so Ctrl-C reaches only the launcher, which stops the parts in order."""

    def __init__(
        self, name: str, command: Sequence[str], environment: Mapping[str, str], keep_open: Sequence[int] = ()
    ) -> None:
        self.name, self.command, self.environment, self.keep_open = name, command, environment, keep_open
        self.quick_deaths, self._restart_at = 0, 0.0
        self._start()

    def _start(self) -> None:
        self._started, self._restart_at = time.monotonic(), 0.0
        self.process = subprocess.Popen(
            self.command,
            env={**os.environ, **self.environment},
            stdin=subprocess.DEVNULL,
            pass_fds=self.keep_open,
            start_new_session=True,
            preexec_fn=die_with_parent,
        )

    def keep_alive(self) -> None:
        """Start the process again if it has died. One that keeps failing at once waits longer each time."""
        if (code := self.process.poll()) is None:
            return
        now = time.monotonic()
        if not self._restart_at:
            self.quick_deaths = self.quick_deaths + 1 if now - self._started < 10 and code >= 0 else 0
            self._restart_at = now + min(0.25 * 2**self.quick_deaths - 0.25, LONGEST_PAUSE)
            log.warning("The %s ended with code %d, and is started again", self.name, code)
        if now >= self._restart_at:
            self._start()


def stop(children: Sequence[Child]) -> None:
    """Ask the processes to end, and kill those that do not."""
    for child in children:
        child.process.terminate()
    for child in children:
        try:
            child.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            child.process.kill()
            child.process.wait()
