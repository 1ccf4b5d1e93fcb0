"""Fields that hold a number with its unit beside it, and the question that a very large change raises."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

from tieset_schemas.faults import json_path
from tieset_schemas.quantities import DURATION, FRACTION, NUMBER, RATE, convert, parse_unit, split_number, tidy
from tieset_schemas.study.laws import law_fields
from tieset_schemas.study.libraries import meaning
from tieset_server.web.forms.submitted import as_typed
from tieset_server.web.wording import number
from tieset_service.records import Data

LARGE_MOVE = 100
# Pairs of fields that give one quantity in two ways.
_OTHER_WAY = {"mttf": "failure_rate", "mttr": "repair_rate", "reliability": "probability"}


def is_bare(text: str) -> bool:
    """Return whether the text is a number with no unit."""
    try:
        return not split_number(text, ".")[1]
    except ValueError:
        return False


def apart(text: str) -> tuple[str, str]:
    """Return a value's number and its unit as they were written. A text with no known unit stays whole.

    >>> apart("35 FIT"), apart("2e-3per year"), apart("5%"), apart("0.1"), apart("soon")
    (('35', 'FIT'), ('2e-3', 'per year'), ('5', '%'), ('0.1', ''), ('soon', ''))
    """
    try:
        value, unit = split_number(text, ".")
    except ValueError:
        return text, ""
    if not parse_unit(unit):
        return text, ""
    for at in range(1, len(text)):
        if tidy(text[at:]) == unit and is_bare(text[:at].strip()):
            return text[:at].strip(), text[at:].strip()
    return str(value), unit


def joined(text: str, unit: str) -> str:
    """Give a bare number the unit that stood beside its field.

    >>> joined("3", "per year"), joined("3", "%"), joined("3 FIT", "per year")
    ('3 per year', '3%', '3 FIT')
    """
    if not (parse_unit(unit) and is_bare(text)):
        return text
    return f"{text}%" if unit == "%" else f"{text} {unit}"


def box(text: str, kind: str | None, usual: str) -> tuple[str, str]:
    """Return what a field shows of a value, and the unit beside it. A ``kind`` of None takes any unit.

    An empty field has the ``usual`` unit, and so has a text that must be corrected.

    >>> box("4 h", DURATION, "yr"), box("", DURATION, "yr"), box("4 FIT", DURATION, "yr"), box("0.1", FRACTION, "%")
    (('4', 'h'), ('', 'yr'), ('4 FIT', 'yr'), ('0.1', ''))
    """
    amount, unit = apart(text)
    if (known := parse_unit(unit)) and kind in (None, known.kind):
        return amount, unit
    return text, "" if is_bare(text) else usual


def usual_unit(kind: str, time_unit: str) -> str:
    """Return the unit of a bare number of this kind."""
    return {RATE: f"/{time_unit}", DURATION: time_unit}.get(kind, "")


def size_of(value: Any) -> tuple[str, float] | None:
    """Return a value's kind, and its size in hours, per hour or parts of one. None if it is not a number."""
    try:
        amount, unit_text = split_number(as_typed(value))
        kind = unit.kind if (unit := parse_unit(unit_text)) else NUMBER
        return NUMBER if kind == FRACTION else kind, convert(amount, unit_text, kind, "h")
    except ValueError:
        return None


def is_large_move(before: float, after: float) -> bool:
    """Return whether one number is over 100 times the other in size, whatever their signs.

    >>> is_large_move(25, -10), is_large_move(-1, -2), is_large_move(-1, -200)
    (False, False, True)
    """
    before, after = abs(before), abs(after)
    return max(before, after) > LARGE_MOVE * min(before, after) * (1 + 1e-9)


def move_in_words(label: str, was: Any, now: Any, before: float, after: float) -> str:
    """Say how far a value moves. ``was`` and ``now`` are as written, and ``before`` and ``after`` are in one unit."""
    before, after = abs(before), abs(after)
    factor = max(before, after) / min(before, after) if min(before, after) else math.inf
    size = f", a factor of {number(float(f'{factor:.3g}'))}" if factor < math.inf else ""
    return f"{label}: {was} → {now}{size}"


def large_moves(name: str, old: Data, new: Data, labels: Mapping[str, str]) -> Iterator[str]:
    """Describe each value of a library entry that moves over 100-fold, also where an MTTF replaces a rate."""
    before, after = (dict(_quantities(meaning(entry), entry, ())) for entry in (old, new))
    for key in (key for key in before if key in after):
        (old_path, was, old_size), (new_path, now, new_size) = before[key], after[key]
        declared = law_fields().get(".".join(new_path))
        if declared and declared.minimum < 0 and 0 in (old_size, new_size):
            continue  # On a scale with both signs, such as a temperature, zero is a value like any other.
        if is_large_move(old_size, new_size):
            old_label, label = (labels.get(".".join(path), json_path(path)) for path in (old_path, new_path))
            was = was if old_label == label else f"{old_label} {was}"
            said = move_in_words(f"{label} of {name}", was, now, old_size, new_size)
            yield f"{said} in the chance of failure" if new_path == ("reliability",) and old_size * new_size else said


def _quantities(read: Data, written: Data, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each quantity's key with its field, its text and its size, taking a mean time as the rate that it gives."""
    for field, value in read.items():
        if isinstance(value, dict):
            yield from _quantities(value, written[field], (*path, field))
            continue
        if field in ("low", "high", "standard_deviation") and (size := size_of(value)):
            value = size[1]
        if type(value) is float:
            if field in _OTHER_WAY and (value or field == "reliability"):  # A law's own mean time may be 0.
                value = 1 - value if field == "reliability" else 1 / value
            yield (*path, _OTHER_WAY.get(field, field)), ((*path, field), written[field], value)


def question(moves: list[str]) -> Data | None:
    """Return what a page needs to ask about large moves. An answer counts only for the very moves that were shown."""
    if not moves:
        return None
    return {"moves": moves[:20], "count": len(moves), "key": hashlib.sha256(ascii(moves).encode()).hexdigest()[:20]}
