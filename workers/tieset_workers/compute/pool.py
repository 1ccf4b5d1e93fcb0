"""Starts and stops a worker's compute processes."""

import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from tieset_workers.compute.fork_server import NUMBER

# Forking needs a process with no other threads, and the cores are shared out by process anyway.
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Process:
    """A compute process, and the fork server that it came from."""

    connection: Connection
    pid: int
    fork_server: "subprocess.Popen[bytes]"


class ProcessPool:
    """Has compute processes forked. It starts the fork server when it is needed, and again if it has died."""

    def __init__(self, memory_bytes: int) -> None:
        self.memory_bytes, self._lock = memory_bytes, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._control: socket.socket

    def start(self) -> Process:
        """Return a new compute process. Raise OSError if the fork server dies meanwhile."""
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._process = self._launch()
                self._answer()
            ours, theirs = socket.socketpair()
            with ours, theirs:
                socket.send_fds(self._control, [NUMBER.pack(0)], [theirs.fileno()])
                pid = self._answer()
                return Process(Connection(ours.detach()), pid, self._process)

    def stop(self, process: Process) -> str:
        """End a compute process if it still runs, and return how it ended."""
        process.connection.close()
        code = -int(signal.SIGKILL)
        with self._lock, suppress(OSError):
            if process.fork_server.poll() is None:
                self._control.sendall(NUMBER.pack(process.pid))
                code = self._answer()
        return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"

    def close(self) -> None:
        """End the fork server, and with it every compute process."""
        if self._process is not None:
            self._control.shutdown(socket.SHUT_RDWR)

    def _launch(self) -> "subprocess.Popen[bytes]":
        self._control, theirs = socket.socketpair()
        with theirs:
            command = [
                sys.executable,
                "-P",
                "-m",
                "tieset_workers.compute.fork_server",
                str(theirs.fileno()),
                str(self.memory_bytes),
            ]
            # Plugins have no need of the store's password or of the first token.
            environment = {name: value for name, value in os.environ.items() if not name.startswith("TIESET_")}
            return subprocess.Popen(
                command, pass_fds=[theirs.fileno()], env=environment | _ONE_THREAD, stdin=subprocess.DEVNULL
            )

    def _answer(self) -> int:
        if len(answer := self._control.recv(NUMBER.size, socket.MSG_WAITALL)) < NUMBER.size:
            raise ConnectionError("the fork server of the compute processes has ended")
        return NUMBER.unpack(answer)[0]
