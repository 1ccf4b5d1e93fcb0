"""In a workbook, a name that differs only in letter case from exactly one defined name means that one."""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tieset import Field
from tieset.contracts.fields import REFERENCE_KINDS, holder_of, nested_fields, values_in
from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import by_folded_case
from tieset_schemas.study.model_schemas import declaration_of, type_name

Slot = tuple[Any, Any]  # A list or an object, and the key at which it holds a name.


def correct_letter_case(document: Document) -> None:
    """Correct the letter case of each name that refers to something, and report the change."""
    data = document.data
    components, models = data.get("components", {}), data["models"]
    spellings, of_components, of_models = map(by_folded_case, ([*components, *models], components, models))
    for model in models.values():
        for (kind, within), slots in _references(model).items():
            rows = model.get(within) or {}
            if kind == "input":
                own = {key: None if key in spellings else name for key, name in by_folded_case(rows).items()}
                _respell(slots, ChainMap(rows, components, models), ChainMap(own, spellings), document)
            elif kind == "component":
                _respell(slots, components, of_components, document)
            else:
                _respell(slots, models, of_models, document)
        if type_name(model) == "fmea":
            items = ((row, "item") for row in model.get("rows", ()) if isinstance(row, dict) and "item" in row)
            _respell(items, components, of_components, document)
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


def _references(model: dict[str, Any]) -> dict[tuple[str, str], list[Slot]]:
    """Return where a model names components and models, by the kind of the field and the table that it is within."""
    declared, found = declaration_of(model), dict[tuple[str, str], list[Slot]]()
    referring = [one for one in (declared.fields if declared else ()) if _has_references(one)]
    for field, place, _ in values_in(referring, model):
        if field.kind in REFERENCE_KINDS:
            found.setdefault((field.kind, field.within), []).append((holder_of(model, place), place[-1]))
    return found


def _has_references(field: Field) -> bool:
    return any(one.kind in REFERENCE_KINDS for one in nested_fields([field]))
