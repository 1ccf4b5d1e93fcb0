"""Five measures of how much each component matters."""

import itertools
import math

import numpy as np

from tieset import Answer, Chart, Column, Job, Method, Option, Refusal, Table
from tieset.model.features import INDEPENDENT
from tieset.model.wording import some_of
from tieset.solvers.compiled import Array
from tieset.solvers.diagrams.build import build
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.minimal import minimal_sets
from tieset.solvers.diagrams.sensitivity import ACCURACY, birnbaum
from tieset.solvers.diagrams.unions import union_chances
from tieset.solvers.mode_effects import mode_effects
from tieset.solvers.system import NOT_COHERENT, System

MOST_CASES = 3**7  # States of all the items that have exclusive modes.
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
    failed = system.own_chances.failed
    for event, if_failed, if_removed, slope, error in mode_effects(system):
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios = np.array([slope * failed[event], if_failed, total]) / [total, total, if_removed]
        measures[:, event], doubtful[event] = (slope, *ratios, error), error > 10 * ACCURACY * abs(slope)
    answer, vesely, bounded = system.by_diagram(), np.full(len(failed), np.nan), np.zeros(len(failed), bool)
    if total == 0:
        answer |= Answer(warnings=["Only Birnbaum is given: the others divide by a failure probability of 0."])
        measures[1:] = np.nan
    elif not system.logic.coherent:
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
    failed, working, _ = system.own_chances
    try:
        if system.items:
            unions, exact = _unions_with_modes(system, budget)
        else:
            unions, exact = union_chances(system.diagram, system.cut_sets, failed, working, budget)
    except Refusal:  # Even the cut sets are too many, so all that is known is that the component has failed.
        unions, exact = failed, np.zeros(len(failed), bool)
    return np.minimum(unions, total) / total, ~exact


def _unions_with_modes(system: System, budget: int) -> tuple[Array, Array]:
    """Return the unions as a sum over the states of the items. With too many, each is bounded by a sum of cut sets."""
    failed, working, _ = (side.copy() for side in system.own_chances)
    cases = math.prod(len(events) + 1 for events in system.items.values())
    if cases > MOST_CASES:
        slopes = [system.cut_sets.slope(failed, np.eye(1, len(failed), event)[0]) for event in range(len(failed))]
        return np.minimum(slopes, 1.0) * failed, np.zeros(len(failed), bool)
    diagram = build(system.logic)
    family, unions, exact = minimal_sets(diagram), np.zeros(len(failed)), np.ones(len(failed), bool)
    states = [
        [(None, system.chances.working[events].prod()), *((event, failed[event]) for event in events)]
        for events in system.items.values()
    ]
    for case in itertools.product(*states):
        for events, (mode, _) in zip(system.items.values(), case, strict=True):
            failed[events] = [event == mode for event in events]
            working[events] = 1 - failed[events]
        found, is_exact = union_chances(diagram, family, failed, working, budget // cases)
        unions, exact = unions + math.prod(chance for _, chance in case) * found, exact & is_exact
    return unions, exact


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
    handles=INDEPENDENT,
)
