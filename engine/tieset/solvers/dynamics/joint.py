"""The probability of any logic over dependent components, from the Markov chain of all of them together."""

import numpy as np

from tieset.contracts.method import Job, Refusal
from tieset.model.features import DEPENDENCE
from tieset.model.study import Study
from tieset.model.wording import some_of
from tieset.solvers.dynamics.arrangement import whole_structure
from tieset.solvers.dynamics.plant import Plant, Policy, has_constant_rates
from tieset.solvers.features import features_of
from tieset.solvers.logic.lowering import Lowering


def is_dependent(study: Study, model: str) -> bool:
    """Return whether the model's events cannot be made independent."""
    return not DEPENDENCE.isdisjoint(features_of(study, model))


def require_constant_rates(study: Study, model: str) -> None:
    """Raise Refusal if a dependent model has a component that no Markov chain can describe."""
    used = ((name, study.components[name]) for name in study.components_of(model))
    if varying := [name for name, unit in used if unit.timed or not has_constant_rates(unit)]:
        raise Refusal(
            f'the components of "{model}" depend on each other, so it needs one Markov chain of them all, but the '
            f"rates of {some_of(varying)} change with time"
        )


def has_no_joint_chain(job: Job) -> bool:
    """Return whether a dependent model's chain cannot be made, or is expected to be too large."""
    try:
        require_constant_rates(job.study, job.model)
    except Refusal:
        return True
    from tieset.solvers.dynamics.state_space import is_too_large  # Late, as it brings in scipy.sparse.

    return is_too_large(Plant(job.study, whole_structure(job.study, job.model), Policy()))


def joint_probability(job: Job, lowering: Lowering, literal: int) -> float:
    """Return the chance that a literal is true, at the mission time or in the long run."""
    from tieset.solvers.dynamics.state_space import generate  # Late, as above.

    plant = Plant(job.study, lowering.structure(literal, with_other_modes=True), Policy())
    chain = generate(plant, job.progress, always_lump=True).chain
    if job.study.mission_time is None:
        return min(float(chain.long_run @ chain.failed), 1.0)
    return min(float(chain.over_time(np.array([job.study.mission_time])).at[0, 0]), 1.0)
