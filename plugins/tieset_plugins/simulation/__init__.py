"""Seeded Monte Carlo: for what has no exact answer, and as an independent check on the rest."""

import math
from collections.abc import Iterator

import numpy as np

from tieset import TIME, Answer, Chart, Column, Job, Method, Option, Refusal, Table
from tieset.compiled import Array
from tieset.components import Exponential, Fixed
from tieset.dynamics.plant import POLICY_OPTIONS, Plant, Policy, changing_models_only
from tieset.features import BLOCKS, CONSTANT_RATES, DEPENDENCE, LOGIC, VARYING_RATES
from tieset.logic.lowering import lower
from tieset.markov.chain import Chain
from tieset.results import Value
from tieset.system import fixed_events_warning, undeveloped_warnings
from tieset_plugins.simulation.estimates import FEW, Z_95, Tally
from tieset_plugins.simulation.histories import (
    DOWN_TIME,
    FAILED_AT_END,
    FAILURES,
    FIRST_FAILURE,
    draw_histories,
)
from tieset_plugins.simulation.layout import lay_out

MOST_STEPS = 2_000_000_000
WARM_UP = 20  # Time constants: what is left of the start is then about 2e-9.
AGREEMENT_Z = 4.5  # Wide enough that chance alone will not report a disagreement.
BINS = 20
_BINARY = ("failure_probability", "success_probability", "unreliability")


def run(job: Job) -> Answer:
    plant = Plant(job.study, lower(job.study, job.model), Policy.of(job.options))
    mission, samples = job.study.mission_time, job.options["samples"]
    settle = WARM_UP * _slowest(plant) if mission is None else 0.0
    window = (settle, 2 * settle, False) if mission is None else (0.0, mission, _fails_once(plant))
    tallies: dict[str, Tally] = {}
    histogram, steps = np.zeros(BINS, np.int64), 0
    for out, steps in _batches(job, plant, window):  # noqa: B007
        for name, values in _quantities(out, window, mission is None):
            binary = name in _BINARY and not settle
            tallies.setdefault(name, Tally(binary or name.endswith("probability"), binary)).add(values)
        if mission:
            histogram += np.histogram(out[out[:, FIRST_FAILURE] <= mission, FIRST_FAILURE], BINS, (0, mission))[0]
    answer = _estimates(tallies, samples, job.options["seed"])
    units = {plant.structure.names[event]: unit for event, unit in plant.units.items()}
    warnings = undeveloped_warnings(units)
    if settle:
        answer |= Answer(
            approximation=(
                f"Each runs for {settle:.3g} {job.study.time_unit} to forget its start, and is then measured as long."
            )
        )
        if fixed := [name for name, unit in units.items() if isinstance(unit.life, Fixed) and unit.life.failed]:
            warnings.append(fixed_events_warning(fixed))
    if mission:
        rows = [(mission * i / BINS, mission * (i + 1) / BINS, count) for i, count in enumerate(histogram.tolist())]
        columns = (Column("start", "From", TIME), Column("end", "To", TIME), Column("histories"))
        answer |= Answer(
            tables={
                "histogram": Table(
                    columns, rows, "When the system first failed.", Chart("histogram", "start", ("histories",))
                )
            }
        )
    return answer | Answer({"steps": steps}, warnings=warnings, assumptions=plant.policy.assumptions())


def _batches(job: Job, plant: Plant, window: tuple[float, float, bool]) -> Iterator[tuple[Array, int]]:
    """The histories in growing batches, so that a hopeless cost is seen early. With the steps so far."""
    layout, rng, samples = lay_out(plant), np.random.default_rng(job.options["seed"]), job.options["samples"]
    policy = (
        plant.policy.stop_when_failed,
        plant.policy.repair_crews or 0,
        plant.policy.repair_order == "first_come",
    )
    done = steps = 0
    while done < samples:
        out = np.empty((min(max(done, 16), 2**16, samples - done), 4))
        allowed = min(MOST_STEPS, 10**6 + 4 * MOST_STEPS * (done + len(out)) // samples) - steps
        taken = draw_histories(layout, plant.structure.top, policy, window, rng, out, allowed)
        done, steps = done + len(out), steps + (allowed if taken < 0 else taken)
        if taken < 0 or (done >= 256 and steps / done * samples > MOST_STEPS):
            raise Refusal(
                f"{samples:,} histories need over {steps / done * samples:.2g} steps, and the limit is "
                f"{MOST_STEPS:.0e}; lower samples, or use bdd or state_space"
            )
        job.progress(f"simulating: {done:,} of {samples:,} histories")
        yield out, steps


def _quantities(out: Array, window: tuple[float, float, bool], long_run: bool) -> Iterator[tuple[str, Array]]:
    begin, end, to_failure = window
    down = np.minimum(out[:, DOWN_TIME] / (end - begin), 1.0) if end else out[:, FAILED_AT_END]
    failed = down if long_run else out[:, FAILED_AT_END]
    yield from (("failure_probability", failed), ("success_probability", 1 - failed))
    if long_run and end:
        yield "failure_frequency", out[:, FAILURES] / (end - begin)
    if not long_run:
        yield "unreliability", 1.0 * (out[:, FIRST_FAILURE] <= end)
        yield from (("mean_failure_probability", down), ("expected_failures", out[:, FAILURES]))
    if to_failure:
        yield "mttf", out[:, FIRST_FAILURE]


def _estimates(tallies: dict[str, Tally], samples: int, seed: int) -> Answer:
    def interval(name: str, z: float) -> tuple[float, float]:
        if name != "success_probability":
            return tallies[name].interval(z)
        low, high = tallies["failure_probability"].interval(z)
        return 1 - high, 1 - low

    values: dict[str, Value] = {name: tally.mean for name, tally in tallies.items()}
    rows = [(name, tally.mean, *interval(name, Z_95)) for name, tally in tallies.items()]
    _, _, low, high = rows[0]
    values |= {"failure_probability_low": low, "failure_probability_high": high}
    warnings = []
    if (seen := tallies["failure_probability"].nonzero) < FEW:
        warnings.append(f"The system was failed in only {seen} histories, so the estimates are rough. Raise samples.")
    columns = (Column("figure"), Column("estimate"), Column("low", "95% from"), Column("high", "95% to"))
    return Answer(
        values,
        {"estimates": Table(columns, rows)},
        warnings,
        f"Sampled from {samples:,} histories with the seed {seed}: with 95% confidence the failure probability "
        f"lies between {low:.4g} and {high:.4g}.",
        {name: max(abs(end - tally.mean) for end in interval(name, AGREEMENT_Z)) for name, tally in tallies.items()},
    )


def _fails_once(plant: Plant) -> bool:
    """Whether every history ends in a failure of the system, after a few steps."""
    lives = [unit.life for unit in plant.units.values()]
    return (
        plant.structure.coherent
        and plant.structure.top > 1
        and not (plant.models or plant.ordered_gates or len(plant.items) < len(plant.units))
        and all(unit.ages for unit in plant.units.values())
        and not any(
            isinstance(life, Exponential) and (life.test_interval or life.full_load_failure_rate == 0) for life in lives
        )
    )


def _slowest(plant: Plant) -> float:
    """A generous estimate of the longest time constant with which the plant forgets its start."""
    times = [0.0]
    for event, unit in plant.units.items():
        if unit.repairable:
            repairs = [both.repair_rate for both in plant.rates(event) if both.repair_rate]
            times.append(max(len(plant.units) / (plant.policy.repair_crews or math.inf), 1.0) / min(repairs))
    for block in plant.blocks:
        # Which member runs changes only with a failure, and a changeover may be the slowest step of all.
        rates = [both.failure_rate for member in block.members for both in plant.rates(member)]
        times += [1 / rate for rate in (*rates, block.changeover_rate) if rate and block.standby]
    for model, _ in plant.models:
        if len(model.states) > 2000:
            raise Refusal("a Markov model of over 2,000 states needs a mission_time here; or use state_space")
        matrix = Chain.of(model).rates.toarray()
        decay = -np.linalg.eigvals(matrix - np.diag(matrix.sum(axis=1))).real
        times += (2 / decay[decay > 1e-13 * decay.max()]).tolist()
    return max(times)


METHOD = Method(
    "simulation",
    "1",
    "Seeded Monte Carlo with confidence intervals: for what has no exact answer, and to check the rest.",
    run,
    (
        Option("samples", int, "How many histories to draw.", 100_000, minimum=100, maximum=10**9),
        Option("seed", int, "The same seed gives the same result.", 1, minimum=0, maximum=2**53),
        *POLICY_OPTIONS,
    ),
    changing_models_only,
    handles=LOGIC | BLOCKS | CONSTANT_RATES | VARYING_RATES | DEPENDENCE,
)
