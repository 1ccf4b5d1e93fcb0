"""Where an admin manages the team's users and tokens, and reads its audit log."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_server.api import people as api
from tieset_server.api.library_edits import check_name
from tieset_server.api.schemas import NewTokenSchema, UserSchema
from tieset_server.context import changed, needs, team
from tieset_server.web.forms.submitted import checked, go, refusals, typed
from tieset_server.web.session import page_blueprint
from tieset_server.web.team.home import journal_page
from tieset_service.store import access

blueprint = page_blueprint("team")


@blueprint.get("/team")
@needs("admin")
def page(**more: object) -> str:
    return render_template(
        "team/team.html", users=access.users(team()), tokens=access.tokens(team()), roles=access.ROLES, **more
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
            access.set_user(team(), user, role := checked(UserSchema, typed("role"))["role"])
            changed("set a user's role", name=user, role=role)
        return go("team.page", done="saved")
    return page(user_faults=faults), 422


@blueprint.post("/team/tokens")
@needs("admin")
def add_token() -> ResponseReturnValue:
    with refusals() as faults:
        secret, token = access.add_token(team(), **checked(NewTokenSchema, typed("user", "label", "days")))
        changed("make a token", name=token["user"], token_id=token["id"])
        return page(secret=secret, made=token)
    return page(token_faults=faults), 422


@blueprint.post("/team/tokens/<token_id>/revoke")
@needs("admin")
def revoke(token_id: str) -> ResponseReturnValue:
    api.revoke_token(token_id)
    return go("team.page", done="revoked")


@blueprint.get("/team/audit")
@needs("admin")
def audit() -> str:
    return journal_page("audit")
