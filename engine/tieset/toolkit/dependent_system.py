"""A system whose components may depend on each other, described for a method that follows it through time."""

from tieset.contracts.method import Job, Refusal
from tieset.model.components import Fixed
from tieset.model.study import Study
from tieset.solvers.dynamics.plant import POLICY_OPTIONS, Plant, Policy, changing_models_only
from tieset.solvers.logic.lowering import lower
from tieset.solvers.system import fixed_events_warning, undeveloped_warnings


class DependentSystem(Plant):
    """The job's logic model or Markov model, with its spares, shared loads, repair crews and environment.

    Nothing is solved. A method that lists ``OPTIONS`` among its own lets a study set the ``policy`` on repairs.
    """

    OPTIONS = POLICY_OPTIONS

    def __init__(self, job: Job) -> None:
        if reason := changing_models_only(job.study, job.model):
            raise Refusal(reason)
        super().__init__(job.study, lower(job.study, job.model), Policy.of(job.options))

    @staticmethod
    def unsuited(study: Study, model: str) -> str | None:
        """Return why a model is neither a logic model nor a Markov model, or None. It serves as a method's own."""
        return changing_models_only(study, model)

    def data_warnings(self, with_frequency: bool = False) -> list[str]:
        """Return the warnings that hold for any figure and, ``with_frequency``, also those for a failure frequency."""
        units = {self.structure.names[event]: unit for event, unit in self.units.items()}
        warnings = undeveloped_warnings(units)
        fixed = [name for name, unit in units.items() if isinstance(unit.life, Fixed) and unit.life.failed]
        if fixed and with_frequency:
            warnings.append(fixed_events_warning(fixed))
        return warnings
