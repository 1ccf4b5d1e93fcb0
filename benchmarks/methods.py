"""The speed of single methods, with no server, and how the cost grows with a model's size.

python benchmarks/methods.py
"""

import random
import statistics
from functools import partial

import numpy as np

from served import report, seconds_of
from support.studies import REGISTRY, close, each, gate, solve, study, tree
from support.workloads import grid, tangle
from tieset.solvers.diagrams.build import build
from tieset.solvers.logic.lowering import lower
from tieset.solvers.sensitivities import independent_sensitivities
from tieset_schemas import load_study
from tieset_workers.compute.warm_up import warm_up


def chain_of_states():
    """With a crew each, the components are independent, so the diagram gives the answer too."""
    parts = {f"C{n}": {"failure_rate": 0.001 * (n + 1), "repair_rate": 0.1 + 0.05 * n} for n in range(16)}
    data = study(parts, tree(T=gate("at_least", *parts, k=3)))
    found = solve(data, "state_space")
    assert found["values"]["failure_probability"] == close(solve(data)["values"]["failure_probability"], 1e-8)
    report("a generated chain of 65,536 states", found["seconds"], "s", at_most=10)
    report(
        "    with two repair crews, by priority",
        solve(data, "state_space", repair_crews=2, repair_order="priority")["seconds"],
        "s",
        at_most=10,
    )
    slow = {name: part | {"repair_rate": part["repair_rate"] / 50} for name, part in list(parts.items())[::2]}
    for words, changed in (("over a year", {}), ("over a year, with half the repairs 50 times slower", slow)):
        timed = data | {"components": parts | changed, "mission_time": 8760}
        found = solve(timed, "state_space")
        assert found["values"]["failure_probability"] == close(solve(timed)["values"]["failure_probability"], 1e-8)
        report(f"    {words}", found["seconds"], "s")


def disjoint_products():
    """The cost depends on how the sets overlap far more than on their number, so there are three kinds."""
    pick, names, sets = random.Random(1), [f"C{n}" for n in range(20)], set()
    while len(sets) < 400:
        sets.add(tuple(sorted(pick.sample(names, 4))))
    at_random = study(each(names, probability=0.05), {"type": "cut_sets", "sets": sorted(map(list, sets))})
    voted = study(each(names[:11], probability=0.05), tree(T=gate("at_least", *names[:11], k=5)))
    for kind, data in (("a 4×4 grid", grid(4)), ("5 of 11", voted), ("4 at random from 20", at_random)):
        found = solve(data, "cut_set", quantify="sdp")
        assert found["values"]["failure_probability"] == close(solve(data)["values"]["failure_probability"])
        report(
            f"disjoint products, {found['values']['cut_set_count']} cut sets: {kind}", found["seconds"], "s", at_most=10
        )


def importances():
    diagram = build(lower(load_study(tangle(50)), "system"))
    failed = np.full(diagram.events, 0.05)
    passes = diagram.probability, partial(independent_sensitivities, diagram)
    pairs = [[seconds_of(run, failed, 1 - failed) for run in passes] for _ in range(31)]
    ratio = statistics.median(four / one for one, four in pairs)
    report(f"four importances on {diagram.size:,} nodes", ratio, "probability passes", at_most=5)


def simulation():
    """Each component changes state twice in a mean cycle of 11 h."""
    parts, samples = each([f"C{n}" for n in range(20)], mttf=10, mttr=1), 2000
    pairs = {f"G{n}": gate("and", f"C{n}", f"C{(n + 1) % 20}") for n in range(20)}
    data = study(parts, tree(T=gate("or", *pairs), **pairs), mission_time=5500)
    changes = samples * len(parts) * 2 * 5500 / 11
    speed = changes / solve(data, "simulation", samples=samples)["seconds"] / 1e6
    report("simulated failures and repairs", speed, "million a second", at_least=1)


def deep_chain():
    def seconds(depth):
        gates = {f"G{n}": gate("or" if n % 2 else "and", f"C{n}", f"G{n + 1}") for n in range(depth)}
        parts = each([*(f"C{n}" for n in range(depth)), f"G{depth}"], probability=0.5)
        return statistics.median(seconds_of(solve, study(parts, tree(**gates))) for _ in range(5))

    short, long = seconds(5_000), seconds(50_000)
    report("a chain 50,000 gates deep, checked and solved", long, "s")
    report("    against one a tenth as deep", long / short, "times as long", at_most=13)


if __name__ == "__main__":
    warm_up(REGISTRY)
    for measure in (chain_of_states, disjoint_products, importances, simulation, deep_chain):
        measure()
