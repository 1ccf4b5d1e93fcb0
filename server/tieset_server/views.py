"""Stored records as the API and the pages show them."""

import io
import re
from typing import Any

from flask import Response, send_file

from tieset import Method
from tieset_server.context import service, team
from tieset_service.history import iso, labelled_headline
from tieset_service.store import studies
from tieset_service.store.database import Data, Team

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_OF_A_RUN = (
    "id",
    "study_id",
    "revision",
    "status",
    "reason",
    "by",
    "place_in_queue",
    "progress",
    "error",
    "seconds",
    "libraries",
)


def run_view(run: Data) -> Data:
    times = {name: iso(run.get(name)) for name in ("created", "started", "finished")}
    rest = {"pinned": run.get("pinned", False), "targets": run.get("targets", [])}
    rest["headline"] = labelled_headline(team(), run)
    rest["corrections"] = service().corrections(team(), run)
    return {name: run.get(name) for name in _OF_A_RUN} | times | rest


def study_views(team: Team, records: list[Data]) -> list[Data]:
    kinds = ("latest_run", "previous_run", "last_run")
    runs = {
        run["id"]: run_view(run)
        for run in team.records("run", [study[kind] for study in records for kind in kinds if study.get(kind)])
    }
    return [
        {name: study[name] for name in ("id", "name", "revision", "by", "triggers")}
        | {
            "created": iso(study["created"]),
            "next_run": iso(study.get("next_run")),
            "libraries": sorted(study["follows"]),
        }
        | {"state": "current" if studies.is_current(study) else "stale"}
        | {kind: runs.get(study.get(kind)) for kind in kinds}
        | {"corrections": runs.get(study.get("latest_run"), {}).get("corrections", [])}
        for study in records
    ]


def version_view(record: Data) -> Data:
    return {name: value for name, value in record.items() if name != "digest"} | {"time": iso(record["time"])}


def timed(record: Data, *names: str) -> Data:
    return record | {name: iso(record[name]) for name in names}


def method_view(method: Method) -> Data:
    options = [
        {"name": option.name, "type": option.type.__name__, "help": option.help, "default": option.default}
        | {"required": option.required, "choices": list(option.choices), "expected": option.expected()}
        for option in method.options
    ]
    return {"name": method.name, "version": method.version, "summary": method.summary, "options": options}


def page(items: list[Any], cursor: object) -> Data:
    return {"items": items, "next": None if cursor is None else str(cursor)}


def download(content: bytes, name: str, suffix: str, media_type: str | None = None) -> Response:
    kind = media_type or {"xlsx": XLSX, "csv": "text/csv", "svg": "image/svg+xml"}[suffix]
    stem = re.sub(r"[^\w.()+-]+", "-", name).strip(".-")[:80] or "tieset"
    return send_file(io.BytesIO(content), kind, as_attachment=True, download_name=f"{stem}.{suffix}")
