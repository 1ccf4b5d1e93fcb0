"""Runs, their results and exports, and what moved between them."""

import json
import zlib
from typing import Any

from flask import Response

from tieset_schemas.export.csv_table import table_csv
from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, body, route
from tieset_server.api.studies import accepted
from tieset_server.context import caller, changed, counted, needs, service, team
from tieset_server.views import XLSX, download, page, run_view
from tieset_service import history
from tieset_service.store import runs
from tieset_service.store.database import Conflict, Data, NotFound, unpacked

blueprint = api_blueprint("runs", "Runs and results")


@route(blueprint, "GET /runs", schemas.list_of(schemas.RunSchema), query=schemas.PageQuery)
def list_runs(after: int | None, limit: int) -> Data:
    """The team's runs, newest first"""
    records, cursor = runs.listed(team(), None, after, limit)
    return page([*map(run_view, records)], cursor)


@route(blueprint, "GET /runs/<run_id>", schemas.RunSchema, query=schemas.WaitQuery)
def get_run(run_id: str, wait: float) -> Data:
    """A run; with `wait`, as soon as it ends"""
    return run_view(service().wait(team(), run_id, min(wait, schemas.LONGEST_WAIT)))


@route(blueprint, "GET /runs/<run_id>/results", schemas.ResultsSchema)
def get_results(run_id: str) -> Response:
    """The results. A run in which only some analyses failed has them too"""
    run = runs.get(team(), run_id)
    # Results can be large, so the field is added to their text, which is not parsed.
    stored = zlib.decompress(runs.results(team(), run)).removesuffix(b"}")
    added = json.dumps(service().corrections(team(), run)).encode()
    return Response(b'%b, "corrections": %b}' % (stored, added), mimetype="application/json")


@route(blueprint, "GET /runs/<run_id>/export.xlsx", XLSX, query=schemas.AgainstQuery)
def get_export(run_id: str, against: str | None) -> Response:
    """The results as a workbook, with the inputs, what moved, and the history"""
    run = runs.get(team(), run_id)
    content = history.workbook(service(), team(), run, runs.get(team(), against) if against else None)
    return download(content, f"{team().record('study', run['study_id'])['name']} results", "xlsx")


@route(blueprint, "GET /runs/<run_id>/analyses/<int:analysis>/tables/<name>.csv", "text/csv")
def get_table(run_id: str, analysis: int, name: str) -> Response:
    """One table as CSV. Analyses count from 1"""
    analyses = unpacked(runs.results(team(), runs.get(team(), run_id)))["analyses"]
    if not 1 <= analysis <= len(analyses) or name not in analyses[analysis - 1]["tables"]:
        raise NotFound("there is no such table")
    return download(table_csv(analyses[analysis - 1]["tables"][name]), name, "csv")


@route(blueprint, "GET /runs/<run_id>/comparison", schemas.ComparisonSchema, query=schemas.AgainstQuery)
def get_comparison(run_id: str, against: str | None) -> Data:
    """What moved since another run, and why"""
    run = runs.get(team(), run_id)
    if not (before := runs.get(team(), against) if against else history.previous(team(), run)):
        raise Conflict("the study has no earlier run with results to compare with")
    return service().compare(team(), before, run)


@route(blueprint, "POST /runs/<run_id>/what-if", schemas.TrialSchema, takes=schemas.WhatIfSchema)
@needs("viewer")
@counted
def what_if(run_id: str) -> Data:
    """The figures with some components changed. Nothing is stored"""
    return service().what_if(team(), runs.get(team(), run_id), body(schemas.WhatIfSchema)["components"])


@route(blueprint, "POST /runs/<run_id>/cancel", schemas.RunSchema)
def cancel_run(run_id: str) -> Data:
    """Stop a queued or running run"""
    runs.cancel(team(), run_id)
    changed("cancel a run", run=run_id)
    return run_view(runs.get(team(), run_id))


@route(blueprint, "POST /runs/<run_id>/reproduce", schemas.RunSchema, 202)
@counted
def reproduce_run(run_id: str) -> Any:
    """Run the same revision on the same versions of the libraries"""
    like = runs.get(team(), run_id)
    run = service().run_again(team(), like["study_id"], caller().user, like)
    changed("reproduce a run", study=run["study_id"], run=run["id"])
    return accepted(run)


@route(blueprint, "PUT /runs/<run_id>/pin", schemas.RunSchema)
def pin_run(run_id: str) -> Data:
    """Keep a run, whatever the retention"""
    return _pinned(run_id, True)


@route(blueprint, "DELETE /runs/<run_id>/pin", schemas.RunSchema)
def unpin_run(run_id: str) -> Data:
    """Let retention drop a run again"""
    return _pinned(run_id, False)


def _pinned(run_id: str, pinned: bool) -> Data:
    runs.pin(team(), run_id, pinned)
    changed("pin a run" if pinned else "unpin a run", run=run_id)
    return run_view(runs.get(team(), run_id))
