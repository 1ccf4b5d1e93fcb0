"""The API's socket and its WSGI server."""

import gc
import logging
import socket
from typing import Any

from tieset_service.errors import CannotStart
from tieset_service.host import Host
from tieset_service.settings import Settings

THREADS = 64  # More than the requests that may wait for a run at once.

log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    """Return a socket that listens on an address."""
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise CannotStart(f"cannot listen on {host}, port {port}: {error.strerror}; give another --port") from None


def run_api(settings: Settings, host: Host, listener: socket.socket) -> None:
    """Serve the API and the pages on a socket, until the process is told to stop."""
    import waitress

    from tieset.contracts.registry import Registry
    from tieset_server.app import create_app
    from tieset_service.service import Service
    from tieset_workers.messages import waker

    if settings.admin_token:
        host.add_first_token(settings.admin_token)
    elif not host.has_tokens():
        log.warning("Nobody can sign in yet. Set TIESET_ADMIN_TOKEN, or make a token with: tieset token")
    registry = Registry()
    registry.methods()  # Loads the plugins now, so that the first request does not wait for them.
    app = create_app(Service(settings, registry, waker(settings.redis_url)))
    options: dict[str, Any] = {"max_request_body_size": 2 * app.config["MAX_CONTENT_LENGTH"], "connection_limit": 1000}
    if settings.trusted_proxy:
        options |= {
            "trusted_proxy": settings.trusted_proxy,
            "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto",
        }
    gc.freeze()
    gc.set_threshold(50_000)  # A large study is millions of small objects, none of them garbage.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(app, sockets=[listener], threads=THREADS, ident="tieset", asyncore_use_poll=True, **options)
