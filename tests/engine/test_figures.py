"""Every figure is declared, a target takes its figure's units, and one that cannot be judged is told to the user."""

import json
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from support.studies import REGISTRY, chances, close, each, faults_of, gate, markov, results_of, study, tree
from tieset import TIME, Answer, Figure, Method, analyze
from tieset.contracts.figures import BUILT_IN_METHODS, figures, offered, units_of
from tieset.contracts.method import Job
from tieset.contracts.registry import Registry
from tieset.model.study import Analysis
from tieset.run.analysis import run_one
from tieset.run.suitability import objection
from tieset_schemas import InvalidInput, dump_result, load_study
from tieset_schemas.document import Document
from tieset_schemas.loading import load
from tieset_schemas.results.headline import headline
from tieset_schemas.results.plain import summaries
from tieset_schemas.study.build import rebuild_study

PAIR = tree(top=gate("and", "A", "B"))
VOTE = tree(top=gate("or", "C", "G"), G=gate("and", "A", "B"))
SPREAD = {"uncertainty": {"distribution": "lognormal", "error_factor": 3}}
LEAK = {
    "type": "event_tree",
    "frequency": "0.1 /yr",
    "events": {"Barrier": {"model": "Trip"}},
    "sequences": [
        {"path": {"Barrier": "success"}, "end_state": "Safe"},
        {"path": {"Barrier": "failure"}, "end_state": "down_time"},
    ],
    "costs": {"Safe": 0, "down_time": 1000},
}
NO_INITIATOR = {"type": "event_paths", "paths": [{"sequence": "Loss", "failed": ["A"]}]}
OPTIONS = {
    "allocation": [{"target": 0.9}],
    "simulation": [{"samples": 200}],
    "uncertainty": [{"samples": 100}],
    "cut_set": [{}, {"quantify": "sdp", "max_order": 1}],
    "tie_set": [{}, {"quantify": "sdp", "max_order": 2}],
}


def leak(components=None, **more):
    return study(components or chances(A=0.1, B=0.1), LEAK, models={"Trip": PAIR}, **more)


def studies_of_every_kind():
    lives = [
        ({"probability": 0.1}, {}),
        ({"failure_rate": 0.1}, {"mission_time": 5}),
        ({"failure_rate": 0.1, "mttr": 1}, {}),
        ({"failure_rate": 0.1, "mttr": 1}, {"mission_time": 5}),
        ({"failure_rate": 0.1, "test_interval": 2}, {"mission_time": 4.1}),
    ]
    for life, more in lives:
        yield study(each("ABC", **life, **SPREAD), VOTE, **more)
        yield leak(each("AB", **life, **SPREAD), **more)
        yield study(each("A", **life, **SPREAD), NO_INITIATOR, **more)
    yield study({}, markov([2], (1, 2, 1.0), (2, 1, 4.0)), mission_time=1)
    yield study({}, markov([2], (1, 2, 1.0), (2, 1, 4.0)))
    sheet = json.loads((Path(__file__).parents[1] / "schemas/format-1/study.json").read_text())["models"]["Modes"]
    yield study({}, sheet, mission_time=1)


@pytest.mark.parametrize("name", BUILT_IN_METHODS)
def test_every_value_that_a_built_in_method_returns_is_declared_with_its_unit(name):
    method, answered = REGISTRY.get(name), 0
    for data in studies_of_every_kind():
        loaded = load_study(data)
        if objection(method, loaded, "system"):
            continue
        declared = offered(name, loaded, "system")
        for options in OPTIONS.get(name, [{}]):
            if answer := run_one(method, Analysis("system", name, options), Job(loaded, "system")).answer:
                answered += 1
                for figure in {*answer.values, *figures(answer)}:
                    assert figure in declared
                    assert units_of(answer).get(figure, "") == declared[figure].unit.replace(TIME, "h"), figure
    assert answered


def test_every_method_that_comes_with_tieset_has_declarations():
    own = [
        method.name
        for method in REGISTRY.methods()
        if getattr(method.run, "func", method.run).__module__.startswith("tieset_plugins")
    ]
    assert own == sorted(BUILT_IN_METHODS)


def test_a_probability_may_be_limited_in_percent_whatever_it_is_called():
    targets = [
        {"figure": name, "at_most": limit} for name in ("unreliability", "rare_event") for limit in ("5%", "0.5%")
    ]
    methods = [{"method": "lifetime"}, {"method": "cut_set"}]
    results = results_of(
        study(each("AB", failure_rate="0.1 /yr"), PAIR, mission_time="1 yr", analyses=methods, targets=targets)
    )
    assert [(one["at_most"], one["status"]) for one in results["targets"]] == [(0.05, "met"), (0.005, "breached")] * 2
    assert results["warnings"] == []


@pytest.mark.parametrize(("unit", "per_year"), [("yr", 1), ("h", 1 / 8760)])
def test_a_rate_may_be_limited_per_year_whatever_it_is_called(unit, per_year):
    targets = [
        {"figure": "expected_consequence", "at_most": "5 /yr"},
        {"figure": "frequency of down_time", "at_most": "0.01 /yr"},
        {"figure": "Frequency of down_time", "at_most": "0.0005 /yr"},
    ]
    found = results_of(leak(time_unit=unit, targets=targets))["targets"]
    assert [one["at_most"] for one in found] == close([5 * per_year, 0.01 * per_year, 0.0005 * per_year])
    assert [one["status"] for one in found] == ["met", "met", "breached"]


def test_a_percentile_is_a_probability_of_a_tree_and_a_rate_of_an_event_tree():
    parts, sampled = each("AB", probability=0.1, **SPREAD), [{"method": "uncertainty"}]

    def limited(data, limit):
        return data | {"analyses": sampled, "targets": [{"figure": "p95", "at_most": limit}]}

    assert load_study(limited(study(parts, PAIR), "5%")).targets[0].at_most == 0.05
    assert load_study(limited(leak(parts), "876 /yr")).targets[0].at_most == close(0.1)
    assert "unit of a rate" in faults_of(limited(study(parts, PAIR), "5 /yr"))[0]
    assert "must be a rate" in faults_of(limited(leak(parts), "5%"))[0]


def test_a_figure_per_initiator_is_never_judged_by_a_limit_per_year():
    def limited(limit):
        return study(chances(A=1e-9), NO_INITIATOR, targets=[{"figure": "frequency of Loss", "at_most": limit}])

    assert results_of(limited("1%"))["targets"][0]["status"] == "met"
    assert "has no frequency" in faults_of(limited("1 /yr"))[0]
    (verdict,) = analyze(rebuild_study(limited("1 /yr"), [Analysis("system", "event_tree")], [])).targets
    assert (verdict.status, verdict.reason) == ("unknown", "wrong_unit")


@pytest.mark.parametrize(
    ("data", "target", "said"),
    [
        (study(chances(A=0.1, B=0.1), PAIR), {"figure": "failure_probabilty"}, 'did you mean "failure_probability"'),
        (study(chances(A=0.1, B=0.1), PAIR), {"figure": "risk"}, 'the analyses give "failure_probability"'),
        (study(chances(A=0.1, B=0.1), PAIR), {"figure": "mttf"}, "comes from lifetime, simulation, state_space"),
        (study(chances(A=0.1, B=0.1), PAIR), {"method": "cut_set"}, "cut_set is not run"),
        (study(chances(A=0.1, B=0.1), PAIR), {"method": "bbd"}, 'did you mean "bdd"'),
        (study(chances(A=0.1, B=0.1), PAIR), {"figure": "frequency of Loss"}, "has no end states"),
        (study(chances(A=0.1, B=0.1), PAIR), {"at_least": 0.9}, "at_least is more than at_most"),
        (leak(), {"figure": "frequency of downtime"}, 'did you mean "down_time"'),
        (leak(), {"figure": "mean frequency of Safe"}, "needs proof tests"),
        (leak(), {"model": "Trip"}, 'no analysis is asked of "Trip"'),
        (leak(), {}, '"frequency of down_time"'),
    ],
)
def test_a_target_that_cannot_be_judged_gets_a_warning_with_a_way_forward(data, target, said):
    results = results_of(data | {"targets": [{"at_most": 0.5, **target}]})
    (warning,) = results["warnings"]
    assert warning.startswith("targets[0]") and said in warning
    assert results["targets"][0]["status"] != "met"


def spares(job):
    return Answer({"lead_time": 48.0, "fill_rate": 0.9, "spend": 2.0, "mean": 30.0})


DECLARED = Method(
    "declared",
    "1",
    "Spares.",
    spares,
    figures=(
        Figure("lead_time", "Time to deliver", "time", better="lower"),
        Figure("fill_rate", "Share in stock", "probability", better="higher"),
        Figure("spend", "Spending", "rate", f"EUR/{TIME}", "lower"),
    ),
)
UNDECLARED = Method("undeclared", "1", "Spares.", lambda job: spares(job) | Answer(units={"lead_time": TIME}))
PLUGINS = Registry(
    EntryPoint(name.lower(), f"{__name__}:{name}", "tieset.methods") for name in ("DECLARED", "UNDECLARED")
)


def with_plugin(method, *targets):
    return study(chances(A=0.1, B=0.1), PAIR, analyses=[{"method": method}], targets=list(targets))


def test_a_plugins_declarations_give_units_and_titles_and_are_stored_with_its_result():
    limits = [("lead_time", "at_most", "1 day"), ("fill_rate", "at_least", "80%"), ("spend", "at_most", "72 /day")]
    data = with_plugin("declared", *({"figure": name, side: limit} for name, side, limit in limits))
    loaded = load(Document(data), PLUGINS).study
    results = json.loads(json.dumps(dump_result(analyze(loaded, PLUGINS), loaded)))
    assert [one["status"] for one in results["targets"]] == ["breached", "met", "met"]
    assert results["analyses"][0]["units"] == {"lead_time": "h", "spend": "EUR/h"}
    main = headline(summaries(results), results["targets"])
    assert (main["title"], main["kind"], main["better"]) == ("Time to deliver", "time", "lower")
    assert rebuild_study(data, loaded.analyses, []).targets == loaded.targets
    assert [loaded.targets[0].at_most, loaded.targets[1].at_least, loaded.targets[2].at_most] == [24, 0.8, 3]
    with pytest.raises(InvalidInput, match="unit of a rate"):
        load(Document(with_plugin("declared", {"figure": "fill_rate", "at_least": "1 /h"})), PLUGINS)


def test_a_plugin_that_declares_nothing_is_judged_by_the_units_that_it_gives():
    limits = [("lead_time", "3 day"), ("mean", 36), ("lead_time", "100 /h")]
    data = with_plugin("undeclared", *({"figure": name, "at_most": limit} for name, limit in limits))
    loaded = load(Document(data), PLUGINS).study
    assert loaded.warnings == ()
    assert [verdict.status for verdict in analyze(loaded, PLUGINS).targets] == ["met", "met", "unknown"]


def test_a_stored_limit_that_is_now_refused_is_still_read():
    data = study(each("AB", failure_rate=1), PAIR, mission_time=1, targets=[{"figure": "unreliability", "at_most": 5}])
    assert "a percentage needs its %" in faults_of(data)[0]
    assert rebuild_study(data, [], []).targets[0].at_most == 5


@pytest.mark.parametrize(
    "fields", [{"kind": "money"}, {"better": "less"}, {"kind": "time", "unit": "h"}, {"kind": "rate", "unit": "1/yr"}]
)
def test_a_declaration_that_makes_no_sense_is_refused(fields):
    with pytest.raises(ValueError, match="cost"):
        Figure("cost", "Cost", **fields)
