"""The Weibull law, whose cumulative hazard is a power of the time."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tieset import Field, Law, LifeDistribution, Reference


@dataclass(frozen=True)
class Weibull(LifeDistribution):
    """A life with R(t) = exp(−(t / scale) ** shape)."""

    law = "weibull"
    title = "Weibull"

    shape: float
    scale: float

    def chances(self, times: Any) -> tuple[Any, Any]:
        exposure = self.cumulative_hazard(times)
        return -np.expm1(-exposure), np.exp(-exposure)

    def hazard(self, times: Any) -> Any:
        return self.shape / self.scale * (times / self.scale) ** (self.shape - 1)

    def cumulative_hazard(self, times: Any) -> Any:
        return (times / self.scale) ** self.shape

    def time_at(self, cumulative_hazard: Any) -> Any:
        return self.scale * cumulative_hazard ** (1 / self.shape)

    def mean_life(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def hastened(self, factor: float) -> Self:
        return replace(self, scale=self.scale / factor)


LAW = Law(
    "weibull",
    (Field("shape", "number", minimum=0.1, maximum=100, positive=True), Field("scale", "time", positive=True)),
    Weibull,
    (
        Reference({"shape": 2.0, "scale": 100.0}, time=50.0, failed=0.22119921692859512),  # 1 − e^(−1/4)
        Reference({"shape": 0.5, "scale": 10.0}, time=90.0, failed=0.950212931632136),  # 1 − e^(−3)
    ),
    uncertain="scale",
    headings={
        "shape": ("shape", "weibull beta", "shape parameter"),
        "scale": ("scale", "weibull eta", "eta", "η", "characteristic life", "scale parameter"),
    },
    symbols={"shape": "β", "scale": "η"},
)
