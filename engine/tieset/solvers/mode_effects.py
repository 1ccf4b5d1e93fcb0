"""How the system's probability depends on each exclusive mode, whose item is in one state at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tieset.solvers.system import System


class ModeEffect(NamedTuple):
    """The system's chance of being failed when the item is in this mode, and when the mode is done away with.

    ``birnbaum`` is the first less the chance when the item works, and ``error`` bounds its rounding error.
    """

    event: int
    if_failed: float
    if_removed: float
    birnbaum: float
    error: float


def mode_effects(system: System) -> Iterator[ModeEffect]:
    """Yield the effect of each mode, from one pass over the diagram for each state of its item."""
    for events in system.items.values():
        failed, working = (np.tile(side, (len(events) + 1, 1)) for side in system.chances[:2])
        failed[:, events] = np.eye(len(events) + 1, len(events))  # In the last row the item works.
        working[:, events] = 1 - failed[:, events]
        down, up = system.diagram.probabilities(failed, working).T
        shares = np.append(system.own_chances.failed[events], system.chances.working[events].prod())
        for at, event in enumerate(events):
            more, less = (down[at], down[-1]) if down[at] + down[-1] < 1 else (up[-1], up[at])
            removed = np.delete(shares * down, at).sum() + shares[at] * down[-1]
            yield ModeEffect(event, down[at], removed, more - less, 0.0 if more == less else 4e-16 * max(more, less))
