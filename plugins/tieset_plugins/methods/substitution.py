"""Minimal cut sets by successive substitution: each gate, from the top down, is replaced by its inputs.

An expression is a sum of products. A product is a set of literals, all of which must be true.
"""

import itertools
import math
from collections.abc import Iterable

from tieset import Answer, Column, Job, Method, Refusal, Study, Table
from tieset.toolkit import Features, Kind, Node, SolvedModel
from tieset_plugins.methods.long_numbers import ZERO, Long, chances_of_failure, usual_answer
from tieset_plugins.methods.minimal_sets.disjoint_products import DisjointProducts
from tieset_plugins.methods.minimal_sets.inclusion_exclusion import intersections, sums
from tieset_plugins.methods.minimal_sets.quantify import MOST_SETS_IN_FULL
from tieset_plugins.methods.wording import NOT_COHERENT, literal_name

MOST_GATES = 200
MOST_PRODUCTS = 2000
MOST_SHOWN = 60
Product = frozenset[int]
COLUMNS = tuple(map(Column, ("step", "gate", "replaced_by", "expression", "products", "absorbed")))


def run(job: Job) -> Answer:
    """Return the usual values, the cut sets, and the expression after each substitution."""
    system = SolvedModel(job)
    structure, events = system.own_structure, len(system.events)
    if not structure.coherent:
        raise Refusal(f"substitution needs coherent logic, but {NOT_COHERENT}", instead=["cut_set"])
    if len(structure.nodes) - events - 1 > MOST_GATES:
        raise _too_large(f"{len(structure.nodes) - events - 1:,} gates")
    products = {0: [], 1: [Product()]}.get(structure.top, [Product([structure.top])])
    rows: list[tuple[int | str, ...]] = []
    items = [{2 * event + 2 for event in modes} for modes in system.modes.values()]
    # The highest gate is used by no other that is left, so each is replaced once.
    while (gate := max(itertools.chain(*products), default=0)) >> 1 > events:
        options = _alternatives(structure.nodes[gate >> 1], gate & 1)
        holding = [product - {gate} for product in products if gate in product]
        if len(holding) * len(options) > 2 * MOST_PRODUCTS:
            raise _too_large(f"{len(holding) * len(options):,} products")
        expanded = [p for p in products if gate not in p] + [rest | new for rest in holding for new in options]
        products = _absorbed([product for product in expanded if all(len(product & modes) < 2 for modes in items)])
        written = _written(system, [Product([gate])]), _written(system, options), _written(system, products)
        rows.append((len(rows) + 1, *written, len(products), len(expanded) - len(products)))
    cuts = [[(literal >> 1) - 1 for literal in product] for product in products]
    listed = [(system.names(cut), len(cut), float(system.own_chances.failed[cut].prod())) for cut in cuts]
    exclusion = " So is one with two exclusive modes of an item." if items else ""
    tables = {
        "steps": Table(
            COLUMNS, rows, '"+" is OR and "·" is AND. A product that holds another is absorbed.' + exclusion
        ),
        "cut_sets": Table([*map(Column, ("components", "order", "probability"))], sorted(listed, key=lambda r: -r[2])),
    }
    values = {"cut_set_count": len(cuts), "rare_event": math.fsum(row[2] for row in listed)}
    return usual_answer(system, _union(system, cuts)) | Answer(values, tables)


def _union(system: SolvedModel, cuts: list[list[int]]) -> Long:
    """Return the chance that some cut set has failed. Disjoint products need modes that do not rule each other out."""
    sets = [sum(1 << event for event in cut) for cut in cuts]
    if system.structure.coherent:
        return DisjointProducts(sets, chances_of_failure(system)).chance
    if len(sets) > MOST_SETS_IN_FULL:
        raise Refusal(f"with exclusive modes it takes at most {MOST_SETS_IN_FULL} cut sets", instead=["cut_set"])
    terms = sums(intersections(sets, len(sets)), chances_of_failure(system, own=True), system.modes.values())
    return sum(terms[::2], ZERO) - sum(terms[1::2], ZERO)


def _alternatives(node: Node, negated: int) -> list[Product]:
    """Return the products whose sum is a gate, or its negation."""
    inputs = [literal ^ negated for literal in node.inputs]
    if node.kind is Kind.NETWORK:
        raise Refusal("a network with a bridge or mesh has no gates to substitute", instead=["cut_set"])
    if node.kind is not Kind.THRESHOLD:
        return [Product(inputs)] if (node.kind is Kind.AND) != negated else [Product([one]) for one in inputs]
    needed, left = sum(node.weights) - node.k + 1 if negated else node.k, sum(node.weights)
    enough, partial = [], [(Product(), 0)]
    for weight, literal in sorted(zip(node.weights, inputs, strict=True), key=lambda pair: -pair[0]):
        left -= weight
        partial += [(product | {literal}, total + weight) for product, total in partial]
        enough += [product for product, total in partial if total >= needed]
        partial = [(product, total) for product, total in partial if needed - left <= total < needed]
        if len(enough) + len(partial) > MOST_PRODUCTS:
            raise _too_large(f"a gate of over {MOST_PRODUCTS:,} products")
    return enough


def _absorbed(products: list[Product]) -> list[Product]:
    """Return the products that hold no other."""
    kept: list[Product] = []
    for product in sorted(products, key=len):
        if not any(other <= product for other in kept):
            kept.append(product)
        if len(kept) > MOST_PRODUCTS:
            raise _too_large(f"over {MOST_PRODUCTS:,} products")
    return kept


def _written(system: SolvedModel, products: list[Product]) -> str:
    def names(product: Product) -> Iterable[str]:
        for literal in sorted(product):
            number = literal >> 1
            gate = system.own_structure.labels.get(number, f"(gate {number - len(system.events)})")
            yield literal_name(literal, system.events[number - 1] if number <= len(system.events) else gate)

    shown = " + ".join("·".join(names(product)) for product in products[:MOST_SHOWN])
    return shown if len(products) <= MOST_SHOWN else f"{shown} + {len(products) - MOST_SHOWN:,} more"


def _too_large(size: str) -> Refusal:
    return Refusal(
        f"substitution is for small trees, of up to {MOST_GATES} gates and {MOST_PRODUCTS:,} products, and this "
        f"one has {size}",
        instead=["cut_set"],
    )


def _unsuited(study: Study, model: str) -> str | None:
    if study.models[model].type == "network":
        raise Refusal("a network has no gates to substitute", instead=["cut_set"])
    return SolvedModel.unsuited(study, model)


METHOD = Method(
    "substitution",
    "1",
    "Minimal cut sets of a small tree by successive substitution, with the working shown.",
    run,
    unsuited=_unsuited,
    handles=Features.INDEPENDENT | Features.FROZEN,
)
