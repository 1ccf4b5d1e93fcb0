"""Criticality as in MIL-STD-1629A: β × α × failure rate × time for a mode, summed by item and severity class."""

import math
from collections import Counter

import numpy as np

from tieset import Answer, Chart, Column, Exponential, FailureMode, LifeDistribution, Refusal, Study, Table
from tieset_plugins.methods.fmea.ratings import label
from tieset_plugins.wording import some_of

CLASSES = ("IV", "III", "II", "I")
MOST_CUMULATIVE_HAZARD = math.exp(400)  # It keeps sums of criticalities finite.


class Criticality:
    """The criticality of each row of a worksheet.

    Rows that differ only in their causes are one mode. ``distinct_modes`` has its criticality on the first alone.
    """

    def __init__(self, study: Study, rows: tuple[FailureMode, ...]) -> None:
        self.study, self.rows = study, rows
        self.rates = [self._rate(row) for row in rows]
        self.modes = [self._of_mode(row, rate) for row, rate in zip(rows, self.rates, strict=True)]
        first: dict[tuple[object, ...], int] = {}
        self.distinct_modes = [
            number if first.setdefault((*_identity(row), number), index) == index else None
            for index, (row, number) in enumerate(zip(rows, self.modes, strict=True))
        ]

    def _time(self, row: FailureMode) -> float | None:
        return self.study.mission_time if row.operating_time is None else row.operating_time

    def _rate(self, row: FailureMode) -> float | None:
        """Return the component's rate, so that it follows the study's data, or else the row's. A law gives its mean."""
        life = self.study.components[row.item].life if row.item in self.study.components else None
        if isinstance(life, LifeDistribution) and (time := self._time(row)):
            return _mean_hazard(row.item, life, time)
        return life.failure_rate if isinstance(life, Exponential) else row.failure_rate

    def _depends_on_environment(self, item: str) -> bool:
        return item in self.study.components and self.study.components[item].fails_by_weather

    def _of_mode(self, row: FailureMode, rate: float | None) -> float | None:
        if rate is None or row.mode_ratio is None or (time := self._time(row)) is None:
            return None
        return (1.0 if row.effect_probability is None else row.effect_probability) * row.mode_ratio * rate * time

    def answer(self) -> Answer:
        """Return the table of each item's criticality, the criticality matrix, and the warnings."""
        distinct = [
            (row, number) for row, number in zip(self.rows, self.distinct_modes, strict=True) if number is not None
        ]
        sums: dict[tuple[str, str | None], list[float]] = {}
        for row, number in distinct:
            sums.setdefault((row.item, row.severity_class), []).append(number)
        items = [(item, level, math.fsum(numbers)) for (item, level), numbers in sums.items()]
        items.sort(key=lambda row: (-CLASSES.index(row[1]) if row[1] else 1, -row[2]))
        tables = {}
        if items:
            tables["item_criticality"] = Table([*map(Column, ("item", "severity_class", "criticality"))], items)
        if classed := [(row.severity_class, number) for row, number in distinct if row.severity_class and number]:
            tables["criticality_matrix"] = _matrix(classed)
        return Answer(tables=tables, warnings=self._warnings())

    def _warnings(self) -> list[str]:
        rated = zip(self.rows, self.rates, strict=True)
        with_ratio = [(row, rate) for row, rate in rated if row.mode_ratio is not None]
        totals: dict[str, float] = {}
        for item, _, ratio in dict.fromkeys((row.item, row.failure_mode, row.mode_ratio) for row, _ in with_ratio):
            totals[item] = totals.get(item, 0.0) + (ratio or 0.0)
        lists = {
            "The mode ratios do not sum to 1 for": [
                f"{item} ({total:.4g})" for item, total in totals.items() if abs(total - 1) > 0.00501
            ],
            "Criticality is left out where the item has no failure rate:": [
                *{row.item: 0 for row, rate in with_ratio if rate is None}
            ],
            "These rows have no mode ratio, so the item's criticality leaves them out:": [
                label(row) for row in self.rows if row.mode_ratio is None and row.item in totals
            ],
            "Criticality uses the usual failure rate, not those in other states of the environment, for": [
                *{row.item: 0 for row, _ in with_ratio if self._depends_on_environment(row.item)}
            ],
            "The effect probability is taken as 1, the worst case, for": [
                label(row)
                for row, number in zip(self.rows, self.modes, strict=True)
                if number is not None and row.effect_probability is None
            ],
            "The component's failure rate is used, not the different one on the row, for": [
                *{
                    row.item: 0
                    for row, rate in with_ratio
                    if rate and row.failure_rate and not math.isclose(rate, row.failure_rate, rel_tol=0.01)
                }
            ],
        }
        warnings = [f"{text} {some_of(names)}." for text, names in lists.items() if names]
        if any(self._time(row) is None for row, _ in with_ratio):
            warnings.append("Criticality is left out, because it needs an operating time or the mission_time.")
        return warnings


def _mean_hazard(item: str, life: LifeDistribution, time: float) -> float:
    if life.recovers:
        raise Refusal(f'the {life.title} law lets "{item}" recover, so it has no failure rate for a criticality')
    with np.errstate(all="ignore"):
        hazard = float(life.cumulative_hazard(np.array(time)))
    # A law with no cumulative hazard of its own cannot tell how far it is past the last reliability of a float.
    if hazard == math.inf and type(life).cumulative_hazard is LifeDistribution.cumulative_hazard:
        raise Refusal(f'the {life.title} life of "{item}" has run out by the time {time:g}, so it has no mean rate')
    return min(hazard, MOST_CUMULATIVE_HAZARD) / time


def _identity(row: FailureMode) -> tuple[object, ...]:
    return row.item, row.failure_mode, row.severity_class, row.texts.get("effect")


def _matrix(modes: list[tuple[str, float]]) -> Table:
    counts = Counter((level, math.floor(math.log10(number) + 1e-12)) for level, number in modes)
    decades = [decade for _, decade in counts]
    rows = [
        (f"1e{decade} to 1e{decade + 1}", *(counts[level, decade] or None for level in CLASSES))
        for decade in range(max(decades), min(decades) - 1, -1)
    ]
    columns = [Column(f"class_{level.lower()}", f"Class {level}") for level in CLASSES]
    chart = Chart("matrix", "criticality", tuple(column.name for column in columns))
    return Table(
        [Column("criticality"), *columns], rows, "The number of modes. The most critical are at the top right.", chart
    )
