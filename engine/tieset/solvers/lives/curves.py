"""Formulas in the mission time, read as curves: their values at any time, and the times at which they jump or bend."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from tieset.contracts.method import Refusal
from tieset.model.formulas import Evaluation, Formula, tests_by
from tieset.model.study import Study
from tieset.solvers.compiled import Array
from tieset.solvers.lives.laws import MOST_PROOF_TESTS, Chances

ROUNDING = 1e-15  # A formula's value that is this near to 1, or to an earlier value, counts as the same.
_WIDEST = 200  # A life may end as late as the mission time × e ** this.
_PEAKED = ("exp", "pow", "div", "sin", "cos", "tan", "cosh", "tanh", "atan")
# For each function that is not smooth, a whole number that changes just where it jumps or bends.
_PIECE: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("lt", "geq"), np.less),
    **dict.fromkeys(("gt", "leq"), np.greater),
    "min": lambda *values: np.argmin(np.broadcast_arrays(*values), axis=0),
    "max": lambda *values: np.argmax(np.broadcast_arrays(*values), axis=0),
    "abs": lambda value: value > 0,
    "floor": np.floor,
    "ceil": np.ceil,
    "mod": lambda value, divisor: np.trunc(value / divisor),
    "weibull": lambda scale, shape, shift, time: time > shift,
    "periodic_test": lambda *values: tests_by(*values[-3:]),
}


class Curves:
    """Some formulas of a study by name, each a probability. ``shares`` multiplies them, for common causes."""

    def __init__(self, study: Study, formulas: list[tuple[str, Formula]], shares: Iterable[float]) -> None:
        self.names, self.formulas = [name for name, _ in formulas], [formula for _, formula in formulas]
        self.parameters = _parameters_of(study.parameters, self.formulas)
        self.shares, self.mission = np.array(list(shares)), study.mission_time or 1.0

    @property
    def may_peak(self) -> bool:
        """Whether a formula has a function that could shape a narrow peak with no jump or bend to show it."""
        wholes = (*self.formulas, *self.parameters.values())
        return any(part.function in _PEAKED for whole in wholes for part in whole.parts())

    def values(self, times: Array) -> Array:
        """Return the formulas' values, with a row for each time and a column for each formula."""
        evaluation = Evaluation(self.parameters, times)
        return np.column_stack([np.broadcast_to(evaluation.of(formula), times.shape) for formula in self.formulas])

    def at(self, times: Array) -> Chances:
        """Return the chances at some times, or raise Refusal if one is no probability. The density is NaN."""
        values = self.values(times)
        if (wrong := np.argwhere(~((values >= -ROUNDING) & (values <= 1 + ROUNDING)))).size:
            row, column = wrong[0]
            raise Refusal(
                f'the formula of "{self.names[column]}" gives {values[row, column]:.6g} at the time {times[row]:.6g}, '
                "which is not a probability"
            )
        failed = np.where(values > 1 - ROUNDING, 1.0, np.maximum(values, 0.0)) * self.shares
        return Chances(failed, 1 - failed, np.full(failed.shape, np.nan))

    def span(self) -> tuple[float, float]:
        """Return the earliest and the latest time at which a formula is looked at."""
        return self.mission * 1e-12, self.mission * np.exp(_WIDEST)

    def recovering(self, end: float) -> list[str]:
        """Return the names of the formulas that describe a repair, or that fall at some time before ``end``."""
        times = np.union1d(self._grid(end), self.breaks(end) * (1 + 1e-9))
        values = self.values(times[times <= end])
        falls = (np.maximum.accumulate(values) - values).max(axis=0) > 10 * ROUNDING
        evaluation = Evaluation(self.parameters, self.mission)

        def repairs(formula: Formula) -> bool:
            used = (formula, *_parameters_of(self.parameters, [formula]).values())
            parts = (part for whole in used for part in whole.parts() if part.function == "glm")
            return any(evaluation.of(part.arguments[2]) > 0 for part in parts)

        return [name for name, f, fall in zip(self.names, self.formulas, falls, strict=True) if fall or repairs(f)]

    def breaks(self, end: float) -> Array:
        """Return the last instant of each smooth piece before ``end``, found by bisection, inner functions first."""
        found, grid = np.empty(0), self._grid(end)
        wholes = (*self.parameters.values(), *self.formulas)
        for part in dict.fromkeys(part for whole in wholes for part in reversed(list(whole.parts()))):
            if part.function in _PIECE:
                times = np.union1d(grid, np.concatenate([found, np.minimum(np.nextafter(found, np.inf), end)]))
                found = np.union1d(found, self._changes(part, times))
        return found

    def _grid(self, end: float) -> Array:
        early = np.linspace(0, min(end, self.mission), 1025)
        return np.union1d(early, np.geomspace(min(end, self.mission) * 1e-12, end, 2049)) if end else early[:1]

    def _changes(self, part: Formula, times: Array) -> Array:
        """Return the last instant before each change of a function's piece, by bisection between the times."""
        parameters = _parameters_of(self.parameters, [part])

        def piece(when: Array) -> Array:
            evaluation = Evaluation(parameters, when)
            with np.errstate(all="ignore"):
                number = _PIECE[part.function](*(evaluation.of(argument) for argument in part.arguments))
            return np.nan_to_num(np.broadcast_to(number, when.shape).astype(float))

        low, high = times[:-1], times[1:]
        for _ in range(64):
            differ = piece(low) != piece(high)
            low, high = low[differ], high[differ]
            if len(low) > MOST_PROOF_TESTS:
                raise Refusal(f"a formula in the mission time jumps over {MOST_PROOF_TESTS:,} times")
            if not len(low):
                return low
            middle = (low + high) / 2
            low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        return low[piece(low) != piece(high)]


def _parameters_of(parameters: Mapping[str, Formula], formulas: Iterable[Formula]) -> dict[str, Formula]:
    """Return the parameters that the formulas use, each after those that it uses itself."""
    used, pending = set[str](), list(formulas)
    while pending:
        for part in pending.pop().parts():
            if part.function == "parameter" and part.name not in used:
                used.add(part.name)
                pending.append(parameters[part.name])
    return {name: formula for name, formula in parameters.items() if name in used} if used else {}
