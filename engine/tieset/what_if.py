"""A small model's decision diagram in plain lists, so that a spreadsheet can compute with it."""

from typing import Any

from tieset.diagrams.build import build
from tieset.method import Job, Refusal
from tieset.system import System

MOST_NODES = 5000
MOST_MODELS = 20
MOST_EVENTS_TO_BUILD = 200  # Past this, a diagram that the run did not need would slow the run.


class Collector(dict[str, dict[str, Any]]):
    """Gathers the portable diagrams of the models that a run solves."""

    def __init__(self) -> None:
        super().__init__()
        self._tried: set[str] = set()

    def add(self, job: Job) -> None:
        if "system" in job._shared and job.model not in self._tried and len(self._tried) < MOST_MODELS:
            self._tried.add(job.model)
            if diagram := portable_diagram(job._shared["system"]):
                self[job.model] = diagram


def portable_diagram(system: System) -> dict[str, Any] | None:
    """None if it is too large, or would not be exact.

    Row ``n - 2`` of ``nodes`` is node n: (event or -1, the edge of the module in its place, low edge, high edge).
    Edge ``2n`` is node n's function and ``2n + 1`` its negation. The edges 0 and 1 are false and true.
    """
    if len(system.names) > MOST_NODES or system.items or any(block.error for block in system.lives.blocks.values()):
        return None
    if "diagram" not in vars(system) and len(system.names) > MOST_EVENTS_TO_BUILD:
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
