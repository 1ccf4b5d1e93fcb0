"""What a worksheet's rows and ratings mean."""

from datetime import date

import pytest

from support.sheets import Shown, csv, grid, refused, run, xlsx
from support.studies import close
from tieset_schemas.loading import read_study

HEADER = "Item | Failure mode | Severity | Occurrence | Detection"


def read(file, *fields):
    """The fields of each row, and all the warnings."""
    results = run(file)
    (analysis,) = results["analyses"]
    rows = [tuple(row.get(field) for field in fields) for row in analysis["tables"]["worksheet"]["rows"]]
    return rows, " ".join(results["warnings"] + analysis["warnings"])


@pytest.mark.parametrize("merge", [(), ("A2:A4", "B2:B3", "C2:C3", "D2:D3")])
def test_further_causes_share_their_mode_and_its_severity(merge):
    sheet = """
    Item | Failure mode | Effect | S | Cause | O | D
    Pump | Leaks | Spill | 7 | Wear | 6 | 5
    | | | | Bad fit | 2 | 3
    | Seizes | | | Dry | 3 | 4
    """
    rows, warnings = read(xlsx(sheet, merge), "item", "failure_mode", "effect", "rpn")
    assert rows == [("Pump", "Leaks", "Spill", 210), ("Pump", "Leaks", "Spill", 42), ("Pump", "Seizes", None, None)]
    assert 'have no RPN: "Pump: Seizes"' in warnings


def test_another_effect_does_not_inherit_the_severity():
    sheet = "Failure mode | Effect | S | O\nLeaks | Spill | 7 | 6\n| Fire | | 2"
    assert read(xlsx(sheet), "severity", "rpn")[0] == [(7, 42), (None, None)]


def test_a_rated_row_with_no_mode_is_kept():
    rows, _ = read(xlsx(f"{HEADER}\nPump | Leaks | 7 | 6 | 5\nValve | | 9 | 9 | 9"), "item", "failure_mode", "rpn")
    assert rows[1] == ("Valve", "(not stated)", 729)


@pytest.mark.parametrize("cell", ["3-5", "7 or 8", "High", "8?", "1O", "5/6", date(2024, 3, 5), True])
def test_a_rating_that_is_no_single_number_leaves_its_row_unscored_and_is_named(cell):
    rows, warnings = read(
        xlsx([*grid(f"{HEADER}\nPump | Leaks | 7 | 6 | 5"), ["Fan", "Stops", cell, 2, 2]]), "rpn", "Severity as typed"
    )
    assert [(rpn, typed is not None) for rpn, typed in rows] == [(210, False), (None, True)]
    assert "Sheet1!C3: severity" in warnings


@pytest.mark.parametrize(("cell", "cause"), [("#REF!", "the error #REF!"), ("=Scales!A1", "no stored value")])
def test_a_broken_rating_is_refused_at_its_cell(cell, cause):
    message = refused(run, xlsx(f"{HEADER}\nPump | Leaks | 7 | 6 | 5\nFan | Stops | 2 | {cell} | 2"))
    assert message.startswith("Sheet1!D3: occurrence is")
    assert cause in message


def test_a_broken_note_does_not_stop_the_worksheet():
    rows, warnings = read(xlsx("Failure mode | Cause | S | Owner\nLeaks | #N/A | 7 | #REF!"), "cause", "Owner", "rpn")
    assert rows == [("(error #N/A)", "(error #REF!)", 7)]
    assert "Sheet1!B2" in warnings


def test_without_detection_the_product_is_of_two():
    rows, warnings = read(xlsx("Problem | Severity | Likelihood\nLeaks | 7 | 6"), "rpn", "action_priority")
    assert rows == [(42, None)]
    assert "severity × occurrence alone" in warnings


def test_a_qualitative_worksheet_keeps_every_row_and_word():
    sheet = """
    Device | Type of failure | Effect | Severity | Detection | Remedy
    Sensor | No signal | Control is lost | High | Seen on the panel | Swap it
    Fuse | Blows | Dark | Low | Not seen at all | None
    """
    rows, warnings = read(xlsx(sheet), "item", "Severity")
    assert rows == [("Sensor", "High"), ("Fuse", "Low")]
    assert 'D1: "Severity" does not hold numbers' in warnings


def test_typed_rpns_rank_a_worksheet_with_no_ratings():
    rows, warnings = read(xlsx("Item | Failure mode | RPN\nPump | Leaks | 120"), "rpn")
    assert rows == [(120,)]
    assert "as typed" in warnings


@pytest.mark.parametrize(
    ("sheet", "products"),
    [
        (f"{HEADER}\nPump | Leaks | 5 | 0 | 2\nFan | Stops | 4 | 3 | 2", [0, 24]),
        (f"Rate each on a scale of 1 to 5\n{HEADER}\nPump | Leaks | 5 | 1 | 2", [10]),
        ("Failure mode | Sev (0-5) | Occ (0-5) | Det (0-5)\nLeaks | 5 | 4 | 2", [40]),
        (f"{HEADER}\n(part) | How can it fail? | 1-5 | 1-5 | 1-5\nPump | Leaks | 5 | 4 | 2", [40]),
        (HEADER + "\nPump | Leaks | 5 | 4 | 2" * 4, [40] * 4),
        (f"{HEADER}\nPump | Leaks | 80 | 25 | 40", [80_000]),
    ],
)
def test_other_scales_are_ranked_by_the_product_with_no_action_priority(sheet, products):
    rows, warnings = read(xlsx(sheet), "rpn", "action_priority")
    assert rows == [(product, None) for product in products]
    assert "1 to 10" in warnings


def test_low_ratings_on_a_stated_scale_of_ten_get_their_priority():
    sheet = "Failure mode | S (1-10) | O | D" + "\nLeaks | 5 | 4 | 2" * 4
    assert read(xlsx(sheet), "action_priority")[0] == [("L",)] * 4


def test_a_rating_outside_the_stated_scale_is_refused():
    sheet = "Failure mode | S (1-10) | O (1-10) | D (1-10)\nLeaks | 5 | 44 | 2"
    assert refused(run, xlsx(sheet)) == "Sheet1!C2: occurrence 44 is outside the scale of 1 to 10"


@pytest.mark.parametrize(
    ("above", "heading", "cells"),
    [
        (None, "Detection (%)", (90, 100)),
        (None, "Detection %", (90, 100)),
        (None, "% detected", (90, 100)),
        (None, "Detection (0-100%)", (90, 100)),
        (None, "Detection", ("90%", "100 %")),
        (None, "Detection", (Shown(0.9, "0%"), Shown(1, "0%"))),
        (None, "Detection", (Shown(90, '0"%"'), Shown(100, '0"%"'))),
        (None, "Probability of detection", (90, 100)),
        (None, "Probability of detection", (0.9, 1)),
        (None, "Detection (100 = always caught)", (90, 100)),
        ("Detection: 0 = never, 100 = always found", "Detection", (90, 100)),
        ("Detectability is the percent of cases that we notice", "Det", (90, 100)),
    ],
)
def test_detection_as_a_percentage_counts_what_escapes(above, heading, cells):
    sheet = [[above], ["Failure mode", "S", "O", heading], ["Leaks", 7, 6, cells[0]], ["Stops", 9, 9, cells[1]]]
    rows, warnings = read(xlsx(sheet), "detection", "rpn")
    assert rows == [(90, 420), (100, 0)]
    assert "what escapes" in warnings


def test_the_authors_own_risk_figure_shows_that_detection_is_a_percentage():
    sheet = "Failure mode | S | O | D | Risk\nA | 80 | 20 | 90 | 1.6\nB | 50 | 50 | 0 | 25\nC | 10 | 40 | 50 | 2"
    assert read(xlsx(sheet), "rpn")[0] == [(16_000,), (250_000,), (20_000,)]


def test_a_new_subsystem_ends_the_item_above():
    sheet = "Subsystem | Component | Failure mode\nPower | Battery | Dead\n| | Swells\nRadio | | Link lost"
    assert read(xlsx(sheet), "item")[0] == [("Battery",), ("Battery",), ("",)]


def test_a_percentage_that_escapes_is_used_as_it_is():
    assert read(xlsx("Failure mode | S | O | Non-detection (%)\nLeaks | 7 | 6 | 10"), "rpn")[0] == [(420,)]


def test_plain_numbers_among_percentages_are_refused():
    assert "D3" in refused(run, xlsx("Failure mode | S | O | D\nLeaks | 7 | 6 | 90%\nStops | 7 | 6 | 4"))


def test_two_columns_for_one_rating_are_refused_until_a_mapping_chooses():
    file = xlsx("Failure mode | Severity | Likelihood | Frequency\nLeaks | 7 | 6 | 2")
    assert "Sheet1!D1" in refused(run, file)
    assert run(file, mapping={"columns": {"Frequency": "occurrence"}})["analyses"][0]["values"]["highest_rpn"] == 14


@pytest.mark.parametrize(
    ("header", "merge"),
    [
        ("Failure mode | S | O | D | RPN | S | O | D | RPN", ()),
        ("Failure mode | Sev | Occ | Det | RPN | New Sev | New Occ | New Det | New RPN", ()),
        ("Failure mode | S1 | O1 | D1 | RPN1 | S2 | O2 | D2 | RPN2", ()),
        ("| Before mitigation | | | | After mitigation\nFailure mode | S | O | D | RPN | S | O | D | RPN", ("B1:E1",)),
    ],
)
def test_a_second_set_of_ratings_is_after_the_actions(header, merge):
    rows, warnings = read(xlsx(f"{header}\nLeaks | 7 | 6 | 5 | 210 | | 2 | 3 | 42", merge), "rpn", "rpn_after")
    assert (rows, warnings) == ([(210, 42)], "")


def test_later_ratings_may_follow_a_spacer_or_alternate():
    spaced = "Failure mode | S | O | D | | Action | S | O | D\nLeaks | 7 | 6 | 5 | | Fix | 7 | 2 | 3"
    paired = "Failure mode | Severity | | Occurrence\n| Before | After | Before | After\nLeaks | 7 | 6 | 6 | 2"
    assert read(xlsx(spaced), "rpn", "rpn_after")[0] == [(210, 42)]
    assert read(xlsx(paired, ["A1:A2", "B1:C1", "D1:E1"]), "rpn", "rpn_after")[0] == [(42, 12)]


def test_a_military_standard_worksheet_gives_its_criticalities():
    sheet = """
    Item | Failure modes and causes | Severity | Failure effect probability (β) | Failure mode ratio (α) | Failure rate (λp) (per million hours) | Operating time (t)
    Relay | Stays open | II | 0.5 | 60% | 20 | 1000
    | Welds | Category I | 1 | 40%
    """  # noqa: E501
    rows, _ = read(xlsx(sheet), "severity_class", "mode_criticality")
    assert rows == [("II", close(0.5 * 0.6 * 20e-6 * 1000)), ("I", close(0.4 * 20e-6 * 1000))]


def test_own_columns_keep_their_values_even_with_the_same_heading():
    sheet = [["Failure mode", "S", "Due", "Note", "Note", None], ["Leaks", 7, date(2031, 5, 4), 2024, "b", "c"]]
    assert read(xlsx(sheet), "Due", "Note", "Note (E)", "Column F")[0] == [("2031-05-04", 2024, "b", "c")]


def test_the_report_says_what_became_of_each_column_row_and_sheet():
    report = read_study([xlsx("Problem | Serverity | Owner\nLeaks | 7 | Ann\nTotal | 7", Empty=[])]).report
    assert {(line.place, line.read_as, line.note) for line in report} == {
        ("Empty", "skipped", "empty"),
        ("Sheet1!A1", "failure_mode", ""),
        ("Sheet1!B1", "severity", "a near spelling"),
        ("Sheet1!C1", "kept as it is", ""),
        ("Sheet1!A3", "skipped", "a row of totals"),
    }


def test_a_sheet_that_is_no_worksheet_says_what_it_lacks():
    assert '"Failure mode" column' in refused(run, csv("Name,Phone\nAnn,123\n"))
    assert "no row with a failure mode" in refused(run, xlsx(HEADER))
