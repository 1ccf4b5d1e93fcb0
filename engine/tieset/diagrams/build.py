"""Builds a structure's decision diagram, one independent module at a time.

Most modules are easy as they stand. A hard one is rewritten, and then tried from several orders in a race.
The race is judged by steps, never by the clock, so the same logic always gives the same diagram.
"""

import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from tieset.compiled import Array
from tieset.diagrams.attempt import Attempt
from tieset.diagrams.diagram import Diagram
from tieset.diagrams.orders import orders
from tieset.diagrams.program import Program
from tieset.diagrams.table import MOST_NODES, TERMINALS, TooLarge
from tieset.logic.circuit import Kind, Node
from tieset.logic.modules import Module, with_more_modules
from tieset.logic.rewriting import alone, rewritten
from tieset.logic.structure import Structure
from tieset.method import Progress, Refusal, ignore_progress

EASY_STEPS = 2**16
FIRST_SLICE, LONGEST_SLICE = 2**18, 2**21
OPEN_ROUNDS = 3  # After these only the two attempts that have come furthest go on, each on its own thread.
SHARED_NODES = 2**23  # And past this only one, to bound the memory.


class Outgrown(Refusal):
    """The diagram passed its budget of nodes or time."""


def build(
    structure: Structure, progress: Progress = ignore_progress, most_nodes: int = MOST_NODES, deadline: float = math.inf
) -> Diagram:
    """The structure's events must be independent. ``deadline`` is a reading of ``time.monotonic``."""
    builder = _Builder(progress, most_nodes, deadline)
    try:
        root = builder.add(structure.nodes, structure.top, range(len(structure.events)), [0] * len(structure.events))
    except TooLarge as error:
        raise Outgrown(
            f"the decision diagram of these {len(structure.events):,} components "
            f"{error.args[0] if error.args else f'passed the limit of {most_nodes:,} nodes'}; "
            "use bdd for guaranteed bounds, or simulation for an estimate"
        ) from None
    return Diagram(
        nodes=np.concatenate(builder.blocks),
        root=root,
        event=np.array(builder.event, np.int64),
        inner=np.array(builder.inner, np.int64),
        first_levels=np.array(builder.first_levels, np.int64),
        events=len(structure.events),
        coherent=structure.coherent,
    )


@dataclass
class _Builder:
    progress: Progress
    most_nodes: int
    deadline: float
    blocks: list[Array] = field(default_factory=lambda: [TERMINALS])
    size: int = 2
    event: list[int] = field(default_factory=list)
    inner: list[int] = field(default_factory=list)
    first_levels: list[int] = field(default_factory=lambda: [0])

    def add(
        self, nodes: Sequence[Node], top: int, events: Sequence[int], edges: Sequence[int], rewrite: bool = True
    ) -> int:
        """The root edge of a literal. Node ``i + 1`` is ``events[i]`` or, where that is -1, the module ``edges[i]``."""
        roots = {leaf: edges[leaf - 1] for leaf, event in enumerate(events, 1) if event < 0}
        if top < 2:
            return top
        nodes, modules = with_more_modules([*nodes, Node(Kind.OR, (top,))], 2 * len(nodes))  # A gate on top.
        for number in modules:
            walks = orders(nodes, number, roots)
            first = next(walks)
            graphs: dict[int, Array] = {}
            program = Program(nodes, first, roots, graphs)
            attempt = Attempt(first.leaves, program, self.most_nodes, sifts=not rewrite)
            attempt.advance(EASY_STEPS + 8 * len(program.rows))
            if not attempt.finished and rewrite and not graphs:
                roots[number] = self._add_rewritten(nodes, first, events, roots)
                continue
            if not attempt.finished:
                attempt = self._race([attempt, *self._attempts(nodes, walks, roots, graphs)])
            block, roots[number] = attempt.diagram(self.size, len(self.event))
            self.blocks.append(block)
            self.size += len(block)
            self.event += [-1 if leaf in roots else events[leaf - 1] for leaf in attempt.leaves]
            self.inner += [roots.get(leaf, 0) & ~1 for leaf in attempt.leaves]
            self.first_levels.append(len(self.event))
        return roots[modules[-1]]

    def _add_rewritten(
        self, nodes: Sequence[Node], module: Module, events: Sequence[int], roots: dict[int, int]
    ) -> int:
        logic = rewritten(alone(nodes, module))
        own = [-1 if leaf in roots else events[leaf - 1] for leaf in module.leaves]
        return self.add(logic.nodes, logic.top, own, [roots.get(leaf, 0) for leaf in module.leaves], rewrite=False)

    def _attempts(
        self, nodes: Sequence[Node], walks: Iterator[Module], roots: dict[int, int], graphs: dict[int, Array]
    ) -> Iterator[Attempt]:
        for walk in walks:
            yield Attempt(walk.leaves, Program(nodes, walk, roots, graphs), self.most_nodes, sifts=True)

    def _race(self, attempts: list[Attempt]) -> Attempt:
        steps, rounds = FIRST_SLICE, 0
        with ThreadPoolExecutor(2) as threads:
            while attempts:
                if rounds >= OPEN_ROUNDS:
                    attempts.sort(key=lambda attempt: -attempt.share_done)
                    del attempts[1 if max(attempt.capacity for attempt in attempts) > SHARED_NODES else 2 :]
                    self.progress(f"building the decision diagram: {attempts[0].share_done:.0%} of its gates")
                for at in range(0, len(attempts), 2):
                    pair = attempts[at : at + 2]
                    list(threads.map(Attempt.advance, pair, [steps, steps]))
                    if winner := next((attempt for attempt in pair if attempt.finished), None):
                        return winner
                if time.monotonic() > self.deadline:
                    raise TooLarge("was not finished in the time allowed")
                attempts[:] = [attempt for attempt in attempts if not attempt.exhausted]
                steps, rounds = min(2 * steps, LONGEST_SLICE), rounds + 1
        raise TooLarge
