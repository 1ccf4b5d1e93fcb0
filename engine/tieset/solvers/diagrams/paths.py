"""The disjoint paths of a decision diagram that end in "failed"."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tieset.solvers.diagrams.diagram import Diagram


def count_paths(diagram: Diagram) -> float:
    """Return the number of paths, which is infinite if it is past the range of floats."""
    ones = np.ones(diagram.events)
    count = float(diagram.chances(ones, ones)[diagram.root])
    return np.inf if np.isnan(count) else count  # An overflow may have met a zero.


def paths(diagram: Diagram) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the failed and the working events of each path."""
    # A branch is (an edge that must be true, the edges that must follow, the choices so far), as linked lists.
    branches: list[tuple[int, Any, Any]] = [(diagram.root, None, None)]
    while branches:
        edge, later, choices = branches.pop()
        if edge > 1:
            level, low, high = diagram.nodes[edge >> 1].tolist()
            event, module = int(diagram.event[level]), int(diagram.inner[level])
            for is_failed, child in ((False, low ^ edge & 1), (True, high ^ edge & 1)):
                if child and event >= 0:
                    branches.append((child, later, (event, is_failed, choices)))
                elif child:
                    branches.append((module ^ (not is_failed), (child, later), choices))
        elif edge and later:
            branches.append((later[0], later[1], choices))
        elif edge:
            failed, working = list[int](), list[int]()
            while choices:
                event, is_failed, choices = choices
                (failed if is_failed else working).append(event)
            yield failed[::-1], working[::-1]
