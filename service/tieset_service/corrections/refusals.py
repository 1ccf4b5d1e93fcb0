"""Why a stored study, which was accepted when it was submitted, cannot run now."""

from dataclasses import dataclass
from functools import lru_cache

from tieset import Analysis, Study
from tieset.contracts.discovery import UnavailablePlugin
from tieset.contracts.registry import Registry
from tieset.run.suitability import objection
from tieset_schemas.faults import InvalidInput
from tieset_schemas.study.build import rebuild_study
from tieset_service.corrections.marks import CACHED_RUNS, answering_methods, is_by_installed_plugins
from tieset_service.jobs import job_of_revision
from tieset_service.records.runs import CORRECTION
from tieset_service.records.studies import StoredStudy
from tieset_service.store.database import Team

MOST_REASONS = 5


@dataclass(frozen=True)
class Refused:
    """Why a study cannot run. ``whole`` is false when some of its analyses still can."""

    reasons: tuple[str, ...]
    whole: bool

    @property
    def text(self) -> str:
        """The reasons in one passage, after what they mean for the study."""
        opening = "This study cannot run" if self.whole else "Part of this study cannot run"
        reasons = [reason.rstrip(".") for reason in self.reasons[:MOST_REASONS]]
        if more := len(self.reasons) - len(reasons):
            reasons.append(f"There are {more:,} more reasons")
        return f"{opening}: {'. '.join(reasons)}."


def refusal_of(team: Team, study: StoredStudy, registry: Registry) -> Refused | None:
    """Return why a study's latest revision cannot run on the latest data, as far as is known without running it."""
    if last := team.runs([study.last_run]).get(study.last_run):
        if last.figures and last.as_of == study.changed and is_by_installed_plugins(last, registry):
            if last.status == "succeeded":
                return None
            if last.reason == CORRECTION and last.error and not answering_methods(last):
                return Refused((last.error,), True)  # Some refusals come only once a method is at work.
        elif not last.has_ended and last.reason in ("submitted", "revised"):
            return None  # It has just been checked.
    return _checked(team, study.id, study.revision, (study.changed, study.last_run), registry)


@lru_cache(CACHED_RUNS)
def _checked(team: Team, study_id: str, revision: int, state: tuple[int, str], registry: Registry) -> Refused | None:
    """Check a revision now. ``state`` is only part of the cache's key, and changes with the study and its data."""
    try:
        job = job_of_revision(team, study_id, revision)
        study = rebuild_study(job.inputs, (Analysis(*analysis) for analysis in job.analyses), ())
    except InvalidInput as error:
        return Refused(tuple(map(str, error.faults)), True)
    reasons = [reason for analysis in study.analyses if (reason := _objection(study, analysis, registry))]
    return Refused(tuple(dict.fromkeys(reasons)), len(reasons) == len(study.analyses)) if reasons else None


def _objection(study: Study, analysis: Analysis, registry: Registry) -> str | None:
    if analysis.method not in registry.names():
        return f"the plugin for the method {analysis.method} is not installed"
    try:
        return objection(registry.get(analysis.method), study, analysis.model, analysis.options, registry)
    except UnavailablePlugin as error:
        return str(error)
    except Exception as error:  # One plugin's fault must not take the study's pages down.
        return f"the plugin for {analysis.method} is broken: {type(error).__name__}: {error}"
