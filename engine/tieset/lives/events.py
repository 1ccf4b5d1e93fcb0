"""The chances of all the events of a structure, which must be independent."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tieset.compiled import Array
from tieset.components import Component, Exponential, Fixed, Weibull
from tieset.lives.laws import Chances, Exponentials, Weibulls
from tieset.logic.structure import Source, Structure
from tieset.method import Refusal
from tieset.models import Markov
from tieset.study import Study

if TYPE_CHECKING:
    from tieset.lives.blocks import Chained
    from tieset.lives.convolution import Integrated


class Lives:
    def __init__(self, study: Study, structure: Structure) -> None:
        self.study, self.size = study, len(structure.events)
        self.components = dict(_components(study, structure))
        _require_independence(study, self.components)
        self.fixed: dict[int, Fixed] = {}
        self.blocks: dict[int, Chained | Integrated] = {}
        exponential, weibull = dict[int, Exponential](), dict[int, Weibull]()
        for index, event in enumerate(structure.events):
            match component.life if (component := event.component(study)) else None:
                case Fixed() as life:
                    self.fixed[index] = life
                case Exponential() as life:
                    exponential[index] = life
                case Weibull() as life:
                    weibull[index] = life
                case _:
                    from tieset.lives.blocks import solve_alone  # Late: it brings in scipy.

                    self.blocks[index] = solve_alone(study, event)
        self._laws: list[tuple[list[int], Exponentials | Weibulls | Chained | Integrated]] = [
            (list(exponential), Exponentials.of(list(exponential.values()))),
            (list(weibull), Weibulls(list(weibull.values()))),
            *(([index], block) for index, block in self.blocks.items()),
        ]
        self.models = dict(_markov_models(study, structure))

    def at(self, times: Array) -> Chances:
        """A row for each time, a column for each event."""
        chances = self._with_fixed((len(times), self.size))
        for events, law in self._laws:
            if events:
                for whole, part in zip(chances, law.at(times), strict=True):
                    whole[:, events] = part
        return _at_most_one(chances)

    def span(self) -> tuple[float, float]:
        """The shortest time scale of any event, and a time by which every life has run out."""
        spans = [law.span() for events, law in self._laws if events] or [(1.0, 1.0)]
        return min(first for first, _ in spans), max(last for _, last in spans)

    def now(self) -> Chances:
        """At the mission time or, without one, in the long run."""
        if self.study.mission_time is not None:
            return Chances(*(values[0] for values in self.at(np.array([self.study.mission_time]))))
        chances = self._with_fixed((self.size,))
        for events, law in self._laws:
            if events:
                if not hasattr(law, "long_run"):
                    raise Refusal("a Weibull life needs a mission_time")
                for whole, part in zip(chances, law.long_run(), strict=True):
                    whole[events] = part
        return _at_most_one(chances)

    def _with_fixed(self, shape: tuple[int, ...]) -> Chances:
        chances = Chances(np.zeros(shape), np.zeros(shape), np.zeros(shape))
        chances.failed[..., list(self.fixed)] = [life.failed for life in self.fixed.values()]
        chances.working[..., list(self.fixed)] = [life.working for life in self.fixed.values()]
        return chances


def _at_most_one(chances: Chances) -> Chances:
    """A sum of rounded parts can pass 1 in its last digit."""
    for side in chances[:2]:
        np.minimum(side, 1.0, out=side)
    return chances


def _components(study: Study, structure: Structure) -> Iterator[tuple[str, Component]]:
    """Those inside dependent blocks too."""
    for event in structure.events:
        if event.owner is not None:
            yield event.owner, study.components[event.owner]
        elif isinstance(event.source, Structure):
            yield from _components(study, event.source)


def _markov_models(study: Study, structure: Structure) -> Iterator[tuple[str, Markov]]:
    for name, source in structure.events:
        if source is Source.MARKOV_MODEL and isinstance(model := study.models[name], Markov):
            yield name, model
        elif isinstance(source, Structure):
            yield from _markov_models(study, source)


def _require_independence(study: Study, components: dict[str, Component]) -> None:
    for name, component in components.items():
        if len(study.modes.get(component.mode_of, ())) > 1:
            cause = f'"{name}" is one of the exclusive failure modes of "{component.mode_of}"'
        elif isinstance(component.life, Exponential) and component.life.in_environment:
            cause = f'the rates of "{name}" depend on the shared environment'
        else:
            continue
        raise Refusal(f"{cause}, so the events are not independent; use state_space or simulation")
