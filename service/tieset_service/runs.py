"""Following a run, and reading what it stored."""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from tieset import Study
from tieset.contracts.figures import ASSUMING_METHODS, BUILT_IN_METHODS
from tieset.contracts.registry import Registry
from tieset_schemas.results.headline import headline
from tieset_service import checked_form
from tieset_service.corrections.marks import CACHED_RUNS, marks_of
from tieset_service.dispatch import Dispatcher
from tieset_service.errors import NotFound
from tieset_service.jobs import job_of_run
from tieset_service.packing import unpacked
from tieset_service.records import Data, Page, from_stored
from tieset_service.records.runs import Headline, Mark, Outcome, Run
from tieset_service.store import checked_forms, queue, runs
from tieset_service.store.database import Team


class Runs:
    """One team's runs."""

    def __init__(self, team: Team, registry: Registry, dispatcher: Dispatcher) -> None:
        self._team, self._registry, self._dispatcher = team, registry, dispatcher

    def get(self, run_id: str, wait: float = 0.0) -> Run:
        """Return a run, or raise NotFound. If it has not ended, first ``wait`` up to that many seconds for its end."""
        run = runs.get(self._team, run_id)
        if run.has_ended or not wait:
            return run
        self._dispatcher.wait_for_run(self._team, run_id, wait)
        return runs.get(self._team, run_id)

    def get_many(self, ids: Iterable[str | None]) -> dict[str, Run]:
        """Return those of the runs that exist, by their ids. They do not have their places in the queue."""
        return self._team.runs(ids)

    def listed(self, study_id: str | None, after: int | None, limit: int) -> Page[Run, int]:
        """Return a page of a study's runs, or with no study of the team's, newest first."""
        if study_id is not None:
            self._team.study(study_id)
        return runs.listed(self._team, study_id, after, limit)

    def active(self, limit: int) -> list[Run]:
        """Return the runs that are running, and then the first ``limit`` of the queue."""
        return runs.active(self._team, limit)

    def queue_length(self) -> int:
        """Return how many runs are waiting."""
        return queue.length(self._team)

    def cancel(self, run_id: str) -> Run:
        """Stop a queued or running run."""
        runs.cancel(self._team, run_id)
        return self.get(run_id)

    def pin(self, run_id: str, pinned: bool) -> Run:
        """Set whether retention must keep a run."""
        runs.pin(self._team, run_id, pinned)
        return self.get(run_id)

    def corrections(self, run: Run) -> list[Mark]:
        """Return what has been corrected since a run was computed."""
        return marks_of(self._team, run, self._registry)

    def headline(self, run: Run) -> Headline | None:
        """Return the one figure that stands for a run, with its assumptions."""
        main = headline_of(run)
        if main is None or main.assumptions is not None:
            return main
        # A record of the first release leaves the assumptions to its results.
        if main.method in BUILT_IN_METHODS and main.method not in ASSUMING_METHODS:
            return replace(main, assumptions=[])
        return replace(main, assumptions=list(_stored_assumptions(self._team, run.id, main.analysis)))

    def results(self, run: Run) -> Data:
        """Return a run's results, or raise Conflict with the reason why it has none."""
        return unpacked(runs.results(self._team, run))

    def results_json(self, run: Run) -> bytes:
        """Return a run's results as the text of a JSON object, which saves parsing large ones."""
        return zlib.decompress(runs.results(self._team, run))

    def table(self, run_id: str, analysis: int, name: str) -> Data:
        """Return one table of a run's results. Analyses count from 1."""
        analyses = self.results(self.get(run_id))["analyses"]
        if not 1 <= analysis <= len(analyses) or name not in analyses[analysis - 1]["tables"]:
            raise NotFound("there is no such table")
        return analyses[analysis - 1]["tables"][name]

    def diagrams(self, run: Run) -> Data:
        """Return the decision diagrams that a run kept, by their models."""
        blob = self._team.blob("diagrams", run.id)
        return unpacked(blob) if blob else {}

    def inputs(self, run: Run) -> Data:
        """Return the document that a run computed, with its libraries' data filled in."""
        return job_of_run(self._team, run).inputs

    def checked_study(self, run_id: str) -> Study | None:
        """Return the study that a run computed, if its checked form is still kept."""
        form = checked_forms.get(self._team, run_id)
        try:
            return checked_form.load(form).study if form else None
        except checked_form.UnusableForm:
            return None


def headline_of(run: Run | Outcome) -> Headline | None:
    """Return the figure that stands for a run or a trial, or None if it has no figures."""
    main = headline(run.figures, run.targets)
    return from_stored(Headline, main) if main else None


@lru_cache(CACHED_RUNS)
def _stored_assumptions(team: Team, run_id: str, position: int) -> tuple[str, ...]:
    blob = team.blob("results", run_id)
    return tuple(unpacked(blob)["analyses"][position]["assumptions"]) if blob else ()
