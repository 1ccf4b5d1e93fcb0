"""Browsing and changing libraries."""

from support.sheets import opened
from web.samples import cooling

RICH = {
    "description": "Two\nlines",
    "failure_rate": "2 /yr",
    "mttr": "8 h",
    "undeveloped": True,
    "uncertainty": {"distribution": "lognormal", "error_factor": 3},
    "in_environment": {"storm": {"failure_rate": "90 /yr"}},
}


def entries(api):
    return api.get("/libraries/fleet")["components"]


def uploaded(visitor, text):
    return visitor.open("/libraries/fleet").press("Preview", files={"file": ("fleet.csv", text)})


def test_editing_one_field_keeps_the_rest_and_no_edit_makes_no_version(api, visitor):
    api.call("PUT", "/libraries/fleet", json={"components": {"a/../b": RICH}})
    form = visitor.open("/libraries/fleet").follow("a/../b")
    assert "no new version was made" in form.press("Save", {"description": "Two\r\nlines"}).text
    form.press("Save", {"mttr": "12", "comment": "Slower spares"})
    assert entries(api) == {"a/../b": RICH | {"mttr": "12 h"}}
    assert visitor.open("/libraries/fleet").follow("1 changed").rows("differences") == [
        ["a/../b", "changed", "mttr 8 h", "mttr 12 h"]
    ]


def test_an_entry_is_added_and_removed_and_a_fault_names_its_field(api, visitor):
    api.put_chances(Pump=0.1)
    form = visitor.open("/libraries/fleet").follow("Add an entry")
    assert "already an entry" in form.press("Save", {"name": "Pump", "probability": "0.9"}).text
    refused = form.press("Save", {"name": "Valve", "mttf": "soon"})
    assert 'MTTF: mttf "soon"' in refused.text
    library = refused.press("Save", {"mttf": "3 yr"})
    assert entries(api) == {"Pump": {"probability": 0.1}, "Valve": {"mttf": "3 yr"}}
    library.follow("Pump").press("Remove the entry")
    assert list(entries(api)) == ["Valve"]


def test_an_edit_of_an_old_version_is_refused(api, visitor):
    api.put_chances(Pump=0.1)
    form = visitor.open("/libraries/fleet").follow("Pump")
    api.put_chances(Pump=0.3)
    assert "now at version 2" in form.press("Save", {"probability": "0.2"}).text
    assert entries(api) == {"Pump": {"probability": 0.3}}


def test_an_upload_shows_its_effects_and_stores_nothing_until_it_is_saved(api, visitor):
    api.put_chances(Pump=0.1, Spare=0.5)
    first = api.run(cooling(targets=[{"at_most": 0.03}]))
    preview = uploaded(visitor, "Tag,Probability\nPump,0.2\n")
    for words in ("1 changed, 1 removed and 0 added", "Cooling Target breached", "0.0199 → 0.0496"):
        assert words in preview.text
    assert api.get("/libraries/fleet")["version"] == 1
    assert "are run again" in preview.press("Save as version 2").text
    assert (list(entries(api)), api.current(first)["libraries"]) == (["Pump"], {"fleet": 2})


def test_only_what_was_previewed_is_saved(api, visitor):
    api.put_chances(Pump=0.1, Spare=0.5)
    preview = uploaded(visitor, "Tag,Probability\nPump,0.2\n").press("Save as version 2", {"merge": "on"})
    assert "It was not saved" in preview.text
    api.put_chances(Pump=0.1, Spare=0.6)
    preview.press("Save as version 2").press("Save as version 3")
    assert entries(api) == {"Pump": {"probability": 0.2}, "Spare": {"probability": 0.6}}


def test_an_upload_cannot_remove_an_entry_in_use(api, visitor):
    api.put_chances(Pump=0.1)
    api.run(cooling())
    preview = uploaded(visitor, "Tag,Probability\nValve,0.2\n")
    assert "cannot be removed" in preview.text
    assert preview.press("Check again", {"merge": "on"}).find("//button[@name='save']")


def test_the_workbook_of_a_library_reads_back_as_the_same_data(api, visitor):
    api.call("PUT", "/libraries/fleet", json={"components": {"=Pump": RICH}})
    library = visitor.open("/libraries/fleet")
    content = visitor.get(library.address("Download workbook")).content
    assert "Nothing: the data is the same" in library.press("Preview", files={"file": ("fleet.xlsx", content)}).text


def test_entries_are_sorted_by_size_whatever_their_units(api, visitor):
    rates = {"A": "2 /yr", "B": "900 FIT", "C": "1e-3 /h"}
    api.call(
        "PUT", "/libraries/fleet", json={"components": {name: {"failure_rate": rate} for name, rate in rates.items()}}
    )
    assert [row[0] for row in visitor.open("/libraries/fleet").follow("Failure rate").rows("entries")] == [
        "B",
        "A",
        "C",
    ]


def test_a_stored_runs_workbook_says_what_it_leaves_out(api, visitor):
    api.put_chances(Pump=0.1)
    data = cooling()
    data["components"] |= {name: {"probability": 0.1, "mode_of": "Pump"} for name in "AB"}
    data["components"]["Supply"] = {"library": "fleet", "entry": "Pump"}
    result = visitor.open(f"/runs/{api.run(data, method='bdd')['id']}")
    sheet = opened(visitor.get(result.address("Download workbook")).content)["Summary"]
    text = " ".join(row[0] for row in sheet.values if isinstance(row[0], str))
    assert 'no What if sheet for "Loop", because its formulas need independent events' in text
    assert 'the values from "fleet" in place of the links' in text
    assert visitor.open(f"{result.url}/model?view=bdd").status == 200
