"""Works out which field a heading means, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from rapidfuzz.distance import OSA

from tieset_schemas.quantities import parse_unit, tidy
from tieset_schemas.sheets.layout import EXTRA, FMEA, NAMES, NUMBERS, QUANTITIES, RATING, SHEETS, Column, Sheet

EXACT, REWORDED, MISSPELT, MENTIONED = range(4)
_FILLER = {
    "potential",
    "possible",
    "current",
    "existing",
    "the",
    "rating",
    "ranking",
    "rank",
    "score",
    "index",
    "value",
}
_FILLER |= {"level", "initial", "original", "before", "number", "factor"}
_AFTER = {"after", "new", "revised", "residual", "post", "final", "resulting", "mitigated"}
_REAL_WORDS = {
    "date",
    "data",
    "state",
    "code",
    "rare",
    "note",
    "role",
    "rule",
    "case",
    "model",
    "filed",
    "stage",
    "type",
}
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")


class Match(NamedTuple):
    """Of two headings for one field, the lower (``how``, ``rank``) has the better claim."""

    column: Column
    how: int
    rank: int
    unit: str = ""
    remark: str = ""  # What else stood in brackets.
    after: bool = False


def squeezed(text: str) -> str:
    """
    >>> squeezed("R.P.N."), squeezed("Failure\\nRate")
    ('rpn', 'failurerate')
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text.lower()))


@cache
def _aliases(sheet: Sheet) -> dict[str, list[tuple[Column, int]]]:
    found: dict[str, list[tuple[Column, int]]] = {}
    for column in sheet.columns:
        for rank, alias in enumerate([column.heading, column.field, *column.aliases.split(",")]):
            if alias:
                found.setdefault(squeezed(alias), []).append((column, rank))
    return found


@lru_cache(maxsize=8192)
def matches(sheet: Sheet, heading: str) -> tuple[Match, ...]:
    """What a heading could mean, the likeliest first."""
    if len(heading) > 300 or heading.startswith(EXTRA):
        return ()
    text = tidy(heading).replace("_", " ")
    inside = [
        part.strip()
        for part in _BRACKETS.findall(
            text.replace("(s)", "s") if re.search(r"\w\(s\)", text) and sheet is FMEA else text
        )
    ]
    unit = next((part for part in inside if parse_unit(part)), "")
    remark = " ".join(part for part in inside if part != unit)
    bare = _BRACKETS.sub(" ", text).strip(" :*?")
    after = sheet is FMEA and bool(_AFTER & {*re.findall(r"\w+", text)})
    aliases = _aliases(sheet)
    for how, words, own_unit in _readings(sheet, heading, bare, text):
        if found := aliases.get(squeezed(words)):
            return tuple(Match(column, how, rank, own_unit or unit, remark, after) for column, rank in found)
    if parse_unit(bare) and len(bare) > 2 and sheet.column("failure_rate") and re.match("fit|fpmh|fail", bare):
        return (Match(aliases["failurerate"][0][0], EXACT, 9, bare, remark),)
    return tuple(Match(column, how, 9, own or unit, remark, after) for column, how, own in _guesses(sheet, bare))[:1]


def _with_unit_apart(text: str) -> Iterator[tuple[str, str]]:
    yield text, ""
    for gap in re.finditer(r"[\s,]+|(?=[/%])", text):
        if gap.start() and parse_unit(text[gap.end() :]):
            yield text[: gap.start()], text[gap.end() :]


def _readings(sheet: Sheet, heading: str, bare: str, text: str) -> Iterator[tuple[int, str, str]]:
    for words, unit in _with_unit_apart(bare):
        yield EXACT, words, unit
    numbered = re.sub(r" ?#?\d+$", "", bare)
    if any(column.kind in (NAMES, NUMBERS) for column, _ in _aliases(sheet).get(squeezed(numbered), ())):
        yield EXACT, numbered, ""
    if sheet is FMEA:
        yield from ((REWORDED, words, "") for words in _rewordings(heading, bare))


def _rewordings(heading: str, bare: str) -> Iterator[str]:
    """A worksheet's headings are wordy: "Potential Cause(s) / Mechanism(s) of Failure", "Severity 1-10"."""
    first_line = _BRACKETS.sub(" ", tidy(heading.split("\n")[0]))
    for part in (bare, *re.split(r"/|&| and | or | - |:|,", bare), first_line):
        part = re.sub(r"\d+ ?(-|to) ?\d+|^\d+\.?|\d$|%|\bafter .*|\bbefore .*", " ", part)
        words = " ".join(word for word in re.findall(r"\w+", part) if word not in _FILLER | _AFTER)
        if re.fullmatch(r"(probability|likelihood|frequency|chance|ease) of (occur+[ae]nce|detection)", words):
            words = words.split()[-1]
        for variant in (words, re.sub(r" (of|on|for) .*| [sod]$", "", words)):
            yield from (variant, re.sub(r"s\b", "", variant))


def _guesses(sheet: Sheet, bare: str) -> Iterator[tuple[Column, int, str]]:
    aliases = _aliases(sheet)
    if not _REAL_WORDS & {*bare.split()}:
        spellings = [*_with_unit_apart(bare), *((words, "") for words in _rewordings(bare, bare) if sheet is FMEA)]
        for words, unit in spellings:
            word = squeezed(words)
            near = [(OSA.distance(word, alias), alias) for alias in aliases if len(alias) > 4 and alias[:1] == word[:1]]
            if near and (best := min(near))[0] <= (1 if len(word) < 8 else 2):
                yield aliases[best[1]][0][0], MISSPELT, unit
    words, unit = [*_with_unit_apart(bare)][:2][-1]
    parts = re.findall(r"\w+", words)
    for length in (3, 2, 1):
        for phrase in ("".join(parts[first : first + length]) for first in range(len(parts) - length + 1)):
            for column, _ in aliases.get(phrase, ()) if phrase in _TELLING or length > 1 else ():
                if column.kind in (*QUANTITIES, RATING):
                    yield column, MENTIONED, unit


_TELLING = {"mttf", "mtbf", "mttr", "lambda", "λ", "probability", "severity", "occurrence", "detection"}


def sheet_named(name: str) -> Sheet | None:
    word = squeezed(name)
    names = {squeezed(alias): sheet for sheet in SHEETS for alias in (sheet.name, *sheet.aliases.split(",")) if alias}
    for spelling in (word, word + "s"):
        if spelling in names:
            return names[spelling]
    near = [alias for alias in names if len(alias) > 6 and alias[0] == word[:1] and OSA.distance(alias, word) == 1]
    return names[near[0]] if near and not word[-1].isdigit() else None
