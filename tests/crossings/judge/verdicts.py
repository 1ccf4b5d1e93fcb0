"""Judges whether a target was rightly called met, breached or unknown."""

from crossings.judge.answers import GROSS
from crossings.judge.closeness import is_close


def judge_verdicts(run, truth, tally):
    for target, verdict in zip(truth.document.get("targets", ()), run.verdicts, strict=False):
        with tally.asking(run, "verdict"):
            allowed = _allowed(run, target, truth)
            tally.require(verdict.status in allowed, run, "verdict", f"{target} is {verdict.status}, not {allowed}")


def _judging_figures(figure, truth):
    """Return the figures that must all keep the limit. With proof tests, a demand may come at any time."""
    if not truth.system.is_tested or truth.system.mission is None:
        return [figure]
    if figure.startswith("frequency of "):
        return [figure, f"mean_{figure}"] if truth.system.has_untested_ageing else [f"mean_{figure}"]
    if figure in ("failure_probability", "success_probability"):
        return [figure, f"mean_{figure}"]
    return [figure]


def _given(run):
    given = dict(run.answer.values)
    if "mean_failure_probability" in given:
        given["mean_success_probability"] = 1 - given["mean_failure_probability"]
    for row in run.rows("end_states"):
        given |= {f"{key} of {row['end_state']}": row[key] for key in ("frequency", "mean_frequency") if key in row}
    return given


def _allowed(run, target, truth):
    given, figures = _given(run), _judging_figures(target["figure"], truth)
    if target["figure"] not in given:
        return {"unknown"}
    worst, limit, sign = (max, target["at_most"], 1) if "at_most" in target else (min, target["at_least"], -1)
    true = worst(truth.figure(figure) for figure in figures)
    is_sure = not run.answer.approximation and all(figure in given for figure in figures)
    allowed = set() if is_sure else {"unknown"}
    width = max(run.answer.tolerances.get(figure, 0.0) for figure in figures) if "samples" in run.options else 0.0
    if is_sure and f"{worst(given[figure] for figure in figures):.12g}" == f"{limit:.12g}":
        return {"met"}
    if is_close(limit, true, (GROSS - 1) * width):
        return allowed | {"met", "breached"}
    return allowed | {"breached" if sign * true > sign * limit else "met"}
