"""The attributes in which Tieset keeps what Open-PSA has no words for. Other programs ignore them.

Most are labels, such as a thing's own name. ``tieset-data`` is different: it says in the study format what the element
says in Open-PSA's. So it comes with a checksum of both, and counts only while neither has been changed.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lxml.builder import E

PREFIX = "tieset-"
EVERY_STATE = "*"
_FIRST_TIME_PARAMETER = "__mission_time_"  # Files from the first release have no attributes, only this name.


def annotations(description: str = "", /, **values: str | None) -> list[Any]:
    """Return the <label> and <attributes> that start a definition. A keyword's underscores become hyphens."""
    return annotated(description, {PREFIX + key.replace("_", "-"): value for key, value in values.items()})


def annotated(description: str, values: Mapping[str, str | None]) -> list[Any]:
    """Return the <label> and <attributes> that start a definition, for attributes under their full names."""
    found = [E("label", text)] if (text := on_one_line(description)) else []
    if given := [E("attribute", name=name, value=value) for name, value in values.items() if value]:
        found.append(E("attributes", *given))
    return found


def on_one_line(text: str) -> str:
    """Return a text with single spaces in place of line breaks and control characters."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def kept(element: Any, key: str) -> str | None:
    """Return the value of one of Tieset's attributes of a definition."""
    for holder in element[:2]:
        for attribute in holder if holder.tag == "attributes" else ():
            if attribute.get("name") == PREFIX + key:
                return attribute.get("value") or None
    return None


def is_mission_time(parameter: Any) -> bool:
    """Return whether a parameter is the one in which Tieset wrote the mission time."""
    return kept(parameter, "role") == "mission-time" or parameter.get("name") == _FIRST_TIME_PARAMETER


class Checksums:
    """Writes and checks the checksums. One covers an element, the parameters made for it, and the time unit.

    ``changed`` gathers the elements that were changed, and ``covered`` the parameters of those that were not.
    """

    def __init__(self, roots: Sequence[Any]) -> None:
        self._made = {
            one.get("name"): one
            for root in roots
            for one in root.iter("define-parameter")
            if kept(one, "role") == "deviate"
        }
        self._digests = {name: _digest(_tokens(one)) for name, one in self._made.items()}
        self._unit = next(filter(None, (kept(root, "time-unit") for root in roots)), "h")
        self.changed: list[Any] = []
        self.covered: set[Any] = set()

    def attach(self, element: Any, data: Any) -> None:
        """Add data to an element, with the checksum of both."""
        text = json.dumps(data)
        if (holder := element.find("attributes")) is None:
            element.insert(0 if element.find("label") is None else 1, holder := E("attributes"))
        holder.append(E("attribute", name=f"{PREFIX}data", value=text))
        holder.append(E("attribute", name=f"{PREFIX}checksum", value=self._checksum(element, text)))

    def data_of(self, element: Any) -> Any:
        """Return the element's data, or None if it has none or was changed."""
        if (text := kept(element, "data")) is None:
            return None
        try:
            data = json.loads(text) if kept(element, "checksum") == self._checksum(element, text) else None
        except (ValueError, RecursionError):
            data = None
        if not _fits(element, data):
            self.changed.append(element)
            return None
        self.covered.update(self._made[name] for name in self._parameters_of(element))
        return data

    def _parameters_of(self, element: Any) -> list[str]:
        return [name for one in element.iter("parameter") if (name := one.get("name")) in self._made]

    def _checksum(self, element: Any, text: str) -> str:
        parameters = [self._digests[name] for name in self._parameters_of(element)]
        return _digest([self._unit, text, *_tokens(element), *parameters])


def _fits(element: Any, data: Any) -> bool:
    """Return whether the data has the outline that the writer gives it. Its fields are checked with the study."""
    if element.tag == "define-event-tree":
        return isinstance(data, list) and all(isinstance(path, dict) for path in data)
    if element.tag in ("define-fault-tree", "define-CCF-group") and isinstance(data, dict):
        members = data.get("members")
        return isinstance(members, dict) and all(
            isinstance(member, dict) and isinstance(member.get("name"), str) for member in members.values()
        )
    return isinstance(data, dict)


def _tokens(element: Any) -> list[str]:
    """Return what an element means, without its labels, its layout and the spelling of its numbers."""
    values = {key: value.strip() for key, value in element.attrib.items()}
    if element.tag in ("float", "int"):
        try:
            return [repr(float(values.get("value", "")))]
        except ValueError:
            pass
    inside = (token for part in element if part.tag not in ("label", "attributes") for token in _tokens(part))
    return [element.tag, json.dumps(sorted(values.items())), *inside, "/"]


def _digest(tokens: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(tokens).encode()).hexdigest()[:16]
