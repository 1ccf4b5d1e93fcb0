"""Generates the Markov chain of a plant: every state that it can reach."""

import math
from array import array
from dataclasses import dataclass

import numpy as np

from tieset.contracts.method import Progress, Refusal, ignore_progress
from tieset.model.wording import some_of
from tieset.solvers.compiled import Array
from tieset.solvers.dynamics.lumping import Lumping, fewest_states, likely_states
from tieset.solvers.dynamics.moves import Moves, State
from tieset.solvers.dynamics.plant import Plant, has_constant_rates
from tieset.solvers.logic.evaluation import as_flags, as_states, evaluate
from tieset.solvers.markov.chain import Chain, rate_matrix

MOST_STATES = 2**18
MOST_TRANSITIONS = 20_000_000
MOST_SORTED = 100_000_000  # Components, summed over the transitions of a lumped chain.
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class StateSpace:
    """A generated chain with its states. ``capacities`` has what each capacity block delivers in each state."""

    plant: Plant
    chain: Chain
    states: list[State]
    capacities: list[Array]
    lumping: Lumping | None

    def describe(self, state: int) -> str:
        """Return words for what is failed in a state, and for all else that it holds."""
        (failed, history), plant = self.states[state], self.plant
        names = plant.structure.names

        def listed(mask: int) -> list[str]:
            return [name for event, name in enumerate(names) if mask >> event & 1]

        parts = {
            "failed": listed(failed),
            "in service": listed(history.running),
            "waiting for a crew": [names[event] for event in history.queue[plant.policy.repair_crews :]],
        }
        for gate, order in zip(plant.ordered_gates, history.orders, strict=True):
            parts[f"inputs in order at {plant.structure.labels[gate]}"] = [str(at + 1) for at in range(order.in_order)]
        for (model, event), position in zip(plant.models, history.positions, strict=True):
            parts["environment" if event is None else f"state of {names[event]}"] = [list(model.states)[position]]
        said = [f"{label}: {', '.join(items)}" for label, items in parts.items() if items]
        return "; ".join(said if failed else ["all working", *said])


def generate(
    plant: Plant, progress: Progress = ignore_progress, most_states: int = MOST_STATES, always_lump: bool = False
) -> StateSpace:
    """Return the chain of the states that a plant can reach, found breadth first.

    Every unit must have constant rates or a fixed probability. States with the same future are merged if there would
    otherwise be too many, or with ``always_lump``, when no one will read the states.
    """
    if varying := [event for event, unit in plant.units.items() if not has_constant_rates(unit)]:
        names = some_of([plant.structure.names[event] for event in varying])
        raise Refusal(
            f"a Markov chain needs constant rates, but those of {names} change with time", instead=["simulation"]
        )
    lumping = (Lumping(plant) or None) if always_lump or _may_pass(plant, most_states) else None
    if (least := fewest_states(plant, lumping)) > most_states:
        size = f"at least {least:,}" if least < 1e15 else f"over 1e{int(math.log10(least))}"
        raise _too_many(plant, size, most_states)
    moves, structure = Moves(plant), plant.structure
    most_transitions = min(MOST_TRANSITIONS, MOST_SORTED // len(plant.units)) if lumping else MOST_TRANSITIONS
    start: dict[State, float] = {}
    for state, chance in moves.starts():
        start[lumping.representative(state) if lumping else state] = chance
        if len(start) > most_states:
            raise _too_many(plant, f"at least {len(start):,}", most_states)
    number = {state: index for index, state in enumerate(start)}
    states, starts, ends, rates = list(start), array("q"), array("q"), array("d")
    literals = [structure.top, *(literal for block in structure.capacity_blocks for literal in block.inputs)]
    flags, done = [], 0
    while batch := states[done : done + _BATCH]:
        flags.append(_literals_in(moves, batch, literals))
        for state, is_failed in zip(batch, flags[-1][0].tolist(), strict=True):
            for successor, rate in moves.out_of(state, is_failed):
                if lumping is not None:
                    successor = lumping.representative(successor)
                end = number.setdefault(successor, len(states))
                if end == len(states):
                    states.append(successor)
                ends.append(end)
                rates.append(rate)
            starts.extend([done] * (len(ends) - len(starts)))
            done += 1
            if len(states) > most_states or len(ends) > most_transitions:
                raise _too_many(plant, f"at least {len(states):,}", most_states, most_transitions)
        progress(f"generating the chain: {len(states):,} states")
    failed, *delivering = np.hstack(flags)
    inputs = iter(delivering)
    return StateSpace(
        plant,
        Chain(
            rate_matrix(starts, ends, rates, done),
            np.pad(np.array([*start.values()], float), (0, done - len(start))),
            failed,
        ),
        states,
        [np.sum([size * ~next(inputs) for size in block.capacities], 0, float) for block in structure.capacity_blocks],
        lumping,
    )


def is_too_large(plant: Plant, most_states: int = MOST_STATES) -> bool:
    """Return whether the plant's chain is expected to pass the limit of states."""
    return _may_pass(plant, most_states) and _may_pass(plant, most_states, Lumping(plant))


def _may_pass(plant: Plant, most_states: int, lumping: Lumping | None = None) -> bool:
    return max(likely_states(plant, lumping), fewest_states(plant, lumping)) > most_states


def _literals_in(moves: Moves, states: list[State], literals: list[int]) -> Array:
    """Return whether each literal is true, with a row for each literal and a column for each state."""
    structure, everywhere = moves.plant.structure, (1 << len(states)) - 1
    failed = as_states(as_flags([state[0] for state in states], len(structure.events)).T)
    given = {}
    if moves.plant.blocks or moves.plant.ordered_gates:
        gates = [moves.history_gates(*state) for state in states]
        given = dict(zip(gates[0], as_states(np.array([list(row.values()) for row in gates]).T), strict=True))
    values = evaluate(structure.nodes, failed, everywhere, given)
    true_in = [values[literal >> 1] ^ everywhere if literal & 1 else values[literal >> 1] for literal in literals]
    return as_flags(true_in, len(states))


def _too_many(plant: Plant, size: str, most_states: int, most_transitions: int = MOST_TRANSITIONS) -> Refusal:
    message = (
        f"the Markov chain of these {len(plant.units):,} components has {size} states, and the limit is "
        f"{most_states:,} states or {most_transitions:,} transitions"
    )
    if plant.policy.repair_crews is not None and plant.policy.repair_order == "first_come":
        message += "; set repair_order to priority"
    return Refusal(message, instead=["bdd", "simulation"])
