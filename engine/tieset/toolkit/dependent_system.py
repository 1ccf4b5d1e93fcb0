"""A system whose components may depend on each other, described for a method that follows it through time."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from tieset.contracts.method import Job, Refusal
from tieset.model.components import Component, Fixed, Rates
from tieset.model.lives import LifeDistribution
from tieset.model.models import Markov
from tieset.model.study import Study
from tieset.solvers.compiled import Array
from tieset.solvers.dynamics.plant import POLICY_OPTIONS, Block, Plant, Policy, changing_models_only
from tieset.solvers.lives.laws import times_at
from tieset.solvers.logic.lowering import lower
from tieset.solvers.logic.structure import Structure
from tieset.solvers.system import fixed_events_warning, undeveloped_warnings


class DependentSystem:
    """The job's logic model or Markov model, with its spares, shared loads, repair crews and environment.

    Nothing is solved. Events are numbered as in ``structure``. A method that lists ``OPTIONS`` among its own lets a
    study set ``repair_crews``, ``repair_order`` and ``stop_when_failed``, which are attributes here too.
    """

    OPTIONS = POLICY_OPTIONS

    def __init__(self, job: Job) -> None:
        if reason := changing_models_only(job.study, job.model):
            raise Refusal(reason)
        policy = Policy.of(job.options)
        self._plant = Plant(job.study, lower(job.study, job.model), policy)
        self.repair_crews, self.repair_order = policy.repair_crews, policy.repair_order
        self.stop_when_failed = policy.stop_when_failed

    @staticmethod
    def unsuited(study: Study, model: str) -> str | None:
        """Return why a model is neither a logic model nor a Markov model, or None. It serves as a method's own."""
        return changing_models_only(study, model)

    @property
    def structure(self) -> Structure:
        """The logic, with each block and priority AND as a gate."""
        return self._plant.structure

    @property
    def components(self) -> Mapping[int, Component]:
        """The data of each event that is neither a Markov model nor a switch that fails on demand."""
        return self._plant.units

    @property
    def items(self) -> Mapping[str | int, list[int]]:
        """The events of each item, of which at most one is failed. An item with no modes is known by its event."""
        return self._plant.items

    @property
    def blocks(self) -> Sequence[Block]:
        """The standby and load-sharing blocks."""
        return self._plant.blocks

    @property
    def priority_ands(self) -> Sequence[int]:
        """The node of each priority AND, inner ones first."""
        return self._plant.ordered_gates

    @property
    def markov_models(self) -> Sequence[tuple[Markov, int | None]]:
        """Each Markov model with its event. The environment comes first if it matters, and has no event."""
        return self._plant.models

    @property
    def environment_states(self) -> Sequence[str]:
        """The names of the environment's states, or one empty name if no component depends on it."""
        return self._plant.weather

    @property
    def by_priority(self) -> Sequence[int]:
        """The events of ``components``, in the order in which they get a crew when ``repair_order`` is priority."""
        return self._plant.by_priority

    def rates(self, event: int) -> list[Rates]:
        """Return an event's rates in each of ``environment_states``. They are 0 unless its life is exponential."""
        return self._plant.rates(event)

    def time_at(self, event: int, cumulative_hazards: ArrayLike) -> Array:
        """Return the ages at which an event's ``LifeDistribution`` reaches these cumulative hazards.

        At standard exponential draws, they are samples of its life. Raise Refusal if its law gives what is not a time.
        """
        life = self.components[event].life
        if not isinstance(life, LifeDistribution):
            raise ValueError(f'"{self.structure.names[event]}" has no life distribution')
        return times_at(life, cumulative_hazards)

    def assumptions(self) -> Sequence[str]:
        """Return the options on repairs in words, for ``Answer.assumptions``."""
        return self._plant.policy.assumptions()

    def data_warnings(self, with_frequency: bool = False) -> list[str]:
        """Return the warnings that hold for any figure and, ``with_frequency``, also those for a failure frequency."""
        units = {self.structure.names[event]: unit for event, unit in self.components.items()}
        warnings = undeveloped_warnings(units)
        fixed = [name for name, unit in units.items() if isinstance(unit.life, Fixed) and unit.life.failed]
        if fixed and with_frequency:
            warnings.append(fixed_events_warning(fixed))
        return warnings
