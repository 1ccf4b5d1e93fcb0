"""Fault trees with much sharing, and their truth tables as arrays: an oracle that uses none of the product."""

import random

import numpy as np

from support.studies import gate, study
from tieset.solvers.diagrams import attempt, build, race


def make_all_hard(monkeypatch):
    """Sends even the smallest module through rewriting, sifting and the race."""
    monkeypatch.setattr(build, "EASY_STEPS", -(10**9))
    monkeypatch.setattr(race, "FIRST_SLICE", 3)
    monkeypatch.setattr(attempt, "FIRST_SIFT", 8)


def tangle(seed, coherent=True, size=12, most=0.4):
    rng = random.Random(seed)
    names = [f"C{index}" for index in range(size)]
    parts = {name: {"probability": round(rng.uniform(0.02, most), 3)} for name in names}
    gates, unused = {}, []
    while len(gates) < 2 * size or len(unused) > 1:
        kind = rng.choice(["and", "or"] * 4 + ["at_least"] + ([] if coherent else ["xor", "nand", "nor"]))
        taken = rng.choice([0, 0, 1, 2]) if len(gates) < 2 * size else 3
        inputs = [unused.pop(rng.randrange(len(unused))) for _ in range(min(taken, len(unused)))]
        inputs += rng.sample([*names, *names, *list(gates)[:size]], max(rng.randint(2, 3) - len(inputs), 0))
        gates[name := f"G{len(gates)}"] = gate(kind, *inputs, **({"k": 2} if kind == "at_least" else {}))
        unused.append(name)
    return study(parts, {"type": "fault_tree", "top": name, "gates": gates})


class Truth:
    """State ``s`` has component ``i`` failed where bit ``i`` of ``s`` is set."""

    def __init__(self, data):
        self.names, model = list(data["components"]), data["models"]["system"]
        self.states = np.arange(1 << len(self.names))
        self.true = {name: self.states >> bit & 1 == 1 for bit, name in enumerate(self.names)}
        self.q = {name: given["probability"] for name, given in data["components"].items()}
        self.weight = np.prod([np.where(self.true[name], q, 1 - q) for name, q in self.q.items()], axis=0)
        for name, given in model["gates"].items():
            count, size = sum(self.true[child].astype(int) for child in given["inputs"]), len(given["inputs"])
            least = {"and": size, "nand": size, "or": 1, "nor": 1}.get(given["type"], given.get("k"))
            holds = count % 2 == 1 if given["type"] == "xor" else count >= least
            self.true[name] = holds ^ (given["type"] in ("nand", "nor"))
        self.down = self.true[model["top"]]
        self.failed, self.working = self.weight[self.down].sum(), self.weight[~self.down].sum()

    def birnbaum(self, name):
        bit = 1 << self.names.index(name)
        return self.weight @ (1.0 * self.down[self.states | bit] - self.down[self.states & ~bit])

    def holds_one_of(self, sets):
        return np.any([self.states & mask == mask for mask in sets], axis=0) if sets else self.states < 0

    def cut_masks(self):
        found = []
        for state in sorted(np.flatnonzero(self.down).tolist(), key=int.bit_count):
            if not any(state & mask == mask for mask in found):
                found.append(state)
        return found

    def cut_sets(self):
        return {frozenset(name for bit, name in enumerate(self.names) if m >> bit & 1) for m in self.cut_masks()}
