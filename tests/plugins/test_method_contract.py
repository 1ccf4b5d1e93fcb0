"""check_method rejects deliberately wrong methods, and passes right ones that share nothing with the solvers."""

import math
from dataclasses import replace
from itertools import product

import pytest

import tieset
import tieset.testing
from support.studies import REGISTRY
from tieset import (
    Answer,
    Column,
    Evaluator,
    Exponential,
    Figure,
    Fixed,
    Job,
    LifeDistribution,
    Method,
    Network,
    Refusal,
    Table,
    Tree,
)
from tieset.model.features import FORMAT_1, INDEPENDENT
from tieset.solvers.features import features_of
from tieset.testing import check_method
from tieset.testing.samples import samples


def rejection(method, options=None):
    with pytest.raises(AssertionError) as caught:
        check_method(method, options)
    return str(caught.value)


def blind(name, change):
    """A built-in method that is given a changed study. To save time, it refuses those that the change leaves alone."""
    method = REGISTRY.get(name)

    def run(job):
        if (changed := change(job.study)) == job.study:
            raise Refusal("nothing to get wrong")
        return method.run(Job(changed, job.model, job.options))

    return replace(method, name="blind", run=run)


def altered(name, change, **more):
    """A built-in method whose answer is changed afterwards."""
    method = REGISTRY.get(name)
    return replace(method, name="altered", run=lambda job: change(method.run(job)), **more)


def each_component(change):
    return lambda study: replace(study, components={name: change(one) for name, one in study.components.items()})


def each_life(kind, change):
    return each_component(lambda one: replace(one, life=change(one.life)) if isinstance(one.life, kind) else one)


def without(**fields):
    return each_life(Exponential, lambda life: replace(life, **fields))


def each_model(kind, change):
    return lambda study: replace(
        study, models={name: change(one) if isinstance(one, kind) else one for name, one in study.models.items()}
    )


def each_gate(kind, **fields):
    def change(tree):
        gates = {name: replace(gate, **fields) if gate.type == kind else gate for name, gate in tree.gates.items()}
        return replace(tree, gates=gates)

    return each_model(Tree, change)


def each_group(change):
    return lambda study: replace(study, common_cause={name: change(one) for name, one in study.common_cause.items()})


def swapped(study):
    names, data = list(study.components), list(study.components.values())
    if len(names) < 3 or any(one.mode_of for one in data):
        return study
    data[-1], data[-2] = data[-2], data[-1]
    return replace(study, components=dict(zip(names, data, strict=True)))


def in_two_ways(network):
    return replace(network, links=tuple(replace(link, directed=False) for link in network.links))


def as_constant_rate(life):
    return life if life.recovers else Exponential(1 / life.mean_life())


BLIND = {
    "swapped data": ("bdd", swapped, "a bridge with different probabilities"),
    "common cause": ("bdd", lambda study: replace(study, common_cause={}), "a common cause by a beta factor"),
    "Greek letters": ("bdd", each_group(lambda g: replace(g, model="beta_factor")), "multiple Greek letters"),
    "staggered tests": ("bdd", each_group(lambda g: replace(g, staggered=False)), "staggered alpha factors"),
    "repair": ("bdd", without(repair_rate=0.0), "repairable components"),
    "proof tests": ("bdd", without(test_interval=None), "proof tests at different intervals"),
    "modes": ("bdd", each_component(lambda one: replace(one, mode_of=None)), "exclusive modes with probabilities"),
    "formulas": ("lifetime", each_component(lambda one: replace(one, timed=False)), "formulas in the mission time"),
    "NOT": ("bdd", each_gate("not", type="or"), "a tree with NOT"),
    "NAND": ("bdd", each_gate("nand", type="and"), "a NAND gate"),
    "NOR": ("bdd", each_gate("nor", type="or"), "a NOR gate"),
    "XOR": ("bdd", each_gate("xor", type="or"), "an XOR gate"),
    "votes": ("bdd", each_gate("k_of_n", k=2), "three of four"),
    "capacities": ("bdd", each_gate("capacity", type="k_of_n", k=2), "a capacity block"),
    "one-way links": ("bdd", each_model(Network, in_two_ways), "a one-way link"),
    "nodes": ("bdd", each_model(Network, lambda network: replace(network, nodes={})), "a node that fails"),
    "laws": ("bdd", each_life(LifeDistribution, as_constant_rate), "Weibull lives"),
    "weather": ("state_space", without(in_environment={}), "a shared environment"),
    "standby": ("bdd", each_gate("standby", type="parallel", switch=None), "a cold spare"),
    "warm spares": ("bdd", each_component(lambda one: replace(one, standby_failure_rate=0.0)), "a warm spare"),
    "switches": ("bdd", each_gate("standby", switch=None), "a switch that fails on demand"),
    "changeovers": ("bdd", each_gate("standby", changeover_rate=None), "a spare that takes time to start"),
    "shared load": ("bdd", each_gate("load_sharing", type="parallel"), "a shared load"),
    "order": ("bdd", each_gate("priority_and", type="and"), "a priority AND"),
}


@pytest.mark.parametrize("what", BLIND)
def test_a_method_that_ignores_what_it_claims_to_handle_is_rejected(what):
    name, change, sample = BLIND[what]
    assert any(sample in line and "but should be" in line for line in rejection(blind(name, change)).splitlines())


@pytest.mark.parametrize("what", ["common cause", "proof tests", "modes", "laws", "weather", "standby", "shared load"])
def test_a_sampling_error_does_not_hide_an_ignored_feature(what):
    _, change, sample = BLIND[what]
    assert sample in rejection(blind("simulation", change), {"samples": 2000})


@pytest.mark.parametrize(("option", "sample"), [("repair_crews", "one repair crew"), ("stop_when_failed", "is down")])
def test_an_ignored_option_on_repairs_is_rejected(option, sample):
    method = REGISTRY.get("state_space")

    def run(job):
        stated = method.run(job).assumptions
        return replace(method.run(replace(job, options={**job.options, option: None})), assumptions=stated)

    assert f"{sample}: failure_probability is" in rejection(replace(method, run=run))


def test_a_limit_on_crews_must_be_stated_as_an_assumption():
    assert "states no assumption" in rejection(altered("state_space", lambda answer: replace(answer, assumptions=())))


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"failure_probability": 7.0}, "failure_probability is 7.0, but a probability lies between 0 and 1"),
        ({"unreliability": 7}, "unreliability is 7, but a probability lies between 0 and 1"),
        ({"success_probability": -0.1}, "a probability lies between 0 and 1"),
        ({"failure_probability": "small"}, "must be a number"),
        ({"mttf": -1.0}, "mttf is -1.0, but it cannot be negative"),
        ({"hazard_rate": -1.0}, "hazard_rate is -1.0, but it cannot be negative"),
        ({"tie_set_count": 2.5}, "a count is a whole number"),
        ({"coverage": 7.0}, "coverage is 7.0, but a probability lies between 0 and 1"),
        ({"lead_time": -2.0}, "lead_time is -2.0, but it cannot be negative"),
    ],
)
def test_a_figure_out_of_range_is_rejected_whatever_the_answer_assumes(values, said):
    excuses = {"assumptions": ["anything"], "approximation": "Rough.", "tolerances": dict.fromkeys(values, math.inf)}
    own = (Figure("coverage", "Coverage", "probability"), Figure("lead_time", "Lead time", "time"))
    assert said in rejection(Method("bad", "1", "Bad.", lambda job: Answer(values, **excuses), figures=own))


def test_a_figure_out_of_range_in_a_table_is_rejected():
    curve = Table([Column("time"), Column("failure_probability")], [(0, 0.0), (1, 7.0)])
    assert "7.0 in the table curve" in rejection(Method("bad", "1", "Bad.", lambda job: Answer({}, {"curve": curve})))


def scaled(name, factor):
    def change(answer):
        wrong = {name: answer.values[name] * factor} if name in answer.values else {}
        return answer | Answer(wrong)

    return change


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *(("state_space", name) for name in ("success_probability", "failure_frequency", "mttf", "unreliability")),
        *(("state_space", name) for name in ("mean_up_time", "mean_down_time", "mean_cycle_time")),
        *(("state_space", name) for name in ("mean_failure_probability", "expected_failures")),
        *(("lifetime", name) for name in ("mttf", "hazard_rate", "mean_success_probability")),
    ],
)
def test_a_figure_that_is_off_by_a_millionth_is_rejected(method, name):
    few = {"block_diagram", "series", "parallel", "exponential", "repair", "proof_tests"}
    handles = REGISTRY.get(method).handles & few
    lines = rejection(altered(method, scaled(name, 1 - 1e-6), handles=handles)).splitlines()[1:]
    assert lines
    assert all(f": {name} is " in line and "If it is approximate, say so" in line for line in lines)


def test_a_wrong_count_of_cut_sets_is_rejected():
    assert "cut_set_count is 8, but should be 4" in rejection(altered("cut_set", scaled("cut_set_count", 2)))


def test_a_bound_that_does_not_hold_is_rejected():
    assert "rare_event is" in rejection(altered("cut_set", scaled("rare_event", 0.9)))


def test_a_wrong_frequency_of_an_end_state_is_rejected():
    change = each_life(Fixed, lambda life: Fixed(life.working, life.failed))
    assert "frequency of Loss is" in rejection(blind("event_tree", change))


def rounded_to(digits, **stated):
    def run(job):
        return Answer({"failure_probability": round(Evaluator(job).failure_probability(), digits)}, **stated)

    return Method("rounded", "1", "Rounded.", run)


def test_an_approximation_passes_only_with_a_tolerance_that_holds():
    def within(width):
        return rounded_to(2, approximation="Rounded.", tolerances={"failure_probability": width})

    assert check_method(within(0.005)) is None
    assert "outside its tolerance of 0.004" in rejection(within(0.004))
    assert "must be 0 or more" in rejection(within(-1))
    assert "If it is approximate, say so" in rejection(rounded_to(2))
    assert "but should be" in rejection(rounded_to(2, approximation="Rounded."))


def by_hand(job):
    """Enumerates a fault tree of AND and OR gates. It uses only names of the first release, and states no features."""
    study, tree = job.study, job.study.models[job.model]
    if tree.type != "fault_tree" or {gate.type for gate in tree.gates.values()} - {"and", "or"} or study.common_cause:
        raise Refusal("it takes only AND and OR gates over independent components")
    parts = [study.components.get(name) for name in tree.uses()]
    if not all(part and isinstance(part.life, Fixed) and not part.mode_of for part in parts):
        raise Refusal("it takes only probabilities")

    def is_failed(name, state):
        gate = tree.gates.get(name)
        return {"and": all, "or": any}[gate.type](is_failed(one, state) for one in gate.inputs) if gate else state[name]

    total = 0.0
    for flags in product((False, True), repeat=len(parts)):
        if is_failed(tree.top, dict(zip(tree.uses(), flags, strict=True))):
            total += math.prod(p.life.failed if f else p.life.working for p, f in zip(parts, flags, strict=True))
    return Answer({"failure_probability": total})


def test_a_method_that_refuses_what_it_does_not_handle_passes():
    assert check_method(Method("by_hand", "1", "By hand.", by_hand)) is None


def test_a_method_whose_own_figures_ignore_the_data_passes():
    def run(job):
        return Answer({"gate_count": len(getattr(job.study.models[job.model], "gates", ())), "mean": -7.0})

    assert check_method(Method("gates", "1", "Counts gates.", run)) is None


def test_a_method_is_not_held_to_a_feature_that_it_does_not_claim():
    def run(job):
        return Evaluator(Job(without(test_interval=None)(job.study), job.model)).answer()

    assert check_method(Method("untested", "1", "No tests.", run, handles=INDEPENDENT - {"proof_tests"})) is None


def test_one_near_miss_is_taken_for_chance_but_a_wider_one_is_not():
    def off_by(error):
        def run(job):
            chance = Evaluator(job).failure_probability()
            values = {"failure_probability": chance + error if "beta_factor" in repr(job.study) else chance}
            return Answer(values, approximation="Drawn.", tolerances={"failure_probability": 0.01})

        return Method("sampled", "1", "Sampled.", run)

    assert check_method(off_by(0.014)) is None
    assert "outside its tolerance of 0.01" in rejection(off_by(0.016))


def test_a_feature_is_tried_in_a_type_of_model_that_the_method_takes():
    method = blind("bdd", lambda study: replace(study, common_cause={}))
    networks_only = replace(method, handles={"network", "fixed", "beta_factor"})
    assert "a common cause by a beta factor" in rejection(networks_only)


def test_every_feature_with_a_meaning_has_a_sample_with_a_known_answer():
    studies = [study for sample in samples(set()) if sample.truth for study in sample.studies]
    tried = {feature for study in studies for feature in features_of(study, "model")}
    assert (FORMAT_1 | INDEPENDENT) - tried == {"undefined_block", "any_law"}
    assert "sample_two_stages" in tried  # Only any_law takes it.


def test_both_places_export_the_same_suite():
    assert tieset.check_method is tieset.testing.check_method
