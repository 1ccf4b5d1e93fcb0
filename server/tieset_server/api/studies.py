"""Submitting, revising and listing studies."""

import hashlib
import json
from typing import Any

from flask import request, url_for

from tieset import Study
from tieset_schemas import Format, Written
from tieset_schemas.export.template import template_workbook
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.study.build import rebuild_study
from tieset_schemas.writing import write_study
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
from tieset_server.context import caller, changed, counted, needs, sent_files, sent_mapping, sent_study, service, team
from tieset_server.views import XLSX, download, method_view, page, run_view, study_views
from tieset_service import history
from tieset_service.corrections.refusals import refusal_of
from tieset_service.jobs import job_of
from tieset_service.store import runs, studies
from tieset_service.store.database import Data
from tieset_service.triggers import next_time

blueprint = api_blueprint("studies", "Studies and their revisions")
STUDY = upload_of("Study", "components")
LOSSES_HEADER, LONGEST_HEADER = "Tieset-Left-Out", 3000
REVISION: Data = {format.media_type: {} for format in installed_formats().writable()} | {
    "application/json": {"schema": {"type": "object"}}
}


@route(blueprint, "POST /studies", schemas.RunSchema, 202, schemas.SubmitQuery, STUDY, (IDEMPOTENCY_KEY,))
@counted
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
@counted
def revise_study(study_id: str, method: str | None, mission_time: str | None) -> Any:
    """Store a new revision and queue its run"""
    team().record("study", study_id)
    return _submitted(study_id, method, mission_time)


def _submitted(study_id: str | None, method: str | None, mission_time: str | None) -> Any:
    once = _once(study_id, method, mission_time)
    if earlier := studies.earlier_run(team(), once):
        return accepted(runs.get(team(), earlier))
    base = expected_version() if study_id else None
    run = service().submit(team(), sent_study(mission_time), method, caller().user, study_id, base, once)
    changed("revise a study" if study_id else "submit a study", study=run["study_id"], run=run["id"])
    return accepted(run)


def _once(*query: str | None) -> studies.Once | None:
    if not (key := request.headers.get("Idempotency-Key")):
        return None
    contents = [hashlib.sha256(file.content).hexdigest() for file in (*sent_files(), *sent_files("components"))]
    return studies.Once(
        *(hashlib.sha256(ascii(part).encode()).hexdigest() for part in (key, (query, contents, sent_mapping())))
    )


def accepted(run: Data) -> Any:
    return run_view(run), 202, {"Location": url_for("runs.get_run", run_id=run["id"])}


@route(blueprint, "POST /validate", schemas.ValidationSchema, query=schemas.SubmitQuery, takes=STUDY)
@needs("viewer")
@counted
def validate_study(method: str | None, mission_time: str | None) -> Data:
    """Check a study, and say how it was read, without storing or running it"""
    loaded = service().check(team(), sent_study(mission_time), method)
    return {
        "name": loaded.study.name,
        "analyses": [vars(analysis) for analysis in loaded.study.analyses],
        "warnings": list(loaded.study.warnings),
        "report": [reading._asdict() for reading in loaded.document.report],
    }


@route(blueprint, "GET /studies", schemas.list_of(schemas.StoredStudySchema), query=schemas.SearchQuery)
def list_studies(search: str, after: int | None, limit: int) -> Data:
    """The team's studies, the last revised first"""
    records, cursor = studies.listed(team(), search, after, limit)
    return page(study_views(team(), records), cursor)


@route(blueprint, "GET /studies/<study_id>", schemas.StoredStudySchema)
def get_study(study_id: str) -> Any:
    """A study, whether its latest result is current, and why it cannot run if that is so"""
    record = team().record("study", study_id)
    (study,), refused = study_views(team(), [record]), refusal_of(team(), record, service().registry)
    return study | {"refusal": refused and refused.text}, etag(study["revision"])


@route(blueprint, "DELETE /studies/<study_id>", status=204)
@needs("admin")
def delete_study(study_id: str) -> Any:
    """Delete a study with all its revisions and runs"""
    name = team().record("study", study_id)["name"]
    studies.delete(team(), study_id)
    changed("delete a study", study=study_id, name=name)
    return "", 204


@route(blueprint, "GET /studies/<study_id>/revisions/<int:revision>", REVISION, query=schemas.FormatQuery)
def get_revision(study_id: str, revision: int, format: str) -> Any:
    """A revision as JSON, or as a file in any installed format that can be written"""
    if format == "json":
        return studies.revision_of(team(), study_id, revision)["data"]
    chosen = installed_formats().for_suffix(f".{format}", "format")
    name, written = written_revision(study_id, revision, chosen)
    response = download(written.content, name, format, chosen.media_type)
    response.headers[LOSSES_HEADER] = _losses_header(list(written.losses))
    return response


def written_revision(study_id: str, revision: int, format: Format) -> tuple[str, Written]:
    """Return a revision's name, and its file in a format. If that needs its libraries' data, it gets the latest."""
    stored = studies.revision_of(team(), study_id, revision)

    def study() -> Study:
        return rebuild_study(job_of(team(), {"study_id": study_id, "revision": revision}, stored)["inputs"], (), ())

    return str(stored["data"].get("name")), write_study(format, stored["data"], study)


def _losses_header(losses: list[str]) -> str:
    """Proxies refuse long headers, and names can be long."""
    if len(text := json.dumps(losses)) <= LONGEST_HEADER:
        return text
    return json.dumps(["The comments at the start of the file say what it leaves out."])


@route(blueprint, "GET /studies/<study_id>/runs", schemas.list_of(schemas.RunSchema), query=schemas.PageQuery)
def list_study_runs(study_id: str, after: int | None, limit: int) -> Data:
    """A study's runs, newest first"""
    team().record("study", study_id)
    records, cursor = runs.listed(team(), study_id, after, limit)
    return page([*map(run_view, records)], cursor)


@route(blueprint, "POST /studies/<study_id>/runs", schemas.RunSchema, 202)
@counted
def run_study(study_id: str) -> Any:
    """Run the latest revision again, on the latest data"""
    run = service().run_again(team(), study_id, caller().user)
    changed("run a study", study=study_id, run=run["id"])
    return accepted(run)


@route(blueprint, "GET /studies/<study_id>/history", schemas.list_of(schemas.PastRunSchema), query=schemas.PageQuery)
def get_history(study_id: str, after: int | None, limit: int) -> Data:
    """The figures of a study's runs, newest first"""
    team().record("study", study_id)
    records, cursor = history.history(team(), study_id, after, limit)
    return page([run_view(run) | {"analyses": run["figures"]} for run in records], cursor)


@route(blueprint, "PUT /studies/<study_id>/triggers", schemas.StoredStudySchema, takes=schemas.TriggersSchema)
def set_triggers(study_id: str) -> Data:
    """Set when a study runs by itself, and who is told of a breach"""
    team().record("study", study_id)
    triggers = body(schemas.TriggersSchema)
    studies.set_triggers(team(), study_id, triggers, next_time(triggers, service().store.clock()), caller().user)
    changed("set triggers", study=study_id, triggers=triggers)
    return study_views(team(), [team().record("study", study_id)])[0]


@route(blueprint, "GET /methods", schemas.list_of(schemas.MethodSchema))
def list_methods() -> Data:
    """The installed methods and their options"""
    return page([*map(method_view, service().registry.methods())], None)


@route(blueprint, "GET /template.xlsx", XLSX)
def get_template() -> Any:
    """A starter workbook"""
    return download(template_workbook(service().registry.methods()), "study", "xlsx")
