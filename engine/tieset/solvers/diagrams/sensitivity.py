"""The derivatives of the system's failure probability by its events': Birnbaum importance and failure frequency.

One pass from the root down gives them all. Where its subtraction cancels, the nodes are given diagrams of "high and not
low", which need none.

Layout, beyond that of ``diagram``:
- ``reach[edge]`` is the probability of arriving at an edge from the root of its module.
- ``slope[level]`` is the sum over a level's nodes of reach × (probability of high − probability of low).
- ``scale[level]`` is the size of the terms of that sum, from which its rounding error follows.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array, kernel, prefetch
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.ite import evaluate_program
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW, MOST_NODES, TooLarge, new_table

ROUNDING = 4e-16
ACCURACY = 1e-9
AHEAD = 16  # How many nodes early the children's rows are fetched.


class Birnbaum(NamedTuple):
    """The system's two probabilities, and for each event its importance and a bound on the rounding error of that."""

    failed: float
    working: float
    values: Array
    errors: Array


class _Derivatives:
    """The derivative of each module's probability by that of each of its variables."""

    def __init__(self, diagram: Diagram, failed: Array, working: Array) -> None:
        self.diagram, self.failed, self.working = diagram, failed, working
        self.chance = diagram.chances(failed, working)
        self.reach = np.zeros(len(self.chance))  # Not in the kernel: numpy asks for huge pages, which fill faster.
        self.reach[diagram.inner] = self.reach[diagram.root] = 1.0
        self.slope, self.scale = _propagate_down(
            diagram.nodes, diagram.event, diagram.inner, failed, working, self.chance, self.reach
        )

    def by_event(self, by_level: Array) -> Array:
        return through_modules(self.diagram, by_level)

    def birnbaum(self) -> Birnbaum:
        values, root = self.by_event(self.slope), self.diagram.root
        errors = self.by_event(np.abs(self.slope) + ROUNDING * self.scale) - np.abs(values)
        return Birnbaum(min(self.chance[root], 1.0), min(self.chance[root ^ 1], 1.0), values, errors)

    def without_subtraction(self, levels: Array) -> tuple[Array, Array]:
        """Return, by level, the probabilities that its variable's turning true turns its module true, and false."""
        diagram = self.diagram
        chosen = 2 + np.flatnonzero(levels[diagram.nodes[2:, LEVEL]])
        level, low, high = diagram.nodes[chosen].T
        rows = np.column_stack([high, low ^ 1, np.zeros_like(low)])
        if not diagram.coherent:
            rows = np.concatenate([rows, np.column_stack([low, high ^ 1, np.zeros_like(low)])])
        table = new_table(diagram.nodes, 2 * len(diagram.nodes), diagram.widest)
        nodes, edges = evaluate_program(table, rows, min(max(2**22, 8 * diagram.size), MOST_NODES))
        chance = replace(diagram, nodes=nodes).chances(self.failed, self.working)[edges]
        rise, fall = chance[: len(chosen)], 0.0 if diagram.coherent else chance[len(chosen) :]
        plain, negated = self.reach[2 * chosen], self.reach[2 * chosen + 1]
        return (
            np.bincount(level, plain * rise + negated * fall, len(levels)),
            np.bincount(level, plain * fall + negated * rise, len(levels)),
        )

    def refine(self) -> None:
        """Compute again, without subtraction, the slopes that have lost too many digits."""
        cancelled = ROUNDING * self.scale > ACCURACY * np.abs(self.slope)
        if cancelled.any():
            rise, fall = self.without_subtraction(cancelled)
            self.slope[cancelled], self.scale[cancelled] = (rise - fall)[cancelled], 0.0


def birnbaum(diagram: Diagram, failed: Array, working: Array) -> Birnbaum:
    """Return P(system failed | event failed) − P(system failed | event working), for every event."""
    derivatives = _Derivatives(diagram, failed, working)
    with suppress(TooLarge):  # Then the errors say which values have lost digits.
        derivatives.refine()
    return derivatives.birnbaum()


def system_rate(diagram: Diagram, failed: Array, working: Array, rates: Array) -> float:
    """Return the sum over the events of their rate × the probability that they are critical. May raise TooLarge.

    With long-run failure frequencies this is the system's frequency. With failure densities, in a coherent system, it
    is the system's density.
    """
    derivatives = _Derivatives(diagram, failed, working)
    if not diagram.coherent:
        rise, fall = derivatives.without_subtraction(np.ones(len(diagram.event), bool))
        return float(derivatives.by_event(rise + fall) @ rates)
    found = derivatives.birnbaum()
    if found.errors @ rates > ACCURACY * (found.values @ rates):
        derivatives.refine()
        found = derivatives.birnbaum()
    return max(float(found.values @ rates), 0.0)


def through_modules(diagram: Diagram, by_level: Array) -> Array:
    """Return, for each event, the product of the values of its level and of the levels of the modules around it."""
    module = np.repeat(np.arange(len(diagram.first_levels) - 1), np.diff(diagram.first_levels))
    return _multiply_down(diagram.nodes, diagram.event, diagram.inner, module, by_level, diagram.events)


@kernel
def _multiply_down(nodes: Array, event: Array, inner: Array, module: Array, values: Array, events: int) -> Array:
    """Do as ``through_modules``, where ``module[level]`` is the module that a level belongs to."""
    factor, result = np.zeros(len(module) + 1), np.zeros(events)
    for level in range(len(event) - 1, -1, -1):
        product = values[level] * (1.0 if module[level] == module[-1] else factor[module[level]])
        if event[level] >= 0:
            result[event[level]] = product
        elif inner[level]:
            factor[module[nodes[inner[level] >> 1, LEVEL]]] = product
    return result


@kernel
def _propagate_down(
    nodes: Array, event: Array, inner: Array, failed: Array, working: Array, chance: Array, reach: Array
) -> tuple[Array, Array]:
    """Fill ``reach`` from the roots down, and return ``slope`` and ``scale``."""
    slope, scale = np.zeros(len(event)), np.zeros(len(event))
    for node in range(len(nodes) - 1, 1, -1):
        ahead = max(node - AHEAD, 0)
        for column in (LOW, HIGH):
            prefetch(reach, nodes[ahead, column])
            prefetch(chance, nodes[ahead, column])
        level, low, high = nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH]
        if event[level] >= 0:
            true, false = failed[event[level]], working[event[level]]
        else:
            true, false = chance[inner[level]], chance[inner[level] ^ 1]
        plain, negated = reach[2 * node], reach[2 * node + 1]
        reach[high] += true * plain
        reach[low] += false * plain
        if negated:
            reach[high ^ 1] += true * negated
            reach[low ^ 1] += false * negated
        more, less = chance[high], chance[low]
        if more + less > 1.0:  # The complements are smaller, so their difference keeps more digits.
            more, less = chance[low ^ 1], chance[high ^ 1]
        slope[level] += (plain - negated) * (more - less)
        scale[level] += (plain + negated) * max(more, less)
    return slope, scale
