"""A plugin that the pages know nothing of, with every type of option and some awkward tables."""

import math

from tieset import TIME, Answer, Chart, Column, Method, Option, Table


def _run(job):
    rows = [(f"<b>{job.options['label']}</b> {at}", at * job.options["scale"]) for at in range(job.options["count"])]
    columns = (Column("shelf"), Column("stock", "Spares <i>held</i>", "boxes"))
    tables = {
        "stock/by shelf": Table(columns, rows, "A <u>note</u>.", Chart("bar", "shelf", ("stock",))),
        "unknown_chart": Table(columns, rows, chart=Chart("radar", "shelf", ("stock",))),
        "words_as_a_curve": Table(columns, [("a", "b"), (None, math.inf)], chart=Chart("line", "shelf", ("stock",))),
        "nothing": Table((), ()),
    }
    values = {"lead_time": 36.5, "verdict": "<s>fine</s>", "forever": math.inf}
    return Answer(values, tables, approximation="Rounded." if job.options["rough"] else None, units={"lead_time": TIME})


METHOD = Method(
    "spares",
    "7",
    "How many spares to hold.",
    _run,
    (
        Option("count", int, "Shelves.", required=True, minimum=1),
        Option("scale", float, "Boxes on a shelf.", 1.0),
        Option("rough", bool, "Whether to round.", False),
        Option("label", str, "What to call them.", "bin", choices=("bin", "rack")),
    ),
)
