"""Turns the draws of the uncertain inputs into each event's chances."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tieset import Component, Exponential, Fixed, LifeDistribution, Refusal, Study, Uncertainty
from tieset.model.formulas import Evaluation, Formula
from tieset.model.wording import some_of
from tieset.solvers.compiled import Array
from tieset.solvers.lives.events import Lives
from tieset.solvers.lives.laws import Exponentials, checked_chances
from tieset.solvers.lives.modes import ItemChances, with_probabilities
from tieset.solvers.logic.structure import Share, Structure
from tieset.solvers.system import System
from tieset_plugins.methods.uncertainty.draws import MOST_CELLS, Draws, Source, shared_sources, sources_of

MOST_BLOCK_SOLUTIONS = 20_000
MOST_ITEM_STEPS = 20_000_000  # Samples × proof tests, for an item with exclusive modes.


class Sampler:
    """``clipped`` counts, by name, the samples that were out of range."""

    def __init__(self, study: Study, samples: int, seed: int) -> None:
        self.sources, self._joined = sources_of(study)
        self.study, self.draws = study, Draws(samples, seed, shared_sources(study, self.sources))
        self.samples, self.width = samples, self.draws.width
        self.clipped: dict[str, int] = {}
        self._first_member = {
            member: group.members[0] for group in study.common_cause.values() for member in group.members
        }
        self._values: dict[str, Any] = {}
        self._deviates: dict[tuple[str, str], int] = {}
        self._kind = "parameter"  # Of the owner of the formula that is being evaluated.
        self.evaluation = Evaluation(study.parameters, study.mission_time, self._deviate)

    def warnings(self) -> list[str]:
        warnings = [warning for source, warning in self._joined.items() if source in self.draws.orders]
        if self.clipped:
            share = max(self.clipped.values()) / self.samples
            warnings.append(
                f"Up to {share:.2%} of the samples of {some_of(list(self.clipped))} were out of range. Each was "
                "replaced by the nearest possible value."
            )
        return warnings

    def _deviate(self, owner: str, distribution: str, arguments: list[Any]) -> Array:
        count = self._deviates[self._kind, owner] = self._deviates.get((self._kind, owner), 0) + 1
        return self.draws.draw(Source(self._kind, owner, count), distribution, arguments)

    def _evaluated(self, formula: Formula, kind: str, owner: str) -> Any:
        self._kind = kind
        return self.evaluation.of(formula, owner)

    def factor(self, formula: Formula, owner: str) -> Any:
        return self.within(owner, self._evaluated(formula, "sequence", owner), 0, math.inf)

    def within(self, name: str, values: Any, low: float, high: float) -> Any:
        """Return the values, each moved into the range. Only the samples count, since the probes lie far out."""
        drawn = values[: self.samples] if np.ndim(values) else values
        if np.isnan(drawn).any():
            raise Refusal(f'the formula of "{name}" has no value in some samples')
        if outside := int(np.count_nonzero((drawn < low) | (drawn > high))):
            self.clipped[name] = outside
        return np.clip(np.nan_to_num(values, nan=low, posinf=1e100), low, high)

    def value(self, name: str) -> Array | None:
        """Samples of a component's failure probability, failure rate or law's field, if it is uncertain."""
        component = self.study.components[name]
        owner = self._first_member.get(name, name)
        if owner not in self._values:
            self._values[owner] = None
            if component.formula and np.ndim(drawn := self._evaluated(component.formula, "component", owner)):
                self._values[owner] = self.within(owner, drawn, 0, 1)
            elif spread := component.uncertainty:
                arguments, higher_is_better = [*spread.arguments], self._higher_is_better(component, spread)
                drawn = self.draws.draw(self.sources[owner], spread.distribution, arguments, higher_is_better)
                drawn = self.within(owner, drawn, *((0, 1) if isinstance(component.life, Fixed) else spread.limits))
                if spread.of == "mttf" or (spread.field and spread.limits[0] == 0):
                    drawn = np.maximum(drawn, 1e-100)
                self._values[owner] = (
                    1 / drawn if spread.of == "mttf" else 1 - drawn if spread.of == "reliability" else drawn
                )
        return self._values[owner]

    def _higher_is_better(self, component: Component, spread: Uncertainty) -> bool:
        """Return whether the component is less likely to be failed when its uncertain value is higher."""
        life = component.life
        if not (isinstance(life, LifeDistribution) and spread.field):
            return spread.of in ("mttf", "reliability")
        value = getattr(life, spread.field)
        nearby = _with_field(life, spread.field, np.clip(value + abs(value) * np.array([-1e-6, 1e-6]), *spread.limits))
        with np.errstate(all="ignore"):
            for time in (self.study.mission_time or 0.0, life.time_at(np.array(1.0))):  # The first may show no change.
                lower, higher = nearby.cumulative_hazard(np.array(time))
                if lower != higher:
                    break
        return bool(higher < lower)

    def events(self, system: System) -> tuple[Array, Array]:
        """P(failed) and P(working), with a row for each event and a column for each sample."""
        if len(system.names) * self.samples > MOST_CELLS:
            raise Refusal(f"events × samples is past the limit of {MOST_CELLS:,}; lower samples")
        failed, working = np.empty((2, len(system.names), self.width))
        for index, event in enumerate(system.structure.events):
            share = event.source.fraction if isinstance(event.source, Share) else 1.0
            if event.owner is not None and (drawn := self.value(event.owner)) is not None:
                failed[index], working[index] = self._chances(self.study.components[event.owner], drawn, share)
            elif isinstance(event.source, Structure) and (solved := self._block(event.name, event.source)):
                failed[index], working[index] = solved
            else:
                failed[index], working[index] = system.chances.failed[index], system.chances.working[index]
        for item, events in system.items.items():
            if (whole := self._item(system, item)) is not None:
                found = whole.conditional(system.lives.places(item))
                failed[events], working[events] = found.failed.T, found.working.T
        return failed, working

    def _item(self, system: System, item: str) -> ItemChances | None:
        """Return the chances of an item's exclusive modes in each sample, if any of them is uncertain."""
        modes, time = self.study.modes[item], self.study.mission_time
        drawn = [self.value(mode) for mode in modes]
        if all(values is None for values in drawn):
            return None
        given = np.empty((self.width, len(modes)))
        for column, (mode, values) in enumerate(zip(modes, drawn, strict=True)):
            life = self.study.components[mode].life
            assert isinstance(life, Fixed | Exponential)
            usual = life.failed if isinstance(life, Fixed) else life.failure_rate
            given[:, column] = usual if values is None else values
        if (rated := system.lives.rated_modes(item, given)) is None:
            total = given.sum(axis=1)
            given *= (self.within(item, total, 0, 1) / np.maximum(total, 1e-300))[:, None]
            return with_probabilities(given, 1 - given[:, 0])
        if time is None:
            return rated.long_run()
        if (time / rated.intervals).sum() * self.samples > MOST_ITEM_STEPS:
            raise Refusal(
                f'for "{item}", samples × proof tests is past the limit of {MOST_ITEM_STEPS:,}; lower samples'
            )
        return rated.at(np.array([time]))

    def _chances(self, component: Component, drawn: Array, share: float) -> tuple[Array, Array]:
        life, time = component.life, self.study.mission_time
        if isinstance(life, Exponential):
            law = Exponentials(drawn * share, life.repair_rate, life.test_interval or 0.0)
            chances = law.long_run() if time is None else law.at(np.array([time]))
            return chances.failed.ravel(), chances.working.ravel()
        if isinstance(life, LifeDistribution):
            assert component.uncertainty and component.uncertainty.field
            life = _with_field(life, component.uncertainty.field, drawn)
            return checked_chances(life if share == 1 else life.shared(share), np.array(time or 0.0))
        assert isinstance(life, Fixed)
        return drawn * share, 1 - drawn * share

    def _block(self, name: str, block: Structure) -> tuple[Array, Array] | None:
        """A dependent block is solved again for each sample."""
        owners = {event.owner: None for event in block.events if event.owner}
        drawn = {owner: values for owner in owners if (values := self.value(owner)) is not None}
        if not drawn:
            return None
        if self.samples > MOST_BLOCK_SOLUTIONS or any(
            isinstance(self.study.components[owner].life, LifeDistribution) for owner in owners
        ):
            raise Refusal(
                f'"{name}" is solved again for each sample, which needs constant rates and at most '
                f"{MOST_BLOCK_SOLUTIONS:,} samples"
            )
        alone, solved = block.with_independent_events(), np.empty((2, self.width))
        for sample in range(self.width):
            changed = {
                owner: _with_value(self.study.components[owner], values[sample]) for owner, values in drawn.items()
            }
            study = replace(
                self.study, components={**{owner: self.study.components[owner] for owner in owners}, **changed}
            )
            solved[:, sample] = [side[0] for side in Lives(study, alone).now()[:2]]
        return solved[0], solved[1]


def _with_field(life: LifeDistribution, field: str, values: Array) -> LifeDistribution:
    try:
        return replace(life, **{field: values})
    except ValueError as error:
        raise Refusal(f"the {life.title} law cannot take every sample of its {field}: {error}") from None


def _with_value(component: Component, value: float) -> Component:
    """A standby or full-load rate keeps its ratio to the failure rate."""
    life = component.life
    if not isinstance(life, Exponential):
        return replace(component, life=Fixed(value, 1 - value))
    return component.hastened(value / life.failure_rate)
