"""Studies and workers that misbehave, on separately started parts that share a Redis with a password and TLS."""

import json
import re
import signal

import psutil
import pytest

from support.cluster import PASSWORD
from support.stack import eventually, tieset
from support.studies import close, values
from support.workloads import asking, bridge, bridge_answer, tangle
from tieset_service.store.database import Store
from tieset_workers.slot import MOST_CLAIMS, MOST_CRASHES


@pytest.fixture
def api(cluster):
    return cluster.api.new_team()


def computing(api, run):
    """Its compute process, which it names in its progress."""
    said = eventually(lambda: re.search(r"process (\d+)", api.get(f"/runs/{run['id']}")["progress"] or ""))
    return psutil.Process(int(said[1]))


def first_fails_alone(api, study):
    run = api.run(study)
    failed, other = api.results(run)["analyses"]
    assert (run["status"], other["values"]["failure_probability"]) == ("failed", close(bridge_answer(0.1)))
    assert failed["error"] in run["error"]
    return failed["error"]


def test_a_plugin_that_crashes_fails_alone_after_a_few_tries(api, tmp_path):
    assert "Segmentation fault" in first_fails_alone(api, asking("crash", "bdd", tally=str(tmp_path / "tally")))
    assert (tmp_path / "tally").read_text() == "x" * MOST_CRASHES


def test_running_out_of_memory_fails_alone(api):
    assert "out of memory" in first_fails_alone(api, asking("hog", "bdd"))


def test_a_plugin_that_a_worker_lacks_is_named(api):
    assert "rare is not installed" in first_fails_alone(api, asking("rare", "bdd"))


def test_a_plugin_sees_no_setting(api):
    assert "TIESET" not in api.results(api.run(asking("snoop")))["analyses"][0]["values"]["settings"]


def test_running_out_of_time_fails_alone(api, tmp_path):
    assert "time limit of 6 s" in first_fails_alone(api, asking("hold", "bdd", until=str(tmp_path / "never")))


def test_cancelling_ends_native_code(api):
    run = api.call("POST", "/studies", json=asking("spin"))
    process = computing(api, run)
    api.call("POST", f"/runs/{run['id']}/cancel")
    eventually(lambda: not process.is_running(), 4)  # Before the time limit could end it.
    assert api.ended(run)["status"] == "cancelled"


def test_a_small_study_does_not_wait_behind_long_ones(api, tmp_path):
    long = [api.call("POST", "/studies", json=asking("hold", until=str(tmp_path / "go"))) for _ in range(8)]
    assert api.run(bridge())["status"] == "succeeded"
    assert {run["status"] for run in api.get("/runs")["items"][1:]} == {"queued", "running"}
    (tmp_path / "go").touch()
    assert {api.ended(run)["status"] for run in long} == {"succeeded"}


def test_a_frozen_workers_run_goes_to_another_and_stays_there(cluster, api, tmp_path):
    run = api.call("POST", "/studies", json=asking("hold", until=str(tmp_path / "go")))
    first = computing(api, run)
    (worker := first.parent().parent()).send_signal(signal.SIGSTOP)
    try:
        second = eventually(lambda: (now := computing(api, run)) != first and now)
        (tmp_path / "go").touch()
        ended = api.ended(run)
    finally:
        worker.send_signal(signal.SIGCONT)
    eventually(lambda: re.search(f"(taken over|dropped).*{run['id']}", cluster.log))
    assert api.get(f"/runs/{run['id']}") == ended
    assert api.results(run)["analyses"][0]["values"] == {"process": second.pid}


def test_a_worker_that_is_told_to_stop_gives_its_run_back(cluster, api, tmp_path):
    run = api.call("POST", "/studies", json=asking("hold", until=str(tmp_path / "go")))
    worker = computing(api, run).parent().parent()
    (part,) = (part for part, process in cluster.processes.items() if process.pid == worker.pid)
    worker.terminate()
    assert cluster.processes[part].wait(30) == 0
    cluster.start(part)
    (tmp_path / "go").touch()
    assert api.ended(run)["status"] == "succeeded"
    assert Store(cluster.redis_url).team(api.get("/me")["team"]).record("run", run["id"])["attempts"] == 1
    cluster.wait_until_ready()


def test_a_study_that_keeps_losing_its_worker_is_given_up(cluster, api, tmp_path):
    run = api.call("POST", "/studies", json=asking("hold", until=str(tmp_path / "never")))
    computing(api, run)
    store, team = Store(cluster.redis_url), api.get("/me")["team"]
    store.redis.hset(store.team(team).key("run", run["id"]), mapping={"attempts": MOST_CLAIMS, "claim": '"lost"'})
    assert f"lost {MOST_CLAIMS} times" in api.ended(run)["error"]


def test_a_redis_that_cannot_be_trusted_or_entered_is_refused_without_showing_the_password(cluster):
    for url in (cluster.redis_url.partition("?")[0], cluster.redis_url.replace(PASSWORD, f"not-{PASSWORD}")):
        done = tieset("token", redis_url=url)
        assert (done.returncode, done.stdout) == (1, "")
        assert "Redis cannot be used" in done.stderr
        assert PASSWORD not in done.stderr


def test_the_logs_are_json_and_hold_no_password(cluster, api):
    run = api.run(bridge())
    eventually(lambda: cluster.log.count(run["id"]) == 2)
    assert {json.loads(line)["part"] for line in cluster.log.splitlines()} >= {"api", "worker"}
    assert PASSWORD not in cluster.log


def test_a_diagram_that_one_worker_built_serves_another(cluster, api, tmp_path):
    """The first run holds on to its process, so the second is in one that never built the diagram."""
    store, model = Store(cluster.redis_url), tangle(38)
    slow = {"analyses": [{"method": "hold", "options": {"until": str(tmp_path / "go")}}, {"method": "bdd"}]}
    first = api.call("POST", "/studies", json=model | {"analyses": slow["analyses"][::-1]})
    builder = computing(api, first)
    (key,) = store.redis.keys(store.team(api.get("/me")["team"]).key("temp", "diagram") + ":*")
    used = store.redis.zscore(store.key("temp", "diagram-use"), key)
    model["components"]["c1"] = {"probability": 0.5}
    second = api.call("POST", "/studies", json=model | slow)
    assert computing(api, second) != builder
    (tmp_path / "go").touch()
    assert api.results(second)["analyses"][1]["values"] == close(values(model))
    assert store.redis.zscore(store.key("temp", "diagram-use"), key) > used
