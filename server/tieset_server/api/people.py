"""Teams, users and tokens."""

from typing import Any

from tieset_server.api import schemas
from tieset_server.api.common import api_blueprint, body, check_name, route
from tieset_server.context import audit, caller, needs, service, team
from tieset_server.views import list_view, token_view
from tieset_service.records import Data

blueprint = api_blueprint("people", "Teams, users and tokens")


@route(blueprint, "GET /me", schemas.MemberSchema)
def get_me() -> Data:
    """Whose token this is"""
    return {"team": caller().team, "user": caller().user, "role": caller().role}


@route(blueprint, "GET /users", schemas.list_of(schemas.MemberSchema))
@needs("admin")
def list_users() -> Data:
    """The team's users"""
    return list_view([{"user": user.name, "role": user.role} for user in team().people.users()])


@route(blueprint, "PUT /users/<user>", schemas.MemberSchema, takes=schemas.UserSchema)
@needs("admin")
def put_user(user: str) -> Data:
    """Add a user, or change their role"""
    check_name(user)
    role = body(schemas.UserSchema)["role"]
    team().people.set_role(user, role)
    audit("set a user's role", name=user, role=role)
    return {"team": caller().team, "user": user, "role": role}


@route(blueprint, "DELETE /users/<user>", status=204)
@needs("admin")
def delete_user(user: str) -> Any:
    """Remove a user and revoke their tokens"""
    team().people.remove(user)
    audit("remove a user", name=user)
    return "", 204


@route(blueprint, "GET /tokens", schemas.list_of(schemas.TokenSchema))
@needs("admin")
def list_tokens() -> Data:
    """The team's tokens, without their secrets"""
    return list_view([token_view(token) for token in team().people.tokens()])


@route(blueprint, "POST /tokens", schemas.TokenSchema, 201, takes=schemas.NewTokenSchema)
@needs("admin")
def add_token() -> Any:
    """Make a token for a user"""
    secret, token = team().people.add_token(**body(schemas.NewTokenSchema))
    audit("make a token", name=token.user, token_id=token.id)
    return token_view(token) | {"token": secret}, 201


@route(blueprint, "DELETE /tokens/<token_id>", status=204)
@needs("admin")
def revoke_token(token_id: str) -> Any:
    """Revoke a token, and end its browser sessions"""
    team().people.revoke(token_id)
    audit("revoke a token", token_id=token_id)
    return "", 204


@route(blueprint, "GET /teams", schemas.list_of(schemas.TeamSchema))
@needs("operator")
def list_teams() -> Data:
    """The names of all teams"""
    return list_view([{"name": name} for name in service().access.teams()])


@route(blueprint, "POST /teams", schemas.TokenSchema, 201, takes=schemas.NewTeamSchema)
@needs("operator")
def add_team() -> Any:
    """Make a team, and the token of its first admin"""
    given = body(schemas.NewTeamSchema)
    secret, token = service().access.add_team(given["name"], given["admin"])
    audit("make a team", name=given["name"])
    return token_view(token) | {"token": secret}, 201
