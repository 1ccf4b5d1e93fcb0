"""How uncertain the answer is, given the distributions of its inputs, and which input drives that."""

import math
from typing import NamedTuple

import numpy as np

from tieset import (
    PER_TIME,
    Answer,
    Chart,
    Column,
    Correction,
    EventTree,
    Job,
    Method,
    Option,
    Paths,
    Refusal,
    Study,
    Table,
    Value,
)
from tieset.toolkit import Conjunctions, Features, OverTime, SolvedModel
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.uncertainty.sampling import Sampler
from tieset_plugins.methods.uncertainty.tails import unseen_share
from tieset_plugins.methods.wording import excess_warnings
from tieset_plugins.wording import some_of

Scenario = EventTree | Paths
MOST_WORK = 1e11  # Nodes × samples.
BINS = 30
MOST_DRIVERS = 20
STANDARD_ERRORS = 3
NOTABLE_TAIL, UNKNOWN_TAIL = 0.05, 0.5  # Unseen shares of a mean: one gets a warning, and the other no verdict.
SAMPLING_SLACK = 0.01  # How far over 1 a mean probability may come by sampling alone.
PERCENTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
STATISTICS = ("mean", "standard_deviation", *PERCENTILES)


class Spread(NamedTuple):
    """A figure's samples, and the share of their mean that they are likely to miss."""

    samples: Array
    unseen: float


def _spread(values: Array, sampler: Sampler) -> Spread:
    samples = values[: sampler.samples]
    size, beyond = float(np.abs(samples).mean()), sampler.draws.beyond_samples(values)
    return Spread(samples, max(unseen_share(samples), beyond / size if size else math.inf if beyond else 0.0))


def run(job: Job) -> Answer:
    """Return the statistics of the samples, their histogram, and the inputs that drive them."""
    sampler, model = Sampler(job.study, job.options["samples"], job.options["seed"]), job.study.models[job.model]
    if isinstance(model, Scenario):
        answer, results = _scenario(job, model, sampler)
    else:
        system = SolvedModel(job).folded()
        results = {"failure_probability": _spread(_sampled(job, system, sampler), sampler)}
        point = system.probability()[0]
        answer = _summary(results["failure_probability"], "Failure probability") | Answer(
            {"point_estimate": point}, warnings=system.data_warnings()
        )
        answer |= _at_one_instant(system)
    if not sampler.draws.orders:
        raise Refusal(
            "no input of the model has an uncertainty; add one to its components", instead=["bdd", "event_tree"]
        )
    error = max(
        (samples.std() / samples.mean() for samples, _ in results.values() if samples.any()), default=0.0
    ) / np.sqrt(sampler.samples)
    cause = (
        f"From {sampler.samples:,} Latin hypercube samples with the seed {job.options['seed']}. The mean's standard "
        f"error is about {error:.2%}, or less."
    )
    return answer | Answer(
        tables={"drivers": _drivers(results, sampler)},
        warnings=[*sampler.warnings(), *_tail_warnings(results)],
        approximation=cause,
    )


def _tail_warnings(results: dict[str, Spread]) -> list[str]:
    if heavy := [name for name, spread in results.items() if spread.unseen > NOTABLE_TAIL]:
        return [
            f"A few samples carry the mean of {some_of(heavy)}. The true mean and standard deviation are likely to be "
            "higher than shown, and can be many times higher. Raise samples, or go by a percentile."
        ]
    return []


def _at_one_instant(system: SolvedModel) -> Answer:
    """Return the warning for samples that proof tests may make far better than their mean over the mission."""
    return OverTime(system).without_mean((*STATISTICS, "point_estimate"))


def _sampled(job: Job, system: SolvedModel, sampler: Sampler) -> Array:
    if system.diagram_size * sampler.samples > MOST_WORK:
        raise Refusal(
            f"{system.diagram_size:,} nodes × {sampler.samples:,} samples is past the limit of {MOST_WORK:.0e}; lower "
            "samples"
        )
    job.progress(f"evaluating {sampler.samples:,} samples")
    return system.failure_probabilities(*sampler.events(system))


def _scenario(job: Job, tree: Scenario, sampler: Sampler) -> tuple[Answer, dict[str, Spread]]:
    """Return the tables of an event tree's sequences and end states, and the samples that the summary is of."""
    logic, rate = Conjunctions(job), 1.0 if tree.frequency is None else tree.frequency
    unit = "per initiator" if tree.frequency is None else PER_TIME
    rows, ends = list[tuple[Value, ...]](), dict[str, Array]()
    instant, warnings, probabilities = Answer(), dict[str, None](), dict[str, float]()
    for outcome in logic.outcomes():
        total = np.zeros(sampler.width)
        for term in outcome.terms:
            factor = 1.0 if term.formula is None else sampler.factor(term.formula, outcome.name)
            system = term.solved()
            total += rate * factor * _sampled(job, system, sampler)
            warnings |= dict.fromkeys(system.data_warnings())
            instant = instant if instant.warnings else _at_one_instant(system)
        probabilities[outcome.name] = float(total[: sampler.samples].mean()) / (rate or 1.0)
        rows.append((outcome.name, *_statistics(total[: sampler.samples])))
        ends[outcome.end_state] = ends.get(outcome.end_state, 0.0) + total
    if isinstance(tree, Paths):
        warnings |= dict.fromkeys(logic.overlap_warnings())
        warnings |= dict.fromkeys(excess_warnings(probabilities, SAMPLING_SLACK))
    columns = [Column(name, unit=unit) for name in STATISTICS]
    tables = {
        "end_state_spread": Table(
            [Column("end_state"), *columns],
            [(name, *_statistics(total[: sampler.samples])) for name, total in ends.items()],
        ),
        "sequence_spread": Table([Column("sequence"), *columns], rows),
    }
    answer, chosen = Answer(tables=tables, warnings=list(warnings)) | instant, job.options["end_state"]
    if chosen is not None and chosen not in ends:
        raise Refusal(f'"{chosen}" is not one of the end states {some_of(list(ends))}')
    if chosen is None and tree.costs:
        chosen = "expected consequence"
        ends = {chosen: np.sum([ends[name] * cost for name, cost in tree.costs.items()], axis=0)}
    spreads = {name: _spread(total, sampler) for name, total in ends.items() if chosen in (None, name)}
    if chosen is not None:
        answer = _summary(spreads[chosen], chosen) | answer | Answer(units=dict.fromkeys(STATISTICS, unit))
    return answer, spreads


def _statistics(samples: Array) -> list[float]:
    return [samples.mean(), samples.std(ddof=1), *np.quantile(samples, [*PERCENTILES.values()])]


def _summary(spread: Spread, what: str) -> Answer:
    samples = spread.samples
    values: dict[str, Value] = dict(zip(STATISTICS, _statistics(samples), strict=True))
    statistics, low, high = Answer(values, tolerances=_tolerances(*spread)), samples.min(), samples.max()
    if high - low <= 1e-12 * abs(high):
        return statistics
    edges = np.geomspace(low, high, BINS + 1) if 0 < 10 * low < high else np.linspace(low, high, BINS + 1)
    rows = list(zip(edges[:-1], edges[1:], np.histogram(samples, edges)[0], strict=True))
    columns = (Column("start", "From"), Column("end", "To"), Column("samples"))
    chart = Chart("histogram", "start", ("samples",))
    return statistics | Answer(tables={"histogram": Table(columns, rows, f"Of: {what}.", chart)})


def _tolerances(samples: Array, unseen: float) -> dict[str, float]:
    """Return the error of each statistic, as for plain random samples, which err more."""
    reach = STANDARD_ERRORS / np.sqrt(len(samples))
    spread = samples.std(ddof=1)
    kurtosis = np.mean(((samples - samples.mean()) / spread) ** 4) if spread else 1.0
    widths = {"mean": reach * spread, "standard_deviation": reach * spread * np.sqrt(max(kurtosis - 1, 0.0)) / 2}
    of_variance = max(unseen, unseen_share(samples - samples.mean(), power=2))
    for name, share, size in (("mean", unseen, np.abs(samples).mean()), ("standard_deviation", of_variance, spread)):
        widths[name] = np.inf if share > UNKNOWN_TAIL else widths[name] + 2 * share * size
    for name, share in PERCENTILES.items():
        shift = reach * np.sqrt(share * (1 - share))
        widths[name] = np.diff(np.quantile(samples, np.clip([share - shift, share, share + shift], 0, 1))).max()
    return widths


def _drivers(results: dict[str, Spread], sampler: Sampler) -> Table:
    """Return the inputs ranked by Spearman's correlation with each result."""
    rows, count = [], sampler.samples
    for what, (samples, _) in list(results.items())[:MOST_DRIVERS]:
        if samples.max() - samples.min() > 1e-12 * abs(samples.max()):
            ranks = np.empty(count)
            ranks[np.argsort(samples)] = np.arange(count) - (count - 1) / 2
            spearman = {
                name: float(ranks @ order) / float(ranks @ ranks) for name, order in sampler.draws.labelled().items()
            }
            ranked = sorted(spearman.items(), key=lambda pair: -abs(pair[1]))[:MOST_DRIVERS]
            rows += [(name, what, correlation, correlation**2) for name, correlation in ranked]
    note = (
        f"Its square is about the input's share of the spread. A correlation within ±{3 / np.sqrt(count):.2g} may be "
        "noise."
    )
    columns = (Column("input"), Column("of"), Column("rank_correlation"), Column("share"))
    return Table(columns, rows, note, Chart("bar", "input", ("share",)) if len(results) == 1 else None)


def _unsuited(study: Study, model: str) -> str | None:
    return None if isinstance(study.models[model], Scenario) else SolvedModel.unsuited(study, model)


METHOD = Method(
    "uncertainty",
    "2",
    "The spread of the answer from its inputs' distributions: percentiles, a histogram, and what drives it.",
    run,
    (
        Option("samples", int, "How many samples to draw.", 10_000, minimum=100, maximum=10_000_000),
        Option("seed", int, "The same seed gives the same result.", 1, minimum=0, maximum=2**53),
        Option("end_state", str, "For an event tree: the end state to give the histogram of."),
    ),
    _unsuited,
    corrections=(
        Correction(
            "2",
            "The spread could be wrong in three ways: a component was sampled together with an unrelated parameter or "
            "group of the same name; a rate and an MTTF that share a parameter cancelled each other; and a "
            "common-cause group ignored the parameter of every member but its first. A factor on overlapping paths of "
            "an event tree was counted twice. With a long tail, a target on the mean or the standard deviation could "
            "be called met although the samples had missed most of it.",
        ),
    ),
    handles=Features.INDEPENDENT | Features.SCENARIOS | {"frozen_in_time"},
)
