"""States other than the study's own for a history to start in.

They serve two kinds of trial. Opposite starts show how long the system takes to forget where it began. Scattered
starts show how bad a history can be, however rare such a history is.
"""

from typing import NamedTuple

import numpy as np

from tieset import Fixed
from tieset.toolkit import DependentSystem
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.chains import StateGraph
from tieset_plugins.methods.simulation.layout import DRAWN, Layout

ROWS = 512


class Starts(NamedTuple):
    """Some states to start in. Each array has a row for each."""

    failed: Array  # By event.
    running: Array  # By event.
    states: Array  # By chain.
    out_of_order: bool = False  # The inputs of each priority AND failed in the wrong order.


AS_GIVEN = Starts(np.zeros((0, 0), bool), np.zeros((0, 0), bool), np.zeros((0, 0), np.int64))


def can_fail(system: DependentSystem, layout: Layout) -> Array:
    """Return, by event, whether it is a unit with any chance of failing."""
    units = layout.units
    able = _fails_in_service(layout) & ~_never_called(system)
    return np.asarray(able | (units["dormant"] > 0) | (units["chance"] > 0))


def opposite_starts(
    system: DependentSystem, layout: Layout, graph: StateGraph, rng: np.random.Generator
) -> list[Starts]:
    """Return a start with all working, and then those that are far from it.

    They share, row by row, whatever the system never forgets: the events with a fixed probability, and the lasting
    class of each chain. The host has seen to it that whatever can fail is repaired in every such class.
    """
    states = graph.lasting_states(ROWS, rng)
    wearing = can_fail(system, layout) & (layout.units["chance"] == 0)
    shared = _drawn_as_given(system, layout, rng)
    all_failed = _one_mode_each(system, shared, wearing, rng)
    starts = [Starts(failed, _running(system, layout, failed), states) for failed in (shared, all_failed)]
    if system.priority_ands:
        starts.append(starts[-1]._replace(out_of_order=True))
    if any(block.standby for block in system.blocks):
        starts.append(Starts(shared, _running(system, layout, shared, rng), states))
    return starts


def scattered_starts(system: DependentSystem, layout: Layout, states: Array, rng: np.random.Generator) -> Starts:
    """Return starts in which anything from one unit to all of them has failed, with the chains in the ``states``."""
    able = can_fail(system, layout)
    certain = np.zeros(len(able), bool)
    for event, unit in system.components.items():
        certain[event] = isinstance(unit.life, Fixed) and unit.life.working == 0
    least = 0.5 / max(able.sum(), 1)
    shares = np.minimum(least ** rng.uniform(-0.1, 1, (ROWS, 1)), 1.0)
    drawn = able & (rng.random((ROWS, len(able)), np.float32) < shares)
    failed = _one_mode_each(system, np.tile(certain, (ROWS, 1)), drawn, rng)
    running = _running(system, layout, failed, rng)
    for block in system.blocks:
        if block.standby and (block.on_demand.failed or block.switch is not None or block.changeover_rate):
            # In half of the rows a failure was not made good by a spare.
            members = list(block.members)
            missed = np.flatnonzero(failed[:, members].any(axis=1) & (rng.random(ROWS) < 0.5))
            running[missed, np.array(members)[running[missed][:, members].argmax(axis=1)]] = False
    return Starts(failed, running, states)


def _fails_in_service(layout: Layout) -> Array:
    units = layout.units
    return np.asarray(layout.rates[:, :, 0].any(axis=0) | (units["full"] > 0) | (units["life"] == DRAWN))


def _never_called(system: DependentSystem) -> Array:
    """Return, by event, whether it is a cold spare behind a switch that always fails."""
    never = np.zeros(len(system.structure.events), bool)
    for block in system.blocks:
        if block.standby and block.on_demand.working == 0:
            for spare in block.members[block.k :]:
                never[spare] = system.components[spare].standby_failure_rate == 0
    return never


def _drawn_as_given(system: DependentSystem, layout: Layout, rng: np.random.Generator) -> Array:
    """Return the events with a fixed probability, each failed with that chance."""
    chances = layout.units["chance"]
    failed = np.zeros((ROWS, len(chances)), bool)
    for events in system.items.values():
        if chances[events].any():
            modes = np.searchsorted(np.cumsum(chances[events]), rng.random(ROWS), side="right")
            failed[:, events] = modes[:, None] == np.arange(len(events))
    return failed


def _one_mode_each(system: DependentSystem, failed: Array, more: Array, rng: np.random.Generator) -> Array:
    """Add ``more`` failures. An item that has failed keeps its mode, and any other takes one of those offered."""
    both: Array = failed | more
    for events in system.items.values():
        if len(events) > 1:
            ranks = failed[:, events] + rng.random((ROWS, len(events))) * both[:, events]
            both[:, events] &= ranks.argmax(axis=1)[:, None] == np.arange(len(events))
    return both


def _running(system: DependentSystem, layout: Layout, failed: Array, rng: np.random.Generator | None = None) -> Array:
    """Return who is in service. A standby block runs its first working members or, with ``rng``, any of them.

    A member that could never leave service keeps its place in the order.
    """
    running, never_called = np.ones_like(failed), _never_called(system)
    movable = _fails_in_service(layout) & ~never_called
    for block in system.blocks:
        if block.standby:
            members = list(block.members)
            places = np.tile(np.arange(len(members), dtype=float), (ROWS, 1))
            if rng is not None:
                shuffled = rng.uniform(block.k - 1, block.k, places.shape)
                places = np.where(movable[members], shuffled, places)
            idle = failed[:, members] | never_called[members]
            places[idle] = np.inf
            running[:, members] = (places.argsort(axis=1).argsort(axis=1) < block.k) & ~idle
    return running
