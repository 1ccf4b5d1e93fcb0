"""A run's figures with some components' values changed. Nothing is stored."""

from itertools import islice

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_schemas.quantities import FRACTION, parse_unit
from tieset_schemas.study.laws import law_fields
from tieset_schemas.study.libraries import with_units
from tieset_server.context import needs, rate_limited, team
from tieset_server.web.forms import units
from tieset_server.web.forms.submitted import as_typed, refusals
from tieset_server.web.runs.stored import Shown
from tieset_server.web.session import page_blueprint
from tieset_service.records import Data

SHOWN = 25
_BESIDE_LAWS = ("failed", "repair_rate", "mttr", "test_interval", "standby_failure_rate", "full_load_failure_rate")
blueprint = page_blueprint("what_if")


def _fields() -> tuple[str, ...]:
    return (*law_fields(), *_BESIDE_LAWS)


def _values(data: Data, time_unit: str) -> dict[str, str]:
    """Return a component's values that can be tried, with their units. A probability can replace a formula."""
    data = with_units(data or {}, time_unit)
    objects = {key: inner for key, inner in data.items() if isinstance(inner, dict)}
    given = data | {f"{key}.{name}": value for key, inner in objects.items() for name, value in inner.items()}
    texts = {name: as_typed(given[name]) for name in _fields() if name in given}
    return texts or ({"probability": ""} if "formula" in data else {})


def _changes(components: Data, time_unit: str) -> Data:
    """Return the values that were changed. A bare number takes the unit that stood beside its field.

    A field of the form is named by the component's position, a colon, and the component's field.
    """
    names, changes = list(components), dict[str, Data]()
    for key, text in request.form.items():
        at, _, field = key.partition(":")
        if field in _fields() and at.isdecimal() and len(at) < 10 and int(at) < len(names):
            now = _values(components[name := names[int(at)]], time_unit).get(field, "")
            number, unit = units.apart(now)
            value = units.joined(text.strip(), request.form.get(f"unit:{key}", unit))
            if value not in ("", now, units.joined(number, unit)):
                changes.setdefault(name, {})[field] = value
    return changes


def _nested(fields: Data, now: dict[str, str]) -> Data:
    """Return changes as a component states them. A law's object is replaced whole, so it gets its other fields too."""
    nested = {key: text for key, text in fields.items() if "." not in key}
    for key, text in (now | fields).items():
        law, _, field = key.partition(".")
        if field:
            nested.setdefault(law, {})[field] = text
    return nested


def _ranked(shown: Shown) -> list[str]:
    """Return the components, with those first that the run found to matter most."""
    tables = [analysis["tables"] for analysis in shown.results["analyses"]]
    names = [row.get("component") for own in tables for row in own.get("importance", {}).get("rows", ())[:SHOWN]]
    sets = [row.get("components") for own in tables for row in own.get("cut_sets", {}).get("rows", ())[:SHOWN]]
    return [name for name in (*names, *(one for members in sets for one in members or ())) if isinstance(name, str)]


@blueprint.get("/runs/<run_id>/what-if")
def form(run_id: str) -> str:
    return _page(Shown.of_results(run_id), {})


@blueprint.post("/runs/<run_id>/what-if")
@needs("viewer")
@rate_limited
def trial(run_id: str) -> ResponseReturnValue:
    shown, outcome = Shown.of_results(run_id), None
    components, unit = shown.inputs.get("components") or {}, shown.results["time_unit"]
    changes = _changes(components, unit)
    with refusals() as faults:
        if changes:
            given = {name: _nested(fields, _values(components[name], unit)) for name, fields in changes.items()}
            outcome = team().comparisons.what_if(shown.record, given)
    return _page(shown, changes, outcome=outcome, faults=faults), 422 if faults else 200


def _boxes(now: dict[str, str], typed: dict[str, str]) -> list[Data]:
    """Return each field's text, the unit beside it, and the stored value if another was typed."""
    found = []
    for field, stored in now.items():
        usual = units.apart(stored)[1]
        kind = known.kind if (known := parse_unit(usual)) else FRACTION
        text, unit = units.box(typed.get(field, stored), kind, usual)
        was = (stored or "by formula") if field in typed else ""
        found.append({"field": field, "text": text, "unit": unit, "stored": stored, "was": was})
    return found


def _page(shown: Shown, changes: Data, **more: object) -> str:
    components, wanted = shown.inputs.get("components") or {}, request.values.get("find", "").strip().casefold()
    places, unit = {name: at for at, name in enumerate(components)}, shown.results["time_unit"]
    found = (name for name in (*_ranked(shown), *components) if name in places and wanted in name.casefold())
    names = dict.fromkeys(islice(dict.fromkeys(found), SHOWN)) | changes
    groups = shown.inputs.get("common_cause") or {}
    group_of = {str(member): name for name, group in groups.items() for member in group["members"]}
    rows = [
        {"name": name, "place": places[name], "group": group_of.get(name), "is_changed": name in changes}
        | {"fields": _boxes(_values(components[name], unit), changes.get(name, {}))}
        for name in names
    ]
    return render_template("runs/what_if.html", shown=shown, rows=rows, count=len(places), **more)
