"""Gives things back the names that they had before Tieset wrote them as Open-PSA."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

from tieset_schemas.document import Document


def restore_names(
    document: Document, components: Mapping[str, str], models: Mapping[str, str], gates: Mapping[str, str]
) -> None:
    """Rename throughout the document. Each mapping goes from identifier to name. A name that is taken is not given."""
    if not (components or models or gates):
        return
    data = document.data
    outer = _unique([*data["components"], *data["models"]], {**components, **models}, ())
    taken = set(outer.values())
    inner = {name: _unique(model.get("gates", {}), gates, taken) for name, model in data["models"].items()}
    for name, model in data["models"].items():
        if "top" in model and name in gates and gates[name] == outer[name]:  # A top may be named like its model.
            inner[name][name] = outer[name]
    data["components"] = {outer[name]: component for name, component in data["components"].items()}
    for group in data.get("common_cause", {}).values():
        group["members"] = [outer[member] for member in group["members"]]
    data["models"] = {outer[name]: _renamed(model, outer, inner[name]) for name, model in data["models"].items()}
    places = dict(document.places)
    document.places.clear()
    for path, place in places.items():
        match path:
            case ("models", str(model), "gates", str(gate)):
                path = ("models", outer[model], "gates", inner[model][gate])
            case ("components" | "models" as kind, str(name)) if name in outer:
                path = (kind, outer[name])
        document.places[path] = place


def _unique(identifiers: Collection[str], wanted: Mapping[str, str], taken: Collection[Hashable]) -> dict[str, str]:
    """Return a unique name for each identifier. One that wants no other name has the first claim to its own."""
    found = {one: one for one in identifiers if one not in wanted and one not in taken}
    used = set(found)
    for one in (one for one in identifiers if one not in found):
        name = wanted.get(one, one)
        if name in used or name in taken:
            name = one
        while name in used or name in taken:
            name += "_"
        found[one] = name
        used.add(name)
    return found


def _renamed(model: dict[str, Any], outer: Mapping[str, str], inner: Mapping[str, str]) -> dict[str, Any]:
    def named(names: list[str]) -> list[str]:
        return [inner.get(name) or outer.get(name, name) for name in names]

    if "paths" in model:
        sides = ("failed", "working")
        paths = [path | {side: named(path[side]) for side in sides if side in path} for path in model["paths"]]
        return model | {"paths": paths}
    gates = {inner[name]: gate | {"inputs": named(gate["inputs"])} for name, gate in model["gates"].items()}
    return model | {"top": inner[model["top"]], "gates": gates}
