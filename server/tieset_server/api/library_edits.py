"""Changes to a library, as the API and the pages both make them."""

from tieset.model.wording import some_of
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.study.libraries import bare_fields, checked_entries
from tieset_server.api.schemas import UserName
from tieset_server.context import caller, changed, service, team
from tieset_server.views import version_view
from tieset_service import watching
from tieset_service.library_changes import Edit, change_library, propose
from tieset_service.store import libraries
from tieset_service.store.database import Conflict, Data, NotFound
from tieset_service.store.libraries import Entries


def _entries_of(document: Document) -> dict[str, Data]:
    """Check a library's document. A sheet is told which unit its bare numbers took, since no study gives one."""
    entries, unit = checked_entries(document), document.data.get("time_unit")
    document.report[:] = [
        line._replace(unit=line.unit.replace("the study's time unit", str(unit or "hours"))) for line in document.report
    ]
    bare = [name for name, entry in document.data["components"].items() if document.report and bare_fields(entry)]
    if bare and not unit:
        document.warnings.append(
            f"The sheet gives times or rates with no unit for {some_of(bare)}. They were read in hours, whatever the "
            "time unit of a study that uses them. If they are in another unit, put it in the headings."
        )
    return entries


def replacing(document: Document) -> Edit:
    entries = _entries_of(document)
    return lambda _: entries


def merging(document: Document) -> Edit:
    entries = _entries_of(document)
    return lambda old: {**old, **entries}


def removing(entry: str) -> Edit:
    def edit(old: Entries) -> Entries:
        if entry not in old:
            raise NotFound("there is no such entry")
        return {name: data for name, data in old.items() if name != entry}

    return edit


def check_name(name: str) -> None:
    try:
        UserName().read(name)
    except ValueError as error:
        raise InvalidInput.at("name", f"{shown(name)} {error}") from None


def apply(name: str, edit: Edit, dry_run: bool, comment: str, expected: int | None) -> Data:
    check_name(name)
    if dry_run:
        return service().preview(team(), name, propose(team(), name, edit, expected))
    if bound := watching.binding(team(), name):
        raise Conflict(f"the library follows the file {shown(bound['path'])}; change that, or have an admin unbind it")
    record = change_library(team(), name, edit, caller().user, comment, expected)
    if "affected_studies" in record:
        changed("change a library", library=name, version=record["version"])
    return version_view(record)


def differences(name: str, before: int, after: int | None) -> list[Data]:
    old, new = (libraries.entries(team(), name, number) for number in (before, after))
    found = libraries.Difference.between(old, new)
    return [
        {"entry": entry, "change": kind, "before": old.get(entry), "after": new.get(entry)}
        for kind, entries in vars(found).items()
        for entry in entries
    ]


def entry_with_users(name: str, entry: str, version: int | None = None) -> Data:
    if (data := libraries.entries(team(), name, version).get(entry)) is None:
        raise NotFound("there is no such entry")
    users = team().records("study", libraries.users(team(), name, [entry]).get(entry, []))
    return {"name": entry, "data": data, "used_by": [{"id": study["id"], "name": study["name"]} for study in users]}
