"""The exact answer from a binary decision diagram."""

from tieset import Answer, Column, Job, Method, Option, Refusal, Table
from tieset.model.features import INDEPENDENT
from tieset.solvers.budget import Bounded
from tieset.solvers.diagrams.paths import count_paths, paths
from tieset.solvers.dynamics.arrangement import has_too_large_block
from tieset.solvers.system import System

MOST_NAMES = 1_000_000
COLUMNS = (Column("failed"), Column("working"), Column("probability"))


def run(job: Job) -> Answer:
    system = System.of(job).folded
    if isinstance(found := system.within(job.options["time_budget"]), Bounded):
        return _without_diagram(system, found)
    extra = Answer({"diagram_nodes": system.diagram.size}, {"paths": _paths(system, job.options["limit"])})
    return system.by_diagram() | extra


def _without_diagram(system: System, found: Bounded) -> Answer:
    """With bounds, ``failure_probability`` is the upper one, which errs on the safe side."""
    least, most = found.true, min(found.true + found.slack, 1.0)
    if found.slack >= 1:
        raise Refusal("the decision diagram outgrew its budget, and no bound was found", instead=["simulation"])
    cause = "The decision diagram outgrew its budget of time or memory"
    answer = system.answer(most, found.false) | Answer(
        {"failure_lower_bound": least, "failure_upper_bound": most},
        warnings=["The failure frequency is left out, because it needs the diagram."] * system.has_frequency,
    )
    if not found.slack:
        return answer | Answer(warnings=[f"{cause}, so its hardest part was solved without one. That is exact too."])
    return answer | Answer(
        approximation=f"{cause}. The failure probability is certain to lie between {least:.6g} and {most:.6g}, "
        "and the upper bound is given for it. A larger time_budget may narrow that.",
        tolerances=dict.fromkeys(("failure_probability", "success_probability"), found.slack),
    )


def _paths(system: System, limit: int) -> Table:
    if system.diagram.size > MOST_NAMES:  # Each node would give a name, and counting takes as long as the answer.
        return Table(COLUMNS, [], "The diagram's paths to failure are too many or too long to list.")
    count = count_paths(system.diagram)
    if count > limit or count * len(system.names) > MOST_NAMES:
        many = f"{count:,.0f}" if count < 1e15 else "over 1e15"
        return Table(COLUMNS, [], f"The diagram's {many} paths to failure are too many or too long to list.")
    failed, working, _ = system.chances
    rows = [
        (
            system.named(down, conditional=True),
            system.named(up, conditional=True),
            float(failed[down].prod() * working[up].prod()),
        )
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
        Option("time_budget", float, "Seconds after which to settle for guaranteed bounds.", 55.0, minimum=0),
    ),
    handles=INDEPENDENT,
    too_large=has_too_large_block,
)
