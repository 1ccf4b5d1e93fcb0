"""Every page, with names that hold markup: it is accessible, fits a phone, and shows the names as text."""

from functools import partial

import pytest
from axe_playwright_python.sync_playwright import Axe

from web import tour
from web.samples import MARKUP, every_model

NAMING = {"result", "result-report", "result-model", "tried", "entry", "library-preview", "library", "home", "token"}
STOPS = {
    "empty": tour.while_empty,
    "submitting": partial(tour.submitting, tag=MARKUP),
    "reading": partial(tour.reading, study=every_model(MARKUP)),
    "changing": partial(tour.changing, tag=MARKUP),
}


def serious_faults(page):
    found = Axe().run(page).response["violations"]
    return [(v["id"], v["nodes"][0]["html"][:200]) for v in found if v["impact"] in ("serious", "critical")]


@pytest.mark.parametrize("part", STOPS)
def test_every_page(page, api, part):
    if part != "empty":
        tour.sign_in(page, api.token)
    for stop in STOPS[part](page, api):
        assert not serious_faults(page), stop
        assert not page.locator("img[src=x], [onerror]").count(), stop
        if stop in NAMING or stop in ("fault", "review") or stop.startswith("picture"):
            assert MARKUP in page.locator(".picture" if stop.startswith("picture") else "main").text_content(), stop
        page.set_viewport_size({"width": 360, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") == 360, stop
        page.set_viewport_size({"width": 1366, "height": 768})


def test_the_check_of_accessibility_can_fail(page):
    page.goto("/sign-in")
    page.evaluate("document.querySelector('main').append(document.createElement('button'))")
    assert [name for name, _ in serious_faults(page)] == ["button-name"]
