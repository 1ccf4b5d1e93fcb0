"""Commands for the machine that a server runs on."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tieset_server.cli.shared import BAD_INPUT, FILE, NEW_FILE, check_output, data_option, fail, options
from tieset_service.logs import start_logging
from tieset_service.settings import Settings

if TYPE_CHECKING:
    from tieset_service.host import Host

PATIENCE_SECONDS = 30
address_options = options(
    click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on."),
    click.option("--port", default=8000, type=click.IntRange(0, 65535), show_default=True),
)
workers_option = click.option(
    "--workers", type=click.IntRange(1, 256), help="Runs at once. By default one for each core, up to 8."
)


@contextmanager
def _plain_errors() -> Iterator[None]:
    from tieset_service.errors import CannotStart, Conflict, DamagedBackup, NewerStore, StoreError

    try:
        yield
    except (CannotStart, NewerStore, Conflict, DamagedBackup, StoreError) as error:
        fail(str(error), BAD_INPUT if isinstance(error, DamagedBackup) else 1)


@click.command()
@data_option
@address_options
@workers_option
@click.option("--examples", is_flag=True, help="Run the bundled examples, and show how to submit your own.")
def serve(data: Path, host: str, port: int, workers: int | None, examples: bool) -> None:
    """Start everything: the store, the API and pages, a worker and the scheduler. Ctrl-C stops it.

    With TIESET_REDIS_URL it uses that Redis. TIESET_ADMIN_TOKEN sets the first token.
    """
    from tieset_server.cli.welcome import welcome
    from tieset_server.launch.serve import started

    start_logging("launcher")
    if workers:
        os.environ["TIESET_WORKERS"] = str(workers)
    settings = Settings.from_environment()
    with _plain_errors(), started(settings, data, host, port) as server:
        click.echo("Starting. The first start compiles the solver, which takes a minute or two.", err=True)
        if server.supervise(server.is_ready, starting=True):
            threading.Thread(
                target=welcome, args=(server, data, bool(settings.admin_token), examples), daemon=True
            ).start()
            server.supervise()
        click.echo("Stopping.", err=True)


@click.command()
@address_options
@click.option("--socket", "descriptor", type=int, hidden=True)
def api(host: str, port: int, descriptor: int | None) -> None:
    """Start only the API and the pages, on TIESET_REDIS_URL."""
    from tieset_server.launch.parts import listen, run_api

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # Waitress then lets the requests in hand finish.
    with _plain_errors():
        settings, machine = _start("api", warn=descriptor is None)
        run_api(settings, machine, listen(host, port) if descriptor is None else socket.socket(fileno=descriptor))


@click.command()
@workers_option
@click.option("--supervised", is_flag=True, hidden=True)
def worker(workers: int | None, supervised: bool) -> None:
    """Start only a worker, on TIESET_REDIS_URL. Any number may run, on any machines."""
    from tieset_workers.worker import Worker

    with _plain_errors():
        settings, _ = _start("worker", warn=not supervised)
        Worker(replace(settings, workers=workers or settings.workers)).run()


@click.command()
def scheduler() -> None:
    """Start only the scheduler, on TIESET_REDIS_URL. Without one, nothing runs by itself."""
    from tieset_workers.worker import run_scheduler

    with _plain_errors():
        settings, _ = _start("scheduler", warn=False)
        run_scheduler(settings)


def _start(part: str, warn: bool) -> tuple[Settings, "Host"]:
    from tieset_service.host import Host

    start_logging(part)
    settings = Settings.from_environment()
    host = Host(settings.redis_url, PATIENCE_SECONDS)
    if warn:
        host.warn_of_dangers()
    return settings, host


@contextmanager
def _host_of(data: Path, create: bool = False) -> Iterator["Host"]:
    """Open TIESET_REDIS_URL, or the embedded store of a running server, or else start that store for the moment."""
    from tieset_server.launch.embedded import embedded_store
    from tieset_service.host import Host, store_answers

    settings, noted = Settings.from_environment(), data / "store-url"
    with _plain_errors(), ExitStack() as stack:
        url = settings.redis_url
        if not url and noted.exists() and store_answers(noted.read_text()):
            url = noted.read_text()
        if not url and not create and not (data / "appendonlydir").is_dir():
            fail(f"{data} holds no store; give the server's --data, or set TIESET_REDIS_URL", BAD_INPUT)
        if not url:
            data.mkdir(mode=0o700, parents=True, exist_ok=True)
            url, _ = stack.enter_context(embedded_store(data))
        yield Host(url)


@click.command()
@data_option
@click.option("--team", default="default", show_default=True, help="It is made if it does not exist.")
@click.option("--user", default="admin", show_default=True)
@click.option("--role", type=click.Choice(["viewer", "analyst", "admin"]), help="By default the user's own, or admin.")
@click.option("--days", type=click.FloatRange(0, 36_500, min_open=True), help="Until it expires.")
def token(data: Path, team: str, user: str, role: str | None, days: float | None) -> None:
    """Make a token on the host, for instance when the admin's is lost."""
    from tieset_server.api.schemas import Handle, UserName

    for option, field, value in (("--team", Handle(), team), ("--user", UserName(), user)):
        try:
            field.read(value)
        except ValueError as error:
            fail(f"{option} {error}", BAD_INPUT)
    with _host_of(data) as host:
        secret = host.add_token(team, user, role, days)
    click.echo(secret)


@click.command()
@click.argument("file", type=NEW_FILE)
@data_option
def backup(file: Path, data: Path) -> None:
    """Copy the whole store into a file. The server may keep running."""
    check_output(file, ())
    partial = file.with_name(f".{file.name}.{os.getpid()}.part")
    try:
        with _host_of(data) as host, os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as out:
            count = host.write_backup(out)
            out.flush()
            os.fsync(out.fileno())
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
    click.echo(f"Wrote {count:,} records to {file}", err=True)


@click.command()
@click.argument("file", type=FILE)
@data_option
@click.option("--replace", "may_replace", is_flag=True, help="Replace a store that already holds data.")
def restore(file: Path, data: Path, may_replace: bool) -> None:
    """Put a backup in the place of all that the store holds, tokens included. The server may keep running."""
    with _host_of(data, create=True) as host, file.open("rb") as source:
        click.echo(f"Restored {host.restore_backup(source, may_replace):,} records", err=True)


COMMANDS = (serve, api, worker, scheduler, token, backup, restore)
