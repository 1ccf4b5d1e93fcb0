import json
import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.bare import bare_server
from support.stack import TOKEN, Api
from support.workloads import bridge, following

ADMINS = r"\w+ /(users|tokens|audit|teams).*|DELETE /studies/.*|\w+ /libraries/.*/file"
FOR_ANYONE = r"GET .*|POST /validate|POST .*/what-if"
BODIES = {
    "/users/{user}": {"role": "viewer"},
    "/runs/{run_id}/what-if": {"components": {"A": {"probability": 0.5}}},
    "/studies/{study_id}": bridge(),
}


def test_every_route_turns_away_no_token_the_wrong_role_and_the_wrong_team(stack, api):
    api.put_chances(A=0.1)
    run = api.run(following("A", analyses=[{"method": "cut_set"}]))
    viewer, analyst, stranger = api.new_user("viewer"), api.new_user("analyst"), stack.api.new_team()
    known = {"study_id": run["study_id"], "run_id": run["id"], "token_id": api.get("/tokens")["items"][0]["id"]}
    known |= {"name": "fleet", "entry": "A", "user": "a-viewer", "revision": 1, "analysis": 1}
    absent = known | dict.fromkeys(("study_id", "run_id", "token_id", "name", "user"), "absent")
    paths, before = api.session.get(f"{api.url}/openapi.json").json()["paths"], api.get("/audit")
    routes = [(verb.upper(), path[7:]) for path in paths for verb in paths[path] if verb != "parameters"]
    assert len(routes) > 40
    for verb, path in routes:
        route, rule = path.replace("{name}.csv", "cut_sets.csv").format(**known), f"{verb} {path}"
        for token in ("", "wrong"):
            Api(api.url, token).refused(401, verb, route)
        if re.fullmatch(ADMINS, rule):
            analyst.refused(403, verb, route)
        if re.fullmatch(ADMINS, rule) or not re.fullmatch(FOR_ANYONE, rule):
            viewer.refused(403, verb, route)
        if path in ("/teams", "/metrics"):
            api.refused(403, verb, route)
        sent = {"json": BODIES.get(path, {}), "params": {"before": 1}}
        makes_its_own = verb in ("PUT", "PATCH") and path.startswith(("/libraries", "/users"))
        if "{" in path and not makes_its_own:
            assert stranger.refused(404, verb, route, **sent) == stranger.refused(
                404, verb, path.format(**absent), **sent
            )
    for route in ("/studies", "/runs", "/libraries", "/feed"):
        assert stranger.get(route)["items"] == []
    stranger.refused(422, "POST", "/studies", json=following("A"))
    stranger.refused(404, "GET", f"/runs/{stranger.run(bridge())['id']}/comparison", params={"against": run["id"]})
    assert stranger.put_chances(A=0.9)["affected_studies"] == []
    assert (api.get("/audit"), api.get("/libraries/fleet")["version"]) == (before, 1)
    assert viewer.results(run) == api.results(run)


def test_no_route_under_the_api_is_left_out_of_its_description(bare):
    served = {rule.endpoint.rpartition(".")[2] for rule in bare.server.app.url_map.iter_rules() if "/api/" in rule.rule}
    paths = bare.api.session.get(f"{bare.api.url}/openapi.json").json()["paths"].values()
    assert served == {path[verb]["operationId"] for path in paths for verb in path if verb != "parameters"}


def test_a_token_ends_when_it_expires_is_revoked_or_loses_its_user(bare):
    bare.api.call("PUT", "/users/ann", json={"role": "analyst"})
    made = [bare.api.call("POST", "/tokens", json={"user": "ann", **more}) for more in ({"days": 1}, {}, {})]

    def statuses():
        return [Api(bare.api.url, token["token"]).request("GET", "/me").status_code for token in made]

    assert statuses() == [200, 200, 200]
    bare.now += 86_401
    assert statuses() == [401, 200, 200]
    bare.api.call("DELETE", f"/tokens/{made[1]['id']}")
    assert statuses() == [401, 401, 200]
    bare.api.call("DELETE", "/users/ann")
    bare.api.call("PUT", "/users/ann", json={"role": "analyst"})
    assert statuses() == [401, 401, 401]


def test_a_team_keeps_an_admin(api):
    api.refused(409, "DELETE", "/users/admin")
    api.refused(409, "PUT", "/users/admin", json={"role": "viewer"})


def test_no_secret_is_in_the_store_or_the_log(stack, api):
    run = api.run(bridge())
    stored = b"".join(file.read_bytes() for file in (stack.data / "appendonlydir").iterdir())
    assert run["id"].encode() in stored
    assert not [token for token in (TOKEN, api.token) if token.encode() in stored or token in stack.log]
    lines = [json.loads(line) for line in stack.log.splitlines() if run["id"] in line]
    assert {"part": "api", "message": "submit a study", "user": "admin"}.items() <= next(
        line for line in lines if line["part"] == "api"
    ).items()


def test_the_audit_log_says_who_changed_what(api):
    analyst = api.new_user("analyst")
    run = analyst.run(bridge())
    analyst.put_chances(A=0.1)
    analyst.refused(422, "POST", "/studies", json={})
    page = api.get("/audit", limit=3)
    assert [
        (entry["user"], entry["action"]) for entry in page["items"] + api.get("/audit", after=page["next"])["items"]
    ] == [
        ("a-analyst", "change a library"),
        ("a-analyst", "submit a study"),
        ("admin", "make a token"),
        ("admin", "set a user's role"),
    ]
    assert page["items"][1]["study"] == run["study_id"]


def test_failed_sign_ins_are_limited_but_never_lock_out_a_valid_token(bare):
    answers = [Api(bare.api.url, "wrong").request("GET", "/me") for _ in range(21)]
    assert [answer.status_code for answer in answers] == [401] * 20 + [429]
    assert 0 < int(answers[-1].headers["Retry-After"]) <= 60
    assert bare.api.get("/me")["user"] == "admin"


def test_submissions_are_limited_for_each_team(tmp_path):
    with bare_server(tmp_path / "bare", submissions_per_minute=3) as bare:
        answers = [bare.api.request("POST", "/studies", json=bridge()) for _ in range(4)]
        assert [answer.status_code for answer in answers] == [202, 202, 202, 429]
        assert "Retry-After" in answers[-1].headers
        assert bare.api.new_team().call("POST", "/studies", json=bridge())["status"] == "queued"


@pytest.mark.parametrize("route", ["healthz", "readyz"])
def test_health_needs_no_token(stack, route):
    assert Api(stack.url, "").session.get(f"{stack.url}/{route}").json()["status"] == "ok"


def test_the_metrics_count_runs(bare):
    assert bare.api.session.get(f"{bare.api.url}/readyz").status_code == 503
    submitted = [bare.api.call("POST", "/studies", json=bridge()) for _ in range(4)]
    bare.api.call("POST", f"/runs/{submitted[0]['id']}/cancel")
    bare.claim()
    families = text_string_to_metric_families(bare.api.get("/metrics").decode())
    samples = {(sample.name, *sample.labels.values()): sample.value for one in families for sample in one.samples}
    wanted = ("tieset_runs_total", "cancelled"), ("tieset_runs_running",), ("tieset_runs_queued", "default")
    assert [samples[key] for key in wanted] == [1, 1, 2]
