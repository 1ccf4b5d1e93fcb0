"""Simplifies a two-terminal network whose links and vertices fail when their literals are true.

Series and parallel steps only combine literals, so they hold when one component sits in several places.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import networkx as nx

from tieset.solvers.logic.circuit import FALSE, TRUE, Circuit, Graph, Kind, Node

if TYPE_CHECKING:
    Digraph = nx.DiGraph[int]
else:
    Digraph = nx.DiGraph

Link = tuple[int, int, bool, int]  # start, end, directed, the literal of its failure


def disconnected(
    circuit: Circuit, links: Iterable[Link], failing: Mapping[int, int], sink: int, renumber: bool = False
) -> int:
    """Return the literal that is true when no working path leads from vertex 0 to the sink.

    ``renumber`` looks for a good order in which to sweep the vertices. Without it they keep their numbers,
    so that equal remainders of one network become the same node.
    """
    network = _Reduction(circuit, links, failing, sink)
    ends = [failing.get(0, FALSE), failing.get(sink, FALSE)]
    return circuit.any_of([*ends, network.literal(renumber)])


def with_inputs(circuit: Circuit, graph: Graph, inputs: list[int]) -> int:
    """Return the literal of a network node that is built again on other inputs."""
    links = [(*link, literal) for link, literal in zip(graph.links, inputs, strict=False)]
    failing = dict(zip(graph.failing, inputs[len(links) :], strict=True))
    return disconnected(circuit, links, failing, graph.sink)


class _Reduction:
    """Applies series and parallel reductions to a network.

    A two-way link is a pair of arcs with the same literal, which each arc holds under "failed".
    """

    def __init__(self, circuit: Circuit, links: Iterable[Link], failing: Mapping[int, int], sink: int):
        self.circuit, self.sink = circuit, sink
        self.failing = {v: literal for v, literal in failing.items() if literal != FALSE and v not in (0, sink)}
        self.arcs = Digraph()
        self.arcs.add_nodes_from((0, sink))
        for start, end, directed, literal in links:
            if TRUE not in (self.failing.get(start), self.failing.get(end)):
                self._connect(start, end, literal)
                if not directed:
                    self._connect(end, start, literal)

    def literal(self, renumber: bool) -> int:
        """Reduce the network as far as possible, and return the literal of its failure."""
        self._prune()
        pending = dict.fromkeys(sorted(self.arcs, reverse=True))
        while pending:
            vertex, _ = pending.popitem()
            if vertex in self.arcs and vertex not in (0, self.sink):
                pending |= dict.fromkeys(self._remove_if_simple(vertex))
        direct = self._arc(0, self.sink)
        self.arcs.remove_edges_from([(0, self.sink)])
        self._prune()
        if len(self.arcs) == 2:
            return direct
        return self.circuit.all_of([direct, self._node(renumber)])

    def _prune(self) -> None:
        useful = nx.descendants(self.arcs, 0) & nx.ancestors(self.arcs, self.sink)
        self.arcs.remove_nodes_from(set(self.arcs) - useful - {0, self.sink})

    def _arc(self, start: int, end: int) -> int:
        return int(self.arcs[start][end]["failed"]) if self.arcs.has_edge(start, end) else TRUE

    def _connect(self, start: int, end: int, literal: int) -> None:
        """Add an arc, in parallel with any that is there."""
        if start != end and end != 0 and start != self.sink and literal != TRUE:
            self.arcs.add_edge(start, end, failed=self.circuit.all_of([self._arc(start, end), literal]))

    def _remove_if_simple(self, vertex: int) -> list[int]:
        """Remove a vertex that lies in series or is tied to another, and return those to look at again."""
        before, after = list(self.arcs.pred[vertex]), list(self.arcs.succ[vertex])
        neighbours = sorted({*before, *after})
        if len(neighbours) <= 2 or not before or not after:
            for start in before:
                for end in (end for end in after if end != start):
                    path = [self._arc(start, vertex), self.failing.get(vertex, FALSE), self._arc(vertex, end)]
                    self._connect(start, end, self.circuit.any_of(path))
            self.arcs.remove_node(vertex)
            return neighbours
        tied = next((other for other in neighbours if self._tied(vertex, other)), None)
        if tied is None:
            return []
        kept, gone = (tied, vertex) if tied < vertex or tied == self.sink else (vertex, tied)
        changed = sorted({*self.arcs.pred[gone], *self.arcs.succ[gone]})
        for start in self.arcs.pred[gone]:
            self._connect(start, kept, self._arc(start, gone))
        for end in self.arcs.succ[gone]:
            self._connect(kept, end, self._arc(gone, end))
        self.arcs.remove_node(gone)
        return changed

    def _tied(self, vertex: int, other: int) -> bool:
        """Return whether two vertices are joined by links that never fail, so that they can be merged."""
        if vertex in self.failing or other in self.failing:
            return False
        inward = other == self.sink or self._arc(other, vertex) == FALSE
        outward = other == 0 or self._arc(vertex, other) == FALSE
        return inward and outward

    def _node(self, renumber: bool) -> int:
        number = _sweep_order(self.arcs) if renumber else {vertex: vertex for vertex in self.arcs}
        links = []
        for start, end in self.arcs.edges:
            literal = self._arc(start, end)
            two_way = self._arc(end, start) == literal
            if not two_way or number[start] < number[end]:
                links.append((number[start], number[end], not two_way, literal))
        links.sort(key=lambda link: (max(link[:2]), min(link[:2]), link[0]))
        failing = sorted((number[v], literal) for v, literal in self.failing.items() if v in number)
        graph = Graph(number[self.sink], tuple(link[:3] for link in links), tuple(v for v, _ in failing))
        inputs = (*(link[3] for link in links), *(literal for _, literal in failing))
        return self.circuit.add(Node(Kind.NETWORK, inputs, graph=graph))


def _sweep_order(arcs: Digraph) -> dict[int, int]:
    """Return a number for each vertex, from the source on, so that the frontier of a sweep stays small."""
    neighbours = {vertex: {*arcs.pred[vertex], *arcs.succ[vertex]} for vertex in arcs}
    orders = [_greedy_order(neighbours), [0, *(end for _, end in nx.bfs_edges(arcs.to_undirected(), 0))]]
    best = min(orders, key=lambda order: _sweep_cost(order, neighbours))
    return {vertex: position for position, vertex in enumerate(best)}


def _greedy_order(neighbours: dict[int, set[int]]) -> list[int]:
    """Return the order that always takes the vertex which widens the frontier least, the oldest among equals."""
    unswept = {vertex: len(others) for vertex, others in neighbours.items()}
    swept: dict[int, None] = {}
    candidates: dict[int, None] = {0: None}

    def widening(vertex: int) -> int:
        closed = sum(other in swept and unswept[other] == 1 for other in neighbours[vertex])
        return (unswept[vertex] > 0) - closed

    while candidates:
        vertex = min(candidates, key=widening)
        swept[vertex] = candidates.pop(vertex)
        for other in sorted(neighbours[vertex]):
            unswept[other] -= 1
            if other not in swept:
                candidates.setdefault(other)
    return list(swept)


def _sweep_cost(order: list[int], neighbours: dict[int, set[int]]) -> int:
    position = {vertex: index for index, vertex in enumerate(order)}
    closing = [0] * len(order)
    for vertex in order:
        closing[max(position[other] for other in (vertex, *neighbours[vertex]))] += 1
    width = cost = 0
    for closed in closing:
        width += 1 - closed
        cost += 3 ** min(width, 64)
    return cost
