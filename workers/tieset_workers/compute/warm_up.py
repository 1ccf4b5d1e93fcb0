"""Runs small studies through every method, so that each kernel is compiled, or loaded, before real work comes."""

from collections.abc import Iterator
from itertools import pairwise

from tieset import analyze
from tieset.registry import Registry
from tieset_schemas.document import Document
from tieset_schemas.study.build import build_study
from tieset_workers.store.database import Data

_OPTIONS: dict[str, Data] = {
    "cut_set": {"cutoff": 1e-9},
    "simulation": {"samples": 100},
    "uncertainty": {"samples": 100},
}


def warm_up(registry: Registry) -> None:
    installed = {method.name for method in registry.methods()}
    for data, methods in _studies():
        analyses = [{"method": name, "options": _OPTIONS.get(name, {})} for name in methods if name in installed]
        if analyses:
            analyze(build_study(Document({**data, "analyses": analyses}), registry), registry)


def _studies() -> Iterator[tuple[Data, list[str]]]:
    spread = {"distribution": "lognormal", "error_factor": 3}
    ends = zip(map(tuple, ("sa", "sb", "at", "bt", "ab")), "ABCDE", strict=True)
    bridge = {
        "type": "network",
        "source": "s",
        "sink": "t",
        "links": [{"from": a, "to": b, "component": c} for (a, b), c in ends],
    }
    parts = {name: {"failure_rate": 0.01, "uncertainty": spread} for name in "ABCDE"}
    logic = ["bdd", "cut_set", "tie_set", "importance", "lifetime", "simulation", "uncertainty"]
    yield {"mission_time": 1, "components": parts, "models": {"m": bridge}}, logic
    gates = {"T": {"type": "xor", "inputs": ["A", "V"]}, "V": {"type": "at_least", "k": 2, "inputs": list("ABC")}}
    parts = {name: {"failure_rate": 0.01, "repair_rate": 1} for name in "ABCDEFGHIJKL"}
    yield {"components": parts, "models": {"m": {"type": "fault_tree", "gates": gates}}}, ["bdd", "cut_set"]
    yield {"components": parts, "models": {"m": {"type": "cut_sets", "sets": [list(parts)]}}}, ["state_space"]
    moves = [{"from": a, "to": b, "rate": 1} for a, b in pairwise(range(1, 201))]
    chain = {
        "type": "markov",
        "initial": 1,
        "states": {str(n): {"failed": n == 200} for n in range(1, 201)},
        "transitions": moves,
    }
    yield {"mission_time": 1, "models": {"m": chain}}, ["state_space"]
