"""``tieset serve``: the store, the API, a worker and the scheduler, under one supervisor."""

import os
import secrets
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from tieset_server.launch.children import Child, stop
from tieset_server.launch.embedded import embedded_store
from tieset_server.launch.parts import listen
from tieset_service.errors import CannotStart, StoreError
from tieset_service.host import Host
from tieset_service.settings import Settings

TOKEN_FILE = "admin-token"


@dataclass
class Server:
    """The parts that ``tieset serve`` has started."""

    url: str
    token: str
    host: Host
    children: list[Child]
    signals: list[int] = field(default_factory=list)

    def supervise(self, until: Callable[[], bool] = lambda: False, starting: bool = False) -> bool:
        """Start again any part that dies, until a condition holds. Return False if told to stop first."""
        while not self.signals:
            with suppress(StoreError, OSError):
                if until():
                    return True
            for child in self.children:
                child.keep_alive()
                if starting and child.quick_deaths >= 3:
                    raise CannotStart(f"the {child.name} does not start; its error is above")
            time.sleep(0.1)
        return False

    def is_ready(self) -> bool:
        """Return whether this server's own worker and its API both answer."""
        address = self.url.removeprefix("http://").rpartition(":")
        worker = next(child for child in self.children if child.name == "worker")
        if not self.host.is_worker_ready(worker.process.pid):
            return False
        with socket.create_connection((address[0].strip("[]"), int(address[2])), timeout=0.5) as link:
            link.sendall(b"GET /readyz HTTP/1.0\r\n\r\n")
            return b" 200 " in link.recv(100)


@contextmanager
def started(settings: Settings, folder: Path, address: str, port: int) -> Iterator[Server]:
    """Start the parts, and stop them again on leaving."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    with ExitStack() as stack:
        listener = stack.enter_context(listen(address, port))  # Held here, so requests wait while the API restarts.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        children = []
        if not settings.redis_url:
            url, child = stack.enter_context(embedded_store(folder))
            settings, children = replace(settings, redis_url=url), [child]
        host = Host(settings.redis_url)
        host.warn_of_dangers()
        if children:
            host.forget_workers()  # Those of a server that was killed.
        token = settings.admin_token or _kept_token(folder / TOKEN_FILE)
        host.add_first_token(token)
        tieset, shared = (
            [sys.executable, "-P", "-m", "tieset_server"],
            {"TIESET_REDIS_URL": settings.redis_url, "TIESET_ADMIN_TOKEN": ""},
        )
        parts = [
            Child("worker", [*tieset, "worker", "--supervised"], shared),
            Child("API", [*tieset, "api", "--socket", str(listener.fileno())], shared, [listener.fileno()]),
            Child("scheduler", [*tieset, "scheduler"], shared),
        ]
        stack.callback(stop, parts)
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(address, f"[{address}]" if ":" in address else address)
        yield Server(f"http://{shown}:{listener.getsockname()[1]}", token, host, [*children, *parts], signals)


def _kept_token(path: Path) -> str:
    """Return the first token, which is kept in a file for the command line. The store has only its hash."""
    if not path.exists() or not path.read_text().strip():
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
            file.write(f"tieset_{secrets.token_urlsafe(32)}\n")
    return path.read_text().strip()
