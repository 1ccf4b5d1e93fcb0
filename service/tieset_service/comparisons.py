"""A run's figures beside those of another run, or beside those that other data would give.

Figures that no run has stored are computed by trials, which end with the request that asked for them.
"""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import replace

from tieset.contracts.registry import Registry
from tieset_schemas.faults import InvalidInput, unknown
from tieset_schemas.results.comparison import compared, keyed, side_by_side, software_differs
from tieset_schemas.results.input_changes import Change, Inputs
from tieset_schemas.results.plugin_versions import changed_since
from tieset_schemas.study.libraries import overlaid
from tieset_service import checked_form
from tieset_service.corrections.marks import changed_methods, marks_of
from tieset_service.dispatch import Dispatcher
from tieset_service.errors import Conflict
from tieset_service.jobs import job_of_revision, job_of_run, library_finder
from tieset_service.packing import unpacked
from tieset_service.records import Data
from tieset_service.records.jobs import ExplanationJob
from tieset_service.records.libraries import Entries
from tieset_service.records.runs import Comparison, Mark, Outcome, Run, WhatIf
from tieset_service.records.studies import StoredStudy
from tieset_service.runs import headline_of
from tieset_service.software import submission_fingerprint
from tieset_service.store import runs, trials
from tieset_service.store.database import Team
from tieset_service.store.trials import Trial
from tieset_service.validation import checked_study_of

TRIAL_SECONDS = 45.0
EXPLAIN_SECONDS = 10.0
MOST_PREVIEWS = 200
_NOT_PREVIEWED = Outcome("failed", "not computed: a preview is limited in time and in number")


class Comparisons:
    """Comparisons of one team's runs."""

    def __init__(self, team: Team, registry: Registry, dispatcher: Dispatcher) -> None:
        self._team, self._registry, self._dispatcher = team, registry, dispatcher

    def between(self, before: Run, after: Run) -> Comparison:
        """Return what moved between two runs, and why."""
        team = self._team
        results = unpacked(runs.results(team, before)), unpacked(runs.results(team, after))
        jobs = job_of_run(team, before), job_of_run(team, after)
        changes, upgraded = Inputs.of(vars(jobs[0]), vars(jobs[1])).changes, software_differs(*results)
        has_several_causes = len(changes) > 1 or (upgraded and changes)
        alone = {}
        is_quick = min(before.seconds or 0, after.seconds or 0) < EXPLAIN_SECONDS
        if has_several_causes and is_quick and _can_be_explained_today(before, after):
            baseline = upgraded or self._is_outdated(before)
            alone = self._figures_with_each_change(ExplanationJob(*jobs, baseline, EXPLAIN_SECONDS), changes)
        earlier, later = ([vars(mark) for mark in self._marks(run)] for run in (before, after))
        methods = changed_methods(after, self._registry)
        comparison = compared((before.figures, after.figures), results, changes, alone, (earlier, later), methods)
        return Comparison(before.id, after.id, **comparison)

    def _figures_with_each_change(self, job: ExplanationJob, changes: Sequence[Change]) -> dict[int, list[Data]]:
        """Return the figures with each change made alone, by the change's position. Empty if the trial fails."""
        depends_on = [job.before.source, job.after.source, job.baseline, changes, submission_fingerprint()]
        key = hashlib.sha256(ascii(depends_on).encode()).hexdigest()
        if (found := trials.cached_causes(self._team, key)) is None:
            (outcome,) = self._dispatcher.compute(self._team, [Trial(job)], 2 * EXPLAIN_SECONDS)
            if outcome is None or outcome.results is None:
                return {}
            found = unpacked(outcome.results)
            if found.pop("changes", None) != [change.label for change in changes]:
                return {}  # The worker has other plugins, so its positions mean other changes.
            trials.cache_causes(self._team, key, found)
        return {int(position): figures for position, figures in found.items()}

    def what_if(self, run: Run, components: Data) -> WhatIf:
        """Return a run's figures beside those with some fields of some components changed."""
        job = job_of_run(self._team, run)
        job = replace(job, inputs=_with_components_changed(job.inputs, components))
        trial, deadline = Trial(job, checked_form.dump(checked_study_of(job))), time.monotonic() + TRIAL_SECONDS
        (outcome,) = self._dispatcher.compute(self._team, [trial], TRIAL_SECONDS)
        if outcome is None or outcome.results is None:
            error = outcome.error if outcome else None
            raise Conflict(error or f"no answer came within {TRIAL_SECONDS:g} s; submit it as a study")
        return self._side_by_side([run], [outcome], deadline)[0]

    def with_library(self, studies: Sequence[StoredStudy], name: str, entries: Entries) -> list[WhatIf]:
        """Return each study's latest figures beside those that it would have if a library had these entries."""
        team, find = self._team, library_finder(self._team, proposed={name: entries})
        wanted = [Trial(job_of_revision(team, study.id, study.revision, find)) for study in studies[:MOST_PREVIEWS]]
        deadline = time.monotonic() + TRIAL_SECONDS
        outcomes = [outcome or _NOT_PREVIEWED for outcome in self._dispatcher.compute(team, wanted, TRIAL_SECONDS)]
        outcomes += [_NOT_PREVIEWED for _ in studies[MOST_PREVIEWS:]]
        latest = team.runs(study.latest_run for study in studies)
        return self._side_by_side([latest.get(study.latest_run or "") for study in studies], outcomes, deadline)

    def _side_by_side(self, stored: Sequence[Run | None], outcomes: Sequence[Outcome], deadline: float) -> list[WhatIf]:
        """Return the figures of each run beside those of its trial."""
        today = self._figures_today([run for run in stored[:MOST_PREVIEWS] if run], deadline)
        return [
            WhatIf(
                figures=list(side_by_side(today.get(run.id, ()) if run else (), new.figures, keyed(new.figures))),
                corrections=self._marks(run) if run else [],
                targets=new.targets,
                headline=headline_of(new),
                error=new.error,
            )
            for run, new in zip(stored, outcomes, strict=True)
        ]

    def _figures_today(self, stored: Sequence[Run], deadline: float) -> dict[str, Sequence[Data]]:
        """Return each run's figures. Outdated ones are computed afresh, or an upgrade would pass for a change."""
        figures = {run.id: run.figures for run in stored}
        outdated = [run for run in stored if self._is_outdated(run)]
        wanted = [Trial(job_of_run(self._team, run)) for run in outdated]
        outcomes = self._dispatcher.compute(self._team, wanted, deadline - time.monotonic())
        for run, outcome in zip(outdated, outcomes, strict=True):
            figures[run.id] = outcome.figures if outcome else ()
        return figures

    def _marks(self, run: Run) -> list[Mark]:
        return marks_of(self._team, run, self._registry)

    def _is_outdated(self, run: Run) -> bool:
        """Return whether today's plugins may give other figures for the same inputs."""
        if changed_since(run.plugin_versions) or changed_methods(run, self._registry):
            return True
        return any(mark.kind == "method" for mark in self._marks(run))


def _can_be_explained_today(before: Run, after: Run) -> bool:
    """Return whether the installed laws and model types are those that the move between two runs ended with."""
    last_used = {(row["kind"], row["name"]): row for row in (*before.plugin_versions, *after.plugin_versions)}
    return not changed_since(list(last_used.values()))


def _with_components_changed(inputs: Data, changes: Data) -> Data:
    """Return a document with some components changed. The members of a common-cause group change together."""
    components = dict(inputs.get("components") or {})
    groups = [[*map(str, group["members"])] for group in (inputs.get("common_cause") or {}).values()]
    for name, fields in changes.items():
        if name not in components:
            raise InvalidInput.at("components", unknown(name, components))
        together = next((members for members in groups if name in members), [name])
        components |= {member: overlaid(components[member], fields) for member in together}
    return inputs | {"components": components}
