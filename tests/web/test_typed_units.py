"""A number typed over a value keeps that value's unit, and a very large change asks first."""

import math

import pytest
from playwright.sync_api import expect

from support.studies import close, gate, study, tree
from web.browsing import run_of
from web.samples import workbook
from web.tour import press, sign_in


def entry_form(api, visitor, data):
    api.call("PUT", "/libraries/fleet", json={"components": {"Pump": data}})
    return visitor.open("/libraries/fleet").follow("Pump")


def stored(api, entry="Pump"):
    return api.get("/libraries/fleet")["components"][entry]


def box(page, name):
    """The text in a field, and the unit beside it."""
    (field,) = page.find("//input[@name=$name]", name=name)
    return field.get("value"), "".join(page.find("//*[@id=$id]/text()", id=field.get("aria-describedby", "")))


def confirmed(page, button):
    return page.press(button, {"confirmed": page.find("//*[@name='confirmed']/@value")[0]})


def single(data, **settings):
    return study({"A": data}, tree(top=gate("or", "A")), **settings)


@pytest.mark.parametrize(
    ("data", "field", "shown", "typed", "expected"),
    [
        ({"failure_rate": "2 per year"}, "failure_rate", ("2", "per year"), "3", "3 per year"),
        ({"failure_rate": "35 FIT"}, "failure_rate", ("35", "FIT"), "4,5e1", "4,5e1 FIT"),
        ({"failure_rate": "2/yr"}, "failure_rate", ("2", "per yr"), "3e-4 /h", "3e-4 /h"),
        ({"failure_rate": 1e-4}, "failure_rate", ("0.0001", "per h"), "2e-4", "2e-4 /h"),
        ({"probability": "5%"}, "probability", ("5", "%"), "0.5", "0.5%"),
        ({"probability": "20 ppm"}, "probability", ("20", "ppm"), "1", "1 ppm"),
        ({"probability": 0.05}, "probability", ("0.05", ""), "0.5", "0.5"),
        ({"mttf": "3 yr"}, "mttr", ("", "h"), "8", "8 h"),
        ({"weibull": {"shape": 2, "scale": "5 yr"}}, "weibull.scale", ("5", "yr"), "6", "6 yr"),
        (
            {"mttf": "5 yr", "uncertainty": {"distribution": "normal", "standard_deviation": "6 months"}},
            "uncertainty.standard_deviation",
            ("6", "months"),
            "3",
            "3 months",
        ),
    ],
)
def test_a_number_in_an_entry_takes_the_unit_beside_its_field(api, visitor, data, field, shown, typed, expected):
    form = entry_form(api, visitor, data)
    assert box(form, field) == shown
    assert "no new version was made" in form.press("Save").text
    form.press("Save", {field: typed})
    outer, _, inner = field.partition(".")
    assert (stored(api)[outer][inner] if inner else stored(api)[outer]) == expected


def test_new_bounds_are_in_the_unit_of_their_value(api, visitor):
    form = entry_form(api, visitor, {"failure_rate": "2 /yr"})
    assert box(form, "uncertainty.low") == ("", "as the value")
    form.press("Save", {"uncertainty.distribution": "uniform", "uncertainty.low": "1", "uncertainty.high": "3"})
    assert stored(api)["uncertainty"] == {"distribution": "uniform", "low": "1 /yr", "high": "3 /yr"}


def test_the_unit_stays_through_a_refusal_and_follows_a_preview(api, visitor):
    form = entry_form(api, visitor, {"failure_rate": "2 /yr", "mttr": "2 day"})
    refused = form.press("Save", {"failure_rate": "3 h", "mttr": "soon"})
    assert (box(refused, "failure_rate"), box(refused, "mttr")) == (("3 h", "per yr"), ("soon", "day"))
    previewed = refused.press("Preview the effects", {"failure_rate": "3", "mttr": "30 h"})
    previewed.press("Save", {"mttr": "20"})
    assert stored(api) == {"failure_rate": "3 /yr", "mttr": "20 h"}


@pytest.mark.parametrize(
    ("data", "fields", "said"),
    [
        ({"failure_rate": "2 /yr"}, {"failure_rate": "3 /h"}, "2 /yr → 3 /h, a factor of 13,100"),
        ({"failure_rate": "2 /yr"}, {"failure_rate": "0"}, "2 /yr → 0 /yr"),
        ({"failure_rate": "2 /yr"}, {"failure_rate": "", "mttf": "5"}, "MTTF of Pump: Failure rate 2 /yr → 5 h"),
        ({"reliability": 0.9999}, {"reliability": "0.9"}, "a factor of 1,000 in the chance of failure"),
    ],
)
def test_a_move_of_over_100_fold_is_saved_only_once_it_is_confirmed(api, visitor, data, fields, said):
    asked = entry_form(api, visitor, data).press("Save", fields).press("Save")
    assert said in asked.text
    assert "Nothing was saved" in asked.text
    assert stored(api) == data
    confirmed(asked, "Save")
    assert api.get("/libraries/fleet")["version"] == 2


def test_a_confirmation_counts_only_for_the_move_that_was_shown(api, visitor):
    asked = entry_form(api, visitor, {"mttf": "1 yr"}).press("Save", {"mttf": "500"})
    again = asked.press("Save", {"mttf": "5000", "confirmed": asked.find("//*[@name='confirmed']/@value")[0]})
    assert "1 yr → 5000 yr" in again.text
    again.press("Save", {"mttf": "100"})
    assert stored(api) == {"mttf": "100 yr"}


def test_an_upload_says_that_bare_numbers_are_in_hours_and_asks_about_large_moves(api, visitor):
    entry_form(api, visitor, {"failure_rate": "2 /yr"})
    preview = visitor.open("/libraries/fleet").press(
        "Preview", files={"file": ("a.csv", "Tag,Failure rate\nPump,0.5\n")}
    )
    assert "They were read in hours" in preview.text
    assert preview.find("//*[@name='unit:0:B']/@placeholder") == ["hours"]
    held = preview.press("Save as version 2")
    assert ("2 /yr → 0.5 /h" in held.text, stored(api)) == (True, {"failure_rate": "2 /yr"})
    confirmed(held, "Save as version 2")
    assert stored(api) == {"failure_rate": "0.5 /h"}


def test_bare_numbers_in_the_api_are_still_in_hours_and_in_the_studys_unit(api):
    api.call("PUT", "/libraries/fleet", json={"components": {"Pump": {"failure_rate": "2 /yr"}}})
    api.call("PUT", "/libraries/fleet/entries/Pump", json={"failure_rate": 3})
    assert stored(api) == {"failure_rate": "3 /h"}
    run = api.run(single({"failure_rate": 1, "mttr": "4 h"}, time_unit="yr"))
    figures = api.call("POST", f"/runs/{run['id']}/what-if", json={"components": {"A": {"mttr": 24}}})["figures"]
    assert next(row["after"] for row in figures if row["figure"] == "failure_probability") == close(24 / 25)


def test_what_if_keeps_the_unit_that_each_field_shows(api, visitor):
    def tried(page):
        return float(page.find("//*[@id='trial']/@title")[0])

    run = api.run(single({"failure_rate": 2, "mttr": "4 h"}, time_unit="yr"))
    form = visitor.open(f"/runs/{run['id']}/what-if")
    assert (box(form, "0:failure_rate"), box(form, "0:mttr")) == (("2", "per yr"), ("4", "h"))
    assert tried(form.press("Compute", {"0:mttr": "24"})) == close(48 / (48 + 8760))
    in_days = form.press("Compute", {"0:mttr": "2 days"})
    assert box(in_days, "0:mttr") == ("2", "days")
    assert tried(in_days.press("Compute", {"0:mttr": "3"})) == close(6 / (6 + 365))


def test_a_mission_time_keeps_its_unit_and_a_large_move_asks(api, visitor):
    run = api.run(single({"failure_rate": 2}, time_unit="yr", mission_time="730 h"))
    form = visitor.open(f"/runs/{run['id']}").press("Choose methods and options")
    assert box(form, "mission_time") == ("730", "h")
    asked = form.press("Run", {"mission_time": "24 yr"})
    assert "730 h → 24 yr, a factor of 288" in asked.text
    second = run_of(api, asked.press("Check again", {"mission_time": "10 h"}).press("Run", {"mission_time": "876"}))
    assert (second["revision"], second["headline"]["value"]) == (2, close(-math.expm1(-0.2)))


@pytest.mark.parametrize(
    ("heading", "cell", "beside", "typed", "rate"),
    [
        ("Failure rate", "-3 FIT", "FIT", "1e5", 0.876),
        ("Failure rate (per hour)", "1O per month", "per month", "0.1", 1.2),
        ("Failure rate (per day)", "3 h", "per day", "0.001", 0.365),
        ("Failure rate", "#DIV/0!", "per yr", "2", 2),
        ("Probability", "150%", "%", "0.5", -math.log(0.995)),
    ],
)
def test_a_mended_cell_keeps_its_own_unit_or_takes_its_columns(api, visitor, heading, cell, beside, typed, rate):
    content = workbook(
        Study=[["Time unit", "yr"], ["Mission time", 1], ["Name", "Mended"]],
        Components=[["ID", heading], ["A", cell]],
        Gates=[["ID", "Type", "Inputs"], ["Top", "or", "A"]],
    )
    review = visitor.upload("study.xlsx", content)
    assert box(review, "cell:0") == (cell, beside)
    run = run_of(api, review.press("Check again", {"cell:0": typed}).press("Run"))
    assert run["headline"]["value"] == close(-math.expm1(-rate))


def test_in_a_browser_a_typed_unit_hides_the_one_beside_the_field(page, api):
    api.call("PUT", "/libraries/fleet", json={"components": {"Pump": {"failure_rate": "2 per year"}}})
    sign_in(page, api.token)
    page.goto("/libraries/fleet/entry?entry=Pump")
    field = page.locator("[name=failure_rate]")
    expect(field).to_have_accessible_description("per year")
    field.fill("3 /h")
    expect(page.locator(".overruled")).to_have_text("per year")
    field.fill("3e0")
    expect(page.locator(".overruled")).to_have_count(0)
    press(page, "Save")
    assert stored(api) == {"failure_rate": "3e0 per year"}
