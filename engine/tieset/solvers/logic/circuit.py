"""Boolean circuits in which true means failed.

A *literal* is ``2 * node``, plus 1 when negated. Node 0 is the constant false, so the literals 0 and 1 are
false and true. A node's inputs always have lower numbers than the node.
"""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

FALSE, TRUE = 0, 1


class Kind(Enum):
    """The kinds of node in a circuit."""

    EVENT = auto()
    AND = auto()
    OR = auto()
    THRESHOLD = auto()
    XOR = auto()
    NETWORK = auto()
    STANDBY = auto()
    LOAD_SHARING = auto()
    PRIORITY_AND = auto()


RATE_SETTING = (Kind.STANDBY, Kind.LOAD_SHARING)
DYNAMIC = (*RATE_SETTING, Kind.PRIORITY_AND)


class Graph(NamedTuple):
    """The shape of a network node, whose inputs are one for each link, then one for each ``failing`` vertex.

    A link is its start, its end and whether it is directed. Vertices are numbered in the order in which to sweep them,
    and the source is vertex 0.
    """

    sink: int
    links: tuple[tuple[int, int, bool], ...]  # start, end, directed
    failing: tuple[int, ...]


class Node(NamedTuple):
    """An event or a gate of a circuit. Its ``inputs`` are literals.

    A threshold is true when the ``weights`` of its true inputs reach ``k``. A standby or load-sharing node needs ``k``
    of its members to work, and with ``switched`` its last input is the switch. An event's ``k`` only tells it from
    other events.
    """

    kind: Kind
    inputs: tuple[int, ...] = ()
    k: int = 0
    weights: tuple[int, ...] = ()
    graph: Graph | None = None
    switched: bool = False
    changeover_rate: float | None = None

    @property
    def members(self) -> tuple[int, ...]:
        """The inputs without the switch."""
        return self.inputs[:-1] if self.switched else self.inputs


class Circuit:
    """Builds nodes, folding constants and giving equal gates the same number."""

    def __init__(self, nodes: Sequence[Node] = (Node(Kind.OR),)) -> None:
        self.nodes = list(nodes)
        self._numbers = {node: number for number, node in enumerate(self.nodes)}

    def add(self, node: Node) -> int:
        """Return the literal of a node, which is added as it is unless an equal one is there."""
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return 2 * number

    def new_event(self) -> int:
        """Add an event, and return its literal."""
        return self.add(Node(Kind.EVENT, k=len(self.nodes)))

    def all_of(self, inputs: Iterable[int]) -> int:
        """Return the literal that is true when all the inputs are."""
        return self._junction(Kind.AND, inputs, TRUE)

    def any_of(self, inputs: Iterable[int]) -> int:
        """Return the literal that is true when any of the inputs is."""
        return self._junction(Kind.OR, inputs, FALSE)

    def _junction(self, kind: Kind, inputs: Iterable[int], neutral: int) -> int:
        kept = set(inputs)
        kept.discard(neutral)
        if neutral ^ 1 in kept or any(literal & 1 and literal ^ 1 in kept for literal in kept):
            return neutral ^ 1
        if len(kept) <= 1:
            return kept.pop() if kept else neutral
        return self.add(Node(kind, tuple(sorted(kept))))

    def at_least(self, k: int, inputs: Sequence[int], weights: Sequence[int] | None = None) -> int:
        """Return the literal that is true when the true inputs weigh ``k`` or more. One listed twice counts twice."""
        merged: dict[int, int] = {}
        for literal, weight in zip(inputs, weights or [1] * len(inputs), strict=True):
            if literal == TRUE:
                k -= weight
            elif literal != FALSE and weight > 0:
                merged[literal] = merged.get(literal, 0) + weight
        total = sum(merged.values())
        if k <= 0 or k > total:
            return TRUE if k <= 0 else FALSE
        if k <= min(merged.values()):
            return self.any_of(merged)
        if k > total - min(merged.values()):
            return self.all_of(merged)
        ordered = tuple(sorted(merged))
        return self.add(Node(Kind.THRESHOLD, ordered, k, tuple(merged[literal] for literal in ordered)))

    def odd(self, inputs: Iterable[int]) -> int:
        """Return the literal that is true when an odd number of the inputs are."""
        kept: set[int] = set()
        negated = 0
        for literal in inputs:
            negated ^= literal & 1
            kept ^= {literal & ~1}
        kept.discard(FALSE)
        if len(kept) <= 1:
            return (kept.pop() if kept else FALSE) ^ negated
        return self.add(Node(Kind.XOR, tuple(sorted(kept)))) ^ negated


def reachable(nodes: Sequence[Node], roots: Iterable[int]) -> list[int]:
    """Return the numbers of the nodes under some literals, inputs first, without the constant."""
    seen = {root >> 1 for root in roots}
    pending = list(seen)
    while pending:
        for literal in nodes[pending.pop()].inputs:
            if literal >> 1 not in seen:
                seen.add(literal >> 1)
                pending.append(literal >> 1)
    return sorted(seen - {0})
