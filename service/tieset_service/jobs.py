"""From what is stored to what a compute process needs: a run's inputs, with its libraries' data filled in."""

from collections.abc import Mapping

from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput
from tieset_schemas.study.libraries import pins, references, resolve
from tieset_service.store import libraries, studies
from tieset_service.store.database import Data, NotFound, Team, unpacked


def job_to_start(team: Team, run: Data) -> Data:
    if run.get("trial"):
        if (blob := team.store.binary.get(team.key("temp", "job", run["id"]))) is None:
            raise NotFound("the trial has expired")
        return unpacked(blob)
    revision = studies.revision_of(team, run["study_id"], run["revision"])
    if "libraries" not in run:
        used = {library for _, library, _ in references(revision["data"])}
        run = studies.versions_now(team, run, pins(revision["data"]), used)
    return job_of(team, run, revision)


def job_of(
    team: Team, run: Data, revision: Data | None = None, proposed: Mapping[str, libraries.Entries] | None = None
) -> Data:
    """The same for a run at any later time, since revisions and versions never change."""
    revision = revision or studies.revision_of(team, run["study_id"], run["revision"])
    resolved, used = resolve(Document(revision["data"]), libraries.finder(team, run.get("libraries"), proposed))
    if resolved.faults:
        raise InvalidInput(resolved.faults)
    versions = {"study": run["study_id"], "revision": run["revision"], "run": run.get("id"), "libraries": used}
    kept = {key: revision[key] for key in ("analyses", "warnings", "report")}
    origins = {name: f"{library}: {entry}" for name, library, entry in references(revision["data"])}
    kept["misread"] = revision.get("misread")  # A revision of the first release does not say.
    return {"inputs": resolved.data, "versions": versions, "origins": origins, **kept}
