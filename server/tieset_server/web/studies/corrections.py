"""The list of studies whose results may be wrong, and the button that runs them again."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_server.api import corrections as api
from tieset_server.context import caller, rate_limited, service
from tieset_server.web.forms.submitted import go, number_in
from tieset_server.web.session import page_blueprint
from tieset_service.corrections.reruns import QUEUED

STUDIES_ON_A_PAGE = 100
blueprint = page_blueprint("marked")


@blueprint.get("/corrections")
def listed() -> str:
    page = service().corrections.marked_studies([caller().team], number_in("after") or None, STUDIES_ON_A_PAGE)
    queued = number_in("queued") if "queued" in request.args else None
    return render_template("studies/corrections.html", studies=page.items, cursor=page.next, queued=queued)


@blueprint.get("/corrections/banner")
def banner() -> str:
    """Return the home page's banner. It is loaded afterwards when the team has more studies than the page shows."""
    return render_template(
        "studies/corrections_banner.html", any_marked=service().corrections.has_marked_studies(caller().team)
    )


@blueprint.post("/corrections/runs")
@rate_limited
def run_all() -> ResponseReturnValue:
    after, count = None, 0
    while True:
        page = api.queue_page("all_teams" in request.form, after, STUDIES_ON_A_PAGE)
        count += sum(one.state == QUEUED for one in page.items)
        if page.next is None:
            return go("marked.listed", queued=count)
        after = page.next
