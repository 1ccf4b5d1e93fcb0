"""Rewrites a study in another time unit."""

import ast

from crossings.reference.quantities import HOURS, RATE, TIME, in_bare_numbers, with_quantities

ARGUMENTS = {
    "exponential": [RATE],
    "weibull": [TIME, 0, TIME],
    "glm": [0, RATE, RATE],
    "periodic_test": [RATE, TIME, TIME],
}


def in_time_unit(document, unit):
    """Return the same study with bare numbers in this unit.

    >>> in_time_unit({"mission_time": 48, "components": {"A": {"formula": "exponential(0.5, mission_time)"}}}, "day")
    {'mission_time': 2.0, 'components': {'A': {'formula': 'exponential(12.0, mission_time)'}}, 'time_unit': 'day'}
    """
    ratio = HOURS[document.get("time_unit", "h")] / HOURS[unit]
    alike = {}  # What was equal but for its unit stays equal.

    def convert(value, power):
        return alike.setdefault((f"{value:.12g}", power), value) * ratio**power

    changed = with_quantities(in_bare_numbers(document), convert)
    for data in changed["components"].values():
        if "formula" in data:
            data["formula"] = _rescaled(data["formula"], ratio)
    return changed | {"time_unit": unit}


def _rescaled(formula, ratio):
    tree = ast.parse(formula)
    for call in ast.walk(tree):
        if isinstance(call, ast.Call):
            for argument, power in zip(call.args, ARGUMENTS[call.func.id], strict=False):
                argument.value *= ratio**power
    return ast.unparse(tree)
