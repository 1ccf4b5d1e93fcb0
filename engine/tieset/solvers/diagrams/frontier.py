"""A network's decision graph, built link by link over the vertices that are half finished.

Each such vertex has a slot, which is a bit in these masks. A state is a row of
- REACHED: the vertices that the source reaches,
- REACHING: those that reach the sink,
- DOWN: those that have failed,
- and for each other vertex, the others that it reaches.

Reference: Hardy, Lucet and Limnios, "K-terminal network reliability measures with binary decision diagrams"
(2007), here with reachability in place of partitions so that links may be one-way.
"""

import heapq
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel
from tieset.solvers.diagrams import partitions
from tieset.solvers.diagrams.partitions import CONNECTED, CUT, OPEN
from tieset.solvers.diagrams.table import MOST_NODES, TooLarge, mixed
from tieset.solvers.logic.circuit import Graph

REACHED, REACHING, DOWN, FIRST_SLOT = 0, 1, 2, 3
MOST_SLOTS = 62
MOST_CELLS_IN_LAYER = 2**26
_Plan = list[tuple[int, int, bool, int, int, bool]]  # The arguments of each step.


class Step(NamedTuple):
    """Asks one input of the network node: a link, or a vertex when ``start == end``."""

    input: int
    start: int
    end: int
    directed: bool


def sweep(graph: Graph) -> list[Step]:
    """The links in their order, each failing vertex just before its first link."""
    unasked = {vertex: len(graph.links) + index for index, vertex in enumerate(graph.failing)}
    steps = []
    for index, (start, end, directed) in enumerate(graph.links):
        steps += [Step(unasked.pop(v), v, v, False) for v in (start, end) if v in unasked]
        steps.append(Step(index, start, end, directed))
    return steps


def network_layers(graph: Graph, allows: Callable[[int], bool] = lambda work: True) -> list[Array]:
    """The graph of "no path works", with a layer for each step of the sweep. ``allows`` is asked after each."""
    plan, states, advance = _start(graph)
    layers, work = [], 0
    for step in plan:
        layer, states = advance(states, *step)
        layers.append(layer)
        work += len(states) * (1 if states.shape[1] == 1 else 3)
        if work > MOST_NODES or len(states) * max(states.shape[1], 16) > MOST_CELLS_IN_LAYER or not allows(work):
            raise TooLarge
    return layers


def network_chances(graph: Graph, inputs: Array, most_states: int, deadline: float) -> tuple[float, float, float]:
    """The chances of "cut", "connected" and "not followed", with no diagram. Only the likeliest states are followed.

    A row of ``inputs`` holds the chances that the node's input is false and true. They must be independent.
    """
    plan, states, advance = _start(graph)
    ends, most_states = np.zeros(3), min(most_states, MOST_CELLS_IN_LAYER // 2 // states.shape[1])
    mass: Array = np.ones(1)
    for step, asked in zip(plan, sweep(graph), strict=True):
        if time.monotonic() > deadline:
            break
        layer, states = advance(states, *step)
        mass = np.bincount(layer.ravel(), np.outer(mass, inputs[asked.input]).ravel(), 2 + len(states))
        ends[:2], mass = ends[:2] + mass[:2], mass[2:]
        if (excess := len(mass) - most_states) > 0:
            order = np.argpartition(mass, excess)
            ends[OPEN] += mass[order[:excess]].sum()
            states, mass = states[order[excess:]], mass[order[excess:]]
    return float(ends[CUT]), float(ends[CONNECTED]), float(ends[OPEN] + mass.sum())


def _start(graph: Graph) -> tuple[_Plan, Array, Callable[..., tuple[Array, Array]]]:
    """The plan, the first state, and the kernel that takes a step."""
    plan, width = _with_slots(graph)
    two_way = all(start == 0 or end == graph.sink for start, end, directed in graph.links if directed)
    if two_way and width <= partitions.MOST_SLOTS:
        return plan, np.full((1, 1), partitions.SOURCE, np.int64), partitions.advance
    states = np.zeros((1, FIRST_SLOT + width), np.int64)
    states[0, REACHED] = 1
    return plan, states, _advance


def _with_slots(graph: Graph) -> tuple[_Plan, int]:
    steps = sweep(graph)
    last = {vertex: index for index, step in enumerate(steps) for vertex in (step.start, step.end)}
    slot, free, plan, width, sink_met = {0: 0}, list(range(1, MOST_SLOTS)), [], 1, False
    for index, (_, start, end, directed) in enumerate(steps):
        for vertex in {start, end} - slot.keys():
            if not free:
                raise TooLarge
            slot[vertex] = heapq.heappop(free)
            width = max(width, slot[vertex] + 1)
        sink = 1 << slot[graph.sink] if graph.sink in (start, end) else 0
        sink_met = sink_met or sink > 0
        finished = [vertex for vertex in {start, end} if last[vertex] == index]
        plan.append((slot[start], slot[end], directed, sink, sum(1 << slot[v] for v in finished), sink_met))
        for vertex in finished:
            heapq.heappush(free, slot.pop(vertex))
    return plan, width


@inlined_kernel
def _add_arc(state: Array, start: int, end: int) -> None:
    onward = state[FIRST_SLOT + end] | 1 << end
    if state[REACHED] >> start & 1:
        state[REACHED] |= onward
    elif not state[REACHED] >> end & 1 and not state[REACHING] >> start & 1:
        to_sink = state[REACHING] >> end & 1
        for slot in range(len(state) - FIRST_SLOT):
            if slot == start or state[FIRST_SLOT + slot] >> start & 1:
                state[FIRST_SLOT + slot] = (state[FIRST_SLOT + slot] | onward) & ~(1 << slot)
                state[REACHING] |= to_sink << slot


@inlined_kernel
def _settle(state: Array, finished: int, sink_met: bool) -> int:
    """Forgets what no longer matters, so that states with the same future are equal."""
    if state[REACHED] & state[REACHING]:
        return CONNECTED
    known = state[REACHED] | state[REACHING] | finished
    for slot in range(len(state) - FIRST_SLOT):
        state[FIRST_SLOT + slot] = 0 if known >> slot & 1 else state[FIRST_SLOT + slot] & ~known
    for mask in range(FIRST_SLOT):
        state[mask] &= ~finished
    return CUT if not state[REACHED] or (sink_met and not state[REACHING]) else OPEN


@kernel
def _advance(
    states: Array, start: int, end: int, directed: bool, sink: int, finished: int, sink_met: bool
) -> tuple[Array, Array]:
    width, count, size = states.shape[1], 0, 4
    while size < 4 * len(states):
        size *= 2
    layer, index = np.empty((len(states), 2), np.int32), np.zeros(size, np.int32)
    found, state = np.empty((2 * len(states), width), np.int64), np.empty(width, np.int64)
    for row in range(len(states)):
        for failed in range(2):
            for cell in range(width):
                state[cell] = states[row, cell]
            state[REACHING] |= sink
            if start == end:
                state[DOWN] |= failed << start
            elif not failed and not state[DOWN] & (1 << start | 1 << end):
                _add_arc(state, start, end)
                if not directed:
                    _add_arc(state, end, start)
            layer[row, failed] = _settle(state, finished, sink_met)
            if layer[row, failed] != OPEN:
                continue
            slot = 0
            for cell in range(width):
                slot = mixed(slot, state[cell], cell)
            while index[slot & (size - 1)] and not _holds(found, index[slot & (size - 1)] - 2, state):
                slot += 1
            if not index[slot & (size - 1)]:
                for cell in range(width):
                    found[count, cell] = state[cell]
                index[slot & (size - 1)] = 2 + count
                count += 1
            layer[row, failed] = index[slot & (size - 1)]
    return layer, found[:count]


@inlined_kernel
def _holds(states: Array, row: int, state: Array) -> bool:
    difference = 0
    for cell in range(len(state)):
        difference |= states[row, cell] ^ state[cell]
    return difference == 0
