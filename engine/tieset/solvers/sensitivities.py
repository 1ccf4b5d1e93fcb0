"""How the system's probability depends on each event, also where the event is an exclusive mode."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from tieset.solvers.compiled import Array
from tieset.solvers.diagrams.build import build
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.minimal import minimal_sets
from tieset.solvers.diagrams.sensitivity import ROUNDING, birnbaum
from tieset.solvers.diagrams.unions import union_chances
from tieset.solvers.system import System

MOST_CASES = 3**7  # States of all the items that have exclusive modes.
CANCELLED = 1e-5  # A difference that is this share of its terms has lost too many digits.


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """How the system's ``failure_probability`` depends on each event, in arrays with an entry for each.

    ``if_failed`` is the system's failure probability when the event is failed, and ``if_perfect`` when it cannot fail.
    ``birnbaum`` is the first less the probability when the event works, and ``error`` bounds its rounding error. For
    an exclusive mode, ``birnbaum`` compares the mode with a working item, and ``if_perfect`` keeps the other modes.
    """

    failure_probability: float
    birnbaum: Array
    error: Array
    if_failed: Array
    if_perfect: Array


def sensitivities(system: System) -> Sensitivities:
    """Return the sensitivities of a system at its own chances."""
    found = independent_sensitivities(system.diagram, system.chances.failed, system.chances.working)
    for events in system.items.values():
        _correct_for_modes(found, system, events)
    return found


def independent_sensitivities(diagram: Diagram, failed: Array, working: Array) -> Sensitivities:
    """Return the sensitivities to independent events, from one pass up the diagram and one down."""
    total, _, slopes, errors = birnbaum(diagram, failed, working)
    if_failed, if_working = total + working * slopes, total - failed * slopes
    for is_failed, given in ((1.0, if_failed), (0.0, if_working)):
        for event in np.flatnonzero(given < CANCELLED * total):
            down, up = failed.copy(), working.copy()
            down[event], up[event] = is_failed, 1 - is_failed
            given[event] = diagram.probability(down, up)[0]
    return Sensitivities(total, slopes, errors, if_failed, if_working)


def _correct_for_modes(found: Sensitivities, system: System, events: list[int]) -> None:
    """Overwrite the entries of one item's modes, from a pass over the diagram for each state of the item."""
    failed, working = (np.tile(side, (len(events) + 1, 1)) for side in system.chances[:2])
    failed[:, events] = np.eye(len(events) + 1, len(events))  # In the last row the item works.
    working[:, events] = 1 - failed[:, events]
    down, up = system.diagram.probabilities(failed, working).T
    shares = np.append(system.own_chances.failed[events], system.chances.working[events].prod())
    for at, event in enumerate(events):
        more, less = (down[at], down[-1]) if down[at] + down[-1] < 1 else (up[-1], up[at])
        found.birnbaum[event] = more - less
        found.error[event] = 0.0 if more == less else ROUNDING * max(more, less)
        found.if_failed[event] = down[at]
        found.if_perfect[event] = np.delete(shares * down, at).sum() + shares[at] * down[-1]


def cut_set_unions(system: System, budget: int) -> tuple[Array, Array]:
    """Return, for each event, the chance that some minimal cut set with it has failed, and whether that is exact.

    With exclusive modes it is a sum over the states of the items. If those are too many, it is bounded by the sum of
    the cut sets.
    """
    failed, working, _ = (side.copy() for side in system.own_chances)
    if not system.items:
        return union_chances(system.diagram, system.cut_sets, failed, working, budget)
    cases = math.prod(len(events) + 1 for events in system.items.values())
    if cases > MOST_CASES:
        slopes = [system.cut_sets.slope(failed, np.eye(1, len(failed), event)[0]) for event in range(len(failed))]
        return np.minimum(slopes, 1.0) * failed, np.zeros(len(failed), bool)
    diagram = build(system.own_structure)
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
