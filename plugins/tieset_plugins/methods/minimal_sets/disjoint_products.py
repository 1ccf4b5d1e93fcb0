"""The chance of a union as a sum of products that exclude each other.

Each set contributes "this set holds and no earlier one does". Given the set, the earlier ones shrink to their
other events. "None of them holds" is split on the shortest, {a, b, c}, into ā + a·b̄ + a·b·c̄, and so on down.
Remainders that share no event are expanded apart, and one that recurs is expanded once, so the products
are summed and counted without being written out.

A set is an integer with a bit for each event.

Reference: Abraham, "An improved algorithm for network reliability" (1979).
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from tieset import Refusal
from tieset_plugins.methods.long_numbers import ONE, ZERO, Long

MOST_WORK = 40_000_000
Sets = tuple[int, ...]


class Product(NamedTuple):
    """The events that hold, those that do not, and remainders of which no set may hold."""

    true: int
    false: int
    remainders: tuple[Sets, ...]


def events_of(members: int) -> Iterator[int]:
    """Yield the numbers of the events in a set."""
    while members:
        lowest = members & -members
        yield lowest.bit_length() - 1
        members ^= lowest


class DisjointProducts:
    """The disjoint products of some minimal sets. ``shares`` has the chance and number of those of each set."""

    def __init__(self, sets: Iterable[int], chances: Sequence[Long]) -> None:
        self.sets, self.chances, self._work = sorted(sets, key=_shortest_first), chances, 0
        self._products: dict[Sets, list[Product]] = {}
        self._totals: dict[Sets, tuple[Long, int]] = {}
        self._firsts = [
            Product(members, 0, self._apart(self._given(self.sets[:position], members)))
            for position, members in enumerate(self.sets)
        ]
        self._expand([remainder for product in self._firsts for remainder in product.remainders])
        self.shares = [self._total([product]) for product in self._firsts]

    @property
    def chance(self) -> Long:
        """The probability that some set holds."""
        return sum((chance for chance, _ in self.shares), ZERO)

    @property
    def count(self) -> int:
        """The number of products."""
        return sum(count for _, count in self.shares)

    def written_out(self) -> Iterator[tuple[int, int, Long]]:
        """Yield the events that hold and that do not in each product, and its chance."""
        pending = self._firsts[::-1]
        while pending:
            true, false, remainders = pending.pop()
            if not remainders:
                yield true, false, self._total([Product(true, false, ())])[0]
                continue
            for part in reversed(self._products[remainders[0]]):
                pending.append(Product(true | part.true, false | part.false, part.remainders + remainders[1:]))

    def _expand(self, pending: list[Sets]) -> None:
        while pending:
            sets = pending[-1]
            if sets in self._totals:
                pending.pop()
            elif sets in self._products:
                self._totals[sets] = self._total(self._products[sets])
            else:
                self._products[sets] = list(self._split(sets))
                pending += [part for product in self._products[sets] for part in product.remainders]

    def _split(self, sets: Sets) -> Iterator[Product]:
        self._spend(400 + 2 * len(sets) * sets[0].bit_count())
        rest, true = list(sets[1:]), 0
        commonest = sorted(events_of(sets[0]), key=lambda event: -sum(other >> event & 1 for other in rest))
        for event in commonest:
            yield Product(true, 1 << event, self._apart([other for other in rest if not other >> event & 1]))
            true |= 1 << event
            if true != sets[0]:
                rest = self._given(rest, 1 << event)

    def _given(self, sets: Sequence[int], true: int) -> list[int]:
        """Return what is left of minimal sets when some events hold, made minimal again."""
        kept: list[int] = []
        for members in sorted({members & ~true for members in sets if members & true}, key=int.bit_count):
            if not any(other & members == other for other in kept):
                kept.append(members)
        self._spend(len(sets) * (1 + len(kept) // 2))
        return kept + [m for m in sets if not m & true and not any(other & m == other for other in kept)]

    def _apart(self, sets: list[int]) -> tuple[Sets, ...]:
        """Return the sets in groups that share no event."""
        groups: dict[int, list[int]] = {}
        seen = 0
        for members in sets:
            events, group = members, [members]
            for other in [other for other in groups if other & members] if seen & members else ():
                events, merged = events | other, groups.pop(other)
                merged += group
                group = merged
            groups[events], seen = group, seen | members
        self._spend(len(sets) * (4 + len(groups) // 4) + 20 * len(groups))
        return tuple(tuple(sorted(group, key=_shortest_first)) for group in groups.values())

    def _total(self, products: list[Product]) -> tuple[Long, int]:
        total, count = ZERO, 0
        for true, false, remainders in products:
            chance, ways = ONE, 1
            for event in events_of(true):
                chance *= self.chances[event]
            for event in events_of(false):
                chance *= ONE - self.chances[event]
            for remainder in remainders:
                chance, ways = chance * self._totals[remainder][0], ways * self._totals[remainder][1]
            total, count = total + chance, count + ways
        return total, count

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MOST_WORK:
            raise too_many_products(len(self.sets))


def too_many_products(sets: int | str) -> Refusal:
    """Return the refusal for sets whose products pass the limit of work."""
    return Refusal(
        f"the disjoint products of {sets if isinstance(sets, str) else format(sets, ',')} sets are past the "
        "limit of work; set a cut-off",
        instead=["bdd"],
    )


def _shortest_first(members: int) -> tuple[int, int]:
    return members.bit_count(), members
