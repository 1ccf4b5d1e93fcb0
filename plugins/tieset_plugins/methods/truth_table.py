"""Enumerates every state of the components."""

import numpy as np

from tieset import Answer, Column, Job, Method, Option, Refusal, Table
from tieset.toolkit import Features, SolvedModel, Structure
from tieset_plugins.methods.arrays import Array

MOST_EVENTS = 24
MOST_WORK = 2**39  # States times the inputs of gates.
_AT_ONCE = 18


def run(job: Job) -> Answer:
    """Return the usual values, the counts of states, and the most probable states."""
    system = SolvedModel(job)
    count, inputs = len(system.events), sum(len(node.inputs) for node in system.own_structure.nodes)
    if count > MOST_EVENTS or inputs << count > MOST_WORK:
        raise Refusal(
            f"the truth table of {count:,} components has 2^{count} states over {inputs:,} gate inputs, and the "
            f"limit is 2^{MOST_EVENTS} states or 2^39 states × inputs",
            instead=["bdd"],
        )
    failed, (chance, possible) = _failed_states(system.own_structure), _chances(system)
    frequency = _frequency(system, failed, chance) if system.has_frequency else None
    answer = system.answer_with(float(chance[failed].sum()), float(chance[~failed].sum()), frequency)
    counts = {"state_count": int(possible.sum()), "failed_state_count": int((failed & possible).sum())}
    return answer | Answer(counts, {"states": _states(system, failed, chance, possible, job.options["limit"])})


def _chances(system: SolvedModel) -> tuple[Array, Array]:
    """Return each state's chance, and whether it has at most one of each item's exclusive modes."""
    ups, chance = system.own_chances.working.copy(), np.ones(1)
    ups[[event for events in system.modes.values() for event in events]] = 1.0
    for down, up in zip(system.own_chances.failed, ups, strict=True):
        chance = np.concatenate([chance * up, chance * down])
    possible = np.ones(len(chance), bool)
    for events in system.modes.values():
        modes = np.bitwise_count(np.arange(len(chance), dtype=np.uint32) & sum(1 << event for event in events))
        chance[modes == 0] *= system.chances.working[events].prod()
        possible &= modes <= 1
    return chance * possible, possible


def _failed_states(structure: Structure) -> Array:
    """Return whether the system is failed in each state. Bit i of a state's number says whether event i is."""
    count = len(structure.events)
    low = min(count, _AT_ONCE)
    cases = 2**low
    bits = np.packbits(np.arange(cases) >> np.arange(low)[:, None] & 1 > 0, axis=1, bitorder="little")
    varying = [int.from_bytes(row.tobytes(), "little") for row in bits]
    parts, always = [], (1 << cases) - 1
    for high in range(2 ** (count - low)):
        held = [always if high >> bit & 1 else 0 for bit in range(count - low)]
        parts.append(structure.evaluate(varying + held, cases).to_bytes((cases + 7) // 8, "little"))
    return np.unpackbits(np.frombuffer(b"".join(parts), np.uint8), count=2**count, bitorder="little").astype(bool)


def _frequency(system: SolvedModel, failed: Array, chance: Array) -> float:
    """Return the failure frequency. A component is repaired as often as it fails, and either may fail the system."""
    total = 0.0
    for event, (down, _, frequency) in enumerate(zip(*system.own_chances, strict=True)):
        if down:
            pairs, while_failed = failed.reshape(-1, 2, 1 << event), chance.reshape(-1, 2, 1 << event)[:, 1]
            total += frequency * (while_failed[pairs[:, 0] != pairs[:, 1]].sum() / down)
    return float(total)


def _states(system: SolvedModel, failed: Array, chance: Array, possible: Array, limit: int) -> Table:
    shown, note = np.flatnonzero(possible), ""
    if len(shown) > limit:
        note = f"The {limit:,} most probable of {len(shown):,} states."
        shown = shown[np.argpartition(-chance[shown], limit)[:limit]]
        shown = shown[np.argsort(-chance[shown])]
    events = range(len(system.events))
    rows = [
        (
            system.names(e for e in events if state >> e & 1),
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
    handles=Features.INDEPENDENT | Features.FROZEN,
)
