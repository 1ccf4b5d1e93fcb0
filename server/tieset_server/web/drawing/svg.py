"""A sheet to draw on. All text passes through here, and is escaped.

Looks are given as attributes: the pages' content policy forbids inline styles, and a download has no style sheet.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from markupsafe import Markup, escape

INK, SOFT, LINE, FAINT, PAPER = "#1b2733", "#566474", "#64748b", "#e3e8ee", "#ffffff"
BLUE, PALE_BLUE, ORANGE, GREY = "#1f5f99", "#e9f1f9", "#b45f06", "#f4f6f8"
RED, PALE_RED, GREEN, PALE_GREEN = "#b42318", "#fde3e0", "#1a7443", "#dff3e6"
FONT = "Arial, 'Liberation Sans', Helvetica, sans-serif"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Undrawable(Exception):
    """The message tells the reader why there is no picture."""


class Paint(NamedTuple):
    fill: str = PAPER
    stroke: str = LINE
    stroke_width: float = 1.2


PLAIN, TINTED, SHADED = Paint(), Paint(PALE_BLUE, BLUE), Paint(GREY)
FAILED, WORKING = Paint(PALE_RED, RED, 2), Paint(PALE_GREEN, GREEN, 2)


def _safe(value: object) -> str:
    text = f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else str(value)
    return str(escape(_NOT_XML.sub("\ufffd", text)))


def _attributes(given: dict[str, object]) -> str:
    return "".join(f' {name.replace("_", "-")}="{_safe(value)}"' for name, value in given.items() if value is not None)


def width_of(text: str, size: float = 12) -> float:
    """Estimate the width of a text, on the wide side, since the reader's font is not known."""

    def share(letter: str) -> float:
        if letter in "mwMW@%…" or unicodedata.east_asian_width(letter) in "WF":
            return 0.98
        return 0.3 if letter in " .,:;'!|()[]iljtfI/" else 0.72 if letter.isupper() else 0.57

    return size * sum(map(share, text))


def fitted(text: str, width: float, size: float = 12) -> str:
    """Return a text shortened to fit. The middle goes, since names that share a start differ at the end."""
    text = " ".join(text.split())
    if len(text) < width and width_of(text, size) <= width:
        return text
    for keep in range(min(len(text), int(width / size / 0.3)), 1, -1):
        if width_of(short := f"{text[: keep - keep // 3]}…{text[len(text) - keep // 3 :]}", size) <= width:
            return short
    return "…"


def wrapped(text: str, width: float, most: int, size: float = 12) -> list[str]:
    lines: list[str] = []
    for word in re.findall(r"[^\s_-]*[_-]+\s*|[^\s_-]+\s*", text[:400]):
        if lines and (len(lines) == most or width_of((lines[-1] + word).rstrip(), size) <= width):
            lines[-1] += word
        else:
            lines.append(word)
    return [fitted(line, width, size) for line in lines]


class Sheet:
    def __init__(self) -> None:
        self._parts: list[str] = []

    def add(self, tag: str, **attributes: object) -> None:
        self._parts.append(f"<{tag}{_attributes(attributes)}/>")

    def line(self, path: str, colour: str = LINE, width: float = 1.2, dashed: bool = False) -> None:
        dashes = "4 3" if dashed else None
        self.add("path", d=path, fill="none", stroke=colour, stroke_width=width, stroke_dasharray=dashes)

    def shape(self, path: str, paint: Paint = PLAIN) -> None:
        self.add("path", d=path, **paint._asdict())

    def box(self, x: float, y: float, width: float, height: float, paint: Paint = PLAIN, corner: float = 3) -> None:
        self.add("rect", x=x, y=y, width=width, height=height, rx=corner, **paint._asdict())

    def circle(self, x: float, y: float, radius: float, paint: Paint = PLAIN) -> None:
        self.add("circle", cx=x, cy=y, r=radius, **paint._asdict())

    def text(
        self, x: float, y: float, text: str, anchor: str = "middle", size: float = 12, fill: str = INK, **more: object
    ) -> None:
        """Draw one line of text, whose middle is at ``y``."""
        given = {"x": x, "y": y + size * 0.35, "text_anchor": anchor, "font_size": size, "fill": fill, **more}
        self._parts.append(f"<text{_attributes(given)}>{_safe(text)}</text>")

    def label(self, x: float, y: float, width: float, text: str, most: int = 2, under: str = "") -> None:
        """Draw wrapped text, centred on the point, with a smaller line under it."""
        lines = wrapped(text, width, most)
        top = y - 7 * (len(lines) - 1) - (6.5 if under else 0)
        for number, line in enumerate(lines):
            self.text(x, top + 14 * number, line)
        if under:
            self.text(x, top + 14 * len(lines), fitted(under, width, 10), size=10, fill=SOFT)

    @contextmanager
    def group(self, title: str = "", link: str | None = None, **attributes: object) -> Iterator[None]:
        """Group what is drawn within. The title shows when the pointer rests on the group."""
        tag, more = ("a", {"href": link, "aria_label": title}) if link else ("g", {})
        self._parts.append(f"<{tag}{_attributes({**attributes, **more})}>")
        self._parts.append(f"<title>{_safe(title[:1000])}</title>" if title else "")
        yield
        self._parts.append(f"</{tag}>")

    def finished(self, width: float, height: float, description: str) -> Markup:
        body = "".join(self._parts)
        head = {"xmlns": "http://www.w3.org/2000/svg", "viewBox": f"0 0 {width:.0f} {height:.0f}"}
        head |= {"width": f"{width:.0f}", "height": f"{height:.0f}", "font_family": FONT, "stroke_linejoin": "round"}
        head |= {"role": "group" if "<a " in body else "img", "aria_label": description}
        paper = f'<rect width="100%" height="100%" fill="{PAPER}"/>'
        return Markup(f"<svg{_attributes(dict(head))}>{paper}{body}</svg>")
