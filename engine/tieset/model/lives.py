"""The base class of every life that a law describes by its own curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

LATEST = 1e280  # No curve is followed past this time.
# Each ability that a method may need of a law, which is a method of its life, with the words for it.
ABILITIES = {
    "hazard": "hazard rate",
    "mean_life": "mean life",
    "hastened": "way to scale its life",
    "stage_rates": "Markov form",
}


@dataclass(frozen=True)
class LifeDistribution:
    """A life that starts working and has no repair. A law subclasses it as a frozen dataclass of its fields.

    A subclass sets ``law`` to its law's name and ``title`` to the name as it stands in a sentence, and defines
    ``chances``. Each other method that it defines is an ability. If its chance of being failed can fall, it sets
    ``recovers``.

    Where a method takes an array, the fields may be arrays too, and all broadcast together.
    """

    law = ""
    title = ""
    recovers = False

    def chances(self, times: Any) -> tuple[Any, Any]:
        """Return P(failed) and P(working) at the times. Compute each in its own right, to keep a small one's digits."""
        raise self._lacks("curve")

    def hazard(self, times: Any) -> Any:
        """Return the rate of failing at the times, given that it still works."""
        raise self._lacks(ABILITIES["hazard"])

    def mean_life(self) -> float:
        """Return the mean time to failure, which may be infinite."""
        raise self._lacks(ABILITIES["mean_life"])

    def hastened(self, factor: float) -> Self:
        """Return the same life, passing ``factor`` times as quickly."""
        raise self._lacks(ABILITIES["hastened"])

    def stage_rates(self) -> Sequence[float]:
        """Return the Markov form: the constant rates of stages that follow each other, and end in failure."""
        raise self._lacks(ABILITIES["stage_rates"])

    def breaks(self) -> Sequence[float]:
        """Return the times after 0 at which the curve jumps or bends sharply. Integrals are split there."""
        return ()

    def cumulative_hazard(self, times: Any) -> Any:
        """Return −ln P(working) at the times. By default it is infinite once P(working) is too small for a float."""
        with np.errstate(all="ignore"):
            failed, working = self.chances(times)
            return np.where(failed < 0.5, -np.log1p(-failed), -np.log(working))

    def time_at(self, cumulative_hazard: Any) -> Any:
        """Return the first time at which the cumulative hazard reaches each value, or infinity if it never does.

        At a standard exponential draw, that is a sample of the life. By default the time is found to its last digit,
        by bisection on the bits of a float. A closed form is many times quicker.
        """
        with np.errstate(all="ignore"):
            is_reached = self.cumulative_hazard(np.array(LATEST)) >= cumulative_hazard
            low, high = np.zeros(is_reached.shape, np.int64), np.full(is_reached.shape, LATEST).view(np.int64)
            for _ in range(63):
                middle = np.asarray(low + (high - low) // 2)
                is_late = self.cumulative_hazard(middle.view(float)) >= cumulative_hazard
                low, high = np.where(is_late, low, middle), np.where(is_late, middle, high)
        return np.where(is_reached, high.view(float), math.inf)

    def can(self, ability: str) -> bool:
        """Return whether the law defines the method of this name, such as ``hazard``."""
        return ability in ABILITIES and getattr(type(self), ability) is not getattr(LifeDistribution, ability)

    def shared(self, fraction: Any) -> "LifeDistribution":
        """Return the life of a cause that has this fraction of the hazard at every time."""
        return HazardShare(self, fraction, self.law, self.title)

    def _lacks(self, words: str) -> NotImplementedError:
        return NotImplementedError(f"the law {self.law} gives no {words}")


@dataclass(frozen=True)
class HazardShare(LifeDistribution):
    """A fraction of another life's hazard, so that its reliability is the other's to that power."""

    whole: LifeDistribution
    fraction: Any
    law: str = ""
    title: str = ""

    def chances(self, times: Any) -> tuple[Any, Any]:
        exposure = self.cumulative_hazard(times)
        return -np.expm1(-exposure), np.exp(-exposure)

    def hazard(self, times: Any) -> Any:
        return self.fraction * self.whole.hazard(times)

    def breaks(self) -> Sequence[float]:
        return self.whole.breaks()

    def cumulative_hazard(self, times: Any) -> Any:
        return self.fraction * self.whole.cumulative_hazard(times)

    def time_at(self, cumulative_hazard: Any) -> Any:
        return self.whole.time_at(cumulative_hazard / self.fraction)

    def can(self, ability: str) -> bool:
        return ability == "hazard" and self.whole.can(ability)


@dataclass(frozen=True)
class UnavailableLife(LifeDistribution):
    """Stands for a life in a stored study when its law's plugin is missing or broken. No method takes it."""

    law: str = ""
    title: str = ""
    reason: str = ""


def stacked(lives: Sequence[LifeDistribution]) -> LifeDistribution:
    """Return one life whose fields are arrays, with an entry for each of some lives of one class and law."""
    first = lives[0]
    if isinstance(first, HazardShare):
        shares = [life for life in lives if isinstance(life, HazardShare)]
        return stacked([share.whole for share in shares]).shared(np.array([share.fraction for share in shares]))
    return replace(first, **{one.name: np.array([getattr(life, one.name) for life in lives]) for one in fields(first)})
