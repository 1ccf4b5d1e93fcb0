"""Celery's two messages. Neither carries any work, so losing or doubling one does no harm.

``drain`` asks a worker to take runs from the queue. ``tick`` comes from beat once a second.
"""

import logging
from collections.abc import Callable
from functools import partial
from urllib.parse import urlsplit

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from tieset_service.store.database import PREFIX

DRAIN, TICK, QUEUE = "tieset.drain", "tieset.tick", "wake"
BROKER_PREFIX = f"{PREFIX}temp:celery:"
TICK_SECONDS = 1.0

log = logging.getLogger(__name__)


def celery_app(redis_url: str) -> Celery:
    """Return a Celery application that uses this Redis as its broker."""
    parts = urlsplit(redis_url)
    broker = (
        redis_url.replace("unix://", "redis+socket://", 1).replace("db=", "virtual_host=")
        if parts.scheme == "unix"
        else redis_url
    )
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in parts.query:  # Or kombu would not check the certificate.
        broker += f"{'&' if parts.query else '?'}ssl_cert_reqs=required"
    app = Celery("tieset", broker=broker, set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=0,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "global_keyprefix": BROKER_PREFIX,
            "socket_connect_timeout": 2,
            "max_retries": 0,
            "ack_emulation": False,
        },
        beat_schedule={"tick": {"task": TICK, "schedule": TICK_SECONDS}},
    )
    return app


def waker(redis_url: str) -> Callable[[], None]:
    """Return a function that tells the workers that a run is waiting."""
    return partial(wake, celery_app(redis_url))


def wake(app: Celery) -> None:
    """Tell the workers that a run is waiting. If that fails, the next tick finds the run."""
    try:
        app.send_task(DRAIN, ignore_result=True)
    except (OperationalError, RedisError, OSError) as error:
        log.warning("Workers could not be woken: %s", error)
