"""The shape of a system's Markov chains: where each can go, where it ends up, and how long that takes."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tieset import Refusal
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.layout import Layout

MOST_STATES = 2000
FORGOTTEN = 1e-8  # The chance that may still depend on the start.
_MOST_DOUBLINGS = 300


class StateGraph:
    """The states of all the chains, numbered as in the layout.

    A class is a set of states that all lead to each other. A lasting state is in a class that is never left.
    """

    def __init__(self, layout: Layout) -> None:
        states, moves = layout.states, layout.moves
        sources = np.repeat(np.arange(len(states)), states["end"] - states["first"])
        real = (moves["rate"] > 0) & (moves["end"] != sources)
        sources, ends = sources[real], moves["end"][real]
        self.rates = sparse.csr_array((moves["rate"][real], (sources, ends)), shape=(len(states), len(states)))
        self.classes: Array = csgraph.connected_components(self.rates, connection="strong")[1]
        self.lasting = ~np.isin(self.classes, self.classes[sources[self.classes[sources] != self.classes[ends]]])
        self.reachable: list[Array] = [
            csgraph.breadth_first_order(self.rates, first, return_predecessors=False)
            for first in layout.chains["state"]
        ]

    def reachable_states(self, rows: int, rng: np.random.Generator) -> Array:
        """Return rows of a state for each chain, drawn evenly from those that it can reach."""
        drawn = np.zeros((rows, len(self.reachable)), np.int64)
        for chain, states in enumerate(self.reachable):
            drawn[:, chain] = rng.choice(states, rows)
        return drawn

    def lasting_states(self, rows: int, rng: np.random.Generator) -> Array:
        """Return rows of a lasting state for each chain. Every class that it can end in is drawn as often."""
        drawn, sizes = np.zeros((rows, len(self.reachable)), np.int64), np.bincount(self.classes)
        for chain, reachable in enumerate(self.reachable):
            states = reachable[self.lasting[reachable]]
            weights = 1 / sizes[self.classes[states]]
            drawn[:, chain] = rng.choice(states, rows, p=weights / weights.sum())
        return drawn

    def mixing_time(self) -> float:
        """Return a time by which every chain, from any state, is in a lasting class and has forgotten its start."""
        return max((self._mixing_time(states) for states in self.reachable if len(states) > 1), default=0.0)

    def _mixing_time(self, states: Array) -> float:
        """Square the matrix of a short step's chances until the rows of each lasting class are alike."""
        if len(states) > MOST_STATES:
            raise Refusal(
                f"a Markov model of over {MOST_STATES:,} states needs a mission_time here",
                instead=("bdd", "state_space"),
            )
        rates, classes, lasting = self.rates[states][:, states].toarray(), self.classes[states], self.lasting[states]
        exits = rates.sum(axis=1)
        time = 1 / (16 * exits.max())
        chances = rates * time + np.diag(1 - exits * time)
        _, firsts, class_of = np.unique(classes, return_index=True, return_inverse=True)
        for _ in range(_MOST_DOUBLINGS):
            passing = chances[:, ~lasting].sum(axis=1).max()
            apart = np.abs(chances - chances[firsts[class_of]])[lasting].sum(axis=1).max() / 2
            if max(passing, apart) <= FORGOTTEN:
                return float(time)
            chances, time = chances @ chances, 2 * time
            chances[chances < 1e-150] = 0.0  # Products of these would underflow, which is slow.
            chances /= chances.sum(axis=1, keepdims=True)
        raise Refusal(
            "a Markov model's rates are too far apart for its long run to be reached; give a mission_time",
            instead=("bdd", "state_space"),
        )
