"""The studies whose latest result may be wrong, because Tieset has been corrected since."""

from flask import request
from werkzeug.exceptions import Forbidden

from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, route
from tieset_server.context import caller, rate_limited, service
from tieset_server.views import marks_view, page_view
from tieset_service.corrections.reruns import MarkedStudy
from tieset_service.records import Data, Page
from tieset_service.records.access import FIRST_TEAM

blueprint = api_blueprint("corrections", "Results that a later version has corrected")
_LIST = schemas.list_of(schemas.MarkedStudySchema)


@route(blueprint, "GET /corrections", _LIST, query=schemas.CorrectionsQuery)
def list_corrected(all_teams: bool, after: int | None, limit: int) -> Data:
    """The studies whose latest result is marked, and whether each can run again"""
    return page_view(service().corrections.marked_studies(_teams(all_teams), after, limit), _view)


@route(blueprint, "POST /corrections/runs", _LIST, query=schemas.CorrectionsQuery)
@rate_limited
def run_corrected(all_teams: bool, after: int | None, limit: int) -> Data:
    """Queue a run of each study on one page of that list. A study with a run under way is not queued again"""
    return page_view(queue_page(all_teams, after, limit), _view)


def queue_page(all_teams: bool, after: int | None, limit: int) -> Page[MarkedStudy, int]:
    """Queue the marked studies of one page, and return what became of each."""
    return service().corrections.run_again(_teams(all_teams), after, limit, caller(), request.remote_addr)


def _teams(all_teams: bool) -> list[str]:
    if not all_teams:
        return [caller().team]
    if not caller().may("operator"):
        raise Forbidden(f"all teams are only for an admin of the team {FIRST_TEAM}")
    return service().access.teams()


def _view(one: MarkedStudy) -> Data:
    """Return a marked study. Of another team's, an operator learns nothing that its users wrote, not even its name."""
    view = {"team": one.team, "study_id": one.study.id, "state": one.state, "run_id": one.run_id}
    if one.team == caller().team:
        marks = one.marks
        view |= {"name": one.study.name, "problem": one.problem}
    else:
        marks = [mark for mark in one.marks if mark.method or mark.plugin]
        view |= {"name": None, "problem": one.problem and "It needs a new revision. Its team's pages say why."}
    return view | {"corrections": marks_view(marks)}
