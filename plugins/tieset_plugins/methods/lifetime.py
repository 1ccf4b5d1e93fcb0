"""A system over time: its life if it never recovers, and its mean probability of being failed over a mission."""

import math

import numpy as np

from tieset import (
    PER_TIME,
    TIME,
    Answer,
    Chart,
    Column,
    Correction,
    Exponential,
    Job,
    Markov,
    Method,
    Option,
    Refusal,
    Study,
    Table,
    Tree,
    Value,
)
from tieset.toolkit import Features, MarkovChain, OverTime, SolvedModel, is_above, lower, sil_band
from tieset_plugins.methods.wording import NOT_COHERENT
from tieset_plugins.wording import some_of

COLUMNS = (
    Column("time", unit=TIME),
    Column("success_probability"),
    Column("failure_probability"),
    Column("hazard_rate", unit=PER_TIME),
)
CHART = Chart("line", "time", ("failure_probability",))


def run(job: Job) -> Answer:
    """Return the MTTF if there is one, the values over the mission if there is one, and the curve."""
    system, mission = SolvedModel(job), job.study.mission_time
    over_time = OverTime(system)
    recovery = over_time.why_recovers()
    life, end = _life(job.study, over_time, recovery)
    answer = life if mission is None else _over_mission(job.study, over_time, mission, recovery) | life
    times = np.linspace(0, end if mission is None else mission, job.options["points"])
    rows = [(at.time, at.working, at.failed, at.hazard) for at in over_time.curve(times)]
    curve = Answer(tables={"curve": Table(COLUMNS, rows, chart=CHART)}, warnings=system.data_warnings(long_run=False))
    return system.with_integration_error(answer | curve)


def _life(study: Study, over_time: OverTime, recovery: str | None) -> tuple[Answer, float]:
    """Return the MTTF or why there is none, and a time by which nearly all that will fail has."""
    if recovery:
        return Answer(warnings=[f"The MTTF and the unreliability are left out, because {recovery}."]), 0.0
    try:
        mttf, settled, error = over_time.mean_life()
    except Refusal as refusal:
        if study.mission_time is None:
            raise
        return Answer(warnings=[f"The MTTF is left out: {refusal}."]), 0.0
    answer = Answer({"mttf": mttf})
    if mttf == math.inf:
        answer |= Answer(warnings=["The MTTF is infinite, because there is a chance that the system never fails."])
    if error:
        cause = f"A formula's long tail is lost in rounding, so the MTTF has a relative error of about {error:.1g}."
        answer |= Answer(approximation=cause, tolerances={"mttf": error * mttf})
    return answer, settled


def _over_mission(study: Study, over_time: OverTime, mission: float, recovery: str | None) -> Answer:
    """Return the values at the mission's end, and the mean over it."""
    (end,), mean = over_time.curve([mission]), over_time.mean_over_mission()
    values: dict[str, Value] = {"failure_probability": end.failed, "success_probability": end.working}
    values["mean_failure_probability"] = mean
    if end.hazard is not None:
        values["hazard_rate"] = end.hazard
    if recovery is None:
        values["unreliability"] = end.failed
    if not over_time.renewed:
        return Answer(values)
    values["mean_success_probability"] = 1 - mean if mean < 0.5 else over_time.mean_over_mission(working=True)
    if over_time.proof_tested:
        values["sil"] = sil_band(mean)
    return Answer(values, warnings=_untested(study, over_time, mission)) | over_time.with_mean(values)


def _untested(study: Study, over_time: OverTime, mission: float) -> list[str]:
    """Return a warning if the mission is too short for its mean to stand for a whole test interval."""
    lives = {name: study.components[name].life for name in over_time.renewed}
    intervals = {name: life.test_interval or 0.0 for name, life in lives.items() if isinstance(life, Exponential)}
    if late := [name for name, interval in intervals.items() if is_above(interval, mission)]:
        return [
            f"The mission ends before the first proof test of {some_of(late)}. The mean and the SIL band hold for "
            "this mission only, and are worse over a whole test interval."
        ]
    return []


def _unsuited(study: Study, model: str) -> str | None:
    """Return why a model has no answer. With no mission time there is only the MTTF, so it must never recover."""
    if (reason := SolvedModel.unsuited(study, model)) or study.mission_time is not None:
        return reason
    needs = "it needs a mission_time to average over, because"
    names = list(study.components_of(model))
    if recovering := [name for name in names if study.components[name].recovers_by_law]:
        return f"{needs} the law of {some_of(recovering)} lets it recover"
    if tested := [name for name in names if name in study.proof_tested]:
        return f"{needs} proof tests renew {some_of(tested)}"
    if repaired := [name for name in names if study.components[name].repairable]:
        return f"{needs} there is repair of {some_of(repaired)}"
    parts = {name: study.models[name] for name in study.models_of(model)}
    if chains := [
        name for name, part in parts.items() if isinstance(part, Markov) and MarkovChain(Job(study, name)).recovers
    ]:
        return f"{needs} {some_of(chains)} can recover after failing"
    trees = (part for part in parts.values() if isinstance(part, Tree))
    if slow := [name for tree in trees for name in tree.used_gates() if tree.gates[name].changeover_rate]:
        return f"{needs} {some_of(slow)} recovers at each changeover"
    negates = not Features.of(study, model).isdisjoint(("not", "nand", "nor", "xor"))
    return f"{needs} {NOT_COHERENT}" if negates and not lower(study, model).coherent else None


METHOD = Method(
    "lifetime",
    "2",
    "R(t), hazard rate and MTTF; over a mission with repair or proof tests, the mean failure probability and SIL band.",
    run,
    (Option("points", int, "How many points the curve has.", 51, minimum=2, maximum=2001),),
    _unsuited,
    needs_time=False,
    corrections=(
        Correction(
            "2",
            "The MTTF could be given as infinite for a system with a Markov model that is sure to fail. A mean failure "
            "probability exactly at the edge of a SIL band could get the better band.",
        ),
    ),
    handles=Features.INDEPENDENT | {"frozen_uncertainty"},
    too_large=SolvedModel.too_large,
)
