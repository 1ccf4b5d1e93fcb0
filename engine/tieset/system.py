"""A logic model made ready for the methods that take its events as independent."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property, partial

from tieset.analysis import some_of
from tieset.budget import Bounded, solve_within
from tieset.components import Component
from tieset.diagrams.build import build
from tieset.diagrams.cache import remembered
from tieset.diagrams.diagram import Diagram
from tieset.diagrams.family import Family
from tieset.diagrams.minimal import minimal_sets
from tieset.diagrams.sensitivity import system_rate
from tieset.diagrams.table import TooLarge
from tieset.lives.events import Lives
from tieset.lives.laws import Chances
from tieset.logic.lowering import lower
from tieset.logic.structure import Structure
from tieset.method import Job
from tieset.results import Answer, Value

NOT_COHERENT = "the model is not coherent (it has NOT or XOR logic)"
CERTAIN = (0, 1)
HOST_SHARE = 0.8  # Of the time before the host stops the job, what a budget may use.


class System:
    """Each part is computed when first used. Consecutive analyses of a model share one System."""

    def __init__(self, job: Job, structure: Structure) -> None:
        self.job, self.study = job, job.study
        self.model: str | None = None
        self.structure = structure.with_independent_events()
        self.names = self.structure.names
        self.lives = Lives(job.study, self.structure)

    @classmethod
    def of(cls, job: Job) -> "System":
        if "system" not in job._shared:
            job._shared["system"] = cls(job, lower(job.study, job.model))
        system: System = job._shared["system"]
        system.job, system.model = job, job.model
        return system

    @cached_property
    def folded(self) -> "System":
        """Without the events that are certain. It has the same probability, and often a far smaller diagram."""
        if self.model is None or all(unit.certain is None for unit in self.lives.components.values()):
            return self
        return System(self.job, lower(self.study, self.model, CERTAIN))

    @cached_property
    def chances(self) -> Chances:
        return self.lives.now()

    @cached_property
    def diagram(self) -> Diagram:
        return remembered(self.job._cache, Diagram, self.structure, lambda: build(self.structure, self.job.progress))

    def within(self, seconds: float) -> Diagram | Bounded:
        """The diagram or, if it cannot be finished in time, what could be found out without it."""
        if "diagram" in vars(self):
            return self.diagram
        seconds = min(seconds, HOST_SHARE * self.job._time_limit)
        make = partial(solve_within, self.structure, *self.chances[:2], seconds, self.job.progress)
        found = remembered(self.job._cache, Diagram, self.structure, make)
        if isinstance(found, Diagram):
            self.diagram = found
        return found

    @cached_property
    def cut_sets(self) -> Family:
        return self._family(of_working=False)

    @cached_property
    def tie_sets(self) -> Family:
        return self._family(of_working=True)

    def _family(self, of_working: bool) -> Family:
        """A family shares the diagram's levels, so one that was kept is used only with those same levels."""
        diagram = self.diagram
        label = repr(("ties" if of_working else "cuts", diagram.event.tolist(), diagram.first_levels.tolist()))
        return remembered(self.job._cache, Family, self.structure, lambda: minimal_sets(diagram, of_working), label)

    @cached_property
    def has_frequency(self) -> bool:
        """Whether these are long-run values, and something goes on failing and being repaired."""
        return self.study.mission_time is None and bool(self.chances.density.any())

    def named(self, events: Iterable[int]) -> tuple[str, ...]:
        return tuple(sorted(self.names[event] for event in events))

    def by_diagram(self) -> Answer:
        """The usual values, from the decision diagram."""
        failed, working = self.diagram.probability(self.chances.failed, self.chances.working)
        if not self.has_frequency:
            return self.answer(failed, working)
        try:
            return self.answer(failed, working, system_rate(self.diagram, *self.chances))
        except TooLarge:
            reason = "The failure frequency is left out: its diagram passed the limit of nodes."
            return self.answer(failed, working) | Answer(warnings=[reason])

    def answer(self, failed: float, working: float, frequency: float | None = None) -> Answer:
        """The usual values of a logic method, with what a reader must know of the data behind them."""
        frequency = frequency if self.has_frequency else None
        warnings = self.data_warnings()
        if frequency is not None and (fixed := [e for e, life in self.lives.fixed.items() if life.failed]):
            warnings.append(fixed_events_warning([self.names[event] for event in fixed]))
        return self.with_integration_error(Answer(usual_values(failed, working, frequency), warnings=warnings))

    def data_warnings(self) -> list[str]:
        return undeveloped_warnings(self.lives.components)

    def with_integration_error(self, answer: Answer) -> Answer:
        blocks = {self.names[event]: block.error for event, block in self.lives.blocks.items() if block.error}
        if not blocks:
            return answer
        error = sum(blocks.values())
        numbers = {name: value for name, value in answer.values.items() if isinstance(value, float)}
        return answer | Answer(
            approximation=f"The lives in {some_of(list(blocks))} are integrated numerically, "
            f"with an estimated relative error of at most {error:.1g}.",
            tolerances={name: error * value for name, value in numbers.items() if math.isfinite(value)},
        )


def usual_values(failed: float, working: float, frequency: float | None = None) -> dict[str, Value]:
    """With a long-run frequency, also the mean times. A system that never changes state has none."""
    values: dict[str, Value] = {
        "failure_probability": min(failed, 1.0),
        "success_probability": min(working, 1.0),
    }
    if frequency is not None:
        values["failure_frequency"] = frequency
    if frequency:
        values |= {"mean_up_time": working / frequency, "mean_down_time": failed / frequency}
        values["mean_cycle_time"] = 1 / frequency
    return values


def undeveloped_warnings(components: Mapping[str, Component]) -> list[str]:
    names = [name for name, component in components.items() if component.undeveloped]
    return [f"The result rests on undeveloped events: {some_of(names)}."] if names else []


def fixed_events_warning(names: list[str]) -> str:
    return f"The frequency and the mean times count no failures of {some_of(names)}: a fixed probability has no rate."
