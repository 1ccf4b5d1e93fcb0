"""A model type with no lowering, and with a method of its own, passes through a real server."""

import math
import shutil

import pytest

from support import model_types
from support.sheets import xlsx
from support.stack import Stack
from support.studies import close, study
from web.browsing import Visitor

ENTRY_POINTS = """
[tieset.models]
mission = missions:MISSION
[tieset.methods]
mission = missions:MISSION_METHOD
"""
DATA = study(model_types.RATES["components"], {"type": "mission", **model_types.LEGS})


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    site = tmp_path_factory.mktemp("missions")
    shutil.copy(model_types.__file__, site / "missions.py")
    (record := site / "missions-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: missions\nVersion: 1\n")
    (record / "entry_points.txt").write_text(ENTRY_POINTS)
    with Stack(tmp_path_factory.mktemp("stack"), workers=1, PYTHONPATH=site) as stack:
        yield stack.api


def chance_of(api, run):
    (analysis,) = api.results(run)["analyses"]
    assert (analysis["method"], analysis["status"]) == ("mission", "succeeded")
    return analysis["values"]["failure_probability"]


def test_its_pages_show_its_fields_in_place_of_a_picture(api):
    run, visitor = api.run(DATA), Visitor(api.url, api.token)
    assert chance_of(api, run) == close(1 - math.exp(-0.7))
    for address in ("", "/glimpse", "/what-if"):
        assert visitor.open(f"/runs/{run['id']}{address}").status == 200
    for address in ("model", "report"):
        page = visitor.open(f"/runs/{run['id']}/{address}")
        assert "This type of model has no picture" in page.text
        assert ["2", "B", "30 h"] in [[cell.text_content().strip() for cell in row] for row in page.find("//tbody/tr")]


def test_it_has_a_sheet_that_it_never_declared(api):
    typed = xlsx(
        Components="ID|Failure rate\nA|0.01\nB|0.02", **{"Mission legs": "Component|Duration (days)\nA|1\nB|2"}
    )
    first = api.call("POST", "/studies", files={"file": ("study.xlsx", typed.content)})
    exported = api.get(f"/runs/{api.ended(first)['id']}/export.xlsx")
    second = api.call("POST", "/studies", files={"file": ("study.xlsx", exported)})
    assert [chance_of(api, first), chance_of(api, second)] == [close(1 - math.exp(-0.24 - 0.96))] * 2


def test_open_psa_says_that_it_cannot_hold_it(api):
    run = api.run(DATA)
    problem = api.refused(422, "GET", f"/studies/{run['study_id']}/revisions/1?format=xml")
    assert "Open-PSA has no mission model" in str(problem)
