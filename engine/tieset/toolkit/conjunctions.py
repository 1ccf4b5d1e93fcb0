"""Models of one study that are failed and working together, as on the sequences of an event tree."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from tieset.contracts.method import Job, Refusal
from tieset.model.formulas import Evaluation, Formula
from tieset.model.models import EventPath, EventTree, Paths
from tieset.model.results import Answer
from tieset.solvers import scenarios
from tieset.solvers.bases import MARKOV_CHAIN, record_basis
from tieset.solvers.dynamics.arrangement import has_too_large_block
from tieset.solvers.dynamics.joint import has_no_joint_chain, is_dependent, joint_probability, require_constant_rates
from tieset.solvers.instants import one_instant_only
from tieset.solvers.lives.curves import Curves
from tieset.solvers.logic.lowering import Lowering
from tieset.solvers.system import CERTAIN, HOST_SHARE, System, undeveloped_warnings
from tieset.toolkit.solved_model import SolvedModel

Literal = Callable[[Lowering], int]  # Finds some logic in either of the circuits that Conjunctions keeps.


class Conjunction:
    """Some logic over the models of a study, and the ``factor`` that its probability is multiplied by.

    ``Conjunctions`` makes one. ``formula`` is the factor as the study gives it, or None if there is none.
    """

    def __init__(self, owner: "Conjunctions", literal: Literal, formula: Formula | None = None, name: str = "") -> None:
        self._owner, self._literal, self._name = owner, literal, name
        self.formula = formula

    @property
    def factor(self) -> float:
        """The value of ``formula`` at the mission time, or 1."""
        return 1.0 if self.formula is None else float(self._owner._evaluation.of(self.formula))

    def solved(self, keep_certain: bool = False) -> SolvedModel:
        """Return a model that is failed just when the logic holds. Raise Refusal if its events are dependent.

        Events that are certain are left out. With ``keep_certain``, those that are certain to be failed stay, so that
        cut sets name them. If there are none, both are the same object.
        """
        owner = self._owner
        if owner.is_dependent:
            raise Refusal(f'the components of "{owner._job.model}" depend on each other')
        if keep_certain:
            literal = self._literal(owner._with_certain)
            self._literal(owner._folded)
            if len(owner._with_certain.events) > len(owner._folded.events):
                return SolvedModel._of(owner._job, System(owner._job, owner._with_certain.structure(literal)))
        return owner._solved(self)

    def joint_probability(self) -> float:
        """Return the probability of the logic from one Markov chain of all its components, which may be dependent."""
        job, lowering = self._owner._job, self._owner._folded
        record_basis(job, MARKOV_CHAIN)
        return joint_probability(job, lowering, self._literal(lowering))

    def mean_over_mission(self) -> float:
        """Return the mean of probability × factor over the mission. Raise Refusal if that would take too long."""
        system = self.solved()._on_diagram
        if self.formula is None:
            return system.mean_over_mission()
        factor = Curves(system.study, [(self._name, self.formula)], [1.0])
        return system.mean_over_mission(lambda times: factor.values(times)[:, 0], factor.breaks(factor.mission))


@dataclass(frozen=True)
class Outcome:
    """A sequence of an event tree. Its probability is the sum over ``terms`` of probability × factor."""

    name: str
    end_state: str
    path: tuple[str, ...]
    terms: Sequence[Conjunction]


class Conjunctions:
    """The models that the job's model uses, in one circuit, so that a component which they share is one event."""

    def __init__(self, job: Job) -> None:
        self._job, study = job, job.study
        self._folded, self._with_certain = Lowering(study, CERTAIN), Lowering(study, (0,))
        self._deadline = time.monotonic() + HOST_SHARE * job._time_limit
        self._latest: tuple[Conjunction, SolvedModel] | None = None
        if self.is_dependent:
            require_constant_rates(study, job.model)

    @staticmethod
    def too_large(job: Job) -> bool:
        """Return whether the job's model is expected to need a Markov chain with too many states."""
        return has_no_joint_chain(job) if is_dependent(job.study, job.model) else has_too_large_block(job)

    @cached_property
    def is_dependent(self) -> bool:
        """Whether the events cannot be made independent. Only ``joint_probability`` can then solve a conjunction."""
        return is_dependent(self._job.study, self._job.model)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(self._job.study.parameters, self._job.study.mission_time)

    def _solved(self, conjunction: Conjunction) -> SolvedModel:
        """Return a conjunction's model. Only the latest is kept, since all together may not fit in memory."""
        if self._latest is None or self._latest[0] is not conjunction:
            structure = self._folded.structure(conjunction._literal(self._folded))
            self._latest = conjunction, SolvedModel._of(self._job, System(self._job, structure))
        return self._latest[1]

    def of(self, failed: Iterable[str] = (), working: Iterable[str] = ()) -> Conjunction:
        """Return the logic that these models and components are failed, and that those are working."""
        path, study, model = EventPath("", tuple(failed), tuple(working)), self._job.study, self._job.model
        usable = {*study.models_of(model), *study.components_of(model)}
        if strays := [name for name in (*path.failed, *path.working) if name not in usable]:
            raise ValueError(f'"{strays[0]}" is not a model or a component that "{model}" uses')
        return Conjunction(self, lambda lowering: scenarios.path_literal(lowering, path))

    def outcomes(self) -> list[Outcome]:
        """Return the sequences of the job's event tree. Paths to one sequence are united, so the terms can be added."""
        tree = self._job.study.models[self._job.model]
        if not isinstance(tree, EventTree | Paths):
            raise Refusal("it needs an event tree or sequence diagram")
        lowered = cache(lambda lowering: scenarios.outcomes(lowering, tree))

        def literal_of(sequence: int, term: int) -> Literal:
            return lambda lowering: lowered(lowering)[sequence].terms[term][0]

        outcomes = []
        for number, (name, end_state, path, terms) in enumerate(lowered(self._folded)):
            parts = [Conjunction(self, literal_of(number, at), formula, name) for at, (_, formula) in enumerate(terms)]
            outcomes.append(Outcome(name, end_state, path, parts))
        return outcomes

    def budget(self, seconds: float) -> float:
        """Return the seconds to give one diagram, at most these, so that all end before the host stops the job."""
        return float(min(seconds, max(self._deadline - time.monotonic(), 0.0) / 4))

    def data_warnings(self) -> list[str]:
        """Return the warnings that hold for any figure of these models, such as one about undeveloped events."""
        study = self._job.study
        return undeveloped_warnings({name: study.components[name] for name in study.components_of(self._job.model)})

    def without_mean(self, figures: Iterable[str] = ()) -> Answer:
        """Return what to add to an answer that holds only at the mission's end, if proof tests renew something.

        That is a warning, and the ``figures`` can then breach a target but not meet it.
        """
        renewed = self._job.study.renewed_in(self._job.model)
        return one_instant_only(renewed, figures) if renewed else Answer()

    def overlap_warnings(self, seconds: float = math.inf) -> list[str]:
        """Return warnings where the paths of the job's event tree overlap. Each question may take ``seconds``."""
        tree = self._job.study.models[self._job.model]
        if not isinstance(tree, Paths):
            return []

        def can_hold(literal: int) -> bool:
            both = Conjunction(self, lambda _: literal)
            if self.is_dependent:
                return both.joint_probability() > 0
            model = both.solved()
            bounds = model.solve_within(self.budget(seconds)) if seconds < math.inf else None
            return bool(model._on_diagram.diagram.root if bounds is None else bounds.failed)

        return scenarios.overlap_warnings(self._folded, tree, can_hold)
