"""Events that are dependent inside, each solved alone: Markov models, standby, shared load, priority AND."""

import numpy as np

from tieset.analysis import some_of
from tieset.compiled import Array
from tieset.components import Exponential, Weibull
from tieset.dynamics.plant import Plant, Policy, has_constant_rates
from tieset.dynamics.state_space import generate
from tieset.lives.convolution import Integrated
from tieset.lives.laws import Chances
from tieset.logic.circuit import Kind
from tieset.logic.structure import Event, Structure
from tieset.markov.chain import Chain
from tieset.method import Refusal
from tieset.models import Markov
from tieset.study import Study

MOST_BLOCK_STATES = 2**16


class Chained:
    error = 0.0

    def __init__(self, chain: Chain) -> None:
        self.chain, self.recovers = chain, chain.recovers

    def span(self) -> tuple[float, float]:
        exits = self.chain.rates.sum(axis=1)
        if not exits.any():
            return 1.0, 1.0
        mttf, slowest = self.chain.mttf(), 1 / exits[exits > 0].min()
        return 1 / exits.max(), 1e4 * max(slowest, mttf if mttf < np.inf else 0.0)

    def at(self, times: Array) -> Chances:
        return Chances(*np.hsplit(self.chain.over_time(times).at, 3))

    def long_run(self) -> Chances:
        return Chances(*np.hsplit(self.chain.long_run @ self.chain.measures, 3))


def solve_alone(study: Study, event: Event) -> Chained | Integrated:
    if not isinstance(event.source, Structure):
        model = study.models[event.name]
        assert isinstance(model, Markov)
        return Chained(Chain.of(model))
    plant = Plant(study, event.source, Policy())
    varying = [event.source.names[index] for index, unit in plant.units.items() if not has_constant_rates(unit)]
    try:
        if not varying:
            return Chained(generate(plant, most_states=MOST_BLOCK_STATES).chain)
        if not _can_be_integrated(plant):
            raise Refusal(f"there is no formula for it with the lives of {some_of(varying)}; use simulation")
        return Integrated(plant)
    except Refusal as refusal:
        raise Refusal(f'"{event.name}" is dependent inside and must be solved alone, but {refusal}') from None


def _can_be_integrated(plant: Plant) -> bool:
    """One gate straight over components that fail once: a priority AND, or standby with one running."""
    structure, gate = plant.structure, plant.structure.nodes[-1]
    lives = [unit.life for unit in plant.units.values()]
    return (
        len(structure.nodes) == len(structure.events) + 2
        and not plant.models
        and all(literal > 1 and not literal & 1 for literal in gate.members)
        and len(set(gate.inputs)) == len(gate.inputs)
        and (gate.kind is Kind.PRIORITY_AND or (gate.kind is Kind.STANDBY and gate.k == 1))
        and gate.changeover_rate is None
        and all(isinstance(life, Weibull) or _fails_once(life) for life in lives)
    )


def _fails_once(life: object) -> bool:
    return isinstance(life, Exponential) and life.failure_rate > 0 and not (life.repairable or life.test_interval)
