"""Formulas for probabilities, such as ``exponential(2 * rate, mission_time)``.

The functions are those of the Open-PSA exchange format. They work on numbers and on arrays of samples.
"""

import ast
import math
import re
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from tieset.model.distributions import DEVIATES, mean_of

MOST_CHARACTERS = 20_000
MOST_DEPTH = 60
MANY = 10**6
PERIODIC = ("periodic_test", "mod", "floor", "ceil")  # The functions with which a formula can describe renewals.


@dataclass(frozen=True)
class Formula:
    """A node of a parsed formula. ``function`` may also be "number", "parameter" or "mission_time"."""

    function: str
    arguments: tuple["Formula", ...] = ()
    number: float = 0.0
    name: str = ""

    @property
    def is_random(self) -> bool:
        """Whether it holds a distribution itself, and not only through a parameter."""
        return any(part.function in DEVIATES for part in self.parts())

    def parts(self) -> Iterator["Formula"]:
        """Yield this node and every node below it."""
        yield self
        for argument in self.arguments:
            yield from argument.parts()


def _exponential(rate: Any, time: Any) -> Any:
    return -np.expm1(-rate * time)


def _glm(on_demand: Any, rate: Any, repair: Any, time: Any) -> Any:
    """Return the unavailability of a repaired component that may also fail on demand: Open-PSA's GLM."""
    total = rate + repair
    return on_demand * np.exp(-total * time) + rate / np.maximum(total, 1e-300) * _exponential(total, time)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    return -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))


def tests_by(interval: Any, first: Any, time: Any) -> Any:
    """Return the number of periodic tests before a time. One at that very instant has not yet happened."""
    return np.maximum(np.ceil((time - first) / interval * (1 - 1e-12)), 0)


def _periodic_test(rate: Any, *others: Any) -> Any:
    """Return the unavailability of a component that is tested periodically.

    With four arguments a test renews at once. With five, the repair that it starts takes time.
    """
    *repair, interval, first, time = others
    tests = tests_by(interval, first, time)
    age = np.where(tests > 0, time - first - (tests - 1) * interval, time)
    if not repair:
        return _exponential(rate, age)

    def failed_after(span: Any, in_repair: Any) -> Any:
        gap, slower = np.abs(repair[0] - rate) * span, np.minimum(repair[0], rate) * span
        back = repair[0] * span * np.exp(-slower) * np.where(gap > 0, -np.expm1(-gap) / np.maximum(gap, 1e-300), 1)
        return (1 - in_repair) * _exponential(rate, span) + in_repair * (1 - back)

    # The chance of being failed at one test is linear in that at the one before.
    base = failed_after(interval, 0.0)
    slope = failed_after(interval, 1.0) - base
    steps, settled = np.maximum(tests - 1, 0), base / np.maximum(1 - slope, 1e-300)
    at_test = settled + (_exponential(rate, first) - settled) * slope**steps
    return np.where(tests > 0, failed_after(age, at_test), _exponential(rate, time))


def _each(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: reduce(function, values)


_UNARY = {"neg": np.negative, "acos": np.arccos, "asin": np.arcsin, "atan": np.arctan, "not_": np.logical_not}
_UNARY |= {name: getattr(np, name) for name in "abs cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor".split()}  # noqa: SIM905
_BINARY = {"mod": np.fmod, "pow": np.power, "eq": np.equal, "df": np.not_equal, "lt": np.less, "gt": np.greater}
_BINARY |= {"leq": np.less_equal, "geq": np.greater_equal}
_FOLDED: dict[str, Any] = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "min": np.minimum}
_FOLDED |= {"max": np.maximum, "and_": np.logical_and, "or_": np.logical_or}
# Each function with the fewest and the most arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (function, 1, 1) for name, function in _UNARY.items()},
    **{name: (function, 2, 2) for name, function in _BINARY.items()},
    **{name: (_each(function), 1, MANY) for name, function in _FOLDED.items()},
    "pi": (lambda: math.pi, 0, 0),
    "mean": (lambda *values: sum(values) / len(values), 1, MANY),
    "ite": (np.where, 3, 3),
    "exponential": (_exponential, 2, 2),
    "glm": (_glm, 4, 4),
    "weibull": (_weibull, 4, 4),
    "periodic_test": (_periodic_test, 4, 5),
}
_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}


_LAMBDA = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\blambda\b""")  # Or text in quotes, which stays.


def _quoted(found: re.Match[str]) -> str:
    """Return the word lambda, the usual name of a failure rate, in a form that Python's parser accepts."""
    return 'parameter("lambda")' if found[0] == "lambda" else found[0]


def parse(text: str) -> Formula:
    """Parse a formula, or raise a ValueError that says what is wrong. The text is never run.

    >>> Evaluation({"lambda": parse("1e-3")}, 100.0).of(parse("2 * lambda * mission_time"))
    0.2
    >>> parse('parameter("the lambda")').name
    'the lambda'
    """
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"is longer than {MOST_CHARACTERS:,} characters")
    try:
        return _converted(ast.parse(_LAMBDA.sub(_quoted, text.strip()), mode="eval").body, 0)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        raise ValueError("is not a formula such as exponential(2e-5, mission_time)") from None


def _converted(node: ast.expr, depth: int) -> Formula:
    if depth > MOST_DEPTH:
        raise ValueError(f"is nested more than {MOST_DEPTH} deep")
    match node:
        case ast.Constant(int() | float() as number):
            return Formula("number", number=float(number))
        case ast.Name("mission_time"):
            return Formula("mission_time")
        case ast.Name(name) | ast.Call(ast.Name("parameter"), [ast.Constant(str() as name)], []):
            return Formula("parameter", name=name)
        case ast.UnaryOp(ast.USub(), operand):
            return Formula("neg", (_converted(operand, depth + 1),))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return Formula(_OPERATORS[type(operator)], (_converted(left, depth + 1), _converted(right, depth + 1)))
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS and name not in DEVIATES:
                raise ValueError(f"calls {name}, which is not a known function")
            fewest, most = DEVIATES[name] if name in DEVIATES else FUNCTIONS[name][1:]
            if not fewest <= len(arguments) <= most:
                raise ValueError(f"gives {name} {len(arguments)} arguments, which it cannot take")
            return Formula(name, tuple(_converted(argument, depth + 1) for argument in arguments))
    raise ValueError("may hold only numbers, parameters, + - * / ** and functions")


class Evaluation:
    """Computes formulas at some time. Each parameter is computed once, so all its users see the same sample.

    ``parameters`` lists each after those it uses. ``draw(owner, distribution, arguments)`` gives a deviate's value;
    without it, each takes its mean. ``time`` is a number, an array or None.
    """

    def __init__(
        self,
        parameters: Mapping[str, Formula],
        time: Any,
        draw: Callable[[str, str, list[Any]], Any] = lambda owner, name, arguments: mean_of(name, arguments),
    ) -> None:
        self.time, self.draw = time, draw
        self.values: dict[str, Any] = {}
        for name, formula in parameters.items():
            self.values[name] = self.of(formula, name)

    def of(self, formula: Formula, owner: str = "") -> Any:
        """Return a formula's value, or NaN where it has none."""
        with np.errstate(all="ignore"):
            value = self._value(formula, owner)
        return value if np.ndim(value) else float(value)

    def _value(self, formula: Formula, owner: str) -> Any:
        if formula.function == "number":
            return np.float64(formula.number)
        if formula.function == "parameter":
            return np.asarray(self.values[formula.name])
        if formula.function == "mission_time":
            return np.asarray(math.nan if self.time is None else self.time, float)
        arguments = [self._value(argument, owner) for argument in formula.arguments]
        if formula.function in DEVIATES:
            return np.asarray(self.draw(owner, formula.function, arguments))
        return np.asarray(FUNCTIONS[formula.function][0](*arguments), float)


def calls_any(formula: Formula, functions: Container[str], parameters: Container[str]) -> bool:
    """Return whether a formula calls one of the functions, or uses one of the ``parameters`` that do."""
    return any(part.function in functions or part.name in parameters for part in formula.parts())


def parameters_calling(parameters: Mapping[str, Formula], functions: Container[str]) -> set[str]:
    """Return the parameters that call one of the functions, themselves or through earlier ones."""
    found: set[str] = set()
    for name, formula in parameters.items():
        if calls_any(formula, functions, found):
            found.add(name)
    return found
