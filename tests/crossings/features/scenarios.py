"""An initiating event in front of the logic, which becomes the model "barrier"."""


def _second_barrier(draft):
    """Return a model that shares components with the first."""
    draft.decide("initiating event")
    draft.models["barrier"] = draft.models.pop("system")
    loose = [name for name in draft.components if name not in draft.in_blocks] or [draft.add({"probability": 0.1})]
    shared = draft.random.sample(loose, min(2, len(loose)))
    draft.models["backup"] = {"type": "cut_sets", "sets": [shared] if draft.maybe() else [[name] for name in shared]}


def _events(draft):
    branches = [{"when": {"second": "failure"}, "probability": 0.5}]
    operator = {"probability": draft.chance(), "branches": branches}
    return {"first": {"model": "barrier"}, "second": {"model": "backup"}, "operator": operator}


def event_tree(draft):
    _second_barrier(draft)
    paths = [
        ({"first": "success"}, "safe"),
        ({"first": "failure", "second": "success", "operator": "success"}, "safe"),
        ({"first": "failure", "second": "success", "operator": "failure"}, "damage"),
        ({"first": "failure", "second": "failure", "operator": "success"}, "damage"),
        ({"first": "failure", "second": "failure", "operator": "failure"}, "loss"),
    ]
    draft.models["system"] = {
        "type": "event_tree",
        "frequency": draft.rate(),
        "events": _events(draft),
        "sequences": [{"name": draft.name("S"), "path": path, "end_state": end} for path, end in paths],
        "costs": {"safe": 0, "damage": 10, "loss": 500},
    }


def sequence_diagram(draft):
    _second_barrier(draft)
    events = _events(draft)
    events["first"] |= {"success": "safe", "failure": "second"}
    events["second"] |= {"success": "operator", "failure": "operator" if draft.maybe() else "loss"}
    events["operator"] |= {"success": "damage", "failure": "loss"}
    if events["second"]["failure"] == "loss":
        del events["operator"]["branches"]
    kind = "event_sequence_diagram"
    draft.models["system"] = {"type": kind, "frequency": draft.rate(), "start": "first", "events": events}


def event_paths(draft):
    """The two paths to "damage" overlap, and share a factor. Those to "loss" exclude each other."""
    _second_barrier(draft)
    factor = draft.random.choice([{}, {"factor": "1"}, {"factor": str(draft.chance())}])
    paths = [
        {"sequence": "safe", "working": ["barrier", "backup"]},
        {"sequence": "damage", "failed": ["barrier"], **factor},
        {"sequence": "damage", "failed": ["backup"], **factor},
        {"sequence": "loss", "failed": ["barrier", "backup"], "factor": str(draft.chance())},
        {"sequence": "loss", "failed": ["barrier"], "working": ["backup"], "factor": str(draft.chance())},
    ]
    draft.models["system"] = {"type": "event_paths", "frequency": draft.rate(), "paths": paths}


FEATURES = [event_tree, sequence_diagram, event_paths]
