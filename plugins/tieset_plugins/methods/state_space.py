"""Solves a Markov chain: one that is given, or the one that a logic model and its components generate."""

import numpy as np

from tieset import PER_TIME, TIME, Answer, Cell, Chart, Column, Correction, Job, Method, Option, Refusal, Table, Value
from tieset.toolkit import DependentSystem, Features, MarkovChain
from tieset_plugins.methods.arrays import Array

MOST_LEVELS = 1000


def run(job: Job) -> Answer:
    """Return the long-run or the mission's values, the MTTF, and tables of the states and the capacity levels."""
    chain, mission = MarkovChain(job), job.study.mission_time
    job.progress(f"solving {chain.size:,} states")
    if mission is None:
        shares, answer = chain.long_run(), _long_run(chain)
    else:
        shares, answer = _over_time(chain, mission, job.options["points"])
    try:
        answer |= Answer({"mttf": chain.mttf()})
    except Refusal as refusal:
        answer |= Answer(warnings=[f"The MTTF is left out: {refusal}."])
    tables = {"states": _states(chain, shares, job.options["limit"])}
    if chain.capacities:
        tables["capacity_levels"] = _levels(chain, shares, mission is None)
    return answer | Answer({"state_count": chain.size}, tables, chain.data_warnings(), assumptions=chain.assumptions())


def _long_run(chain: MarkovChain) -> Answer:
    values, warnings = chain.long_run_values(), []
    if values["failure_probability"] and values.get("failure_frequency") == 0:
        warnings.append("In the long run the system stays failed once it is. A mission_time gives values for a period.")
    return Answer(values, warnings=warnings)


def _over_time(chain: MarkovChain, mission: float, points: int) -> tuple[Array, Answer]:
    """Return the probability of each state at the mission's end, and the values and the curve."""
    times = np.linspace(0, mission, points)
    at = chain.over_time(times)
    ever_failed = chain.unreliability(times) if chain.recovers else at.failed
    values: dict[str, Value] = {
        "failure_probability": at.failed[-1],
        "success_probability": at.working[-1],
        "failure_frequency": at.frequency[-1],
        "unreliability": ever_failed[-1],
        "mean_failure_probability": min(at.down_time[-1] / mission, 1.0) if mission else at.failed[-1],
        "expected_failures": at.failures[-1],
    }
    columns = [Column("time", unit=TIME), Column("failure_probability"), Column("success_probability")]
    columns += [Column("failure_frequency", unit=PER_TIME), Column("unreliability")]
    rows = np.column_stack([times, at.failed, at.working, at.frequency, ever_failed]).tolist()
    curve = Table(columns, rows, chart=Chart("line", "time", ("failure_probability",)))
    return at.shares, Answer(values, {"curve": curve})


def _states(chain: MarkovChain, shares: Array, limit: int) -> Table:
    shown = np.arange(chain.size) if chain.size <= limit else np.argsort(-shares, kind="stable")[:limit]
    exits = chain.rates.sum(axis=1)
    rows = [
        (
            chain.describe(state),
            "failed" if chain.failed[state] else "working",
            min(shares[state], 1.0),
            shares[state] * exits[state],
            1 / exits[state] if exits[state] else np.inf,
        )
        for state in shown.tolist()
    ]
    columns = [Column("state"), Column("system"), Column("probability"), Column("frequency", unit=PER_TIME)]
    note = "" if chain.size <= limit else f"The {limit:,} most probable of {chain.size:,} states."
    return Table([*columns, Column("mean_duration", unit=TIME)], rows, note)


def _levels(chain: MarkovChain, shares: Array, long_run: bool) -> Table:
    moves, rows, note = chain.rates.tocoo(), list[list[Cell]](), ""
    flows = shares[moves.row] * moves.data
    for name, delivered in chain.capacities.items():
        unit = 10.0 ** (np.floor(np.log10(delivered.max() or 1.0)) - 11)  # So that 0.1 + 0.2 is the level 0.3.
        levels, level = np.unique(np.round(delivered / unit), return_inverse=True)
        start, end, count = level[moves.row], level[moves.col], len(levels)
        chance, frequency = np.bincount(level, shares), np.bincount(end, flows * (start != end), count)
        for index in range(count - 1, max(count - 1 - MOST_LEVELS, -1), -1):
            falls = flows[(start > index) & (end <= index)].sum()
            duration = chance[index] / frequency[index] if long_run and frequency[index] else None
            capacity = float(f"{levels[index] * unit:.12g}")
            rows.append([name, capacity, chance[index], frequency[index], duration, chance[: index + 1].sum(), falls])
        if count > MOST_LEVELS:
            note = f"Only the {MOST_LEVELS:,} highest levels of a block are listed."
    columns = (
        Column("block"),
        Column("capacity"),
        Column("probability"),
        Column("frequency", unit=PER_TIME),
        Column("mean_duration", unit=TIME),
        Column("cumulative_probability", "Probability of this or less"),
        Column("cumulative_frequency", "Frequency of this or less", PER_TIME),
    )
    return Table(columns, rows, note)


METHOD = Method(
    "state_space",
    "2",
    "A Markov chain, given or generated: availability, frequency, MTTF and capacity levels, with dependence.",
    run,
    (
        *DependentSystem.OPTIONS,
        Option("limit", int, "The most states to list.", 1000, minimum=0, maximum=100_000),
        Option("points", int, "How many points the curve has, with a mission time.", 21, minimum=2, maximum=2001),
    ),
    DependentSystem.unsuited,
    corrections=(
        Correction(
            "2",
            "With repair crews by priority and a common cause, the result depended on the order of a gate's inputs. "
            "A component that fails only in some weather, and is never repaired, got a long-run figure; it now needs "
            "a mission time. Other results were right.",
        ),
    ),
    handles=Features.LOGIC | Features.BLOCKS | Features.CONSTANT_RATES | Features.DEPENDENCE | {"frozen_uncertainty"},
    too_large=MarkovChain.too_large,
)
