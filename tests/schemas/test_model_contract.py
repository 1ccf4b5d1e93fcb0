"""The contract suite passes the built-in model types and right ones, and rejects each kind of wrong one."""

import math
from dataclasses import dataclass, replace
from itertools import count

import pytest

from support.model_types import MISSION, MISSION_METHOD, SPARES, Spares, lower_spares
from tieset import Answer, Field, Figure, Gate, ModelExample, Sets, Tree
from tieset.contracts.model_registry import model_types
from tieset_schemas.testing import check_model


@pytest.mark.parametrize("name", model_types().names())
def test_each_built_in_type_passes(name):
    check_model(model_types().get(name))


def test_a_type_with_a_lowering_passes():
    check_model(SPARES)


def test_a_type_with_a_method_of_its_own_passes():
    check_model(MISSION, [MISSION_METHOD])


def vote(k, units):
    return Tree("fault_tree", "Vote", {"Vote": Gate("at_least", units, k)})


def built_as(kind):
    def build(data, check):
        model = SPARES.build(data, check)
        return kind(model.units, model.spares)

    return build


@dataclass(frozen=True)
class Forgetful(Spares):
    def uses(self):
        return self.units[:-1]


class Loose:
    type = "spares"

    def __init__(self, units, spares):
        self.units, self.spares = units, spares

    def uses(self):
        return self.units


def turning(model, turns=count()):  # noqa: B008
    turn = next(turns) % len(model.units)
    return vote(model.spares + 1, model.units[turn:] + model.units[:turn])


def as_one_event(data, check):
    """Right for independent units with fixed probabilities, and silent about a common cause."""
    model = SPARES.build(data, check)
    failed = [check.components[name].life.failed for name in model.units if name in check.components]
    exactly = [1.0]
    for q in failed:
        exactly = [stay * (1 - q) + rise * q for stay, rise in zip([*exactly, 0], [0, *exactly], strict=True)]
    return Computed(model.units, model.spares, float(sum(exactly[model.spares + 1 :])))


@dataclass(frozen=True)
class Computed(Spares):
    probability: float = 0.0

    def __init__(self, units, spares, probability):
        vars(self).update(units=units, spares=spares, probability=probability)


def indexing(data, check):
    data["units"][2]
    return SPARES.build(data, check)


RIGHT, _, INVALID = SPARES.examples


def with_chances(*chances):
    a, b, c = chances
    study = {"components": {name: {"probability": q} for name, q in zip("ABC", chances, strict=True)}}
    return ModelExample(RIGHT.model, study, {"failure_probability": a * b + a * c + b * c - 2 * a * b * c}), INVALID


WRONG = {
    "off by one": ({"lower": lambda model: vote(max(model.spares, 1), model.units)}, "the lowered form gives"),
    "success for failure": (
        {"lower": lambda model: replace(lower_spares(model), type="success_tree")},
        "the lowered form gives the failure_probability",
    ),
    "a cut set missing": ({"lower": lambda model: Sets("cut_sets", (("A", "B"), ("A", "C")))}, "should be 0.098"),
    "a probability of 7": ({"lower": lambda model: 7.0}, "7.0, which is not a probability"),
    "an unknown input": ({"lower": lambda model: vote(1, ("Z",))}, "lowered form is not valid"),
    "no form": ({"lower": lambda model: None}, "lower must return"),
    "another form each time": ({"lower": turning}, "different the second time"),
    "a common cause ignored": (
        {"build": as_one_event, "lower": lambda model: model.probability},
        "a common cause of its components is ignored",
    ),
    "an input not declared": ({"build": built_as(Forgetful)}, r"uses\(\) leaves out"),
    "a model that can change": ({"build": built_as(Loose)}, "frozen dataclass"),
    "a check missing": ({"build": lambda data, check: Spares(data["units"], data["spares"])}, "must be refused"),
    "a crash on a short list": ({"build": indexing}, "with units as .* IndexError"),
    "a field ignored": (
        {"fields": (*SPARES.fields, Field("coverage", "probability", required=False))},
        "no example with answers depends on the field coverage",
    ),
    "a reference never given": (
        {"fields": (*SPARES.fields, Field("support", "model", required=False))},
        "an example with answers that gives the field support",
    ),
    "a crash on another life": ({"build": as_one_event}, 'with the component "A" as .*failure_rate.* AttributeError'),
    "a flag never set": (
        {"fields": (*SPARES.fields, Field("cold", "flag", required=False))},
        "both values of cold",
    ),
    "no example": ({"examples": ()}, "needs an example"),
    "no invalid example": ({"examples": (RIGHT,)}, "one with fault_at"),
    "a fault at another place": ({"examples": (RIGHT, replace(INVALID, fault_at=("units",)))}, "by a check at"),
    "an answer that nothing gives": (
        {"examples": (replace(RIGHT, answers={"elegance": 1}), INVALID)},
        "no analysis gives elegance",
    ),
    "components alike": ({"examples": with_chances(0.1, 0.1, 0.1)}, "swapped data"),
    "only rare failures": ({"examples": with_chances(1e-4, 2e-4, 3e-4)}, "a small fault in the logic"),
    "a name in capitals": ({"name": "Spares"}, "lower case"),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_type_is_rejected(name):
    changes, cause = WRONG[name]
    with pytest.raises(AssertionError, match=cause):
        check_model(replace(SPARES, **changes))


def test_a_time_that_is_declared_as_a_number_is_rejected():
    (legs,) = MISSION.fields
    name, duration = legs.item.fields
    wrong = replace(legs, item=replace(legs.item, fields=(name, replace(duration, kind="number"))))
    with pytest.raises(AssertionError, match="changes with the time unit"):
        check_model(replace(MISSION, fields=(wrong,)), [MISSION_METHOD])


def test_a_lowering_that_disagrees_with_the_types_own_method_is_rejected():
    wrong = replace(MISSION, lower=lambda model: 0.5)
    with pytest.raises(AssertionError, match=r"the lowered form gives the failure_probability 0\.5"):
        check_model(wrong, [MISSION_METHOD])


def test_a_wrong_method_of_its_own_is_rejected():
    wrong = replace(MISSION_METHOD, run=lambda job: Answer({"failure_probability": math.exp(-1)}))
    with pytest.raises(AssertionError, match="mission gives the failure_probability"):
        check_model(MISSION, [wrong])


def test_a_figure_of_its_own_method_that_is_out_of_range_is_rejected():
    wrong = replace(
        MISSION_METHOD,
        run=lambda job: MISSION_METHOD.run(job) | Answer({"cover": -1.0}),
        figures=(Figure("cover", "Cover", "time"),),
    )
    with pytest.raises(AssertionError, match=r"cover is -1\.0, but it cannot be negative"):
        check_model(MISSION, [wrong])


def test_a_method_that_is_not_at_hand_is_named():
    with pytest.raises(AssertionError, match="its method mission is not installed"):
        check_model(MISSION)
