"""Recognises the studies that the first release may have misread from Open-PSA files.

A revision holds the document that the reader made, and not the file. So these tests look for the traces that each
fault leaves in the document, and only a new upload can settle the matter.
"""

import math
from collections.abc import Collection, Iterator, Sequence

from tieset.model.components import Fixed
from tieset.model.distributions import DEVIATES
from tieset.model.models import Paths
from tieset.model.wording import some_of
from tieset_schemas.faults import InvalidInput
from tieset_schemas.study.build import rebuild_study
from tieset_service.records import Data
from tieset_service.records.studies import Revision

_READ_AN_INITIATOR = "the initiator's frequency has no unit"


def misreadings_of(revision: Revision) -> list[str]:
    """Return what may have been misread in a stored revision. Only those of the first release do not say."""
    if revision.misread is not None:
        return list(revision.misread)
    return misreadings(revision.data, revision.warnings)


def misreadings(data: Data, warnings: Sequence[str]) -> list[str]:
    """Return a text for each fault of the first release's reader whose traces the document has."""
    if not _has_the_readers_form(data):
        return []
    texts = []
    if names := sorted(set(_private_names_with_a_public_twin(data))):
        texts.append(
            "The Open-PSA reader took a private name of an outer container where the public name was meant. "
            f"That may have happened to {some_of(names)}."
        )
    if names := sorted(set(_initiators_in_their_own_trees(data, warnings))):
        texts.append(
            "The Open-PSA reader counted an initiator twice when a fault tree also used it, so frequencies were wrong. "
            f"That may have happened to {some_of(names)}."
        )
    if names := list(_trees_with_factors_in_doubt(data)):
        texts.append(
            "The Open-PSA reader did not keep which paths of an event tree share a collected expression, so it could "
            f"be counted or sampled once for each path. That may have happened to {some_of(names)}."
        )
    return texts


def _trees_with_factors_in_doubt(data: Data) -> Iterator[str]:
    """Yield the event trees whose factors stand beside logic, which lets paths overlap, or hold a deviate."""
    for name, model in data["models"].items():
        paths = model.get("paths") or ()
        factors = [str(path["factor"]) for path in paths if path.get("factor") is not None]
        has_logic = any(path.get("failed") or path.get("working") for path in paths)
        has_deviate = any(f"{deviate}(" in factor for factor in factors for deviate in DEVIATES)
        if factors and (has_logic or has_deviate) and not any(path.get("forks") for path in paths):
            yield name


def _has_the_readers_form(data: Data) -> bool:
    """Return whether a document looks as the Open-PSA reader makes them.

    The reader states the format, and makes only event paths, and fault trees that are named after their tops.
    """
    return data.get("format") == 1 and all(
        model.get("type") == "event_paths" or (model.get("type") == "fault_tree" and model.get("top") == name)
        for name, model in data["models"].items()
    )


def _private_names_with_a_public_twin(data: Data) -> Iterator[str]:
    """Yield the private names, such as "Plant.Valve", that may have been confused with a public one, "Valve"."""
    gates = {name: gate for model in data["models"].values() for name, gate in (model.get("gates") or {}).items()}
    events = {_without_setting(name) for name in (*gates, *(data.get("components") or ()))}
    hiding = {name: containers for name in events if "." in name and (containers := _containers_hiding(name, events))}
    for user, gate in gates.items() if hiding else ():
        for name in map(_without_setting, gate.get("inputs") or ()):
            if any(_may_lie_within(user, container) for container in hiding.get(name, ())):
                yield name
    # The reader put constant parameters into the components' values, and those left no trace.
    parameters = data.get("parameters") or {}
    yield from (name for name in parameters if _containers_hiding(name, parameters))


def _without_setting(name: object) -> str:
    """Return a gate's name without the number that the reader gives its copy for each setting of the house events."""
    return str(name).partition(" [setting ")[0]


def _containers_hiding(name: str, known: Collection[str]) -> list[str]:
    """Return the containers in which a private name is spelt like another of the known names."""
    parts = name.split(".")
    return [".".join(parts[:at]) for at in range(1, len(parts)) if ".".join(parts[at:]) in known]


def _may_lie_within(gate: str, container: str) -> bool:
    """Return whether a gate may lie in a container nested in this one. A public gate does not say where it lies."""
    own = gate.rpartition(".")[0]
    return not own or own.startswith(f"{container}.")


def _initiators_in_their_own_trees(data: Data, warnings: Sequence[str]) -> Iterator[str]:
    """Yield the event trees whose initiator may also be one of their basic events.

    Of such an initiator, the reader kept only the probability, as the tree's frequency.
    """
    if not any(_READ_AN_INITIATOR in warning for warning in warnings):
        return
    try:
        study = rebuild_study(data | {"targets": []}, (), ())
    except InvalidInput:  # Its components' data is in a library, so no tree can be ruled out.
        yield from (name for name, model in data["models"].items() if "frequency" in model)
        return
    for name, model in study.models.items():
        if isinstance(model, Paths) and model.frequency:
            lives = (study.components[component].life for component in study.components_of(name))
            if any(isinstance(life, Fixed) and math.isclose(life.failed, model.frequency) for life in lives):
                yield name
