"""The FMEA method, against the standards' formulas and tables."""

import math
from collections import Counter
from itertools import product

import pytest

from support.studies import blocks, chances, close, column, each, faults_of, gate, rows, solve, study, tree


def worksheet(*modes, components=None, settings=None, **more):
    listed = [{"failure_mode": f"mode {number}", **mode} for number, mode in enumerate(modes, 1)]
    return study(components or {}, {"type": "fmea", "rows": listed, **(settings or {})}, **more)


def scored(*modes, **more):
    return solve(worksheet(*modes, **more), "fmea")


def rated(severity, occurrence, detection, **more):
    return {"severity": severity, "occurrence": occurrence, "detection": detection, **more}


def cells(analysis, name):
    return [row.get(name) for row in rows(analysis, "worksheet")]


def test_all_thousand_combinations_have_their_published_priority():
    # By the lowest severity of a band. Occurrence 8-10, 6-7, 4-5, 2-3, 1, each by detection 7-10, 5-6, 2-4, 1.
    table = {
        9: "HHHH HHHH HHHM HMLL LLLL",
        7: "HHHH HHHM HMMM MMLL LLLL",
        4: "HHMM MMML MLLL LLLL LLLL",
        2: "MMLL LLLL LLLL LLLL LLLL",
        1: "LLLL LLLL LLLL LLLL LLLL",
    }
    triples = list(product(range(1, 11), repeat=3))
    analysis = scored(*(rated(*triple) for triple in triples))
    expected = [
        table[max(low for low in table if low <= s)].split()[sum(o < low for low in (8, 6, 4, 2))][
            sum(d < low for low in (7, 5, 2))
        ]
        for s, o, d in triples
    ]
    assert cells(analysis, "action_priority") == expected
    assert Counter(expected) == {"H": 318, "M": 214, "L": 468}
    assert cells(analysis, "rpn") == [*map(math.prod, triples)]
    assert analysis["values"] == {"row_count": 1000, "highest_rpn": 1000, "high_priority_count": 318}


def test_the_pareto_ranks_and_accumulates():
    pareto = rows(scored(rated(2, 5, 1), rated(6, 5, 2), rated(10, 3, 1)), "pareto")
    assert [(row["failure_mode"], row["cumulative_share"]) for row in pareto] == [
        ("mode 2", close(0.6)),
        ("mode 3", close(0.9)),
        ("mode 1", 1),
    ]


def test_an_action_changes_only_the_ratings_that_it_names():
    analysis = scored(rated(9, 6, 7, detection_after=1, occurrence_after=2), rated(5, 4, 3))
    assert (cells(analysis, "rpn_after"), cells(analysis, "action_priority_after")) == ([18, None], ["L", None])
    assert (analysis["values"]["highest_rpn_after"], analysis["values"]["high_priority_count_after"]) == (60, 0)


def test_a_typed_rpn_that_differs_is_shown_and_warned_of():
    analysis = scored(rated(7, 6, 5, rpn=201), rated(7, 6, 5, rpn=210))
    assert (cells(analysis, "rpn"), cells(analysis, "typed_rpn")) == ([210, 210], [201, None])
    assert analysis["warnings"] == [
        'The typed RPN differs from the computed one in "mode 1 (typed 201, computed 210)".'
    ]


def test_one_odd_rating_costs_only_its_own_row_the_priority():
    analysis = scored(rated(9, 6, 7), rated(7.5, 6, 5), rated(9, 0, 5))
    assert (cells(analysis, "rpn"), cells(analysis, "action_priority")) == ([378, 225, 0], ["H", None, None])
    assert '"mode 2", "mode 3"' in analysis["warnings"][0]


def test_a_stray_rating_above_ten_is_named():
    analysis = scored(rated(77, 6, 5), *[rated(7, 6, 5)] * 10)
    assert set(cells(analysis, "action_priority")) == {None}
    assert 'Only "mode 1" goes above 10' in analysis["warnings"][0]


def test_a_rating_outside_the_stated_scale_is_refused():
    (fault,) = faults_of(worksheet(rated(6, 1, 1), settings={"rating_scale": "1-5"}))
    assert fault == "models.system.rows[0].severity: severity 6 is outside the scale of 1 to 5"


def mode(item, ratio, beta, level, **more):
    return {"item": item, "mode_ratio": ratio, "effect_probability": beta, "severity_class": level, **more}


def test_criticality_is_summed_by_item_and_class():
    modes = mode("P", 0.6, 1, "II"), mode("P", 0.3, 0.5, "II"), mode("P", 0.1, 0.1, "III"), mode("V", 1, 1, "I")
    components = {"P": {"failure_rate": 2e-5}, "V": {"weibull": {"shape": 2, "scale": 1e5}}}
    analysis = scored(*modes, components=components, mission_time=1000)
    assert cells(analysis, "mode_criticality") == close([0.012, 0.003, 0.0002, 0.01**2])
    assert [tuple(row.values()) for row in rows(analysis, "item_criticality")] == [
        ("V", "I", close(1e-4)),
        ("P", "II", close(0.015)),
        ("P", "III", close(0.0002)),
    ]
    assert [tuple(row.values()) for row in rows(analysis, "criticality_matrix")] == [
        ("1e-2 to 1e-1", None, None, 1, None),
        ("1e-3 to 1e-2", None, None, 1, None),
        ("1e-4 to 1e-3", None, 1, None, 1),
    ]
    assert analysis["warnings"] == []


def test_a_mode_with_two_causes_counts_once():
    causes = (mode("P", 1, 1, "I", failure_mode="Leaks", cause=cause, failure_rate=1e-5) for cause in ("Wear", "Fit"))
    analysis = scored(*causes, mission_time=100)
    assert column(analysis, "item_criticality", "item", "criticality") == {"P": close(1e-3)}
    assert (len(rows(analysis, "pareto")), analysis["warnings"]) == (1, [])


@pytest.mark.parametrize(
    ("modes", "time", "said"),
    [
        ([mode("P", 0.6, 1, "I"), mode("P", 0.3, 1, "I")], 10, 'do not sum to 1 for "P (0.9)"'),
        ([mode("P", 1, 1, "I")], None, "needs an operating time or the mission_time"),
        ([mode("Q", 1, 1, "I")], 10, 'no failure rate: "Q"'),
        ([mode("P", 1, None, "I")], 10, "taken as 1"),
        ([mode("P", 1, 1, "I", failure_rate=5)], 10, "not the different one on the row"),
        ([mode("P", 1, 1, "I"), mode("P", None, 1, "I")], 10, 'leaves them out: "P: mode 2"'),
    ],
)
def test_doubtful_criticality_data_gets_a_warning(modes, time, said):
    (warning,) = scored(*modes, components=each("P", failure_rate=1e-5), mission_time=time)["warnings"]
    assert said in warning


PLANT = blocks(T=gate("series", "A", "Pair"), Pair=gate("parallel", "B", "C"))
CHANCES = chances(A=0.01, B=0.1, C=0.2)
FAILED = 1 - 0.99 * 0.98


def test_a_row_shows_its_items_effect_on_the_system():
    analysis = scored(*({"item": item} for item in "ABZ"), components=CHANCES, models={"plant": PLANT})
    assert cells(analysis, "system") == ["plant", "plant", None]
    assert cells(analysis, "single_point_of_failure") == [True, False, None]
    assert cells(analysis, "importance") == [close(0.98 * 0.01 / FAILED), close(0.99 * 0.2 * 0.1 / FAILED), None]


def test_a_member_of_a_common_cause_group_is_no_single_point_by_its_own_failure():
    group = {"pair": {"members": ["B", "C"], "model": "beta_factor", "factors": [0.1]}}
    analysis = scored({"item": "B"}, components=each("ABC", probability=0.1), models={"p": PLANT}, common_cause=group)
    assert cells(analysis, "single_point_of_failure") == [False]


def test_a_single_point_is_found_with_no_mission_time_and_through_a_not():
    logic = tree(T=gate("or", "G", "H"), G=gate("and", "A", "N"), N=gate("not", "B"), H=gate("and", "B", "C"))
    analysis = scored({"item": "A"}, {"item": "B"}, components=each("ABC", failure_rate=1e-3), models={"p": logic})
    assert cells(analysis, "single_point_of_failure") == [True, False]
    assert "needs a mission_time" in analysis["warnings"][0]


def test_a_draft_has_a_row_for_each_component_by_importance():
    draft = solve(study(CHANCES | {"A": {"probability": 0.05, "description": "Feeds"}}, PLANT), "fmea")
    assert [(row["item"], row["function"], row["effect"]) for row in rows(draft, "worksheet")] == [
        ("A", "Feeds", "system fails"),
        ("B", None, "None alone"),
        ("C", None, "None alone"),
    ]


def test_an_own_column_never_replaces_a_computed_one():
    (row,) = rows(scored(rated(7, 6, 5, extra={"rpn": "mine", "Owner": "QA"})), "worksheet")
    assert (row["rpn"], row["rpn_"], row["Owner"]) == (210, "mine", "QA")
