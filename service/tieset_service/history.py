"""A study's figures over its runs, and the workbook of a stored run."""

from datetime import UTC, datetime
from functools import lru_cache

from tieset.contracts.figures import ASSUMING_METHODS, BUILT_IN_METHODS
from tieset_schemas.results.comparison import MOST_CAUSES, as_table, as_tables, keyed
from tieset_schemas.results.corrections import MAY_BE_WRONG
from tieset_schemas.results.headline import headline as headline_of
from tieset_schemas.results.stored_figures import figure_in, numbered
from tieset_service.corrections.refusals import refusal_of
from tieset_service.jobs import job_of
from tieset_service.service import Service
from tieset_service.store import runs
from tieset_service.store.database import Data, Team, unpacked

MOST_COLUMNS = 40
REMEMBERED = 100_000
MOST_RUNS = 200


def iso(time: float | None) -> str | None:
    return (
        None
        if time is None
        else datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    )


def headline(run: Data) -> Data | None:
    """The one figure that stands for a stored run."""
    return headline_of(run.get("figures", ()), run.get("targets", ()))


def labelled_headline(team: Team, run: Data) -> Data | None:
    """Return a run's headline with its assumptions, which a record of the first release leaves to its results."""
    main = headline(run)
    if main is None or main["assumptions"] is not None:
        return main
    if main["method"] in BUILT_IN_METHODS and main["method"] not in ASSUMING_METHODS:
        return main | {"assumptions": []}
    return main | {"assumptions": list(_stored_assumptions(team, run["id"], main["analysis"]))}


@lru_cache(REMEMBERED)
def _stored_assumptions(team: Team, run_id: str, position: int) -> tuple[str, ...]:
    blob = team.blob("results", run_id)
    return tuple(unpacked(blob)["analyses"][position]["assumptions"]) if blob else ()


def history(team: Team, study: str, after: int | None, limit: int) -> tuple[list[Data], int | None]:
    """The runs that have figures, newest first. A reproduction is of old data, so it is left out."""
    records, cursor = runs.listed(team, study, after, limit)
    return [run for run in records if headline(run) and run["reason"] != "reproduction"], cursor


def previous(team: Team, run: Data) -> Data | None:
    earlier, _ = history(team, run["study_id"], run["number"], 50)
    return earlier[0] if earlier else None


def history_table(service: Service, team: Team, records: list[Data]) -> Data:
    rows = []
    for run in records:
        figures = list(keyed(run["figures"]).items())[:MOST_COLUMNS]
        analyses, named = dict(numbered(run["figures"])), {}
        for (model, method, nth, figure), value in figures:
            which = method if nth == 1 else f"{method} {nth}"
            named[f"{figure_in(analyses[model, method, nth], figure).title} ({model}, {which})"] = value
        data = ", ".join(
            [f"revision {run['revision']}", *(f"{name} {number}" for name, number in run["libraries"].items())]
        )
        about = {"finished": iso(run["finished"]), "run": run["id"], "reason": run["reason"], "data": data}
        rows.append(about | named | ({"caution": MAY_BE_WRONG} if service.corrections(team, run) else {}))
    return as_table(rows, "Newest first.")


def workbook(service: Service, team: Team, run: Data, against: Data | None = None) -> bytes:
    """With what moved since ``against``, by default the run before, and the history up to this run."""
    from tieset_schemas.export.results_workbook import Export, results_workbook  # Late: openpyxl is slow to import.

    results, diagrams, tables = unpacked(runs.results(team, run)), team.blob("diagrams", run["id"]), {}
    refused = refusal_of(team, team.record("study", run["study_id"]), service.registry)
    results |= {"corrections": service.corrections(team, run), "refusal": refused and refused.text}
    left_out: list[str] = []
    if against := against or previous(team, run):
        comparison = service.compare(team, against, run)
        records, older = history(team, run["study_id"], run["number"] + 1, MOST_RUNS)
        tables = as_tables(comparison) | {"History": history_table(service, team, records)}
        results["versions"]["compared_with"] = against["id"]
        if older is not None:
            left_out.append(f"History covers the last {MOST_RUNS} runs. The server's History page has them all.")
        if any(len(keyed(record["figures"])) > MOST_COLUMNS for record in records):
            left_out.append(
                f"History has the first {MOST_COLUMNS} figures of each run. The API's history has them all."
            )
        if len(comparison["causes"]) >= MOST_CAUSES:
            left_out.append(
                f"Why it moved explains only the first figures, since it ends at about {MOST_CAUSES:,} rows."
            )
    return results_workbook(
        Export(results, job_of(team, run)["inputs"], unpacked(diagrams) if diagrams else None, tables, left_out)
    )
