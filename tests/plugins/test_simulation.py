"""Simulation where it is easy to go wrong: slow starts, changes at one instant, and rare histories that count."""

import math

import pytest

from support.studies import (
    blocks,
    close,
    each,
    gate,
    markov,
    refusal,
    results_of,
    rows,
    solve,
    study,
    tree,
    values,
)


def part(failure_rate, repair_rate, **more):
    return {"failure_rate": failure_rate, "repair_rate": repair_rate, **more}


def weather(*moves):
    """A move is (from, to, rate). The first starts in the initial state."""
    return {"initial": moves[0][0], "transitions": [{"from": a, "to": b, "rate": rate} for a, b, rate in moves]}


def any_of(*names):
    return tree(T=gate("or", *names))


def intervals(analysis):
    return {row["figure"]: (row["low"], float(row["high"])) for row in rows(analysis, "estimates")}


def assert_near(analysis, figure, truth):
    """Within twice the 95% interval, which must itself be narrow."""
    estimate, (low, high) = analysis["values"][figure], intervals(analysis)[figure]
    assert 2 * low - estimate <= truth <= 2 * high - estimate
    assert high - low < 0.3 * truth


ON_VISITS = {"failure_rate": 1e-4, "in_environment": {"visit": {"mttr": 4}}}
SLOW_STARTS = {
    "repair waits for a visit": (
        study({"A": ON_VISITS}, any_of("A"), environment=weather(("away", "visit", 1 / 730), ("visit", "away", 1 / 8))),
        {},
    ),
    "a visit seldom completes the repair": (
        study(
            {"A": {"failure_rate": 1e-3, "in_environment": {"visit": {"repair_rate": 1}}}},
            any_of("A"),
            environment=weather(("away", "visit", 0.1), ("visit", "away", 20)),
        ),
        {},
    ),
    "last in line for the crew": (
        study({"A": part(100, 1), "B": part(0.002, 1)}, tree(T=gate("and", "A", "B"))),
        {"repair_crews": 1, "repair_order": "priority"},
    ),
    "repair is slow in one of two futures": (
        study(
            {"A": part(0.002, 1, in_environment={"left": {"repair_rate": 0}})},
            any_of("A"),
            environment=weather(("new", "left", 1), ("new", "kept", 1), ("left", "visit", 0.1), ("visit", "left", 50)),
        ),
        {},
    ),
    "a chain of many stages": (
        study(
            {"A": part(0.1, 1)},
            any_of("A", "M"),
            models={"M": markov({151}, *((n, n + 1, 1) for n in range(1, 151)), (151, 150, 1))},
        ),
        {},
    ),
    "a shared load that is slow to collapse and to recover": (
        study(each("ABC", **part(0.005, 1, full_load_failure_rate=12)), blocks(S=gate("load_sharing", *"ABC"))),
        {"repair_crews": 1},
    ),
    "an order that is seldom renewed": (
        study(
            {"A": part(300, 1), **each("BCD", **part(5, 1))},
            tree(T=gate("priority_and", "A", "G"), G=gate("or", *"BCD")),
        ),
        {},
    ),
    "spares that take turns only in a storm": (
        study(
            {name: part(0, 1, in_environment={"storm": {"failure_rate": 1}}) for name in "AB"}
            | {"C": part(1, 1, in_environment={"storm": {"failure_rate": 2}})},
            blocks(T=gate("series", "S", "C"), S=gate("standby", "A", "B")),
            environment=weather(("calm", "storm", 0.1), ("storm", "calm", 5)),
        ),
        {"stop_when_failed": True},
    ),
    "a switch that never works": (
        study(
            {**each("AB", **part(1, 2)), "S": {"probability": 1}},
            blocks(P=gate("standby", "A", "B", switch="S")),
        ),
        {},
    ),
    "fixed events and modes": (
        study(
            {"F": {"probability": 0.2}, "A": part(1, 2, mode_of="V"), "B": part(1, 3, mode_of="V")},
            any_of("F", "A"),
        ),
        {"stop_when_failed": True},
    ),
}


@pytest.mark.parametrize("name", SLOW_STARTS)
def test_the_long_run_does_not_depend_on_the_start(name):
    data, policy = SLOW_STARTS[name]
    truth = values(data, "state_space", **policy)["failure_probability"]
    assert_near(solve(data, "simulation", samples=600, **policy), "failure_probability", truth)


def test_a_long_run_that_is_out_of_reach_is_refused(monkeypatch):
    monkeypatch.setattr("tieset_plugins.methods.simulation.warm_up.MOST_STEPS", 10**6)
    monkeypatch.setattr("tieset_plugins.methods.simulation.warm_up.MOST_TRIAL_STEPS", 10**6)
    data = study({"A": part(1e6, 1), "B": part(1e-7, 1)}, tree(T=gate("and", "A", "B")))
    message = refusal(data, "simulation", repair_crews=1, repair_order="priority")
    assert "cannot be shown to forget their start" in message
    assert "state_space" in message


def test_samples_that_still_drift_are_drawn_again(monkeypatch):
    monkeypatch.setattr("tieset_plugins.methods.simulation.warm_up_time", lambda sampler, progress: 0.1)
    found = values(study({"A": part(1, 1)}, any_of("A")), "simulation", samples=20_000)
    assert found["failure_probability"] == close(0.5, 0.03)


def failures_of_xor(rate, time):
    """Of two new components, the first to fail makes the XOR true, and the second makes it false."""
    return -math.expm1(-2 * rate * time)


@pytest.mark.parametrize("policy", [{}, {"repair_crews": 1}])
def test_components_are_renewed_together(policy):
    data = study(each("AB", failure_rate=3, test_interval=1), tree(T=gate("xor", "A", "B")), mission_time=1.5)
    found = solve(data, "simulation", samples=20_000, **policy)
    assert_near(found, "expected_failures", failures_of_xor(3, 1) + failures_of_xor(3, 0.5))


def test_tests_that_coincide_but_for_rounding_are_one_instant():
    def failures(scale):
        parts = {
            "A": {"failure_rate": 30 / scale, "test_interval": 0.1 * scale},
            "B": {"failure_rate": 30 / scale, "test_interval": 0.3 * scale},
        }
        data = study(parts, tree(T=gate("and", "A", "N"), N=gate("not", "B")), mission_time=0.35 * scale)
        return values(data, "simulation", samples=5000)["expected_failures"]

    assert failures(1) == close(failures(10), 1e-9)


def test_a_halted_system_does_not_skip_a_test():
    """A and B are both renewed at 1, so the half that follows is like the first half."""
    parts = each("AB", failure_rate=3, test_interval=1)
    data = study(parts, tree(T=gate("and", "A", "B")), mission_time=1.5)
    found = solve(data, "simulation", samples=20_000, stop_when_failed=True)
    assert_near(found, "failure_probability", math.expm1(-1.5) ** 2)


def test_a_standby_block_takes_its_renewed_members_in_order():
    """The top fails with A. B is the first event, but A is the first member, so A runs again after the test."""
    parts = {"B": {"failure_rate": 50, "test_interval": 1}, "A": {"failure_rate": 20, "test_interval": 1}}
    model = blocks(
        T=gate("series", "X", "A"), X=gate("parallel", "Y", "S"), Y=gate("series", "B"), S=gate("standby", "A", "B")
    )
    found = solve(study(parts, model, mission_time=1.01), "simulation", samples=20_000)
    assert_near(found, "failure_probability", -math.expm1(-0.2))


def test_inputs_that_one_test_makes_true_are_in_order():
    """Each input is true while its component works, so a test that renews both puts them in order."""
    gates = {"NA": gate("not", "A"), "NB": gate("not", "B")}
    for order in ("AB", "BA"):
        top = {"T": gate("priority_and", *(f"N{name}" for name in order))}
        parts = each("AB", failure_rate=20, test_interval=1) | {"Z": {"failed": False}}
        model = tree(Top=gate("or", "G", "T"), G=gate("and", "Z", "A", "B"), **(gates | top))
        found = solve(study(parts, model, mission_time=1.01), "simulation", samples=5000)
        assert_near(found, "failure_probability", math.exp(-0.4))


SHORT_AND_LONG = {"A": part(1e-2, 100), "B": part(5e-7, 0.005)}
RARE = {
    "a long outage": (study(SHORT_AND_LONG, any_of("A", "B")), '"B"'),
    "a long outage in a mission": (study(SHORT_AND_LONG, any_of("A", "B"), mission_time=4000), '"B"'),
    "a cut set of frequent failures": (
        study(
            {"A": part(0.01, 1000), **each("BCD", **part(2.5e-4, 0.01))},
            tree(T=gate("or", "A", "G"), G=gate("and", *"BCD")),
        ),
        '"C"',
    ),
    "a storm": (
        study(
            {"A": part(0.01, 100, in_environment={"storm": {"failure_rate": 10, "repair_rate": 1}})},
            any_of("A"),
            environment=weather(("calm", "storm", 1e-5), ("storm", "calm", 0.1)),
        ),
        '"storm"',
    ),
    "a fixed probability": (
        study(
            {"A": part(0.1, 1000), "B": part(1, 5), "F": {"probability": 5e-4}},
            tree(T=gate("or", "A", "G"), G=gate("and", "B", "F")),
        ),
        '"F"',
    ),
    "a switch that misses": (
        study(
            {**each("ABCD", **part(0.01, 0.5)), "S": {"probability": 3e-4}, "Z": part(0.01, 2000)},
            blocks(T=gate("series", "P", "Z"), P=gate("standby", *"ABCD", switch="S")),
            mission_time=500,
        ),
        '"S"',
    ),
}


@pytest.mark.parametrize("name", RARE)
def test_an_interval_holds_the_truth_when_a_rare_cause_is_seldom_drawn(name):
    data, cause = RARE[name]
    figure = "mean_failure_probability" if "mission_time" in data else "failure_probability"
    truth = values(data, "state_space")[figure]
    runs = [solve(data, "simulation", samples=500, seed=seed) for seed in range(20)]
    assert sum(low <= truth <= high for low, high in (intervals(run)[figure] for run in runs)) >= 18
    assert all(any(cause in text and "hardly ever" in text for text in run["warnings"]) for run in runs)


def test_a_target_is_not_met_by_missing_the_long_outage():
    """The truth is 2e-4, and the short outages alone give 1e-4."""
    data = study(SHORT_AND_LONG, any_of("A", "B"))
    data["targets"] = [{"model": "system", "figure": "failure_probability", "at_most": 1.5e-4}]
    for seed in range(10):
        data["analyses"] = [{"method": "simulation", "options": {"samples": 200, "seed": seed}}]
        assert results_of(data)["targets"][0]["status"] == "unknown"


@pytest.mark.parametrize("shape", [0.5, 0.2, 0.1])
def test_the_interval_of_a_heavy_tailed_life_holds_its_mean(shape):
    data = study({"A": {"weibull": {"shape": shape, "scale": 1}}}, any_of("A"), mission_time=1)
    found = [intervals(solve(data, "simulation", samples=500, seed=seed))["mttf"] for seed in range(40)]
    assert sum(low <= math.gamma(1 + 1 / shape) <= high for low, high in found) >= 36


def test_an_ordinary_study_has_a_narrow_interval_and_no_warning():
    """C seldom fails, but its outages are too short to matter."""
    data = study(
        {**each("AB", **part(0.1, 1)), "C": part(1e-9, 100)}, tree(T=gate("or", "G", "C"), G=gate("and", *"AB"))
    )
    runs = [solve(data, "simulation", samples=2000, seed=seed) for seed in range(40)]
    found = [intervals(run)["failure_probability"] for run in runs]
    assert sum(low <= 1 / 121 <= high for low, high in found) >= 36
    assert all(high - low < 0.3 / 121 for low, high in found)
    assert not any(run["warnings"] for run in runs)


def test_no_mttf_is_given_when_an_idle_spare_may_last_for_ever():
    parts = each("AB", failure_rate=1) | {"S": {"probability": 1e-9}}
    model = blocks(T=gate("parallel", "P", "B"), P=gate("standby", "A", "B", switch="S"))
    data = study(parts, model, mission_time=1)
    assert values(data, "state_space")["mttf"] == "inf"
    assert "mttf" not in values(data, "simulation", samples=1000)


@pytest.mark.parametrize(
    "data",
    [
        study({"A": {"probability": 0.1}, "B": {"probability": 1e-7}}, any_of("A", "B"), mission_time=10),
        study({}, markov({3}, (1, 2, 1), (1, 3, 1))),
    ],
)
def test_a_system_that_cannot_change_has_no_warning_of_rare_failures(data):
    assert not solve(data, "simulation", samples=2000)["warnings"]
