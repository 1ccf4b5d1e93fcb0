"""The contract suite over every registered method, and what the host does with a plugin that breaks it."""

import math
import random
from importlib.metadata import EntryPoint

import pytest

from support.studies import REGISTRY, close, gate, study, tree
from support.workloads import bridge, bridge_answer
from tieset import Answer, Column, Evaluator, Job, Method, Refusal, Table, analyze, check_method
from tieset.contracts.registry import Registry
from tieset_schemas import load_study

NEEDED = {"allocation": {"target": 0.9}, "simulation": {"samples": 2000}, "uncertainty": {"samples": 200}}


@pytest.mark.parametrize("name", REGISTRY.names())
def test_every_method_keeps_the_contract(name):
    assert check_method(REGISTRY.get(name), NEEDED.get(name)) is None


def refuse(job):
    raise Refusal("no")


@pytest.mark.parametrize(
    ("run", "said"),
    [
        (lambda job: Answer({"failure_probability": 0.5}), "but should be 0.02152"),
        (lambda job: Answer({"x": random.random()}), "differently the second time"),
        (lambda job: Answer({"x": 1 / 0}), "ZeroDivisionError"),
        (lambda job: Answer({"x": math.nan}), "x holds NaN"),
        (lambda job: {"x": 1}, "did not return a tieset.Answer"),
        (lambda job: Answer(), "the answer is empty"),
        (lambda job: Answer({"x": 1}, tolerances={"x": 0.1}), "does not say that it approximates"),
        (lambda job: Answer(tables={"t": Table([Column("a")], [(1, 2)])}), "one cell per column"),
        (lambda job: job.study.components.clear() or Answer({"x": 1}), "changed the study"),
        (refuse, "answered no study"),
    ],
)
def test_the_suite_catches_a_bad_method(run, said):
    with pytest.raises(AssertionError, match=said):
        check_method(Method("bad", "1", "Bad.", run))


@pytest.mark.parametrize(
    ("target", "said"),
    [
        ("no_such_module:METHOD", "ModuleNotFoundError"),
        ("math:pi", "not a tieset.Method"),
        ("tieset_plugins.methods.bdd:METHOD", "calls itself bdd"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_still_run(target, said):
    entries = [("bdd", "tieset_plugins.methods.bdd:METHOD"), ("cut_set", target)]
    registry = Registry(EntryPoint(name, value, "tieset.methods") for name, value in entries)
    broken, whole = analyze(load_study(bridge(analyses=[{"method": "cut_set"}, {"method": "bdd"}])), registry).analyses
    assert said in broken.error
    assert whole.answer.values["failure_probability"] == close(bridge_answer(0.1))
    assert [method.name for method in registry.methods()] == ["bdd"]


def test_the_evaluator_answers_for_other_probabilities():
    parts = {"A": {"probability": 0.1}, "B": {"probability": 0.5}, "C": {"probability": 0}}
    model = Evaluator(Job(load_study(study(parts, tree(T=gate("or", "C", "G"), G=gate("and", "A", "B")))), "system"))
    assert model.events == {"A": 0.1, "B": 0.5, "C": 0}
    assert model.failure_probability({"C": 0.5}) == close(0.525)
    assert model.failure_probability() == close(0.05)
    assert model.cut_sets() == [("A", "B"), ("C",)]
    with pytest.raises(ValueError, match="no probability"):
        model.failure_probability({"A": 2})
