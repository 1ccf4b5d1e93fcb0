"""Lowers an event tree of either kind to what each sequence needs: logic that must be true, and factors."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from tieset.contracts.method import Refusal
from tieset.model.forks import Route, routes_of
from tieset.model.formulas import Evaluation, Formula
from tieset.model.models import EventPath, EventSequence, EventTree, Paths
from tieset.model.wording import some_of
from tieset.solvers.logic.circuit import FALSE
from tieset.solvers.logic.lowering import Lowering

MOST_PAIRS = 1_000_000  # Of paths to one sequence that have different factors and may overlap.
PAIRS_AFTER_A_WARNING = 10_000  # How far to look for the other kind of ambiguity, once there is a warning.


class Outcome(NamedTuple):
    """A sequence, whose probability is the sum over ``terms`` of P(literal) × factor."""

    name: str
    end_state: str
    path: tuple[str, ...]
    terms: list[tuple[int, Formula | None]]


def outcomes(lowering: Lowering, tree: EventTree | Paths) -> list[Outcome]:
    """Return the outcome of each sequence of an event tree."""
    if isinstance(tree, EventTree):
        return [_sequence(lowering, tree, sequence) for sequence in tree.sequences]
    return [_united(lowering, name, routes) for name, routes in _by_sequence(_routes(lowering, tree)).items()]


def path_literal(lowering: Lowering, path: EventPath) -> int:
    """Return the literal that is true when all on a path is failed or working as the path says."""

    def literal(name: str) -> int:
        return lowering.named(name) if name in lowering.study.components else lowering.model(name)

    return lowering.circuit.all_of([*map(literal, path.failed), *(literal(name) ^ 1 for name in path.working)])


def _routes(lowering: Lowering, tree: Paths) -> list[Route]:
    return routes_of(tree.paths, cache(Evaluation(lowering.study.parameters, lowering.study.mission_time).of))


def _by_sequence(routes: list[Route]) -> dict[str, list[Route]]:
    found: dict[str, list[Route]] = {}
    for route in routes:
        found.setdefault(route.path.sequence, []).append(route)
    return found


def _share(route: Route) -> Hashable:
    """Return a key that is equal for the paths that have the same factor and take the same split fractions."""
    return frozenset(Counter(route.factors).items()), frozenset(route.choices.items())


def _united(lowering: Lowering, name: str, routes: list[Route]) -> Outcome:
    """Return the outcome of all the paths to one sequence.

    Paths that share their factor make one term, from which the paths that cover them are taken out.
    """
    circuit, numbers = lowering.circuit, dict[Hashable, int]()
    term_of = [numbers.setdefault(_share(route), len(numbers)) for route in routes]
    literals = [path_literal(lowering, route.path) for route in routes]
    own: list[list[int]] = [[] for _ in numbers]
    covering: list[list[int]] = [[] for _ in numbers]
    for index, term in enumerate(term_of):
        own[term].append(index)
    for count, pair in enumerate(_open_pairs(routes, lambda route: route.choices, term_of)):
        if count > MOST_PAIRS:
            raise Refusal(f'over {MOST_PAIRS:,} pairs of paths to "{name}" have different factors and may overlap')
        for wider, narrower in (pair, pair[::-1]):
            if routes[wider].covers(routes[narrower]):
                covering[term_of[narrower]].append(literals[wider])
    terms = []
    for members, wider_literals in zip(own, covering, strict=True):
        first, union = routes[members[0]], circuit.any_of(literals[index] for index in members)
        literal = circuit.all_of([union, circuit.any_of(wider_literals) ^ 1])
        terms.append((literal, first.path.factor if first.factors else None))
    path = routes[0].path
    labels = tuple(f"{event}: {state}" for event, state in path.states.items())
    return Outcome(name, path.end_state or name, labels if len(routes) == 1 else (f"{len(routes)} paths",), terms)


def _open_pairs(
    routes: list[Route], choices: Callable[[Route], Mapping[str, str]], classes: list[Any]
) -> Iterator[tuple[int, int]]:
    """Yield the pairs of different classes that are not plainly apart.

    Two paths are apart if they differ in a choice, or if one needs failed what the other needs working.
    """
    # Each set of earlier paths is an integer with a bit for each.
    needing, passing, choosing, in_class = (Counter[Hashable]() for _ in range(4))
    for index, route in enumerate(routes):
        bit = 1 << index
        open_ones = bit - 1 & ~in_class[classes[index]]
        in_class[classes[index]] |= bit
        for name, failed in route.logic:
            open_ones &= ~needing[name, not failed]
            needing[name, failed] |= bit
        for fork, state in choices(route).items():
            open_ones &= ~passing[fork] | choosing[fork, state]
            passing[fork] |= bit
            choosing[fork, state] |= bit
        while open_ones:
            other = open_ones.bit_length() - 1
            open_ones ^= 1 << other
            yield other, index


def overlap_warnings(lowering: Lowering, tree: Paths, can_hold: Callable[[int], bool]) -> list[str]:
    """Return warnings where paths overlap in a way that counts outcomes twice, or leaves their meaning open.

    ``can_hold`` tells whether a literal can be true. Each kind of overlap is reported once.
    """
    routes = [route for route in _routes(lowering, tree) if route.value and path_literal(lowering, route.path)]
    literal_of = {id(route): path_literal(lowering, route.path) for route in routes}

    @cache
    def both_hold(one: int, other: int) -> bool:
        return (both := lowering.circuit.all_of([one, other])) != FALSE and can_hold(both)

    def overlap(one: Route, other: Route) -> bool:
        return both_hold(literal_of[id(one)], literal_of[id(other)])

    warnings = []
    for first, second in _open_pairs(routes, lambda route: route.choices, [route.path.sequence for route in routes]):
        if overlap(one := routes[first], other := routes[second]):
            both = f'"{one.path.sequence}" and "{other.path.sequence}"'
            warnings.append(f"Paths to {both} overlap, so their frequencies count some outcomes twice.")
            break
    ambiguities: dict[str, list[str]] = {}
    for name, together in _by_sequence(routes).items():
        shares = [_share(route) for route in together]
        classes = [at if route.guessed and route.factors else shares[at] for at, route in enumerate(together)]
        found: set[str] = set()
        for count, (first, second) in enumerate(_open_pairs(together, _sure_choices, classes)):
            if found and count > PAIRS_AFTER_A_WARNING:
                break
            ambiguity = _ambiguity(one := together[first], other := together[second])
            if ambiguity and ambiguity not in found and overlap(one, other):
                found.add(ambiguity)
                ambiguities.setdefault(ambiguity, []).append(name)
    return [
        *warnings,
        *(f"The paths within {some_of(names)} overlap, {ambiguity}" for ambiguity, names in ambiguities.items()),
    ]


def _sure_choices(route: Route) -> Mapping[str, str]:
    return {fork: state for fork, state in route.choices.items() if fork not in route.unclear}


def _ambiguity(one: Route, other: Route) -> str | None:
    """Return words for what is unclear if two paths to one sequence overlap, or None if nothing is."""
    wider = one if one.covers(other) else other if other.covers(one) else None
    if wider is None:
        return (
            "and it is not clear that their factors are split fractions of one fork. They are added, so the result "
            "is an upper bound. Make their logic exclusive, or collect a shared factor before the fork."
        )
    if wider.factors and (one.guessed or other.guessed):
        return (
            "and have a factor in common. It is taken as shared, so the overlap counts once. If they are split "
            'fractions, the result is too low: say which with "forks", or upload the Open-PSA file again.'
        )
    return None


def _sequence(lowering: Lowering, tree: EventTree, sequence: EventSequence) -> Outcome:
    labels = tuple(f"{event}: {'failure' if failed else 'success'}" for event, failed in sequence.path.items())
    literal = lowering.circuit.all_of(_branches(lowering, tree, sequence))
    return Outcome(sequence.name, sequence.end_state, labels, [(literal, None)])


def _branches(lowering: Lowering, tree: EventTree, sequence: EventSequence) -> Iterator[int]:
    for event, failed in sequence.path.items():
        (branch,) = tree.branches(event, sequence.path)
        if branch.model is not None:
            yield lowering.model(branch.model) ^ (not failed)
        else:
            assert branch.probability is not None
            yield lowering.branch((event, branch.probability), event, branch.probability) ^ (not failed)
