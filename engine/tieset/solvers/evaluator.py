"""The simplest way for a method to ask about a logic model: by the names of its events."""

from collections.abc import Mapping
from types import MappingProxyType

from tieset.contracts.method import Job, Refusal
from tieset.model.results import Answer
from tieset.model.wording import some_of
from tieset.solvers.bases import DIAGRAM, record_basis


class Evaluator:
    """A job's logic model, at the mission time or in the long run. Raises Refusal if its events are dependent.

    Its *events* are the components, with one for each common cause and for each block that is solved alone.
    """

    def __init__(self, job: Job) -> None:
        from tieset.solvers.system import System  # Late: it brings in the compiled kernels.

        record_basis(job, DIAGRAM)
        self._system = System.of(job)
        if items := list(self._system.items):
            raise Refusal(
                f"{some_of(items)} has exclusive failure modes, so the events are not independent",
                instead=["bdd", "state_space"],
            )
        self._index = {name: index for index, name in enumerate(self._system.names)}

    @property
    def events(self) -> Mapping[str, float]:
        """Each event's probability of being failed."""
        return MappingProxyType(dict(zip(self._index, self._system.chances.failed.tolist(), strict=True)))

    def failure_probability(self, changes: Mapping[str, float] | None = None) -> float:
        """Return the failure probability with some events given other probabilities, in one pass over the diagram."""
        failed, working = (side.copy() for side in self._system.chances[:2])
        for name, chance in (changes or {}).items():
            if not 0 <= chance <= 1:
                raise ValueError(f'{chance} is no probability for "{name}"')
            failed[self._index[name]], working[self._index[name]] = chance, 1 - chance
        return self._system.diagram.probability(failed, working)[0]

    def cut_sets(self, limit: int = 1000) -> list[tuple[str, ...]]:
        """Return the most probable minimal cut sets, in that order."""
        from tieset.solvers.diagrams.ranking import most_probable

        system = self._system
        return [system.named(cut) for cut in most_probable(system.cut_sets, system.chances.failed, limit)]

    def answer(self) -> Answer:
        """Return the usual values, with the warnings and errors of the data behind them. Add to it with ``|``."""
        return self._system.by_diagram()
