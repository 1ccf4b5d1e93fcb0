"""What has happened: the feed, the audit log, and the state of the whole installation."""

from collections.abc import Mapping
from dataclasses import dataclass

from tieset_service.records import Data


@dataclass(frozen=True, kw_only=True)
class Event:
    """An entry of a team's feed. It is about a run of a study, or about a library. The store gives it its ``id``."""

    id: str | None = None
    time: float
    kind: str
    study_id: str | None = None
    study: str | None = None
    run_id: str | None = None
    library: str | None = None
    message: str

    def as_data(self) -> Data:
        """Return the fields that apply to this event."""
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class AuditEntry:
    """Who changed what. ``address`` is None for a change that no request made."""

    id: str
    time: float
    user: str
    address: str | None
    action: str
    details: Data


@dataclass(frozen=True)
class Metrics:
    """The counts that an operator monitors."""

    ended: Mapping[str, int]  # Runs, by their final status.
    queued: Mapping[str, int]  # Runs, by team.
    running: int
    compute_seconds: float
    workers: int
    mail_waiting: int
    store_bytes: int
