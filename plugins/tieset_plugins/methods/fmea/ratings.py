"""Risk priority numbers, action priorities and the rankings made of them."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from tieset import Answer, Cell, Chart, Column, FailureMode, Fmea, Ratings, Table, Value
from tieset_plugins.methods.fmea.priority import action_priority
from tieset_plugins.wording import some_of

FACTORS = ("severity", "occurrence", "detection")
MOST_RANKED = 1000
_STEPS = frozenset(range(1, 11))


def label(row: FailureMode) -> str:
    """Return the name of a row in messages and rankings."""
    return f"{row.item}: {row.failure_mode}" if row.item else row.failure_mode


class Rated:
    """The RPN of each row: the product of the ratings that the worksheet uses. A row that lacks one has none."""

    def __init__(self, model: Fmea) -> None:
        self.model, self.rows = model, model.rows
        self.factors = [name for name in FACTORS if any(getattr(row.before, name) is not None for row in self.rows)]
        given = {getattr(ratings, name) for row in self.rows for ratings in (row.before, row.after) for name in FACTORS}
        self.given: set[float] = given - {None}
        highest = model.rating_scale[1] if model.rating_scale else max(self.given, default=0)
        # With no stated scale, a 0 among low ratings shows a scale of 0 to 5.
        is_of_ten = highest == 10 if model.rating_scale else highest <= 10 and (highest > 5 or self.given <= _STEPS)
        self.has_priority = len(self.factors) == 3 and not model.detection_is_percent and is_of_ten
        self.before = [row.before for row in self.rows]
        self.after = [self._after(row) for row in self.rows]
        self.rpn, self.rpn_after = [*map(self._product, self.before)], [*map(self._product, self.after)]
        if not self.factors:
            self.rpn = [whole(row.before.rpn) for row in self.rows]
            self.rpn_after = [whole(row.after.rpn) for row in self.rows]

    def priorities(self, ratings: list[Ratings]) -> list[Cell]:
        """Return the action priority of each set of ratings, or None where it has none."""
        triples: list[Any] = [(one.severity, one.occurrence, one.detection) for one in ratings]
        return [action_priority(*t) if self.has_priority and _STEPS.issuperset(t) else None for t in triples]

    def typed(self, after: bool) -> list[float | None]:
        """Return the RPNs that the author typed, where they are not the computed ones."""
        typed = ((row.after if after else row.before).rpn for row in self.rows)
        return [
            None if given is None or (rpn is not None and math.isclose(given, rpn, rel_tol=1e-6)) else whole(given)
            for given, rpn in zip(typed, self.rpn_after if after else self.rpn, strict=True)
        ]

    def _after(self, row: FailureMode) -> Ratings:
        """Return a row's ratings after its action. Those that the action did not change stay."""
        changed = {name: value for name in FACTORS if (value := getattr(row.after, name)) is not None}
        return Ratings(**{name: getattr(row.before, name) for name in FACTORS} | changed) if changed else Ratings()

    def _product(self, ratings: Ratings) -> float | None:
        values = {name: getattr(ratings, name) for name in self.factors}
        if not values or None in values.values():
            return None
        if self.model.detection_is_percent and "detection" in values:
            values["detection"] = 100 - values["detection"]
        return whole(math.prod(values.values()))

    def answer(self) -> Answer:
        """Return the highest RPN, the counts of high priorities, the ranking, the risk matrix and the warnings."""
        values: dict[str, Value] = {"row_count": len(self.rows)}
        tables = {}
        for suffix, products, ratings in (("", self.rpn, self.before), ("_after", self.rpn_after, self.after)):
            if any(product is not None for product in products):
                current = [
                    (now, ratings[i]) if now is not None else (self.rpn[i], self.before[i])
                    for i, now in enumerate(products)
                ]
                values[f"highest_rpn{suffix}"] = max(product for product, _ in current if product is not None)
                if self.has_priority:
                    values[f"high_priority_count{suffix}"] = self.priorities([one for _, one in current]).count("H")
        if "highest_rpn" in values:
            tables["pareto"] = pareto(self.rows, self.rpn, Column("rpn", "RPN"))
        if matrix := self._matrix():
            tables["risk_matrix"] = matrix
        return Answer(values, tables, self._warnings())

    def _matrix(self) -> Table | None:
        counts = Counter((r.severity, r.occurrence) for r in self.before if None not in (r.severity, r.occurrence))
        levels = {level for pair in counts for level in pair}
        if not counts or not levels <= set(range(11)):
            return None
        top = int(self.model.rating_scale[1]) if self.model.rating_scale else 10
        steps = range(0 if 0 in levels else 1, min(top, 10) + 1)
        columns = [Column(f"occurrence_{step}", f"O = {step}") for step in steps]
        rows = [(severity, *(counts[severity, step] or None for step in steps)) for severity in reversed(steps)]
        chart = Chart("matrix", "severity", tuple(column.name for column in columns))
        return Table(
            [Column("severity"), *columns], rows, "The number of rows with each severity and occurrence.", chart
        )

    def _warnings(self) -> list[str]:
        priorities = self.priorities(self.before)
        scored = list(zip(self.rows, self.rpn, priorities, strict=True))
        lists = {
            "These rows lack a rating, and have no RPN:": [
                label(row) for row, rpn, _ in scored if rpn is None and self.factors
            ],
            "Action priority needs whole ratings of 1 to 10, which these rows lack:": [
                label(row) for row, rpn, priority in scored if self.has_priority and rpn is not None and not priority
            ],
            "The typed RPN differs from the computed one in": [
                f"{label(row)} (typed {typed:g}, computed {rpn:g})"
                for after, products in ((False, self.rpn), (True, self.rpn_after))
                for row, typed, rpn in zip(self.rows, self.typed(after), products, strict=True)
                if typed is not None and rpn is not None
            ],
        }
        return [*self._remarks_on_scale(), *(f"{text} {some_of(names)}." for text, names in lists.items() if names)]

    def _remarks_on_scale(self) -> Iterator[str]:
        if not self.factors and any(self.rpn):
            yield "The worksheet has no ratings, so its RPNs are used as typed."
        elif 0 < len(self.factors) < 3:
            yield f"The RPN is {' × '.join(self.factors)} alone. Action priority needs all three ratings, of 1 to 10."
        elif self.factors and not self.has_priority:
            above = [label(r) for r in self.rows if any((getattr(r.before, name) or 0) > 10 for name in FACTORS)]
            stray = f" Only {some_of(above)} goes above 10." if 0 < 10 * len(above) <= len(self.rows) else ""
            yield f"Rows are ranked by the product of their ratings. Action priority needs ratings of 1 to 10.{stray}"
        elif self.has_priority and self.model.rating_scale is None and max(self.given) <= 5:
            yield "No rating is above 5. If the scale is 1 to 5, action priority does not apply: state the scale."
        if self.factors == ["severity"] and max(self.given) <= 4:
            yield 'A higher severity was taken as worse. If 1 is the worst class, call it the "severity class".'
        if self.model.detection_is_percent:
            yield "Detection is a percentage: 100 means always caught. The RPN uses what escapes: 100 − detection."
        elif any(one.detection and not 1 <= one.detection <= 10 for one in self.before):
            yield "A higher detection rating was taken as harder to detect. If it is the share caught, give it in %."


def whole(number: float | None) -> float | None:
    """Return a number as an int if it is whole."""
    return int(number) if number is not None and float(number).is_integer() else number


def pareto(rows: tuple[FailureMode, ...], sizes: list[float | None], column: Column) -> Table:
    """Return the rows ranked by their sizes, with the cumulative share."""
    ranked = sorted(((size, index) for index, size in enumerate(sizes) if size is not None), key=lambda pair: -pair[0])
    running = list(accumulate(size for size, _ in ranked))
    cells = [
        (rank + 1, label(rows[index]), size, running[rank] / running[-1] if running[-1] else None)
        for rank, (size, index) in enumerate(ranked[:MOST_RANKED])
    ]
    note = f"The first {MOST_RANKED:,} of {len(ranked):,}." if len(ranked) > MOST_RANKED else ""
    columns = (Column("rank"), Column("failure_mode"), column, Column("cumulative_share"))
    return Table(columns, cells, note, Chart("pareto", "failure_mode", (column.name, "cumulative_share")))
