"""Makes a diagram smaller by sifting: each variable in turn moves to its best level, by swaps of adjacent levels.

Layout:
- ``pool[n]`` is (variable, low, high, references). A node keeps its number and its function through a swap.
- ``variable_at[level]`` is the variable there, and ``width[variable]`` its count of nodes.
- ``listed`` holds the nodes' numbers level by level, with a gap before the level ``state[GAP]``. The part above the gap
  ends at ``state[ABOVE]``, and the part below starts at ``state[BELOW]``.
- ``free[: state[FREE]]`` are the unused numbers.
- During a swap, ``scratch[0]`` lists the nodes of the new upper level, and ``scratch[1]`` those of the lower.

Reference: Rudell, "Dynamic variable ordering for ordered binary decision diagrams" (1993).
"""

import numpy as np

from tieset.solvers.compiled import Array, inlined_kernel, kernel
from tieset.solvers.diagrams.table import HIGH, LEVEL, LOW, TERMINAL_LEVEL, hash_triple

VARIABLE, REFERENCES = LEVEL, 3
GAP, ABOVE, BELOW, FREE, WORK = range(5)
GROWTH = 1.05  # A variable turns back when the diagram has grown by this factor over the best seen.


@kernel
def sift(nodes: Array, roots: Array, levels: int, most_work: int) -> tuple[Array, Array]:
    """Return the sifted nodes, and for each new level its old one. The root edges are rewritten to match.

    Every node must lie under a root. Past ``most_work`` visits of nodes, no further variable is moved.
    """
    size = len(nodes)
    room = 4 * size + 16  # A swap at most triples the nodes, and starts from no more than GROWTH times the best.
    pool, width, variable_at = np.zeros((room, 4), np.int32), np.zeros(levels, np.int64), np.arange(levels)
    pool[:size, :3] = nodes
    for node in range(2, size):
        width[nodes[node, LEVEL]] += 1
        pool[nodes[node, LOW] >> 1, REFERENCES] += 1
        pool[nodes[node, HIGH] >> 1, REFERENCES] += 1
    for root in roots:
        pool[root >> 1, REFERENCES] += 1
    listed, free, place = np.empty(room, np.int32), np.empty(room, np.int32), np.cumsum(width) - width
    for node in range(2, size):
        listed[place[nodes[node, LEVEL]]] = node
        place[nodes[node, LEVEL]] += 1
    free[: room - size] = np.arange(room - 1, size - 1, -1)
    state = np.array([levels, size - 2, room, room - size, 0])
    scratch, slots = np.empty((2, room), np.int32), np.empty(4 * room, np.int32)
    for variable in np.argsort(-width):
        if state[WORK] > most_work:
            break
        level = start = best = int(np.argmax(variable_at == variable))
        least, step = room - state[FREE], 1 if 2 * level > levels else -1
        state[WORK] += levels + size // 4
        for _ in range(2):  # To the nearer end first.
            while 0 <= level + step < levels and ((level - start) * step <= 0 or room - state[FREE] <= GROWTH * least):
                _swap(pool, listed, free, variable_at, width, state, scratch, slots, min(level, level + step))
                level += step
                if room - state[FREE] < least:
                    best, least = level, room - state[FREE]
            step = -step
        for upper in range(level, best) if level < best else range(level - 1, best - 1, -1):
            _swap(pool, listed, free, variable_at, width, state, scratch, slots, upper)
    _move_gap(listed, variable_at, width, state, levels)
    return _renumber_nodes(pool, listed[: state[ABOVE]], variable_at, roots), variable_at


@kernel
def _move_gap(listed: Array, variable_at: Array, width: Array, state: Array, level: int) -> None:
    """Move the gap in ``listed`` to just before a level."""
    while state[GAP] < level:
        count, above, below = width[variable_at[state[GAP]]], state[ABOVE], state[BELOW]
        for index in range(count):
            listed[above + index] = listed[below + index]
        state[GAP], state[ABOVE], state[BELOW] = state[GAP] + 1, above + count, below + count
    while state[GAP] > level:
        count, above, below = width[variable_at[state[GAP] - 1]], state[ABOVE], state[BELOW]
        for index in range(1, count + 1):
            listed[below - index] = listed[above - index]
        state[GAP], state[ABOVE], state[BELOW] = state[GAP] - 1, above - count, below - count


@kernel
def _swap(
    pool: Array,
    listed: Array,
    free: Array,
    variable_at: Array,
    width: Array,
    state: Array,
    scratch: Array,
    slots: Array,
    level: int,
) -> None:
    """Exchange the variable x at a level with y below it. Nodes of x that have a child of y become nodes of y."""
    _move_gap(listed, variable_at, width, state, level + 1)
    x, y = variable_at[level], variable_at[level + 1]
    above, below, rising, sinking = state[ABOVE] - width[x], state[BELOW] + width[y], 0, 0
    for index in range(above, state[ABOVE]):
        node = listed[index]
        depends_on_y = (pool[pool[node, LOW] >> 1, VARIABLE] == y) | (pool[pool[node, HIGH] >> 1, VARIABLE] == y)
        scratch[0, rising], scratch[1, sinking] = node, node
        rising, sinking = rising + depends_on_y, sinking + 1 - depends_on_y
    state[WORK] += 8 + width[x] + width[y] // 4 + 4 * rising
    if rising:
        mask = 7
        while mask < 3 * rising + 2 * sinking:
            mask = 2 * mask + 1
        slots[: mask + 1] = 0
        for index in range(sinking):
            node = scratch[1, index]
            slot = hash_triple(0, pool[node, LOW], pool[node, HIGH]) & mask
            while slots[slot]:
                slot = (slot + 1) & mask
            slots[slot] = node
        spare = state[FREE]
        for index in range(rising):
            node = scratch[0, index]
            low, high = pool[node, LOW], pool[node, HIGH]
            pool[low >> 1, REFERENCES] -= 1
            pool[high >> 1, REFERENCES] -= 1
            for side in range(LOW, HIGH + 1):
                f, g = _cofactor(pool, low, y, side), _cofactor(pool, high, y, side)
                if f != g:
                    negate = f & 1
                    f, g = f ^ negate, g ^ negate
                    slot = hash_triple(0, f, g) & mask
                    while slots[slot] and (pool[slots[slot], LOW] != f or pool[slots[slot], HIGH] != g):
                        slot = (slot + 1) & mask
                    if not slots[slot]:
                        spare -= 1
                        new = free[spare]
                        slots[slot], scratch[1, sinking] = new, new
                        sinking += 1
                        pool[new, VARIABLE], pool[new, LOW], pool[new, HIGH] = x, f, g
                        pool[f >> 1, REFERENCES] += 1
                        pool[g >> 1, REFERENCES] += 1
                    f = 2 * slots[slot] + negate
                pool[f >> 1, REFERENCES] += 1
                pool[node, side] = f
            pool[node, VARIABLE] = y
        state[FREE] = spare
    for index in range(state[BELOW], below):
        node = listed[index]
        if pool[node, REFERENCES]:
            scratch[0, rising] = node
            rising += 1
        else:
            pool[pool[node, LOW] >> 1, REFERENCES] -= 1
            pool[pool[node, HIGH] >> 1, REFERENCES] -= 1
            free[state[FREE]] = node
            state[FREE] += 1
    for index in range(rising):
        listed[above + index] = scratch[0, index]
    for index in range(sinking):
        listed[below - sinking + index] = scratch[1, index]
    variable_at[level], variable_at[level + 1], width[y], width[x] = y, x, rising, sinking
    state[ABOVE], state[BELOW] = above + rising, below - sinking


@inlined_kernel
def _cofactor(pool: Array, edge: int, variable: int, side: int) -> int:
    """Return an edge's function when ``variable`` is false (``side`` is LOW) or true (HIGH)."""
    return np.int64(pool[edge >> 1, side] ^ (edge & 1) if pool[edge >> 1, VARIABLE] == variable else edge)  # type: ignore[return-value]


@kernel
def _renumber_nodes(pool: Array, listed: Array, variable_at: Array, roots: Array) -> Array:
    """Return the listed nodes in the layout of ``table``, and rewrite the roots to match."""
    nodes, number, level = (
        np.empty((len(listed) + 2, 3), np.int32),
        np.empty(len(pool), np.int32),
        np.argsort(variable_at),
    )
    nodes[0], nodes[1], number[0] = (TERMINAL_LEVEL, 0, 0), (TERMINAL_LEVEL, 1, 1), 0
    for new in range(2, len(nodes)):
        node = listed[len(nodes) - 1 - new]
        number[node], nodes[new, LEVEL] = new, level[pool[node, VARIABLE]]
        for side in range(LOW, HIGH + 1):
            nodes[new, side] = 2 * number[pool[node, side] >> 1] | pool[node, side] & 1
    for index, root in enumerate(roots):
        roots[index] = 2 * number[root >> 1] | root & 1
    return nodes
