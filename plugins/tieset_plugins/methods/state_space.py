"""Solves a Markov chain: one that is given, or the one that a logic model and its components generate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tieset import PER_TIME, TIME, Answer, Chart, Column, Correction, Job, Method, Option, Refusal, Table
from tieset.model.components import Fixed
from tieset.model.features import BLOCKS, CONSTANT_RATES, DEPENDENCE, LOGIC
from tieset.model.models import Markov
from tieset.model.results import Cell, Value
from tieset.solvers.compiled import Array
from tieset.solvers.dynamics.plant import POLICY_OPTIONS, Plant, Policy, changing_models_only
from tieset.solvers.dynamics.state_space import StateSpace, generate, is_too_large
from tieset.solvers.logic.lowering import lower
from tieset.solvers.markov.chain import Chain
from tieset.solvers.system import fixed_events_warning, undeveloped_warnings, usual_values

MOST_LEVELS = 1000


class Space(NamedTuple):
    """A chain, how to name a state, what each capacity block delivers in each, and what to warn of."""

    chain: Chain
    describe: Callable[[int], str]
    capacities: dict[str, Array]
    warnings: list[str]


def run(job: Job) -> Answer:
    policy, mission = Policy.of(job.options), job.study.mission_time
    space = _space(job, policy)
    chain = space.chain
    job.progress(f"solving {chain.size:,} states")
    if mission is None:
        shares, answer = chain.long_run, _long_run(chain)
    else:
        shares, answer = _over_time(chain, mission, job.options["points"])
    try:
        answer |= Answer({"mttf": chain.mttf()})
    except Refusal as refusal:
        answer |= Answer(warnings=[f"The MTTF is left out: {refusal}."])
    tables = {"states": _states(space, shares, job.options["limit"])}
    if space.capacities:
        tables["capacity_levels"] = _levels(space, shares, mission is None)
    return answer | Answer({"state_count": chain.size}, tables, space.warnings, assumptions=policy.assumptions())


def _space(job: Job, policy: Policy) -> Space:
    model = job.study.models[job.model]
    if isinstance(model, Markov):
        policy.require_none()
        capacities = [state.capacity for state in model.states.values()]
        levels = {} if None in capacities else {job.model: np.array(capacities)}
        return Space(Chain.of(model), list(model.states).__getitem__, levels, [])
    plant = Plant(job.study, lower(job.study, job.model), policy)
    generated, names = generate(plant, job.progress), plant.structure.names
    warnings = undeveloped_warnings({names[event]: unit for event, unit in plant.units.items()})
    fixed = [names[event] for event, unit in plant.units.items() if isinstance(unit.life, Fixed) and unit.life.failed]
    if fixed and generated.chain.rates.nnz:
        warnings.append(fixed_events_warning(fixed))
    if generated.lumping:
        warnings.append(
            "States with the same future are merged, which changes no figure. Components that are alike are counted, "
            "and the first listed stand for any of them. A priority AND that is out of order for good has one state."
        )
    levels = dict(zip((meter.name for meter in plant.structure.meters), generated.capacities, strict=True))
    return Space(generated.chain, lambda state: _describe(generated, state), levels, warnings)


def _describe(space: StateSpace, state: int) -> str:
    (failed, memory), plant = space.states[state], space.plant
    names = plant.structure.names

    def listed(mask: int) -> list[str]:
        return [name for event, name in enumerate(names) if mask >> event & 1]

    parts = {
        "failed": listed(failed),
        "in service": listed(memory.running),
        "waiting for a crew": [names[event] for event in memory.queue[plant.policy.repair_crews :]],
    }
    for gate, order in zip(plant.ordered_gates, memory.orders, strict=True):
        parts[f"inputs in order at {plant.structure.labels[gate]}"] = [str(at + 1) for at in range(order.in_order)]
    for (model, event), position in zip(plant.models, memory.positions, strict=True):
        parts["environment" if event is None else f"state of {names[event]}"] = [list(model.states)[position]]
    said = [f"{label}: {', '.join(items)}" for label, items in parts.items() if items]
    return "; ".join(said if failed else ["all working", *said])


def _long_run(chain: Chain) -> Answer:
    failed, working, frequency = (chain.long_run @ chain.measures).tolist()
    warnings = []
    if failed and not frequency and chain.rates.nnz:
        warnings.append("In the long run the system stays failed once it is. A mission_time gives values for a period.")
    return Answer(usual_values(failed, working, frequency if chain.rates.nnz else None), warnings=warnings)


def _over_time(chain: Chain, mission: float, points: int) -> tuple[Array, Answer]:
    times = np.linspace(0, mission, points)
    at, integral, shares = chain.over_time(times)
    ever_failed = np.minimum((chain.until_failure().over_time(times).at if chain.recovers else at)[:, 0], 1.0)
    values: dict[str, Value] = usual_values(at[-1, 0], at[-1, 1]) | {
        "failure_frequency": at[-1, 2],
        "unreliability": ever_failed[-1],
        "mean_failure_probability": min(integral[-1, 0] / mission, 1.0) if mission else at[-1, 0],
        "expected_failures": integral[-1, 2],
    }
    columns = [Column("time", unit=TIME), Column("failure_probability"), Column("success_probability")]
    columns += [Column("failure_frequency", unit=PER_TIME), Column("unreliability")]
    rows = np.column_stack([times, np.minimum(at[:, :2], 1.0), at[:, 2], ever_failed]).tolist()
    curve = Table(columns, rows, chart=Chart("line", "time", ("failure_probability",)))
    return shares, Answer(values, {"curve": curve})


def _states(space: Space, shares: Array, limit: int) -> Table:
    chain = space.chain
    shown = np.arange(chain.size) if chain.size <= limit else np.argsort(-shares, kind="stable")[:limit]
    exits = chain.rates.sum(axis=1)
    rows = [
        (
            space.describe(state),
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


def _levels(space: Space, shares: Array, long_run: bool) -> Table:
    moves, rows, note = space.chain.rates.tocoo(), list[list[Cell]](), ""
    flows = shares[moves.row] * moves.data
    for name, delivered in space.capacities.items():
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


def _too_large(job: Job) -> bool:
    if isinstance(job.study.models[job.model], Markov):
        return False
    policy = Policy(**{option.name: job.options.get(option.name, option.default) for option in POLICY_OPTIONS})
    try:
        return is_too_large(Plant(job.study, lower(job.study, job.model), policy))
    except Refusal:
        return True


METHOD = Method(
    "state_space",
    "2",
    "A Markov chain, given or generated: availability, frequency, MTTF and capacity levels, with dependence.",
    run,
    (
        *POLICY_OPTIONS,
        Option("limit", int, "The most states to list.", 1000, minimum=0, maximum=100_000),
        Option("points", int, "How many points the curve has, with a mission time.", 21, minimum=2, maximum=2001),
    ),
    changing_models_only,
    corrections=(
        Correction(
            "2",
            "With repair crews by priority and a common cause, the result depended on the order of a gate's inputs. "
            "A component that fails only in some weather, and is never repaired, got a long-run figure; it now needs "
            "a mission time. Other results were right.",
        ),
    ),
    handles=LOGIC | BLOCKS | CONSTANT_RATES | DEPENDENCE,
    too_large=_too_large,
)
