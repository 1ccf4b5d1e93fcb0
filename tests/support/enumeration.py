"""An oracle that shares no code with the product: it reads the study's JSON and tries every state, in fractions."""

from fractions import Fraction
from itertools import combinations
from math import prod

import networkx as nx

_GATES = {
    "and": all,
    "series": all,
    "or": any,
    "parallel": any,
    "nand": lambda inputs: not all(inputs),
    "nor": lambda inputs: not any(inputs),
    "not": lambda inputs: not inputs[0],
    "xor": lambda inputs: sum(inputs) % 2 == 1,
}


def is_failed(data, name, failed):
    if name in data["components"]:
        return data["components"][name].get("failed", name in failed)
    model = data["models"][name]
    if model["type"] == "network":
        graph = nx.DiGraph()
        for link in model["links"]:
            if not (link.get("component") and is_failed(data, link["component"], failed)):
                graph.add_edge(link["from"], link["to"])
                graph.add_edges_from([] if link.get("directed") else [(link["to"], link["from"])])
        graph.remove_nodes_from(
            [node for node, part in model.get("nodes", {}).items() if is_failed(data, part, failed)]
        )
        return not ("s" in graph and "t" in graph and nx.has_path(graph, "s", "t"))
    if "sets" in model:
        outer, inner = (any, all) if model["type"] == "cut_sets" else (all, any)
        return outer(inner(is_failed(data, member, failed) for member in members) for members in model["sets"])
    gates, means_failed = model.get("gates") or model["blocks"], model["type"] == "fault_tree"

    def is_true(own):
        if own not in gates:
            return is_failed(data, own, failed) == means_failed
        gate = gates[own]
        inputs = [is_true(child) for child in gate["inputs"]]
        if gate["type"] == "capacity":
            return sum(size for size, on in zip(gate["capacities"], inputs, strict=True) if on) >= gate["demand"]
        return sum(inputs) >= gate["k"] if "k" in gate else _GATES[gate["type"]](inputs)

    return is_true(model["top"]) == means_failed


class Enumeration:
    """Components have a probability, or failure and repair rates for the long run."""

    def __init__(self, data, model="system"):
        self.parts = {name: given for name, given in data["components"].items() if "failed" not in given}
        self.q = {
            name: Fraction(repr(given["probability"]))
            if "probability" in given
            else Fraction(given["failure_rate"]) / (Fraction(given["failure_rate"]) + Fraction(given["repair_rate"]))
            for name, given in self.parts.items()
        }
        states = [frozenset(some) for size in range(len(self.q) + 1) for some in combinations(self.q, size)]
        self.weight = {state: prod(q if name in state else 1 - q for name, q in self.q.items()) for state in states}
        self.down = {state for state in states if is_failed(data, model, state)}

    def chance(self, holds):
        return sum(weight for state, weight in self.weight.items() if holds(state))

    def failed(self, add=frozenset(), remove=frozenset()):
        return self.chance(lambda state: (state | add) - remove in self.down)

    def frequency(self):
        return sum(
            weight * Fraction(self.parts[name]["repair_rate" if name in state else "failure_rate"])
            for state, weight in self.weight.items()
            for name in self.q
            if state not in self.down and state ^ {name} in self.down
        )

    def cut_sets(self):
        return _minimal(self.down)

    def tie_sets(self):
        return _minimal({frozenset(self.q) - state for state in self.weight if state not in self.down})


def _minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}
