"""A solved model at any time: its curve, its mean over the mission, and its mean life."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tieset.contracts.method import Refusal
from tieset.model.results import Answer, Value
from tieset.model.wording import some_of
from tieset.solvers.instants import judged_by_worse, one_instant_only
from tieset.solvers.lives.integrals import MeanLife
from tieset.solvers.lives.laws import Chances
from tieset.solvers.system import NOT_COHERENT
from tieset.toolkit.solved_model import SolvedModel, checked_times

WORST_ERROR = 1e-3  # Of an MTTF whose tail is lost in rounding.


@dataclass(frozen=True)
class Instant:
    """The system at one time. ``hazard`` is its rate of failing given that it works, or None if that is not known."""

    time: float
    working: float
    failed: float
    hazard: float | None


class OverTime:
    """Follows a solved model through time. Every component starts working."""

    def __init__(self, model: SolvedModel) -> None:
        self._model, self._system = model, model._system

    @property
    def renewed(self) -> Sequence[str]:
        """The components that become less likely to be failed in the mission, by a proof test, a formula or a law."""
        return list(self._system.lives.tested)

    @property
    def proof_tested(self) -> Sequence[str]:
        """Those of ``renewed`` that are tested at set times, by a test interval or by a periodic formula."""
        study = self._system.study
        units = {name: study.components[name] for name in self.renewed}
        formulas = {name: unit.formula for name, unit in units.items() if not unit.recovers_by_law}
        return [name for name, formula in formulas.items() if formula is None or study.is_periodic(formula)]

    def with_mean(self, values: Mapping[str, Value]) -> Answer:
        """Return what to add to values that hold ``failure_probability`` and ``mean_failure_probability``.

        If renewals make the mean the worse of the two, that is a warning, and targets are judged by the mean.
        """
        return judged_by_worse(values) if self.renewed else Answer()

    def without_mean(self, figures: Iterable[str] = ()) -> Answer:
        """Return what to add to an answer that holds only at the mission's end, if renewals may make that look good.

        That is a warning, and the ``figures`` can then breach a target but not meet it.
        """
        return Answer() if self._system.ends_at_its_worst else one_instant_only(self.renewed, figures)

    def why_repaired(self) -> str | None:
        """Return why the system can work again at any moment after failing, or None if it cannot."""
        system = self._system
        if not system.own_structure.coherent:
            return NOT_COHERENT
        if repaired := [name for name, unit in system.lives.components.items() if unit.repairable]:
            return f"there is repair of {some_of(repaired)}"
        if recovering := [name for name, unit in system.lives.components.items() if unit.recovers_by_law]:
            return f"the law of {some_of(recovering)} lets it recover"
        if recovering := [system.names[event] for event, block in system.lives.blocks.items() if block.recovers]:
            return f"{some_of(recovering)} can recover after failing"
        return None

    def why_recovers(self) -> str | None:
        """Return why the system can work again in the mission, by repair or by renewal, or None if it cannot."""
        if reason := self.why_repaired():
            return reason
        if tested := self.proof_tested:
            return f"proof tests renew {some_of(list(tested))}"
        lives = self._system.lives
        if names := lives.tested or (lives.curves and lives.curves.recovering(lives.curves.mission)):
            return f"the formula of {some_of(names)} lets it recover"
        return None

    def chances(self, times: ArrayLike) -> Chances:
        """Return the events' chances, with a row for each time and a column for each event."""
        return self._system.lives.at(checked_times(times))

    def curve(self, times: ArrayLike) -> Iterator[Instant]:
        """Yield the system at each of the times. A system with repair has no hazard."""
        system, has_hazard = self._model._on_diagram, self.why_repaired() is None
        for part, chances in system.timeline.chances(checked_times(times)):
            for row, (down, up) in enumerate(system.diagram.probabilities(*chances[:2]).tolist()):
                is_known = has_hazard and up > 1e-290 and np.isfinite(chances.density[row]).all()
                hazard = system.rate(Chances(*(values[row] for values in chances))) / up if is_known else None
                yield Instant(float(part[row]), up, down, hazard)

    def mean_over_mission(self, working: bool = False) -> float:
        """Return the mean of P(failed) from 0 to the mission time or, with ``working``, that of P(working)."""
        if self._system.study.mission_time is None:
            raise Refusal("a mean over the mission needs a mission_time")
        system = self._model._on_diagram
        return system.timeline.mean_until(system.lives.breaks(), working=working)

    def mean_life(self) -> MeanLife:
        """Return the MTTF, the integral of R(t). Raise Refusal if the system recovers, or the integral is in doubt."""
        if reason := self.why_recovers():
            raise Refusal(f"{reason}, so the system has no single life", instead=["state_space"])
        curves = self._system.lives.curves
        if curves and (names := curves.recovering(curves.span()[1])):
            raise Refusal(f"after the mission, the formula of {some_of(names)} falls again")
        life = self._model._on_diagram.timeline.mean_life()
        if life.error > WORST_ERROR:
            raise Refusal("a formula's tail is too long to integrate, and its mean may be infinite")
        return life
