"""Builds the models of a study through their plugins, and checks what those return."""

import copy
from collections.abc import Mapping
from typing import Any

from tieset import EventTree, Fmea, Markov, ModelType, Network, Paths, Sets, Tree
from tieset.contracts.fields import REFERENCE_KINDS, holder_of, values_in
from tieset.contracts.model_registry import model_types
from tieset.model.models import FIRST_TYPES, Model, UnavailableModel
from tieset.model.views import free_name
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.study.checker import ModelChecker, Names, require_no_cycle
from tieset_schemas.study.declared import completed, plugin_failure
from tieset_schemas.study.findings import Data, Findings
from tieset_schemas.study.lowered import checked_form, with_free_gate_names
from tieset_schemas.study.model_schemas import declaration_of, why_unavailable

_USES_NOTHING = {"type": "markov", "initial": "up", "states": {"up": {"failed": False}}, "transitions": []}
_FIRST_CLASSES = (Tree, Network, Sets, Markov, EventTree, Paths, Fmea)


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
                    lowered |= checked_form(name, _form(declared, given, model, names), model, names, check)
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
        if field.kind == "input" and name in own and name in check.components:
            check.fault(place, f"{shown(name)} is both a component and one of the {field.within}; rename one")
        elif field.kind == "input":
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


def _form(declared: ModelType, data: Data, model: Model, names: Names) -> Any:
    """Return what the plugin lowers a model to, with no gate that has the name of a component or of an input.

    Where a gate and an input share a name, the tree does not tell which is meant. So the model is built and lowered
    again, with that input under an alias.
    """
    assert declared.lower is not None
    form, used = declared.lower(model), set(model.uses())
    if not isinstance(form, Tree) or not any(gate in used or gate in names.components for gate in form.gates):
        return form
    taken = {*names.components, *names.models}
    aliases = {name: free_name(name, "input", {*taken, *form.gates}) for name in used.intersection(form.gates)}
    if aliases:
        check = ModelChecker(("models", ""), names.with_aliases(aliases), Findings(Document({})))
        again = _built(declared, _with_aliases(declared, data, aliases), check)
        if again is None or not check.is_sound(()) or not aliases.keys().isdisjoint(again.uses()):
            return form
        other = declared.lower(again)
        if not isinstance(other, Tree) or not other.gates.keys().isdisjoint(aliases.values()):
            return form  # The plugin names a gate after its input, which the check of the form reports.
        form = other
    return with_free_gate_names(form, taken, {alias: name for name, alias in aliases.items()})


def _with_aliases(declared: ModelType, data: Data, aliases: Mapping[str, str]) -> Data:
    """Return a model's data with other names in some of its references."""
    changed = copy.deepcopy(data)
    for field, place, name in values_in(declared.fields, data):
        if field.kind in REFERENCE_KINDS and name in aliases and name not in (data.get(field.within) or ()):
            holder_of(changed, place)[place[-1]] = aliases[name]
    return changed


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
