"""What is wrong with an input, and where."""

import json
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from rapidfuzz import process
from rapidfuzz.distance import OSA

Path = tuple[str | int, ...]
MOST_FAULTS = 200


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with an input. ``place`` is a JSON path, a cell or a line."""

    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InvalidInput(ValueError):
    """The refusal of an input. It holds every fault found, up to MOST_FAULTS."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(dict.fromkeys(faults))
        if len(self.faults) > MOST_FAULTS:
            self.faults[MOST_FAULTS:] = [Fault("", f"There are more faults: these are the first {MOST_FAULTS}.")]
        super().__init__("\n".join(map(str, self.faults)))

    @classmethod
    def at(cls, place: str, message: str) -> "InvalidInput":
        """Return the refusal for a single fault."""
        return cls([Fault(place, message)])


def json_path(path: Path) -> str:
    """Return a path as text for a message.

    >>> json_path(("models", "main pump", "gates", "T", "inputs", 0))
    'models["main pump"].gates.T.inputs[0]'
    """
    steps = (
        f".{step}" if isinstance(step, str) and re.fullmatch(r"[\w-]+", step) else f"[{shown(step)}]" for step in path
    )
    return "".join(steps).removeprefix(".")


def shown(value: object) -> str:
    """Return a user's value for a message: quoted, short, and with no control character."""
    if type(value) is str and len(value) <= 80 and value.isprintable() and '"' not in value and "\\" not in value:
        return f'"{value}"'
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 10**80:
        return "a huge number"
    if isinstance(value, str) and len(value) > 80:
        value = value[:80] + "…"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return "".join(letter if letter.isprintable() else f"\\u{ord(letter):04x}" for letter in text)


def nearest(name: str, known: Collection[str]) -> str | None:
    """Return the known name of which this one could be a mistyping, if there is one."""
    reach = 1 if len(name) <= 4 else 2 if len(name) <= 9 else 3
    found = process.extractOne(name[:200], list(known), scorer=OSA.distance, processor=str.lower, score_cutoff=reach)
    return found[0] if found and found[1] < min(len(name), len(found[0])) else None


def unknown(name: str, known: Collection[str], what: str = "") -> str:
    """Return the message for an unknown name, with the nearest known one if there is one.

    >>> unknown("Pmup1", ["Pump1", "Valve"])
    'unknown "Pmup1"; did you mean "Pump1"?'
    """
    said = f"unknown {what} {shown(name)}" if what else f"unknown {shown(name)}"
    if guess := nearest(name, known):
        return f"{said}; did you mean {shown(guess)}?"
    return f"{said}; expected one of {', '.join(map(shown, known))}" if what and 0 < len(known) <= 20 else said


def by_folded_case(names: Iterable[str]) -> dict[str, str | None]:
    """Return each name under its case-folded form, or None where two names differ only in case."""
    found: dict[str, str | None] = {}
    for name in names:
        found[name.casefold()] = name if found.get(name.casefold(), name) == name else None
    return found
