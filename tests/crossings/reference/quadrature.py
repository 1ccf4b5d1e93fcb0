"""Nodes and weights for integrals over time."""

from itertools import pairwise

import numpy as np

_STEPS = np.arange(-30, 31) / 10
UNIT_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))  # Tanh-sinh on (0, 1), which bears a singular end.
UNIT_WEIGHTS = np.pi * np.cosh(_STEPS) * UNIT_NODES * UNIT_NODES[::-1] / 10


def over_mission(end, corners):
    """Return rising nodes in (0, end), and the weights that give a mean. The integrand may jump at the corners."""
    edges = sorted({0.0, end, *(corner for corner in corners if 0 < corner < end)})
    pieces = [(begin, stop - begin) for begin, stop in pairwise(edges) if stop - begin > 1e-10 * end]
    nodes = np.concatenate([begin + width * UNIT_NODES for begin, width in pieces])
    return nodes, np.concatenate([width / end * UNIT_WEIGHTS for _, width in pieces])


def over_all_time(start, corners):
    """Return nodes and weights for (0, ∞). Past ``start`` they are the trapezoid rule in the logarithm of time."""
    nodes, weights = over_mission(start, corners)
    later = start * np.exp(np.arange(-200, 110) / 8)
    return np.append(nodes, start + later), np.append(start * weights, later / 8)
