"""The log-logistic law: a hazard that rises and then falls, as when the units that survive are the sturdy ones."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tieset import Field, Law, LifeDistribution, Reference


@dataclass(frozen=True)
class LogLogistic(LifeDistribution):
    """A life with R(t) = 1 / (1 + (t / median) ** shape)."""

    law = "log_logistic"
    title = "log-logistic"

    shape: float
    median: float

    def chances(self, times: Any) -> tuple[Any, Any]:
        odds = (times / self.median) ** self.shape
        return 1 / (1 + 1 / odds), 1 / (1 + odds)

    def hazard(self, times: Any) -> Any:
        ratio = times / self.median
        return self.shape / self.median / (ratio + ratio ** (1 - self.shape))

    def time_at(self, cumulative_hazard: Any) -> Any:
        return self.median * np.expm1(cumulative_hazard) ** (1 / self.shape)

    def mean_life(self) -> float:
        angle = math.pi / self.shape
        return self.median * angle / math.sin(angle) if self.shape > 1 else math.inf

    def hastened(self, factor: float) -> Self:
        return replace(self, median=self.median / factor)


LAW = Law(
    "log_logistic",
    (
        Field("shape", "number", "The higher it is, the closer lives lie to the median.", minimum=0.1, maximum=100),
        Field("median", "time", "The age by which half have failed.", positive=True),
    ),
    LogLogistic,
    references=(
        Reference({"shape": 3, "median": 100}, time=50, failed=1 / 9),
        Reference({"shape": 0.5, "median": 10}, time=90, failed=3 / 4),
    ),
    uncertain="median",
)
