"""Improves the order in which tables are joined, by rotations of its tree under simulated annealing.

Layout:
- The tables are numbered, the factors first. ``parts[t]`` are the two that are joined to make table t.
- ``bits[t]`` is its set of labels, with as many bits for each as its values need. The last row is spare.
- ``tallies`` marks the bits of the labels that are tallies.

Reference: Kalachev, Panteleev and Yung, "Multi-tensor contraction for XEB verification of quantum circuits" (2021).
"""

import numpy as np

from tieset.solvers.compiled import Array, count_bits, inlined_kernel, kernel

CELL_COST = 16.0  # Of writing a cell and reading it again, in multiplications.


@inlined_kernel
def _join_bits(bits: Array, tallies: Array, one: int, other: int, whole: int) -> tuple[int, int]:
    """Return log2 of a join's multiplications, and log2 of the cells of the largest table that it makes."""
    first, second, both, made, merged = 0, 0, 0, 0, 0
    for word in range(len(tallies)):
        a, b, c = bits[one, word], bits[other, word], bits[whole, word]
        first, second, made = first + count_bits(a), second + count_bits(b), made + count_bits(c)
        both, merged = both + count_bits(a | b), merged + count_bits(a & b & c & tallies[word])
    return both + merged, max(made, min(first, second) + merged)


@inlined_kernel
def _join_cost(bits: Array, tallies: Array, powers: Array, one: int, other: int, whole: int) -> float:
    """Return the cost of a join, in multiplications."""
    work, size = _join_bits(bits, tallies, one, other, whole)
    return powers[min(work, len(powers) - 1)] + CELL_COST * powers[min(size, len(powers) - 1)]


@kernel
def measure_joins(parts: Array, bits: Array, tallies: Array) -> Array:
    """Return, for each table, the ``_join_bits`` of the join that makes it."""
    found = np.zeros((len(parts), 2), np.int64)
    for table in range((len(parts) + 1) // 2, len(parts)):
        found[table, 0], found[table, 1] = _join_bits(bits, tallies, parts[table, 0], parts[table, 1], table)
    return found


@kernel
def anneal(
    parts: Array, bits: Array, tallies: Array, sweeps: int, first_beta: float, last_beta: float, seed: int
) -> None:
    """Rotate joins from (a b) c to (a c) b where that costs less, and sometimes where it costs more.

    The inverse temperature rises from ``first_beta`` to ``last_beta`` over the sweeps.
    """
    np.random.seed(seed)
    first, spare, powers, cost = (len(parts) + 1) // 2, len(parts), 2.0 ** np.arange(900), np.zeros(len(parts))
    for table in range(first, len(parts)):
        cost[table] = _join_cost(bits, tallies, powers, parts[table, 0], parts[table, 1], table)
    for sweep in range(sweeps):
        beta = first_beta + (last_beta - first_beta) * sweep / sweeps
        for outer in range(first, len(parts)):
            choice = np.random.randint(4)
            inner, c = parts[outer, choice & 1], parts[outer, 1 - (choice & 1)]
            if inner < first:
                continue
            a, b = parts[inner, choice >> 1], parts[inner, 1 - (choice >> 1)]
            for word in range(len(tallies)):
                bits[spare, word] = (bits[a, word] | bits[c, word]) & (bits[b, word] | bits[outer, word])
            below, above = (
                _join_cost(bits, tallies, powers, a, c, spare),
                _join_cost(bits, tallies, powers, spare, b, outer),
            )
            gain = (cost[inner] + cost[outer]) / (below + above)
            if gain >= 1 or np.random.random() < gain**beta:
                parts[inner, 1 - (choice >> 1)], parts[outer, 1 - (choice & 1)] = c, b
                cost[inner], cost[outer] = below, above
                for word in range(len(tallies)):
                    bits[inner, word] = bits[spare, word]
