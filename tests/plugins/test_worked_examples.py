"""Textbook examples. Each expected value is a published figure or a closed form."""

import math

import pytest

from support.studies import (
    BRIDGE,
    blocks,
    chances,
    close,
    column,
    each,
    gate,
    markov,
    rows,
    sets,
    solve,
    study,
    tree,
    values,
)

LOGIC = ("bdd", "decomposition", "cut_set", "tie_set", "truth_table")
BREAKER = study(
    each(["Breaker", "Sensor", "Coil 1", "Contact 1", "Coil 2", "Contact 2"], probability=0.01),
    tree(
        T=gate("or", "Breaker", "G1"),
        G1=gate("and", "G2", "G3"),
        G2=gate("or", "Sensor", "Coil 1", "Contact 1"),
        G3=gate("or", "Sensor", "Coil 2", "Contact 2"),
    ),
)
SERIES_PARALLEL = study(chances(A=0.1, B=0.2, C=0.3), blocks(S=gate("series", "A", "P"), P=gate("parallel", "B", "C")))
# The repairable bridge with a repair rate of 438 a year: failure rate, then the unavailability and the frequency,
# each exact and as the sum over its cut sets.
BRIDGE_TABLE = [
    (2, 4.150801221e-5, 4.151014274e-5, 0.03644142301, 0.036445154),
    (4, 1.652457187e-4, 1.652791341e-4, 0.1453752889, 0.145433779),
    (8, 6.545162018e-4, 6.550300836e-4, 0.5779632215, 0.578861915),
    (16, 2.563976981e-3, 2.571581307e-3, 2.277773988, 2.2910491),
    (32, 9.79787459e-3, 9.90239157e-3, 8.769140832, 8.95097294),
    (219, 0.2427983539, 0.2962962962, 201.8765432, 292.0),
]


@pytest.mark.parametrize("method", LOGIC)
def test_the_bridge_and_the_circuit_breaker(method):
    assert values(study(each("ABCDE", reliability=0.99), BRIDGE), method)["success_probability"] == close(0.9997980498)
    assert values(BREAKER, method)["failure_probability"] == close(0.020288129401)


def test_the_bridge_is_decomposed_on_its_middle_link():
    analysis = solve(study(each("ABCDE", reliability=0.99), BRIDGE), "decomposition")
    steps = {f"step {row['step']}": row for row in rows(analysis, "steps")}
    first = steps["step 1"]
    assert (first["rule"], first["keystone"]) == ("keystone", "E")
    assert steps[first["if_it_works"]]["success_probability"] == close((1 - 0.01**2) ** 2)
    assert steps[first["if_it_fails"]]["success_probability"] == close(1 - (1 - 0.99**2) ** 2)
    assert column(analysis, "polynomial", "power", "coefficient") == {2: 2, 3: 2, 4: -5, 5: 2}


def test_the_bridge_sets_and_their_bounds():
    data = study(each("ABCDE", probability=0.1), BRIDGE)
    cuts, ties = solve(data, "cut_set"), solve(data, "tie_set")
    assert sets(cuts, "cut_sets") == set(map(frozenset, ("AB", "CD", "ADE", "BCE")))
    assert sets(ties, "tie_sets") == set(map(frozenset, ("AC", "BD", "ADE", "BCE")))
    assert cuts["values"]["rare_event"] == close(0.022)
    assert cuts["values"]["min_cut_upper_bound"] == close(1 - 0.99**2 * 0.999**2)
    assert ties["values"]["success_upper_bound"] == close(1 - 0.19**2 * 0.271**2)
    assert not cuts["warnings"]
    assert (
        "rare-event approximation is poor"
        in solve(study(each("ABCDE", probability=0.4), BRIDGE), "cut_set")["warnings"][0]
    )


@pytest.mark.parametrize(("rate", "exact", "upper", "frequency", "upper_frequency"), BRIDGE_TABLE)
def test_the_repairable_bridge_and_its_alternating_bounds(rate, exact, upper, frequency, upper_frequency):
    data = study(each("ABCDE", failure_rate=rate, mttr="20 h"), BRIDGE, time_unit="yr")
    for method in (*LOGIC, "state_space"):
        found = values(data, method)
        assert (found["failure_probability"], found["failure_frequency"]) == close((exact, frequency), 1e-8)
        assert found["mean_cycle_time"] == close(found["mean_up_time"] + found["mean_down_time"])
    analysis = solve(data, "cut_set", quantify="inclusion_exclusion")
    first, second, _, last = rows(analysis, "terms")
    assert (first["partial_sum"], first["partial_frequency"]) == close((upper, upper_frequency), 1e-7)
    assert analysis["values"]["frequency_upper_bound"] == close(upper_frequency, 1e-7)
    q = rate / (rate + 438)  # Of the six pairs of cut sets, five span four components and one spans all five.
    assert second["partial_sum"] == close(upper - 5 * q**4 - q**5, 1e-8)
    assert second["partial_frequency"] == close(upper_frequency - 438 * (20 * q**4 + 5 * q**5), 1e-7)
    assert [first["bound"], second["bound"], last["bound"]] == ["upper", "lower", "exact"]


def test_four_ways_to_quantify_a_series_parallel_system():
    def terms(method, how, key):
        analysis = solve(SERIES_PARALLEL, method, quantify=how)
        assert analysis["values"]["failure_probability"] == close(0.154)
        return [row[key] for row in rows(analysis, "terms")]

    assert terms("cut_set", "inclusion_exclusion", "sum") == close([0.16, 0.006])
    assert terms("tie_set", "inclusion_exclusion", "sum") == close([0.72 + 0.63, 0.504])
    assert terms("cut_set", "sdp", "probability") == close([0.1, 0.9 * 0.06])
    assert sum(terms("tie_set", "sdp", "probability")) == close(0.846)


def test_the_truth_table_lists_every_state():
    analysis = solve(SERIES_PARALLEL, "truth_table")
    failed = {"".join(row["failed"]) for row in rows(analysis, "states") if row["system"] == "failed"}
    assert failed == {"A", "AB", "AC", "BC", "ABC"}
    assert sum(row["probability"] for row in rows(analysis, "states")) == close(1)


def test_substitution_shows_its_working():
    analysis = solve(BREAKER, "substitution")
    steps = rows(analysis, "steps")
    assert [step["gate"] for step in steps[:2]] == ["T", "G1"]
    assert set(steps[0]["expression"].split(" + ")) == {"Breaker", "G1"}
    assert sum(step["absorbed"] for step in steps) == 4
    assert (analysis["values"]["cut_set_count"], analysis["values"]["rare_event"]) == (6, close(0.0204))


def test_the_dual_swaps_the_gates():
    voted = study(
        each("ABCD", probability=0.1), tree(T=gate("or", "A", "V"), V=gate("at_least", "A", "B", "C", "D", k=2))
    )
    assert {row["gate"]: (row["type"], row["k"]) for row in rows(solve(voted, "dual_tree"), "gates")} == {
        "T": ("and", None),
        "V": ("at_least", 3),
    }


def test_reduction_gives_the_equivalent_rates_of_each_step():
    parts = each(["G1", "G2", "G3"], failure_rate=4, repair_rate=96) | {
        "Line": {"failure_rate": 1.5, "repair_rate": 730}
    }
    model = blocks(P=gate("parallel", "G1", "G2", "Remote"), Remote=gate("series", "G3", "Line"))
    remote, whole = rows(solve(study(parts, model), "reduction"), "steps")
    up = 0.96 * 730 / 731.5
    assert (remote["rule"], remote["failure_rate"], remote["repair_rate"]) == (
        "series",
        close(5.5),
        close(5.5 * up / (1 - up)),
    )
    assert whole["repair_rate"] == close(96 + 96 + remote["repair_rate"])
    assert whole["failure_probability"] == close(0.04**2 * (1 - up))


def test_three_of_five_with_repair():
    data = study(each("ABCDE", mttf=1000, mttr=20), blocks(V=gate("k_of_n", *"ABCDE", k=3)))
    q, p = 1 / 51, 50 / 51
    (step,) = rows(solve(data, "reduction"), "steps")
    assert (step["rule"], step["failure_frequency"]) == ("3 of 5", close(10 * q**2 * p**3 * 3e-3))


def test_lives_in_series_in_parallel_and_voted():
    parts = {"A": {"mttf": 2000}, "B": {"mttf": 5000}}
    series = values(study(parts, blocks(S=gate("series", "A", "B")), mission_time=100), "lifetime")
    assert (series["hazard_rate"], series["mttf"]) == close((7e-4, 1 / 7e-4), 1e-9)
    assert series["mean_failure_probability"] == close(1 + math.expm1(-0.07) / 0.07, 1e-9)
    assert values(study(parts, blocks(P=gate("parallel", "A", "B"))), "lifetime")["mttf"] == close(
        7000 - 1 / 7e-4, 1e-9
    )
    voted = study(
        each("ABC", weibull={"shape": 1.5, "scale": 900}), blocks(V=gate("k_of_n", *"ABC", k=2)), mission_time=400
    )
    analysis = solve(voted, "lifetime")
    assert analysis["values"]["mttf"] == close(
        900 * math.gamma(1 + 1 / 1.5) * (3 / 2 ** (2 / 3) - 2 / 3 ** (2 / 3)), 1e-9
    )
    for row in rows(analysis, "curve"):
        r = math.exp(-((row["time"] / 900) ** 1.5))
        assert row["success_probability"] == close(3 * r**2 - 2 * r**3)


def test_a_system_that_may_never_fail_has_an_infinite_mttf():
    data = study({"A": {"mttf": 10}, "B": {"probability": 0.5}}, blocks(P=gate("parallel", "A", "B")), mission_time=1)
    assert values(data, "lifetime")["mttf"] == values(data, "state_space")["mttf"] == "inf"


def test_a_proof_tested_pair_is_in_sil_3():
    data = study(
        each("AB", failure_rate=5e-6, test_interval="1 yr"), blocks(P=gate("parallel", "A", "B")), mission_time="3 yr"
    )
    x, found = 5e-6 * 8760, values(data, "lifetime")
    assert found["mean_failure_probability"] == close(1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x), 1e-9)
    assert found["sil"] == 3


def test_allocation_keeps_the_ratios_and_meets_the_target():
    parts = {"A": {"mttf": 1000}, "B": {"mttf": 3000}}
    series = solve(study(parts, blocks(S=gate("series", "A", "B")), mission_time=100), "allocation", target=0.95)
    least = -100 * (4 / 3) / math.log(0.95)
    assert column(series, "allocation", "component", "mttf") == close({"A": least, "B": 3 * least})
    pair = study(each("AB", mttf=1000), blocks(P=gate("parallel", "A", "B")), mission_time=1000)
    assert values(pair, "allocation", target=0.95)["factor"] == close(-1 / math.log(1 - math.sqrt(0.05)))


def test_a_series_system_that_stops_when_it_is_down():
    parts = {"A": {"failure_rate": 2, "repair_rate": 50}, "B": {"failure_rate": 5, "repair_rate": 20}}
    found = values(study(parts, blocks(S=gate("series", "A", "B"))), "state_space", stop_when_failed=True)
    assert (found["success_probability"], found["mean_up_time"], found["mean_down_time"]) == close(
        (1 / 1.29, 1 / 7, 0.29 / 7)
    )


def test_one_repair_crew():
    data = study(each("AB", failure_rate=2, repair_rate=50), blocks(P=gate("parallel", "A", "B")))
    found = values(data, "state_space", repair_crews=1)
    assert (found["failure_probability"], found["mean_down_time"]) == close((8 / (8 + 200 + 2500), 1 / 50))
    assert found["mttf"] == close((3 * 2 + 50) / (2 * 2**2))


def test_a_transformer_bank_with_a_spare_is_the_published_five_state_chain():
    moves = [(1, 3, 0.3), (2, 1, 12), (2, 4, 0.3), (3, 2, 183), (3, 5, 12), (4, 3, 24), (5, 1, 183)]
    given = values(study({}, markov({3, 4, 5}, *moves)), "state_space")
    bank = blocks(Bank=gate("standby", *"ABCD", k=3, changeover_rate=183))
    generated = values(
        study(each("ABCD", failure_rate=0.1, repair_rate=12), bank), "state_space", stop_when_failed=True
    )
    for found in (given, generated):
        assert (found["failure_probability"], found["failure_frequency"]) == close((0.00192176031, 0.29942347191), 1e-8)


def test_two_lines_over_time_and_by_capacity_level():
    parts = {"L1": {"failure_rate": 0.01, "repair_rate": 0.1}, "L2": {"failure_rate": 0.02, "repair_rate": 0.25}}
    data = study(parts, blocks(Bus=gate("capacity", "L1", "L2", capacities=[75, 25], demand=75)))
    q1, q2 = 1 / 11, 2 / 27
    levels = {row["capacity"]: row for row in rows(solve(data, "state_space"), "capacity_levels")}
    assert levels[75]["probability"] == close((1 - q1) * q2)
    assert (levels[75]["mean_duration"], levels[0]["frequency"]) == close((1 / 0.26, q1 * q2 * 0.35))
    assert (levels[25]["cumulative_probability"], levels[25]["cumulative_frequency"]) == close((q1, q1 * 0.1))
    found, mean = values(data | {"mission_time": 24}, "state_space"), q1 * (1 + math.expm1(-2.64) / 2.64)
    assert (found["failure_probability"], found["mean_failure_probability"]) == close((-q1 * math.expm1(-2.64), mean))
    assert (found["expected_failures"], found["unreliability"]) == close((0.24 * (1 - mean), -math.expm1(-0.24)))


def test_a_component_in_normal_and_stormy_weather():
    calm, storm, repair, onset, end = 0.5, 40.0, 100.0, 20.0, 300.0
    line = {
        "failure_rate": calm,
        "repair_rate": repair,
        "in_environment": {"storm": {"failure_rate": storm, "repair_rate": 0}},
    }
    weather = {
        "initial": "calm",
        "transitions": [{"from": "calm", "to": "storm", "rate": onset}, {"from": "storm", "to": "calm", "rate": end}],
    }
    found = values(study({"Line": line}, blocks(S=gate("series", "Line")), environment=weather), "state_space")
    assert found["mttf"] == close((onset + end + storm) / (calm * end + storm * onset + calm * storm))


def event_tree(events, *sequences, **more):
    """A sequence is its end state, then "s" or "f" for each event in order."""
    outcomes = {"s": "success", "f": "failure"}
    listed = [
        {"end_state": end, "path": dict(zip(events, map(outcomes.get, path), strict=False))} for end, path in sequences
    ]
    return {"type": "event_tree", "frequency": 10, "events": events, "sequences": listed, **more}


def test_linked_trees_that_share_a_component():
    power, pump = tree(T=gate("or", "A", "B", "G"), G=gate("and", "C", "D")), tree(T=gate("and", "D", "F"))
    events = {"Power": {"model": "power"}, "Pump": {"model": "pump"}}
    scenario = event_tree(events, ("works", "ss"), ("fails", "sf"), ("fails", "f"), costs={"works": 0, "fails": 100})
    data = study(chances(A=0.01, B=0.01, F=0.01, C=0.02, D=0.05), scenario, models={"power": power, "pump": pump})
    analysis = solve(data, "event_tree")
    no_pump, no_power = 10 * 0.99**2 * 0.98 * 0.05 * 0.01, 10 * (1 - 0.99**2 * 0.999)
    assert [row["frequency"] for row in rows(analysis, "sequences")] == close(
        [10 - no_pump - no_power, no_pump, no_power]
    )
    assert analysis["values"]["expected_consequence"] == close(100 * (no_pump + no_power))
    leading = {(row["sequence"], "".join(row["components"])) for row in rows(analysis, "cut_sets")}
    assert leading == {("2", "DF"), ("3", "A"), ("3", "B"), ("3", "CD")}


def test_branches_that_depend_on_the_path_and_a_missing_sequence():
    alarm = {"probability": 0.001, "branches": [{"when": {"Sprinkler": "failure"}, "probability": 0.2}]}
    scenario = event_tree(
        {"Sprinkler": {"probability": 0.01}, "Alarm": alarm}, ("quiet", "sf"), ("loud", "fs"), ("worst", "ff")
    )
    analysis = solve(study({}, scenario), "event_tree")
    assert column(analysis, "end_states", "end_state", "frequency") == close(
        {"quiet": 0.0099, "loud": 0.08, "worst": 0.02}
    )
    assert "those missing have the probability 0.989" in analysis["warnings"][0]


def test_a_sequence_diagram():
    events = {
        "Isolation": {"probability": 0.1, "success": "shutdown", "failure": "Early spark"},
        "Early spark": {"probability": 0.05, "success": "Late spark", "failure": "jet fire"},
        "Late spark": {"probability": 0.03, "success": "unignited", "failure": "explosion"},
    }
    diagram = {"type": "event_sequence_diagram", "frequency": 0.02, "start": "Isolation", "events": events}
    found = column(solve(study({}, diagram), "event_tree"), "end_states", "end_state", "frequency")
    assert found == close({"shutdown": 0.018, "jet fire": 1e-4, "unignited": 1.843e-3, "explosion": 5.7e-5})
