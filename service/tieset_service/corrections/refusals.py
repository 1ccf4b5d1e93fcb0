"""Why a stored study, which was accepted when it was submitted, cannot run now."""

from functools import lru_cache
from typing import NamedTuple

from tieset import Analysis, Study
from tieset.contracts.discovery import UnavailablePlugin
from tieset.contracts.registry import Registry
from tieset.run.suitability import objection
from tieset_schemas.faults import InvalidInput
from tieset_schemas.study.build import rebuild_study
from tieset_service.corrections.marks import REMEMBERED, answering_methods, is_by_installed_methods
from tieset_service.jobs import job_of
from tieset_service.store import runs
from tieset_service.store.database import Data, Team

MOST_REASONS = 5


class Refused(NamedTuple):
    """``whole`` is false when some of the study's analyses can still run."""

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


def refusal_of(team: Team, study: Data, registry: Registry) -> Refused | None:
    """Return why a study's latest revision cannot run on the latest data, as far as is known without running it."""
    last = next(iter(team.records("run", [study["last_run"]])), {})
    is_telling = last.get("figures") and last.get("as_of") == study["changed"]
    if is_telling and is_by_installed_methods(last, registry):
        if last["status"] == "succeeded":
            return None
        if last["reason"] == runs.CORRECTION and not answering_methods(last):
            return Refused((last["error"],), True)  # Some refusals come only once a method is at work.
    elif last.get("status") in ("queued", "running") and last["reason"] in ("submitted", "revised"):
        return None  # It has just been checked.
    return _checked(team, study["id"], study["revision"], (study["changed"], study["last_run"]), registry)


@lru_cache(REMEMBERED)
def _checked(team: Team, study_id: str, revision: int, state: tuple[int, str], registry: Registry) -> Refused | None:
    """``state`` serves only as part of the cache's key. It moves on whenever the study or its data does."""
    try:
        job = job_of(team, {"study_id": study_id, "revision": revision})
        study = rebuild_study(job["inputs"], (Analysis(*analysis) for analysis in job["analyses"]), ())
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
