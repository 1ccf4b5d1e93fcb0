"""The chances of all the events of a structure, which must be independent but for exclusive modes."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tieset.contracts.method import Refusal
from tieset.model.components import Component, Exponential, Fixed
from tieset.model.lives import LifeDistribution, UnavailableLife
from tieset.model.models import Markov
from tieset.model.study import Study
from tieset.model.wording import some_of
from tieset.solvers.compiled import Array
from tieset.solvers.lives.curves import Curves
from tieset.solvers.lives.laws import Chances, Distributions, Exponentials, renewal_times
from tieset.solvers.lives.modes import ItemChances, RatedModes, with_probabilities
from tieset.solvers.logic.structure import Structure, component_of

if TYPE_CHECKING:
    from tieset.solvers.lives.blocks import MarkovBlock
    from tieset.solvers.lives.convolution import IntegratedBlock


class Lives:
    """The chances of a structure's events at any time.

    ``items`` has the events of each item's exclusive modes. The chances of each are given none of those before it.
    """

    def __init__(self, study: Study, structure: Structure, items: Mapping[str, list[int]] | None = None) -> None:
        self.study, self.structure, self.size, self.items = study, structure, len(structure.events), items or {}
        self.components = dict(_components(study, structure))
        _require_no_environment(self.components)
        self.fixed: dict[int, Fixed] = {}
        self.blocks: dict[int, MarkovBlock | IntegratedBlock] = {}
        exponential: dict[int, Exponential] = {}
        by_law: dict[tuple[type, str], dict[int, LifeDistribution]] = {}
        for index, event in enumerate(structure.events):
            match component.life if (component := component_of(event, study)) else None:
                case Fixed() as life:
                    self.fixed[index] = life
                case Exponential() as life:
                    exponential[index] = life
                case UnavailableLife(reason=reason):
                    raise Refusal(f'the life of "{event.name}" cannot be used, because {reason}')
                case LifeDistribution() as life:
                    by_law.setdefault((type(life), life.law), {})[index] = life
                case None:
                    from tieset.solvers.lives.blocks import solve_alone  # Late: it brings in scipy.

                    self.blocks[index] = solve_alone(study, event)
                case other:
                    raise Refusal(f'there is no formula for the {type(other).__name__} life of "{event.name}"')
        self._laws: list[tuple[list[int], Exponentials | Distributions | MarkovBlock | IntegratedBlock]] = [
            (list(exponential), Exponentials.of(list(exponential.values()))),
            *((list(lives), Distributions(list(lives.values()))) for lives in by_law.values()),
            *(([index], block) for index, block in self.blocks.items()),
        ]
        self._distributions = [life for lives in by_law.values() for life in lives.values()]
        self.models = dict(_markov_models(study, structure))

    def now(self, own: bool = False) -> Chances:
        """Return the chances at the mission time or in the long run. With ``own``, no mode is conditional."""
        times = None if self.study.mission_time is None else np.array([self.study.mission_time])
        return Chances(*(values[0] for values in self._chances(times, own, curves=False)))

    def at(self, times: Array) -> Chances:
        """Return the chances, with a row for each time and a column for each event."""
        return self._chances(times, own=False, curves=True)

    def span(self) -> tuple[float, float]:
        """Return the shortest time scale of any event, and a time by which every life has run out."""
        spans = [law.span() for events, law in self._laws if events]
        spans += [law.span() for law in (*map(self.rated_modes, self.items), self.curves) if law]
        return min((first for first, _ in spans), default=1.0), max((last for _, last in spans), default=1.0)

    @cached_property
    def tested(self) -> list[str]:
        """The components that are renewed at set times in the mission."""
        if self.study.mission_time is None or not self.study.proof_tested:
            return []
        return [name for name in self._with_other_modes() if name in self.study.proof_tested]

    def breaks(self) -> Array:
        """Return the times from 0 to the mission time between which every event's curve is smooth."""
        lives, end = [self.study.components[name].life for name in self.tested], self.study.mission_time or 0.0
        intervals = {life.test_interval for life in lives if isinstance(life, Exponential) and life.test_interval}
        return renewal_times(intervals, end, self.curve_breaks(end))

    def curve_breaks(self, end: float) -> Array:
        """Return the times before ``end`` at which a formula or a law jumps or bends."""
        of_laws = [time for life in self._distributions for time in life.breaks() if 0 < time < end]
        return np.union1d(of_laws, self.curves.breaks(end) if self.curves else [])

    @property
    def may_peak(self) -> bool:
        """Whether some curve could have a narrow peak with no jump or bend to show it."""
        return any(life.recovers for life in self._distributions) or bool(self.curves and self.curves.may_peak)

    @cached_property
    def curves(self) -> Curves | None:
        """The formulas in the mission time: first those of the events, then those of every mode."""
        events = [self.structure.events[index] for index in self._timed_events]
        names = [event.owner or "" for event in events] + self._timed_modes
        known = set(names)
        if inside := [name for name, unit in self.components.items() if unit.timed and name not in known]:
            raise Refusal(f"the formula of {some_of(inside)} changes with time, which a switch's probability cannot")
        formulas = [(name, formula) for name in names if (formula := self.study.components[name].formula)]
        shares = [event.share or 1.0 for event in events]
        return Curves(self.study, formulas, shares + [1.0] * len(self._timed_modes)) if names else None

    @cached_property
    def _timed_events(self) -> list[int]:
        owners = {index: self.structure.events[index].owner for index in self.fixed}
        return [index for index, owner in owners.items() if owner and self.study.components[owner].timed]

    @cached_property
    def _timed_modes(self) -> list[str]:
        return [mode for item in self.items for mode in self.study.modes[item] if self.study.components[mode].timed]

    def _with_other_modes(self) -> list[str]:
        return list(
            dict.fromkeys([*self.components, *(mode for item in self.items for mode in self.study.modes[item])])
        )

    def rated_modes(self, item: str, rates: Array | None = None) -> RatedModes | None:
        """Return the Markov chain of an item, or None if its modes have probabilities."""
        lives = [self.study.components[mode].life for mode in self.study.modes[item]]
        rated = [life for life in lives if isinstance(life, Exponential)]
        return RatedModes(rated, rates) if rated else None

    def places(self, item: str) -> list[int]:
        """Return the positions of the item's events among all its modes."""
        return [self.study.modes[item].index(self.structure.names[event]) for event in self.items[item]]

    def _chances(self, times: Array | None, own: bool, curves: bool) -> Chances:
        """Return the chances at the times or, with none, one row for the long run.

        Without ``curves``, a formula has its value at the mission time.
        """
        chances = Chances(*np.zeros((3, 1 if times is None else len(times), self.size)))
        chances.failed[:, list(self.fixed)] = [life.failed for life in self.fixed.values()]
        chances.working[:, list(self.fixed)] = [life.working for life in self.fixed.values()]
        for events, law in self._laws:
            if events and times is not None:
                _fill(chances, events, law.at(times))
            elif isinstance(law, Distributions):
                raise Refusal(f"a {law.life.title} life needs a mission_time")
            elif events and hasattr(law, "long_run"):
                _fill(chances, events, law.long_run())
            elif events:
                raise Refusal(f'the lives in "{self.structure.names[events[0]]}" need a mission_time')
        timed_modes: dict[str, Array] = {}
        if curves and times is not None and self.curves:
            found, count = self.curves.at(times), len(self._timed_events)
            _fill(chances, self._timed_events, Chances(*(values[:, :count] for values in found)))
            timed_modes = dict(zip(self._timed_modes, found.failed[:, count:].T, strict=True))
        for item, events in self.items.items():
            whole = self._item(item, times, timed_modes)
            _fill(chances, events, whole.own(self.places(item)) if own else whole.conditional(self.places(item)))
        return _at_most_one(chances)

    def _item(self, item: str, times: Array | None, timed: Mapping[str, Array]) -> ItemChances:
        if rated := self.rated_modes(item):
            return rated.long_run() if times is None else rated.at(times)
        modes = self.study.modes[item]
        failed, working = np.empty((2, 1 if times is None else len(times), len(modes)))
        for column, mode in enumerate(modes):
            life = self.study.components[mode].life
            assert isinstance(life, Fixed)
            given = (timed[mode], 1 - timed[mode]) if mode in timed else (life.failed, life.working)
            failed[:, column], working[:, column] = given
        if (failed.sum(axis=1) > 1 + 1e-12).any():
            raise Refusal(f'at some times, the formulas for the exclusive modes of "{item}" sum to over 1')
        whole = with_probabilities(failed, working[:, 0])
        return whole if timed.keys().isdisjoint(modes) else whole._replace(density=whole.density * np.nan)


def _fill(chances: Chances, events: list[int], part: Chances) -> None:
    for whole, values in zip(chances, part, strict=True):
        whole[:, events] = values


def _at_most_one(chances: Chances) -> Chances:
    """Return the chances capped at 1, which a sum of rounded parts can pass in its last digit."""
    for side in chances[:2]:
        np.minimum(side, 1.0, out=side)
    return chances


def _components(study: Study, structure: Structure) -> Iterator[tuple[str, Component]]:
    """Yield the components behind a structure's events, with those inside its blocks."""
    for event in structure.events:
        if event.owner is not None:
            yield event.owner, study.components[event.owner]
        elif event.block:
            yield from _components(study, event.block)


def _markov_models(study: Study, structure: Structure) -> Iterator[tuple[str, Markov]]:
    for event in structure.events:
        if event.block:
            yield from _markov_models(study, event.block)
        elif event.owner is None and event.chance is None and isinstance(model := study.form_of(event.name), Markov):
            yield event.name, model


def _require_no_environment(components: Mapping[str, Component]) -> None:
    for name, component in components.items():
        if isinstance(component.life, Exponential) and component.life.in_environment:
            raise Refusal(
                f'the rates of "{name}" depend on the shared environment, so the events are not independent',
                instead=["state_space", "simulation"],
            )
