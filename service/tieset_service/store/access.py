"""Teams, users, tokens and browser sessions. Only the hash of a secret is stored."""

import hashlib
import json
import math
import secrets
from dataclasses import dataclass

from tieset_service.store.database import Conflict, Data, NotFound, Pipe, Store, Team, new_id

ROLES = ("viewer", "analyst", "admin")
FIRST_TEAM, FIRST_USER = "default", "admin"
SESSION_SECONDS = 12 * 3600
LINK_SECONDS = 15 * 60


@dataclass(frozen=True)
class Caller:
    team: Team
    user: str
    role: str
    digest: str

    def may(self, role: str) -> bool:
        """An operator is an admin of the first team, and a monitor is any of its users."""
        if role in ("operator", "monitor"):
            return self.team.name == FIRST_TEAM and (role == "monitor" or self.role == "admin")
        return ROLES.index(self.role) >= ROLES.index(role)


def digest_of(secret: str) -> str:
    """Secrets are long and random, so a quick hash is enough."""
    return hashlib.sha256(secret.encode("utf-8", "replace")).hexdigest()


def teams(store: Store) -> list[str]:
    return sorted(store.redis.smembers(store.key("teams")))


def add_team(store: Store, name: str) -> Team:
    if not store.redis.sadd(store.key("teams"), name):
        raise Conflict("there is already a team of that name")
    return store.team(name)


def users(team: Team) -> dict[str, str]:
    return dict(sorted(team.redis.hgetall(team.key("users")).items()))


def set_user(team: Team, user: str, role: str | None) -> None:
    """No role removes the user, with their tokens. A team keeps at least one admin."""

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


def add_token(team: Team, user: str, label: str = "", days: float | None = None, secret: str = "") -> tuple[str, Data]:
    """The secret, which cannot be shown again, and the token's record."""
    if not team.redis.hexists(team.key("users"), user):
        raise NotFound("there is no such user")
    secret, now = secret or f"tieset_{secrets.token_urlsafe(32)}", team.store.clock()
    token = {"id": new_id(), "user": user, "label": label, "created": now, "expires": days and now + days * 86400}
    stored = json.dumps({**token, "team": team.name, "digest": digest_of(secret)})
    team.redis.pipeline().hset(team.store.key("tokens"), digest_of(secret), stored).hset(
        team.key("tokens"), token["id"], stored
    ).execute()
    return secret, token


def add_first_token(store: Store, secret: str) -> None:
    """Each value works once: after it is revoked, a restart does not bring it back."""
    if not store.redis.sismember(store.key("first-tokens"), digest_of(secret)):
        set_user(store.team(FIRST_TEAM), FIRST_USER, "admin")
        add_token(store.team(FIRST_TEAM), FIRST_USER, "first token", secret=secret)
        store.redis.sadd(store.key("first-tokens"), digest_of(secret))


def tokens(team: Team) -> list[Data]:
    listed = (
        {key: value for key, value in token.items() if key not in ("digest", "team")} for token in _stored_tokens(team)
    )
    return sorted(listed, key=lambda token: -token["created"])


def revoke(team: Team, token_id: str) -> None:
    if not (stored := team.redis.hget(team.key("tokens"), token_id)):
        raise NotFound("there is no such token")
    _remove(pipe := team.redis.pipeline(), team, json.loads(stored))
    pipe.execute()


def _stored_tokens(team: Team) -> list[Data]:
    return [json.loads(stored) for stored in team.redis.hvals(team.key("tokens"))]


def _remove(pipe: Pipe, team: Team, token: Data) -> None:
    pipe.hdel(team.key("tokens"), token["id"]).hdel(team.store.key("tokens"), token["digest"])


def caller_with(store: Store, digest: str) -> Caller | None:
    if not (stored := store.redis.hget(store.key("tokens"), digest)):
        return None
    token = json.loads(stored)
    team = store.team(token["team"])
    role = store.redis.hget(team.key("users"), token["user"])
    return (
        Caller(team, token["user"], role, digest) if role and store.clock() < (token["expires"] or math.inf) else None
    )


def open_pass(store: Store, kind: str, digest: str) -> str:
    """A secret that stands for a token for a while: a "session", or a sign-in "link" that works once."""
    secret = secrets.token_urlsafe(32)
    store.redis.set(
        store.key("temp", kind, digest_of(secret)), digest, ex=LINK_SECONDS if kind == "link" else SESSION_SECONDS
    )
    return secret


def use_pass(store: Store, kind: str, secret: str, end: bool = False) -> Caller | None:
    key = store.key("temp", kind, digest_of(secret))
    digest = store.redis.getdel(key) if end else store.redis.get(key)
    return caller_with(store, digest) if digest else None


def wait_needed(store: Store, what: str, who: str, per_minute: int) -> int:
    """Counts one more, and gives the seconds to wait if that is one too many in this minute."""
    key = store.key("temp", "rate", what, who)
    _, count, left = store.redis.pipeline().set(key, 0, ex=60, nx=True).incr(key).ttl(key).execute()
    return max(left, 1) if count > per_minute else 0
