"""A team's feed and its audit log."""

from tieset_service.records import Data, Page
from tieset_service.records.notices import AuditEntry, Event
from tieset_service.store import journal
from tieset_service.store.database import Team


class Notices:
    """What has happened in one team."""

    def __init__(self, team: Team) -> None:
        self._team = team

    def feed(self, after: str | None, limit: int) -> Page[Event, str]:
        """Return a page of the crossed limits, failed re-evaluations and refused files, newest first."""
        return journal.feed(self._team, after, limit)

    def audit_log(self, after: str | None, limit: int) -> Page[AuditEntry, str]:
        """Return a page of the changes, newest first."""
        return journal.audit_log(self._team, after, limit)

    def audit(self, user: str, address: str | None, action: str, details: Data) -> None:
        """Add a change to the audit log."""
        journal.add_audit_entry(self._team.redis, self._team, user, address, action, details)
