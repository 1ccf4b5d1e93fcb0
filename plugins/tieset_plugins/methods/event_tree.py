"""The frequencies of an event tree's sequences and end states. Linked models may share components."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tieset import (
    PER_TIME,
    Answer,
    Cell,
    Chart,
    Column,
    Correction,
    EventTree,
    Job,
    Method,
    Option,
    Paths,
    Refusal,
    Study,
    Table,
    Value,
)
from tieset.toolkit import Conjunction, Conjunctions, Features, Outcome, SolvedModel, is_above
from tieset_plugins.methods.wording import excess_warnings
from tieset_plugins.wording import some_of

Scenario = EventTree | Paths
FREQUENCY_OF, MEAN_FREQUENCY_OF = "frequency of ", "mean frequency of "  # The figures of an end state.
CUT_SET_NODES = 2**16  # The budget for cut sets that name the events which are certain to be failed.


class Solved(NamedTuple):
    """What was found for one sequence."""

    outcome: Outcome
    probability: float
    cut_sets: list[tuple[tuple[str, ...], float]]
    slack: float  # How much lower the probability may be, if it is only an upper bound.
    mean: float | None  # Over the mission, if there are proof tests and it could be found.
    error: float  # Relative, from lives that are integrated numerically.


class _Solver:
    """Solves the sequences one by one, and gathers their warnings and errors, each once."""

    def __init__(self, job: Job, tree: Scenario) -> None:
        self.job, self.tree, self.logic = job, tree, Conjunctions(job)
        self.warnings, self.errors, self.unnamed = dict[str, None](), dict[str, None](), False
        self.tested = job.study.renewed_in(job.model)
        if self.logic.is_dependent:
            reason = "The linked models depend on each other, so each sequence is a Markov chain, with no cut sets."
            self.warnings |= dict.fromkeys([reason, *self.logic.data_warnings()])

    def solve(self) -> Iterator[Solved]:
        """Yield each sequence, as the sum of its terms."""
        for number, outcome in enumerate(self.logic.outcomes(), 1):
            self.job.progress(f"sequence {number:,}")
            terms = [self._term(outcome, term) for term in outcome.terms]
            cut_sets = sorted((cut for term in terms for cut in term.cut_sets), key=lambda cut: -cut[1])
            yield Solved(
                outcome,
                sum(term.probability for term in terms),
                cut_sets[: self.job.options["cut_sets"]],
                sum(term.slack for term in terms),
                _sum([term.mean for term in terms]),
                max(term.error for term in terms),
            )

    def _term(self, outcome: Outcome, term: Conjunction) -> Solved:
        factor = term.factor
        if self.logic.is_dependent:
            return Solved(outcome, factor * term.joint_probability(), [], 0.0, None, 0.0)
        system = term.solved()
        self.warnings |= dict.fromkeys(system.data_warnings())
        self.errors[system.with_integration_error(Answer()).approximation or ""] = None
        if bounds := system.solve_within(self.logic.budget(self.job.options["time_budget"])):
            self.warnings[f'The diagram of "{outcome.name}" outgrew its budget, so it has no cut sets.'] = None
            most, slack = factor * (bounds.failed + bounds.undecided), factor * bounds.undecided
            return Solved(outcome, most, [], slack, None, system.integration_error)
        probability = factor * system.probability()[0]
        mean = self._mean(outcome.name, term) if self.tested else None
        cut_sets = self._leading(outcome.name, term, system) if probability and self.job.options["cut_sets"] else []
        return Solved(outcome, probability, cut_sets, 0.0, mean, system.integration_error)

    def _mean(self, name: str, term: Conjunction) -> float | None:
        """Return a term's mean over the mission. A demand can come at any time between two proof tests."""
        try:
            return term.mean_over_mission()
        except Refusal as refusal:
            self.warnings[f'The mean frequency of "{name}" is left out: {refusal}.'] = None
            return None

    def _leading(self, name: str, term: Conjunction, system: SolvedModel) -> list[tuple[tuple[str, ...], float]]:
        """Return a term's most probable cut sets. They name the certain failures while that stays cheap."""
        sets, factor = None, term.factor
        try:
            if not self.unnamed and (whole := term.solved(keep_certain=True)) is not system:
                sets = whole.cut_sets(most_nodes=CUT_SET_NODES)
        except Refusal:
            self.unnamed = True
        try:
            found = (sets or system.cut_sets()).most_probable(self.job.options["cut_sets"])
            return [(cut.names, factor * cut.probability) for cut in found if cut.events]
        except Refusal as refusal:
            self.warnings[f'The cut sets of "{name}" are left out: {refusal}.'] = None
            return []

    def coverage(self, total: float) -> list[str]:
        """Return warnings if the paths leave outcomes out, or count some twice."""
        if isinstance(self.tree, EventTree):
            longest = max(len(sequence.path) for sequence in self.tree.sequences)
            if sum(1 << longest - len(sequence.path) for sequence in self.tree.sequences) == 1 << longest:
                return []
            share = f"{1 - total:.3g}" if 1 - total > 1e-12 else "under 1e-12"
            return [f"The sequences do not cover every outcome: those missing have the probability {share}."]
        warnings = ["The initiator has no frequency, so it counts as 1."] if self.tree.frequency is None else []
        return warnings + self.logic.overlap_warnings(self.job.options["time_budget"])


def _figures(answer: Answer) -> dict[str, float]:
    """Return the values, and the figures that the table of end states gives."""
    found = {name: float(value) for name, value in answer.values.items()}
    table = answer.tables["end_states"]
    for row in table.rows:
        for column, cell in zip(table.columns, row, strict=True):
            prefix = {"frequency": FREQUENCY_OF, "mean_frequency": MEAN_FREQUENCY_OF}.get(column.name)
            if prefix and isinstance(cell, float):
                found[f"{prefix}{row[0]}"] = cell
    return found


def _sum(parts: list[float | None]) -> float | None:
    """Return the sum of some means, or None if one is missing."""
    return None if None in parts else math.fsum(filter(None, parts))


def run(job: Job) -> Answer:
    """Return the frequencies of the sequences and end states, with their leading cut sets."""
    tree = job.study.models[job.model]
    assert isinstance(tree, Scenario)
    solver = _Solver(job, tree)
    solved, rate = list(solver.solve()), 1.0 if tree.frequency is None else tree.frequency
    frequency = Column("frequency", unit="per initiator" if tree.frequency is None else PER_TIME)
    rows = [
        (one.outcome.name, one.outcome.end_state, one.outcome.path, one.probability, rate * one.probability)
        for one in solved
    ]
    sequences = Table([*map(Column, ("sequence", "end_state", "path", "probability")), frequency], rows)
    note = "A cut set's frequency counts only its failures, as if the branches that succeed were certain."
    if solver.unnamed:
        note += " In large sequences, events that are certain to be failed are not named."
    listed = [(one.outcome.name, names, rate * chance) for one in solved for names, chance in one.cut_sets]
    cut_sets = Table((Column("sequence"), Column("components"), frequency), listed, note)
    warnings = [*solver.coverage(math.fsum(one.probability for one in solved)), *solver.warnings]
    warnings += excess_warnings({one.outcome.name: one.probability - one.slack for one in solved})
    rest = Answer(
        {}, {"sequences": sequences, "cut_sets": cut_sets}, warnings, " ".join(filter(None, solver.errors)) or None
    )
    answer = _end_states(tree, solved, rate, frequency) | rest | _bounds(tree, solved, rate, frequency)
    if solver.tested:
        answer = _with_means(answer, tree, solved, rate, solver.tested)
        if any(one.mean is None for one in solved):
            answer |= solver.logic.without_mean()
        answer = _with_ageing(answer, job.study, job.model)
    if error := max(one.error for one in solved):
        answer |= Answer(tolerances={name: error * abs(value) for name, value in _figures(answer).items()})
    return answer


def _with_means(answer: Answer, tree: Scenario, solved: list[Solved], rate: float, tested: list[str]) -> Answer:
    """Return the answer with each frequency's mean over the mission beside it. Targets go by those means."""
    by_sequence = [None if one.mean is None else rate * one.mean for one in solved]
    parts: dict[str, list[float | None]] = {}
    for one, mean in zip(solved, by_sequence, strict=True):
        parts.setdefault(one.outcome.end_state, []).append(mean)
    by_end = {name: _sum(means) for name, means in parts.items()}
    unit, tables = answer.tables["end_states"].columns[1].unit, {}
    note = (
        f"Proof tests renew {some_of(tested)}, and a demand can come at any time. The mean over the mission is "
        "therefore the figure to go by."
    )
    at_the_end = {"frequency": "Frequency at the mission's end", "probability": "Probability at the mission's end"}
    for name, means in (("end_states", list(by_end.values())), ("sequences", by_sequence)):
        table = answer.tables[name]
        columns = [replace(column, title=at_the_end.get(column.name, column.title)) for column in table.columns]
        columns.append(Column("mean_frequency", "Mean frequency over the mission", unit))
        rows = [(*row, mean) for row, mean in zip(table.rows, means, strict=True)]
        tables[name] = Table(columns, rows, note, table.chart and replace(table.chart, y=("mean_frequency",)))
    judged_by = {FREQUENCY_OF + name: MEAN_FREQUENCY_OF + name for name in by_end}
    judged_by["expected_consequence"] = "mean_expected_consequence"
    values: dict[str, Value] = {}
    costs = tree.costs
    if costs and None not in (by_end[name] for name in costs):
        values["mean_expected_consequence"] = math.fsum((by_end[name] or 0.0) * cost for name, cost in costs.items())
    return answer | Answer(values, tables, units=dict.fromkeys(values, unit), judged_by=judged_by)


def _with_ageing(answer: Answer, study: Study, model: str) -> Answer:
    """Return the answer with a figure at the mission's end judged as it is, where ageing makes it the worse.

    A mean would hide the growth of whatever no test renews.
    """
    timed = [name for name in study.components_of(model) if study.components[name].timed]
    ageing = [name for name in (*study.ageing_in(model), *timed) if name not in study.proof_tested]
    ageing += [name for name in study.models_of(model) if study.models[name].type == "markov"]
    given = _figures(answer)
    by_mean = {
        name: mean
        for name, mean in answer.judged_by.items()
        if not (ageing and mean in given and is_above(given[name], given[mean]))
    }
    if len(by_mean) == len(answer.judged_by):
        return answer
    warning = (
        f"No proof test renews {some_of(ageing)}. Where the frequency at the mission's end is above its mean, a target "
        "is judged by that frequency."
    )
    return replace(answer, judged_by=by_mean, warnings=(*answer.warnings, warning))


def _bounds(tree: Scenario, solved: list[Solved], rate: float, frequency: Column) -> Answer:
    """Return the table and the tolerances of the sequences that are only bounded."""
    if not (bounded := [one for one in solved if one.slack]):
        return Answer()
    widths: dict[str, float] = defaultdict(float)
    for one in bounded:
        widths[FREQUENCY_OF + one.outcome.end_state] += rate * one.slack
        widths["expected_consequence"] += rate * one.slack * abs(tree.costs.get(one.outcome.end_state, 0.0))
    rows = [(one.outcome.name, rate * max(one.probability - one.slack, 0.0), rate * one.probability) for one in bounded]
    columns = [Column("sequence"), *(Column(name, unit=frequency.unit) for name in ("at_least", "at_most"))]
    return Answer(
        tables={"bounds": Table(columns, rows)},
        approximation=f"The figures for {some_of([row[0] for row in rows])} are guaranteed upper bounds, and so are "
        "the sums that hold them. The table of bounds has the lower ones. A larger time_budget may narrow them.",
        tolerances=widths,
    )


def _end_states(tree: Scenario, solved: list[Solved], rate: float, frequency: Column) -> Answer:
    """Return the table of end states, and the expected consequence if they have costs."""
    parts: dict[str, list[float]] = {}
    for one in solved:
        parts.setdefault(one.outcome.end_state, []).append(rate * one.probability)
    ends = {name: math.fsum(frequencies) for name, frequencies in parts.items()}
    values: dict[str, Value] = {"initiating_frequency": rate}
    columns, warnings = [Column("end_state"), frequency], []
    rows: list[list[Cell]] = [[name, total] for name, total in ends.items()]
    if tree.costs:
        risks = {name: ends[name] * cost for name, cost in tree.costs.items()}
        values["expected_consequence"] = math.fsum(risks.values())
        columns += [Column("cost"), Column("expected_consequence", unit=PER_TIME)]
        for row, name in zip(rows, ends, strict=True):
            row += [tree.costs.get(name), risks.get(name)]
        if len(tree.costs) < len(ends):
            warnings.append("End states with no cost add nothing to the expected consequence.")
    table = Table(columns, rows, chart=Chart("bar", "end_state", ("frequency",)))
    return Answer(values, {"end_states": table}, warnings, units=dict.fromkeys(values, frequency.unit))


def _unsuited(study: Study, model: str) -> str | None:
    if isinstance(study.models[model], Scenario):
        return None
    return "it needs an event tree or sequence diagram"


METHOD = Method(
    "event_tree",
    "2",
    "Exact frequencies of an event tree's sequences and end states, with costs and leading cut sets.",
    run,
    (
        Option("cut_sets", int, "How many cut sets to list for each sequence.", 5, minimum=0, maximum=1000),
        Option("time_budget", float, "Seconds for a sequence, after which to settle for bounds.", 55.0, minimum=0),
    ),
    _unsuited,
    corrections=(
        Correction(
            "2",
            "With proof tests, frequencies were given and judged at the mission's last instant, when a barrier may be "
            "as good as new; targets now go by the mean over the mission. In a tree from Open-PSA, overlapping paths "
            "with a factor were added where they must be united.",
        ),
    ),
    handles=Features.INDEPENDENT | Features.DEPENDENCE | Features.SCENARIOS | Features.FROZEN,
    too_large=Conjunctions.too_large,
)
