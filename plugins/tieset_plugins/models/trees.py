"""Block diagrams, fault trees and success trees."""

import math
from dataclasses import replace

from tieset import Checker, Field, ModelExample, ModelType, Sheet, Tree
from tieset_plugins.models.common import DESCRIPTION, EXAMPLE_STUDY, INPUT, LOGIC_METHODS, Data, as_it_is
from tieset_plugins.models.gates import build_gate
from tieset_plugins.wording import some_of


def build(data: Data, check: Checker) -> Tree:
    key = "blocks" if data["type"] == "block_diagram" else "gates"
    given, components = data.get(key, {}), check.components
    gates, below = {}, {}
    for name, gate in given.items():
        if name in components:
            check.fault((key, name), f"{check.quoted(name)} is both a component and one of the {key}; rename one")
        gates[name] = build_gate(gate or {}, (key, name), data["type"], given, check)
        below[name] = [child for child in gates[name].inputs if child in given]
    used = {child for children in below.values() for child in children}
    unused = [name for name in given if name not in used]
    is_acyclic = check.require_no_cycle((key,), below, key)
    top = data.get("top", unused[0] if unused else "")
    if "top" in data:
        check.require_input(("top",), top, given)
        if idle := [name for name in unused if name != top]:
            check.warn((key, idle[0]), f"{some_of(idle)} is not under the top {check.quoted(top)}, and has no effect.")
    elif len(unused) != 1 and is_acyclic and _has_known_inputs(given, key, check):
        cause = f"no other uses {some_of(unused)}" if unused else f"the model has no {key}"
        check.fault(("top",), f"the top must be given, because {cause}")
    return Tree(data["type"], top, gates)


def _has_known_inputs(gates: Data, key: str, check: Checker) -> bool:
    """Return whether it is certain which gates are used. One that is named wrongly looks unused."""
    return check.was_read((key,)) and all(check.is_sound((key, name, "inputs")) for name in gates)


_VOTES = ("k_of_n", "k_out_of_n", "koon", "m_of_n", "moon", "k_n", "vote", "voting", "atleast", "at_least")
_COLUMNS = {
    "id": "gate, block, name, gate id, block id, gate name, block name",
    "type": "gate type, block type, logic, kind",
    "inputs": "input, children, child, members",
    "k": "min, vote, required",
}
_HEADINGS = {"top": "top gate, top event, top block"}


def _inputs(within: str) -> Field:
    return Field("inputs", "list", item=replace(INPUT, within=within))


def _top(part: str) -> Field:
    return Field("top", "input", f"May be left out when only one {part} is unused.", required=False, within=f"{part}s")


_GATE = (
    Field(
        "type",
        "choice",
        choices=("and", "or", "at_least", "not", "xor", "nand", "nor", "priority_and"),
        spellings={**dict.fromkeys(_VOTES, "at_least"), "pand": "priority_and"},
    ),
    _inputs("gates"),
    Field("k", "count", "How many inputs must be true.", "k", required=False, positive=True),
    DESCRIPTION,
)
_BLOCK = (
    Field(
        "type",
        "choice",
        choices=("series", "parallel", "k_of_n", "capacity", "standby", "load_sharing"),
        spellings={**dict.fromkeys(_VOTES, "k_of_n"), "serial": "series"},
    ),
    _inputs("blocks"),
    Field("k", "count", "How many inputs must work.", "k", required=False, positive=True),
    DESCRIPTION,
    Field("capacities", "list", required=False, item=Field("capacity", "number")),
    Field("demand", "number", required=False, positive=True),
    Field("switch", "input", "Standby: the component that brings a spare into service.", required=False),
    Field(
        "changeover_rate",
        "rate",
        "Standby: if bringing a spare into service takes time.",
        required=False,
        positive=True,
    ),
)

_GATES_EXAMPLE = {
    "top": "T",
    "gates": {
        "T": {"type": "or", "inputs": ["A", "Both"], "description": "The top"},
        "Both": {"type": "at_least", "k": 2, "inputs": ["B", "C"]},
    },
}
_CYCLE = ModelExample({"gates": {"T": {"type": "or", "inputs": ["A", "T"]}}}, EXAMPLE_STUDY, fault_at=("gates", "T"))
_PUMPS = {
    "mission_time": 1,
    "components": {"P": {"failure_rate": 1}, "Q": {"failure_rate": 2}, "S": {"probability": 0.1}},
}

FAULT_TREE = ModelType(
    "fault_tree",
    "Gates that say how the failures of components lead to the top event.",
    (_top("gate"), Field("gates", "table", item=Field("gate", "record", fields=_GATE))),
    build,
    lower=as_it_is,
    methods=LOGIC_METHODS,
    aliases=("fta",),
    sheets=(Sheet("gates", "Gates", aliases="fault tree", key="id", columns=_COLUMNS, needs=("id", "inputs")),),
    headings=_HEADINGS,
    examples=(ModelExample(_GATES_EXAMPLE, EXAMPLE_STUDY, {"failure_probability": 0.1 + 0.9 * 0.2 * 0.3}), _CYCLE),
    takes_partial_data=True,
)
SUCCESS_TREE = replace(
    FAULT_TREE,
    name="success_tree",
    summary="Gates that say which components must work for the system to work.",
    aliases=(),
    examples=(ModelExample(_GATES_EXAMPLE, EXAMPLE_STUDY, {"failure_probability": 0.1 * (1 - 0.8 * 0.7)}), _CYCLE),
)
BLOCK_DIAGRAM = ModelType(
    "block_diagram",
    "Blocks in series, in parallel, in a vote or in standby.",
    (_top("block"), Field("blocks", "table", item=Field("block", "record", fields=_BLOCK))),
    build,
    lower=as_it_is,
    methods=LOGIC_METHODS,
    aliases=("rbd", "reliability_block_diagram"),
    sheets=(
        Sheet(
            "blocks",
            "Blocks",
            aliases="block diagram, rbd",
            key="id",
            columns=_COLUMNS | {"capacities": "capacity", "demand": "", "switch": "", "changeover_rate": ""},
            needs=("id", "inputs"),
        ),
    ),
    headings=_HEADINGS,
    examples=(
        ModelExample(
            {
                "top": "T",
                "blocks": {
                    "T": {"type": "k_of_n", "k": 2, "inputs": ["C", "Flow"], "description": "Both are needed"},
                    "Flow": {"type": "capacity", "inputs": ["A", "B"], "capacities": [60, 40], "demand": 50},
                },
            },
            EXAMPLE_STUDY,
            {"failure_probability": 1 - 0.7 * 0.9},
        ),
        ModelExample(
            {"blocks": {"T": {"type": "standby", "inputs": ["P", "Q"], "switch": "S"}}},
            _PUMPS,
            {"success_probability": math.exp(-1) + 0.9 * (math.exp(-1) - math.exp(-2))},
        ),
        ModelExample(
            {"blocks": {"T": {"type": "standby", "inputs": ["P", "Q"], "changeover_rate": 9}}},
            _PUMPS,
            # P still works, or else Q does: the last of three stages with the rates 1, 9 and 2.
            {"success_probability": math.exp(-1) + 9 * (math.exp(-1) / 8 + math.exp(-9) / 56 - math.exp(-2) / 7)},
        ),
        ModelExample(
            {"blocks": {"T": {"type": "parallel", "inputs": ["A", "B"]}}}, EXAMPLE_STUDY, {"failure_probability": 0.02}
        ),
        ModelExample(
            {"blocks": {"T": {"type": "k_of_n", "k": 3, "inputs": ["A", "B"]}}},
            EXAMPLE_STUDY,
            fault_at=("blocks", "T", "k"),
        ),
    ),
    takes_partial_data=True,
)
