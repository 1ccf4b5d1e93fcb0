"""A bad study is refused with all of its faults, each at its place."""

import json
from pathlib import Path

import pytest

from support.sheets import csv, refused, run, study_of, xlsx
from support.studies import BRIDGE, blocks, chances, close, each, faults_of, gate, markov, network, study, tree
from tieset_schemas import load_study
from tieset_schemas.faults import MOST_FAULTS
from tieset_schemas.study import fields
from tieset_schemas.study.schema import StudySchema

AB = chances(A=0.1, B=0.2)
EITHER = tree(T=gate("or", "A", "B"))


def with_a(**data):
    return study({**AB, "A": data}, EITHER, mission_time=10)


def events(*paths, **more):
    listed = [{"path": path} for path in paths]
    return {"type": "event_tree", "frequency": 1, "events": {"E": {"probability": 0.1}}, "sequences": listed, **more}


@pytest.mark.parametrize(
    ("data", "place", "said"),
    [
        (with_a(probability=1.5), "components.A.probability", "between 0 and 1"),
        (with_a(probabilty=0.1), "components.A.probabilty", 'did you mean "probability"'),
        (with_a(probability=float("nan")), "components.A.probability", "not a number"),
        (with_a(probability=True), "components.A.probability", "not a number"),
        (with_a(probability=0.1, mttf=5), "components.A.mttf", "give only one"),
        (with_a(probability=0.1, mttr=5), "components.A.mttr", "needs a failure_rate"),
        (with_a(failure_rate="20 h"), "components.A.failure_rate", "must be a rate"),
        (with_a(mttf="1,234 h"), "components.A.mttf", "could mean"),
        (with_a(mttf=0), "components.A.mttf", "above 0"),
        (with_a(mttf=5, mttr=1, test_interval=9), "components.A.test_interval", "not both"),
        (with_a(weibull={"shape": 2}), "components.A.weibull.scale", "is missing"),
        (with_a(), "components.A", "has no data"),
        (with_a(library="Plant"), "components.A.library", "--components"),
        (with_a(formula="2 * rte"), "components.A.formula", 'unknown parameter "rte"'),
        (
            with_a(probability=0.1, uncertainty={"distribution": "lognormal"}),
            "components.A.uncertainty",
            "error_factor",
        ),
        (study(AB, tree(T=gate("or", "A", "G"), G=gate("and", "B", "T"))), "models.system.gates.G", '"G" → "T" → "G"'),
        (study(AB, tree(T=gate("or", "A", "B", "T"))), "models.system.gates.T", "cycle"),
        (study(AB, tree(T=gate("or", "A", "B", "system"))), "models.system", "cycle"),
        (study(AB, tree(T=gate("at_least", "A", "B", k=3))), "models.system.gates.T.k", "only 2 inputs"),
        (study(AB, tree(T=gate("at_least", "A", "B"))), "models.system.gates.T.k", "needs k"),
        (study(AB, tree(T=gate("or", "A", "B", k=1))), "models.system.gates.T.k", "takes no k"),
        (study(AB, tree(T=gate("not", "A", "B"))), "models.system.gates.T.inputs", "one input"),
        (study(AB, tree(T=gate("or"))), "models.system.gates.T.inputs", "not be empty"),
        (study(AB, tree(T=gate("or", "A"), U=gate("or", "B"))), "models.system.top", '"T", "U"'),
        (study(AB, tree(T=gate("or", "A"), A=gate("or", "B"))), "models.system.gates.A", "both a component"),
        (study(AB, blocks(T=gate("paralel", "A", "B"))), "models.system.blocks.T.type", 'mean "parallel"'),
        (study(AB, network("s a A", "t>a B")), "models.system.sink", "cannot be reached"),
        (study({}, markov([2], (1, 2, 1), initial="3")), "models.system.initial", "unknown state"),
        (study({}, events({"E": "failure"}, {"E": "failure"})), "models.system.sequences[1]", "overlap"),
        (study({}, events({"E": "yes"})), "models.system.sequences[0].path.E", '"success" or "failure"'),
        (study({}, {"type": "falt_tree"}), "models.system.type", 'mean "fault_tree"'),
        (study({**AB, "B": {"mttf": 5}}, EITHER, analyses=[{"method": "bdd"}]), "analyses[0]", "needs a mission_time"),
        (study(AB, EITHER, analyses=[{"method": "bbd"}]), "analyses[0].method", 'mean "bdd"'),
        (study(AB, EITHER, analyses=[{"method": "bdd", "options": {"limt": 1}}]), "analyses[0].options.limt", "limit"),
        (study(AB, EITHER, targets=[{"at_most": "2 h"}]), "targets[0].at_most", "plain number"),
        (study(AB, EITHER, format=2), "format", "upgrade"),
    ],
)
def test_a_fault_is_reported_once_at_its_place(data, place, said):
    (fault,) = faults_of(data)
    assert fault.startswith(f"{place}: ")
    assert said in fault


def test_all_faults_come_at_once():
    data = study({"Pump1": {"probability": 2}, "B": {"mttf": "x"}}, tree(T=gate("or", "Pmup1", "B", "T")), nmae="a")
    assert sorted(fault.split(": ")[0] for fault in faults_of(data)) == [
        "components.B.mttf",
        "components.Pump1.probability",
        "models.system.gates.T",
        "models.system.gates.T.inputs[0]",
        "nmae",
    ]
    assert 'models.system.gates.T.inputs[0]: unknown "Pmup1"; did you mean "Pump1"?' in faults_of(data)


def test_a_workbooks_faults_name_their_cells():
    book = xlsx(
        Components="ID | Failure rate\nPump1 | 2,5e\nB | 1",
        Fault_tree="ID | Type | Input 1 | Input 2 | k\nT | vote | B | Pmup1 | 3",
        Study="Mission time | soon",
    )
    assert set(refused(study_of, book).splitlines()) == {
        'Components!B2: failure rate "2,5e" is not a number',
        "'Fault tree'!D2: " + 'unknown "Pmup1"; did you mean "Pump1"?',
        "'Fault tree'!E2: " + '"T" has k = 3, but only 2 inputs',
        'Study!B1: mission time "soon" is not a number',
    }


def test_the_list_of_faults_is_bounded():
    assert len(faults_of(study(each(map(str, range(5000)), probability=2), EITHER))) == MOST_FAULTS + 1


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{"name": "a",}', "line 1, column 14: this is not valid JSON: there is a comma before"),
        ("{\n// note\n}", "line 2, column 1: this is not valid JSON: it has no comments"),
        ('{"components": {"A": {}, "A": {}}}', 'components.A: "A" is given more than once'),
        ("[]", "must be an object"),
    ],
)
def test_json_at_fault_says_where(text, said):
    assert said in refused(study_of, csv(text, name="a.json"))


def test_the_quick_reading_gives_what_marshmallow_does(monkeypatch):
    data = json.loads((Path(__file__).with_name("format-1") / "study.json").read_text("utf-8"))
    quick = fields.read_part(StudySchema(), data)
    monkeypatch.setattr(fields, "_plan", lambda schema: None)
    assert StudySchema().load(data) == quick


def test_a_deep_chain_needs_no_stack():
    gates = {f"G{level}": gate("or", "A", f"G{level + 1}") for level in range(50_000)}
    assert load_study(study(AB, tree(**gates, G50000=gate("or", "B")))).models["system"].top == "G0"


def test_units_become_the_studys():
    loaded = load_study(with_a(failure_rate="35 FIT", mttr="90 min") | {"time_unit": "Days", "mission_time": "1 yr"})
    life = loaded.components["A"].life
    assert (loaded.mission_time, life.failure_rate, life.repair_rate) == (365, 840e-9, 16)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Gates": "Gate | Logic | Inputs\nT | OR | a; g\nG | And | b¶C"},
        {"Fault_tree": "Top event\n|\nName | Type | Input 1 | Input 2\nT | or | A | G\nG | and | B | C"},
        {"RBD": "ID | Type | Inputs | k\nS | Series | A, P\nP | k-of-n | B, C | 1"},
        {"Cut_sets": "Component 1 | Component 2\nA\nB | C"},
        {
            "Models": "Type | Source | Sink\nNetwork | 1 | 3",
            "Edges": "From | To | Tag\n1 | 2 | A\n2 | 3 | B\n3 | 2 | C",
        },
    ],
)
@pytest.mark.parametrize("title", ["Components", "Data_2024"])
def test_a_workbook_may_leave_out_what_is_evident(sheets, title):
    results = run(xlsx(**{title: "Name | Probability\nA | 0.1\nB | 20%\nC | 0,3"}, **sheets))
    assert results["analyses"][0]["values"]["failure_probability"] == close(1 - 0.9 * 0.94)


@pytest.mark.parametrize(
    "settings",
    [
        "Setting | Value\nTime unit | years\nMission time | 2",
        "Time unit | Mission time\nyr | 2",
        "No. | Value | Unit | Setting\n1 | yr | | Time unit\n2 | 730 | days | Mission time\n3 | | h | Name",
        "Settings\nTime unit: | yr\nMission time | 730 | days",
        "Time unit | yr\nMission time (h) | 17520",
    ],
)
def test_settings_stand_in_a_column_or_a_row(settings):
    loaded = study_of(xlsx(Study=settings, Components="ID | MTTF\nA | 5", Cut_sets="Components\nA"))
    assert (loaded.time_unit, loaded.mission_time) == ("yr", 2)


def test_a_worksheet_finds_its_components_in_any_letter_case():
    worksheet = "Item | Failure mode | Mode ratio | Operating time (h)\nPUMP | Leaks | 1 | 1000"
    (analysis,) = run(xlsx(worksheet, Components="Tag | FIT\nPump | 50"))["analyses"]
    assert analysis["tables"]["worksheet"]["rows"][0]["mode_criticality"] == close(5e-5)


def test_an_event_tree_may_have_a_column_for_each_event():
    book = xlsx(
        Models="Type | Frequency (per year)\nEvent tree | 8760",
        Events="Event | Probability\nPower | 0.1\nPump | 0.2",
        Sequences="Sequence | Power | Pump | End state\n1 | S | - | Safe\n2 | F | S | Safe\n3 | F | F | Harm",
    )
    assert run(book)["analyses"][0]["tables"]["sequences"]["rows"][2]["frequency"] == close(0.02)


def test_a_component_sheet_supplies_and_overrides():
    data = study({"A": {"probability": 0.9}, "B": {"library": "Plant"}, "E": {"probability": 0}}, BRIDGE)
    sheet = csv("Tag;Reliability (%)\na;50\nB;50\nC;50\nD;50\nUnused;x\n")
    results = run(csv(json.dumps(data), name="a.json"), components=sheet)
    assert results["analyses"][0]["values"]["success_probability"] == close(0.75**2)
    assert results["warnings"] == ['The component sheet has no row for "E", so the study\'s own data is used.']


def test_a_fault_in_a_component_sheet_names_its_cell():
    message = refused(
        run, csv(json.dumps(study({}, EITHER)), name="a.json"), components=csv("ID,Probability\nA,2\nB,0")
    )
    assert message == "data.csv!B2: probability 2.0 must lie between 0 and 1"
