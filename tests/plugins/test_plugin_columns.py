"""A unit or a scale over a plugin's numbers is applied or refused, and is never dropped."""

from dataclasses import replace

import pytest

from support.laws import process_with_laws
from support.model_types import SPARES
from support.sheets import components_in, csv, refused, xlsx
from tieset import Field
from tieset.contracts.model_registry import on_trial
from tieset_schemas.loading import read_study


@pytest.fixture(scope="module")
def there(tmp_path_factory):
    with process_with_laws(tmp_path_factory.mktemp("laws")) as process:
        yield lambda function, *arguments, **options: process.submit(function, *arguments, **options).result()


@pytest.fixture
def read(there):
    return lambda text: there(components_in, csv(text))["A"]


@pytest.fixture
def fault(there):
    return lambda text: there(refused, components_in, csv(text))


SCALES = [
    "(x10^6)",
    "(×10³)",
    "(x10^-3)",
    "(%)",
    "%",
    "‰",
    "(millions)",
    "in millions",
    "x10^6",
    "[k]",
    "(°F)",
    "(ppm)",
]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(("other", "own"), [("Stressed base", "Stressed heat"), ("Staged rate", "Staged count")])
def test_a_scale_in_the_heading_of_a_laws_number_is_refused(fault, other, own, scale):
    assert "data.csv!C1: " in (said := fault(f"ID,{other},{own} {scale}\nA,0.5,2"))
    assert f"cannot be applied to the {own.lower()}" in said


@pytest.mark.parametrize("row", [",/h,millions", ",/h,%", ",,millions", ",,kN", ",,10^6", "Unit,,x10^6", ",,(%)"])
def test_a_scale_in_a_row_of_units_is_refused(fault, row):
    assert "cannot be applied" in fault(f"ID,Stressed base,Stressed heat\n{row}\nA,0.5,2")


def test_a_scale_in_a_column_of_units_is_refused(fault):
    assert "cannot be applied" in fault("ID,Stressed base,Stressed heat,Unit\nA,0.5,2,millions")


def test_a_lone_scale_under_a_time_is_no_caption(fault):
    assert '"millions" is not a known unit for the mttf' in fault("ID,MTTF\n,millions\nA,2")


@pytest.mark.parametrize("aside", ["", "(-)", "[—]", "(dimensionless)", "(optional)"])
def test_a_heading_that_says_there_is_no_unit_is_read(read, aside):
    assert read(f"ID,Stressed base,Stressed heat {aside}\nA,0.5,2")["stressed"]["heat"] == 2


@pytest.mark.parametrize("heading", ["Weibull shape (β)", "Weibull shape (-)", "Weibull shape (slope)", "β", "β (-)"])
def test_the_weibull_shape_reads_as_first_released(read, heading):
    assert read(f"ID,Weibull scale,{heading}\nA,100,2")["weibull"] == {"scale": 100, "shape": 2}


@pytest.mark.parametrize("heading", ["τ (yr)", "τ [years]", "tau (yr)", "τ in years", "τ_yr"])
def test_a_symbol_keeps_its_unit(read, heading):
    assert read(f"ID,Uniform life high,{heading}\nA,9000,0.5")["uniform_life"]["low"] == 4380


@pytest.mark.parametrize("heading", ["τ (x10^3)", "τ (cycles)", "τ thousands", "τ (/h)"])
def test_a_symbol_with_a_unit_that_does_not_fit_is_refused(fault, heading):
    assert "unit for the uniform life low" in fault(f"ID,Uniform life high,{heading}\nA,9000,0.5")


def test_a_missing_field_is_named_with_its_law(fault):
    assert '"count" is missing; the law staged needs it' in fault("ID,Staged rate\nA,2")


FIELDS = (
    Field("load", "number"),
    Field("heat", "number", title="Heat (°C)"),
    Field("weights", "list", item=Field("weight", "number")),
    Field("waits", "list", item=Field("wait", "time")),
    Field("shares", "table", item=Field("share", "probability")),
    Field("stops", "list", item=Field("stop", "record", fields=(Field("cycles", "count"), Field("place", "text")))),
)


def faults_with(models="Load", stops="Cycles"):
    book = xlsx(Models=f"Model|Type|{models}\nM|spares|2", Spares_stops=f"Model|{stops}|Place\nM|2|here")
    with on_trial(replace(SPARES, fields=(*SPARES.fields, *FIELDS))):
        return [str(fault) for fault in read_study([book]).faults]


@pytest.mark.parametrize(
    "heading",
    ["Load (%)", "Spares (x1000)", "Heat (°F)", "Weights (%)", "Weights (millions)", "Waits (x1000)", "Shares (%)"],
)
def test_a_scale_over_a_model_types_numbers_is_refused(heading):
    (said,) = faults_with(heading)
    assert "Models!C1" in said
    assert "unit" in said


def test_a_scale_on_a_model_types_own_sheet_is_refused():
    (said,) = faults_with(stops="Cycles (millions)")
    assert "cannot be applied to the cycles" in said


@pytest.mark.parametrize("heading", ["Load (-)", "Heat (°C)", "heat (°c)", "Weights", "Waits (yr)"])
def test_a_model_types_own_heading_is_read(heading):
    assert faults_with(heading) == []
