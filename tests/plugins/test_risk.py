"""Common cause and uncertainty, against formulas."""

import math

import pytest
from scipy import stats

from support.studies import close, column, each, gate, refusal, results_of, rows, sets, solve, study, tree, values

Q = 0.02
SPREAD = {"distribution": "lognormal", "error_factor": 3}


def three_pumps(group, **data):
    cause = {"pumps": {"members": list("ABC"), **group}}
    return study(each("ABC", **data or {"probability": Q}), tree(T=gate("and", *"ABC")), common_cause=cause)


def all_three(alone, pair, triple):
    """By the number of pairs that have failed: two cover every pump, and one leaves a single pump."""
    pairs = [math.comb(3, n) * pair**n * (1 - pair) ** (3 - n) for n in range(4)]
    return triple + (1 - triple) * (pairs[0] * alone**3 + pairs[1] * alone + pairs[2] + pairs[3])


GROUPS = [
    ({"model": "beta_factor", "factors": [0.1]}, (0.9, 0, 0.1)),
    ({"model": "mgl", "factors": [0.1, 0.3]}, (0.9, 0.1 * 0.7 / 2, 0.1 * 0.3)),
    ({"model": "alpha_factor", "factors": [0.9, 0.07, 0.03]}, (0.9 / 1.13, 0.07 / 1.13, 0.09 / 1.13)),
    ({"model": "alpha_factor", "factors": [0.9, 0.07, 0.03], "testing": "staggered"}, (0.9, 0.035, 0.03)),
]
EXACT = ["bdd", "cut_set", "tie_set", "decomposition", "elimination", "truth_table", "substitution", "state_space"]


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("group", "shares"), GROUPS)
def test_each_common_cause_model_in_each_method(group, shares, method):
    found = values(three_pumps(group), method)["failure_probability"]
    assert found == close(all_three(*(Q * share for share in shares)))


@pytest.mark.parametrize("method", ["bdd", "lifetime", "state_space", "simulation"])
def test_common_cause_divides_a_rate(method):
    group, shares = GROUPS[1]
    found = values(three_pumps(group, failure_rate=0.5) | {"mission_time": 1}, method)["failure_probability"]
    expected = all_three(*(-math.expm1(-0.5 * share) for share in shares))
    assert found == close(expected, 0.04 if method == "simulation" else 1e-9)


def test_a_common_cause_is_readable_in_the_cut_sets():
    assert sets(solve(three_pumps(GROUPS[0][0]), "cut_set"), "cut_sets") == {
        frozenset("ABC"),
        frozenset(["pumps[A, B, C]"]),
    }


SIGMA = math.log(3) / stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("spread", "law"),
    [
        (SPREAD, stats.lognorm(SIGMA, scale=Q * math.exp(-(SIGMA**2) / 2))),
        ({"distribution": "normal", "standard_deviation": 0.002}, stats.norm(Q, 0.002)),
        ({"distribution": "uniform", "low": 0.01, "high": 0.03}, stats.uniform(0.01, 0.02)),
        ({"distribution": "triangular", "low": 0.01, "high": 0.035}, stats.triang(0.2, 0.01, 0.025)),
        ({"distribution": "gamma", "shape": 2}, stats.gamma(2, scale=Q / 2)),
        ({"distribution": "beta", "shape": 2}, stats.beta(2, 98)),
    ],
)
def test_one_uncertain_component_gives_back_its_distribution(spread, law):
    found = solve(study(each("A", probability=Q, uncertainty=spread), tree(T=gate("or", "A"))), "uncertainty")
    expected = {"mean": Q, "p05": law.ppf(0.05), "p50": law.median(), "p95": law.ppf(0.95)}
    assert {name: found["values"][name] for name in expected} == close(expected, 2e-3)
    assert sum(row["samples"] for row in rows(found, "histogram")) == 10_000
    assert not found["exact"]


@pytest.mark.parametrize(("shared", "factor"), [({}, 1), ({"parameter": "pump"}, math.exp(SIGMA**2))])
def test_components_that_share_a_parameter_are_sampled_together(shared, factor):
    data = study(each("AB", probability=Q, uncertainty=SPREAD | shared), tree(T=gate("and", "A", "B")))
    assert values(data, "uncertainty", samples=100_000)["mean"] == close(Q**2 * factor, 0.01)


def test_the_wider_input_drives_the_spread():
    parts = {"A": {"probability": Q, "uncertainty": SPREAD}}
    parts["B"] = {"probability": Q, "uncertainty": SPREAD | {"error_factor": 3**0.5}}
    shares = column(solve(study(parts, tree(T=gate("and", "A", "B"))), "uncertainty"), "drivers", "input", "share")
    # The logarithms add, so the correlations are those of normals: Spearman's is 6/π asin(r/2).
    expected = {name: (6 / math.pi * math.asin(share**0.5 / 2)) ** 2 for name, share in (("A", 0.8), ("B", 0.2))}
    assert shares == pytest.approx(expected, abs=0.02)


def test_uncertainty_on_an_event_tree():
    sequences = [{"name": state, "path": {"pump": state}, "end_state": state} for state in ("success", "failure")]
    model = {"type": "event_tree", "frequency": 2, "events": {"pump": {"model": "pump"}}, "sequences": sequences}
    data = study(each("A", probability=Q, uncertainty=SPREAD), model, models={"pump": tree(T=gate("or", "A"))})
    found = solve(data, "uncertainty", end_state="failure")
    assert found["values"]["p95"] == close(2 * 3 * found["values"]["p50"] / 2, 1e-3)
    assert column(found, "end_state_spread", "end_state", "mean") == close({"success": 1.96, "failure": 0.04}, 1e-3)


def test_uncertainty_refuses_a_model_that_has_none():
    assert "no input" in refusal(study(each("A", probability=Q), tree(T=gate("or", "A"))), "uncertainty")


@pytest.mark.parametrize("figure", ["mean", "p95"])
def test_a_target_within_the_sampling_error_gets_no_verdict(figure):
    data = study(each("A", probability=Q, uncertainty=SPREAD), tree(T=gate("or", "A")))
    found = values(data, "uncertainty")[figure]
    data["analyses"] = [{"method": "uncertainty"}]
    data["targets"] = [{"figure": figure, "at_most": found * ratio} for ratio in (1.2, 1.001, 0.8)]
    assert [target["status"] for target in results_of(data)["targets"]] == ["met", "unknown", "breached"]
