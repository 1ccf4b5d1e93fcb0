"""Stored results that a later version has corrected.

``first-release.backup`` was made by the first release. Never make it again: it stands for what users already hold.
"""

import io
import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

from support.stack import Api, Stack, eventually
from support.studies import close
from tieset_server.cli import main
from tieset_server.client import Client
from tieset_service.store import access
from tieset_service.store.backup import restore_backup, write_backup
from tieset_service.store.database import Store
from tieset_service.triggers import queue_due
from web.browsing import Visitor, run_of

BACKUP, TOKEN = Path(__file__).with_name("first-release.backup"), "the-token-of-the-first-release"
# The kind of each correction that a study's latest result lacks, or else the corrected method.
MARKS = {
    "Sound": set(),
    "At its limit": {"verdict"},
    "Just tested": {"verdict"},
    "Tested elsewhere": set(),
    "Allocated": {"allocation"},
    "Partly allocated": {"allocation"},
    "Shared wear": {"uncertainty"},
    "Weather": set(),
    "Private name": {"reading"},
    "Initiator used twice": {"event_tree", "reading"},
    "Initiator apart": {"event_tree"},
}
MARKED = {name for name, marks in MARKS.items() if marks}
PRIVATE_NAME = """<opsa-mef>
<define-fault-tree name="Site">
  <define-basic-event name="Fan" role="private"><float value="0.4"/></define-basic-event>
  <define-component name="Room">
    <define-gate name="Hot"><and><basic-event name="Fan"/><basic-event name="Vent"/></and></define-gate>
  </define-component>
</define-fault-tree>
<model-data>
  <define-basic-event name="Fan"><float value="0.03"/></define-basic-event>
  <define-basic-event name="Vent"><float value="0.2"/></define-basic-event>
</model-data>
</opsa-mef>"""


class Upgraded(Api):
    """Today's server, on what the first release stored."""

    def __init__(self, stack):
        super().__init__(stack.url, TOKEN)
        self.redis_url, self.store = stack.redis_url, Store(stack.redis_url)
        with BACKUP.open("rb") as file:
            restore_backup(self.store, file, True)
        self.first = {study["name"]: study["last_run"] for study in self.get("/studies")["items"]}

    def study(self, name):
        return self.get(f"/studies/{self.first[name]['study_id']}")

    def rerun(self, **query):
        """What became of each study, once the runs have ended."""
        items = self.call("POST", "/corrections/runs", params=query)["items"]
        for item in (item for item in items if item["run_id"] and item["name"]):
            self.ended(self.get(f"/runs/{item['run_id']}"))
        return {item["name"]: item for item in items}

    def summary(self, run, sheet="Summary"):
        book = openpyxl.load_workbook(io.BytesIO(self.get(f"/runs/{run['id']}/export.xlsx")))
        return " ".join(str(cell) for row in book[sheet].values for cell in row if cell is not None)

    def command(self, *words, code=0):
        settings = {"TIESET_URL": self.url, "TIESET_TOKEN": TOKEN}
        result = CliRunner().invoke(main, words, env=settings, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.stdout

    def lasting_data(self):
        keys = [key for key in self.store.binary.scan_iter() if b":temp:" not in key]
        return {key: self.store.binary.dump(key) for key in keys}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("upgraded"), workers=1) as started:
        yield started


@pytest.fixture
def old(server):
    return Upgraded(server)


def marks(marked):
    return {one["method"] or one["kind"] for one in marked["corrections"]}


def test_just_the_results_that_were_corrected_are_marked_wherever_the_api_gives_them(old):
    assert {study["name"]: marks(study) for study in old.get("/studies")["items"]} == MARKS
    listed = {run["id"]: run for run in old.get("/runs")["items"]}
    for name, run in old.first.items():
        views = old.study(name), old.get(f"/runs/{run['id']}"), listed[run["id"]], old.results(run)
        assert [marks(view) for view in views] == [MARKS[name]] * 4


def test_the_pages_and_the_workbook_say_what_was_corrected(old):
    visitor = Visitor(old.url, TOKEN)
    home = visitor.open("/")
    assert set(home.find("//tr[.//*[.='May be wrong']]//a/b/text()")) == MARKED
    for name, run in old.first.items():
        pages = (f"/runs/{run['id']}", f"/runs/{run['id']}/report", f"/studies/{run['study_id']}/history")
        for text in (*(visitor.open(page).text for page in pages), old.summary(run)):
            assert ("result may be wrong" in text) == (name in MARKED), name
            assert all(one["text"][:40] in text for one in run["corrections"])


def test_reading_everything_changes_nothing_and_fires_no_trigger(old):
    visitor = Visitor(old.url, TOKEN)
    # The sample's one schedule is for New Year's Day, and only if changed. Let that day pass first.
    queue_due(Store(old.redis_url, lambda: 4e9))
    before = old.lasting_data()
    for run in old.first.values():
        for page in ("", "/report", "/model", "/what-if", "/export.xlsx", "/results.json"):
            assert visitor.get(f"/runs/{run['id']}{page}").status_code == 200
        for page in ("", "/history", "/settings"):
            assert visitor.get(f"/studies/{run['study_id']}{page}").status_code == 200
    assert visitor.get("/corrections").ok
    assert "Allocated" in old.command("rerun", "--list", "--all-teams")
    assert old.lasting_data() == before
    assert {study["state"] for study in old.get("/studies")["items"]} == {"current"}
    assert [len(old.runs_of(run)) for name, run in old.first.items() if name != "Shared wear"] == [1] * 10


def test_a_new_run_cures_what_it_can_and_the_old_run_stays_marked(old):
    found = old.rerun()
    unqueued = {"Allocated": "refused", "Private name": "upload again"}
    assert {name: item["state"] for name, item in found.items()} == dict.fromkeys(MARKED, "queued") | unqueued
    assert {name for name in found if found[name]["problem"]} == {*unqueued, "Partly allocated", "Initiator used twice"}
    left = {name: marks(old.study(name)) for name in MARKS if marks(old.study(name))}
    assert left == {"Allocated": {"allocation"}, "Private name": {"reading"}, "Initiator used twice": {"reading"}}
    assert {name: marks(old.get(f"/runs/{run['id']}")) for name, run in old.first.items()} == MARKS
    assert old.study("At its limit")["latest_run"]["targets"][0]["status"] == "met"
    assert old.study("Just tested")["latest_run"]["targets"][0]["status"] != "met"  # Its mean is 0.0099.
    assert "queued" not in {item["state"] for item in old.rerun().values()}
    audited = {entry["run"] for entry in old.get("/audit")["items"] if entry["action"] == "run a corrected study"}
    assert audited == {item["run_id"] for item in found.values()} - {None}


def test_requests_at_the_same_time_queue_each_study_once(old):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: Client(old.url, TOKEN).rerun(), range(4)))
    queued = [item["name"] for items in answers for item in items if item["state"] == "queued"]
    assert sorted(queued) == sorted(MARKED - {"Allocated", "Private name"})


def test_the_list_pages_through_every_team_and_shows_an_operator_no_other_teams_words(old):
    items, query = [], {"all_teams": True, "limit": 2}
    while query.get("after", True):
        page = old.get("/corrections", **query)
        items, query["after"] = items + page["items"], page["next"]
    assert sorted((item["team"], item["name"] or "") for item in items) == [
        *(("default", name) for name in sorted(MARKED)),
        ("works", ""),
    ]
    assert "System" not in json.dumps([item for item in items if item["team"] == "works"])


def test_only_an_operator_reaches_other_teams_and_each_hears_of_it(old):
    works = Api(old.url, access.add_token(old.store.team("works"), "admin")[0])
    for outsider in (works, old.new_user("analyst")):
        outsider.refused(403, "GET", "/corrections?all_teams=true")
        outsider.refused(403, "POST", "/corrections/runs?all_teams=true")
    assert None not in old.rerun()
    assert [item["name"] for item in works.get("/corrections")["items"]] == ["Another team's"]
    assert "Team works: study" in old.command("rerun", "--all-teams", code=1)
    eventually(lambda: not works.get("/corrections")["items"])
    assert works.get("/audit")["items"][0]["user"] == "admin (operator)"


def test_the_button_queues_them_and_a_viewer_has_none(old):
    viewer = Visitor(old.url, old.new_user("viewer").token)
    listed = viewer.open("/").follow("See which, and why")
    assert set(listed.find("//*[@id='marked']//a/b/text()")) == MARKED
    assert listed.find("//form[@method='post']//button/text()") == ["Sign out"]
    assert viewer.open("/?search=Sound").find("//*[@id='corrected']/@data-source") == ["/corrections/banner"]
    assert "Some results may be wrong" in viewer.open("/corrections/banner").text
    assert "6 studies were queued" in Visitor(old.url, TOKEN).open("/").press("Run these studies again").text
    eventually(lambda: not marks(old.study("At its limit")))


def test_the_comparison_names_the_correction_as_the_cause(old):
    before, after = old.first["Shared wear"], {"id": old.rerun()["Shared wear"]["run_id"]}
    comparison, cause = old.get(f"/runs/{after['id']}/comparison"), "The correction of uncertainty in version 2"
    assert [(one["input"], one["share"]) for one in comparison["causes"] if one["figure"] == "mean"] == [(cause, 1)]
    assert {(one["method"], one["run"]) for one in comparison["corrections"]} == {("uncertainty", "before")}
    page = Visitor(old.url, TOKEN).open(f"/compare?after={after['id']}").text
    assert (f"The whole move comes from {cause}" in page, "Run A may be wrong" in page) == (True, True)
    assert cause in old.summary(after, "Why it moved")
    assert old.summary(after, "History").count("may be wrong") == 2
    assert before["corrections"][0]["text"][:20] in old.command("compare", after["id"])
    rows = [line for line in old.command("history", before["study_id"]).splitlines() if " System " in line]
    assert ["may be wrong" in row for row in rows] == [False, True, True]


def test_a_correction_does_not_pass_for_the_effect_of_an_input(old):
    """The mean is proportional to the probabilities of the seal and of the pump."""
    run = old.first["Shared wear"]
    causes = old.get(f"/runs/{run['id']}/comparison")["causes"]
    assert [one["input"] for one in causes if one["figure"] == "mean"] == [
        "Interaction, and inputs that were not tried alone"
    ]
    halved = {"Pump": {"probability": 0.005}}
    tried = old.call("POST", f"/runs/{run['id']}/what-if", json={"components": halved})
    (previewed,) = old.call("PATCH", "/libraries/fleet?dry_run=true", json={"components": halved})["studies"]
    for answer in (tried, previewed):
        mean = next(row for row in answer["figures"] if row["figure"] == "mean")
        assert (mean["after"], marks(answer)) == (close(mean["before"] / 2), {"uncertainty"})


def test_a_study_that_is_now_refused_says_why_and_keeps_its_result(old):
    run, visitor = old.first["Allocated"], Visitor(old.url, TOKEN)
    refusal = old.study("Allocated")["refusal"]
    assert refusal.startswith('This study cannot run: allocation cannot analyse "Trip"')
    assert old.study("Partly allocated")["refusal"].startswith("Part of this study cannot run: allocation")
    assert old.study("Sound")["refusal"] is None
    for route in (f"/studies/{run['study_id']}/runs", f"/runs/{run['id']}/reproduce"):
        failed = old.ended(old.call("POST", route))
        assert (failed["status"], failed["corrections"]) == ("failed", [])
        assert "allocation cannot analyse" in failed["error"]
        assert refusal in visitor.open(f"/runs/{failed['id']}").text
        assert "allocation cannot analyse" in old.summary(failed)
    tried = old.call("POST", f"/runs/{run['id']}/what-if", json={"components": {"Valve": {"failure_rate": 1e-6}}})
    assert (tried["figures"], "allocation cannot analyse" in tried["error"]) == ([], True)
    write_backup(old.store, file := io.BytesIO())
    restore_backup(old.store, io.BytesIO(file.getvalue()), True)
    assert (old.study("Allocated")["latest_run"], old.study("Allocated")["refusal"]) == (run, refusal)
    page = visitor.open(f"/studies/{run['study_id']}").text
    assert (refusal in page, "This result may be wrong" in page, refusal[:60] in old.summary(run)) == (True,) * 3


def test_a_refused_study_can_be_given_another_method_with_no_file(old):
    form = Visitor(old.url, TOKEN).open(f"/studies/{old.first['Allocated']['study_id']}")
    form = form.press("Change its methods or mission time")
    run = run_of(old, form.press("Run", {form.named("Allocation"): None, form.named("BDD"): "on"}))
    assert old.results(run)["analyses"][0]["values"]["failure_probability"] == close(-math.expm1(-2e-5 * 10), 1e-9)
    assert (old.study("Allocated")["corrections"], old.study("Allocated")["refusal"]) == ([], None)


def test_a_study_whose_default_method_failed_keeps_that_method(old):
    again = old.ended(old.call("POST", f"/studies/{old.first['Weather']['study_id']}/runs"))
    assert [(one["method"], one["status"]) for one in old.results(again)["analyses"]] == [("bdd", "failed")]


def test_a_misreading_outlasts_an_edit_and_ends_with_a_new_upload(old):
    study = f"/studies/{old.first['Private name']['study_id']}"
    form = Visitor(old.url, TOKEN).open(study).press("Choose methods and options")
    edited = run_of(old, form.press("Run", {"name": "Renamed"}))
    assert (edited["revision"], marks(edited)) == (2, {"reading"})
    assert "Upload its Open-PSA file again" in edited["corrections"][0]["text"]
    uploaded = old.ended(old.call("PUT", study, files={"file": ("site.xml", PRIVATE_NAME)}))
    assert (uploaded["headline"]["value"], uploaded["corrections"]) == (close(0.03 * 0.2), [])
    assert "corrected reading" in old.get(f"/runs/{uploaded['id']}/comparison")["causes"][0]["input"]
