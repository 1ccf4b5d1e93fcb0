"""Five measures of how much each component matters."""

import math

import numpy as np

from tieset import Answer, Chart, Column, Job, Method, Option, Refusal, Table
from tieset.analysis import some_of
from tieset.compiled import Array
from tieset.diagrams.diagram import Diagram
from tieset.diagrams.sensitivity import ACCURACY, birnbaum
from tieset.diagrams.unions import union_chances
from tieset.system import NOT_COHERENT, System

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
    system = System.of(job)
    failed, working, _ = system.chances
    total, measures, doubtful = one_pass_measures(system.diagram, failed, working)
    answer, vesely, bounded = system.by_diagram(), np.full(len(failed), np.nan), np.zeros(len(failed), bool)
    if total == 0:
        answer |= Answer(warnings=["Only Birnbaum is given: the others divide by a failure probability of 0."])
        measures[1:] = np.nan
    elif not system.structure.coherent:
        answer |= Answer(warnings=[f"Fussell-Vesely is left out: {NOT_COHERENT}."])
    else:
        job.progress("finding Fussell-Vesely importance")
        vesely, bounded = _fussell_vesely(system, total, job.options["fussell_vesely_budget"])
    if bounded.any():
        cause = f"For {bounded.sum():,} components Fussell-Vesely passed its budget, and is a marked upper bound."
        answer |= Answer(approximation=cause)
    if doubtful.any():
        names = some_of([system.names[event] for event in np.flatnonzero(doubtful)])
        cause = f"The Birnbaum and criticality values of {names} are small differences with fewer than 9 digits"
        answer |= Answer(approximation=f"{cause}: Birnbaum may be off by {measures[4][doubtful].max():.1g}.")
    cells = np.vstack([failed, measures[:2], vesely, measures[2:4]]).T.tolist()
    rows = [
        (system.names[event], *(None if math.isnan(cell) else cell for cell in cells[event]))
        + ("upper bound" if bounded[event] else "exact",) * bool(bounded.any())
        for event in np.lexsort((-np.abs(measures[0]), -np.abs(measures[1]))).tolist()
    ]
    columns = COLUMNS + (Column("fussell_vesely_is", "Fussell-Vesely is"),) * bool(bounded.any())
    note = "A dependent block is ranked as one component." if system.lives.blocks else ""
    return answer | Answer(
        tables={"importance": Table(columns, rows, note, Chart("bar", "component", ("criticality",)))}
    )


def one_pass_measures(diagram: Diagram, failed: Array, working: Array) -> tuple[float, Array, Array]:
    """P(system failed); rows of Birnbaum, criticality, the two worths and Birnbaum's error; which lost digits."""
    total, _, slopes, errors = birnbaum(diagram, failed, working)
    if_failed, if_working = total + working * slopes, total - failed * slopes
    for is_failed, given in ((1.0, if_failed), (0.0, if_working)):
        for event in np.flatnonzero(given < 1e-5 * total):  # The subtraction cancelled: evaluate it directly.
            down, up = failed.copy(), working.copy()
            down[event], up[event] = is_failed, 1 - is_failed
            given[event] = diagram.probability(down, up)[0]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        measures = np.array([slopes, slopes * failed / total, if_failed / total, total / if_working, errors])
    return total, measures, errors > 10 * ACCURACY * np.abs(slopes)


def _fussell_vesely(system: System, total: float, budget: int) -> tuple[Array, Array]:
    failed, working, _ = system.chances
    try:
        unions, exact = union_chances(system.diagram, system.cut_sets, failed, working, budget)
    except Refusal:  # Even the cut sets are too many, so all that is known is that the component has failed.
        unions, exact = failed, np.zeros(len(failed), bool)
    return np.minimum(unions, total) / total, ~exact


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
)
