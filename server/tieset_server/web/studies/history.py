"""A study's figures over its runs, and two runs side by side."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from flask import render_template, request
from markupsafe import Markup

from tieset_schemas.results.comparison import LAW_OR_TYPE, SOFTWARE, Key, as_table, as_tables, key_of, keyed
from tieset_schemas.results.plain import title_of
from tieset_schemas.results.stored_figures import label_in, numbered
from tieset_server.context import team
from tieset_server.views import run_view
from tieset_server.web import wording
from tieset_server.web.drawing.plots import is_plottable, plot, trend
from tieset_server.web.forms.submitted import number_in
from tieset_server.web.runs.stored import Shown
from tieset_server.web.session import page_blueprint
from tieset_server.web.tables import SIZES, paged
from tieset_service.errors import Conflict
from tieset_service.records import Data
from tieset_service.records.runs import Run

RUNS_ON_A_PAGE, MOST_FIGURES = 100, 500
blueprint = page_blueprint("history")


@blueprint.get("/studies/<study_id>/history")
def over_time(study_id: str) -> str:
    shown = Shown.of_study(study_id)
    page = team().runs.listed(study_id, number_in("after") or None, RUNS_ON_A_PAGE)
    keys, main = list(keyed(shown.record.figures))[:MOST_FIGURES], shown.run["headline"]
    analyses = dict(numbered(shown.record.figures))
    usual = next((at for at, key in enumerate(keys) if _is_headline(key, main)), 0)
    chosen = min(number_in("figure", usual), len(keys) - 1)
    rows = [run_view(record) | _figure_of(record, keys[chosen] if keys else None) for record in page.items]
    unit = _figure_of(shown.record, keys[chosen])["unit"] if keys else ""
    return render_template(
        "studies/history.html",
        shown=shown,
        rows=rows,
        cursor=page.next,
        figures=[_named(key, analyses) for key in keys],
        chosen=chosen,
        plots=_trend(rows, _named(keys[chosen], analyses), unit, _limits(keys[chosen], analyses, shown))
        if keys
        else None,
    )


def _is_headline(key: Key, main: Data | None) -> bool:
    return main is not None and key == key_of(main)


def _named(key: Key, analyses: Mapping[tuple[str, str, int], Data]) -> str:
    (model, method, nth, figure), analysis = key, analyses[key[:3]]
    which = title_of(method) if nth == 1 else f"{title_of(method)} {nth}"
    return f"{label_in(analysis, figure)} ({', '.join([model, which, *analysis.get('assumptions', ())])})"


def _limits(key: Key, analyses: Mapping[tuple[str, str, int], Data], shown: Shown) -> list[float]:
    """Return the limits of the targets that a figure is judged against."""
    model, method, _, figure = key
    analysis, limits = analyses[key[:3]], []
    for target in shown.run["targets"]:
        judged = analysis.get("judged_by", {}).get(target["figure"])
        judged = judged if judged in analysis["figures"] else target["figure"]
        if (target["model"], target.get("method", method), judged) == (model, method, figure):
            limits += [target[side] for side in ("at_most", "at_least") if side in target]
    return limits


def _figure_of(run: Run, key: Key | None) -> Data:
    same = [one for one in run.figures if key and (one["model"], one["method"]) == key[:2]]
    own: Data = same[key[2] - 1] if key and len(same) >= key[2] else {"figures": {}, "units": {}, "exact": True}
    name = key[3] if key else ""
    found = {"value": own["figures"].get(name), "unit": own["units"].get(name, ""), "exact": own["exact"]}
    return found | {"has_results": bool(run.figures)}


def _trend(rows: list[Data], name: str, unit: str, limits: list[float]) -> list[Markup]:
    """Return a figure's plot over the runs, at the widths of a laptop and of a phone.

    Left out are reproductions, which are of old data, and runs in another unit of time.
    """
    kept = [
        row for row in rows if is_plottable(row["value"]) and row["unit"] == unit and row["reason"] != "reproduction"
    ]
    points = [(f"{datetime.fromisoformat(row['finished']).astimezone(UTC):%d %b %H:%M}", row["value"]) for row in kept]
    title = f"{name} [{unit}]" if unit else name
    return [trend(points[::-1], title, limits, width) for width in (1100, 360) if points]


@blueprint.get("/compare")
def compare() -> str:
    shown = Shown.of_results(request.args.get("after", ""))
    earlier = request.args.get("before")
    if not earlier and (previous := team().history.previous(shown.record)):
        earlier = previous.id
    if not earlier or earlier == shown.run["id"]:
        raise Conflict("a comparison needs two different runs that have results")
    before = Shown.of_results(earlier)
    comparison, main = team().comparisons.between(before.record, shown.record), shown.run["headline"] or {}

    def of_headline(rows: Sequence[Data]) -> list[Data]:
        return [row for row in rows if main and key_of(row) == key_of(main)]

    causes = as_table([{"input": row["input"], "effect": row["effect"]} for row in of_headline(comparison.causes)])
    chart = {"chart": {"kind": "bar", "x": "input", "y": ["effect"]}}
    return render_template(
        "studies/compare.html",
        shown=shown,
        before=before,
        main=next(iter(of_headline(comparison.figures)), None),
        plot=plot(causes | chart) if len(causes["rows"]) > 1 else None,
        units={side: _unit_of(one.record, main) for side, one in (("before", before), ("after", shown))},
        causes=of_headline(comparison.causes),
        same_inputs=all(row["input"] in (SOFTWARE, LAW_OR_TYPE) for row in comparison.inputs),
        tables={
            title: paged(f"moved-{at}", table, SIZES[0])
            for at, (title, table) in enumerate(as_tables(_worded(vars(comparison)) | {"corrections": []}).items())
        },
    )


def _unit_of(run: Run, main: Data) -> str:
    return _figure_of(run, key_of(main))["unit"] if main else ""


def _worded(comparison: Data) -> Data:
    def row(given: Data) -> Data:
        worded = given | ({"method": title_of(given["method"])} if "method" in given else {})
        return {key: value for key, value in worded.items() if key != "relative_change"} | (
            {"relative_change": wording.change(given["before"], given["after"])} if given.get("change") else {}
        )

    return comparison | {part: [*map(row, comparison[part])] for part in ("figures", "causes")}
