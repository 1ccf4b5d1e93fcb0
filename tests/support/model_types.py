"""Two model types of a stranger: one with a lowering, and one with only a method of its own."""

import math
from dataclasses import dataclass

from tieset import Answer, Field, Gate, Method, ModelExample, ModelType, Tree


@dataclass(frozen=True)
class Spares:
    units: tuple
    spares: int
    type: str = "spares"

    def uses(self):
        return self.units


def build_spares(data, check):
    if data["spares"] >= len(data["units"]):
        check.fault(("spares",), "at least one unit must be needed")
    if len(set(data["units"])) < len(data["units"]):
        check.fault(("units",), "a unit is listed twice")
    return Spares(data["units"], data["spares"])


def lower_spares(model):
    return Tree("fault_tree", "Vote", {"Vote": Gate("at_least", model.units, model.spares + 1)})


_ABC = {"components": {"A": {"probability": 0.1}, "B": {"probability": 0.2}, "C": {"probability": 0.3}}}
SPARES = ModelType(
    "spares",
    "Units, of which some may fail.",
    (Field("units", "list", item=Field("unit", "input")), Field("spares", "count")),
    build_spares,
    lower=lower_spares,
    examples=(
        ModelExample({"units": [*"ABC"], "spares": 1}, _ABC, {"failure_probability": 0.02 + 0.03 + 0.06 - 2 * 0.006}),
        ModelExample({"units": [*"ABC"], "spares": 0}, _ABC, {"failure_probability": 1 - 0.9 * 0.8 * 0.7}),
        ModelExample({"units": [*"ABC"], "spares": 3}, _ABC, fault_at=("spares",)),
    ),
)


@dataclass(frozen=True)
class Mission:
    legs: tuple
    type: str = "mission"

    def uses(self):
        return [name for name, _ in self.legs]


def run_mission(job):
    legs = job.study.models[job.model].legs
    exposure = sum(job.study.components[name].life.failure_rate * duration for name, duration in legs)
    return Answer({"failure_probability": -math.expm1(-exposure)})


_LEG = Field("leg", "record", fields=(Field("component", "component"), Field("duration", "time")))
RATES = {"components": {"A": {"failure_rate": 0.01}, "B": {"failure_rate": 0.02}}}
LEGS = {"legs": [{"component": "A", "duration": 10}, {"component": "B", "duration": 30}]}
MISSION = ModelType(
    "mission",
    "Legs, each of which needs one component for a time.",
    (Field("legs", "list", item=_LEG),),
    lambda data, check: Mission(tuple((leg["component"], leg["duration"]) for leg in data["legs"])),
    methods=("mission",),
    examples=(
        ModelExample(LEGS, RATES, {"failure_probability": 1 - math.exp(-0.7)}),
        ModelExample({"legs": [{"component": "Z", "duration": 1}]}, RATES, fault_at=("legs", 0, "component")),
    ),
)
MISSION_METHOD = Method(
    "mission",
    "1",
    "The chance that a mission fails.",
    run_mission,
    unsuited=lambda study, model: None if study.models[model].type == "mission" else "it needs a mission",
    needs_time=False,
    handles={"mission", "exponential"},
)
