"""Standby, shared load, order, crews and weather: three methods with no solver in common must agree."""

import math

import pytest
from scipy import integrate

from support.random_models import random_dependent_study, random_study
from support.studies import (
    attempt,
    blocks,
    chances,
    close,
    each,
    gate,
    markov,
    refusal,
    rows,
    solve,
    study,
    tree,
    values,
)

SAMPLES = 40_000


def assert_within_intervals(sampled, exact):
    """Twice the 95% interval, so that seeded tests do not fail by chance."""
    checked = [row for row in rows(sampled, "estimates") if row["figure"] in exact]
    assert len(checked) >= 2
    for row in checked:
        high = math.inf if row["high"] == "inf" else row["high"]
        assert 2 * row["low"] - row["estimate"] - 1e-9 <= exact[row["figure"]] <= 2 * high - row["estimate"] + 1e-9, row


@pytest.mark.parametrize("seed", range(96))
def test_simulation_and_blocks_solved_alone_agree_with_the_joint_chain(seed):
    data, policy = random_dependent_study(seed)
    exact = values(data, "state_space", **policy)
    samples = SAMPLES if "mission_time" in data else 1500
    assert_within_intervals(solve(data, "simulation", samples=samples, seed=seed, **policy), exact)
    if not policy and (alone := attempt(data, "bdd"))["status"] == "succeeded":
        for name in alone["values"].keys() & exact.keys():
            assert alone["values"][name] == close(exact[name], 1e-9)
    elif not policy:
        assert "use state_space or simulation" in alone["error"]


@pytest.mark.parametrize("seed", range(24))
def test_repairable_systems_over_time(seed):
    data = random_study(seed, coherent=seed % 2 == 0, repairable=True, most=9) | {"mission_time": 3}
    exact = values(data, "state_space")
    assert values(data)["failure_probability"] == close(exact["failure_probability"], 1e-9)
    assert_within_intervals(solve(data, "simulation", samples=SAMPLES), exact)


@pytest.mark.parametrize("seed", range(16))
def test_simulation_of_fixed_probabilities(seed):
    data = random_study(seed, coherent=seed % 2 == 0)
    assert_within_intervals(solve(data, "simulation", samples=SAMPLES), values(data))


def test_simulation_is_seeded_and_says_that_it_is_sampled():
    data = study(chances(A=0.3, B=0.4), tree(T=gate("or", "A", "B")))
    first, again, other = (solve(data, "simulation", samples=1000, seed=seed) for seed in (5, 5, 6))
    assert first["values"] == again["values"] != other["values"]
    assert not first["exact"]
    assert "95% confidence" in first["approximation"]


def test_simulation_that_sees_no_failure_gives_an_upper_bound():
    found = solve(study(chances(A=1e-9), tree(T=gate("or", "A"))), "simulation", samples=1000)
    assert found["values"]["failure_probability_high"] == close(3.8415 / 1003.8415, 1e-4)
    assert "only 0 histories" in found["warnings"][0]


@pytest.mark.parametrize("count", [2, 3, 5])
def test_cold_standby_is_erlang(count):
    names = [f"U{index}" for index in range(count)]
    found = values(study(each(names, mttf=1000), blocks(S=gate("standby", *names)), mission_time=700), "lifetime")
    terms = [0.7**n / math.factorial(n) for n in range(count)]
    assert found["success_probability"] == close(math.exp(-0.7) * sum(terms))
    assert found["hazard_rate"] == close(terms[-1] / sum(terms) / 1000, 1e-9)
    assert found["mttf"] == close(1000 * count, 1e-9)


def test_a_very_reliable_standby_pair_keeps_its_digits():
    data = study(each("AB", failure_rate=1e-9), blocks(S=gate("standby", "A", "B")), mission_time=1)
    assert values(data)["failure_probability"] == close(5e-19 * (1 - 2e-9 / 3), 1e-10)


@pytest.mark.parametrize("as_weibull", [False, True])
def test_warm_standby_with_a_switch_that_wears_out_or_fails_on_demand(as_weibull):
    a, b, idle, wear, time = 2e-3, 1e-3, 2e-4, 1e-4, 500

    def life(rate):
        return {"weibull": {"shape": 1, "scale": 1 / rate}} if as_weibull else {"failure_rate": rate}

    for switch, works, worn in ((life(wear), 1, wear), ({"probability": 0.1}, 0.9, 0)):
        parts = {"A": life(a), "B": life(b) | {"standby_failure_rate": idle}, "S": switch}
        found = solve(study(parts, blocks(P=gate("standby", "A", "B", switch="S")), mission_time=time), "lifetime")
        gone = a + idle + worn
        reliability = math.exp(-a * time) + works * a / (gone - b) * (math.exp(-b * time) - math.exp(-gone * time))
        assert found["values"]["success_probability"] == close(reliability, 1e-8)
        assert found["values"]["mttf"] == close(1 / a + works * a / gone / b, 1e-8)
        assert found["exact"] != as_weibull


@pytest.mark.parametrize(("shape", "other"), [(0.5, 0.7), (2, 2), (5, 1.2)])
def test_weibull_standby_and_order_against_quadrature(shape, other):
    parts = {"A": {"weibull": {"shape": shape, "scale": 900}}, "B": {"weibull": {"shape": other, "scale": 400}}}

    def over_first_failure(chance):  # Over A's cumulative hazard, which has no singularity.
        return integrate.quad(
            lambda x: math.exp(-x) * chance(900 * x ** (1 / shape)), 0, (800 / 900) ** shape, epsrel=1e-11
        )[0]

    def b_failed(time):
        return -math.expm1(-((max(time, 0) / 400) ** other))

    standby = study(parts, blocks(P=gate("standby", "A", "B")), mission_time=800)
    found = values(standby, "lifetime")
    assert found["failure_probability"] == close(over_first_failure(lambda u: b_failed(800 - u)), 1e-7)
    assert found["mttf"] == close(900 * math.gamma(1 + 1 / shape) + 400 * math.gamma(1 + 1 / other), 1e-7)
    assert_within_intervals(solve(standby, "simulation", samples=SAMPLES), found)
    ordered = study(parts, tree(T=gate("priority_and", "A", "B")), mission_time=800)
    assert values(ordered)["failure_probability"] == close(
        over_first_failure(lambda u: b_failed(800) - b_failed(u)), 1e-7
    )


@pytest.mark.parametrize("worst_error", [1e-4, 1e-7])  # The second needs a finer grid.
def test_standby_of_lives_that_wear_out_steeply(worst_error, monkeypatch):
    """Early on, the sum of two lives of shape 4 has the chance (t / scale)⁸ × 4! × 4! / 8!."""
    monkeypatch.setattr("tieset.solvers.lives.convolution.WORST_ERROR", worst_error)
    data = study(each("AB", weibull={"shape": 4, "scale": 900}), blocks(P=gate("standby", "A", "B")), mission_time=0.9)
    found = values(data, "lifetime")
    assert found["failure_probability"] == close(1e-24 / 70, 1e-7)
    assert found["mttf"] == close(1800 * math.gamma(1.25), 1e-7)


@pytest.mark.parametrize(
    ("kind", "spare"),
    [
        ("standby", {"weibull": {"shape": 1.5, "scale": 300}}),
        ("standby", {"mttf": 300, "standby_failure_rate": 1e-3}),
        ("parallel", {"mttf": 300}),
    ],
)
def test_allocated_lives_meet_the_target_with_a_spare(kind, spare):
    def system(factor):
        scaled = {name: value * factor if name == "mttf" else value for name, value in spare.items()}
        if "weibull" in spare:
            scaled["weibull"] = {"shape": 1.5, "scale": 300 * factor}
        if "standby_failure_rate" in spare:
            scaled["standby_failure_rate"] /= factor
        model = blocks(P=gate(kind, "A", "B"))
        return study({"A": {"mttf": 500 * factor}, "B": scaled}, model, mission_time=400)

    factor = values(system(1), "allocation", target=0.95)["factor"]
    assert values(system(factor))["success_probability"] == close(0.95, 1e-8)


def test_a_block_that_almost_never_fails_has_no_chance_above_one():
    parts = {name: {"failure_rate": rate, "repair_rate": 0.01} for name, rate in {"A": 1e-12, "C": 1e-9}.items()}
    parts["B"] = {"failure_rate": 0, "repair_rate": 1}
    data = study(parts, blocks(P=gate("standby", "A", "B", "C")), mission_time=1000)
    assert values(data, "tie_set")["success_upper_bound"] == 1


def test_shared_load():
    half, full, time = 2e-3, 3e-3, 500
    parts = each("AB", failure_rate=half, full_load_failure_rate=full)
    found = values(study(parts, blocks(S=gate("load_sharing", "A", "B")), mission_time=time), "lifetime")
    both = math.exp(-2 * half * time)
    assert found["success_probability"] == close(both + 2 * half / (2 * half - full) * (math.exp(-full * time) - both))
    assert found["mttf"] == close(1 / (2 * half) + 1 / full, 1e-9)


def test_three_that_share_a_load_have_a_rate_linear_in_their_share():
    parts = each("ABC", failure_rate=1, full_load_failure_rate=5)
    found = values(study(parts, blocks(S=gate("load_sharing", "A", "B", "C"))), "lifetime")
    assert found["mttf"] == close(1 / 3 + 1 / (2 * 2) + 1 / 5, 1e-9)


def test_priority_and_and_its_mirror_make_up_the_and():
    parts = {"A": {"failure_rate": 1e-3}, "B": {"failure_rate": 3e-3}}
    ab, ba, both = (
        values(study(parts, tree(T=top), mission_time=500))["failure_probability"]
        for top in (gate("priority_and", "A", "B"), gate("priority_and", "B", "A"), gate("and", "A", "B"))
    )
    assert ab == close(-math.expm1(-1.5) + 0.75 * math.expm1(-2))
    assert ab + ba == close(both)


@pytest.mark.parametrize("hidden", [False, True])
def test_a_spare_that_is_also_used_outside_its_block_is_not_taken_as_independent(hidden):
    parts = each("AB", failure_rate=1) | {"On": {"failed": False}}
    model = blocks(
        T=gate("series", "X", "B"), X=gate("parallel", "S", *(["On"] if hidden else [])), S=gate("standby", "A", "B")
    )
    data = study(parts, model, mission_time=1)
    assert '"B" is used both inside and outside "S"' in refusal(data)
    assert values(data, "state_space")["success_probability"] == close(2 / math.e)


def test_a_markov_model_serves_as_a_component():
    inner = markov({2}, (1, 2, 0.5), (2, 1, 3))
    parts = {"A": {"failure_rate": 0.2, "repair_rate": 2}}
    nested = study(parts, blocks(T=gate("parallel", "A", "M")), models={"M": inner})
    plain = values(study(parts | {"M": {"failure_rate": 0.5, "repair_rate": 3}}, blocks(T=gate("parallel", "A", "M"))))
    for method in ("bdd", "state_space"):
        assert values(nested, method)["failure_frequency"] == close(plain["failure_frequency"])
    assert_within_intervals(solve(nested, "simulation", samples=3000), plain)


def test_proof_tests_against_simulation():
    parts = {"A": {"failure_rate": 0.3, "test_interval": 0.7}, "B": {"failure_rate": 0.5, "test_interval": 0.3}}
    data = study(parts, blocks(P=gate("parallel", "A", "B")), mission_time=2.1)
    found = values(data, "lifetime")
    assert found["failure_probability"] == close(math.expm1(-0.21) * math.expm1(-0.15))  # Not yet renewed.
    assert_within_intervals(solve(data, "simulation", samples=200_000), found)


def test_exclusive_modes_with_probabilities():
    parts = {
        f"{d} {mode}": {"probability": q, "mode_of": d} for d in "XY" for mode, q in (("open", 0.1), ("short", 0.2))
    }
    diodes = tree(T=gate("or", "X open", "Y open", "S"), S=gate("and", "X short", "Y short"))
    data = study(parts, diodes)
    exact = values(data, "state_space")
    assert exact["success_probability"] == close(0.9**2 - 0.2**2)
    assert_within_intervals(solve(data, "simulation"), exact)
    assert values(data)["success_probability"] == close(0.9**2 - 0.2**2)
