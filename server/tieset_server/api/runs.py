"""Runs, their results and exports, and what moved between them."""

import json
from typing import Any

from flask import Response

from tieset_schemas.export.csv_table import table_csv
from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, body, route
from tieset_server.api.studies import accepted
from tieset_server.context import audit, caller, needs, rate_limited, team
from tieset_server.views import XLSX, download, marks_view, page_view, run_view, what_if_view
from tieset_service.records import Data

blueprint = api_blueprint("runs", "Runs and results")


@route(blueprint, "GET /runs", schemas.list_of(schemas.RunSchema), query=schemas.PageQuery)
def list_runs(after: int | None, limit: int) -> Data:
    """The team's runs, newest first"""
    return page_view(team().runs.listed(None, after, limit), run_view)


@route(blueprint, "GET /runs/<run_id>", schemas.RunSchema, query=schemas.WaitQuery)
def get_run(run_id: str, wait: float) -> Data:
    """A run; with `wait`, as soon as it ends"""
    return run_view(team().runs.get(run_id, min(wait, schemas.LONGEST_WAIT)))


@route(blueprint, "GET /runs/<run_id>/results", schemas.ResultsSchema)
def get_results(run_id: str) -> Response:
    """The results. A run in which only some analyses failed has them too"""
    run = team().runs.get(run_id)
    # Results can be large, so the field is added to their text, which is not parsed.
    stored = team().runs.results_json(run).removesuffix(b"}")
    added = json.dumps(marks_view(team().runs.corrections(run))).encode()
    return Response(b'%b, "corrections": %b}' % (stored, added), mimetype="application/json")


@route(blueprint, "GET /runs/<run_id>/export.xlsx", XLSX, query=schemas.AgainstQuery)
def get_export(run_id: str, against: str | None) -> Response:
    """The results as a workbook, with the inputs, what moved, and the history"""
    name, content = team().history.workbook(run_id, against)
    return download(content, f"{name} results", "xlsx")


@route(blueprint, "GET /runs/<run_id>/analyses/<int:analysis>/tables/<name>.csv", "text/csv")
def get_table(run_id: str, analysis: int, name: str) -> Response:
    """One table as CSV. Analyses count from 1"""
    return download(table_csv(team().runs.table(run_id, analysis, name)), name, "csv")


@route(blueprint, "GET /runs/<run_id>/comparison", schemas.ComparisonSchema, query=schemas.AgainstQuery)
def get_comparison(run_id: str, against: str | None) -> Data:
    """What moved since another run, and why"""
    return vars(team().history.comparison(run_id, against))


@route(blueprint, "POST /runs/<run_id>/what-if", schemas.TrialSchema, takes=schemas.WhatIfSchema)
@needs("viewer")
@rate_limited
def what_if(run_id: str) -> Data:
    """The figures with some components changed. Nothing is stored"""
    return what_if_view(team().comparisons.what_if(team().runs.get(run_id), body(schemas.WhatIfSchema)["components"]))


@route(blueprint, "POST /runs/<run_id>/cancel", schemas.RunSchema)
def cancel_run(run_id: str) -> Data:
    """Stop a queued or running run"""
    run = team().runs.cancel(run_id)
    audit("cancel a run", run=run_id)
    return run_view(run)


@route(blueprint, "POST /runs/<run_id>/reproduce", schemas.RunSchema, 202)
@rate_limited
def reproduce_run(run_id: str) -> Any:
    """Run the same revision on the same versions of the libraries"""
    run = team().studies.reproduce(run_id, caller().user)
    audit("reproduce a run", study=run.study_id, run=run.id)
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
    run = team().runs.pin(run_id, pinned)
    audit("pin a run" if pinned else "unpin a run", run=run_id)
    return run_view(run)
