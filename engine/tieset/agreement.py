"""Says whether the methods that answered for one model agree."""

import math
from collections.abc import Sequence

from tieset.results import Agreement, AnalysisResult, Answer

RELATIVE_TOLERANCE = 1e-8
COMPARED = (
    "failure_probability",
    "success_probability",
    "failure_frequency",
    "mttf",
    "unreliability",
    "mean_failure_probability",
    "expected_failures",
    "cut_set_count",
)
_SMALLEST = 1e-290  # Below this, floats have too few digits to compare.


def compare(analyses: Sequence[AnalysisResult]) -> tuple[Agreement, ...]:
    """One verdict for each model and set of assumptions on which two analyses share a value."""
    groups: dict[tuple[str, ...], dict[int, Answer]] = {}
    for position, analysis in enumerate(analyses):
        if analysis.answer is not None:
            key = (analysis.model, *sorted(analysis.answer.assumptions))
            groups.setdefault(key, {})[position] = analysis.answer
    verdicts = (_verdict(key[0], answers) for key, answers in groups.items())
    return tuple(verdict for verdict in verdicts if verdict.analyses)


def _verdict(model: str, answers: dict[int, Answer]) -> Agreement:
    compared: set[int] = set()
    largest, differing = 0.0, []
    for name in COMPARED:
        claims = {
            position: (value, answer.tolerances.get(name, 0.0))
            for position, answer in answers.items()
            if isinstance(value := answer.values.get(name), int | float)
        }
        if len(claims) < 2:
            continue
        compared |= claims.keys()
        values = [value for value, _ in claims.values()]
        largest = max(largest, _relative_gap(min(values), max(values)))
        # The claims agree when some value lies within the tolerance of every one.
        floor = max(value - width for value, width in claims.values())
        ceiling = min(value + width for value, width in claims.values())
        if _relative_gap(ceiling, floor) > RELATIVE_TOLERANCE:
            differing.append(name)
    return Agreement(model, tuple(sorted(compared)), not differing, largest, tuple(differing))


def _relative_gap(low: float, high: float) -> float:
    if high <= max(low, _SMALLEST):
        return 0.0
    return 1.0 if math.isinf(high) else (high - low) / high
