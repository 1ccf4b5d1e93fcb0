"""Every logic method, on random models, against an oracle that tries each state."""

import math
from collections import Counter

import pytest

from support.enumeration import Enumeration
from support.random_models import random_study
from support.studies import attempt, close, column, rows, sets, solve

ALWAYS = [
    ("bdd", {}),
    ("decomposition", {}),
    ("cut_set", {}),
    ("tie_set", {}),
    ("truth_table", {}),
    ("state_space", {}),
]
ALWAYS += [(method, {"quantify": how}) for method in ("cut_set", "tie_set") for how in ("sdp", "inclusion_exclusion")]


def answers(data):
    """Four methods take only some models. Whenever they answer, they must be right."""
    yield from (solve(data, method, **options) for method, options in ALWAYS)
    model = data["models"]["system"]
    has_dual = "top" in model and "'capacity'" not in str(model)
    for method in (
        "reduction",
        *(["substitution", "elimination"] if model["type"] != "network" else []),
        *(["dual_tree"] if has_dual else []),
    ):
        if (analysis := attempt(data, method))["status"] == "succeeded":
            yield analysis
        else:
            assert "; use " in analysis["error"]


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", range(90))
def test_probabilities_and_minimal_sets(seed, coherent):
    data = random_study(seed, coherent)
    truth = Enumeration(data)
    failed = truth.failed()
    for analysis in answers(data):
        assert analysis["exact"]
        assert analysis["values"]["failure_probability"] == close(float(failed)), analysis["method"]
        assert analysis["values"]["success_probability"] == close(float(1 - failed)), analysis["method"]
        for kind, expected in (("cut_set", truth.cut_sets), ("tie_set", truth.tie_sets)):
            if f"{kind}s" in analysis["tables"]:
                assert sets(analysis, f"{kind}s") == expected()
                assert analysis["values"][f"{kind}_count"] == len(expected())
        if analysis["method"] == "bdd":
            assert sum(row["probability"] for row in rows(analysis, "paths")) == close(float(failed))


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_long_run_frequency(seed, coherent):
    data = random_study(seed, coherent, repairable=True, most=7)
    truth = Enumeration(data)
    failed, frequency = float(truth.failed()), float(truth.frequency())
    for analysis in answers(data):
        found = analysis["values"]
        assert found["failure_probability"] == close(failed), analysis["method"]
        if "failure_frequency" in found:
            assert found["failure_frequency"] == close(frequency, 1e-9), analysis["method"]
            assert not frequency or found["mean_down_time"] == close(failed / frequency, 1e-9)
        else:
            excused = not coherent or analysis["method"] == "elimination"
            assert not frequency or (excused and "left out" in " ".join(analysis["warnings"]))


@pytest.mark.parametrize("seed", range(100, 160))
def test_bounds_ranking_orders_and_cut_offs(seed):
    data = random_study(seed)
    truth = Enumeration(data)
    chance = {cut: float(math.prod(truth.q[name] for name in cut)) for cut in truth.cut_sets()}
    analysis = solve(data, "cut_set", limit=3)
    assert analysis["values"]["rare_event"] == close(sum(chance.values()))
    complement = math.prod(1 - math.prod(truth.q[name] for name in cut) for cut in chance)
    assert analysis["values"]["min_cut_upper_bound"] == close(float(1 - complement))
    assert [row["probability"] for row in rows(analysis, "cut_sets")] == close(sorted(chance.values())[::-1][:3])
    assert column(analysis, "orders", "order", "count") == Counter(map(len, chance))

    kept = {cut for cut in chance if len(cut) <= 2 and chance[cut] >= 0.05}
    analysis = solve(data, "cut_set", max_order=2, cutoff=0.05, quantify="sdp")
    found = analysis["values"]
    assert sets(analysis, "cut_sets") == kept
    assert found["left_out_count"] == len(chance) - len(kept)
    assert found["left_out_probability"] == close(sum(chance[cut] for cut in chance.keys() - kept))
    assert found["failure_probability"] == close(float(truth.chance(lambda state: any(cut <= state for cut in kept))))
    assert analysis["exact"] == (len(kept) == len(chance))


@pytest.mark.parametrize("method", ["cut_set", "tie_set"])
@pytest.mark.parametrize("seed", range(200, 230))
def test_truncated_sums_enclose_the_truth(seed, method):
    data = random_study(seed)
    failed = float(Enumeration(data).failed())
    for options in ({"max_terms_order": 1}, {"max_terms_order": 2}, {"max_terms_order": 3, "max_order": 2}):
        analysis = solve(data, method, quantify="inclusion_exclusion", **options)
        found = analysis["values"]
        low, high = (
            found["failure_probability" if analysis["exact"] else f"failure_{side}_bound"]
            for side in ("lower", "upper")
        )
        assert low * (1 - 1e-12) - 1e-15 <= failed <= high * (1 + 1e-12)


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", range(300, 360))
def test_importance(seed, coherent):
    data = random_study(seed, coherent)
    truth = Enumeration(data)
    total, cuts = truth.failed(), truth.cut_sets()
    for row in rows(solve(data, "importance"), "importance"):
        own = frozenset([row["component"]])
        high, low = truth.failed(add=own), truth.failed(remove=own)
        assert row["birnbaum"] == pytest.approx(float(high - low), rel=1e-8, abs=0 if coherent else 1e-15)
        if total:
            assert row["risk_achievement_worth"] == close(float(high / total), 1e-8)
            assert row["risk_reduction_worth"] == (close(float(total / low), 1e-8) if low else "inf")
        if total and coherent:
            union = truth.chance(lambda state, own=own: any(own <= cut <= state for cut in cuts))
            assert row["fussell_vesely"] == close(float(union / total))
            assert row["criticality"] == close(float((high - low) * truth.q[row["component"]] / total), 1e-8)
