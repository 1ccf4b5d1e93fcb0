"""Events that are dependent inside, each solved alone: Markov models, standby, shared load, priority AND."""

import numpy as np

from tieset.contracts.method import Refusal
from tieset.model.models import Markov
from tieset.model.study import Study
from tieset.solvers.compiled import Array
from tieset.solvers.dynamics.arrangement import MOST_BLOCK_STATES, why_not_alone
from tieset.solvers.dynamics.plant import Plant, Policy, has_constant_rates
from tieset.solvers.dynamics.state_space import generate
from tieset.solvers.lives.convolution import IntegratedBlock
from tieset.solvers.lives.laws import Chances
from tieset.solvers.logic.structure import Event
from tieset.solvers.markov.chain import Chain


class MarkovBlock:
    """An event whose chances come from a Markov chain."""

    error = 0.0

    def __init__(self, chain: Chain) -> None:
        self.chain, self.recovers = chain, chain.recovers

    def span(self) -> tuple[float, float]:
        """Return the shortest time scale, and a time after which nothing changes any more."""
        exits = self.chain.rates.sum(axis=1)
        if not exits.any():
            return 1.0, 1.0
        mttf, slowest = self.chain.mttf(), 1 / exits[exits > 0].min()
        last, limit = 1e4 * max(slowest, mttf if mttf < np.inf else 0.0), self.long_run().working[0]
        # A rare path can last far longer than any one state, and than the mean.
        while last < 1e280 and self.at(np.array([last])).working[0, 0] > limit * (1 + 1e-9):
            last *= 100
        return 1 / exits.max(), last

    def at(self, times: Array) -> Chances:
        """Return the chances, with a row for each time."""
        return Chances(*np.hsplit(self.chain.over_time(times).at, 3))

    def long_run(self) -> Chances:
        """Return the chances in the long run."""
        return Chances(*np.hsplit(self.chain.long_run @ self.chain.measures, 3))


def solve_alone(study: Study, event: Event) -> MarkovBlock | IntegratedBlock:
    """Return the solution of a Markov model or a block: by its chain if the rates are constant, or by integration."""
    if event.block is None:
        model = study.form_of(event.name)
        assert isinstance(model, Markov)
        return MarkovBlock(Chain.of(model))
    plant = Plant(study, event.block, Policy())
    if reason := why_not_alone(study, event.name, plant):
        raise Refusal(reason, instead=["state_space", "simulation"])
    try:
        if all(map(has_constant_rates, plant.units.values())):
            return MarkovBlock(generate(plant, most_states=MOST_BLOCK_STATES, always_lump=True).chain)
        return IntegratedBlock(plant)
    except Refusal as refusal:
        message = f'"{event.name}" is dependent inside and must be solved alone, but {refusal}'
        raise Refusal(message, instead=["state_space", "simulation"]) from None
