"""Component libraries: their entries, versions and changes. Every change can be previewed first."""

from contextlib import suppress
from typing import Any

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from tieset_schemas.document import Document
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.faults import InvalidInput
from tieset_schemas.formats.sheets import layout
from tieset_schemas.loading import read_components
from tieset_schemas.results.comparison import as_table, key_of
from tieset_schemas.results.input_changes import described
from tieset_schemas.study.fields import Quantity
from tieset_schemas.study.laws import distribution_titles
from tieset_server.api.common import check_name
from tieset_server.api.libraries import save_edit
from tieset_server.context import caller, needs, rate_limited, sent_files, service, team
from tieset_server.views import download, draft_view, preview_view
from tieset_server.web.forms import merging, units
from tieset_server.web.forms.submitted import go, number_in, refusals, typed
from tieset_server.web.libraries import entry_form
from tieset_server.web.libraries.entry_form import flat, form_fields, labels
from tieset_server.web.session import page_blueprint
from tieset_server.web.tables import SIZES, paged
from tieset_server.web.upload import reading
from tieset_service import library_changes as edits
from tieset_service.errors import Conflict, NotFound, Outdated
from tieset_service.library_changes import Edit
from tieset_service.records import Data
from tieset_service.records.drafts import Draft
from tieset_service.records.libraries import Entries, Entry

VERSIONS_ON_A_PAGE = 15
blueprint = page_blueprint("library")


@blueprint.get("/libraries")
def listed(**more: object) -> str:
    return render_template("libraries/libraries.html", libraries=team().libraries.listed(), **more)


@blueprint.get("/libraries/<name>")
def page(name: str) -> str:
    version = team().libraries.version(name, number_in("version") or None)
    entries = {entry: flat(data) for entry, data in team().libraries.entries(name, version.version).items()}
    used = {field for data in entries.values() for field in data}
    known = form_fields()
    fields = [field for field in known if field in used] + sorted(used - known.keys())
    measures = {field: Quantity(one.kind).read for field, one in known.items() if one.kind in layout.QUANTITIES}
    table = as_table(
        [{"entry": entry} | {field: data.get(field) for field in fields} for entry, data in entries.items()]
    )
    for column in table["columns"]:
        column["title"] = known[column["name"]].heading if column["name"] in known else column["title"]
    latest = team().libraries.latest(name)
    links = {"entry": lambda _, row: url_for("library.entry", name=name, entry=row["entry"])}
    return render_template(
        "libraries/library.html",
        version=version,
        latest=latest,
        entries=paged("entries", table, SIZES[1], links if version.version == latest else None, measures),
        versions=team().libraries.versions(name, number_in("after") or None, VERSIONS_ON_A_PAGE),
        file=team().libraries.watched_file(name),
        merged=_merged_with(name, latest),
    )


def _merged_with(name: str, latest: int) -> list[Data]:
    """Return the changes by others that a save has just kept, which its redirect names."""
    if not (since := number_in("since")):
        return []
    return merging.library_notes(name, since, min(number_in("until"), latest), labels(), request.args.get("merged"))


@blueprint.get("/libraries/<name>/entries.xlsx")
def workbook(name: str) -> ResponseReturnValue:
    entries = team().libraries.entries(name, number_in("version") or None)
    return download(study_workbook({"components": dict(entries)}), name, "xlsx")


@blueprint.get("/libraries/<name>/compare")
def compare(name: str) -> str:
    after = number_in("to") or team().libraries.version(name).version
    before = number_in("from") or max(after - 1, 1)
    differences = [vars(change) for change in team().libraries.differences(name, before, after)]
    table = paged("differences", as_table(_worded(differences)), SIZES[1])
    versions = [team().libraries.version(name, number) for number in (before, after)]
    return render_template(
        "libraries/library_compare.html", versions=versions, latest=team().libraries.latest(name), table=table
    )


def _worded(differences: list[Data]) -> list[Data]:
    """Return the differences in words. Of a changed entry, only the fields that differ are given."""
    rows = []
    for row in differences:
        old, new = flat(row["before"] or {}), flat(row["after"] or {})
        was, now = ({key: side[key] for key in side if old.get(key) != new.get(key)} for side in (old, new))
        rows.append(row | {"before": described(was), "after": described(now)})
    return rows


def _preview(name: str, edit: Edit) -> Data:
    check_name(name)
    preview = preview_view(team().libraries.preview(name, edit))
    old = team().libraries.entries(name, preview["base_version"]) if preview["base_version"] else {}
    new, kinds = edit(old), ("changed", "removed", "added")
    rows = [
        {"entry": one, "change": kind, "before": old.get(one), "after": new.get(one)}
        for kind in kinds
        for one in preview[kind]
    ]
    studies = [*map(_with_headline, preview["studies"])]
    question = _large_moves(old, new)
    return preview | {"rows": _worded(rows[: SIZES[1]]), "count": len(rows), "studies": studies, "question": question}


def _large_moves(old: Entries, new: Entries) -> Data | None:
    changed = (name for name in new if name in old and old[name] != new[name])
    titles = labels()
    return units.question([move for name in changed for move in units.large_moves(name, old[name], new[name], titles)])


def _is_confirmed(question: Data | None) -> bool:
    return question is None or request.form.get("confirmed") == question["key"]


def _with_headline(study: Data) -> Data:
    """Return a previewed study, with the figure that the home page would show put first."""
    main = study["headline"]
    figures = sorted(study["figures"], key=lambda row: not main or key_of(row) != key_of(main))
    return study | {"figures": figures[: SIZES[1]]}


@blueprint.get("/libraries/<name>/entry")
def entry(name: str) -> str:
    """Return the form of one entry or, with no ``entry`` in the address, the form for a new one."""
    version, known = team().libraries.version(name).version, request.args.get("entry")
    return _entry_page(name, version, flat(team().libraries.entry(name, known, version).data) if known else {})


def _entry_page(name: str, version: int, values: Data, **more: Any) -> str:
    """Return an entry's form. ``version`` is the one that the values are an edit of."""
    known = request.args.get("entry", "")
    found = Entry(known, {}, [])
    if known in team().libraries.entries(name):
        found = team().libraries.entry(name, known)
    return render_template(
        "libraries/entry.html",
        library=name,
        version=version,
        latest=team().libraries.latest(name),
        entry=found,
        fields=form_fields(),
        bounds=entry_form.BOUNDS,
        life_titles=distribution_titles(),
        values=values,
        boxes=entry_form.boxes(values, flat(found.data)),
        kept={field: value for field, value in flat(found.data).items() if field not in form_fields()},
        file=team().libraries.watched_file(name),
        **more,
    )


@blueprint.post("/libraries/<name>/entry")
@rate_limited
def change_entry(name: str) -> ResponseReturnValue:
    """Save or preview the fields that the form changed, on top of whatever others have changed meanwhile."""
    known, base, latest = request.args.get("entry", ""), number_in("version"), team().libraries.latest(name)
    before, now = (team().libraries.entries(name, number).get(known) for number in (base, latest))
    if known and before is None:
        raise NotFound("there is no such entry")
    since = min(number_in("since", base), base)
    notes = merging.library_notes(name, since, latest, labels(), known or request.form.get("name", "").strip())
    if "remove" in request.form:
        return _remove_entry(name, latest, before, now, notes)
    values = entry_form.filled_in(request.form, typed(*form_fields()), flat(before or {}))
    if known and now is None and "restore" not in request.form:
        return _entry_page(name, base, values, notes=notes, is_gone=True), 422
    result = entry_form.merged(request.form, values, flat(before or {}), flat(now or before or {}))
    state: Data = {"notes": notes, "since": since, "clashes": result.clashes, "is_gone": known and now is None}
    with refusals() as faults:
        if not result.clashes:
            edit = _entry_edit(name, latest, result.values, now or before or {})
            entries = team().libraries.entries(name, latest)
            state["question"] = _large_moves(entries, edit(entries))
            if "preview" in request.form:
                state["preview"] = _preview(name, edit)
            elif _is_confirmed(state["question"]):
                kept = {"merged": known, "since": base, "until": latest} if now and now != before else {}
                return _saved(name, edit, None, **kept)
    page = _entry_page(name, base if state["is_gone"] else latest, result.values, faults=faults, **state)
    return page, 200 if "preview" in state else 422


def _remove_entry(name: str, latest: int, before: Data | None, now: Data | None, notes: list[Data]) -> Any:
    """Remove an entry only as it was shown."""
    if now is None:
        return go("library.page", name=name, done="unchanged")
    with refusals() as faults:
        if merging.same(before, now):
            return _saved(name, edits.removing(request.args["entry"]), latest)
    return _entry_page(name, latest, flat(now), faults=faults, notes=notes), 422


def _entry_edit(library: str, version: int, values: Data, old: Data) -> Edit:
    """Return an edit that sets one entry, and refuses if that entry is no longer as it is in ``version``."""
    entries, known = team().libraries.entries(library, version), request.args.get("entry")
    name = known or request.form.get("name", "").strip()
    if not known and name in entries:
        raise Conflict("there is already an entry of that name")
    setting = edits.merging(entry_form.document_of(name, values, old))

    def edit(present: Entries) -> Entries:
        if present.get(name) != entries.get(name):
            raise Outdated("someone changed the entry at this very moment; save again to see how")
        return setting(present)

    return edit


def _saved(name: str, edit: Edit, base: int | None, **merged: object) -> ResponseReturnValue:
    affected = save_edit(name, edit, request.form.get("comment", "").strip()[:1000], base).affected_studies
    done = "unchanged" if affected is None else "rerun" if affected else "saved"
    return go("library.page", name=name, done=done, **merged)


@blueprint.post("/libraries")
@rate_limited
def upload() -> ResponseReturnValue:
    name = request.form.get("name", "").strip()
    with refusals() as faults:
        check_name(name)
        since = team().libraries.latest(name)
        since = min(number_in("version", since), since)
        draft = team().drafts.add(caller().user, "library", sent_files()[:1])
        return _reviewed(draft.with_form(mapping={}, library=name, merge=False, since=since))
    return listed(faults=faults), 422


def _edit_of(draft: Draft, document: Document, latest: int) -> tuple[Edit, list[Data]]:
    """Return the file's changes to the version that its owner saw, made on top of the ``latest``.

    Also return the fields that both the file and someone else changed.
    """
    edit, since = (edits.merging if draft.form["merge"] else edits.replacing)(document), draft.form.get("since", latest)
    if since == latest:
        return edit, []
    base, theirs = (dict(team().libraries.entries(draft.form["library"], at)) if at else {} for at in (since, latest))
    mine = dict(edit(base))
    entries, paths = merging.merge(base, mine, theirs, draft.form.get("winner") or merging.MINE)
    clashes = [
        {
            "label": f"{merging.label_of(path[1:], labels())} of {path[0]}" if path[1:] else path[0],
            "mine": merging.in_words(merging.value_at(mine, path)),
            "theirs": merging.in_words(merging.value_at(theirs, path)),
        }
        for path in paths
    ]
    return edits.replacing(Document({"components": entries})), clashes


def _document_of(draft: Draft) -> Document:
    return read_components(team().drafts.files_of(draft)[0], draft.form["mapping"] or None, service().settings.limits)


def _reviewed(draft: Draft) -> ResponseReturnValue:
    name, document, preview, clashes = draft.form["library"], Document({}), None, list[Data]()
    latest = team().libraries.latest(name)
    if latest != draft.form.get("latest"):
        draft.form["winner"] = None  # It was chosen before the latest changes were seen.
    with refusals() as faults:
        document = _document_of(draft)
        edit, clashes = _edit_of(draft, document, latest)
        preview = _preview(name, edit)
    file, limits = team().drafts.files_of(draft)[0], service().settings.limits
    found = reading.reviewed(file, draft.form["mapping"], document.report, faults, layout.COMPONENTS, limits)
    reading.add_units(found, document.report, reading.time_unit_of(document))
    notes = merging.library_notes(name, draft.form.get("since", latest), latest, labels())
    draft = draft.with_form(latest=latest, notes=notes, clashes=clashes)
    team().drafts.save(draft.with_form(review=found, preview=preview, warnings=document.warnings))
    return go("library.review", draft_id=draft.id)


@blueprint.get("/library-uploads/<draft_id>")
@needs("analyst")
def review(draft_id: str) -> str:
    draft = team().drafts.get(draft_id, caller().user, "library")
    return render_template(
        "libraries/library_review.html", draft=draft_view(draft), latest=team().libraries.latest(draft.form["library"])
    )


@blueprint.post("/library-uploads/<draft_id>")
@rate_limited
def correct_or_save(draft_id: str) -> ResponseReturnValue:
    """Save what was previewed. If anything has changed since, show a new preview first."""
    before = team().drafts.get(draft_id, caller().user, "library")
    mapping = reading.corrected(before.form["mapping"], before.form["review"], request.form)
    draft = before.with_form(mapping=mapping, merge="merge" in request.form)
    if before.form.get("clashes"):
        draft.form["winner"] = request.form.get("winner")
    preview, latest = before.form["preview"], team().libraries.latest(draft.form["library"])
    seen = (preview["base_version"], before.form.get("latest"), number_in("latest", latest)) if preview else ()
    as_previewed = draft == before and set(seen) == {latest}
    is_decided = draft.form.get("winner") or not draft.form.get("clashes")
    if "save" in request.form and as_previewed and is_decided and _is_confirmed(preview.get("question")):
        with suppress(InvalidInput, Outdated):  # The new preview shows the cause.
            return _saved(draft.form["library"], _edit_of(draft, _document_of(draft), latest)[0], latest)
    held = "save" in request.form and ("unanswered" if as_previewed else "changed")
    answers = {"comment": request.form.get("comment", ""), "confirmed": request.form.get("confirmed")}
    return _reviewed(draft.with_form(**answers, held=held))
