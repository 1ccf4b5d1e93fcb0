"""A study means the same as JSON and as a workbook, now and in every later version."""

import json
import random
import re
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest

from support.sheets import resaved
from support.studies import REGISTRY, chances, close, gate, study, tree
from tieset import analyze
from tieset_schemas import dump_result
from tieset_schemas.document import Document
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.formats.sheets.mapping import load_mapping
from tieset_schemas.loading import File, load, read_study
from tieset_schemas.study.json_schema import study_json_schema
from tieset_schemas.study.libraries import Library
from tieset_server.examples import EXAMPLES

FORMAT_1 = Path(__file__).with_name("format-1")  # These files are never changed.
FIRST = json.loads((FORMAT_1 / "study.json").read_text("utf-8"))
SPLIT = {"sequence": "Wet", "end_state": "Harm", "states": {"Sky": "rain"}, "forks": {"Sky": "split"}, "factor": "0.5"}
LATER_MODELS = {"Rainfall": {"type": "event_paths", "paths": [SPLIT], "costs": {"Harm": 3}}}
EVERYTHING = {**FIRST, "models": FIRST["models"] | LATER_MODELS}
DOCS = Path(__file__).parents[2] / "docs"
SCHEMA = json.loads((DOCS / "study.schema.json").read_text("utf-8"))
AWKWARD = [
    *("=1+1", "+A", "-", "--", "@x", "#N/A", "# note", "#", "007", "1e3", "1,5", "TRUE", "n/a", "none", "x", "?"),
    *('"', '""', '"a"', '"-"', "a, b", "a; b", "a: b", "a = b", " a", "a ", "a  b", "'a", "ditto", "Total", "_x0041_"),
    *(
        "ID",
        "Failure mode",
        "Severity",
        "Model",
        "Class",
        "Unit",
        "Extra: a",
        "<&>",
        "Ünï 泵 😀",
        "2024-05-01",
        "\xa0a",
    ),
]


def library(name, version, entries):
    return Library({entry: {"probability": 0.1} for entry in entries}, version)


def meaning(source):
    document = read_study([source]) if isinstance(source, File) else Document(source)
    loaded = load(document, REGISTRY, find=library)
    return replace(loaded.study, warnings=()), loaded.libraries


def as_workbook(data):
    return File("study.xlsx", study_workbook(data))


def test_every_field_survives_a_workbook_and_the_way_back():
    back = json.loads(json.dumps(read_study([as_workbook(EVERYTHING)]).data))
    assert meaning(back) == meaning(EVERYTHING)
    assert descriptions(back) == descriptions(EVERYTHING)


def descriptions(data):
    parts = (data, *data["models"].values(), *data["common_cause"].values(), *data["models"]["Tree"]["events"].values())
    return [part.get("description") for part in parts]


def test_the_study_above_has_every_field_and_type():
    def words(value):
        if isinstance(value, dict):
            return {*value, *(word for item in value.values() for word in words(item))}
        return {word for item in value for word in words(item)} if isinstance(value, list) else {value}

    kinds = study_json_schema()["$defs"].values()
    types = [kind["properties"].get("type", {}) for kind in kinds]
    wanted = {field for kind in kinds for field in kind["properties"]}
    wanted |= {name for given in types for name in given.get("enum", [given.get("const", "type")])}
    assert wanted <= words(EVERYTHING)


@pytest.mark.parametrize("name", ["study.json", "study.xlsx"])
def test_a_study_in_format_1_still_gives_its_answers(name):
    loaded, libraries = meaning(File.at(FORMAT_1 / name))
    net, success, chain, events, diagram, paths, modes = dump_result(analyze(loaded, REGISTRY), loaded)["analyses"]

    def frequencies(analysis, table):
        return {row[table[:-1]]: row["frequency"] for row in analysis["tables"][table]["rows"]}

    assert (loaded, libraries) == (meaning(FIRST)[0], {"Plant": 3})
    assert net["values"]["success_probability"] == close(0.98 * 2.718281828459045**-0.1)
    assert success["values"]["success_probability"] == close(0.9 * 0.8)
    assert chain["values"]["failure_probability"] == close(0.1)
    assert frequencies(events, "end_states")["Harm"] == close(2 * 0.02 * 0.5)
    assert frequencies(diagram, "end_states")["Safe"] == close(0.75 * 0.8)
    assert frequencies(paths, "sequences")["Bad"] == close(0.1 * 0.8 * 0.5)
    assert modes["tables"]["item_criticality"]["rows"][0]["criticality"] == close(0.01)


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_a_workbook_saved_by_another_program_means_the_same(kind, tmp_path):
    (saved,) = resaved([File.at(FORMAT_1 / "study.xlsx")], kind, tmp_path)
    assert meaning(saved) == meaning(FIRST)


@pytest.mark.parametrize("seed", range(30))
def test_any_name_or_text_survives(seed):
    draw = random.Random(seed)
    a, b, top, model, node, event, *texts = draw.sample(AWKWARD, 20)
    rows = [
        {field: draw.choice(texts) for field in ("failure_mode", *draw.sample(["item", "effect", "cause"], 2))}
        | {"extra": {draw.choice(texts): draw.choice([*texts, 5, 0.1 + 0.2, True])}}
        | draw.choice([{}, {"severity": 3}, {"severity": 0, "rpn": 0}, {"failure_rate": 1 / 3}])
        for _ in range(6)
    ]
    models = {
        model: tree(**{top: gate("or", a, b, description=texts[0])}),
        "net": {"type": "network", "source": node, "sink": "t", "links": [{"from": node, "to": "t", "component": a}]},
        "sets": {"type": "cut_sets", "sets": [[a], [b, a]]},
        "events": {
            "type": "event_tree",
            "frequency": 1,
            "events": {event: {"model": model}},
            "sequences": [{"name": node, "path": {event: "failure"}, "end_state": top}],
            "costs": {top: 1},
        },
        "modes": {"type": "fmea", "rows": rows},
    }
    components = {a: {"probability": draw.random(), "description": texts[1]}, b: {"reliability": draw.random()}}
    data = {"name": texts[2], "components": components, "models": models}
    assert meaning(as_workbook(data)) == meaning(data)


def test_an_item_in_another_letter_case_means_the_same_in_both_forms():
    worksheet = {"type": "fmea", "rows": [{"item": "PUMP", "failure_mode": "Leaks", "mode_ratio": 1}]}
    data = study({"Pump": {"failure_rate": 2e-6}}, worksheet, mission_time=1000)
    loaded = load(Document(data), REGISTRY).study
    assert loaded.warnings == ('models.system: items that differ only in letter case are taken as "Pump".',)
    (analysis,) = dump_result(analyze(loaded, REGISTRY), loaded)["analyses"]
    assert analysis["tables"]["worksheet"]["rows"][0]["mode_criticality"] == close(2e-3)
    assert meaning(as_workbook(data))[0].models == loaded.models


def test_a_list_too_long_for_a_cell_survives():
    names = [f"A rather long component name {number}" for number in range(2500)]
    data = study(chances(**dict.fromkeys(names, 1e-5)), tree(T=gate("or", *names)), name="wide")
    assert meaning(as_workbook(data)) == meaning(data)


@pytest.mark.parametrize("path", EXAMPLES.values(), ids=lambda path: path.stem)
def test_an_example_has_an_equal_workbook_and_runs_cleanly(path):
    """After a change: tieset convert NAME.json NAME.xlsx."""
    loaded = load(read_study([File.at(path.with_suffix(".xlsx"))]), REGISTRY).study
    assert loaded == meaning(File.at(path))[0]
    assert EXAMPLES[loaded.name] == path
    result = analyze(loaded, REGISTRY)
    assert [analysis.error for analysis in result.analyses if analysis.error] == []
    assert all(verdict.agree for verdict in result.agreement)


def test_the_published_json_schema_is_current():
    """After a change: tieset schema > docs/study.schema.json."""
    assert study_json_schema() == SCHEMA


def test_the_json_schema_takes_valid_studies_and_flags_a_misspelt_field():
    validator = jsonschema.Draft202012Validator(SCHEMA)
    validator.check_schema(SCHEMA)
    for data in (EVERYTHING, *(json.loads(path.read_text("utf-8")) for path in EXAMPLES.values())):
        validator.validate(data)
    assert not validator.is_valid({**EVERYTHING, "components": {"A": {"probabilty": 0.1}}})


def test_the_json_in_the_docs_is_valid():
    studies, (mapping,) = (
        [json.loads(text) for text in re.findall(r"```json(.*?)```", (DOCS / name).read_text("utf-8"), re.DOTALL)]
        for name in ("study-format.md", "spreadsheets.md")
    )
    assert [analyze(meaning(data)[0], REGISTRY).succeeded for data in studies] == [True, True]
    assert load_mapping(mapping).header_row == 4
