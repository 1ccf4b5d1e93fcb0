"""check_law passes every built-in law, and rejects each way in which a law can be wrong."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from support.laws import DELAYED, LAWS, STAGED, STRESSED, UNANNOUNCED, UNIFORM, Stages, Uniform
from tieset import Exponential, Field, Fixed, Law, Reference
from tieset.contracts.law import COMPONENT_KEYS, installed_laws
from tieset.testing import check_law
from tieset_plugins.laws.weibull import LAW, Weibull
from tieset_schemas.study.schema import component_schema

SHAPE = LAW.fields[0]


@pytest.mark.parametrize("law", [*installed_laws().all(), *LAWS.values()], ids=lambda law: law.name)
def test_a_sound_law_passes(law):
    check_law(law)


def test_every_built_in_law_loads_and_no_other_key_of_a_component_is_free_for_a_law():
    names = {law.name for law in installed_laws().all()}
    assert names == {"probability", "reliability", "failure_rate", "mttf", "weibull"}
    assert {"id", *component_schema().fields} == names | COMPONENT_KEYS


def changed(law=LAW, /, **attributes):
    """The law with some of its life's methods replaced."""
    return replace(law, life=dataclass(frozen=True)(type(law.life.__name__, (law.life,), attributes)))


def with_sides(change):
    return changed(chances=lambda self, times: change(times, *Weibull.chances(self, times)))


def dip(times, failed, working):
    factor = np.where((times > 200) & (times < 400), 0.5, 1.0)
    return failed * factor, working + failed * (1 - factor)


def overwriting(self, times):
    sides = Weibull.chances(self, times)
    times *= 2
    return sides


def swapped(self, times):
    return Weibull(self.scale, self.shape).chances(times)


def only_numbers(self, times):
    return Weibull(float(self.shape), float(self.scale)).chances(times)


def first_of_many(self, times):
    return Weibull(np.ravel(self.shape)[0], self.scale).chances(times)


def stressed(life):
    return replace(STRESSED, life=life)


def with_margin(life):
    return Law("margin", (Field("margin", "number"),), life, (Reference({"margin": 2}, 1, math.e**-2),))


WRONG = {
    "a hazard before failures begin": (
        changed(DELAYED, hazard=lambda self, times: 2 * np.abs(times - self.delay) / self.scale**2),
        "the integral of the hazard",
    ),
    "no break where failures begin": (UNANNOUNCED, "begin sharply at 30,"),
    "a break at the wrong time": (changed(DELAYED, breaks=lambda self: [self.scale]), "begin sharply at 30,"),
    "no break where failures end": (changed(UNIFORM, breaks=lambda self: [10]), "end sharply at 50,"),
    "a small fixed chance lost": (
        with_margin(lambda margin: Fixed(1 + math.expm1(-margin), -math.expm1(-margin))),
        r"P\(failed\) loses its digits",
    ),
    "a probability of 7": (with_sides(lambda t, f, w: (7 * f, w)), r"P\(failed\) at \S+ is 1\."),
    "a negative side": (with_sides(lambda t, f, w: (f, w - 1e-13)), r"P\(working\) at \S+ is -"),
    "sides that do not sum to 1": (with_sides(lambda t, f, w: (f, 0.999 * w)), "do not sum to 1"),
    "the sides exchanged": (with_sides(lambda t, f, w: (w, f)), "a life starts working"),
    "no value at 0": (with_sides(lambda t, f, w: (f * (t / t), w)), "at 0 is nan"),
    "no value at a huge time": (with_sides(lambda t, f, w: (f, w + 0 * t**2)), r"at \S+e\+154 is nan"),
    "a dip": (with_sides(dip), "falls after"),
    "a small chance of failing lost": (with_sides(lambda t, f, w: (1 - w, w)), r"P\(failed\) loses its digits"),
    "a small chance of working lost": (with_sides(lambda t, f, w: (f, 1 - f)), r"P\(working\) loses its digits"),
    "no arrays of times": (with_sides(lambda t, f, w: (math.fabs(f), math.fabs(w))), "TypeError"),
    "no arrays of fields": (changed(chances=only_numbers), "TypeError"),
    "one field for all": (changed(chances=first_of_many), "with arrays for its fields"),
    "the times overwritten": (changed(chances=overwriting), "changes the times"),
    "swapped fields": (changed(chances=swapped), "but the reference is"),
    "a density for the hazard": (
        changed(hazard=lambda self, times: Weibull.hazard(self, times) * self.chances(times)[1]),
        "the integral of the hazard",
    ),
    "a hazard that is slightly off": (
        changed(hazard=lambda self, times: 1.0001 * Weibull.hazard(self, times)),
        "the integral of the hazard",
    ),
    "a wrong cumulative hazard": (
        changed(STAGED, cumulative_hazard=lambda self, times: self.rate * times),
        "the cumulative hazard at",
    ),
    "exponential samples": (changed(time_at=lambda self, hazard: self.scale * hazard), "the time at"),
    "the scale for the mean": (changed(mean_life=lambda self: self.scale), "the mean life is 100,"),
    "a negative mean": (changed(mean_life=lambda self: -1.0), "the mean life is -1,"),
    "an infinite mean": (changed(mean_life=lambda self: math.inf), "the mean life is inf,"),
    "a mean though some never fail": (changed(LAWS["FLAWED"], mean_life=lambda self: 2.0), "working. is inf"),
    "scaled the wrong way": (
        changed(hastened=lambda self, factor: replace(self, scale=self.scale * factor)),
        "hastened by 3",
    ),
    "a constant rate for the Markov form": (changed(stage_rates=lambda self: [1 / self.scale]), "by its stages"),
    "a stage too many": (changed(STAGED, stage_rates=lambda self: [self.rate] * (self.count + 1)), "by its stages"),
    "a hazard though it recovers": (changed(recovers=True), "recovers cannot define hazard"),
    "a time declared as a number": (replace(LAW, fields=(SHAPE, Field("scale", "number"))), "with the time unit"),
    "a time declared as a rate": (replace(LAW, fields=(SHAPE, Field("scale", "rate"))), "with the time unit"),
    "no references": (replace(LAW, references=()), "at least one"),
    "a reference blind to the shape": (
        replace(LAW, references=(Reference({"shape": 2, "scale": 9}, 9, 1 - 1 / math.e),)),
        "no reference depends on the field shape",
    ),
    "a reference blind to a swap": (
        replace(LAW, references=(Reference({"shape": 2, "scale": 2}, 4, 1 - math.e**-4),)),
        "would hide a swap",
    ),
    "an optional field never tried": (replace(UNIFORM, references=UNIFORM.references[1:]), "the field low"),
    "a wrong constant rate": (stressed(lambda base, heat: Exponential(base * heat)), "but the reference is"),
    "a rate with its own repair": (stressed(lambda base, heat: Exponential(base * 2**heat, 1)), "a failure rate alone"),
    "a fixed chance of 7": (stressed(lambda base, heat: Fixed(7, -6)), "a fixed chance"),
    "a number for a life": (stressed(lambda base, heat: 0.5), "must return a tieset.Fixed"),
    "the name of another feature": (replace(changed(law="standby"), name="standby"), "another meaning"),
    "the name of a component's key": (replace(changed(law="library"), name="library"), "another meaning"),
    "a life that passes for another law's": (replace(LAW, name="mine"), 'must set law = "mine"'),
    "fields that the life lacks": (replace(STAGED, life=changed(UNIFORM, law="staged").life), "the law's fields"),
    "a default in some time unit": (
        replace(UNIFORM, fields=(UNIFORM.fields[0], Field("low", "time", required=False, default=1.0))),
        "each study's own unit",
    ),
    "an uncertain field that is none": (replace(LAW, uncertain="size"), "uncertain must name"),
}


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_law_is_rejected_for_its_fault(fault):
    law, said = WRONG[fault]
    with pytest.raises(AssertionError, match=said):
        check_law(law)


@pytest.mark.parametrize(("shape", "scale"), [(0.1, 1e-3), (1, 7), (100, 1e6)])
def test_the_ends_of_a_laws_range_raise_no_false_alarm(shape, scale):
    reference = Reference({"shape": shape, "scale": scale}, 0.99 * scale, -math.expm1(-(0.99**shape)))
    check_law(replace(changed(), references=(*LAW.references, reference)))


@pytest.mark.parametrize("shape", [0.1, 0.5, 1, 100])
def test_a_hazard_that_is_infinite_or_flat_at_a_break_raises_no_false_alarm(shape):
    reference = Reference({"shape": shape, "scale": 100, "delay": 1000}, 1100, 1 - 1 / math.e)
    check_law(replace(DELAYED, references=(*DELAYED.references, reference)))


def test_a_fixed_chance_that_keeps_its_digits_passes():
    check_law(with_margin(lambda margin: Fixed(math.exp(-margin), -math.expm1(-margin))))


def test_a_life_with_no_closed_form_is_inverted_to_its_last_digits():
    hazards = np.array([1e-12, 0.5, 20.0])
    assert Uniform(50.0, 10.0).time_at(hazards) == pytest.approx(10 - 40 * np.expm1(-hazards), rel=1e-14)
    assert Stages(1, 0.25).time_at(hazards) == pytest.approx(4 * hazards, rel=1e-13)
