"""Writes exclusive failure modes as independent events, so that every logic method is exact for them.

An item's modes are put in an order. The event of a mode then means "this mode, given none of those before it", and the
mode itself is its own event AND NOT each earlier one. This is the stick-breaking form of a categorical variable.
"""

from collections import Counter
from collections.abc import Iterable

from tieset.model.study import Study
from tieset.solvers.logic.circuit import Circuit, Kind, Node, reachable
from tieset.solvers.logic.structure import Structure, extract


def modes_by_item(study: Study, structure: Structure) -> dict[str, list[int]]:
    """Return the events of each item that has several modes, the most used first."""
    items: dict[str, list[int]] = {}
    for index, event in enumerate(structure.events) if study.modes else ():
        item = study.components[event.owner].mode_of if event.owner else None
        if item is not None and len(study.modes[item]) > 1:
            items.setdefault(item, []).append(index)
    if items:
        gates = (structure.nodes[number] for number in reachable(structure.nodes, [structure.top]))
        uses = Counter(literal >> 1 for gate in gates for literal in gate.inputs)
        uses[structure.top >> 1] += 1
        for events in items.values():
            events.sort(key=lambda event: -uses[event + 1])
    return items


def with_conditional_modes(structure: Structure, items: Iterable[list[int]]) -> Structure:
    """Return the same function over the conditional events. Each event keeps its number and its name."""
    earlier = {2 * event + 2: [2 * e + 2 for e in events[:at]] for events in items for at, event in enumerate(events)}
    circuit = Circuit(structure.nodes[: len(structure.events) + 1])
    new = [2 * number for number in range(len(structure.events) + 1)]

    def literal_of(old: int, beside: Iterable[int] = ()) -> int:
        """Where an earlier mode stands beside this one and has the same effect, it need not be ruled out."""
        if old & ~1 not in earlier:
            return new[old >> 1] ^ old & 1
        others = [other ^ 1 for other in earlier[old & ~1] if other ^ old & 1 not in beside]
        return circuit.all_of([old & ~1, *others]) ^ old & 1

    for node in structure.nodes[len(new) :]:
        if node.kind is Kind.OR:
            beside = {literal for literal in node.inputs if not literal & 1}
            new.append(circuit.any_of([literal_of(literal, beside) for literal in node.inputs]))
        elif node.kind is Kind.AND:
            beside = {literal for literal in node.inputs if literal & 1}
            new.append(circuit.all_of([literal_of(literal, beside) for literal in node.inputs]))
        elif node.kind is Kind.XOR:
            new.append(circuit.odd([literal_of(literal) for literal in node.inputs]))
        elif node.kind is Kind.THRESHOLD:
            new.append(circuit.at_least(node.k, [literal_of(literal) for literal in node.inputs], node.weights))
        else:
            new.append(circuit.add(Node(node.kind, tuple(map(literal_of, node.inputs)), *node[2:])))
    top, events = literal_of(structure.top), dict(enumerate(structure.events, 1))
    labels = {new[number] >> 1: label for number, label in structure.labels.items() if not new[number] & 1}
    return extract(circuit.nodes, top, events, labels, also=events)
