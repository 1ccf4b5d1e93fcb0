"""The Celery worker and the scheduler.

Tasks run on threads, which only pass messages between the store and the compute processes.
"""

import logging
import os
import threading
import warnings
from contextlib import suppress
from typing import Any

import redis
from celery import signals
from celery.exceptions import CPendingDeprecationWarning

from tieset_service.maintenance import periodic_tasks
from tieset_service.settings import MEGABYTE, Settings
from tieset_service.store import queue
from tieset_service.store.database import Store, new_id
from tieset_service.triggers import queue_due
from tieset_workers.compute.pool import ProcessPool
from tieset_workers.messages import BROKER_PREFIX, DRAIN, QUEUE, TICK, celery_app, wake
from tieset_workers.slot import Slot

PRESENCE_SECONDS = 10
SWEEP_SECONDS = 1
MOST_MESSAGES = 1000

log = logging.getLogger(__name__)


class Worker:
    """Takes runs from the queue and computes them, in its regular slots and in one quick slot."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.store, self.app = settings, Store(settings.redis_url), celery_app(settings.redis_url)
        self.name, self.stopping = queue.worker_prefix(os.getpid()) + new_id()[:4], threading.Event()
        self.pool = ProcessPool(settings.memory_mb * MEGABYTE)
        self.slots = [Slot(self.pool, settings, False, self.stopping) for _ in range(settings.workers)]
        self.slots.append(Slot(self.pool, settings, True, self.stopping))
        actions = (self._find_work, *periodic_tasks(self.store, settings))
        self._on_tick = [(threading.Lock(), action) for action in actions]

    def run(self) -> None:
        """Work until Celery is told to stop."""
        for slot in self.slots:
            slot.prepare()

        def drain() -> None:
            self.drain()

        def tick() -> None:
            self.tick()

        self.app.task(name=DRAIN)(drain)
        self.app.task(name=TICK)(tick)
        signals.setup_logging.connect(_keep_our_logging)
        warnings.filterwarnings("ignore", category=CPendingDeprecationWarning)  # On each reconnection.
        if os.geteuid() == 0:  # In place of Celery's paragraph, which names an option that we do not have.
            warnings.filterwarnings("ignore", "You're running the worker with superuser")
            log.warning("The worker runs as root, and so do its plugins. Give it a user of its own.")
        signals.worker_ready.connect(
            lambda **_: threading.Thread(target=self._report_and_sweep, daemon=True).start(), weak=False
        )
        signals.worker_shutting_down.connect(lambda **_: self.stopping.set(), weak=False)
        quiet = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True, "quiet": True}
        try:
            self.app.Worker(
                hostname=self.name, pool="threads", concurrency=len(self.slots) + len(self._on_tick) + 2, **quiet
            ).start()
        finally:
            self.stopping.set()
            with suppress(redis.RedisError):
                queue.report_presence(self.store, self.name, 0)
            self.pool.close()

    def drain(self) -> None:
        """Take a free slot, and compute runs until none is left for it."""
        slot = next((slot for slot in self.slots if slot.busy.acquire(blocking=False)), None)
        if slot is None:
            return
        try:
            try:
                self._work_in(slot)
            finally:
                slot.busy.release()
            # A message that came while the slot was busy was dropped.
            if self._has_room() and queue.is_waiting(self.store) and not self.stopping.is_set():
                wake(self.app)
        except (redis.RedisError, OSError) as error:
            log.warning("Work is held up: %s", error)

    def _work_in(self, slot: Slot) -> None:
        first = True
        while not self.stopping.is_set() and slot.prepare():
            if not (held := queue.claim(self.store, slot.quick, self.settings.lease_seconds)):
                return
            if held.more and first:
                wake(self.app)
            first = False
            slot.execute(held)
            if slot.quick and self._has_room():
                return

    def _has_room(self) -> bool:
        return any(not slot.quick and not slot.busy.locked() for slot in self.slots)

    def tick(self) -> None:
        """Do each periodic action. Each has its own lock, so one that hangs on a network share holds up no other."""
        for lock, action in self._on_tick:
            if lock.acquire(blocking=False):
                try:
                    action()
                except redis.RedisError as error:
                    log.warning("A tick failed: %s", error)
                except Exception:
                    log.exception("A tick failed")
                finally:
                    lock.release()

    def _find_work(self) -> None:
        try:
            queue_due(self.store)
        finally:  # A full store takes no new runs, but those that it has must go on.
            if queue.is_waiting(self.store):
                wake(self.app)

    def _report_and_sweep(self) -> None:
        """Report that the worker is ready, and take up lost work. Neither needs the scheduler or Celery."""
        while not self.stopping.is_set():
            with suppress(redis.RedisError):
                if queue.sweep(self.store):
                    threading.Thread(target=self.drain).start()
                queue.report_presence(self.store, self.name, PRESENCE_SECONDS)
            self.stopping.wait(SWEEP_SECONDS)


def run_scheduler(settings: Settings) -> None:
    """Send a tick every second. Beat keeps no state, so any number of schedulers may run."""
    store = Store(settings.redis_url)

    def trim(**_: Any) -> None:  # With no worker, ticks would pile up.
        store.redis.ltrim(BROKER_PREFIX + QUEUE, 0, MOST_MESSAGES)

    signals.setup_logging.connect(_keep_our_logging)
    signals.after_task_publish.connect(trim, weak=False)
    celery_app(settings.redis_url).Beat(scheduler="celery.beat:Scheduler", quiet=True, socket_timeout=None).run()


def _keep_our_logging(**_: Any) -> None:
    """Do nothing. Celery leaves logging alone when something listens to its signal."""
