"""A method handles the features that it states, and a refusal names only methods that take the study."""

import re
from dataclasses import dataclass, replace

import pytest

from support.studies import (
    REGISTRY,
    attempt,
    blocks,
    close,
    column,
    each,
    faults_of,
    gate,
    refusal,
    results_of,
    study,
    tree,
    values,
)
from tieset import Analysis, Answer, Evaluator, Job, Method, Refusal, analyze
from tieset.model.components import Component, Exponential
from tieset.model.models import Gate
from tieset.run.analysis import run_one
from tieset_schemas import load_study

WEATHER = {
    "initial": "calm",
    "transitions": [{"from": "calm", "to": "storm", "rate": 0.1}, {"from": "storm", "to": "calm", "rate": 1}],
}
STORMY = {"failure_rate": 0.01, "mttr": 1, "in_environment": {"storm": {"failure_rate": 0.5}}}
REPAIRED = {"failure_rate": 0.01, "mttr": 1}
WEARING = {"weibull": {"shape": 2, "scale": 20}}
EITHER = tree(T=gate("or", "A", "B"))
SHARED = blocks(T=gate("series", "S", "B"), S=gate("standby", "A", "B"))
TESTED = {"failure_rate": 0.01, "test_interval": 3}
CURVE = {"formula": "weibull(20, 2, 0, mission_time)"}


def barrier(parts, model, **more):
    paths = [{"path": {"E": "success"}, "end_state": "Safe"}, {"path": {"E": "failure"}, "end_state": "Loss"}]
    events = {"type": "event_tree", "frequency": 1, "events": {"E": {"model": "part"}}, "sequences": paths}
    return study(parts, events, models={"part": model}, **more)


STUDIES = {
    "weather": study({"A": STORMY, "B": REPAIRED}, EITHER, environment=WEATHER),
    "weather and wear": study({"A": STORMY, "B": WEARING}, EITHER, environment=WEATHER, mission_time=10),
    "weather and a curve": study({"A": STORMY, "B": CURVE}, EITHER, environment=WEATHER, mission_time=10),
    "repair and tests": study({"A": REPAIRED, "B": TESTED}, EITHER, mission_time=10),
    "a shared member": study(each("AB", **REPAIRED), SHARED),
    "a shared member that wears": study(each("AB", **WEARING), SHARED, mission_time=10),
    "tests in standby": study(each("AB", **TESTED), blocks(S=gate("standby", "A", "B")), mission_time=10),
    "a curve": study({"A": CURVE, "B": REPAIRED}, EITHER, mission_time=10),
    "no time": study(each("AB", **WEARING), EITHER),
    "no time, and negation": study(each("AB", **WEARING), tree(T=gate("xor", "A", "B"))),
    "weather in an event tree": barrier({"A": STORMY, "B": REPAIRED}, EITHER, environment=WEATHER),
    "weather and wear in an event tree": barrier(
        {"A": STORMY, "B": WEARING}, EITHER, environment=WEATHER, mission_time=1
    ),
    "wear in standby, and no time": study(each("AB", **WEARING), blocks(S=gate("standby", "A", "B"))),
    "a changeover and no time": study(each("AB", mttf=10), blocks(S=gate("standby", "A", "B", changeover_rate=1))),
    "modes in order": study(
        each("AB", failure_rate=0.1, mode_of="X") | {"C": {"failure_rate": 0.1}},
        tree(T=gate("or", "P", "B"), P=gate("priority_and", "A", "C")),
        mission_time=10,
    ),
}
OPTIONS = {"allocation": {"target": 0.5}, "simulation": {"samples": 200}, "uncertainty": {"samples": 100}}


def outcome(data, method):
    """None if the method answers, or else its message."""
    try:
        return refusal(data, method, **OPTIONS.get(method, {}))
    except AssertionError:
        assert attempt(data, method, **OPTIONS.get(method, {}))["status"] == "succeeded"
        return None


@pytest.mark.parametrize("name", STUDIES)
def test_a_refusal_names_only_methods_that_answer(name):
    said = {method: outcome(STUDIES[name], method) for method in REGISTRY.names()}
    named = {
        other
        for message in filter(None, said.values())
        for advice in re.findall(r"\buse (.*)", message)
        for other in advice.split(" or ")
    }
    assert {other: said[other] for other in named} == dict.fromkeys(named)
    assert bool(named) == any(said[method] is None for method in ("bdd", "lifetime", "simulation", "event_tree"))


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("weather", "state_space"),
        ("weather and wear", "simulation"),
        ("repair and tests", "bdd"),
        ("a shared member", "state_space"),
        ("tests in standby", "simulation"),
        ("modes in order", "state_space"),
        ("no time", "lifetime"),
    ],
)
def test_with_no_method_named_a_study_gets_one_that_answers(name, method):
    (analysis,) = results_of(STUDIES[name])["analyses"]
    assert (analysis["method"], analysis["status"]) == (method, "succeeded")


@pytest.mark.parametrize("time", [None, 3])
@pytest.mark.parametrize("name", ["weather", "a shared member", "modes in order"])
def test_an_event_tree_over_dependent_models_has_the_figure_of_their_joint_chain(name, time):
    alone = STUDIES[name] | {"mission_time": time or STUDIES[name].get("mission_time")}
    more = {key: value for key, value in alone.items() if key not in ("components", "models")}
    (found,) = results_of(barrier(alone["components"], alone["models"]["system"], **more))["analyses"]
    failed = values(alone, "state_space")["failure_probability"]
    assert column(found, "end_states", "end_state", "frequency") == {"Safe": close(1 - failed), "Loss": close(failed)}


def test_two_barriers_fail_together_more_often_in_shared_weather():
    events = {name: {"model": f"{name} alone"} for name in "AB"}
    paths = [{"name": "Loss", "path": {"A": "failure", "B": "failure"}}]
    scenario = {"type": "event_tree", "frequency": 1, "events": events, "sequences": paths}
    parts, models = each("AB", **STORMY), {f"{name} alone": tree(T=gate("or", name)) for name in "AB"}
    (found,) = results_of(study(parts, scenario, models=models, environment=WEATHER))["analyses"]
    both = values(study(parts, tree(T=gate("and", "A", "B")), environment=WEATHER), "state_space")
    assert column(found, "end_states", "end_state", "frequency") == {"Loss": close(both["failure_probability"])}


def test_a_study_with_no_mission_time_is_told_what_it_got():
    results = results_of(STUDIES["no time"])
    assert "has no mission_time" in results["warnings"][0]
    assert results["analyses"][0]["values"]["mttf"] == close(20 / 2**0.5 * 0.886226925452758, 1e-9)


def test_a_chain_that_would_be_too_large_is_neither_chosen_nor_proposed():
    parts = {f"P{n}": {**STORMY, "failure_rate": 0.01 + n / 1000} for n in range(30)}
    data = study(parts, tree(T=gate("or", *parts)), environment=WEATHER, mission_time=1)
    assert load_study(data).analyses[0].method == "simulation"
    assert refusal(data).endswith("; use simulation")


def test_a_method_that_would_ignore_the_crews_is_not_proposed():
    assert refusal(STUDIES["repair and tests"], "state_space", repair_crews=1).endswith("; use simulation")


@pytest.mark.parametrize(
    "part",
    [
        {"failure_rate": 0, "in_environment": {"storm": {"failure_rate": 0.01}}},
        {"failure_rate": 0.01, "in_environment": {"start": {"mttr": 1}}},
    ],
)
@pytest.mark.parametrize("analyses", [[], [{"method": "simulation"}], [{"method": "state_space"}]])
def test_damage_that_is_not_repaired_in_the_long_run_needs_a_mission_time(part, analyses):
    weather = {"initial": "start", "transitions": [{"from": "start", "to": "calm", "rate": 1}, *WEATHER["transitions"]]}
    (fault,) = faults_of(study({"A": part}, tree(T=gate("or", "A")), environment=weather, analyses=analyses))
    assert 'needs a mission_time, because there is no repair of "A"' in fault


def test_a_spare_that_fails_only_while_it_waits_needs_a_mission_time():
    parts = {"A": REPAIRED, "B": {"failure_rate": 0, "standby_failure_rate": 0.01}}
    assert "needs a mission_time" in refusal(study(parts, blocks(S=gate("standby", "A", "B"))))


@pytest.mark.parametrize(("part", "said"), [(TESTED, "proof tests"), (REPAIRED, "repair"), (CURVE, "formulas")])
def test_allocation_refuses_what_has_no_single_life(part, said):
    data = study({"A": {"mttf": 100}, "B": part}, EITHER, mission_time=10)
    (fault,) = faults_of(data | {"analyses": [{"method": "allocation", "options": {"target": 0.9}}]})
    assert f"does not handle {said}" in fault


@dataclass(frozen=True)
class Gamma:
    shape: float


@dataclass(frozen=True)
class PartlyTested(Exponential):
    test_coverage: float = 1.0


@dataclass(frozen=True)
class Delayed(Component):
    delay: float = 0.0


def with_part(loaded, part):
    return replace(loaded, components={**loaded.components, "A": part})


def with_gate(loaded, top):
    return replace(loaded, models={"system": replace(loaded.models["system"], gates={"T": top})})


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda loaded: with_part(loaded, Component(Gamma(2.0))), 'does not handle gamma, as in "A"'),
        (lambda loaded: with_part(loaded, Component(PartlyTested(0.1, test_coverage=0.5))), "does not handle partly"),
        (lambda loaded: with_part(loaded, Delayed(Exponential(0.1), delay=2.0)), 'does not handle delay, as in "A"'),
        (lambda loaded: with_gate(loaded, Gate("spare", ("A", "B"))), "spare"),
    ],
)
def test_a_feature_added_later_is_refused_by_every_method(change, said):
    loaded = change(load_study(study(each("AB", failure_rate=0.1), EITHER, mission_time=1)))
    stranger = Method("stranger", "1", "Declares nothing.", lambda job: Answer({"x": 1}))
    for method in [*(one for one in REGISTRY.methods() if one.name != "event_tree"), stranger]:
        analysis = Analysis("system", method.name, OPTIONS.get(method.name, {}))
        error = run_one(method, analysis, Job(loaded, "system"), REGISTRY).error
        assert said in error
        assert "use " not in error


def test_a_plugin_that_takes_events_as_independent_is_not_given_exclusive_modes():
    loaded = load_study(study(each("AB", probability=0.1, mode_of="X"), EITHER))
    with pytest.raises(Refusal, match="exclusive failure modes"):
        Evaluator(Job(loaded, "system"))


def test_one_method_for_the_study_says_which_models_it_leaves_out():
    data = study({"A": REPAIRED, "B": TESTED}, EITHER, models={"other": tree(T=gate("or", "A"))}, mission_time=1)
    loaded = load_study(data, method="state_space")
    assert [analysis.model for analysis in analyze(loaded).analyses] == ["other"]
    assert 'does not take "system"' in loaded.warnings[0]


@pytest.mark.parametrize(
    ("kind", "said"), [("standby", "standby_failure_rate"), ("load_sharing", "full_load_failure_rate")]
)
def test_a_rate_that_does_not_follow_the_weather_is_reported(kind, said):
    parts = each("AB", **STORMY, **{said: 0.02})
    (found,) = results_of(study(parts, blocks(S=gate(kind, "A", "B")), environment=WEATHER))["analyses"]
    assert f"have their {said} in every state" in found["warnings"][0]
