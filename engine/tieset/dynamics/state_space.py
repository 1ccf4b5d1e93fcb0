"""Generates the Markov chain of a plant: every state that it can reach."""

import itertools
import math
from array import array
from dataclasses import dataclass

import numpy as np

from tieset.compiled import Array
from tieset.components import Fixed
from tieset.dynamics.moves import Moves, State
from tieset.dynamics.plant import Plant
from tieset.logic.evaluation import as_flags, as_states, evaluate
from tieset.markov.chain import Chain, rate_matrix
from tieset.method import Progress, Refusal, ignore_progress

MOST_STATES = 2**18
MOST_TRANSITIONS = 20_000_000
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class StateSpace:
    """``capacities`` gives, for each meter of the structure, what it delivers in each state."""

    plant: Plant
    chain: Chain
    states: list[State]
    capacities: list[Array]


def generate(plant: Plant, progress: Progress = ignore_progress, most_states: int = MOST_STATES) -> StateSpace:
    """Breadth first. Every unit must have constant rates or a fixed probability."""
    if (least := _fewest_states(plant)) > most_states:
        raise _too_many(
            plant, f"at least {least:,}" if least < 1e15 else f"over 1e{int(math.log10(least))}", most_states
        )
    moves, structure = Moves(plant), plant.structure
    start = dict(itertools.islice(moves.starts(), most_states + 1))
    number = {state: index for index, state in enumerate(start)}
    states, starts, ends, rates = list(start), array("q"), array("q"), array("d")
    literals = [structure.top, *(literal for meter in structure.meters for literal in meter.inputs)]
    flags, done = [], 0
    while batch := states[done : done + _BATCH]:
        flags.append(_literals_in(moves, batch, literals))
        for state, is_failed in zip(batch, flags[-1][0].tolist(), strict=True):
            for successor, rate in moves.out_of(state, is_failed):
                end = number.setdefault(successor, len(states))
                if end == len(states):
                    states.append(successor)
                ends.append(end)
                rates.append(rate)
            starts.extend([done] * (len(ends) - len(starts)))
            done += 1
            if len(states) > most_states or len(ends) > MOST_TRANSITIONS:
                raise _too_many(plant, f"at least {len(states):,}", most_states)
        progress(f"generating the chain: {len(states):,} states")
    failed, *metered = np.hstack(flags)
    inputs = iter(metered)
    return StateSpace(
        plant,
        Chain(
            rate_matrix(starts, ends, rates, done),
            np.pad(np.array([*start.values()], float), (0, done - len(start))),
            failed,
        ),
        states,
        [np.sum([size * ~next(inputs) for size in meter.capacities], 0, float) for meter in structure.meters],
    )


def _literals_in(moves: Moves, states: list[State], literals: list[int]) -> Array:
    """A row for each literal, a column for each state."""
    structure, everywhere = moves.plant.structure, (1 << len(states)) - 1
    failed = as_states(as_flags([state[0] for state in states], len(structure.events)).T)
    given = {}
    if moves.plant.blocks or moves.plant.ordered_gates:
        gates = [moves.history_gates(*state) for state in states]
        given = dict(zip(gates[0], as_states(np.array([list(row.values()) for row in gates]).T), strict=True))
    values = evaluate(structure.nodes, failed, everywhere, given)
    return as_flags([values[literal >> 1] ^ everywhere * (literal & 1) for literal in literals], len(states))


def _fewest_states(plant: Plant) -> int:
    """A lower bound, from the items that can fail whatever else has happened."""
    members = {member for block in plant.blocks for member in block.members}

    def is_free(event: int) -> bool:
        life = plant.units[event].life
        if isinstance(life, Fixed):
            return life.failed > 0 and life.working > 0
        return not plant.policy.stop_when_failed and event not in members and plant.rates(event)[0].failure_rate > 0

    return math.prod(1 + any(map(is_free, events)) for events in plant.items.values())


def _too_many(plant: Plant, size: str, most_states: int) -> Refusal:
    independent = not plant.policy.assumptions() and len(plant.items) == len(plant.units) and plant.weather == [""]
    queued = plant.policy.repair_crews is not None and plant.policy.repair_order == "first_come"
    return Refusal(
        f"the Markov chain of these {len(plant.units):,} components has {size} states, and the limit is "
        f"{most_states:,} states or {MOST_TRANSITIONS:,} transitions; "
        f"use {'bdd or ' if independent and not plant.blocks and not plant.ordered_gates else ''}simulation"
        + ", or set repair_order to priority"
        * queued
    )
