"""The component lives that just meet a reliability target, found by scaling the given ones by one factor."""

import math

from tieset import (
    TIME,
    Answer,
    Column,
    Component,
    Correction,
    Exponential,
    Job,
    LifeDistribution,
    Markov,
    Method,
    Option,
    Refusal,
    Study,
    Table,
)
from tieset.toolkit import Features, OverTime, SolvedModel

WIDEST_FACTOR = 1e30
COLUMNS = (
    Column("component"),
    Column("given_mttf", "Given MTTF", TIME),
    Column("mttf", "Required MTTF", TIME),
)


def run(job: Job) -> Answer:
    """Return the factor on the lives that meets the target, found by Brent's method, and the lives that it gives."""
    from scipy.optimize import brentq  # Late: it is slow to import.

    system, target = SolvedModel(job), job.options["target"]
    over_time = OverTime(system)
    if reason := over_time.why_repaired():
        raise Refusal(f"{reason}, so the system has no single life", instead=["lifetime", "state_space"])
    given = {name: mttf for name, unit in system.components.items() if (mttf := _mttf(unit)) is not None}
    if not given:
        raise Refusal("no component has a failure rate or a life distribution to scale")
    if not 0 < target < 1:
        raise Refusal("the target must lie between 0 and 1, and be neither")

    chains = [name for name in job.study.models_of(job.model) if isinstance(job.study.models[name], Markov)]
    scales_as_time = not chains and _all_rates_scale(system, given)

    def chances(log_factor: float) -> tuple[float, float]:
        if scales_as_time:  # Then longer lives are the same as a shorter mission, and no block is solved again.
            failed, working, _ = over_time.chances([(job.study.mission_time or 0.0) * math.exp(-log_factor)])
            return system.probability(failed[0], working[0])
        scaled = {name: job.study.components[name].hastened(math.exp(-log_factor)) for name in given}
        return system.probability(*system.chances_with(scaled)[:2])

    def margin(log_factor: float) -> float:
        failed, working = chances(log_factor)
        return (1 - target) - failed if target > 0.5 else working - target

    direction = 1.0 if margin(0.0) < 0 else -1.0
    near, far = 0.0, direction
    while margin(far) * direction < 0:
        if abs(far) > math.log(WIDEST_FACTOR):
            raise Refusal(
                f"no factor on the lives gives the reliability {target}: with them {WIDEST_FACTOR:g} times "
                f"{'longer' if direction > 0 else 'shorter'} it is still {chances(far)[1]:.10g}"
            )
        near, far = far, 2 * far
    factor = math.exp(brentq(margin, near, far, xtol=1e-13))
    values = {"factor": factor, "target": target, "given_success_probability": chances(0.0)[1]}
    table = Table(COLUMNS, [(name, mttf, mttf * factor) for name, mttf in given.items()])
    warnings = system.data_warnings()
    if kept := len(system.components) - len(given) + len(chains):
        warnings.append(f"{kept:,} of the events have no life to scale, and keep their given data.")
    return system.with_integration_error(Answer(values, {"allocation": table}, warnings))


def _all_rates_scale(system: SolvedModel, scaled: dict[str, float]) -> bool:
    """Return whether every rate and time of the components and blocks changes with the factor."""
    blocks = [event.block for event in system.structure.events if event.block]
    if any(node.changeover_rate for block in blocks for node in block.nodes):
        return False
    return all(name in scaled for name, unit in system.components.items() if isinstance(unit.life, Exponential))


def _mttf(unit: Component) -> float | None:
    """Return a component's mean life, which may be infinite, or None if it has no life to scale."""
    if isinstance(unit.life, LifeDistribution):
        return unit.life.mean_life()
    return 1 / unit.life.failure_rate if isinstance(unit.life, Exponential) and unit.life.failure_rate else None


def _unsuited(study: Study, model: str) -> str | None:
    reason = SolvedModel.unsuited(study, model)
    return reason or ("it needs a mission_time for its target" if study.mission_time is None else None)


METHOD = Method(
    "allocation",
    "2",
    "The component MTTFs that meet a reliability target, scaling the given ones by one factor.",
    run,
    (
        Option(
            "target",
            float,
            "The reliability wanted at the mission time.",
            required=True,
            minimum=0,
            maximum=1,
        ),
    ),
    _unsuited,
    handles=(Features.INDEPENDENT | {"frozen_uncertainty"})
    - {"repair", "proof_tests", "formula_in_time", "recovering_law"},
    law_needs={"hastened", "mean_life"},
    corrections=(
        Correction(
            "2",
            "With proof tests, the chance of working at one instant was taken for the reliability, so the required "
            "lives were too short. Such studies are now refused.",
        ),
    ),
)
