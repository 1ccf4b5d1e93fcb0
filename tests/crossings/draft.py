"""A study while features are being added to it, and the case that it becomes."""

import random
import string
from dataclasses import dataclass, field

MISSION = 1000


class Impossible(Exception):
    """A feature cannot be added to this draft. The message says why."""


@dataclass(frozen=True)
class Case:
    """A study whose model is "system". ``options`` are for the methods that have them, such as ``repair_crews``."""

    document: dict
    options: dict = field(default_factory=dict)
    trips: tuple = ()
    seed: int = 0
    features: tuple = ()


def gate(kind, inputs, **more):
    return {"type": kind, "inputs": list(inputs), **more}


class Draft:
    """Starts as three components with constant rates. Times are in hours until a feature of units changes them.

    ``inputs`` are the names that the logic has yet to take in. ``gates`` are those of them that are gates, each with
    the type of model that it belongs in.
    """

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.components, self.models = {}, {}
        self.document = {"mission_time": MISSION, "components": self.components, "models": self.models}
        self.inputs, self.gates, self.shapes = [], {}, []
        self.options, self.trips, self.repairs_all = {}, [], False
        self.featured, self.in_blocks, self.grouped = [], set(), set()
        self._decided, self._counts = set(), {}
        for _ in range(3):
            self.add()

    def number(self, low, high):
        """Return a number of three digits, evenly spread in its logarithm."""
        return float(f"{low * (high / low) ** self.random.random():.3g}")

    def rate(self):
        return self.number(0.1 / MISSION, 2 / MISSION)

    def repair_rate(self):
        return self.number(2 / MISSION, 30 / MISSION)

    def chance(self):
        return self.number(0.01, 0.2)

    def maybe(self, chance=0.5):
        return self.random.random() < chance

    def name(self, stem):
        self._counts[stem] = self._counts.get(stem, 0) + 1
        return f"{stem}{self._counts[stem]}"

    def decide(self, matter):
        """Claim something that only one feature can settle."""
        if matter in self._decided:
            raise Impossible(f"a study has only one {matter}")
        self._decided.add(matter)

    def add(self, data=None, is_input=True):
        name = string.ascii_uppercase[len(self.components)]
        self.components[name] = {"failure_rate": self.rate()} if data is None else data
        if is_input:
            self.inputs.append(name)
        return name

    def give(self, data):
        """Put this data in the place of a component that no feature has touched, or in a new one."""
        plain = [name for name in self.components if name not in self.featured]
        name = self.random.choice(plain) if plain else self.add()
        self.components[name] = data
        self.featured.append(name)
        return name

    def by_interest(self, names):
        """Shuffle the names. Those with features tend to come first, so that features meet on one component."""
        return sorted(names, key=lambda name: self.random.random() - (0.6 if name in self.featured else 0))

    def pick(self, count, suits, new=None):
        """Return suitable components. If there are too few, more are made, with ``new()`` as their data."""
        picked = self.by_interest(filter(suits, self.components))[:count]
        while len(picked) < count:
            picked.append(self.give(new()) if new else self.add())
        self.featured += picked
        self.random.shuffle(picked)
        return picked

    def has(self, name, *fields):
        return not self.components[name].keys().isdisjoint(fields)

    def has_rate(self, name):
        return self.has(name, "failure_rate", "mttf")

    def has_life(self, name):
        return self.has(name, "failure_rate", "mttf", "weibull")

    def is_repaired(self, name):
        return self.has(name, "repair_rate", "mttr")

    def is_renewable(self, name):
        """Return whether it can still be given repair or proof tests."""
        return self.has_rate(name) and not self.has(name, "repair_rate", "mttr", "test_interval", "in_environment")

    def enclose(self, name, node, home):
        """Put a gate in the place of its inputs. Now and then one of them is still used outside it too."""
        kept = self.random.choice(node["inputs"]) if self.maybe(0.1) else None
        self.inputs = [one for one in self.inputs if one == kept or one not in node["inputs"]] + [name]
        self.gates[name] = (home, node)
