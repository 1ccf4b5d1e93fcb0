"""Chooses the order in which to join the factors, and which signals to fix so that the tables fit in memory."""

import heapq
import random
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from tieset.solvers.compiled import Array
from tieset.solvers.elimination.annealing import CELL_COST, anneal, measure
from tieset.solvers.elimination.factors import TOP, Factor, is_tally

MOST_BITS = 24  # Of one table: 128 MB.
HOPELESS_BITS = 72  # Annealing has not been seen to win more than 20.
MOST_FIXED = 16
WORK_PER_SECOND = 1e10
WORK_PER_WORD = 100  # What a rotation costs, for each word of labels and four more.
SEARCH_SECONDS = (0.05, 0.3, 1.5, 6, 6, 24)  # Rough. They set each round's work, so that a plan is reproducible.


class Plan(NamedTuple):
    """Table ``len(factors) + i`` joins ``joins[i]``. The whole is summed over each value of the ``fixed`` signals."""

    joins: list[tuple[int, int]]
    fixed: list[int]
    work: float

    @property
    def seconds(self) -> float:
        """A rough estimate."""
        return self.work / WORK_PER_SECOND


def plan_for(factors: Sequence[Factor], deadline: float) -> Plan | None:
    """Searches for as long as that is cheap beside carrying out the plan. None if there is no hope."""
    if (first := _Search.greedy(factors, 0)) is None:
        return None
    best = first
    for round_, seconds in enumerate(SEARCH_SECONDS):
        hopeless = seconds > 1 and best.work > 1e17
        if best.work < 2 * seconds * WORK_PER_SECOND or hopeless or time.monotonic() + seconds > deadline:
            break
        starts = [_Search.greedy(factors, 2 * round_ + seed) or first.copy() for seed in (1, 2)]
        with ThreadPoolExecutor(2) as threads:
            found = threads.map(_Search.improved, starts, [seconds * WORK_PER_SECOND] * 2)
            best = min([best, *found], key=lambda search: search.work)
    return best.plan() if best.fits else None


class _Search:
    def __init__(self, parts: Array, bits: Array, tallies: Array, labels: list[int], seed: int) -> None:
        self.parts, self.bits, self.tallies, self.labels, self.seed = parts, bits, tallies, labels, seed
        self.fixed: list[int] = []

    @classmethod
    def greedy(cls, factors: Sequence[Factor], seed: int) -> "_Search | None":
        values = {label: size for one in factors for label, size in zip(one.labels, one.cells.shape, strict=True)}
        labels = [label for label, size in values.items() for _ in range((size - 1).bit_length())]
        masks = dict.fromkeys(values, 0)
        for bit, label in enumerate(labels):
            masks[label] |= 1 << bit
        if (found := _joined_in_order(factors, random.Random(seed))) is None:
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
        return bool(measure(self.parts, self.bits, self.tallies)[:, 1].max() <= MOST_BITS)

    @property
    def work(self) -> float:
        """With a penalty while the tables do not fit."""
        return float(self._costs().sum()) * 2.0 ** len(self.fixed) * (1 if self.fits else 1e3)

    def _costs(self) -> Array:
        return 2.0 ** measure(self.parts, self.bits, self.tallies) @ (1.0, CELL_COST)

    def improved(self, effort: float) -> "_Search":
        sweeps = 2 * int(effort / WORK_PER_WORD / len(self.bits) / (len(self.tallies) + 4)) + 1
        anneal(self.parts, self.bits, self.tallies, sweeps, 2.0, 12.0, self.seed)
        while not self.fits and len(self.fixed) < MOST_FIXED and self._fix_a_signal():
            anneal(self.parts, self.bits, self.tallies, sweeps // 20, 8.0, 20.0, self.seed)
        return self

    def _fix_a_signal(self) -> bool:
        """The one that the costliest joins share."""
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
        """Rotations have mixed the tables' numbers, so they are given again, parts first."""
        first, parts = (len(self.parts) + 1) // 2, self.parts.tolist()
        order, pending = [], [len(parts) - 1]
        while pending:
            if (table := pending.pop()) >= first:
                order.append(table)
                pending += parts[table]
        number = {table: first + index for index, table in enumerate(reversed(order))}
        joins = [(number.get(a, a), number.get(b, b)) for a, b in (parts[table] for table in reversed(order))]
        return Plan(joins, self.fixed, self.work)


def _joined_in_order(factors: Sequence[Factor], rng: random.Random) -> tuple[list[list[int]], list[set[int]]] | None:
    """Each table's two parts and its labels, when the label that ties the fewest others together goes next."""
    parts, tables = [[0, 0] for _ in factors], [set(factor.labels) for factor in factors]
    holders: dict[int, set[int]] = {}
    near: dict[int, set[int]] = {}
    for table, labels in enumerate(tables):
        for label in labels:
            holders.setdefault(label, set()).add(table)
            near.setdefault(label, set()).update(labels - {label})

    def fill(label: int) -> float:
        own = near[label]
        new_ties = len(own) ** 2 if len(own) > HOPELESS_BITS else sum(len(own - near[other]) - 1 for other in own)
        return new_ties + 0.2 * len(own) + 3 * rng.random()

    score = {label: fill(label) for label in near}
    heap = sorted((value, label) for label, value in score.items())
    while score:
        value, label = heapq.heappop(heap)
        if score.get(label) != value:
            continue
        del score[label]
        if len(near[label]) > HOPELESS_BITS:
            return None
        for other in near[label]:
            near[other] |= near[label]
            near[other] -= {label, other}
        for other in near[label]:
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
