"""What each part does before it serves, and the API's WSGI server."""

import gc
import logging
import socket
import time
from typing import Any

import redis

from tieset_server.launch.embedded import CannotStart
from tieset_service.settings import Settings
from tieset_service.store import access
from tieset_service.store.database import Store

THREADS = 64  # More than the requests that may wait for a run at once.

log = logging.getLogger(__name__)


def open_store(settings: Settings, patience: float = 0.0) -> Store:
    """Refuses a store from a newer version."""
    if not settings.redis_url:
        raise CannotStart("set TIESET_REDIS_URL to the Redis that the parts share")
    deadline = time.monotonic() + patience
    try:
        store = Store(settings.redis_url)
    except ValueError:
        raise CannotStart("TIESET_REDIS_URL must be a URL that starts with redis://, rediss:// or unix://") from None
    while True:
        try:
            store.check_format()
            return store
        except redis.RedisError as error:
            if time.monotonic() >= deadline or isinstance(error, redis.AuthenticationError):
                raise CannotStart(f"Redis cannot be used: {error}") from None
            time.sleep(0.2)


def warn_of_dangers(store: Store) -> None:
    for danger in store.dangers():
        log.critical("WORK CAN BE LOST. %s", danger)


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise CannotStart(f"cannot listen on {host}, port {port}: {error.strerror}; give another --port") from None


def run_api(settings: Settings, store: Store, listener: socket.socket) -> None:
    import waitress

    from tieset.contracts.registry import Registry
    from tieset_server.app import create_app
    from tieset_service.service import Service
    from tieset_workers.messages import waker

    if settings.admin_token:
        access.add_first_token(store, settings.admin_token)
    elif not store.redis.exists(store.key("tokens")):
        log.warning("Nobody can sign in yet. Set TIESET_ADMIN_TOKEN, or make a token with: tieset token")
    registry = Registry()
    registry.methods()  # Loads the plugins now, so that the first request does not wait for them.
    app = create_app(Service(settings, store, registry, waker(settings.redis_url)))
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
