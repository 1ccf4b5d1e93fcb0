"""Judges that another time unit, or a trip through another format, leaves the figures as they were."""

import random

from crossings.judge import answers
from crossings.judge.closeness import compare
from crossings.judge.open_psa import through_open_psa
from crossings.judge.running import asking_for, run, run_document
from crossings.reference.quantities import HOURS, power_of_figure
from crossings.units import in_time_unit
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.loading import File, read_study


def _figures(one):
    values = {name: value for name, value in one.answer.values.items() if name not in answers.NOT_FIGURES}
    for row in one.rows("end_states"):
        values |= {f"{key} of {row['end_state']}": row[key] for key in ("frequency", "mean_frequency") if key in row}
    return values


def _judge_same(before, after, subject, tally, ratio=1.0):
    """``ratio`` is the old time unit in new ones."""
    tally.require(after.answer, before, subject, f"is refused afterwards: {after.refusal}")
    if after.answer:
        got = _figures(after)
        for name, value in _figures(before).items():
            scale = ratio ** power_of_figure(name)
            width = 2 * before.answer.tolerances.get(name, 0.0) * scale
            compare(tally, before, subject, got.get(name), value * scale, width, where=name)


def _main_runs(runs):
    """Return the runs that tell most: those that follow a system over time, and the first other one."""
    answered = [one for one in runs if one.answer and one.method != "fmea"]
    over_time = [one for one in answered if one.method in ("lifetime", "state_space", "allocation")]
    return over_time + [one for one in answered if one not in over_time][:1]


def judge_units(case, runs, tally, registry):
    own = case.document.get("time_unit", "h")
    unit = random.Random(case.seed).choice([one for one in HOURS if one != own])
    document = in_time_unit(case.document, unit)
    for before in _main_runs(runs):
        if "samples" not in before.options:
            after = run(document, "system", before.method, before.options, registry)
            _judge_same(before, after, "another time unit", tally, HOURS[own] / HOURS[unit])


def through_workbook(case, runs, tally, registry):
    chosen = _main_runs(runs) + [one for one in runs if one.answer and one.method == "uncertainty"]
    for before in chosen[-2:]:
        content = study_workbook(asking_for(case.document, "system", before.method, before.options))
        [after] = run_document(read_study([File("study.xlsx", content)]), registry)
        _judge_same(before, after, "workbook", tally)
        statuses = [[verdict.status for verdict in one.verdicts] for one in (before, after)]
        tally.require(statuses[0] == statuses[1], before, "workbook", f"the verdicts change: {statuses}")


TRIPS = {"workbook": through_workbook, "open_psa": through_open_psa}
