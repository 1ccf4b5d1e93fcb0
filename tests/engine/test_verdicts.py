"""Which analysis decides a target, which figure leads, and when analyses may be said to agree."""

import json
import math
from dataclasses import replace

import pytest

from support.sheets import opened
from support.studies import chances, close, each, gate, results_of, study, tree
from tieset import AnalysisResult, Answer, Column, Evaluator, Job, Method, Table
from tieset.model.study import Analysis, Target
from tieset.run.analysis import conclude, run_one
from tieset_schemas import dump_result, load_study
from tieset_schemas.export.results_workbook import Export, results_workbook
from tieset_schemas.export.verdicts import agreements_of, verdict_of
from tieset_schemas.results.headline import beside, explained, headline
from tieset_schemas.results.plain import summaries
from tieset_server.cli.display import show_results

PAIR = tree(top=gate("and", "A", "B"))
SIMPLE = study(chances(A=0.1, B=0.1), PAIR)
Q, MEAN = "failure_probability", "mean_failure_probability"
ONE_CREW = {"method": "state_space", "options": {"repair_crews": 1}}
# Two units that fail at 1 and are repaired at 9: 1/100 with a crew each, and 2/(81 + 18 + 2) with one.
CREWS = study(each("AB", failure_rate=1, repair_rate=9), PAIR, analyses=[{"method": "bdd"}, ONE_CREW])


def given(method, values, **more):
    return AnalysisResult("system", method, answer=Answer(values, **more))


def rough(method, value, width, **more):
    return given(method, {Q: value}, approximation="Sampled.", tolerances={Q: width}, **more)


def failed(method, **options):
    return AnalysisResult("system", method, options=options, error="too large")


def concluded(analyses, *targets):
    loaded = replace(load_study(SIMPLE), targets=targets)
    return dump_result(conclude(loaded, analyses), loaded)


def as_first_stored(results):
    """Return a result with only the keys that version 1 of the store had at first."""
    results = json.loads(json.dumps(results))
    for part in (*results["analyses"], *results["targets"], *results["agreement"]):
        for key in ("basis", "declared", "judged_by", "decided_by", "title", "unit", "reason", "computations"):
            part.pop(key, None)
    return results


@pytest.mark.parametrize(
    "limit", [{"at_most": 0.01}, {"at_least": 0.01}, {"figure": "availability", "at_least": "99%"}]
)
def test_a_figure_at_its_limit_meets_it(limit):
    assert results_of(SIMPLE | {"targets": [limit]})["targets"][0]["status"] == "met"


def test_a_narrow_breach_shows_the_digits_that_make_it_one():
    (target,) = results_of(SIMPLE | {"targets": [{"at_most": 0.0099999999}]})["targets"]
    assert target["status"] == "breached"
    assert verdict_of(target) == "Failure probability of system is 0.01, and must be at most 0.0099999999."


BOUNDS = {Q: 0.09, "failure_lower_bound": 0.05, "failure_upper_bound": 0.09}
BY_MEAN = {"judged_by": {Q: MEAN}}


@pytest.mark.parametrize(
    ("analyses", "status", "position", "reason"),
    [
        ([rough("simulation", 0.09, 0.02), given("bdd", {Q: 0.095})], "met", 1, None),
        ([rough("simulation", 0.2, 0.01), given("bdd", {Q: 0.195})], "breached", 1, None),
        (
            [given("bdd", {Q: 0.01}), rough("simulation", 0.09, 0.02, assumptions=["1 crew"])],
            "unknown",
            1,
            "error_spans_limit",
        ),
        ([given("bdd", {Q: 0.01}), given("state_space", {Q: 0.02}, assumptions=["1 crew"])], "met", 1, None),
        ([given("bdd", {Q: 0.2}), given("state_space", {Q: 0.3}, assumptions=["1 crew"])], "breached", 1, None),
        ([given("bdd", {Q: 0.01}), failed("state_space", repair_crews=1)], "unknown", 1, "analysis_failed"),
        ([given("bdd", {Q: 0.2}), failed("state_space", repair_crews=1)], "breached", 0, None),
        ([given("bdd", {Q: 0.01}), failed("truth_table")], "met", 0, None),
        ([failed("bdd")], "unknown", 0, "analysis_failed"),
        ([failed("uncertainty")], "unknown", None, "not_given"),
        ([given("a_plugin", {Q: 0.01}, approximation="Rough.")], "unknown", 0, "error_not_stated"),
        ([given("a_plugin", {Q: 0.2}, approximation="Rough.")], "breached", 0, None),
        ([rough("a_plugin", 0.01, 0.0)], "met", 0, None),
        ([rough("a_plugin", 0.01, float("nan"))], "unknown", 0, "error_spans_limit"),
        ([given("importance", {Q: 0.01}, approximation="Fussell-Vesely is a bound.")], "met", 0, None),
        ([given("bdd", BOUNDS, approximation="Bounds.", tolerances={Q: 0.04})], "met", 0, None),
        (
            [given("bdd", BOUNDS, approximation="And integrated.", tolerances={Q: 0.06})],
            "unknown",
            0,
            "error_spans_limit",
        ),
        ([given("bdd", {Q: 0.01, MEAN: 0.2}, **BY_MEAN)], "breached", 0, None),
        ([given("reduction", {Q: 0.01}, **BY_MEAN)], "unknown", 0, "needs_other_figure"),
        ([given("reduction", {Q: 0.2}, **BY_MEAN)], "breached", 0, None),
        ([given("reduction", {Q: 0.01}, **BY_MEAN), given("bdd", {Q: 0.01, MEAN: 0.05}, **BY_MEAN)], "met", 1, None),
        ([given("reduction", {Q: 0.01}, **BY_MEAN), given("a_plugin", {Q: 0.01})], "unknown", 0, "needs_other_figure"),
        ([given("reduction", {Q: 0.01}, **BY_MEAN), given("a_plugin", {Q: 0.01, MEAN: 0.2})], "breached", 1, None),
    ],
)
def test_the_verdict_on_a_limit_of_a_tenth(analyses, status, position, reason):
    (verdict,) = conclude(replace(load_study(SIMPLE), targets=(Target("system", Q, 0.1),)), analyses).targets
    assert (verdict.status, verdict.analysis, verdict.reason) == (status, position, reason)


def test_bounds_on_failure_decide_a_target_on_success():
    bounded = given(
        "bdd", BOUNDS | {"success_probability": 0.91}, approximation="Bounds.", tolerances={"success_probability": 0.04}
    )
    targets = [Target("system", "success_probability", at_least=limit) for limit in (0.9, 0.93, 0.96)]
    assert [one["status"] for one in concluded([bounded], *targets)["targets"]] == ["met", "unknown", "breached"]


@pytest.mark.parametrize(
    ("analysis", "said"),
    [
        (rough("simulation", 0.09, 0.02), "is about 0.09, and must be at most 0.1. Its error spans the limit."),
        (failed("bdd"), "The bdd analysis, which could decide it, failed."),
    ],
)
def test_an_undecided_target_says_why(analysis, said):
    assert verdict_of(concluded([analysis], Target("system", Q, 0.1))["targets"][0]).endswith(said)


def test_a_frequency_is_judged_by_its_mean_which_leads_with_or_without_a_target():
    columns = [
        Column("end_state"),
        Column("frequency", unit="1/h"),
        Column("cost"),
        Column("mean_frequency", unit="1/h"),
    ]
    table = Table(columns, [("Safe", 0.9, 0.0, 0.8), ("Loss", 0.1, 5.0, 0.2)])
    judged_by = {f"frequency of {name}": f"mean frequency of {name}" for name in ("Safe", "Loss")}
    analysis = given("event_tree", {}, tables={"end_states": table}, judged_by=judged_by)
    for targets in ([], [Target("system", "frequency of Loss", 0.15)]):
        results = concluded([analysis], *targets)
        main = headline(summaries(results), results["targets"])
        assert (main["title"], main["value"]) == ("Frequency of Loss (mean over the mission)", 0.2)
        (other,) = beside(main, summaries(results))
        assert (other["title"], other["value"]) == ("Frequency of Loss (at the mission's end)", 0.1)
    assert (results["targets"][0]["status"], results["targets"][0]["decided_by"]["figure"]) == (
        "breached",
        main["figure"],
    )


@pytest.mark.parametrize("stored", [lambda results: results, as_first_stored])
def test_the_headline_is_the_figure_that_breaches_and_the_other_stands_beside_it(stored, capsys):
    targets = [{"figure": "failure_frequency", "at_most": 1}, {"at_most": 0.015}]
    results = stored(results_of(CREWS | {"targets": targets}))
    main = headline(summaries(results), results["targets"])
    assert (main["method"], main["figure"], main["value"]) == ("state_space", Q, close(2 / 101))
    assert [(one["value"], one["assumptions"]) for one in beside(main, summaries(results))] == [(close(0.01), [])]
    assert "assuming 1 repair crew" in verdict_of(explained(results["targets"], summaries(results))[1])
    show_results(results, 0)
    printed = capsys.readouterr().out
    assert "Headline: Failure probability of system is 0.019802, by state_space, assuming 1 repair crew" in printed
    assert "is 0.01, by bdd, with no added assumptions" in printed
    rows = list(opened(results_workbook(Export(results, {})))["Summary"].values)
    first, second = [row for row in rows if row[0] == "Failure probability"][:2]
    assert (first[1], second[1]) == close((2 / 101, 0.01)) and "1 repair crew" in first[3]


def analysed(*methods):
    analyses = [method if isinstance(method, dict) else {"method": method} for method in methods]
    return results_of(study(each("AB", failure_rate=1), PAIR, mission_time=1, analyses=analyses))


def seeded(seed):
    return {"method": "simulation", "options": {"samples": 500, "seed": seed}}


@pytest.mark.parametrize(
    "methods",
    [
        ("bdd", "cut_set", "importance", "tie_set", "lifetime", "dual_tree"),
        ("bdd", {"method": "cut_set", "options": {"quantify": "sdp"}}),
        (seeded(1), seeded(2)),
        ("reduction", "reduction"),
    ],
)
def test_analyses_of_one_computation_are_not_said_to_agree(methods):
    results = analysed(*methods)
    assert results["agreement"] == []
    claim = {"model": "system", "analyses": list(range(len(methods))), "agree": True, "differing_values": []}
    assert list(agreements_of(as_first_stored(results) | {"agreement": [claim]})) == []


def test_independent_computations_that_agree_are_named():
    results = analysed("bdd", "truth_table", "cut_set", seeded(1))
    assert results["agreement"][0]["computations"] == ((0, 2), (1,), (3,))
    named = "the decision diagram (bdd, cut_set), truth_table and simulation."
    for one in (results, as_first_stored(results)):
        assert list(agreements_of(one)) == [
            (True, f"On system, 3 independent computations agree within their errors: {named}")
        ]


def test_a_disagreement_is_reported_within_one_computation_too():
    ((agree, words),) = agreements_of(concluded([given("bdd", {Q: 0.1}), given("cut_set", {Q: 0.2})]))
    assert not agree and "DISAGREE (bdd, cut_set) about: Failure probability" in words


def test_elimination_is_no_check_on_a_bdd_that_fell_back_on_it():
    rescued = given("bdd", {Q: 0.1, "failure_lower_bound": 0.1, "failure_upper_bound": 0.1})
    assert not concluded([rescued, given("elimination", {Q: 0.1})])["agreement"]
    assert concluded([given("bdd", {Q: 0.1}), given("elimination", {Q: 0.1})])["agreement"]


def test_a_plugin_is_a_check_on_the_diagram_only_if_it_does_not_use_it():
    job, bdd = Job(load_study(SIMPLE), "system"), given("bdd", {Q: 0.01})
    for run, claims in (
        (lambda job: Answer({Q: Evaluator(job).failure_probability()}), 0),
        (lambda job: Answer({Q: 0.1**2}), 1),
    ):
        own = run_one(Method("a_plugin", "1", "Checks.", run), Analysis("system", "a_plugin"), job)
        assert len(list(agreements_of(concluded([bdd, own])))) == claims


def just_after_a_test(*methods, limit=0.1):
    """The unit is renewed at 1. At 1.01 it is failed with about 0.01, and over the mission with about 1/e."""
    parts, analyses = {"A": {"failure_rate": 1, "test_interval": 1}}, [{"method": method} for method in methods]
    return study(parts, tree(top=gate("or", "A")), mission_time=1.01, analyses=analyses, targets=[{"at_most": limit}])


@pytest.mark.parametrize("method", ["bdd", "lifetime", "simulation"])
def test_a_mission_that_ends_just_after_a_proof_test_is_judged_by_its_mean(method):
    results = results_of(just_after_a_test(method))
    assert results["targets"][0]["status"] == "breached"
    for targets in (results["targets"], []):
        main = headline(summaries(results), targets)
        assert main["title"] == "Mean failure probability (over the mission)"
        assert main["value"] == close((math.exp(-1) + 0.01 + math.expm1(-0.01)) / 1.01, 0.02)


def test_a_plugins_figure_at_one_instant_does_not_meet_a_target_with_proof_tests():
    loaded, plugin = (
        load_study(just_after_a_test("bdd")),
        Method("a_plugin", "1", "Own.", lambda job: Answer({Q: 0.01})),
    )
    (verdict,) = conclude(loaded, [run_one(plugin, Analysis("system", "a_plugin"), Job(loaded, "system"))]).targets
    assert (verdict.status, verdict.reason) == ("unknown", "needs_other_figure")
