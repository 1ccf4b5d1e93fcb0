"""Who is asking, how often they may, and the management of teams, users and tokens."""

from tieset_service.records.access import Caller, Token, User
from tieset_service.settings import Settings
from tieset_service.store import access
from tieset_service.store.access import digest_of
from tieset_service.store.database import Store, Team

__all__ = ["Access", "People", "digest_of"]


class Access:
    """Tokens, browser sessions, rate limits and teams, across the installation."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings

    def caller_with_token(self, secret: str) -> Caller | None:
        """Return the owner of a token, if it is valid."""
        return access.caller_with(self._store, digest_of(secret))

    def caller_with_link(self, secret: str) -> Caller | None:
        """Return the owner of a sign-in link, if it is valid. This uses the link up."""
        return access.caller_with_ticket(self._store, "link", secret, end=True)

    def caller_with_session(self, secret: str) -> Caller | None:
        """Return the owner of a browser session, if it is valid."""
        return access.caller_with_ticket(self._store, "session", secret)

    def start_session(self, caller: Caller) -> str:
        """Return the secret of a new browser session. It ends when the caller's token does, if not before."""
        return access.add_ticket(self._store, "session", caller.digest)

    def end_session(self, secret: str) -> None:
        """End a browser session, if there is one with this secret."""
        access.caller_with_ticket(self._store, "session", secret, end=True)

    def count_failure(self, address: str) -> int:
        """Count a failed sign-in, and return the seconds that its address must wait, or 0."""
        return access.wait_needed(self._store, "failures", address, self._settings.failures_per_minute)

    def count_submission(self, team: str) -> int:
        """Count a request that makes work, and return the seconds that its team must wait, or 0."""
        return access.wait_needed(self._store, "submissions", team, self._settings.submissions_per_minute)

    def teams(self) -> list[str]:
        """Return the names of all teams."""
        return access.teams(self._store)

    def add_team(self, name: str, admin: str) -> tuple[str, Token]:
        """Add a team with its first admin, and return the secret and the record of that admin's token."""
        team = access.add_team(self._store, name)
        access.set_user(team, admin, "admin")
        return access.add_token(team, admin, "first token")


class People:
    """One team's users and tokens."""

    def __init__(self, team: Team) -> None:
        self._team = team

    def users(self) -> list[User]:
        """Return the users, in the order of their names."""
        return access.users(self._team)

    def set_role(self, user: str, role: str) -> None:
        """Add a user, or change their role."""
        access.set_user(self._team, user, role)

    def remove(self, user: str) -> None:
        """Remove a user and revoke their tokens."""
        access.set_user(self._team, user, None)

    def tokens(self) -> list[Token]:
        """Return the tokens, newest first."""
        return access.tokens(self._team)

    def add_token(self, user: str, label: str = "", days: float | None = None) -> tuple[str, Token]:
        """Make a token, and return its secret and its record. The secret cannot be shown again."""
        return access.add_token(self._team, user, label, days)

    def revoke(self, token_id: str) -> None:
        """Remove a token, which also ends its browser sessions."""
        access.revoke(self._team, token_id)
