"""Runs small studies through every method, so that each kernel is compiled, or loaded, before real work comes."""

import random
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from scipy import sparse

from tieset import analyze
from tieset.contracts.registry import Registry
from tieset.solvers.markov.iteration import COARSEST, stationary_by_multilevel
from tieset_schemas.document import Document
from tieset_schemas.results.plain import dump_result
from tieset_schemas.study.build import build_study
from tieset_service.records import Data

_FEW = {"samples": 100}


def warm_up(registry: Registry) -> None:
    """Run the small studies by each of their methods that is installed."""
    installed = {method.name for method in registry.methods()}
    for data, wanted in _studies():
        if analyses := [{"method": name, "options": options} for name, options in wanted if name in installed]:
            study = build_study(Document({**data, "analyses": analyses}), registry)
            dump_result(analyze(study, registry), study)
    # Only a very large chain reaches this by way of a study.
    stationary_by_multilevel(
        sparse.csr_array(sparse.eye(2 * COARSEST, k=1) + sparse.eye(2 * COARSEST, k=1 - 2 * COARSEST))
    )


def _studies() -> Iterator[tuple[Data, list[tuple[str, Data]]]]:
    spread = {"distribution": "lognormal", "error_factor": 3}
    ends = zip(map(tuple, ("sa", "sb", "at", "bt", "ab")), "ABCDE", strict=True)
    bridge: Data = {
        "type": "network",
        "source": "s",
        "sink": "t",
        "links": [{"from": a, "to": b, "component": c} for (a, b), c in ends],
    }
    parts = {name: {"failure_rate": 0.01, "uncertainty": spread} for name in "ABCDE"}
    logic = [(name, dict[str, Any]()) for name in ("bdd", "tie_set", "importance", "lifetime")]
    logic += [("cut_set", {"cutoff": 1e-9}), ("simulation", _FEW), ("uncertainty", _FEW)]
    yield {"mission_time": 1, "components": parts, "models": {"m": bridge}}, logic
    one_way = bridge | {"links": [{**link, "directed": True} for link in bridge["links"]]}
    yield {"mission_time": 1, "components": parts, "models": {"m": one_way}}, [("bdd", {})]
    gates = {"T": {"type": "xor", "inputs": ["A", "V"]}, "V": {"type": "at_least", "k": 2, "inputs": list("ABC")}}
    parts = {name: {"failure_rate": 0.01, "repair_rate": 1} for name in "ABCD"}
    yield (
        {"components": parts, "models": {"m": {"type": "fault_tree", "gates": gates}}},
        [("bdd", {}), ("cut_set", {"cutoff": 1e-9})],
    )
    yield {"components": parts, "models": {"m": {"type": "cut_sets", "sets": [list(parts)]}}}, [("state_space", {})]
    moves = [{"from": a, "to": b, "rate": 1} for a, b in pairwise(range(1, 201))]
    chain = {
        "type": "markov",
        "initial": 1,
        "states": {str(n): {"failed": n == 200} for n in range(1, 201)},
        "transitions": moves,
    }
    yield {"mission_time": 1, "models": {"m": chain}}, [("state_space", {})]
    yield _hard_tree(), [("bdd", {"time_budget": 0}), ("elimination", {})]


def _hard_tree() -> Data:
    """Return a study that is just hard enough to be sifted and, with no time, to be bounded."""
    pick, names = random.Random(1), [f"c{number}" for number in range(36)]
    sets = [pick.sample(names, 3) for _ in range(72)]
    return {
        "components": {name: {"probability": 0.01} for name in names},
        "models": {"m": {"type": "cut_sets", "sets": sets}},
    }
