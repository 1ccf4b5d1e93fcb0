"""Event trees as Open-PSA has them: paths that each collect logic and a factor."""

import math
from dataclasses import replace

from tieset import Checker, EventPath, Field, ModelExample, ModelType, Paths, Sheet
from tieset_plugins.models.common import EXAMPLE_STUDY, INPUT, Data, Place
from tieset_plugins.models.event_trees import COSTS, COSTS_SHEET, FREQUENCY_HEADINGS


def build(data: Data, check: Checker) -> Paths:
    paths, end_states = [], dict[str, str]()
    for index, given in enumerate(data.get("paths", [])):
        paths.append(path := _path(given or {}, ("paths", index), check))
        if path.end_state and (other := end_states.setdefault(path.sequence, path.end_state)) != path.end_state:
            message = f"another path to {check.quoted(path.sequence)} has the end state {check.quoted(other)}"
            check.fault(("paths", index, "end_state"), message)
    paths = [replace(one, end_state=end_states[one.sequence]) if one.sequence in end_states else one for one in paths]
    if check.was_read(("paths",)):
        known = {one.end_state or one.sequence: None for one in paths}
        for end_state in data.get("costs", {}):
            check.require(("costs", end_state), end_state, known, "end state")
    return Paths(data.get("frequency"), tuple(paths), costs=data.get("costs", {}))


def _path(data: Data, place: Place, check: Checker) -> EventPath:
    for side in ("failed", "working"):
        check.require_inputs((*place, side), data.get(side, ()))
    if "factor" in data:
        check.require_formula((*place, "factor"), data["factor"], most=math.inf)
    states, forks = data.get("states", {}), data.get("forks", {})
    if check.was_read((*place, "states")):
        for event in forks:
            check.require((*place, "forks", event), event, states, "event of the path's states")
    failed, working = (tuple(filter(None, data.get(side, ()))) for side in ("failed", "working"))
    sequence = data.get("sequence", "")
    return EventPath(sequence, failed, working, data.get("factor"), states, forks, data.get("end_state"))


_PATH = (
    Field("sequence", "name"),
    Field("states", "table", required=False, item=Field("state", "name")),
    Field("failed", "list", required=False, item=INPUT, may_be_empty=True),
    Field("working", "list", required=False, item=INPUT, may_be_empty=True),
    Field("factor", "formula", required=False),
    Field("forks", "table", required=False, item=Field("fork", "choice", choices=("split", "logic", "unclear"))),
    Field("end_state", "name", "By default the sequence.", required=False),
)
_ONE_PATH = {
    "sequence": "S1",
    "states": {"Cooling": "lost"},
    "failed": ["A", "B"],
    "working": ["C"],
    "factor": 0.5,
    "forks": {"Cooling": "split"},
    "end_state": "Harm",
}

EVENT_PATHS = ModelType(
    "event_paths",
    "An event tree as paths, each with the models and components that are failed and working on it.",
    (
        Field("frequency", "rate", "Of the initiating event. Without it, 1.", required=False),
        Field("paths", "list", item=Field("path", "record", fields=_PATH)),
        COSTS,
    ),
    build,
    methods=("event_tree",),
    title="Event tree",
    sheets=(COSTS_SHEET, Sheet("paths", "Event paths", needs=("sequence",))),
    headings=FREQUENCY_HEADINGS,
    examples=(
        ModelExample(
            {"frequency": 2, "paths": [_ONE_PATH], "costs": {"Harm": 10}},
            EXAMPLE_STUDY,
            {"expected_consequence": 2 * 0.1 * 0.2 * 0.7 * 0.5 * 10},
        ),
        ModelExample(
            {"paths": [_ONE_PATH, _ONE_PATH | {"states": {"Cooling": "weak"}}], "costs": {"Harm": 10}},
            EXAMPLE_STUDY,
            {"expected_consequence": 0.1 * 0.2 * 0.7 * (0.5 + 0.5) * 10},
        ),
        ModelExample({"paths": [_ONE_PATH], "costs": {"Fire": 10}}, EXAMPLE_STUDY, fault_at=("costs", "Fire")),
    ),
    takes_partial_data=True,
)
