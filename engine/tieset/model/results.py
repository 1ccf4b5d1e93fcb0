"""What a method answers, and what a run of a study gives. Everything is values plus tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tieset.model.study import OptionValue, Target

Value = float | int | str
Cell = Value | bool | tuple[str, ...] | None

# Units that the host replaces by the study's time unit.
TIME = "{time}"
PER_TIME = "1/{time}"

KINDS = ("probability", "time", "rate", "count", "number")


@dataclass(frozen=True)
class Figure:
    """Declares a numeric value that a method gives, for targets, comparisons, pages and workbooks.

    ``kind`` is "probability", "time", "rate", "count" or "number", and says which units a target's limit may have.
    A time is in ``TIME``, and a rate in ``PER_TIME`` or a unit such as ``f"EUR/{TIME}"``. ``better`` is "lower",
    "higher" or None.

    >>> Figure("lead_time", "Lead time", "time", better="lower").unit
    '{time}'
    """

    name: str
    title: str
    kind: str = "number"
    unit: str = ""
    better: str | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(text, str) for text in (self.name, self.title, self.unit)):
            raise TypeError("the name, title and unit of a figure must be text")
        if self.kind not in KINDS:
            raise ValueError(f"the kind of {self.name} must be one of {', '.join(KINDS)}")
        if self.better not in ("lower", "higher", None):
            raise ValueError(f'for {self.name}, better must be "lower", "higher" or None')
        if not self.unit:
            object.__setattr__(self, "unit", {"time": TIME, "rate": PER_TIME}.get(self.kind, ""))
        if self.kind == "time" and self.unit != TIME:
            raise ValueError(f"{self.name} is a time, so its unit must be TIME")
        if self.kind == "rate" and not self.unit.endswith(f"/{TIME}"):
            raise ValueError(f"{self.name} is a rate, so its unit must be PER_TIME, or end in a slash and TIME")


@dataclass(frozen=True)
class Column:
    """A column of a table. With no title, the name serves: ``end_state`` is shown as "End state"."""

    name: str
    title: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Chart:
    """Asks for a picture of a table. ``x`` and ``y`` name columns.

    ``kind`` is "line", "bar" (the first rows), "histogram" (every row), "pareto" (bars of the first ``y`` and a
    line of the second), or "matrix" (cells shaded by their counts).
    """

    kind: str
    x: str
    y: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """A table of results, with one cell per column in each row. ``note`` says how to read it, or what it leaves out."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    chart: Chart | None = None


@dataclass(frozen=True)
class Answer:
    """What a method returns.

    ``approximation`` states the error of anything sampled, truncated or bounded; None claims an exact
    answer. ``tolerances`` gives, by value, how far an approximation may lie from the truth.
    ``assumptions`` lists what the method assumed beyond the model, such as a limit on repair crews:
    only answers with the same assumptions are compared. ``units`` is for values whose method declares no ``Figure``,
    or whose unit depends on the model.

    ``judged_by`` maps a figure to the one that a target on it must be judged by, such as a frequency at one instant
    to its mean over the mission. If the answer lacks that other figure, it can breach the target but not meet it.
    """

    values: Mapping[str, Value] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    approximation: str | None = None
    tolerances: Mapping[str, float] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    judged_by: Mapping[str, str] = field(default_factory=dict)

    def __or__(self, other: "Answer") -> "Answer":
        """Return both answers in one. Their errors add up."""
        widths = {**self.tolerances, **other.tolerances}
        return Answer(
            {**self.values, **other.values},
            {**self.tables, **other.tables},
            (*self.warnings, *other.warnings),
            " ".join(filter(None, [self.approximation, other.approximation])) or None,
            {name: self.tolerances.get(name, 0.0) + other.tolerances.get(name, 0.0) for name in widths},
            (*self.assumptions, *other.assumptions),
            {**self.units, **other.units},
            {**self.judged_by, **other.judged_by},
        )


@dataclass(frozen=True)
class AnalysisResult:
    """Holds an answer, or the error that says why there is none.

    ``figures`` are those that its method declares. ``bases`` names the solvers of Tieset that the method used.
    """

    model: str
    method: str
    version: str = ""
    options: Mapping[str, OptionValue] = field(default_factory=dict)
    seconds: float = 0.0
    answer: Answer | None = None
    error: str | None = None
    figures: tuple[Figure, ...] = ()
    bases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Agreement:
    """Whether the analyses of one model, given by their positions in the result, say the same.

    ``computations`` groups those positions by where their figures come from. Only different groups check each other.
    """

    model: str
    analyses: tuple[int, ...]
    agree: bool
    largest_relative_difference: float
    differing_values: tuple[str, ...] = ()
    computations: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True)
class Verdict:
    """Whether a target is met.

    ``status`` is met, breached or unknown. ``value`` is that of ``figure`` in the analysis at position ``analysis``.

    ``reason`` says why it is unknown: not_given, analysis_failed, error_spans_limit, error_not_stated,
    needs_other_figure or wrong_unit.
    """

    target: Target
    status: str
    value: float | None = None
    analysis: int | None = None
    figure: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Result:
    """The outcome of running a study: its analyses, whether they agree, and the verdicts on its targets."""

    analyses: tuple[AnalysisResult, ...]
    agreement: tuple[Agreement, ...] = ()
    targets: tuple[Verdict, ...] = ()

    @property
    def succeeded(self) -> bool:
        return all(analysis.answer is not None for analysis in self.analyses)
