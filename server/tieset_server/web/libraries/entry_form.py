"""The form of a library entry: what it shows, and the edit that it makes of the entry as that is now."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from tieset_schemas.document import Document
from tieset_schemas.faults import Path
from tieset_schemas.formats.sheets import layout
from tieset_schemas.study.laws import PLAIN_LAWS, laws, path_of
from tieset_server.web.forms import merging, units
from tieset_server.web.forms.submitted import as_typed
from tieset_service.records import Data

_NOT_IN_AN_ENTRY = ("id", "library", "entry", "formula")
# These are in the unit of the value that is uncertain.
BOUNDS = ("uncertainty.standard_deviation", "uncertainty.low", "uncertainty.high")


@cache
def form_fields() -> Mapping[str, layout.Column]:
    """Return the form's fields, which are columns of the Components sheet."""
    return {column.field: column for column in layout.COMPONENTS.columns if column.field not in _NOT_IN_AN_ENTRY}


def labels() -> dict[str, str]:
    """Return each field's label."""
    return {field: column.heading for field, column in form_fields().items()}


def _is_measured(field: str) -> bool:
    return form_fields()[field].kind in layout.QUANTITIES or field in BOUNDS


def _uncertain_fields() -> list[str]:
    """Return the fields that an uncertainty can describe, and whose unit its bounds then take."""
    return [*PLAIN_LAWS, *(path_of(law, law.uncertain) for law in laws().values() if law.uncertain)]


def flat(data: Data) -> Data:
    """Return an entry with the fields of the Components sheet."""
    fields = {key: value for key, value in data.items() if not isinstance(value, dict)}
    for key in data.keys() - fields.keys():
        inner = {f"{key}.{own}": value for own, value in data[key].items()}
        fields |= inner if inner.keys() <= form_fields().keys() else {key: json.dumps(data[key], ensure_ascii=False)}
    return fields


def boxes(values: Data, stored: Data) -> dict[str, tuple[str, str]]:
    """Return the text in each field of the form, and the unit beside it. A new time or rate is in hours."""
    found = {}
    for field, column in form_fields().items():
        text, kind = as_typed(values.get(field, "")), None if field in BOUNDS else column.kind
        usual = units.apart(as_typed(stored.get(field, "")))[1] or units.usual_unit(column.kind, "h")
        found[field] = units.box(text, kind, usual) if _is_measured(field) else (text, "")
    return found


def filled_in(form: Mapping[str, str], texts: Mapping[str, str], before: Data) -> Data:
    """Return the values that were typed over ``before``, each with its unit. One left alone stays as it was written."""
    values, shown = Data(), boxes(before, before)
    for field, text in texts.items():
        unit = form.get(f"unit:{field}", shown[field][1])
        if field in BOUNDS and not unit and field not in before:
            uncertain = (as_typed(values[name]) for name in _uncertain_fields() if name in values)
            unit = units.apart(next(uncertain, ""))[1]
        value = units.joined(text, unit) if _is_measured(field) else text
        as_before = (as_typed(before[field]).strip(), units.joined(*shown[field])) if field in before else ()
        values[field] = before[field] if value in as_before else value
    return values


@dataclass(frozen=True)
class Merged:
    """``values`` has the form's edits on top of the present entry. ``clashes`` are the fields still to decide."""

    values: Data
    clashes: list[Data]


def merged(form: Mapping[str, str], values: Data, before: Data, now: Data) -> Merged:
    """Merge the form's values with what others changed. A question stays open until it is answered."""
    before, now = ({field: side[field] for field in form_fields() if field in side} for side in (before, now))
    result, paths = merging.merge(before, values, now)
    result, clashes = dict(result), []
    for field in form_fields():
        answer = form.get(f"keep:{field}")
        is_open = f"asked:{field}" in form and not answer and not merging.same(result.get(field), now.get(field))
        if (field,) in paths or is_open:
            sides = {"mine": merging.in_words(result.get(field)), "theirs": merging.in_words(now.get(field))}
            clashes.append({"key": field, "label": labels()[field], **sides})
        elif answer == merging.THEIRS:
            result[field] = now.get(field)
    return Merged({field: value for field, value in result.items() if value is not None}, clashes)


def document_of(name: str, values: Data, old: Data) -> Document:
    """Return a library document with the one entry. What the form has no field for is kept from ``old``."""
    data = {key: old[key] for key in flat(old) if key not in form_fields()}
    for field, value in values.items():
        outer, _, inner = field.rpartition(".")
        (data.setdefault(outer, {}) if outer else data)[inner] = value
    places: dict[Path, str] = {("components", name, *field.split(".")): label for field, label in labels().items()}
    return Document({"components": {name: data}}, {**places, ("components",): "The entry"})
