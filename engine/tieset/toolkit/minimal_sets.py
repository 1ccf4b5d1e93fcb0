"""The minimal cut sets or tie sets of a model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tieset.solvers.diagrams.family import EXACT_IN_FLOAT, Family
from tieset.solvers.diagrams.ranking import independent_union, most_probable, within_cutoffs
from tieset.solvers.system import System


@dataclass(frozen=True)
class MinimalSet:
    """One set: the numbers of its events, their sorted names, and the product of their probabilities."""

    events: Sequence[int]
    names: tuple[str, ...]
    probability: float


class MinimalSets:
    """All the minimal cut sets or tie sets of a model, which are counted and summed without being listed.

    ``SolvedModel.cut_sets`` and ``SolvedModel.tie_sets`` make one. A cut set's probability is that of all its events
    being failed, and a tie set's that of all working.
    """

    def __init__(self, system: System, family: Family, of_working: bool = False) -> None:
        self._system, self._family = system, family
        self._chances = system.chances.working if of_working else system.own_chances.failed

    def count(self) -> int | str:
        """Return the number of sets. Past 1e300 it is text, such as "about 1.07e+301"."""
        return self._family.count()

    def most_probable(self, limit: int, max_order: float = math.inf, cutoff: float = 0.0) -> Iterator[MinimalSet]:
        """Yield up to ``limit`` sets, the most probable first, without those that the cut-offs leave out."""
        for events in most_probable(self._family, self._chances, limit, max_order, cutoff):
            yield MinimalSet(events, self._system.named(events), float(self._chances[events].prod()))

    def within(self, max_order: float = math.inf, cutoff: float = 0.0) -> tuple[int, float]:
        """Return the number of sets that pass the cut-offs, and the summed probability of the others."""
        return within_cutoffs(self._family, self._chances, max_order, cutoff)

    def probability_sum(self) -> float:
        """Return the sum of the sets' probabilities. For cut sets, that is the rare-event approximation."""
        return self._family.total(self._chances)

    def independent_union(self) -> float:
        """Return 1 − Π(1 − P(set)). For cut sets, that is the min cut upper bound."""
        return independent_union(self._family, self._chances)

    def frequency_sum(self) -> float:
        """Return the sum, over the sets and their events, of the event's density times the others' probabilities."""
        return self._family.slope(self._chances, self._system.own_chances.density)

    def by_order(self) -> tuple[list[tuple[int, int | float, float]], int | None]:
        """Return rows of (order, number of sets, summed probability), and the last order covered if there are more."""
        first, counts, is_complete = self._family.by_order(np.ones(len(self._chances)))
        totals = self._family.by_order(self._chances).totals
        rows = [
            (first + step, int(count) if count < EXACT_IN_FLOAT else count, total)
            for step, (count, total) in enumerate(zip(counts.tolist(), totals.tolist(), strict=True))
            if count
        ]
        return rows, None if is_complete else first + len(counts) - 1
