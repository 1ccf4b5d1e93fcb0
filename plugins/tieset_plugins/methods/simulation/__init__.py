"""Seeded Monte Carlo: for what has no exact answer, and as an independent check on the rest."""

import math
from dataclasses import dataclass

import numpy as np

from tieset import (
    TIME,
    Answer,
    Chart,
    Column,
    Correction,
    Exponential,
    Job,
    LifeDistribution,
    Method,
    Option,
    Table,
    Value,
)
from tieset.toolkit import DependentSystem, Features
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.estimates import FEW, Z_95, Tally
from tieset_plugins.methods.simulation.histories import (
    DOWN_TIME,
    FAILED_AT_END,
    FAILURES,
    FIRST_FAILURE,
    Counts,
    Window,
)
from tieset_plugins.methods.simulation.rare import draw_extremes, rare_causes_warnings
from tieset_plugins.methods.simulation.sampler import Sampler
from tieset_plugins.methods.simulation.warm_up import differ, warm_up_time

AGREEMENT_Z = 4.5  # Wide enough that chance alone will not report a disagreement.
BINS = 20


@dataclass(frozen=True)
class Samples:
    """What the histories gave. ``histogram`` counts the first failures in equal parts of the window."""

    window: Window
    tallies: dict[str, Tally]
    counts: Counts
    histogram: Array


def run(job: Job) -> Answer:
    """Return estimates with their confidence intervals, from histories of the system."""
    system = DependentSystem(job)
    sampler, mission = Sampler(system, job.options["samples"], job.options["seed"]), job.study.mission_time
    if mission is None:
        samples = _sample_long_run(job, sampler)
    else:
        samples = _sample(job, sampler, Window(0.0, float(mission), _fails_once(system)))
    rare_warnings = _allow_for_rare_histories(job, sampler, samples)
    answer = _estimates(samples.tallies, sampler.samples, job.options["seed"])
    warnings = rare_warnings + system.data_warnings(with_frequency=bool(samples.window.begin))
    if warm_up := samples.window.begin:
        answer |= Answer(
            approximation=(
                f"Each runs for {warm_up:.3g} {job.study.time_unit} to forget its start, and is then measured as long."
            )
        )
    if mission:
        answer |= Answer(tables={"histogram": _histogram(samples.histogram, mission)})
    return answer | Answer({"steps": sampler.steps}, warnings=warnings, assumptions=system.assumptions())


def _sample_long_run(job: Job, sampler: Sampler) -> Samples:
    """Sample after a warm-up. If the states still drift while they are measured, it starts again with a longer one."""
    warm_up = warm_up_time(sampler, job.progress)
    while True:  # The limit on steps ends this.
        samples = _sample(job, sampler, Window(warm_up, 2 * warm_up))
        at_begin, at_end = samples.counts.census
        if not differ(at_begin, at_end, sampler.samples):
            return samples
        warm_up *= 2


def _sample(job: Job, sampler: Sampler, window: Window) -> Samples:
    mission, done = job.study.mission_time, 0
    tallies, counts, histogram = dict[str, Tally](), sampler.new_counts(), np.zeros(BINS, np.int64)
    for out in sampler.batches(window, counts):
        for name, values in _quantities(out, window, mission is None).items():
            fraction = name in ("failure_probability", "unreliability", "mean_failure_probability")
            binary = fraction and not window.begin and (name != "mean_failure_probability" or not window.end)
            tallies.setdefault(name, Tally(1.0 if fraction else math.inf, binary)).add(values)
        if mission:
            histogram += np.histogram(out[out[:, FIRST_FAILURE] <= mission, FIRST_FAILURE], BINS, (0, mission))[0]
        done += len(out)
        job.progress(f"simulating: {done:,} of {sampler.samples:,} histories")
    return Samples(window, tallies, counts, histogram)


def _quantities(out: Array, window: Window, long_run: bool) -> dict[str, Array]:
    """Return each figure's value in each history."""
    length = window.end - window.begin
    down = np.minimum(out[:, DOWN_TIME] / length, 1.0) if length else out[:, FAILED_AT_END]
    if long_run:
        return {"failure_probability": down} | ({"failure_frequency": out[:, FAILURES] / length} if length else {})
    quantities = {
        "failure_probability": out[:, FAILED_AT_END],
        "unreliability": 1.0 * (out[:, FIRST_FAILURE] <= window.end),
        "mean_failure_probability": down,
        "expected_failures": out[:, FAILURES],
    }
    return quantities | ({"mttf": out[:, FIRST_FAILURE]} if window.to_failure else {})


def _allow_for_rare_histories(job: Job, sampler: Sampler, samples: Samples) -> list[str]:
    """Tell each tally how bad a history can be, and return warnings where that decides its interval."""
    window, tallies = samples.window, samples.tallies
    if not window.end:
        return []
    extremes = draw_extremes(sampler, window)
    one_failure = np.zeros((1, 4))  # A failure that no trial showed may still be possible.
    one_failure[:, FAILURES] = 1
    least = _quantities(one_failure, window, job.study.mission_time is None)
    harms = _quantities(extremes.out, window, job.study.mission_time is None)
    for name, tally in tallies.items():
        harm = harms[name].max(initial=least[name][0], where=np.isfinite(harms[name]))
        tally.worst = max(tally.worst, float(harm))
        if not tally.worst:
            tally.worst = 1.0  # No down time was seen at all, so nothing is known of its length.
    warnings: list[str] = []
    for name, tally in tallies.items():
        if name != "mttf" and not warnings:
            warnings = rare_causes_warnings(sampler, samples.counts, extremes.starts, tally, harms[name])
    if mttf := tallies.get("mttf"):
        mttf.extend_tail()
        if mttf.is_widened(2) and mttf.interval()[1] > 1.5 * mttf.mean:
            warnings.append("A few very long lives decide the MTTF, so its estimate may be too low. Raise samples.")
    return warnings


def _estimates(tallies: dict[str, Tally], samples: int, seed: int) -> Answer:
    def ranges(z: float) -> dict[str, tuple[float, float, float]]:
        found = {name: (tally.mean, *tally.interval(z)) for name, tally in tallies.items()}
        mean, low, high = found["failure_probability"]
        return {"failure_probability": (mean, low, high), "success_probability": (1 - mean, 1 - high, 1 - low)} | found

    estimates = ranges(Z_95)
    _, low, high = estimates["failure_probability"]
    values: dict[str, Value] = {name: mean for name, (mean, _, _) in estimates.items()}
    values |= {"failure_probability_low": low, "failure_probability_high": high}
    warnings = []
    if (seen := tallies["failure_probability"].nonzero) < FEW:
        warnings.append(f"The failure probability rests on only {seen} histories, so it is rough. Raise samples.")
    columns = (Column("figure"), Column("estimate"), Column("low", "95% from"), Column("high", "95% to"))
    return Answer(
        values,
        {"estimates": Table(columns, [(name, *row) for name, row in estimates.items()])},
        warnings,
        f"Sampled from {samples:,} histories with the seed {seed}: with 95% confidence the failure probability "
        f"lies between {low:.4g} and {high:.4g}.",
        {name: max(mean - least, most - mean) for name, (mean, least, most) in ranges(AGREEMENT_Z).items()},
    )


def _histogram(counts: Array, mission: float) -> Table:
    rows = [(mission * i / BINS, mission * (i + 1) / BINS, count) for i, count in enumerate(counts.tolist())]
    columns = (Column("start", "From", TIME), Column("end", "To", TIME), Column("histories"))
    return Table(columns, rows, "When the system first failed.", Chart("histogram", "start", ("histories",)))


def _fails_once(system: DependentSystem) -> bool:
    """Return whether every history ends in a failure of the system, after a few steps."""
    structure = system.structure
    if not structure.coherent or structure.top < 2:
        return False
    if system.markov_models or system.priority_ands or len(system.items) < len(system.components):
        return False
    for event, unit in system.components.items():
        life = unit.life
        if isinstance(life, Exponential):
            if not life.failure_rate or life.repairable or life.test_interval or life.full_load_failure_rate == 0:
                return False
        elif not (isinstance(life, LifeDistribution) and _has_finite_variance(system, event)):
            return False
    # A cold spare that a failed switch leaves idle lasts for ever, and may keep the system working from elsewhere.
    for block in system.blocks:
        if block.standby and (block.switch is not None or block.on_demand.failed):
            cold = {
                2 * spare + 2 for spare in block.members[block.k :] if not system.components[spare].standby_failure_rate
            }
            others = (number for number in structure.used_nodes() if number != block.node)
            if cold and (structure.top in cold or any(cold & set(structure.nodes[n].inputs) for n in others)):
                return False
    return True


def _has_finite_variance(system: DependentSystem, event: int) -> bool:
    """Return whether t² R(t) vanishes far out in the tail. If not, a mean of samples has no confidence interval."""
    usual, late = system.time_at(event, [1.0, 600.0])
    return bool(late < usual * math.exp(280))


METHOD = Method(
    "simulation",
    "3",
    "Seeded Monte Carlo with confidence intervals: for what has no exact answer, and to check the rest.",
    run,
    (
        Option("samples", int, "How many histories to draw.", 100_000, minimum=100, maximum=10**9),
        Option("seed", int, "The same seed gives the same result.", 1, minimum=0, maximum=2**53),
        *DependentSystem.OPTIONS,
    ),
    DependentSystem.unsuited,
    handles=Features.LOGIC
    | Features.BLOCKS
    | Features.CONSTANT_RATES
    | Features.VARYING_RATES
    | Features.DEPENDENCE
    | {"frozen_uncertainty"},
    corrections=(
        Correction(
            "2",
            "Long-run figures could be far too low when a repair waited for a crew or for a state of the environment. "
            "Components that were renewed by proof tests at the same instant were renewed one by one, which could "
            "count failures that never happen, or skip a test. The confidence intervals, and the verdicts on targets "
            "that rest on them, were too narrow when a rare, long outage or a very long life was seldom drawn.",
        ),
    ),
)
