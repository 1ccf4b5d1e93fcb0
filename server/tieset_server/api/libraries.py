"""Component libraries."""

from typing import Any

from tieset_schemas.document import Document
from tieset_server.api import library_edits as edits
from tieset_server.api import schemas
from tieset_server.api.common import IF_MATCH, api_blueprint, body, etag, expected_version, route, upload_of
from tieset_server.context import caller, changed, counted, needs, sent_components, sent_json, service, team
from tieset_server.views import page, version_view
from tieset_service import watching
from tieset_service.library_changes import Edit
from tieset_service.store import libraries
from tieset_service.store.database import Data

blueprint = api_blueprint("libraries", "Versioned component data")
_CHANGE: Data = {"gives": schemas.LibraryVersionSchema, "query": schemas.ChangeQuery, "headers": (IF_MATCH,)}
_COMPONENT = {"application/json": {"schema": {"$ref": "#/components/schemas/Component"}}}


@route(blueprint, "GET /libraries", schemas.list_of(schemas.LibraryVersionSchema))
def list_libraries() -> Data:
    """The latest version of each library"""
    return page([version_view(libraries.version(team(), name)) for name in libraries.names(team())], None)


@route(blueprint, "GET /libraries/<name>", schemas.LibraryVersionSchema, query=schemas.VersionQuery)
def get_library(name: str, version: int | None) -> Any:
    """A version with its entries"""
    record = version_view(libraries.version(team(), name, version))
    more = {"components": libraries.entries(team(), name, record["version"]), "file": watching.binding(team(), name)}
    return record | more, etag(record["version"])


@route(blueprint, "PUT /libraries/<name>", takes=upload_of("Library"), **_CHANGE)
@counted
def put_library(name: str, dry_run: bool, comment: str) -> Any:
    """Replace all entries. The studies that use a changed one run again"""
    document = sent_components()
    return _applied(name, edits.replacing(document), dry_run, comment, document)


@route(blueprint, "PATCH /libraries/<name>", takes=upload_of("Library"), **_CHANGE)
@counted
def patch_library(name: str, dry_run: bool, comment: str) -> Any:
    """Add or replace some entries, and keep the others"""
    document = sent_components()
    return _applied(name, edits.merging(document), dry_run, comment, document)


@route(blueprint, "GET /libraries/<name>/entries/<path:entry>", schemas.EntrySchema, query=schemas.VersionQuery)
def get_entry(name: str, entry: str, version: int | None) -> Any:
    """An entry, and the studies that use it"""
    number = libraries.version(team(), name, version)["version"]
    return edits.entry_with_users(name, entry, number), etag(number)


@route(blueprint, "PUT /libraries/<name>/entries/<path:entry>", takes=_COMPONENT, **_CHANGE)
@counted
def put_entry(name: str, entry: str, dry_run: bool, comment: str) -> Any:
    """Add or replace one entry. Bare numbers are in hours"""
    document = sent_json()
    document.data = {"components": {entry: document.data}}
    return _applied(name, edits.merging(document), dry_run, comment, document)


@route(blueprint, "DELETE /libraries/<name>/entries/<path:entry>", **_CHANGE)
@counted
def delete_entry(name: str, entry: str, dry_run: bool, comment: str) -> Any:
    """Remove an entry that no study uses"""
    return _applied(name, edits.removing(entry), dry_run, comment, Document(None))


def _applied(name: str, edit: Edit, dry_run: bool, comment: str, document: Document) -> Any:
    answer = edits.apply(name, edit, dry_run, comment, expected_version())
    how_read = {"warnings": document.warnings, "report": [reading._asdict() for reading in document.report]}
    return answer | how_read, etag(answer["base_version" if dry_run else "version"])


@route(
    blueprint, "GET /libraries/<name>/versions", schemas.list_of(schemas.LibraryVersionSchema), query=schemas.PageQuery
)
def list_versions(name: str, after: int | None, limit: int) -> Data:
    """Who changed what, and when, newest first"""
    records, cursor = libraries.versions(team(), name, after, limit)
    return page([*map(version_view, records)], cursor)


@route(
    blueprint,
    "GET /libraries/<name>/comparison",
    schemas.list_of(schemas.EntryChangeSchema),
    query=schemas.VersionsQuery,
)
def compare_versions(name: str, before: int, after: int | None) -> Data:
    """The entries that differ between two versions"""
    return page(edits.differences(name, before, after), None)


@route(blueprint, "PUT /libraries/<name>/file", schemas.LibraryVersionSchema, takes=schemas.WatchSchema)
@needs("admin")
def bind_file(name: str) -> Data:
    """Have a library follow a sheet in the watched folder"""
    given = body(schemas.WatchSchema)
    edits.check_name(name)
    record = watching.bind(team(), service().settings, name, given["path"], given.get("mapping"), caller().user)
    changed("bind a library to a file", library=name, path=given["path"])
    return version_view(record)


@route(blueprint, "DELETE /libraries/<name>/file", status=204)
@needs("admin")
def unbind_file(name: str) -> Any:
    """Stop following the sheet"""
    watching.unbind(team(), name)
    changed("unbind a library", library=name)
    return "", 204
