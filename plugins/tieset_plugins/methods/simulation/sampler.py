"""Draws histories of one system in batches, within the limit on steps."""

from collections.abc import Iterator

import numpy as np

from tieset import LifeDistribution, Refusal
from tieset.toolkit import DependentSystem
from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.chains import StateGraph
from tieset_plugins.methods.simulation.histories import Counts, Window, draw_histories
from tieset_plugins.methods.simulation.layout import lay_out
from tieset_plugins.methods.simulation.starts import AS_GIVEN, Starts

MOST_STEPS = 2_000_000_000
LIFESPANS_AT_ONCE = 2**20


class Sampler:
    """Draws the histories of one system.

    ``steps`` counts all the work so far. Trials have their own random numbers, apart from those of the samples.
    """

    def __init__(self, system: DependentSystem, samples: int, seed: int) -> None:
        self.system, self.samples, self.steps = system, samples, 0
        self.layout = lay_out(system)
        self._drawn = [event for event, unit in system.components.items() if isinstance(unit.life, LifeDistribution)]
        self.graph = StateGraph(self.layout)
        self.rng, self.trial_rng = np.random.default_rng(seed), np.random.default_rng([seed, 1])

    def new_counts(self) -> Counts:
        """Return counts that are all 0."""
        events, gates, states = len(self.layout.units), len(self.layout.gates), len(self.layout.states)
        return Counts(np.zeros((2, gates + events), np.int64), np.zeros(events, np.int64), np.zeros(states, np.int64))

    def batches(self, window: Window, counts: Counts) -> Iterator[Array]:
        """Yield the samples in growing batches, so that a hopeless cost is seen early."""
        samples, done, steps = self.samples, 0, 0
        while done < samples:
            out = np.empty((min(max(done, 16), 2**16, samples - done), 4))
            allowed = min(MOST_STEPS, 10**6 + 4 * MOST_STEPS * (done + len(out)) // samples) - steps
            taken = self._draw(AS_GIVEN, window, self.rng, out, counts, allowed)
            done, steps = done + len(out), steps + (allowed if taken < 0 else taken)
            if taken < 0 or (done >= 256 and steps / done * samples > MOST_STEPS):
                raise too_many_steps(samples, steps / done * samples)
            yield out

    def trial(self, starts: Starts, window: Window, size: int, most_steps: int) -> tuple[Array, Counts] | None:
        """Return some histories from other starts and their counts, or None if they need too many steps."""
        out, counts = np.empty((size, 4)), self.new_counts()
        return None if self._draw(starts, window, self.trial_rng, out, counts, most_steps) < 0 else (out, counts)

    def _draw(
        self, starts: Starts, window: Window, rng: np.random.Generator, out: Array, counts: Counts, most: int
    ) -> int:
        system = self.system
        rules = (system.stop_when_failed, system.repair_crews or 0, system.repair_order == "first_come")
        top, rows, steps = system.structure.top, max(LIFESPANS_AT_ONCE // max(len(self._drawn), 1), 1), 0
        for first in range(0, len(out), rows):
            part = out[first : first + rows]
            lifespans = self._lifespans(rng, len(part))
            taken = draw_histories(
                self.layout, top, rules, starts, window, rng, lifespans, first, part, counts, most - steps
            )
            if taken < 0:
                self.steps += most
                return -1
            steps += taken
        self.steps += steps
        return steps

    def _lifespans(self, rng: np.random.Generator, histories: int) -> Array:
        """Draw each life that has a law of its own, by inversion. It has no repair, so a history needs one draw."""
        lifespans = np.empty((histories, len(self._drawn)))
        for column, event in enumerate(self._drawn):
            lifespans[:, column] = self.system.time_at(event, rng.standard_exponential(histories))
        return lifespans


def too_many_steps(samples: int, steps: float) -> Refusal:
    """Return the refusal for histories that pass the limit on steps."""
    return Refusal(
        f"{samples:,} histories need over {steps:.2g} steps, and the limit is {MOST_STEPS:.0e}; lower samples",
        instead=("bdd", "state_space"),
    )
