"""The list of studies whose results may be wrong, and the button that runs them again."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_server.api import corrections as api
from tieset_server.context import counted, service, team
from tieset_server.web.forms.submitted import go, number_in
from tieset_server.web.session import page_blueprint
from tieset_service.corrections import reruns

STUDIES_ON_A_PAGE = 100
blueprint = page_blueprint("marked")


@blueprint.get("/corrections")
def listed() -> str:
    found, cursor = reruns.marked_studies([team()], service().registry, number_in("after") or None, STUDIES_ON_A_PAGE)
    queued = number_in("queued") if "queued" in request.args else None
    return render_template("studies/corrections.html", studies=found, cursor=cursor, queued=queued)


@blueprint.get("/corrections/banner")
def banner() -> str:
    """For the home page, which loads it afterwards when the team has more studies than the page shows."""
    return render_template(
        "studies/corrections_banner.html", any_marked=reruns.has_marked_studies(team(), service().registry)
    )


@blueprint.post("/corrections/runs")
@counted
def run_all() -> ResponseReturnValue:
    after, count = None, 0
    while True:
        page = api.queue_page("all_teams" in request.form, after, STUDIES_ON_A_PAGE)
        count += sum(item["state"] == reruns.QUEUED for item in page["items"])
        if page["next"] is None:
            return go("marked.listed", queued=count)
        after = int(page["next"])
