"""A model of a plugin's type is solved in its lowered form or refused by name, and is never passed over."""

import json
import math
from dataclasses import replace

import pytest

from support.model_types import LEGS, MISSION, RATES, SPARES
from support.studies import REGISTRY, attempt, chances, close, each, faults_of, gate, refusal, solve, study, tree
from tieset import Analysis, Field, Gate, Markov, State, Transition, Tree, analyze
from tieset.contracts.model_registry import on_trial
from tieset_schemas import Format, InvalidInput, Written, load_study
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.results.input_changes import REST, Inputs
from tieset_schemas.results.model_tables import model_tables
from tieset_schemas.study.build import rebuild_study
from tieset_schemas.writing import write_study

VOTE = {"type": "spares", "units": [*"ABC"], "spares": 1}
ABC = chances(A=0.1, B=0.2, C=0.3)
TRIP = {"type": "mission", **LEGS}
OPTIONS = {"allocation": {"target": 0.99}}


@pytest.fixture
def spares():
    with on_trial(SPARES):
        yield


@pytest.fixture
def mission():
    with on_trial(MISSION):
        yield


def outcome(data, method):
    try:
        analysis = attempt(data, method, **OPTIONS.get(method, {}))
    except InvalidInput as error:
        return str(error)
    return {key: analysis.get(key) for key in ("status", "error", "values", "tables")}


@pytest.mark.parametrize("method", REGISTRY.names())
def test_each_method_answers_as_for_the_same_logic_in_a_fault_tree(spares, method):
    spread = {"distribution": "lognormal", "error_factor": 2}
    parts = {name: {"failure_rate": rate, "uncertainty": spread} for name, rate in (("A", 1), ("B", 2), ("C", 3))}
    same = tree(Vote=gate("at_least", *"ABC", k=2))
    found, wanted = (outcome(study(parts, model, mission_time=0.1), method) for model in (VOTE, same))
    assert found == wanted


@pytest.mark.parametrize("method", REGISTRY.names())
def test_each_method_refuses_by_name_a_type_with_no_lowering(mission, method):
    data = study(RATES["components"], TRIP, mission_time=1)
    assert 'it does not handle mission, as in "system"' in refusal(data, method, **OPTIONS.get(method, {}))


def test_it_shares_its_components_with_the_model_that_uses_it(spares):
    data = study(ABC, tree(T=gate("and", "A", "vote")), models={"vote": VOTE})
    assert solve(data)["values"]["failure_probability"] == close(0.1 * (1 - 0.8 * 0.7))


def test_a_component_sheet_supplies_its_components(spares, tmp_path):
    (sheet := tmp_path / "parts.csv").write_text("ID,Probability\nA,0.1\nB,0.2\nC,0.3\nUnused,0.4\n")
    loaded = load_study({"models": {"vote": VOTE}}, components=sheet)
    assert {name: one.life.failed for name, one in loaded.components.items()} == {"A": 0.1, "B": 0.2, "C": 0.3}


def test_a_common_cause_reaches_its_components(spares):
    group = {"G": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.5]}}
    data = study(each("AB", failure_rate=1), VOTE | {"units": ["A", "B"]}, mission_time=1, common_cause=group)
    half = 1 - math.exp(-0.5)
    assert solve(data)["values"]["failure_probability"] == close(half + (1 - half) * half**2)


def test_one_with_no_lowering_cannot_be_an_input(mission):
    data = study(RATES["components"], tree(T=gate("or", "trip")), models={"trip": TRIP}, mission_time=1)
    assert faults_of(data) == [
        'models.system.gates.T.inputs[0]: "trip" is a mission model, which cannot be part of another'
    ]


@pytest.mark.parametrize(
    ("form", "words"),
    [
        (0.2, "one independent event"),
        (
            Markov("a", {"a": State(False), "b": State(True)}, (Transition("a", "b", 1), Transition("b", "a", 4))),
            "chain",
        ),
    ],
)
def test_a_form_that_no_longer_follows_its_components_is_solved_with_a_warning(form, words):
    with on_trial(replace(SPARES, lower=lambda model: form)):
        analysis = solve(study(ABC | chances(D=0.5), tree(T=gate("and", "D", "vote")), models={"vote": VOTE}))
    assert analysis["values"]["failure_probability"] == close(0.1)
    assert any(words in warning and '"A", "B", "C"' in warning for warning in analysis["warnings"])


@pytest.mark.parametrize(
    ("other", "more", "shared"),
    [
        ("A", {}, '"A"'),
        ("second", {"models": {"second": {"type": "spares", "units": [*"CDE"], "spares": 1}}}, '"C"'),
        (
            "D",
            {"common_cause": {"Flood": {"members": ["A", "D"], "model": "beta_factor", "factors": [0.1]}}},
            '"Flood"',
        ),
    ],
)
def test_such_a_form_is_refused_where_it_shares_something_with_the_rest(other, more, shared):
    more = more | {"models": {"vote": VOTE, **more.get("models", {})}}
    data = study(ABC | chances(D=0.1, E=0.1), tree(T=gate("and", other, "vote")), **more)
    with on_trial(replace(SPARES, lower=lambda model: 0.098)):
        for method in ("bdd", "cut_set", "simulation"):
            assert f'takes "vote" as independent, but that shares {shared} with the rest' in refusal(data, method)


def test_a_gate_of_the_lowering_does_not_clash_with_a_component(spares):
    parts = ABC | chances(Vote=0.5) | {"Vote (gate)": {"probability": 0.5}}
    data = study(parts, tree(T=gate("and", "Vote", "Vote (gate)", "vote")), models={"vote": VOTE})
    assert solve(data)["values"]["failure_probability"] == close(0.25 * 0.098)


@pytest.mark.parametrize("name", ["Top", "Rest"])
@pytest.mark.parametrize("is_model", [False, True])
def test_nor_with_one_of_its_own_inputs(name, is_model):
    def lower(model):
        first, *rest = model.units
        return Tree("fault_tree", "Top", {"Top": Gate("or", (first, "Rest")), "Rest": Gate("and", tuple(rest))})

    parts = chances(**{"A" if is_model else name: 0.1}, B=0.2, C=0.3)
    models = {name: tree(T=gate("or", "A"))} if is_model else {}
    with on_trial(replace(SPARES, lower=lower)):
        analysis = solve(study(parts, VOTE | {"units": [name, "B", "C"]}, models=models))
    assert analysis["values"]["failure_probability"] == close(1 - 0.9 * (1 - 0.2 * 0.3))


def test_a_users_own_row_with_the_name_of_a_component_is_still_refused():
    units = Field("units", "list", item=Field("unit", "input", within="groups"))
    groups = Field("groups", "table", item=Field("size", "count"))
    with on_trial(replace(SPARES, fields=(units, SPARES.fields[1], groups))):
        (fault,) = faults_of(study(ABC, VOTE | {"groups": {"A": 1}}))
    assert '"A" is both a component and one of the groups' in fault


@pytest.mark.parametrize("certain", [0, 1])
def test_a_whole_number_is_a_probability_too(certain):
    with on_trial(replace(SPARES, lower=lambda model: certain)):
        assert solve(study(ABC, VOTE))["values"]["failure_probability"] == certain


@pytest.mark.parametrize("is_nested", [False, True])
@pytest.mark.parametrize("suffix", [".xml", ".data"])
def test_a_single_event_is_written_so_that_it_reads_back_under_its_name(tmp_path, is_nested, suffix):
    def write(request):
        assert request.data["components"].keys() == request.study().components.keys()
        return Written(json.dumps(request.data).encode())

    formats = [
        *installed_formats().all(),
        Format("data", "data", "", (".data",), lambda file: False, None, write=write),
    ]
    (format,) = [format for format in formats if suffix in format.suffixes]
    models = {"H": VOTE} | ({"M": tree(T=gate("and", "D", "H"))} if is_nested else {})
    data = {"components": ABC | chances(D=0.5), "models": models}
    with on_trial(replace(SPARES, lower=lambda model: 0.25)):
        content = write_study(format, data, lambda: rebuild_study(data, (), ())).content
    (file := tmp_path / ("study.xml" if suffix == ".xml" else "study.json")).write_bytes(content)
    (result,) = analyze(load_study(file)).analyses
    wanted = ("M", 0.125) if is_nested else ("H", 0.25)
    assert (result.model, result.answer.values["failure_probability"]) == wanted


@pytest.mark.parametrize("in_rows", [False, True])
def test_a_workbook_warns_that_it_cannot_hold_an_empty_record(in_rows):
    limits = Field("limits", "record", required=False, fields=(Field("low", "time", required=False),))
    steps = Field("steps", "list", item=Field("step", "record", fields=(Field("size", "count"), limits)))

    def warnings(record):
        given, left_out = {"steps": [{"size": 1, "limits": record}]} if in_rows else {"limits": record}, []
        with on_trial(replace(SPARES, fields=(*SPARES.fields, steps if in_rows else limits))):
            study_workbook(study(ABC, VOTE | given), left_out)
        return left_out

    assert warnings({"low": 1}) == warnings(None) == []
    (warning,) = warnings({})
    assert '"limits" is empty, which a workbook cannot tell from missing' in warning


def test_without_its_plugin_only_what_depends_on_it_fails():
    data = study(ABC, tree(T=gate("or", "vote")), models={"vote": VOTE, "other": tree(T=gate("or", "A"))})
    assert "that plugin is not installed" in faults_of(data)[0]
    stored = rebuild_study(data, [Analysis(name, "bdd") for name in ("vote", "system", "other")], ())
    *failed, other = analyze(stored).analyses
    assert all('the plugin for the model type "spares" is not installed' in result.error for result in failed)
    assert other.answer.values["failure_probability"] == close(0.1)


def written_by_a_stranger(data, **more):
    def write(request):
        return Written(json.dumps({name: model.type for name, model in request.study().models.items()}).encode())

    format = Format("types", "a list of types", "", (".types",), lambda file: False, None, write=write, **more)
    written = write_study(format, data, lambda: rebuild_study(data, (), ()))
    return json.loads(written.content), list(written.losses)


def test_a_writer_that_does_not_know_it_gets_the_lowered_form_and_the_loss_is_reported(spares):
    types, (loss,) = written_by_a_stranger(study(ABC, VOTE))
    assert types == {"system": "fault_tree"}
    assert loss == 'The spares model "system" is written in a simpler form. Its own fields are left out.'
    assert written_by_a_stranger(study(ABC, VOTE), model_types=("spares",)) == ({"system": "spares"}, [])


def test_writers_report_that_they_leave_out_one_with_no_lowering(mission):
    data = study(RATES["components"], tree(T=gate("or", "A")), models={"trip": TRIP}, mission_time=1)
    types, (loss,) = written_by_a_stranger(data)
    assert types == {"system": "fault_tree"} and loss.startswith('The model "trip" is left out')
    (open_psa,) = [format for format in installed_formats().all() if ".xml" in format.suffixes]
    losses = write_study(open_psa, data, lambda: rebuild_study(data, (), ())).losses
    assert 'The model "trip" is left out, because Open-PSA has no mission model.' in losses
    with pytest.raises(InvalidInput, match="no model can be written"):
        written_by_a_stranger(study(RATES["components"], TRIP))


def with_legs(*legs, **more):
    listed = [{"component": name, "duration": duration} for name, duration in legs]
    return study(RATES["components"], {"type": "mission", "legs": listed}, **more)


def test_a_changed_value_is_a_change_of_its_own(mission):
    before, after = with_legs(("A", 10), ("B", 30)), with_legs(("A", "10 h"), ("B", "2 days"), mission_time=5)
    inputs = Inputs(before, after, {}, same_options=True)
    _, change = inputs.changes
    assert change[:3] == ("Model system", "legs 2 duration 30 h", "legs 2 duration 2 days")
    alone = inputs.with_only(change)
    assert (alone["models"], alone["mission_time"]) == (after["models"], None)


@pytest.mark.parametrize("after", [with_legs(("A", 10)), with_legs(("A", 10), ("B", 30), time_unit="day")])
def test_a_change_that_cannot_be_made_alone_is_among_the_rest(mission, after):
    assert Inputs(with_legs(("A", 10), ("B", 30)), after, {}, same_options=True).changes[-1].label == REST


def cells(model):
    return {
        title: [[column["title"] for column in table["columns"]], *([*row.values()] for row in table["rows"])]
        for title, table in model_tables(model, "day")
    }


def test_its_fields_are_shown_with_their_units(mission):
    assert cells(TRIP) == {"Legs": [["Position", "Component", "Duration"], [1, "A", "10 day"], [2, "B", "30 day"]]}


def test_its_fields_are_shown_without_its_plugin():
    assert cells(VOTE) == {"Fields": [["Field", "Value"], ["Units", [*"ABC"]], ["Spares", 1]]}
