"""In a workbook, a name that differs only in letter case from exactly one defined name means that one."""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import by_folded_case

Slot = tuple[Any, Any]  # A list or an object, and the key at which it holds a name.


def forgive_case(document: Document) -> None:
    data = document.data
    components, models = data.get("components", {}), data["models"]
    spellings, of_components, of_models = map(by_folded_case, ([*components, *models], components, models))
    for model in models.values():
        gates = {**model.get("gates", {}), **model.get("blocks", {})}
        own = {key: None if key in spellings else name for key, name in by_folded_case(gates).items()}
        _respell(_in_logic(model, gates), ChainMap(gates, components, models), ChainMap(own, spellings), document)
        _respell(((row, "item") for row in model.get("rows", ()) if "item" in row), components, of_components, document)
    members = _in_lists(group.get("members") for group in data.get("common_cause", {}).values())
    _respell(members, components, of_components, document)
    asking = (row for row in (*data.get("analyses", ()), *data.get("targets", ())) if "model" in row)
    _respell(((row, "model") for row in asking), models, of_models, document)


def _respell(
    slots: Iterable[Slot], defined: Mapping[str, Any], spellings: Mapping[str, str | None], document: Document
) -> None:
    changed = {}
    for holder, key in slots:
        if isinstance(name := holder[key], str) and name not in defined and (meant := spellings.get(name.casefold())):
            holder[key] = changed[name] = meant
    document.report += [Reading("", name, meant, note="letter case differs") for name, meant in changed.items()]


def _in_lists(lists: Iterable[Any]) -> Iterator[Slot]:
    return ((names, index) for names in lists if isinstance(names, list) for index in range(len(names)))


def _in_logic(model: dict[str, Any], gates: dict[str, Any]) -> Iterator[Slot]:
    yield from _in_lists([*(gate.get("inputs") for gate in gates.values()), *model.get("sets", ())])
    yield from ((model["nodes"], node) for node in model.get("nodes", ()))
    for holders, key in (([model], "top"), (gates.values(), "switch"), (model.get("links", ()), "component")):
        yield from ((holder, key) for holder in holders if key in holder)
