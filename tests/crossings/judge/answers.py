"""Judges the values of an answer, and hands each of its tables to that table's judge."""

import math

from crossings.judge import spreads, tables
from crossings.judge.closeness import compare, is_close, lies_between
from crossings.reference.truth import STATISTICS

# These tell of a method's own work, or are judged together with another value.
NOT_FIGURES = {
    *("diagram_nodes", "state_count", "failed_state_count", "steps", "product_count", "row_count", "target"),
    *("kept_count", "left_out_count", "left_out_probability", "failure_probability_low", "failure_probability_high"),
}
FROM_SETS = {
    "cut_set_count": lambda truth: len(truth.cut_sets),
    "tie_set_count": lambda truth: len(truth.tie_sets),
    "rare_event": lambda truth: sum(truth.cut_sets.values()),
    "min_cut_upper_bound": lambda truth: 1 - math.prod(1 - chance for chance in truth.cut_sets.values()),
    "success_upper_bound": lambda truth: 1 - math.prod(1 - chance for chance in truth.tie_sets.values()),
}
BOUNDS = {
    "failure_lower_bound": "failure_probability",
    "failure_upper_bound": "failure_probability",
    "min_cut_upper_bound": "failure_probability",
    "success_upper_bound": "success_probability",
    "frequency_upper_bound": "failure_frequency",
}
GROSS = 3  # Half-widths of a 95% interval: about six standard errors.


def judge_answer(run, truth, tally):
    intervals = {row["figure"]: (row["low"], row["high"]) for row in run.rows("estimates")}
    for name, got in run.answer.values.items():
        with tally.asking(run, name):
            if intervals and name not in NOT_FIGURES:
                _judge_estimate(run, name, truth.figure(name), intervals.get(name), tally)
            elif name in STATISTICS:
                spreads.judge_value(run, name, truth, tally)
            elif name not in NOT_FIGURES:
                _judge_value(run, name, got, truth, tally)
    for name in run.answer.tables.keys() & tables.JUDGES.keys():
        with tally.asking(run, f"table {name}"):
            tables.JUDGES[name](run, truth, tally)


def _judge_value(run, name, got, truth, tally):
    if name in BOUNDS:
        true = truth.figure(BOUNDS[name])
        holds = lies_between(true, got, math.inf) if "lower" in name else lies_between(true, 0, got)
        tally.require(holds, run, name, f"{got} does not bound {true}")
    if name in FROM_SETS:
        compare(tally, run, name, got, FROM_SETS[name](truth))
    elif name == "factor":
        compare(tally, run, name, run.options["target"], truth.reliability_with_lives_times(got), where=f"R at {got}")
    elif name not in BOUNDS:
        width = run.answer.tolerances.get(name, 0.0) if run.answer.approximation else 0.0
        if name == "hazard_rate":  # The reference has it only by differences.
            width += 1e-4 * abs(got) + 1e-8 / truth.system.mission
        compare(tally, run, name, got, truth.figure(name), width)


def _judge_estimate(run, name, true, interval, tally):
    got, width = run.answer.values[name], run.answer.tolerances.get(name, 0.0)
    low, high = interval or (got - width, got + width)
    if not (is_close(got, true) and is_close(low, high)):
        tally.intervals[name] += 1
        tally.misses[name] += not lies_between(true, low, high)
    is_near = lies_between(true, got - GROSS * (got - low), got + GROSS * (high - got))
    text = f"got {got} in [{low}, {high}] with no warning of rare events, expected {true}"
    warns = any("hardly ever" in warning for warning in run.answer.warnings)
    tally.require(is_near or warns, run, f"sampled {name}", text)
