"""Where an admin manages the team's users and tokens, and reads its audit log."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_server.api import people as api
from tieset_server.api.common import check_name
from tieset_server.api.schemas import NewTokenSchema, UserSchema
from tieset_server.context import audit, needs, team
from tieset_server.web.forms.submitted import checked, go, refusals, typed
from tieset_server.web.session import page_blueprint
from tieset_server.web.team.home import journal_page
from tieset_service.records.access import ROLES

blueprint = page_blueprint("team")


@blueprint.get("/team")
@needs("admin")
def page(**more: object) -> str:
    return render_template(
        "team/team.html", users=team().people.users(), tokens=team().people.tokens(), roles=ROLES, **more
    )


@blueprint.post("/team/users")
@needs("admin")
def set_user() -> ResponseReturnValue:
    user = request.form.get("user", "").strip()
    with refusals() as faults:
        if "remove" in request.form:
            api.delete_user(user)
        else:
            check_name(user)
            team().people.set_role(user, role := checked(UserSchema, typed("role"))["role"])
            audit("set a user's role", name=user, role=role)
        return go("team.page", done="saved")
    return page(user_faults=faults), 422


@blueprint.post("/team/tokens")
@needs("admin")
def add_token() -> ResponseReturnValue:
    with refusals() as faults:
        secret, token = team().people.add_token(**checked(NewTokenSchema, typed("user", "label", "days")))
        audit("make a token", name=token.user, token_id=token.id)
        return page(secret=secret, made=token)
    return page(token_faults=faults), 422


@blueprint.post("/team/tokens/<token_id>/revoke")
@needs("admin")
def revoke(token_id: str) -> ResponseReturnValue:
    api.revoke_token(token_id)
    return go("team.page", done="revoked")


@blueprint.get("/team/audit", endpoint="audit")
@needs("admin")
def audit_log() -> str:
    return journal_page("audit")
