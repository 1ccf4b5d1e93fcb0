"""Turns Open-PSA formulas into gates, and shares the gates out among fault-tree models."""

from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.formats.open_psa.definitions import (
    Definitions,
    attribute,
    fault,
    label_of,
    only_part,
    truth,
    unsupported,
)

CONSTANTS = {True: "(true)", False: "(false)"}
MOST_GATES = 2_000_000
REFERENCES = ("gate", "basic-event", "house-event", "event")


class Logic:
    """The gates of a model's files. A nested formula becomes a gate named after its owner, such as "G1/2"."""

    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        self.gates: dict[str, dict[str, Any]] = {}
        self.elements: dict[str, Any] = {}
        self.constants: set[bool] = set()
        self._counts: dict[str, int] = {}
        self._settled: dict[tuple[tuple[str, bool], ...], dict[str, str]] = {}
        for definition in (given for given in definitions.all("event") if given.kind == "gate"):
            try:
                kind, inputs, k = self._gate(only_part(definition.element), definition.name, definition.scope)
                self._add(definition.name, kind, inputs, k, definition.element)
            except InvalidInput as error:
                definitions.errors.append(error)

    def name_of(self, formula: Any, owner: str, scope: str) -> str:
        """Return the gate or event that stands for a formula."""
        if formula.tag in REFERENCES:
            wanted = formula.get("type") if formula.tag == "event" else formula.tag
            kinds = (wanted, "member") if wanted == "basic-event" else (wanted,)
            found = self.definitions.find("event", formula, scope, kinds=kinds)
            is_written_out = wanted == "gate" and found.element.tag == "define-gate"
            if wanted is not None and found.kind not in kinds and not is_written_out:
                raise fault(formula, f"{shown(found.name)} is a {found.kind}, not a {wanted}")
            return found.name
        if formula.tag == "constant":
            return self._constant(truth(formula))
        return self._nested(owner, *self._gate(formula, owner, scope), formula)

    def _constant(self, value: bool) -> str:
        self.constants.add(value)
        return CONSTANTS[value]

    def _nested(self, owner: str, kind: str, inputs: list[str], k: int, element: Any) -> str:
        self._counts[owner] = self._counts.get(owner, 0) + 1
        return self._add(f"{owner}/{self._counts[owner]}", kind, inputs, k, element)

    def _add(self, name: str, kind: str, inputs: list[str], k: int, element: Any) -> str:
        self.gates[name] = {
            "type": kind,
            "inputs": inputs,
            **({"k": k} if kind == "at_least" else {}),
            **label_of(element),
        }
        self.elements[name] = element
        return name

    def _gate(self, formula: Any, owner: str, scope: str) -> tuple[str, list[str], int]:
        tag = formula.tag
        if tag in (*REFERENCES, "constant"):
            return "or", [self.name_of(formula, owner, scope)], 0
        if tag not in ("and", "or", "not", "xor", "nand", "nor", "iff", "imply", "atleast", "cardinality"):
            raise unsupported(formula, " in a formula")
        inputs = [self.name_of(child, owner, scope) for child in formula]

        def at_least(k: int) -> tuple[str, list[str], int]:
            return ("at_least", inputs, k) if 0 < k <= len(inputs) else ("or", [self._constant(k == 0)], 0)

        if not inputs or (tag in ("iff", "imply") and len(inputs) != 2):
            raise fault(formula, f"<{tag}> cannot have {len(inputs)} arguments")
        if tag == "iff":
            return "not", [self._nested(owner, "xor", inputs, 0, formula)], 0
        if tag == "imply":
            return "or", [self._nested(owner, "not", inputs[:1], 0, formula), inputs[1]], 0
        if tag == "cardinality":
            too_many = self._nested(owner, *at_least(_count(formula, "max") + 1), formula)
            sides = (at_least(_count(formula, "min")), ("not", [too_many], 0))
            return "and", [self._nested(owner, *side, formula) for side in sides], 0
        if tag == "atleast":
            return ("at_least", inputs, k) if (k := _count(formula, "min")) else at_least(0)
        return tag, inputs, 0

    def with_houses(self, name: str, settings: Mapping[str, bool]) -> str:
        """Return the name of a copy of some logic with house events set. Gates that they do not reach are shared."""
        if not settings:
            return name
        key = tuple(sorted(settings.items()))
        copies = self._settled.setdefault(key, {house: self._constant(value) for house, value in key})
        pending = [(name, False)]
        while pending:
            gate, ready = pending.pop()
            if ready:
                inputs = [copies[child] for child in self.gates[gate]["inputs"]]
                if inputs != self.gates[gate]["inputs"]:
                    copy = copies[gate] = f"{gate} [setting {list(self._settled).index(key) + 1}]"
                    self.gates[copy], self.elements[copy] = {**self.gates[gate], "inputs": inputs}, self.elements[gate]
                if len(self.gates) > MOST_GATES:
                    raise fault(self.elements[gate], f"the house-event settings need over {MOST_GATES:,} gates")
            elif gate not in copies:
                copies[gate] = gate
                if gate in self.gates:
                    pending += [(gate, True), *((child, False) for child in self.gates[gate]["inputs"])]
        return copies[name]

    def events_under(self, names: Iterable[str]) -> set[str]:
        """Return the basic and house events that some gates or events depend on."""
        seen = set(names)
        pending = list(seen)
        while pending:
            inputs = set(self.gates[name]["inputs"]) - seen if (name := pending.pop()) in self.gates else set()
            seen |= inputs
            pending += inputs
        return seen - self.gates.keys()

    def models(self, collected: Iterable[str], hidden: Iterable[str]) -> dict[str, dict[str, Any]]:
        """Return the gates divided into fault-tree models.

        A gate is the top of a model if an event tree collects it, or if it is in no other model or in two.

        ``hidden`` gates, which were replaced by copies, are not tops.
        """
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self.gates)
        graph.add_edges_from(
            (name, child) for name, gate in self.gates.items() for child in gate["inputs"] if child in self.gates
        )
        try:
            order = list(nx.topological_sort(graph))
        except nx.NetworkXUnfeasible:
            cycle = [start for start, *_ in nx.find_cycle(graph)]
            raise fault(
                self.elements[cycle[0]], f"these gates form a cycle: {' → '.join(map(shown, cycle[:10]))}"
            ) from None
        collected, hidden, owner = set(collected), set(hidden), dict[str, str]()
        for name in order:
            owners = {owner[user] for user in graph.pred[name] if user in owner}
            if name in collected or len(owners) > 1 or (not graph.pred[name] and name not in hidden):
                owner[name] = name
            elif owners:
                owner[name] = owners.pop()
        models = {
            name: {"type": "fault_tree", "top": name, "gates": {}} for name in self.gates if owner.get(name) == name
        }
        for name in (name for name in self.gates if name in owner):
            models[owner[name]]["gates"][name] = self.gates[name]  # type: ignore[index]
        return models


def _count(element: Any, name: str) -> int:
    if not (text := attribute(element, name)).isdecimal() or len(text) > 9:
        raise fault(element, f"{name} must be a whole number, not {shown(text)}")
    return int(text)
