"""From what is stored to what a compute process is given."""

from collections.abc import Mapping

from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, shown, unknown
from tieset_schemas.study.libraries import Finder, Library, pins, references, resolve
from tieset_service.records.jobs import CheckedJob, DocumentJob, Job, Source
from tieset_service.records.libraries import Entries
from tieset_service.records.runs import Run
from tieset_service.records.studies import Revision
from tieset_service.store import checked_forms, libraries, queue, runs, studies, trials
from tieset_service.store.database import Team


def job_to_start(held: queue.Claim) -> Job:
    """Return the job of a claimed run: its checked form if that is kept, or else its document."""
    if (form := checked_forms.get(held.team, held.run)) is None:
        return unchecked_job_to_start(held)
    run = runs.claimed(held)
    return CheckedJob(form, _source_of(run) if run else None)


def unchecked_job_to_start(held: queue.Claim) -> Job:
    """Return the job of a claimed run as a document. A run with no versions of its libraries takes the latest now."""
    team = held.team
    if (run := runs.claimed(held)) is None:
        return trials.job_of(team, held.run)
    revision = studies.revision_of(team, run.study_id, run.revision)
    if run.libraries is None:
        used = {library for _, library, _ in references(revision.data)}
        run = studies.fix_versions(team, run, pins(revision.data), used)
    return _job(revision, _source_of(run), library_finder(team, run.libraries))


def job_of_run(team: Team, run: Run) -> DocumentJob:
    """Return what a run computed. It is the same at any later time, since revisions and versions never change."""
    revision = studies.revision_of(team, run.study_id, run.revision)
    return _job(revision, _source_of(run), library_finder(team, run.libraries))


def job_of_revision(team: Team, study_id: str, number: int, find: Finder | None = None) -> DocumentJob:
    """Return a revision with the libraries that ``find`` gives, by default their latest versions."""
    revision = studies.revision_of(team, study_id, number)
    return _job(revision, Source(study_id, number, None), find or library_finder(team))


def _source_of(run: Run) -> Source:
    return Source(run.study_id, run.revision, run.id)


def _job(revision: Revision, source: Source, find: Finder) -> DocumentJob:
    resolved, used = resolve(Document(revision.data), find)
    if resolved.faults:
        raise InvalidInput(resolved.faults)
    return DocumentJob(
        inputs=resolved.data,
        source=source,
        libraries=used,
        origins={name: f"{library}: {entry}" for name, library, entry in references(revision.data)},
        analyses=revision.analyses,
        warnings=revision.warnings,
        report=revision.report,
        misread=revision.misread,
    )


def library_finder(
    team: Team, fixed: Mapping[str, int] | None = None, proposed: Mapping[str, Entries] | None = None
) -> Finder:
    """Return a function that finds the team's libraries.

    ``fixed`` gives the versions of a run. ``proposed`` stands in for the next version of a library.
    """

    def find(name: str, pinned: int | None, wanted: set[str]) -> Library | str:
        if proposed and name in proposed:
            return Library(proposed[name])
        if not (newest := libraries.latest(team, name)):
            return unknown(name, libraries.names(team), "library")
        number = (fixed or {}).get(name) or pinned or newest
        if number > newest:
            return f"the library {shown(name)} has no version {number}"
        return Library(libraries.entries(team, name, number), number)

    return find
