"""Which stored runs are marked as corrected."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from support.studies import REGISTRY, gate, study, tree
from support.workloads import bridge
from tieset import Correction
from tieset.contracts.registry import Registry
from tieset_schemas import load_study
from tieset_service.corrections import reruns
from tieset_service.corrections.marks import marks_of
from tieset_service.corrections.open_psa import misreadings
from tieset_service.corrections.refusals import refusal_of
from tieset_service.corrections.verdicts import doubtful_verdicts, models_with_proof_tests
from tieset_service.jobs import job_to_start
from tieset_service.packing import packed
from tieset_service.records.access import Caller
from tieset_service.records.runs import Outcome
from tieset_service.service import Service
from tieset_service.store import runs

NINE, TEN = Correction("9", "The ninth."), Correction("10", "The tenth.")


def installed(name, version, *corrected):
    method = replace(REGISTRY.get("bdd"), name=name, version=version, corrections=corrected)
    return Registry([SimpleNamespace(name=name, value=name, load=lambda: method)])


def corrections(bare, registry):
    return Service(bare.settings, registry, lambda: None).corrections


def ended_by(bare, method, version, error=None):
    """Plays the worker for the next run in the queue."""
    held = bare.claim()
    job_to_start(held)
    figures = [{"model": "system", "method": method, "exact": not error, "figures": {} if error else {"mean": 1.0}}]
    results = packed({"analyses": [{"method": method, "version": version}]})
    status = "failed" if error else "succeeded"
    runs.finish(held, Outcome(status, error, results, figures=figures, method_versions={method: version}))
    return bare.team.run(held.run)


@pytest.mark.parametrize(
    ("version", "lacks"), [("2", ["9", "10"]), ("9.5", ["10"]), ("10rc1", ["10"]), ("10.0", []), ("11", [])]
)
def test_a_plugins_result_lacks_the_corrections_after_its_own_version(bare, version, lacks):
    bare.api.call("POST", "/studies", json=bridge())
    run, registry = ended_by(bare, "theirs", version), installed("theirs", "10", TEN, NINE)
    of_first_release = replace(run, method_versions=None, misread=())
    for record in (run, of_first_release):
        assert [mark.version for mark in marks_of(bare.team, record, registry)] == lacks
    assert marks_of(bare.team, run, Registry([])) == []


@pytest.mark.parametrize("correction", [Correction("11", "Ahead."), Correction("new", "No number."), "Only text."])
def test_a_correction_that_cannot_be_placed_breaks_its_plugin(correction):
    registry = installed("theirs", "10", correction)
    assert (registry.methods(), "correction" in registry.broken["theirs"]) == ([], True)


def test_a_study_that_its_method_refuses_only_at_work_is_not_queued_for_ever(bare):
    registry, study_id = installed("bdd", "10", TEN), bare.api.call("POST", "/studies", json=bridge())["study_id"]
    first = ended_by(bare, "bdd", "9")

    def queue():
        ann = Caller("default", "ann", "analyst", "")
        (one,) = corrections(bare, registry).run_again(["default"], None, 10, ann, None).items
        return one.state

    assert [queue(), queue()] == ["queued", "under way"]
    ended_by(bare, "bdd", "10", "it is too tangled")
    stored = bare.team.study(study_id)
    assert (queue(), stored.latest_run) == ("refused", first.id)
    assert refusal_of(bare.team, stored, registry).text == "This study cannot run: it is too tangled."


def test_marked_studies_are_found_past_any_number_of_sound_ones(bare, monkeypatch):
    monkeypatch.setattr(reruns, "AT_ONCE", 2)
    made = []
    for version in ("9", "10", "10", "10", "10", "9"):
        made.append(bare.api.call("POST", "/studies", json=bridge())["study_id"])
        ended_by(bare, "bdd", version)
    page = corrections(bare, installed("bdd", "10", TEN)).marked_studies(["default"], None, 2)
    assert ([one.study.id for one in page.items], page.next) == ([made[-1], made[0]], None)


@pytest.mark.parametrize(
    ("target", "others", "is_doubtful"),
    [
        ({"status": "breached", "value": 0.1 * 0.1, "at_most": 0.01}, {}, True),
        ({"status": "breached", "value": 0.7 * 0.1, "at_least": 0.07}, {}, True),
        ({"status": "breached", "value": 0.0100000001, "at_most": 0.01}, {}, False),
        ({"status": "breached", "value": "inf", "at_most": 0.01}, {}, False),
        ({"status": "breached", "value": 0.1 * 0.1, "at_most": 0.01}, {"failure_probability": 0.02}, False),
        ({"status": "met", "value": 0.001, "at_most": 0.01}, {}, True),
        ({"status": "met", "value": 0.001, "at_most": 0.01}, {"mean_failure_probability": 0.02}, True),
        ({"status": "met", "value": 0.001, "at_most": 0.01}, {"mean_failure_probability": 0.005}, False),
        ({"status": "met", "value": 0.999, "at_least": 0.99, "figure": "success_probability"}, {}, True),
        ({"status": "met", "value": 0.001, "at_most": 0.01, "figure": "mean_failure_probability"}, {}, False),
        ({"status": "met", "value": 0.001, "at_most": 0.01, "model": "untested"}, {}, False),
    ],
)
def test_a_verdict_is_doubted_only_if_todays_rule_may_differ(target, others, is_doubtful):
    targets = [{"model": "tested", "figure": "failure_probability", **target}]
    analyses = [{"model": "tested", "method": "lifetime", "exact": True, "figures": others}]
    assert any(doubtful_verdicts(analyses, targets, lambda: ["tested"])) == is_doubtful


def test_proof_tests_are_found_through_linked_models_and_parameters():
    components = {"A": {"failure_rate": 1e-5, "test_interval": 100}, "B": {"formula": "p"}, "C": {"probability": 0.1}}
    models = {name: tree(top=gate("or", part)) for name, part in (("a", "A"), ("b", "B"), ("c", "C"))}
    parameters = {"p": "periodic_test(1e-5, 100, 50, mission_time)"}
    given = study(components, tree(top=gate("or", "a", "c")), models=models, parameters=parameters, mission_time=500)
    assert models_with_proof_tests(load_study(given)) == {"system", "a", "b"}


@pytest.mark.parametrize(
    ("user", "used", "other", "is_doubtful"),
    [
        ("Top", "Plant.Valve", "Valve", True),
        ("Plant.Train.Top", "Plant.Valve", "Valve", True),
        ("Top", "Plant.Train.Valve", "Train.Valve", True),
        ("Plant.Top", "Plant.Valve", "Valve", False),
        ("Other.Top", "Plant.Valve", "Valve", False),
        ("Top", "Plant.Valve", "Pump", False),
        ("Top", "Valve", "Plant.Valve", False),
    ],
)
def test_a_private_name_is_doubted_only_where_it_can_have_hidden_a_public_one(user, used, other, is_doubtful):
    models = {user: {"type": "fault_tree", "top": user, "gates": {user: gate("or", used)}}}
    data = {"components": {used: {"probability": 0.1}, other: {"probability": 0.2}}, "models": models}
    assert bool(misreadings({"format": 1, **data}, [])) == is_doubtful
    assert not misreadings(data, [])


@pytest.mark.parametrize(
    ("path", "is_doubtful"),
    [
        ({"factor": "0.1", "failed": ["A"]}, True),
        ({"factor": "uniform(0.1, 0.2)"}, True),
        ({"factor": "0.1"}, False),
        ({"failed": ["A"]}, False),
    ],
)
def test_a_tree_whose_factors_the_first_reader_could_not_place_must_be_uploaded_again(path, is_doubtful):
    tree = {"type": "event_paths", "paths": [{"sequence": "S", **path}]}
    assert bool(misreadings({"format": 1, "models": {"E": tree}}, [])) == is_doubtful
