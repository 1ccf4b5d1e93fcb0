"""Two people edit one thing at once, and neither edit is lost unseen."""

import json

import pytest
from playwright.sync_api import expect

from support.studies import gate, study, tree
from web.browsing import Visitor, run_of
from web.tour import press, sign_in

PUMP = {"failure_rate": "2 /yr", "mttr": "4 h"}


@pytest.fixture
def other(api):
    """The analyst "a-analyst", through the API."""
    api.call("PUT", "/libraries/fleet", json={"components": {"Pump": PUMP, "Valve": {"probability": 0.1}}})
    return api.new_user("analyst")


def entries(api):
    return api.get("/libraries/fleet")["components"]


def change(api, entry="Pump", **fields):
    api.call("PUT", f"/libraries/fleet/entries/{entry}", json=entries(api).get(entry, {}) | fields)


def uploaded(visitor, text):
    return visitor.open("/libraries/fleet").press("Preview", files={"file": ("fleet.csv", text)})


def ageing(**settings):
    return study({"A": {"failure_rate": 0.001}}, tree(top=gate("or", "A")), **({"mission_time": 10} | settings))


def test_edits_of_different_fields_are_merged(api, visitor, other):
    form = visitor.open("/libraries/fleet").follow("Pump")
    change(other, mttr="1 day")
    change(other, "Valve", probability=0.2)
    saved = form.press("Save", {"failure_rate": "3"})
    assert entries(api) == {"Pump": {"failure_rate": "3 /yr", "mttr": "1 day"}, "Valve": {"probability": 0.2}}
    assert "a-analyst, in version 2" in saved.text
    assert "MTTR of Pump: 4 h → 1 day" in saved.text


@pytest.mark.parametrize(("answer", "expected"), [("mine", "6 h"), ("theirs", "1 day")])
def test_edits_of_the_same_field_are_asked_about_until_one_is_chosen(api, visitor, other, answer, expected):
    form = visitor.open("/libraries/fleet").follow("Pump")
    change(other, mttr="1 day", description="Theirs")
    asked = form.press("Save", {"failure_rate": "3", "mttr": "6"}).press("Save")
    for words in ("Nothing was saved", "a-analyst, in version 2", "Keep theirs: 1 day", "Use mine: 6 h"):
        assert words in asked.text
    assert api.get("/libraries/fleet")["version"] == 2
    asked.press("Save", {"keep:mttr": answer})
    assert entries(api)["Pump"] == {"description": "Theirs", "failure_rate": "3 /yr", "mttr": expected}


def test_an_answer_does_not_cover_a_still_later_change(api, visitor, other):
    form = visitor.open("/libraries/fleet").follow("Pump")
    change(other, mttr="5 h")
    asked = form.press("Save", {"mttr": "6"})
    change(other, mttr="7 h")
    assert "Keep theirs: 7 h" in asked.press("Save", {"keep:mttr": "mine"}).text
    assert entries(api)["Pump"]["mttr"] == "7 h"


def test_a_refused_or_previewed_form_does_not_undo_the_others_change(api, visitor, other):
    form = visitor.open("/libraries/fleet").follow("Pump")
    change(other, mttr="5 h")
    refused = form.press("Save", {"failure_rate": "often"})
    change(other, description="Theirs")
    refused.press("Preview the effects", {"failure_rate": "3"}).press("Save")
    assert entries(api)["Pump"] == {"description": "Theirs", "failure_rate": "3 /yr", "mttr": "5 h"}


def test_two_edits_that_do_not_fit_together_are_refused(api, visitor, other):
    form = visitor.open("/libraries/fleet").follow("Pump")
    change(other, mttf="0.5 yr")
    refused = form.press("Save", {"failure_rate": "3"})
    assert "disagrees with failure rate" in refused.text
    assert "MTTF of Pump: (none) → 0.5 yr" in refused.text


def test_an_entry_that_was_renamed_meanwhile_comes_back_only_on_request(api, visitor, other):
    form = visitor.open("/libraries/fleet").follow("Pump")
    other.call("PUT", "/libraries/fleet", json={"components": {"Main pump": PUMP}})
    asked = form.press("Save", {"mttr": "6"}).press("Save")
    assert 'removed "Pump" and added "Main pump" with the same data' in asked.text
    assert list(entries(api)) == ["Main pump"]
    asked.press("Save", {"restore": "on"})
    assert entries(api) == {"Main pump": PUMP, "Pump": PUMP | {"mttr": "6 h"}}


def test_an_entry_is_not_removed_or_added_over_a_change_that_was_not_seen(api, visitor, other):
    library = visitor.open("/libraries/fleet")
    form, new = library.follow("Pump"), library.follow("Add an entry")
    change(other, mttr="5 h")
    change(other, "Fan", probability=0.3)
    assert 'added "Fan", with probability 0.3' in new.press("Save", {"name": "Fan", "probability": "0.4"}).text
    refused = form.press("Remove the entry")
    assert "MTTR of Pump: 4 h → 5 h" in refused.text
    refused.press("Remove the entry")
    assert entries(api) == {"Valve": {"probability": 0.1}, "Fan": {"probability": 0.3}}


@pytest.mark.parametrize(("answer", "valve"), [("mine", 0.3), ("theirs", 0.2)])
def test_an_upload_keeps_what_others_changed_after_its_preview(api, visitor, other, answer, valve):
    preview = uploaded(visitor, "Tag,Failure rate (per year),MTTR (h),Probability\nPump,3,4,\nValve,,,0.3\n")
    change(other, mttr="5 h")
    change(other, "Valve", probability=0.2)
    change(other, "Fan", probability=0.5)
    asked = preview.press("Save as version 2").press("Save as version 5")
    for words in ("Nothing was saved", "MTTR of Pump: 4 h → 5 h", "Probability of Valve: theirs is 0.2"):
        assert words in asked.text
    assert api.get("/libraries/fleet")["version"] == 4
    asked.press("Check again", {"winner": answer}).press("Save as version 5")
    pump = {"failure_rate": "3 per year", "mttr": "5 h"}
    assert entries(api) == {"Pump": pump, "Valve": {"probability": valve}, "Fan": {"probability": 0.5}}


def test_schedules_from_two_tabs_are_merged_and_the_same_field_is_asked_about(api, visitor, other):
    address = f"/studies/{api.run(ageing())['study_id']}"
    first, second = (visitor.open(f"{address}/settings") for _ in range(2))
    theirs = Visitor(api.url, other.token).open(f"{address}/settings")
    theirs.press("Save the schedule", {"cron": "0 6 * * 1", "on_change": None})
    asked = first.press("Save the schedule", {"cron": "0 7 * * 1", "timezone": "Asia/Tokyo"}).press("Save the schedule")
    assert "Keep theirs: 0 6 * * 1" in asked.text
    assert "a-analyst, in the schedule" in first.press("Save the schedule", {"cron": "0 7 * * 1"}).text
    assert "those changes were kept" in second.press("Save the schedule", {"notify": "a@plant.example"}).text
    asked.press("Save the schedule", {"keep:cron": "theirs"})
    kept = {"cron": "0 6 * * 1", "timezone": "Asia/Tokyo", "notify": ["a@plant.example"], "on_change": False}
    assert api.get(address)["triggers"].items() >= kept.items()


def test_a_target_is_added_on_top_of_a_newer_revision_unless_its_unit_has_changed(api, visitor, other):
    address = f"/studies/{api.run(ageing())['study_id']}"
    settings = visitor.open(f"{address}/settings")
    other.call("PUT", address, json=ageing(time_unit="yr"))
    refused = settings.press("Add the target", {"limit": "0.4"})
    assert "a-analyst, in revision 2" in refused.text
    other.call("PUT", address, json=ageing(time_unit="yr", mission_time=20))
    refused.press("Add the target")
    revision = api.get(f"{address}/revisions/4")
    assert (revision["mission_time"], revision["targets"][0]["at_most"]) == (20, "0.4")


def test_a_revision_by_form_is_merged_with_a_newer_one(api, visitor, other):
    first = api.run(ageing())
    address = f"/studies/{first['study_id']}"
    form = visitor.open(f"/runs/{first['id']}").press("Choose methods and options")
    other.call("PUT", address, json=ageing(mission_time=20, targets=[{"at_most": 0.5}]))
    asked = form.press("Run", {"name": "Mine", "mission_time": "30"}).press("Run")
    for words in ("Nothing was saved", "Mission time: 10 → 20", "Keep theirs: 20 h", "Use mine: 30 h"):
        assert words in asked.text
    assert run_of(api, asked.press("Run", {"keep:mission_time": "theirs"}))["revision"] == 3
    revision = api.get(f"{address}/revisions/3")
    assert (revision["name"], revision["mission_time"], len(revision["targets"])) == ("Mine", 20, 1)


def test_a_file_replaces_a_newer_revision_only_on_request(api, visitor, other):
    address = f"/studies/{api.run(ageing())['study_id']}"
    form = visitor.open(address).follow("Upload a new revision")
    other.call("PUT", address, json=ageing(mission_time=20))
    review = form.press("Read the file", files={"file": ("study.json", json.dumps(ageing(mission_time=30)))})
    asked = review.press("Run").press("Run")
    assert ("Mission time: 10 → 20" in asked.text, api.get(address)["revision"]) == (True, 2)
    assert run_of(api, asked.press("Run", {"keep:file": "mine"}))["revision"] == 3


def test_in_two_tabs_of_a_browser_only_the_shared_field_is_asked_about(page, api, other):
    sign_in(page, api.token)
    second = page.context.new_page()
    for tab in (page, second):
        tab.goto("/libraries/fleet/entry?entry=Pump")
    page.get_by_label("MTTR").fill("8")
    page.get_by_label("Description").fill("First")
    press(page, "Save")
    second.locator("[name=failure_rate]").fill("3")
    second.get_by_label("Description").fill("Second")
    press(second, "Save")
    expect(second.get_by_role("radio")).to_have_count(2)
    second.get_by_label("Use mine: Second").check()
    press(second, "Save")
    assert entries(api)["Pump"] == {"description": "Second", "failure_rate": "3 /yr", "mttr": "8 h"}
