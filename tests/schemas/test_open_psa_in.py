"""Reading Open-PSA, against formulas and against SCRAM."""

import math

import pytest

from support.open_psa import by_scram, collect, end, events, fault_tree, figures, fork, model, ours, read, tag
from support.studies import close
from tieset_schemas import InvalidInput
from tieset_schemas.files.guards import PluginCrash

ABC = events(A=0.1, B=0.2, C=0.3)
TIME = "<system-mission-time/>"
FORMULAS = [
    (tag("and", "A", tag("or", "B", "C")), 0.1 * 0.44),
    (tag("nand", "A", "B"), 0.98),
    (tag("nor", "A", "B"), 0.72),
    (tag("not", "A"), 0.9),
    (tag("xor", "A", "B"), 0.26),
    (tag("iff", "A", "B"), 0.74),
    (tag("imply", "A", "B"), 0.92),
    (tag("atleast", "A", "B", "C", min=2), 0.098),
    (tag("cardinality", "A", "B", "C", min=1, max=2), 1 - 0.504 - 0.006),
    (tag("or", "A", '<constant value="false"/>'), 0.1),
    (tag("and", "A", "A", "B"), 0.02),
]
EXPRESSIONS = [
    (tag("exponential", 1e-5, TIME), -math.expm1(-0.0876)),
    (tag("GLM", 0.01, 1e-4, 1e-4, TIME), 0.5 - 0.49 * math.exp(-1.752)),
    (tag("Weibull", 2e4, 2, 760, TIME), -math.expm1(-0.16)),
    (tag("periodic-test", 1e-4, 1000, 500, TIME), -math.expm1(-0.026)),
    (tag("periodic-test", 1e-4, 1e9, 1000, 500, TIME), -math.expm1(-0.026)),
    (tag("div", tag("add", 1, tag("mul", 2, 3)), tag("pow", 10, 2)), 0.07),
    (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
    (tag("beta-deviate", 1, 9), 0.1),
    (tag("gamma-deviate", 2, 0.01), 0.02),
    (tag("uniform-deviate", 0.1, 0.3), 0.2),
    (tag("normal-deviate", 0.2, 0.01), 0.2),
    (tag("histogram", 0, tag("bin", 0.2, 1), tag("bin", 0.4, 3)), 0.25),
    (tag("ite", tag("gt", TIME, 100), 0.5, 0.1), 0.5),
    (tag("switch", tag("case", tag("lt", TIME, 100), 0.5), 0.1), 0.1),
]


def one_event(expression):
    return model(fault_tree(T=tag("and", "A", "B")), data=events(A=expression, B=1))


def event_tree(start, *sequences, more=""):
    names = [tag("define-functional-event", name=name) for name in "FG"]
    names += [tag("define-sequence", name=name) for name in sequences]
    tree = tag("define-event-tree", *names, *([more] if more else []), tag("initial-state", *start), name="ET")
    return tag("define-initiating-event", name="I", event_tree="ET") + tree


def refusal(*texts):
    with pytest.raises(InvalidInput) as caught:
        ours(*texts)
    assert not isinstance(caught.value, PluginCrash), caught.value
    return str(caught.value)


@pytest.mark.parametrize(("formula", "expected"), FORMULAS)
def test_each_connective(formula, expected):
    assert figures(ours(model(fault_tree(T=formula), data=ABC))) == close({"T": expected})


@pytest.mark.parametrize(("expression", "expected"), EXPRESSIONS)
def test_each_expression(expression, expected):
    assert figures(ours(one_event(expression))) == close({"T": expected}, 1e-9)


@pytest.mark.parametrize(
    "expression", [*(one for one, _ in EXPRESSIONS), tag("periodic-test", 1e-3, 2e-3, 700, 90, TIME)]
)
def test_each_expression_as_scram_has_it(expression, tmp_path):
    assert figures(ours(one_event(expression))) == close(by_scram(tmp_path, one_event(expression)), 1e-5)


def test_the_mission_time_is_an_option():
    found = ours(one_event(tag("exponential", 1e-3, TIME)), mission_time="100 h")
    assert figures(found) == close({"T": -math.expm1(-0.1)})


def test_a_model_in_two_files_with_parameters_and_a_house_event():
    house = tag("define-house-event", '<constant value="true"/>', name="H")
    rate = tag("define-parameter", 0.05, name="rate")
    data = house + rate + events(A=tag("mul", 2, tag("parameter", name="rate")))
    assert figures(ours(model(fault_tree(T=tag("and", "A", "H"))), model(data=data))) == close({"T": 0.1})


def test_private_names_in_two_components_are_different_events(tmp_path):
    def train(name, chance):
        own = tag("define-gate", tag("or", "Pump", "A"), name="Out")
        return tag("define-component", own, events(Pump=chance), name=name, role="private")

    top = tag("and", tag("gate", name="One.Out"), tag("gate", name="Two.Out"))
    text = model(fault_tree(train("One", 0.2), train("Two", 0.3), T=top), data=events(A=0.1))
    assert figures(ours(text)) == close({"T": 0.1 + 0.9 * 0.06})
    assert by_scram(tmp_path, text) == close({"T": 0.1 + 0.9 * 0.06})


@pytest.mark.parametrize(
    ("kind", "factors"),
    [("beta-factor", {3: 0.2}), ("MGL", {2: 0.2, 3: 0.4}), ("alpha-factor", {1: 0.8, 2: 0.15, 3: 0.05})],
)
def test_common_cause_groups_as_scram_has_them(kind, factors, tmp_path):
    members = tag("members", *(tag("basic-event", name=name) for name in "ABC"))
    listed = tag("factors", *(tag("factor", factor, level=level) for level, factor in factors.items()))
    group = tag(
        "define-CCF-group", members, tag("distribution", tag("exponential", 1e-5, TIME)), listed, name="G", model=kind
    )
    text = model(fault_tree(T=tag("atleast", "A", "B", "C", min=2)), group)
    assert figures(ours(text)) == close(by_scram(tmp_path, text), 1e-5)


def test_a_path_means_what_it_collects_and_paths_to_one_sequence_are_united(tmp_path):
    second = fork("G", no=[collect(tag("not", "Y")), end("Safe")], yes=[collect("Y"), end("Lost")])
    # The state names are the wrong way round, and are only labels.
    start = [
        fork("F", failure=[collect(tag("not", "X")), end("Safe")], success=[collect("X"), tag("branch", name="B")])
    ]
    trees = fault_tree(X=tag("or", "A", "B"), Y=tag("or", "A", "C"))
    text = model(event_tree(start, "Safe", "Lost", more=tag("define-branch", second, name="B")), trees, data=ABC)
    results, expected = ours(text), {"Safe": 1 - 0.154, "Lost": 0.154}
    assert figures(results) == close(expected)
    assert results["analyses"][0]["warnings"] == ["The initiator has no frequency, so it counts as 1."]
    assert by_scram(tmp_path, text) == close(expected)


def test_collected_expressions_multiply():
    start = [tag("collect-expression", 0.5), fork("F", a=[tag("collect-expression", 0.2), end("S")], b=[end("R")])]
    assert figures(ours(model(event_tree(start, "S", "R")))) == close({"S": 0.1, "R": 0.5})


def test_a_house_event_set_on_a_path_and_the_warning_of_overlap():
    switched = tag("set-house-event", '<constant value="true"/>', name="H")
    start = [fork("F", on=[switched, collect("X"), end("On")], off=[collect("X"), end("Off")])]
    house = tag("define-house-event", '<constant value="false"/>', name="H")
    results = ours(
        model(event_tree(start, "On", "Off"), fault_tree(X=tag("and", "A", tag("or", "B", "H"))), data=ABC + house)
    )
    assert figures(results) == close({"On": 0.1, "Off": 0.02})
    assert "overlap" in results["analyses"][0]["warnings"][1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            model(fault_tree(T="A"), tag("define-substitution", name="S"), data=ABC),
            "line 3: <define-substitution> is not",
        ),
        (one_event(tag("extern-function", name="f")), "line 3: <extern-function> is not supported"),
        (one_event(tag("periodic-test", *[0.1] * 10, TIME)), "<periodic-test> is not supported with 11 arguments"),
        (
            model(fault_tree(T=tag("or", "A", "Pmup")), data=events(A=0, Pump=0)),
            'line 2: unknown event "Pmup"; did you',
        ),
        (model(fault_tree(T=tag("or", "U", "A"), U=tag("or", "T", "B")), data=ABC), "form a cycle"),
        (model(fault_tree(T="A"), data=ABC + ABC), '"A" is already defined'),
        (one_event(1.5), "part1.xml, line 3"),
        (one_event('<float value="0,1"/>'), '"0,1" is not a number'),
        (model(fault_tree(T="A"), data=tag("define-basic-event", name="A")), "part1.xml, line 3"),
        ("<opsa-mef>\n<model-data>\n</opsa-mef>", "line 3: this is not valid XML"),
        ("<model></model>", "starts with <opsa-mef>"),
        ("<opsa-mef>" + "<a>" * 300 + "</a>" * 300 + "</opsa-mef>", "not valid XML"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name_and_line(text, said):
    assert said in refusal(text)


def test_entities_are_never_expanded(tmp_path):
    (secret := tmp_path / "secret").write_text("the secret")
    for entity in (f'SYSTEM "{secret.as_uri()}"', '"text"'):
        with pytest.raises(InvalidInput, match="entities") as caught:
            read(f"<!DOCTYPE opsa-mef [<!ENTITY e {entity}>]>" + model(tag("label", "<b>&e;</b>")))
        assert "the secret" not in str(caught.value)
