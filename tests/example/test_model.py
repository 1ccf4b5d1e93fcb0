"""The example model type, once it is installed, passes every door of a server, with no change to Tieset."""

import json
import math
import subprocess
import sys
from itertools import product

import pytest

from support.sheets import opened, xlsx
from support.stack import Stack, clean_environment
from support.studies import chances, close, gate, sets, study, tree
from web.browsing import Visitor

CHANCES = {"P1": 0.11, "P2": 0.23, "P3": 0.37, "P4": 0.41, "<b>P5</b>": 0.53}
STATIONS = [*CHANCES]


@pytest.fixture
def api(example_stack):
    return example_stack.api.new_team()


def pipeline(**changes):
    return study(chances(**CHANCES), {"type": "consecutive", "k": 2, "stations": STATIONS} | changes)


def by_enumeration(k=2, ring=False):
    total = 0.0
    for states in product("xo", repeat=len(CHANCES)):
        if "x" * k in "".join(states * 2 if ring else states):
            total += math.prod(q if state == "x" else 1 - q for state, q in zip(states, CHANCES.values(), strict=True))
    return total


def analysis_of(api, run):
    (analysis,) = api.results(run)["analyses"]
    assert analysis["status"] == "succeeded", analysis["error"]
    return analysis


def chance_of(api, run):
    return analysis_of(api, run)["values"]["failure_probability"]


def revision_of(run):
    return f"/studies/{run['study_id']}/revisions/{run['revision']}"


def upload(api, name, content):
    return api.ended(api.call("POST", "/studies", files={"file": (name, content)}))


def workbook(k="2", last="<b>P5</b>"):
    return xlsx(
        Components="ID|Probability\n" + "\n".join(f"{name}|{q}" for name, q in CHANCES.items()),
        Models=f"Model|Type|Failures in a row|Ring\nLoop|Consecutive|{k}|yes",
        Stations=f"Station\nP1\nP2\nP3\nP4\n{last}",
    ).content


def test_it_passes_the_contract_suite(example_site):
    code = "from tieset_schemas.testing import check_model; from tieset_example.model import MODEL; check_model(MODEL)"
    subprocess.run([sys.executable, "-c", code], env=clean_environment(PYTHONPATH=example_site), check=True)


def test_its_checked_form_comes_back_whole(example_site):
    code = f"""
from tieset_schemas import load_study
from tieset_service import checked_form
study = load_study({pipeline(ring=True)!r})
again = checked_form.load(checked_form.dump(checked_form.CheckedStudy(study, {{}}, [], []))).study
assert again == study and type(again.models["system"]).__name__ == "Consecutive" and again.lowered
"""
    subprocess.run([sys.executable, "-c", code], env=clean_environment(PYTHONPATH=example_site), check=True)


@pytest.mark.parametrize(("k", "ring"), [(1, False), (2, False), (2, True), (3, True), (5, False), (5, True)])
def test_it_is_stored_and_run_from_json(api, k, ring):
    run = api.run(data := pipeline(k=k, ring=ring))
    assert chance_of(api, run) == close(by_enumeration(k, ring))
    assert api.get(revision_of(run))["models"] == data["models"]


def test_it_is_run_from_a_workbook(api):
    assert chance_of(api, upload(api, "study.xlsx", workbook())) == close(by_enumeration(ring=True))


def test_it_stands_in_the_json_schema_and_the_template(api):
    schemas = api.session.get(f"{api.url}/openapi.json").json()["components"]["schemas"]
    assert schemas["ConsecutiveModel"]["required"] == ["type", "k", "stations"]
    template = opened(api.get("/template.xlsx"))
    assert "Failures in a row" in [cell.value for cell in template["Models"][1]]
    assert "Station" in [cell.value for cell in template["Stations"][1]]


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ({"k": 6}, "models.system.k", "more than the number of stations, 5"),
        ({"k": 1.5}, "models.system.k", "whole number"),
        ({"stations": ["P1", "P2", "P1"]}, "models.system.stations[2]", "already stands at an earlier position"),
        ({"stations": ["P1", "Pump"]}, "models.system.stations[1]", "Pump"),
        ({"rings": True}, "models.system.rings", "ring"),
    ],
)
def test_a_fault_in_json_has_its_place_and_its_cause(api, changes, place, cause):
    (fault,) = api.refused(422, "POST", "/studies", json=pipeline(**changes))["errors"]
    assert fault["place"] == place and cause in fault["message"]


@pytest.mark.parametrize(("changes", "cell"), [({"k": "6"}, "Models!C2"), ({"last": "P1"}, "Stations!A6")])
def test_a_fault_in_a_workbook_has_its_cell(api, changes, cell):
    (fault,) = api.refused(422, "POST", "/studies", files={"file": ("study.xlsx", workbook(**changes))})["errors"]
    assert fault["place"] == cell


def test_methods_that_never_heard_of_it_take_it(api):
    analysis = analysis_of(api, api.run(pipeline(k=4) | {"analyses": [{"method": "cut_sets"}]}))
    assert sets(analysis, "cut_sets") == {frozenset(STATIONS[:4]), frozenset(STATIONS[1:])}
    assert analysis_of(api, api.run(pipeline() | {"analyses": [{"method": "tornado"}]}))["tables"]


def test_it_is_an_input_of_a_tree(api):
    data = pipeline(k=5)
    data["models"]["plant"] = tree(T=gate("or", "system", "P1"))
    assert chance_of(api, api.run(data)) == close(CHANCES["P1"])


@pytest.mark.parametrize("source", ["json", "workbook"])
def test_its_pages_show_its_fields_and_its_logic(api, source):
    run = api.run(pipeline(ring=True)) if source == "json" else upload(api, "study.xlsx", workbook())
    visitor = Visitor(api.url, api.token)
    for address in ("model", "report"):
        page = visitor.open(f"/runs/{run['id']}/{address}")
        assert "Consecutive k-out-of-n system" in page.text
        rows = [[cell.text_content().strip() for cell in row] for row in page.find("//tbody/tr")]
        assert ["Failures in a row", "2"] in rows and ["Ring", "yes"] in rows and ["5", "<b>P5</b>"] in rows
    assert "Cut set 5" in visitor.get(f"/runs/{run['id']}/model.svg").text
    assert visitor.open(f"/runs/{run['id']}/glimpse").find("//svg")


def test_what_if_takes_it(api):
    form = Visitor(api.url, api.token).open(f"/runs/{api.run(pipeline(k=5))['id']}/what-if")
    outcome = form.press("Compute", {form.named("Probability of P1"): "0.22"})
    assert float(outcome.find("//*[@id='trial']/@title")[0]) == close(2 * by_enumeration(5))


def test_its_workbooks_read_back(api):
    first = api.run(data := pipeline(k=3, ring=True, description="The main line"))
    for book in (api.get(revision_of(first), format="xlsx"), api.get(f"/runs/{first['id']}/export.xlsx")):
        assert "Left out" not in opened(book)
        second = upload(api, "study.xlsx", book)
        assert chance_of(api, second) == close(by_enumeration(3, ring=True))
        assert api.get(revision_of(second))["models"] == data["models"]


@pytest.mark.parametrize("format", ["xml", "cuts"])
def test_other_formats_get_its_logic_and_report_the_loss_of_its_fields(api, format):
    response = api.request("GET", revision_of(api.run(pipeline())), params={"format": format})
    assert "Its own fields are left out" in json.dumps(dict(response.headers))
    assert chance_of(api, upload(api, f"study.{format}", response.content)) == close(by_enumeration())


def test_two_revisions_are_compared(api):
    first = api.run(pipeline())
    changed = pipeline(k=3, ring=True)
    changed["components"]["P1"] = {"probability": 0.5}
    second = api.ended(api.call("PUT", f"/studies/{first['study_id']}", json=changed))
    comparison = api.get(f"/runs/{second['id']}/comparison", against=first["id"])
    assert [change["input"] for change in comparison["inputs"]] == ["P1", "Model system"]
    effects = {row["input"]: row["effect"] for row in comparison["causes"] if row["figure"] == "failure_probability"}
    assert effects["Model system"] == close(by_enumeration(3, ring=True) - by_enumeration())
    page = Visitor(api.url, api.token).open(f"/compare?after={second['id']}&before={first['id']}")
    assert "k 2, ring not given" in page.text and "k 3, ring true" in page.text


def test_what_was_stored_still_opens_without_the_plugin_and_a_new_run_says_why_it_cannot(tmp_path, example_site):
    data = pipeline()
    data["models"]["plant"] = tree(T=gate("or", "system", "P1"))
    with Stack(tmp_path, workers=1, PYTHONPATH=example_site) as stack:
        run = stack.api.run(data)
        results = stack.api.results(run)
    with Stack(tmp_path, workers=1) as stack:
        api, visitor, stored = stack.api, Visitor(stack.url, stack.api.token), f"/studies/{run['study_id']}"
        assert api.results(run) == results
        assert api.get(revision_of(run))["models"] == data["models"]
        pages = [f"/runs/{run['id']}{page}" for page in ("", "/model", "/glimpse", "/report", "/what-if")]
        for page in ("/", stored, *pages):
            assert visitor.open(page).status == 200, page
        reason = 'the plugin for the model type "consecutive" is not installed'
        text = visitor.open(f"/runs/{run['id']}/model?model=system").text
        assert reason in text and "P4" in text
        assert api.get(f"/runs/{run['id']}/export.xlsx").startswith(b"PK")
        assert reason in opened(api.get(revision_of(run), format="xlsx"))["Left out"]["A2"].value
        assert "that plugin is not installed" in str(api.refused(422, "POST", "/studies", json=data))
        for route in (f"{stored}/runs", f"/runs/{run['id']}/reproduce"):
            again = api.ended(api.call("POST", route))
            assert again["status"] == "failed" and reason in again["error"]
