"""The exact answer from a binary decision diagram."""

from tieset import Answer, Column, Job, Method, Option, Refusal, Table
from tieset.toolkit import Bounds, Features, SolvedModel

MOST_NAMES = 1_000_000
COLUMNS = (Column("failed"), Column("working"), Column("probability"))


def run(job: Job) -> Answer:
    """Return the usual values and the paths to failure or, if the diagram is late, guaranteed bounds."""
    whole = SolvedModel(job)
    system = whole.folded()
    if bounds := system.solve_within(job.options["time_budget"]):
        return _without_diagram(system, bounds)
    paths = _paths(system, job.options["limit"], is_folded=system is not whole)
    return system.answer() | Answer({"diagram_nodes": system.diagram_size}, {"paths": paths})


def _without_diagram(system: SolvedModel, found: Bounds) -> Answer:
    """Return the answer from bounds. Its ``failure_probability`` is the upper one, which errs on the safe side."""
    least, most = found.failed, min(found.failed + found.undecided, 1.0)
    if found.undecided >= 1:
        raise Refusal("the decision diagram outgrew its budget, and no bound was found", instead=["simulation"])
    cause = "The decision diagram outgrew its budget of time or memory"
    answer = system.answer_with(most, found.working) | Answer(
        {"failure_lower_bound": least, "failure_upper_bound": most}
    )
    if system.has_frequency:
        answer |= Answer(warnings=["The failure frequency is left out, because it needs the diagram."])
    if not found.undecided:
        return answer | Answer(warnings=[f"{cause}, so its hardest part was solved without one. That is exact too."])
    return answer | Answer(
        approximation=f"{cause}. The failure probability is certain to lie between {least:.6g} and {most:.6g}, "
        "and the upper bound is given for it. A larger time_budget may narrow that.",
        tolerances=dict.fromkeys(("failure_probability", "success_probability"), found.undecided),
    )


def _paths(system: SolvedModel, limit: int, is_folded: bool) -> Table:
    if system.diagram_size > MOST_NAMES:  # Each node would give a name, and counting takes as long as the answer.
        return Table(COLUMNS, [], "The diagram's paths to failure are too many or too long to list.")
    count = system.path_count()
    if count > limit or count * len(system.events) > MOST_NAMES:
        many = f"{count:,.0f}" if count < 1e15 else "over 1e15"
        return Table(COLUMNS, [], f"The diagram's {many} paths to failure are too many or too long to list.")
    failed, working, _ = system.chances
    rows = [
        (
            system.names(down, conditional=True),
            system.names(up, conditional=True),
            float(failed[down].prod() * working[up].prod()),
        )
        for down, up in system.paths()
    ]
    rows.sort(key=lambda row: -row[2])
    note = "The paths to failure exclude each other, so their probabilities add up."
    if is_folded:
        note += " Events with the probability 0 or 1 are not named."
    return Table(COLUMNS, rows, note)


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
    handles=Features.INDEPENDENT | Features.FROZEN,
    too_large=SolvedModel.too_large,
)
