"""A small model's decision diagram in plain lists, so that a spreadsheet can compute with it."""

from typing import Any

from tieset.contracts.method import Job, Refusal
from tieset.solvers.diagrams.build import build
from tieset.solvers.system import System

MOST_NODES = 5000
MOST_MODELS = 20
MOST_EVENTS_TO_BUILD = 200  # Past this, a diagram that the run did not need would slow the run.


class Collector(dict[str, dict[str, Any]]):
    """Gathers the portable diagrams of the models that a run solves. For a model with none, ``left_out`` says why."""

    def __init__(self) -> None:
        super().__init__()
        self._tried = 0

    def add(self, job: Job) -> None:
        """Keep the diagram of a job's model, if the job solved one and it is not yet kept."""
        if "system" not in job._shared or job.model in self:
            return
        self._tried += 1
        system = job._shared["system"]
        if self._tried > MOST_MODELS:
            self[job.model] = {"left_out": f"only the first {MOST_MODELS} models of a run get one"}
        else:
            reason = _obstacle(system) or f"no exact decision diagram of at most {MOST_NODES:,} nodes was found"
            self[job.model] = portable_diagram(system) or {"left_out": reason}


def _obstacle(system: System) -> str | None:
    """Return what rules a portable diagram out before one is built."""
    if system.items:
        return "its formulas need independent events, and exclusive failure modes are not"
    if any(block.error for block in system.lives.blocks.values()):
        return "the probability of a block is approximate, and the sheet's figure must be exact"
    if len(system.names) > MOST_NODES:
        return f"there are over {MOST_NODES:,} events"
    if "diagram" not in vars(system) and len(system.names) > MOST_EVENTS_TO_BUILD:
        return f"the run built no whole decision diagram, and for over {MOST_EVENTS_TO_BUILD} events that would slow it"
    return None


def portable_diagram(system: System) -> dict[str, Any] | None:
    """Return a system's diagram in plain lists, or None if it is too large or would not be exact.

    Row ``n - 2`` of ``nodes`` is node n: (event or -1, the edge of the module in its place, low edge, high edge).
    Edge ``2n`` is node n's function and ``2n + 1`` its negation. The edges 0 and 1 are false and true.
    """
    if _obstacle(system):
        return None
    try:
        diagram = vars(system).get("diagram") or build(system.structure, most_nodes=2**16)
        failed, working, _ = system.chances
    except Refusal:
        return None
    if diagram.size > MOST_NODES:
        return None
    event, inner = diagram.event.tolist(), diagram.inner.tolist()
    return {
        "events": system.names,
        "failed": failed.tolist(),
        "working": working.tolist(),
        "nodes": [(event[level], inner[level], low, high) for level, low, high in diagram.nodes[2:].tolist()],
        "root": diagram.root,
        "probability": diagram.probability(failed, working),
    }
