"""The contract suite for methods: it tries a method on small studies whose true figures are known."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tieset.contracts.method import Job, Method
from tieset.contracts.registry import checked
from tieset.model.results import Answer
from tieset.model.study import Analysis, OptionValue, Study
from tieset.run.analysis import run_one
from tieset.testing.figures import Miss, faults_of_form, misses

if TYPE_CHECKING:
    from tieset.testing.samples.sample import Sample

# Among hundreds of sampled figures, chance alone puts a few just outside a tolerance of three standard errors.
NEAR_MISS = 1.5  # Times the tolerance.
MOST_NEAR_MISSES = 1 / 20  # Of the answers that state a tolerance.
MOST_LISTED = 40
Options = Mapping[str, OptionValue]


@dataclass
class _Trial:
    """What a method did with one sample."""

    name: str
    answer: Answer | None = None
    faults: list[str] = field(default_factory=list)
    misses: list[Miss] = field(default_factory=list)


def check_method(method: Method, options: Options | None = None) -> None:
    """Raise an AssertionError that lists what a method does wrong on small studies with every feature.

    The method may refuse any study, but must answer at least one. It must not crash, change the study, or answer
    differently the second time. Each figure must lie in the range of its kind. Each of the usual figures that it gives
    must be right, to within the tolerance that it states, unless the answer has assumptions of its own.
    """
    from tieset.testing.samples import samples  # Late: it brings in scipy.

    checked(method, method.name)
    own_options = {option.name for option in method.options}
    trials = [_try(method, one, options or {}) for one in samples(method.handles) if one.options.keys() <= own_options]
    faults = _faults(trials)
    if not faults and not any(trial.answer for trial in trials):
        faults = ["it answered no study"]
    if len(faults) > MOST_LISTED:
        faults[MOST_LISTED:] = [f"and {len(faults) - MOST_LISTED:,} more"]
    if faults:
        raise AssertionError("\n".join([f"{method.name} breaks the contract:", *faults]))


def _faults(trials: list[_Trial]) -> list[str]:
    """Return the faults of all the trials, without near misses if those are few enough to be chance."""
    approximate = sum(bool(trial.answer and any(trial.answer.tolerances.values())) for trial in trials)
    missing = sum(bool(trial.misses) for trial in trials)
    allowed = NEAR_MISS if missing <= MOST_NEAR_MISSES * approximate else 0.0
    return [
        f"{trial.name}: {fault}"
        for trial in trials
        for fault in (*trial.faults, *(miss.words for miss in trial.misses if miss.ratio > allowed))
    ]


def _try(method: Method, sample: "Sample", options: Options) -> _Trial:
    """Return the trial of the first of a sample's studies that the method does not refuse."""
    for study in sample.studies:
        answer, faults = _run_twice(method, study, {**options, **sample.options})
        if answer is None and not faults:
            continue
        trial = _Trial(sample.name, answer, faults)
        if answer is not None:
            trial.faults += faults_of_form(answer, method, study.time_unit)
            # Assumptions change the question, so the truth holds only if they all come from the sample's options.
            usual = _run_twice(method, study, options)[0] if sample.options else answer
            if usual is None or not usual.assumptions:
                trial.misses += misses(answer, method, sample.truth)
            if sample.options and not answer.assumptions:
                trial.faults.append(f"it has the option {', '.join(sample.options)}, but states no assumption")
        return trial
    return _Trial(sample.name)


def _run_twice(method: Method, study: Study, options: Options) -> tuple[Answer | None, list[str]]:
    """Return the method's answer to the study's first model, or None if it gives none, and its faults in running."""
    given, analysis = copy.deepcopy(study), Analysis(next(iter(study.models)), method.name, options)
    first, second = (run_one(method, analysis, Job(given, analysis.model)) for _ in range(2))
    faults = []
    if given != study:
        faults.append("it changed the study")
    if first != second:
        faults.append("it answered differently the second time")
    if first.error and first.error.startswith("a fault in"):
        faults.append(first.error)
    return first.answer, faults
