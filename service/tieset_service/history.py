"""A study's figures over its runs, and the workbook of a stored run."""

from collections.abc import Iterator, Sequence

from tieset.contracts.registry import Registry
from tieset_schemas.results.comparison import MOST_CAUSES, as_table, as_tables, keyed
from tieset_schemas.results.corrections import MAY_BE_WRONG
from tieset_schemas.results.headline import headline
from tieset_schemas.results.plugin_versions import changed_since
from tieset_schemas.results.stored_figures import figure_in, numbered
from tieset_service.comparisons import Comparisons
from tieset_service.corrections.marks import marks_of
from tieset_service.corrections.refusals import refusal_of
from tieset_service.errors import Conflict
from tieset_service.jobs import job_of_run
from tieset_service.packing import unpacked
from tieset_service.records import Data, Page, iso
from tieset_service.records.runs import REPRODUCTION, Comparison, Run
from tieset_service.store import runs
from tieset_service.store.database import Team

MOST_COLUMNS = 40
MOST_RUNS = 200


class History:
    """The past results of one team's studies."""

    def __init__(self, team: Team, registry: Registry, comparisons: Comparisons) -> None:
        self._team, self._registry, self._comparisons = team, registry, comparisons

    def of_study(self, study_id: str, after: int | None, limit: int) -> Page[Run, int]:
        """Return a page of the runs that have figures, newest first. A reproduction is of old data, so is left out."""
        self._team.study(study_id)
        page = runs.listed(self._team, study_id, after, limit)
        kept = [run for run in page.items if headline(run.figures, run.targets) and run.reason != REPRODUCTION]
        return Page(kept, page.next)

    def previous(self, run: Run) -> Run | None:
        """Return the run before this one in its study's history."""
        return next(iter(self.of_study(run.study_id, run.number, 50).items), None)

    def comparison(self, run_id: str, against: str | None) -> Comparison:
        """Return what moved since the run ``against``, by default the one before, and why."""
        run = runs.get(self._team, run_id)
        if not (before := self._team.run(against) if against else self.previous(run)):
            raise Conflict("the study has no earlier run with results to compare with")
        return self._comparisons.between(before, run)

    def workbook(self, run_id: str, against: str | None) -> tuple[str, bytes]:
        """Return the name of a run's study, and its results as a workbook.

        That has what moved since the run ``against``, by default the one before, and the history up to this run.
        """
        from tieset_schemas.export.results_workbook import Export, results_workbook  # Late: it is slow to import.

        team = self._team
        run, before = team.run(run_id), team.run(against) if against else None
        results, study = unpacked(runs.results(team, run)), team.study(run.study_id)
        refused = refusal_of(team, study, self._registry)
        results["corrections"] = [vars(mark) for mark in marks_of(team, run, self._registry)]
        results["changed_plugins"] = [change.notice for change in changed_since(run.plugin_versions)]
        results["refusal"] = refused and refused.text
        tables, left_out = {}, []
        if before := before or self.previous(run):
            comparison = self._comparisons.between(before, run)
            past = self.of_study(run.study_id, run.number + 1, MOST_RUNS)
            tables = as_tables(vars(comparison)) | {"History": self._table(past.items)}
            left_out = list(_left_out(comparison, past))
            results["versions"]["compared_with"] = before.id
        diagrams = team.blob("diagrams", run.id)
        inputs = job_of_run(team, run).inputs
        export = Export(results, inputs, unpacked(diagrams) if diagrams else None, tables, left_out)
        return study.name, results_workbook(export)

    def _table(self, past: Sequence[Run]) -> Data:
        rows = []
        for run in past:
            libraries = (f"{name} {number}" for name, number in (run.libraries or {}).items())
            data = ", ".join([f"revision {run.revision}", *libraries])
            row = {"finished": iso(run.finished), "run": run.id, "reason": run.reason, "data": data}
            row |= _titled_figures(run)
            if marks_of(self._team, run, self._registry):
                row["caution"] = MAY_BE_WRONG
            rows.append(row)
        return as_table(rows, "Newest first.")


def _titled_figures(run: Run) -> Data:
    """Return a run's first figures, under the titles of their columns."""
    analyses, titled = dict(numbered(run.figures)), {}
    for (model, method, nth, figure), value in list(keyed(run.figures).items())[:MOST_COLUMNS]:
        which = method if nth == 1 else f"{method} {nth}"
        titled[f"{figure_in(analyses[model, method, nth], figure).title} ({model}, {which})"] = value
    return titled


def _left_out(comparison: Comparison, past: Page[Run, int]) -> Iterator[str]:
    """Yield a sentence about each part of the comparison and the history that a workbook has no room for."""
    if past.next is not None:
        yield f"History covers the last {MOST_RUNS} runs. The server's History page has them all."
    if any(len(keyed(run.figures)) > MOST_COLUMNS for run in past.items):
        yield f"History has the first {MOST_COLUMNS} figures of each run. The API's history has them all."
    if len(comparison.causes) >= MOST_CAUSES:
        yield f"Why it moved explains only the first figures, since it ends at about {MOST_CAUSES:,} rows."
