"""Builds one module's diagram from one starting order, a limited number of steps at a time.

The arrays are laid out as in ``table`` and ``ite``.
"""

import numpy as np

from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.ite import run_program
from tieset.solvers.diagrams.program import Program
from tieset.solvers.diagrams.pruning import prune_diagram
from tieset.solvers.diagrams.sifting import sift
from tieset.solvers.diagrams.table import (
    DEPTH,
    LEVEL,
    SIZE,
    STEPS,
    STEPS_PER_NODE,
    TERMINALS,
    compact,
    compact_into,
    hash_triple,
    new_table,
)

FIRST_SIFT = 2_000
MOST_SIFTED = 30_000  # Sifting a small diagram sets the order for a large one. Sifting that too does not pay.
SIFTING_WORK = 40_000_000


class Attempt:
    """A build that can be paused, so that several orders can race.

    ``leaves[level]`` is the node of the circuit that a level stands for. An attempt is ``exhausted`` when it needs more
    nodes than it may have.
    """

    def __init__(self, leaves: list[int], program: Program, most_nodes: int, sifts: bool) -> None:
        self.leaves, self.exhausted = leaves, False
        self._rows, self._result, self._most_nodes = program.rows, program.result, most_nodes
        variables = np.empty((2 + len(leaves), 3), np.int32)
        variables[:2], variables[2:] = TERMINALS, (0, 0, 1)
        variables[2:, LEVEL] = np.arange(len(leaves))
        least = 8 + 2 * len(leaves)  # Room for the variables and a full stack.
        likely = max(least + len(self._rows), 2**13 if len(leaves) > 40 else 0)
        self._table = new_table(variables, max(least, min(likely, most_nodes)), len(leaves))
        self._edges = np.arange(0, 2 * (len(variables) + len(self._rows)), 2, dtype=np.int64)
        self._done, self._steps_since_growth, self._next_sift = 0, 0, FIRST_SIFT if sifts else MOST_SIFTED
        self._last_use: Array | None = None

    @property
    def rows(self) -> int:
        return len(self._rows)

    @property
    def finished(self) -> bool:
        return self._done == len(self._rows)

    @property
    def share_done(self) -> float:
        return self._done / max(len(self._rows), 1)

    @property
    def capacity(self) -> int:
        return self._table.capacity

    def advance(self, steps: int) -> None:
        """Work until the diagram is finished, these steps are taken, or the attempt is exhausted."""
        while True:
            self._table.counters[STEPS] = steps
            self._done = run_program(*self._table, self._rows, self._edges, self._done)
            left = int(self._table.counters[STEPS])
            self._steps_since_growth, steps = self._steps_since_growth + steps - left, left
            if self.finished:
                return
            # So many steps for so few nodes mean that the cache of results is too small.
            thrashing = self._steps_since_growth > STEPS_PER_NODE * self.capacity and self.capacity < self._most_nodes
            if steps >= 0 or thrashing:
                self._collect_garbage(thrashing)
            if steps < 0 or self.exhausted:
                return

    def diagram(self, first_node: int, first_level: int) -> tuple[Array, int]:
        """Return the finished nodes and their root edge, numbered to follow those of other modules."""
        root = np.array([self._edges[self._result >> 1] ^ self._result & 1])
        return compact(self._table.used, root, 1, first_node, first_level), int(root[0])

    def as_diagram(self) -> Diagram:
        """Return the finished module as a whole diagram, in which each level is an event of its own."""
        (nodes, root), levels = self.diagram(2, 0), np.arange(len(self.leaves))
        no_modules, ends = np.zeros_like(levels), np.array([0, len(levels)])
        return Diagram(np.concatenate([TERMINALS, nodes]), root, levels, no_modules, ends, len(levels), False)

    def prune(self, true: Array, false: Array, keep: int, downwards: bool) -> float:
        """Prune an exhausted attempt so that it can go on. Return a bound on the probability that it is now wrong."""
        live = self._live_registers()
        roots = self._edges[live]
        nodes, lost = prune_diagram(self._reachable_nodes(roots), roots, true, false, keep, downwards)
        self._edges[live], self.exhausted = roots, False
        self._table = new_table(nodes, self.capacity, len(self.leaves))
        return lost

    def _reachable_nodes(self, roots: Array) -> Array:
        return np.concatenate([TERMINALS, compact(self._table.used, roots, 1, 2, 0)])

    def _live_registers(self) -> Array:
        """Return the registers that are already computed, and that a later row or the result reads."""
        if self._last_use is None:
            self._last_use = np.full(len(self._edges), -1, np.int32)
            np.maximum.at(self._last_use, self._rows >> 1, np.arange(len(self._rows), dtype=np.int32)[:, None])
            self._last_use[self._result >> 1] = len(self._rows)
        return np.flatnonzero(self._last_use[: len(self._edges) - len(self._rows) + self._done] >= self._done)

    def _collect_garbage(self, must_grow: bool) -> None:
        """Drop the nodes that no later row can reach. Then sift the rest, or grow the table, if that is due."""
        live, old = self._live_registers(), self._table
        if self._next_sift < min(old.counters[SIZE], MOST_SIFTED) and not must_grow and self._sift(live):
            return
        depth = int(old.counters[DEPTH])
        is_edge = np.zeros(old.stack.shape, bool)
        is_edge[: depth + 1, :3], is_edge[:depth, 5] = True, old.stack[:depth, 5] >= 0
        roots, number = np.concatenate([self._edges[live], old.stack[is_edge]]), np.zeros(len(old.used), np.int32)
        nodes = np.concatenate([TERMINALS, compact_into(number, old.used, roots, 1, 2, 0)])
        self._edges[live], old.stack[is_edge] = roots[: len(live)], roots[len(live) :]
        self.exhausted = old.capacity >= self._most_nodes and len(nodes) + depth > 0.8 * old.capacity
        grows = (must_grow or 2 * (len(nodes) + depth) > old.capacity) and old.capacity < self._most_nodes
        capacity, cache, stack = old.capacity, old.cache, old.stack
        if grows:
            capacity, self._steps_since_growth = 2 * capacity, 0
        del old, self._table  # So that both tables are never in memory at once.
        self._table = new_table(nodes, capacity, len(self.leaves))._replace(stack=stack)
        self._table.counters[DEPTH] = depth
        _copy_cache(cache, number, self._table.cache)

    def _sift(self, live: Array) -> bool:
        """Sift the diagram if its size calls for that, and return whether it did.

        The current row then starts again, because its partial results belong to the old order.
        """
        roots = self._edges[live]
        nodes = self._reachable_nodes(roots)
        if len(nodes) >= MOST_SIFTED:
            self._next_sift = MOST_SIFTED
        if not self._next_sift < len(nodes) < MOST_SIFTED:
            return False
        nodes, old_levels = sift(nodes, roots, len(self.leaves), SIFTING_WORK)
        self._edges[live], self._next_sift = roots, max(2 * len(nodes), self._next_sift * 5 // 4)
        self.leaves = [self.leaves[level] for level in old_levels]
        self._table = new_table(nodes, self.capacity, len(self.leaves))
        return True


@kernel
def _copy_cache(old: Array, number: Array, new: Array) -> None:
    """Copy each cached result whose nodes all survive, under their new numbers.

    Renumbering keeps the nodes' order, and so each call's standard form.
    """
    entry = np.empty(4, np.int64)
    for line in range(len(old)):
        kept = old[line, 0] > 0
        for column in range(4):
            if kept:
                entry[column] = 2 * number[old[line, column] >> 1] | old[line, column] & 1
                kept = entry[column] > 1 or old[line, column] < 2
        if kept:
            target = hash_triple(entry[0], entry[1], entry[2]) & (len(new) - 1)
            for column in range(4):
                new[target, column] = entry[column]
