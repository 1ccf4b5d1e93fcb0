"""Component libraries."""

from typing import Any

from tieset_schemas.document import Document
from tieset_server.api import schemas
from tieset_server.api.common import IF_MATCH, api_blueprint, body, check_name, etag, expected_version, route, upload_of
from tieset_server.context import audit, caller, needs, rate_limited, sent_components, sent_json, team
from tieset_server.views import list_view, page_view, preview_view, update_view, version_view
from tieset_service.library_changes import Edit, merging, removing, replacing
from tieset_service.records import Data
from tieset_service.records.libraries import LibraryUpdate, WatchedFile

blueprint = api_blueprint("libraries", "Versioned component data")
_CHANGE: Data = {"gives": schemas.LibraryVersionSchema, "query": schemas.ChangeQuery, "headers": (IF_MATCH,)}
_COMPONENT = {"application/json": {"schema": {"$ref": "#/components/schemas/Component"}}}


@route(blueprint, "GET /libraries", schemas.list_of(schemas.LibraryVersionSchema))
def list_libraries() -> Data:
    """The latest version of each library"""
    return list_view([version_view(version) for version in team().libraries.listed()])


@route(blueprint, "GET /libraries/<name>", schemas.LibraryVersionSchema, query=schemas.VersionQuery)
def get_library(name: str, version: int | None) -> Any:
    """A version with its entries"""
    libraries = team().libraries
    found, file = libraries.version(name, version), libraries.watched_file(name)
    more = {"components": libraries.entries(name, found.version), "file": vars(file) if file else None}
    return version_view(found) | more, etag(found.version)


@route(blueprint, "PUT /libraries/<name>", takes=upload_of("Library"), **_CHANGE)
@rate_limited
def put_library(name: str, dry_run: bool, comment: str) -> Any:
    """Replace all entries. The studies that use a changed one run again"""
    document = sent_components()
    return _applied(name, replacing(document), dry_run, comment, document)


@route(blueprint, "PATCH /libraries/<name>", takes=upload_of("Library"), **_CHANGE)
@rate_limited
def patch_library(name: str, dry_run: bool, comment: str) -> Any:
    """Add or replace some entries, and keep the others"""
    document = sent_components()
    return _applied(name, merging(document), dry_run, comment, document)


@route(blueprint, "GET /libraries/<name>/entries/<path:entry>", schemas.EntrySchema, query=schemas.VersionQuery)
def get_entry(name: str, entry: str, version: int | None) -> Any:
    """An entry, and the studies that use it"""
    number = team().libraries.version(name, version).version
    found = team().libraries.entry(name, entry, number)
    used_by = [{"id": study.id, "name": study.name} for study in found.used_by]
    return {"name": found.name, "data": found.data, "used_by": used_by}, etag(number)


@route(blueprint, "PUT /libraries/<name>/entries/<path:entry>", takes=_COMPONENT, **_CHANGE)
@rate_limited
def put_entry(name: str, entry: str, dry_run: bool, comment: str) -> Any:
    """Add or replace one entry. Bare numbers are in hours"""
    document = sent_json()
    document.data = {"components": {entry: document.data}}
    return _applied(name, merging(document), dry_run, comment, document)


@route(blueprint, "DELETE /libraries/<name>/entries/<path:entry>", **_CHANGE)
@rate_limited
def delete_entry(name: str, entry: str, dry_run: bool, comment: str) -> Any:
    """Remove an entry that no study uses"""
    return _applied(name, removing(entry), dry_run, comment, Document(None))


def _applied(name: str, edit: Edit, dry_run: bool, comment: str, document: Document) -> Any:
    expected = expected_version()
    how_read = {"warnings": document.warnings, "report": [reading._asdict() for reading in document.report]}
    if dry_run:
        check_name(name)
        preview = team().libraries.preview(name, edit, expected)
        return preview_view(preview) | how_read, etag(preview.base_version)
    update = save_edit(name, edit, comment, expected)
    return update_view(update) | how_read, etag(update.version.version)


def save_edit(name: str, edit: Edit, comment: str, expected: int | None) -> LibraryUpdate:
    """Make a library's next version in the caller's name, and note it in the audit log."""
    check_name(name)
    update = team().libraries.change(name, edit, caller().user, comment, expected)
    if update.affected_studies is not None:
        audit("change a library", library=name, version=update.version.version)
    return update


@route(
    blueprint, "GET /libraries/<name>/versions", schemas.list_of(schemas.LibraryVersionSchema), query=schemas.PageQuery
)
def list_versions(name: str, after: int | None, limit: int) -> Data:
    """Who changed what, and when, newest first"""
    return page_view(team().libraries.versions(name, after, limit), version_view)


@route(
    blueprint,
    "GET /libraries/<name>/comparison",
    schemas.list_of(schemas.EntryChangeSchema),
    query=schemas.VersionsQuery,
)
def compare_versions(name: str, before: int, after: int | None) -> Data:
    """The entries that differ between two versions"""
    return list_view([vars(change) for change in team().libraries.differences(name, before, after)])


@route(blueprint, "PUT /libraries/<name>/file", schemas.LibraryVersionSchema, takes=schemas.WatchSchema)
@needs("admin")
def bind_file(name: str) -> Data:
    """Have a library follow a sheet in the watched folder"""
    given = body(schemas.WatchSchema)
    check_name(name)
    update = team().libraries.watch(name, WatchedFile(given["path"], given.get("mapping")), caller().user)
    audit("bind a library to a file", library=name, path=given["path"])
    return update_view(update)


@route(blueprint, "DELETE /libraries/<name>/file", status=204)
@needs("admin")
def unbind_file(name: str) -> Any:
    """Stop following the sheet"""
    team().libraries.unwatch(name)
    audit("unbind a library", library=name)
    return "", 204
