"""Tells which paths of an event tree exclude each other because they take different split fractions.

| fork    | its paths                                                                              |
|---------|----------------------------------------------------------------------------------------|
| split   | each has a fraction of its own, and they exclude each other                            |
| logic   | are told apart by their logic alone, so they may overlap                               |
| unclear | could be either. They are taken as exclusive, with a warning where that changes a sum  |
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from tieset.model.formulas import Formula
from tieset.model.models import EventPath

SPLIT, LOGIC, UNCLEAR = FORK_KINDS = ("split", "logic", "unclear")
ROUNDING = 0.011  # Split fractions that were rounded to two digits still count as summing to 1.

ValueOf = Callable[[Formula], float]


def fork_kind(fractions: Sequence[float], identical: bool, same_logic: bool) -> str:
    """Return the kind of a fork, from the first factor of each of its paths that has one.

    ``identical`` says that these may all be one factor. ``same_logic`` says that no logic tells the paths apart.

    >>> fork_kind([0.5, 0.5], False, False), fork_kind([0.1, 0.1], True, False), fork_kind([0.1, 0.2], False, False)
    ('split', 'logic', 'unclear')
    """
    if _sum_to_one(fractions):
        return UNCLEAR if identical and not same_logic else SPLIT
    if identical:
        return UNCLEAR if same_logic else LOGIC
    if same_logic:
        return SPLIT
    return LOGIC if sum(fractions) > 1 else UNCLEAR


def _sum_to_one(fractions: Sequence[float]) -> bool:
    return len(fractions) > 1 and abs(sum(fractions) - 1) < ROUNDING


@dataclass
class Route:
    """A path with what is known of its forks.

    ``factors`` are the parts of its factor, without any 1. ``choices`` has its state at each fork that is split or
    unclear. ``guessed`` says that the study does not give the kind of all of its forks.
    """

    path: EventPath
    factors: tuple[Formula, ...]
    value: float
    guessed: bool
    choices: dict[str, str] = field(default_factory=dict)
    unclear: set[str] = field(default_factory=set)

    @property
    def logic(self) -> frozenset[tuple[str, bool]]:
        return frozenset([*((name, True) for name in self.path.failed), *((name, False) for name in self.path.working)])

    def record_choice(self, fork: str, state: str, kind: str) -> None:
        """Record the path's state at a fork of some kind."""
        if kind != LOGIC:
            self.choices[fork] = state
        if kind == UNCLEAR:
            self.unclear.add(fork)

    def covers(self, other: "Route") -> bool:
        """Return whether the other only narrows down this one's factor and choices, and so adds nothing to it."""
        is_part = Counter(self.factors) <= Counter(other.factors) and self.choices.items() <= other.choices.items()
        return is_part and self.value >= other.value


_Rest = tuple[Route, list[Formula]]  # A route, and those of its factors that no earlier fork has accounted for.


def routes_of(paths: Sequence[EventPath], value_of: ValueOf) -> list[Route]:
    """Return each path with its choices. Where it does not give a fork's kind, the factors and the logic decide."""
    routes = []
    for path in paths:
        factors = tuple(part for part in _multiplied(path.factor) if part != Formula("number", number=1.0))
        guessed = not path.states or not path.states.keys() <= path.forks.keys()
        routes.append(Route(path, factors, math.prod(map(value_of, factors)), guessed))
    if any(route.guessed for route in routes) and any(route.factors for route in routes):
        _guess_forks(routes, value_of)
    for route in routes:
        for event, kind in route.path.forks.items():
            route.record_choice(event, route.path.states[event], kind)
    return routes


def _multiplied(formula: Formula | None) -> Iterator[Formula]:
    if formula is not None and formula.function == "mul":
        for argument in formula.arguments:
            yield from _multiplied(argument)
    elif formula is not None:
        yield formula


def _guess_forks(routes: list[Route], value_of: ValueOf) -> None:
    """Guess the kind of each fork, following the tree that the paths' states form in their given order."""
    states = {id(route): list(route.path.states.items()) for route in routes}
    pending = [(0, [(route, [part for part in route.factors if value_of(part) != 1]) for route in routes])]
    while pending:
        depth, together = pending.pop()
        forks: dict[str, dict[str, list[_Rest]]] = {}
        ended = []
        for route, factors in together:
            if depth < len(own := states[id(route)]):
                event, state = own[depth]
                forks.setdefault(event, {}).setdefault(state, []).append((route, factors))
            elif factors:
                ended.append((route, factors))
        _guess_unnamed_fork(ended, value_of)
        for event, sides in forks.items():
            if len(sides) > 1:
                _guess_fork(event, sides, value_of)
            pending += [(depth + 1, side) for side in sides.values()]


def _guess_fork(event: str, sides: dict[str, list[_Rest]], value_of: ValueOf) -> None:
    """Guess the kind of one fork, and record it in the routes through it.

    A side's fraction is the first factor that only it has, or else one that all sides have.
    """
    leading = {state: _common_start([factors for _, factors in side]) for state, side in sides.items()}
    shared = _common_start(list(leading.values()))
    fractions = {state: factors[len(shared)] for state, factors in leading.items() if len(factors) > len(shared)}
    needs = [frozenset.intersection(*(route.logic for route, _ in side)) for side in sides.values()]
    same_logic = len(set(needs)) == 1
    if len(fractions) < 2:
        if not shared or _is_decided_by_logic(needs, sides):
            return
        even = [factor for factor in shared if _sum_to_one([value_of(factor)] * len(sides))]
        fractions = dict.fromkeys(sides, (even or shared)[-1])
    kind = fork_kind([*map(value_of, fractions.values())], len(set(fractions.values())) == 1, same_logic)
    if kind == LOGIC:
        return
    for state, fraction in fractions.items():
        for route, factors in sides[state]:
            factors.remove(fraction)
            if event not in route.path.forks:
                route.record_choice(event, state, kind)


def _is_decided_by_logic(needs: list[frozenset[tuple[str, bool]]], sides: dict[str, list[_Rest]]) -> bool:
    """Return whether all paths of one side need something of which another side only ever needs the opposite."""
    for side in sides.values():
        met = frozenset().union(*(route.logic for route, _ in side))
        if any((name, not failed) in met and (name, failed) not in met for need in needs for name, failed in need):
            return True
    return False


def _guess_unnamed_fork(ended: list[_Rest], value_of: ValueOf) -> None:
    """Guess the fork between paths that no state tells apart.

    Those with the same logic can differ only by split fractions.
    """
    alike: dict[frozenset[tuple[str, bool]], list[_Rest]] = {}
    for route, factors in ended:
        alike.setdefault(route.logic, []).append((route, factors))
    is_whole = _sum_to_one([math.prod(map(value_of, factors)) for _, factors in ended])
    for group in [ended] if is_whole else alike.values():
        if len(group) > 1:
            fractions = [math.prod(map(value_of, factors)) for _, factors in group]
            identical = len({factors[0] for _, factors in group}) < len(group)  # Some may share their first factor.
            kind = fork_kind(fractions, identical, len({route.logic for route, _ in group}) == 1)
            for number, (route, _) in enumerate(group):
                route.record_choice(f"\0{id(group[0][0])}", str(number), kind)  # No event can have such a name.


def _common_start(lists: list[list[Formula]]) -> list[Formula]:
    start = []
    for column in zip(*lists, strict=False):
        if any(factor != column[0] for factor in column):
            break
        start.append(column[0])
    return start
