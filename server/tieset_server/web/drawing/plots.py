"""The plot that a table asks for. It knows no method, so it serves any plugin."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from markupsafe import Markup

from tieset_schemas.export.words import flat, heading_of, number_text
from tieset_schemas.results.plain import Data
from tieset_server.web.drawing import svg
from tieset_server.web.drawing.axes import Scale, linear, short, suited
from tieset_server.web.drawing.svg import Paint, Sheet, fitted, width_of

WIDTH, HEIGHT, TOP, BOTTOM = 500, 270, 30, 226
MOST_BARS, MOST_CELLS = 15, 2500
COLOURS = (svg.BLUE, svg.ORANGE, svg.GREEN, "#7a4db3", svg.SOFT)
BAR = Paint(svg.BLUE, "none")


def is_plottable(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def plot(table: Data) -> Markup | None:
    """Return a table's plot, or None if it asks for none or has nothing that its plot could show."""
    chart = table.get("chart")
    if not chart or chart["kind"] not in _KINDS or not chart["y"]:
        return None
    columns = {column["name"]: column for column in table["columns"]}
    needed = {"line": [chart["x"]], "matrix": []}.get(chart["kind"], chart["y"][:1])
    rows = [row for row in table["rows"] if all(is_plottable(row[name]) for name in needed)]
    if not any(is_plottable(row[name]) for row in rows for name in chart["y"]):
        return None
    return _KINDS[chart["kind"]](rows, columns[chart["x"]], [columns[name] for name in chart["y"]])


def _text(value: Any) -> str:
    return number_text(flat(value), 4)


def _y_axis(sheet: Sheet, scale: Scale, right: float) -> float:
    """Draw the vertical axis, and return the left edge of the plot."""
    left = 14 + max(width_of(text, 11) for _, text in scale.labelled())
    for y, text in scale.labelled():
        sheet.line(f"M{left:.1f} {y:.1f}H{right}", svg.FAINT, 1)
        sheet.text(left - 6, y, text, "end", 11, svg.SOFT)
    return left


def _x_axis(sheet: Sheet, ticks: Sequence[tuple[float, str]], title: str, width: float = WIDTH) -> None:
    for x, text in ticks:
        sheet.line(f"M{x:.1f} {BOTTOM}v4")
        sheet.text(min(x, width - width_of(text, 11) / 2 - 2), BOTTOM + 14, text, size=11, fill=svg.SOFT)
    sheet.text(width / 2, HEIGHT - 10, fitted(title, width - 20), fill=svg.SOFT)


def _legend(sheet: Sheet, titles: Sequence[str]) -> None:
    x = 6.0
    for title, colour in zip(titles, COLOURS, strict=False):
        text = fitted(title, WIDTH / len(titles) - 24)
        sheet.text(x, 11, text, "start", fill=colour if len(titles) > 1 else svg.SOFT)
        x += width_of(text) + 18


def _thinned(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return only the ends and the extremes within each pixel's width, so that no peak is lost."""
    columns: dict[int, list[int]] = {}
    for index, (x, _) in enumerate(points):
        columns.setdefault(round(x), []).append(index)
    kept = {
        index
        for group in columns.values()
        for index in (group[0], group[-1], *(pick(group, key=lambda at: points[at][1]) for pick in (min, max)))
    }
    return [points[index] for index in sorted(kept)]


def _line(rows: list[Data], x: Data, ys: list[Data]) -> Markup:
    sheet, ys = Sheet(), ys[: len(COLOURS)]
    series = [[(row[x["name"]], row[y["name"]]) for row in rows if is_plottable(row[y["name"]])] for y in ys]
    up = linear([0.0, *(value for points in series for _, value in points)], BOTTOM, TOP)
    along = linear([row[x["name"]] for row in rows], _y_axis(sheet, up, WIDTH - 16), WIDTH - 16, from_zero=False)
    _x_axis(sheet, along.labelled(), heading_of(x))
    _legend(sheet, [*map(heading_of, ys)])
    for points, colour in zip(series, COLOURS, strict=False):
        placed = _thinned([(along.at(a), up.at(b)) for a, b in points])
        if len(placed) == 1:
            sheet.circle(*placed[0], 3, Paint(colour, colour))
        elif placed:
            sheet.line("M" + "L".join(f"{a:.1f} {b:.1f}" for a, b in placed), colour, 2)
    return sheet.finished(WIDTH, HEIGHT, f"{', '.join(y['title'] for y in ys)} against {x['title']}")


def _bars(rows: list[Data], x: Data, ys: list[Data], share: Data | None = None) -> Markup:
    """Draw a bar chart. Bars lie on their sides, so that names can be read. ``share`` adds a Pareto line."""
    sheet, shown, y = Sheet(), rows[:MOST_BARS], ys[0]
    names, values = [_text(row[x["name"]]) for row in shown], [row[y["name"]] for row in shown]
    left, top = 14 + min(max(map(width_of, names)), 170), TOP + 16 if share else TOP
    scale = linear(values, left, WIDTH - 62, steps=4) if share else suited(values, left, WIDTH - 62)
    bottom, zero = top + 22 * len(shown), left if scale.logarithmic else scale.at(0)
    for at, text in scale.labelled():
        sheet.line(f"M{at:.1f} {top}V{bottom}", svg.FAINT, 1)
        sheet.text(at, bottom + 11, text, size=11, fill=svg.SOFT)
    for number, (name, value) in enumerate(zip(names, values, strict=True)):
        middle, ends = top + 22 * number + 11, sorted((zero, scale.at(value)))
        with sheet.group(f"{name}: {_text(value)}"):
            sheet.text(left - 8, middle, fitted(name, left - 13), "end")
            sheet.box(
                ends[0], middle - 7, max(ends[1] - ends[0], 0.5), 14, Paint("#9dbfdf", "none") if share else BAR, 1
            )
            sheet.text(WIDTH - 4 if share else ends[1] + 5, middle, short(value), "end" if share else "start", 11)
    if share:
        _shares(sheet, [row[share["name"]] for row in shown], Scale([0, 1], left, WIDTH - 62), top)
    title = heading_of(y)
    if scale.logarithmic:
        title += ", on a log scale"
    if len(rows) > len(shown):
        title += f", first {len(shown)} of {len(rows):,}"
    _legend(sheet, [title, *([heading_of(share)] if share else [])])
    return sheet.finished(WIDTH, bottom + 24, f"{y['title']} by {x['title']}")


def _shares(sheet: Sheet, shares: list[Any], scale: Scale, top: float) -> None:
    for part in (0, 0.25, 0.5, 0.75, 1):
        sheet.text(scale.at(part), top - 10, f"{part:.0%}", size=11, fill=svg.ORANGE)
    points = [(scale.at(part), top + 22 * number + 11) for number, part in enumerate(shares) if is_plottable(part)]
    if points:
        sheet.line("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points), svg.ORANGE, 1.6)
    for point in points:
        sheet.circle(*point, 2.5, Paint(svg.ORANGE, svg.ORANGE))


def _pareto(rows: list[Data], x: Data, ys: list[Data]) -> Markup:
    return _bars(rows, x, ys, ys[1] if len(ys) > 1 else None)


def _histogram(rows: list[Data], x: Data, ys: list[Data]) -> Markup:
    """Draw a histogram whose bins are equally wide, and labelled by where they start."""
    sheet, y, starts = Sheet(), ys[0], [row[x["name"]] for row in rows]
    up = linear([row[y["name"]] for row in rows], BOTTOM, TOP)
    left = _y_axis(sheet, up, WIDTH - 16)
    width = (WIDTH - 16 - left) / len(rows)
    for number, (row, start) in enumerate(zip(rows, starts, strict=True)):
        ends = sorted((up.at(0), up.at(row[y["name"]])))
        with sheet.group(f"From {_text(start)}: {_text(row[y['name']])}"):
            sheet.box(left + number * width, ends[0], max(width - 1, 0.5), ends[1] - ends[0], BAR, 0)
    marked, numeric = range(0, len(rows), math.ceil(len(rows) / 5)), all(map(is_plottable, starts))
    for digits in range(3, 10):
        texts = [short(starts[at], digits) if numeric else fitted(_text(starts[at]), 70, 11) for at in marked]
        if len(set(texts)) == len(texts):
            break
    geometric = numeric and len(rows) > 2 and 0 < starts[0] < starts[1] and _is_geometric(starts)
    title = heading_of(x | {"title": "Value"} if x["name"] == "start" else x)
    ticks = [(left + at * width, text) for at, text in zip(marked, texts, strict=True)]
    _x_axis(sheet, ticks, f"{title}, on a log scale" if geometric else title)
    _legend(sheet, [heading_of(y)])
    return sheet.finished(WIDTH, HEIGHT, f"Histogram of {y['title']}")


def _is_geometric(starts: list[float]) -> bool:
    return starts[-2] > 0 and math.isclose(starts[1] / starts[0], starts[-1] / starts[-2], rel_tol=1e-9)


def _matrix(rows: list[Data], x: Data, ys: list[Data]) -> Markup | None:
    if len(rows) * len(ys) > MOST_CELLS:
        return None
    sheet, names = Sheet(), [_text(row[x["name"]]) for row in rows]
    left, height = 14 + min(max(map(width_of, names)), 150), 26 if len(rows) > 5 else 40
    width = max((WIDTH - 6 - left) / len(ys), 30)
    most = max(abs(row[y["name"]]) for row in rows for y in ys if is_plottable(row[y["name"]])) or 1
    for number, (row, name) in enumerate(zip(rows, names, strict=True)):
        top = TOP + number * height
        sheet.text(left - 8, top + height / 2, fitted(name, left - 13), "end")
        for place, y in enumerate(ys):
            count = row[y["name"]] if is_plottable(row[y["name"]]) else 0
            shade = f"hsl(24, 90%, {88 - 28 * abs(count) / most:.0f}%)" if count else svg.GREY
            with sheet.group(f"{x['title']} {name}, {y['title']}: {_text(count)}"):
                sheet.box(left + place * width, top, width - 2, height - 2, Paint(shade, "none"), 2)
                if count:
                    sheet.text(left + (place + 0.5) * width - 1, top + height / 2 - 1, short(count))
    bottom = TOP + len(rows) * height
    for place, y in enumerate(ys):
        sheet.text(left + (place + 0.5) * width, bottom + 10, fitted(y["title"], width, 11), size=11, fill=svg.SOFT)
    _legend(sheet, [heading_of(x)])
    return sheet.finished(left + width * len(ys) + 6, bottom + 24, f"Matrix by {x['title']}")


def trend(points: Sequence[tuple[str, float]], title: str, limits: Sequence[float], width: int) -> Markup:
    """Draw a figure run by run, oldest first. Each point has a label, and ``limits`` are those of its targets."""
    sheet, values = Sheet(), [value for _, value in points]
    up = linear([*values, *limits], BOTTOM, TOP, from_zero=False)
    left = _y_axis(sheet, up, width - 16)
    places = [left + (width - 16 - left) * (number + 0.5) / len(points) for number in range(len(points))]
    for limit in limits:
        sheet.line(f"M{left:.1f} {up.at(limit):.1f}H{width - 16}", svg.RED, dashed=True)
        sheet.text(width - 18, up.at(limit) - 9, f"Target {short(limit, 6)}", "end", 11, svg.RED)
    sheet.line("M" + "L".join(f"{x:.1f} {up.at(y):.1f}" for x, y in zip(places, values, strict=True)), svg.BLUE, 2)
    for x, (label, value) in zip(places, points, strict=True):
        with sheet.group(f"{label}: {number_text(value)}"):
            sheet.circle(x, up.at(value), 3.5 if len(points) < 60 else 1.5, Paint(svg.PAPER, svg.BLUE, 2))
    ticks = [(x, label) for x, (label, _) in zip(places, points, strict=True)]
    _x_axis(sheet, ticks[:: math.ceil(len(ticks) / (width // 150))], "Runs, by when they ended (UTC)", width)
    sheet.text(6, 11, fitted(title, width - 12), "start", fill=svg.SOFT)
    return sheet.finished(width, HEIGHT, f"{title}, run by run")


_KINDS: dict[str, Callable[[list[Data], Data, list[Data]], Markup | None]] = {
    "line": _line,
    "bar": _bars,
    "pareto": _pareto,
    "histogram": _histogram,
    "matrix": _matrix,
}
