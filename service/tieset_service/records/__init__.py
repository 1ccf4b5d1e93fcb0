"""The frozen records that pass from the store, through the service, to the server and the workers.

None of them holds a connection to the store. Times are seconds since 1970. ``Data`` is a plain JSON document, such as
a study as its author wrote it, or the plain form of a result.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

Data = dict[str, Any]
Record = TypeVar("Record")
Cursor = TypeVar("Cursor")


@dataclass(frozen=True)
class Page(Generic[Record, Cursor]):
    """One page of a list. ``next`` is the cursor of the following page, or None on the last."""

    items: list[Record]
    next: Cursor | None


def from_stored(kind: type[Record], stored: Mapping[str, Any]) -> Record:
    """Return a record with the stored fields that it knows. A later version may have stored others."""
    known = vars(kind)["__dataclass_fields__"]
    if stored.keys() <= known.keys():
        return kind(**stored)
    return kind(**{name: value for name, value in stored.items() if name in known})


def iso(time: float | None) -> str | None:
    """Return a time in the form of ISO 8601, in UTC.

    >>> iso(86400.5)
    '1970-01-02T00:00:00.500Z'
    """
    if time is None:
        return None
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
