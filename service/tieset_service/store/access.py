"""Teams, users, tokens and browser sessions. Only the hash of a secret is stored."""

import hashlib
import json
import math
import secrets

from tieset_service.errors import Conflict, NotFound
from tieset_service.records import Data, from_stored
from tieset_service.records.access import FIRST_TEAM, FIRST_USER, Caller, Token, User
from tieset_service.store.database import Pipe, Store, Team, new_id

SESSION_SECONDS = 12 * 3600
LINK_SECONDS = 15 * 60


def digest_of(secret: str) -> str:
    """Return the hash of a secret. Secrets are long and random, so a quick hash is enough."""
    return hashlib.sha256(secret.encode("utf-8", "replace")).hexdigest()


def teams(store: Store) -> list[str]:
    """Return the names of all teams."""
    return sorted(store.redis.smembers(store.key("teams")))


def add_team(store: Store, name: str) -> Team:
    """Add a team, or raise Conflict if the name is taken."""
    if not store.redis.sadd(store.key("teams"), name):
        raise Conflict("there is already a team of that name")
    return store.team(name)


def users(team: Team) -> list[User]:
    """Return the team's users, in the order of their names."""
    return [User(name, role) for name, role in sorted(team.redis.hgetall(team.key("users")).items())]


def set_user(team: Team, user: str, role: str | None) -> None:
    """Give a user a role or, with none, remove the user and their tokens. A team keeps at least one admin."""

    def change(pipe: Pipe) -> None:
        roles = pipe.hgetall(team.key("users"))
        if role is None and user not in roles:
            raise NotFound("there is no such user")
        if roles.get(user) == "admin" != role and list(roles.values()).count("admin") == 1:
            raise Conflict("the team's only admin must stay an admin")
        owned = [] if role else [token for token in _stored_tokens(team) if token["user"] == user]
        pipe.multi()
        pipe.sadd(team.store.key("teams"), team.name)
        if role:
            pipe.hset(team.key("users"), user, role)
        else:
            pipe.hdel(team.key("users"), user)
        for token in owned:
            _remove(pipe, team, token)

    team.store.atomically(change, team.key("users"), team.key("tokens"))


def add_token(team: Team, user: str, label: str = "", days: float | None = None, secret: str = "") -> tuple[str, Token]:
    """Make a token, and return its secret and its record. The secret cannot be shown again."""
    if not team.redis.hexists(team.key("users"), user):
        raise NotFound("there is no such user")
    secret, now = secret or f"tieset_{secrets.token_urlsafe(32)}", team.store.clock()
    token, digest = Token(new_id(), user, label, now, days and now + days * 86400), digest_of(secret)
    stored = json.dumps(vars(token) | {"team": team.name, "digest": digest})
    pipe = team.redis.pipeline()
    pipe.hset(team.store.key("tokens"), digest, stored).hset(team.key("tokens"), token.id, stored).execute()
    return secret, token


def add_first_token(store: Store, secret: str) -> None:
    """Add the first admin's token. Each secret works once, so a restart does not bring back one that was revoked."""
    if not store.redis.sismember(store.key("first-tokens"), digest_of(secret)):
        set_user(store.team(FIRST_TEAM), FIRST_USER, "admin")
        add_token(store.team(FIRST_TEAM), FIRST_USER, "first token", secret=secret)
        store.redis.sadd(store.key("first-tokens"), digest_of(secret))


def has_tokens(store: Store) -> bool:
    """Return whether any team has a token."""
    return bool(store.redis.exists(store.key("tokens")))


def tokens(team: Team) -> list[Token]:
    """Return the team's tokens, newest first."""
    return sorted((from_stored(Token, stored) for stored in _stored_tokens(team)), key=lambda token: -token.created)


def revoke(team: Team, token_id: str) -> None:
    """Remove a token."""
    if not (stored := team.redis.hget(team.key("tokens"), token_id)):
        raise NotFound("there is no such token")
    _remove(pipe := team.redis.pipeline(), team, json.loads(stored))
    pipe.execute()


def _stored_tokens(team: Team) -> list[Data]:
    return [json.loads(stored) for stored in team.redis.hvals(team.key("tokens"))]


def _remove(pipe: Pipe, team: Team, token: Data) -> None:
    pipe.hdel(team.key("tokens"), token["id"]).hdel(team.store.key("tokens"), token["digest"])


def caller_with(store: Store, digest: str) -> Caller | None:
    """Return the owner of the token with this hash, if the token is valid."""
    if not (stored := store.redis.hget(store.key("tokens"), digest)):
        return None
    token = json.loads(stored)
    team = store.team(token["team"])
    role = store.redis.hget(team.key("users"), token["user"])
    if not role or store.clock() >= (token["expires"] or math.inf):
        return None
    return Caller(team.name, token["user"], role, digest)


def add_ticket(store: Store, kind: str, digest: str) -> str:
    """Return a new secret that stands for a token for a while: a "session", or a sign-in "link"."""
    secret = secrets.token_urlsafe(32)
    store.redis.set(
        store.key("temp", kind, digest_of(secret)), digest, ex=LINK_SECONDS if kind == "link" else SESSION_SECONDS
    )
    return secret


def caller_with_ticket(store: Store, kind: str, secret: str, end: bool = False) -> Caller | None:
    """Return whom a ticket stands for, if it is valid. With ``end``, the ticket is used up."""
    key = store.key("temp", kind, digest_of(secret))
    digest = store.redis.getdel(key) if end else store.redis.get(key)
    return caller_with(store, digest) if digest else None


def wait_needed(store: Store, what: str, who: str, per_minute: int) -> int:
    """Count one more request, and return the seconds to wait if that is one too many in this minute."""
    key = store.key("temp", "rate", what, who)
    _, count, left = store.redis.pipeline().set(key, 0, ex=60, nx=True).incr(key).ttl(key).execute()
    return max(left, 1) if count > per_minute else 0
