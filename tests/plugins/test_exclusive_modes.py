"""Exclusive failure modes in the methods that otherwise take events as independent."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, linalg

from support.studies import close, column, gate, results_of, rows, sets, solve, study, tree, values

DIODES = tree(T=gate("or", "X open", "Y open", "S"), S=gate("and", "X short", "Y short"))
VALVES = tree(T=gate("and", "X", "Y"), X=gate("or", "X open", "X short"), Y=gate("or", "Y open", "Y short"))
LOGIC = ["bdd", "cut_set", "tie_set", "decomposition", "truth_table", "elimination", "substitution", "dual_tree"]


def diodes(opened, shorted):
    return {
        f"{d} {mode}": {**data, "mode_of": d} for d in "XY" for mode, data in (("open", opened), ("short", shorted))
    }


def in_series(opened, shorted):
    """Two diodes in series fail if either is open or both are shorted."""
    return 1 - (1 - opened) ** 2 + shorted**2


FIXED = diodes({"probability": 0.1}, {"probability": 0.2})
REPAIRED = diodes({"failure_rate": 0.1, "repair_rate": 1}, {"failure_rate": 0.3, "repair_rate": 2})


@pytest.mark.parametrize("method", [*LOGIC, "importance"])
def test_each_logic_method_is_exact(method):
    assert values(study(FIXED, DIODES), method)["failure_probability"] == close(in_series(0.1, 0.2))
    assert values(study(FIXED, VALVES), method)["failure_probability"] == close(0.3**2)


@pytest.mark.parametrize("method", ["cut_set", "tie_set"])
@pytest.mark.parametrize("quantify", ["sdp", "inclusion_exclusion"])
def test_sets_are_quantified_exactly(method, quantify):
    assert values(study(FIXED, DIODES), method, quantify=quantify)["failure_probability"] == close(in_series(0.1, 0.2))
    assert values(study(FIXED, VALVES), method, quantify=quantify)["failure_probability"] == close(0.3**2)


def test_modes_with_one_effect_reduce_like_one_component():
    assert values(study(FIXED, VALVES), "reduction")["failure_probability"] == close(0.3**2)


@pytest.mark.parametrize("method", ["bdd", "cut_set", "decomposition", "truth_table", "substitution"])
@pytest.mark.parametrize("model", [DIODES, VALVES])
def test_the_long_run_frequency_is_that_of_the_joint_chain(method, model):
    chain, found = values(study(REPAIRED, model), "state_space"), values(study(REPAIRED, model), method)
    for name in ("failure_probability", "failure_frequency", "mean_down_time"):
        assert found[name] == close(chain[name])


@pytest.mark.parametrize("method", ["cut_set", "substitution"])
def test_no_cut_set_has_two_modes_of_one_item(method):
    model = tree(T=gate("at_least", "X open", "X short", "Y short", k=2))
    found = solve(study(FIXED, model), method)
    assert sets(found, "cut_sets") == {frozenset({"X open", "Y short"}), frozenset({"X short", "Y short"})}
    assert sorted(row["probability"] for row in rows(found, "cut_sets")) == [close(0.02), close(0.04)]
    assert found["values"]["failure_probability"] == close(0.06)
    assert "min_cut_upper_bound" not in found["values"]


def test_a_truth_table_has_only_possible_states():
    found = solve(study(FIXED, DIODES), "truth_table")
    assert found["values"]["state_count"] == len(rows(found, "states")) == 9
    assert math.fsum(row["probability"] for row in rows(found, "states")) == close(1)


def test_importance_compares_a_mode_with_its_item_working():
    row = next(
        row for row in rows(solve(study(FIXED, DIODES), "importance"), "importance") if row["component"] == "X short"
    )
    total = in_series(0.1, 0.2)
    assert row["probability"] == close(0.2)
    assert row["birnbaum"] == close(0.2)
    assert row["risk_achievement_worth"] == close(0.3 / total)
    assert row["risk_reduction_worth"] == close(total / 0.19)
    assert row["fussell_vesely"] == close(0.04 / total)


def test_with_many_items_fussell_vesely_is_a_marked_bound():
    parts = {f"{n}{mode}": {"probability": 0.01, "mode_of": str(n)} for n in range(9) for mode in "ab"}
    found = solve(study(parts, tree(T=gate("or", *parts))), "importance")
    assert not found["exact"]
    assert column(found, "importance", "component", "fussell_vesely")["3b"] == close(0.01 / (1 - 0.98**9))


def test_competing_modes_give_the_life_of_the_item():
    data = study(diodes({"failure_rate": 0.1}, {"failure_rate": 0.3}), DIODES, mission_time=2)

    def failed(time):
        ended = -math.expm1(-0.4 * time)
        return in_series(ended / 4, 3 * ended / 4)

    found = values(data, "lifetime")
    assert found["unreliability"] == close(failed(2))
    assert found["mttf"] == close(integrate.quad(lambda t: 1 - failed(t), 0, 200, limit=200)[0], 1e-8)
    assert found["hazard_rate"] == close((failed(2 + 1e-5) - failed(2 - 1e-5)) / 2e-5 / (1 - failed(2)), 1e-7)
    factor = values(data, "allocation", target=0.9)["factor"]
    assert failed(2 / factor) == close(0.1, 1e-9)


def test_a_repaired_mode_beside_two_that_are_tested_at_different_times():
    parts = {
        "shown": {"failure_rate": 0.05, "mttr": 0.5, "mode_of": "V"},
        "stuck": {"failure_rate": 0.02, "test_interval": 2, "mode_of": "V"},
        "leaks": {"failure_rate": 0.01, "test_interval": 6, "mode_of": "V"},
    }
    rates = np.array([[-0.08, 0.05, 0.02, 0.01], [2, -2, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    shares, down = np.array([1.0, 0, 0, 0]), 0.0
    for start, end in itertools.pairwise([0, 2, 4, 6, 8, 9]):
        down += integrate.quad(lambda t, s=shares: (s @ linalg.expm(rates * t))[1:].sum(), 0, end - start)[0]
        last = shares = shares @ linalg.expm(rates * (end - start))
        found = [2, 3] if end == 6 else [2]
        shares = np.where(np.isin(range(4), found), 0, shares) + np.eye(4)[0] * shares[found].sum()
    got = values(study(parts, tree(T=gate("or", *parts)), mission_time=9), "lifetime")
    assert got["failure_probability"] == close(last[1:].sum(), 1e-10)
    assert got["mean_failure_probability"] == close(down / 9, 1e-9)


def test_an_event_tree_sees_that_one_mode_rules_out_the_other():
    events = {"Opens": {"model": "stuck shut"}, "Closes": {"model": "stuck open"}}
    paths = [{"Opens": one, "Closes": other} for one in ("success", "failure") for other in ("success", "failure")]
    sequences = [{"name": f"S{n}", "path": path} for n, path in enumerate(paths)]
    models = {"stuck shut": tree(T=gate("or", "X short")), "stuck open": tree(T=gate("or", "X open"))}
    data = study(FIXED, {"type": "event_tree", "frequency": 1, "events": events, "sequences": sequences}, models=models)
    (found,) = results_of(data)["analyses"]
    expected = {"S0": close(0.7), "S1": close(0.1), "S2": close(0.2), "S3": 0}
    assert column(found, "sequences", "sequence", "frequency") == expected


@pytest.mark.parametrize("time", [None, 2])
def test_uncertain_modes_are_sampled_as_exclusive(time):
    spread = {"distribution": "uniform", "low": 0.1, "high": 0.5}
    parts = {
        "open": {"failure_rate": 0.1, "repair_rate": 1, "mode_of": "X"},
        "short": {"failure_rate": 0.3, "repair_rate": 1, "mode_of": "X", "uncertainty": spread},
    }

    def failed(rate):
        return (rate + 0.1) / (rate + 1.1) * (1 if time is None else -math.expm1(-(rate + 1.1) * time))

    found = values(study(parts, tree(T=gate("or", *parts)), mission_time=time), "uncertainty", samples=2000)
    assert found["mean"] == close(integrate.quad(failed, 0.1, 0.5)[0] / 0.4, 1e-6)
