"""Checks the form to which a plugin lowers a model, and keeps the names of its gates apart from the user's names."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import MISSING, fields, is_dataclass, replace
from numbers import Real
from typing import Any

from marshmallow import ValidationError

from tieset import Gate, Markov, Network, Sets, Tree
from tieset.contracts.model_registry import model_types
from tieset.model.models import Model, SingleEvent
from tieset.model.views import free_name
from tieset_schemas.document import Document
from tieset_schemas.faults import json_path, shown
from tieset_schemas.study.checker import ModelChecker, Names
from tieset_schemas.study.fields import load_part
from tieset_schemas.study.findings import Data, Findings, flattened
from tieset_schemas.study.model_schemas import model_schema

INVALID_LOWERING = "the model's lowered form is not valid"
_LOWERED_TYPES: dict[type, tuple[str, ...]] = {
    Tree: ("block_diagram", "fault_tree", "success_tree"),
    Network: ("network",),
    Sets: ("cut_sets", "path_sets"),
    Markov: ("markov",),
}


def checked_form(name: str, form: Any, model: Model, names: Names, check: ModelChecker) -> dict[str, Model]:
    """Return a lowered form under its model's name, once it has passed the checks of a user's model of that form."""
    if isinstance(form, Real) and not isinstance(form, bool):
        if not 0 <= float(form) <= 1:
            raise ValueError(f"lower gave {form}, which is not a probability")
        if name in names.components:
            check.fault((), f"{shown(name)} is both a component and a model; rename one")
        return {name: SingleEvent(float(form))}
    if getattr(form, "type", None) not in _LOWERED_TYPES.get(type(form), ()):
        raise TypeError("lower must return a Tree, a Network, Sets, a Markov chain or a float")
    declared, scratch = model_types().get(form.type), Findings(Document({}))
    try:
        rebuilt = declared.build(
            load_part(model_schema(declared), as_stated(form)), ModelChecker(("models", name), names, scratch)
        )
    except ValidationError as error:
        messages = [f"{json_path(path)}: {message}" for path, message in flattened((), error.messages)]
    else:
        messages = [*(fault.message for fault in scratch.faults), *_disagreements(rebuilt, model)]
    for message in messages[:3]:
        check.fault((), f"{INVALID_LOWERING}: {message}")
    return {} if messages else {name: rebuilt}


def with_free_gate_names(tree: Tree, taken: Set[str], inputs: Mapping[str, str]) -> Tree:
    """Return a tree with no gate whose name is taken, and with the ``inputs`` that stood under an alias named again.

    >>> tree = with_free_gate_names(Tree("fault_tree", "A", {"A": Gate("or", ("a",))}), {"A"}, {"a": "A"})
    >>> tree.top, tree.gates[tree.top].inputs
    ('A (gate)', ('A',))
    """
    new, used = dict(inputs), {*taken, *tree.gates, *inputs}
    for name in (name for name in tree.gates if name in taken):
        new[name] = free_name(name, "gate", used)
        used.add(new[name])
    gates = {
        new.get(name, name): replace(
            gate,
            inputs=tuple(new.get(child, child) for child in gate.inputs),
            switch=gate.switch and new.get(gate.switch, gate.switch),
        )
        for name, gate in tree.gates.items()
    }
    return Tree(tree.type, new.get(tree.top, tree.top), gates)


def _disagreements(form: Model, model: Model) -> Iterator[str]:
    used = set(model.uses())
    for name in sorted(set(form.uses()) - used):
        yield f"it has the input {shown(name)}, which the model's uses() leaves out"
    for name in sorted(used.intersection(form.gates)) if isinstance(form, Tree) else ():
        yield f"it has a gate named {shown(name)}, like one of its inputs; rename that input"


def as_stated(form: Model) -> Data:
    """Return a lowered form as a study would state it."""
    data: Data = _as_data(form)
    if form.type == "block_diagram":
        data["blocks"] = data.pop("gates")
    return data


def _as_data(value: Any) -> Any:
    """Return a form of the engine as a study would state it."""
    if isinstance(value, Mapping):
        return {key: _as_data(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_as_data(item) for item in value]
    if not is_dataclass(value):
        return value
    stated = {
        {"start": "from", "end": "to"}.get(one.name, one.name): _as_data(getattr(value, one.name))
        for one in fields(value)
        if one.default is MISSING or one.name == "type" or getattr(value, one.name) != one.default
    }
    if isinstance(value, Gate) and value.type in ("at_least", "k_of_n"):
        stated["k"] = value.k
    return stated
