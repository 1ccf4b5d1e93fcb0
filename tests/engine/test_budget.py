"""Elimination, and what the BDD method says when its diagram outgrows the budget."""

import random
from itertools import combinations

import pytest

from support import workloads
from support.random_models import random_study
from support.studies import (
    REGISTRY,
    attempt,
    close,
    each,
    gate,
    network,
    refusal,
    results_of,
    rows,
    solve,
    study,
    tree,
    values,
)
from support.tangles import Truth, make_all_hard, tangle
from support.workloads import grid
from tieset.run.analysis import analyze_each
from tieset.solvers import budget, what_if
from tieset.solvers.diagrams import frontier, partitions, race
from tieset.solvers.elimination import plan
from tieset.solvers.elimination import solve as elimination
from tieset_schemas.document import Document
from tieset_schemas.loading import load


def assert_encloses(analysis, failed, working):
    found = analysis["values"]
    if analysis["exact"]:
        assert (found["failure_probability"], found["success_probability"]) == close((failed, working))
    else:
        assert found["failure_lower_bound"] <= failed <= found["failure_upper_bound"] * (1 + 1e-15)
        assert found["failure_probability"] == found["failure_upper_bound"]
        assert found["success_probability"] <= working * (1 + 1e-15)
        assert "certain to lie between" in analysis["approximation"]


@pytest.fixture
def no_diagrams(monkeypatch):
    make_all_hard(monkeypatch)
    monkeypatch.setattr(race.Race, "winner", lambda *_: None)


def cramp(patch):
    make_all_hard(patch)
    patch.setattr(race.Race, "winner", lambda *_: None)
    patch.setattr(elimination, "MOST_FACTORS", 0)
    patch.setattr(budget, "FIRST_SIZE", 2)
    patch.setattr(budget, "MOST_SIZE", 2)


def cramped_width(data):
    """Solves with so little room that it must bound, checks the bounds, and returns how far apart they are."""
    exact = values(data)
    with pytest.MonkeyPatch.context() as patch:
        cramp(patch)
        found = attempt(data, "bdd")
    if found["status"] == "failed":
        assert "no bound was found" in found["error"]
        return 1.0
    assert_encloses(found, exact["failure_probability"], exact["success_probability"])
    return 0.0 if found["exact"] else found["values"]["failure_upper_bound"] - found["values"]["failure_lower_bound"]


@pytest.mark.parametrize("coherent", [True, False])
def test_elimination_with_signals_fixed_to_save_memory(coherent, monkeypatch):
    monkeypatch.setattr(plan, "MOST_BITS", 7)
    monkeypatch.setattr(plan, "WORK_PER_SECOND", 1e6)
    monkeypatch.setattr(plan, "SEARCH_SECONDS", (1,))
    fixed = []
    planned = plan.plan_for
    monkeypatch.setattr(elimination, "plan_for", lambda *given: fixed.append(planned(*given)) or fixed[-1])
    for seed in range(25):
        truth, found = Truth(data := tangle(seed, coherent)), values(data, "elimination")
        assert (found["failure_probability"], found["success_probability"]) == close((truth.failed, truth.working))
    assert max(len(one.fixed) for one in fixed) >= 2


@pytest.mark.parametrize("seed", range(4))
def test_elimination_agrees_with_the_diagram_on_a_large_tree(seed):
    data = tangle(seed, coherent=seed % 2, size=40)
    assert values(data, "elimination")["failure_probability"] == close(values(data)["failure_probability"])


def test_elimination_keeps_the_digits_of_a_tiny_chance():
    gates = {"T": gate("and", "X", "Y", "Z"), "X": gate("or", "A", "B"), "Y": gate("or", "B", "C")}
    data = study(each("ABC", probability=1e-40), tree(**gates, Z=gate("or", "A", "C")))
    assert values(data, "elimination")["failure_probability"] == close(3e-80)


def test_elimination_refuses_what_is_tied_too_closely():
    names = [f"C{index}" for index in range(90)]
    votes = {f"V{skip}": gate("xor", *(n for i, n in enumerate(names) if i * skip % 97 % 2)) for skip in range(1, 90)}
    data = study(each(names, probability=0.1), tree(T=gate("or", *votes), **votes))
    assert "tied too closely" in refusal(data, "elimination", time_budget=1)


@pytest.mark.usefixtures("no_diagrams")
@pytest.mark.parametrize("coherent", [True, False])
def test_a_late_diagram_gives_way_to_elimination(coherent):
    said = 0
    for seed in range(20):
        truth, found = Truth(data := tangle(seed, coherent)), solve(data)
        assert found["exact"]
        assert_encloses(found, truth.failed, truth.working)
        said += "solved without one" in " ".join(found["warnings"])
    assert said > 10


@pytest.mark.parametrize("coherent", [True, False])
def test_bounds_enclose_the_truth(coherent):
    widths = [cramped_width(tangle(seed, coherent, size=22, most=0.1)) for seed in range(40)]
    assert sum(0 < width < 0.3 for width in widths) > 10


def test_bounds_enclose_the_truth_for_every_kind_of_model():
    assert sum(0 < cramped_width(random_study(seed, most=20)) < 1 for seed in range(150)) > 2


def test_the_bounds_of_an_inner_module_carry_into_those_around_it():
    widths = []
    for seed in range(30):
        inner, outer = tangle(seed, seed % 2, size=24, most=0.2), tangle(seed + 100, seed % 3, size=6)
        del outer["components"]["C0"]
        outer["components"] |= {f"i{name}": given for name, given in inner["components"].items()}
        for given in inner["models"]["system"]["gates"].values():
            given["inputs"] = [name.replace("C", "iC") for name in given["inputs"]]
        outer["models"]["C0"] = inner["models"]["system"]
        widths.append(cramped_width(outer))
    assert sum(0 < width < 0.3 for width in widths) > 5


def test_a_network_too_large_for_a_diagram_is_bounded_and_then_solved(monkeypatch):
    exact = values(data := grid(6))
    monkeypatch.setattr(frontier, "MOST_NODES", 100)
    assert solve(data)["exact"]
    assert values(data)["failure_probability"] == close(exact["failure_probability"])
    monkeypatch.setattr(budget, "FIRST_SIZE", 60)
    monkeypatch.setattr(budget, "MOST_SIZE", 60)
    found = solve(data)
    assert not found["exact"]
    assert_encloses(found, exact["failure_probability"], exact["success_probability"])
    assert found["values"]["failure_upper_bound"] < 1.2 * found["values"]["failure_lower_bound"]


@pytest.mark.usefixtures("no_diagrams")
def test_methods_that_need_the_whole_diagram_refuse_and_name_one_that_does_not():
    assert "use bdd" in refusal(tangle(1, size=30), "cut_set")


@pytest.mark.parametrize("seed", range(12))
def test_the_two_kinds_of_frontier_state_give_the_same_network(seed, monkeypatch):
    rng, data = random.Random(seed), grid(5 + seed % 2)
    nodes = sorted({link["from"] for link in data["models"]["system"]["links"]} | {"t"})
    data["models"]["system"]["nodes"] = {node: f"N{node}" for node in rng.sample(nodes, seed)}
    for name in (*data["components"], *data["models"]["system"]["nodes"].values()):
        data["components"][name] = {"probability": rng.choice([0, *(rng.random() / 2 for _ in range(9))])}
    packed = values(data)
    monkeypatch.setattr(partitions, "MOST_SLOTS", 0)
    assert values(data) == close(packed)


def test_an_event_tree_gives_bounds_for_a_sequence_that_outgrows_the_budget(monkeypatch):
    data = workloads.tangle(16)
    failed = values(data)["failure_probability"]
    sequences = [{"name": state, "path": {"guard": state}, "end_state": state} for state in ("success", "failure")]
    model = {"type": "event_tree", "frequency": 2, "events": {"guard": {"model": "guard"}}, "sequences": sequences}
    data["models"] = {"system": model, "guard": data["models"]["system"]}
    cramp(monkeypatch)
    found = solve(data, "event_tree")
    assert not found["exact"]
    for row, truth in zip(rows(found, "bounds"), (2 - 2 * failed, 2 * failed), strict=True):
        assert row["at_least"] <= truth <= row["at_most"] < row["at_least"] + 1
    assert [row["frequency"] for row in rows(found, "sequences")] == [row["at_most"] for row in rows(found, "bounds")]


def mesh(size):
    """Every pair of nodes is linked."""
    links = [f"{a} {b} {a}{b}" for a, b in combinations(["s", "t", *(f"v{i}" for i in range(size - 2))], 2)]
    return study({link.split()[2]: {"probability": 0.3} for link in links}, network(*links))


def test_a_dense_network_keeps_to_the_budget_and_a_small_one_needs_none():
    exact, found = values(mesh(11)), solve(mesh(11), time_budget=0)
    assert not found["exact"]
    assert_encloses(found, exact["failure_probability"], exact["success_probability"])
    assert "diagram_nodes" in values(mesh(6), time_budget=0)


def test_the_what_if_sheet_gives_up_early_on_a_dense_network(monkeypatch):
    states, advance = [], partitions.advance
    monkeypatch.setattr(partitions, "advance", lambda *given: states.append(len(given[0])) or advance(*given))
    loaded = load(Document({**mesh(12), "analyses": [{"method": "bdd", "options": {"time_budget": 0}}]}), REGISTRY)
    collector = what_if.Collector()
    list(analyze_each(loaded.study, REGISTRY, after=lambda job: states.clear() or collector.add(job)))
    assert list(collector["system"]) == ["left_out"]
    assert 0 < sum(states) <= 2**16 + 1


def test_a_target_is_judged_by_the_guaranteed_bounds():
    found = values(mesh(11), time_budget=0)
    low, high = found["failure_lower_bound"], found["failure_upper_bound"]
    data = {**mesh(11), "analyses": [{"method": "bdd", "options": {"time_budget": 0}}]}
    data["targets"] = [{"at_most": limit} for limit in (high, (low + high) / 2, 0.99 * low)]
    assert [target["status"] for target in results_of(data)["targets"]] == ["met", "unknown", "breached"]


def test_an_event_tree_settles_for_bounds_before_the_host_stops_it():
    data = mesh(11)
    sequences = [{"path": {"guard": state}, "end_state": state} for state in ("success", "failure")]
    data["models"]["tree"] = {"type": "event_tree", "frequency": 1, "events": {"guard": {"model": "system"}}}
    data["models"]["tree"]["sequences"] = sequences
    (result,) = analyze_each(load(Document(data), REGISTRY).study, REGISTRY, time_limit=0)
    assert len(result.answer.tables["bounds"].rows) == 2
