"""The figures of a result that can be followed over time, and the limits that a study sets on them."""

from collections.abc import Iterable, Sequence

from tieset.results import AnalysisResult, Answer, Verdict
from tieset.study import Target


def figures(answer: Answer) -> dict[str, float]:
    """The numeric values, and "frequency of X" for each end state X."""
    found = {name: value for name, value in answer.values.items() if not isinstance(value, str)}
    if table := answer.tables.get("end_states"):
        for name, frequency, *_ in table.rows:
            if isinstance(frequency, float):
                found[f"frequency of {name}"] = frequency
    return found


def judge(targets: Iterable[Target], analyses: Sequence[AnalysisResult]) -> tuple[Verdict, ...]:
    return tuple(_verdict(target, analyses) for target in targets)


def _verdict(target: Target, analyses: Sequence[AnalysisResult]) -> Verdict:
    """Every analysis that gives the figure must meet the limit. One whose error spans the limit cannot tell."""
    said: dict[str, float] = {}
    for analysis in analyses:
        if analysis.answer is None or analysis.model != target.model or target.method not in (None, analysis.method):
            continue
        if (value := figures(analysis.answer).get(target.figure)) is not None:
            low, high = _range(analysis.answer, target.figure, value)
            if low > target.at_most or high < target.at_least:
                said.setdefault("breached", value)
            else:
                said.setdefault("met" if target.at_least <= low and high <= target.at_most else "unknown", value)
    status = next((status for status in ("breached", "met") if status in said), "unknown")
    return Verdict(target, status, said.get(status))


def _range(answer: Answer, figure: str, value: float) -> tuple[float, float]:
    """Stated bounds are tighter than a tolerance, which reaches as far on both sides."""
    low, high = answer.values.get("failure_lower_bound"), answer.values.get("failure_upper_bound")
    if figure == "failure_probability" and isinstance(low, float) and isinstance(high, float) and low < high:
        return low, high
    width = answer.tolerances.get(figure, 0.0)
    return (value - width, value + width) if width else (value, value)
