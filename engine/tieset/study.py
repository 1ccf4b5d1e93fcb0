"""A study: components, models, and the analyses wanted of them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from tieset.common_cause import Group
from tieset.components import Component
from tieset.formulas import Formula
from tieset.models import EventTree, Markov, Model

OptionValue = str | int | float | bool | None


@dataclass(frozen=True)
class Analysis:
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
    """The engine takes a study as valid: ``tieset_schemas`` checks one and builds it.

    Without ``mission_time``, results are long-run values.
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

    @cached_property
    def modes(self) -> Mapping[str | None, list[str]]:
        """The exclusive failure modes of each item that has some."""
        items: dict[str | None, list[str]] = {}
        for name, component in self.components.items():
            if component.mode_of is not None:
                items.setdefault(component.mode_of, []).append(name)
        return items

    def components_of(self, model: str) -> Iterator[str]:
        """The components that a model depends on, directly or through other models.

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
        """The models that do not serve as part of another."""
        parts = {
            name
            for user in self.models.values()
            for name in user.uses()
            if isinstance(user, EventTree) or name not in self.components
        }
        return [name for name in self.models if name not in parts]
