"""The Markov chain of a model: the one that is given, or the one that its logic and components generate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tieset.contracts.method import Job, Refusal
from tieset.model.features import BLOCKS, CONSTANT_RATES, DEPENDENCE, LOGIC
from tieset.model.frozen import UNCERTAINTY
from tieset.model.models import Markov
from tieset.model.results import Value
from tieset.solvers.bases import MARKOV_CHAIN, record_basis
from tieset.solvers.compiled import Array
from tieset.solvers.dynamics.plant import Policy
from tieset.solvers.features import why_unhandled
from tieset.solvers.system import usual_values
from tieset.toolkit.dependent_system import DependentSystem
from tieset.toolkit.solved_model import checked_times

if TYPE_CHECKING:
    from tieset.solvers.dynamics.state_space import StateSpace

_MERGED = (
    "States with the same future are merged, which changes no figure. Components that are alike are counted, "
    "and the first listed stand for any of them. A priority AND that is out of order for good has one state."
)


@dataclass(frozen=True, eq=False)
class ChainCurve:
    """A chain at some times. Each array has an entry for each time, but for ``shares``.

    ``down_time`` and ``failures`` are the integrals of ``failed`` and ``frequency`` from 0. ``shares`` is the
    probability of each state at the latest time.
    """

    failed: Array
    working: Array
    frequency: Array
    down_time: Array
    failures: Array
    shares: Array


class MarkovChain:
    """The chain of the job's model, under the policy on repairs in its options. Its states are numbered from 0.

    Raises Refusal if a rate changes with time, or if there are too many states.
    """

    def __init__(self, job: Job) -> None:
        from tieset.solvers.dynamics.state_space import generate  # Late, as they bring in scipy.sparse.
        from tieset.solvers.markov.chain import Chain

        record_basis(job, MARKOV_CHAIN)
        model, self._policy = job.study.models[job.model], Policy.of(job.options)
        self._space: StateSpace | None = None
        self._names: list[str] = []
        self._warnings: list[str] = []
        if isinstance(model, Markov):
            self._policy.require_none()
            self._chain, self._names = Chain.of(model), list(model.states)
            capacities = [state.capacity for state in model.states.values()]
            self._capacities = {} if None in capacities else {job.model: np.array(capacities)}
            return
        system = DependentSystem(job)
        if reason := why_unhandled(job.study, job.model, LOGIC | BLOCKS | CONSTANT_RATES | DEPENDENCE | {UNCERTAINTY}):
            raise Refusal(reason, instead=["simulation"])
        self._space = space = generate(system._plant, job.progress)
        self._chain = space.chain
        self._capacities = dict(
            zip((block.name for block in system.structure.capacity_blocks), space.capacities, strict=True)
        )
        self._warnings = system.data_warnings(with_frequency=bool(space.chain.rates.nnz))
        if space.lumping:
            self._warnings.append(_MERGED)

    @staticmethod
    def too_large(job: Job) -> bool:
        """Return whether the chain of the job's model is expected to have too many states."""
        from tieset.solvers.dynamics.state_space import is_too_large  # Late, as above.

        if isinstance(job.study.models[job.model], Markov):
            return False
        try:
            return is_too_large(DependentSystem(job)._plant)
        except Refusal:
            return True

    @property
    def size(self) -> int:
        """The number of states."""
        return self._chain.size

    @property
    def rates(self) -> Any:
        """A ``scipy.sparse.csr_array`` of the rate from each state to each other, with nothing on its diagonal."""
        return self._chain.rates

    @property
    def start(self) -> Array:
        """The probability of each state at the time 0."""
        return self._chain.start

    @property
    def failed(self) -> Array:
        """Whether the system is failed in each state."""
        return self._chain.failed

    @property
    def recovers(self) -> bool:
        """Whether a failed state can lead to a working one."""
        return self._chain.recovers

    @property
    def capacities(self) -> Mapping[str, Array]:
        """What each capacity block, or a Markov model whose states have capacities, delivers in each state."""
        return self._capacities

    def describe(self, state: int) -> str:
        """Return the name of a state, or words for what is failed in it."""
        return self._names[state] if self._space is None else self._space.describe(state)

    def long_run(self) -> Array:
        """Return the share of time in each state in the long run."""
        return self._chain.long_run

    def long_run_values(self) -> dict[str, Value]:
        """Return the usual values in the long run. A chain that never moves has no frequency and no mean times."""
        failed, working, frequency = (self._chain.long_run @ self._chain.measures).tolist()
        return usual_values(failed, working, frequency if self._chain.rates.nnz else None)

    def over_time(self, times: ArrayLike) -> ChainCurve:
        """Return the chain at each of the times."""
        at, integral, shares = self._chain.over_time(checked_times(times))
        failed, working = np.minimum(at[:, :2], 1.0).T
        return ChainCurve(failed, working, at[:, 2], integral[:, 0], integral[:, 2], shares)

    def unreliability(self, times: ArrayLike) -> Array:
        """Return the probability of any failure by each of the times."""
        chain = self._chain.until_failure() if self.recovers else self._chain
        return np.minimum(chain.over_time(checked_times(times)).at[:, 0], 1.0)

    def mttf(self) -> float:
        """Return the mean time to the first failed state, which is infinite if there is a chance of reaching none."""
        return self._chain.mttf()

    def data_warnings(self) -> list[str]:
        """Return the warnings that hold for any figure of this chain."""
        return list(self._warnings)

    def assumptions(self) -> Sequence[str]:
        """Return the policy on repairs in words, for ``Answer.assumptions``."""
        return self._policy.assumptions()
