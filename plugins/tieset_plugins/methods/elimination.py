"""The exact probability by variable elimination. It builds no decision diagram, so it is a check on those that do."""

import time

import numpy as np

from tieset import Answer, Job, Method, Option, Refusal, Study
from tieset.contracts.method import logic_models_only
from tieset.model.features import INDEPENDENT
from tieset.solvers.elimination.modules import by_modules
from tieset.solvers.elimination.solve import TooWide
from tieset.solvers.system import System


def run(job: Job) -> Answer:
    system, seconds = System.of(job).folded, job.options["time_budget"]
    structure, chances = system.structure, np.column_stack(system.chances[:2])
    if any(node.graph is not None for node in structure.nodes):
        raise Refusal(f'"{job.model}" has a network in it, and elimination cannot take one', instead=["bdd"])
    try:
        failed, working = by_modules(structure.nodes, structure.top, chances, time.monotonic() + seconds, job.progress)
    except TooWide:
        raise Refusal(
            f"these {len(chances):,} components are tied too closely to be eliminated in {seconds:g} s; "
            "raise time_budget",
            instead=["bdd"],
        ) from None
    left_out = ["The failure frequency is left out: it needs the decision diagram."] * system.has_frequency
    return system.answer(failed, working) | Answer(warnings=left_out)


def _unsuited(study: Study, model: str) -> str | None:
    return "it cannot take a network" if study.models[model].type == "network" else logic_models_only(study, model)


METHOD = Method(
    "elimination",
    "1",
    "Exact probability by variable elimination. An independent check on large trees, and a way past huge diagrams.",
    run,
    (Option("time_budget", float, "Seconds after which to give up.", 300.0, minimum=0),),
    _unsuited,
    handles=INDEPENDENT,
)
