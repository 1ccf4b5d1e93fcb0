"""Users, their tokens, and who is asking."""

from dataclasses import dataclass

ROLES = ("viewer", "analyst", "admin")
FIRST_TEAM, FIRST_USER = "default", "admin"


@dataclass(frozen=True)
class User:
    """A member of a team."""

    name: str
    role: str


@dataclass(frozen=True)
class Token:
    """What is known of a token, apart from its secret."""

    id: str
    user: str
    label: str
    created: float
    expires: float | None


@dataclass(frozen=True)
class Caller:
    """The owner of the token that a request came with. ``digest`` is the hash of that token."""

    team: str
    user: str
    role: str
    digest: str

    def may(self, role: str) -> bool:
        """Return whether the caller has a role. Of the first team, an admin is an operator and any user a monitor."""
        if role in ("operator", "monitor"):
            return self.team == FIRST_TEAM and (role == "monitor" or self.role == "admin")
        return ROLES.index(self.role) >= ROLES.index(role)
