"""The probability of a structure within a time budget, when its decision diagram may be too large to finish.

A module whose diagram is late is tried by variable elimination, which is exact. If that is too wide as well, and the
diagram still does not finish, the module is bounded. Either way one event then stands in for it.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from tieset.contracts.method import Progress
from tieset.solvers.compiled import Array, kernel
from tieset.solvers.diagrams.attempt import Attempt
from tieset.solvers.diagrams.build import EASY_STEPS, Builder, Scope, plain_network
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.frontier import network_chances
from tieset.solvers.diagrams.orders import orders
from tieset.solvers.diagrams.program import Program
from tieset.solvers.diagrams.race import Race
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW, MOST_NODES, TooLarge
from tieset.solvers.elimination.solve import TooWide, eliminate_variables
from tieset.solvers.logic.circuit import Graph
from tieset.solvers.logic.modules import Module
from tieset.solvers.logic.rewriting import alone
from tieset.solvers.logic.structure import Structure

FIRST_RACE, LATER_RACE, ELIMINATION, BOUNDING = 0.15, 0.6, 0.85, 0.9  # Each may use this share of the time left.
SWEEP = 0.7  # The diagram of a network is given up when this share of the whole budget is gone.
PROMISING = 0.7  # A race that has built this share of the gates goes on before anything else is tried.
FIRST_SIZE, MOST_SIZE = 2**10, 2**22  # Nodes or states of a pruned search.
NEGLIGIBLE = 1e-14  # A slack of this share is not worth a further search.
ROUNDING = 1e-11  # Bounds are widened by this share, so that rounding cannot put the truth outside them.


class Bounded(NamedTuple):
    """The least chances of being true and of being false, and the chance that is left undecided."""

    true: float
    false: float
    slack: float = 0.0

    def widened(self, below: float, above: float) -> "Bounded":
        """Return the bounds that hold if the chance of being true may be that much lower or higher."""
        below, above = min(below, self.true), min(above, self.false)
        return Bounded(self.true - below, self.false - above, self.slack + below + above)

    def narrowed(self, other: "Bounded") -> "Bounded":
        """Return the intersection of two bounds. Its slack comes from the smaller chance, which has more digits."""
        true, false = max(self.true, other.true), max(self.false, other.false)
        if true < false:
            slack = min(self.true + self.slack, other.true + other.slack) - true
        else:
            slack = min(self.false + self.slack, other.false + other.slack) - false
        return Bounded(true, false, max(slack, 5e-324) if self.slack and other.slack else 0.0)


UNKNOWN = Bounded(0.0, 0.0, 1.0)


def solve_within(
    structure: Structure, failed: Array, working: Array, seconds: float, progress: Progress
) -> Diagram | Bounded:
    """Return the decision diagram if it is finished in time, or else bounds on its probability."""
    builder = _BudgetedBuilder(structure, failed, working, seconds, progress)
    diagram = builder.build()
    if len(builder.chances) == len(failed):
        return diagram
    (found,) = builder.bounded([diagram.root])
    return found.widened(ROUNDING * found.true, ROUNDING * found.false) if found.slack else found


class _BudgetedBuilder(Builder):
    """Builds a diagram in which one event with known bounds stands for each module that is too hard."""

    def __init__(self, structure: Structure, failed: Array, working: Array, seconds: float, progress: Progress):
        super().__init__(structure, progress, MOST_NODES)
        self.chances, self.seconds, self.deadline = np.column_stack([failed, working, 0 * failed]), seconds, math.inf

    def bounded(self, edges: list[int]) -> list[Bounded]:
        """Return the bounds on the probability of each edge."""
        diagram = self.diagram(0)
        least, slack = _bounds(diagram.nodes, diagram.event, diagram.inner, self.chances)
        return [Bounded(min(least[edge], 1.0), min(least[edge ^ 1], 1.0), slack[edge >> 1]) for edge in edges]

    def allows(self, work: int) -> bool:
        """Return whether the budget has time left for this much work on a network."""
        if work <= EASY_STEPS:
            return True
        self._start_clock()
        return super().allows(work) and self.deadline - time.monotonic() > (1 - SWEEP) * self.seconds

    def _start_clock(self) -> None:
        """Set the deadline at the first hard module, so that easy ones before it use none of the budget."""
        self.deadline = min(self.deadline, time.monotonic() + self.seconds)

    def solve_hard_module(self, scope: Scope, module: Module, race: Race) -> int:
        """Return the edge of a module, by its diagram, by elimination or by bounds, whichever succeeds first."""
        self._start_clock()
        winner = race.winner(self._after(FIRST_RACE))
        if not winner and any(attempt.share_done > PROMISING for attempt in race.attempts):
            winner = race.winner(self._after(LATER_RACE))
        if winner:
            return self.add_attempt(scope, winner)
        inner = iter(self.bounded([scope.roots[leaf] for leaf in module.leaves if leaf in scope.roots]))
        given = [next(inner) if leaf in scope.roots else self.chances[scope.events[leaf - 1]] for leaf in module.leaves]
        true, false, slack = np.array(given).T
        true, false = true + slack / 2, false + slack / 2
        if (found := self._eliminated(scope, module, true, false)) is None:
            if winner := race.winner(self._after(LATER_RACE)):
                return self.add_attempt(scope, winner)
            race.attempts.clear()
            found = self._tightest(scope, module, true, false)
        # An input that is off by some chance changes the module with no more than that chance.
        self.chances = np.vstack([self.chances, found.widened(slack.sum() / 2, slack.sum() / 2)])
        return self.add_placeholder(len(self.chances) - 1)

    def _after(self, share: float) -> float:
        return (now := time.monotonic()) + share * (self.deadline - now)

    def _eliminated(self, scope: Scope, module: Module, true: Array, false: Array) -> Bounded | None:
        if all(scope.nodes[gate].graph is None for gate in module.gates):
            with suppress(TooWide, MemoryError):
                logic = alone(scope.nodes, module)
                return Bounded(*eliminate_variables(logic, true, false, self._after(ELIMINATION), self.progress))
        return None

    def _tightest(self, scope: Scope, module: Module, true: Array, false: Array) -> Bounded:
        """Return the best bounds from ever larger searches. The first is quick, and is finished however late."""
        best, deadline = UNKNOWN, self._after(BOUNDING)
        with suppress(TooLarge, MemoryError):
            for count, search in enumerate(self._searches(scope, module, true, false)):
                self.progress(f"bounding a module of {len(module.leaves):,} inputs: within {best.slack:.2g}")
                best = best.narrowed(search(deadline if count else max(deadline, time.monotonic() + 2)))
                if best.slack <= NEGLIGIBLE * min(best.true, best.false) or time.monotonic() > deadline:
                    break
        return best

    def _searches(
        self, scope: Scope, module: Module, true: Array, false: Array
    ) -> Iterator[Callable[[float], Bounded]]:
        sizes = [FIRST_SIZE * 4**step for step in range(8) if FIRST_SIZE * 4**step <= MOST_SIZE]
        node, place = scope.nodes[module.gates[-1]], {leaf: index for index, leaf in enumerate(module.leaves)}
        if graph := plain_network(scope.nodes, module):
            sides = np.column_stack([[*false, 1.0], [*true, 0.0]])  # The last row is for the constant.
            inputs = np.array([sides[place.get(one >> 1, -1), :: -1 if one & 1 else 1] for one in node.inputs])
            for size in sizes:
                yield partial(_network_search, graph, inputs, size)
            return
        # In a program, a module's variable stands for its even edge, or is a constant.
        chances = {
            leaf: (false[index], true[index]) if scope.roots.get(leaf, 0) & 1 else (true[index], false[index])
            for leaf, index in place.items()
        }
        walks = list(orders(scope.nodes, module.gates[-1], scope.roots))
        graphs = self.network_rows(scope, module)
        programs = [(walk.leaves, Program(scope.nodes, walk, scope.roots, graphs)) for walk in walks]
        downwards = self.structure.coherent and len(self.chances) == len(self.structure.events)
        for size, (leaves, program) in itertools.product(sizes, programs):
            yield partial(_pruned_search, Attempt(leaves, program, 4 * size, sifts=True), chances, downwards)


def _network_search(graph: Graph, inputs: Array, size: int, deadline: float) -> Bounded:
    return Bounded(*network_chances(graph, inputs, size, deadline))


def _pruned_search(
    attempt: Attempt, chances: dict[int, tuple[float, float]], downwards: bool, deadline: float
) -> Bounded:
    """Return bounds from a diagram whose least probable parts are pruned whenever it is full.

    The top can be wrong only where some pruned gate is. Lowering the gates of coherent logic only lowers the top.
    """
    lost, keep, stuck_at = 0.0, attempt.capacity, -1.0
    while not attempt.finished:
        if time.monotonic() > deadline:
            return UNKNOWN
        attempt.advance(2**20)
        if attempt.exhausted:
            keep = keep // 3 if attempt.share_done == stuck_at else min(2 * keep + 8, attempt.capacity // 3)
            true, false = np.array([chances[leaf] for leaf in attempt.leaves]).T.copy()
            lost, stuck_at = lost + attempt.prune(true, false, keep, downwards), attempt.share_done
    true, false = np.array([chances[leaf] for leaf in attempt.leaves]).T.copy()
    diagram = attempt.as_diagram()
    found = Bounded(*diagram.probability(true, false))
    if downwards:
        return found.widened(lost, 0.0) if diagram.root & 1 else found.widened(0.0, lost)
    return found.widened(lost, lost)


@kernel
def _bounds(nodes: Array, event: Array, inner: Array, chances: Array) -> tuple[Array, Array]:
    """Return each edge's least chance and each node's undecided chance. A variable's own may go either way."""
    least, slack = np.zeros(2 * len(nodes)), np.zeros(len(nodes))
    least[1] = 1.0
    for node in range(2, len(nodes)):
        level, low, high = nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH]
        if event[level] >= 0:
            true, false, either = chances[event[level], 0], chances[event[level], 1], chances[event[level], 2]
        else:
            true, false, either = least[inner[level]], least[inner[level] ^ 1], slack[inner[level] >> 1]
        for side in range(2):
            up, down = least[high ^ side], least[low ^ side]
            least[2 * node + side] = true * up + false * down + either * min(up, down)
        side = 0 if least[high] + least[low] < 1 else 1  # The smaller chances have more digits.
        up, down = least[high ^ side], least[low ^ side]
        most = max(up + slack[high >> 1], down + slack[low >> 1])
        slack[node] = true * slack[high >> 1] + false * slack[low >> 1] + either * (most - min(up, down))
    return least, slack
