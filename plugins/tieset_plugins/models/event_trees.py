"""Event trees, given by their sequences, and event sequence diagrams, given by what follows each event."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import networkx as nx

from tieset import Branch, Checker, EventSequence, EventTree, Field, ModelExample, ModelType, Sheet
from tieset_plugins.models.common import DESCRIPTION, EXAMPLE_STUDY, Data, Place
from tieset_plugins.wording import some_of

MOST_SEQUENCES = 20_000


def build(data: Data, check: Checker) -> EventTree:
    given = data.get("events", {})
    events = {name: _branches(event or {}, ("events", name), given, check) for name, event in given.items()}
    tree = EventTree(data["type"], data.get("frequency", 0.0), events, (), data.get("costs", {}))
    if data["type"] == "event_tree":
        sequences = list(_listed(data.get("sequences", []), events, check))
    else:
        sequences = _followed(data, check)
    if not all(check.is_sound((part,)) for part in ("events", "sequences", "start")):
        return tree
    if len(sequences) > MOST_SEQUENCES:
        check.fault((), f"the model has over {MOST_SEQUENCES:,} sequences")
        return tree
    tree = replace(tree, sequences=tuple(sequences))
    end_states = dict.fromkeys(sequence.end_state for sequence in sequences)
    for end_state in tree.costs:
        check.require(("costs", end_state), end_state, end_states, "end state")
    _check_branches(tree, check)
    for one, other in _overlaps(sequences):
        both = f"{check.quoted(sequences[one].name)} and {check.quoted(sequences[other].name)}"
        check.fault(("sequences", other), f"the sequences {both} overlap: no event tells them apart")
    return tree


def _branches(data: Data, place: Place, events: Collection[str], check: Checker) -> tuple[Branch, ...]:
    own: Data = {key: data[key] for key in ("probability", "model") if key in data}
    options = [((*place, "branches", index), branch or {}) for index, branch in enumerate(data.get("branches", []))]
    if own or not options:
        options.insert(0, (place, own))
    for at, given in options:
        if ("probability" in given) == ("model" in given):
            check.fault(at, f"{check.quoted(place[-1])} needs either a probability or a model")
        if "model" in given:
            check.require_model((*at, "model"), given["model"])
        for event in given.get("when", {}):
            if check.require((*at, "when", event), event, events, "event") and event == place[-1]:
                check.fault((*at, "when", event), "an event cannot depend on its own outcome")
    return tuple(Branch(**given) for _, given in options)


def _listed(given: list[Data | None], events: Collection[str], check: Checker) -> Iterator[EventSequence]:
    seen = set()
    for index, data in enumerate(given):
        name: str = (data or {}).get("name", str(index + 1))
        if name in seen:
            check.fault(("sequences", index, "name"), f"another sequence is also named {check.quoted(name)}")
        seen.add(name)
        for event in (steps := (data or {}).get("path", {})):
            check.require(("sequences", index, "path", event), event, events, "event")
        yield EventSequence(name, steps, (data or {}).get("end_state", name))


def _followed(data: Data, check: Checker) -> list[EventSequence]:
    """Return a sequence diagram's paths. A name that is no event is an end state."""
    events = data.get("events", {})
    if not check.was_read(("events",)) or not check.require(("start",), data.get("start"), events, "event"):
        return []
    following = {name: [event["success"], event["failure"]] for name, event in events.items()}
    if not check.require_no_cycle(("events",), following, "events"):
        return []
    reached = nx.descendants(nx.DiGraph(following), data["start"]) | {data["start"]}
    ends = [name for name in reached if name not in events]
    for name in events.keys() - reached:
        typo = check.nearest(name, ends)
        guess = f"; is the end state {check.quoted(typo)} a misspelling of it?" if typo else ""
        check.fault(("events", name), f"no path from the start leads to {check.quoted(name)}{guess}")
    sequences, pending = list[EventSequence](), [(data["start"], dict[str, bool]())]
    while pending and len(sequences) <= MOST_SEQUENCES:
        name, steps = pending.pop()
        if name in events:
            pending += [(events[name][side], {**steps, name: side == "failure"}) for side in ("failure", "success")]
        else:
            sequences.append(EventSequence(str(len(sequences) + 1), steps, name))
    return sequences


def _check_branches(tree: EventTree, check: Checker) -> None:
    """Report each event that on some path lacks one branch that is sure to be the right one."""
    conditions = {event: [other for one in branches for other in one.when] for event, branches in tree.events.items()}
    if tree.type == "event_tree" and not check.require_no_cycle(("events",), conditions, "conditions"):
        return
    reported = set()
    for sequence in tree.sequences:
        before: dict[str, bool] = {}
        for event, failed in sequence.path.items():
            if event not in reported and (cause := _doubt(tree, event, sequence, before)):
                reported.add(event)
                where = f"in sequence {check.quoted(sequence.name)}"
                check.fault(("events", event), f"{where}, {check.quoted(event)} has {cause}")
            before[event] = failed


def _doubt(tree: EventTree, event: str, sequence: EventSequence, before: dict[str, bool]) -> str | None:
    """Return what an event has on a path in place of exactly one branch, or None."""
    seen = sequence.path if tree.type == "event_tree" else before
    undecided = [
        name
        for branch in tree.events[event]
        if all(sequence.path.get(other, state) == state for other, state in branch.when.items())
        for name in branch.when
        if name not in seen and (tree.type == "event_tree" or name in sequence.path)
    ]
    if undecided:
        return f"a branch that depends on {some_of(undecided)}, not yet decided"
    held = tree.branches(event, seen)
    if len(held) == 1:
        return None
    return "several branches" if held else "no branch"


def _overlaps(sequences: list[EventSequence]) -> Iterator[tuple[int, int]]:
    """Yield the positions of paths that overlap: no event fails on one and succeeds on the other."""
    having: dict[tuple[str, bool], int] = {}  # A bit for each earlier sequence.
    for index, sequence in enumerate(sequences):
        overlapping = (1 << index) - 1
        for event, failed in sequence.path.items():
            overlapping &= ~having.get((event, not failed), 0)
            having[event, failed] = having.get((event, failed), 0) | 1 << index
        if overlapping:
            yield overlapping.bit_length() - 1, index


def _has_failed(value: object) -> bool:
    """Read an outcome. "Yes" is refused: it could mean that the event happens, or that the barrier holds."""
    word = value.strip().lower() if isinstance(value, str) else ""
    if word not in ("failure", "failed", "fails", "fail", "f", "success", "succeeds", "works", "s"):
        raise ValueError('must be "success" or "failure"')
    return word.startswith("f")


COSTS = Field("costs", "table", required=False, item=Field("cost", "number", minimum=-float("inf")))
COSTS_SHEET = Sheet(
    "costs",
    "End states",
    aliases="costs",
    key="end_state",
    columns={"end_state": "name, id, outcome", "cost": "consequence"},
    needs=("end_state", "cost"),
)
FREQUENCY_HEADINGS = {"frequency": "initiating frequency, initiator frequency"}

_FREQUENCY = Field("frequency", "rate", "Of the initiating event.")
_OUTCOME = Field("outcome", "text", choices=("success", "failure"), parse=_has_failed)
_CHANCE = (
    Field("probability", "probability", "The chance of failure.", required=False),
    Field("model", "model", "The model whose failure is the event's.", required=False),
)
_BRANCH = Field("branch", "record", fields=(*_CHANCE, Field("when", "table", item=_OUTCOME)))
_EVENT = (*_CHANCE, Field("branches", "list", required=False, item=_BRANCH), DESCRIPTION)
_NEXT = tuple(Field(side, "name", "The next event or the end state.") for side in ("success", "failure"))
_SEQUENCE = (
    Field("name", "name", required=False),
    Field("path", "table", item=_OUTCOME),
    Field("end_state", "name", required=False),
)
_EVENTS_SHEET = Sheet("events", "Events", key="event")

_STUDY = EXAMPLE_STUDY | {"models": {"Pumps": {"type": "cut_sets", "sets": [["A"], ["B", "C"]]}}}
_POWER = {"probability": 0.25, "description": "Mains"}
_WITH_POWER = {"when": {"Power": "success"}, "model": "Pumps"}
_COOLING = {"branches": [_WITH_POWER, {"when": {"Power": "failure"}, "probability": 0.5}]}
_ALARM = {"model": "Pumps"}
_ANSWERS = {"expected_consequence": 2 * 10 * (0.75 * (0.1 + 0.9 * 0.2 * 0.3) + 0.25 * 0.5)}
_TREE = {
    "frequency": 2,
    "events": {"Power": _POWER, "Cooling": _COOLING},
    "sequences": [
        {"name": "Hot", "path": {"Power": "success", "Cooling": "failure"}, "end_state": "Harm"},
        {"name": "Dark", "path": {"Power": "failure", "Cooling": "failure"}, "end_state": "Harm"},
    ],
    "costs": {"Harm": 10},
}
_ENDS = {"success": "Safe", "failure": "Harm"}
_DIAGRAM = {
    "frequency": 2,
    "start": "Power",
    "events": {"Power": _POWER | {"success": "Cooling", "failure": "Cooling"}, "Cooling": _COOLING | _ENDS},
    "costs": {"Harm": 10},
}

EVENT_TREE = ModelType(
    "event_tree",
    "An initiating event, and the sequences of successes and failures that follow it.",
    (
        _FREQUENCY,
        Field("events", "table", item=Field("event", "record", fields=_EVENT)),
        Field("sequences", "list", item=Field("sequence", "record", fields=_SEQUENCE)),
        COSTS,
    ),
    build,
    methods=("event_tree",),
    sheets=(
        _EVENTS_SHEET,
        Sheet(
            "sequences", "Sequences", columns={"name": "sequence, id", "path": "", "end_state": "outcome, consequence"}
        ),
        COSTS_SHEET,
    ),
    headings=FREQUENCY_HEADINGS,
    examples=(
        ModelExample(_TREE, _STUDY, _ANSWERS),
        ModelExample({"frequency": 1, "events": {"Alarm": _ALARM}, "sequences": [{"path": {"Alarm": "s"}}]}, _STUDY),
        ModelExample(_TREE | {"events": {"Power": {}, "Cooling": _COOLING}}, _STUDY, fault_at=("events", "Power")),
    ),
    takes_partial_data=True,
)
SEQUENCE_DIAGRAM = ModelType(
    "event_sequence_diagram",
    "An initiating event, and for each later event what follows its success and its failure.",
    (
        _FREQUENCY,
        Field("start", "name", within="events"),
        Field("events", "table", item=Field("diagram_event", "record", fields=(*_EVENT, *_NEXT))),
        COSTS,
    ),
    build,
    methods=("event_tree",),
    aliases=("esd",),
    sheets=(_EVENTS_SHEET, COSTS_SHEET),
    headings=FREQUENCY_HEADINGS | {"start": "first event"},
    examples=(
        ModelExample(_DIAGRAM, _STUDY, _ANSWERS),
        ModelExample({"frequency": 1, "start": "Alarm", "events": {"Alarm": _ALARM | _ENDS}}, _STUDY),
        ModelExample(_DIAGRAM | {"start": "Cooling"}, _STUDY, fault_at=("events", "Power")),
    ),
    takes_partial_data=True,
)
