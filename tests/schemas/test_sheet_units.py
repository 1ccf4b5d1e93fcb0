"""A component sheet meets a study that has another time unit."""

import json

import pytest

from support.sheets import Shown, components_in, csv, refused, run, study_of, xlsx
from support.studies import close, gate, study, tree
from tieset_schemas.loading import File


def with_sheet(sheet, data, **settings):
    given = study({"A": data}, tree(top=gate("or", "A")), mission_time=1, **settings)
    return study_of(File("study.json", json.dumps(given).encode()), components=sheet)


@pytest.mark.parametrize(
    ("heading", "data", "unit", "is_warned"),
    [
        ("Failure rate", {"failure_rate": 1}, "yr", True),
        ("Failure rate", {"failure_rate": "2 /yr"}, "h", True),
        ("Failure rate", {"failure_rate": 1}, "h", False),
        ("Failure rate (per year)", {"failure_rate": 1}, "yr", False),
    ],
)
def test_bare_numbers_take_the_studys_unit_with_a_warning_where_that_is_in_doubt(heading, data, unit, is_warned):
    loaded = with_sheet(csv(f"ID,{heading}\nA,3\n"), data, time_unit=unit)
    assert loaded.components["A"].life.failure_rate == 3
    assert [f"study's time unit, {unit}" in warning for warning in loaded.warnings] == ([True] if is_warned else [])


def test_the_sheets_time_unit_holds_for_the_bounds_of_a_value_that_the_study_gives():
    sheet = xlsx(
        Study="Time unit | yr",
        Components="ID | MTTR | Uncertainty distribution | Uncertainty standard deviation\nA | 0.01 | normal | 0.5",
    )
    component = with_sheet(sheet, {"failure_rate": "2 /yr"}).components["A"]
    assert list(component.uncertainty.arguments) == [close(2 / 8760), close(0.5 / 8760)]


def test_a_formula_from_a_sheet_in_another_time_unit_is_warned_of():
    sheet = xlsx(Study="Time unit | yr", Components="ID | Formula\nA | exponential(2, mission_time)")
    (warning,) = with_sheet(sheet, {"probability": 0.1}).warnings
    assert 'the formulas of "A" are not converted' in warning


def pair_with_a_common_cause(heading, factor):
    return xlsx(
        Components="Component|Probability\nA|0.1\nB|0.1",
        Gates="Gate|Type|Inputs\nTop|AND|A, B",
        Common_cause=[["Group", "Members", "Model", heading], ["Pumps", "A, B", "beta_factor", factor]],
    )


@pytest.mark.parametrize("heading", ["Factors (%)", "Factors %", "Factor [in percent]", "Factors (x10^-2)"])
def test_a_scale_over_common_cause_factors_is_refused(heading):
    said = refused(run, pair_with_a_common_cause(heading, 0.5))
    assert "D1" in said and "cannot be applied to the factors" in said


@pytest.mark.parametrize(
    ("heading", "factor"), [("Factors (β)", 0.005), ("Factors (%)", "0.5%"), ("Factors (%)", Shown(0.005, "0.0%"))]
)
def test_factors_that_state_their_own_size_are_read(heading, factor):
    (analysis,) = run(pair_with_a_common_cause(heading, factor))["analyses"]
    assert analysis["values"]["failure_probability"] == close(0.0005 + 0.9995 * 0.0995**2)


def test_a_scale_over_a_shape_is_refused():
    said = refused(components_in, csv("ID,Weibull shape (x10^-1),Weibull scale\nA,15,900"))
    assert "B1" in said and "cannot be applied to the weibull shape" in said
