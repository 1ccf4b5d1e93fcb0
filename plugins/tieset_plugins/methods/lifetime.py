"""A system over time: its life if it never recovers, and its mean probability of being failed over a mission."""

import math
from collections.abc import Iterator

import numpy as np

from tieset import PER_TIME, TIME, Answer, Chart, Column, Correction, Job, Method, Option, Refusal, Study, Table
from tieset.contracts.method import logic_models_only
from tieset.model.components import Exponential
from tieset.model.features import INDEPENDENT
from tieset.model.models import Markov, Tree
from tieset.model.results import Value
from tieset.model.thresholds import is_above, sil_band
from tieset.model.wording import some_of
from tieset.solvers.compiled import Array
from tieset.solvers.dynamics.arrangement import has_too_large_block
from tieset.solvers.features import features_of
from tieset.solvers.instants import worse_of
from tieset.solvers.lives.laws import Chances
from tieset.solvers.logic.lowering import lower
from tieset.solvers.markov.chain import Chain
from tieset.solvers.system import NOT_COHERENT, System, undeveloped_warnings

WORST_ERROR = 1e-3  # Of an MTTF whose tail is lost in rounding.
COLUMNS = (
    Column("time", unit=TIME),
    Column("success_probability"),
    Column("failure_probability"),
    Column("hazard_rate", unit=PER_TIME),
)
CHART = Chart("line", "time", ("failure_probability",))


def run(job: Job) -> Answer:
    system, mission = System.of(job), job.study.mission_time
    repair = why_repaired(system)
    recovery = repair or _why_renewed(system)
    life, end = _life(system, recovery)
    answer = life if mission is None else _over_mission(system, mission, repair, recovery) | life
    times = np.linspace(0, end if mission is None else mission, job.options["points"])
    curve = Table(COLUMNS, list(_curve(system, times, has_hazard=repair is None)), chart=CHART)
    warnings = undeveloped_warnings(system.lives.components)
    return system.with_integration_error(answer | Answer(tables={"curve": curve}, warnings=warnings))


def why_repaired(system: System) -> str | None:
    """Return why the system can work again at any moment after failing, or None if it cannot."""
    if not system.own_structure.coherent:
        return NOT_COHERENT
    if repaired := [name for name, unit in system.lives.components.items() if unit.repairable]:
        return f"there is repair of {some_of(repaired)}"
    if recovering := [name for name, unit in system.lives.components.items() if unit.recovers_by_law]:
        return f"the law of {some_of(recovering)} lets it recover"
    if recovering := [system.names[event] for event, block in system.lives.blocks.items() if block.recovers]:
        return f"{some_of(recovering)} can recover after failing"
    return None


def _why_renewed(system: System) -> str | None:
    lives = system.lives
    if tested := _with_proof_tests(system):
        return f"proof tests renew {some_of(tested)}"
    if names := lives.tested or (lives.curves and lives.curves.recovering(lives.curves.mission)):
        return f"the formula of {some_of(names)} lets it recover"
    return None


def _with_proof_tests(system: System) -> list[str]:
    """Return the renewed components, but for those with a formula or a law that merely falls."""
    units = {name: system.study.components[name] for name in system.lives.tested}
    formulas = {name: unit.formula for name, unit in units.items() if not unit.recovers_by_law}
    return [name for name, formula in formulas.items() if formula is None or system.study.is_periodic(formula)]


def _life(system: System, recovery: str | None) -> tuple[Answer, float]:
    """Return the MTTF or why there is none, and a time by which nearly all that will fail has."""
    if recovery:
        return Answer(warnings=[f"The MTTF and the unreliability are left out, because {recovery}."]), 0.0
    try:
        curves = system.lives.curves
        if curves and (names := curves.recovering(curves.span()[1])):
            raise Refusal(f"after the mission, the formula of {some_of(names)} falls again")
        mttf, settled, error = system.timeline.mean_life()
        if error > WORST_ERROR:
            raise Refusal("a formula's tail is too long to integrate, and its mean may be infinite")
    except Refusal as refusal:
        if system.study.mission_time is None:
            raise
        return Answer(warnings=[f"The MTTF is left out: {refusal}."]), 0.0
    answer = Answer({"mttf": mttf})
    if mttf == math.inf:
        answer |= Answer(warnings=["The MTTF is infinite, because there is a chance that the system never fails."])
    if error:
        cause = f"A formula's long tail is lost in rounding, so the MTTF has a relative error of about {error:.1g}."
        answer |= Answer(approximation=cause, tolerances={"mttf": error * mttf})
    return answer, settled


def _over_mission(system: System, mission: float, repair: str | None, recovery: str | None) -> Answer:
    _, working, failed, hazard = next(_curve(system, np.array([mission]), has_hazard=repair is None))
    breaks = system.lives.breaks()
    mean = system.timeline.mean_until(breaks)
    values: dict[str, Value] = {"failure_probability": failed, "success_probability": working}
    values["mean_failure_probability"] = mean
    if hazard is not None:
        values["hazard_rate"] = hazard
    if recovery is None:
        values["unreliability"] = failed
    if not system.lives.tested:
        return Answer(values)
    values["mean_success_probability"] = 1 - mean if mean < 0.5 else system.timeline.mean_until(breaks, working=True)
    if _with_proof_tests(system):
        values["sil"] = sil_band(mean)
    return Answer(values, warnings=_untested(system, mission)) | worse_of(values)


def _untested(system: System, mission: float) -> list[str]:
    """Return a warning if the mission is too short for its mean to stand for a whole test interval."""
    lives = {name: system.study.components[name].life for name in system.lives.tested}
    intervals = {name: life.test_interval or 0.0 for name, life in lives.items() if isinstance(life, Exponential)}
    if late := [name for name, interval in intervals.items() if is_above(interval, mission)]:
        return [
            f"The mission ends before the first proof test of {some_of(late)}. The mean and the SIL band hold for "
            "this mission only, and are worse over a whole test interval."
        ]
    return []


def _curve(system: System, times: Array, has_hazard: bool) -> Iterator[tuple[float, float, float, float | None]]:
    for part, chances in system.timeline.chances(times):
        for row, (down, up) in enumerate(system.diagram.probabilities(*chances[:2]).tolist()):
            known = has_hazard and up > 1e-290 and np.isfinite(chances.density[row]).all()
            hazard = system.rate(Chances(*(values[row] for values in chances))) / up if known else None
            yield float(part[row]), up, down, hazard


def _unsuited(study: Study, model: str) -> str | None:
    """With no mission time there is only the MTTF to give, which needs a system that never recovers."""
    if (reason := logic_models_only(study, model)) or study.mission_time is not None:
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
    if chains := [name for name, part in parts.items() if isinstance(part, Markov) and Chain.of(part).recovers]:
        return f"{needs} {some_of(chains)} can recover after failing"
    trees = (part for part in parts.values() if isinstance(part, Tree))
    if slow := [name for tree in trees for name in tree.used_gates() if tree.gates[name].changeover_rate]:
        return f"{needs} {some_of(slow)} recovers at each changeover"
    negates = not features_of(study, model).keys().isdisjoint(("not", "nand", "nor", "xor"))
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
    handles=INDEPENDENT,
    too_large=has_too_large_block,
)
