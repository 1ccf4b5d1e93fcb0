"""What a user does with Chromium, against a real server."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect

from support.studies import close, each, gate, study, tree
from web.samples import cooling, cooling_workbook, long_study, worksheet
from web.tour import press, sign_in, upload


def figure_in(element):
    return float(element.get_attribute("title"))


def test_from_a_faulty_workbook_to_a_result_that_follows_its_library(page, api, tmp_path):
    sign_in(page, api.token)
    page.get_by_role("link", name="Libraries").click()
    page.get_by_label("Name").fill("fleet")
    upload(page, "fleet.csv", b"Tag,Probability\nPump,0.1\n")
    press(page, "Save as version 1")

    page.get_by_role("link", name="Submit", exact=True).click()
    upload(page, "cooling.xlsx", cooling_workbook(supply="0.0l"))
    expect(page.locator(".faults")).to_contain_text(re.compile(r'Components!C2.*"0.0l" is not a number'))
    page.get_by_label("Correct Components!C2").fill("0.01")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.get_by_role("checkbox", name="Importance").check()
    press(page, "Run")

    expect(page.locator("#answer")).to_have_text("0.0199")
    assert figure_in(page.locator("#answer")) == close(1 - 0.99 * (1 - 0.1**2))
    for words in ("Exact", "Target met", "about 1 in 50", 'Components!C2 was corrected to "0.01"'):
        expect(page.locator(".answer")).to_contain_text(words)
    expect(page.get_by_role("img", name="Criticality by Component")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download workbook").click()
    download.value.save_as(tmp_path / "export.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "export.xlsx") for row in sheet.values for cell in row]
    assert close(0.0199) in cells

    page.get_by_role("link", name="Result", exact=True).click()
    home, library = page.context.new_page(), page.context.new_page()
    home.goto("/")
    library.goto("/libraries/fleet")
    library.get_by_role("link", name="Pump").click()
    expect(library.get_by_role("link", name="Cooling water")).to_be_visible()
    library.get_by_label("Probability").fill("0.2")
    press(library, "Preview the effects")
    expect(library.locator("#preview")).to_contain_text("0.0199 → 0.0496")
    press(library, "Save")

    # Neither of the open pages is touched: each notices the new result by itself.
    expect(page.locator("#answer")).to_have_text("0.0496")
    expect(page.locator(".answer")).to_contain_text("Target breached")
    expect(home.locator(".studies tbody tr")).to_contain_text(re.compile("0.0496.*▲ 149%.*breached.*Current", re.S))
    expect(home.get_by_text("The target is breached")).to_be_visible()
    page.get_by_role("link", name="History").click()
    press(page, "Compare A with B")
    expect(page.get_by_text("The whole move comes from")).to_contain_text("Pump")


def test_a_dropped_file_is_read_at_once(page, api):
    sign_in(page, api.token)
    page.goto("/submit")
    script = """() => {
        const transfer = new DataTransfer();
        transfer.items.add(new File(["Item,Failure mode,S,O,D\\nPump,Leaks,7,3,2\\n"], "modes.csv"));
        return transfer;
    }"""
    page.dispatch_event(".drop", "drop", {"dataTransfer": page.evaluate_handle(script)})
    expect(page.get_by_role("heading", name="Check and run")).to_be_visible()
    press(page, "Run")
    expect(page.locator("#answer")).to_have_text("42")


def test_progress_is_live_and_a_run_can_be_cancelled(page, api):
    sign_in(page, api.token)
    run = api.call("POST", "/studies", json=long_study())
    try:
        page.goto(f"/runs/{run['id']}")
        expect(page.get_by_role("status")).to_contain_text("of 200, simulation on m")
        page.get_by_role("button", name="Cancel the run").click()
        expect(page.get_by_role("heading", name="The run was cancelled")).to_be_visible()
        assert api.get(f"/runs/{run['id']}")["status"] == "cancelled"
    finally:
        api.request("POST", f"/runs/{run['id']}/cancel")


def test_a_table_is_sorted_paged_and_filtered_by_keyboard_without_losing_the_focus(page, api):
    sign_in(page, api.token)
    page.goto(f"/runs/{api.run(worksheet(120))['id']}")
    table, first = page.locator("#table-1-1"), page.locator("#table-1-1 tbody td").first
    table.get_by_role("link", name="Item", exact=True).focus()
    page.keyboard.press("Enter")
    expect(table.locator("[aria-sort=ascending] a")).to_be_focused()
    page.keyboard.press("Enter")
    expect(first).to_have_text("Part 119")
    table.get_by_role("link", name="Next page").press("Enter")
    expect(first).to_have_text("Part 109")
    expect(table.get_by_role("link", name="Next page")).to_be_focused()
    page.keyboard.press("/")
    page.keyboard.type("part 7")
    expect(table).to_contain_text("1–10 of 11")
    page.keyboard.type("7")
    expect(table.locator("tbody td:first-child")).to_have_text(["Part 77"])
    page.reload()
    expect(table.locator("tbody td:first-child")).to_have_text(["Part 77"])


def test_a_big_tree_opens_by_steps_and_a_chosen_cut_set_is_marked(page, api):
    gates = {f"g{at}": gate("or", f"g{2 * at}", f"g{2 * at + 1}") for at in range(1, 128)}
    components = each([f"g{at}" for at in range(128, 256)], probability=0.001) | {"g200": {"probability": 0.5}}
    sign_in(page, api.token)
    page.goto(f"/runs/{api.run(study(components, tree(**gates)), method='cut_set')['id']}/model")
    expect(page.locator("[data-gate]")).to_have_count(15)
    page.get_by_role("link", name="Open g8", exact=True).press("Enter")
    expect(page.locator("[data-gate]")).to_have_count(21)
    page.locator(".table").get_by_role("link", name="g200").click()
    expect(page.locator("[data-marked]")).to_have_attribute("data-marked", "g200")
    expect(page.locator("[data-marked]")).to_be_in_viewport()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download SVG").click()
    assert 'data-marked="g200"' in download.value.path().read_text()


def test_what_if_shows_the_new_figure_in_place_and_stores_nothing(page, api):
    api.put_chances(Pump=0.1)
    run = api.run(cooling())
    sign_in(page, api.token)
    page.goto(f"/runs/{run['id']}/what-if")
    page.get_by_label("Probability of A", exact=True).fill("50%")
    page.keyboard.press("Enter")
    assert figure_in(page.locator("#trial")) == close(1 - 0.99 * (1 - 0.5 * 0.1))
    expect(page.get_by_label("Probability of A", exact=True)).to_be_focused()
    page.keyboard.type("x")
    page.keyboard.press("Enter")
    expect(page.locator(".outcome [role=alert]")).to_contain_text("x")
    expect(page.locator("#trial")).to_have_count(0)
    assert [one["id"] for one in api.runs_of(run)] == [run["id"]]


@pytest.mark.parametrize("agreed", [False, True])
def test_deleting_a_study_asks_first(page, api, agreed):
    run = api.run(worksheet(1))
    sign_in(page, api.token)
    page.goto(f"/studies/{run['study_id']}/settings")
    page.once("dialog", lambda dialog: dialog.accept() if agreed else dialog.dismiss())
    page.get_by_role("button", name="Delete the study").click()
    expect(page.get_by_text("The study was deleted.")).to_have_count(int(agreed))
    assert len(api.get("/studies")["items"]) == (not agreed)


def test_the_home_page_searches_as_one_types_and_says_when_the_server_is_gone(page, api):
    for name in ("North pumps", "South pumps"):
        api.run(worksheet(1) | {"name": name})
    sign_in(page, api.token)
    page.get_by_label("Search the studies").press_sequentially("sou")
    expect(page.locator(".studies td:first-child a")).to_have_text(["South pumps"])
    page.context.set_offline(True)
    expect(page.get_by_text("The server does not answer")).to_be_visible()


def test_the_report_fits_on_paper_with_every_column(page, api):
    wide = worksheet(3)
    wide["models"]["Sheet"]["rows"][0]["extra"] = {f"Own column {at}": f"Own value {at}" for at in range(30)}
    sign_in(page, api.token)
    page.goto(f"/runs/{api.run(wide)['id']}/report")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins.
    assert page.evaluate("document.documentElement.scrollWidth") == 688
    expect(page.get_by_role("cell", name="Own value")).to_have_count(30)
    expect(page.get_by_role("button")).to_have_count(0)
