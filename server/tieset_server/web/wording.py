"""Numbers, times and figures in plain words."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from markupsafe import Markup

from tieset.contracts.figures import counts_events
from tieset.model.thresholds import is_above, is_below
from tieset_schemas.export.verdicts import assuming, per_year, verdict_of
from tieset_schemas.export.words import flat, heading_of, number_text, unit_text
from tieset_schemas.quantities import HOURS
from tieset_schemas.results.input_changes import described
from tieset_schemas.results.plain import Data, title_of, title_of_type
from tieset_schemas.results.stored_figures import label_in, period_in
from tieset_server.web.drawing.axes import short


def number(value: Any, digits: int = 5) -> str:
    """Return a value as short text.

    >>> number(3.2236564e-06), number("inf"), number(["A", "B"])
    ('3.2237e-6', '∞', 'A, B')
    """
    if isinstance(value, str):
        return {"inf": "∞", "-inf": "−∞"}.get(value, value)
    if isinstance(value, float) and 0 < abs(value) < 1e-3:
        return short(value, digits)
    text = number_text(flat(value), digits)
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text) if isinstance(value, float) else text


def large_number(value: Any) -> Markup:
    """Return a number as HTML for a headline.

    >>> large_number(3.2236564e-06)
    Markup('3.224 × 10<sup>−6</sup>')
    """
    mantissa, _, power = number(value, 4).partition("e") if isinstance(value, float) else (number(value), "", "")
    return (
        Markup("{} × 10<sup>{}</sup>").format(mantissa, power.replace("-", "−"))
        if power
        else Markup("{}").format(mantissa)
    )


def moment(time: float | str | None) -> Markup:
    """Return a time as HTML, in UTC. The script shows it in the reader's own zone."""
    if time is None:
        return Markup()
    at = datetime.fromisoformat(time) if isinstance(time, str) else datetime.fromtimestamp(time, UTC)
    return Markup('<time datetime="{}">{}</time>').format(at.isoformat(timespec="seconds"), f"{at:%Y-%m-%d %H:%M} UTC")


def change(before: Any, after: Any) -> str:
    """Return how far a value moved, as text.

    >>> change(2.0, 3.0), change(2.0, 1.99), change(1e-6, 4e-5), change(2.0, 2.0), change(None, 2.0)
    ('▲ 50%', '▼ 0.5%', '▲ × 40', 'no change', '')
    """
    if not all(type(value) in (int, float) and abs(value) < 1e300 for value in (before, after)):
        return ""
    if not (is_above(after, before) or is_below(after, before)):
        return "no change"
    arrow = "▲" if after > before else "▼"
    if before == 0:
        return f"{arrow} from 0"
    ratio = after / before
    if ratio >= 10 or 0 < ratio <= 0.01:
        return f"{arrow} × {number(float(ratio), 3)}"
    return f"{arrow} {number(100.0 * abs(ratio - 1), 3)}%"


def span(time: float, time_unit: str) -> str:
    """Return a duration as text, in the unit that suits its length.

    >>> span(0.00106, "yr"), span(43800.0, "h")
    ('9.29 h', '5 yr')
    """
    hours = time * float(HOURS[time_unit])
    best = next((name for name in ("yr", "day", "h", "min") if hours >= 2 * HOURS[name]), "s")
    size = number(float(f"{hours / float(HOURS[best]):.3g}"), 3)
    return f"{size} {'days' if best == 'day' else best}"


def question(main: Data, analysis: Data, results: Data) -> str:
    """Return a phrase that says what a headline figure is."""
    model, mission = analysis["model"], results["mission_time"]
    period = "" if mission is None else f"{number(mission, 6)}\N{NO-BREAK SPACE}{results['time_unit']}"
    if period:
        when, over = f" at {period}", f", over {period}"
    else:
        when, over = " in the long run" if "failure_frequency" in analysis["values"] else "", ""
    if period_in(analysis, main["figure"]):
        return f"{main['title']}, for {model}"
    return {
        "failure_probability": f"Probability that {model} is failed{when}",
        "success_probability": f"Probability that {model} works{when}",
        "mean_failure_probability": f"Average probability that {model} is failed{over}",
        "mttf": f"Mean time until {model} fails",
        "highest_rpn": f"Highest risk priority number in {model}",
    }.get(main["figure"]) or f"{main['title']}, for {model}"


def in_other_words(main: Data, analysis: Data, time_unit: str) -> list[str]:
    def given(name: str) -> bool:
        return type(analysis["values"].get(name)) is float and 0 < analysis["values"][name] < 1e100

    values, said = analysis["values"], []
    figure, value = main["figure"], main["value"]
    if type(value) is float and (main["kind"], main["better"]) == ("probability", "lower") and 1e-15 < value < 0.5:
        said.append(f"That is about 1 in {float(f'{1 / value:.2g}'):,.15g}.")
    if type(value) is float and main["unit"] == f"1/{time_unit}" and 1e-100 < value < 1e100:
        if counts_events(figure):
            said.append(f"That is about once in {span(1 / value, time_unit)}.")
        if yearly := per_year(value, main["unit"]):
            said.append(f"Per year it is {number(yearly, 3)}.")
    if given("mean_up_time") and given("mean_down_time"):
        up, down = (span(values[name], time_unit) for name in ("mean_up_time", "mean_down_time"))
        said.append(f"On average it works for {up}, and is then down for {down}.")
    if figure == "highest_rpn" and type(high := values.get("high_priority_count")) is int:
        said.append(f"Rows with a high action priority: {high:,} of {number(values.get('row_count'))}.")
    return said


def sentence(text: str) -> str:
    stop = "" if text.endswith((".", "?", "!")) else "."
    return text[:1].upper() + text[1:] + stop


FILTERS: dict[str, Callable[..., Any]] = {
    "title_of": title_of,
    "title_of_type": title_of_type,
    "number": number,
    "large_number": large_number,
    "unit": unit_text,
    "moment": moment,
    "change": change,
    "sentence": sentence,
    "heading": heading_of,
    "verdict_of": lambda target: verdict_of(target, number),
    "assuming": assuming,
    "label_in": label_in,
    "described": described,
}
