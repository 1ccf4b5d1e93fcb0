"""The judge finds fault with methods that are wrong on purpose."""

from dataclasses import replace

import pytest

from crossings.generator import case_with
from crossings.judge import judge
from crossings.judge.running import REGISTRY
from crossings.judge.tally import Tally
from crossings.shrinking import shrunk
from tieset import Refusal


class Altered:
    """The installed methods of these names, of which the first runs ``wrong(its own run, job)``."""

    def __init__(self, wrong, *names):
        self.methods = {name: REGISTRY.get(name) for name in names}
        first = self.methods[names[0]]
        self.methods[names[0]] = replace(first, run=lambda job: wrong(first.run, job))

    def names(self):
        return list(self.methods)

    def get(self, name):
        return self.methods[name]


def ignores_common_cause(run, job):
    return run(replace(job, study=replace(job.study, common_cause={})))


def is_off_by_a_millionth(run, job):
    answer = run(job)
    return replace(answer, values={"failure_probability": answer.values["failure_probability"] * 1.000001})


def drops_a_cut_set(run, job):
    answer = run(job)
    return replace(answer, tables={"cut_sets": replace(answer.tables["cut_sets"], rows=[])})


def crashes(run, job):
    raise KeyError("A")


def gives_bad_advice(run, job):
    raise Refusal("it is too hard; use event_tree")


def subjects(case, registry):
    return {finding.subject for finding in judge(case, registry).findings}


@pytest.mark.parametrize(
    ("wrong", "method", "subject"),
    [
        (ignores_common_cause, "bdd", "failure_probability"),
        (is_off_by_a_millionth, "bdd", "failure_probability"),
        (drops_a_cut_set, "cut_set", "cut_sets"),
        (crashes, "cut_set", "crash"),
    ],
)
def test_a_wrong_method_is_found(wrong, method, subject):
    case, others = case_with(["beta_factor"], 1), {"bdd", "cut_set"} - {method}
    assert not subjects(case, Altered(lambda run, job: run(job), method, *others))
    assert subject in subjects(case, Altered(wrong, method, *others))


def test_advice_that_leads_nowhere_is_found():
    assert "advice" in subjects(case_with([], 1), Altered(gives_bad_advice, "cut_set", "bdd", "event_tree"))


def test_intervals_that_are_too_narrow_are_found():
    def overconfident(run, job):
        answer = run(job)
        estimates = answer.tables["estimates"]
        rows = [(name, mid, mid - (mid - low) / 3, mid + (high - mid) / 3) for name, mid, low, high in estimates.rows]
        return replace(answer, tables={"estimates": replace(estimates, rows=rows)})

    total = Tally()
    for seed in range(20):
        total.add(judge(case_with([], seed), Altered(overconfident, "simulation", "bdd")))
    assert total.poor_coverage()


def test_a_failing_study_is_shrunk_to_what_matters():
    registry = Altered(ignores_common_cause, "bdd")
    case = case_with(["repair", "beta_factor", "fixed_probability"], 1)
    small = shrunk(case, lambda one: "failure_probability" in subjects(one, registry))
    assert small.features == ("beta_factor",)
    assert len(small.document["components"]) < len(case.document["components"])
