"""Says whether independent computations of one model agree."""

import math
from collections.abc import Iterable, Sequence

from tieset.contracts.figures import BUILT_IN_METHODS
from tieset.model.results import Agreement, AnalysisResult, Answer
from tieset.solvers.bases import DIAGRAM, ELIMINATION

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
# The sets of cut_set and tie_set come from the diagram, so summing them in another way is no check on it.
_ON_THE_DIAGRAM = (
    "allocation",
    "bdd",
    "cut_set",
    "dual_tree",
    "event_tree",
    "fmea",
    "importance",
    "lifetime",
    "tie_set",
    "uncertainty",
)
_SMALLEST = 1e-290  # Below this, floats have too few digits to compare.


def compare(analyses: Sequence[AnalysisResult]) -> tuple[Agreement, ...]:
    """Return a verdict for each model and set of assumptions on which analyses differ, or independent ones agree."""
    groups: dict[tuple[str, ...], dict[int, Answer]] = {}
    for position, analysis in enumerate(analyses):
        if analysis.answer is not None:
            key = (analysis.model, *sorted(analysis.answer.assumptions))
            groups.setdefault(key, {})[position] = analysis.answer
    verdicts = (_verdict(key[0], answers, analyses) for key, answers in groups.items())
    return tuple(verdict for verdict in verdicts if verdict is not None)


def basis_of(analysis: AnalysisResult) -> str:
    """Return the name of the computation that an analysis takes its figures from, or of the first of several."""
    return _bases_of(analysis)[0]


def _bases_of(analysis: AnalysisResult) -> tuple[str, ...]:
    """Return every computation that its figures may come from. Stored results of built-in methods record none."""
    if analysis.method in BUILT_IN_METHODS:
        return (DIAGRAM if analysis.method in _ON_THE_DIAGRAM else analysis.method,)
    return analysis.bases or (analysis.method,)


def computations(positions: Iterable[int], analyses: Sequence[AnalysisResult]) -> tuple[tuple[int, ...], ...]:
    """Return the positions of some analyses, in groups that share a computation.

    An analysis that used several solvers is a check on none of them, so it joins a group that has one.
    """
    bases = {position: _bases_of(analyses[position]) for position in sorted(positions)}
    # Past its budget, bdd hands the hardest part of the model to variable elimination, and then gives bounds.
    bdd_used_elimination = any(
        analysis.method == "bdd" and analysis.answer is not None and "failure_lower_bound" in analysis.answer.values
        for analysis in (analyses[position] for position in bases)
    )
    present = {used[0] for used in bases.values() if len(used) == 1}
    groups: dict[str, list[int]] = {}
    for position, used in bases.items():
        basis = next((one for one in used if one in present), used[0])
        present.add(basis)
        groups.setdefault(DIAGRAM if bdd_used_elimination and basis == ELIMINATION else basis, []).append(position)
    return tuple(map(tuple, groups.values()))


def _verdict(model: str, answers: dict[int, Answer], analyses: Sequence[AnalysisResult]) -> Agreement | None:
    """Return whether some answers to one question agree, or None if nothing checks them."""
    compared: set[int] = set()
    checked: set[int] = set()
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
        if len(computations(claims, analyses)) > 1:
            checked |= claims.keys()
        values = [value for value, _ in claims.values()]
        largest = max(largest, _relative_gap(min(values), max(values)))
        # The claims agree when some value lies within the tolerance of every one.
        floor = max(value - width for value, width in claims.values())
        ceiling = min(value + width for value, width in claims.values())
        if _relative_gap(ceiling, floor) > RELATIVE_TOLERANCE:
            differing.append(name)
    if not (positions := tuple(sorted(compared if differing else checked))):
        return None
    return Agreement(model, positions, not differing, largest, tuple(differing), computations(positions, analyses))


def _relative_gap(low: float, high: float) -> float:
    if high <= max(low, _SMALLEST):
        return 0.0
    return 1.0 if math.isinf(high) else (high - low) / high
