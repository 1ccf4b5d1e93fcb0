"""Native Excel charts, placed to the right of their tables."""

from typing import Any

from openpyxl.chart import BarChart, LineChart, Reference, ScatterChart, Series
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties
from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.utils import get_column_letter

from tieset_schemas.export.looks import ACCENT, ORANGE
from tieset_schemas.export.words import heading_of
from tieset_schemas.results.plain import Data

MOST_BARS = 20
MOST_POINTS = 32_000
LONGEST_LABEL = 28
COLOURS = (ACCENT, ORANGE, "3E8E5A")


def charted_rows(table: Data) -> int:
    """Return how many of a table's rows its chart shows."""
    return min(len(table["rows"]), MOST_BARS if table["chart"]["kind"] in ("bar", "pareto") else MOST_POINTS)


def add_chart(sheet: Any, table: Data, header: int) -> None:
    """Add the chart that a table asks for to its sheet. ``header`` is the number of the table's header row."""
    kind, columns = table["chart"]["kind"], {column["name"]: column for column in table["columns"]}
    names = (table["chart"]["x"], *table["chart"]["y"])
    x, *ys = (list(columns).index(name) + 1 for name in names)
    rows = table["rows"][: charted_rows(table)]
    last = header + len(rows)
    if kind == "matrix":
        cells = f"{get_column_letter(min(ys))}{header + 1}:{get_column_letter(max(ys))}{last}"
        sheet.conditional_formatting.add(cells, ColorScaleRule("num", 0, "FFFFFF", end_type="max", end_color="F4A582"))
        return
    labels, is_line = Reference(sheet, x, header + 1, x, last), kind == "line"
    chart: Any = (
        ScatterChart(scatterStyle="lineMarker") if is_line else BarChart(gapWidth=5 if kind == "histogram" else 60)
    )
    for column, colour in zip(ys[:1] if kind == "pareto" else ys, COLOURS, strict=False):
        chart.series.append(_series(sheet, column, header, last, colour, labels if is_line else None, is_line))
    x_title, xs = heading_of(columns[names[0]]), [row[names[0]] for row in rows]
    if kind == "pareto" and max(len(str(label)) for label in xs) > LONGEST_LABEL:
        x_title = "Rank, as in the table"  # Such labels would leave no room for the bars.
    elif not is_line:
        chart.set_categories(labels)
        x_title = x_title if kind == "histogram" else ""
    _format_chart(chart, x_title, heading_of(columns[names[1]]))
    if kind == "histogram":
        chart.x_axis.number_format = (
            "#,##0" if all(type(x) is float and (x == 0 or 10 <= x < 1e7) for x in xs) else "0.0E+00"
        )
    if kind == "bar":
        _make_horizontal(chart, [row[name] for row in rows for name in names[1:]])
    if kind == "pareto" and ys[1:]:
        chart += _share_line(_series(sheet, ys[1], header, last, COLOURS[1], None, True))
    elif len(ys) == 1:
        chart.legend = None
    sheet.add_chart(chart, f"{get_column_letter(len(columns) + 2)}{header + 2}")


def _format_chart(chart: Any, x_title: str, y_title: str) -> None:
    """Set a chart's size, titles, legend and grid lines."""
    chart.legend.position, chart.width, chart.height, chart.roundedCorners = "b", 22, 12, False
    chart.varyColors = chart.x_axis.delete = chart.y_axis.delete = False
    chart.title = y_title if len(chart.series) == 1 else None
    chart.y_axis.number_format = "General"
    chart.x_axis.title, chart.x_axis.number_format = x_title or None, "General"
    for title, size in ((chart.title, 1300), (chart.x_axis.title, 1000)):
        if title:
            title.overlay, title.tx.rich.p[0].pPr.defRPr = False, CharacterProperties(sz=size, b=True)
    for lines in filter(None, (chart.x_axis.majorGridlines, chart.y_axis.majorGridlines)):
        lines.spPr = GraphicalProperties(ln=LineProperties(solidFill="D9DEE3"))


def _make_horizontal(chart: Any, values: list[Any]) -> None:
    """Make bars run across, with the first at the top. Where they span many decades, the scale is logarithmic."""
    chart.type, chart.x_axis.scaling.orientation = "bar", "maxMin"
    sizes = [value for value in values if type(value) in (int, float)]
    if sizes and 0 < min(sizes) < max(sizes) / 1e5:
        chart.y_axis.scaling.logBase, chart.y_axis.number_format, chart.x_axis.crosses = 10, "0E+00", "min"


def _share_line(series: Any) -> Any:
    """Return the line of a Pareto chart, on a second axis from 0 to 100%."""
    line: Any = LineChart()
    line.series.append(series)
    line.x_axis.axId, line.x_axis.crossAx, line.x_axis.delete = 150, 200, True
    axis = line.y_axis
    axis.axId, axis.crossAx, axis.crosses, axis.delete, axis.majorGridlines = 200, 150, "max", False, None
    axis.scaling.min, axis.scaling.max, axis.number_format, axis.axPos = 0, 1, "0%", "r"
    return line


def _series(sheet: Any, column: int, header: int, last: int, colour: str, x: Any, is_line: bool) -> Any:
    series: Any = Series(Reference(sheet, column, header, column, last), x, title_from_data=True)
    if is_line:
        series.marker.symbol, series.smooth = "none", False
        series.graphicalProperties.line.solidFill, series.graphicalProperties.line.width = colour, 22_000
    else:
        series.graphicalProperties.solidFill = colour
    return series
