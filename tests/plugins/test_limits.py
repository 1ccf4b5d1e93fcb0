"""Large models: what must work, and what is refused with its size and a way forward."""

import pytest

from support.studies import close, each, gate, refusal, study, tree, values
from support.workloads import tangle


@pytest.mark.parametrize(("method", "depth"), [("bdd", 50_000), ("cut_set", 5000), ("decomposition", 5000)])
def test_a_chain_far_deeper_than_the_stack(method, depth):
    gates = {f"G{n}": gate("and" if n % 2 else "or", f"C{n}", f"G{n + 1}") for n in range(depth)}
    parts = each([*(f"C{n}" for n in range(depth)), f"G{depth}"], probability=0.5)
    options = {"limit": 3} if method == "cut_set" else {}
    # q = 1/2 + 1/2 · 1/2 · q
    assert values(study(parts, tree(**gates)), method, **options)["failure_probability"] == close(2 / 3)


def test_a_deep_chain_that_shares_its_events_has_no_modules_to_help():
    depth = 5000
    gates = {f"G{n}": gate("or", f"P{n}", f"G{n + 1}") for n in range(depth)}
    gates |= {f"P{n}": gate("and", f"C{n}", f"C{n + 1}") for n in range(depth)}
    parts = each([f"C{n}" for n in range(depth + 1)], probability=0.01) | {f"G{depth}": {"failed": False}}
    last_works, last_failed = 0.99, 0.01  # The chance of no two neighbours failed, by the last one's state.
    for _ in range(depth):
        last_works, last_failed = 0.99 * (last_works + last_failed), 0.01 * last_works
    assert values(study(parts, tree(**gates)))["success_probability"] == close(last_works + last_failed, 1e-10)


@pytest.mark.parametrize(
    ("method", "options", "size"),
    [
        ("truth_table", {}, "40"),
        ("state_space", {}, "40"),
        ("cut_set", {"quantify": "inclusion_exclusion"}, "80"),
        ("tie_set", {"quantify": "sdp"}, "sets"),
    ],
)
def test_a_method_past_its_limit_names_the_size_and_another_way(method, options, size):
    message = refusal(tangle(40), method, **options)
    assert size in message
    assert "bdd" in message or "simulation" in message
