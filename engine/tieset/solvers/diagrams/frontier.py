"""Builds a network's decision graph link by link, over the states of its frontier.

The frontier is the vertices of which some links are decided and some are not. Each has a slot, which is a bit in a
mask.

Layout, with layers as in ``layers``. A state is a row of masks:
- ``state[REACHED]`` is the vertices that the source reaches.
- ``state[REACHING]`` is those that reach the sink.
- ``state[DOWN]`` is those that have failed.
- ``state[FIRST_SLOT + slot]`` is, for any other vertex, the others that it reaches.

Reference: Hardy, Lucet and Limnios, "K-terminal network reliability measures with binary decision diagrams" (2007),
here with reachability in place of partitions so that links may be one-way.
"""

import heapq
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel
from tieset.solvers.diagrams import partitions
from tieset.solvers.diagrams.partitions import CONNECTED, CUT, OPEN
from tieset.solvers.diagrams.table import MOST_NODES, TooLarge, hash_triple
from tieset.solvers.logic.circuit import Graph

REACHED, REACHING, DOWN, FIRST_SLOT = 0, 1, 2, 3
MOST_SLOTS = 62
MOST_CELLS_IN_LAYER = 2**26
_Plan = list[tuple[int, int, bool, int, int, bool]]  # For each step, the arguments of ``_advance`` after the states.


class Step(NamedTuple):
    """The test of one input of a network: a link, or a vertex when ``start == end``."""

    input: int
    start: int
    end: int
    directed: bool


def sweep(graph: Graph) -> list[Step]:
    """Return the steps of the sweep: the links in their order, with each vertex that can fail before its first link."""
    untested = {vertex: len(graph.links) + index for index, vertex in enumerate(graph.failing)}
    steps = []
    for index, (start, end, directed) in enumerate(graph.links):
        steps += [Step(untested.pop(v), v, v, False) for v in (start, end) if v in untested]
        steps.append(Step(index, start, end, directed))
    return steps


def network_layers(graph: Graph, allows: Callable[[int], bool] = lambda work: True) -> list[Array]:
    """Return the decision graph of "no path works", with a layer for each step of the sweep.

    Raise TooLarge if it passes the limits, or if ``allows`` refuses the work done so far.
    """
    plan, states, advance = _prepare_sweep(graph)
    layers, work = [], 0
    for step in plan:
        layer, states = advance(states, *step)
        layers.append(layer)
        work += len(states) * (1 if states.shape[1] == 1 else 3)
        if work > MOST_NODES or len(states) * max(states.shape[1], 16) > MOST_CELLS_IN_LAYER or not allows(work):
            raise TooLarge
    return layers


def network_chances(graph: Graph, inputs: Array, most_states: int, deadline: float) -> tuple[float, float, float]:
    """Return the probabilities of "cut", "connected" and "undecided", by following only the likeliest states.

    No diagram is built. A row of ``inputs`` holds the probabilities that an input is false and true. The inputs must be
    independent.
    """
    plan, states, advance = _prepare_sweep(graph)
    ends, most_states = np.zeros(3), min(most_states, MOST_CELLS_IN_LAYER // 2 // states.shape[1])
    mass: Array = np.ones(1)
    for step, tested in zip(plan, sweep(graph), strict=True):
        if time.monotonic() > deadline:
            break
        layer, states = advance(states, *step)
        mass = np.bincount(layer.ravel(), np.outer(mass, inputs[tested.input]).ravel(), 2 + len(states))
        ends[:2], mass = ends[:2] + mass[:2], mass[2:]
        if (excess := len(mass) - most_states) > 0:
            order = np.argpartition(mass, excess)
            ends[OPEN] += mass[order[:excess]].sum()
            states, mass = states[order[excess:]], mass[order[excess:]]
    return float(ends[CUT]), float(ends[CONNECTED]), float(ends[OPEN] + mass.sum())


def _prepare_sweep(graph: Graph) -> tuple[_Plan, Array, Callable[..., tuple[Array, Array]]]:
    """Return the plan, the first state, and the kernel that takes a step."""
    plan, width = _assign_slots(graph)
    two_way = all(start == 0 or end == graph.sink for start, end, directed in graph.links if directed)
    if two_way and width <= partitions.MOST_SLOTS:
        return plan, np.full((1, 1), partitions.SOURCE, np.int64), partitions.advance
    states = np.zeros((1, FIRST_SLOT + width), np.int64)
    states[0, REACHED] = 1
    return plan, states, _advance


def _assign_slots(graph: Graph) -> tuple[_Plan, int]:
    """Give each vertex a slot while it is on the frontier. Return the plan, and the number of slots used."""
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
    """Update a state for a working link from one slot to another."""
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
def _normalize(state: Array, finished: int, sink_met: bool) -> int:
    """Clear what no longer matters in a state, so that equivalent states are equal. Return CONNECTED, CUT or OPEN."""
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
    """Take one step from each state. Return the layer, and the distinct states that follow it.

    ``sink`` is the sink's bit if this step touches it, and ``finished`` is the mask of the slots that leave the
    frontier.
    """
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
            layer[row, failed] = _normalize(state, finished, sink_met)
            if layer[row, failed] != OPEN:
                continue
            slot = 0
            for cell in range(width):
                slot = hash_triple(slot, state[cell], cell)
            while index[slot & (size - 1)] and not _row_equals(found, index[slot & (size - 1)] - 2, state):
                slot += 1
            if not index[slot & (size - 1)]:
                for cell in range(width):
                    found[count, cell] = state[cell]
                index[slot & (size - 1)] = 2 + count
                count += 1
            layer[row, failed] = index[slot & (size - 1)]
    return layer, found[:count]


@inlined_kernel
def _row_equals(states: Array, row: int, state: Array) -> bool:
    difference = 0
    for cell in range(len(state)):
        difference |= states[row, cell] ^ state[cell]
    return difference == 0
