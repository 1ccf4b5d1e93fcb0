"""Judges the mean, the deviation and the percentiles of the uncertainty method."""

import math

import numpy as np

from crossings.judge.closeness import compare, lies_between
from crossings.reference import Undefined, Unjudged
from crossings.reference.truth import STATISTICS

LEVELS = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
ERRORS = 5  # Standard errors of plain sampling, which a Latin hypercube does not exceed.


def judge_value(run, name, truth, tally):
    """The values are of the failure probability, the expected consequence, or the histogram's end state."""
    figure = "failure_probability"
    if truth.is_scenario and "costs" in truth.model:
        figure = "expected_consequence"
    elif truth.is_scenario:
        if "histogram" not in run.answer.tables:
            raise Unjudged("no histogram says which end state a spread is of")
        figure = next((end for end in truth.spread if end in run.answer.tables["histogram"].note), None)
        if figure is None:
            raise Undefined("it is of no end state of the tree")
    _judge(run, name, run.answer.values[name], truth.spread[figure], figure, tally)


def judge_end_states(run, truth, tally):
    rows = {row["end_state"]: row for row in run.rows("end_state_spread")}
    ends = truth.spread.keys() - {"expected_consequence"}
    tally.require(rows.keys() == ends, run, "end_state_spread", f"lists {list(rows)}, expected {sorted(ends)}")
    for end in rows.keys() & ends:
        for name in STATISTICS:
            _judge(run, name, rows[end][name], truth.spread[end], end, tally)


def _judge(run, name, got, values, where, tally):
    samples, deviation = run.options["samples"], np.std(values)
    if name in LEVELS:
        level = LEVELS[name]
        error = ERRORS * math.sqrt(level * (1 - level) / samples)
        low, high = np.quantile(values, np.clip([level - error, level + error], 0, 1))
        low, high = low - deviation / 100, high + deviation / 100
        tally.require(lies_between(got, low, high), run, name, f"{where}: got {got}, expected {low} to {high}")
    else:
        width = ERRORS * deviation / math.sqrt(samples)
        if name == "standard_deviation":  # Its own error grows with the kurtosis, and the splines add a little.
            kurtosis = np.mean(((values - values.mean()) / (deviation or 1)) ** 4)
            width = width * math.sqrt(kurtosis) / 2 + deviation / 50 + 1e-9 * values.max()
        compare(tally, run, name, got, STATISTICS[name](values), width, where=where)
