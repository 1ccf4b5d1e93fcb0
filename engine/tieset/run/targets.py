"""Judges a study's targets by the figures of its analyses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tieset.contracts.figures import BUILT_IN_METHODS, described, figures, offered, units_of
from tieset.model.results import AnalysisResult, Answer, Verdict
from tieset.model.study import Study, Target
from tieset.model.thresholds import is_above, is_below

ASSUMING_OPTIONS = ("repair_crews", "stop_when_failed")  # With these, a method assumes more than the model says.


class _Source(NamedTuple):
    """An analysis that has an answer, with its position in the result."""

    position: int
    analysis: AnalysisResult
    answer: Answer
    figures: dict[str, float]
    units: dict[str, str]


class _Reading(NamedTuple):
    """What one analysis says of a target. ``margin`` is the room left to the nearer limit."""

    verdict: Verdict
    is_exact: bool
    margin: float


def judge(study: Study, analyses: Sequence[AnalysisResult]) -> tuple[Verdict, ...]:
    """Return the verdict on each target of a study."""
    sources: dict[str, list[_Source]] = {target.model: [] for target in study.targets}
    for position, analysis in enumerate(analyses):
        if analysis.model in sources and analysis.answer is not None:
            answer = analysis.answer
            sources[analysis.model].append(_Source(position, analysis, answer, figures(answer), units_of(answer)))
    return tuple(_verdict(target, sources[target.model], analyses, study) for target in study.targets)


def _verdict(target: Target, sources: list[_Source], analyses: Sequence[AnalysisResult], study: Study) -> Verdict:
    """Return the verdict on one target.

    One analysis is enough to breach it. To be met, it must be met under each set of assumptions.
    """
    substitute = next((name for source in sources if (name := source.answer.judged_by.get(target.figure))), None)
    by_assumptions: dict[frozenset[str], list[_Reading]] = {}
    for source in sources:
        if target.method not in (None, source.analysis.method):
            continue
        if reading := _reading(target, source, substitute, study.time_unit):
            by_assumptions.setdefault(frozenset(source.answer.assumptions), []).append(reading)
    readings = [min(group, key=_within_assumptions) for group in by_assumptions.values()]
    worst = min(readings, key=_worst_first).verdict if readings else None
    if worst is not None and worst.status != "met":
        return worst
    for position in _failed(target, analyses, study):
        if worst is None or any(analyses[position].options.get(option) for option in ASSUMING_OPTIONS):
            return Verdict(target, "unknown", analysis=position, reason="analysis_failed")
    return worst or Verdict(target, "unknown", reason="not_given")


def _within_assumptions(reading: _Reading) -> tuple[int, bool, bool]:
    """Return the key that ranks analyses of one question, so that one which can tell overrules one which cannot."""
    verdict = reading.verdict
    rank = ("breached", "met", "unknown").index(verdict.status)
    return rank, verdict.figure == verdict.target.figure, not reading.is_exact


def _worst_first(reading: _Reading) -> tuple[int, float]:
    """Return the key that ranks readings by their status, and then by their margin."""
    return ("breached", "unknown", "met").index(reading.verdict.status), reading.margin


def _reading(target: Target, source: _Source, substitute: str | None, time_unit: str) -> _Reading | None:
    """Return what one analysis says of a target, or None if it lacks the figure.

    ``substitute`` is the figure that some analysis of the model wants the target judged by.
    """
    own = source.answer.judged_by.get(target.figure)
    if own in source.figures:
        return _compared(target, source, own, time_unit)
    if target.figure not in source.figures:
        return None
    reading = _compared(target, source, target.figure, time_unit)
    if own is None and substitute in source.figures:
        return min(reading, _compared(target, source, substitute, time_unit), key=_worst_first)
    if substitute is not None and reading.verdict.status == "met":
        return reading._replace(verdict=replace(reading.verdict, status="unknown", reason="needs_other_figure"))
    return reading


def _compared(target: Target, source: _Source, name: str, time_unit: str) -> _Reading:
    """Return the reading of a target on one named figure, allowing for its error."""
    analysis, value = source.analysis, source.figures[name]
    kind = described(name, analysis.method, analysis.figures, source.units.get(name, ""), time_unit).kind
    bounds = _range(source, name)
    low, high = bounds or (value, value)
    if target.kind not in (None, kind) and kind != "number":
        status, reason = "unknown", "wrong_unit"
    elif is_above(low, target.at_most) or is_below(high, target.at_least):
        status, reason = "breached", None
    elif bounds is None:
        status, reason = "unknown", "error_not_stated"
    elif is_above(high, target.at_most) or is_below(low, target.at_least):
        status, reason = "unknown", "error_spans_limit"
    else:
        status, reason = "met", None
    margins = [target.at_most - value, value - target.at_least]
    margin = min((margin for margin in margins if not math.isnan(margin)), default=math.inf)
    verdict = Verdict(target, status, value, source.position, name, reason)
    return _Reading(verdict, source.answer.approximation is None, margin)


def _range(source: _Source, name: str) -> tuple[float, float] | None:
    """Return the least and the most that a figure may be, or None if an approximation does not say.

    A built-in method states a tolerance for each figure that it approximates, so its other figures are exact.
    """
    answer, value = source.answer, source.figures[name]
    width = answer.tolerances.get(name)
    low, high = (source.figures.get(bound, math.nan) for bound in ("failure_lower_bound", "failure_upper_bound"))
    if name in ("failure_probability", "success_probability") and low < high:
        # Bounds are tighter than a tolerance, which reaches as far on both sides. But it may hold a further error.
        further = width - (high - low) if width and is_above(low + width, high) else 0.0
        low, high = low - further, high + further
        return (low, high) if name == "failure_probability" else (1 - high, 1 - low)
    if width is not None:
        return (value - abs(width), value + abs(width)) if math.isfinite(width) else (-math.inf, math.inf)
    stands_for_approximation = any(answer.judged_by.get(other) == name for other in answer.tolerances)
    is_exact = source.analysis.method in BUILT_IN_METHODS and not stands_for_approximation
    return (value, value) if answer.approximation is None or is_exact else None


def _failed(target: Target, analyses: Sequence[AnalysisResult], study: Study) -> Iterator[int]:
    """Yield the position of each failed analysis that might have given a target's figure."""
    for position, analysis in enumerate(analyses):
        if analysis.answer is not None or analysis.model != target.model:
            continue
        if target.method not in (None, analysis.method):
            continue
        if analysis.method not in BUILT_IN_METHODS or target.figure in offered(analysis.method, study, target.model):
            yield position
