"""The service's records in the form in which the API and the pages show them."""

import io
import re
from collections.abc import Callable, Sequence
from typing import Any

from flask import Response, send_file

from tieset import Method
from tieset_server.context import team
from tieset_service.records import Cursor, Data, Page, Record, iso
from tieset_service.records.access import Token
from tieset_service.records.drafts import Draft
from tieset_service.records.libraries import LibraryUpdate, LibraryVersion, Preview
from tieset_service.records.runs import Headline, Mark, Run, WhatIf
from tieset_service.records.studies import StoredStudy

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def run_view(run: Run) -> Data:
    """Return a run with its headline and its corrections."""
    runs = team().runs
    return {
        "id": run.id,
        "study_id": run.study_id,
        "revision": run.revision,
        "status": run.status,
        "reason": run.reason,
        "by": run.by,
        "place_in_queue": run.place_in_queue,
        "progress": run.progress,
        "error": run.error,
        "seconds": run.seconds,
        "libraries": run.libraries,
        "created": iso(run.created),
        "started": iso(run.started),
        "finished": iso(run.finished),
        "pinned": run.pinned,
        "targets": list(run.targets),
        "headline": _headline_view(runs.headline(run)),
        "corrections": marks_view(runs.corrections(run)),
    }


def _headline_view(headline: Headline | None) -> Data | None:
    return vars(headline) if headline else None


def marks_view(marks: Sequence[Mark]) -> list[Data]:
    """Return the corrections that a run lacks."""
    return [vars(mark) for mark in marks]


def study_views(studies: Sequence[StoredStudy]) -> list[Data]:
    """Return studies, each with its latest, previous and last runs. Those are all fetched at once."""
    ids = {run_id for study in studies for run_id in (study.latest_run, study.previous_run, study.last_run)}
    runs: dict[str | None, Data] = {run.id: run_view(run) for run in team().runs.get_many(ids).values()}
    return [
        {
            "id": study.id,
            "name": study.name,
            "revision": study.revision,
            "by": study.by,
            "triggers": study.triggers.given,
            "created": iso(study.created),
            "next_run": iso(study.next_run),
            "libraries": sorted(study.follows),
            "state": "current" if study.is_current else "stale",
            "latest_run": runs.get(study.latest_run),
            "previous_run": runs.get(study.previous_run),
            "last_run": runs.get(study.last_run),
            "corrections": runs.get(study.latest_run, {}).get("corrections", []),
        }
        for study in studies
    ]


def study_view(study: StoredStudy) -> Data:
    """Return one study with its runs."""
    return study_views([study])[0]


def what_if_view(found: WhatIf) -> Data:
    """Return the answer to a what-if."""
    return vars(found) | {"corrections": marks_view(found.corrections), "headline": _headline_view(found.headline)}


def version_view(version: LibraryVersion) -> Data:
    """Return a version of a library, without its entries."""
    return {name: value for name, value in vars(version).items() if name != "digest"} | {"time": iso(version.time)}


def update_view(update: LibraryUpdate) -> Data:
    """Return a library's version after an edit, with the affected studies if the version is new."""
    view = version_view(update.version)
    if update.affected_studies is not None:
        view["affected_studies"] = update.affected_studies
    return view


def preview_view(preview: Preview) -> Data:
    """Return what a change to a library would do."""
    studies = [
        {
            "id": study.id,
            "name": study.name,
            "targets": effect.targets,
            "figures": effect.figures,
            "corrections": marks_view(effect.corrections),
            "headline": _headline_view(effect.headline),
            "error": effect.error,
        }
        for study, effect in preview.studies
    ]
    return {"name": preview.name, "base_version": preview.base_version, **vars(preview.difference), "studies": studies}


def draft_view(draft: Draft) -> Data:
    """Return a draft's form, with the names of its files."""
    return draft.form | {"files": draft.file_names}


def token_view(token: Token) -> Data:
    """Return a token, without its secret."""
    return vars(token) | {"created": iso(token.created), "expires": iso(token.expires)}


def method_view(method: Method) -> Data:
    """Return a method with its options."""
    options = [
        {"name": option.name, "type": option.type.__name__, "help": option.help, "default": option.default}
        | {"required": option.required, "choices": list(option.choices), "expected": option.expected()}
        for option in method.options
    ]
    return {"name": method.name, "version": method.version, "summary": method.summary, "options": options}


def list_view(items: list[Any], cursor: object = None) -> Data:
    """Return a list in the form that all the API's lists have."""
    return {"items": items, "next": None if cursor is None else str(cursor)}


def page_view(page: Page[Record, Cursor], view: Callable[[Record], Data]) -> Data:
    """Return a page of records, each as ``view`` shows it."""
    return list_view([view(item) for item in page.items], page.next)


def download(content: bytes, name: str, suffix: str, media_type: str | None = None) -> Response:
    """Return a response that a browser saves as a file."""
    kind = media_type or {"xlsx": XLSX, "csv": "text/csv", "svg": "image/svg+xml"}[suffix]
    stem = re.sub(r"[^\w.()+-]+", "-", name).strip(".-")[:80] or "tieset"
    return send_file(io.BytesIO(content), kind, as_attachment=True, download_name=f"{stem}.{suffix}")
