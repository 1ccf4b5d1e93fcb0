import io
import json
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from support.stack import Api
from support.studies import close, gate, study, tree
from support.workloads import bridge, bridge_answer
from tieset_server.examples import EXAMPLES

OPEN_PSA = """<opsa-mef><define-fault-tree name="f"><define-gate name="top"><or>
<basic-event name="a"/><basic-event name="b"/></or></define-gate></define-fault-tree></opsa-mef>"""
OPEN_PSA_DATA = """<opsa-mef><model-data><define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><float value="0.2"/></define-basic-event></model-data></opsa-mef>"""


def uploaded(api, *files):
    return api.ended(api.call("POST", "/studies", files=files))["headline"]["value"]


def test_a_workbook_goes_in_and_a_workbook_comes_out(api):
    first = api.run(bridge(0.2, analyses=[{"method": m} for m in ("bdd", "decomposition", "cut_set", "tie_set")]))
    workbook = api.get(f"/studies/{first['study_id']}/revisions/1", format="xlsx")
    response = api.request("POST", "/studies", files={"file": ("bridge.xlsx", workbook)})
    assert response.status_code == 202
    assert response.headers["Location"] == f"/api/v1/runs/{response.json()['id']}"
    results = api.results(response.json())
    assert [one["values"]["failure_probability"] for one in results["analyses"]] == [close(bridge_answer(0.2))] * 4
    assert results["agreement"][0]["agree"]
    book = openpyxl.load_workbook(io.BytesIO(api.get(f"/runs/{response.json()['id']}/export.xlsx")))
    assert close(bridge_answer(0.2)) in [cell for row in book["Summary"].values for cell in row]
    table = api.get(f"/runs/{response.json()['id']}/analyses/3/tables/cut_sets.csv")
    assert len(table.splitlines()) == 1 + 4


def test_a_component_sheet_overrides_the_studys_data(api):
    sheet = "Name;Probability\n" + "".join(f"{name};0,3\n" for name in "ABCDE")
    files = ("file", ("b.json", json.dumps(bridge()))), ("components", ("parts.csv", sheet))
    assert uploaded(api, *files) == close(bridge_answer(0.3))


def test_an_open_psa_model_comes_in_several_files_and_goes_out_again(api):
    run = api.call("POST", "/studies", files=[("file", ("a.xml", OPEN_PSA)), ("file", ("b.xml", OPEN_PSA_DATA))])
    assert api.ended(run)["headline"]["value"] == close(0.28)
    written = api.get(f"/studies/{run['study_id']}/revisions/1", format="xml")
    assert uploaded(api, ("file", ("again.xml", written))) == close(0.28)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_runs_and_exports(api, name):
    run = api.ended(api.call("POST", "/studies", files={"file": (EXAMPLES[name].name, EXAMPLES[name].read_bytes())}))
    assert (run["status"], run["error"]) == ("succeeded", None)
    assert "Summary" in openpyxl.load_workbook(io.BytesIO(api.get(f"/runs/{run['id']}/export.xlsx"))).sheetnames


@pytest.mark.parametrize("route", ["/studies", "/validate"])
def test_a_bad_study_is_refused_with_all_its_faults_and_is_not_kept(api, route):
    bad = study({"Pump1": {"probability": 2}}, tree(T=gate("or", "Pmup1")))
    faults = {fault["place"]: fault["message"] for fault in api.refused(422, "POST", route, json=bad)["errors"]}
    assert faults.keys() == {"components.Pump1.probability", "models.system.gates.T.inputs[0]"}
    assert 'did you mean "Pump1"' in faults["models.system.gates.T.inputs[0]"]
    assert api.get("/studies")["items"] == api.get("/runs")["items"] == []


def test_validating_says_what_would_run_and_keeps_nothing(api):
    answer = api.call("POST", "/validate", json=bridge(), params={"method": "cut_set"})
    assert [(one["model"], one["method"]) for one in answer["analyses"]] == [("system", "cut_set")]
    assert api.get("/runs")["items"] == []


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        ({"data": b""}, "empty"),
        ({"data": b'{"models": '}, "not valid JSON"),
        ({"data": b'{"name": "\\ud800", "models": {}}'}, "no model"),
        ({"json": [1]}, "object"),
        ({"files": {"upload": ("a.json", "{}")}}, 'field "file"'),
        ({"json": bridge(), "params": {"method": "bbd"}}, 'did you mean "bdd"'),
        ({"json": bridge(), "params": {"mission_time": "soon"}}, "mission_time"),
    ],
)
def test_a_request_that_makes_no_sense_is_told_why(api, sent, cause):
    assert cause in api.refused(422, "POST", "/studies", **sent)["detail"]


def test_a_study_posted_by_curl_with_no_content_type_is_read(api):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    run = api.call("POST", "/studies", data=json.dumps(bridge()), headers=headers)
    assert api.ended(run)["headline"]["value"] == close(bridge_answer(0.1))


def test_a_revision_keeps_the_one_before_and_honours_if_match(api):
    first = api.run(bridge(0.1))
    route = f"/studies/{first['study_id']}"
    tag = api.request("GET", route).headers["ETag"]
    second = api.ended(api.call("PUT", route, json=bridge(0.2), headers={"If-Match": tag}))
    assert "revision 2" in api.refused(412, "PUT", route, json=bridge(0.3), headers={"If-Match": tag})["detail"]
    assert [run["id"] for run in api.runs_of(first)] == [second["id"], first["id"]]
    assert api.current(first)["headline"]["value"] == close(bridge_answer(0.2))
    assert api.get(f"{route}/revisions/1")["components"] == bridge(0.1)["components"]


def test_a_retried_submission_makes_one_study(api):
    def submit(q):
        own = Api(api.url, api.token)
        return own.request("POST", "/studies", json=bridge(q), headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(8) as pool:
        assert len({response.json()["id"] for response in pool.map(submit, [0.1] * 8)}) == 1
    assert submit(0.2).status_code == 409
    assert len(api.get("/runs")["items"]) == 1


def test_lists_come_in_pages_newest_first(api):
    for number in range(5):
        api.call("POST", "/studies", json=bridge(name=f"{'Odd' if number % 2 else 'Even'} {number}"))

    def pages(**query):
        page = api.get("/studies", limit=2, **query)
        return [
            [one["name"][-1] for one in page["items"]],
            *(pages(**query | {"after": page["next"]}) if page["next"] else []),
        ]

    assert pages() == [["4", "3"], ["2", "1"], ["0"]]
    assert pages(search="EVEN") == [["4", "2"], ["0"]]


def test_a_deleted_study_leaves_nothing(bare):
    bare.api.put_chances(A=0.1)
    before = set(bare.store.redis.keys("tieset:team:*"))
    run = bare.api.call("POST", "/studies", json=study({"A": {"library": "fleet"}}, tree(T=gate("or", "A"))))
    bare.finish_all()
    bare.api.call("PUT", f"/studies/{run['study_id']}/triggers", json={"cron": "0 0 * * *"})
    bare.api.call("POST", f"/studies/{run['study_id']}/runs")
    bare.api.call("DELETE", f"/studies/{run['study_id']}")
    assert set(bare.store.redis.keys("tieset:team:*")) - before == {bare.team.key("library", "fleet", "index")}
    assert not bare.store.redis.exists(*map(bare.store.key, ("schedules", "finished", "leases")))
    assert bare.claim() is None


def test_a_what_if_answers_and_keeps_nothing(api):
    run = api.run(bridge(0.1))
    changes = {name: {"probability": 0.3} for name in "ABCDE"}
    figure = api.call("POST", f"/runs/{run['id']}/what-if", json={"components": changes})["figures"][0]
    assert (figure["before"], figure["after"]) == (close(bridge_answer(0.1)), close(bridge_answer(0.3)))
    assert len(api.get("/runs")["items"]) == 1
    api.refused(422, "POST", f"/runs/{run['id']}/what-if", json={"components": {"A": {"probability": 3}}})


def test_a_studys_name_cannot_steer_the_download(api):
    run = api.run(bridge(name='a"; filename=../../x.exe; Größe'))
    header = api.request("GET", f"/runs/{run['id']}/export.xlsx").headers["Content-Disposition"]
    assert "/" not in header
    assert header.endswith("Gr%C3%B6%C3%9Fe-results.xlsx")


def test_the_methods_are_listed_with_their_options(api):
    methods = {method["name"]: method for method in api.get("/methods")["items"]}
    assert "limit" in [option["name"] for option in methods["cut_set"]["options"]]
