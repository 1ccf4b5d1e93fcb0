from support.stack import eventually
from support.studies import close, each, values
from support.workloads import following, tangle
from tieset_service.store.database import Store


def test_exactly_the_studies_that_use_a_changed_entry_run_again(api):
    api.put_chances(A=0.1, B=0.2, C=0.3)
    api.put_chances("other", A=0.1)
    user = api.run(following("A", "B"))
    idle = following("B", "C"), following("A", library="other")
    pinned = [following("A", libraries={"fleet": version}) for version in (1, 1.0, "1")]
    others = [api.run(study) for study in (*idle, *pinned)]
    assert api.put_chances(A=0.5, B=0.2, C=0.3, D=0.4)["affected_studies"] == [user["study_id"]]
    again = api.current(user)
    assert (again["headline"]["value"], again["reason"]) == (close(0.1), "library changed")
    assert again["libraries"] == api.results(again)["versions"]["libraries"] == {"fleet": 2}
    assert [api.current(run)["id"] for run in others] == [run["id"] for run in others]
    api.put_chances(A=0.5, B=0.2, C=0.3, D=0.4)
    assert api.get(f"/studies/{user['study_id']}")["state"] == "current"
    assert len(api.get("/runs")["items"]) == len(others) + 2
    assert api.ended(api.call("POST", f"/studies/{others[-2]['study_id']}/runs"))["libraries"] == {"fleet": 1}


def test_after_a_burst_the_last_data_wins(api):
    api.put_chances(A=0.001)
    run = api.run(following("A"))
    for step in range(2, 61):
        api.put_chances(A=step / 1000)
    assert api.current(run)["headline"]["value"] == close(0.06)
    assert len(api.runs_of(run)) < 15


def test_a_study_that_does_not_follow_changes_says_that_it_is_stale(api):
    api.put_chances(A=0.1)
    run, witness = api.run(following("A")), api.run(following("A"))
    route = f"/studies/{run['study_id']}"
    api.call("PUT", f"{route}/triggers", json={"on_change": False})
    api.put_chances(A=0.2)
    api.current(witness)
    assert (api.get(route)["state"], len(api.runs_of(run))) == ("stale", 1)
    api.call("PUT", f"{route}/triggers", json={"on_change": True})
    assert api.current(run)["headline"]["value"] == close(0.2)


def test_an_old_run_is_reproduced_without_becoming_the_latest(api):
    api.put_chances(A=0.1, B=0.2)
    first = api.run(following("A", "B"))
    api.put_chances(A=0.5, B=0.2)
    api.call("PUT", f"/studies/{first['study_id']}", json=following("A", "B", kind="or"))
    latest = api.current(first)
    again = api.ended(api.call("POST", f"/runs/{first['id']}/reproduce"))
    assert (again["headline"], again["revision"], again["libraries"]) == (first["headline"], 1, {"fleet": 1})
    assert api.current(first)["id"] == latest["id"]


def test_a_crossed_limit_and_a_failure_reach_the_feed_and_the_mailbox(api, mailbox):
    api.put_chances(A=0.1)
    name = "Kühlung =?utf-8?q?=0ABcc:_x@example.org?="
    run = api.run(following("A", name=name, targets=[{"figure": "unavailability", "at_most": 0.15}]))
    assert run["targets"][0]["status"] == "met"
    api.call("PUT", f"/studies/{run['study_id']}/triggers", json={"notify": ["owner@example.org"]})
    for chance, status in ((0.2, "breached"), (0.3, "breached"), (0.15, "met")):
        api.put_chances(A=chance)
        assert api.current(run)["targets"][0]["status"] == status
    api.call("PUT", "/libraries/fleet/entries/A", json={"mttf": 100})  # The study has no mission time.
    eventually(lambda: len(mailbox.to("owner@example.org")) == 3)
    feed, mails = api.get("/feed")["items"][::-1], mailbox.to("owner@example.org")
    assert [event["kind"] for event in feed] == ["target breached", "target met", "re-evaluation failed"]
    study = api.get(f"/studies/{run['study_id']}")
    assert (study["state"], study["latest_run"]["headline"]["value"]) == ("stale", 0.15)
    assert "0.2" in feed[0]["message"]
    assert "mission_time" in feed[2]["message"]
    for event, mail in zip(feed, mails, strict=True):
        assert mail["Subject"].startswith(f"Tieset: {event['kind']} in Kühlung")
        assert f"https://tieset.example/runs/{event['run_id']}" in mail.get_content()
        assert "Bcc" not in mail


def test_a_kept_diagram_gives_what_a_fresh_one_does(stack, api):
    store, model = (
        Store(stack.redis_url),
        tangle(38) | {"analyses": [{"method": "bdd"}, {"method": "cut_set", "options": {"limit": 5}}]},
    )
    chances = dict.fromkeys(model["components"], 0.05)
    api.put_chances(**chances)
    run = api.run(model | {"components": each(chances, library="fleet")})
    pattern = store.team(api.get("/me")["team"]).key("temp", "diagram") + ":*"
    kept = set(store.redis.keys(pattern))
    assert kept
    for step, change in enumerate(({"c1": 0.3}, {"c1": 0, "c2": 1}, {"c1": 0.2, "c2": 0.01})):
        chances |= change
        api.put_chances(**chances)
        results = api.results(api.ended(api.call("POST", f"/studies/{run['study_id']}/runs")))
        fresh = model | {"components": {name: {"probability": chance} for name, chance in chances.items()}}
        for analysis in results["analyses"]:
            assert analysis["values"] == close(values(fresh, analysis["method"]))
        # Other numbers make no new diagram. The cut sets are quick enough that they may be kept only now.
        assert step or len(kept | set(store.redis.keys(pattern))) <= 2
