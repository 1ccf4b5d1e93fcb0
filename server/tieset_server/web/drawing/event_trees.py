"""Event trees: a column for each event, success upwards, and each sequence's end state and frequency."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from markupsafe import Markup

from tieset.model.models import EventTree, Scenario
from tieset_server.web.drawing import svg
from tieset_server.web.drawing.axes import short
from tieset_server.web.drawing.scene import Scene
from tieset_server.web.drawing.svg import Sheet, Undrawable, fitted, width_of

COLUMN, ROW, HEAD, MARGIN = 104, 32, 50, 10
MOST_PATHS, MOST_EVENTS = 600, 100


class _Way(NamedTuple):
    """Each fork is a column, whether the branch is a failure, and its label."""

    forks: list[tuple[int, bool, str]]
    sequence: str
    end_state: str


def event_tree(
    tree: Scenario, scene: Scene, frequencies: Mapping[str, float], heading: str, description: str
) -> Markup:
    """Draw an event tree. ``frequencies`` are those of its sequences, and ``heading`` names their column."""
    events, ways = _ways(tree)
    if len(ways) > MOST_PATHS or len(events) > MOST_EVENTS:
        raise Undrawable(f"It is too large to draw; the limits are {MOST_PATHS} paths and {MOST_EVENTS} events.")
    sheet, right = Sheet(), MARGIN + COLUMN * (len(events) + 1)
    initiator = "" if tree.frequency is None else f"{short(tree.frequency, 4)} /{scene.study.time_unit}"
    for at, event in enumerate(["Initiating event", *events]):
        linked = {branch.model for branch in tree.events[event]} if at and isinstance(tree, EventTree) else set()
        model = linked.pop() if len(linked) == 1 else None
        with sheet.group(event, scene.link("model", model) if model else None):
            sheet.box(MARGIN + at * COLUMN + 2, 4, COLUMN - 4, HEAD - 4, svg.TINTED if model else svg.SHADED)
            under = initiator if at == 0 else "linked model" if model else ""
            sheet.label(MARGIN + (at + 0.5) * COLUMN, HEAD / 2 + 2, COLUMN - 12, event, 2, under)
    ways.sort(key=lambda way: way.forks)
    _branch(sheet, scene, list(enumerate(ways)), 0, MARGIN, right)
    columns = [["Sequence", *(way.sequence for way in ways)]]
    if any(way.end_state for way in ways):
        columns.append(["End state", *(way.end_state for way in ways)])
    if frequencies:
        paths = Counter(way.sequence for way in ways)
        shared = {name: f" (all {count} paths)" if count > 1 else "" for name, count in paths.items()}
        texts = (
            short(frequencies[w.sequence], 4) + shared[w.sequence] if w.sequence in frequencies else "" for w in ways
        )
        columns.append([heading, *texts])
    return sheet.finished(_ends(sheet, scene, ways, columns, right + 10), _y(len(ways)), description)


def _ways(tree: Scenario) -> tuple[list[str], list[_Way]]:
    if not isinstance(tree, EventTree):
        places = {event: at for at, event in enumerate(dict.fromkeys(e for path in tree.paths for e in path.states))}
        return list(places), [
            _Way(
                sorted((places[e], s.lower().startswith("f"), s) for e, s in path.states.items()),
                path.sequence,
                path.end_state or "",
            )
            for path in tree.paths
        ]
    places = {event: at for at, event in enumerate(tree.events)}

    def label(event: str, path: Mapping[str, bool]) -> str:
        chance = tree.branches(event, path)[0].probability
        return "success" if not path[event] else "failure" + ("" if chance is None else f" {short(chance, 4)}")

    return list(places), [
        _Way(sorted((places[e], one.path[e], label(e, one.path)) for e in one.path), one.name, one.end_state)
        for one in tree.sequences
    ]


def _y(row: float) -> float:
    return HEAD + 24 + row * ROW


def _branch(sheet: Sheet, scene: Scene, ways: list[tuple[int, _Way]], depth: int, x: float, right: float) -> float:
    """Draw from ``x`` onwards the ways that share their first ``depth`` forks. Return the y at which they start."""
    if len(ways) == 1 and len(ways[0][1].forks) <= depth:
        sheet.line(f"M{x} {_y(ways[0][0])}H{right}", *_stroke(scene, ways))
        return _y(ways[0][0])
    groups: dict[tuple[int, bool, str], list[tuple[int, _Way]]] = {}
    for row, way in ways:
        groups.setdefault(way.forks[depth] if depth < len(way.forks) else (MOST_EVENTS + row, False, ""), []).append(
            (row, way)
        )
    fork = min(MARGIN + COLUMN * (min(groups)[0] + 1), right - 10)
    heights = [_branch(sheet, scene, group, depth + 1, fork, right) for group in groups.values()]
    middle = (min(heights) + max(heights)) / 2
    for ((column, _, label), group), y in zip(groups.items(), heights, strict=True):
        sheet.line(f"M{fork} {middle}V{y}", *_stroke(scene, group))
        if label:
            sheet.text(MARGIN + COLUMN * (column + 1) + 6, y - 8, fitted(label, COLUMN - 10, 11), "start", 11, svg.SOFT)
    sheet.line(f"M{x} {middle}H{fork}", *_stroke(scene, ways))
    return middle


def _stroke(scene: Scene, ways: list[tuple[int, _Way]]) -> tuple[str, float]:
    return (scene.mark.stroke, 2.4) if any(way.sequence in scene.marked for _, way in ways) else (svg.LINE, 1.2)


def _ends(sheet: Sheet, scene: Scene, ways: list[_Way], columns: list[list[str]], x: float) -> float:
    for heading, *texts in columns:
        width = min(max(width_of(text) * 1.06 for text in (heading, *texts)), 200)
        sheet.text(x, HEAD - 12, heading, "start", font_weight="bold")
        for row, (way, text) in enumerate(zip(ways, texts, strict=True)):
            marked = way.sequence in scene.marked
            with sheet.group(text, data_marked=way.sequence if marked else None):
                sheet.text(x, _y(row), fitted(text, width), "start", fill=scene.mark.stroke if marked else svg.INK)
        x += width + 16
    return x
