"""Teams, users and tokens."""

from typing import Any

from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, body, route
from tieset_server.api.library_edits import check_name
from tieset_server.context import caller, changed, needs, service, team
from tieset_server.views import page, timed
from tieset_service.store import access
from tieset_service.store.database import Data

blueprint = api_blueprint("people", "Teams, users and tokens")


@route(blueprint, "GET /me", schemas.MemberSchema)
def get_me() -> Data:
    """Whose token this is"""
    return {"team": team().name, "user": caller().user, "role": caller().role}


@route(blueprint, "GET /users", schemas.list_of(schemas.MemberSchema))
@needs("admin")
def list_users() -> Data:
    """The team's users"""
    return page([{"user": user, "role": role} for user, role in access.users(team()).items()], None)


@route(blueprint, "PUT /users/<user>", schemas.MemberSchema, takes=schemas.UserSchema)
@needs("admin")
def put_user(user: str) -> Data:
    """Add a user, or change their role"""
    check_name(user)
    role = body(schemas.UserSchema)["role"]
    access.set_user(team(), user, role)
    changed("set a user's role", name=user, role=role)
    return {"team": team().name, "user": user, "role": role}


@route(blueprint, "DELETE /users/<user>", status=204)
@needs("admin")
def delete_user(user: str) -> Any:
    """Remove a user and revoke their tokens"""
    access.set_user(team(), user, None)
    changed("remove a user", name=user)
    return "", 204


@route(blueprint, "GET /tokens", schemas.list_of(schemas.TokenSchema))
@needs("admin")
def list_tokens() -> Data:
    """The team's tokens, without their secrets"""
    return page([timed(token, "created", "expires") for token in access.tokens(team())], None)


@route(blueprint, "POST /tokens", schemas.TokenSchema, 201, takes=schemas.NewTokenSchema)
@needs("admin")
def add_token() -> Any:
    """Make a token for a user"""
    secret, token = access.add_token(team(), **body(schemas.NewTokenSchema))
    changed("make a token", name=token["user"], token_id=token["id"])
    return timed(token, "created", "expires") | {"token": secret}, 201


@route(blueprint, "DELETE /tokens/<token_id>", status=204)
@needs("admin")
def revoke_token(token_id: str) -> Any:
    """Revoke a token, and end its browser sessions"""
    access.revoke(team(), token_id)
    changed("revoke a token", token_id=token_id)
    return "", 204


@route(blueprint, "GET /teams", schemas.list_of(schemas.TeamSchema))
@needs("operator")
def list_teams() -> Data:
    """The names of all teams"""
    return page([{"name": name} for name in access.teams(service().store)], None)


@route(blueprint, "POST /teams", schemas.TokenSchema, 201, takes=schemas.NewTeamSchema)
@needs("operator")
def add_team() -> Any:
    """Make a team, and the token of its first admin"""
    given = body(schemas.NewTeamSchema)
    made = access.add_team(service().store, given["name"])
    access.set_user(made, given["admin"], "admin")
    secret, token = access.add_token(made, given["admin"], "first token")
    changed("make a team", name=made.name)
    return timed(token, "created", "expires") | {"token": secret}, 201
