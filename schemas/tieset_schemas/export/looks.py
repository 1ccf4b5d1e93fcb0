"""How cells look: their styles, number formats and widths."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

ACCENT, GREY, ORANGE = "1F4E79", "7B8794", "D9822B"
LINE = 15  # The height of a line of text, in points.


def _font(**style: Any) -> Font:
    return Font(**{"name": "Calibri", "size": 11, **style})


_RULED = {"border": Border(bottom=Side("thin", color="D9DEE3")), "alignment": Alignment(vertical="top", wrap_text=True)}
_CENTRED = {**_RULED, "alignment": Alignment(horizontal="center", vertical="top")}
_SIGNALS = {"bad": ("F8CBAD", "9C0006"), "fair": ("FFE699", "7F6000"), "good": ("C6E0B4", "1E5C1E")}
LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "cell": _RULED,
    "long": {**_RULED, "alignment": Alignment(vertical="top")},
    "centred": _CENTRED,
    "right": {"alignment": Alignment(horizontal="right", vertical="top", indent=1)},
    "title": {"font": _font(bold=True, size=16, color=ACCENT)},
    "section": {"font": _font(bold=True, size=13, color=ACCENT)},
    "bold": {"font": _font(bold=True)},
    "note": {"font": _font(italic=True, color="52606D")},
    "warning": {"font": _font(color="9C5700")},
    "alarm": {"font": _font(bold=True, color="9C0006")},
    "input": {"fill": PatternFill("solid", fgColor="FFF9DB"), "font": _font(color="0000C0")},
    "header": {
        "font": _font(bold=True, color="FFFFFF"),
        "fill": PatternFill("solid", fgColor=ACCENT),
        "alignment": Alignment(wrap_text=True, vertical="center"),
        "border": Border(right=Side("thin", color="FFFFFF")),
    },
    **{
        name: {**_CENTRED, "fill": PatternFill("solid", fgColor=fill), "font": _font(bold=True, color=ink)}
        for name, (fill, ink) in _SIGNALS.items()
    },
}


class Styled(NamedTuple):
    """A cell with its look. A ``formula`` is only ever our own text, and ``value`` is then what it gives."""

    value: Any
    look: str = "plain"
    number_format: str | None = None
    formula: str = ""


def format_for(cells: Iterable[Any]) -> str:
    """Return one format that shows about five digits of each number, and of its distance from 1.

    >>> format_for([1200, None, 3]), format_for([0.25, 0.7]), format_for([0.99999912345]), format_for([2e-7, 0.5])
    ('#,##0', '0.00', '0.0000000000', '0.0000E+00')
    """
    sizes = {abs(cell) for cell in cells if type(cell) in (int, float) and 0 < abs(cell) < 1e300}
    if all(size < 1e11 and size == int(size) for size in sizes):
        return "#,##0"
    if min(sizes) < 0.001 or max(sizes) >= 1e9:
        return "0.0000E+00"
    gap = min((1 - size for size in sizes if size < 1), default=1)
    places = min(max(2, 4 - math.floor(math.log10(min(sizes))), 3 - math.floor(math.log10(gap))), 15)
    places = next(
        (n for n in range(1, places) if all(abs(size - round(size, n)) < 1e-15 * size for size in sizes)), places
    )
    return ("#,##0." if max(sizes) >= 1000 else "0.") + "0" * places


def height_of(text: str, look: str, width: float) -> int:
    """Return the height in points of a row that fits a text.

    Not every program makes a row grow by itself. Excel's rows end at 409 points.
    """
    if look not in ("cell", "header"):
        return {"title": 24, "section": 20}.get(look, LINE)
    room = max(int(width * 0.88) - (2 if look == "header" else 0), 1)
    if len(text) <= room and "\n" not in text:
        return LINE
    lines = 0
    for line in text.split("\n"):
        used, lines = -1, lines + 1
        for length in map(len, line.split(" ")):
            is_full = used > 0 and used + 1 + length > room
            lines, used = (
                lines + is_full + max(length - 1, 0) // room,
                length % (room + 1) if is_full else used + 1 + length,
            )
    return min(lines * LINE, 409)


def width_of(column: Sequence[Any], number_format: str | None) -> int:
    """Return the length of a column's longest cell, as it is shown."""
    values = [value.value if type(value) is Styled else value for value in column]
    longest = max((len(value) for value in values if type(value) is str), default=0)
    longest += longest // 7  # Capitals are wider than the digits that a width counts.
    if not (numbers := [abs(value) for value in values if type(value) in (int, float) and abs(value) < 1e300]):
        return longest
    if number_format is None:
        return max(longest, *(min(len(repr(number)), 11) for number in numbers))
    if "E" in number_format:
        return max(longest, 11)
    return max(longest, min(len(f"{max(numbers):,.0f}") + len(number_format.partition(".")[2]) + 2, 26))
