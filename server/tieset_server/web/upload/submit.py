"""From an uploaded file, through its review, to a run."""

import json
from contextlib import suppress
from dataclasses import replace

from flask import render_template, request
from flask.typing import ResponseReturnValue

from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import Fault, InvalidInput
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.kept_grids import keeping_grids
from tieset_schemas.loading import File, read_components, read_study
from tieset_schemas.quantities import DURATION
from tieset_server.context import audit, caller, needs, rate_limited, sent_files, service, team
from tieset_server.examples import EXAMPLES
from tieset_server.views import draft_view
from tieset_server.web.forms import merging, units
from tieset_server.web.forms.submitted import go, number_in, refusals
from tieset_server.web.session import page_blueprint
from tieset_server.web.upload import choices, reading
from tieset_service.access import digest_of
from tieset_service.errors import Outdated
from tieset_service.records import Data
from tieset_service.records.drafts import Draft
from tieset_service.records.studies import IdempotencyKey, Revision, StoredStudy
from tieset_service.studies import submission_from

_EDITED = {"name": "Name", "mission_time": "Mission time", "rows": "Methods"}
blueprint = page_blueprint("submit")


@blueprint.get("/submit")
@needs("analyst")
def form() -> str:
    study = team().studies.get(request.args["study"]) if request.args.get("study") else None
    return render_template("upload/submit.html", study=study, examples=EXAMPLES, limit=service().settings.upload_mb)


@blueprint.post("/submit")
@rate_limited
def upload() -> ResponseReturnValue:
    study = team().studies.get(request.form["study"]) if request.form.get("study") else None
    if study:  # The file revises the study as it was when the form was opened.
        study = replace(study, revision=min(number_in("revision") or study.revision, study.revision))
    sheet = sent_files("components")[:1]
    return _begin_review([*sent_files(), *sheet], study, with_sheet=bool(sheet))


@blueprint.post("/studies/<study_id>/revise")
@rate_limited
def revise(study_id: str) -> ResponseReturnValue:
    """Start a revision with no file, to choose other methods, options or another mission time."""
    return _begin_review([], team().studies.get(study_id), with_sheet=False)


def _begin_review(files: list[File], study: StoredStudy | None, with_sheet: bool) -> ResponseReturnValue:
    draft = team().drafts.add(caller().user, "study", files).with_form(mapping={}, with_sheet=with_sheet, edits={})
    if study is None:
        return _reviewed(draft.with_form(study_id=None, study=None, base=None))
    return _reviewed(draft.with_form(study_id=study.id, study=study.name, base=study.revision))


def _document(draft: Draft) -> Document:
    """Return a draft's document, with what the form changed of the study's name, mission time and analyses."""
    edits, limits = draft.form["edits"], service().settings.limits
    if draft.file_names:
        files = team().drafts.files_of(draft)
        sheet = files.pop() if draft.form["with_sheet"] else None
        document = read_study(files, sheet, draft.form["mapping"] or None, None, limits)
    else:
        document = team().studies.document_to_edit(_base_revision(draft))
    if isinstance(document.data, dict):
        for key, label in (("name", "Name"), ("mission_time", "Mission time")):
            if key in edits:
                document.data[key], document.places[key,] = edits[key] or None, label
        if "rows" in edits:
            choices.with_analyses(document, edits["rows"])
    return document


@keeping_grids()
def _reviewed(draft: Draft, **notes: int) -> ResponseReturnValue:
    """Check a draft, store it with what was found, and go to its review."""
    form, document, submission = draft.form, Document({}), None
    form |= {"warnings": [], "counts": None, "offer": form.get("offer") if "rows" in form["edits"] else None}
    with refusals() as faults:
        document = _document(draft)
        loaded = team().studies.check(document)
        study, submission = loaded.study, submission_from(loaded)
        form |= {"warnings": study.warnings, "offer": choices.offered(study, service().registry)}
        form["counts"] = {"components": len(study.components), "models": len(study.models), "unit": study.time_unit}
        if "rows" in form["edits"]:
            form["edits"]["rows"] = form["offer"]["rows"]
    if faults and not draft.file_names and not form["offer"]:
        form["offer"] = _offer_despite_refusal(document, draft)
    given = document.data if isinstance(document.data, dict) else {}
    form["fields"] = {key: _shown(given.get(key)) for key in ("name", "mission_time")} if given else {}
    form["warnings"] = form["warnings"] or document.warnings
    time_unit = reading.time_unit_of(document)
    if given:
        form["fields"]["mission_time"] = units.joined(form["fields"]["mission_time"], time_unit)
        if "mission_time" not in form["edits"]:
            form["first_mission_time"] = form["fields"]["mission_time"]
        first = units.box(form.get("first_mission_time", ""), DURATION, time_unit)
        form["mission_box"] = units.box(form["fields"]["mission_time"], DURATION, first[1])
    review = _reading(draft, document.report, faults)
    reading.add_units(review, document.report, time_unit)
    team().drafts.save(draft.with_form(review=review, question=_large_move(draft)), submission, _source_of(draft))
    return go("submit.review", draft_id=draft.id, **notes)


def _large_move(draft: Draft) -> Data | None:
    """Return the question to ask if the form moves the mission time over 100-fold."""
    was, now = draft.form.get("first_mission_time"), draft.form["edits"].get("mission_time")
    before, after = units.size_of(was), units.size_of(now)
    if before and after and before[0] == after[0] and before[1] >= 0 and units.is_large_move(before[1], after[1]):
        return units.question([units.move_in_words("Mission time", was, now, before[1], after[1])])
    return None


def _offer_despite_refusal(document: Document, draft: Draft) -> Data | None:
    """Return the form of methods for a stored study whose own are now refused, so that others can be chosen."""
    if not document.data:
        return None
    try:
        study = team().studies.check_without_methods(document, _base_revision(draft))
    except InvalidInput:
        return None
    return choices.offered(study, service().registry)


def _base_revision(draft: Draft) -> Revision:
    return team().studies.revision(draft.form["study_id"], draft.form["base"])


def _reading(draft: Draft, report: list[Reading], faults: list[Fault]) -> Data:
    files, limits = team().drafts.files_of(draft), service().settings.limits
    if not draft.form["with_sheet"]:
        return reading.reviewed(files[0] if files else None, draft.form["mapping"], report, faults, layout.FMEA, limits)
    own: list[Reading] = []
    with suppress(InvalidInput):
        own = read_components(files[-1], draft.form["mapping"] or None, limits).report
    others = [line._replace(place=f"{files[0].name}: {line.place}") for line in report if line not in own]
    review = reading.reviewed(files[-1], draft.form["mapping"], own + others, faults, layout.COMPONENTS, limits)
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
    draft = team().drafts.get(draft_id, caller().user, "study")
    return render_template("upload/review.html", draft=draft_view(draft), methods=methods)


@blueprint.post("/submit/<draft_id>")
@rate_limited
def correct_or_run(draft_id: str) -> ResponseReturnValue:
    draft = team().drafts.get(draft_id, caller().user, "study")
    draft.form["mapping"] = reading.corrected(draft.form["mapping"], draft.form["review"], request.form)
    _take_fields(draft)
    offer = draft.form["offer"]
    if offer and (rows := choices.as_filled_in(offer["rows"], request.form)) != offer["rows"]:
        offer["rows"] = draft.form["edits"]["rows"] = rows
        if not any(row["chosen"] for row in rows):
            del draft.form["edits"]["rows"]
            return _reviewed(draft, none_chosen=1)
    _take_answers(draft)
    question = _large_move(draft)
    is_open = draft.form.get("clashes") or (question and question["key"] != draft.form["confirmed"])
    if "run" not in request.form or is_open:
        return _reviewed(draft, **({"held": 1} if "run" in request.form else {}))
    try:
        return _run(draft)
    except InvalidInput:
        return _reviewed(draft)
    except Outdated:
        return _reviewed(_on_latest_revision(draft))


def _take_fields(draft: Draft) -> None:
    """Note the name and mission time, if they were changed. A bare time takes the unit beside its field."""
    for key, before in draft.form["fields"].items():
        text, unchanged = request.form.get(key, before).strip(), [before]
        if key == "mission_time" and (box := draft.form.get("mission_box")):
            text = units.joined(text, request.form.get("unit:mission_time", box[1]))
            unchanged.append(units.joined(*box))
        if text not in unchanged:
            draft.form["edits"][key] = text


def _take_answers(draft: Draft) -> None:
    """Settle each question that the form answers. To keep theirs is to drop one's own edit."""
    answers = {clash["key"]: request.form.get(f"keep:{clash['key']}") for clash in draft.form.get("clashes", ())}
    for key, answer in answers.items():
        if answer == merging.THEIRS:
            draft.form["edits"].pop(key, None)
    draft.form["clashes"] = [clash for clash in draft.form.get("clashes", ()) if not answers[clash["key"]]]
    draft.form["confirmed"] = request.form.get("confirmed")


def _on_latest_revision(draft: Draft) -> Draft:
    """Move a draft onto the study's latest revision, with a question about each thing that it would undo."""
    study, base = draft.form["study_id"], draft.form["base"]
    latest = team().studies.get(study).revision
    old, new = (merging.revision_content(study, number) for number in (base, latest))
    for content in (old, new):
        content["rows"] = content["analyses"]
        if content.get("mission_time") is not None:
            content["mission_time"] = units.joined(
                str(content["mission_time"]), reading.time_unit_of(Document(content))
            )
    mine = dict(draft.form["edits"])
    if "rows" in mine:
        mine["rows"] = [f"{row['method']} on {row['model']}" for row in mine["rows"] if row["chosen"]]
    clashes = [
        {"key": key, "label": label, "mine": merging.in_words(mine[key]), "theirs": merging.in_words(new.get(key))}
        for key, label in _EDITED.items()
        if key in mine and not merging.same(old.get(key), new.get(key))
    ]
    if draft.file_names:
        clashes = [{"key": "file"}]
    notes = [*draft.form.get("notes", ()), *merging.revision_notes(study, base, latest)]
    return draft.with_form(base=latest, notes=notes, clashes=clashes)


def _source_of(draft: Draft) -> str:
    """Return a hash of all that a draft's document is made from."""
    form = draft.form
    return digest_of(json.dumps([draft.id, form["base"], form["mapping"], form["edits"]], sort_keys=True))


def _run(draft: Draft) -> ResponseReturnValue:
    """Submit a draft. What the review checked is used as it is, unless the form or a library has changed since."""
    studies, by, study_id, base = team().studies, caller().user, draft.form["study_id"], draft.form["base"]
    source = _source_of(draft)
    key = IdempotencyKey(source, source)  # A second click on the button leads to the same run.
    reviewed = team().drafts.submission_of(draft, source)
    run = studies.submit_checked(reviewed, by, study_id, base, key) if reviewed else None
    if run is None:
        run = studies.submit(_document(draft), None, by, study_id, base, key)
    audit("revise a study" if study_id else "submit a study", study=run.study_id, run=run.id)
    return go("results.run", run_id=run.id)
