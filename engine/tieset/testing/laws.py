"""The contract suite for life laws: it holds a law to its references, and each of its abilities to its curve."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from tieset.contracts.law import Law, Reference, checked_law
from tieset.model.components import Exponential, Fixed
from tieset.model.lives import LATEST, LifeDistribution, stacked

Array = np.ndarray[Any, Any]
TOLERANCE = 1e-6  # Relative, so a reference needs seven digits.
HOURS_IN_A_DAY = 24.0
# The cumulative hazards at which a life is looked at closely. From 21 to 36, 1 − P(failed) runs out of digits.
_HAZARDS = np.union1d(np.geomspace(1e-20, 600, 200), np.arange(21.0, 37.0))
_ONLY_IF_MONOTONE = ("hazard", "cumulative_hazard", "time_at", "mean_life", "stage_rates")


def check_law(law: Law) -> None:
    """Raise AssertionError, with the cause, if a law breaks its contract. It is tried with each reference's values."""
    try:
        with np.errstate(all="ignore"):
            _check(checked_law(law, getattr(law, "name", "")))
    except Exception as error:
        cause = str(error) if isinstance(error, AssertionError) else f"{type(error).__name__}: {error}"
        raise AssertionError(f"the law {getattr(law, 'name', law)} breaks its contract: {cause}") from error


def _check(law: Law) -> None:
    for reference in law.references:
        _check_values(law, reference)
        if isinstance(life := law.life_with(reference.values), LifeDistribution):
            _check_curve(life)
        found = _failed(law, reference.values, reference.time)
        _require(
            math.isclose(found, reference.failed, rel_tol=TOLERANCE),
            f"with {dict(reference.values)}, P(failed) at {reference.time:g} is {found:.10g}, but the reference is "
            f"{reference.failed:.10g}",
        )
        _check_units(law, reference)
        if isinstance(life, LifeDistribution):
            _check_abilities(life)
        elif isinstance(life, Fixed):
            _check_fixed(law, reference)
    _check_references_tell(law)
    if law.distribution:
        _check_arrays(law)


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _require_close(what: str, found: Any, wanted: Any, where: Array, absolute: float = 1e-300) -> None:
    """Raise unless two arrays agree. ``what`` has a place for the value of ``where`` at which they do not."""
    _require(np.shape(found) == np.shape(wanted), f"{what.format('arrays')} has the shape {np.shape(found)}")
    wrong = np.flatnonzero(~np.isclose(found, wanted, rtol=TOLERANCE, atol=absolute))
    if wrong.size:
        place, got, right = (np.broadcast_to(one, np.shape(wanted)).flat[wrong[0]] for one in (where, found, wanted))
        raise AssertionError(f"{what.format(f'{place:.6g}')} is {got:.10g}, but should be {right:.10g}")


def _failed(law: Law, values: Mapping[str, float], time: float) -> float:
    match law.life_with(values):
        case Fixed(failed):
            return failed
        case Exponential(rate):
            return -math.expm1(-rate * time)
        case life:
            return float(life.chances(np.array(float(time)))[0])


def _check_values(law: Law, reference: Reference) -> None:
    for name in reference.values.keys() - {field.name for field in law.fields}:
        raise AssertionError(f"a reference gives {name}, which is not a field")
    for field in law.fields:
        value = reference.values.get(field.name, field.default)
        _require(value is not None, f"a reference lacks the field {field.name}")
        _require(field.minimum <= value <= field.maximum, f"a reference's {field.name} is outside the field's limits")


def _check_references_tell(law: Law) -> None:
    """Raise unless the references would show that a field is ignored, or is swapped with another."""

    def depends_on(reference: Reference, name: str, step: float) -> bool:
        try:
            changed = _failed(law, {**reference.values, name: reference.values[name] + step}, reference.time)
        except ValueError:
            return False
        return abs(changed - reference.failed) > 100 * TOLERANCE * reference.failed

    for field in law.fields:
        giving = [one for one in law.references if one.values.get(field.name, field.default) != field.default]
        steps = [(one, 1 if field.kind == "count" else one.values[field.name] / 10 or 0.1) for one in giving]
        _require(
            any(depends_on(one, field.name, sign * step) for one, step in steps for sign in (1, -1)),
            f"no reference depends on the field {field.name}; add one that does",
        )
    for first, second in combinations(law.fields, 2):
        pairs = ([one.values.get(field.name, field.default) for field in (first, second)] for one in law.references)
        _require(
            any(one != other for one, other in pairs),
            f"{first.name} and {second.name} are equal in every reference, which would hide a swap of them",
        )


def _in_days(law: Law, values: Mapping[str, float]) -> dict[str, float]:
    factors = {
        field.name: {"time": 1 / HOURS_IN_A_DAY, "rate": HOURS_IN_A_DAY}.get(field.kind, 1) for field in law.fields
    }
    return {name: value * factors[name] for name, value in values.items()}


def _check_units(law: Law, reference: Reference) -> None:
    """Raise unless the fields' kinds are enough to carry a life from one time unit to another, as a library must."""
    in_days = _failed(law, _in_days(law, reference.values), reference.time / HOURS_IN_A_DAY)
    _require(
        math.isclose(in_days, reference.failed, rel_tol=2 * TOLERANCE),
        "its answer changes with the time unit; give each time the kind time, and each rate the kind rate",
    )


@dataclass(frozen=True)
class _CurveAlone(LifeDistribution):
    """A life that has nothing of another but its curve, so that all else follows from that."""

    life: LifeDistribution

    def chances(self, times: Any) -> tuple[Any, Any]:
        return self.life.chances(times)


def _times(life: LifeDistribution) -> Array:
    """Return times from 0 to the latest, which lie closest where the curve changes."""
    near = _CurveAlone(life).time_at(_HAZARDS)
    return np.unique([0.0, *np.geomspace(1e-280, LATEST, 2241), *near[near < LATEST], *life.breaks()])


def _check_curve(life: LifeDistribution) -> None:
    _require(all(0 < time < math.inf for time in life.breaks()), "its breaks must be times after 0")
    times = _times(life)
    given = times.copy()
    failed, working = life.chances(given)
    _require(np.array_equal(given, times), "chances changes the times that it is given")
    for side, values in (("P(failed)", failed), ("P(working)", working)):
        _require(np.shape(values) == times.shape, f"{side} must be an array in the shape of the times")
        wrong = ~((values >= 0) & (values <= 1))
        _require(not wrong.any(), f"{side} at {times[wrong.argmax()]:.6g} is {values[wrong.argmax()]:.6g}")
    wrong = np.abs(failed + working - 1) > 1e-12
    _require(not wrong.any(), f"P(failed) and P(working) do not sum to 1 at {times[wrong.argmax()]:.6g}")
    _require(failed[0] == 0, f"P(failed) at 0 is {failed[0]:.6g}, but a life starts working")
    _require(np.array_equal(life.chances(given), (failed, working)), "chances answers differently the second time")
    for side, values in (("P(failed)", failed), ("P(working)", working)):
        _check_digits(side, values[~_is_near_break(life, times, 1e-3)])  # There, the time itself is too coarse.
    if not life.recovers:
        falls = (failed[1:] < failed[:-1] * (1 - 1e-9) - 1e-300) | (working[1:] > working[:-1] * (1 + 1e-9) + 1e-300)
        _require(not falls.any(), f"P(failed) falls after {times[falls.argmax()]:.6g}; if it may, set recovers")
        _check_ends(life)


def _is_near_break(life: LifeDistribution, times: Array, within: float) -> Array:
    return np.asarray(np.isclose(times[:, None], life.breaks(), rtol=within, atol=0).any(axis=1))


def _check_digits(side: str, values: Array) -> None:
    """Raise if the small values are all whole multiples of 2 ** −53, as 1 − x always is."""
    small = np.unique(values[(values > 0) & (values < 1e-9)])
    is_coarse = len(small) > 3 and (small * 2.0**53 % 1 == 0).all()
    _require(not is_coarse, f"{side} loses its digits when it is small; do not compute it as 1 minus the other side")


def _check_fixed(law: Law, reference: Reference) -> None:
    """Raise if a fixed chance loses its digits as one field at a time moves away from a reference's value."""
    for field in (one for one in law.fields if one.name in reference.values):
        values = reference.values[field.name] * np.geomspace(1e-3, 1e3, 1000)
        values = np.unique(values.round().astype(int)) if field.kind == "count" else values
        least = max(field.minimum, 1) if field.kind == "count" else field.minimum
        most = min(field.maximum, 1) if field.kind == "probability" else field.maximum
        lives = []
        for value in values[(values >= least) & (values <= most)].tolist():
            with suppress(ValueError, ArithmeticError):  # The law may refuse what no reference gives.
                lives.append(law.life_with({**reference.values, field.name: value}))
        _check_digits("P(failed)", np.array([life.failed for life in lives if isinstance(life, Fixed)]))
        _check_digits("P(working)", np.array([life.working for life in lives if isinstance(life, Fixed)]))


def _check_ends(life: LifeDistribution) -> None:
    """Raise if failures begin or end all at once, at a time that is not among the breaks."""
    for what, hazards in (("begin", [1e-200, 1e-100]), ("end", [100.0, 600.0])):
        times = _CurveAlone(life).time_at(np.array(hazards))
        if 1e-250 < times[0] < LATEST and math.isclose(times[0], times[1], rel_tol=1e-9):
            is_listed = _is_near_break(life, times, TOLERANCE).any()
            _require(is_listed, f"its failures {what} sharply at {times[0]:.6g}, so breaks must list that time")


def _check_abilities(life: LifeDistribution) -> None:
    times, curve = _times(life), _CurveAlone(life)
    for factor in (3.0, 0.25) if life.can("hastened") else ():
        quicker, within = life.hastened(factor), times[(times > 1e-100) & (times < 1e100)] * 1.01
        _require(type(quicker) is type(life), "hastened must return a life of the same class")
        what = f"hastened by {factor:g}, its chance at {{}}"
        _require_close(what, quicker.chances(within), life.chances(within * factor), within, absolute=1e-12)
    if life.recovers:
        for name in _ONLY_IF_MONOTONE:
            is_own = getattr(type(life), name) is not getattr(LifeDistribution, name)
            _require(not is_own, f"a life that recovers cannot define {name}")
        return
    hazards, own = curve.cumulative_hazard(times), life.cumulative_hazard(times)
    _require_close("the cumulative hazard at {}", np.minimum(own, 600), np.minimum(hazards, 600), times, 1e-250)
    sampled = life.time_at(_HAZARDS)
    _require_close("the time at the cumulative hazard {}", sampled, curve.time_at(_HAZARDS), _HAZARDS)
    if life.can("hazard"):
        _check_hazard(life, times[(hazards < 20) & (times > 0)])
        rates = life.hazard(times)
        wrong = ~(rates >= 0) & (hazards < 600)
        _require(not wrong.any(), f"the hazard at {times[wrong.argmax()]:.6g} is {rates[wrong.argmax()]:.6g}")
    if life.can("mean_life"):
        _check_mean(life, times[hazards < 650])
    if life.can("stage_rates"):
        _check_stages(life, times[(hazards > 1e-6) & (hazards < 20)][::4])


def _integrals(function: Any, edges: Array) -> Array:
    """Return the integral of a function between each two edges, by Gauss-Legendre quadrature."""
    points, weights = np.polynomial.legendre.leggauss(24)
    lengths = np.diff(edges)
    return np.asarray(function(edges[:-1, None] + lengths[:, None] * (points + 1) / 2) @ weights * lengths / 2)


def _check_hazard(life: LifeDistribution, times: Array) -> None:
    hazards = _CurveAlone(life).cumulative_hazard(times)
    if len(times) > 1:
        # A hazard may be infinite at a break, and floats lie too far apart there to integrate it.
        steps = np.where(_is_near_break(life, times[:-1], 1e-7), np.diff(hazards), _integrals(life.hazard, times))
        summed = hazards[0] + np.cumsum(steps)
        _require_close("the integral of the hazard up to {}", summed, hazards[1:], times[1:], absolute=1e-12)


def _check_mean(life: LifeDistribution, times: Array) -> None:
    """The mean is the area under P(working). Where the tail is too long to sum, it must still pass that area."""
    mean, area = life.mean_life(), float(_integrals(lambda within: life.chances(within)[1], times).sum())
    ends = times[-1] * np.array([1e-3, 1.0])
    earlier, last = ends * life.chances(ends)[1]
    if last <= TOLERANCE / 1000 * area or life.chances(ends * 1.001)[1][1] == 0:
        is_right = math.isclose(mean, area, rel_tol=10 * TOLERANCE)
    else:
        area = math.inf if last >= earlier * (1 - TOLERANCE) else area
        is_right = mean == area or area <= mean < math.inf
    _require(is_right, f"the mean life is {mean:.10g}, but the area under P(working) is {area:.10g}")


def _check_stages(life: LifeDistribution, times: Array) -> None:
    from scipy.linalg import expm  # Late: it is slow to import.

    rates = np.array(life.stage_rates(), float)
    _require(len(rates) and ((rates > 0) & (rates < math.inf)).all(), "its stages must have rates above 0")
    generator = np.diag(rates, 1) - np.diag([*rates, 0.0])
    failed = expm(generator * times[:, None, None])[:, 0, -1]
    _require_close("by its stages, P(failed) at {}", failed, life.chances(times)[0], times, absolute=1e-12)


def _check_arrays(law: Law) -> None:
    """Raise unless a life whose fields are arrays answers as its single lives do. Solvers and samplers rely on it."""
    given = [one.values for one in law.references]
    every = (law.life_with(values) for values in (*given, _in_days(law, given[0])))
    lives = [life for life in every if isinstance(life, LifeDistribution)]
    times = np.array([0.0, *(one.time * factor for one in law.references for factor in (0.3, 1, 2))])
    _check_together(stacked(lives), lives, times)
    if law.uncertain:
        values = getattr(lives[0], law.uncertain) * np.array([1.0, 0.999])
        singles = [replace(lives[0], **{law.uncertain: value}) for value in values.tolist()]
        _check_together(replace(lives[0], **{law.uncertain: values}), singles, times)


def _check_together(together: LifeDistribution, lives: Sequence[LifeDistribution], times: Array) -> None:
    names = ["chances"] if together.recovers else ["chances", "cumulative_hazard", "time_at"]
    for name in [*names, "hazard"] if together.can("hazard") else names:
        given = _HAZARDS[::20] if name == "time_at" else times
        found = np.asarray(getattr(together, name)(given[:, None]))
        wanted = np.stack([np.asarray(getattr(life, name)(given)) for life in lives], axis=-1)
        _require_close(f"with arrays for its fields, {name} at {{}}", found, wanted, given[:, None])
