"""Depth-first orders of variables. None wins on every model, so the builder races them."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence

from tieset.solvers.diagrams.frontier import sweep
from tieset.solvers.logic.circuit import Node
from tieset.solvers.logic.modules import Module, walk_module


def orders(nodes: Sequence[Node], root: int, modules: Container[int]) -> Iterator[Module]:
    """Yield a module in each distinct order: leaves first, then the largest input first, then the smallest first."""

    def walk(key: Callable[[int], float]) -> Module:
        def ordered(node: Node) -> Iterable[int]:
            if node.graph is not None:
                return [node.inputs[step.input] for step in sweep(node.graph)]
            return sorted(node.inputs, key=key)

        return walk_module(nodes, root, modules, ordered)

    tried = [walk(lambda literal: bool(nodes[literal >> 1].inputs) and literal >> 1 not in modules)]
    yield tried[0]
    weight = dict.fromkeys([0, *tried[0].leaves], 1.0)
    for gate in tried[0].gates:
        weight[gate] = sum(weight[literal >> 1] for literal in nodes[gate].inputs)
    for sign in (-1, 1):
        module = walk(lambda literal, sign=sign: sign * weight[literal >> 1])  # type: ignore[misc]
        if all(module.leaves != other.leaves for other in tried):
            tried.append(module)
            yield module
