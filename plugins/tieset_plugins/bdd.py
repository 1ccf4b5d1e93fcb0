"""The exact answer from a binary decision diagram."""

from tieset import Answer, Column, Job, Method, Option, Table
from tieset.diagrams.paths import count_paths, paths
from tieset.system import System

MOST_NAMES = 1_000_000
COLUMNS = (Column("failed"), Column("working"), Column("probability"))


def run(job: Job) -> Answer:
    system = System.of(job).folded
    extra = Answer({"diagram_nodes": system.diagram.size}, {"paths": _paths(system, job.options["limit"])})
    return system.by_diagram() | extra


def _paths(system: System, limit: int) -> Table:
    count = count_paths(system.diagram)
    if count > limit or count * len(system.names) > MOST_NAMES:
        many = f"{count:,.0f}" if count < 1e15 else "over 1e15"
        return Table(COLUMNS, [], f"The diagram's {many} paths to failure are too many or too long to list.")
    failed, working, _ = system.chances
    rows = [
        (system.named(down), system.named(up), float(failed[down].prod() * working[up].prod()))
        for down, up in paths(system.diagram)
    ]
    rows.sort(key=lambda row: -row[2])
    note = "The paths to failure exclude each other, so their probabilities add up."
    return Table(COLUMNS, rows, note + " Events with the probability 0 or 1 are not named." * (system.model is None))


METHOD = Method(
    "bdd",
    "1",
    "Exact probability from a binary decision diagram. The usual choice, and the one for large models.",
    run,
    (
        Option(
            "limit",
            int,
            "List the disjoint paths if there are at most this many.",
            1000,
            minimum=0,
            maximum=100_000,
        ),
    ),
)
