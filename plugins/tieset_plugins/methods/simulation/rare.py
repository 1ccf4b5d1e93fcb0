"""What the samples may have missed: histories that are too rare to be drawn, but bad enough to count."""

from typing import NamedTuple

import numpy as np

from tieset_plugins.methods.arrays import Array
from tieset_plugins.methods.simulation.estimates import FEW, Tally
from tieset_plugins.methods.simulation.histories import Counts, Window
from tieset_plugins.methods.simulation.sampler import MOST_STEPS, Sampler, too_many_steps
from tieset_plugins.methods.simulation.starts import ROWS, Starts, can_fail, scattered_starts
from tieset_plugins.wording import some_of


class Extremes(NamedTuple):
    """Histories that start with failures in place, however unlikely those are. Row i is from start i."""

    starts: Starts
    out: Array


def draw_extremes(sampler: Sampler, window: Window) -> Extremes:
    """Draw histories from scattered starts, each measured from its start for as long as a sample is."""
    graph, rng = sampler.graph, sampler.trial_rng
    states = graph.lasting_states(ROWS, rng) if window.begin else graph.reachable_states(ROWS, rng)
    starts = scattered_starts(sampler.system, sampler.layout, states, rng)
    size = min(max(sampler.samples // 8, 128), ROWS)
    trial = sampler.trial(starts, Window(0.0, window.end - window.begin, window.to_failure), size, MOST_STEPS)
    if trial is None:
        raise too_many_steps(sampler.samples, MOST_STEPS)
    return Extremes(starts, trial[0])


def rare_causes_warnings(sampler: Sampler, counts: Counts, starts: Starts, tally: Tally, harm: Array) -> list[str]:
    """Return a warning if rare histories widen the tally's interval. ``harm`` is what each of the ``starts`` gave."""
    if not harm.any() or not tally.is_widened(1.5):
        return []
    clauses = []
    if events := _rare_events(sampler, counts, starts, harm):
        subject = "it" if len(events) == 1 else "they"
        clauses.append(f"{some_of(events)} can help to fail the system, but {subject} never or hardly ever did.")
    if states := _rare_weather(sampler, counts):
        clauses.append(f"The environment was never or hardly ever in the state {some_of(states)}.")
    if not clauses and tally.is_widened(3):
        clauses.append("The worst outages that the system can have were never or hardly ever drawn.")
    if not clauses:
        return []
    return [" ".join([*clauses, "The estimates may be too low, and their intervals allow for that. Raise samples."])]


def _rare_events(sampler: Sampler, counts: Counts, starts: Starts, harm: Array) -> list[str]:
    """Return the events that seldom failed the system, most harmful first, without those that do little harm."""
    system, layout = sampler.system, sampler.layout
    failed, possible = starts.failed[: len(harm)].copy(), can_fail(system, layout)
    for chain, event in enumerate(layout.chains["event"]):
        if event >= 0:
            failed[:, event] = layout.states["failed"][starts.states[: len(harm), chain]]
            possible[event] = failed[:, event].any()
    for block, row in zip(system.blocks, layout.blocks, strict=True):
        if row["switch_event"] >= 0 and block.switch is None and block.on_demand.failed:
            members = list(block.members)
            running = starts.running[: len(harm), members].sum(axis=1)
            failed[:, row["switch_event"]] = running < np.minimum((~failed[:, members]).sum(axis=1), block.k)
            possible[row["switch_event"]] = True
    used = np.isin(np.arange(1, len(possible) + 1), system.structure.used_nodes())
    effects = np.abs((harm - harm.mean()) @ failed) * (possible & used)
    rare = np.flatnonzero(possible & used & (counts.outages < FEW) & (effects >= effects.max(initial=0.0) / 2))
    return [system.structure.names[event] for event in rare[np.argsort(-effects[rare], kind="stable")]]


def _rare_weather(sampler: Sampler, counts: Counts) -> list[str]:
    weather = sampler.system.environment_states
    if len(weather) == 1:
        return []
    return [weather[state] for state in sampler.graph.reachable[0] if counts.visits[state] < FEW]
