"""Once installed, the example's file format is taken by every way in, with no change to Tieset."""

import json
import subprocess
import sys

import pytest

from support.formats import FAILURE_PROBABILITY, FILE, STUDY, TEXT
from support.stack import Stack, clean_environment, eventually, tieset
from support.studies import close
from support.workloads import following
from web.browsing import Visitor, run_of

BAD = TEXT.replace("P2 = 0.03", "P2 = 7") + "what is this?\n"
GROUPED = STUDY | {
    "components": {name: {"probability": 0.02} for name in STUDY["components"]},
    "common_cause": {"Pumps": {"members": ["P1", "P2"], "model": "beta_factor", "factors": [0.1]}},
}
LOSS = "The common_cause of the study is left out."


@pytest.fixture
def api(example_stack):
    return example_stack.api.new_team()


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / FILE.name).write_text(TEXT)
    return path


def failure_probability(results):
    return results["analyses"][0]["values"]["failure_probability"]


def test_the_command_runs_it_and_places_a_bad_line(example_site, path):
    done = tieset("run", path, "--json", PYTHONPATH=example_site)
    assert failure_probability(json.loads(done.stdout)) == close(FAILURE_PROBABILITY)
    assert "reads .cuts; writes .cuts" in tieset("formats", PYTHONPATH=example_site).stdout
    assert tieset("run", path).returncode == 2  # Without the plugin.
    path.write_text(BAD)
    done = tieset("run", path, PYTHONPATH=example_site)
    assert done.returncode == 2
    assert sorted(line.partition(":")[0] for line in done.stderr.splitlines()) == [
        f"pumps.cuts, line {n}" for n in "47"
    ]


def test_the_command_converts_from_it_and_to_it(example_site, path, tmp_path):
    assert tieset("convert", path, tmp_path / "out.json", PYTHONPATH=example_site).returncode == 0
    assert json.loads((tmp_path / "out.json").read_text())["models"] == STUDY["models"]
    (tmp_path / "grouped.json").write_text(json.dumps(GROUPED))
    done = tieset("convert", tmp_path / "grouped.json", path, PYTHONPATH=example_site)
    assert f"Warning: {LOSS}" in done.stderr
    assert path.read_text().splitlines()[-3:] == ["P2 = 0.02", "fails: Supply", "fails: P1, P2"]


def test_load_study_reads_it(example_site, path):
    script = f"import tieset_schemas; print(*tieset_schemas.load_study({str(path)!r}).components)"
    printed = subprocess.check_output([sys.executable, "-c", script], env=clean_environment(PYTHONPATH=example_site))
    assert printed.split() == [b"Supply", b"P1", b"P2"]


def test_the_command_submits_it_with_no_plugin_on_its_own_side(api, path):
    done = tieset("submit", path, "--json", url=api.url, token=api.token, NO_PROXY="127.0.0.1")
    assert failure_probability(json.loads(done.stdout)) == close(FAILURE_PROBABILITY)


def test_the_api_takes_it_as_a_form_or_a_body_and_places_a_bad_line(api):
    for sent in ({"files": {"file": FILE}}, {"data": FILE.content}):
        assert failure_probability(api.results(api.call("POST", "/studies", **sent))) == close(FAILURE_PROBABILITY)
    faults = api.refused(422, "POST", "/studies", files={"file": ("bad.cuts", BAD)})["errors"]
    assert sorted(fault["place"] for fault in faults) == ["bad.cuts, line 4", "bad.cuts, line 7"]


def test_the_api_writes_it_and_says_what_is_lost(api):
    route = f"/studies/{api.run(GROUPED)['study_id']}/revisions/1"
    response = api.request("GET", route, params={"format": "cuts"})
    assert response.text.startswith("cut sets for No flow\nSupply = 0.02\n")
    assert response.headers["Content-Type"].startswith("text/plain")
    assert response.headers["Content-Disposition"].endswith(".cuts")
    assert json.loads(response.headers["Tieset-Left-Out"]) == [LOSS]
    assert "cuts, json, xlsx, xml" in api.refused(422, "GET", route, params={"format": "dft"})["detail"]


def test_the_pages_offer_it_take_it_and_give_it_back(api):
    visitor = Visitor(api.url, api.token)
    form = visitor.open("/submit")
    assert "JSON, the files of an Open-PSA model, or a cut-set list. Up to" in form.text
    assert {".cuts", ".xlsx", ".xml"} <= set(form.find("//input[@name='file']/@accept")[0].split(","))
    assert "bad.cuts, line 7" in visitor.upload("bad.cuts", BAD).text
    run = run_of(api, visitor.upload(*FILE).press("Run"))
    assert failure_probability(api.results(run)) == close(FAILURE_PROBABILITY)
    page = visitor.open(f"/studies/{api.run(GROUPED)['study_id']}").follow("The study as a cut-set list")
    assert "A cut-set list cannot hold all of this study" in page.text
    assert LOSS in page.text
    assert visitor.get(page.address("Download the file")).text.endswith("fails: P1, P2\n")


def test_a_library_follows_a_watched_file_of_it(example_site, path):
    with Stack(path.parent / "stack", workers=1, watch_folder=path.parent, PYTHONPATH=example_site) as stack:
        stack.api.call("PUT", "/libraries/fleet/file", json={"path": path.name})
        run = stack.api.run(following("P2"))
        assert run["headline"]["value"] == close(0.03)
        path.write_text(TEXT.replace("0.03", "0.4"))
        eventually(lambda: stack.api.get("/libraries/fleet")["version"] == 2)
        assert stack.api.current(run)["headline"]["value"] == close(0.4)
        path.write_text(TEXT[: TEXT.index("0.03") + 3])
        assert "half written" in eventually(lambda: stack.api.get("/feed")["items"])[0]["message"]
