"""A family of minimal sets on a zero-suppressed diagram: counts and sums over all its sets, with no listing.

Layout, with ``nodes`` as in ``minimal``:
- A level stands for the event ``event[level]`` or, where that is -1, for any one set of the family at the node
  ``inner[level]``.
- ``weights`` and ``costs`` are by event. A set's weight is the product of its events' weights, and its cost is the sum
  of their costs.
- In sums by order, node n has ``cells[starts[n] : starts[n + 1]]``, for the orders from ``least[n]`` on.

Reference: Minato, "Zero-suppressed BDDs for set manipulation in combinatorial problems" (1993).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW

EXACT_IN_FLOAT = 2.0**53
MOST_ORDERS = 64
MOST_CELLS = 2**26


class Orders(NamedTuple):
    """The total weight of the sets of each size, from the size ``first`` on."""

    first: int
    totals: Array
    complete: bool


@dataclass(frozen=True, eq=False)
class Family:
    """A family of sets of events, such as a system's minimal cut sets."""

    nodes: Array
    root: int
    event: Array
    inner: Array

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.nodes, self.event, self.inner

    @property
    def ones(self) -> Array:
        """A weight of 1 for each event."""
        return np.ones(int(self.event.max(initial=0)) + 1)

    def count(self) -> int | str:
        """Return the number of sets: exact up to 1e300, and past that as text such as "about 1.07e+301"."""
        count = self.total(self.ones)
        if count < EXACT_IN_FLOAT:
            return int(count)
        if count > 1e300:
            digits = _log_totals(*self.arrays, np.zeros_like(self.ones))[self.root] / math.log(10)
            return f"about {10 ** (digits % 1):.3g}e+{int(digits)}"
        counts, event, inner = [0, 1], self.event.tolist(), self.inner.tolist()
        for level, low, high in self.nodes[2:].tolist():
            counts.append(counts[low] + counts[high] * (1 if event[level] >= 0 else counts[inner[level]]))
        return counts[self.root]

    def totals(self, weights: Array) -> Array:
        """Return, for each node, the summed weight of its sets."""
        return _totals(*self.arrays, weights, weights)[:, 0]

    def total(self, weights: Array) -> float:
        """Return the summed weight of all the sets."""
        total = float(self.totals(weights)[self.root])
        if 0 < total < math.inf:
            return total
        with np.errstate(divide="ignore", over="ignore"):  # A part may have left the range of floats.
            return float(np.exp(_log_totals(*self.arrays, np.log(weights))[self.root]))

    def slope(self, weights: Array, slopes: Array) -> float:
        """Return the derivative of the total, given the derivative of each weight."""
        slope = float(_totals(*self.arrays, weights, slopes)[self.root, 1])
        return math.inf if math.isnan(slope) else slope

    def least_costs(self, costs: Array) -> Array:
        """Return, for each node, the least cost that one of its sets has."""
        return _least_costs(*self.arrays, costs)

    def by_order(self, weights: Array) -> Orders:
        """Return the summed weight of the sets of each order, for at most MOST_ORDERS orders."""
        if self.root == 0:
            return Orders(0, np.zeros(0), True)
        least, most = self.least_costs(self.ones), -self.least_costs(-self.ones)
        least[0] = most[0] = 0
        widths, window = (most - least + 1).astype(np.int64), MOST_ORDERS
        while window > 1 and np.minimum(widths, window).sum() > MOST_CELLS:
            window //= 2
        starts = np.concatenate([[0], np.cumsum(np.minimum(widths, window))])
        cells = _by_order(*self.arrays, weights, least.astype(np.int64), starts)
        totals = np.nan_to_num(cells[starts[self.root] : starts[self.root + 1]], nan=np.inf, posinf=np.inf)
        return Orders(int(least[self.root]), totals, bool(widths[self.root] <= window))


@kernel
def _totals(nodes: Array, event: Array, inner: Array, weights: Array, slopes: Array) -> Array:
    """Return, for each node, the summed weight of its sets and the derivative of that sum."""
    total = np.zeros((len(nodes), 2))
    total[1, 0] = 1.0
    for node in range(2, len(nodes)):
        level, low, high = nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH]
        if event[level] >= 0:
            weight, slope = weights[event[level]], slopes[event[level]]
        else:
            weight, slope = total[inner[level], 0], total[inner[level], 1]
        total[node, 0] = total[low, 0] + weight * total[high, 0]
        total[node, 1] = total[low, 1] + weight * total[high, 1] + slope * total[high, 0]
    return total


@kernel
def _log_totals(nodes: Array, event: Array, inner: Array, logs: Array) -> Array:
    """Return, for each node, the logarithm of the summed weight of its sets."""
    total = np.zeros(len(nodes))
    total[0] = -np.inf
    for node in range(2, len(nodes)):
        level = nodes[node, LEVEL]
        log = logs[event[level]] if event[level] >= 0 else total[inner[level]]
        total[node] = np.logaddexp(total[nodes[node, LOW]], log + total[nodes[node, HIGH]])
    return total


@kernel
def _least_costs(nodes: Array, event: Array, inner: Array, costs: Array) -> Array:
    """Return, for each node, the least cost that one of its sets has."""
    least = np.zeros(len(nodes))
    least[0] = np.inf
    for node in range(2, len(nodes)):
        level = nodes[node, LEVEL]
        cost = costs[event[level]] if event[level] >= 0 else least[inner[level]]
        least[node] = min(least[nodes[node, LOW]], cost + least[nodes[node, HIGH]])
    return least


@kernel
def _by_order(nodes: Array, event: Array, inner: Array, weights: Array, least: Array, starts: Array) -> Array:
    """Return the cells that hold each node's summed weights by order."""
    cells = np.zeros(starts[-1])
    cells[starts[1]] = 1.0
    for node in range(2, len(nodes)):
        level, low, high = nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH]
        origin, end, module = starts[node] - least[node], starts[node + 1], inner[level]
        if low:
            for size in range(min(starts[low + 1] - starts[low], end - origin - least[low])):
                cells[origin + least[low] + size] = cells[starts[low] + size]
        for part in range(1 if event[level] >= 0 else starts[module + 1] - starts[module]):
            weight = weights[event[level]] if event[level] >= 0 else cells[starts[module] + part]
            first = origin + least[high] + (1 if event[level] >= 0 else least[module] + part)
            for size in range(min(starts[high + 1] - starts[high], end - first)):
                if weight and cells[starts[high] + size]:
                    cells[first + size] += weight * cells[starts[high] + size]
    return cells
