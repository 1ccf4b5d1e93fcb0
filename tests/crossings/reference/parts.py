"""Splits a system into parts that are independent, and gives the chances of each part's outcomes."""

import numpy as np

from crossings.reference import spares
from crossings.reference.chain import Chain
from crossings.reference.rules import Rules


def ties(events, logic, leaves):
    """Yield the sets of leaves that depend on each other."""
    yield {name for name in leaves if name in events and "in_environment" in events[name].data}
    for name in leaves:
        if name not in events:
            yield set(logic.leaves([name]))
        elif item := events[name].data.get("mode_of"):
            yield {other for other, event in events.items() if event.data.get("mode_of") == item}


def independent_groups(events, logic, leaves):
    groups = [{name} for name in leaves]
    for tie in filter(None, ties(events, logic, leaves)):
        groups = [group for group in groups if not group & tie] + [tie.union(*(g for g in groups if g & tie))]
    return [[name for name in leaves if name in group] for group in groups]


def part_of(document, events, logic, group, end):
    """Return a part's outcomes, as sets of failed leaves, and a function from times to their probabilities."""
    own = [events[name] for name in group if name in events]
    lone = len(group) == 1 and own and "in_environment" not in own[0].data
    if lone or (len(own) == len(group) and not any(event.has_life for event in own)):
        return [frozenset([name]) for name in group] + [frozenset()], lambda times: _exclusive(own, times)
    if spares.is_plain(events, logic, group):
        block = logic.nodes[group[-1]]
        return [frozenset(group[-1:]), frozenset()], lambda times: spares.chances(events, block, times)
    chain = Chain(Rules(document, events, logic, group), end)
    return chain.downs, chain.at


def _exclusive(events, times):
    failed = [event.failed_at(np.minimum(times, 1e60)) for event in events]
    return np.column_stack([*failed, 1 - sum(failed)])
