"""Nothing that a GET starts outlives it. A comparison and an export may compute, but only while they wait."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support.stack import eventually
from support.studies import REGISTRY, chances, close, gate, study, tree
from tieset_server.app import create_app
from tieset_service import comparisons
from tieset_service.service import Service
from tieset_service.settings import Settings
from tieset_service.store.database import Store
from tieset_service.store.trials import LEASE_SECONDS
from tieset_workers.messages import waker
from web.browsing import Visitor


@pytest.fixture
def api(tallied_stack):
    return tallied_stack.api.new_team()


@pytest.fixture
def team(tallied_stack, api):
    return Store(tallied_stack.redis_url).team(api.get("/me")["team"])


@pytest.fixture
def app(tallied_stack):
    """The same application in this process, so that a test can list its routes and shorten its waits."""
    url = tallied_stack.redis_url
    return create_app(Service(Settings(redis_url=url), REGISTRY, waker(url)))


def revised(api, **more):
    """The second run of a study in which two inputs changed. Only a computation can say what each of them did."""
    first, second = (
        study(chances(A=a, B=b), tree(T=gate("and", "A", "B")), **more) for a, b in ((0.1, 0.2), (0.3, 0.5))
    )
    run = api.ended(api.call("PUT", f"/studies/{api.run(first)['study_id']}", json=second))
    assert run["status"] == "succeeded"
    return run


def keys_of(team, *kind):
    return set(team.redis.keys(f"{team.key(*kind)}:*"))


def work_of(team):
    """The team's records of runs and trials, and all that is queued, due or leased."""
    redis, store = team.redis, team.store
    keys = keys_of(team, "run") | keys_of(team, "temp", "job") | keys_of(team, "temp", "results")
    lists = {*redis.zrange(team.key("queue"), 0, -1), *redis.zrange(team.key("quick"), 0, -1)}
    shared = {one for name in ("leases", "due") for one in redis.zrange(store.key(name), 0, -1)}
    return keys | lists | {one for one in shared if one.startswith(f"{team.name}/")}


def test_no_route_that_reads_leaves_work_behind(api, team, app):
    api.put_chances(A=0.1)
    visitor, answered = Visitor(api.url, api.token), set()
    visitor.session.headers["Authorization"] = f"Bearer {api.token}"
    run = revised(api)
    before = work_of(team)
    assert len(before) == 2
    named = {"run_id": run["id"], "study_id": run["study_id"], "name": "fleet", "entry": "A"}
    for rule in app.url_map.iter_rules():
        if "GET" in rule.methods:
            address = re.sub(r"<any\((\w+).*?>", r"\1", rule.rule)
            address = re.sub(r"<(?:\w+:)?(\w+)>", lambda found: named.get(found[1], "1"), address)
            team.redis.delete("none", *keys_of(team, "temp", "causes"))
            response = visitor.get(address, params={"after": run["id"]} if address == "/compare" else {})
            assert response.status_code < 500, address
            assert work_of(team) == before, address
            if response.ok and keys_of(team, "temp", "causes"):
                answered.add(address.replace(run["id"], "RUN"))
    computing = {"/api/v1/runs/RUN/comparison", "/api/v1/runs/RUN/export.xlsx", "/runs/RUN/export.xlsx", "/compare"}
    assert answered == computing


@pytest.mark.parametrize("route", ["comparison", "export.xlsx"])
def test_a_computation_that_takes_too_long_ends_with_its_request(api, team, app, tmp_path, monkeypatch, route):
    (go := tmp_path / "go").touch()
    run = revised(api, analyses=[{"method": "bdd"}, {"method": "hold", "options": {"until": str(go)}}])
    go.unlink()
    before = work_of(team)
    monkeypatch.setattr(comparisons, "EXPLAIN_SECONDS", 2.5)

    def computing():
        for key in keys_of(team, "run") - before:
            if found := re.search(r"process (\d+)", team.redis.hget(key, "progress") or ""):
                return key, Path("/proc", found[1])
        return None

    with ThreadPoolExecutor(1) as pool:
        headers = {"Authorization": f"Bearer {api.token}"}
        request = pool.submit(app.test_client().get, f"/api/v1/runs/{run['id']}/{route}", headers=headers)
        key, process = eventually(computing)
        assert 0 <= team.redis.ttl(key) <= LEASE_SECONDS  # So it also ends if the server is killed.
        response = request.result()
    assert response.status_code == 200
    assert work_of(team) == before
    eventually(lambda: not process.exists())
    if route == "comparison":
        cause = next(one for one in response.json["causes"] if one["figure"] == "failure_probability")
        assert ("not tried alone" in cause["input"], cause["effect"]) == (True, close(0.15 - 0.02))
