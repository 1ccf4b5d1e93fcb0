"""What can happen in a system over time. The state-space generator and the simulator both follow this.

Conventions:
- A standby block runs its first ``k`` members. When one fails, the first working spare takes over, unless the
  switch has failed or fails on that demand. A repaired member enters service at once if the block is short,
  and otherwise waits as a spare. With a changeover rate, entering service takes time, one member at a time.
- Members that share a load have a rate that is linear in their share: ``failure_rate`` with all working,
  ``full_load_failure_rate`` with ``k`` or fewer.
- A priority AND is true while all its inputs are, if they last became true from left to right. Inputs that
  become true at one instant count as in order.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from tieset.contracts.method import Option, Refusal, logic_models_only
from tieset.model.components import Component, Exponential, Fixed, House, Rates
from tieset.model.models import Markov
from tieset.model.study import Study
from tieset.solvers.logic.circuit import RATE_SETTING, TRUE, Kind, Node, reachable
from tieset.solvers.logic.structure import Event, Structure, component_of

POLICY_OPTIONS = (
    Option("stop_when_failed", bool, "Nothing more fails while the system is down.", False),
    Option("repair_crews", int, "How many repairs can go on at once. No limit if left out.", minimum=1),
    Option(
        "repair_order",
        str,
        "Who gets a crew: the first to fail, or the first listed in the study, who may interrupt a repair.",
        "first_come",
        choices=("first_come", "priority"),
    ),
)


def changing_models_only(study: Study, model: str) -> str | None:
    """Return why a model is neither a logic model nor a Markov model, or None if it is one."""
    return None if isinstance(study.form_of(model), Markov) else logic_models_only(study, model)


def has_constant_rates(component: Component) -> bool:
    """Return whether a component can be part of a Markov chain."""
    life = component.life
    return isinstance(life, Fixed | House) or (isinstance(life, Exponential) and not life.test_interval)


@dataclass(frozen=True)
class Policy:
    """How repairs are organised, as the options of an analysis state it."""

    stop_when_failed: bool = False
    repair_crews: int | None = None
    repair_order: str = "first_come"

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Policy":
        """Return the policy in some options, with the default for each that is missing."""
        return cls(**{option.name: options.get(option.name, option.default) for option in POLICY_OPTIONS})

    def require_none(self) -> None:
        """Raise Refusal unless the policy assumes nothing, as a Markov model requires."""
        if self.assumptions():
            raise Refusal("a Markov model sets its own failures and repairs: leave out the options on those")

    def assumptions(self) -> list[str]:
        """Return words for each way in which the policy differs from the default."""
        stated = ["nothing fails while the system is down"] if self.stop_when_failed else []
        if self.repair_crews is not None:
            order = "first come, first served" if self.repair_order == "first_come" else "in the order listed"
            crews = "crews" if self.repair_crews > 1 else "crew"
            stated.append(f"{self.repair_crews} repair {crews}, {order}")
        return stated


class Block(NamedTuple):
    """A standby or load-sharing block, which is the gate ``node`` and needs ``k`` of its ``members`` to work.

    The members are events, and so is a ``switch`` that wears out. ``on_demand`` is the chance that the switch fails
    when it is called on.
    """

    node: int
    standby: bool
    members: tuple[int, ...]
    k: int
    switch: int | None
    on_demand: Fixed
    changeover_rate: float | None


def _repair_priority(event: Event, position: Mapping[str, int]) -> tuple[int, ...]:
    """Return the key that orders repairs. A common cause follows its first-listed member, and smaller ones go first."""
    members = event.members or (event.name,)
    places = sorted(position.get(member, 0) for member in members)
    return (places[0], len(places), *places) if position else ()


class Plant:
    """A structure together with the components, blocks and Markov models that make it change.

    ``units`` maps events to components. ``models`` are the Markov models with their events. The environment is the
    first of them, with no event, and ``weather`` names its states.
    """

    def __init__(self, study: Study, structure: Structure, policy: Policy) -> None:
        self.structure, self.policy = structure, policy
        self.units: dict[int, Component] = {}
        self.models: list[tuple[Markov, int | None]] = []
        for event, basic in enumerate(structure.events):
            if component := component_of(basic, study):
                self.units[event] = component
            elif isinstance(model := study.form_of(basic.name), Markov):
                self.models.append((model, event))
        if self.models:
            policy.require_none()
        self.weather = [""]
        if study.environment and any(getattr(unit.life, "in_environment", None) for unit in self.units.values()):
            self.models.insert(0, (study.environment, None))
            self.weather = list(study.environment.states)
        numbered = list(enumerate(structure.nodes))
        self.blocks = [self._block(number, node) for number, node in numbered if node.kind in RATE_SETTING]
        self.ordered_gates = [number for number, node in numbered if node.kind is Kind.PRIORITY_AND]
        self._drop_switches_that_fail_on_demand()
        self._check_blocks()
        position = {name: index for index, name in enumerate(study.components)} if policy.repair_crews else {}
        self.by_priority = sorted(self.units, key=lambda event: _repair_priority(structure.events[event], position))
        self.items: dict[str | int, list[int]] = {}  # The events of each item: several if it has modes.
        for event, unit in self.units.items():
            self.items.setdefault(event if unit.mode_of is None else unit.mode_of, []).append(event)

    def rates(self, event: int) -> list[Rates]:
        """Return a unit's rates in each state of the environment."""
        life = self.units[event].life
        if not isinstance(life, Exponential):
            return [Rates(0.0, 0.0)] * len(self.weather)
        usual = Rates(life.failure_rate, life.repair_rate)
        return [life.in_environment.get(state, usual) for state in self.weather]

    def _block(self, number: int, node: Node) -> Block:
        switch, on_demand = None, Fixed(0.0, 1.0)
        if node.switched and node.inputs[-1] == TRUE:
            on_demand = Fixed(1.0, 0.0)
        elif node.switched and node.inputs[-1] > TRUE:
            switch = (node.inputs[-1] >> 1) - 1
            if isinstance(life := self.units[switch].life, Fixed):
                switch, on_demand = None, life
        members = tuple((literal >> 1) - 1 for literal in node.members)
        return Block(number, node.kind is Kind.STANDBY, members, node.k, switch, on_demand, node.changeover_rate)

    def _check_blocks(self) -> None:
        """Raise Refusal if a member is in two blocks, or if an input of a priority AND has no time of failure."""
        names, labels, owner = self.structure.names, self.structure.labels, dict[int, int]()
        for block in self.blocks:
            for member in block.members:
                if owner.setdefault(member, block.node) != block.node:
                    raise Refusal(
                        f'"{names[member]}" is a member of both "{labels[owner[member]]}" and '
                        f'"{labels[block.node]}"; give a shared spare as a markov model'
                    )
        for gate in self.ordered_gates:
            for number in reachable(self.structure.nodes, [2 * gate]):
                if number - 1 in self.units and isinstance(self.units[number - 1].life, Fixed):
                    raise Refusal(
                        f'the priority AND "{labels[gate]}" needs the order of failures, but '
                        f'"{names[number - 1]}" has a probability and no time of failure; give it a rate'
                    )

    def _drop_switches_that_fail_on_demand(self) -> None:
        """Remove these switches from the units. They have no state, so raise Refusal if a gate uses one."""
        switches = {(node.inputs[-1] >> 1) - 1 for node in self.structure.nodes if node.switched}
        on_demand = {e for e in switches if e in self.units and isinstance(self.units[e].life, Fixed)}
        asked = {self.structure.top, *(literal for node in self.structure.nodes for literal in node.members)}
        for event in sorted(on_demand):
            if {2 * event + 2, 2 * event + 3} & asked:
                raise Refusal(
                    f'"{self.structure.names[event]}" is a switch that fails on demand, so it has no state for '
                    "other gates to use; give it a failure rate, or use two components"
                )
            del self.units[event]
