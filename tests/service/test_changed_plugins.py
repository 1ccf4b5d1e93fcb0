"""Stored results after the package of their law and model type is upgraded, and after it is removed."""

import io
from dataclasses import replace
from types import SimpleNamespace

import openpyxl
import pytest

from support.stack import Stack
from support.strangers import write_package
from support.studies import chances, close
from tieset import Correction
from tieset.contracts.law import checked_law, installed_laws
from tieset.contracts.model_registry import checked, model_types
from tieset.contracts.versions import VersionedGroup
from tieset_schemas.results.comparison import LAW_OR_TYPE
from web.browsing import Visitor

SOURCE = """
from dataclasses import dataclass
from tieset import Correction, Field, Fixed, Law, ModelType, Reference

FACTOR = {factor}

@dataclass(frozen=True)
class Task:
    chance: float
    type: str

    def uses(self):
        return ()

def law(name, **more):
    life = lambda **given: Fixed.from_probability(FACTOR * given[name])
    return Law(name, (Field(name, "number"),), life, (Reference({{name: 0.1}}, 1.0, FACTOR * 0.1),), **more)

def model_type(name, **more):
    build = lambda data, check: Task(FACTOR * data["base"], name)
    return ModelType(name, "A task.", (Field("base", "number"),), build, lower=lambda task: task.chance, **more)

MENDED = (Correction("2", "The factor was too low."),) if FACTOR > 2 else ()
RATED, TASK = law("rated"), model_type("task")
WORN, DRILL = law("worn", corrections=MENDED), model_type("drill", version=str(FACTOR - 1), corrections=MENDED)
"""
ENTRY_POINTS = """
[tieset.laws]
rated = stranger_parts:RATED
worn = stranger_parts:WORN
[tieset.models]
task = stranger_parts:TASK
drill = stranger_parts:DRILL
"""
KINDS = {"rated": "law", "worn": "law", "task": "model type", "drill": "model type"}


def both_fail(plugin, base=0.1, b=0.5):
    """A study whose chance of failure is the plugin's factor, times ``base``, times ``b``."""
    components, models = chances(B=b), {"system": {"type": "cut_sets", "sets": [["A", "B"]]}}
    if KINDS.get(plugin) == "model type":
        models["A"] = {"type": plugin, "base": base}
    else:
        components["A"] = {plugin: base}
    return {"components": components, "models": models, "analyses": [{"model": "system", "method": "bdd"}]}


def revised(api, run, study):
    return api.ended(api.call("PUT", f"/studies/{run['study_id']}", json=study))


def causes(api, run):
    rows = api.get(f"/runs/{run['id']}/comparison")["causes"]
    return {row["input"]: row["effect"] for row in rows if row["figure"] == "failure_probability"}


def move(figures):
    return next([row["before"], row["after"]] for row in figures if row["figure"] == "failure_probability")


def workbook_text(api, run):
    book = openpyxl.load_workbook(io.BytesIO(api.get(f"/runs/{run['id']}/export.xlsx")))
    return " ".join(str(cell) for sheet in book for row in sheet.values for cell in row if cell is not None)


def server(folder, factor=None):
    if factor is None:
        return Stack(folder, workers=1)
    site = write_package(folder / f"site{factor}", SOURCE.format(factor=factor), f"{factor - 1}.0", ENTRY_POINTS)
    return Stack(folder, workers=1, PYTHONPATH=site)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The folder of a server that had version 1.0, with the factor 2, and its runs."""
    folder = tmp_path_factory.mktemp("changed")
    with server(folder, 2) as stack:
        api = stack.api
        runs = {name: api.run(both_fail(name)) for name in (*KINDS, "probability")}
        runs |= {f"{name} to revise": api.run(both_fail(name)) for name in ("rated", "task")}
        runs["twice"] = revised(api, api.run(both_fail("task")), both_fail("task", 0.2, 0.6))
        assert causes(api, runs["twice"]) == close({"Model A": 0.1, "B": 0.02, "Interaction": 0.02})
        api.put_chances(B=0.5)
        following = both_fail("rated")
        following["components"]["B"] = {"library": "fleet"}
        runs["following"] = api.run(following)
    return folder, runs


class TestAfterAnUpgrade:
    @pytest.fixture(scope="class")
    @classmethod
    def api(cls, stored):
        with server(stored[0], 3) as stack:
            yield stack.api

    def test_a_result_names_only_the_plugins_that_it_used(self, api, stored):
        found = {
            name: api.results(stored[1][name]).get("plugin_versions") for name in ("rated", "drill", "probability")
        }
        assert found == {
            "rated": [{"kind": "law", "name": "rated", "version": "1.0"}],
            "drill": [{"kind": "model type", "name": "drill", "version": "1"}],
            "probability": None,
        }

    @pytest.mark.parametrize("name", KINDS)
    def test_a_what_if_shows_only_its_own_change(self, api, stored, name):
        found = api.call("POST", f"/runs/{stored[1][name]['id']}/what-if", json={"components": chances(B=0.4)})
        assert move(found["figures"]) == close([0.3 * 0.5, 0.3 * 0.4])

    def test_a_dry_run_shows_only_its_own_change(self, api):
        found = api.call("PUT", "/libraries/fleet?dry_run=true", json={"components": chances(B=0.4)})
        assert move(found["studies"][0]["figures"]) == close([0.3 * 0.5, 0.3 * 0.4])

    @pytest.mark.parametrize("name", ["rated", "task"])
    def test_the_new_version_is_a_cause_of_its_own(self, api, stored, name):
        run = revised(api, stored[1][f"{name} to revise"], both_fail(name, b=0.4))
        assert causes(api, run) == close({LAW_OR_TYPE: 0.1 * 0.5, "B": 0.3 * -0.1})
        inputs = api.get(f"/runs/{run['id']}/comparison")["inputs"]
        assert inputs[-1] == {"input": LAW_OR_TYPE, "before": f"{name} 1.0", "after": f"{name} 2.0"}

    def test_the_new_version_does_not_explain_a_move_between_old_runs(self, api, stored):
        assert causes(api, stored[1]["twice"]) == close({"Interaction, and inputs that were not tried alone": 0.14})

    @pytest.mark.parametrize("name", ["rated", "task", "probability"])
    def test_the_model_page_and_the_workbook_say_what_has_changed(self, api, stored, name):
        run, visitor = stored[1][name], Visitor(api.url, api.token)
        pages = [visitor.open(f"/runs/{run['id']}/{page}").text for page in ("model", "report")]
        for text in (*pages, workbook_text(api, run)):
            assert (f"{name} has changed since this result was computed" in text) == (name in KINDS)

    def test_only_corrected_results_are_marked_and_run_again(self, api, stored):
        for name in ("worn", "drill"):
            run = stored[1][name]
            (mark,) = api.get(f"/studies/{run['study_id']}")["corrections"]
            assert (mark["kind"], mark["plugin"], mark["version"]) == (KINDS[name], name, "2")
            line = f"The {KINDS[name]} {name}, before version 2: The factor was too low."
            assert line in Visitor(api.url, api.token).open(f"/runs/{run['id']}").text
            assert line in workbook_text(api, run)
        queued = api.call("POST", "/corrections/runs")["items"]
        assert {one["study_id"] for one in queued} == {stored[1][name]["study_id"] for name in ("worn", "drill")}
        for one in queued:
            run = api.ended(api.get(f"/runs/{one['run_id']}"))
            assert (run["corrections"], causes(api, run)) == ([], close({LAW_OR_TYPE: 0.1 * 0.5}))


class TestAfterARemoval:
    @pytest.fixture(scope="class")
    @classmethod
    def api(cls, stored):
        with server(stored[0]) as stack:
            yield stack.api

    def test_causes_that_were_found_with_the_plugin_are_not_used(self, api, stored):
        run = stored[1]["twice"]
        assert causes(api, run) == close({"Interaction, and inputs that were not tried alone": 0.14})
        assert "This study cannot run" in workbook_text(api, run)

    @pytest.mark.parametrize("name", KINDS)
    def test_a_study_that_last_succeeded_says_why_it_cannot_run(self, api, stored, name):
        refusal = api.get(f"/studies/{stored[1][name]['study_id']}")["refusal"]
        assert name in refusal and "not installed" in refusal

    def test_other_studies_are_not_refused(self, api, stored):
        assert api.get(f"/studies/{stored[1]['probability']['study_id']}")["refusal"] is None


@pytest.mark.parametrize(
    "parts",
    [
        {"version": 2},
        {"corrections": ("Only text.",)},
        {"corrections": (Correction("4", "Ahead of its package."),)},
        {"version": "1", "corrections": (Correction("2", "Ahead of its own version."),)},
    ],
)
@pytest.mark.parametrize(
    ("group", "check", "name"), [(installed_laws, checked_law, "weibull"), (model_types, checked, "markov")]
)
def test_a_version_or_correction_that_cannot_be_placed_breaks_its_plugin(group, check, name, parts):
    package = type("Package", (), {"version": "3"})()
    entry = SimpleNamespace(name=name, value=name, dist=package, load=lambda: replace(group().get(name), **parts))
    plugins = VersionedGroup("plugin", check, [entry])
    assert plugins.version_of(name) is None
    assert "version" in plugins.broken[name]
