"""One model of a study: every combination of its leaves with its probability, and the figures that follow."""

import math
from functools import cached_property

import numpy as np

from crossings.reference import Undefined, Unjudged, quadrature
from crossings.reference.chain import Chain
from crossings.reference.events import events_of
from crossings.reference.history import History
from crossings.reference.logic import NEGATIONS, Logic
from crossings.reference.parts import independent_groups, part_of, ties
from crossings.reference.rules import Rules


class System:
    """``document`` is in bare numbers. ``roots`` are the models and components that matter, the top first."""

    def __init__(self, document, roots, options=None, logic=None):
        self.document, self.roots, self.options = document, roots, options or {}
        self.events = events_of(document)
        self.logic = logic or Logic(document, self.events)
        self.visible = self.logic.leaves(roots, into_blocks=False)
        self.leaves = self.logic.leaves(roots)
        rivals = set().union(*ties(self.events, self.logic, self.leaves)) - set(self.leaves)
        self.leaves = sorted(rivals) + self.leaves  # A mode that the model does not use still excludes the others.
        self.used = [self.events[name] for name in self.leaves if name in self.events]
        self.mission = document.get("mission_time")

    def varied(self, document):
        """Return the same system with other data."""
        return System(document, self.roots, self.options, self.logic)

    @property
    def now(self):
        """The time that figures are for, as an array: the mission's end, or infinity for the long run."""
        if self.mission is None and any(event.ages for event in self.used):
            raise Undefined("a component ages, and there is no mission time")
        return np.array([math.inf if self.mission is None else float(self.mission)])

    @property
    def is_tested(self):
        return any(event.is_tested(self.mission) for event in self.used)

    @property
    def has_untested_ageing(self):
        has_chain = any(self.logic.nodes.get(leaf, {}).get("type") == "markov" for leaf in self.leaves)
        return has_chain or any(event.ages and not event.is_tested(self.mission) for event in self.used)

    @cached_property
    def can_recover(self):
        nodes = [self.logic.nodes[name] for name in self.logic.below(self.roots)]
        return (
            self.is_tested
            or any(event.is_repaired or "glm" in event.data.get("formula", "") for event in self.used)
            or any(node["type"] in (*NEGATIONS, "markov") or "changeover_rate" in node for node in nodes)
        )

    @cached_property
    def history(self):
        stops = self.options.get("stop_when_failed") and self.can_recover
        if stops and any("weibull" in event.data for event in self.used):
            raise Unjudged("a Weibull life that is stopped has an age of its own")
        rules = Rules(self.document, self.events, self.logic, self.leaves, self.roots[0], self.options)
        return History(Chain(rules, self.mission or 0), self.roots[0], self.mission)

    @cached_property
    def _parts(self):
        if self.options:
            parts = [(self.history.chain.downs, self.history.chain.at)]
        else:
            groups = independent_groups(self.events, self.logic, self.leaves)
            parts = [part_of(self.document, self.events, self.logic, group, self.mission or 0) for group in groups]
        merged = []
        for downs, chances in parts:
            seen = [down.intersection(self.visible) for down in downs]
            distinct = list(dict.fromkeys(seen))
            merged.append((distinct, chances, np.array([[one == other for other in distinct] for one in seen])))
        return merged

    @cached_property
    def outcomes(self):
        """Each set of leaves that can be failed together."""
        outcomes = [frozenset()]
        for downs, _, _ in self._parts:
            outcomes = [outcome | down for outcome in outcomes for down in downs]
        return outcomes

    def chances(self, times):
        """Return a row of the outcomes' probabilities for each time."""
        joint = np.ones((len(times), 1))
        for _, chances, merge in self._parts:
            joint = (joint[:, :, None] * (chances(times) @ merge)[:, None, :]).reshape(len(times), -1)
        return joint

    @cached_property
    def chances_now(self):
        return self.chances(self.now)[0]

    @cached_property
    def mission_nodes(self):
        if self.mission is None:
            raise Undefined("there is no mission time")
        return quadrature.over_mission(self.mission, [t for e in self.used for t in e.corners(self.mission)])

    def is_failed(self, name):
        """Return, for each outcome, whether it fails this model or component."""
        return np.array([self.logic.is_failed(name, outcome) for outcome in self.outcomes])

    @cached_property
    def failed(self):
        return self.is_failed(self.roots[0])
