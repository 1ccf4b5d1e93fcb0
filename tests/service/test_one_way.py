"""A study is parsed once and validated once on its way from the door to its result, through a real server."""

import json

import pytest

from support.stack import eventually
from support.studies import chances, close, gate, study, tree
from tieset_server.examples import EXAMPLES
from web.browsing import Visitor, run_of
from web.samples import cooling, cooling_workbook

COOLING = 1 - 0.99 * (1 - 0.1**2)
OPEN_PSA = """<opsa-mef><define-fault-tree name="T"><define-gate name="Top"><and><basic-event name="A"/>
<basic-event name="B"/></and></define-gate></define-fault-tree><model-data>
<define-basic-event name="A"><float value="0.1"/></define-basic-event>
<define-basic-event name="B"><float value="0.5"/></define-basic-event></model-data></opsa-mef>"""
BY_A_STRANGER = study({"A": {"ramp": 40}, "B": {"worn": 0.5}}, tree(T=gate("and", "A", "B")), mission_time=10)
IN_A_ROW = study(
    chances(A=0.1, B=0.2) | {"C": {"log_logistic": {"shape": 3, "median": 10}}},  # Half have failed at the median.
    {"type": "consecutive", "k": 2, "stations": ["A", "B", "C"]},
    mission_time=10,
)
FILES = {
    "in-a-row.json": (json.dumps(IN_A_ROW), 0.2 * (1 - 0.9 * 0.5)),
    "cooling.json": (json.dumps(cooling()), COOLING),
    "cooling.xlsx": (cooling_workbook(supply=0.01), COOLING),
    "pair.xml": (OPEN_PSA, 0.05),
    "stranger.json": (json.dumps(BY_A_STRANGER), 0.25 * 0.25),
}


@pytest.fixture
def api(tallied_stack, tally):
    api = tallied_stack.api.new_team()
    api.put_chances(Pump=0.1)
    tally.take()
    return api


def once_at_the_door(name=""):
    counts = {"server parses": 1, "server validates": 1}
    return counts | {"server unpacks a spreadsheet": 1} if name.endswith(".xlsx") else counts


def failure_of(api, run):
    return api.results(run)["analyses"][0]["values"]["failure_probability"]


@pytest.mark.parametrize("name", FILES)
def test_through_the_api(api, tally, name):
    content, answer = FILES[name]
    run = api.call("POST", "/studies", files={"file": (name, content)}, headers={"Idempotency-Key": "k"})
    assert failure_of(api, run) == close(answer)
    assert api.get(f"/studies/{run['study_id']}")["state"] == "current"
    assert tally.take() == once_at_the_door(name)


@pytest.mark.parametrize("name", FILES)
def test_through_the_upload_page_up_to_the_picture_of_its_result(api, tally, name):
    content, answer = FILES[name]
    visitor = Visitor(api.url, api.token)
    run = run_of(api, visitor.upload(name, content).press("Run"))
    assert failure_of(api, run) == close(answer)
    assert visitor.open(f"/runs/{run['id']}").status == 200
    assert "<svg" in visitor.get(f"/runs/{run['id']}/model.svg").text
    assert tally.take() == once_at_the_door(name)


@pytest.mark.parametrize("path", EXAMPLES.values(), ids=lambda path: path.stem)
def test_each_example(api, tally, path):
    assert api.run(json.loads(path.read_text()))["status"] == "succeeded"
    assert tally.take() == once_at_the_door()


def test_a_revision(api, tally):
    first = api.run(cooling(supply=0.5))
    tally.take()
    assert failure_of(api, api.call("PUT", f"/studies/{first['study_id']}", json=cooling())) == close(COOLING)
    assert tally.take() == once_at_the_door()


def test_a_run_that_waits_behind_another_and_is_given_back_by_the_quick_slot(api, tally, tmp_path):
    analyses = [{"method": "hold", "options": {"until": str(tmp_path / "go")}}]
    held = study(chances(A=0.1), tree(T=gate("or", "A")), analyses=analyses)
    runs = [api.call("POST", "/studies", json=held) for _ in range(2)]

    def given_back():
        now = [api.get(f"/runs/{run['id']}") for run in runs]
        return any(run["status"] == "queued" and run["started"] for run in now)

    eventually(given_back)
    (tmp_path / "go").touch()
    assert [api.ended(run)["status"] for run in runs] == ["succeeded"] * 2
    assert tally.take() == {"server parses": 2, "server validates": 2}


def test_a_later_run_is_validated_once_by_the_worker_on_the_latest_data(api, tally):
    first = api.run(cooling())
    api.put_chances(Pump=0.2)
    assert failure_of(api, api.current(first)) == close(1 - 0.99 * (1 - 0.2**2))
    tally.take()
    assert failure_of(api, api.call("POST", f"/runs/{first['id']}/reproduce")) == close(COOLING)
    assert tally.take() == {"worker validates": 1}


def test_a_review_is_checked_again_if_its_library_changes_before_it_is_run(api):
    review = Visitor(api.url, api.token).upload("cooling.json", json.dumps(cooling()))
    api.put_chances(Pump=0.2)
    run = run_of(api, review.press("Run"))
    assert (run["libraries"], failure_of(api, run)) == ({"fleet": 2}, close(1 - 0.99 * (1 - 0.2**2)))
