"""Chooses the order in which to join the factors, and which signals to fix so that the tables fit in memory."""

import heapq
import random
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array
from tieset.solvers.elimination.annealing import CELL_COST, anneal, measure_joins
from tieset.solvers.elimination.factors import TOP, Factor, is_tally

MOST_BITS = 24  # Of one table: 128 MB.
MOST_GREEDY_BITS = 72  # Annealing has not been seen to win more than 20.
MOST_FIXED = 16
WORK_PER_SECOND = 1e10
WORK_PER_WORD = 100  # What a rotation costs, for each word of labels and four more.
SEARCH_SECONDS = (0.05, 0.3, 1.5, 6, 6, 24)  # Rough. They set each round's work, so that a plan is reproducible.


class Plan(NamedTuple):
    """An order of joins, in which table ``len(factors) + i`` joins the two of ``joins[i]``.

    The whole is summed over each combination of values of the ``fixed`` signals.
    """

    joins: list[tuple[int, int]]
    fixed: list[int]
    work: float

    @property
    def seconds(self) -> float:
        """A rough estimate of the time that the plan takes."""
        return self.work / WORK_PER_SECOND


def plan_for(factors: Sequence[Factor], deadline: float) -> Plan | None:
    """Return the best plan found, or None if none fits in memory.

    The search goes on for as long as it is cheap beside carrying out the plan.
    """
    if (first := _Search.greedy(factors, 0)) is None:
        return None
    best = first
    for round_, seconds in enumerate(SEARCH_SECONDS):
        infeasible = seconds > 1 and best.work > 1e17
        if best.work < 2 * seconds * WORK_PER_SECOND or infeasible or time.monotonic() + seconds > deadline:
            break
        starts = [_Search.greedy(factors, 2 * round_ + seed) or first.copy() for seed in (1, 2)]
        with ThreadPoolExecutor(2) as threads:
            found = threads.map(_Search.improved, starts, [seconds * WORK_PER_SECOND] * 2)
            best = min([best, *found], key=lambda search: search.work)
    return best.plan() if best.fits else None


class _Search:
    """A tree of joins that is being improved, laid out as in ``annealing``. ``labels[bit]`` is a bit's label."""

    def __init__(self, parts: Array, bits: Array, tallies: Array, labels: list[int], seed: int) -> None:
        self.parts, self.bits, self.tallies, self.labels, self.seed = parts, bits, tallies, labels, seed
        self.fixed: list[int] = []

    @classmethod
    def greedy(cls, factors: Sequence[Factor], seed: int) -> "_Search | None":
        """Return the tree of a min-fill order with random tie-breaks, or None if that is far too wide."""
        values = {label: size for one in factors for label, size in zip(one.labels, one.cells.shape, strict=True)}
        labels = [label for label, size in values.items() for _ in range((size - 1).bit_length())]
        masks = dict.fromkeys(values, 0)
        for bit, label in enumerate(labels):
            masks[label] |= 1 << bit
        if (found := _min_fill_joins(factors, random.Random(seed))) is None:
            return None
        parts, tables = found
        rows = [
            *(sum(masks[label] for label in table) for table in tables),
            sum(masks[t] for t in masks if is_tally(t)),
        ]
        words = b"".join(row.to_bytes(8 * (len(labels) // 64 + 1), "little") for row in rows)
        bits = np.frombuffer(words, "<i8").astype(np.int64).reshape(len(rows), -1)
        return cls(np.array(parts), bits, bits[-1].copy(), labels, seed)

    def copy(self) -> "_Search":
        return _Search(self.parts.copy(), self.bits.copy(), self.tallies, self.labels, self.seed)

    @property
    def fits(self) -> bool:
        return bool(measure_joins(self.parts, self.bits, self.tallies)[:, 1].max() <= MOST_BITS)

    @property
    def work(self) -> float:
        """The multiplications that the tree needs, with a penalty while its tables do not fit."""
        return float(self._costs().sum()) * 2.0 ** len(self.fixed) * (1 if self.fits else 1e3)

    def _costs(self) -> Array:
        return 2.0 ** measure_joins(self.parts, self.bits, self.tallies) @ (1.0, CELL_COST)

    def improved(self, effort: float) -> "_Search":
        """Anneal the tree, and then fix signals until its tables fit. Return this search."""
        sweeps = 2 * int(effort / WORK_PER_WORD / len(self.bits) / (len(self.tallies) + 4)) + 1
        anneal(self.parts, self.bits, self.tallies, sweeps, 2.0, 12.0, self.seed)
        while not self.fits and len(self.fixed) < MOST_FIXED and self._fix_a_signal():
            anneal(self.parts, self.bits, self.tallies, sweeps // 20, 8.0, 20.0, self.seed)
        return self

    def _fix_a_signal(self) -> bool:
        """Fix the signal that the costliest joins share, and return whether there was one."""
        costs = self._costs()
        costly = np.argsort(-costs)[:200]
        touched = self.bits[self.parts[costly, 0]] | self.bits[self.parts[costly, 1]]
        shares = costs[costly] @ np.unpackbits(touched.astype("<i8").view(np.uint8), axis=1, bitorder="little")
        signals = [bit for bit, label in enumerate(self.labels) if label != TOP and not is_tally(label) and shares[bit]]
        if signals:
            bit = max(signals, key=lambda bit: shares[bit])
            self.bits[:, bit // 64] &= ~(np.int64(1) << bit % 64)
            self.fixed.append(self.labels[bit])
        return bool(signals)

    def plan(self) -> Plan:
        """Return the tree as a plan, with its tables numbered again so that parts come before their join."""
        first, parts = (len(self.parts) + 1) // 2, self.parts.tolist()
        order, pending = [], [len(parts) - 1]
        while pending:
            if (table := pending.pop()) >= first:
                order.append(table)
                pending += parts[table]
        number = {table: first + index for index, table in enumerate(reversed(order))}
        joins = [(number.get(a, a), number.get(b, b)) for a, b in (parts[table] for table in reversed(order))]
        return Plan(joins, self.fixed, self.work)


def _min_fill_joins(factors: Sequence[Factor], rng: random.Random) -> tuple[list[list[int]], list[set[int]]] | None:
    """Return each table's two parts and its labels, by the min-fill heuristic, or None if that is far too wide.

    The next label to be eliminated is the one that joins the fewest pairs of its neighbours for the first time.
    """
    parts, tables = [[0, 0] for _ in factors], [set(factor.labels) for factor in factors]
    holders: dict[int, set[int]] = {}
    neighbours: dict[int, set[int]] = {}
    for table, labels in enumerate(tables):
        for label in labels:
            holders.setdefault(label, set()).add(table)
            neighbours.setdefault(label, set()).update(labels - {label})

    def fill(label: int) -> float:
        own = neighbours[label]
        new_edges = (
            len(own) ** 2 if len(own) > MOST_GREEDY_BITS else sum(len(own - neighbours[other]) - 1 for other in own)
        )
        return new_edges + 0.2 * len(own) + 3 * rng.random()

    score = {label: fill(label) for label in neighbours}
    heap = sorted((value, label) for label, value in score.items())
    while score:
        value, label = heapq.heappop(heap)
        if score.get(label) != value:
            continue
        del score[label]
        if len(neighbours[label]) > MOST_GREEDY_BITS:
            return None
        for other in neighbours[label]:
            neighbours[other] |= neighbours[label]
            neighbours[other] -= {label, other}
        for other in neighbours[label]:
            score[other] = fill(other)
            heapq.heappush(heap, (score[other], other))
        waiting = sorted((len(tables[table]), table) for table in holders[label])
        while len(waiting) > 1:
            pair = [heapq.heappop(waiting)[1], heapq.heappop(waiting)[1]]
            labels = tables[pair[0]] | tables[pair[1]]
            for held in labels:
                holders[held].difference_update(pair)
            labels = {held for held in labels if holders[held] or held == TOP}
            for held in labels:
                holders[held].add(len(tables))
            heapq.heappush(waiting, (len(labels), len(tables)))
            parts.append(pair)
            tables.append(labels)
    return parts, tables
