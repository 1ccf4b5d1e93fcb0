"""What every reader yields: a study as plain data, and where each part of it came from."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tieset_schemas.faults import Fault, Path, json_path


class Unreadable(NamedTuple):
    """Stands in for a value that a reader could not make out. It is a fault only where the value is needed."""

    reason: str


class Reading(NamedTuple):
    """One line of an import's report: a sheet, column or row, and what became of it."""

    place: str
    found: str
    read_as: str
    unit: str = ""
    note: str = ""


@dataclass
class Document:
    data: Any
    places: dict[Path, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    report: list[Reading] = field(default_factory=list)

    def place(self, path: Path) -> str:
        """The nearest recorded place, or else the JSON path."""
        for length in range(len(path), 0, -1):
            if path[:length] in self.places:
                return self.places[path[:length]]
        return json_path(path)
