"""Rewrites a module's logic into an equal form with less sharing, which usually has a far smaller diagram.

An AND is written as a negated OR of negated inputs, so each rule is stated for OR alone and covers its dual.
A *term* of an OR is a negated OR among its inputs.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from tieset.solvers.logic.circuit import FALSE, TRUE, Circuit, Kind, Node, reachable
from tieset.solvers.logic.modules import Module

MOST_ROUNDS = 6
LONGEST_CLIMB = 100  # In search of a dominator. Past it the top serves, so that long chains take linear time.
MOST_TERMS = 500  # Factoring one gate takes time in the square of its terms.


class Logic(NamedTuple):
    """A circuit with one top, whose nodes 1 to ``leaves`` are the variables."""

    nodes: Sequence[Node]
    top: int
    leaves: int

    @property
    def gates(self) -> list[int]:
        """The gates that the top depends on, inputs first."""
        return [number for number in reachable(self.nodes, [self.top]) if number > self.leaves]

    def uses(self, gates: Iterable[int]) -> Counter[int]:
        """Return how often these gates use each node."""
        return Counter([literal >> 1 for gate in gates for literal in self.nodes[gate].inputs])


class _Copy(Circuit):
    """A new circuit over the same variables. ``moved`` gives an old node's new literal."""

    def __init__(self, old: Logic) -> None:
        super().__init__(old.nodes[: old.leaves + 1])
        self.old, self.moved = old, list(range(0, 2 * len(old.nodes), 2))

    def of(self, literals: Iterable[int]) -> list[int]:
        """Return the new literal of each old one."""
        moved = self.moved
        return [moved[literal >> 1] ^ literal & 1 for literal in literals]

    def like(self, node: Node, inputs: list[int]) -> int:
        """Return the literal of a gate like ``node`` on new inputs, with an AND written as a negated OR."""
        if node.kind is Kind.OR:
            return self.any_of(inputs)
        if node.kind is Kind.AND:
            return self.any_of([literal ^ 1 for literal in inputs]) ^ 1
        return self.odd(inputs) if node.kind is Kind.XOR else self.at_least(node.k, inputs, node.weights)

    def logic(self) -> Logic:
        """Return the new circuit, with the old top moved into it."""
        return Logic(self.nodes, self.of([self.old.top])[0], self.old.leaves)


def alone(nodes: Sequence[Node], module: Module) -> Logic:
    """Return a module with no network as logic of its own, whose variable ``i + 1`` is ``module.leaves[i]``."""
    variables = [Node(Kind.EVENT, k=index) for index in range(len(module.leaves))]
    copy = _Copy(Logic([nodes[0], *variables], FALSE, len(variables)))
    moved = {leaf: 2 * index for index, leaf in enumerate([0, *module.leaves])}
    for gate in module.gates:
        moved[gate] = copy.like(nodes[gate], [moved[literal >> 1] ^ literal & 1 for literal in nodes[gate].inputs])
    return Logic(copy.nodes, moved[module.gates[-1]], len(variables))


def rewritten(logic: Logic) -> Logic:
    """Apply every rule in turn, for as long as that makes the logic smaller."""
    size = logic.uses(logic.gates).total()
    for _ in range(MOST_ROUNDS):
        for rule in RULES:
            logic = rule(logic)
        size, before = logic.uses(logic.gates).total(), size
        if size > 0.98 * before:
            break
    return logic


def coalesced(logic: Logic) -> Logic:
    """Apply a + (b + c) = a + b + c, where nothing else uses the inner gate."""
    nodes, gates, copy = logic.nodes, logic.gates, _Copy(logic)
    uses = logic.uses(gates)
    merged = {
        literal
        for gate in gates
        if nodes[gate].kind is Kind.OR
        for literal in nodes[gate].inputs
        if not literal & 1 and uses[literal >> 1] == 1 and nodes[literal >> 1].kind is Kind.OR
    }
    for gate in gates:
        if 2 * gate not in merged:
            inputs = list(nodes[gate].inputs)
            for literal in inputs:  # The list grows as it is read.
                if literal in merged:
                    inputs += nodes[literal >> 1].inputs
            copy.moved[gate] = copy.like(nodes[gate], copy.of([one for one in inputs if one not in merged]))
    return copy.logic()


def in_context(logic: Logic) -> Logic:
    """Apply a + f(a) = a + f(false), in the gates that reach the top only through that OR."""
    nodes, gates, copy = logic.nodes, logic.gates, _Copy(logic)
    below, inputs, false = _dominated(logic, gates), dict[int, list[int]](), set[int]()
    pending = gates[-1:]
    while pending:
        gate = pending.pop()
        if gate < 0:
            false.difference_update(inputs[~gate])
            continue
        inputs[gate] = [FALSE if one in false else TRUE if one ^ 1 in false else one for one in nodes[gate].inputs]
        if nodes[gate].kind is Kind.OR:
            false.update([literal for literal in inputs[gate] if literal > TRUE])
            pending.append(~gate)
        pending += below.get(gate, ())
    for gate in gates:
        copy.moved[gate] = copy.like(nodes[gate], copy.of(inputs[gate]))
    return copy.logic()


def _dominated(logic: Logic, gates: list[int]) -> dict[int, list[int]]:
    """Return the dominator tree: each gate is listed under the nearest one that lies on all its ways to the top."""
    dominator: dict[int, int] = {}
    below: dict[int, list[int]] = {}
    for gate in reversed(gates):
        if gate in dominator:
            below.setdefault(dominator[gate], []).append(gate)
        for literal in logic.nodes[gate].inputs:
            if literal >> 1 > logic.leaves:
                one, other = gate, dominator.get(literal >> 1, gate)
                for _ in range(LONGEST_CLIMB):
                    if one == other:
                        break
                    one, other = (dominator[one], other) if one < other else (one, dominator[other])
                dominator[literal >> 1] = one if one == other else gates[-1]
    return below


def factored(logic: Logic) -> Logic:
    """Apply ab + ac = a(b + c), among the terms that nothing else uses."""
    nodes, gates, copy = logic.nodes, logic.gates, _Copy(logic)
    uses = logic.uses(gates)
    for gate in gates:
        node = nodes[gate]
        terms = [one for one in node.inputs if one & 1 and uses[one >> 1] == 1 and nodes[one >> 1].kind is Kind.OR]
        if node.kind is Kind.OR and 1 < len(terms) <= MOST_TERMS:
            rest = copy.of(set(node.inputs).difference(terms))
            parts = [frozenset(copy.of(nodes[term >> 1].inputs)) for term in terms]
            copy.moved[gate] = copy.any_of([*rest, *_factored_terms(copy, parts)])
        else:
            copy.moved[gate] = copy.like(node, copy.of(node.inputs))
    return copy.logic()


def _factored_terms(circuit: Circuit, terms: list[frozenset[int]]) -> list[int]:
    """Return the literals of some terms after factoring, with the most common input taken out first."""
    literals = []
    while counts := Counter([literal for term in terms for literal in term]):
        commonest, count = counts.most_common(1)[0]
        if count == 1:
            break
        having = [term for term in terms if commonest in term]
        terms = [term for term in terms if commonest not in term]
        common = having[0].intersection(*having)
        rests = [term - common for term in having]
        inner = circuit.any_of(_factored_terms(circuit, rests)) if all(rests) else TRUE
        literals.append(circuit.any_of([*common, inner ^ 1]) ^ 1)
    return literals + [circuit.any_of(term) ^ 1 for term in terms]


def with_common_inputs_grouped(logic: Logic) -> Logic:
    """Give the inputs that are in just the same ORs a gate of their own, which is often a module."""
    nodes, gates, copy = logic.nodes, logic.gates, _Copy(logic)
    users: dict[int, list[int]] = {}
    for gate in gates:
        if nodes[gate].kind is Kind.OR:
            for literal in nodes[gate].inputs:
                users.setdefault(literal, []).append(gate)
    by_users: dict[tuple[int, ...], list[int]] = {}
    for literal, where in users.items():
        if len(where) > 1:
            by_users.setdefault(tuple(where), []).append(literal)
    group = {literal: members for members in by_users.values() if len(members) > 1 for literal in members}
    for gate in gates:
        inputs = nodes[gate].inputs
        if nodes[gate].kind is Kind.OR:
            joined = [copy.any_of(copy.of(group[one])) for one in inputs if one in group and group[one][0] == one]
            copy.moved[gate] = copy.any_of([*joined, *copy.of([one for one in inputs if one not in group])])
        else:
            copy.moved[gate] = copy.like(nodes[gate], copy.of(inputs))
    return copy.logic()


RULES: tuple[Callable[[Logic], Logic], ...] = (coalesced, in_context, factored, with_common_inputs_grouped)
