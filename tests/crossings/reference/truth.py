"""All that the reference knows of one model of a study."""

from functools import cached_property

import numpy as np

from crossings.reference import Undefined, Unjudged, scenarios, sets, variations
from crossings.reference.figures import FIGURES
from crossings.reference.quantities import in_bare_numbers
from crossings.reference.system import System

STATISTICS = {
    "mean": np.mean,
    "standard_deviation": np.std,
    "p05": lambda values: np.quantile(values, 0.05),
    "p50": np.median,
    "p95": lambda values: np.quantile(values, 0.95),
}


class Truth:
    """``options`` are those of crews and of ``stop_when_failed``."""

    def __init__(self, document, model, options=None):
        self.document = in_bare_numbers(document)
        self.model = self.document["models"][model]
        self.is_scenario = self.model["type"] in scenarios.SCENARIO_TYPES
        self.system = System(self.document, scenarios.roots_of(self.model) if self.is_scenario else [model], options)
        self._figures = {}

    def figure(self, name):
        if name not in self._figures:
            self._figures[name] = self._scenario_figure(name) if self.is_scenario else self._logic_figure(name)
        return self._figures[name]

    def _logic_figure(self, name):
        if name not in FIGURES:
            raise Unjudged(f"the figure {name} is not known")
        return FIGURES[name](self.system)

    def _scenario_figure(self, name):
        if name == "initiating_frequency":
            return self.model["frequency"]
        instant = name.removeprefix("mean_")
        chances = self.system.chances_now if instant == name else self.mean_chances
        if instant == "expected_consequence":
            return scenarios.consequence(self.system, self.model, chances)
        if instant.startswith("frequency of "):
            return scenarios.end_states(self.system, self.model, chances)[instant.removeprefix("frequency of ")]
        if name in FIGURES:
            raise Undefined("an event tree has no such figure")
        raise Unjudged(f"the figure {name} is not known")

    @cached_property
    def mean_chances(self):
        nodes, weights = self.system.mission_nodes
        return weights @ self.system.chances(nodes)

    @cached_property
    def sequences(self):
        return scenarios.sequences(self.system, self.model)

    @cached_property
    def cut_sets(self):
        return sets.cut_sets(self.system)

    @cached_property
    def tie_sets(self):
        return sets.tie_sets(self.system)

    @cached_property
    def spread(self):
        """Equally likely values of the failure probability, or of each end state and the expected consequence."""

        def figures(system):
            if not self.is_scenario:
                return {"failure_probability": FIGURES["failure_probability"](system)}
            ends = scenarios.end_states(system, self.model, system.chances_now)
            return {**ends, "expected_consequence": scenarios.consequence(system, self.model, system.chances_now)}

        values = variations.spread(self.system, lambda system: list(figures(system).values()))
        return dict(zip(figures(self.system), values.T, strict=True))

    def reliability_with_lives_times(self, factor):
        return 1 - FIGURES["unreliability"](self.system.varied(variations.with_longer_lives(self.document, factor)))
