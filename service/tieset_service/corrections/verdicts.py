"""The verdicts of the first release that today's rules would not give."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence

from tieset import Study
from tieset.contracts.figures import described
from tieset.model.thresholds import is_above, is_below
from tieset_service.records import Data

_AT_AN_INSTANT = ("failure_probability", "success_probability")


def doubtful_verdicts(
    analyses: Sequence[Data], targets: Sequence[Data], tested_models: Callable[[], Collection[str]]
) -> Iterator[tuple[str, str]]:
    """Yield the model of each such verdict of a run, and what was wrong with it.

    ``tested_models`` gives the models that have proof tests. It reads the study, so it is called only if need be.
    """
    for target in targets:
        model = target["model"]
        if target["status"] == "breached" and _is_only_at_its_limit(target, analyses):
            text = "was called breached, but the figure equals its limit to 12 digits. That meets the target."
        elif _is_met_only_at_an_instant(target, analyses) and model in tested_models():
            text = (
                "was called met by the value at the mission's last instant. With proof tests it is now judged by the "
                "mean over the mission, which can be far worse."
            )
        else:
            continue
        yield model, f"The target on {described(target['figure'], None).title} of {model} {text}"


def models_with_proof_tests(study: Study) -> frozenset[str]:
    """Return the models that depend on a component which is tested at intervals."""
    if not (tested := study.proof_tested):
        return frozenset()
    return frozenset(model for model in study.models if not tested.isdisjoint(study.components_of(model)))


def _is_only_at_its_limit(target: Data, analyses: Sequence[Data]) -> bool:
    """Return whether a breach is only by rounding, in the verdict's own value and in every other exact one."""
    values = [target["value"], *_exact_values(target, analyses, target["figure"])]
    return all(_is_within(value, target) for value in values)


def _is_met_only_at_an_instant(target: Data, analyses: Sequence[Data]) -> bool:
    """Return whether a target was met by a value at one instant, with no exact mean that also meets it."""
    if target["status"] != "met" or target["figure"] not in _AT_AN_INSTANT:
        return False
    means = _exact_values(target, analyses, "mean_failure_probability")
    if target["figure"] == "success_probability":
        means = [1 - mean for mean in means]
    return not (means and all(_is_within(mean, target) for mean in means))


def _exact_values(target: Data, analyses: Sequence[Data], figure: str) -> list[float]:
    return [
        float(analysis["figures"][figure])
        for analysis in analyses
        if analysis["model"] == target["model"]
        and target.get("method") in (None, analysis["method"])
        and analysis["exact"]
        and figure in analysis["figures"]
    ]


def _is_within(value: float | str, target: Data) -> bool:
    too_high = is_above(float(value), target.get("at_most", math.inf))
    return not too_high and not is_below(float(value), target.get("at_least", -math.inf))
