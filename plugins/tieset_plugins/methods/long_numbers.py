"""Arithmetic for the methods that subtract. With 360 digits, cancellation cannot reach a float's 17.

A number carries a slope: how fast it changes when each event's chance changes at its failure frequency. In a
coherent system the slope of the chance of being failed is the system's failure frequency.
"""

from decimal import Context, Decimal
from typing import NamedTuple

import numpy as np

from tieset import Answer
from tieset.toolkit import SolvedModel
from tieset_plugins.methods.wording import NOT_COHERENT

_LONG = Context(prec=360)
_add, _subtract, _multiply, _fused = _LONG.add, _LONG.subtract, _LONG.multiply, _LONG.fma


class Long(NamedTuple):
    """A number with 360 digits, and its slope."""

    value: Decimal
    slope: Decimal = Decimal(0)

    def __add__(self, other: "Long") -> "Long":  # type: ignore[override]
        return Long(_add(self.value, other.value), _add(self.slope, other.slope))

    def __sub__(self, other: "Long") -> "Long":
        return Long(_subtract(self.value, other.value), _subtract(self.slope, other.slope))

    def __mul__(self, other: "Long") -> "Long":  # type: ignore[override]
        slope = _fused(self.value, other.slope, _multiply(self.slope, other.value))
        return Long(_multiply(self.value, other.value), slope)

    def __float__(self) -> float:
        return float(self.value)


ZERO, ONE = Long(Decimal(0)), Long(Decimal(1))


def chances_of_failure(system: SolvedModel, own: bool = False) -> list[Long]:
    """Return each event's chance of being failed. That of an exclusive mode is conditional, unless ``own`` is set.

    Of an event's two chances the smaller is taken as given, since it has the digits.
    """
    chances = system.own_chances if own else system.chances
    slopes = chances.density if system.has_frequency else np.zeros(len(chances.density))
    return [
        Long(
            Decimal(repr(failed)) if failed <= working else _subtract(1, Decimal(repr(working))),
            Decimal(repr(slope)),
        )
        for failed, working, slope in zip(
            chances.failed.tolist(), chances.working.tolist(), slopes.tolist(), strict=True
        )
    ]


def usual_answer(system: SolvedModel, failed: Long) -> Answer:
    """Return the usual values from the system's chance of being failed, whose slope is the failure frequency."""
    chances = max(float(failed), 0.0), max(float(ONE - failed), 0.0)
    if system.has_frequency and not system.own_structure.coherent:
        reason = f"The failure frequency is left out: {NOT_COHERENT}."
        return system.answer_with(*chances) | Answer(warnings=[reason])
    return system.answer_with(*chances, max(float(failed.slope), 0.0))
