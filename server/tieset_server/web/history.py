"""A study's figures over its runs, and two runs side by side."""

from datetime import UTC, datetime

from flask import render_template, request
from markupsafe import Markup

from tieset_schemas.comparison import SOFTWARE, Key, as_table, as_tables, keyed
from tieset_schemas.results import title_of
from tieset_server.context import service, team
from tieset_server.views import run_view
from tieset_server.web import wording
from tieset_server.web.drawing.plots import is_plottable, plot, trend
from tieset_server.web.forms import number_in
from tieset_server.web.session import page_blueprint
from tieset_server.web.stored import Shown
from tieset_server.web.tables import SIZES, paged
from tieset_workers.history import previous
from tieset_workers.store import runs
from tieset_workers.store.database import Conflict, Data

RUNS_ON_A_PAGE, MOST_FIGURES = 100, 500
blueprint = page_blueprint("history")


@blueprint.get("/studies/<study_id>/history")
def over_time(study_id: str) -> str:
    shown = Shown.of_study(study_id)
    records, cursor = runs.listed(team(), study_id, number_in("after") or None, RUNS_ON_A_PAGE)
    keys, main = list(keyed(shown.record.get("figures", ())))[:MOST_FIGURES], shown.run["headline"]
    usual = next((at for at, key in enumerate(keys) if _is_headline(key, main)), 0)
    chosen = min(number_in("figure", usual), len(keys) - 1)
    rows = [run_view(record) | _figure_of(record, keys[chosen] if keys else None) for record in records]
    unit = _figure_of(shown.record, keys[chosen])["unit"] if keys else ""
    return render_template(
        "history.html",
        shown=shown,
        rows=rows,
        cursor=cursor,
        figures=[_named(key) for key in keys],
        chosen=chosen,
        plots=_trend(rows, keys[chosen], unit, shown.run["targets"]) if keys else None,
    )


def _is_headline(key: Key, main: Data | None) -> bool:
    return main is not None and (key[0], key[1], key[3]) == (main["model"], main["method"], main["figure"])


def _named(key: Key) -> str:
    model, method, nth, figure = key
    return f"{title_of(figure)} ({model}, {title_of(method)}{f' {nth}' * (nth > 1)})"


def _figure_of(run: Data, key: Key | None) -> Data:
    same = [one for one in run.get("figures", ()) if key and (one["model"], one["method"]) == key[:2]]
    own: Data = same[key[2] - 1] if key and len(same) >= key[2] else {"figures": {}, "units": {}, "exact": True}
    name = key[3] if key else ""
    found = {"value": own["figures"].get(name), "unit": own["units"].get(name, ""), "exact": own["exact"]}
    return found | {"has_results": bool(run.get("figures"))}


def _trend(rows: list[Data], key: Key, unit: str, targets: list[Data]) -> list[Markup]:
    """At two widths, for a laptop and a phone.

    Left out are reproductions, which are of old data, and runs in another unit of time.
    """
    kept = [
        row for row in rows if is_plottable(row["value"]) and row["unit"] == unit and row["reason"] != "reproduction"
    ]
    points = [(f"{datetime.fromisoformat(row['finished']).astimezone(UTC):%d %b %H:%M}", row["value"]) for row in kept]
    own = [t for t in targets if (t["model"], t["figure"]) == (key[0], key[3]) and t.get("method", key[1]) == key[1]]
    limits = [target[side] for target in own for side in ("at_most", "at_least") if side in target]
    title = _named(key) + f" [{unit}]" * bool(unit)
    return [trend(points[::-1], title, limits, width) for width in (1100, 360) if points]


@blueprint.get("/compare")
def compare() -> str:
    shown = Shown.of_results(request.args.get("after", ""))
    earlier = request.args.get("before") or (previous(team(), shown.record) or {}).get("id")
    if not earlier or earlier == shown.run["id"]:
        raise Conflict("a comparison needs two different runs that have results")
    before = Shown.of_results(earlier)
    comparison, main = service().compare(team(), before.record, shown.record), shown.run["headline"] or {}

    def of_headline(rows: list[Data]) -> list[Data]:
        return [row for row in rows if all(row[key] == main.get(key) for key in ("model", "method", "figure"))]

    causes = as_table([{"input": row["input"], "effect": row["effect"]} for row in of_headline(comparison["causes"])])
    chart = {"chart": {"kind": "bar", "x": "input", "y": ["effect"]}}
    return render_template(
        "compare.html",
        shown=shown,
        before=before,
        main=next(iter(of_headline(comparison["figures"])), None),
        plot=plot(causes | chart) if len(causes["rows"]) > 1 else None,
        units={side: _unit_of(one.record, main) for side, one in (("before", before), ("after", shown))},
        causes=of_headline(comparison["causes"]),
        same_inputs=all(row["input"] == SOFTWARE for row in comparison["inputs"]),
        tables={
            title: paged(f"moved-{at}", table, SIZES[0])
            for at, (title, table) in enumerate(as_tables(_worded(comparison) | {"corrections": []}).items())
        },
    )


def _unit_of(run: Data, main: Data) -> str:
    return _figure_of(run, (main["model"], main["method"], 1, main["figure"]))["unit"] if main else ""


def _worded(comparison: Data) -> Data:
    def row(given: Data) -> Data:
        worded = given | ({"method": title_of(given["method"])} if "method" in given else {})
        return {key: value for key, value in worded.items() if key != "relative_change"} | (
            {"relative_change": wording.change(given["before"], given["after"])} if given.get("change") else {}
        )

    return comparison | {part: [*map(row, comparison[part])] for part in ("figures", "causes")}
