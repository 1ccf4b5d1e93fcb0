"""The team's studies, its queue and its feed."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_schemas.loading import File, read_study
from tieset_server.api import studies as api
from tieset_server.api.schemas import JournalQuery
from tieset_server.context import caller, changed, counted, service, team
from tieset_server.examples import EXAMPLES
from tieset_server.views import run_view, study_views
from tieset_server.web.forms import go, number_in
from tieset_server.web.session import page_blueprint
from tieset_workers.store import journal, queue, runs
from tieset_workers.store import studies as store
from tieset_workers.store.database import Data

STUDIES_ON_A_PAGE, SHORT_LIST = 50, 8
blueprint = page_blueprint("home")
blueprint.add_url_rule("/template.xlsx", "template", api.get_template)


@blueprint.get("/")
def studies() -> str:
    search = request.args.get("search", "").strip()
    records, cursor = store.listed(team(), search, number_in("after") or None, STUDIES_ON_A_PAGE)
    active, waiting = runs.active(team(), SHORT_LIST)
    names = {study["id"]: study["name"] for study in team().records("study", [run["study_id"] for run in active])}
    return render_template(
        "home.html",
        studies=[study | {"before": _before(study)} for study in study_views(team(), records)],
        search=search,
        cursor=cursor,
        queue=[run_view(run) | {"study": names.get(run["study_id"], "")} for run in active],
        waiting=waiting,
        workers=len(queue.live_workers(service().store)),
        feed=journal.entries(team(), "feed", None, SHORT_LIST),
        examples=EXAMPLES,
    )


def _before(study: Data) -> object:
    """The headline's value in the run before, if that was the same figure."""
    now, earlier = ((study[run] or {}).get("headline") for run in ("latest_run", "previous_run"))
    same = now and earlier and all(now[key] == earlier[key] for key in ("model", "figure", "unit"))
    return earlier["value"] if earlier and same else None


@blueprint.get("/feed")
def feed() -> str:
    return journal_page("feed")


def journal_page(log: str) -> str:
    after = request.args.get("after", "")
    entries, cursor = journal.entries(team(), log, None if JournalQuery().validate({"after": after}) else after, 100)
    return render_template("journal.html", log=log, entries=entries, cursor=cursor)


@blueprint.post("/examples")
@counted
def add_examples() -> ResponseReturnValue:
    """The one that was chosen, or else all."""
    names = [name for name in EXAMPLES if request.form.get("name") in (name, None)]
    made = [service().submit(team(), read_study([File.at(EXAMPLES[name])]), None, caller().user) for name in names]
    changed("submit examples", runs=[run["id"] for run in made])
    return go("results.run", run_id=made[0]["id"]) if len(made) == 1 else go("home.studies")
