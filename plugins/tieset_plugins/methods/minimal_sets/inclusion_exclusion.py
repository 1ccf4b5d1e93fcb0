"""The chance of a union as S₁ − S₂ + S₃ − …, where Sₖ sums the chances of all intersections of k sets.

A set is an integer with a bit for each event.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache

from tieset import Refusal
from tieset_plugins.methods.long_numbers import ONE, ZERO, Long

MOST_WORK = 5_000_000
MOST_PRODUCTS = 300_000


def intersections(sets: Sequence[int], highest: int) -> list[dict[int, int]]:
    """Return, for each k from 1, the events of each intersection of k sets, and how many intersections have them.

    >>> intersections([0b011, 0b110, 0b101], 3)
    [{3: 1, 6: 1, 5: 1}, {7: 3}, {7: 1}]
    """
    terms: list[dict[int, int]] = [{0: 1}, *({} for _ in range(highest))]
    work = 0
    for done, members in enumerate(sets):
        for k in range(min(done, highest - 1), -1, -1):
            larger = terms[k + 1]
            for events, count in terms[k].items():
                larger[events | members] = larger.get(events | members, 0) + count
            work += len(terms[k]) + 1
            if work > MOST_WORK or len(larger) > MOST_PRODUCTS:
                raise too_many_terms(len(sets))
    if sum(map(len, terms)) > 4 * MOST_PRODUCTS:
        raise too_many_terms(len(sets))
    return terms[1:]


def too_many_terms(sets: int | str) -> Refusal:
    """Return the refusal for sets whose terms pass the limit of work."""
    return Refusal(
        f"inclusion-exclusion over {sets if isinstance(sets, str) else format(sets, ',')} sets has too many "
        "terms; stop it early with max_terms_order, use a cut-off, or set quantify to sdp or bdd"
    )


def sums(terms: list[dict[int, int]], chances: Sequence[Long], items: Iterable[list[int]] = ()) -> list[Long]:
    """Return each Sₖ. An intersection that holds two exclusive modes of one of the ``items`` cannot happen."""
    exclusive = [sum(1 << event for event in events) for events in items]

    @cache
    def of_byte(place: int, byte: int) -> Long:
        product = ONE
        for bit in range(8):
            if byte >> bit & 1:
                product *= chances[8 * place + bit]
        return product

    @cache
    def of_events(events: int) -> Long:
        if any((events & modes).bit_count() > 1 for modes in exclusive):
            return ZERO
        product = ONE
        for place, byte in enumerate(events.to_bytes((events.bit_length() + 7) // 8, "little")):
            if byte:
                product *= of_byte(place, byte)
        return product

    return [sum((Long(Decimal(count)) * of_events(events) for events, count in order.items()), ZERO) for order in terms]
