"""Checks and builds one gate of a tree, or one block of a diagram."""

from collections import Counter
from collections.abc import Collection

from tieset import Checker, Exponential, Gate
from tieset_plugins.models.common import Data, Place

_ALLOWED = {
    "k": ("at_least", "k_of_n", "standby", "load_sharing"),
    "capacities": ("capacity",),
    "demand": ("capacity",),
    "switch": ("standby",),
    "changeover_rate": ("standby",),
}
_REQUIRED = {"at_least": ("k",), "k_of_n": ("k",), "capacity": ("capacities", "demand")}
_SIMPLE = ("and", "or", "series", "parallel", "nand", "nor")  # They take any inputs, and no other field.


def build_gate(data: Data, place: Place, model_type: str, gates: Collection[str], check: Checker) -> Gate:
    """Return a gate, or as much of it as could be read. ``gates`` are the names of all those of the model."""
    kind, inputs = data.get("type", "or"), data.get("inputs", [])
    check.require_inputs((*place, "inputs"), inputs, gates)
    if len(data) == 2 and data.get("type") in _SIMPLE and inputs and None not in inputs:
        return Gate(kind, tuple(inputs))
    check.require_input((*place, "switch"), data.get("switch"), gates)
    gate = Gate(
        kind,
        tuple(child for child in inputs if child is not None),
        data.get("k", 1),
        tuple(data.get("capacities", ())),
        data.get("demand", 0.0),
        data.get("switch"),
        data.get("changeover_rate"),
        data.get("description", ""),
    )
    if "type" in data and inputs and None not in inputs:
        _check_gate(gate, data, place, model_type, check)
        if kind in ("standby", "load_sharing"):
            _check_members(gate, place, gates, check)
            _check_switch(gate, place, gates, check)
    return gate


def _check_gate(gate: Gate, data: Data, place: Place, model_type: str, check: Checker) -> None:
    kind, inputs, name = gate.type, gate.inputs, check.quoted(place[-1])
    for field in data.keys() & _ALLOWED.keys():
        if kind not in _ALLOWED[field]:
            check.fault((*place, field), f"{name} is of type {kind}, which takes no {field}")
    for field in _REQUIRED.get(kind, ()):
        if field not in data:
            check.fault((*place, field), f"{name} is of type {kind}, which needs {field}")
    # An unknown name with a space may be two names that lack a comma, and the count is then wrong too.
    is_counted = all(check.is_sound((*place, "inputs", at)) for at, child in enumerate(inputs) if " " in child)
    if is_counted and gate.k > len(inputs):
        check.fault((*place, "k"), f"{name} has k = {gate.k}, but only {len(inputs)} inputs")
    if kind == "not" and len(inputs) > 1:
        check.fault((*place, "inputs"), f"{name} is a NOT gate, which takes one input")
    if kind == "priority_and" and model_type == "success_tree":
        check.fault((*place, "type"), "a priority AND orders failures, so it belongs in a fault tree")
    if is_counted and "capacities" in data and len(gate.capacities) != len(inputs):
        check.fault((*place, "capacities"), f"{name} has {len(inputs)} inputs, but {len(gate.capacities)} capacities")
    if len(set(inputs)) < len(inputs) and kind not in _SIMPLE:
        twice = check.quoted(Counter(inputs).most_common(1)[0][0])
        if kind in ("standby", "load_sharing"):
            check.fault((*place, "inputs"), f"{name} lists {twice} twice")
        check.warn((*place, "inputs"), f"{name} lists {twice} more than once: it is one event, counted each time.")


def _check_members(gate: Gate, place: Place, gates: Collection[str], check: Checker) -> None:
    for index, member in enumerate(gate.inputs):
        component = check.components.get(member)
        is_gate_or_model = member not in check.components and (member in gates or member in check.models)
        if component is None and not is_gate_or_model:
            continue  # It is unknown, or its data is at fault.
        life, need = component.life if component else None, None
        if gate.type == "standby" and (lack := check.why_no_spare(component)):
            need = f"is in standby, so {lack}"
        elif gate.type != "standby" and (not isinstance(life, Exponential) or life.full_load_failure_rate is None):
            need = "shares a load, so it needs a failure_rate and a full_load_failure_rate"
        elif member in check.with_common_cause or (component and component.mode_of):
            need = f"has a common cause or exclusive modes, which a {gate.type} block cannot take"
        if need:
            check.fault((*place, "inputs", index), f"{check.quoted(member)} {need}")


def _check_switch(gate: Gate, place: Place, gates: Collection[str], check: Checker) -> None:
    if gate.switch is None:
        return
    if any(gate.switch in names for names in (gates, gate.inputs, check.with_common_cause, check.models)):
        check.fault((*place, "switch"), "the switch must be a component of its own, with no common cause")
    if gate.changeover_rate:
        check.fault((*place, "switch"), "give a switch or a changeover_rate, not both")
