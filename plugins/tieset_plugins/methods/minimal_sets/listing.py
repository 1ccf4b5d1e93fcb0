"""What is said of a system's minimal sets, however they are quantified: counts, bounds, the list, cut-offs."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from tieset import PER_TIME, TIME, Answer, Column, Table
from tieset.model.results import Cell, Value
from tieset.model.thresholds import is_above
from tieset.solvers.diagrams.family import EXACT_IN_FLOAT
from tieset.solvers.diagrams.ranking import independent_union, most_probable, within_cutoffs
from tieset.solvers.system import System

MOST_NAMES = 200_000
POOR_RARE_EVENT = 0.05


class Listing:
    """``chances`` is each event's chance of being as a set needs it: failed for cuts, working for ties."""

    def __init__(self, system: System, ties: bool, options: Mapping[str, Any]) -> None:
        self.system, self.ties, self.options = system, ties, options
        self.kind = "tie_set" if ties else "cut_set"
        self.noun = self.kind.replace("_", " ") + "s"
        self.family = system.tie_sets if ties else system.cut_sets
        self.chances = system.chances.working if ties else system.own_chances.failed
        self.count = self.family.count()
        self.max_order, self.cutoff = options["max_order"] or math.inf, options["cutoff"] or 0.0
        self.is_cut_off = self.max_order < math.inf or self.cutoff > 0

    @cached_property
    def kept(self) -> tuple[int | str, float]:
        """The number of sets within the cut-offs, and the summed probability of the others."""
        if not self.is_cut_off:
            return self.count, 0.0
        return within_cutoffs(self.family, self.chances, self.max_order, self.cutoff)

    def sets(self, limit: int) -> Iterator[list[int]]:
        return most_probable(self.family, self.chances, limit, self.max_order, self.cutoff)

    def answer(self) -> Answer:
        tables = {f"{self.kind}s": self._table(), "orders": self._orders()}
        answer = Answer({f"{self.kind}_count": self.count}, tables)
        if self.system.logic.coherent:
            answer |= self._tie_bounds() if self.ties else self._cut_bounds()
        return answer | self._left_out() if self.is_cut_off else answer

    def _tie_bounds(self) -> Answer:
        return Answer({"success_upper_bound": independent_union(self.family, self.chances)})

    def _cut_bounds(self) -> Answer:
        system, total, warnings = self.system, self.family.total(self.chances), []
        values = {"rare_event": total}
        if not system.items:  # Sets that exclude each other can be likelier together than independent ones.
            values["min_cut_upper_bound"] = independent_union(self.family, self.chances)
        if system.has_frequency:
            values["frequency_upper_bound"] = self.family.slope(self.chances, system.own_chances.density)
        exact, _ = system.diagram.probability(system.chances.failed, system.chances.working)
        if exact > 0 and is_above(total, (1 + POOR_RARE_EVENT) * exact):
            warnings.append(
                f"The rare-event approximation is poor here: it is {total / exact:.3g} times the exact value."
            )
        return Answer(values, warnings=warnings)

    def _left_out(self) -> Answer:
        kept, probability = self.kept
        values: dict[str, Value] = {"kept_count": kept, "left_out_probability": probability}
        if not isinstance(self.count, int) or not isinstance(kept, int):
            values["left_out_count"] = self.count
        else:
            values["left_out_count"] = self.count - kept
        if kept == self.count:
            return Answer(values)
        statement = (
            f"The cut-offs leave out {_spelt(values['left_out_count'])} of {_spelt(self.count)} {self.noun}, "
            f"whose probabilities sum to {probability:.3g}. The count and the bounds still cover them."
        )
        return Answer(values, warnings=[statement])

    def _table(self) -> Table:
        columns = [Column("components"), Column("order"), Column("probability")]
        timed = self.system.has_frequency and not self.ties and self.system.logic.coherent
        if timed:
            columns += [Column("frequency", unit=PER_TIME), Column("mean_duration", unit=TIME)]
        rows, names = list[list[Cell]](), 0
        for members in self.sets(self.options["limit"]):
            chances = self.chances[members]
            rows.append([self.system.named(members), len(members), probability := float(chances.prod())])
            if timed:
                density = self.system.own_chances.density[members]
                frequency = probability * float((density / chances).sum()) if probability else 0.0
                rows[-1] += [frequency, probability / frequency if frequency else None]
            if (names := names + len(members)) > MOST_NAMES:
                break
        note = "" if len(rows) == self.kept[0] else f"The {len(rows):,} most probable of {_spelt(self.kept[0])}."
        if rows and not rows[0][0]:
            note = f"The empty set: the system {'works' if self.ties else 'is failed'} with no component's help."
        return Table(columns, rows, note)

    def _orders(self) -> Table:
        first, counts, complete = self.family.by_order(np.ones(len(self.chances)))
        totals = self.family.by_order(self.chances).totals
        rows = [
            (first + step, int(count) if count < EXACT_IN_FLOAT else count, total)
            for step, (count, total) in enumerate(zip(counts.tolist(), totals.tolist(), strict=True))
            if count
        ]
        columns = (Column("order"), Column("count"), Column("probability", "Sum of probabilities"))
        return Table(columns, rows, "" if complete else f"Orders above {first + len(counts) - 1} are not listed.")


def _spelt(count: Value) -> str:
    if isinstance(count, str):
        return count
    return f"{count:,}" if count < 1e15 else f"about {count:.3g}"
