"""Judges the figures of one answer: their ranges, their stated errors, and how far they are from the truth."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tieset.contracts.figures import COMMON, declaration, described, figures
from tieset.contracts.method import Method
from tieset.model.results import PER_TIME, Answer, Figure

ROUNDING = 1e-9  # Relative. An exact figure may be off by this much.
ZERO = 1e-12  # A truth of 0 is itself known only this well.
_SUMS = ("rare_event", "left_out_probability")  # They add probabilities up, and so may pass 1.
_SAME_AS = {"point_estimate": "failure_probability", "given_success_probability": "success_probability"}
_LOWER_BOUNDS = {"failure_lower_bound": "failure_probability"}
_UPPER_BOUNDS = {
    **dict.fromkeys(("failure_upper_bound", "rare_event", "min_cut_upper_bound"), "failure_probability"),
    "success_upper_bound": "success_probability",
    "frequency_upper_bound": "failure_frequency",
}


@dataclass(frozen=True)
class Miss:
    """A figure that is wrong. ``ratio`` is its error over its tolerance, and is infinite if it has none."""

    words: str
    ratio: float


def faults_of_form(answer: Answer, method: Method, time_unit: str) -> Iterator[str]:
    """Yield what is wrong with an answer whatever the truth is."""
    if not (answer.values or answer.tables):
        yield "the answer is empty"
    if any(answer.tolerances.values()) and not answer.approximation:
        yield "it gives a tolerance, but does not say that it approximates"
    for name, width in answer.tolerances.items():
        if not width >= 0:
            yield f"the tolerance of {name} is {width}, but must be 0 or more"
    if isinstance(text := answer.values.get("failure_probability"), str):
        yield f'failure_probability is the text "{text}", but must be a number'
    for name, value in figures(answer).items():
        if declaration(name, method.name, method.figures):
            figure = described(name, method.name, method.figures, answer.units.get(name, ""), time_unit)
            if rule := _broken_rule(figure, value):
                yield f"{name} is {value}, but {rule}"
    yield from _faults_in_tables(answer)


def _faults_in_tables(answer: Answer) -> Iterator[str]:
    """Yield the first cell that is out of range in each column that is named after one of the usual figures."""
    for title, table in answer.tables.items():
        for place, column in enumerate(table.columns):
            if column.name in COMMON:
                figure = described(column.name, None)
                numbers = (cell for row in table.rows if isinstance(cell := row[place], int | float))
                if wrong := [(cell, rule) for cell in numbers if (rule := _broken_rule(figure, cell))]:
                    yield f"{column.name} is {wrong[0][0]} in the table {title}, but {wrong[0][1]}"


def _broken_rule(figure: Figure, value: float) -> str | None:
    """Return the rule of a figure's kind that a value breaks. A plain number and a rate of costs have no rule."""
    if figure.kind == "probability":
        highest = math.inf if figure.name in _SUMS else 1 + ROUNDING
        return None if -ZERO <= value <= highest else "a probability lies between 0 and 1"
    if figure.kind == "count":
        is_whole = isinstance(value, int) or value == math.inf or value.is_integer()
        return None if value >= 0 and is_whole else "a count is a whole number of 0 or more"
    if figure.kind == "time" or figure.unit == PER_TIME or figure.name == "expected_failures":
        return None if value >= -ZERO else "it cannot be negative"
    return None


def misses(answer: Answer, method: Method, truth: Mapping[str, float]) -> Iterator[Miss]:
    """Yield each figure that is further from the truth than its tolerance, and each bound that does not hold.

    A name that means something only in a built-in method, such as ``mean``, is not judged in any other.
    """
    for name, value in figures(answer).items():
        subject = (_SAME_AS | _LOWER_BOUNDS | _UPPER_BOUNDS).get(name, name)
        if subject not in truth or not declaration(name, method.name):
            continue
        true = truth[subject]
        if value == true or (name in _LOWER_BOUNDS and value < true) or (name in _UPPER_BOUNDS and value > true):
            continue
        error = math.inf if math.isinf(true) else abs(value - true) - ROUNDING * abs(true) - ZERO
        width = _tolerance(answer, name)
        if error <= width:
            continue
        words = f"{name} is {value}, but {'should' if name == subject else f'{subject} should'} be {true:.9g}"
        if width > 0:
            words += f", which is outside its tolerance of {width:.3g}"
        elif error < 0.05 * abs(true):
            words += ". If it is approximate, say so and give its tolerance"
        yield Miss(words, error / width if width > 0 else math.inf)


def _tolerance(answer: Answer, name: str) -> float:
    """Return a figure's tolerance. A chance of working that has none takes that of the chance of being failed."""
    return answer.tolerances.get(name, answer.tolerances.get(name.replace("success_", "failure_"), 0.0))
