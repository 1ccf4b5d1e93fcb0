"""The counts that describe the whole installation."""

from tieset_service.records.notices import Metrics
from tieset_service.records.runs import FINAL
from tieset_service.store import access, queue
from tieset_service.store.database import Store


def metrics(store: Store) -> Metrics:
    """Return the present counts. They come from the store, so every API process gives the same."""
    counts = store.redis.hgetall(store.key("counts"))
    return Metrics(
        ended={status: int(counts.get(status, 0)) for status in FINAL},
        queued={name: queue.length(store.team(name)) for name in access.teams(store)},
        running=store.redis.zcard(store.key("leases")),
        compute_seconds=float(counts.get("seconds", 0)),
        workers=len(queue.live_workers(store)),
        mail_waiting=store.redis.llen(store.key("outbox")),
        store_bytes=store.redis.info("memory")["used_memory"],
    )
