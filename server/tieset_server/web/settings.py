"""A study's targets and schedule, and its removal."""

from dataclasses import replace

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_schemas.document import Document, Reading
from tieset_server.api import studies as api
from tieset_server.api.schemas import TriggersSchema
from tieset_server.context import caller, changed, counted, needs, service, team
from tieset_server.web.forms import checked, go, number_in, refusals, typed
from tieset_server.web.session import page_blueprint
from tieset_server.web.stored import Shown, units_of
from tieset_workers.store import studies
from tieset_workers.store.database import Data, Outdated
from tieset_workers.triggers import next_time

MOST_FIGURES = 500
blueprint = page_blueprint("settings")


@blueprint.get("/studies/<study_id>/settings")
def page(study_id: str, **more: object) -> str:
    shown = Shown.of_study(study_id)
    stored = studies.revision_of(team(), study_id, shown.study["revision"])
    targets = stored["data"].get("targets") or []
    return render_template(
        "settings.html",
        shown=shown,
        targets=targets,
        figures=_figures(shown),
        sends_mail=bool(service().settings.smtp_url),
        **more,
    )


def _figures(shown: Shown) -> list[tuple[str, str, str]]:
    """The model, name and unit of each figure that a target can be set on."""
    return [(*key, unit) for key, unit in units_of(shown.record).items()][:MOST_FIGURES]


@blueprint.post("/studies/<study_id>/triggers")
def set_triggers(study_id: str) -> ResponseReturnValue:
    given: Data = {name: name in request.form for name in ("on_change", "only_if_changed")} | typed("cron", "timezone")
    given["notify"] = request.form.get("notify", "").replace(",", " ").replace(";", " ").split()
    with refusals() as faults:
        triggers = checked(TriggersSchema, given)
        studies.set_triggers(team(), study_id, triggers, next_time(triggers, service().store.clock()))
        changed("set triggers", study=study_id, triggers=triggers)
        return go("settings.page", study_id=study_id, done="saved")
    return page(study_id, trigger_faults=faults, triggers=given), 422


@blueprint.post("/studies/<study_id>/targets")
@counted
def change_targets(study_id: str) -> ResponseReturnValue:
    """Targets are part of a study, so a change makes a new revision."""
    stored = studies.revision_of(team(), study_id, base := number_in("revision"))
    targets = list(stored["data"].get("targets") or [])
    with refusals() as faults:
        if team().record("study", study_id)["revision"] != base:
            raise Outdated("the study has been revised since this page was shown; look at its targets and try again")
        if "remove" in request.form:
            targets = [target for at, target in enumerate(targets) if at != number_in("remove")]
        else:
            model, _, figure = request.form.get("figure", "").partition("\t")
            side = "at_least" if request.form.get("side") == "at_least" else "at_most"
            targets.append({"model": model, "figure": figure, side: request.form.get("limit", "").strip()})
        document = revised(stored, {"targets": targets})
        run = service().submit(team(), document, None, caller().user, study_id, base)
        changed("revise a study", study=study_id, run=run["id"])
        return go("results.run", run_id=run["id"])
    return page(study_id, target_faults=faults), 422


def revised(stored: Data, changes: Data) -> Document:
    """A stored revision with some fields changed. It keeps its analyses, and what was said when its file was read."""
    document = Document(stored["data"] | changes, {("targets",): "The target"})
    study = service().check(team(), document, None).study
    if [[one.model, one.method, dict(one.options)] for one in study.analyses] != stored["analyses"]:
        document.data["analyses"] = [
            dict(zip(("model", "method", "options"), one, strict=True)) for one in stored["analyses"]
        ]
    warnings = [warning for warning in stored["warnings"] if warning not in study.warnings]
    return replace(document, warnings=warnings, report=[Reading(**line) for line in stored["report"]])


@blueprint.post("/studies/<study_id>/delete")
@needs("admin")
def delete(study_id: str) -> ResponseReturnValue:
    api.delete_study(study_id)
    return go("home.studies", done="deleted")
