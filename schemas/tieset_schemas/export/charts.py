"""Native Excel charts, placed to the right of their tables."""

from typing import Any

from openpyxl.chart import BarChart, LineChart, Reference, ScatterChart, Series
from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.utils import get_column_letter

from tieset_schemas.export.looks import ACCENT, ORANGE
from tieset_schemas.export.words import heading_of
from tieset_schemas.results import Data

MOST_BARS = 20
COLOURS = (ACCENT, ORANGE, "3E8E5A")


def add_chart(sheet: Any, table: Data, header: int) -> None:
    """``header`` is the number of the table's header row."""
    kind, columns = table["chart"]["kind"], {column["name"]: column for column in table["columns"]}
    x, *ys = (list(columns).index(name) + 1 for name in (table["chart"]["x"], *table["chart"]["y"]))
    last = header + min(len(table["rows"]), MOST_BARS if kind in ("bar", "pareto") else 10**6)
    if kind == "matrix":
        cells = f"{get_column_letter(min(ys))}{header + 1}:{get_column_letter(max(ys))}{last}"
        sheet.conditional_formatting.add(cells, ColorScaleRule("num", 0, "FFFFFF", end_type="max", end_color="F4A582"))
        return
    labels = Reference(sheet, x, header + 1, x, last)
    chart: Any = (
        ScatterChart(scatterStyle="lineMarker")
        if kind == "line"
        else BarChart(gapWidth=5 if kind == "histogram" else 60)
    )
    for column, colour in zip(ys[:1] if kind == "pareto" else ys, COLOURS, strict=False):
        chart.series.append(
            _series(sheet, column, header, last, colour, labels if kind == "line" else None, kind == "line")
        )
    if kind != "line":
        chart.set_categories(labels)
    if kind == "bar":
        chart.type, chart.x_axis.scaling.orientation = "bar", "maxMin"
    else:
        chart.x_axis.title = heading_of(columns[table["chart"]["x"]])
    if kind in ("line", "histogram"):
        chart.x_axis.number_format = "General" if kind == "line" else "0.0E+00"
    chart.y_axis.number_format, chart.y_axis.numFmt.sourceLinked = "General", False
    chart.title = heading_of(columns[table["chart"]["y"][0]]) if len(chart.series) == 1 else None
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.legend.position, chart.width, chart.height = "b", 20, 11
    if kind == "pareto":
        share: Any = LineChart()
        share.series.append(_series(sheet, ys[1], header, last, COLOURS[1], None, True))
        share.y_axis.axId, share.y_axis.crosses, share.y_axis.delete, share.y_axis.majorGridlines = (
            200,
            "max",
            False,
            None,
        )
        share.y_axis.scaling.min, share.y_axis.scaling.max, share.y_axis.number_format = 0, 1, "0%"
        chart += share
    elif len(ys) == 1:
        chart.legend = None
    if chart.title:
        chart.title.overlay = False
    sheet.add_chart(chart, f"{get_column_letter(len(columns) + 2)}{header + 1}")


def _series(sheet: Any, column: int, header: int, last: int, colour: str, x: Any, is_line: bool) -> Any:
    series: Any = Series(Reference(sheet, column, header, column, last), x, title_from_data=True)
    if is_line:
        series.marker.symbol, series.smooth = "none", False
        series.graphicalProperties.line.solidFill, series.graphicalProperties.line.width = colour, 22_000
    else:
        series.graphicalProperties.solidFill = colour
    return series
