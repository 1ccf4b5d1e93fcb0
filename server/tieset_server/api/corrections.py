"""The studies whose latest result may be wrong, because Tieset has been corrected since."""

from flask import request
from werkzeug.exceptions import Forbidden

from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, route
from tieset_server.context import caller, counted, service, team
from tieset_server.views import page
from tieset_service.corrections import reruns
from tieset_service.corrections.reruns import MarkedStudy
from tieset_service.store import access
from tieset_service.store.database import Data, Team

blueprint = api_blueprint("corrections", "Results that a later version has corrected")
_LIST = schemas.list_of(schemas.MarkedStudySchema)


@route(blueprint, "GET /corrections", _LIST, query=schemas.CorrectionsQuery)
def list_corrected(all_teams: bool, after: int | None, limit: int) -> Data:
    """The studies whose latest result is marked, and whether each can run again"""
    found, cursor = reruns.marked_studies(_teams(all_teams), service().registry, after, limit)
    return page([*map(_view, found)], cursor)


@route(blueprint, "POST /corrections/runs", _LIST, query=schemas.CorrectionsQuery)
@counted
def run_corrected(all_teams: bool, after: int | None, limit: int) -> Data:
    """Queue a run of each study on one page of that list. A study with a run under way is not queued again"""
    return queue_page(all_teams, after, limit)


def queue_page(all_teams: bool, after: int | None, limit: int) -> Data:
    """Queue the marked studies of one page, and return what became of each."""
    found, cursor = reruns.marked_studies(_teams(all_teams), service().registry, after, limit)
    items = []
    for one in found:
        # Another team may have a user of the same name.
        by = caller().user if one.team == team() else f"{caller().user} (operator)"
        items.append(_view(reruns.queued(one, by, {"user": by, "address": request.remote_addr})))
    service().wake_workers()
    return page(items, cursor)


def _teams(all_teams: bool) -> list[Team]:
    if not all_teams:
        return [team()]
    if not caller().may("operator"):
        raise Forbidden(f"all teams are only for an admin of the team {access.FIRST_TEAM}")
    return [service().store.team(name) for name in access.teams(service().store)]


def _view(one: MarkedStudy) -> Data:
    """Of another team's study an operator learns nothing that its users wrote, not even its name."""
    view = {"team": one.team.name, "study_id": one.study["id"], "state": one.state, "run_id": one.run_id}
    if one.team == team():
        marks = one.marks
        view |= {"name": one.study["name"], "problem": one.problem}
    else:
        marks = [mark for mark in one.marks if mark.kind == "method"]
        view |= {"name": None, "problem": one.problem and "It needs a new revision. Its team's pages say why."}
    return view | {"corrections": [vars(mark) for mark in marks]}
