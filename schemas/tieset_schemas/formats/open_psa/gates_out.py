"""Writes each kind of logic model as an Open-PSA fault tree."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from lxml import etree
from lxml.builder import E

from tieset import Study
from tieset.model.components import House
from tieset.model.models import Gate, Network, Sets, Tree
from tieset.solvers.diagrams.frontier import network_layers, sweep
from tieset.solvers.diagrams.layers import layer_rows, threshold_rows
from tieset.solvers.diagrams.table import TooLarge
from tieset.solvers.logic.circuit import Circuit, Kind, reachable
from tieset.solvers.logic.lowering import network_literal, whole_capacities
from tieset_schemas.faults import InvalidInput
from tieset_schemas.formats.open_psa.attributes import annotations

MOST_EXPANDED = 200_000
_DUALS = {"and": "or", "series": "or", "or": "and", "parallel": "and", "nand": "nor", "nor": "nand", "not": "not"}


class Identifiers:
    """Gives each thing a unique identifier near to its own name, since Open-PSA allows few characters in one."""

    def __init__(self) -> None:
        self._given: dict[Hashable, str] = {}
        self._counts: dict[str, int] = {}

    def of(self, key: Hashable, name: str) -> str:
        """Return the identifier of the thing with this key, making it from ``name`` on first use."""
        if key not in self._given:
            base = identifier = re.sub(r"^(?![A-Za-z_])|[^A-Za-z0-9_-]+|^-|-$|-(?=-)", "_", name[:80])
            while identifier.lower() in self._counts:
                self._counts[base.lower()] += 1
                identifier = f"{base}_{self._counts[base.lower()]}"
            self._given[key], self._counts[identifier.lower()] = identifier, 1
        return self._given[key]


class GateWriter:
    """Writes logic models as gates. ``as_gates`` are the components that are written as an OR of their causes."""

    def __init__(self, study: Study, ids: Identifiers, as_gates: set[str]) -> None:
        self.study, self.ids, self.as_gates = study, ids, as_gates
        self._helpers: list[Any] = []
        self._count = 0
        for name in study.components:  # They have the first claim to their names.
            ids.of(name, name)

    def top_of(self, model: str) -> Any:
        """Return a reference to a model's top gate."""
        tree = self.study.models[model]
        top = tree.top if isinstance(tree, Tree) and tree.top in tree.gates else None
        return E("gate", name=self.ids.of(("gate", model, top), top or model))

    def reference(self, name: str) -> Any:
        """Return a reference to a component or a model."""
        if name not in self.study.components:
            return self.top_of(name)
        tag = "house-event" if isinstance(self.study.components[name].life, House) else "basic-event"
        return E("gate" if name in self.as_gates else tag, name=self.ids.of(name, name))

    def fault_tree(self, name: str, description: str) -> Any:
        """Return a logic model as a <define-fault-tree>."""
        self._helpers = []
        try:
            gates = list(self._gates(name))
        except TooLarge:
            raise InvalidInput.at(f"models.{name}", f"as a fault tree it needs over {MOST_EXPANDED:,} gates") from None
        kept = annotations(description, name=name, top=self.top_of(name).get("name"))
        return E(
            "define-fault-tree", *kept, *gates, *self._helpers, name=self.ids.of(("fault tree", name), f"{name}-tree")
        )

    def _gates(self, name: str) -> Iterator[Any]:
        model, top = self.study.models[name], self.top_of(name).get("name")
        if isinstance(model, Sets):
            outer, inner = ("or", "and") if model.type == "cut_sets" else ("and", "or")
            formula = self.joined(outer, [self.joined(inner, [*map(self.reference, names)]) for names in model.sets])
            yield E("define-gate", formula, name=top)
        elif isinstance(model, Network):
            yield E("define-gate", self._network(model), name=top)
        elif isinstance(model, Tree):
            if model.top not in model.gates:
                yield E("define-gate", self.reference(model.top), name=top)
            used = set(model.used_gates())
            for own, gate in ((own, gate) for own, gate in model.gates.items() if own in used):
                inputs = [
                    E("gate", name=self.ids.of(("gate", name, i), i)) if i in model.gates else self.reference(i)
                    for i in gate.inputs
                ]
                formula = self._formula(gate, inputs, model.type != "fault_tree", f"models.{name}")
                identifier = self.ids.of(("gate", name, own), own)
                kept = annotations(gate.description, name=own if own != identifier else None)
                yield E("define-gate", *kept, formula, name=identifier)

    def _formula(self, gate: Gate, inputs: list[Any], dual: bool, place: str) -> Any:
        if gate.type in _DUALS:
            kind = _DUALS[gate.type] if dual else gate.type
            formula = self.joined({"nand": "and", "nor": "or", "not": "or"}.get(kind, kind), inputs)
            return formula if kind in ("and", "or") else E("not", formula)
        if gate.type == "xor":
            odd = inputs[0]
            for other in inputs[1:]:
                odd = self._helper(E("xor", self._helper(odd), other))
            return E("not", odd) if dual and len(inputs) % 2 == 0 else odd
        if gate.type in ("at_least", "k_of_n"):
            k = len(inputs) - gate.k + 1 if dual else gate.k
            if k in (1, len(inputs)):
                return self.joined("or" if k == 1 else "and", inputs)
            if len({etree.tostring(one) for one in inputs}) == len(inputs):
                return E("atleast", *inputs, min=str(k))
            # SCRAM refuses an input that is listed twice, and can miscount one that is hidden in a gate.
            return self._decisions(threshold_rows(k, (1,) * len(inputs)), inputs)
        if gate.type != "capacity":
            raise InvalidInput.at(place, f"Open-PSA has no {gate.type} gate")
        weights, needed = whole_capacities(gate.capacities, gate.demand)
        if needed > sum(weights):
            return E("constant", value="true")
        return self._decisions(threshold_rows(sum(weights) - needed + 1, tuple(weights)), inputs)

    def joined(self, tag: str, inputs: Sequence[Any]) -> Any:
        """Return the AND or OR of some inputs. SCRAM wants at least two arguments, and none twice."""
        distinct = list({etree.tostring(one): one for one in inputs}.values())
        return distinct[0] if len(distinct) == 1 else E(tag, *distinct)

    def _helper(self, formula: Any) -> Any:
        """Define a new gate for a formula, and return a reference to it."""
        self._count += 1
        name = self.ids.of(("helper", self._count), f"part{self._count}")
        self._helpers.append(E("define-gate", formula, name=name))
        return E("gate", name=name)

    def _decisions(self, rows: Any, inputs: Sequence[Any]) -> Any:
        """Return a monotone decision graph as gates. Each node is "if false" OR (input AND "if true")."""
        if len(rows) > MOST_EXPANDED:
            raise TooLarge
        known = [E("constant", value="false"), E("constant", value="true")]
        for index, high, low in rows.tolist():
            both = self.joined("and", [_copy(inputs[index]), *([_copy(known[high])] if high != 1 else [])])
            formula = (
                _copy(known[low]) if high == low else both if low == 0 else self.joined("or", [_copy(known[low]), both])
            )
            known.append(self._helper(formula))
        return known[-1]

    def _network(self, network: Network) -> Any:
        circuit = Circuit()
        events = {name: circuit.new_event() for name in dict.fromkeys(network.uses())}
        top = network_literal(circuit, network, events.__getitem__)
        known = {0: E("constant", value="false"), 1: E("constant", value="true")}
        known |= {literal: self.reference(name) for name, literal in events.items()}
        for number in reachable(circuit.nodes, [top]):
            node = circuit.nodes[number]
            inputs = [_copy(known[literal]) for literal in node.inputs]
            if node.graph is not None:
                known[2 * number] = self._decisions(
                    layer_rows(network_layers(node.graph)), [inputs[step.input] for step in sweep(node.graph)]
                )
            elif inputs:
                known[2 * number] = self._helper(self.joined("and" if node.kind is Kind.AND else "or", inputs))
        return _copy(known[top])


def _copy(leaf: Any) -> Any:
    """Return a copy of an element with no children, since an element can stand in only one place."""
    return E(leaf.tag, dict(leaf.attrib))
