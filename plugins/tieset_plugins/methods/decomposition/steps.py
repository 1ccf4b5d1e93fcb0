"""Breaks a structure down into series, parallel and keystone steps.

An operand is a literal as in a circuit: the constant, then the events, then the steps in the order made.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, Protocol, Self, TypeVar

from tieset import Refusal
from tieset.toolkit import Circuit, Kind, Node, Structure

FALSE, TRUE = 0, 1
MOST_WORK = 3_000_000  # Inputs of gates simplified: a few seconds.
MOST_SHARED_EVENTS = 20_000
NETWORK_WORK = 12  # Simplifying a link costs about this many inputs.
SMALL_NETWORK = 12


class _Ring(Protocol):
    """A type of number that can be added, subtracted and multiplied."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


Number = TypeVar("Number", bound=_Ring)


class Rule(Enum):
    """How a step combines its operands."""

    SERIES = "series"
    PARALLEL = "parallel"
    KEYSTONE = "keystone"


class Step(NamedTuple):
    """One step. A keystone step's operands are the keystone, the system when it works, and the system when it fails."""

    rule: Rule
    operands: tuple[int, ...]
    label: str | None = None


@dataclass
class Steps:
    """The steps made so far, and the operand that is the whole system."""

    events: int
    steps: list[Step] = field(default_factory=list)
    top: int = FALSE

    def add(self, step: Step) -> int:
        """Add a step, and return its literal."""
        self.steps.append(step)
        return 2 * (self.events + len(self.steps))

    def evaluate(self, failed: Sequence[Number], zero: Number, one: Number) -> list[Number]:
        """Return the chance that the constant, each event and each step is failed."""
        values = [zero, *failed]
        for rule, operands, _ in self.steps:
            parts = [one - values[literal >> 1] if literal & 1 else values[literal >> 1] for literal in operands]
            if rule is Rule.KEYSTONE:
                values.append(parts[1] + parts[0] * (parts[2] - parts[1]))
                continue
            product = one
            for part in parts:
                product = product * (one - part if rule is Rule.SERIES else part)
            values.append(one - product if rule is Rule.SERIES else product)
        return values


def decompose(structure: Structure, progress: Callable[[str], None]) -> Steps:
    """Return the steps that solve a structure, one module at a time."""
    steps = Steps(len(structure.events))
    solved = {number: 2 * number for number in range(len(structure.events) + 1)}
    nodes, modules = structure.modules()
    work = MOST_WORK + 4 * sum(len(node.inputs) for node in nodes)
    for leaves, gates in modules:
        root = gates[-1]
        node, label = nodes[root], structure.labels.get(root)
        if len(gates) == 1 and node.kind in (Kind.AND, Kind.OR):
            operands = tuple(solved[literal >> 1] ^ literal & 1 for literal in node.inputs)
            solved[root] = steps.add(Step(Rule.SERIES if node.kind is Kind.OR else Rule.PARALLEL, operands, label))
            continue
        if len(leaves) > MOST_SHARED_EVENTS:
            raise _too_costly(steps)
        module = _Module(steps, [solved[leaf] for leaf in leaves], work, progress)
        copy = {0: FALSE, **{leaf: 2 * (index + 1) for index, leaf in enumerate(leaves)}}
        for gate in gates:
            copy[gate] = module.rebuilt(nodes[gate], [copy[lit >> 1] ^ lit & 1 for lit in nodes[gate].inputs])
            if gate in structure.labels and not copy[gate] & 1:
                module.labels[copy[gate] >> 1] = structure.labels[gate]
        solved[root], work = module.solve(copy[root]), module.work
    steps.top = solved[structure.top >> 1] ^ structure.top & 1
    return steps


def _too_costly(steps: Steps) -> Refusal:
    return Refusal(
        f"decomposition of these {steps.events:,} components reached its limit of work after "
        f"{len(steps.steps):,} steps",
        instead=["bdd"],
    )


class _Module:
    """Decomposes one module. Equal subproblems are one node of its circuit, so each is solved once."""

    def __init__(self, steps: Steps, leaves: list[int], work: int, progress: Callable[[str], None]) -> None:
        self.steps, self.work, self.progress = steps, work, progress
        self.circuit, self.labels = Circuit(), dict[int, str]()
        self.solved = {0: FALSE, **{self.circuit.new_event() >> 1: operand for operand in leaves}}
        self.supports = [0, *(1 << index for index in range(len(leaves)))]  # A bit for each leaf beneath.
        self._conditioned: dict[int, dict[int, int]] = {}

    def solve(self, root: int) -> int:
        """Add the steps that solve a literal of the circuit, and return its operand."""
        pending, plans = [root >> 1], dict[int, tuple[Rule, list[int]]]()
        while pending:
            number = pending[-1]
            if number in self.solved:
                pending.pop()
            elif number not in plans:
                plans[number] = self._plan(number)
                pending += [literal >> 1 for literal in plans[number][1]]
            else:
                rule, parts = plans.pop(number)
                operands = tuple(self.solved[literal >> 1] ^ literal & 1 for literal in parts)
                self.solved[number] = self.steps.add(Step(rule, operands, self.labels.get(number)))
                if len(self.steps.steps) % 4096 == 0:
                    self.progress(f"decomposing: {len(self.steps.steps):,} steps")
        return self.solved[root >> 1] ^ root & 1

    def rebuilt(self, node: Node, inputs: list[int]) -> int:
        """Return the literal of a gate like ``node`` on other inputs, and count the work."""
        self._spend(len(inputs) * (1 if node.graph is None else NETWORK_WORK) + 4)
        return self.circuit.rebuilt(node, inputs)

    def _spend(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise _too_costly(self.steps)

    def _support(self, literal: int) -> int:
        for node in self.circuit.nodes[len(self.supports) :]:
            support = 0
            for child in node.inputs:
                support |= self.supports[child >> 1]
            self.supports.append(support)
        return self.supports[literal >> 1]

    def _plan(self, number: int) -> tuple[Rule, list[int]]:
        """Return the rule for a gate, and the subproblems that it leaves."""
        node = self.circuit.nodes[number]
        if node.kind in (Kind.AND, Kind.OR) and len(groups := self._independent(node.inputs)) > 1:
            parts = [self.rebuilt(node, group) for group in groups]
            return Rule.SERIES if node.kind is Kind.OR else Rule.PARALLEL, parts
        leaf = self._keystone(number)
        return Rule.KEYSTONE, [2 * leaf, self._given(number, leaf, FALSE), self._given(number, leaf, TRUE)]

    def _independent(self, inputs: Sequence[int]) -> list[list[int]]:
        """Return some inputs in groups that share no leaf."""
        groups: list[tuple[int, list[int]]] = []
        seen = 0
        for literal in inputs:
            support, members = self._support(literal), [literal]
            if support & seen:
                self._spend(len(groups) // 4)
                touched = [group for group in groups if group[0] & support]
                groups = [group for group in groups if not group[0] & support]
                for other_support, others in touched:
                    support, members = support | other_support, others + members
            groups.append((support, members))
            seen |= support
        return [members for _, members in groups]

    def _keystone(self, number: int) -> int:
        """Return the leaf that the most inputs share or, with none shared, the gate's own best input."""
        node = self.circuit.nodes[number]
        # counts[i] has the leaves whose number of inputs, in binary, has bit i.
        counts: list[int] = []
        for literal in node.inputs:
            carry = self._support(literal)
            for place, held in enumerate(counts):
                counts[place], carry = held ^ carry, held & carry
            if carry:
                counts.append(carry)
        if len(counts) > 1:
            best = counts[-1]
            for held in reversed(counts[:-1]):
                best = best & held or best
        else:
            best = self._support(_best_input(node))
        return (best & -best).bit_length()

    def _given(self, root: int, leaf: int, state: int) -> int:
        """Return the subproblem that is left when a leaf is known to work or to be failed."""
        known = self._conditioned.setdefault(2 * leaf + state, {leaf: state})
        bit, pending, supports = 1 << leaf - 1, [root], self.supports
        while pending:
            number = pending.pop()
            if number < 0:
                node = self.circuit.nodes[~number]
                inputs = [known[lit >> 1] ^ lit & 1 if lit >> 1 in known else lit for lit in node.inputs]
                known[~number] = self.rebuilt(node, inputs)
            elif number not in known:
                below = [lit >> 1 for lit in self.circuit.nodes[number].inputs if supports[lit >> 1] & bit]
                pending += [~number, *below]
        return known[root]


def _best_input(node: Node) -> int:
    """Return the input to condition on, when a gate shares none.

    In a small network it is the link between the busiest inner vertices, as in a bridge. In a large one it is the link
    nearest the source, so that the remainders repeat.
    """
    if node.graph is not None and len(node.graph.links) <= SMALL_NETWORK:
        degree = Counter(vertex for link in node.graph.links for vertex in link[:2])
        degree[0] = degree[node.graph.sink] = 0
        ranked = sorted(
            zip(node.graph.links, node.inputs, strict=False),
            key=lambda pair: -min(degree[pair[0][0]], degree[pair[0][1]]),
        )
        return next(literal for literal in (*(literal for _, literal in ranked), *node.inputs) if literal > TRUE)
    return next(literal for literal in node.inputs if literal > TRUE)
