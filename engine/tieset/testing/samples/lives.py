"""Samples of each way in which a component can fail and be renewed."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tieset.contracts.law import installed_laws
from tieset.model.components import Component, Exponential, Fixed, House, Life
from tieset.model.features import FORMAT_1_LAWS
from tieset.model.formulas import Formula
from tieset.model.lives import LifeDistribution
from tieset.model.models import Gate, Tree
from tieset.testing.reference import enumerated, integral, of_components, of_curve, of_life
from tieset.testing.samples.sample import (
    CUT_SETS,
    MISSION,
    A,
    B,
    C,
    Sample,
    ageing,
    fixed,
    in_every_form,
    logic_of,
    repairable,
    study_of,
    used,
)

_LOGIC = logic_of(CUT_SETS)
_RATES = {A: 0.2, B: 0.6, C: 1.3}


@dataclass(frozen=True)
class _TwoStages(LifeDistribution):
    """An Erlang life of two stages. It has every ability, and no method can know it by name."""

    law = "sample_two_stages"
    title = "two-stage"

    rate: float

    def chances(self, times: Any) -> tuple[Any, Any]:
        exposure = self.cumulative_hazard(times)
        return -np.expm1(-exposure), np.exp(-exposure)

    def cumulative_hazard(self, times: Any) -> Any:
        x = self.rate * times
        return np.where(x < 1e-4, x**2 / 2 - x**3 / 3 + x**4 / 4, x - np.log1p(x))

    def hazard(self, times: Any) -> Any:
        return self.rate**2 * times / (1 + self.rate * times)

    def mean_life(self) -> float:
        return 2 / self.rate

    def hastened(self, factor: float) -> Self:
        return replace(self, rate=self.rate * factor)

    def stage_rates(self) -> Sequence[float]:
        return self.rate, self.rate


@dataclass(frozen=True)
class _Seasonal(LifeDistribution):
    """A chance of being failed that rises to ``peak`` at the time 1, and then falls again."""

    law = "sample_seasonal"
    title = "seasonal"
    recovers = True

    peak: float

    def chances(self, times: Any) -> tuple[Any, Any]:
        failed = self.peak * np.sin(np.pi / 2 * times) ** 2
        return failed, 1 - failed


def samples(handles: Set[str]) -> Iterator[Sample]:
    """Yield the samples of this module, with those of the first laws and of the others that ``handles`` names."""
    yield from _constant_rates()
    yield from _proof_tests()
    yield from _formulas()
    yield from _law(_TwoStages(1.0), MISSION)
    seasonal = {A: _Seasonal(0.2), B: _Seasonal(0.5), C: _Seasonal(0.9)}
    yield Sample("lives that recover", in_every_form(seasonal, MISSION), of_curve(_curve_of(seasonal), MISSION))
    laws = installed_laws()
    for law in map(laws.get, sorted({*FORMAT_1_LAWS, *handles}.intersection(laws.names()))):
        reference = next((one for one in law.references if one.time > 0), None)
        if reference and isinstance(life := law.life_with(reference.values), LifeDistribution):
            yield from _law(life, reference.time)


def _constant_rates() -> Iterator[Sample]:
    mixed = {A: fixed()[A], B: ageing()[B], C: repairable()[C]}
    switched = used(fixed()) | {A: House(False), B: House(True)}
    for title, lives, time in (
        ("repair over a mission", used(repairable()), MISSION),
        ("a probability, a failure rate and a repair together", mixed, MISSION),
        ("house events", switched, None),
    ):
        yield Sample(title, in_every_form(lives, time), of_components(_LOGIC, lives, time))
    mttf = of_components(_LOGIC, used(ageing()), MISSION)["mttf"]
    yield Sample("failure rates with no mission time", in_every_form(ageing(), None), {"mttf": mttf})


def _exponential_curve(age: Callable[[str, float], float]) -> Callable[[float], float]:
    """Return P(failed) by time, where ``age`` gives a component's time since it was last new."""
    return lambda time: enumerated(
        _LOGIC, {name: -math.expm1(-rate * age(name, time)) for name, rate in _RATES.items()}
    )


def _proof_tests() -> Iterator[Sample]:
    """Yield missions that end between two tests."""
    intervals, mission = {A: 1.0, B: 1.5, C: 2.0}, 3.75
    lives = {name: Exponential(rate, test_interval=intervals[name]) for name, rate in _RATES.items()}
    truth = of_curve(_exponential_curve(lambda name, time: time % intervals[name]), mission, [1.0, 1.5, 2.0, 3.0])
    yield Sample("proof tests at different intervals", in_every_form(lives, mission), truth)

    lives = {name: Exponential(rate, test_interval=1.0) for name, rate in _RATES.items()}
    untested = _exponential_curve(lambda _, time: time)
    truth = of_curve(lambda time: untested(time % 1), 2.5, [1.0, 2.0])
    truth["unreliability"] = 1 - (1 - untested(1)) ** 2 * (1 - untested(0.5))
    truth["expected_failures"] = 2 * untested(1) + untested(0.5)
    truth["mttf"] = (1 - integral(untested, 1)) / untested(1)
    yield Sample("proof tests at one interval", in_every_form(lives, 2.5), truth)


def _formulas() -> Iterator[Sample]:
    components = {}
    for name, rate in _RATES.items():
        formula = Formula("exponential", (Formula("number", number=rate), Formula("mission_time")))
        components[name] = Component(Fixed.from_probability(-math.expm1(-rate * MISSION)), formula=formula, timed=True)
    truth = of_life(_exponential_curve(lambda _, time: time), MISSION)
    yield Sample("formulas in the mission time", in_every_form(components, MISSION), truth)


def _failed(life: LifeDistribution, time: float) -> float:
    with np.errstate(all="ignore"):
        return float(life.chances(np.array(time))[0])


def _curve_of(lives: Mapping[str, LifeDistribution]) -> Callable[[float], float]:
    return lambda time: enumerated(_LOGIC, {name: _failed(life, time) for name, life in lives.items()})


def _law(life: LifeDistribution, time: float) -> Iterator[Sample]:
    """Yield samples of a law. Their truth rests on the law's own curve, which ``check_law`` checks."""
    lives = dict.fromkeys((A, B, C), life)
    if life.can("hastened"):
        lives |= {B: life.hastened(1.6), C: life.hastened(2.5)}
    breaks = [at for one in lives.values() for at in one.breaks()]
    figures = of_curve if life.recovers else of_life
    yield Sample(f"{life.title} lives", in_every_form(lives, time), figures(_curve_of(lives), time, breaks))
    if life.recovers:
        return

    # The first of A and B must fail before C. That is all of them failed, less C before the first.
    rate, last = 1 / time, lives[C]
    parts: dict[str, Life] = {A: Exponential(0.25 * rate), B: Exponential(0.75 * rate), C: last}
    tree = Tree("fault_tree", "T", {"T": Gate("priority_and", ("G", C)), "G": Gate("or", (A, B))})
    out_of_order = integral(lambda at: _failed(last, at) * rate * math.exp(-rate * at), time, breaks)
    failed = -math.expm1(-rate * time) * _failed(last, time) - out_of_order
    truth = {"failure_probability": failed, "success_probability": 1 - failed, "unreliability": failed}
    yield Sample(f"a priority AND over a gate and a {life.title} life", [study_of(parts, tree, time)], truth)
