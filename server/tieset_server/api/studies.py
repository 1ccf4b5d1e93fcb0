"""Submitting, revising and listing studies."""

import hashlib
import json
from typing import Any

from flask import request, url_for

from tieset_schemas.export.template import template_workbook
from tieset_schemas.files.registry import installed_formats
from tieset_server.api import schemas
from tieset_server.api.common import (
    IDEMPOTENCY_KEY,
    IF_MATCH,
    api_blueprint,
    body,
    etag,
    expected_version,
    route,
    upload_of,
)
from tieset_server.context import (
    audit,
    caller,
    needs,
    rate_limited,
    sent_files,
    sent_mapping,
    sent_study,
    service,
    team,
)
from tieset_server.views import XLSX, download, list_view, method_view, page_view, run_view, study_view, study_views
from tieset_service.records import Data
from tieset_service.records.runs import Run
from tieset_service.records.studies import IdempotencyKey, Triggers

blueprint = api_blueprint("studies", "Studies and their revisions")
STUDY = upload_of("Study", "components")
LOSSES_HEADER, LONGEST_HEADER = "Tieset-Left-Out", 3000
REVISION: Data = {format.media_type: {} for format in installed_formats().writable()} | {
    "application/json": {"schema": {"type": "object"}}
}


@route(blueprint, "POST /studies", schemas.RunSchema, 202, schemas.SubmitQuery, STUDY, (IDEMPOTENCY_KEY,))
@rate_limited
def submit_study(method: str | None, mission_time: str | None) -> Any:
    """Store a new study and queue its first run"""
    return _submitted(None, method, mission_time)


@route(
    blueprint,
    "PUT /studies/<study_id>",
    schemas.RunSchema,
    202,
    schemas.SubmitQuery,
    STUDY,
    (IF_MATCH, IDEMPOTENCY_KEY),
)
@rate_limited
def revise_study(study_id: str, method: str | None, mission_time: str | None) -> Any:
    """Store a new revision and queue its run"""
    team().studies.get(study_id)
    return _submitted(study_id, method, mission_time)


def _submitted(study_id: str | None, method: str | None, mission_time: str | None) -> Any:
    key = _idempotency_key(study_id, method, mission_time)
    if earlier := team().studies.earlier_run(key):
        return accepted(earlier)
    base = expected_version() if study_id else None
    run = team().studies.submit(sent_study(mission_time), method, caller().user, study_id, base, key)
    audit("revise a study" if study_id else "submit a study", study=run.study_id, run=run.id)
    return accepted(run)


def _idempotency_key(*query: str | None) -> IdempotencyKey | None:
    """Return the request's Idempotency-Key, if it has one, with a fingerprint of its query and its files."""
    if not (key := request.headers.get("Idempotency-Key")):
        return None
    contents = [hashlib.sha256(file.content).hexdigest() for file in (*sent_files(), *sent_files("components"))]
    return IdempotencyKey(
        *(hashlib.sha256(ascii(part).encode()).hexdigest() for part in (key, (query, contents, sent_mapping())))
    )


def accepted(run: Run) -> Any:
    """Return the answer to a request that queued a run."""
    return run_view(run), 202, {"Location": url_for("runs.get_run", run_id=run.id)}


@route(blueprint, "POST /validate", schemas.ValidationSchema, query=schemas.SubmitQuery, takes=STUDY)
@needs("viewer")
@rate_limited
def validate_study(method: str | None, mission_time: str | None) -> Data:
    """Check a study, and say how it was read, without storing or running it"""
    loaded = team().studies.check(sent_study(mission_time), method)
    return {
        "name": loaded.study.name,
        "analyses": [vars(analysis) for analysis in loaded.study.analyses],
        "warnings": list(loaded.study.warnings),
        "report": [reading._asdict() for reading in loaded.document.report],
    }


@route(blueprint, "GET /studies", schemas.list_of(schemas.StoredStudySchema), query=schemas.SearchQuery)
def list_studies(search: str, after: int | None, limit: int) -> Data:
    """The team's studies, the last revised first"""
    page = team().studies.listed(search, after, limit)
    return list_view(study_views(page.items), page.next)


@route(blueprint, "GET /studies/<study_id>", schemas.StoredStudySchema)
def get_study(study_id: str) -> Any:
    """A study, whether its latest result is current, and why it cannot run if that is so"""
    study = team().studies.get(study_id)
    view, refused = study_view(study), team().studies.refusal(study)
    return view | {"refusal": refused and refused.text}, etag(study.revision)


@route(blueprint, "DELETE /studies/<study_id>", status=204)
@needs("admin")
def delete_study(study_id: str) -> Any:
    """Delete a study with all its revisions and runs"""
    study = team().studies.delete(study_id)
    audit("delete a study", study=study_id, name=study.name)
    return "", 204


@route(blueprint, "GET /studies/<study_id>/revisions/<int:revision>", REVISION, query=schemas.FormatQuery)
def get_revision(study_id: str, revision: int, format: str) -> Any:
    """A revision as JSON, or as a file in any installed format that can be written"""
    if format == "json":
        return team().studies.revision(study_id, revision).data
    chosen = installed_formats().for_suffix(f".{format}", "format")
    name, written = team().studies.write_revision(study_id, revision, chosen)
    response = download(written.content, name, format, chosen.media_type)
    response.headers[LOSSES_HEADER] = _losses_header(list(written.losses))
    return response


def _losses_header(losses: list[str]) -> str:
    """Return what a file leaves out, or a pointer to it. Proxies refuse long headers, and names can be long."""
    if len(text := json.dumps(losses)) <= LONGEST_HEADER:
        return text
    return json.dumps(["The comments at the start of the file say what it leaves out."])


@route(blueprint, "GET /studies/<study_id>/runs", schemas.list_of(schemas.RunSchema), query=schemas.PageQuery)
def list_study_runs(study_id: str, after: int | None, limit: int) -> Data:
    """A study's runs, newest first"""
    return page_view(team().runs.listed(study_id, after, limit), run_view)


@route(blueprint, "POST /studies/<study_id>/runs", schemas.RunSchema, 202)
@rate_limited
def run_study(study_id: str) -> Any:
    """Run the latest revision again, on the latest data"""
    run = team().studies.run_again(study_id, caller().user)
    audit("run a study", study=study_id, run=run.id)
    return accepted(run)


@route(blueprint, "GET /studies/<study_id>/history", schemas.list_of(schemas.PastRunSchema), query=schemas.PageQuery)
def get_history(study_id: str, after: int | None, limit: int) -> Data:
    """The figures of a study's runs, newest first"""
    page = team().history.of_study(study_id, after, limit)
    return page_view(page, lambda run: run_view(run) | {"analyses": run.figures})


@route(blueprint, "PUT /studies/<study_id>/triggers", schemas.StoredStudySchema, takes=schemas.TriggersSchema)
def set_triggers(study_id: str) -> Data:
    """Set when a study runs by itself, and who is told of a breach"""
    team().studies.get(study_id)
    triggers = body(schemas.TriggersSchema)
    study = team().studies.set_triggers(study_id, Triggers(triggers), caller().user)
    audit("set triggers", study=study_id, triggers=triggers)
    return study_view(study)


@route(blueprint, "GET /methods", schemas.list_of(schemas.MethodSchema))
def list_methods() -> Data:
    """The installed methods and their options"""
    return list_view([*map(method_view, service().registry.methods())])


@route(blueprint, "GET /template.xlsx", XLSX)
def get_template() -> Any:
    """A starter workbook"""
    return download(template_workbook(service().registry.methods()), "study", "xlsx")
