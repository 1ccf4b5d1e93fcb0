"""Means over a mission and lives, where proof tests, repair, formulas and chains meet."""

import itertools
import math

import pytest
from scipy import integrate

from support.studies import close, column, each, gate, markov, refusal, results_of, solve, study, tree, values

ALONE, EITHER, BOTH = tree(T=gate("or", "A")), tree(T=gate("or", "A", "B")), tree(T=gate("and", "A", "B"))


def mean_of(curve, *breaks):
    pieces = itertools.pairwise(breaks)
    return (
        sum(integrate.quad(curve, start, end, epsabs=0, epsrel=1e-12, limit=200)[0] for start, end in pieces)
        / breaks[-1]
    )


def ended(exposure):
    return -math.expm1(-exposure)


@pytest.mark.parametrize("method", ["lifetime", "bdd"])
def test_the_mean_with_one_part_repaired_and_another_tested(method):
    parts = {"A": {"failure_rate": 1e-6, "test_interval": 8760}, "B": {"failure_rate": 1e-5, "mttr": 8}}

    def failed(time):
        hidden, shown = ended(1e-6 * (time % 8760)), 1e-5 / 0.12501 * ended(0.12501 * time)
        return hidden + shown - hidden * shown

    found = solve(study(parts, EITHER, mission_time=3 * 8760), method)
    assert found["values"]["mean_failure_probability"] == close(mean_of(failed, 0, 400, 8760, 17520, 26280), 1e-9)
    assert found["exact"]
    assert not found["values"].keys() & {"mttf", "unreliability"}


def test_two_channels_that_are_tested_in_turn():
    parts = {
        "A": {"formula": "periodic_test(2e-6, 4380, 4380, mission_time)"},
        "B": {"formula": "periodic_test(rate, 4380, 2190, now)"},
    }

    def failed(time):
        return ended(2e-6 * (time % 4380)) * ended(2e-6 * (time if time < 2190 else (time - 2190) % 4380))

    data = study(parts, BOTH, mission_time=8760, parameters={"rate": 2e-6, "now": "mission_time"})
    found = values(data, "lifetime")
    assert found["mean_failure_probability"] == close(mean_of(failed, 0, 2190, 4380, 6570, 8760), 1e-9)
    assert found["sil"] == 4
    assert "mttf" not in found


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("1e-4 * mod(mission_time, 25)", 1.25e-3),
        ("ite(lt(mission_time, 30), 0.1, 0.2)", 0.17),
        ("min(1e-3 * mission_time, 0.05)", 0.0375),
        ("ite(lt(abs(mission_time - 33.3), 0.001), 1, 0)", 2e-5),
    ],
)
def test_a_formula_may_jump_or_bend(formula, mean):
    found = values(study({"A": {"formula": formula}}, ALONE, mission_time=100), "lifetime")
    assert found["mean_failure_probability"] == close(mean, 1e-9)


@pytest.mark.parametrize(
    ("formula", "mttf"),
    [
        (
            "0.3 * weibull(100, 1.5, 0, mission_time) + 0.7 * weibull(900, 4, 0, mission_time)",
            30 * math.gamma(1 + 1 / 1.5) + 630 * math.gamma(1.25),
        ),
        ("weibull(100, 0.7, 450, mission_time)", 450 + 100 * math.gamma(1 + 1 / 0.7)),
        ("exponential(lognormal(1e-7, 3, 0.95), mission_time)", 1e7),
        ("min(mission_time / 1000, 1)", 500),
        ("0.5 * exponential(0.01, mission_time)", math.inf),
    ],
)
def test_a_formula_in_the_mission_time_is_a_whole_life(formula, mttf):
    found = solve(study({"A": {"formula": formula}}, ALONE, mission_time=300), "lifetime")
    assert float(found["values"]["mttf"]) == close(mttf, 1e-9)
    assert found["exact"]


def test_a_tail_that_a_formula_rounds_away_is_an_approximation():
    found = solve(study({"A": {"formula": "weibull(1, 0.12, 0, mission_time)"}}, ALONE, mission_time=1), "lifetime")
    assert not found["exact"]
    assert found["values"]["mttf"] == close(math.gamma(1 + 1 / 0.12), 1e-5)


@pytest.mark.parametrize(
    "formula", ["glm(0, 0.01, 0.1, mission_time)", "1e-4 * mission_time", "0.1 * exp(-mission_time)"]
)
def test_a_formula_that_is_no_life_has_no_mttf(formula):
    found = solve(study({"A": {"formula": formula}}, ALONE, mission_time=10), "lifetime")
    assert "mttf" not in found["values"]
    assert "MTTF" in found["warnings"][-1]


def test_a_formula_that_is_no_probability_during_the_mission_is_refused():
    data = study({"A": {"formula": "0.1 * (mission_time - 5)"}}, ALONE, mission_time=10)
    assert "which is not a probability" in refusal(data, "lifetime")


@pytest.mark.parametrize("leak", [1e-3, 1e-9])
def test_a_chain_with_a_long_tail_is_sure_to_fail(leak):
    moves = [("new", "dead", 0.99), ("new", "good", 0.01), ("good", "worn", 0.01), ("worn", "good", 1)]
    chain = markov(["dead"], *moves, ("worn", "dead", leak), initial="new")
    found = values(study({}, ALONE, models={"A": chain}), "lifetime")
    assert found["mttf"] == close(1 + 0.01 * (100 * (1 + leak) + 1) / leak, 1e-8)


def test_a_chain_that_stays_failed_says_so_in_the_long_run():
    found = solve(study({}, ALONE, models={"A": markov([2], (1, 2, 0.1))}))
    assert "stays failed" in found["warnings"][0]


@pytest.mark.parametrize(("mean", "sil"), [(0.1, 0), (0.01, 1), (0.001, 2), (1e-4, 3)])
def test_a_mean_at_the_edge_of_a_band_gets_the_worse_band(mean, sil):
    parts = {"A": {"probability": mean}, "B": {"failure_rate": 0, "test_interval": 1}}
    assert values(study(parts, EITHER, mission_time=10), "lifetime")["sil"] == sil


TESTED = {"A": {"failure_rate": 1e-5, "test_interval": "4 weeks"}}
YEARS_MEAN = mean_of(lambda time: ended(1e-5 * (time % 672)), *range(0, 8760, 672), 8760)


def verdicts(data):
    return [target["status"] for target in results_of(data)["targets"]]


def test_an_event_tree_is_judged_by_its_mean_over_the_mission():
    sequences = [{"path": {"E": "success"}, "end_state": "Safe"}, {"path": {"E": "failure"}, "end_state": "Loss"}]
    events = {"type": "event_tree", "frequency": "1 /yr", "events": {"E": {"model": "Trip"}}, "sequences": sequences}
    targets = [
        {"figure": "frequency of Loss", "at_most": "0.001 /yr"},
        {"figure": "expected_consequence", "at_most": 1e-5},
    ]
    data = study(
        TESTED, events | {"costs": {"Loss": 100}}, models={"Trip": ALONE}, mission_time="1 yr", targets=targets
    )
    (found,) = results_of(data)["analyses"]
    assert column(found, "end_states", "end_state", "frequency")["Loss"] == close(ended(24e-5) / 8760)
    means = column(found, "end_states", "end_state", "mean_frequency")
    assert means == {"Safe": close((1 - YEARS_MEAN) / 8760, 1e-9), "Loss": close(YEARS_MEAN / 8760, 1e-9)}
    assert found["values"]["mean_expected_consequence"] == close(100 * YEARS_MEAN / 8760, 1e-9)
    assert verdicts(data) == ["breached", "breached"]
    titles = {one["name"]: one["title"] for one in found["tables"]["sequences"]["columns"]}
    assert titles["probability"] == "Probability at the mission's end"


def test_a_factor_with_proof_tests_is_averaged_with_the_logic():
    path = {"sequence": "Loss", "failed": ["A"], "factor": "periodic_test(1e-3, 50, 25, mission_time)"}
    data = study(
        {"A": {"failure_rate": 0.01}}, {"type": "event_paths", "frequency": 1, "paths": [path]}, mission_time=100
    )
    expected = mean_of(lambda t: ended(0.01 * t) * ended(1e-3 * (t if t < 25 else (t - 25) % 50)), 0, 25, 75, 100)
    assert column(solve(data, "event_tree"), "end_states", "end_state", "mean_frequency") == {
        "Loss": close(expected, 1e-9)
    }


@pytest.mark.parametrize(
    ("method", "mission", "limit", "status"),
    [
        ("bdd", "1 yr", 1e-3, "breached"),
        ("bdd", "1 yr", 4e-3, "met"),
        ("lifetime", "1 yr", 1e-3, "breached"),
        ("truth_table", "1 yr", 1e-3, "unknown"),
        ("truth_table", "1 yr", 1e-4, "breached"),
        ("truth_table", "52 weeks", 7e-3, "met"),
        ("bdd", "52 weeks", 4e-3, "breached"),
    ],
)
def test_a_mission_that_ends_just_after_a_test_does_not_meet_a_target(method, mission, limit, status):
    data = study(TESTED, ALONE, mission_time=mission, analyses=[{"method": method}], targets=[{"at_most": limit}])
    assert verdicts(data) == [status]


def test_negation_has_a_mean_but_no_life():
    data = study(each("AB", failure_rate=1), tree(T=gate("xor", "A", "B")), mission_time=2)
    found = values(data, "lifetime")
    assert found["mean_failure_probability"] == close(mean_of(lambda t: 2 * ended(t) * math.exp(-t), 0, 2), 1e-9)
    assert not found.keys() & {"mttf", "unreliability", "hazard_rate"}


def test_a_mission_that_is_shorter_than_a_test_interval_says_so():
    assert (
        "ends before the first proof test" in solve(study(TESTED, ALONE, mission_time=100), "lifetime")["warnings"][0]
    )


@pytest.mark.parametrize(
    "formula",
    [
        "exponential(1e-5, ite(lt(mission_time, 8760), mission_time, mission_time - 8760))",
        "0.02 * (1 - cos(mission_time * 2 * pi() / 8760))",
    ],
)
def test_any_formula_that_falls_is_judged_by_its_mean(formula):
    assert verdicts(study({"A": {"formula": formula}}, ALONE, mission_time=8784, targets=[{"at_most": 0.01}])) == [
        "breached"
    ]


def test_a_mean_life_that_may_be_infinite_is_left_out():
    found = solve(study({"A": {"formula": "mission_time / (mission_time + 1000)"}}, ALONE, mission_time=10), "lifetime")
    assert "mttf" not in found["values"]
    assert "may be infinite" in found["warnings"][0]


def test_a_tested_part_does_not_hide_the_ageing_of_another_in_an_event_tree():
    parts = {"A": {"weibull": {"shape": 4, "scale": 70}}, "B": {"failure_rate": 1e-3, "test_interval": 1}}
    sequences = [{"path": {"E": "failure"}, "end_state": "Loss"}]
    events = {"type": "event_tree", "frequency": 0.1, "events": {"E": {"model": "Trip"}}, "sequences": sequences}
    targets = [{"figure": "frequency of Loss", "at_most": limit} for limit in (1e-3, 4e-3)]
    assert verdicts(study(parts, events, models={"Trip": EITHER}, mission_time=30, targets=targets)) == [
        "breached",
        "met",
    ]


def test_a_hazard_rate_just_after_a_test_does_not_meet_a_target():
    targets = [{"figure": "hazard_rate", "at_most": 1e-7}]
    data = study(each("AB", failure_rate=1e-5, test_interval=8760), BOTH, mission_time=8784, targets=targets)
    assert verdicts(data | {"analyses": [{"method": "lifetime"}]}) == ["unknown"]


def test_a_narrow_peak_counts_in_the_mean_and_is_no_proof_test():
    parts = {"A": {"formula": "1e-4 + 0.9 * exp(-((mission_time - 30004) / 40) ** 2)"}}
    found = values(study(parts, ALONE, mission_time=87600), "lifetime")
    assert found["mean_failure_probability"] == close(1e-4 + 36 * math.sqrt(math.pi) / 87600, 1e-9)
    assert "sil" not in found
