"""From an uploaded file, through its review, to a run."""

import json
from contextlib import suppress
from dataclasses import replace

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset import Analysis
from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import Fault, InvalidInput
from tieset_schemas.formats.sheets import layout
from tieset_schemas.loading import File, read_components, read_study
from tieset_schemas.quantities import DURATION
from tieset_server.context import caller, changed, counted, needs, sent_files, service, team
from tieset_server.examples import EXAMPLES
from tieset_server.web.forms import merging, units
from tieset_server.web.forms.submitted import go, number_in, refusals
from tieset_server.web.session import page_blueprint
from tieset_server.web.studies.settings import revised
from tieset_server.web.upload import choices, drafts, reading
from tieset_service.store import access, studies
from tieset_service.store.database import Data, Outdated

_EDITED = {"name": "Name", "mission_time": "Mission time", "rows": "Methods"}
blueprint = page_blueprint("submit")


@blueprint.get("/submit")
@needs("analyst")
def form() -> str:
    study = team().record("study", request.args["study"]) if request.args.get("study") else None
    return render_template("upload/submit.html", study=study, examples=EXAMPLES, limit=service().settings.upload_mb)


@blueprint.post("/submit")
@counted
def upload() -> ResponseReturnValue:
    study = team().record("study", request.form["study"]) if request.form.get("study") else {}
    if study:  # The file revises the study as it was when the form was opened.
        study["revision"] = min(number_in("revision") or study["revision"], study["revision"])
    sheet = sent_files("components")[:1]
    return _begun([*sent_files(), *sheet], study, with_sheet=bool(sheet))


@blueprint.post("/studies/<study_id>/revise")
@counted
def revise(study_id: str) -> ResponseReturnValue:
    """Other methods, options or mission time, with no file."""
    study = team().record("study", study_id)
    return _begun([], study, with_sheet=False)


def _begun(files: list[File], study: Data, with_sheet: bool) -> ResponseReturnValue:
    of_study = {"study_id": study.get("id"), "study": study.get("name"), "base": study.get("revision")}
    return _reviewed(drafts.add(files, kind="study", with_sheet=with_sheet, edits={}, **of_study))


def _document(draft: Data) -> Document:
    """``edits`` holds what the form changed of the study's name, mission time and analyses."""
    edits, limits = draft["edits"], service().settings.limits
    if draft["files"]:
        files = drafts.files_of(draft)
        sheet = files.pop() if draft["with_sheet"] else None
        document = read_study(files, sheet, draft["mapping"] or None, None, limits)
    else:
        document = revised(studies.revision_of(team(), draft["study_id"], draft["base"]), {})
    if isinstance(document.data, dict):
        for key, label in (("name", "Name"), ("mission_time", "Mission time")):
            if key in edits:
                document.data[key], document.places[key,] = edits[key] or None, label
        if "rows" in edits:
            choices.with_analyses(document, edits["rows"])
    return document


def _reviewed(draft: Data, **notes: int) -> ResponseReturnValue:
    document = Document({})
    draft |= {"warnings": [], "counts": None, "offer": draft.get("offer") if "rows" in draft["edits"] else None}
    with refusals() as faults:
        document = _document(draft)
        study = service().check(team(), document, None).study
        draft |= {"warnings": study.warnings, "offer": choices.offered(study, service().registry)}
        draft["counts"] = {"components": len(study.components), "models": len(study.models), "unit": study.time_unit}
        if "rows" in draft["edits"]:
            draft["edits"]["rows"] = draft["offer"]["rows"]
    if faults and not draft["files"] and not draft["offer"]:
        draft["offer"] = _offer_despite_refusal(document, draft)
    given = document.data if isinstance(document.data, dict) else {}
    draft["fields"] = {key: _shown(given.get(key)) for key in ("name", "mission_time")} if given else {}
    draft["warnings"] = draft["warnings"] or document.warnings
    time_unit = reading.time_unit_of(document)
    if given:
        draft["fields"]["mission_time"] = units.joined(draft["fields"]["mission_time"], time_unit)
        if "mission_time" not in draft["edits"]:
            draft["first_mission_time"] = draft["fields"]["mission_time"]
        first = units.box(draft.get("first_mission_time", ""), DURATION, time_unit)
        draft["mission_box"] = units.box(draft["fields"]["mission_time"], DURATION, first[1])
    review = _reading(draft, document.report, faults)
    reading.add_units(review, document.report, time_unit)
    drafts.save(draft | {"review": review, "question": _large_move(draft)})
    return go("submit.review", draft_id=draft["id"], **notes)


def _large_move(draft: Data) -> Data | None:
    """Return the question to ask if the form moves the mission time over 100-fold."""
    was, now = draft.get("first_mission_time"), draft["edits"].get("mission_time")
    before, after = units.size_of(was), units.size_of(now)
    if before and after and before[0] == after[0] and before[1] >= 0 and units.is_large_move(before[1], after[1]):
        return units.question([units.move_in_words("Mission time", was, now, before[1], after[1])])
    return None


def _offer_despite_refusal(document: Document, draft: Data) -> Data | None:
    """The form of methods for a stored study whose own are now refused, so that others can be chosen."""
    if not document.data:
        return None
    try:
        study = service().without_analyses(team(), document)
    except InvalidInput:
        return None
    stored = studies.revision_of(team(), draft["study_id"], draft["base"])["analyses"]
    return choices.offered(replace(study, analyses=tuple(Analysis(*one) for one in stored)), service().registry)


def _reading(draft: Data, report: list[Reading], faults: list[Fault]) -> Data:
    files, limits = drafts.files_of(draft), service().settings.limits
    if not draft["with_sheet"]:
        return reading.reviewed(files[0] if files else None, draft["mapping"], report, faults, layout.FMEA, limits)
    own: list[Reading] = []
    with suppress(InvalidInput):
        own = read_components(files[-1], draft["mapping"] or None, limits).report
    others = [line._replace(place=f"{files[0].name}: {line.place}") for line in report if line not in own]
    review = reading.reviewed(files[-1], draft["mapping"], own + others, faults, layout.COMPONENTS, limits)
    # A place does not name its file, so a cell of a sheet that both files have cannot be shown.
    shared = tuple(f"{grid.label}!" for grid in reading.grids_of(files[0], {}, limits))
    review["faults"] = [one | {"excerpt": None} if one["place"].startswith(shared) else one for one in review["faults"]]
    return review


def _shown(value: object) -> str:
    return " ".join(str(value).split()) if isinstance(value, str | int | float) else ""


@blueprint.get("/submit/<draft_id>")
@needs("analyst")
def review(draft_id: str) -> str:
    methods = {method.name: method for method in service().registry.methods()}
    return render_template("upload/review.html", draft=drafts.get(draft_id, "study"), methods=methods)


@blueprint.post("/submit/<draft_id>")
@counted
def correct_or_run(draft_id: str) -> ResponseReturnValue:
    draft = drafts.get(draft_id, "study")
    draft["mapping"] = reading.corrected(draft["mapping"], draft["review"], request.form)
    _take_fields(draft)
    if (
        draft["offer"]
        and (rows := choices.as_filled_in(draft["offer"]["rows"], request.form)) != draft["offer"]["rows"]
    ):
        draft["offer"]["rows"] = draft["edits"]["rows"] = rows
        if not any(row["chosen"] for row in rows):
            del draft["edits"]["rows"]
            return _reviewed(draft, none_chosen=1)
    _take_answers(draft)
    question = _large_move(draft)
    is_open = draft.get("clashes") or (question and question["key"] != draft["confirmed"])
    if "run" not in request.form or is_open:
        return _reviewed(draft, **({"held": 1} if "run" in request.form else {}))
    try:
        return _run(draft)
    except InvalidInput:
        return _reviewed(draft)
    except Outdated:
        return _reviewed(_on_latest_revision(draft))


def _take_fields(draft: Data) -> None:
    """Note the name and mission time, if they were changed. A bare time takes the unit beside its field."""
    for key, before in draft["fields"].items():
        text, unchanged = request.form.get(key, before).strip(), [before]
        if key == "mission_time" and (box := draft.get("mission_box")):
            text = units.joined(text, request.form.get("unit:mission_time", box[1]))
            unchanged.append(units.joined(*box))
        if text not in unchanged:
            draft["edits"][key] = text


def _take_answers(draft: Data) -> None:
    """Settle each question that the form answers. To keep theirs is to drop one's own edit."""
    answers = {clash["key"]: request.form.get(f"keep:{clash['key']}") for clash in draft.get("clashes", ())}
    for key, answer in answers.items():
        if answer == merging.THEIRS:
            draft["edits"].pop(key, None)
    draft["clashes"] = [clash for clash in draft.get("clashes", ()) if not answers[clash["key"]]]
    draft["confirmed"] = request.form.get("confirmed")


def _on_latest_revision(draft: Data) -> Data:
    """Move a draft onto the study's latest revision, with a question about each thing that it would undo."""
    study, base = draft["study_id"], draft["base"]
    latest = team().record("study", study)["revision"]
    old, new = (merging.revision_content(study, number) for number in (base, latest))
    for content in (old, new):
        content["rows"] = content["analyses"]
        if content.get("mission_time") is not None:
            content["mission_time"] = units.joined(
                str(content["mission_time"]), reading.time_unit_of(Document(content))
            )
    mine = dict(draft["edits"])
    if "rows" in mine:
        mine["rows"] = [f"{row['method']} on {row['model']}" for row in mine["rows"] if row["chosen"]]
    clashes = [
        {"key": key, "label": label, "mine": merging.in_words(mine[key]), "theirs": merging.in_words(new.get(key))}
        for key, label in _EDITED.items()
        if key in mine and not merging.same(old.get(key), new.get(key))
    ]
    if draft["files"]:
        clashes = [{"key": "file"}]
    notes = [*draft.get("notes", ()), *merging.revision_notes(study, base, latest)]
    return draft | {"base": latest, "notes": notes, "clashes": clashes}


def _run(draft: Data) -> ResponseReturnValue:
    """A second click on the button leads to the same run."""
    key = access.digest_of(json.dumps([draft["id"], draft["mapping"], draft["edits"]]))
    run = service().submit(
        team(), _document(draft), None, caller().user, draft["study_id"], draft["base"], studies.Once(key, key)
    )
    changed("revise a study" if draft["study_id"] else "submit a study", study=run["study_id"], run=run["id"])
    return go("results.run", run_id=run["id"])
