"""Which uncertain inputs are sampled together, and what a common cause does to its members."""

import math

import pytest

from support.studies import close, column, each, gate, results_of, solve, study, tree, values

BOTH = tree(T=gate("and", "A", "B"))
SPREAD = {"distribution": "lognormal", "error_factor": 3}
SHARED = {**SPREAD, "parameter": "pumps"}
VARIANCE = (math.log(3) / 1.6448536269514722) ** 2  # Of the logarithm.


def beta_group(beta, *members):
    return {"members": list(members), "model": "beta_factor", "factors": [beta]}


@pytest.mark.parametrize(
    ("parts", "more"),
    [
        ({"B": {"formula": "A"}}, {"parameters": {"A": "lognormal(1e-3, 3, 0.95)"}}),
        ({"B": {"probability": 1e-3, "uncertainty": {**SPREAD, "parameter": "A"}}}, {}),
        (each("BC", probability=1e-3, uncertainty=SPREAD), {"common_cause": {"A": beta_group(1, "B", "C")}}),
    ],
)
def test_things_that_only_share_a_name_are_independent(parts, more):
    found = solve(study({"A": {"probability": 1e-3, "uncertainty": SPREAD}, **parts}, BOTH, **more), "uncertainty")
    assert found["values"]["mean"] == close(1e-6, 0.03)
    assert len(column(found, "drivers", "input", "share")) == 2


@pytest.mark.parametrize(
    "other", [{"mttf": 1000}, {"weibull": {"shape": 1, "scale": 1000}}], ids=["an MTTF", "a Weibull scale"]
)
@pytest.mark.parametrize("order", ["AB", "BA"])
def test_one_draw_makes_a_rate_and_a_life_worse_together(other, order):
    parts = dict(zip(order, [{"failure_rate": 1e-3}, other], strict=True))
    data = study({name: parts[name] | {"uncertainty": SHARED} for name in "AB"}, BOTH, mission_time=0.01)
    found = values(data, "uncertainty")
    assert (found["p05"], found["p95"]) == (close(1e-10 / 9, 0.01), close(9e-10, 0.01))


def test_one_draw_makes_a_probability_and_a_reliability_worse_together():
    def uniform(low, high):
        return {"distribution": "uniform", "low": low, "high": high, "parameter": "pumps"}

    parts = {
        "A": {"probability": 0.1, "uncertainty": uniform(0, 0.2)},
        "B": {"reliability": 0.9, "uncertainty": uniform(0.8, 1)},
    }
    assert values(study(parts, BOTH), "uncertainty")["mean"] == close(0.2**2 / 3, 1e-6)


@pytest.mark.parametrize("holder", "AB")
def test_a_group_is_sampled_with_the_parameter_of_any_member(holder):
    parts = each("AB", probability=1e-3, uncertainty=SPREAD) | each([holder, "C"], probability=1e-3, uncertainty=SHARED)
    data = study(parts, tree(T=gate("and", "A", "B", "C")), common_cause={"pair": beta_group(1, "A", "B")})
    assert values(data, "uncertainty")["mean"] == close(1e-6 * math.exp(VARIANCE), 0.01)


def test_a_group_joins_its_members_parameters_and_says_so():
    parts = each("AC", probability=1e-3, uncertainty=SHARED)
    parts |= each("BD", probability=1e-3, uncertainty={**SPREAD, "parameter": "valves"})
    data = study(parts, tree(T=gate("and", "A", "D")), common_cause={"pair": beta_group(1, "A", "B")})
    found = solve(data, "uncertainty")
    assert found["values"]["mean"] == close(1e-6 * math.exp(VARIANCE), 0.01)
    assert "sampled together" in found["warnings"][0]


@pytest.mark.parametrize("method", ["decomposition", "state_space"])
def test_a_cause_that_changes_a_members_own_probability_is_reported(method):
    def solved(**data):
        return solve(study(each("AB", **data), BOTH, common_cause={"pair": beta_group(0.3, "A", "B")}), method)

    certain = solved(probability=1)
    assert certain["values"]["failure_probability"] == close(0.3 + 0.7**3)
    assert "from 1 to 0.79" in certain["warnings"][-1]
    assert "polynomial" not in certain["tables"]
    assert "from 0.5 to 0.5475" in solved(failure_rate=1, repair_rate=1)["warnings"][-1]
    assert not solved(probability=0.04)["warnings"]


@pytest.mark.parametrize("parameter", ["pumps", None])
@pytest.mark.parametrize(("count", "factor"), [(1, 3), (2, 3), (1, 30), (2, 10), (3, 10), (4, 10)])
def test_a_mean_that_the_samples_miss_does_not_meet_a_target(count, factor, parameter):
    spread = {"distribution": "lognormal", "error_factor": factor, "parameter": parameter}
    parts = each("ABCD"[:count], probability=1e-8, uncertainty=spread)
    variance = (math.log(factor) / 1.6448536269514722) ** 2
    mean = 1e-8**count * (math.exp(variance * count * (count - 1) / 2) if parameter else 1)
    targets = [{"figure": "mean", "at_most": mean * share} for share in (0.99, 1.3)]
    results = results_of(
        study(parts, tree(T=gate("and", *parts)), analyses=[{"method": "uncertainty"}], targets=targets)
    )
    below, above = (target["status"] for target in results["targets"])
    assert below != "met"
    assert above == "met" if factor == 3 else above != "breached"
    if factor == 3 or (count > 2 and parameter):
        assert bool(results["analyses"][0]["warnings"]) == (factor > 3)


@pytest.mark.parametrize("by_formula", [False, True])
def test_a_tail_that_no_sample_reaches_is_found_under_an_ordinary_cut_set(by_formula):
    valve = {"probability": 1e-4, "uncertainty": {**SHARED, "error_factor": 30}}
    parts = each("ABCD", **({"formula": "p"} if by_formula else valve)) | {
        "Z": {"probability": 1e-8, "uncertainty": SPREAD}
    }
    data = study(parts, tree(T=gate("or", "Z", "V"), V=gate("and", *"ABCD")), analyses=[{"method": "uncertainty"}])
    data |= {"targets": [{"figure": "mean", "at_most": 2e-8}]}  # The mean of the clipped lognormal is 7.8e-8.
    results = results_of(data | {"parameters": {"p": "lognormal(1e-4, 30, 0.95)"}} if by_formula else data)
    assert results["targets"][0]["status"] == "unknown"
    assert "A few samples carry the mean" in results["analyses"][0]["warnings"][-1]
