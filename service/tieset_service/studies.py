"""Checking, submitting, revising and scheduling studies."""

from dataclasses import replace

from tieset import Analysis, Study
from tieset.contracts.registry import Registry
from tieset_schemas import Format, Written
from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import InvalidInput
from tieset_schemas.loading import Loaded, load
from tieset_schemas.study.build import checked_without_analyses, rebuild_study
from tieset_schemas.study.libraries import pins, references, resolve
from tieset_schemas.study.targets import WARNING
from tieset_schemas.writing import write_study
from tieset_service import checked_form
from tieset_service.checked_form import CheckedStudy
from tieset_service.corrections.open_psa import misreadings_of
from tieset_service.corrections.refusals import Refused, refusal_of
from tieset_service.dispatch import Dispatcher
from tieset_service.jobs import job_of_revision, library_finder
from tieset_service.packing import packed
from tieset_service.records import Data, Page
from tieset_service.records.runs import Run
from tieset_service.records.studies import IdempotencyKey, Revision, StoredStudy, Submission, Triggers
from tieset_service.store import runs, schedules, studies
from tieset_service.store.database import Team
from tieset_service.triggers import next_time

LARGE_STUDY = 3000  # Components: loading alone takes longer than the quick slot allows.


class Studies:
    """One team's studies."""

    def __init__(self, team: Team, registry: Registry, dispatcher: Dispatcher) -> None:
        self._team, self._registry, self._dispatcher = team, registry, dispatcher

    def get(self, study_id: str) -> StoredStudy:
        """Return a study, or raise NotFound."""
        return self._team.study(study_id)

    def get_many(self, ids: list[str]) -> list[StoredStudy]:
        """Return those of the studies that exist."""
        return self._team.studies(ids)

    def listed(self, search: str, after: int | None, limit: int) -> Page[StoredStudy, int]:
        """Return a page of the studies that have ``search`` in their names, the last revised first."""
        return studies.listed(self._team, search, after, limit)

    def revision(self, study_id: str, number: int) -> Revision:
        """Return one revision of a study."""
        return studies.revision_of(self._team, study_id, number)

    def write_revision(self, study_id: str, number: int, format: Format) -> tuple[str, Written]:
        """Return a revision's name, and its file in a format. If that needs its libraries' data, it gets the latest."""
        data = self.revision(study_id, number).data

        def study() -> Study:
            return rebuild_study(job_of_revision(self._team, study_id, number).inputs, (), ())

        return str(data.get("name")), write_study(format, data, study)

    def refusal(self, study: StoredStudy) -> Refused | None:
        """Return why a study, or a part of it, can no longer run."""
        return refusal_of(self._team, study, self._registry)

    def check(self, document: Document, method: str | None = None) -> Loaded:
        """Validate a study against the team's libraries, or raise InvalidInput. ``method`` replaces its analyses."""
        return load(document, self._registry, method, library_finder(self._team))

    def check_without_methods(self, document: Document, revision: Revision) -> Study:
        """Validate a document made from a stored revision, and give it that revision's analyses, refused or not."""
        resolved, _ = resolve(document, library_finder(self._team))
        if resolved.faults:
            raise InvalidInput(resolved.faults)
        analyses = tuple(Analysis(*analysis) for analysis in revision.analyses)
        return replace(checked_without_analyses(resolved), analyses=analyses)

    def submit(
        self,
        document: Document,
        method: str | None,
        by: str,
        study_id: str | None = None,
        base: int | None = None,
        key: IdempotencyKey | None = None,
    ) -> Run:
        """Validate and store a new study, or the revision after ``base`` of an old one. Return its queued run."""
        while True:
            if run := self.submit_checked(submission_from(self.check(document, method)), by, study_id, base, key):
                return run

    def submit_checked(
        self, submission: Submission, by: str, study_id: str | None, base: int | None, key: IdempotencyKey | None = None
    ) -> Run | None:
        """Store a study that is already checked. Return None instead if a library that it follows has changed since."""
        try:
            return self._queued(studies.save(self._team, submission, by, study_id, base, key))
        except studies.LibraryMoved:
            return None

    def earlier_run(self, key: IdempotencyKey | None) -> Run | None:
        """Return the run that an earlier request with the same key made, if there was one."""
        run_id = studies.earlier_run(self._team, key)
        return runs.get(self._team, run_id) if run_id else None

    def revise(self, study_id: str, base: int, changes: Data, by: str) -> Run:
        """Store the revision ``base`` again with some of its fields changed, and return the queued run."""
        document, loaded = self._edited(self.revision(study_id, base), changes)
        run = self.submit_checked(submission_from(loaded), by, study_id, base) if loaded else None
        return run or self.submit(document, None, by, study_id, base)

    def document_to_edit(self, revision: Revision) -> Document:
        """Return a stored revision as a document. It keeps its analyses, and what was said when its file was read."""
        return self._edited(revision, {})[0]

    def _edited(self, revision: Revision, changes: Data) -> tuple[Document, Loaded | None]:
        """Return the document of a changed revision, and its checked study if the one check made here will serve."""
        document = Document(revision.data | changes, {("targets",): "The target"}, misread=misreadings_of(revision))
        try:
            loaded: Loaded | None = self.check(document)
        except InvalidInput:  # Perhaps only its analyses are refused now, which the caller may go on to change.
            loaded = None
        study = loaded.study if loaded else self.check_without_methods(document, revision)
        if loaded is None or _analyses_of(study) != revision.analyses:
            keys = ("model", "method", "options")
            document.data["analyses"] = [dict(zip(keys, one, strict=True)) for one in revision.analyses]
            loaded = None
        of_reading = [text for text in revision.warnings if text not in study.warnings and WARNING not in text]
        document = replace(document, warnings=of_reading, report=[Reading(**line) for line in revision.report])
        if loaded is None:
            return document, None
        study = replace(study, warnings=(*of_reading, *study.warnings))
        return document, replace(loaded, study=study, document=document)

    def run_again(self, study_id: str, by: str) -> Run:
        """Queue a run of the latest revision on the latest data."""
        return self._queued(studies.run_again(self._team, study_id, by))

    def reproduce(self, run_id: str, by: str) -> Run:
        """Queue a run of the same revision as an earlier one, on the same versions of the libraries."""
        like = self._team.run(run_id)
        return self._queued(studies.run_again(self._team, like.study_id, by, like))

    def _queued(self, run_id: str) -> Run:
        run = runs.get(self._team, run_id)
        self._dispatcher.wake_workers()
        return run

    def set_triggers(self, study_id: str, triggers: Triggers, by: str, expected: Triggers | None = None) -> StoredStudy:
        """Set when a study runs by itself. With ``expected``, raise Outdated unless those are still its triggers."""
        next_run = next_time(triggers, self._team.store.clock())
        schedules.set_triggers(self._team, study_id, triggers, next_run, by, expected)
        return self.get(study_id)

    def delete(self, study_id: str) -> StoredStudy:
        """Delete a study with all its revisions and runs, and return its last record."""
        study = self.get(study_id)
        studies.delete(self._team, study_id)
        return study


def submission_from(loaded: Loaded) -> Submission:
    """Return a validated study in the form in which it is stored."""
    study, document = loaded.study, loaded.document
    report = [reading._asdict() for reading in document.report]
    revision = Revision(document.data, _analyses_of(study), study.warnings, report, document.misread)
    return Submission(
        name=study.name[:200].strip() or "study",
        libraries=loaded.libraries,
        follows=_followed_entries(document.data),
        slow=len(study.components) > LARGE_STUDY,
        revision=packed(vars(revision)),
        checked_form=checked_form.dump(CheckedStudy(study, loaded.libraries, report, document.misread)),
    )


def _analyses_of(study: Study) -> list[list[object]]:
    return [[analysis.model, analysis.method, dict(analysis.options)] for analysis in study.analyses]


def _followed_entries(data: Data) -> dict[str, list[str]]:
    """Return the entries that a study uses from each library that it does not pin."""
    pinned, follows = pins(data), dict[str, set[str]]()
    for _, library, entry in references(data):
        if library not in pinned:
            follows.setdefault(library, set()).add(entry)
    return {library: sorted(entries) for library, entries in follows.items()}
