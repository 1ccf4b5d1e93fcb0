"""Numbers and units as people type them."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

RATE, DURATION, FRACTION, NUMBER = "rate", "duration", "fraction", "number"
HOURS: dict[str, Fraction | int] = {
    "s": Fraction(1, 3600),
    "min": Fraction(1, 60),
    "h": 1,
    "day": 24,
    "month": 730,
    "yr": 8760,
}
_WORDS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours fh std stunde stunden heure heures hora horas",
    "day": "d day days tag tage jour jours",
    "week": "wk week weeks",
    "month": "mo month months",
    "yr": "y a yr yrs year years annum jahr jahre an ans año años",
}
TIME_WORDS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_TIME = "(?P<time>" + "|".join(TIME_WORDS) + ")"
_SHORT = {"p.a": "/yr", "fpy": "/yr", "fph": "/h"}
_COUNTS = {"thousand": 10**3, "million": 10**6, "mio": 10**6, "billion": 10**9}
_RATE = re.compile(
    r"(?:[x×*]? ?(?:10\^?|1?e)(?P<power>-\d\d?) ?)?"
    r"(?:(?P<percent>%)|1|f|fail(?:ure)?s?|faults|events|outages|repairs|occ|ausfälle)? ?"
    rf"(?:(?:/|per\b|pro\b|par\b) ?(?P<count>{'|'.join(_COUNTS)}|(?:10\^|1e\+?)\d\d?|1(?:[ ,.]?0){{1,12}})? ?)"
    rf"(?:operating |flight )?{_TIME}"
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>\d{1,3}(?:[ '’]\d{3}(?![\d/^]))+(?:[.,]\d*)?|[\d.,]*\d[.,]?)"
    r"(?:e(?P<exponent>[-+]?\d{1,4})(?!\d)| ?[x×*·] ?10\^?(?P<power>-\d{1,3}|(?<=\^)\+?\d{1,3}))? ?(?P<unit>.*)"
)
_SIMPLE = re.compile(r"(\d{1,15}(?:\.\d{1,20})?(?:[eE][-+]?\d{1,3})?)(?: ([a-wA-W/%][a-zA-Z]{0,10}))?", re.ASCII)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


class Unit(NamedTuple):
    """A unit of some kind. ``size`` is in hours, per hour, or parts of one."""

    kind: str
    size: Fraction


def tidy(text: str) -> str:
    """Return text in lower case, with single spaces, plain minus signs, and ^ before raised digits."""
    if text.isascii():
        return " ".join(text.lower().split())
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda raised: "^" + raised[0].translate(_RAISED), text)
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").lower().split())


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that a text names, or None.

    >>> parse_unit("per million hours"), parse_unit("kg")
    (Unit(kind='rate', size=Fraction(1, 1000000)), None)
    """
    text = tidy(text[:100]).removeprefix("in ").rstrip(".")
    text = _SHORT.get(text, re.sub(r"(/|per) ?m(?=h$|hrs?$|hours$)", r"\1 million ", text))
    if text in ("%", "percent", "per cent"):
        return Unit(FRACTION, Fraction(1, 100))
    if text == "ppm":
        return Unit(FRACTION, Fraction(1, 10**6))
    if power := re.fullmatch(r"[x×*] ?(?:10\^?|1?e)(-\d\d?)", text):
        return Unit(FRACTION, Fraction(10) ** int(power[1]))
    if many := re.fullmatch(r"(k|thousand|million|m(?= )|10\^6) ?(h|hr|hrs|hours)", text):
        return Unit(DURATION, Fraction(10**6 if many[1].startswith(("m", "10^")) else 1000))
    if text in ("per demand", "/demand", "on demand", "1/demand"):
        return Unit(FRACTION, Fraction(1))
    if text in ("fit", "fits", "fpmh"):
        return Unit(RATE, Fraction(1, 10**6 if text == "fpmh" else 10**9))
    if text in TIME_WORDS:
        return Unit(DURATION, _hours(text))
    if not (rate := _RATE.fullmatch(re.sub(r"([a-z]+) ?\^?-1$", r"/\1", text))):
        return None
    count = rate["count"] or "1"
    if count in _COUNTS:
        per = _COUNTS[count]
    else:
        per = 10 ** (int(re.split(r"\^|e", count)[1]) if re.search(r"\^|e", count) else count.count("0"))
    size = Fraction(10) ** int(rate["power"] or 0) / (100 if rate["percent"] else 1)
    return Unit(RATE, size / per / _hours(rate["time"]))


def _hours(word: str) -> Fraction:
    return Fraction(HOURS.get(TIME_WORDS[word], 168))


def split_number(text: str, decimal_mark: str | None = None, dot_in_doubt: bool = False) -> tuple[Decimal, str]:
    """Return the number at the start of a text and the rest, or raise a ValueError that says what is wrong.

    A mark before exactly three digits may separate thousands. That is always in doubt for a comma, and for a dot when
    ``dot_in_doubt``. ``decimal_mark`` settles it.

    >>> split_number("1.234,5 h"), split_number("0,300")
    ((Decimal('1234.5'), 'h'), (Decimal('0.300'), ''))
    """
    if decimal_mark != "," and not dot_in_doubt and (simple := _SIMPLE.fullmatch(text)):
        return Decimal(simple[1]), (simple[2] or "").lower()
    if len(text) > 200 or not (found := _NUMBER.fullmatch(re.sub(r"^10\^(?=[-+]?\d)", "1e", tidy(text)))):
        raise ValueError("is not a number")
    digits, exponent = re.sub("[ '’]", "", found["digits"]), found["exponent"] or found["power"]
    marks = re.findall("[.,]", digits)
    point = marks[-1] if marks and marks.count(marks[-1]) == 1 else None
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", found["digits"]) and not exponent:
        if decimal_mark is None and (point == "," or dot_in_doubt):
            small, large = digits.replace(",", "."), re.sub("[.,]", "", digits)
            raise ValueError(
                f"could mean {small} or {large}; write it with no thousands mark, or state the decimal mark"
            )
        point = point if decimal_mark in (None, point) else None
    whole, _, part = digits.partition(point) if point else (digits, "", "")
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", whole):
        raise ValueError("is not a number")
    return Decimal(f"{found['sign']}{re.sub('[.,]', '', whole)}.{part}e{exponent or 0}"), found["unit"]


def convert(number: Decimal, unit_text: str, kind: str, time_unit: str) -> float:
    """Return a number with a unit in the study's time unit, or raise a ValueError if the unit is not of the kind."""
    above, below = _scale(unit_text, kind, time_unit)
    if number and abs(number.adjusted()) > 290:
        raise ValueError("is outside the range of numbers, 1e-290 to 1e290")
    numerator, denominator = number.as_integer_ratio()
    try:
        return numerator * above / (denominator * below)  # Exact until this one rounding.
    except OverflowError:
        raise ValueError("is outside the range of numbers, 1e-290 to 1e290") from None


@lru_cache(maxsize=1024)
def _scale(unit_text: str, kind: str, time_unit: str) -> tuple[int, int]:
    if not unit_text:
        return 1, 1
    unit = parse_unit(unit_text)
    if unit is None:
        raise ValueError("is not a number" + (" with a known unit" if len(unit_text) > 1 else ""))
    if unit.kind != kind:
        wanted = {RATE: 'a rate, such as "2 /yr"', DURATION: 'a time, such as "20 h"'}.get(kind, "a plain number")
        raise ValueError(f"has the unit of a {unit.kind}, but must be {wanted}")
    hours = Fraction(HOURS[time_unit])
    return (unit.size * {RATE: hours, DURATION: 1 / hours}.get(kind, 1)).as_integer_ratio()
