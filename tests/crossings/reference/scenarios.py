"""The sequences and end states of an event tree, a sequence diagram or event paths."""

from typing import NamedTuple

import numpy as np

from crossings.reference.formulas import value_of

SCENARIO_TYPES = ("event_tree", "event_sequence_diagram", "event_paths")


class Sequence(NamedTuple):
    """``name`` is a sequence diagram's set of "event: outcome". Frequencies are per outcome of the system."""

    name: str | frozenset
    end_state: str
    frequencies: np.ndarray


def roots_of(model):
    """Return the models and components that a tree asks about."""
    asked = [name for path in model.get("paths", ()) for name in (*path.get("failed", ()), *path.get("working", ()))]
    for event in model.get("events", {}).values():
        asked += [source["model"] for source in (event, *event.get("branches", ())) if "model" in source]
    return list(dict.fromkeys(asked))


def sequences(system, model):
    if model["type"] == "event_paths":
        return _united_paths(system, model)
    if model["type"] == "event_tree":
        listed = [(one["name"], one["path"], one["end_state"]) for one in model["sequences"]]
    else:
        walks = _walks(model["events"], model["start"], {})
        listed = [(frozenset(map(": ".join, path.items())), path, end) for path, end in walks]
    return [Sequence(name, end, model["frequency"] * _chance(system, model, path)) for name, path, end in listed]


def end_states(system, model, chances):
    """Return each end state's frequency, when the system's outcomes have these chances."""
    totals = {}
    for sequence in sequences(system, model):
        totals[sequence.end_state] = totals.get(sequence.end_state, 0) + chances @ sequence.frequencies
    return totals


def consequence(system, model, chances):
    return sum(model.get("costs", {}).get(end, 0) * value for end, value in end_states(system, model, chances).items())


def _walks(events, here, path):
    if here not in events:
        return [(path, here)]
    return [walk for way in ("success", "failure") for walk in _walks(events, events[here][way], {**path, here: way})]


def _chance(system, model, path):
    chance = np.ones(len(system.outcomes))
    for name, outcome in path.items():
        event = model["events"][name]
        holding = [branch for branch in event.get("branches", ()) if branch["when"].items() <= path.items()]
        source = max(holding, key=lambda branch: len(branch["when"]), default=event)
        failed = system.is_failed(source["model"]) if "model" in source else source["probability"]
        chance = chance * (failed if outcome == "failure" else 1 - failed)
    return chance


def _united_paths(system, model):
    """Paths to a sequence that share a factor are united. The generator gives other factors only to disjoint ones."""
    united = {}
    for path in model["paths"]:
        holds = np.ones(len(system.outcomes), bool)
        for name in path.get("failed", ()):
            holds &= system.is_failed(name)
        for name in path.get("working", ()):
            holds &= ~system.is_failed(name)
        weighted = holds * value_of(path.get("factor", 1), system.document.get("parameters", {}))
        united[path["sequence"]] = np.maximum(united.get(path["sequence"], 0), weighted)
    return [Sequence(name, name, model["frequency"] * chances) for name, chances in united.items()]
