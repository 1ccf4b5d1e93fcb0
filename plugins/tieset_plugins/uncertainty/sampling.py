"""Draws the uncertain inputs by Latin hypercube, and turns them into each event's chances."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from tieset import Refusal, Study
from tieset.compiled import Array
from tieset.components import Component, Exponential, Fixed, Weibull
from tieset.distributions import quantiles
from tieset.formulas import Evaluation, Formula
from tieset.lives.events import Lives
from tieset.lives.laws import Exponentials
from tieset.logic.structure import Share, Structure
from tieset.system import System

MOST_CELLS = 200_000_000
MOST_BLOCK_SOLUTIONS = 20_000


class Sampler:
    """Each input has one sample in each of ``samples`` equally probable slices, at the slice's middle.

    ``orders`` gives, by input, the slice of each sample: its rank.
    """

    def __init__(self, study: Study, samples: int, seed: int) -> None:
        self.study, self.samples, self.rng = study, samples, np.random.default_rng(seed)
        self.chances = (np.arange(samples) + 0.5) / samples
        self.normal = ndtri(self.chances)
        self.orders: dict[str, Array] = {}
        self.clipped: dict[str, int] = {}
        self._group = {member: name for name, group in study.common_cause.items() for member in group.members}
        self._values: dict[str, Any] = {}
        self._sorted: dict[tuple[Any, ...], Array] = {}
        self._deviates: dict[str, int] = {}
        self.evaluation = Evaluation(study.parameters, study.mission_time, self._deviate)

    def _draw(self, key: str, distribution: str, arguments: list[Any]) -> Array:
        if key not in self.orders:
            if (len(self.orders) + 1) * self.samples > MOST_CELLS:
                raise Refusal(f"inputs × samples is past the limit of {MOST_CELLS:,}; lower samples")
            self.orders[key] = self.rng.permutation(self.samples)
        order = self.orders[key]
        if any(np.ndim(argument) for argument in arguments):
            return quantiles(distribution, arguments, self.chances[order], self.normal[order])
        if (shape := (distribution, *map(float, arguments))) not in self._sorted:
            self._sorted[shape] = quantiles(distribution, arguments, self.chances, self.normal)
        return self._sorted[shape][order]

    def _deviate(self, owner: str, distribution: str, arguments: list[Any]) -> Array:
        count = self._deviates[owner] = self._deviates.get(owner, 0) + 1
        return self._draw(owner if count == 1 else f"{owner} ({count})", distribution, arguments)

    def factor(self, formula: Formula, owner: str) -> Any:
        return self.within(owner, self.evaluation.of(formula, owner), 0, math.inf)

    def within(self, name: str, values: Any, low: float, high: float) -> Any:
        if np.isnan(values).any():
            raise Refusal(f'the formula of "{name}" has no value in some samples')
        if outside := int(np.count_nonzero((values < low) | (values > high))):
            self.clipped[name] = outside
            return np.clip(values, low, high)
        return values

    def value(self, name: str) -> Array | None:
        """Samples of a component's failure probability, failure rate or Weibull scale, if it is uncertain."""
        component = self.study.components[name]
        owner = self.study.common_cause[self._group[name]].members[0] if name in self._group else name
        if owner not in self._values:
            self._values[owner] = None
            if component.formula and np.ndim(drawn := self.evaluation.of(component.formula, owner)):
                self._values[owner] = self.within(owner, drawn, 0, 1)
            elif spread := self.study.components[owner].uncertainty:
                drawn = self._draw(
                    spread.parameter or self._group.get(name, name), spread.distribution, [*spread.arguments]
                )
                drawn = self.within(owner, drawn, 0, 1 if isinstance(component.life, Fixed) else math.inf)
                drawn = np.maximum(drawn, 1e-100) if spread.of in ("mttf", "weibull") else drawn
                self._values[owner] = (
                    1 / drawn if spread.of == "mttf" else 1 - drawn if spread.of == "reliability" else drawn
                )
        return self._values[owner]

    def events(self, system: System) -> tuple[Array, Array]:
        """P(failed) and P(working), with a row for each event and a column for each sample."""
        if len(system.names) * self.samples > MOST_CELLS:
            raise Refusal(f"events × samples is past the limit of {MOST_CELLS:,}; lower samples")
        failed, working = np.empty((2, len(system.names), self.samples))
        for index, event in enumerate(system.structure.events):
            share = event.source.fraction if isinstance(event.source, Share) else 1.0
            if event.owner is not None and (drawn := self.value(event.owner)) is not None:
                failed[index], working[index] = self._chances(self.study.components[event.owner], drawn, share)
            elif isinstance(event.source, Structure) and (solved := self._block(event.name, event.source)):
                failed[index], working[index] = solved
            else:
                failed[index], working[index] = system.chances.failed[index], system.chances.working[index]
        return failed, working

    def _chances(self, component: Component, drawn: Array, share: float) -> tuple[Array, Array]:
        life, time = component.life, self.study.mission_time
        if isinstance(life, Exponential):
            law = Exponentials(drawn * share, life.repair_rate, life.test_interval or 0.0)
            chances = law.long_run() if time is None else law.at(np.array([time]))
            return chances.failed.ravel(), chances.working.ravel()
        if isinstance(life, Weibull):
            with np.errstate(over="ignore"):
                exposure = share * ((time or 0.0) / drawn) ** life.shape
            return -np.expm1(-exposure), np.exp(-exposure)
        return drawn * share, 1 - drawn * share

    def _block(self, name: str, block: Structure) -> tuple[Array, Array] | None:
        """A dependent block is solved again for each sample."""
        owners = {event.owner: None for event in block.events if event.owner}
        drawn = {owner: values for owner in owners if (values := self.value(owner)) is not None}
        if not drawn:
            return None
        if self.samples > MOST_BLOCK_SOLUTIONS or any(
            isinstance(self.study.components[owner].life, Weibull) for owner in owners
        ):
            raise Refusal(
                f'"{name}" is solved again for each sample, which needs constant rates and at most '
                f"{MOST_BLOCK_SOLUTIONS:,} samples"
            )
        alone, solved = block.with_independent_events(), np.empty((2, self.samples))
        for sample in range(self.samples):
            changed = {
                owner: _with_value(self.study.components[owner], values[sample]) for owner, values in drawn.items()
            }
            study = replace(
                self.study, components={**{owner: self.study.components[owner] for owner in owners}, **changed}
            )
            solved[:, sample] = [side[0] for side in Lives(study, alone).now()[:2]]
        return solved[0], solved[1]


def _with_value(component: Component, value: float) -> Component:
    """A standby or full-load rate keeps its ratio to the failure rate."""
    life = component.life
    if not isinstance(life, Exponential):
        return replace(component, life=Fixed(value, 1 - value))
    return component.hastened(value / life.failure_rate)
