"""Headlines, verdicts and agreement in words, the same in the pages, the workbook, the command line and e-mail."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from tieset.contracts.figures import described
from tieset.run.agreement import COMPARED, basis_of, computations
from tieset.solvers.bases import DIAGRAM
from tieset_schemas.export.words import number_text, unit_text
from tieset_schemas.quantities import HOURS
from tieset_schemas.results.plain import Data, stored_analysis

NumberFormat = Callable[[Any, int], str]
_SIDES = ("at_least", "at_most")
_DOUBTS = {
    "error_spans_limit": "Its error spans the limit.",
    "error_not_stated": "It is approximate, and its method does not state its error.",
    "needs_other_figure": "The target must be judged by another figure, such as a mean, which is not given.",
    "wrong_unit": "The limit was given in a unit that this figure does not have.",
}


def limits_of(target: Data, digits: int = 6, number: NumberFormat = number_text) -> str:
    """Return a target's limits in words.

    >>> limits_of({"at_least": 0.9999999}), limits_of({"at_most": 2.0, "unit": "1/day"})
    ('at least 0.9999999', 'at most 2 per day (730 per yr)')
    """
    unit = "" if target.get("reason") == "wrong_unit" else target.get("unit", "")
    sides = (side for side in _SIDES if side in target)
    return " and ".join(f"{side.replace('_', ' ')} {amount(target[side], unit, digits, number)}" for side in sides)


def amount(value: Any, unit: str, digits: int = 6, number: NumberFormat = number_text) -> str:
    """Return a value with its unit. A rate is also given per year, which is how most limits are stated."""
    text = f"{number(value, digits)} {unit_text(unit)}".rstrip()
    yearly = per_year(value, unit)
    return text if yearly is None else f"{text} ({number(yearly, digits)} per yr)"


def per_year(value: Any, unit: str) -> float | None:
    """Return a rate per year, if it is in another unit."""
    time_unit = unit.removeprefix("1/")
    if not (isinstance(value, float) and value and unit.startswith("1/") and time_unit in HOURS and time_unit != "yr"):
        return None
    return value * float(HOURS["yr"] / HOURS[time_unit])


def verdict_of(target: Data, number: NumberFormat = number_text) -> str:
    """Return what a target asks and what was found, in a few sentences. A breach shows the digits that make it one.

    >>> verdict_of({"model": "Loop", "figure": "mttf", "at_least": 9.0, "status": "breached", "value": 8.9999999})
    'MTTF of Loop is 8.9999999, and must be at least 9.'
    """
    value, source = target["value"], target.get("decided_by") or {}
    title = source.get("title") or target.get("title") or described(target["figure"], None).title
    subject = f"{title} of {target['model']}"
    if value is None:
        failed = target.get("failed_method")
        cause = f"The {failed} analysis, which could decide it, failed." if failed else "No analysis gives it."
        return f"{subject} must be {limits_of(target, 6, number)}. {cause}"
    digits = _telling_digits(target, number) if target["status"] == "breached" else 6
    about = "" if source.get("exact", True) else "about "
    found = amount(value, target.get("unit", ""), digits, number)
    sentences = [f"{subject} is {about}{found}, and must be {limits_of(target, digits, number)}."]
    if source.get("assumptions"):
        sentences.append(f"This is by {source['method']}, {assuming(source['assumptions'])}.")
    if target.get("reason") in _DOUBTS:
        sentences.append(_DOUBTS[target["reason"]])
    return " ".join(sentences)


def _telling_digits(target: Data, number: NumberFormat) -> int:
    limits = [target[side] for side in _SIDES if side in target]
    for digits in range(6, 17):
        if all(number(target["value"], digits) != number(limit, digits) for limit in limits):
            return digits
    return 17


def assuming(assumptions: Sequence[str] | None) -> str:
    """Return an analysis's assumptions as the end of a sentence."""
    return f"assuming {'; '.join(assumptions)}" if assumptions else "with no added assumptions"


def source_of(figure: Data, others: Sequence[Data]) -> str:
    """Return the analysis that a headline, or a figure beside it, comes from. ``others`` are shown with it."""
    has_assumptions = any(one["assumptions"] for one in (figure, *others))
    return f"by {figure['method']}, {assuming(figure['assumptions'])}" if has_assumptions else f"by {figure['method']}"


def agreements_of(results: Data) -> Iterator[tuple[bool, str]]:
    """Yield whether the analyses of each model agree, and the words for it.

    Early versions of Tieset stored an agreement between analyses of one computation too. That is left out.
    """
    if not results["agreement"]:
        return
    analyses = [stored_analysis(analysis) for analysis in results["analyses"]]
    for verdict in results["agreement"]:
        positions = verdict["analyses"]
        if not verdict["agree"]:
            methods = ", ".join(dict.fromkeys(analyses[position].method for position in positions))
            titles = ", ".join(described(name, None).title for name in verdict["differing_values"])
            yield False, f"On {verdict['model']}, the analyses DISAGREE ({methods}) about: {titles}."
            continue
        checked: set[int] = set()
        for name in COMPARED:
            givers = [position for position in positions if name in results["analyses"][position]["values"]]
            if len(computations(givers, analyses)) > 1:
                checked.update(givers)
        names = []
        for group in computations(checked, analyses):
            methods = ", ".join(dict.fromkeys(analyses[position].method for position in group))
            is_diagram = any(basis_of(analyses[position]) == DIAGRAM for position in group)
            names.append(f"{DIAGRAM} ({methods})" if is_diagram else methods)
        if names:
            where, assumptions = verdict["model"], results["analyses"][positions[0]]["assumptions"]
            where += f", {assuming(assumptions)}" if assumptions else ""
            listed = f"{', '.join(names[:-1])} and {names[-1]}"
            yield True, f"On {where}, {len(names)} independent computations agree within their errors: {listed}."
