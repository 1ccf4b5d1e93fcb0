"""Builds the models of a study through their plugins, and checks what those return."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from marshmallow import ValidationError

from tieset import EventTree, Fmea, Gate, Markov, ModelType, Network, Paths, Sets, Tree
from tieset.contracts.fields import values_in
from tieset.contracts.model_registry import model_types
from tieset.model.models import FIRST_TYPES, Model, SingleEvent, UnavailableModel
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, json_path, shown
from tieset_schemas.study.checker import ModelChecker, Names, require_no_cycle
from tieset_schemas.study.declared import completed, plugin_failure
from tieset_schemas.study.fields import load_part
from tieset_schemas.study.findings import Data, Findings, flattened
from tieset_schemas.study.model_schemas import declaration_of, model_schema, why_unavailable

INVALID_LOWERING = "the model's lowered form is not valid"
_USES_NOTHING = {"type": "markov", "initial": "up", "states": {"up": {"failed": False}}, "transitions": []}
_FIRST_CLASSES = (Tree, Network, Sets, Markov, EventTree, Paths, Fmea)
_LOWERED_TYPES: dict[type, tuple[str, ...]] = {
    Tree: ("block_diagram", "fault_tree", "success_tree"),
    Network: ("network",),
    Sets: ("cut_sets", "path_sets"),
    Markov: ("markov",),
}


def build_models(data: Data, names: Names, findings: Findings) -> tuple[dict[str, Model], dict[str, Model]]:
    """Return the models that could be built, and the lowered forms of those of later types."""
    models, lowered = dict[str, Model](), dict[str, Model]()
    for name, given in data.get("models", {}).items():
        if not given:
            continue
        declared, path, known = model_types().get(given["type"]), ("models", name), len(findings.faults)
        check = ModelChecker(path, names, findings)
        try:
            if (model := _built(declared, given, check)) is None:
                continue
            if declared.name not in FIRST_TYPES and findings.is_sound(path) and len(findings.faults) == known:
                _check_uses(model, check, names)
                if declared.lower and findings.is_sound(path):
                    lowered |= _lowered(name, declared.lower(model), model, names, check)
            models[name] = model
        except (InvalidInput, MemoryError):
            raise
        except Exception as error:
            findings.faults.append(findings.at(path, plugin_failure(f"the plugin for {declared.name}", error)))
    if names.has_nesting:
        _check_nesting(models, names, findings)
    return models, lowered


def build_environment(data: Data, names: Names, findings: Findings) -> Markov:
    """Return the environment: a Markov chain whose states are those that its transitions name."""
    named = (move.get(end) for move in data.get("transitions", []) if move for end in ("from", "to"))
    states: Data = {name: {} for name in named if name}
    chain = (
        model_types().get("markov").build({**data, "states": states}, ModelChecker(("environment",), names, findings))
    )
    assert isinstance(chain, Markov)
    return chain


def _built(declared: ModelType, data: Data, check: ModelChecker) -> Model | None:
    """Return a model, or None if it has a fault and its plugin takes only valid data."""
    if not declared.takes_partial_data:
        _check_references(declared, data, check)
        if not check.is_sound(()):
            return None
        data = {"type": declared.name, **completed(declared.fields, data)}
    model = declared.build(data, check)
    if getattr(model, "type", None) != declared.name:
        raise TypeError(f"build must return a model whose type is {declared.name}")
    if declared.name not in FIRST_TYPES and isinstance(model, _FIRST_CLASSES):
        raise TypeError("build must return a class of its own, or methods would take the model for a built-in one")
    return model


def _check_references(declared: ModelType, data: Data, check: ModelChecker) -> None:
    tables = {one.name: one for one in declared.fields}
    for field, place, name in values_in(declared.fields, data):
        own = data.get(field.within) or {}
        if field.within and field.within not in data and not check.was_read((field.within,)):
            continue  # The table is lost, and the name may be one of its rows.
        if field.kind == "input":
            check.require_input(place, name, own)
        elif field.kind == "component":
            check.require_component(place, name)
        elif field.kind == "model":
            check.require_model(place, name, field.choices)
        elif field.kind == "name" and field.within and (row := tables[field.within].item):
            check.require(place, name, own, row.name.replace("_", " "))


def _check_uses(model: Model, check: ModelChecker, names: Names) -> None:
    """Report a name that the rest of the study could not resolve, or could resolve in two ways."""
    for name in dict.fromkeys(model.uses()):
        if name in names.components:
            check.require_input((), name)
        elif name in names.models:
            names.has_nesting = True
        else:
            check.fault((), f"the model uses {shown(name)}, which is neither a component nor a model")


def _lowered(name: str, form: Any, model: Model, names: Names, check: ModelChecker) -> dict[str, Model]:
    """Return a lowered form under its model's name, once it has passed the checks of a user's model of that form."""
    if isinstance(form, float):
        if not (math.isfinite(form) and 0 <= form <= 1):
            raise ValueError(f"lower gave {form}, which is not a probability")
        if name in names.components:
            check.fault((), f"{shown(name)} is both a component and a model; rename one")
        return {name: SingleEvent(float(form))}
    if getattr(form, "type", None) not in _LOWERED_TYPES.get(type(form), ()):
        raise TypeError("lower must return a Tree, a Network, Sets, a Markov chain or a float")
    declared, scratch, data = model_types().get(form.type), Findings(Document({})), _as_data(form)
    if form.type == "block_diagram":
        data["blocks"] = data.pop("gates")
    try:
        rebuilt = declared.build(
            load_part(model_schema(declared), data), ModelChecker(("models", name), names, scratch)
        )
    except ValidationError as error:
        messages = [f"{json_path(path)}: {message}" for path, message in flattened((), error.messages)]
    else:
        messages = [*(fault.message for fault in scratch.faults), *_disagreements(rebuilt, model)]
    for message in messages[:3]:
        check.fault((), f"{INVALID_LOWERING}: {message}")
    return {} if messages else {name: rebuilt}


def _disagreements(form: Model, model: Model) -> Iterator[str]:
    used = set(model.uses())
    for name in sorted(set(form.uses()) - used):
        yield f"it has the input {shown(name)}, which the model's uses() leaves out"
    for name in sorted(used.intersection(form.gates)) if isinstance(form, Tree) else ():
        yield f"it has a gate named {shown(name)}, like one of its inputs; rename that input"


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


def _check_nesting(models: Mapping[str, Model], names: Names, findings: Findings) -> None:
    below = {}
    for name, model in models.items():
        parts = (part for part in model.uses() if isinstance(model, EventTree) or part not in names.components)
        below[name] = [part for part in parts if part in models]
    require_no_cycle(("models",), below, "models", findings)


def without_unavailable_models(data: Data) -> tuple[Data, dict[str, Model]]:
    """Return a stored study in which each model whose plugin is missing can be read, and what stands for those."""
    models = data.get("models") or {}
    lost: dict[str, Model] = {
        name: UnavailableModel(why_unavailable(model)) for name, model in models.items() if not declaration_of(model)
    }
    return ({**data, "models": models | dict.fromkeys(lost, _USES_NOTHING)} if lost else data), lost
