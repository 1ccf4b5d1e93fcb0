"""The commands that need no server."""

import json

import pytest
from click.testing import CliRunner

from support.studies import BRIDGE, chances, close, each, gate, study, tree
from tieset_server.cli import main
from tieset_server.examples import EXAMPLES

STUDY = study(chances(A=0.1, B=0.2), tree(T=gate("or", "A", "B")), name="Two \x1b[2J[red]parts")


@pytest.fixture
def tieset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*words, data=STUDY):
        (tmp_path / "study.json").write_text(json.dumps(data))
        return CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)

    return command


def test_run_prints_readable_tables_and_keeps_text_inert(tieset):
    done = tieset("run", "study.json", "--method", "cut_set")
    assert done.exit_code == 0
    assert "Two  [2J[red]parts" in done.stdout
    lines = [line.split() for line in done.stdout.splitlines()]
    assert ["Failure", "probability", "0.28"] in lines
    assert ["B", "1", "0.2"] in lines


def test_a_wide_table_keeps_its_figures_whole(tieset):
    printed = tieset("run", EXAMPLES["Feed pump FMECA"].with_suffix(".xlsx")).stdout
    assert ["Motor", "Winding", "shorts", "8", "3", "6", "144", "M"] in [
        line.split()[:8] for line in printed.splitlines()
    ]
    assert "Columns that do not fit here" in printed


def test_the_exit_code_tells_a_failed_analysis_bad_input_and_an_unmet_target(tieset):
    bridge = study(each("ABCDE", probability=0.1), BRIDGE, analyses=[{"method": "reduction"}, {"method": "bdd"}])
    done = tieset("run", "study.json", data=bridge)
    assert (done.exit_code, "reduction: FAILED" in done.stdout, "bdd: exact" in done.stdout) == (1, True, True)
    assert tieset("run", "study.json", "--method", "allocation").exit_code == 2
    assert tieset("run", "missing.json").exit_code == 2
    assert tieset("run", "study.json", "--check", data={**STUDY, "targets": [{"at_most": 0.1}]}).exit_code == 3
    assert tieset("run", "study.json", "--check", data={**STUDY, "targets": [{"at_most": 0.3}]}).exit_code == 0


def test_run_takes_components_a_mapping_and_a_mission_time_and_writes_csv(tieset, tmp_path):
    (tmp_path / "parts.tsv").write_text("Tag\tWert\nA\t0,5\n")
    mapping = json.dumps({"columns": {"Wert": "failure_rate [per year]"}})
    options = "--components", "parts.tsv", "--mapping", mapping, "--mission-time", "2 yr", "--csv", "tables", "--json"
    results = json.loads(tieset("run", "study.json", *options).stdout)
    assert results["analyses"][0]["values"]["success_probability"] == close(0.8 / 2.718281828459045)
    assert results["report"][1]["unit"] == "per year"
    assert (tmp_path / "tables" / "1-paths.csv").read_text("utf-8-sig").startswith("Failed,Working,Probability")


def test_convert_goes_there_and_back(tieset, tmp_path):
    assert tieset("convert", "study.json", "study.xlsx").exit_code == 0
    assert tieset("convert", "study.xlsx", "back.json").exit_code == 0
    assert json.loads((tmp_path / "back.json").read_text()) == {"format": 1, **STUDY}


def test_convert_keeps_references_to_libraries(tieset, tmp_path):
    components = {"A": {"library": "Plant", "mttr": "8 h"}, "B": {"library": "Plant", "entry": "Valve"}}
    assert tieset("convert", "study.json", "out.json", data={**STUDY, "components": components}).exit_code == 0
    assert json.loads((tmp_path / "out.json").read_text())["components"] == components


@pytest.mark.parametrize(
    "words",
    [("convert", "study.json", "study.json"), ("run", "mine.xlsx", "-o", "mine.xlsx"), ("template", "mine.xlsx")],
)
def test_no_command_overwrites_a_users_input(tieset, tmp_path, words):
    (tmp_path / "mine.xlsx").write_text("mine")
    assert tieset(*words).exit_code == 2
    assert (tmp_path / "mine.xlsx").read_text() == "mine"


def test_methods_lists_each_with_its_options(tieset):
    assert "quantify:" in tieset("methods").stdout
    assert "fmea" in [method["name"] for method in json.loads(tieset("methods", "--json").stdout)]
