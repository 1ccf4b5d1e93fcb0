"""Keeps a figure at one instant from passing for the mean, where proof tests make the two differ."""

from collections.abc import Iterable, Mapping

from tieset.contracts.figures import BUILT_IN_METHODS, MEANS
from tieset.model.results import Answer, Value
from tieset.model.study import Study
from tieset.model.thresholds import is_above
from tieset.model.wording import some_of

_BOUNDS = ("rare_event", "min_cut_upper_bound", "success_upper_bound", "failure_lower_bound", "failure_upper_bound")
AT_ONE_INSTANT = ("failure_probability", "success_probability", "hazard_rate", *_BOUNDS)


def _means_of(names: Iterable[str]) -> dict[str, str]:
    """Return the name of each figure's mean over the mission. Most are given by no method."""
    return {name: MEANS.get(name, f"{name} over the mission") for name in names}


def judged_by_worse(values: Mapping[str, Value]) -> Answer:
    """Return what to add to these values, so that targets go by the mean over the mission where that is the worse."""
    at_end, mean = float(values["failure_probability"]), float(values["mean_failure_probability"])
    if not is_above(mean, at_end * (1 + 1e-9)):
        return Answer()
    warning = (
        f"The failure probability at the mission's end is {at_end:.3g}, but its mean over the mission is {mean:.3g}. "
        "A demand can come at any time, so targets are judged by the mean."
    )
    return Answer(warnings=[warning], judged_by=_means_of(AT_ONE_INSTANT))


def one_instant_only(renewed: Iterable[str], figures: Iterable[str] = ()) -> Answer:
    """Return what to add to an answer with no means over the mission: its ``figures`` cannot then meet a target."""
    warning = (
        f"These figures hold at the mission's end only. The mean over the mission may be much worse, because of the "
        f"proof tests or renewals of {some_of(list(renewed))}."
    )
    return Answer(warnings=[warning], judged_by=_means_of(figures))


def judged_over_mission(answer: Answer, method: str, study: Study, model: str) -> Answer:
    """Return an answer whose method did not say what to judge by, with that added if the model has proof tests.

    A built-in method that gives no mean and says nothing has found that the mission ends at its worst.
    """
    given = {name for name, value in answer.values.items() if not isinstance(value, str)}
    if "failure_probability" not in given or "failure_probability" in answer.judged_by:
        return answer
    if not (tested := study.renewed_in(model)):
        return answer
    if "mean_failure_probability" in given:
        return answer | judged_by_worse(answer.values)
    return answer if method in BUILT_IN_METHODS else answer | one_instant_only(tested, AT_ONE_INSTANT)
