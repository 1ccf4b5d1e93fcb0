"""Collects the faults and warnings of one document."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from marshmallow import Schema, ValidationError

from tieset_schemas.document import ALREADY_REPORTED, Document
from tieset_schemas.faults import MOST_FAULTS, Fault, InvalidInput, Path, shown, unknown
from tieset_schemas.study.fields import TIME_UNIT, load_part
from tieset_schemas.study.schema import time_unit

Data = dict[str, Any]


# The parts of a study that define each kind of name. A name of no stated kind is a component or a model.
_DEFINED_IN = {
    "": ("components", "models"),
    "model": ("models",),
    "parameter": ("parameters",),
    "state of the environment": ("environment",),
}
_MISSPELT_FIELD = re.compile(r'unknown field .*; did you mean "([^"]+)"\?')


class Findings:
    """The faults and warnings of one document, in which one mistake gives one fault.

    A part is broken if a value in it could not be loaded, and a check of that part would only repeat the fault. A part
    has a gap if some of its members are lost. Then a name that it lacks may be one of those, and a model or an
    environment with a gap is not checked as a whole.
    """

    def __init__(self, document: Document) -> None:
        self.document = document
        self.faults, self.warnings = list(document.faults), list(document.warnings)
        self._broken: set[Path] = set()
        self._faulty: set[Path] = set()
        self._gaps = set(document.gaps if document.faults else ())

    def load(self, schema: Schema) -> Data:
        """Return what is valid of the document, with times and rates in its time unit."""
        given = self.document.data
        try:
            unit = time_unit().deserialize(given["time_unit"])
        except (ValidationError, LookupError, TypeError):
            unit = "h"
        TIME_UNIT.set(unit)
        try:
            return {**load_part(schema, given), "time_unit": unit}
        except ValidationError as error:
            self._take(list(flattened((), error.messages)))
            return {**(error.valid_data if isinstance(error.valid_data, dict) else {}), "time_unit": unit}

    def _take(self, errors: list[tuple[Path, str]]) -> None:
        """Record the schema's errors, but for those that follow from a misspelt field or from a reader's fault."""
        meant = {(*path[:-1], found[1]) for path, message in errors if (found := _MISSPELT_FIELD.fullmatch(message))}
        for path, message in errors:
            if message in ("is missing", "is empty") or message.startswith("is missing;"):
                if path in meant or path in self._gaps or self._is_in_gap(path):
                    continue
                message = f"{shown(path[-1])} {message}"
            if not (message.endswith(ALREADY_REPORTED.reason) and self.document.faults):
                self.faults.append(self.at(path, message))
        for path in (*meant, *(path for path, _ in errors)):
            self._broken.update(_with_parents(path))
            if len(path) == 1:
                self._gaps.add(path)
            elif path[:1] == ("models",) and len(path) == 3 and path[2] in ("gates", "blocks", "states", "events"):
                self._gaps.add(path[:2])
            elif path[:2] == ("environment", "transitions") and path[-1] != "rate":
                self._gaps.add(path[:1])

    def is_broken(self, path: Path) -> bool:
        """Return whether a value in a part could not be loaded."""
        return path in self._broken

    def is_sound(self, path: Path) -> bool:
        """Return whether nothing in a part has been found at fault so far, so that other checks can rely on it."""
        has_gap = bool(self._gaps) and any(gap[: len(path)] == path for gap in self._gaps)
        return not (path in self._broken or path in self._faulty or has_gap)

    def has_gap(self, path: Path) -> bool:
        """Return whether some members of a part are lost."""
        return path in self._gaps

    def _is_in_gap(self, path: Path) -> bool:
        if path[:1] == ("models",):
            return path[:1] in self._gaps or path[:2] in self._gaps
        return path[:1] == ("environment",) and path[:1] in self._gaps

    def at(self, path: Path, message: str) -> Fault:
        """Return a fault at the source place of a path, without recording it."""
        return Fault(self.document.place(path), message)

    def fault(self, path: Path, message: str) -> None:
        """Record a fault, unless it follows from an earlier one."""
        self._faulty.update(_with_parents(path))
        if path not in self._broken and not self._is_in_gap(path):
            self.faults.append(self.at(path, message))
        if len(self.faults) > MOST_FAULTS:
            self.raise_any()

    def require(self, path: Path, name: str | None, known: Collection[str], what: str = "") -> bool:
        """Return whether a name is known, and record a fault if not. None is a name already found at fault."""
        if name is not None and name not in known:
            if any((part,) in self._gaps for part in _DEFINED_IN.get(what, ())):
                self._faulty.update(_with_parents(path))
            else:
                self.fault(path, unknown(name, known, what))
        return name in known

    def warn(self, path: Path, message: str) -> None:
        """Record a warning at the source place of a path."""
        if len(self.warnings) < MOST_FAULTS:
            self.warnings.append(str(self.at(path, message)))

    def raise_any(self) -> None:
        """Raise InvalidInput if any fault was recorded."""
        if self.faults:
            raise InvalidInput(self.faults)


def _with_parents(path: Path) -> Iterator[Path]:
    return (path[:length] for length in range(len(path) + 1))


def flattened(path: Path, messages: Any) -> Iterator[tuple[Path, str]]:
    """Yield each of marshmallow's nested messages with its path."""
    if isinstance(messages, dict):
        for key, inner in messages.items():
            yield from flattened((*path, key), inner)
    else:
        yield from ((path, message) for message in messages)
