"""The feed, the audit log and the metrics."""

from collections.abc import Iterator

from flask import Response
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, route
from tieset_server.context import needs, service, team
from tieset_server.views import page_view
from tieset_service.records import Data, iso
from tieset_service.records.notices import AuditEntry, Event, Metrics

blueprint = api_blueprint("operations", "What has happened")


@route(blueprint, "GET /feed", schemas.list_of(schemas.FeedEventSchema), query=schemas.JournalQuery)
def get_feed(after: str | None, limit: int) -> Data:
    """Crossed limits, failed re-evaluations and refused files, newest first"""
    return page_view(team().notices.feed(after, limit), _event_view)


@route(blueprint, "GET /audit", schemas.list_of(schemas.AuditEntrySchema), query=schemas.JournalQuery)
@needs("admin")
def get_audit(after: str | None, limit: int) -> Data:
    """Who changed what, newest first"""
    return page_view(team().notices.audit_log(after, limit), _audit_view)


def _event_view(event: Event) -> Data:
    return event.as_data() | {"time": iso(event.time)}


def _audit_view(entry: AuditEntry) -> Data:
    view: Data = {"id": entry.id, "time": iso(entry.time), "user": entry.user}
    if entry.address is not None:
        view["address"] = entry.address
    return view | {"action": entry.action} | entry.details


@route(blueprint, "GET /metrics", "text/plain")
@needs("monitor")
def get_metrics() -> Response:
    """The whole installation's metrics, for Prometheus. Any user of the first team may read them"""
    registry = CollectorRegistry()
    registry.register(_Collector(service().metrics()))
    return Response(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")


class _Collector(Collector):
    """Gives the service's metrics the names that Prometheus knows them by."""

    def __init__(self, metrics: Metrics) -> None:
        self.metrics = metrics

    def collect(self) -> Iterator[Metric]:
        metrics = self.metrics
        ended = CounterMetricFamily("tieset_runs", "Runs that have ended.", labels=["status"])
        for status, count in metrics.ended.items():
            ended.add_metric([status], count)
        queued = GaugeMetricFamily("tieset_runs_queued", "Runs that wait for a worker.", labels=["team"])
        for name, count in metrics.queued.items():
            queued.add_metric([name], count)
        yield from (ended, queued)
        yield CounterMetricFamily(
            "tieset_compute_seconds", "Time spent on the runs that have ended.", metrics.compute_seconds
        )
        yield GaugeMetricFamily("tieset_runs_running", "Runs that a worker holds.", metrics.running)
        yield GaugeMetricFamily("tieset_workers", "Workers that are ready.", metrics.workers)
        yield GaugeMetricFamily("tieset_mail_waiting", "E-mails not yet sent.", metrics.mail_waiting)
        yield GaugeMetricFamily("tieset_store_bytes", "Memory that Redis uses.", metrics.store_bytes)
