"""What is said of a system's minimal sets, however they are quantified: counts, bounds, the list, cut-offs."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from tieset import PER_TIME, TIME, Answer, Cell, Column, Table, Value
from tieset.toolkit import MinimalSet, SolvedModel, is_above

MOST_NAMES = 200_000
POOR_RARE_EVENT = 0.05


class Listing:
    """The cut sets or tie sets of a system, under the cut-offs in a job's options."""

    def __init__(self, system: SolvedModel, ties: bool, options: Mapping[str, Any]) -> None:
        self.system, self.ties, self.options = system, ties, options
        self.kind = "tie_set" if ties else "cut_set"
        self.noun = self.kind.replace("_", " ") + "s"
        self.family = system.tie_sets() if ties else system.cut_sets()
        self.count = self.family.count()
        self.max_order, self.cutoff = options["max_order"] or math.inf, options["cutoff"] or 0.0
        self.is_cut_off = self.max_order < math.inf or self.cutoff > 0

    @cached_property
    def kept(self) -> tuple[int | str, float]:
        """The number of sets within the cut-offs, and the summed probability of the others."""
        if not self.is_cut_off:
            return self.count, 0.0
        return self.family.within(self.max_order, self.cutoff)

    def sets(self, limit: int) -> Iterator[MinimalSet]:
        """Yield the most probable of the sets within the cut-offs."""
        return self.family.most_probable(limit, self.max_order, self.cutoff)

    def answer(self) -> Answer:
        """Return the count, the bounds and the tables, and what the cut-offs leave out."""
        tables = {f"{self.kind}s": self._table(), "orders": self._orders()}
        answer = Answer({f"{self.kind}_count": self.count}, tables)
        if self.system.own_structure.coherent:
            answer |= self._tie_bounds() if self.ties else self._cut_bounds()
        return answer | self._left_out() if self.is_cut_off else answer

    def _tie_bounds(self) -> Answer:
        return Answer({"success_upper_bound": self.family.independent_union()})

    def _cut_bounds(self) -> Answer:
        system, total, warnings = self.system, self.family.probability_sum(), []
        values = {"rare_event": total}
        if not system.modes:  # Sets that exclude each other can be likelier together than independent ones.
            values["min_cut_upper_bound"] = self.family.independent_union()
        if system.has_frequency:
            values["frequency_upper_bound"] = self.family.frequency_sum()
        exact, _ = system.probability()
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
        left_out = _in_words(values["left_out_count"])
        statement = (
            f"The cut-offs leave out {left_out} of {_in_words(self.count)} {self.noun}, "
            f"whose probabilities sum to {probability:.3g}. The count and the bounds still cover them."
        )
        return Answer(values, warnings=[statement])

    def _table(self) -> Table:
        columns = [Column("components"), Column("order"), Column("probability")]
        timed = self.system.has_frequency and not self.ties and self.system.own_structure.coherent
        if timed:
            columns += [Column("frequency", unit=PER_TIME), Column("mean_duration", unit=TIME)]
        rows, names = list[list[Cell]](), 0
        for one in self.sets(self.options["limit"]):
            members, probability = one.events, one.probability
            rows.append([one.names, len(members), probability])
            if timed:
                chances, density = self.system.own_chances.failed[members], self.system.own_chances.density[members]
                frequency = probability * float((density / chances).sum()) if probability else 0.0
                rows[-1] += [frequency, probability / frequency if frequency else None]
            if (names := names + len(members)) > MOST_NAMES:
                break
        note = "" if len(rows) == self.kept[0] else f"The {len(rows):,} most probable of {_in_words(self.kept[0])}."
        if rows and not rows[0][0]:
            note = f"The empty set: the system {'works' if self.ties else 'is failed'} with no component's help."
        return Table(columns, rows, note)

    def _orders(self) -> Table:
        rows, last = self.family.by_order()
        columns = (Column("order"), Column("count"), Column("probability", "Sum of probabilities"))
        return Table(columns, rows, "" if last is None else f"Orders above {last} are not listed.")


def _in_words(count: Value) -> str:
    if isinstance(count, str):
        return count
    return f"{count:,}" if count < 1e15 else f"about {count:.3g}"
