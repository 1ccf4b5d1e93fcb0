"""What is known of each component. All times and rates are in the study's time unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from tieset.model.formulas import Formula
from tieset.model.lives import LifeDistribution


@dataclass(frozen=True)
class Fixed:
    """A chance that does not change with time.

    Both sides are kept, because ``1 - x`` would lose the digits of a value near 1.

    >>> Fixed.from_reliability(0.999999999999).failed
    1e-12
    """

    failed: float
    working: float

    @classmethod
    def from_probability(cls, failed: float) -> "Fixed":
        """Return the life that is failed with this probability."""
        return cls(failed, float(1 - Decimal(repr(failed))))

    @classmethod
    def from_reliability(cls, working: float) -> "Fixed":
        """Return the life that works with this probability."""
        return cls(float(1 - Decimal(repr(working))), working)


@dataclass(frozen=True)
class Rates:
    """A component's rates in one state of the environment."""

    failure_rate: float
    repair_rate: float


@dataclass(frozen=True)
class Exponential:
    """A constant failure rate. The component starts working. A repair rate of 0 means no repair."""

    failure_rate: float
    repair_rate: float = 0.0
    test_interval: float | None = None
    full_load_failure_rate: float | None = None
    in_environment: Mapping[str, Rates] = field(default_factory=dict)

    @property
    def repairable(self) -> bool:
        return self.repair_rate > 0 or any(rates.repair_rate > 0 for rates in self.in_environment.values())


@dataclass(frozen=True)
class House:
    """A switch in the logic. It never appears in a cut set."""

    failed: bool


Life = Fixed | Exponential | LifeDistribution | House


@dataclass(frozen=True)
class Uncertainty:
    """The distribution of the value ``of``. Components with the same ``parameter`` are sampled together.

    For a ``LifeDistribution``, ``of`` is its law, and the value is its ``field``, which lies within ``limits``.
    """

    of: str
    distribution: str
    arguments: tuple[float, ...]
    parameter: str | None = None
    field: str | None = None
    limits: tuple[float, float] = (0.0, math.inf)


@dataclass(frozen=True)
class Component:
    """A part that can fail, with its life and what else is known of it.

    Components with the same ``mode_of`` are the exclusive failure modes of one item.

    With a ``formula``, the life is its value at the mission time. ``timed`` says that it holds only then.
    """

    life: Life
    description: str = ""
    standby_failure_rate: float = 0.0
    mode_of: str | None = None
    undeveloped: bool = False
    uncertainty: Uncertainty | None = None
    formula: Formula | None = None
    timed: bool = False

    @property
    def repairable(self) -> bool:
        return isinstance(self.life, Exponential) and self.life.repairable

    @property
    def recovers_by_law(self) -> bool:
        """Whether it has a law by which its chance of being failed can fall."""
        return isinstance(self.life, LifeDistribution) and self.life.recovers

    @property
    def fails_by_weather(self) -> bool:
        """Whether its failure rate differs in some state of the environment."""
        life = self.life
        return isinstance(life, Exponential) and any(
            rates.failure_rate != life.failure_rate for rates in life.in_environment.values()
        )

    def hastened(self, factor: float) -> "Component":
        """Return the component with every way of failing that many times quicker. Repair and tests do not change."""
        life = self.life
        if isinstance(life, LifeDistribution):
            life = life.hastened(factor)
        elif isinstance(life, Exponential):
            full = life.full_load_failure_rate and life.full_load_failure_rate * factor
            weather = {name: Rates(r.failure_rate * factor, r.repair_rate) for name, r in life.in_environment.items()}
            rate = life.failure_rate * factor
            life = replace(life, failure_rate=rate, full_load_failure_rate=full, in_environment=weather)
        return replace(self, life=life, standby_failure_rate=self.standby_failure_rate * factor)

    @property
    def certain(self) -> int | None:
        """1 if it is known to be failed and 0 if known to work, by a probability that cannot vary."""
        if not isinstance(self.life, Fixed) or self.uncertainty or self.formula or self.mode_of:
            return None
        return 0 if self.life.failed == 0 else 1 if self.life.working == 0 else None

    @property
    def ages(self) -> bool:
        """Whether its chance of being failed has no useful long-run value."""
        life = self.life
        if isinstance(life, Exponential):
            in_weather = (rates.failure_rate for rates in life.in_environment.values())
            can_fail = life.failure_rate or self.standby_failure_rate or life.full_load_failure_rate or any(in_weather)
            return bool(can_fail) and not life.repairable
        return isinstance(life, LifeDistribution)
