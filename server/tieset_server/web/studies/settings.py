"""A study's targets and schedule, and its removal."""

import json
from itertools import islice

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset.contracts.figures import described
from tieset_schemas.results.stored_figures import figure_in, unit_in
from tieset_server.api import studies as api
from tieset_server.api.schemas import TriggersSchema
from tieset_server.context import audit, caller, needs, rate_limited, service, team
from tieset_server.web.forms import merging
from tieset_server.web.forms.submitted import checked, go, number_in, refusals, typed
from tieset_server.web.runs.stored import Shown
from tieset_server.web.session import page_blueprint
from tieset_service.errors import Outdated
from tieset_service.records import Data
from tieset_service.records.studies import Triggers

MOST_FIGURES = 500
_TRIGGERS = {
    "on_change": "Run again when a library entry changes",
    "cron": "Also run at",
    "timezone": "Time zone",
    "only_if_changed": "Skip a scheduled run while the result is current",
    "notify": "E-mail",
}
_REVISED_SINCE = "the study has been revised since this page was shown; look at its targets and try again"
blueprint = page_blueprint("settings")


@blueprint.get("/studies/<study_id>/settings")
def page(study_id: str, **more: object) -> str:
    shown = Shown.of_study(study_id)
    stored = team().studies.revision(study_id, shown.study["revision"])
    figures = _figures(shown)
    targets = [target | {"title": _title(target, figures)} for target in stored.data.get("targets") or []]
    return render_template(
        "studies/settings.html",
        shown=shown,
        targets=targets,
        figures=figures,
        sends_mail=bool(service().settings.smtp_url),
        **more,
    )


def _figures(shown: Shown) -> dict[tuple[str, str], tuple[str, str]]:
    """Return the title and unit of each figure that a target can be set on, by its model and name."""
    found = ((analysis, name) for analysis in shown.record.figures for name in analysis["figures"])
    every = {
        (analysis["model"], name): (figure_in(analysis, name).title, unit_in(analysis, name))
        for analysis, name in found
    }
    return dict(islice(every.items(), MOST_FIGURES))


def _title(target: Data, figures: dict[tuple[str, str], tuple[str, str]]) -> str:
    """Return the title of a target's figure, as it was typed."""
    name = str(target.get("figure") or "failure_probability")
    return next((title for (_, other), (title, _) in figures.items() if other == name), described(name, None).title)


@blueprint.post("/studies/<study_id>/triggers")
def set_triggers(study_id: str) -> ResponseReturnValue:
    given: Data = {name: name in request.form for name in ("on_change", "only_if_changed")} | typed("cron", "timezone")
    given["notify"] = request.form.get("notify", "").replace(",", " ").replace(";", " ").split()
    study = team().studies.get(study_id)
    now = _given(study.triggers.given)
    before = _triggers_shown(now)
    given, paths = merging.merge(before, _given(given), now)
    given, clashes, notes = dict(given), [], []
    for key, label in _TRIGGERS.items():
        answer = request.form.get(f"keep:{key}")
        if (key,) in paths or (f"asked:{key}" in request.form and not answer and given.get(key) != now.get(key)):
            sides = {"mine": merging.in_words(given.get(key)), "theirs": merging.in_words(now.get(key))}
            clashes.append({"key": key, "label": label, **sides})
        elif answer == merging.THEIRS:
            given[key] = now.get(key)
    if changes := merging.changes_between(before, now, _TRIGGERS):
        notes.append(merging.note(study.triggers_by, study.triggers_time, "the schedule", changes))
    with refusals() as faults:
        if not clashes:
            triggers = checked(
                TriggersSchema, {"on_change": False, "only_if_changed": False, "notify": []} | _given(given)
            )
            team().studies.set_triggers(study_id, Triggers(triggers), caller().user, study.triggers)
            audit("set triggers", study=study_id, triggers=triggers)
            return go("settings.page", study_id=study_id, done="merged" if notes else "saved")
    refusal = {"trigger_faults": faults, "trigger_notes": notes, "clashes": clashes}
    return page(study_id, triggers=_given(given), triggers_before=now, **refusal), 422


def _given(triggers: Data) -> Data:
    """Leave out what is switched off or empty, so that equal schedules compare equal."""
    return {key: value for key, value in triggers.items() if value and key in _TRIGGERS}


def _triggers_shown(now: Data) -> Data:
    """Return the schedule as it was when the form was opened."""
    try:
        before = json.loads(request.form.get("before", "")[:100_000])
    except (ValueError, RecursionError):
        return now
    return _given(before) if isinstance(before, dict) else now


@blueprint.post("/studies/<study_id>/targets")
@rate_limited
def change_targets(study_id: str) -> ResponseReturnValue:
    """Add or remove a target, which makes a new revision. It is made on top of any that came meanwhile."""
    base, latest = number_in("revision"), team().studies.get(study_id).revision
    seen, stored = (team().studies.revision(study_id, number) for number in (base, latest))
    before, targets = (list(one.data.get("targets") or []) for one in (seen, stored))
    with refusals() as faults:
        if "remove" in request.form:
            removed = before[number_in("remove") :][:1]
            if not removed or removed[0] not in targets:
                raise Outdated(_REVISED_SINCE)
            targets.remove(removed[0])
        else:
            model, _, figure = request.form.get("figure", "").partition("\t")
            side = "at_least" if request.form.get("side") == "at_least" else "at_most"
            is_rival = any(one not in before and one.get("model", model) == model for one in targets)
            if is_rival or seen.data.get("time_unit") != stored.data.get("time_unit"):
                raise Outdated(_REVISED_SINCE)
            targets.append({"model": model, "figure": figure, side: request.form.get("limit", "").strip()})
        run = team().studies.revise(study_id, latest, {"targets": targets}, caller().user)
        audit("revise a study", study=study_id, run=run.id)
        return go("results.run", run_id=run.id)
    notes = merging.revision_notes(study_id, base, team().studies.get(study_id).revision)
    return page(study_id, target_faults=faults, target_notes=notes), 422


@blueprint.post("/studies/<study_id>/delete")
@needs("admin")
def delete(study_id: str) -> ResponseReturnValue:
    api.delete_study(study_id)
    return go("home.studies", done="deleted")
