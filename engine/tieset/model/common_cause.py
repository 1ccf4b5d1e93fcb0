"""Common-cause groups: how each member's failures divide between itself and the causes that it shares.

Reference: Mosleh, Rasmuson and Marshall, NUREG/CR-5485 (1998).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from tieset.model.components import Component, Exponential, Fixed, Life, Rates
from tieset.model.lives import LifeDistribution


@dataclass(frozen=True)
class Group:
    """A common-cause group, whose members have the same data. ``model`` is beta_factor, mgl or alpha_factor."""

    members: tuple[str, ...]
    model: str
    factors: tuple[float, ...]
    staggered: bool = False

    def shares(self) -> list[float]:
        """Return, for each size from 1, the part of a member's failures due to one particular cause of that size.

        >>> Group(("A", "B", "C"), "mgl", (0.5, 0.5)).shares()
        [0.5, 0.125, 0.25]
        """
        size, factors = len(self.members), self.factors
        if self.model == "beta_factor":
            return [1 - factors[0], *[0.0] * (size - 2), factors[0]]
        if self.model == "mgl":
            letters = [1.0, *factors, *[0.0] * size]
            parts = [math.prod(letters[:k]) * (1 - letters[k]) for k in range(1, size + 1)]
        elif self.staggered:
            parts = list(factors)
        else:
            total = sum(k * alpha for k, alpha in enumerate(factors, 1))
            parts = [k * alpha / total for k, alpha in enumerate(factors, 1)]
        return [part / math.comb(size - 1, others) for others, part in enumerate(parts)]

    def causes(self) -> Iterator[tuple[tuple[str, ...], float]]:
        """Yield the members that each cause fails, and its share."""
        for size, share in enumerate(self.shares(), 1):
            if share > 0:
                yield from ((members, share) for members in combinations(self.members, size))


def part_of(component: Component, share: float) -> Component:
    """Return the component that stands for one cause, which has a share of a member's failures.

    A probability is divided as it is. A life is divided by its hazard, and each part is repaired alone.
    """
    life = component.life
    if isinstance(life, Fixed):
        life = Fixed(life.failed * share, life.working + life.failed * (1 - share))
    elif isinstance(life, Exponential):
        weather = {name: Rates(r.failure_rate * share, r.repair_rate) for name, r in life.in_environment.items()}
        life = replace(life, failure_rate=life.failure_rate * share, in_environment=weather)
    elif isinstance(life, LifeDistribution) and not life.recovers:
        life = life.shared(share)
    else:
        raise TypeError(f"a {type(life).__name__} life cannot be divided among causes")
    return replace(component, life=life)


def own_probability_changes(group: Group, component: Component, time: float | None) -> tuple[float, float]:
    """Return a member's probability as given, and as its causes make it when they are taken as independent.

    The two differ when a probability is large, or when each cause is repaired alone. A life with no repair is divided
    by its hazard, which changes nothing, and then both are 0.
    """

    def chance(life: Life) -> float:
        if isinstance(life, Exponential) and life.repair_rate:
            total = life.failure_rate + life.repair_rate
            return life.failure_rate / total * (1.0 if time is None else -math.expm1(-total * time))
        return life.failed if isinstance(life, Fixed) else 0.0

    by_size = [(size, share) for size, share in enumerate(group.shares()) if share > 0]
    parts = [(math.comb(len(group.members) - 1, n), chance(part_of(component, share).life)) for n, share in by_size]
    if any(part >= 1 for _, part in parts):
        return chance(component.life), 1.0
    return chance(component.life), -math.expm1(math.fsum(count * math.log1p(-part) for count, part in parts))
