"""A logic model with independent events, and all that a method may ask of it."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tieset.contracts.method import Job, Refusal, logic_models_only
from tieset.model.components import Component, Exponential, Fixed
from tieset.model.features import INDEPENDENT
from tieset.model.results import Answer
from tieset.solvers.bases import DIAGRAM, ELIMINATION, record_basis
from tieset.solvers.budget import Bounded
from tieset.solvers.compiled import Array
from tieset.solvers.diagrams.build import build
from tieset.solvers.diagrams.minimal import minimal_sets
from tieset.solvers.diagrams.paths import count_paths, paths
from tieset.solvers.dynamics.arrangement import has_too_large_block
from tieset.solvers.elimination.modules import by_modules
from tieset.solvers.elimination.solve import TooWide
from tieset.solvers.features import why_unhandled
from tieset.solvers.lives.events import Lives
from tieset.solvers.lives.laws import Chances
from tieset.solvers.lives.sampled import sampled_chances
from tieset.solvers.logic.lowering import lower
from tieset.solvers.logic.structure import Structure
from tieset.solvers.sensitivities import Sensitivities, cut_set_unions, sensitivities
from tieset.solvers.system import NOT_COHERENT, System, undeveloped_warnings
from tieset.toolkit.minimal_sets import MinimalSets

ROUNDING = 1e-9  # How far a computed probability may stray outside 0 to 1.


@dataclass(frozen=True)
class Bounds:
    """Guaranteed bounds: the system is failed with at least ``failed``, and works with at least ``working``.

    ``undecided`` is the probability that may fall on either side. With 0, the two are exact.
    """

    failed: float
    working: float
    undecided: float


def checked_times(times: ArrayLike) -> Array:
    """Return some times as an array, or raise a ValueError."""
    checked = np.asarray(times, float)
    if checked.ndim != 1 or not len(checked) or not (np.isfinite(checked) & (checked >= 0)).all():
        raise ValueError("times must be a list of one or more finite times, none of them negative")
    return checked


class SolvedModel:
    """The job's logic model, or another of its study, at the mission time or in the long run.

    Its events are the components, with one for each common cause and for each block that is solved alone. Every array
    has an entry for each event, in the order of ``events``. Each part is computed when it is first used, and the next
    analysis of the same model shares that work. Raises Refusal if the events cannot be made independent.
    """

    unsuited = staticmethod(logic_models_only)  # The host knows the default ``unsuited`` by its identity.

    def __init__(self, job: Job, model: str | None = None) -> None:
        name = job.model if model is None else model
        if reason := logic_models_only(job.study, name):
            raise Refusal(reason)
        if model is None:
            self._job, self._system = job, System.of(job)
            return
        if reason := why_unhandled(job.study, name, INDEPENDENT):  # The host has checked only the job's own model.
            raise Refusal(reason)
        self._job, self._system = job, System(job, lower(job.study, name), name)

    @classmethod
    def _of(cls, job: Job, system: System) -> "SolvedModel":
        model = cls.__new__(cls)
        model._job, model._system = job, system
        return model

    @property
    def _on_diagram(self) -> System:
        """The system, for a question that the decision diagram answers."""
        record_basis(self._job, DIAGRAM)
        return self._system

    @staticmethod
    def too_large(job: Job) -> bool:
        """Return whether a block of the job's model is expected to have too many states to be solved alone."""
        return has_too_large_block(job)

    def folded(self) -> "SolvedModel":
        """Return the model without the events that are certain, or itself if it has none.

        It has the same probability and often a far smaller diagram, but its cut sets do not name those events.
        """
        system = self._system.folded
        return self if system is self._system else SolvedModel._of(self._job, system)

    @cached_property
    def events(self) -> Sequence[str]:
        """The name of each event."""
        return tuple(self._system.names)

    @cached_property
    def conditional_events(self) -> Sequence[str]:
        """The names that go with ``chances``, in which an exclusive mode reads as "stuck (if not leaking)"."""
        return tuple(self._system.conditional_names)

    def names(self, events: Iterable[int], conditional: bool = False) -> tuple[str, ...]:
        """Return the sorted names of some events, for a cell of a table."""
        return self._system.named(events, conditional)

    @cached_property
    def components(self) -> Mapping[str, Component]:
        """The components behind the events, with those inside blocks."""
        return dict(self._system.lives.components)

    @cached_property
    def modes(self) -> Mapping[str, list[int]]:
        """The events of each item that has exclusive failure modes, each conditional on those before it."""
        return {item: list(events) for item, events in self._system.items.items()}

    @property
    def blocks(self) -> Sequence[str]:
        """The names of the events that are dependent inside: Markov models, standby, shared load and priority AND."""
        return [self._system.names[event] for event in self._system.lives.blocks]

    @property
    def structure(self) -> Structure:
        """The logic over independent events, which goes with ``chances``."""
        return self._system.structure

    @cached_property
    def chances(self) -> Chances:
        """The events' chances. An exclusive mode's is given none of the modes before it, so all are independent."""
        return Chances(*(side.copy() for side in self._system.chances))

    @property
    def own_structure(self) -> Structure:
        """The logic as the study states it, which goes with ``own_chances``. Without modes it is ``structure``."""
        return self._system.own_structure

    @cached_property
    def own_chances(self) -> Chances:
        """Each event's own chances, also where it is an exclusive mode."""
        return Chances(*(side.copy() for side in self._system.own_chances))

    @property
    def has_frequency(self) -> bool:
        """Whether these are long-run values, and something goes on failing and being repaired."""
        return self._system.has_frequency

    def chances_with(self, components: Mapping[str, Component]) -> Chances:
        """Return the events' chances when some components have other data. Only the blocks are solved again."""
        system, study = self._system, self._system.study
        if strays := components.keys() - study.components.keys():
            raise ValueError(f'"{min(strays)}" is not a component')
        return Lives(
            replace(study, components={**study.components, **components}), system.structure, system.items
        ).now()

    def sampled_chances(self, values: Mapping[str, ArrayLike], cases: int) -> tuple[Array, Array]:
        """Return the events' P(failed) and P(working) in many cases, in the form that ``failure_probabilities`` takes.

        ``values`` has, by component, its probability, its failure rate or the field that its uncertainty names, in each
        case. Give the members of a common-cause group the same values. A block is solved again for each case.
        """
        study, arrays = self._system.study, {name: np.asarray(given, float) for name, given in values.items()}
        for name, array in arrays.items():
            if name not in study.components or array.shape != (cases,):
                raise ValueError(f'"{name}" must be a component with {cases:,} values')
            life = study.components[name].life
            highest = 1.0 if isinstance(life, Fixed) else np.inf
            if isinstance(life, Fixed | Exponential) and not 0 <= array.min() <= array.max() <= highest:
                raise ValueError(f'the values of "{name}" must lie between 0 and {highest:g}')
        return sampled_chances(self._system.lives, self._system.chances, arrays, cases)

    def probability(self, failed: ArrayLike | None = None, working: ArrayLike | None = None) -> tuple[float, float]:
        """Return the system's P(failed) and P(working), at ``chances`` or at other probabilities of the events.

        ``working`` is 1 − ``failed`` unless it is given, which keeps the digits of a probability near 1.
        """
        sides = self._system.chances[:2] if failed is None else self._checked(failed, working, dimensions=1)
        return self._on_diagram.diagram.probability(*sides)

    def failure_probabilities(self, failed: ArrayLike, working: ArrayLike | None = None) -> Array:
        """Return the system's P(failed) in many cases at once, from a row for each event and a column for each case."""
        return self._on_diagram.diagram.sampled(*self._checked(failed, working, dimensions=2))

    def _checked(self, failed: ArrayLike, working: ArrayLike | None, dimensions: int) -> tuple[Array, Array]:
        """Return both sides as the kernels need them, since those check no index."""
        down = np.ascontiguousarray(failed, float)
        up = 1 - down if working is None else np.ascontiguousarray(working, float)
        if down.ndim != dimensions or down.shape != up.shape or len(down) != len(self.events):
            wanted = "a value" if dimensions == 1 else "a row"
            raise ValueError(f"the probabilities must have {wanted} for each of the {len(self.events):,} events")
        for side in (down, up):
            if side.min(initial=0.0) < -ROUNDING or side.max(initial=1.0) > 1 + ROUNDING:
                place = tuple(np.argwhere((side < -ROUNDING) | (side > 1 + ROUNDING))[0])
                raise ValueError(f'{side[place]} is no probability for "{self.events[place[0]]}"')
        return down, up

    def solve_within(self, seconds: float) -> Bounds | None:
        """Build the decision diagram and return None or, if it is not finished in time, return guaranteed bounds.

        After bounds, ask nothing more that needs the diagram, since that would build it with no limit of time.
        """
        found = self._on_diagram.within(seconds)
        if not isinstance(found, Bounded):
            return None
        record_basis(self._job, ELIMINATION)
        return Bounds(found.true, found.false, found.slack)

    def eliminate(self, seconds: float) -> tuple[float, float] | None:
        """Return P(failed) and P(working) by variable elimination, with no diagram, or None if it would take longer."""
        structure, job = self.structure, self._job
        if any(node.graph is not None for node in structure.nodes):
            raise Refusal(f'"{job.model}" has a network in it, and elimination cannot take one', instead=["bdd"])
        record_basis(job, ELIMINATION)
        chances = np.column_stack(self._system.chances[:2])
        try:
            return by_modules(structure.nodes, structure.top, chances, time.monotonic() + seconds, job.progress)
        except TooWide:
            return None

    @property
    def diagram_size(self) -> int:
        """The number of nodes in the decision diagram. The time of an evaluation is in proportion to it."""
        return self._on_diagram.diagram.size

    def path_count(self) -> float:
        """Return the number of the diagram's paths to failure, which may be infinite."""
        return count_paths(self._on_diagram.diagram)

    def paths(self) -> Iterator[tuple[list[int], list[int]]]:
        """Yield the failed and the working events of each path to failure. The paths exclude each other."""
        return paths(self._on_diagram.diagram)

    def sensitivities(self) -> Sensitivities:
        """Return how the failure probability depends on each event, in about the time of four evaluations."""
        return sensitivities(self._on_diagram)

    def cut_sets(self, most_nodes: int | None = None) -> MinimalSets:
        """Return the minimal sets of events whose failure fails the system while all else works.

        With ``most_nodes``, raise Refusal as soon as the decision diagram needs more nodes than that.
        """
        system = self._on_diagram
        if most_nodes is None:
            return MinimalSets(system, system.cut_sets)
        return MinimalSets(system, minimal_sets(build(system.structure, most_nodes=most_nodes)))

    def tie_sets(self) -> MinimalSets:
        """Return the minimal sets of events that keep the system working. ``structure`` must be coherent."""
        if not self.structure.coherent:
            raise Refusal("tie sets need coherent logic, in which no failure mode rules out another")
        return MinimalSets(self._on_diagram, self._system.tie_sets, of_working=True)

    def cut_set_unions(self, budget: int = 20_000_000) -> tuple[Array, Array]:
        """Return, for each event, the probability that some minimal cut set with it has failed, and if that is exact.

        Past ``budget`` steps on the diagram, the rest are upper bounds. ``own_structure`` must be coherent.
        """
        if not self.own_structure.coherent:
            raise Refusal(NOT_COHERENT)
        return cut_set_unions(self._on_diagram, budget)

    def answer(self) -> Answer:
        """Return the usual values from the decision diagram, with the warnings and errors of the data behind them."""
        return self._on_diagram.by_diagram()

    def answer_with(self, failed: float, working: float, frequency: float | None = None) -> Answer:
        """Return the usual values from a method's own figures, with the warnings and errors of the data behind them."""
        return self._system.answer(failed, working, frequency)

    def data_warnings(self, long_run: bool = True) -> list[str]:
        """Return the warnings about the data, such as undeveloped events. Some apply only to ``long_run`` values."""
        return self._system.data_warnings() if long_run else undeveloped_warnings(self._system.lives.components)

    @property
    def integration_error(self) -> float:
        """The relative error of the blocks that are integrated numerically, or 0 if there are none."""
        return sum(block.error for block in self._system.lives.blocks.values())

    def with_integration_error(self, answer: Answer) -> Answer:
        """Return an answer with ``integration_error`` stated, as its approximation and as each value's tolerance."""
        return self._system.with_integration_error(answer)
