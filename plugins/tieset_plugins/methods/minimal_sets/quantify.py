"""Finds the system's probability from its minimal sets themselves, and states the error of stopping early."""

import math
from collections.abc import Callable
from itertools import accumulate

from tieset import PER_TIME, Answer, Cell, Column, Refusal, Table
from tieset_plugins.methods.long_numbers import ONE, ZERO, Long, chances_of_failure, usual_answer
from tieset_plugins.methods.minimal_sets.disjoint_products import DisjointProducts, events_of, too_many_products
from tieset_plugins.methods.minimal_sets.inclusion_exclusion import intersections, sums, too_many_terms
from tieset_plugins.methods.minimal_sets.listing import Listing

MOST_SETS = 20_000
MOST_SETS_IN_FULL = 150  # Terms reach 2 ** sets, and must cancel within the digits of a Long.


def by_disjoint_products(listing: Listing) -> Answer:
    """Return the probability as a sum of disjoint products, with a table of them."""
    products = DisjointProducts(_sets(listing, too_many_products), _chances(listing))
    system, limit = listing.system, listing.options["limit"]
    if products.count <= limit:
        sides = ("working", "failed") if listing.ties else ("failed", "working")
        rows: list[tuple[Cell, ...]] = [
            (*(system.names(events_of(side), conditional=True) for side in (true, false)), float(chance))
            for true, false, chance in products.written_out()
        ]
        table = Table([*map(Column, sides), Column("probability")], rows, "The products exclude each other.")
    else:
        shares = zip(products.sets[:limit], products.shares, strict=False)
        rows = [
            (system.names(events_of(members), conditional=True), _number(count), float(chance))
            for members, (chance, count) in shares
        ]
        note = "Too many products to list. Each row sums those in which its set holds and no earlier one does."
        table = Table([Column("components"), Column("products"), Column("probability")], rows, note)
    found = Answer({"product_count": _number(products.count)}, {"terms": table})
    return _bounded(listing, products.chance, products.chance, products.chance) | found


def by_inclusion_exclusion(listing: Listing) -> Answer:
    """Return the probability by inclusion-exclusion, or bounds if it stops early, with a table of the terms."""
    sets, system = _sets(listing, too_many_terms), listing.system
    highest = min(listing.options["max_terms_order"] or len(sets), len(sets))
    if highest > MOST_SETS_IN_FULL:
        raise too_many_terms(len(sets))
    if listing.ties:
        terms = sums(intersections(sets, highest), _chances(listing))
    else:
        terms = sums(intersections(sets, highest), chances_of_failure(system, own=True), system.modes.values())
    partial = list(accumulate(ZERO - term if k % 2 else term for k, term in enumerate(terms)))
    table = Answer(tables={"terms": _terms(listing, terms, partial, len(sets))})
    last = partial[-1] if partial else ZERO
    if highest == len(sets):
        return _bounded(listing, last, last, last) | table
    low = max([ZERO, *partial[1::2]], key=lambda bound: bound.value)
    high = min([ONE, *partial[::2]], key=lambda bound: bound.value)
    cause = f"Inclusion-exclusion stops at order {highest} of {len(sets):,}."
    return _bounded(listing, high if highest % 2 else low, low, high, cause) | table


def _terms(listing: Listing, terms: list[Long], partial: list[Long], sets: int) -> Table:
    columns = [Column("order"), Column("terms"), Column("sum"), Column("partial_sum"), Column("bound")]
    timed = listing.system.has_frequency and not listing.ties
    if timed:
        columns += [Column("frequency_sum", unit=PER_TIME), Column("partial_frequency", unit=PER_TIME)]
    rows = []
    for k, (term, total) in enumerate(zip(terms, partial, strict=True), 1):
        bound = "exact" if k == sets else "upper" if k % 2 else "lower"
        row = (k, _number(math.comb(sets, k)), float(term), float(total), bound)
        rows.append((*row, float(term.slope), float(total.slope)) if timed else row)
    note = f"The partial sums bound the chance that one of these {listing.noun} holds, from above and below in turn."
    return Table(columns, rows, note)


def _sets(listing: Listing, refusal: Callable[[int | str], Refusal]) -> list[int]:
    count = listing.kept[0]
    if isinstance(count, str) or count > MOST_SETS:
        raise refusal(count)
    return [sum(1 << event for event in one.events) for one in listing.sets(count)]


def _chances(listing: Listing) -> list[Long]:
    failed = chances_of_failure(listing.system)
    return [ONE - chance for chance in failed] if listing.ties else failed


def _bounded(listing: Listing, union: Long, low: Long, high: Long, cause: str = "") -> Answer:
    """Return the answer when the chance that a kept set holds lies between two bounds."""
    failed = ONE - union if listing.ties else union
    if listing.kept[0] != listing.count:
        cause = f"{cause} Only the {listing.noun} within the cut-offs are quantified.".strip()
    if not cause:
        return usual_answer(listing.system, failed)
    left_out = listing.kept[1]
    holds = float(low), min(float(high) + left_out, 1.0)
    fails = max(float(ONE - high) - left_out, 0.0), float(ONE - low)
    least, most = fails if listing.ties else holds
    width = min(float(high - low) + left_out, 1.0)
    warnings = (
        ["The failure frequency is left out, because the sum is not complete."] if listing.system.has_frequency else []
    )
    return listing.system.answer_with(float(failed), float(ONE - failed)) | Answer(
        {"failure_lower_bound": least, "failure_upper_bound": most},
        warnings=warnings,
        approximation=f"{cause} The failure probability lies between {least:.6g} and {most:.6g}.",
        tolerances={"failure_probability": width, "success_probability": width},
    )


def _number(count: int) -> int | float:
    return count if count < 1e300 else math.inf
