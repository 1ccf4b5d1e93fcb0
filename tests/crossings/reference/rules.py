"""The states of a set of leaves, and the ways in which failures, repairs, tests and the weather change them."""

from itertools import product
from typing import NamedTuple

import numpy as np

from crossings.reference import Unjudged


class State(NamedTuple):
    """``failed`` is in the order of repair. ``inner`` has, for each block, the members in service of a standby
    block, the true inputs of a priority AND in the order in which they became so, or a Markov model's state."""

    weather: str | None
    failed: tuple
    inner: tuple


class Rules:
    """``options`` are those of state_space. ``top`` is the model whose failure ``stop_when_failed`` looks at."""

    def __init__(self, document, events, logic, leaves, top=None, options=None):
        self.logic, self.top, self.options = logic, top, options or {}
        self.events = {name: event for name, event in events.items() if name in leaves}
        self.blocks = {name: logic.nodes[name] for name in leaves if name not in events}
        self.repaired = {name for name, event in self.events.items() if event.is_repaired}
        feels_weather = any("in_environment" in event.data for event in self.events.values())
        self.environment = document["environment"] if feels_weather else {"initial": None, "transitions": []}
        for event in self.events.values():
            if event.is_curve:
                raise Unjudged("a formula gives a curve, but no history")
            if "weibull" in event.data and self._may_wait(event.name):
                raise Unjudged("a Weibull spare has an age of its own")

    def _may_wait(self, name):
        return any(b["type"] == "standby" and name in b["inputs"][b.get("k", 1) :] for b in self.blocks.values())

    def starts(self):
        """Yield each state at time 0, with its probability."""
        items = {}
        on_demand = {block.get("switch") for block in self.blocks.values()}
        for name, event in self.events.items():
            if not event.has_life and name not in on_demand:
                items.setdefault(event.data.get("mode_of", name), {})[name] = _chance(event)
        inner = tuple(
            frozenset(block["inputs"][: block.get("k", 1)]) if block["type"] == "standby" else block.get("initial", ())
            for block in self.blocks.values()
        )
        new = State(self.environment["initial"], (), inner)
        for outcome in product(*([*modes.items(), (None, 1 - sum(modes.values()))] for modes in items.values())):
            chance = np.prod([chance for _, chance in outcome])
            for share, state in self.changed(new, failing=[name for name, _ in outcome if name]) if chance else ():
                yield chance * share, state

    def down(self, state):
        """Return the failed leaves."""
        down = set(state.failed)
        for (name, block), inner in zip(self.blocks.items(), state.inner, strict=True):
            if _is_failed(block, inner, down):
                down.add(name)
        return frozenset(down)

    def moves(self, state):
        """Yield (rate, Weibull event or None, next state). An event's hazard multiplies the rate."""
        stopped = self.options.get("stop_when_failed") and self.logic.is_failed(self.top, self.down(state))
        taken = {self.events[name].data.get("mode_of", name) for name in state.failed}
        for name, event in self.events.items():
            if event.has_life and not stopped and event.data.get("mode_of", name) not in taken:
                rate, ageing = self._failure_rate(event, state)
                yield from ((rate * share, ageing, after) for share, after in self.changed(state, failing=[name]))
        waiting = [name for name in state.failed if name in self.repaired]
        for name in waiting[: self.options.get("repair_crews")]:
            rate = self.events[name].repair(state.weather)
            yield from ((rate * share, None, after) for share, after in self.changed(state, renewed=[name]))
        for move in self.environment["transitions"]:
            if move["from"] == state.weather:
                yield move["rate"], None, state._replace(weather=move["to"])
        for place, block in enumerate(self.blocks.values()):
            for rate, inner in _own_moves(block, state.inner[place], state.failed, stopped):
                moved = state._replace(inner=(*state.inner[:place], inner, *state.inner[place + 1 :]))
                yield from ((rate * share, None, after) for share, after in self.changed(moved))

    def _failure_rate(self, event, state):
        rate = event.rate(state.weather)
        for block, inner in zip(self.blocks.values(), state.inner, strict=True):
            if event.name not in block.get("inputs", ()):
                continue
            if block["type"] == "standby" and event.name not in inner:
                return event.data.get("standby_failure_rate", 0), None
            if block["type"] == "load_sharing" and "full_load_failure_rate" in event.data:
                n, k = len(block["inputs"]), block.get("k", 1)
                working = max(k, sum(member not in state.failed for member in block["inputs"]))
                load = (1 / working - 1 / n) / (1 / k - 1 / n)
                rate += load * (event.data["full_load_failure_rate"] - rate)
        return (event.share, event.name) if "weibull" in event.data else (rate, None)

    def changed(self, state, failing=(), renewed=()):
        """Return what follows when these events fail and those are renewed at one instant, as (chance, state)."""
        renewed = [name for name in renewed if name in state.failed]
        failed = [name for name in (*state.failed, *failing) if name not in renewed]
        queue = []
        if self.options.get("repair_crews") and self.options.get("repair_order") != "priority":
            queue = [name for name in failed if name in self.repaired]
        failed = (*queue, *(name for name in self.events if name in failed and name not in queue))
        outcomes = [(1.0, (), frozenset(failed))]
        for (name, block), inner in zip(self.blocks.items(), state.inner, strict=True):
            outcomes = [
                (chance * share, (*before, new), down | {name} if _is_failed(block, new, down) else down)
                for chance, before, down in outcomes
                for share, new in self._settled(block, inner, down, renewed)
                if share
            ]
        return [(chance, State(state.weather, failed, inner)) for chance, inner, _ in outcomes]

    def _settled(self, block, inner, down, renewed):
        if block["type"] == "priority_and":
            true = [source for source in block["inputs"] if self.logic.is_failed(source, down)]
            return [(1, (*(old for old in inner if old in true), *(new for new in true if new not in inner)))]
        if block["type"] != "standby":
            return [(1, inner)]
        if "changeover_rate" in block:
            return [(1, inner - down)]
        serving = _filled(block, inner - down, [member for member in block["inputs"] if member in renewed])
        switch = self.events.get(block.get("switch"))
        if "switch" in block and self.logic.is_failed(block["switch"], down):
            return [(1, serving)]
        switched = _filled(block, serving, _spares(block, serving, down))
        if switch is None or switch.has_life:
            return [(1, switched)]
        if inner.isdisjoint(down):
            return [(1, serving)]
        return [
            (_chance(switch), serving),
            (1 - _chance(switch), _filled(block, serving, _spares(block, serving, down)[:1])),
        ]


def _chance(event):
    return event.failed_at(np.zeros(1))[0]


def _spares(block, serving, down):
    return [member for member in block["inputs"] if member not in serving and member not in down]


def _filled(block, serving, candidates):
    return serving.union(candidates[: block.get("k", 1) - len(serving)])


def _is_failed(block, inner, down):
    if block["type"] == "markov":
        return block["states"][inner].get("failed", False)
    if block["type"] == "priority_and":
        return list(inner) == block["inputs"]
    working = inner if block["type"] == "standby" else set(block["inputs"]) - down
    return len(working) < block.get("k", 1)


def _own_moves(block, inner, failed, stopped):
    """Yield the moves of a Markov model, and a standby block's changeover, as (rate, new inner state)."""
    for move in block.get("transitions", ()):
        if move["from"] == inner:
            yield move["rate"], move["to"]
    if "changeover_rate" in block:
        yield block["changeover_rate"], _filled(block, inner, _spares(block, inner, failed)[:1])
