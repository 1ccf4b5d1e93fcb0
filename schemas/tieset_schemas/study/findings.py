"""Collects the faults and warnings of one document."""

from collections.abc import Collection, Iterator
from typing import Any

from marshmallow import Schema, ValidationError

from tieset_schemas.document import Document
from tieset_schemas.faults import MOST_FAULTS, Fault, InvalidInput, Path, shown, unknown
from tieset_schemas.study.fields import TIME_UNIT, load_part
from tieset_schemas.study.schema import time_unit

Data = dict[str, Any]


class Findings:
    """A check is silent about a part whose own fields are at fault, since it would only repeat them."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.faults, self.warnings = list(document.faults), list(document.warnings)
        self._broken: set[Path] = set()

    def load(self, schema: Schema) -> Data:
        """What is valid of the document, with times and rates in its time unit."""
        given = self.document.data
        try:
            unit = time_unit().deserialize(given["time_unit"])
        except (ValidationError, LookupError, TypeError):
            unit = "h"
        TIME_UNIT.set(unit)
        try:
            return {**load_part(schema, given), "time_unit": unit}
        except ValidationError as error:
            for path, message in flattened((), error.messages):
                self._broken.update(path[:length] for length in range(len(path) + 1))
                if message in ("is missing", "is empty") or message.startswith("is missing;"):
                    message = f"{shown(path[-1])} {message}"
                self.faults.append(self.at(path, message))
            return {**(error.valid_data if isinstance(error.valid_data, dict) else {}), "time_unit": unit}

    def is_broken(self, path: Path) -> bool:
        return path in self._broken

    def at(self, path: Path, message: str) -> Fault:
        return Fault(self.document.place(path), message)

    def fault(self, path: Path, message: str) -> None:
        if path not in self._broken:
            self.faults.append(self.at(path, message))
        if len(self.faults) > MOST_FAULTS:
            self.raise_any()

    def require(self, path: Path, name: str | None, known: Collection[str], what: str = "") -> bool:
        """Whether a name is known. None is a name that was already found at fault."""
        if name is not None and name not in known:
            self.fault(path, unknown(name, known, what))
        return name in known

    def warn(self, path: Path, message: str) -> None:
        if len(self.warnings) < MOST_FAULTS:
            self.warnings.append(str(self.at(path, message)))

    def raise_any(self) -> None:
        if self.faults:
            raise InvalidInput(self.faults)


def flattened(path: Path, messages: Any) -> Iterator[tuple[Path, str]]:
    if isinstance(messages, dict):
        for key, inner in messages.items():
            yield from flattened((*path, key), inner)
    else:
        yield from ((path, message) for message in messages)
