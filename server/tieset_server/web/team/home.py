"""The team's studies, its queue and its feed."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_schemas.loading import File, read_study
from tieset_schemas.results.comparison import key_of, keyed, side_by_side
from tieset_server.api import studies as api
from tieset_server.api.schemas import JournalQuery
from tieset_server.context import audit, caller, rate_limited, service, team
from tieset_server.examples import EXAMPLES
from tieset_server.views import run_view, study_views
from tieset_server.web.forms.submitted import go, number_in
from tieset_server.web.session import page_blueprint
from tieset_service.records import Data

STUDIES_ON_A_PAGE, SHORT_LIST = 50, 8
blueprint = page_blueprint("home")
blueprint.add_url_rule("/template.xlsx", "template", api.get_template)


@blueprint.get("/")
def studies() -> str:
    search = request.args.get("search", "").strip()
    page = team().studies.listed(search, number_in("after") or None, STUDIES_ON_A_PAGE)
    active = team().runs.active(SHORT_LIST)
    names = {study.id: study.name for study in team().studies.get_many([run.study_id for run in active])}
    return render_template(
        "team/home.html",
        studies=_with_moves(study_views(page.items)),
        search=search,
        cursor=page.next,
        queue=[run_view(run) | {"study": names.get(run.study_id, "")} for run in active],
        waiting=team().runs.queue_length(),
        workers=service().ready_workers(),
        feed=team().notices.feed(None, SHORT_LIST),
        examples=EXAMPLES,
    )


def _with_moves(views: list[Data]) -> list[Data]:
    """Add the move of each study's headline figure since the run before, if that gave it in the same unit."""
    compared = [study for study in views if study["previous_run"] and (study["latest_run"] or {}).get("headline")]
    ids = [study[kind]["id"] for study in compared for kind in ("previous_run", "latest_run")]
    figures = {run.id: run.figures for run in team().runs.get_many(ids).values()}
    for study in compared:
        before, after = (figures.get(study[kind]["id"], []) for kind in ("previous_run", "latest_run"))
        key = key_of(study["latest_run"]["headline"])
        if key in keyed(before) and key in keyed(after):
            move = next(side_by_side(before, after, [key]))
            study["move"] = None if move["unit"] is None else move
    return views


@blueprint.get("/feed")
def feed() -> str:
    return journal_page("feed")


def journal_page(log: str) -> str:
    """Return a page of the "feed" or of the "audit" log."""
    after = request.args.get("after", "")
    read = team().notices.feed if log == "feed" else team().notices.audit_log
    page = read(None if JournalQuery().validate({"after": after}) else after, 100)
    return render_template("team/journal.html", log=log, entries=page.items, cursor=page.next)


@blueprint.post("/examples")
@rate_limited
def add_examples() -> ResponseReturnValue:
    """Submit the example that was chosen, or else all of them."""
    names = [name for name in EXAMPLES if request.form.get("name") in (name, None)]
    made = [team().studies.submit(read_study([File.at(EXAMPLES[name])]), None, caller().user) for name in names]
    audit("submit examples", runs=[run.id for run in made])
    return go("results.run", run_id=made[0].id) if len(made) == 1 else go("home.studies")
