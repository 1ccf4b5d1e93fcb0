"""Reliability over time of a system that is not repaired, or only renewed at proof tests."""

import math
from collections.abc import Iterator

import numpy as np

from tieset import PER_TIME, TIME, Answer, Chart, Column, Job, Method, Option, Refusal, Study, Table
from tieset.analysis import some_of
from tieset.compiled import Array
from tieset.components import Exponential
from tieset.diagrams.sensitivity import system_rate
from tieset.dynamics.plant import changing_models_only
from tieset.method import logic_models_only
from tieset.results import Value
from tieset.system import NOT_COHERENT, System
from tieset_plugins.time_integrals import mean_life, mean_until, over_time

MOST_PROOF_TESTS = 20_000
COLUMNS = (
    Column("time", unit=TIME),
    Column("success_probability"),
    Column("failure_probability"),
    Column("hazard_rate", unit=PER_TIME),
)
CHART = Chart("line", "time", ("failure_probability",))


def run(job: Job) -> Answer:
    system, mission = System.of(job), job.study.mission_time
    require_no_recovery(system)
    intervals = _intervals(system)
    values: dict[str, Value] = {}
    warnings, end = [], mission
    if intervals:
        if mission is None:
            raise Refusal("components with proof tests need a mission_time to average over")
        warnings.append("The MTTF is left out, because proof tests renew components. Simulation gives unreliability.")
    else:
        values["mttf"], end = mean_life(system)
        if values["mttf"] == math.inf:
            warnings.append("The MTTF is infinite, because there is a chance that the system never fails.")
    if mission is not None:
        end = mission
        mean = mean_until(system, _test_times(intervals, mission))
        _, working, failed, hazard = next(_curve(system, np.array([mission])))
        values |= {"mean_failure_probability": mean, **({} if hazard is None else {"hazard_rate": hazard})}
        if intervals:
            values["sil"] = sum(mean < limit for limit in (1e-1, 1e-2, 1e-3, 1e-4))
        values = {"failure_probability": failed, "success_probability": working, **values}
        if not intervals:
            values["unreliability"] = failed
    assert end is not None
    curve = Table(COLUMNS, list(_curve(system, np.linspace(0, end, job.options["points"]))), chart=CHART)
    return system.with_integration_error(Answer(values, {"curve": curve}, [*warnings, *system.data_warnings()]))


def require_no_recovery(system: System) -> None:
    if not system.structure.coherent:
        raise Refusal(f"{NOT_COHERENT}, so it may recover and has no single life; use state_space or simulation")
    for event, block in system.lives.blocks.items():
        if block.recovers:
            raise Refusal(f'"{system.names[event]}" can recover after failing; use state_space')


def _intervals(system: System) -> set[float]:
    lives = [unit.life for unit in system.lives.components.values()]
    return {life.test_interval for life in lives if isinstance(life, Exponential) and life.test_interval}


def _test_times(intervals: set[float], mission: float) -> Array:
    """From 0 to the mission time: between two of these the curve is smooth."""
    if (count := sum(mission / interval for interval in intervals)) > MOST_PROOF_TESTS:
        raise Refusal(
            f"the mission holds {count:,.0f} proof tests, and the limit is {MOST_PROOF_TESTS:,}; use simulation"
        )
    times = np.sort(np.concatenate([[0.0, mission], *(np.arange(step, mission, step) for step in intervals)]))
    return times[np.append(np.diff(times) > 1e-11 * times[1:], True)]


def _curve(system: System, times: Array) -> Iterator[tuple[float, float, float, float | None]]:
    for part, (failed, working, density) in over_time(system, times):
        for row, (down, up) in enumerate(system.diagram.probabilities(failed, working).tolist()):
            known = up > 1e-290 and np.isfinite(density[row]).all()
            hazard = system_rate(system.diagram, failed[row], working[row], density[row]) / up if known else None
            yield float(part[row]), up, down, hazard


def without_repair(study: Study, model: str) -> str | None:
    if reason := logic_models_only(study, model) or changing_models_only(study, model):
        return reason
    if repaired := [name for name in study.components_of(model) if study.components[name].repairable]:
        return f"it is for systems with no repair, but there is repair of {some_of(repaired)}; use state_space"
    return None


METHOD = Method(
    "lifetime",
    "1",
    "R(t), hazard rate and MTTF without repair; with proof tests, the mean failure probability and its SIL band.",
    run,
    (Option("points", int, "How many points the curve has.", 51, minimum=2, maximum=2001),),
    without_repair,
    needs_time=False,
)
