"""A finished binary decision diagram, and its exact probability by Shannon decomposition.

Layout, with ``nodes`` as in ``table`` and edges as in ``ite``:
- Each module has its own run of levels and of nodes, inner modules first.
- A level stands for the basic event ``event[level]`` or, where that is -1, for the module whose root edge is
  ``inner[level]``.
- ``chance[edge]`` is the probability that an edge is true. Both an edge and its negation are sums of products, so a
  value near 1 never costs its complement any digits.
- For many samples at once, ``cells[row]`` holds LANES values. Rows 0 and 1 are the constants, and then come two for
  each event. ``steps[i]`` is five rows: the one to fill, and those of (true, high, false, low).

Reference: Rauzy, "New algorithms for fault trees analysis" (1993).
"""

from dataclasses import dataclass

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW

LANES = 32


@dataclass(frozen=True, eq=False)
class Diagram:
    """The binary decision diagram of "the system is failed"."""

    nodes: Array
    root: int
    event: Array
    inner: Array
    first_levels: Array  # Of each module, and one past the last.
    events: int
    coherent: bool

    @property
    def size(self) -> int:
        return len(self.nodes) - 2

    @property
    def widest(self) -> int:
        """The largest number of levels in one module."""
        return int(np.diff(self.first_levels).max(initial=0))

    def chances(self, failed: Array, working: Array) -> Array:
        """Return the probability that each edge is true."""
        chance = np.empty(2 * len(self.nodes))
        fill_probabilities(self.nodes, self.event, self.inner, failed, working, chance, 2)
        return chance

    def probability(self, failed: Array, working: Array) -> tuple[float, float]:
        """Return the probabilities that the system is failed and that it works, from those of its events."""
        chance = self.chances(failed, working)
        return min(float(chance[self.root]), 1.0), min(float(chance[self.root ^ 1]), 1.0)

    def probabilities(self, failed: Array, working: Array) -> Array:
        """Return the same two probabilities, as columns, for each row of event probabilities."""
        return np.minimum(_evaluate_rows(self.nodes, self.event, self.inner, failed, working, self.root), 1.0)

    def sampled(self, failed: Array, working: Array) -> Array:
        """Return the probability that the system is failed, for each column of event probabilities."""
        needed = reachable_edges(self.nodes, np.concatenate([self.inner, self.inner ^ 1, [self.root]]))
        steps, rows, root = _schedule(self.nodes, self.event, self.inner, needed, self.root, self.events)
        return np.minimum(_evaluate_columns(steps, rows, root, failed, working), 1.0)


@kernel
def reachable_edges(nodes: Array, roots: Array) -> Array:
    """Return a mask of the edges that some roots reach."""
    wanted = np.zeros(2 * len(nodes), np.bool_)
    for root in roots:
        wanted[root] = True
    for edge in range(len(wanted) - 1, 3, -1):
        if wanted[edge]:
            wanted[nodes[edge >> 1, LOW] ^ (edge & 1)] = wanted[nodes[edge >> 1, HIGH] ^ (edge & 1)] = True
    return wanted


@kernel
def _schedule(
    nodes: Array, event: Array, inner: Array, needed: Array, root: int, events: int
) -> tuple[Array, int, int]:
    """Return the steps that compute the needed edges, the number of rows that they use, and the root's row.

    A row is used again once its last reader has run, so the rows in use stay in the processor's cache.
    """
    edges = np.flatnonzero(needed[4:]) + 4
    steps, last_read = np.empty((len(edges), 5), np.int32), np.zeros(len(needed), np.int32)
    for step, edge in enumerate(edges):
        level = nodes[edge >> 1, LEVEL]
        steps[step, 1], steps[step, 3] = inner[level], inner[level] ^ 1
        steps[step, 2], steps[step, 4] = nodes[edge >> 1, HIGH] ^ (edge & 1), nodes[edge >> 1, LOW] ^ (edge & 1)
        for column in range(1, 5):
            last_read[steps[step, column]] = step
    row, free, freed, rows = np.arange(len(needed)), np.empty(len(edges) + 1, np.int64), 0, 2 + 2 * events
    for step, edge in enumerate(edges):
        if freed:
            freed -= 1
            row[edge] = free[freed]
        else:
            row[edge] = rows
            rows += 1
        steps[step, 0] = row[edge]
        for column in range(1, 5):
            read = steps[step, column]
            steps[step, column] = row[read]
            if read > 1 and last_read[read] == step:
                free[freed] = row[read]
                freed += 1
        own = event[nodes[edge >> 1, LEVEL]]
        if own >= 0:
            steps[step, 1], steps[step, 3] = 2 + 2 * own, 3 + 2 * own
    return steps, rows, row[root]


@kernel
def _evaluate_columns(steps: Array, rows: int, root: int, failed: Array, working: Array) -> Array:
    """Run the steps on LANES columns of event probabilities at a time, and return the root's value for each."""
    samples = failed.shape[1]
    cells, result = np.zeros((rows, LANES)), np.empty(samples)
    cells[1] = 1.0
    for first in range(0, samples, LANES):
        width = min(LANES, samples - first)
        for own in range(len(failed)):
            for lane in range(width):
                if_failed, if_working = failed[own, first + lane], working[own, first + lane]
                cells[2 + 2 * own, lane], cells[3 + 2 * own, lane] = if_failed, if_working
        for step in range(len(steps)):
            target, true, high = cells[steps[step, 0]], cells[steps[step, 1]], cells[steps[step, 2]]
            false, low = cells[steps[step, 3]], cells[steps[step, 4]]
            for lane in range(LANES):
                target[lane] = true[lane] * high[lane] + false[lane] * low[lane]
        for lane in range(width):
            result[first + lane] = cells[root, lane]
    return result


@kernel
def fill_probabilities(
    nodes: Array, event: Array, inner: Array, failed: Array, working: Array, chance: Array, first: int
) -> None:
    """Compute ``chance`` for the edges of the nodes from ``first`` on."""
    chance[0], chance[1] = 0.0, 1.0
    for node in range(first, len(nodes)):
        level, low, high = nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH]
        if event[level] >= 0:
            true, false = failed[event[level]], working[event[level]]
        else:
            true, false = chance[inner[level]], chance[inner[level] ^ 1]
        chance[2 * node] = true * chance[high] + false * chance[low]
        chance[2 * node + 1] = true * chance[high ^ 1] + false * chance[low ^ 1]


@kernel
def _evaluate_rows(nodes: Array, event: Array, inner: Array, failed: Array, working: Array, root: int) -> Array:
    """Return the probabilities of the root and of its negation, for each row of event probabilities."""
    chance, result = np.empty(2 * len(nodes)), np.empty((len(failed), 2))
    for row in range(len(failed)):
        fill_probabilities(nodes, event, inner, failed[row], working[row], chance, 2)
        result[row, 0], result[row, 1] = chance[root], chance[root ^ 1]
    return result
