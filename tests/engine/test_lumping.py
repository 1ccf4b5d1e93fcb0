"""States with the same future are merged, and no figure changes."""

import math
import random

import numpy as np
import pytest

from support.studies import blocks, close, column, each, gate, refusal, solve, study, tree, values
from tieset.solvers.dynamics.lumping import Lumping, fewest_states
from tieset.solvers.dynamics.plant import Plant, Policy
from tieset.solvers.dynamics.state_space import generate
from tieset.solvers.logic.lowering import lower
from tieset_schemas import load_study

PUMP = {"failure_rate": 0.001, "mttr": 10}


def down_with_one_crew(count, needed, ratio, running=math.inf):
    """The birth and death chain of the number failed."""
    weights = np.cumprod([1.0, *(min(count - failed, running) * ratio for failed in range(count))])
    return weights[count - needed + 1 :].sum() / weights.sum()


@pytest.mark.parametrize("count", [9, 40])
@pytest.mark.parametrize("order", ["first_come", "priority"])
def test_pumps_that_are_alike_are_counted(count, order):
    pumps = each([f"P{n}" for n in range(count)], **PUMP)
    data = study(pumps, blocks(T=gate("k_of_n", *pumps, k=count - 2)))
    found = values(data, "state_space", repair_crews=1, repair_order=order)
    assert found["failure_probability"] == close(down_with_one_crew(count, count - 2, 0.01))


def test_spares_that_are_alike_are_counted():
    pumps = each([f"P{n}" for n in range(12)], **PUMP)
    found = values(study(pumps, blocks(T=gate("standby", *pumps, k=10))), "state_space", repair_crews=1)
    assert found["failure_probability"] == close(down_with_one_crew(12, 10, 0.01, running=10))


def test_trains_that_are_alike_are_counted():
    parts = {
        f"{kind}{n}": {"failure_rate": rate, "mttr": 1} for n in range(12) for kind, rate in (("P", 0.1), ("V", 0.2))
    }
    trains = {f"T{n}": gate("or", f"P{n}", f"V{n}") for n in range(12)}
    data = study(parts, tree(T=gate("at_least", *trains, k=6), **trains))
    found, exact = solve(data, "state_space"), values(data)
    assert found["values"]["state_count"] == math.comb(15, 3)
    assert found["values"]["failure_frequency"] == close(exact["failure_frequency"])
    assert "are counted" in found["warnings"][0]


@pytest.mark.parametrize("method", ["bdd", "state_space"])
@pytest.mark.parametrize("count", [8, 25])
def test_a_broken_order_needs_no_states_of_its_own(method, count):
    parts = each([f"P{n}" for n in range(count)], failure_rate=0.1)
    found = values(study(parts, tree(T=gate("priority_and", *parts)), mission_time=10), method)
    assert found["failure_probability"] == close((1 - math.exp(-1)) ** count / math.factorial(count), 1e-9)


def test_a_repaired_order_of_eight():
    parts = each("ABCDEFGH", failure_rate=1, repair_rate=1)
    found = values(study(parts, tree(T=gate("priority_and", *parts))))
    assert found["failure_probability"] == close(0.5**8 / math.factorial(8), 1e-9)


def test_crews_by_priority_do_not_depend_on_the_order_of_a_gates_inputs():
    group = {"g": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.3]}}
    studies = [study(each("AB", **PUMP), tree(T=gate("and", *order)), common_cause=group) for order in ("AB", "BA")]
    one, other = (values(data, "state_space", repair_crews=1, repair_order="priority") for data in studies)
    assert one["failure_probability"] == close(other["failure_probability"])


def test_the_members_of_a_block_that_is_cut_off_are_not_ranked():
    parts = each("ABC", failure_rate=0.1) | {"Off": {"failed": True}}
    model = blocks(T=gate("parallel", "C", "Cut"), Cut=gate("series", "Off", "S"), S=gate("standby", "A", "B"))
    assert column(solve(study(parts, model, mission_time=1), "importance"), "importance", "component", "birnbaum") == {
        "C": 1
    }


def nearly_symmetric(rng):
    """Trains that are alike, of which a change may single one out."""
    data = [{"failure_rate": 0.3, "repair_rate": rng.choice([0, 1])}, {"failure_rate": 0.7, "repair_rate": 2}]
    kind, count = rng.choice(["series", "parallel", "standby", "load_sharing"]), rng.choice([2, 3])
    first, second = (rng.choice(data) | {"full_load_failure_rate": 0.9, "standby_failure_rate": 0.1} for _ in "ab")
    parts = {f"{name}{n}": dict(own) for n in range(count) for name, own in (("A", first), ("B", second))}
    gates = {f"T{n}": gate(kind, *rng.sample([f"A{n}", f"B{n}"], 2)) for n in range(count)}
    sizes = [rng.choice([1, 1, 2]) for _ in gates]
    top = rng.choice([gate("k_of_n", *gates, k=2), gate("capacity", *gates, capacities=sizes, demand=2)])
    if rng.random() < 0.3:
        gates, top = {}, gate(rng.choice(["standby", "k_of_n"]), *rng.sample(list(parts), len(parts)), k=2)
    gates["Top"] = top
    if rng.random() < 0.3:
        gates["All"] = gate("parallel", "Top", rng.choice(list(parts)))
    return study(parts, blocks(**gates), mission_time=2)


@pytest.mark.parametrize("seed", range(60))
def test_merging_changes_no_figure(seed):
    rng = random.Random(seed)
    loaded = load_study(nearly_symmetric(rng))
    policy = Policy(rng.random() < 0.3, rng.choice([None, 1, 2]), rng.choice(["first_come", "priority"]))
    plant, times = Plant(loaded, lower(loaded, "system"), policy), np.array([2.0])
    whole, merged = (generate(plant, always_lump=lump).chain for lump in (False, True))
    assert merged.over_time(times).at[0].tolist() == close(whole.over_time(times).at[0].tolist(), 1e-9)
    assert fewest_states(plant) <= whole.size
    assert fewest_states(plant, Lumping(plant)) <= merged.size
    assert merged.mttf() == close(whole.mttf(), 1e-9)


def test_the_queues_of_two_kinds_are_counted_before_any_is_made():
    parts = {f"P{n}": {"failure_rate": 0.001 * (1 + n % 2), "mttr": 10} for n in range(20)}
    said = refusal(study(parts, tree(T=gate("at_least", *parts, k=3))), "state_space", repair_crews=1)
    assert f"at least {math.comb(22, 11) - 1:,} states" in said
