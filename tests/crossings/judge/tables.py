"""Judges the main tables of an answer."""

import math

import numpy as np

from crossings.judge import spreads
from crossings.judge.closeness import RELATIVE, compare
from crossings.reference import sets


def _slack(run):
    """Return the relative error that a table may have: that of the answer's values, where it is approximate."""
    values, widths = run.answer.values, run.answer.tolerances
    if not run.answer.approximation or "quantify" in run.options:
        return RELATIVE
    return max([1e-5, *(10 * width / values[name] for name, width in widths.items() if values.get(name))])


def _judge_sets(run, table, true, tally):
    got = {frozenset(row["components"]): row["probability"] for row in run.rows(table)}
    most, least = run.options.get("max_order", np.inf), run.options.get("cutoff", 0)
    wanted = {one for one, chance in true.items() if len(one) <= most and chance >= least}
    text = f"got {sorted(map(sorted, got))}, expected {sorted(map(sorted, wanted))}"
    tally.require(got.keys() == wanted, run, table, text)
    for one in got.keys() & wanted:
        compare(tally, run, f"{table} probability", got[one], true[one], 0, _slack(run), str(sorted(one)))


def _cut_sets(run, truth, tally):
    if not truth.is_scenario:
        _judge_sets(run, "cut_sets", truth.cut_sets, tally)


def _tie_sets(run, truth, tally):
    _judge_sets(run, "tie_sets", truth.tie_sets, tally)


def _importance(run, truth, tally):
    true, rows = sets.importance(truth.system), {row["component"]: row for row in run.rows("importance")}
    matter = {leaf for leaf, measures in true.items() if abs(measures["birnbaum"]) > 1e-12}
    known = true.keys() | _inside_idle_blocks(truth.system, matter, rows)
    tally.require(matter <= rows.keys() <= known, run, "importance", f"ranks {list(rows)} of {list(true)}")
    for leaf in rows.keys() & true.keys():
        for measure, value in true[leaf].items():
            if rows[leaf].get(measure) is not None:
                compare(tally, run, measure, rows[leaf][measure], value, 1e-12, _slack(run), leaf)


def _inside_idle_blocks(system, matter, rows):
    """A block that cannot affect the system may be listed by its members, each with no importance."""
    nodes = sorted(matter & system.logic.nodes.keys())  # A common cause is a leaf, but not a node.
    idle = set(system.leaves) - matter - set(system.logic.leaves(nodes))
    return {name for name in idle & rows.keys() if rows[name]["birnbaum"] == 0}


def _curve(run, truth, tally):
    rows, system = run.rows("curve")[1:-1], truth.system
    times = np.array([row["time"] for row in rows])
    for row, chances in zip(rows, system.chances(times), strict=True):
        for figure, true in [("failure", chances @ system.failed), ("success", chances @ ~system.failed)]:
            got = row[f"{figure}_probability"]
            compare(tally, run, "curve", got, true, 1e-10, _slack(run), f"{figure} at {row['time']}")


def _sum_of_paths(run, truth, tally):
    total = sum(row["probability"] for row in run.rows("paths"))
    compare(tally, run, "paths", total, truth.figure("failure_probability"), 0, _slack(run))


def _states(run, truth, tally):
    rows = run.rows("states")
    if len(rows) == run.answer.values.get("state_count"):
        total = sum(row["probability"] for row in rows if row["system"] == "failed")
        compare(tally, run, "states", total, truth.figure("failure_probability"), 0, _slack(run))


def _frequencies(run, table, key, true, truth, tally):
    """``true`` gives each row's frequency in each outcome of the system."""
    rows = {key(row): row for row in run.rows(table)}
    tally.require(rows.keys() == true.keys(), run, table, f"lists {list(rows)}, expected {list(true)}")
    for name in rows.keys() & true.keys():
        row, where = rows[name], str(name)
        compare(tally, run, table, row["frequency"], truth.system.chances_now @ true[name], 0, _slack(run), where)
        if truth.system.is_tested or "mean_frequency" in row:
            mean = truth.mean_chances @ true[name]
            compare(tally, run, f"mean of {table}", row.get("mean_frequency"), mean, 0, _slack(run), where)


def _sequences(run, truth, tally):
    def key(row):
        return frozenset(row["path"]) if truth.model["type"] == "event_sequence_diagram" else row["sequence"]

    _frequencies(run, "sequences", key, {one.name: one.frequencies for one in truth.sequences}, truth, tally)


def _end_states(run, truth, tally):
    true = {}
    for one in truth.sequences:
        true[one.end_state] = true.get(one.end_state, 0) + one.frequencies
    _frequencies(run, "end_states", lambda row: row["end_state"], true, truth, tally)


def _mean_life(data):
    if "weibull" in data:
        return data["weibull"]["scale"] * math.gamma(1 + 1 / data["weibull"]["shape"])
    return data.get("mttf") or (1 / data["failure_rate"] if data.get("failure_rate") else math.inf)


def _allocation(run, truth, tally):
    for row in run.rows("allocation"):
        if row["given_mttf"] is not None:
            given = _mean_life(truth.document["components"][row["component"]])
            compare(tally, run, "allocation", row["given_mttf"], given, where=row["component"])
            compare(tally, run, "allocation", row["mttf"], row["given_mttf"] * run.answer.values["factor"])


JUDGES = {
    "cut_sets": _cut_sets,
    "tie_sets": _tie_sets,
    "importance": _importance,
    "curve": _curve,
    "paths": _sum_of_paths,
    "states": _states,
    "sequences": _sequences,
    "end_states": _end_states,
    "end_state_spread": spreads.judge_end_states,
    "allocation": _allocation,
}
