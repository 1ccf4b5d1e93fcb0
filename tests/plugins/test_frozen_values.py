"""A number that a model type computes once is used where it is true, and is refused by name where it may not be."""

import math
from dataclasses import dataclass

import pytest

from support.studies import REGISTRY, attempt, close, gate, refusal, solve, study, tree
from tieset import Field, Gate, Markov, ModelType, State, Transition, Tree
from tieset.contracts.model_registry import on_trial
from tieset_schemas import InvalidInput, load_study
from tieset_schemas.formats.open_psa.writer import export_open_psa

ONE_TIME = 'computes for one time only, as in "F"'
NO_MEAN = 'call for a mean or a frequency, as in "F"'
UNCERTAIN = 'computes once from uncertain data, as in "F"'
SPREAD = {"distribution": "lognormal", "error_factor": 2}
RISING = "exponential(0.01, mission_time)"


@dataclass(frozen=True)
class Computed:
    value: float
    form: str
    parts: tuple
    type: str = "computed"

    def uses(self):
        return self.parts


def build(data, check):
    if data["formula"]:
        value = check.require_formula(("formula",), data["formula"])
    elif data["part"]:
        life = check.components[data["part"]].life
        value = getattr(life, "failure_rate", None) or getattr(life, "failed", 0.5)
    else:
        value = -math.expm1(-0.01 * check.mission_time)
    parts = ("P", "Q") if data["form"] == "logic" else (data["part"],) if data["part"] else ()
    return Computed(value, data["form"], parts)


def lower(model):
    if model.form == "chain":
        return Markov("up", {"up": State(False), "down": State(True)}, (Transition("up", "down", model.value),))
    if model.form == "logic":
        return Tree("block_diagram", "Pair", {"Pair": Gate("standby", model.parts, changeover_rate=model.value)})
    return model.value


FIELDS = (Field("formula", "formula", required=False), Field("part", "component", required=False))


@pytest.fixture(autouse=True)
def computed():
    form = Field("form", "text", required=False, default="event")
    with on_trial(ModelType("computed", "A computed value.", (*FIELDS, form), build, lower=lower)):
        yield


def beside(fields, part=None, other=None, **more):
    """Return a study in which the computed model F is in series with the component B."""
    parts = {"B": other or {"failure_rate": 0.001, "uncertainty": SPREAD}}
    if part:
        parts, fields = parts | {"A": part}, fields | {"part": "A"}
    if fields.get("form") == "logic":
        parts |= {"P": {"failure_rate": 0.1}, "Q": {"failure_rate": 0.1}}
    models = {"F": {"type": "computed", **fields}}
    return study(parts, tree(T=gate("or", "B", "F")), models=models, **{"mission_time": 10} | more)


IN_TIME = {
    "the mission time": beside({}),
    "a formula": beside({"formula": RISING}),
    "a parameter": beside({"formula": "q"}, parameters={"p": RISING, "q": "p"}),
    "a rate": beside({}, {"failure_rate": 0.01}),
    "a component's formula": beside({}, {"formula": RISING}),
    "a chain from a formula": beside({"formula": RISING, "form": "chain"}),
    "a chain from a life": beside({"form": "chain"}, {"weibull": {"shape": 2, "scale": 9}}),
    "logic from a formula": beside({"formula": RISING, "form": "logic"}),
}


@pytest.mark.parametrize("method", ["lifetime", "simulation", "state_space"])
@pytest.mark.parametrize("source", IN_TIME)
def test_a_value_for_one_time_is_not_followed_over_time(source, method):
    assert ONE_TIME in refusal(IN_TIME[source], method)


@pytest.mark.parametrize("method", ["bdd", "cut_set", "importance", "elimination"])
@pytest.mark.parametrize("source", ["the mission time", "a formula", "a parameter"])
def test_it_is_right_at_that_time(source, method):
    assert solve(IN_TIME[source], method)["values"]["failure_probability"] == close(1 - math.exp(-0.11))


@pytest.mark.parametrize("method", REGISTRY.names())
def test_no_method_gives_a_figure_over_time_from_it(method):
    try:
        values = attempt(IN_TIME["a formula"], method).get("values") or {}
    except InvalidInput:
        values = {}
    assert not [name for name in values if name.startswith(("mean_", "mttf", "hazard")) or "frequency" in name]


@pytest.mark.parametrize(
    "data",
    [
        beside({"formula": "periodic_test(1e-3, 100, 100, mission_time)"}, mission_time=1001),
        beside({}, {"failure_rate": 0.01, "test_interval": 3}),
        beside({"form": "chain"}, {"failure_rate": 0.01, "test_interval": 3}),
        beside({"formula": RISING}, other={"failure_rate": 0.01, "test_interval": 3}),
        beside({}, {"failure_rate": 0.01, "mttr": 1}, {"failure_rate": 0.01, "mttr": 1}, mission_time=None),
    ],
)
@pytest.mark.parametrize("method", ["bdd", "cut_set", "importance", "uncertainty", "simulation"])
def test_it_is_refused_where_a_mean_or_a_frequency_is_due(data, method):
    assert NO_MEAN in refusal(data, method)


@pytest.mark.parametrize(
    "data",
    [
        beside({"formula": "lognormal(0.01, 10, 0.95)"}),
        beside({"formula": "q"}, parameters={"p": "lognormal(0.01, 10, 0.95)", "q": "p"}),
        beside({}, {"probability": 0.01, "uncertainty": SPREAD}),
        beside({}, {"formula": "p"}, parameters={"p": "uniform(0, 0.02)"}),
    ],
)
def test_a_value_from_uncertain_data_is_not_sampled_as_if_certain(data):
    assert UNCERTAIN in refusal(data, "uncertainty")
    for method in ("bdd", "state_space"):
        assert solve(data, method)["values"]["failure_probability"] == close(1 - 0.99 * math.exp(-0.01))


def test_a_chain_from_a_constant_rate_is_followed_over_time_but_not_sampled():
    data = beside({"form": "chain"}, {"failure_rate": 0.01, "uncertainty": SPREAD})
    assert solve(data, "state_space")["values"]["mttf"] == close(1 / 0.011)
    assert UNCERTAIN in refusal(data, "uncertainty")


def test_a_constant_is_taken_over_time_and_in_samples():
    data = beside({"formula": "2 * p"}, parameters={"p": "0.1"})
    assert solve(data, "lifetime")["values"]["mttf"] == pytest.approx(0.8 / 0.001)
    assert solve(data, "uncertainty")["values"]["point_estimate"] == close(1 - 0.8 * math.exp(-0.01))


def test_it_is_refused_as_the_analysed_model_too():
    data = study({}, {"type": "computed", "formula": RISING}, mission_time=10)
    assert 'for one time only, as in "system"' in refusal(data, "lifetime")


def test_an_event_tree_takes_it_at_that_time_but_does_not_sample_it():
    sequences = [{"path": {"a": "failure"}, "end_state": "lost"}, {"path": {"a": "success"}, "end_state": "safe"}]
    events = {"type": "event_tree", "frequency": 2, "events": {"a": {"model": "F"}}, "sequences": sequences}
    model = {"type": "computed", "formula": "exponential(uniform(0, 0.02), mission_time)"}
    data = study({}, events, models={"F": model}, mission_time=10)
    rows = solve(data, "event_tree")["tables"]["sequences"]["rows"]
    assert sorted(row["frequency"] for row in rows) == [close(2 - 2 * math.exp(-0.1)), close(2 * math.exp(-0.1))]
    assert UNCERTAIN in refusal(data, "uncertainty")


def test_a_file_that_holds_it_as_a_constant_says_so():
    data = beside({"formula": "exponential(uniform(0, 0.02), mission_time)"})
    losses = export_open_psa(load_study(data), data).losses
    assert 'The values of "F" are written as constants. They do not hold at other times.' in losses
    assert 'The uncertainty of "F" is left out.' in losses
