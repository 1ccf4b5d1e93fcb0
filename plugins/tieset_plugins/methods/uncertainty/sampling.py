"""Turns the draws of the uncertain inputs into each event's chances."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tieset import Component, Exponential, Fixed, LifeDistribution, Refusal, Study, Uncertainty
from tieset.toolkit import Evaluation, Formula, SolvedModel
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.uncertainty.draws import MOST_CELLS, Draws, Source, shared_sources, sources_of
from tieset_plugins.wording import some_of

MOST_BLOCK_SOLUTIONS = 20_000
MOST_ITEM_STEPS = 20_000_000  # Samples × proof tests, for an item with exclusive modes.


class Sampler:
    """Draws the values of the uncertain inputs. ``clipped`` counts, by name, the samples that were out of range."""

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
        """Return warnings of inputs that are sampled together, and of samples that were out of range."""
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
        """Return the samples of a sequence's factor."""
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
        """Return the samples of a component's failure probability, failure rate or law's field, if it is uncertain."""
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
        values = np.clip(value + abs(value) * np.array([-1e-6, 1e-6]), *spread.limits)
        try:
            nearby = replace(life, **{spread.field: values})
        except ValueError as error:
            raise Refusal(f"the {life.title} law cannot take values near its {spread.field}: {error}") from None
        with np.errstate(all="ignore"):
            for time in (self.study.mission_time or 0.0, life.time_at(np.array(1.0))):  # The first may show no change.
                lower, higher = nearby.cumulative_hazard(np.array(time))
                if lower != higher:
                    break
        return bool(higher < lower)

    def events(self, system: SolvedModel) -> tuple[Array, Array]:
        """Return P(failed) and P(working), with a row for each event and a column for each sample."""
        if len(system.events) * self.samples > MOST_CELLS:
            raise Refusal(f"events × samples is past the limit of {MOST_CELLS:,}; lower samples")
        names = [*system.components, *(mode for item in system.modes for mode in self.study.modes[item])]
        values = {name: drawn for name in names if (drawn := self.value(name)) is not None}
        for event in system.structure.events:
            if event.block and not values.keys().isdisjoint(members := [one.owner for one in event.block.events]):
                self._require_quick_block(event.name, [self.study.components[name] for name in members if name])
        for item in system.modes:
            if not values.keys().isdisjoint(self.study.modes[item]):
                values |= self._modes(item, values)
        return system.sampled_chances(values, self.width)

    def _require_quick_block(self, name: str, members: list[Component]) -> None:
        if self.samples > MOST_BLOCK_SOLUTIONS or any(isinstance(one.life, LifeDistribution) for one in members):
            raise Refusal(
                f'"{name}" is solved again for each sample, which needs constant rates and at most '
                f"{MOST_BLOCK_SOLUTIONS:,} samples"
            )

    def _modes(self, item: str, values: dict[str, Array]) -> dict[str, Array]:
        """Return the probabilities of an item's modes, scaled down where they sum to over 1. Rates need no change."""
        lives = {mode: self.study.components[mode].life for mode in self.study.modes[item]}
        if fixed := {mode: life.failed for mode, life in lives.items() if isinstance(life, Fixed)}:
            given = np.column_stack([np.broadcast_to(values.get(mode, fixed[mode]), self.width) for mode in fixed])
            total = given.sum(axis=1)
            given *= (self.within(item, total, 0, 1) / np.maximum(total, 1e-300))[:, None]
            return dict(zip(fixed, given.T, strict=True))
        intervals = [life.test_interval for life in lives.values() if isinstance(life, Exponential)]
        tests = sum((self.study.mission_time or 0.0) / interval for interval in intervals if interval)
        if tests * self.samples > MOST_ITEM_STEPS:
            raise Refusal(
                f'for "{item}", samples × proof tests is past the limit of {MOST_ITEM_STEPS:,}; lower samples'
            )
        return {}
