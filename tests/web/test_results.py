"""What the pages say of a run: its answer, its tables, its history, and what a change would do."""

import csv
import io
import math

import pytest

from support.studies import close, each, gate, study, tree
from tieset_service.store.database import Store, encoded
from web.browsing import run_of
from web.samples import cooling, every_model, worksheet


def opened(api, visitor, data, part="", **query):
    return visitor.open(f"/runs/{api.run(data, **query)['id']}{part}")


def answer_of(seen):
    return " ".join(seen.find("//*[@class='answer']")[0].text_content().split())


def single(data, **more):
    return study({"A": data}, tree(top=gate("or", "A")), **more)


def test_the_answer_is_in_plain_words(api, visitor):
    said = answer_of(opened(api, visitor, single({"mttf": "9999 day", "mttr": "1 day"}, time_unit="yr")))
    assert said == (
        "Probability that system is failed in the long run 1 × 10−4 Exact That is about 1 in 10,000. "
        "On average it works for 27.4 yr, and is then down for 24 h."
    )


def test_a_figure_has_its_unit_wherever_it_shows(api, visitor):
    target = {"figure": "failure_frequency", "at_most": "1 /yr"}
    run = api.run(single({"failure_rate": 0.25, "repair_rate": 1}, time_unit="yr", targets=[target]))
    for address in ("/", f"/runs/{run['id']}", f"/runs/{run['id']}/what-if", f"/studies/{run['study_id']}/history"):
        assert "0.2 per yr" in visitor.open(address).text, address


def test_an_approximation_says_that_it_is_one_wherever_it_shows(api, visitor):
    run = api.run(single({"probability": 0.25}, mission_time=1), method="simulation")
    assert "Approximate" in (said := answer_of(visitor.open(f"/runs/{run['id']}"))) and "95% confidence" in said
    pages = (f"/runs/{run['id']}{part}" for part in ("", "/report", "/what-if"))
    for address in ("/", f"/studies/{run['study_id']}/history", *pages):
        assert "≈ 0.2" in visitor.open(address).text, address


def test_a_failed_analysis_is_named_beside_the_answer(api, visitor):
    names = [f"c{at}" for at in range(40)]
    methods = [{"method": "bdd"}, {"method": "state_space", "options": {"repair_crews": 1}}]
    unlike = {name: {"failure_rate": rate, "mttr": 1} for rate, name in enumerate(names, 1)}
    data = study(unlike, tree(top=gate("and", *names)), analyses=methods)
    assert "1 of the 2 analyses failed. State space on system:" in answer_of(opened(api, visitor, data))
    assert "Partly failed" in visitor.open("/").text


def test_a_stale_result_and_an_earlier_run_say_so(api, visitor):
    api.put_chances(Pump=0.1)
    first = api.run(cooling())
    address = f"/studies/{first['study_id']}"
    visitor.open(f"{address}/settings").press("Save the schedule", {"on_change": None})
    api.put_chances(Pump=0.2)
    assert "Stale" in visitor.open("/").text
    assert all("This result is stale" in visitor.open(one).text for one in (address, f"/runs/{first['id']}/report"))
    run_of(api, visitor.open(address).press("Run again on the latest data"))
    assert "stale" not in visitor.open(address).text
    assert "This is an earlier run" in visitor.open(f"/runs/{first['id']}").text
    assert "not the study’s latest result" in visitor.open(f"/runs/{first['id']}/report").text


def test_a_table_is_sorted_as_a_whole_and_its_csv_has_every_row(api, visitor):
    data = worksheet(75)
    del data["models"]["Sheet"]["rows"][0]["severity"]
    page, table = opened(api, visitor, data), "//*[@id='table-1-1']"
    products = [(at % 10 + 1) * (at % 7 + 1) * 3 for at in range(1, 75)]
    for downwards in (True, False):
        page = page.follow("RPN", table)
        shown = [row[5] for row in page.follow("200 rows on a page", table).rows("table-1-1")]
        assert shown == [*map(str, sorted(products, reverse=downwards)), ""]
    assert len(page.follow("Last page", table).rows("table-1-1")) == 5
    assert page.follow("Action priority", table).rows("table-1-1")[0][6] == "L"
    text = visitor.get(page.address("CSV", table)).content.decode("utf-8-sig")
    assert len(list(csv.reader(io.StringIO(text)))) == 76


def test_the_report_goes_on_with_the_gates_that_did_not_fit(api, visitor):
    gates = {f"g{at}": gate("or", f"g{2 * at}", f"g{2 * at + 1}") for at in range(1, 32)}
    events = [f"g{at}" for at in range(32, 64)]
    report = opened(api, visitor, study(each(events, probability=0.1), tree(**gates)), "/report")
    assert {*events} < {*report.find("//*[@class='card whole']//text/text()")}
    assert "has the rest" not in report.text


def test_the_report_has_the_answers_warnings_beside_it(api, visitor):
    assert "undeveloped" in answer_of(
        opened(api, visitor, single({"probability": 0.1, "undeveloped": True}), "/report")
    )


def test_many_analyses_are_shown_some_at_a_time(api, visitor):
    page = opened(api, visitor, single({"probability": 0.5}, analyses=[{"method": "bdd"}] * 23))
    assert page.follow("Next analyses").follow("Next analyses").find("//*[@class='card analysis']/@id") == [
        f"analysis-{number}" for number in (21, 22, 23)
    ]


def test_no_odd_address_breaks_a_page(api, visitor):
    run = api.run(every_model())
    own = [f"/runs/{run['id']}{part}" for part in ("", "/model", "/model.svg", "/report")]
    names = ("sort", "page", "rows", "from", "to", "after", "figure", "top", "open", "view", "version")
    api.put_chances(Pump=0.1)
    for address in (*own, "/", "/feed", "/compare", f"/studies/{run['study_id']}/history", "/libraries/fleet/compare"):
        for odd in ("0", "-1", "9" * 15, "9" * 5000, "²", "\0"):
            query = dict.fromkeys(names, odd[: 5000 if address == "/" else 40]) | {
                "table": "table-1-1",
                "set": f"0.0.{odd}",
            }
            assert visitor.get(address, params=query).status_code in (200, 404), (address, odd)


@pytest.mark.parametrize(
    ("data", "label", "typed", "expected"),
    [
        ({"mttf": 100}, "MTTF of A", "1 day", -math.expm1(-10 / 24)),
        ({"weibull": {"shape": 2, "scale": 100}}, "Weibull scale of A", "20", -math.expm1(-0.25)),
        ({"failure_rate": 50, "mttr": 0.1}, "MTTR of A", "0.02", 0.5),
        ({"failed": False}, "Failed of A", "true", 1),
        ({"formula": "0.1 * 2"}, "Probability of A", "0.3", 0.3),
    ],
)
def test_what_if_takes_each_kind_of_value(api, visitor, data, label, typed, expected):
    form = opened(api, visitor, single(data, mission_time=10), "/what-if")
    assert float(form.press("Compute", {form.named(label): typed}).find("//*[@id='trial']/@title")[0]) == close(
        expected
    )


def test_what_if_finds_a_component_among_many_and_keeps_earlier_changes(api, visitor):
    names = [f"c{at}" for at in range(60)]
    form = opened(api, visitor, study(each(names, probability=0.5), tree(top=gate("and", *names))), "/what-if")
    form = form.press("Compute", {form.named("Probability of c0"): "1", "find": "c59"})
    outcome = form.press("Compute", {form.named("Probability of c59"): "1"})
    assert float(outcome.find("//*[@id='trial']/@title")[0]) == close(0.5**58)


def test_two_runs_show_what_moved_and_why(api, visitor):
    api.put_chances(Pump=0.1)
    first = api.run(cooling())
    changed = cooling(0.02)
    changed["components"]["A"] = {"probability": 0.5}
    second = api.ended(api.call("PUT", f"/studies/{first['study_id']}", json=changed))
    history = visitor.open(f"/studies/{first['study_id']}/history")
    assert [title.rpartition(" ")[2] for title in history.find("(//figure/*)[1]//title/text()")] == ["0.0199", "0.069"]
    page = visitor.open(f"/compare?before={first['id']}&after={second['id']}")
    effects = {
        title.partition(":")[0]: float(title.rpartition(" ")[2]) for title in page.find("//figure//title/text()")
    }
    assert effects == {"A": close(0.99 * 0.04), "Supply": close(0.01 * 0.99), "Interaction": close(-0.01 * 0.04)}
    assert "two different runs" in visitor.open(f"/compare?after={first['id']}").text


def test_a_run_is_pinned_and_reproduced_from_the_history(api, visitor):
    run = api.run(single({"probability": 0.5}))
    history = visitor.open(f"/studies/{run['study_id']}/history").press("Pin")
    assert api.get(f"/runs/{run['id']}")["pinned"]
    assert run_of(api, history.press("Reproduce"))["reason"] == "reproduction"


def test_a_target_is_added_and_removed_and_the_analyses_stay(api, visitor):
    first = api.run(single({"probability": 0.5}), method="tie_set")
    settings = visitor.open(f"/studies/{first['study_id']}/settings")
    refused = settings.press("Add the target", {"limit": "low"})
    assert (refused.status, refused.find("//*[@name='limit']/@value")) == (422, ["low"])
    second = run_of(api, refused.press("Add the target", {"limit": "0.4"}))
    assert (second["targets"][0]["status"], second["headline"]["method"]) == ("breached", "tie_set")
    assert "has been revised since" in settings.press("Add the target", {"limit": "0.9"}).text
    assert run_of(api, visitor.open(settings.url).press("Remove"))["targets"] == []


def test_a_schedule_is_set_and_a_bad_one_is_shown_again_with_the_cause(api, visitor):
    address = f"/studies/{api.run(single({'probability': 0.5}))['study_id']}"
    fields = {"cron": "0 6 * * 1", "timezone": "Mars/Olympus", "notify": "a@plant.example; b@plant.example"}
    refused = visitor.open(f"{address}/settings").press("Save the schedule", fields)
    assert "unknown time zone" in refused.text
    assert "The next run is at" in refused.press("Save the schedule", {"timezone": "Asia/Tokyo"}).text
    stored = api.get(address)
    assert (stored["next_run"][11:16], stored["triggers"]["notify"]) == (
        "21:00",
        ["a@plant.example", "b@plant.example"],
    )


def test_every_download_of_a_study_can_be_fetched(api, visitor):
    page = opened(api, visitor, single({"probability": 0.5}), method="importance")
    starts = {"Results as JSON": b"{", "The study as JSON": b"{", "The study as a workbook": b"PK", "SVG": b"<svg"}
    for label, start in starts.items():
        assert visitor.get(page.address(label)).content.startswith(start), label
    losses = visitor.open(page.address("The study as Open-PSA"))
    assert visitor.get(losses.address("Download the file")).content.startswith(b"<?xml")


def with_one_crew_and_with_two(failure_rate=1):
    """Two units repaired at 9 are both down with 1/100, or with 2/101 if they share a crew."""
    analyses = [{"method": "state_space"}, {"method": "state_space", "options": {"repair_crews": 1}}]
    parts = each("AB", failure_rate=failure_rate, repair_rate=9)
    return study(parts, tree(top=gate("and", "A", "B")), analyses=analyses, targets=[{"at_most": 0.015}])


def test_the_figure_that_decides_the_target_leads_on_every_page_with_its_assumptions(api, visitor):
    first = api.run(with_one_crew_and_with_two(0.5))
    run = api.ended(api.call("PUT", f"/studies/{first['study_id']}", json=with_one_crew_and_with_two()))
    assert (run["headline"]["value"], run["headline"]["analysis"]) == (close(2 / 101), 1)
    for part in ("", "/report"):
        said = answer_of(visitor.open(f"/runs/{run['id']}{part}"))
        assert "0.0198 Exact Assuming 1 repair crew" in said and "0.01 with no added assumptions" in said
    for address in (f"/runs/{run['id']}/what-if", f"/compare?after={run['id']}"):
        assert "0.0198" in visitor.open(address).find("//*[@class='headline']")[-1].text_content()
    assert "0.019802" in visitor.open(f"/studies/{run['study_id']}/history").text
    home = visitor.open("/").text
    assert "0.0198 Failure probability, assuming 1 repair crew" in home
    assert f"▲ {100 * (2 / 101) / (0.5 / 90.5) - 100:.0f}%, worse" in home
    assert "assuming 1 repair crew" in api.get("/feed")["items"][0]["message"]


def test_the_warning_about_a_target_goes_with_the_target(api, visitor):
    run = api.run(single({"probability": 0.1}, targets=[{"figure": "mtff", "at_least": 5}]))
    assert 'did you mean "mttf"' in answer_of(visitor.open(f"/runs/{run['id']}"))
    revised = run_of(api, visitor.open(f"/studies/{run['study_id']}/settings").press("Remove"))
    assert api.results(revised)["warnings"] == []


def test_a_run_that_does_not_record_what_decided_its_target_gets_the_same_headline(stack, api, visitor):
    run = api.run(with_one_crew_and_with_two())
    team = Store(stack.redis_url).team(api.get("/me")["team"])
    record = team.record("run", run["id"])
    for part in (*record["figures"], *record["targets"]):
        for key in ("assumptions", "decided_by", "title", "unit", "reason"):
            part.pop(key, None)
    team.redis.hset(team.key("run", run["id"]), mapping=encoded(figures=record["figures"], targets=record["targets"]))
    assert api.get(f"/runs/{run['id']}")["headline"] == run["headline"]
    assert "0.0198 Failure probability, assuming 1 repair crew" in visitor.open("/").text


def test_an_event_tree_with_proof_tests_is_drawn_with_the_mean_that_leads(api, visitor):
    ends = [{"path": {"Trip": "success"}, "end_state": "Safe"}, {"path": {"Trip": "failure"}, "end_state": "Loss"}]
    demand = {"type": "event_tree", "frequency": 1, "events": {"Trip": {"model": "Trip"}}, "sequences": ends}
    parts, trip = {"A": {"failure_rate": 1, "test_interval": 1}}, tree(top=gate("or", "A"))
    run = api.run(study(parts, demand, models={"Trip": trip}, mission_time=1.01))
    mean = (math.exp(-1) + 0.01 + math.expm1(-0.01)) / 1.01
    assert run["headline"]["value"] == close(mean, 1e-8)
    drawn = visitor.open(f"/runs/{run['id']}/report").find("//*[contains(@class, 'picture')]")
    assert any("Mean frequency [1/h]" in (text := one.text_content()) and f"{mean:.4g}" in text for one in drawn)


def test_what_open_psa_leaves_out_is_said_before_the_download_and_with_it(api, visitor):
    seen = opened(api, visitor, single({"probability": 0.1}, targets=[{"at_most": 0.2}])).follow(
        "The study as Open-PSA"
    )
    assert "The targets are left out." in seen.text
    download = visitor.get(seen.address("Download the file"))
    assert download.headers["Tieset-Left-Out"] == '["The targets are left out."]'
    assert b"<!-- The targets are left out. -->" in download.content
