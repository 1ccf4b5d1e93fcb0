"""From a file, through its review, to a run."""

import json
import math

import pytest

from support.studies import close
from tieset_server.examples import EXAMPLES
from tieset_service.store import drafts
from web.browsing import Visitor, run_of
from web.samples import cooling, cooling_workbook, workbook

SERIES = [["ID", "Type", "Inputs"], ["All", "series", "A, B"]]


def failure_of(api, seen):
    return api.results(run_of(api, seen))["analyses"][0]["values"]["failure_probability"]


def series(*components, **more):
    return workbook(Study=[["Mission time", "1000 h"]], Components=components, Blocks=SERIES, **more)


def test_a_corrected_cell_takes_its_columns_unit_and_can_be_undone(api, visitor):
    review = visitor.upload("s.xlsx", series(["ID", "Failure rate [FIT]"], ["A", 500], ["B", "2,5e"]))
    assert not review.find("//button[.='Run']")
    review = review.press("Check again", {review.named("Correct Components!B3"): "1500"})
    result = review.press("Run")
    assert failure_of(api, result) == close(-math.expm1(-2000e-9 * 1000))
    assert 'Components!B3 was corrected to "1500" on import; the file has "2,5e".' in visitor.open(result.url).text
    undone = review.press("Check again", {review.named("Undo Components!B3"): "on"})
    assert undone.find("//*[@aria-label='Correct Components!B3']/@value") == ["2,5e"]


def test_every_fault_shows_its_cell_and_one_correction_does_not_lose_another(api, visitor):
    blocks = [["ID", "Type", "Inputs"], ["All", "series", "Alpha,\nBetta"]]
    sheet = workbook(Components=[["ID", "Probability"], ["Alpha", 1.5], ["Beta", 0.5]], **{"Block diagram": blocks})
    review = visitor.upload("s.xlsx", sheet)
    assert 'did you mean "Beta"' in review.text
    review = review.press("Check again", {review.named("Correct Components!B2"): "0.5"})
    review = review.press("Check again", {review.named("Correct 'Block diagram'!C2"): "Alpha\r\nBeta"})
    assert failure_of(api, review.press("Run")) == 0.75


def test_a_column_is_given_its_meaning_and_its_unit(api, visitor):
    review = visitor.upload("s.xlsx", series(["ID", "Ausfälle"], ["A", 2], ["B", 3]))
    assert "has no data" in review.text
    fields = {review.named("Read Components!B as"): "failure_rate", review.named("Unit of Components!B"): "/yr"}
    assert failure_of(api, review.press("Check again", fields).press("Run")) == close(-math.expm1(-5 / 8.76))


def test_a_unit_alone_corrects_a_column_that_was_recognised(api, visitor):
    review = visitor.upload("s.xlsx", series(["ID", "MTTF"], ["A", 2], ["B", 2]))
    assert failure_of(api, review.press("Run", {review.named("Unit of Components!B"): "yr"})) == close(
        -math.expm1(-1 / 8.76)
    )


def test_a_file_in_which_nothing_was_recognised_can_be_mapped(api, visitor):
    sheet = workbook(Teile=[["Nummer", "Wert"], ["A", 0.5], ["B", 0.2]], Aufbau=SERIES)
    review = visitor.upload("s.xlsx", sheet)
    kinds = {
        review.named(f"What the sheet {name} holds"): kind
        for name, kind in (("Teile", "Components"), ("Aufbau", "Blocks"))
    }
    review = review.press("Check again", kinds)
    review = review.press(
        "Check again", {review.named("Read Teile!A as"): "id", review.named("Read Teile!B as"): "probability"}
    )
    assert failure_of(api, review.press("Run")) == close(0.6)


def test_the_columns_of_a_csv_worksheet_can_be_mapped(api, visitor):
    review = visitor.upload("my modes.csv", b"Teil;Fehler;Schwere;Wie oft\nPumpe;Leck;7;3\n")
    names = review.find("//select[starts-with(@name, 'field:')]/@name")
    review = review.press(
        "Check again", dict(zip(names, ("item", "failure_mode", "severity", "occurrence"), strict=True))
    )
    assert run_of(api, review.press("Run"))["headline"]["value"] == 21


def test_a_bad_mapping_leaves_the_form_that_mends_it(visitor):
    review = visitor.upload("s.xlsx", series(["ID", "MTTF"], ["A", 2], ["B", 2])).press("Run", {"header_row": "top"})
    assert "is not a number" in review.text
    assert review.press("Check again", {"header_row": ""}).find("//button[.='Run']")


def test_a_missing_mission_time_is_given_in_the_form(api, visitor):
    review = visitor.upload("s.xlsx", workbook(Components=[["ID", "MTTF"], ["A", 100], ["B", 100]], Blocks=SERIES))
    assert "needs a mission_time" in review.text
    result = review.press("Check again", {"mission_time": "1 day", "name": "Renamed"}).press("Run")
    assert failure_of(api, result) == close(-math.expm1(-0.48))
    assert api.get("/studies")["items"][0]["name"] == "Renamed"


def test_methods_and_options_are_chosen_and_a_bad_option_keeps_what_was_typed(api, visitor):
    api.put_chances(Pump=0.1)
    review = visitor.upload("s.json", json.dumps(cooling()))
    ties = review.named("Tie set")
    limit, how = (ties.replace("method", "option") + f":{name}" for name in ("limit", "quantify"))
    review = review.press("Run", {review.named("Cut set"): None, ties: "on", limit: "many", how: "sdp"})
    assert 'tie_set on Loop Limit "many" must be a whole number' in review.text
    (analysis,) = api.results(run_of(api, review.press("Run", {limit: "1"})))["analyses"]
    assert (analysis["method"], analysis["options"]["limit"], analysis["options"]["quantify"]) == ("tie_set", 1, "sdp")


def test_choosing_no_method_runs_nothing(api, visitor):
    api.put_chances(Pump=0.1)
    review = visitor.upload("s.json", json.dumps(cooling()))
    assert "No method was chosen" in review.press("Run", {review.named("Cut set"): None}).text
    assert not api.get("/studies")["items"]


def test_a_second_click_on_run_makes_no_second_study(api, visitor):
    api.put_chances(Pump=0.1)
    review = visitor.upload("s.xlsx", cooling_workbook(0.01))
    assert review.press("Run").url == review.press("Run").url


def test_a_component_sheet_supplies_the_data(api, visitor):
    review = visitor.upload("s.json", json.dumps(cooling()), components=("parts.csv", "Tag,Probability\nPump,0.5\n"))
    assert failure_of(api, review.press("Run")) == close(1 - 0.99 * 0.75)


def test_a_fault_in_one_workbook_is_not_shown_in_the_cells_of_the_other(visitor):
    parts = workbook(Components=[["ID", "MTTF"], ["B", 5]])
    review = visitor.upload("s.xlsx", series(["ID", "MTTF"], ["A", "soon"], ["B", 1]), components=("p.xlsx", parts))
    assert 'Components!B2 Mttf "soon"' in review.text
    assert not review.find("//*[@class='at-fault']")


def test_a_sheet_of_components_that_is_known_by_its_headings_is_shown_as_one(visitor):
    review = visitor.upload("s.xlsx", workbook(Data=[["ID", "Probability"], ["A", 0.5], ["B", 0.5]], Blocks=SERIES))
    assert "Data read as Components, 2 rows" in review.text


def test_a_study_is_revised_by_a_file_or_by_the_form_but_never_over_a_newer_revision(api, visitor):
    api.put_chances(Pump=0.1)
    page = visitor.open(f"/studies/{api.run(cooling())['study_id']}")
    late, methods = page.press("Choose methods and options"), page.press("Choose methods and options")
    second = run_of(api, methods.press("Run", {methods.named("Importance"): "on"}))
    assert [one["method"] for one in api.results(second)["analyses"]] == ["cut_set", "importance"]
    assert "now at revision 2" in late.press("Run").text
    upload = page.follow("Upload a new revision").press(
        "Read the file", files={"file": ("s.json", json.dumps(cooling(0.5)))}
    )
    third = run_of(api, upload.press("Run"))
    assert (third["revision"], third["study_id"], third["headline"]["value"]) == (3, second["study_id"], close(0.505))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("s.xlsx", b"", "empty"),
        ("s.xlsx", b"PK\x03\x04 cut short", "damaged"),
        ("s.json", b'{"models": ', "line 1"),
        ("s.json", b"[1]", "an object with fields"),
        ("s.xml", b"<opsa-mef>", "s.xml"),
        ("s.png", b"\x89PNG\0\0\1\2" * 9, "s.png"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(visitor, name, content, cause):
    review = visitor.upload(name, content).press("Check again")
    assert cause in review.find("//*[contains(@class, 'faults')]")[0].text_content()


def test_an_upload_is_its_owners_alone_and_old_ones_make_room(api, visitor):
    first = visitor.upload("s.json", "{}")
    assert Visitor(api.url, api.new_user("analyst").token).open(first.url).status == 404
    later = [visitor.upload("s.json", "{}") for _ in range(drafts.MOST_FOR_A_USER)]
    assert "send the file again" in visitor.open(first.url).text
    assert visitor.open(later[0].url).status == 200


def test_an_empty_team_is_offered_the_examples_and_a_template_that_runs(api, visitor):
    home = visitor.open("/")
    template = visitor.get(home.address("Download the template")).content
    assert run_of(api, visitor.upload("study.xlsx", template).press("Run"))["status"] == "succeeded"
    assert run_of(api, home.press(next(iter(EXAMPLES))))["status"] == "succeeded"
    assert len(api.get("/studies")["items"]) == 2
