import math
from concurrent.futures import ThreadPoolExecutor

from support.stack import Api
from support.studies import close
from support.workloads import following


def test_each_version_says_who_changed_what_and_stays_as_it_was(api):
    api.put_chances(A=0.1, B=0.2)
    analyst = api.new_user("analyst")
    analyst.put_chances(A=0.3, C=0.4)
    newest, first = api.get("/libraries/fleet/versions")["items"]
    assert [newest[key] for key in ("version", "by", "added", "changed", "removed")] == [
        2,
        "a-analyst",
        ["C"],
        ["A"],
        ["B"],
    ]
    assert first["time"] <= newest["time"]
    assert api.get("/libraries/fleet", version=1)["components"] == {
        "A": {"probability": 0.1},
        "B": {"probability": 0.2},
    }
    moves = api.get("/libraries/fleet/comparison", before=1)["items"]
    assert {move["entry"]: move["change"] for move in moves} == {"A": "changed", "B": "removed", "C": "added"}
    api.refused(404, "GET", "/libraries/fleet?version=3")


def test_entries_change_one_by_one(api):
    api.put_chances(A=0.1, B=0.2)
    api.put_chances(verb="PATCH", C=0.3)
    api.call("PUT", "/libraries/fleet/entries/P/101 A", json={"mttf": 1000}, params={"comment": "From the field"})
    api.call("DELETE", "/libraries/fleet/entries/B")
    expected = {"A": {"probability": 0.1}, "C": {"probability": 0.3}, "P/101 A": {"mttf": "1000 h"}}
    assert api.get("/libraries/fleet")["components"] == expected
    assert api.get("/libraries/fleet", version=3)["comment"] == "From the field"


def test_a_sheets_units_hold_in_a_study_with_another(api):
    api.call("PUT", "/libraries/fleet", files={"file": ("parts.csv", "Tag,Failure rate (per year)\nA,2\n")})
    run = api.run(following("A", time_unit="day", mission_time=73))
    assert run["headline"]["value"] == close(1 - math.exp(-0.4))


def test_the_same_data_in_other_words_makes_no_version(api):
    api.call("PUT", "/libraries/fleet", json={"time_unit": "day", "components": {"A": {"mttf": 2}}})
    again = api.call("PUT", "/libraries/fleet", json={"components": {"A": {"mttf": "48 h"}}})
    assert (again["version"], "affected_studies" in again) == (1, False)


def test_bad_data_is_refused_with_its_cell_and_changes_nothing(api):
    api.put_chances(A=0.1)
    problem = api.refused(
        422, "PUT", "/libraries/fleet", files={"file": ("p.csv", "Name,Probability\nA,0.2\nB,high\n")}
    )
    assert "B3" in problem["errors"][0]["place"]
    assert api.get("/libraries/fleet")["version"] == 1


def test_an_edit_of_an_old_version_is_refused(api):
    api.put_chances(A=0.1)
    tag, entry = api.request("GET", "/libraries/fleet").headers["ETag"], "/libraries/fleet/entries/A"
    api.call("PUT", entry, json={"probability": 0.2}, headers={"If-Match": tag})
    api.refused(412, "PUT", entry, json={"probability": 0.3}, headers={"If-Match": tag})
    api.refused(412, "PUT", entry, json={"probability": 0.3}, headers={"If-None-Match": "*"})
    assert api.get(entry)["data"] == {"probability": 0.2}


def test_edits_at_the_same_time_all_hold_or_only_one_wins(api):
    def edit(name, **headers):
        own, entry = Api(api.url, api.token), f"/libraries/fleet/entries/{name}"
        return own.request("PUT", entry, json={"probability": 0.1}, headers=headers).status_code

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(edit, "ABCDEFGH")) == {200}
        assert sorted(pool.map(lambda name: edit(name, **{"If-Match": '"8"'}), "IJKLMNOP")) == [200] + [412] * 7
    assert api.get("/libraries/fleet")["size"] == 9


def test_an_entry_in_use_cannot_be_removed(api):
    api.put_chances(A=0.1, B=0.2)
    run = api.run(following("A", name="Cooling"))
    assert "Cooling" in api.refused(409, "DELETE", "/libraries/fleet/entries/A")["detail"]
    assert (
        "Cooling"
        in api.refused(409, "PUT", "/libraries/fleet", json={"components": {"B": {"probability": 0}}})["detail"]
    )
    assert api.get("/libraries/fleet/entries/A")["used_by"] == [{"id": run["study_id"], "name": "Cooling"}]
    api.call("PUT", f"/studies/{run['study_id']}", json=following("B"))
    assert api.call("DELETE", "/libraries/fleet/entries/A")["removed"] == ["A"]


def test_a_misspelt_library_entry_or_version_is_named(api):
    api.put_chances(Pump=0.1)
    for study, cause in (
        (following("Pump", library="flet"), 'did you mean "fleet"'),
        (following("Pmup"), 'did you mean "Pump"'),
        (following("Pump", libraries={"fleet": 2}), "no version 2"),
        (following("Pump", libraries={"fleet": 0}), "libraries.fleet"),
        (following("Pump", libraries={"fleet": "old"}), "libraries.fleet"),
        (following("Pump", libraries={"flet": 1}), 'did you mean "fleet"'),
        (following("Pump", libraries=[1]), "libraries"),
    ):
        assert cause in api.refused(422, "POST", "/studies", json=study)["detail"]


def test_a_dry_run_gives_the_new_figures_and_stores_nothing(api):
    api.put_chances(A=0.1, B=0.2, C=0.3)
    touched, _ = api.run(following("A", "B", targets=[{"at_most": 0.05}])), api.run(following("C"))
    change = {"components": {"A": {"probability": 0.5}}}
    (preview,) = api.call("PATCH", "/libraries/fleet", json=change, params={"dry_run": True})["studies"]
    figure = preview["figures"][0]
    assert (preview["id"], figure["before"], figure["after"]) == (touched["study_id"], close(0.02), close(0.1))
    assert (preview["targets"][0]["status"], preview["error"]) == ("breached", None)
    assert api.get("/libraries/fleet")["version"] == 1
    assert (len(api.get("/runs")["items"]), api.get("/feed")["items"]) == (2, [])
    assert {study["state"] for study in api.get("/studies")["items"]} == {"current"}
