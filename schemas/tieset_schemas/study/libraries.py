"""Component data from outside a study: a library on the server, or a component sheet beside the file."""

from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from marshmallow import Schema, ValidationError

from tieset.contracts.fields import REFERENCE_KINDS, values_in
from tieset.model.models import FIRST_TYPES
from tieset.model.wording import some_of
from tieset_schemas.document import Document, Reading
from tieset_schemas.faults import MOST_FAULTS, Fault, Path, by_folded_case, shown, unknown
from tieset_schemas.quantities import DURATION, RATE, TIME_WORDS, parse_unit, split_number
from tieset_schemas.study.components import (
    RATE_ONLY_FIELDS,
    REPAIR_FIELDS,
    build_component,
    has_data,
    lack_of_data,
)
from tieset_schemas.study.fields import Count, Name, Part, Quantity, keyword, with_unit
from tieset_schemas.study.findings import Data, Findings
from tieset_schemas.study.laws import failure_fields, may_be_spare, takes_rates, uncertain_kind, why_unavailable
from tieset_schemas.study.model_schemas import declaration_of
from tieset_schemas.study.schema import LibrarySchema, component_schema, time_unit

_LIBRARY = LibrarySchema()


@dataclass(frozen=True)
class Library:
    """A library's entries. They carry their units, so they mean the same in any study."""

    entries: Mapping[str, Data]
    version: int = 0
    places: Mapping[Path, str] = field(default_factory=dict)


# Takes a library's name, the version that the study pins, and the entries wanted. Gives the reason if there is none.
Finder = Callable[[str, int | None, set[str]], Library | str]


def no_libraries(name: str, version: int | None, entries: set[str]) -> str:
    """Return why a library cannot be found where there is no server. This is the default ``Finder``."""
    return f"the library {shown(name)} is on a server; submit the study there, or give its data with --components"


def checked_entries(document: Document) -> dict[str, Data]:
    """Return the entries of a library's document, with units on every time and rate, or raise InvalidInput."""
    findings = Findings(document)
    data = findings.load(_LIBRARY)
    for name, entry in data.get("components", {}).items():
        if entry and "library" in entry:
            findings.fault(("components", name, "library"), "an entry cannot refer to another library")
        elif has_data(entry):
            build_component(entry, ("components", name), findings, None)
        elif not findings.has_gap(("components",)):
            findings.fault(("components", name), lack_of_data(name))
    findings.raise_any()
    return {name: with_units(entry, data["time_unit"]) for name, entry in document.data["components"].items()}


def meaning(entry: Data) -> Any:
    """Return a value that is equal for two entries that say the same in other words, such as "1 day" and "24 h"."""
    document = Document({"components": {"entry": entry}})
    of_missing_laws = {key: value for key, value in entry.items() if why_unavailable(key)}
    return _rounded(Findings(document).load(_LIBRARY)["components"]["entry"]) | of_missing_laws


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return float(f"{value:.15g}") if isinstance(value, float) else value


def with_units(entry: Any, unit: str) -> Any:
    """Return a component's data with this time unit on each time and rate that has none."""
    if not isinstance(entry, dict):
        return entry
    spread = next((kind for key in failure_fields() if key in entry and (kind := uncertain_kind(key))), "")
    kinds = {**_component_kinds(), "uncertainty": dict.fromkeys(("standard_deviation", "low", "high"), spread)}
    if isinstance(states := entry.get("in_environment"), dict):
        kinds["in_environment"] = dict.fromkeys(states, _component_kinds())
    return _with_units(entry, unit, kinds)


def _with_units(value: Any, unit: str, kind: Any) -> Any:
    """Return a value with a time unit on each time and rate in it that has none.

    ``kind`` is that of a quantity or, for an object, a dict with the kind of each of its fields.
    """
    if isinstance(value, dict):
        kinds = kind if isinstance(kind, dict) else {}
        return {key: _with_units(item, unit, kinds.get(key)) for key, item in value.items() if item is not None}
    return value_with_unit(value, unit, kind)


def value_with_unit(value: Any, unit: str, kind: Any) -> Any:
    """Return a value with this time unit on it, if it is a time or a rate that has none."""
    return with_unit(value, kind, unit) if kind in (RATE, DURATION) and _is_bare(value) else value


@cache
def _component_kinds() -> Data:
    def kinds_of(schema: Schema) -> Data:
        quantities: Data = {key: one.kind for key, one in schema.fields.items() if isinstance(one, Quantity)}
        return quantities | {key: kinds_of(one.schema) for key, one in schema.fields.items() if isinstance(one, Part)}

    return kinds_of(component_schema())


def bare_fields(entry: Any) -> list[str]:
    """Return the fields of an entry whose meaning depends on the time unit."""
    in_hours, in_years = with_units(entry, "h"), with_units(entry, "yr")
    if not isinstance(in_hours, dict):
        return []
    # By identity first, since a value that is not a number does not equal itself.
    return [key for key, value in in_hours.items() if value is not in_years[key] and value != in_years[key]]


def _is_bare(value: Any) -> bool:
    try:
        return not split_number(value)[1] if isinstance(value, str) else type(value) in (int, float)
    except ValueError:
        return False


def overlaid(base: Data, newer: Data) -> Data:
    """Return a component's data with newer data laid over it.

    ``newer`` replaces what it speaks of. Its failure data replaces all of the old, and so does its repair.
    """
    dropped: set[str] = set()
    if has_data(newer):
        dropped |= {*failure_fields(), "library", "entry"}
        if not any(map(takes_rates, newer)):
            dropped |= {*RATE_ONLY_FIELDS}
        if not any(map(may_be_spare, newer)):
            dropped.add("standby_failure_rate")
        if base.keys() & {*failure_fields()} != newer.keys() & {*failure_fields()} and has_data(base):
            dropped.add("uncertainty")  # It described another quantity.
    if newer.keys() & {*REPAIR_FIELDS}:
        dropped |= {*REPAIR_FIELDS}
    return {**{key: value for key, value in base.items() if key not in dropped}, **newer}


def references(data: Any) -> Iterator[tuple[str, str, str]]:
    """Yield each component that takes its data from a library, with the library and the entry."""
    components = data.get("components") if isinstance(data, dict) else None
    for name, given in components.items() if isinstance(components, dict) else ():
        if isinstance(given, dict) and given.get("library") is not None:
            try:
                entry = name if given.get("entry") is None else given["entry"]
                yield name, Name().read(given["library"]), Name().read(entry)
            except ValueError:
                continue  # The schema reports it.


def pins(data: Data) -> dict[str, int]:
    """Return the version to which a study pins each library."""
    given, found = data.get("libraries"), {}
    for name, version in given.items() if isinstance(given, dict) else ():
        with suppress(ValueError):  # The schema reports it.
            found[Name().read(name)] = Count().read(version)
    return found


def resolve(document: Document, find: Finder) -> tuple[Document, dict[str, int]]:
    """Return the document with its libraries' data filled in, and the version of each that was used."""
    wanted: dict[str, dict[str, str]] = {}
    for name, title, entry in references(document.data):
        wanted.setdefault(title, {})[name] = entry
    if not wanted:
        return document, {}
    components, places, faults = dict(document.data["components"]), dict(document.places), list(document.faults)
    versions, pinned = dict[str, int](), pins(document.data)
    for title, users in wanted.items():
        library = find(title, pinned.get(title), set(users.values()))
        if isinstance(library, str):
            faults.append(Fault(document.place(("components", next(iter(users)), "library")), library))
            continue
        versions[title] = library.version
        for name, entry in users.items():
            if entry not in library.entries and ("components",) in document.gaps:
                continue  # It may be the row of a component sheet that could not be read.
            if entry not in library.entries:
                hints = library.entries if len(faults) < MOST_FAULTS else ()
                message = f"in the library {shown(title)}: {unknown(entry, hints, 'entry')}"
                faults.append(Fault(document.place(("components", name, "entry")), message))
                continue
            own = {key: value for key, value in components[name].items() if value is not None}
            if has_data(own):
                faults.append(Fault(document.place(("components", name)), "give a library or failure data, not both"))
            data = overlaid(library.entries[entry], {k: v for k, v in own.items() if k not in ("library", "entry")})
            if isinstance(data.get("uncertainty"), dict):
                data["uncertainty"] = {"parameter": f"{title}: {entry}", **data["uncertainty"]}
            components[name] = data
            for key in library.entries[entry].keys() - own.keys():
                if place := library.places.get(("components", entry, key)):
                    places["components", name, key] = place
    faults += _idle_pins(document, wanted.keys(), versions.keys())
    return replace(document, data={**document.data, "components": components}, places=places, faults=faults), versions


def _idle_pins(document: Document, wanted: Set[str], found: Set[str]) -> Iterator[Fault]:
    """Yield a fault for each pinned library that no component uses.

    A misspelt pin would leave the study following the latest version. But a use of it may itself be at fault.
    """
    referring = {name for name, _, _ in references(document.data)}
    others = (given for name, given in document.data["components"].items() if name not in referring)
    has_unread_use = any(not isinstance(given, dict) or given.get("library") is not None for given in others)
    if wanted == found and not has_unread_use and ("components",) not in document.gaps:
        for title in pins(document.data).keys() - wanted:
            message = f"no component takes its data from it: {unknown(title, wanted, 'library')}"
            yield Fault(document.place(("libraries", title)), message)


def with_component_sheet(document: Document, sheet: Document) -> Document:
    """Return a study's document with the data of a component sheet.

    The sheet serves as every library, and supplies or overrides the components that the study names.
    """
    if not isinstance(document.data, dict) or not isinstance(document.data.get("components", {}), dict):
        return document
    entries, unit = dict(sheet.data["components"]), None
    if given_unit := sheet.data.get("time_unit"):
        try:
            unit = time_unit().deserialize(given_unit)
            entries = {name: with_units(entry, unit) for name, entry in entries.items()}
        except ValidationError as error:
            sheet.faults.append(Fault(sheet.place(("time_unit",)), error.messages[0]))
    report, named = list(sheet.report), set(_names_in(document.data))
    spellings = by_folded_case(named)
    for name in list(entries):  # An id that differs only in letter case, from just one name, is that name.
        if (twin := spellings.get(name.casefold())) and twin not in entries:
            entries[twin] = entries.pop(name)
            report.append(Reading(sheet.place(("components", name)), name, twin, note="letter case differs"))
    referring = {name for name, _, _ in references(document.data)}
    gaps = document.gaps | sheet.gaps
    merged, _ = resolve(replace(document, gaps=gaps), lambda *_: Library(entries, places=sheet.places))
    components, places = dict(merged.data.get("components", {})), dict(merged.places)
    for name, entry in entries.items():
        if name in named and name not in referring and isinstance(own := components.get(name) or {}, dict):
            components[name] = overlaid(own, entry) if isinstance(entry, dict) else entry
            if not own:
                places["components", name] = sheet.place(("components", name))
            if unit and isinstance(entry, dict) and entry.get("uncertainty"):
                # Its bounds are of the kind of the value, which the study may give.
                components[name]["uncertainty"] = with_units(components[name], unit)["uncertainty"]
            for path in [("components", name, key) for key in entry] if isinstance(entry, dict) else ():
                places[path] = sheet.place(path)
    used = {name: entry for name, entry in entries.items() if name in named}
    warnings = [*document.warnings, *sheet.warnings, *_doubts_about_units(document.data, used, unit)]
    if not named & entries.keys():
        warnings.append("No row of the component sheet names a component of the study, so the sheet has no effect.")
    elif kept := [
        name for name in document.data.get("components", {}) if name not in entries and name not in referring
    ]:
        warnings.append(f"The component sheet has no row for {some_of(kept)}, so the study's own data is used.")
    data = {**merged.data, "components": components}
    return Document(data, places, [*merged.faults, *sheet.faults], warnings, [*document.report, *report], gaps=gaps)


def _doubts_about_units(study: Data, entries: Data, sheet_unit: str | None) -> Iterator[str]:
    """Warn where a component sheet's numbers are read in a unit that its author may not have meant."""
    unit, own = TIME_WORDS.get(keyword(str(study.get("time_unit"))), "h"), study.get("components", {})

    def is_in_doubt(name: str, field: str) -> bool:
        """A library would take the number in hours, and the value that it replaces may have another unit."""
        replaced = own[name].get(field) if isinstance(own.get(name), dict) else None
        try:
            stated = parse_unit(split_number(replaced)[1]) if isinstance(replaced, str) else None
        except ValueError:
            stated = None
        return unit != "h" or (stated is not None and stated.size != 1)

    if bare := [name for name, entry in entries.items() if any(is_in_doubt(name, one) for one in bare_fields(entry))]:
        yield (
            f"The component sheet gives times or rates with no unit for {some_of(bare)}. They were read in the "
            f"study's time unit, {unit}. If they are in another unit, put it in the headings."
        )
    formulas = [name for name, entry in entries.items() if isinstance(entry, dict) and "formula" in entry]
    if formulas and sheet_unit not in (None, unit):
        yield (
            f"The component sheet's time unit is {sheet_unit}, but the formulas of {some_of(formulas)} are not "
            f"converted: their times and rates are read in the study's time unit, {unit}."
        )


def _names_in(data: Data) -> Iterator[str]:
    """Yield every text that could name a component. One too many does no harm."""
    yield from data.get("components", {})
    yield from (entry for _, _, entry in references(data))
    for model in data["models"].values() if isinstance(data.get("models"), dict) else ():
        if (declared := declaration_of(model)) and declared.name not in FIRST_TYPES:
            for one, _, value in values_in(declared.fields, model):
                if one.kind in REFERENCE_KINDS and type(value) in (str, int):
                    yield str(value)
    pending: list[tuple[str, Any]] = [("", data.get("models")), ("", data.get("common_cause"))]
    while pending:
        key, value = pending.pop()
        if isinstance(value, dict):
            pending += [(key if key == "nodes" else inner, item) for inner, item in value.items()]
        elif isinstance(value, list):
            pending += [(key, item) for item in value]
        elif key in _NAMING and type(value) in (str, int):
            yield str(value)


# The fields in which the first model types and the common-cause groups name components.
_NAMING = ("inputs", "switch", "component", "nodes", "sets", "members", "item", "failed", "working", "top")
