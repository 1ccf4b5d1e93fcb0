"""The one figure that stands for a run, and the figures that belong beside it.

``analyses`` are always the summaries of a run's analyses, as ``dump_figures`` and ``summaries`` give them.
"""

from collections.abc import Sequence

from tieset.contracts.figures import FREQUENCY_OF, LEADING
from tieset_schemas.results.plain import MOST_FIGURES, Data, about_target
from tieset_schemas.results.stored_figures import figure_in, label_in, numbered, unit_in

_URGENCY = ("breached", "unknown", "met")


def explained(targets: Sequence[Data], analyses: Sequence[Data]) -> list[Data]:
    """Return the verdicts, each with the analysis that decided it. Early versions of Tieset did not store that."""
    return [target if "decided_by" in target else target | _traced(target, analyses) for target in targets]


def _traced(target: Data, analyses: Sequence[Data]) -> Data:
    name, value = target["figure"], target["value"]
    own = [
        position
        for position, analysis in enumerate(analyses)
        if analysis["model"] == target["model"] and target.get("method", analysis["method"]) == analysis["method"]
    ]
    givers = [position for position in own if analyses[position]["figures"].get(name) == value]
    givers += [position for position in own if len(analyses[position]["figures"]) == MOST_FIGURES]
    if value is None or not givers:
        return about_target(name, None, None, None) | {"reason": "not_given" if value is None else None}
    reason = "error_spans_limit" if target["status"] == "unknown" else None
    return about_target(name, analyses[givers[0]], givers[0], name) | {"reason": reason}


def headline(analyses: Sequence[Data], targets: Sequence[Data]) -> Data | None:
    """Return the figure that decides the most urgent target, or else the main figure of the first analysis."""
    decided = [target for target in explained(targets, analyses) if target["decided_by"]]
    if decided:
        target = min(decided, key=lambda target: _URGENCY.index(target["status"]))
        source = target["decided_by"]
        return _figure(analyses, source["analysis"], source["figure"]) | {key: target[key] for key in ("value", "unit")}
    first = next((position for position, analysis in enumerate(analyses) if analysis["figures"]), None)
    if first is None:
        return None
    name = _main_name(analyses[first])
    for position, analysis in enumerate(analyses):
        judged = analysis.get("judged_by", {}).get(name)
        if analysis["model"] == analyses[first]["model"] and judged in analysis["figures"]:
            return _figure(analyses, position, judged)
    return _figure(analyses, first, name)


def main_figure(analysis: Data, targets: Sequence[Data]) -> Data | None:
    """Return the figure that stands for one analysis: that of its model's first target, if it gives that."""
    for target in targets:
        name = analysis.get("judged_by", {}).get(target["figure"])
        name = name if name in analysis["figures"] else target["figure"]
        if target["model"] == analysis["model"] and name in analysis["figures"]:
            return _figure([analysis], 0, name)
    return headline([analysis], [])


def beside(main: Data, analyses: Sequence[Data]) -> list[Data]:
    """Return the headline's figure under each other set of assumptions, and any figure that it stands in for."""
    own, name = analyses[main["analysis"]], main["figure"]
    replaced = [other for other, judged in own.get("judged_by", {}).items() if judged == name]
    found = [_figure(analyses, main["analysis"], other) for other in replaced if other in own["figures"]]
    seen = {frozenset(own.get("assumptions", ()))}
    for position, analysis in sorted(enumerate(analyses), key=lambda pair: not pair[1]["exact"]):
        assumptions = frozenset(analysis.get("assumptions", ()))
        if analysis["model"] == own["model"] and name in analysis["figures"] and assumptions not in seen:
            seen.add(assumptions)
            found.append(_figure(analyses, position, name))
    return found


def _main_name(analysis: Data) -> str:
    given = analysis["figures"]
    if "sil" in given and "mean_failure_probability" in given:
        return "mean_failure_probability"
    if leading := [name for name in LEADING if name in given]:
        return leading[0]

    def rarity(name: str) -> tuple[bool, float, str]:
        """The worst end state is the one behind most barriers. One that cannot happen says nothing."""
        frequency = given.get(analysis.get("judged_by", {}).get(name), given[name])
        return not frequency, float(frequency), name

    return min((name for name in given if name.startswith(FREQUENCY_OF)), key=rarity, default=next(iter(given)))


def _figure(analyses: Sequence[Data], position: int, name: str) -> Data:
    (_, _, occurrence), analysis = list(numbered(analyses[: position + 1]))[-1]
    figure = figure_in(analysis, name)
    return {key: analysis[key] for key in ("model", "method", "exact")} | {
        "figure": name,
        "value": analysis["figures"].get(name),
        "unit": unit_in(analysis, name),
        "title": label_in(analysis, name),
        "kind": figure.kind,
        "better": figure.better,
        "assumptions": analysis.get("assumptions"),
        "analysis": position,
        "occurrence": occurrence,
    }
