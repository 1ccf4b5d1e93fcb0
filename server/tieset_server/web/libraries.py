"""Component libraries: their entries, versions and changes. Every change can be previewed first."""

import json
from typing import Any

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from tieset_schemas.comparison import as_table
from tieset_schemas.document import Document
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.faults import InvalidInput, Path
from tieset_schemas.input_changes import described
from tieset_schemas.loading import read_components
from tieset_schemas.sheets import layout
from tieset_schemas.study.fields import Quantity
from tieset_server import library_edits as edits
from tieset_server.context import counted, needs, sent_files, service, team
from tieset_server.views import download
from tieset_server.web import drafts, reading
from tieset_server.web.forms import as_typed, go, number_in, refusals, typed
from tieset_server.web.session import page_blueprint
from tieset_server.web.stored import Shown, units_of
from tieset_server.web.tables import SIZES, paged
from tieset_workers import watching
from tieset_workers.library_changes import Edit
from tieset_workers.store import libraries
from tieset_workers.store.database import Conflict, Data, NotFound

VERSIONS_ON_A_PAGE = 15
_NOT_IN_AN_ENTRY = ("id", "library", "entry", "formula")
FIELDS = {column.field: column for column in layout.COMPONENTS.columns if column.field not in _NOT_IN_AN_ENTRY}
_MEASURES = {name: Quantity(one.kind).read for name, one in FIELDS.items() if one.kind in layout.QUANTITIES}
blueprint = page_blueprint("library")


@blueprint.get("/libraries")
def listed(**more: object) -> str:
    latest = [libraries.version(team(), name) for name in libraries.names(team())]
    return render_template("libraries.html", libraries=latest, **more)


@blueprint.get("/libraries/<name>")
def page(name: str) -> str:
    version = libraries.version(team(), name, number_in("version") or None)
    entries = {entry: _flat(data) for entry, data in libraries.entries(team(), name, version["version"]).items()}
    used = {field for data in entries.values() for field in data}
    fields = [field for field in FIELDS if field in used] + sorted(used - FIELDS.keys())
    table = as_table(
        [{"entry": entry} | {field: data.get(field) for field in fields} for entry, data in entries.items()]
    )
    for column in table["columns"]:
        column["title"] = FIELDS[column["name"]].heading if column["name"] in FIELDS else column["title"]
    latest = libraries.latest(team(), name)
    links = {"entry": lambda _, row: url_for("library.entry", name=name, entry=row["entry"])}
    return render_template(
        "library.html",
        version=version,
        latest=latest,
        entries=paged("entries", table, SIZES[1], links if version["version"] == latest else None, _MEASURES),
        versions=libraries.versions(team(), name, number_in("after") or None, VERSIONS_ON_A_PAGE),
        file=watching.binding(team(), name),
    )


def _flat(data: Data) -> Data:
    """With the fields of the Components sheet."""
    flat = {key: value for key, value in data.items() if not isinstance(value, dict)}
    for key in data.keys() - flat.keys():
        inner = {f"{key}.{own}": value for own, value in data[key].items()}
        flat |= inner if inner.keys() <= FIELDS.keys() else {key: json.dumps(data[key], ensure_ascii=False)}
    return flat


@blueprint.get("/libraries/<name>/entries.xlsx")
def workbook(name: str) -> ResponseReturnValue:
    entries = libraries.entries(team(), name, number_in("version") or None)
    return download(study_workbook({"components": dict(entries)}), name, "xlsx")


@blueprint.get("/libraries/<name>/compare")
def compare(name: str) -> str:
    after = number_in("to") or libraries.version(team(), name)["version"]
    before = number_in("from") or max(after - 1, 1)
    table = paged("differences", as_table(_worded(edits.differences(name, before, after))), SIZES[1])
    versions = [libraries.version(team(), name, number) for number in (before, after)]
    return render_template(
        "library_compare.html", versions=versions, latest=libraries.latest(team(), name), table=table
    )


def _worded(differences: list[Data]) -> list[Data]:
    """Of a changed entry, only the fields that differ."""
    rows = []
    for row in differences:
        old, new = _flat(row["before"] or {}), _flat(row["after"] or {})
        was, now = ({key: side[key] for key in side if old.get(key) != new.get(key)} for side in (old, new))
        rows.append(row | {"before": described(was), "after": described(now)})
    return rows


def _preview(name: str, edit: Edit) -> Data:
    preview = edits.apply(name, edit, True, "", None)
    old = libraries.entries(team(), name, preview["base_version"]) if preview["base_version"] else {}
    new, kinds = edit(old), ("changed", "removed", "added")
    rows = [
        {"entry": one, "change": kind, "before": old.get(one), "after": new.get(one)}
        for kind in kinds
        for one in preview[kind]
    ]
    studies = [*map(_with_headline, preview["studies"])]
    return preview | {"rows": _worded(rows[: SIZES[1]]), "count": len(rows), "studies": studies}


def _with_headline(study: Data) -> Data:
    """Adds each figure's unit, and puts first the one that the home page shows."""
    if not study["figures"]:
        return study
    shown = Shown.of_study(study["id"])
    main, units = shown.run["headline"] or {}, units_of(shown.record)
    figures = [row | {"unit": units.get((row["model"], row["figure"]), "")} for row in study["figures"]]
    figures.sort(key=lambda row: any(row[key] != main.get(key) for key in ("model", "method", "figure")))
    return study | {"figures": figures[: SIZES[1]]}


@blueprint.get("/libraries/<name>/entry")
def entry(name: str, **more: Any) -> str:
    """With no ``entry`` in the address, the form for a new one."""
    version, known = libraries.version(team(), name)["version"], request.args.get("entry")
    found: Data = edits.entry_with_users(name, known, version) if known else {"name": "", "data": {}, "used_by": []}
    values = {key: as_typed(value) for key, value in _flat(found["data"]).items()}
    given = {"version": version, "values": values, "file": watching.binding(team(), name)} | more
    return render_template("entry.html", library=name, entry=found, fields=FIELDS, **given)


@blueprint.post("/libraries/<name>/entry")
@counted
def change_entry(name: str) -> ResponseReturnValue:
    values, base, preview = typed(*FIELDS), number_in("version"), None
    with refusals() as faults:
        edit = edits.removing(request.args.get("entry", "")) if "remove" in request.form else _entry_edit(name, values)
        if "preview" in request.form:
            preview = _preview(name, edit)
        else:
            return _saved(name, edit, base)
    # After a refusal the form is on the latest version, so that a second try replaces what changed meanwhile.
    more = {"values": values, "faults": faults, "preview": preview} | ({} if faults else {"version": base})
    return entry(name, **more), 422 if faults else 200


def _entry_edit(library: str, values: dict[str, str]) -> Edit:
    """What the form has no field for is kept, and a value that was left alone stays as it was written."""
    entries, known = libraries.entries(team(), library), request.args.get("entry")
    name = known or request.form.get("name", "").strip()
    if not known and name in entries:
        raise Conflict("there is already an entry of that name")
    if known and name not in entries:
        raise NotFound("there is no such entry")
    old = entries.get(name, {})
    data, before = {key: old[key] for key in _flat(old) if key not in FIELDS}, _flat(old)
    for field, text in values.items():
        outer, _, inner = field.rpartition(".")
        (data.setdefault(outer, {}) if outer else data)[inner] = (
            before[field] if field in before and as_typed(before[field]).strip() == text else text
        )
    places: dict[Path, str] = {
        ("components", name, *field.split(".")): column.heading for field, column in FIELDS.items()
    }
    return edits.merging(Document({"components": {name: data}}, {**places, ("components",): "The entry"}))


def _saved(name: str, edit: Edit, base: int) -> ResponseReturnValue:
    version = edits.apply(name, edit, False, request.form.get("comment", "").strip()[:1000], base)
    done = "unchanged" if "affected_studies" not in version else "rerun" if version["affected_studies"] else "saved"
    return go("library.page", name=name, done=done)


@blueprint.post("/libraries")
@counted
def upload() -> ResponseReturnValue:
    name = request.form.get("name", "").strip()
    with refusals() as faults:
        edits.check_name(name)
        return _reviewed(drafts.add(sent_files()[:1], kind="library", library=name, merge=False))
    return listed(faults=faults), 422


def _edit_of(draft: Data) -> tuple[Document, Edit | InvalidInput]:
    document = Document({})
    try:
        document = read_components(drafts.files_of(draft)[0], draft["mapping"] or None, service().settings.limits)
        return document, (edits.merging if draft["merge"] else edits.replacing)(document)
    except InvalidInput as error:
        return document, error


def _reviewed(draft: Data) -> ResponseReturnValue:
    (document, edit), preview = _edit_of(draft), None
    with refusals() as faults:
        if isinstance(edit, InvalidInput):
            raise edit
        preview = _preview(draft["library"], edit)
    file, limits = drafts.files_of(draft)[0], service().settings.limits
    found = reading.reviewed(file, draft["mapping"], document.report, faults, layout.COMPONENTS, limits)
    drafts.save(draft | {"review": found, "preview": preview, "warnings": document.warnings})
    return go("library.review", draft_id=draft["id"])


@blueprint.get("/library-uploads/<draft_id>")
@needs("analyst")
def review(draft_id: str) -> str:
    draft = drafts.get(draft_id, "library")
    return render_template("library_review.html", draft=draft, latest=libraries.latest(team(), draft["library"]))


@blueprint.post("/library-uploads/<draft_id>")
@counted
def correct_or_save(draft_id: str) -> ResponseReturnValue:
    """Only what was previewed is saved. If anything has changed since, a new preview comes first."""
    before = drafts.get(draft_id, "library")
    mapping = reading.corrected(before["mapping"], before["review"], request.form)
    draft: Data = before | {"mapping": mapping, "merge": "merge" in request.form}
    preview = before["preview"]
    as_previewed = draft == before and preview and preview["base_version"] == libraries.latest(team(), draft["library"])
    if "save" in request.form and as_previewed and callable(edit := _edit_of(draft)[1]):
        return _saved(draft["library"], edit, preview["base_version"])
    return _reviewed(draft | {"comment": request.form.get("comment", ""), "held": "save" in request.form})
