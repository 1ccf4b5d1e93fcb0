"""Enumerates every state of the components."""

import numpy as np

from tieset import Answer, Column, Job, Method, Option, Refusal, Table
from tieset.compiled import Array
from tieset.logic.evaluation import as_flags, as_states, evaluate
from tieset.logic.structure import Structure
from tieset.system import System

MOST_EVENTS = 24
MOST_WORK = 2**39  # States times the inputs of gates.
_AT_ONCE = 18


def run(job: Job) -> Answer:
    system = System.of(job)
    count, inputs = len(system.names), sum(len(node.inputs) for node in system.structure.nodes)
    if count > MOST_EVENTS or inputs << count > MOST_WORK:
        raise Refusal(
            f"the truth table of {count:,} components has 2^{count} states over {inputs:,} gate inputs, and the "
            f"limit is 2^{MOST_EVENTS} states or 2^39 states × inputs; use bdd"
        )
    failed, chance = _failed_states(system.structure), np.ones(1)
    for down, up in zip(system.chances.failed, system.chances.working, strict=True):
        chance = np.concatenate([chance * up, chance * down])
    frequency = _frequency(system, failed, chance) if system.has_frequency else None
    answer = system.answer(float(chance[failed].sum()), float(chance[~failed].sum()), frequency)
    counts = {"state_count": len(failed), "failed_state_count": int(failed.sum())}
    return answer | Answer(counts, {"states": _states(system, failed, chance, job.options["limit"])})


def _failed_states(structure: Structure) -> Array:
    """Bit i of a state's number says whether event i is failed."""
    count = len(structure.events)
    low = min(count, _AT_ONCE)
    everywhere = (1 << 2**low) - 1
    varying = as_states(np.arange(2**low) >> np.arange(low)[:, None] & 1 > 0)
    parts = []
    for high in range(2 ** (count - low)):
        held = [everywhere * (high >> bit & 1) for bit in range(count - low)]
        top = evaluate(structure.nodes, varying + held, everywhere)[structure.top >> 1]
        parts.append(top ^ everywhere * (structure.top & 1))
    return as_flags(parts, 2**low).ravel()


def _frequency(system: System, failed: Array, chance: Array) -> float:
    """In the long run a component is repaired as often as it fails, and either change may fail the system."""
    total = 0.0
    for event, frequency in enumerate(system.chances.density):
        pairs = failed.reshape(-1, 2, 1 << event)
        others = chance.reshape(-1, 2, 1 << event).sum(axis=1)
        total += frequency * others[pairs[:, 0] != pairs[:, 1]].sum()
    return float(total)


def _states(system: System, failed: Array, chance: Array, limit: int) -> Table:
    shown, note = np.arange(len(chance)), ""
    if len(chance) > limit:
        shown = np.argpartition(-chance, limit)[:limit]
        shown, note = (
            shown[np.argsort(-chance[shown])],
            f"The {limit:,} most probable of {len(chance):,} states.",
        )
    events = range(len(system.names))
    rows = [
        (
            system.named(e for e in events if state >> e & 1),
            "failed" if failed[state] else "working",
            chance[state],
        )
        for state in shown.tolist()
    ]
    return Table((Column("failed", "Failed components"), Column("system"), Column("probability")), rows, note)


METHOD = Method(
    "truth_table",
    "1",
    f"Exact probability from every state of up to {MOST_EVENTS} components.",
    run,
    (Option("limit", int, "The most states to list.", 1024, minimum=0, maximum=100_000),),
)
