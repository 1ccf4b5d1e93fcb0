"""Studies, their revisions and their triggers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tieset_service.records import Data


@dataclass(frozen=True)
class Triggers:
    """When a study runs by itself, and who is told of a breach.

    ``given`` has just the fields that were set, in their order. That is the form which is stored and shown.
    """

    given: Data

    @property
    def on_change(self) -> bool:
        return bool(self.given.get("on_change"))

    @property
    def cron(self) -> str | None:
        return self.given.get("cron")

    @property
    def timezone(self) -> str:
        return self.given.get("timezone") or "UTC"

    @property
    def only_if_changed(self) -> bool:
        return bool(self.given.get("only_if_changed"))

    @property
    def notify(self) -> Sequence[str]:
        return self.given.get("notify", ())


@dataclass(frozen=True)
class StoredStudy:
    """A study's record. Its content is in its revisions.

    ``changed`` counts its revisions and the library changes that touch it. A run notes that count as its ``as_of``.
    """

    id: str
    name: str
    revision: int
    changed: int
    created: float
    by: str
    triggers: Triggers
    follows: Mapping[str, Sequence[str]]  # The entries that it uses from each library that it does not pin.
    last_run: str  # The run that was queued last, which may not have ended.
    slow: bool = False  # Whether its runs are too long for the quick slot.
    latest_run: str | None = None  # The run with the latest results.
    latest_age: Sequence[int] = (0, 0)  # The ``as_of`` and the ``number`` of that run.
    previous_run: str | None = None
    breached: Sequence[str] = ()
    next_run: float | None = None
    triggers_by: str | None = None
    triggers_time: float | None = None

    @property
    def is_current(self) -> bool:
        """Whether the latest result is of the latest revision and the latest library data."""
        return self.latest_age[0] == self.changed


@dataclass(frozen=True)
class Revision:
    """A study's document as it was accepted, with what was said of it then. It never changes."""

    data: Data
    analyses: Sequence[Sequence[Any]]  # Each is a model, a method and its options.
    warnings: Sequence[str]
    report: Sequence[Data]
    misread: Sequence[str] | None = None  # A revision of the first release does not say.


@dataclass(frozen=True)
class Submission:
    """A study that has been checked, and is ready to be stored as a revision."""

    name: str
    libraries: Mapping[str, int]  # The versions that it was checked against.
    follows: Mapping[str, Sequence[str]]
    slow: bool
    revision: bytes  # Packed.
    checked_form: bytes | None


@dataclass(frozen=True)
class IdempotencyKey:
    """A key that makes a repeated submission harmless, with a fingerprint of the request that it came with."""

    key: str
    fingerprint: str
