"""The release's own server stores studies. Today's server then opens its folder, and serves the release's client."""

import importlib.util
import io
import json
import os
from types import SimpleNamespace

import openpyxl
import pytest
import requests

from release.keeping import losses
from support.stack import TOKEN, Stack, tieset
from support.studies import close, gate, rows, study, tree

PAIR = study({name: {"library": "fleet"} for name in "AB"}, tree(T=gate("and", "A", "B")))


def fleet(a, b):
    return {"components": {"A": {"probability": a}, "B": {"probability": b}}}


def everything(client):
    """The reply of each route that reads what is stored."""
    routes = ["/studies", "/runs", "/libraries", "/libraries/fleet", "/libraries/fleet/versions", "/users", "/audit"]
    routes += ["/libraries/fleet/entries/A", "/me", "/feed"]
    for one in client.get("/studies")["items"]:
        routes += [f"/studies/{one['id']}{part}" for part in ("", "/revisions/1", "/runs", "/history")]
    for one in client.get("/runs")["items"]:
        routes += [f"/runs/{one['id']}", f"/runs/{one['id']}/results"]
    return {route: client.get(route) for route in routes}


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory, release, released_plugin):
    spec = importlib.util.spec_from_file_location("released_client", release / "tieset_server" / "client.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    folder = tmp_path_factory.mktemp("upgrade")
    with Stack(folder, "--examples", workers=1, PYTHONPATH=f"{release}{os.pathsep}{released_plugin}") as old:
        client = module.Client(old.url, TOKEN)
        client.put_library("fleet", fleet(0.1, 0.5))
        first = client.wait(client.submit(PAIR, method="tornado"))
        client.put_library("fleet", fleet(0.2, 0.5), comment="from the field")
        for one in client.get("/studies")["items"]:
            assert old.api.current({"study_id": one["id"]})["status"] == "succeeded"
        stored, document = everything(client), requests.get(f"{old.url}/openapi.json", timeout=60).json()
    assert document["info"]["version"].startswith("0.1")
    with Stack(folder, workers=1, PYTHONPATH=released_plugin) as new:
        client = module.Client(new.url, TOKEN)
        opened = everything(client)
        yield SimpleNamespace(stack=new, client=client, first=first, stored=stored, opened=opened, document=document)


def test_all_that_was_stored_reads_as_it_did(upgraded):
    assert len(upgraded.stored["/runs"]["items"]) == 8
    assert losses(upgraded.stored, upgraded.opened) == []


def test_each_stored_run_exports(upgraded):
    for run in upgraded.stored["/runs"]["items"]:
        assert len(openpyxl.load_workbook(io.BytesIO(upgraded.client.export(run))).sheetnames) > 1


def test_each_route_is_still_there_with_its_parameters(upgraded):
    def routes(document):
        return {
            f"{verb} {path}": {one["name"]: {} for one in operation.get("parameters", ())}
            for path, verbs in document["paths"].items()
            for verb, operation in verbs.items()
            if verb != "parameters"
        }

    assert len(routes(upgraded.document)) > 30
    today = requests.get(f"{upgraded.stack.url}/openapi.json", timeout=60).json()
    assert losses(routes(upgraded.document), routes(today)) == []


def test_each_stored_run_can_be_reproduced(upgraded):
    api = upgraded.stack.api
    for run in upgraded.stored["/runs"]["items"]:
        stored = upgraded.stored[f"/runs/{run['id']}/results"]["analyses"]
        again = api.results(api.call("POST", f"/runs/{run['id']}/reproduce"))["analyses"]
        assert [one["status"] for one in again] == ["succeeded"] * len(stored)
        for old, new in zip(stored, again, strict=True):
            if old["exact"] and "failure_probability" in old["values"]:
                assert new["values"]["failure_probability"] == close(old["values"]["failure_probability"], 1e-9)


def test_a_stored_study_follows_its_library_with_the_released_plugin(upgraded):
    upgraded.client.put_library("fleet", fleet(0.3, 0.5))
    (analysis,) = upgraded.client.results(upgraded.stack.api.current(upgraded.first))["analyses"]
    assert analysis["values"]["failure_probability"] == close(0.3 * 0.5)
    assert rows(analysis, "tornado")[0]["if_higher"] == close(0.9 * 0.5)


def test_the_released_command_line_submits_to_this_server(upgraded, release, release_source, tmp_path):
    example = release_source / "server/tieset_server/examples/fire-pumps.xlsx"
    settings = {"url": upgraded.stack.url, "token": TOKEN, "PYTHONPATH": release}
    there = tieset("submit", example, "--json", "-o", tmp_path / "results.xlsx", **settings)
    here = tieset("run", example, "--json", PYTHONPATH=release)
    assert (there.returncode, here.returncode) == (0, 0), there.stderr + here.stderr
    new, old = (json.loads(done.stdout)["analyses"][0]["values"] for done in (there, here))
    assert {name: new[name] for name in old} == pytest.approx(old, rel=1e-9)
    assert openpyxl.load_workbook(tmp_path / "results.xlsx").sheetnames
    assert tieset("submit", example, **settings).returncode == 0
