"""A run: its progress, then its results, its report and its downloads."""

from collections.abc import Callable
from typing import Any

from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from tieset_schemas.export.csv_table import table_csv
from tieset_schemas.export.verdicts import agreements_of
from tieset_schemas.export.words import unit_text
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.results.comparison import as_table
from tieset_schemas.results.headline import beside, explained, headline, main_figure
from tieset_schemas.results.input_changes import described
from tieset_schemas.results.plain import summaries, title_of
from tieset_server.api import runs as run_api
from tieset_server.api import studies as study_api
from tieset_server.context import service, team
from tieset_server.views import download
from tieset_server.web import wording
from tieset_server.web.drawing.plots import plot
from tieset_server.web.forms.submitted import go, number_in
from tieset_server.web.runs import pictures
from tieset_server.web.runs.stored import Shown
from tieset_server.web.session import local_address, page_blueprint
from tieset_server.web.tables import SIZES, paged
from tieset_service.errors import NotFound
from tieset_service.records import Data

ANALYSES_ON_A_PAGE, REPORT_ROWS, REPORT_PICTURES = 10, 50, 12
WAIT_SECONDS = 0.4  # Most runs end within this, and then the page of a run in progress never shows.

blueprint = page_blueprint("results")
blueprint.add_url_rule("/runs/<run_id>/export.xlsx", "export", run_api.get_export)
blueprint.add_url_rule("/runs/<run_id>/results.json", "json", run_api.get_results)
blueprint.add_url_rule("/studies/<study_id>/revisions/<int:revision>", "revision", study_api.get_revision)


@blueprint.get("/studies/<study_id>")
def study(study_id: str) -> str:
    return _page(Shown.of_study(study_id))


@blueprint.get("/studies/<study_id>/revisions/<int:revision>/open-psa", defaults={"ending": "xml"})
@blueprint.get("/studies/<study_id>/revisions/<int:revision>/as/<ending>")
def losses(study_id: str, revision: int, ending: str) -> str:
    """Say what a revision's file will leave out, before it is downloaded."""
    if ending not in installed_formats().endings():
        raise NotFound("no installed format writes such a file")
    format = installed_formats().for_suffix(f".{ending}", "format")
    _, written = team().studies.write_revision(study_id, revision, format)
    study = team().studies.get(study_id)
    return render_template(
        "runs/losses.html", study=study, revision=revision, format=format, ending=ending, losses=written.losses
    )


@blueprint.get("/runs/<run_id>")
def run(run_id: str) -> str:
    return _page(Shown.of_run(run_id, WAIT_SECONDS))


@blueprint.get("/runs/<run_id>/standing")
def standing(run_id: str) -> str:
    return render_template("runs/standing.html", shown=Shown.of_run(run_id), follow="follow" in request.args)


def _page(shown: Shown) -> str:
    if not shown.has_results:
        return render_template("runs/progress.html", shown=shown, workers=service().ready_workers())
    count = len(shown.results["analyses"])
    first = max(min(number_in("from", 1), count), 1) - 1
    sections = [_section(shown, at, SIZES[0]) for at in range(first, min(first + ANALYSES_ON_A_PAGE, count))]
    overview = paged("analyses", _overview(shown), links={"model": lambda at, _: _address_of(at)})
    return render_template("runs/result.html", **_summary(shown, SIZES[0]), sections=sections, overview=overview)


@blueprint.get("/runs/<run_id>/report")
def report(run_id: str) -> str:
    shown = Shown.of_results(run_id)
    given = [{"component": name, "data": data} for name, data in (shown.inputs.get("components") or {}).items()]
    inputs = as_table([row | {"data": described(row["data"] or {})} for row in given])
    figures, all_drawn = pictures.for_print(shown, REPORT_PICTURES)
    return render_template(
        "runs/report.html",
        **_summary(shown, REPORT_ROWS),
        sections=[_section(shown, at, REPORT_ROWS) for at in range(len(shown.results["analyses"]))],
        pictures=figures,
        all_drawn=all_drawn,
        inputs=paged("inputs", inputs, SIZES[-1]),
    )


def _summary(shown: Shown, rows: int) -> dict[str, Any]:
    results = shown.results
    analyses = summaries(results)
    if answer := headline(analyses, results["targets"]):
        analysis = results["analyses"][answer["analysis"]]
        answer |= {
            "beside": beside(answer, analyses),
            "question": wording.question(answer, analysis, results),
            "in_other_words": wording.in_other_words(answer, analysis, results["time_unit"]),
            "analysis": analysis,
        }
    return {
        "shown": shown,
        "results": results | {"targets": explained(results["targets"], analyses)},
        "answer": answer,
        "agreement": list(agreements_of(results)),
        "reading": paged("reading", as_table(results.get("report", [])), rows),
    }


def _overview(shown: Shown) -> Data:
    rows = []
    for analysis, figures in zip(shown.results["analyses"], shown.record.figures, strict=True):
        main = main_figure(figures, shown.run["targets"]) or {}
        state = "failed" if analysis["status"] == "failed" else "exact" if analysis["exact"] else "approximate"
        rows.append(
            {"model": analysis["model"], "method": title_of(analysis["method"])}
            | {"figure": main.get("title", ""), "value": main.get("value")}
            | {"unit": unit_text(main.get("unit")), "answer": state}
            | ({"assumes": "; ".join(analysis["assumptions"])} if analysis.get("assumptions") else {})
        )
    return as_table(rows)


def _address_of(analysis: int) -> str:
    first = analysis - analysis % ANALYSES_ON_A_PAGE + 1
    query = "" if first == number_in("from", 1) else f"?from={first}"
    return f"{query}#analysis-{analysis + 1}"


def _section(shown: Shown, at: int, rows: int) -> Data:
    analysis, tables = shown.results["analyses"][at], []
    for place, (name, table) in enumerate(analysis["tables"].items()):
        links = {pictures.SET_COLUMN: _set_link(shown, at, place)} if pictures.lists_sets(table) else {}
        csv = url_for("results.table", run_id=shown.run["id"], analysis=at + 1, place=place + 1)
        page = paged(f"table-{at + 1}-{place + 1}", table, rows, links)
        tables.append({"name": name, "page": page, "plot": plot(table), "csv": csv})
    return {"number": at + 1, "analysis": analysis, "tables": tables}


def _set_link(shown: Shown, analysis: int, table: int) -> Callable[[int, Data], str]:
    return lambda row, _: url_for("pictures.model", run_id=shown.run["id"], set=f"{analysis}.{table}.{row}")


@blueprint.get("/runs/<run_id>/tables/<int:analysis>-<int:place>.csv")
def table(run_id: str, analysis: int, place: int) -> ResponseReturnValue:
    """Return a table as CSV. It is found by its position, since a plugin may give a table any name."""
    name, found = _table_at(run_id, analysis, place)
    return download(table_csv(found), name, "csv")


@blueprint.get("/runs/<run_id>/tables/<int:analysis>-<int:place>.svg")
def plot_file(run_id: str, analysis: int, place: int) -> ResponseReturnValue:
    name, found = _table_at(run_id, analysis, place)
    if not (drawn := plot(found)):
        raise NotFound("the table has no plot")
    return download(drawn.encode(), name, "svg")


def _table_at(run_id: str, analysis: int, place: int) -> tuple[str, Data]:
    analyses = Shown.of_results(run_id).results["analyses"]
    if not (1 <= analysis <= len(analyses) and 1 <= place <= len(analyses[analysis - 1]["tables"])):
        raise NotFound("there is no such table")
    return [*analyses[analysis - 1]["tables"].items()][place - 1]


@blueprint.post("/runs/<run_id>/<any(cancel, pin, unpin):action>")
def act(run_id: str, action: str) -> ResponseReturnValue:
    {"cancel": run_api.cancel_run, "pin": run_api.pin_run, "unpin": run_api.unpin_run}[action](run_id)
    return redirect(local_address(request.form.get("next") or url_for("results.run", run_id=run_id)), 303)


@blueprint.post("/runs/<run_id>/reproduce")
def reproduce(run_id: str) -> ResponseReturnValue:
    return go("results.run", run_id=run_api.reproduce_run(run_id)[0]["id"])


@blueprint.post("/studies/<study_id>/runs")
def run_again(study_id: str) -> ResponseReturnValue:
    return go("results.run", run_id=study_api.run_study(study_id)[0]["id"])
