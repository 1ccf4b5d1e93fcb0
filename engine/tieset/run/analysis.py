"""Runs a study's analyses through their methods."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from tieset.contracts.discovery import UnavailablePlugin
from tieset.contracts.method import SUBJECT, ArrayCache, Job, Method, Progress, Refusal, ignore_progress
from tieset.contracts.registry import Registry
from tieset.model.results import AnalysisResult, Result
from tieset.model.study import Analysis, OptionValue, Study
from tieset.model.wording import some_of
from tieset.run.agreement import compare
from tieset.run.answers import plain_answer
from tieset.run.conventions import convention_warnings
from tieset.run.suitability import job_for, objection, with_alternatives
from tieset.run.targets import judge
from tieset.solvers.bases import pop_bases
from tieset.solvers.instants import judged_over_mission

log = logging.getLogger(__name__)


def analyze(study: Study, registry: Registry | None = None, progress: Progress = ignore_progress) -> Result:
    """Run every analysis of a study in order, and return the result. One that fails does not stop the others."""
    return conclude(study, analyze_each(study, registry or Registry(), progress))


def conclude(study: Study, analyses: Iterable[AnalysisResult]) -> Result:
    """Return the result of some finished analyses, with the verdicts on their agreement and on the targets."""
    finished = tuple(analyses)
    return Result(finished, compare(finished), judge(study, finished))


def analyze_each(
    study: Study,
    registry: Registry,
    progress: Progress = ignore_progress,
    cache: ArrayCache | None = None,
    after: Callable[[Job], None] = lambda job: None,
    clock: Callable[[], float] = time.perf_counter,
    time_limit: float = math.inf,
) -> Iterator[AnalysisResult]:
    """Yield each analysis's result as it is found. Consecutive analyses of one model share its diagrams.

    ``after`` sees each job that succeeded, while it still holds them. ``time_limit`` is the seconds after which
    the host stops an analysis.
    """
    shared: dict[str, Any] = {}
    model = None
    for analysis in study.analyses:
        if analysis.model != model:
            model, shared = analysis.model, {}
        started, job = clock(), Job(study, analysis.model, {}, progress, shared, cache, time_limit)
        result = replace(_run(analysis, job, registry), seconds=clock() - started)
        if result.answer is not None:
            after(replace(job, study=shared.get(SUBJECT, (study,))[0]))
        yield result


def _run(analysis: Analysis, job: Job, registry: Registry) -> AnalysisResult:
    try:
        return run_one(registry.get(analysis.method), analysis, job, registry)
    except UnavailablePlugin as error:
        return AnalysisResult(analysis.model, analysis.method, options=analysis.options, error=str(error))


def run_one(method: Method, analysis: Analysis, job: Job, registry: Registry | None = None) -> AnalysisResult:
    """Run one analysis. Whatever the method raises becomes the result's error.

    With a registry, a refusal names other methods that take the study.
    """
    result = AnalysisResult(analysis.model, analysis.method, method.version, analysis.options)
    try:
        result = replace(result, options=_options(method, analysis))
        if reason := objection(method, job.study, analysis.model, result.options, registry):
            raise Refusal(reason)
        job = replace(job, options=result.options)
        handed = job_for(method, job)
        if job._shared.get(SUBJECT, (handed.study,))[0] is not handed.study:
            job._shared.clear()  # The method before this one knew other model types, and so solved another form.
        job._shared[SUBJECT] = handed.study, job.model
        pop_bases(job)
        answer = plain_answer(method.run(handed), method, job.study.time_unit)
        answer = replace(answer, warnings=(*answer.warnings, *convention_warnings(job.study, job.model)))
        answer = judged_over_mission(answer, method.name, handed.study, analysis.model)
        return replace(result, answer=answer, figures=tuple(method.figures), bases=pop_bases(job))
    except Refusal as error:
        return replace(result, error=with_alternatives(error, method, job, registry))
    except MemoryError:
        job._shared.clear()
        return replace(result, error=f"{analysis.method} ran out of memory")
    except Exception as error:
        log.exception("The method %s raised an error", analysis.method)
        return replace(result, error=f"a fault in {analysis.method}: {type(error).__name__}: {error}")


def _options(method: Method, analysis: Analysis) -> dict[str, OptionValue]:
    """Return the checked value of each of the method's options, or raise Refusal."""
    if unknown := analysis.options.keys() - {option.name for option in method.options}:
        raise Refusal(f"{method.name} has no option {some_of(sorted(unknown))}")
    options = {}
    for option in method.options:
        try:
            options[option.name] = option.checked(analysis.options.get(option.name))
        except ValueError as error:
            raise Refusal(f"the option {option.name} {error}") from None
    return options
