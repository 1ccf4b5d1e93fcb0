"""Carries out a plan of elimination."""

import itertools
import math
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tieset.contracts.method import Progress
from tieset.solvers.compiled import Array
from tieset.solvers.elimination.factors import TOP, Factor, addition_table, factors_of, tally_size
from tieset.solvers.elimination.joining import join
from tieset.solvers.elimination.plan import Plan, plan_for
from tieset.solvers.logic.rewriting import Logic

MOST_FACTORS = 20_000
MOST_STATES = 64


class TooWide(Exception):
    """Elimination cannot finish in the time given."""


def eliminate_variables(
    logic: Logic, true: Array, false: Array, deadline: float, progress: Progress
) -> tuple[float, float]:
    """Return the probabilities that the top is true and false.

    Raise TooWide if that cannot be done by ``deadline``, which is a reading of ``time.monotonic``.
    """
    if logic.top >> 1 <= logic.leaves:
        pair = (float(true[(logic.top >> 1) - 1]), float(false[(logic.top >> 1) - 1])) if logic.top > 1 else (0.0, 1.0)
        return pair[::-1] if logic.top & 1 else pair
    gates = logic.gates
    if logic.uses(gates).total() > MOST_FACTORS or any(tally_size(logic.nodes[gate]) > MOST_STATES for gate in gates):
        raise TooWide
    factors = factors_of(logic, true, false)
    progress("planning the elimination")
    plan = plan_for(factors, (time.monotonic() + deadline) / 2)
    if plan is None or time.monotonic() + plan.seconds / 2 > deadline:
        raise TooWide
    run = _Execution(factors, plan, {2 * gate + 1: addition_table(logic.nodes[gate]) for gate in gates}, deadline)
    cases, found = list(itertools.product((0, 1), repeat=len(plan.fixed))), []
    with ThreadPoolExecutor(2) as threads:
        for cells in threads.map(run.case, cases):
            found.append(cells)
            progress(f"eliminating: {len(found) / len(cases):.0%}")
    return math.fsum(cells[1] for cells in found), math.fsum(cells[0] for cells in found)


class _Execution:
    """A plan that is being carried out. The tables that no fixed signal enters are made once, and serve every case."""

    def __init__(self, factors: list[Factor], plan: Plan, additions: dict[int, Array], deadline: float) -> None:
        self.fixed, self.additions, self.deadline = plan.fixed, additions, deadline
        self.ready, self.steps = dict(enumerate(factors)), list[tuple[int, int, int, set[int]]]()
        holders = Counter([TOP, *(label for factor in factors for label in factor.labels)])
        held = {table: Counter(factor.labels) for table, factor in enumerate(factors)}
        varying = {table for table, factor in enumerate(factors) if not set(plan.fixed).isdisjoint(factor.labels)}
        for table, (one, other) in enumerate(plan.joins, len(factors)):
            counts = held.pop(one) + held.pop(other)
            held[table] = Counter({label: count for label, count in counts.items() if count < holders[label]})
            if one in varying or other in varying:
                varying.add(table)
                self.steps.append((table, one, other, set(held[table])))
            else:
                self._join(self.ready, table, one, other, set(held[table]))

    def case(self, values: tuple[int, ...]) -> Array:
        """Return the probabilities that the top is false and true, jointly with these values of the fixed signals."""
        given = dict(zip(self.fixed, values, strict=True))
        tables = {number: _restrict(table, given) for number, table in self.ready.items()}
        for step in self.steps:
            self._join(tables, *step)
        (last,) = tables.values()
        return last.cells

    def _join(self, tables: dict[int, Factor], table: int, one: int, other: int, kept: set[int]) -> None:
        if time.monotonic() > self.deadline:
            raise TooWide
        tables[table] = join(tables.pop(one), tables.pop(other), kept, self.additions)


def _restrict(table: Factor, given: dict[int, int]) -> Factor:
    """Return the part of a table in which some labels have the given values."""
    if given.keys().isdisjoint(table.labels):
        return table
    cells = np.array(table.cells[tuple(given.get(label, slice(None)) for label in table.labels)])
    return Factor(tuple(label for label in table.labels if label not in given), cells, table.outputs)
