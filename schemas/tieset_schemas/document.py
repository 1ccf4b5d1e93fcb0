"""What every reader yields: a study as plain data, and where each part of it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tieset_schemas.faults import Fault, Path, json_path


class Unreadable(NamedTuple):
    """Stands in for a value that a reader could not make out. It is a fault only where the value is needed."""

    reason: str


# Stands for a cell whose heading or row is at fault. That fault speaks for it.
ALREADY_REPORTED = Unreadable("cannot be read until its heading or row is corrected")


class Reading(NamedTuple):
    """One line of an import's report: a sheet, column or row, and what became of it."""

    place: str
    found: str
    read_as: str
    unit: str = ""
    note: str = ""


class RowPlace(str):
    """A row's place, which knows the cell of each field. That saves a place for every cell of a long sheet."""

    __slots__ = ("_letters", "_number", "_sheet")
    _letters: Mapping[str, str]
    _number: int
    _sheet: str

    def __new__(cls, sheet: str, number: int, letters: Mapping[str, str], field: str) -> "RowPlace":
        place = super().__new__(cls, f"{sheet}!{letters[field]}{number}")
        place._sheet, place._number, place._letters = sheet, number, letters
        return place

    def of(self, field: object) -> str:
        """Return the cell of a field, or the row's own place if the field has no column."""
        return f"{self._sheet}!{self._letters[field]}{self._number}" if field in self._letters else str(self)  # type: ignore[index]


@dataclass
class Document:
    """A study as plain data that is not yet checked, with the source place of each part and the reader's remarks.

    ``gaps`` are the parts, such as the components or one model, that lost a row to one of the ``faults``.
    """

    data: Any
    places: dict[Path, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    report: list[Reading] = field(default_factory=list)
    misread: list[str] = field(default_factory=list)  # By an earlier version, if the data is from a stored revision.
    gaps: set[Path] = field(default_factory=set)

    def place(self, path: Path) -> str:
        """Return the nearest recorded place of a path, or else the path itself as text."""
        for length in range(len(path), 0, -1):
            if (place := self.places.get(path[:length])) is not None:
                return place.of(path[length:][:1] and path[length]) if isinstance(place, RowPlace) else place
        return json_path(path)
