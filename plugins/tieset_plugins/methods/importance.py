"""Five measures of how much each component matters."""

import math

import numpy as np

from tieset import Answer, Chart, Column, Job, Method, Option, Refusal, Table
from tieset.toolkit import Features, SolvedModel
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.wording import NOT_COHERENT
from tieset_plugins.wording import some_of

DOUBTFUL = 1e-8  # A Birnbaum value with a larger relative error is not called exact.
COLUMNS = (
    Column("component"),
    Column("probability"),
    Column("birnbaum"),
    Column("criticality"),
    Column("fussell_vesely", "Fussell-Vesely"),
    Column("risk_achievement_worth"),
    Column("risk_reduction_worth"),
)


def run(job: Job) -> Answer:
    """Return the usual values and a table of the measures, with the most critical event first."""
    system = SolvedModel(job)
    found, failed = system.sensitivities(), system.own_chances.failed
    total, birnbaum = found.failure_probability, found.birnbaum
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios = np.array([birnbaum * failed / total, found.if_failed / total, total / found.if_perfect])
    answer, vesely, is_bound = system.answer(), np.full(len(failed), np.nan), np.zeros(len(failed), bool)
    if total == 0:
        answer |= Answer(warnings=["Only Birnbaum is given: the others divide by a failure probability of 0."])
        ratios[:] = np.nan
    elif not system.own_structure.coherent:
        answer |= Answer(warnings=[f"Fussell-Vesely is left out: {NOT_COHERENT}."])
    else:
        job.progress("finding Fussell-Vesely importance")
        vesely, is_bound = _fussell_vesely(system, total, job.options["fussell_vesely_budget"])
    if is_bound.any():
        cause = f"For {is_bound.sum():,} components Fussell-Vesely passed its budget, and is a marked upper bound."
        answer |= Answer(approximation=cause)
    if (is_doubtful := found.error > DOUBTFUL * np.abs(birnbaum)).any():
        names = some_of([system.events[event] for event in np.flatnonzero(is_doubtful).tolist()])
        cause = f"The Birnbaum and criticality values of {names} are small differences with fewer than 9 digits"
        answer |= Answer(approximation=f"{cause}: Birnbaum may be off by {found.error[is_doubtful].max():.1g}.")
    criticality, achievement, reduction = ratios
    measures = np.column_stack([failed, birnbaum, criticality, vesely, achievement, reduction])
    order = np.lexsort((-np.abs(birnbaum), -np.abs(criticality))).tolist()
    return answer | Answer(tables={"importance": _table(system, measures, order, is_bound)})


def _fussell_vesely(system: SolvedModel, total: float, budget: int) -> tuple[Array, Array]:
    """Return each event's Fussell-Vesely importance, and whether that is only an upper bound."""
    try:
        unions, is_exact = system.cut_set_unions(budget)
    except Refusal:  # Even the cut sets are too many, so all that is known is that the component has failed.
        unions, is_exact = system.own_chances.failed, np.zeros(len(system.events), bool)
    return np.minimum(unions, total) / total, ~is_exact


def _table(system: SolvedModel, measures: Array, order: list[int], is_bound: Array) -> Table:
    columns, cells = list(COLUMNS), measures.tolist()
    rows = [[system.events[event], *(None if math.isnan(cell) else cell for cell in cells[event])] for event in order]
    if is_bound.any():
        columns.append(Column("fussell_vesely_is", "Fussell-Vesely is"))
        for row, event in zip(rows, order, strict=True):
            row.append("upper bound" if is_bound[event] else "exact")
    note = "A dependent block is ranked as one component." if system.blocks else ""
    return Table(columns, rows, note, Chart("bar", "component", ("criticality",)))


METHOD = Method(
    "importance",
    "1",
    "Birnbaum, criticality and Fussell-Vesely importance, and the risk achievement and reduction worths.",
    run,
    (
        Option(
            "fussell_vesely_budget",
            int,
            "Steps on the diagram for exact Fussell-Vesely values. Past it, they are marked upper bounds.",
            20_000_000,
            minimum=0,
            maximum=10**12,
        ),
    ),
    handles=Features.INDEPENDENT | Features.FROZEN,
)
