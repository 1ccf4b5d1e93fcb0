"""Life laws that a stranger might write, each with other abilities, and a process that has them installed."""

import math
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tieset import Exponential, Field, Fixed, Law, LifeDistribution, Reference


@dataclass(frozen=True)
class Uniform(LifeDistribution):
    """It has only its curve, which bends twice. Its fields must go together."""

    law, title = "uniform_life", "uniform"
    high: float
    low: float = 0.0

    def __post_init__(self):
        if np.any(self.low >= self.high):
            raise ValueError("low must be below high")

    def chances(self, times):
        width = self.high - self.low
        return np.clip((times - self.low) / width, 0, 1), np.clip((self.high - times) / width, 0, 1)

    def breaks(self):
        return [time for time in (self.low, self.high) if time]


@dataclass(frozen=True)
class Stages(LifeDistribution):
    """A sum of equal exponential stages. It has a Markov form, and a higher uncertain value is worse."""

    law, title = "staged", "staged"
    count: int
    rate: float

    def chances(self, times):
        return special.gammainc(self.count, self.rate * times), special.gammaincc(self.count, self.rate * times)

    def hazard(self, times):
        passed = self.rate * times
        log_density = special.xlogy(self.count - 1, passed) - passed - special.gammaln(self.count)
        return self.rate * np.exp(log_density) / self.chances(times)[1]

    def mean_life(self):
        return self.count / self.rate

    def stage_rates(self):
        return [self.rate] * self.count


@dataclass(frozen=True)
class Bump(LifeDistribution):
    """Its chance of being failed rises to 1/e and falls again. Its one field has the law's name."""

    law, title, recovers = "bump", "bump", True
    bump: float

    def chances(self, times):
        failed = times / self.bump * np.exp(-times / self.bump)
        return failed, 1 - failed


@dataclass(frozen=True)
class Flawed(LifeDistribution):
    """Only a share of the units can ever fail."""

    law, title = "flawed", "flawed"
    share: float
    rate: float

    def chances(self, times):
        return -self.share * np.expm1(-self.rate * times), 1 - self.share + self.share * np.exp(-self.rate * times)


@dataclass(frozen=True)
class Lognormal(LifeDistribution):
    """It is smooth, but rises more steeply than any power of the time."""

    law, title = "log_normal", "lognormal"
    median: float
    sigma: float

    def chances(self, times):
        score = np.log(times / self.median) / self.sigma
        return special.ndtr(score), special.ndtr(-score)

    def hazard(self, times):
        score = np.log(times / self.median) / self.sigma
        return np.where(times > 0, math.sqrt(2 / math.pi) / special.erfcx(score / 2**0.5) / (self.sigma * times), 0.0)


@dataclass(frozen=True)
class Delayed(LifeDistribution):
    """A Weibull life that begins after a delay."""

    law, title = "delayed", "delayed"
    shape: float
    scale: float
    delay: float

    def chances(self, times):
        exposure = (np.maximum(times - self.delay, 0) / self.scale) ** self.shape
        return -np.expm1(-exposure), np.exp(-exposure)

    def hazard(self, times):
        rate = self.shape / self.scale * (np.abs(times - self.delay) / self.scale) ** (self.shape - 1)
        return np.where(times > self.delay, rate, 0.0)

    def breaks(self):
        return [self.delay]


@dataclass(frozen=True)
class Unannounced(Delayed):
    """Its author forgot its break."""

    law = "unannounced"

    def breaks(self):
        return []


UNIFORM = Law(
    "uniform_life",
    (Field("high", "time", positive=True), Field("low", "time", required=False, default=0.0)),
    Uniform,
    (Reference({"low": 10, "high": 50}, 20, 0.25), Reference({"high": 8}, 6, 0.75)),
    uncertain="high",
    headings={"high": ("longest life", "scale", "lambda")},
    symbols={"low": "τ"},
)
STAGED = Law(
    "staged",
    (Field("count", "count"), Field("rate", "rate", positive=True)),
    Stages,
    (Reference({"count": 2, "rate": 0.1}, 10, 1 - 2 / math.e),),
    uncertain="rate",
)
BUMP = Law("bump", (Field("bump", "time", positive=True),), Bump, (Reference({"bump": 5}, 10, 2 / math.e**2),))
FLAWED = Law(
    "flawed",
    (Field("share", "probability"), Field("rate", "rate")),
    Flawed,
    (Reference({"share": 0.2, "rate": 0.5}, 2, 0.2 * (1 - 1 / math.e)),),
    uncertain="share",
)
STRESSED = Law(
    "stressed",
    (Field("base", "rate"), Field("heat", "number", minimum=-5)),
    lambda base, heat: Exponential(base * 2**heat),
    (Reference({"base": 0.25, "heat": 2}, 1, 1 - 1 / math.e),),
)
ODDS = Law(
    "odds",
    (Field("odds", "number"),),
    lambda odds: Fixed(odds / (1 + odds), 1 / (1 + odds)),
    (Reference({"odds": 3}, 1, 0.75),),
)
LOGNORMAL = Law(
    "log_normal",
    (Field("median", "time", positive=True), Field("sigma", "number", positive=True)),
    Lognormal,
    (Reference({"median": 100, "sigma": 0.5}, 100 * math.e, 0.9772498681),),
)
DELAYED = Law(
    "delayed",
    (Field("shape", "number", positive=True), Field("scale", "time", positive=True), Field("delay", "time")),
    Delayed,
    (Reference({"shape": 2, "scale": 100, "delay": 30}, 80, 1 - math.e**-0.25),),
)
UNANNOUNCED = replace(DELAYED, name="unannounced", life=Unannounced)
LAWS = {"UNIFORM": UNIFORM, "STAGED": STAGED, "BUMP": BUMP, "FLAWED": FLAWED, "STRESSED": STRESSED, "ODDS": ODDS}
LAWS |= {"LOGNORMAL": LOGNORMAL, "DELAYED": DELAYED}


def process_with_laws(folder):
    """Return an executor whose one process finds these laws, and a broken one, by their entry points."""
    (about := folder / "strange_laws-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: strange-laws\nVersion: 1\n")
    entries = [f"{law.name} = {__name__}:{name}" for name, law in (LAWS | {"UNANNOUNCED": UNANNOUNCED}).items()]
    (about / "entry_points.txt").write_text("\n".join(["[tieset.laws]", *entries, "cracked = no_such_module:LAW"]))
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _find_plugins_in, (str(folder),))


def _find_plugins_in(folder):
    sys.path.append(folder)
