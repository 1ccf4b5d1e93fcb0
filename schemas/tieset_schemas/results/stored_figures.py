"""The declarations and names of the figures in a stored analysis: one of a result, or its summary in a run's record."""

from collections.abc import Iterator, Sequence
from typing import Any

from tieset import TIME, Figure
from tieset.contracts.figures import described, mean_of
from tieset.model.thresholds import is_above, is_below
from tieset_schemas.quantities import HOURS

Data = dict[str, Any]


def own_figures(analysis: Data) -> tuple[Figure, ...]:
    """Return the figures that the analysis's plugin declared. They are stored, since the plugin may be gone."""
    return tuple(Figure(name, **fields) for name, fields in analysis.get("declared", {}).items())


def figure_in(analysis: Data, name: str) -> Figure:
    """Return the declaration of one of an analysis's figures."""
    unit = unit_in(analysis, name)
    time_unit = unit.rpartition("/")[2]
    return described(name, analysis["method"], own_figures(analysis), unit, time_unit if time_unit in HOURS else TIME)


def unit_in(analysis: Data, name: str) -> str:
    """Return the unit of one of an analysis's figures."""
    return analysis.get("units", {}).get(name, "")


def period_in(analysis: Data, name: str) -> str:
    """Return when a figure holds, if it could be taken for its mean over the mission or the other way round."""
    judged_by = analysis.get("judged_by", {})
    if name in judged_by and judged_by[name] == mean_of(name):
        return "at the mission's end"
    if any(
        judged_by.get(instant) == name == mean_of(instant) for instant in ("failure_probability", "success_probability")
    ):
        return "over the mission"
    return ""


def label_in(analysis: Data, name: str) -> str:
    """Return what readers see a figure called.

    >>> tested = {"method": "bdd", "judged_by": {"failure_probability": "mean_failure_probability"}}
    >>> label_in(tested, "failure_probability"), label_in(tested, "mttf")
    ("Failure probability (at the mission's end)", 'MTTF')
    """
    title, period = figure_in(analysis, name).title, period_in(analysis, name)
    return f"{title} ({period})" if period else title


def numbered(analyses: Sequence[Data]) -> Iterator[tuple[tuple[str, str, int], Data]]:
    """Yield each analysis under a key that holds across runs: its model, its method, and which of several such."""
    seen: dict[tuple[str, str], int] = {}
    for analysis in analyses:
        key = analysis["model"], analysis["method"]
        seen[key] = seen.get(key, 0) + 1
        yield (*key, seen[key]), analysis


def is_number(value: Any) -> bool:
    """Return whether a stored value is a finite number that is safe to subtract from another."""
    return isinstance(value, int | float) and abs(value) < 1e300


def direction(figure: Figure, before: Any, after: Any) -> str | None:
    """Return whether a move is "better" or "worse", or None if there is no move or no way is better.

    >>> direction(Figure("mttf", "MTTF", "time", better="higher"), 2.0, "inf")
    'better'
    """
    if figure.better is None or before is None or after is None:
        return None
    if is_above(float(after), float(before)):
        return "better" if figure.better == "higher" else "worse"
    if is_below(float(after), float(before)):
        return "better" if figure.better == "lower" else "worse"
    return None
