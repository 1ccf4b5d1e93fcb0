"""Scales with round ticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

WIDE_RANGE = 100


@dataclass(frozen=True)
class Scale:
    """Places values between the first tick, at ``start``, and the last, at ``end``."""

    ticks: list[float]
    start: float
    end: float
    logarithmic: bool = False

    def at(self, value: float) -> float:
        ends = (self.ticks[0], self.ticks[-1], value)
        low, high, here = (math.log10(max(one, self.ticks[0])) for one in ends) if self.logarithmic else ends
        return self.start + (self.end - self.start) * (here - low) / (high - low)

    def labelled(self) -> list[tuple[float, str]]:
        """Return each tick's place and text, all in one notation."""
        in_powers = any(tick and not 1e-4 <= abs(tick) < 1e7 for tick in self.ticks) or self.logarithmic
        texts = [_in_powers(tick, 15) if tick and in_powers else f"{tick:,.15g}" for tick in self.ticks]
        return [(self.at(tick), text) for tick, text in zip(self.ticks, texts, strict=True)]


def short(value: float, digits: int = 3) -> str:
    """Return a number as short text, for a picture.

    >>> short(0.00002), short(43800.0), short(0.125), short(2.5e9)
    ('2e-5', '43,800', '0.125', '2.5e9')
    """
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return f"{value:,.{max(digits, len(str(int(abs(value)))))}g}"
    return _in_powers(value, digits)


def _in_powers(value: float, digits: int) -> str:
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(power)}"


def linear(values: Sequence[float], start: float, end: float, from_zero: bool = True, steps: int = 5) -> Scale:
    """Return a linear scale with round ticks that cover the values.

    >>> linear([0.3, 8.2], 0, 100).ticks
    [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]
    """
    covered = [*values, 0.0] if from_zero else values
    low, high = min(covered), max(covered)
    if high - low <= max(1e-12 * abs(high), 1e-300):
        low, high = (low - abs(low) / 10, high + abs(high) / 10) if abs(high) > 1e-290 else (0.0, 1.0)
    power = math.floor(math.log10((high - low) / steps))
    unit = next(unit for unit in (1, 2, 5, 10, 20) if unit * 10.0**power * steps >= (high - low) * (1 - 1e-9))
    step = unit * 10.0**power
    numbers = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return Scale([float(f"{number * unit}e{power}") for number in numbers], start, end)


def suited(values: Sequence[float], start: float, end: float) -> Scale:
    """Return a scale that is logarithmic if no value is negative and most would not show beside the largest."""
    sizes = [value for value in values if value]
    if not sizes or min(sizes) < 1e-290 or max(sizes) < WIDE_RANGE * median_low(sizes):
        return linear(values, start, end, steps=4)
    low, high = math.ceil(math.log10(min(sizes))) - 1, math.ceil(math.log10(max(values)))
    step = math.ceil((high - low) / 4)
    return Scale(
        [float(f"1e{power}") for power in range(high, low - step, -step) if power > -320][::-1], start, end, True
    )
