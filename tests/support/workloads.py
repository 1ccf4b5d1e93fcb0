"""Studies for the server's tests and benchmarks, with answers that come from formulas."""

import random

from support.studies import BRIDGE, each, gate, study, tree


def bridge(q=0.1, **more):
    return study(each("ABCDE", probability=q), BRIDGE, **more)


def bridge_answer(q):
    """The bridge is its own dual, so this is the textbook's polynomial."""
    return 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5


def following(*entries, kind="and", library="fleet", **more):
    """One gate over entries of a library."""
    return study(each(entries, library=library), tree(top=gate(kind, *entries)), **more)


def tangle(size, seed=1):
    """A small fault tree whose diagram is large under any order. Its components are c0, c1 and so on."""
    pick, names = random.Random(seed), [f"c{number}" for number in range(size)]
    gates = {f"g{number}": gate("and", *pick.sample(names, 3)) for number in range(2 * size)}
    return study(each(names, probability=0.05), tree(top=gate("or", *gates), **gates))


def asking(method, *others, **options):
    """The bridge, with the method first and then others."""
    return bridge(analyses=[{"method": method, "options": options}, *({"method": other} for other in others)])
