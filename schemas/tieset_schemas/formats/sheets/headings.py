"""Works out which field a heading means, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from tieset_schemas.formats.sheets.layout import EXTRA, FMEA, LISTS, MEASURED_LISTS, QUANTITIES, RATING, Column, Sheet
from tieset_schemas.quantities import DURATION, NUMBER, RATE, parse_unit, tidy

EXACT, REWORDED, MISSPELT, MENTIONED = range(4)
MAPPED = -1


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLER = _words(
    "current existing present the rating ranking rank score index value level initial "
    "original before pre number factor estimated key main dfmea pfmea mogliche moglicher"
)
_BEFORE = _words("before pre initial original")
_AFTER = _words("after new revised residual post final resulting results mitigated updated improved reassessed")
_DROPPED = _FILLER | _AFTER
# Words that lie one slip of the keys from a heading, but are meant as they stand.
_REAL_WORDS = _words("date data state code rare note role rule case model filed stage type security section reaction")
# One of these words is enough to tell what a longer heading is about.
_DISTINCTIVE = _words("mttf mtbf mttr lambda λ probability reliability severity occurrence detection likelihood rpn")
_DISTINCTIVE_IN_WORKSHEETS = _DISTINCTIVE | _words("alpha α beta β")
_DISTINCTIVE_TEXTS = {"failuremode": "failure_mode", "effect": "effect", "cause": "cause", "control": "controls"}
_COUNTS = ("failures", "repairs")  # Rates only with a unit.
_EVERY = {"annual": "/yr", "annualized": "/yr", "annualised": "/yr", "yearly": "/yr", "hourly": "/h", "daily": "/day"}
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_ASIDE = re.compile(r"potential|[(\[].*|[\W_]")
_POWER = re.compile(r"[x×*]? ?(?:\b10\^?|\b1?e|(?<=[x×*])(?:10\^?|1e))-\d\d?\b")
# In a worksheet: a product of ratings, a mode's serial number, or a figure that is only about a rating.
_NOT_A_FIELD = re.compile(
    r"^(sev\w*|occ\w*|prob\w*|likelihood|[sopl]) ?[x×*·] ?(sev|occ|prob|likel|det|[sopld]\b|[sopl] ?[x×*·])"
    r"|^(failure|fault|problem|risk|hazard)( mode)? ?(id|no\.?|nr\.?|#|code|ref)$"
    r"|^(detection|occurrence) (time|date|cost|count|interval)|^(target|max\w*|total) rpn"
)
# As functional safety divides failures: dangerous or safe, detected or not.
_SOME_FAILURES = re.compile(r"(λ|lambda|mttf) ?(d|s|[ds][du]|crit)")
_MEASURE = re.compile(r"(\bper\b|/|\d|%|\b(cycles|km|miles|demands|ppm|million|thousand)\b).*")


class Match(NamedTuple):
    """A field that a heading could mean, and how well it fits.

    ``rank`` is the place of the heading among the field's names. The lower, the better its claim.
    """

    column: Column
    how: int
    rank: int
    unit: str = ""
    remark: str = ""  # What else the heading says, which might be a unit.
    after: bool = False

    @property
    def is_mapped(self) -> bool:
        return self.rank == MAPPED

    @property
    def is_plain(self) -> bool:
        """Whether the heading is the field's own name, or short for it."""
        return self.rank <= 3 and self.how != MENTIONED


@lru_cache(maxsize=8192)
def heading_key(text: str) -> str:
    """Return a text's letters and digits alone, in lower case and with no accents.

    >>> heading_key("R.P.N."), heading_key("Failure\\nRate")
    ('rpn', 'failurerate')
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text.lower()))


def is_after(text: str) -> bool:
    """Return whether a heading speaks of the state after actions."""
    short = _BRACKETS.sub(lambda part: part[0] if len(part[1].split()) <= 4 else "", text.lower())
    words = set(re.findall(r"[^\W_]+", short))
    return bool(words & _AFTER) and not words & _BEFORE


@cache
def _aliases(sheet: Sheet) -> dict[str, list[tuple[Column, int]]]:
    found: dict[str, list[tuple[Column, int]]] = {}
    for column in sheet.columns:
        for rank, alias in enumerate([column.heading, column.field, *column.aliases.split(",")]):
            if alias:
                found.setdefault(heading_key(alias), []).append((column, rank))
    return {alias: sorted(options, key=lambda option: option[1]) for alias, options in found.items()}


@lru_cache(maxsize=1024)
def _long_aliases(sheet: Sheet, initial: str) -> list[str]:
    return [alias for alias in _aliases(sheet) if len(alias) > 4 and alias[0] == initial and alias not in _COUNTS]


def looks_like_heading(sheet: Sheet, cell: object) -> bool:
    """Return whether a cell is a heading in a usual spelling. It is quick enough for every cell of a long table."""
    if not isinstance(cell, str) or len(cell) > 60:
        return False
    word = _ASIDE.sub("", cell.lower())
    return word in _aliases(sheet) or word.removesuffix("s") in _aliases(sheet)


def matches(sheet: Sheet, heading: str) -> tuple[Match, ...]:
    """Return what a heading could mean, the likeliest first.

    >>> from tieset_schemas.formats.sheets.layout import COMPONENTS
    >>> [(match.column.field, match.unit) for match in matches(COMPONENTS, "λ (x10^-6) [1/h]")]
    [('failure_rate', 'x10^-6 1/h')]
    """
    return () if len(heading) > 300 or heading.startswith(EXTRA) else _matches(sheet, heading)


@lru_cache(maxsize=8192)
def _matches(sheet: Sheet, heading: str) -> tuple[Match, ...]:
    if sheet is not FMEA and (own := next((one for one in sheet.columns if one.heading == heading), None)):
        return (Match(own, EXACT, 0),)
    text = tidy(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)).replace("_", " ")
    bare, unit, remark = _split_heading(re.sub(r"(?<=[a-z]{3})\(s\)", "s", text) if sheet is FMEA else text)
    if sheet is FMEA and _NOT_A_FIELD.search(bare):
        return ()
    if sheet is not FMEA and (symbol := _symbol(sheet, bare, unit, remark)):
        return (symbol,)
    aliases, after = _aliases(sheet), sheet is FMEA and is_after(text)
    for how, words, own_unit in _readings(sheet, heading, bare):
        found = aliases.get(heading_key(words), ())
        is_count = heading_key(words) in _COUNTS and all(column.kind == RATE for column, _ in found)
        if found and (not is_count or sheet is FMEA or own_unit or unit):
            return tuple(_with_unit(Match(column, how, rank, own_unit, remark, after), unit) for column, rank in found)
    rate, bare = sheet.column("failure_rate"), re.sub("^fit (rate|value)$", "fit", bare)
    if rate and (found_unit := parse_unit(bare)) and found_unit.kind == RATE and re.match("fit|fpmh|fail", bare):
        return (Match(rate, EXACT, 9, bare, remark),)
    # As in "How bad is it? (Severity)".
    named = () if re.search("[+*×]", remark) else aliases.get(heading_key(remark), ())
    aside = [Match(column, MENTIONED, 9) for column, rank in named if column.kind == RATING and rank <= 3]
    guess = next(chain(_misspellings(sheet, bare), aside, _mentions(sheet, bare)), None)
    if guess is None:
        return ()
    return (_with_unit(guess._replace(remark=f"{guess.remark} {remark}".strip(), after=after), unit),)


def _symbol(sheet: Sheet, bare: str, unit: str, remark: str) -> Match | None:
    """Return the meaning of a symbol such as λDU or MTTFd, or the r (h) of power systems."""
    if (found := _SOME_FAILURES.fullmatch(bare)) and sheet.column("mttf"):
        column = sheet["mttf" if found[1] == "mttf" else "failure_rate"]
        in_doubt = not unit and len(found[2]) == 1  # It may be a day or a second after all.
        return _with_unit(Match(column, MENTIONED, 9, "", f"subscript {found[2]}" if in_doubt else remark), unit)
    if bare == "r" and sheet.column("mttr") and (known := parse_unit(unit)) and known.kind == DURATION:
        return Match(sheet["mttr"], MENTIONED, 9, unit, remark)
    return None


def symbol_names(column: Column) -> set[str]:
    """Return the keys of a column's symbol, and of its name if it is a letter such as β."""
    spelt = unicodedata.name(column.symbol, "").split()[-1:] if len(column.symbol) == 1 else []
    return {heading_key(name) for name in (column.symbol, *spelt)} - {""}


def match_by_symbol(column: Column, heading: str) -> Match | None:
    """Return the match of a heading that is a column's symbol, alone or with a unit."""
    names = symbol_names(column)
    if len(heading) > 300 or heading.startswith(EXTRA):
        return None
    if column.kind == NUMBER and not column.takes_no_unit:  # No check would tell "β (CCF)" from a Weibull shape.
        return Match(column, MENTIONED, 9) if heading_key(heading) in names else None
    bare, unit, remark = _split_heading(tidy(heading).replace("_", " "))
    for words, own_unit in reversed([*_with_unit_apart(bare)]):
        if heading_key(words) in names:
            return _with_unit(Match(column, MENTIONED, 9, own_unit, remark), unit)
    first, _, rest = bare.partition(" ")
    if heading_key(first) in names and _MEASURE.search(rest.removesuffix("s")):
        return _with_unit(Match(column, MENTIONED, 9, "", f"{rest} {remark}".strip()), unit)
    return Match(column, MENTIONED, 9) if heading_key(heading) in names else None


def asides(heading: str) -> list[str]:
    """Return what a heading has in brackets, and each sign outside them that could be a unit.

    >>> asides("Load ‰ (x10³)")
    ['x10^3', '‰']
    """
    text = tidy(heading)
    return [*map(str.strip, _BRACKETS.findall(text)), *re.findall("[%‰‱°]", _BRACKETS.sub("", text))]


def _split_heading(text: str) -> tuple[str, str, str]:
    """Return a heading's words, the unit in its brackets, and whatever else is in them."""
    inside = [part.strip() for part in _BRACKETS.findall(text)]
    bare = " ".join(_BRACKETS.sub(" ", text).strip(" :*?").split())
    if len(inside) == 1 and not parse_unit(inside[0]):  # As in "(λ, per year)".
        inside = [part.strip() for part in re.split(r", |; ", inside[0])]
    first, _, rest = re.sub(r"^afr$", "annual failure rate", bare).partition(" ")
    if first in _EVERY and re.match("fail|rate|repair rate", rest):
        bare, inside = rest, [("%" if "%" in inside else "") + _EVERY[first], *(x for x in inside if x != "%")]
    if (power := _POWER.search(bare)) and power.end() == len(bare):
        bare, inside = bare[: power.start()].strip(), [*inside, power[0].strip()]
    unit = next(
        (part for part in sorted(inside, key=lambda part: bool(_POWER.fullmatch(part))) if parse_unit(part)), ""
    )
    return bare, unit, " ".join(part for part in inside if part != unit)


def _with_unit(match: Match, bracketed: str) -> Match:
    """Return a match with the unit from the heading's brackets.

    A power of ten belongs to the unit beside it. Two different units are left for a fault.
    """
    unit, remark = match.unit or bracketed, match.remark
    if match.column.kind not in (*QUANTITIES, *MEASURED_LISTS):  # In "Severity (S)", S is no second.
        return match._replace(unit="%" if "%" in unit else "")
    are_two = match.unit and bracketed and parse_unit(match.unit) != parse_unit(bracketed)
    if are_two and not parse_unit(unit := f"{bracketed} {match.unit}"):
        unit, remark = "", f"{match.unit} ({bracketed})"
    if _POWER.fullmatch(remark) and parse_unit(f"{remark} {unit}"):
        unit, remark = f"{remark} {unit}".strip(), ""
    return match._replace(unit=unit, remark=remark)


def _with_unit_apart(text: str) -> Iterator[tuple[str, str]]:
    yield text, ""
    for gap in re.finditer(r"[\s,]+|(?=[/%])", text):
        if gap.start() and parse_unit(text[gap.end() :]):
            yield text[: gap.start()], text[gap.end() :]


def _readings(sheet: Sheet, heading: str, bare: str) -> Iterator[tuple[int, str, str]]:
    aliases = _aliases(sheet)
    for words, unit in _with_unit_apart(bare):
        if not unit:
            if "%" not in words:
                yield EXACT, words, unit
        elif "%" in unit or any(c.kind in QUANTITIES for c, _ in aliases.get(heading_key(words), ())):
            yield EXACT, words, unit
    # Under "Set 1" and "Set 2" the sets run downwards, so those columns are not one list.
    numbered = bare if re.search(r"sets? ?#?\w\d*$", bare) else re.sub(r" ?#?\d+$| [a-z]$", "", bare)
    if any(column.kind in LISTS for column, _ in aliases.get(heading_key(numbered), ())):
        yield EXACT, numbered, ""
    for words in _rewordings(heading, bare) if sheet is FMEA else ():
        # A measured column's further words may be its unit, so they are never dropped.
        if not any(column.kind in QUANTITIES for column, _ in aliases.get(heading_key(words), ())):
            yield REWORDED, words, ""


def _rewordings(heading: str, bare: str) -> Iterator[str]:
    """Yield shorter forms of a heading.

    A worksheet's headings are wordy: "Potential Cause(s) / Mechanism(s) of Failure", "Severity 1-10".
    """
    first_line = _BRACKETS.sub(" ", tidy(heading.split("\n")[0]))
    for part in (bare, *re.split(r"/|&| and | or | - |:|,|=", bare), first_line):
        part = re.sub(r"\d+ ?(-|to) ?\d+|^\d+\.?|\d$|%|\bafter .*|\bbefore .*|\bpost.mitigation", " ", part)
        part = re.sub(r"\b(pot[ea]n|poss?ib)\w*", " ", part)
        words = " ".join(word for word in re.findall(r"\w+", part) if heading_key(word) not in _DROPPED)
        if named := re.fullmatch(r"(?:prob\w*|likelihood|frequency|chance|ease) (?:of|to) (occur|detect).*", words):
            words = {"occur": "occurrence", "detect": "detection"}[named[1]]
        for variant in (words, re.sub(r" (of|on|for|to) (?!operation).*| [sodpl]$|^[sod] ", "", words)):
            yield from (variant, re.sub(r"(?<=\w[^s])s\b", "", variant))


def _misspellings(sheet: Sheet, bare: str) -> Iterator[Match]:
    if _REAL_WORDS & {*bare.split()}:
        return
    aliases = _aliases(sheet)
    reworded = dict.fromkeys(_rewordings(bare, bare) if sheet is FMEA else (), "")
    for words, unit in (*_with_unit_apart(bare), *reworded.items()):
        word = heading_key(words)
        alike = () if re.search(r"\d", word) else _long_aliases(sheet, word[:1])
        if near := process.extractOne(word, alike, scorer=OSA.distance, score_cutoff=1 if len(word) < 8 else 2):
            column, rank = aliases[near[0]][0]
            # "Failure rate /h" is no misspelling of "Failure rate".
            if column.kind not in QUANTITIES or not (word.startswith(near[0]) and word != near[0] + "s"):
                yield Match(column, MISSPELT, rank, unit)


def _mentions(sheet: Sheet, bare: str) -> Iterator[Match]:
    aliases = _aliases(sheet)
    words, unit = [*_with_unit_apart(bare)][:2][-1]
    parts, telling = re.findall(r"\w+", words), _DISTINCTIVE_IN_WORKSHEETS if sheet is FMEA else _DISTINCTIVE
    for length in (3, 2, 1):
        for phrase in ("".join(parts[first : first + length]) for first in range(len(parts) - length + 1)):
            for column, _ in aliases.get(phrase, ()) if phrase in telling or length > 1 else ():
                if column.kind in (*QUANTITIES, RATING):
                    measure = _MEASURE.search(words) if column.kind in (RATE, DURATION) else None
                    yield Match(column, MENTIONED, 9, unit, measure[0] if measure else "")
    if sheet is FMEA and len(parts) <= 12 and "analysis" not in parts:
        places = {field: heading_key(bare).find(word) for word, field in _DISTINCTIVE_TEXTS.items()}
        if found := [field for field in places if places[field] >= 0]:
            yield Match(sheet[min(found, key=places.__getitem__)], MENTIONED, 9)
