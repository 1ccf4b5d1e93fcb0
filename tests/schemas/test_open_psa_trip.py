"""A study that is written as Open-PSA and read back is the same, or the writer says what it left out."""

import math
import random
import subprocess
from dataclasses import astuple, replace

import pytest
from click.testing import CliRunner
from lxml import etree

from support.open_psa import by_scram, figures, ours, read
from support.studies import REGISTRY, blocks, chances, close, column, each, gate, results_of, solve, study, tree
from support.tools import need
from tieset_schemas import InvalidInput, load_study
from tieset_schemas.document import Document
from tieset_schemas.formats.open_psa import losses
from tieset_schemas.formats.open_psa.attributes import Checksums
from tieset_schemas.formats.open_psa.writer import export_open_psa
from tieset_schemas.loading import load
from tieset_schemas.study.libraries import Library
from tieset_schemas.study.schema import ComponentSchema, StudySchema
from tieset_server.cli import main

PAIR = tree(T=gate("and", "A", "B"))
NAMES = ["Pump", "pump", "1st pump", "1st.pump", 'a "b"', "<&>", "泵", "part1", "way", "a--b", "mission-time", "Top"]
LEAK = {
    "type": "event_tree",
    "frequency": 0.1,
    "events": {"Alarm": {"probability": 0.01}, "Shut off": {"probability": 0.1}},
    "sequences": [
        {"path": {"Alarm": "success"}, "end_state": "Safe"},
        {"path": {"Alarm": "failure", "Shut off": "success"}, "end_state": "Big release"},
        {"path": {"Alarm": "failure", "Shut off": "failure"}, "end_state": "Big release"},
    ],
    "costs": {"Safe": 0, "Big release": 100},
}


def written(data):
    content, said = astuple(export_open_psa(load_study(data), data))
    return content.decode(), said


def back(data, **options):
    return read(written(data)[0], **options).data


def lognormal(error_factor, **more):
    return {"distribution": "lognormal", "error_factor": error_factor, **more}


def random_component(rng, timed):
    kinds = [
        {"probability": rng.uniform(0.01, 0.05)},
        {"reliability": 0.99},
        {"mttf": rng.randint(900, 990), "mttr": 2},
    ]
    kinds += [{"failure_rate": 1e-3, "repair_rate": 0.5}, {"formula": 'parameter("the rate") * uniform(1, 2)'}]
    if timed:
        kinds += [{"failure_rate": 1e-3, "test_interval": 7}, {"weibull": {"shape": 2, "scale": 400}}, {"mttf": 3000}]
        kinds += [{"formula": 'periodic_test(parameter("the rate"), 5, 2, mission_time)'}]
    data = rng.choice(kinds)
    if "formula" not in data and "reliability" not in data and rng.random() < 0.6:
        spread = rng.choice([lognormal(2), lognormal(3), {"distribution": "gamma", "shape": 9}])
        data["uncertainty"] = spread | rng.choice([{}, {"parameter": "the pumps"}, {"parameter": "Pump"}])
    return data | rng.choice([{}, {"description": "It <leaks> & drips"}, {"undeveloped": True}])


def random_study(seed):
    rng = random.Random(seed)
    time, names = rng.choice([None, 8, 30.5]), rng.sample(NAMES, len(NAMES))
    (a, b, c, d), (top, inner, first, second, scenario, group) = names[:4], names[4:10]
    components = {name: random_component(rng, time) for name in (a, c, d)}
    cause = rng.choice([{"model": "beta_factor", "factors": [0.1]}, {"model": "alpha_factor", "factors": [0.9, 0.1]}])
    cause |= {"testing": "staggered"} if len(cause["factors"]) > 1 and rng.random() < 0.5 else {}
    events = {"Alarm": {"model": second}, "Shut off": {"probability": 0.1}}
    events["Shut off"]["branches"] = [{"when": {"Alarm": "failure"}, "model": first}]
    models = {
        first: tree(**{top: gate("or", inner, c, description="No flow"), inner: gate("and", a, b)}),
        second: tree(**{top: gate("at_least", first, b, d, k=2)}) | {"description": "The rest"},
        scenario: LEAK | {"events": events, "description": "A leak"},
    }
    return {
        "name": f"Plant {seed}",
        "description": "Cooling",
        "time_unit": rng.choice(["h", "day", "yr", "min"]),
        "mission_time": time,
        "parameters": {"the rate": "lognormal(1e-3, 2, 0.95)", "Pump": "2"},
        "components": components | {b: components[a]},
        "common_cause": {group: {"members": [a, b], "description": "One batch", **cause}},
        "models": models,
    }


@pytest.mark.parametrize("seed", range(30))
def test_a_random_study_comes_back_the_same(seed, tmp_path):
    data = random_study(seed)
    before, after = load_study(data), load_study(again := back(data))
    (scenario,) = before.outermost_models()
    assert replace(after, models={**after.models, scenario: before.models[scenario]}, warnings=()) == replace(
        before, warnings=()
    )
    for part in ("models", "common_cause"):
        assert all(again[part][name].get("description") == one.get("description") for name, one in data[part].items())
    assert again["description"] == "Cooling"
    first, second = (results_of(one)["analyses"][0] for one in (data, again))
    assert second["values"] == close(first["values"])
    for one, other in zip(*(found["tables"]["sequences"]["rows"] for found in (first, second)), strict=True):
        assert other == {key: close(value) if isinstance(value, float) else value for key, value in one.items()}
    expected = sorted(column(first, "sequences", "sequence", "probability").values())
    assert sorted(by_scram(tmp_path, written(data)[0]).values()) == close(expected, 1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_study_has_the_same_answer_without_its_data_attributes(seed):
    data = random_study(seed)
    plain = ours(written(data)[0].replace("tieset-data", "other").replace("tieset-checksum", "another"))
    expected = figures(results_of(data))
    assert {name: figures(plain)[name] for name in expected} == close(expected, 1e-9)


def test_end_states_and_costs_come_back():
    found = solve(back(study({}, LEAK, time_unit="yr")), "event_tree")
    assert column(found, "end_states", "end_state", "frequency") == close({"Safe": 0.099, "Big release": 0.001})
    assert list(column(found, "sequences", "sequence", "end_state")) == ["1", "2", "3"]
    assert found["values"] == close({"initiating_frequency": 0.1, "expected_consequence": 0.1})


def test_shared_factors_come_back(tmp_path):
    def path(name):
        return {
            "sequence": "S",
            "failed": [name],
            "factor": "uniform(0, 1)",
            "states": {"F": name},
            "forks": {"F": "logic"},
        }

    data = study(chances(A=0.6, B=0.7), {"type": "event_paths", "paths": [path("A"), path("B")]})
    assert figures(results_of(back(data))) == close({"S": 0.5 * 0.88})
    assert "parameters" not in back(data)
    assert "which factors" in written(data)[1][0]


def test_states_that_differ_only_in_their_punctuation_stay_apart(tmp_path):
    paths = [{"sequence": "S", "factor": 0.25, "states": {"F": state}} for state in ("a b", "a.b", "any")]
    data = study({}, {"type": "event_paths", "paths": [*paths, {"sequence": "R", "factor": 0.25}]})
    assert load_study(back(data)).models == load_study(data).models
    assert by_scram(tmp_path, written(data)[0]) == close({"S": 0.75, "R": 0.25})


@pytest.mark.parametrize("unit", ["h", "day"])
@pytest.mark.parametrize("component", [{"failure_rate": 1e-3}, {"formula": "exponential(1e-3, mission_time)"}])
def test_the_mission_time_comes_back_and_can_be_replaced(component, unit):
    data = study(each("AB", **component), PAIR, mission_time=100, time_unit=unit)
    assert load_study(back(data)).mission_time == 100
    assert figures(results_of(back(data))) == close({"system": math.expm1(-0.1) ** 2})
    assert figures(results_of(back(data, mission_time=f"200 {unit}"))) == close({"system": math.expm1(-0.2) ** 2})


def test_the_mission_time_in_a_file_of_the_first_release():
    text = written(study(each("AB", failure_rate=1e-3), PAIR, mission_time=100))[0]
    text = text.replace('name="mission-time"', 'name="__mission_time_"').replace("tieset-", "other-")
    assert read(text).data["mission_time"] == 100


def test_the_mean_between_proof_tests_comes_back():
    data = study(each("AB", failure_rate=1e-4, test_interval=500, uncertainty=lognormal(3)), PAIR, mission_time=1010)
    assert solve(back(data), "lifetime")["values"] == close(solve(data, "lifetime")["values"])


def mean_by_scram(folder, text):
    (path := folder / "model.xml").write_text(text)
    options = [
        "--probability",
        "true",
        "--uncertainty",
        "true",
        "--ccf",
        "true",
        "--num-trials",
        "40000",
        "--seed",
        "1",
    ]
    report = subprocess.run([need("scram"), "--bdd", *options, path], capture_output=True, check=True).stdout
    return float(etree.fromstring(report).find(".//measure/mean").get("value"))


SQUARE_OF_LOGNORMAL = math.exp((math.log(3) / 1.6448536) ** 2)


@pytest.mark.parametrize(
    ("first", "second", "mean"),
    [
        ((1e-3, lognormal(3)), (2e-3, lognormal(3)), 2e-6 * SQUARE_OF_LOGNORMAL),
        ((1e-3, {"distribution": "gamma", "shape": 2}), (2e-3, {"distribution": "gamma", "shape": 2}), 3e-6),
        (
            (0.1, {"distribution": "uniform", "low": 0, "high": 0.2}),
            (0.2, {"distribution": "uniform", "low": 0, "high": 0.4}),
            0.08 / 3,
        ),
    ],
)
def test_a_shared_parameter_with_different_means_is_one_draw(first, second, mean, tmp_path):
    components = {
        name: {"probability": value, "uncertainty": spread | {"parameter": "pumps"}}
        for name, (value, spread) in zip("AB", (first, second), strict=True)
    }
    text, said = written(study(components, PAIR))
    assert said == []
    assert solve(read(text).data, "uncertainty")["values"]["mean"] == close(mean, 0.01)
    assert mean_by_scram(tmp_path, text) == close(mean, 0.05)


def test_a_rate_and_an_mttf_that_share_a_parameter():
    spread = lognormal(3, parameter="pumps")
    components = {"A": {"failure_rate": 1e-3, "uncertainty": spread}, "B": {"mttf": 1000, "uncertainty": spread}}
    data = study(components, PAIR, mission_time=1)
    assert solve(back(data), "uncertainty")["values"] == close(solve(data, "uncertainty")["values"])
    assert "other programs will sample them independently" in written(data)[1][0]


def test_a_parameter_on_any_member_is_that_of_the_group():
    components = each("BC", probability=1e-3, uncertainty=lognormal(3, parameter="pumps"))
    components["A"] = {"probability": 1e-3, "uncertainty": lognormal(3)}
    cause = {"G": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.1]}}
    data = study(components, tree(T=gate("and", "A", "B", "C")), common_cause=cause)
    assert written(data)[0].count("<lognormal-deviate>") == 1
    assert load_study(back(data)).components == load_study(data).components


def test_a_library_entry_stays_one_draw():
    data = study(each("AB", library="Plant", entry="Pump"), PAIR, libraries={"Plant": 1})
    entries = Library({"Pump": {"probability": 1e-3, "uncertainty": lognormal(3)}})
    content, said = astuple(export_open_psa(load(Document(data), REGISTRY, find=lambda *_: entries).study, data))
    assert solve(read(content.decode()).data, "uncertainty")["values"]["mean"] == close(
        1e-6 * SQUARE_OF_LOGNORMAL, 0.01
    )
    assert 'The link from "A", "B" to a library' in said[0] and "pinned" in said[1]


@pytest.mark.parametrize(("old", "new"), [('<float value="0.1"/>', '<float value="0.3"/>'), (": 0.1,", ": 0.2,")])
def test_an_edited_file_means_what_its_expressions_say(old, new):
    components = {"A": {"probability": 0.1, "uncertainty": lognormal(2)}, "B": {"probability": 0.5}}
    text = written(study(components, PAIR))[0]
    assert old in text
    document = read(text.replace(old, new))
    assert figures(results_of(document)) == close({"system": 0.15 if "float" in old else 0.05})
    assert '"A" was changed after Tieset wrote it' in document.warnings[0]


@pytest.mark.parametrize("data", [[1], {"members": 3}, {"members": {"A": {}}}])
def test_data_of_another_shape_is_ignored_with_a_warning(data):
    cause = {"G": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.1]}}
    root = etree.fromstring(written(study(each("AB", probability=0.1), PAIR, common_cause=cause))[0].encode())
    group = root.find("define-CCF-group")
    group.remove(group.find("attributes"))
    Checksums([root]).attach(group, data)
    document = read(etree.tostring(root).decode())
    assert figures(results_of(document)) == close({"system": 0.01 + 0.99 * 0.09**2})
    assert "tieset-data attribute is ignored" in document.warnings[0]


def test_data_in_another_time_unit_is_not_taken_for_hours():
    text = written(study(each("AB", failure_rate=0.1), PAIR, mission_time=2, time_unit="yr"))[0]
    assert figures(ours(text.replace("tieset-time-unit", "other"))) == close({"system": math.expm1(-0.2) ** 2})


def test_a_file_may_be_laid_out_again():
    text = written(random_study(1))[0]
    assert read(text.replace("\n ", "\n\t").replace('value="0.0"', 'value="0"')).warnings == []


def test_the_writer_knows_every_field_of_the_format():
    pending, seen = [StudySchema()], set()
    while pending:
        part = pending.pop()
        seen.add(type(part))
        fates = losses.fates_of(part)
        assert sorted(part.fields) == sorted([*fates.kept.split(), *fates.refused.split(), *fates.dropped]), part
        pending += [inner for name in fates.kept.split() for inner in losses.parts_of(part.fields[name])]
    assert seen >= losses.FATES.keys() - {ComponentSchema}
    declared = {kind.__name__.removesuffix("Schema") for kind in seen - losses.FATES.keys()}
    assert declared == {*losses.MODEL_FATES, "Component", "Weibull"}


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"analyses": [{"method": "bdd"}]}, "The analyses"),
        ({"targets": [{"at_most": 0.1}]}, "The targets"),
        (
            {"environment": {"initial": "calm", "transitions": [{"from": "calm", "to": "storm", "rate": 1}]}},
            "environment",
        ),
        ({"description": "Two\nlines"}, "on one line"),
        ({"models": {"a--b": blocks(P=gate("series", "A", "B"))}}, 'The logic of "a--b" is written as a fault tree'),
        ({"models": {"Up": {**PAIR, "type": "success_tree"}}}, 'The logic of "Up"'),
        ({"models": {"M": {**tree(T=gate("or", "A"), U=gate("or", "T")), "top": "T"}}}, 'left out: "U"'),
    ],
)
def test_what_is_left_out_is_reported_and_heads_the_file(more, said):
    text, (loss,) = written(study(chances(A=0.1, B=0.2), PAIR, **more))
    assert said in loss
    assert etree.fromstring(text.encode())[0].text.strip() == loss.replace("--", "- -")


@pytest.mark.parametrize(
    ("component", "said"),
    [
        ({"mode_of": "Valve"}, "exclusive modes"),
        ({"uncertainty": {"distribution": "triangular", "low": 0, "high": 0.2}}, "components.A: .* no triangular"),
    ],
)
def test_what_would_change_a_result_is_refused(component, said):
    with pytest.raises(InvalidInput, match=said):
        written(study(each("AB", probability=0.1, **component), PAIR))


def test_convert_prints_what_is_left_out(tmp_path):
    (source := tmp_path / "a.json").write_text(
        '{"components": {"A": {"probability": 0.1}}, "targets": [{"at_most": 0.2}],'
        '"models": {"M": {"type": "fault_tree", "gates": {"T": {"type": "or", "inputs": ["A"]}}}}}'
    )
    result = CliRunner().invoke(main, ["convert", str(source), str(tmp_path / "a.xml")])
    assert (result.exit_code, result.stderr.splitlines()[0]) == (0, "Warning: The targets are left out.")
