"""Factors on the paths of an event tree, initiators that its logic uses, and private names."""

import itertools
import math
import random
import re

import pytest

from support.open_psa import by_scram, collect, end, events, fault_tree, figures, fork, model, ours, read, tag
from support.studies import chances, close, column, faults_of, results_of, solve, study
from tieset_schemas import InvalidInput
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.loading import File, read_study

XY = events(X=0.6, Y=0.7)
UNION, BOTH = 0.88, 0.42


def times(value):
    return tag("collect-expression", value)


def event_tree(*start, name="ET", sequences=("S", "R"), more=()):
    names = [tag("define-functional-event", name=event) for event in "FGH"]
    ends = [one if "<" in one else tag("define-sequence", name=one) for one in sequences]
    return tag("define-event-tree", *names, *ends, *more, tag("initial-state", *start), name=name)


def started(*parts, by=(), data=XY):
    return model(tag("define-initiating-event", *by, name="I", event_tree="ET"), *parts, data=data)


def either(*then, first=(), second=()):
    """A fork whose paths overlap."""
    return fork("F", x=[*first, collect("X"), *then], y=[*second, collect("Y"), *then])


def solved(document):
    results = ours(document) if isinstance(document, str) else results_of(document)
    warnings = [text for text in results["analyses"][0]["warnings"] if "has no frequency" not in text]
    return figures(results), " ".join(warnings)


def without(data, *fields):
    paths = [{key: value for key, value in path.items() if key not in fields} for path in data["models"]["I"]["paths"]]
    return {**data, "models": {**data["models"], "I": {**data["models"]["I"], "paths": paths}}}


SPLIT = fork("G", a=[times(0.3), end("S")], b=[times(0.7), end("R")])
HALVES = fork("G", a=[times(0.5), end("S")], b=[times(0.5), end("S")])
LINK = tag("define-sequence", tag("event-tree", name="Next"), name="On")
BRANCH, RULE = tag("branch", name="B"), tag("rule", name="U")
CLEAR = {
    "before the fork": ([event_tree(times(0.1), either(end("S")))], 0.1 * UNION),
    "a half before the fork": ([event_tree(times(0.5), either(end("S")))], 0.5 * UNION),
    "one before the fork": ([event_tree(times(1), either(end("S")))], UNION),
    "one on a path": ([event_tree(either(end("S"), first=[times(1)]))], UNION),
    "one on each path": ([event_tree(either(times(1), end("S")))], UNION),
    "on one path only": ([event_tree(either(end("S"), first=[times(0.2)]))], 0.7 + 0.2 * (0.6 - BOTH)),
    "before and on one path": (
        [event_tree(times(0.1), either(end("S"), first=[times(0.2)]))],
        0.1 * (0.7 + 0.2 * (0.6 - BOTH)),
    ),
    "equal fractions": ([event_tree(HALVES)], 1),
    "equal fractions with logic": ([event_tree(either(times(0.5), end("S")))], 0.5 * 0.6 + 0.5 * 0.7),
    "unequal fractions with logic": (
        [event_tree(either(end("S"), first=[times(0.25)], second=[times(0.75)]))],
        0.25 * 0.6 + 0.75 * 0.7,
    ),
    "fractions after logic": ([event_tree(either(SPLIT))], 0.3 * UNION),
    "equal fractions after logic": ([event_tree(either(HALVES))], UNION),
    "logic after fractions": (
        [event_tree(fork("G", a=[times(0.5), either(end("S"))], b=[times(0.5), collect("X"), end("S")]))],
        0.5 * UNION + 0.5 * 0.6,
    ),
    "in the sequence": (
        [event_tree(either(end("S")), sequences=[tag("define-sequence", times(0.5), name="S")])],
        0.5 * UNION,
    ),
    "in a named branch": (
        [event_tree(either(BRANCH), more=[tag("define-branch", times(0.5), end("S"), name="B")])],
        0.5 * UNION,
    ),
    "in a rule": ([event_tree(either(RULE, end("S"))), tag("define-rule", times(0.1), name="U")], 0.1 * UNION),
    "equal fractions in a rule": (
        [event_tree(fork("F", a=[RULE, end("S")], b=[RULE, end("S")])), tag("define-rule", times(0.5), name="U")],
        1,
    ),
    "in a linked tree": (
        [event_tree(either(end("On")), sequences=[LINK]), event_tree(times(0.5), end("S"), name="Next")],
        0.5 * UNION,
    ),
    "a linked tree with the same event": (
        [event_tree(HALVES.replace('"S"', '"On"'), sequences=[LINK]), event_tree(SPLIT, name="Next")],
        0.3,
    ),
}


@pytest.mark.parametrize("case", CLEAR)
def test_a_shared_factor_counts_once_and_split_fractions_add(case):
    parts, expected = CLEAR[case]
    found, warnings = solved(started(*parts))
    assert (found["S"], warnings) == (close(expected), "")


@pytest.mark.parametrize("dropped", [("forks",), ("forks", "states")])
@pytest.mark.parametrize("case", CLEAR)
def test_paths_that_do_not_give_their_forks_are_right_or_warn(case, dropped):
    parts, expected = CLEAR[case]
    found, warnings = solved(without(read(started(*parts)).data, *dropped))
    assert found["S"] == close(expected) or re.search('The paths within [^.]*"S"', warnings)


@pytest.mark.parametrize("dropped", [("forks",), ("forks", "states")])
@pytest.mark.parametrize("case", ["before the fork", "one before the fork", "equal fractions", "on one path only"])
def test_the_usual_forks_are_recognised_from_their_factors(case, dropped):
    parts, expected = CLEAR[case]
    assert solved(without(read(started(*parts)).data, *dropped))[0]["S"] == close(expected)


def test_the_kinds_of_forks_survive_a_workbook():
    parts, expected = CLEAR["a half before the fork"]
    again = read_study([File("paths.xlsx", study_workbook(read(started(*parts)).data))])
    assert solved(again) == ({"S": close(expected)}, "")


def random_branch(rng, depth, shared=0.5):
    """The instructions of a branch, and its chance of ending in S as a function of the failed events."""
    if depth == 3:
        sequence = rng.choice("SSR")
        return [end(sequence)], lambda failed: float(sequence == "S")
    is_logic = rng.random() < 0.5
    text, chance = random_branch(rng, depth + 1, 1 if is_logic else 0.5)  # Any other factor would make it a split.
    if is_logic:
        one, other = rng.sample("ABCD", 2)
        both = fork("FGH"[depth], a=[collect(one), *text], b=[collect(other), *text])
        return [times(shared), both], lambda failed: shared * chance(failed) * bool({one, other} & failed)
    share, (other_text, other_chance) = rng.choice([0.5, 0.25]), random_branch(rng, depth + 1)
    split = fork("FGH"[depth], a=[times(share), *text], b=[times(1 - share), *other_text])
    return [split], lambda failed: share * chance(failed) + (1 - share) * other_chance(failed)


@pytest.mark.parametrize("seed", range(25))
def test_nested_forks_of_both_kinds_against_enumeration(seed):
    (text, chance), data = random_branch(random.Random(seed), 0), {"A": 0.1, "B": 0.3, "C": 0.6, "D": 0.8}
    expected = sum(
        chance(set(failed)) * math.prod(p if name in failed else 1 - p for name, p in data.items())
        for size in range(5)
        for failed in itertools.combinations(data, size)
    )
    found, warnings = solved(started(event_tree(*text), data=events(**data)))
    assert (found.get("S", 0), warnings) == (close(expected), "")
    for dropped in (("forks",), ("forks", "states")):
        found, warnings = solved(without(read(started(event_tree(*text), data=events(**data))).data, *dropped))
        assert found.get("S", 0) == close(expected) or re.search('The paths within [^.]*"S"', warnings)


def test_split_fractions_as_scram_has_them(tmp_path):
    text = started(event_tree(times(0.2), fork("F", a=[times(0.5), SPLIT], b=[times(0.5), HALVES])))
    assert solved(text) == (close(by_scram(tmp_path, text), 1e-5), "")


def test_different_factors_on_overlapping_logic_give_an_upper_bound_that_says_so():
    found, warnings = solved(started(event_tree(either(end("S"), first=[times(0.1)], second=[times(0.2)]))))
    assert found["S"] == close(0.1 * 0.6 + 0.2 * 0.7)
    assert "upper bound" in warnings


def test_different_factors_on_exclusive_logic_are_exact():
    sides = fork("F", a=[times(0.1), collect("X"), end("S")], b=[times(0.2), collect(tag("not", "X")), end("S")])
    assert solved(started(event_tree(sides))) == ({"S": close(0.06 + 0.08)}, "")


@pytest.mark.parametrize(("other", "said"), [("S", 'of "S" is 1.3, which is over 1'), ("R", "sum to 1.3")])
def test_a_probability_over_one_is_reported(other, said):
    assert said in solved(started(event_tree(fork("F", a=[times(0.6), end("S")], b=[times(0.7), end(other)]))))[1]


def test_sequences_that_share_a_factor_and_overlap_are_reported():
    sides = fork("F", a=[collect("X"), end("S")], b=[collect("Y"), end("R")])
    assert 'Paths to "S" and "R" overlap' in solved(started(event_tree(times(0.1), sides)))[1]


def test_a_state_given_twice_is_refused():
    with pytest.raises(InvalidInput, match='the fork on "G" has the state "a" twice'):
        read(started(event_tree(HALVES.replace('"b"', '"a"'))))


@pytest.mark.parametrize("as_initiator", [False, True])
def test_a_deviate_is_one_draw_however_many_paths_pass_it(as_initiator):
    deviate = tag("uniform-deviate", 0, 0.5)
    parts = [event_tree(HALVES)] if as_initiator else [event_tree(times(deviate), HALVES)]
    data = read(started(*parts, by=[deviate] if as_initiator else [])).data
    analysis = results_of({**data, "analyses": [{"model": "I", "method": "uncertainty"}]})["analyses"][0]
    assert column(analysis, "sequence_spread", "sequence", "standard_deviation") == close({"S": 0.5 / 12**0.5}, 1e-3)


def test_end_states_and_costs_of_paths():
    paths = [
        {"sequence": "1", "failed": ["A"], "end_state": "Lost"},
        {"sequence": "2", "working": ["A"], "failed": ["B"], "end_state": "Lost"},
    ]
    tree = {"type": "event_paths", "frequency": 2, "paths": paths, "costs": {"Lost": 10}}
    assert solve(study(chances(A=0.1, B=0.2), tree), "event_tree")["values"]["expected_consequence"] == close(5.6)
    paths.append({"sequence": "2", "end_state": "Safe", "forks": {"F": "split"}})
    faults = " ".join(faults_of(study(chances(A=0.1, B=0.2), {**tree, "costs": {"Lots": 1}})))
    assert all(said in faults for said in ('has the end state "Lost"', 'states "F"', 'end state "Lots"'))


POWER = event_tree(fork("F", a=[collect(tag("not", "T")), end("R")], b=[collect("T"), end("S")]))
BUS = tag("basic-event", name="A")


def frequencies(text, **options):
    return column(ours(text, **options)["analyses"][0], "sequences", "sequence", "frequency")


def test_an_initiator_that_the_trees_use_counts_once():
    trees = fault_tree(T=tag("and", "U", "B"), U=tag("or", "A", "C"))
    results = ours(started(POWER, trees, by=[BUS], data=events(A=0.01, B=0.02, C=0.5)))
    (analysis,) = results["analyses"]
    assert column(analysis, "sequences", "sequence", "frequency") == close({"S": 2e-4, "R": 0.0098})
    assert analysis["values"]["initiating_frequency"] == 0.01


def test_an_initiator_counts_once_in_a_linked_tree_and_with_a_stated_frequency():
    stated = tag("attributes", '<attribute name="frequency" value="3 /h"/>')
    parts = event_tree(end("On"), sequences=[LINK]), POWER.replace('"ET"', '"Next"'), fault_tree(T=tag("and", "A", "B"))
    assert frequencies(started(*parts, by=[stated, BUS], data=events(A=0.01, B=0.02))) == close({"S": 0.06, "R": 2.94})


def test_an_initiator_that_depends_on_the_mission_time():
    data = events(A=tag("exponential", 1e-3, "<system-mission-time/>"), B=0.02)
    text = started(POWER, fault_tree(T=tag("and", "A", "B")), by=[BUS], data=data)
    assert frequencies(text, mission_time="100 h")["S"] == close(-math.expm1(-0.1) * 0.02)


def test_an_initiator_that_is_a_gate():
    parts = POWER, fault_tree(T=tag("or", "B", "C"), U=tag("or", "A", "C"))
    gate, data = tag("gate", name="U"), events(A=0.1, B=0.2, C=0.3)
    assert frequencies(started(*parts, by=[gate], data=data)) == close({"S": 0.3 + 0.7 * 0.02, "R": 0.7 * 0.08})
    stated = tag("attributes", '<attribute name="frequency" value="3 /h"/>')
    with pytest.raises(InvalidInput, match='has a frequency, but is also "U"'):
        read(started(*parts, by=[stated, gate], data=data))


def test_an_initiator_with_a_common_cause():
    members = tag("members", BUS, tag("basic-event", name="B"))
    parts = members, tag("distribution", 0.1), tag("factor", 0.2, level=2)
    group = tag("define-CCF-group", *parts, name="Buses", model="beta-factor")
    assert frequencies(started(POWER, fault_tree(T="B"), group, by=[BUS]))["S"] == close(0.02 + 0.98 * 0.08**2)


def defined(kind, value, **role):
    """A definition of V with the probability 0.6 or 0.7. As a house event, it is true for 0.6."""
    if kind == "parameter":
        return tag("define-parameter", value, name="V", **role)
    if kind == "gate":
        return tag("define-gate", "X" if value == 0.6 else "Y", name="V", **role)
    if kind == "house-event":
        return tag("define-house-event", tag("constant", value=str(value == 0.6).lower()), name="V", **role)
    return tag("define-basic-event", value, name="V", **role)


def using(kind, name):
    if kind == "parameter":
        return events(E=tag(kind, name=name)) + tag("define-gate", tag("and", "E", "Z"), name="T")
    return tag("define-gate", tag("and", tag(kind, name=name), "Z"), name="T")


@pytest.mark.parametrize("kind", ["gate", "basic-event", "house-event", "parameter"])
@pytest.mark.parametrize(
    ("name", "inside", "is_private"), [("V", True, False), ("V", False, True), ("FT.V", True, True)]
)
def test_a_private_name_belongs_to_its_own_container(kind, name, inside, is_private, tmp_path):
    user = tag("define-component", using(kind, name), name="Train") if inside else using(kind, name)
    public = tag("define-fault-tree", defined(kind, 0.7), name="Other")
    text = model(fault_tree(defined(kind, 0.6, role="private"), user), public, data=XY + events(Z=0.5))
    expected = 0.5 * (is_private if kind == "house-event" else 0.6 if is_private else 0.7)
    assert figures(ours(text))["T"] == close(expected)
    assert by_scram(tmp_path, text)["T"] == close(expected)


def test_a_reference_passes_over_a_private_name_of_another_kind(tmp_path):
    own = defined("gate", 0.6, role="private") + using("basic-event", "V")
    text = model(fault_tree(own), data=XY + events(Z=0.5, V=0.1))
    assert figures(ours(text))["T"] == by_scram(tmp_path, text)["T"] == close(0.05)


def test_a_private_name_further_out_serves_when_there_is_no_other():
    inner = tag("define-component", using("basic-event", "V"), name="Train")
    text = model(fault_tree(defined("basic-event", 0.6, role="private"), inner), data=events(Z=0.5))
    assert figures(ours(text)) == close({"T": 0.3})
