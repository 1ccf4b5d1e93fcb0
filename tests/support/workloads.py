"""Studies for the server's tests and benchmarks, with answers that come from formulas."""

import random
from itertools import product

from support.studies import BRIDGE, each, gate, network, study, tree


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


def grid(side, probability=0.1):
    """A square of links, from one corner to the opposite one."""

    def name(x, y):
        return {(0, 0): "s", (side - 1, side - 1): "t"}.get((x, y), f"n{x}.{y}")

    ends = [((x, y), far) for x, y in product(range(side), repeat=2) for far in ((x + 1, y), (x, y + 1))]
    links = [f"{name(*near)} {name(*far)} L{index}" for index, (near, far) in enumerate(ends) if max(far) < side]
    return study(each([link.split()[2] for link in links], probability=probability), network(*links))
