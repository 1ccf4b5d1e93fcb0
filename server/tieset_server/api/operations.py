"""The feed, the audit log and the metrics."""

from collections.abc import Iterator

from flask import Response
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, route
from tieset_server.context import needs, service, team
from tieset_server.views import page, timed
from tieset_service.store import access, journal, queue, runs
from tieset_service.store.database import Data, Store

blueprint = api_blueprint("operations", "What has happened")


@route(blueprint, "GET /feed", schemas.list_of(schemas.FeedEventSchema), query=schemas.JournalQuery)
def get_feed(after: str | None, limit: int) -> Data:
    """Crossed limits, failed re-evaluations and refused files, newest first"""
    return _journal("feed", after, limit)


@route(blueprint, "GET /audit", schemas.list_of(schemas.AuditEntrySchema), query=schemas.JournalQuery)
@needs("admin")
def get_audit(after: str | None, limit: int) -> Data:
    """Who changed what, newest first"""
    return _journal("audit", after, limit)


def _journal(log: str, after: str | None, limit: int) -> Data:
    entries, cursor = journal.entries(team(), log, after, limit)
    return page([timed(entry, "time") for entry in entries], cursor)


@route(blueprint, "GET /metrics", "text/plain")
@needs("monitor")
def get_metrics() -> Response:
    """The whole installation's metrics, for Prometheus. Any user of the first team may read them"""
    registry = CollectorRegistry()
    registry.register(_Metrics(service().store))
    return Response(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")


class _Metrics(Collector):
    """They come from the store, so every API process gives the same."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def collect(self) -> Iterator[Metric]:
        store, counts = self.store, self.store.redis.hgetall(self.store.key("counts"))
        ended = CounterMetricFamily("tieset_runs", "Runs that have ended.", labels=["status"])
        for status in runs.FINAL:
            ended.add_metric([status], float(counts.get(status, 0)))
        queued = GaugeMetricFamily("tieset_runs_queued", "Runs that wait for a worker.", labels=["team"])
        for name in access.teams(store):
            queued.add_metric([name], store.redis.zcard(store.team(name).key("queue")))
        yield from (ended, queued)
        yield CounterMetricFamily(
            "tieset_compute_seconds", "Time spent on the runs that have ended.", float(counts.get("seconds", 0))
        )
        yield GaugeMetricFamily(
            "tieset_runs_running", "Runs that a worker holds.", store.redis.zcard(store.key("leases"))
        )
        yield GaugeMetricFamily("tieset_workers", "Workers that are ready.", len(queue.live_workers(store)))
        yield GaugeMetricFamily("tieset_mail_waiting", "E-mails not yet sent.", store.redis.llen(store.key("outbox")))
        yield GaugeMetricFamily(
            "tieset_store_bytes", "Memory that Redis uses.", store.redis.info("memory")["used_memory"]
        )
