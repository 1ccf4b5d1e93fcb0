"""Checks and builds event trees, sequence diagrams, event paths and FMEA worksheets."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import networkx as nx

from tieset.model.models import Branch, EventPath, EventSequence, EventTree, FailureMode, Fmea, Paths, Ratings
from tieset.model.wording import some_of
from tieset_schemas.faults import Path, by_folded_case, nearest, shown
from tieset_schemas.study.components import Formulas
from tieset_schemas.study.findings import Data, Findings
from tieset_schemas.study.logic_models import Names, report_cycles

MOST_SEQUENCES = 20_000
TEXTS = ("function", "effect", "cause", "controls", "action")
RATINGS = ("severity", "occurrence", "detection", "rpn")


def build_event_tree(data: Data, path: Path, names: Names) -> EventTree:
    findings, given, known = names.findings, data.get("events", {}), len(names.findings.faults)
    events = {name: _branches(event or {}, (*path, "events", name), given, names) for name, event in given.items()}
    tree = EventTree(data["type"], data.get("frequency", 0.0), events, (), data.get("costs", {}))
    if data["type"] == "event_tree":
        sequences = list(_listed(data.get("sequences", []), (*path, "sequences"), events, findings))
    else:
        sequences = _followed(data, path, findings)
    parts = ("events", "sequences", "start")
    if len(findings.faults) > known or not all(findings.is_sound((*path, part)) for part in parts):
        return tree
    if len(sequences) > MOST_SEQUENCES:
        findings.fault(path, f"the model has over {MOST_SEQUENCES:,} sequences")
        return tree
    tree = replace(tree, sequences=tuple(sequences))
    for end_state in tree.costs:
        findings.require((*path, "costs", end_state), end_state, {s.end_state: 0 for s in sequences}, "end state")
    _check_branches(tree, path, findings)
    for one, other in _overlaps(sequences):
        both = f"{shown(sequences[one].name)} and {shown(sequences[other].name)}"
        findings.fault((*path, "sequences", other), f"the sequences {both} overlap: no event tells them apart")
    return tree


def _branches(data: Data, path: Path, events: Mapping[str, object], names: Names) -> tuple[Branch, ...]:
    own: Data = {key: data[key] for key in ("probability", "model") if key in data}
    options = [((*path, "branches", index), branch or {}) for index, branch in enumerate(data.get("branches", []))]
    branches = []
    for place, given in [(path, own), *options] if own or not options else options:
        if ("probability" in given) == ("model" in given):
            names.findings.fault(place, f"{shown(path[-1])} needs either a probability or a model")
        if "model" in given:
            names.check_model((*place, "model"), given["model"])
        for event in given.get("when", {}):
            if names.findings.require((*place, "when", event), event, events, "event") and event == path[-1]:
                names.findings.fault((*place, "when", event), "an event cannot depend on its own outcome")
        branches.append(Branch(**given))
    return tuple(branches)


def _listed(
    given: list[Data | None], path: Path, events: Mapping[str, object], findings: Findings
) -> Iterator[EventSequence]:
    seen = set()
    for index, data in enumerate(given):
        name: str = (data or {}).get("name", str(index + 1))
        if name in seen:
            findings.fault((*path, index, "name"), f"another sequence is also named {shown(name)}")
        seen.add(name)
        for event in (steps := (data or {}).get("path", {})):
            findings.require((*path, index, "path", event), event, events, "event")
        yield EventSequence(name, steps, (data or {}).get("end_state", name))


def _followed(data: Data, path: Path, findings: Findings) -> list[EventSequence]:
    """A sequence diagram's paths. A name that is no event is an end state."""
    events = data.get("events", {})
    if findings.is_broken((*path, "events")) or not findings.require(
        (*path, "start"), data.get("start"), events, "event"
    ):
        return []
    graph: nx.DiGraph[str] = nx.DiGraph(
        (name, e[side]) for name, e in events.items() for side in ("success", "failure")
    )
    if report_cycles(graph, (*path, "events"), "events", findings):
        return []
    reached = nx.descendants(graph, data["start"]) | {data["start"]}
    ends = [name for name in reached if name not in events]
    for name in events.keys() - reached:
        guess = f"; is the end state {shown(typo)} a misspelling of it?" if (typo := nearest(name, ends)) else ""
        findings.fault((*path, "events", name), f"no path from the start leads to {shown(name)}{guess}")
    sequences, pending = list[EventSequence](), [(data["start"], dict[str, bool]())]
    while pending and len(sequences) <= MOST_SEQUENCES:
        name, steps = pending.pop()
        if name in events:
            pending += [(events[name][side], {**steps, name: side == "failure"}) for side in ("failure", "success")]
        else:
            sequences.append(EventSequence(str(len(sequences) + 1), steps, name))
    return sequences


def _check_branches(tree: EventTree, path: Path, findings: Findings) -> None:
    """On each path an event needs one branch that is sure to be the right one."""
    reported = set()
    order: nx.DiGraph[str] = nx.DiGraph()
    for event, branches in tree.events.items():
        order.add_edges_from((event, other) for branch in branches for other in branch.when)
    if tree.type == "event_tree" and report_cycles(order, (*path, "events"), "conditions", findings):
        return
    for sequence in tree.sequences:
        before: dict[str, bool] = {}
        for event, failed in sequence.path.items():
            seen = sequence.path if tree.type == "event_tree" else before
            held = tree.branches(event, seen)
            undecided = [
                name
                for branch in tree.events[event]
                if all(sequence.path.get(other, state) == state for other, state in branch.when.items())
                for name in branch.when
                if name not in seen and (tree.type == "event_tree" or name in sequence.path)
            ]
            if (len(held) != 1 or undecided) and event not in reported:
                reported.add(event)
                cause = "no branch" if not held else "several branches"
                cause = f"a branch that depends on {some_of(undecided)}, not yet decided" if undecided else cause
                findings.fault(
                    (*path, "events", event), f"in sequence {shown(sequence.name)}, {shown(event)} has {cause}"
                )
            before[event] = failed


def _overlaps(sequences: list[EventSequence]) -> Iterator[tuple[int, int]]:
    """Two paths overlap unless some event fails on one and succeeds on the other."""
    having: dict[tuple[str, bool], int] = {}  # A bit for each earlier sequence.
    for index, sequence in enumerate(sequences):
        overlapping = (1 << index) - 1
        for event, failed in sequence.path.items():
            overlapping &= ~having.get((event, not failed), 0)
            having[event, failed] = having.get((event, failed), 0) | 1 << index
        if overlapping:
            yield overlapping.bit_length() - 1, index


def build_paths(data: Data, path: Path, names: Names, formulas: Formulas) -> Paths:
    findings, paths, end_states = names.findings, [], dict[str, str]()
    for index, given in enumerate(data.get("paths", [])):
        given, place = given or {}, (*path, "paths", index)
        for side in ("failed", "working"):
            for position, name in enumerate(given.get(side, ())):
                names.check((*place, side, position), name)
        if "factor" in given:
            formulas.probability(given["factor"], (*place, "factor"), most=float("inf"))
        sequence, states, forks = given.get("sequence", ""), given.get("states", {}), given.get("forks", {})
        for event in () if findings.is_broken((*place, "states")) else forks:
            findings.require((*place, "forks", event), event, states, "event of the path's states")
        if (
            "end_state" in given
            and (other := end_states.setdefault(sequence, given["end_state"])) != given["end_state"]
        ):
            findings.fault((*place, "end_state"), f"another path to {shown(sequence)} has the end state {shown(other)}")
        failed, working = (tuple(filter(None, given.get(side, ()))) for side in ("failed", "working"))
        paths.append(EventPath(sequence, failed, working, given.get("factor"), states, forks))
    paths = [replace(one, end_state=end_states[one.sequence]) if one.sequence in end_states else one for one in paths]
    known = {one.end_state or one.sequence: None for one in paths}
    for end_state in () if findings.is_broken((*path, "paths")) else data.get("costs", {}):
        findings.require((*path, "costs", end_state), end_state, known, "end state")
    return Paths(data.get("frequency"), tuple(paths), costs=data.get("costs", {}))


def build_fmea(data: Data, path: Path, names: Names) -> Fmea:
    """An item need not be a component, so one in another letter case would otherwise lose its rate unnoticed."""
    findings, spellings, respelt = names.findings, by_folded_case(names.components), {}
    scale, percent, rows = data.get("rating_scale"), data.get("detection_is_percent", False), []
    if findings.is_broken((*path, "detection_is_percent")):
        percent = True  # Of the two readings, this takes the wider range.
    for index, row in enumerate(data.get("rows", [])):
        row = row or {}
        for field in row.keys() & {name + after for name in RATINGS[:3] for after in ("", "_after")}:
            low, high = (0, 100) if percent and field.startswith("detection") else scale or (0, 1e6)
            if not low <= row[field] <= high:
                message = f"{field.replace('_', ' ')} {row[field]:g} is outside the scale of {low:g} to {high:g}"
                findings.fault((*path, "rows", index, field), message)
        item = row.get("item", "")
        if item not in names.components and (meant := spellings.get(item.casefold())):
            item = respelt[meant] = meant
        rows.append(
            FailureMode(
                item,
                row.get("failure_mode", ""),
                Ratings(*map(row.get, RATINGS)),
                Ratings(*(row.get(f"{name}_after") for name in RATINGS)),
                row.get("mode_ratio"),
                row.get("effect_probability"),
                row.get("severity_class"),
                row.get("failure_rate"),
                {name: row[name] for name in TEXTS if name in row},
                row.get("extra", {}),
                row.get("operating_time"),
            )
        )
    if respelt:
        findings.warn(path, f"items that differ only in letter case are taken as {some_of(list(respelt))}.")
    return Fmea(tuple(rows), scale, percent)
