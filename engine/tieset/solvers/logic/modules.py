"""Finds modules: gates that share nothing beneath them with the rest, and so can be solved alone.

Reference: Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees" (1996).
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from typing import NamedTuple

from tieset.solvers.logic.circuit import Kind, Node, reachable

WIDEST = 32


class Module(NamedTuple):
    """One module.

    ``leaves`` are its events and inner modules, in the order met. ``gates`` has inputs first, and the root last.
    """

    leaves: list[int]
    gates: list[int]


def find_modules(nodes: Sequence[Node], top: int) -> list[int]:
    """Return the gates under a literal that are modules, inner ones first."""
    first, last, left = [0] * len(nodes), [0] * len(nodes), [0] * len(nodes)
    finished, pending, clock = [], [top >> 1], 0
    while pending:
        number = pending.pop()
        clock += 1
        if number < 0:
            left[~number] = clock
            finished.append(~number)
            continue
        last[number] = clock
        if not first[number]:
            first[number] = clock
            if nodes[number].inputs:
                pending.append(~number)
                pending.extend([literal >> 1 for literal in nodes[number].inputs if literal > 1])
    modules = []
    for number in finished:
        below = [literal >> 1 for literal in nodes[number].inputs if literal > 1]
        earliest, latest = min([first[child] for child in below]), max([last[child] for child in below])
        if first[number] < earliest and latest < left[number]:
            modules.append(number)
        # From here on, first and last cover the gate together with everything beneath it.
        first[number], last[number] = min(first[number], earliest), max(last[number], latest, left[number])
    return modules


def with_more_modules(nodes: Sequence[Node], top: int) -> tuple[list[Node], list[int]]:
    """Return equal logic and its modules, with the unshared inputs of each AND and OR under gates of their own.

    The new gates are added at the end, so a node's inputs may have higher numbers than the node.
    """
    nodes, modules = list(nodes), set(find_modules(nodes, top))
    used = reachable(nodes, [top])
    uses = Counter(literal >> 1 for number in used for literal in nodes[number].inputs)
    for number in used:
        kind, inputs = nodes[number][:2]
        if kind in (Kind.AND, Kind.OR) and len(inputs) > 2:
            shared, private = list[int](), list[int]()
            for literal in inputs:
                child = literal >> 1
                alone = uses[child] == 1 and (child in modules or not nodes[child].inputs)
                (private if alone else shared).append(literal)
            while len(private) > (1 if shared else WIDEST):
                groups = [tuple(private[at : at + WIDEST]) for at in range(0, len(private), WIDEST)]
                private = [2 * (len(nodes) + index) for index in range(len(groups))]
                nodes.extend(Node(kind, group) for group in groups)
            nodes[number] = Node(kind, (*private, *shared))
    return nodes, find_modules(nodes, top)


def walk_module(
    nodes: Sequence[Node],
    root: int,
    modules: Container[int],
    ordered: Callable[[Node], Iterable[int]] = lambda node: node.inputs,
) -> Module:
    """Return one module's leaves and gates, found depth first with each gate's inputs in the order given."""
    leaves, gates, seen, pending = [], [], {0}, [root]
    while pending:
        number = pending.pop()
        if number < 0:
            gates.append(~number)
        elif number not in seen:
            seen.add(number)
            if not nodes[number].inputs or (number in modules and number != root):
                leaves.append(number)
            else:
                pending.append(~number)
                pending.extend([literal >> 1 for literal in ordered(nodes[number])][::-1])
    return Module(leaves, gates)
