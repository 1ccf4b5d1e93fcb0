"""Seeded random studies."""

import random
from itertools import pairwise

from support.studies import gate, study


def random_study(seed, coherent=True, repairable=False, most=8):
    rng = random.Random(seed)
    names = [f"C{index}" for index in range(rng.randint(2, most))]
    if repairable:
        parts = {
            name: {"failure_rate": 10 ** rng.uniform(-2, 0), "repair_rate": 10 ** rng.uniform(-0.5, 1)}
            for name in names
        }
    else:
        extremes = [0, 1, 1e-13, 1e-7, 0.999999999] if seed % 3 == 0 else []
        parts = {
            name: {"probability": rng.choice([*extremes, *(round(rng.random(), 3) for _ in range(6))])}
            for name in names
        }
    if seed % 7 == 0:
        parts["House"] = {"failed": rng.random() < 0.5}
    models = {"part": random_model(rng, list(parts), coherent)} if seed % 5 == 0 else {}
    return study(parts, random_model(rng, [*parts, *models], coherent), models=models)


def random_model(rng, names, coherent):
    kind = rng.choice(
        [
            "fault_tree",
            "fault_tree",
            "success_tree",
            *(["block_diagram", "network", "network", "sets"] if coherent else []),
        ]
    )
    if kind == "network":
        return random_network(rng, names)
    if kind == "sets":
        listed = [rng.sample(names, rng.randint(1, min(4, len(names)))) for _ in range(rng.randint(1, 6))]
        return {"type": rng.choice(["cut_sets", "path_sets"]), "sets": listed}
    kinds = ["series", "parallel", "k_of_n", "capacity"] if kind == "block_diagram" else ["and", "or", "at_least"]
    kinds += [] if coherent else ["not", "xor", "nand", "nor"]
    gates, unused = {}, rng.sample(names, len(names))
    while len(unused) > 1 or not gates:
        own = rng.choice(kinds)
        inputs = [unused.pop(0) for _ in range(min(1 if own == "not" else rng.randint(1, 4), len(unused)))]
        inputs += [] if own == "not" else rng.choices([*names, *gates], k=rng.choice([0, 0, 1, 2]))
        more = {"k": rng.randint(1, len(inputs))} if own in ("k_of_n", "at_least") else {}
        if own == "capacity":
            sizes = [rng.randint(1, 6) for _ in inputs]
            more = {"capacities": sizes, "demand": rng.randint(1, sum(sizes))}
        gates[name := f"G{len(gates)}"] = gate(own, *inputs, **more)
        unused.append(name)
    return {"type": kind, "top": name, "blocks" if kind == "block_diagram" else "gates": gates}


def random_network(rng, names):
    nodes = ["s", *"abcde"[: rng.randint(1, 5)], "t"]
    ends = [*pairwise(nodes), *(rng.sample(nodes, 2) for _ in range(rng.randint(1, 9)))]
    links = [
        {"from": start, "to": end, "component": rng.choice([*names, *names, None]), "directed": rng.random() < 0.3}
        for start, end in ends
    ]
    failing = {node: rng.choice(names) for node in nodes if rng.random() < 0.2}
    return {"type": "network", "source": "s", "sink": "t", "links": links, "nodes": failing}


def random_dependent_study(seed):
    """Standby, shared load, order, weather or modes, all with constant rates. With options for the policy."""
    rng = random.Random(seed)

    def part(repaired=True, **more):
        repair = {"repair_rate": round(rng.uniform(0.5, 3), 2)} if repaired else {}
        return {"failure_rate": round(rng.uniform(0.3, 1.2), 2), **repair, **more}

    repaired, more = seed % 4 != 0, {}
    parts = {name: part(repaired) for name in "ABCD"}
    kind = ("standby", "switch", "demand", "changeover", "load", "order", "weather", "modes")[seed // 4 % 8]
    inner = gate("parallel", "A", "B", "C")
    if kind in ("standby", "switch", "demand", "changeover"):
        parts["B"]["standby_failure_rate"] = 0.2
        inner = gate("standby", "A", "B", "C", k=rng.randint(1, 2))
        inner |= {"changeover_rate": 4} if kind == "changeover" else {} if kind == "standby" else {"switch": "S"}
        parts |= {"switch": {"S": part(repaired)}, "demand": {"S": {"probability": 0.3}}}.get(kind, {})
    elif kind == "load":
        parts |= {name: part(repaired, full_load_failure_rate=2.5) for name in "ABC"}
        inner = gate("load_sharing", "A", "B", "C", k=rng.randint(1, 2))
    elif kind == "weather":
        parts |= {name: part(repaired, in_environment={"storm": {"failure_rate": 4}}) for name in "AB"}
        moves = [{"from": "calm", "to": "storm", "rate": 0.5}, {"from": "storm", "to": "calm", "rate": 2}]
        more = {"environment": {"initial": "calm", "transitions": moves}}
    elif kind == "modes":
        parts |= {name: part(repaired, mode_of="Valve") for name in "AD"}
    model = {
        "type": "block_diagram",
        "blocks": {"T": gate("series", "X", "Y"), "X": inner, "Y": gate("parallel", "D", rng.choice("DDA"))},
    }
    if kind == "order":
        gates = {"T": gate("or", "P", "Q"), "P": gate("priority_and", "A", "G", "D"), "G": gate("or", "B", "C")}
        model = {"type": "fault_tree", "gates": gates | {"Q": gate("priority_and", "C", "G", "B")}}
    policy = rng.choice(
        [{}, {"repair_crews": 1}, {"repair_crews": 2, "repair_order": "priority"}, {"stop_when_failed": True}]
    )
    timed = {"mission_time": 1.5} if not repaired or seed % 2 else {}
    return study(parts, model, **more, **timed), policy
