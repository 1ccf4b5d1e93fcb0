"""A study: components, models, and the analyses wanted of them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx
import numpy as np

from tieset.model.common_cause import Group
from tieset.model.components import Component, Exponential, Rates
from tieset.model.formulas import PERIODIC, Evaluation, Formula, calls_any, parameters_calling
from tieset.model.models import FIRST_TYPES, EventTree, LogicModel, Markov, Model, Paths

OptionValue = str | int | float | bool | None


@dataclass(frozen=True)
class Analysis:
    """A request to run one method on one model."""

    model: str
    method: str
    options: Mapping[str, OptionValue] = field(default_factory=dict)


@dataclass(frozen=True)
class Target:
    """A limit on a figure of a model, from one method or from all that give it.

    ``kind`` is the kind of figure that the limit's unit belongs to, if it was given with one.
    """

    model: str
    figure: str
    at_most: float = math.inf
    at_least: float = -math.inf
    method: str | None = None
    kind: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Study:
    """Components, the models built from them, and the analyses and targets wanted of those.

    The engine takes a study as valid: ``tieset_schemas`` checks one and builds it.

    Without ``mission_time``, results are long-run values. ``lowered`` has the form to which each model of a later type
    is lowered, if it has one. ``frozen`` has the features that say what such a form no longer follows.
    ``later_laws`` names the laws of its components, except those of study format 1 as first released.
    """

    name: str
    components: Mapping[str, Component]
    models: Mapping[str, Model]
    analyses: tuple[Analysis, ...] = ()
    time_unit: str = "h"
    mission_time: float | None = None
    environment: Markov | None = None
    common_cause: Mapping[str, Group] = field(default_factory=dict)
    parameters: Mapping[str, Formula] = field(default_factory=dict)  # Each after those that it uses.
    targets: tuple[Target, ...] = ()
    warnings: tuple[str, ...] = ()
    lowered: Mapping[str, Model] = field(default_factory=dict)
    frozen: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    later_laws: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def modes(self) -> Mapping[str | None, list[str]]:
        """The exclusive failure modes of each item that has some."""
        items: dict[str | None, list[str]] = {}
        for name, component in self.components.items():
            if component.mode_of is not None:
                items.setdefault(component.mode_of, []).append(name)
        return items

    @cached_property
    def found_features(self) -> dict[str, Mapping[str, str]]:
        """Where ``features_of`` keeps what it found in each model."""
        return {}

    @cached_property
    def proof_tested(self) -> frozenset[str]:
        """The components that are renewed at set times, by a test interval, their formula or their law."""
        return frozenset(
            name
            for name, one in self.components.items()
            if (isinstance(one.life, Exponential) and one.life.test_interval)
            or (one.timed and one.formula and self.is_renewing(one.formula))
            or one.recovers_by_law
        )

    def has_logic(self, model: str) -> bool:
        """Return whether a model's failure is a function of the states of components and of other models."""
        return isinstance(self.form_of(model), LogicModel)

    def form_of(self, model: str) -> Model:
        """Return a model as the solvers take it: in its lowered form, if it has one."""
        return self.lowered.get(model) or self.models[model]

    @cached_property
    def later_types(self) -> frozenset[str]:
        """The types of its models that study format 1 did not have when it was released."""
        return frozenset(model.type for model in self.models.values()).difference(FIRST_TYPES)

    @cached_property
    def views(self) -> dict[frozenset[str], "Study"]:
        """Where ``known_to`` keeps the study as it is handed to methods."""
        return {}

    def is_periodic(self, formula: Formula) -> bool:
        """Return whether a formula has a periodic function, itself or in a parameter."""
        return calls_any(formula, PERIODIC, self._periodic_parameters)

    def is_renewing(self, formula: Formula) -> bool:
        """Return whether a formula is periodic, or falls during the mission."""
        if self.is_periodic(formula):
            return True
        values = self._over_mission.of(formula)
        return bool(np.ndim(values) and (values < np.fmax.accumulate(values) * (1 - 1e-9) - 1e-15).any())

    @cached_property
    def _over_mission(self) -> Evaluation:
        return Evaluation(self.parameters, np.linspace(0, self.mission_time or 0.0, 1025))

    @cached_property
    def _periodic_parameters(self) -> set[str]:
        return parameters_calling(self.parameters, PERIODIC)

    def renewed_in(self, model: str) -> list[str]:
        """Return a model's components, and its sequences with a factor, that proof tests renew during the mission."""
        if self.mission_time is None:
            return []
        names = [name for name in self.components_of(model) if name in self.proof_tested]
        if isinstance(tree := self.models[model], Paths):
            names += {path.sequence: None for path in tree.paths if path.factor and self.is_renewing(path.factor)}
        return names

    def ageing_in(self, model: str) -> list[str]:
        """Return the components of a model that can fail, and that in the long run may never be repaired."""
        closed = self._closed_classes()

        def waits_for_ever(life: object) -> bool:
            if not (isinstance(life, Exponential) and life.in_environment and life.repairable):
                return False
            usual = Rates(life.failure_rate, life.repair_rate)
            unrepaired = any(not any(life.in_environment.get(s, usual).repair_rate for s in part) for part in closed)
            return unrepaired and any(rates.failure_rate for rates in (usual, *life.in_environment.values()))

        used = ((name, self.components[name]) for name in self.components_of(model))
        return [name for name, component in used if component.ages or waits_for_ever(component.life)]

    def _closed_classes(self) -> list[set[str]]:
        """Return the sets of states that the environment can reach and then never leaves."""
        if self.environment is None:
            return []
        graph: nx.DiGraph[str] = nx.DiGraph((m.start, m.end) for m in self.environment.transitions if m.rate)
        graph.add_node(initial := self.environment.initial)
        reached = nx.descendants(graph, initial) | {initial}
        return [part for part in nx.attracting_components(graph) if part <= reached]

    def models_of(self, model: str) -> list[str]:
        """Return a model, and those that it depends on."""
        found, seen = [model], {model}
        for name in found if len(self.models) > 1 else ():
            user = self.models[name]
            for part in user.uses():
                is_model = part in self.models and (isinstance(user, EventTree) or part not in self.components)
                if is_model and part not in seen:
                    seen.add(part)
                    found.append(part)
        return found

    def components_of(self, model: str) -> Iterator[str]:
        """Yield the components that a model depends on, directly or through other models.

        A failure mode brings the other modes of its item, because they exclude it.
        """
        models, components, pending = {model}, set(), [model]
        while pending:
            user = self.models[pending.pop()]
            for name in user.uses():
                if name in self.components and not isinstance(user, EventTree):
                    for mode in self.modes.get(self.components[name].mode_of, [name]):
                        if mode not in components:
                            components.add(mode)
                            yield mode
                elif name in self.models and name not in models:
                    models.add(name)
                    pending.append(name)

    def outermost_models(self) -> list[str]:
        """Return the models that do not serve as part of another."""
        if len(self.models) == 1:
            return list(self.models)
        parts = {
            name
            for user in self.models.values()
            for name in user.uses()
            if isinstance(user, EventTree) or name not in self.components
        }
        return [name for name in self.models if name not in parts]
