"""A logic model made ready for the methods that take its events as independent."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property, partial

import numpy as np

from tieset.contracts.method import SUBJECT, Job, Refusal
from tieset.model.components import Component
from tieset.model.results import Answer, Value
from tieset.model.wording import some_of
from tieset.solvers.budget import Bounded, solve_within
from tieset.solvers.diagrams.build import build
from tieset.solvers.diagrams.cache import remembered
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.family import Family
from tieset.solvers.diagrams.minimal import minimal_sets
from tieset.solvers.diagrams.sensitivity import birnbaum, system_rate
from tieset.solvers.diagrams.table import TooLarge
from tieset.solvers.instants import AT_ONE_INSTANT, judged_by_worse, one_instant_only
from tieset.solvers.lives.events import Lives
from tieset.solvers.lives.integrals import USUAL_POINTS, Curve, Timeline
from tieset.solvers.lives.laws import Chances
from tieset.solvers.logic.lowering import lower
from tieset.solvers.logic.modes import modes_by_item, with_conditional_modes
from tieset.solvers.logic.structure import Structure, with_independent_events

NOT_COHERENT = "the model is not coherent (it has NOT or XOR logic)"
CERTAIN = (0, 1)
HOST_SHARE = 0.8  # Of the time before the host stops the job, what a budget may use.
MOST_MEAN_WORK = 2e9  # Nodes and events × points in time, for a mean over the mission that nobody asked for.


class System:
    """A lowered model with the chances of its events. Each part is computed when it is first used.

    ``own_structure`` is over the components as they are. In ``structure``, ``diagram`` and ``chances``, an exclusive
    mode is conditional on those before it, which makes it independent. Without such modes the two are the same.
    """

    def __init__(self, job: Job, structure: Structure, model: str | None = None) -> None:
        self.job, self.study = job, job.study
        self.model = model
        self.own_structure = self.structure = with_independent_events(structure)
        self.items = modes_by_item(job.study, self.own_structure)
        if self.items:
            self.structure = with_conditional_modes(self.own_structure, self.items.values())
        self.names = self.structure.names
        self.lives = Lives(job.study, self.structure, self.items)

    @classmethod
    def of(cls, job: Job) -> "System":
        """Return the system of a job's model. Consecutive analyses share it, unless a method changed the job."""
        study, model = job._shared.setdefault(SUBJECT, (job.study, job.model))
        if study is not job.study or model != job.model:
            return cls(job, lower(job.study, job.model), job.model)
        if "system" not in job._shared:
            job._shared["system"] = cls(job, lower(job.study, job.model), job.model)
        system: System = job._shared["system"]
        system.job = job
        return system

    @cached_property
    def folded(self) -> "System":
        """Without the events that are certain. It has the same probability, and often a far smaller diagram."""
        if self.model is None or all(unit.certain is None for unit in self.lives.components.values()):
            return self
        return System(self.job, lower(self.study, self.model, CERTAIN))

    @cached_property
    def chances(self) -> Chances:
        """The events' chances at the mission time or in the long run."""
        return self.lives.now()

    @cached_property
    def own_chances(self) -> Chances:
        """Each event's own chances, also where it is an exclusive mode."""
        return self.lives.now(own=True) if self.items else self.chances

    @cached_property
    def conditional_names(self) -> list[str]:
        """The events' names, for working that is shown with ``chances``."""
        names = list(self.names)
        for events in self.items.values():
            for at, event in enumerate(events[1:], 1):
                names[event] += f" (if not {' or '.join(self.names[earlier] for earlier in events[:at])})"
        return names

    @cached_property
    def diagram(self) -> Diagram:
        """The decision diagram of ``structure``."""
        return remembered(self.job._cache, Diagram, self.structure, lambda: build(self.structure, self.job.progress))

    def within(self, seconds: float) -> Diagram | Bounded:
        """Return the diagram or, if it cannot be finished in time, bounds on its probability."""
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
        """The minimal cut sets."""
        return self._family(of_working=False)

    @cached_property
    def tie_sets(self) -> Family:
        """The minimal tie sets."""
        return self._family(of_working=True)

    def _family(self, of_working: bool) -> Family:
        """Return the minimal sets. They share the diagram's levels, so cached ones are used only with the same."""
        diagram = self.diagram
        label = repr(("ties" if of_working else "cuts", diagram.event.tolist(), diagram.first_levels.tolist()))
        return remembered(self.job._cache, Family, self.structure, lambda: minimal_sets(diagram, of_working), label)

    @cached_property
    def has_frequency(self) -> bool:
        """Whether these are long-run values, and something goes on failing and being repaired."""
        return self.study.mission_time is None and bool(self.chances.density.any())

    def named(self, events: Iterable[int], conditional: bool = False) -> tuple[str, ...]:
        """Return the sorted names of some events."""
        names = self.conditional_names if conditional else self.names
        return tuple(sorted(names[event] for event in events))

    def rate(self, chances: Chances) -> float:
        """Return the system's failure frequency or density, from those of its events. It may raise TooLarge.

        Where modes have made coherent logic look non-coherent, it is the slope of the system's probability.
        """
        if self.own_structure.coherent and not self.structure.coherent:
            return max(float(birnbaum(self.diagram, *chances[:2]).values @ chances.density), 0.0)
        return system_rate(self.diagram, *chances)

    def by_diagram(self) -> Answer:
        """Return the usual values, from the decision diagram."""
        failed, working = self.diagram.probability(self.chances.failed, self.chances.working)
        if not self.has_frequency:
            return self._with_mean(failed, working) if self.lives.tested else self.answer(failed, working)
        if self.items and not self.own_structure.coherent:
            reason = f"it has exclusive modes, and {NOT_COHERENT}"
        else:
            try:
                return self.answer(failed, working, self.rate(self.chances))
            except TooLarge:
                reason = "its diagram passed the limit of nodes"
        return self.answer(failed, working) | Answer(warnings=[f"The failure frequency is left out: {reason}."])

    def answer(self, failed: float, working: float, frequency: float | None = None) -> Answer:
        """Return the usual values of a logic method, with the warnings and errors of the data behind them."""
        frequency = frequency if self.has_frequency else None
        warnings = self.data_warnings()
        if frequency is not None and (fixed := [e for e, life in self.lives.fixed.items() if life.failed]):
            warnings.append(fixed_events_warning([self.names[event] for event in fixed]))
        answer = self.with_integration_error(Answer(usual_values(failed, working, frequency), warnings=warnings))
        return answer if self.ends_at_its_worst else answer | one_instant_only(self.lives.tested, AT_ONE_INSTANT)

    @cached_property
    def timeline(self) -> Timeline:
        """The system at any time."""
        return Timeline(self.diagram, self.lives)

    def mean_over_mission(self, factor: Curve | None = None, others: Iterable[float] = ()) -> float:
        """Return the mean of P(failed) × factor, which may jump at the other times. Refuse if it would take long."""
        breaks = np.union1d(self.lives.breaks(), np.fromiter(others, float))
        if (self.diagram.size + 10 * len(self.names)) * len(breaks) * USUAL_POINTS > MOST_MEAN_WORK:
            raise Refusal(f"{self.diagram.size:,} nodes over {len(breaks) - 1:,} intervals would take too long")
        return self.timeline.mean_until(breaks, factor)

    @cached_property
    def _mean(self) -> dict[str, Value]:
        failed = self.mean_over_mission()
        working = 1 - failed if failed < 0.5 else self.timeline.mean_until(self.lives.breaks(), working=True)
        return {"mean_failure_probability": failed, "mean_success_probability": working}

    def _with_mean(self, failed: float, working: float) -> Answer:
        """Return the usual values with their means over the mission, since a demand can come between two tests."""
        try:
            values = usual_values(failed, working) | self._mean
        except Refusal as refusal:
            left_out = Answer(warnings=[f"The mean over the mission is left out: {refusal}."])
            return self.answer(failed, working) | left_out
        return self.with_integration_error(Answer(values, warnings=self.data_warnings()) | judged_by_worse(values))

    @cached_property
    def ends_at_its_worst(self) -> bool:
        """Whether it is sure that proof tests leave the system no better at the mission's end than before."""
        if not self.lives.tested:
            return True
        if any(unit.recovers_by_law for unit in self.lives.components.values()):
            return False
        try:
            peaks = self.lives.at(self.lives.breaks() * (1 - 1e-11)).failed.max(axis=0)
        except Refusal:
            return False
        return self.structure.coherent and bool((peaks <= self.chances.failed * (1 + 1e-6)).all())

    def data_warnings(self) -> list[str]:
        """Return warnings of undeveloped events, and of blocks that in the long run stay failed."""
        warnings = undeveloped_warnings(self.lives.components)
        if self.study.mission_time is None and self.lives.blocks:
            failed, _, density = self.chances
            if stuck := [self.names[event] for event in self.lives.blocks if failed[event] and not density[event]]:
                warnings.append(
                    f"In the long run {some_of(stuck)} stays failed once it is. "
                    "A mission_time gives values for a period."
                )
        return warnings

    def with_integration_error(self, answer: Answer) -> Answer:
        """Return an answer that states the error of the blocks which are integrated numerically."""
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
    """Return both probabilities and, with a long-run frequency above 0, the mean up, down and cycle times."""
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
    """Return a warning if some of the components are undeveloped events."""
    names = [name for name, component in components.items() if component.undeveloped]
    return [f"The result rests on undeveloped events: {some_of(names)}."] if names else []


def fixed_events_warning(names: list[str]) -> str:
    """Return the warning that these events add nothing to a frequency."""
    return f"The frequency and the mean times count no failures of {some_of(names)}: a fixed probability has no rate."
