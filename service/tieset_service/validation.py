"""Validates a job that has no checked form: a stored revision, with data that it may not have been checked with."""

from tieset import Analysis, Study
from tieset_schemas.study.build import rebuild_study
from tieset_service.checked_form import CheckedStudy
from tieset_service.corrections.open_psa import misreadings_of
from tieset_service.records.jobs import DocumentJob
from tieset_service.records.studies import Revision


def study_of(job: DocumentJob) -> Study:
    """Return a job's study, or raise InvalidInput. No method is asked, so a missing one fails only its own analyses."""
    return rebuild_study(job.inputs, (Analysis(*analysis) for analysis in job.analyses), job.warnings)


def checked_study_of(job: DocumentJob) -> CheckedStudy:
    """Return a job's study with what its results will say of where it came from, or raise InvalidInput."""
    study = study_of(job)
    misread = misreadings_of(Revision(job.inputs, job.analyses, job.warnings, job.report, job.misread))
    return CheckedStudy(study, job.libraries, job.report, misread)
