"""Targets, units and file formats: what must leave the figures as they are."""

import math
from contextlib import suppress
from functools import cache

from crossings.reference import Undefined, Unjudged
from crossings.reference.quantities import HOURS, NUMBER, TIME, with_quantities
from crossings.reference.truth import Truth
from crossings.units import in_time_unit

TARGETED = ["failure_probability", "success_probability", "mean_failure_probability", "unreliability", "mttf"]
TARGETED += ["failure_frequency", "mean_down_time", "frequency of damage", "frequency of loss"]


def _target(draft, factor):
    """Set a limit at a multiple of a figure's true value. Without one, any limit will do."""
    truth, figure, limit = Truth(draft.document, "system"), "failure_probability", 0.1
    for candidate in draft.random.sample(TARGETED, len(TARGETED)):
        with suppress(Undefined, Unjudged):
            value = float(truth.figure(candidate))
            if math.isfinite(value) and value > 1e-9:
                figure, limit = candidate, float(f"{value * factor:.12g}")
                break
    if figure.endswith(("probability", "unreliability")):
        limit = min(limit, 1)
    side = "at_least" if figure in ("success_probability", "mttf") else "at_most"
    draft.document.setdefault("targets", []).append({"model": "system", "figure": figure, side: limit})


def time_unit(draft):
    draft.document.update(in_time_unit(draft.document, draft.random.choice(["s", "min", "day", "month", "yr"])))


def target(draft):
    _target(draft, draft.random.choice([0.5, 0.95, 1.05, 2]))


def target_at_the_figure(draft):
    _target(draft, 1)


def quantities_with_units(draft):
    own = HOURS[draft.document.get("time_unit", "h")]

    @cache  # The members of a group must be equal to the last digit.
    def spelt(value, power):
        unit = draft.random.choice(list(HOURS))
        if power == NUMBER:
            return f"{value * 100:.15g} %"
        if power == TIME:
            return f"{value * own / HOURS[unit]!r} {unit}"
        return f"{value / own * 1e9!r} FIT" if draft.maybe(0.2) else f"{value / own * HOURS[unit]!r} /{unit}"

    draft.document.update(with_quantities(draft.document, spelt))


def workbook(draft):
    draft.trips.append("workbook")


def open_psa(draft):
    draft.trips.append("open_psa")


FEATURES = [time_unit, target, target_at_the_figure, quantities_with_units, workbook, open_psa]
