"""Finds the times and rates of a study document, and reads their units."""

HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "day": 24, "month": 730, "yr": 8760}
TIME, RATE, NUMBER = 1, -1, 0  # The power of time in a quantity.
POWERS = {
    **dict.fromkeys(["mission_time", "mttf", "mttr", "test_interval", "scale"], TIME),
    **dict.fromkeys(["failure_rate", "repair_rate", "standby_failure_rate", "full_load_failure_rate"], RATE),
    **dict.fromkeys(["changeover_rate", "rate", "frequency"], RATE),
    **dict.fromkeys(["probability", "reliability"], NUMBER),
}


def power_of_figure(figure):
    if "frequency" in figure or figure in ("hazard_rate", "expected_consequence", "mean_expected_consequence"):
        return RATE
    return TIME if figure == "mttf" or figure.endswith("_time") else NUMBER


def with_quantities(part, change, powers=POWERS):
    """Return a copy of a document in which each quantity is replaced by ``change(value, power)``."""
    if isinstance(part, list):
        return [with_quantities(item, change, powers) for item in part]
    if not isinstance(part, dict):
        return part
    if "uncertainty" in part:
        own = TIME if part.keys() & {"mttf", "weibull"} else RATE if "failure_rate" in part else NUMBER
        powers = powers | dict.fromkeys(["low", "high", "standard_deviation"], own)
    if "figure" in part:
        powers = powers | dict.fromkeys(["at_most", "at_least"], power_of_figure(part["figure"]))
    return {
        key: change(value, powers[key]) if key in powers else with_quantities(value, change, powers)
        for key, value in part.items()
    }


def in_bare_numbers(document):
    """Return the document with every quantity as a number in its own time unit.

    >>> in_bare_numbers({"time_unit": "day", "mission_time": "36 h", "rate": "2 /h", "probability": "5 %"})
    {'time_unit': 'day', 'mission_time': 1.5, 'rate': 48.0, 'probability': 0.05}
    """
    own = HOURS[document.get("time_unit", "h")]

    def read(value, power):
        if not isinstance(value, str):
            return value
        number, unit = value.split()
        if unit in ("%", "ppm"):
            return float(number) / (100 if unit == "%" else 1e6)
        hours = 1e9 if unit == "FIT" else HOURS[unit.removeprefix("/")]
        return float(number) * (hours / own) ** power

    return with_quantities(document, read)
