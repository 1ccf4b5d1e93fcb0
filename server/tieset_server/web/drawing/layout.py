"""Where the nodes and edges of a graph go. Graphviz is given only numbers and sizes, never a user's text."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

from tieset_server.web.drawing.svg import LINE, Paint, Sheet

MARGIN = 12
Point = tuple[float, float]
_GRAPHVIZ = threading.Lock()  # It keeps its state in globals.


class Node(NamedTuple):
    """Nodes that share a ``rank`` stand side by side."""

    width: float
    height: float
    shape: str = "box"
    rank: int | None = None


class Edge(NamedTuple):
    """``arrow`` is "forward", "back" or "none". ``room`` is the width to keep free for a label."""

    start: int
    end: int
    arrow: str = "none"
    room: float = 0


class Route(NamedTuple):
    curve: list[Point]
    arrows: list[tuple[Point, Point]]
    label: Point

    def draw(self, sheet: Sheet, colour: str = LINE, width: float = 1.2, dashed: bool = False) -> None:
        first, *rest = (f"{x:.1f} {y:.1f}" for x, y in self.curve)
        sheet.line(f"M{first}C{' '.join(rest)}", colour, width, dashed)
        for (x, y), tip in self.arrows:
            across, up = (y - tip[1]) / 3, (tip[0] - x) / 3
            corners = (tip, (x + across, y + up), (x - across, y - up))
            sheet.shape("M" + "L".join(f"{a:.1f} {b:.1f}" for a, b in corners) + "Z", Paint(colour, colour, 1))


class Layout(NamedTuple):
    width: float
    height: float
    centres: list[Point]
    routes: list[Route]


def laid_out(nodes: Sequence[Node], edges: Sequence[Edge], direction: str, gap: float) -> Layout:
    """Place a graph's nodes and edges. ``direction`` is "LR" or "TB", and ``gap`` the room between ranks."""
    import pygraphviz  # Late: only some pictures need it.

    with _GRAPHVIZ:
        graph = pygraphviz.AGraph(string=_source(nodes, edges, direction, gap))
        try:
            graph.layout("dot")
            _, _, width, height = map(float, graph.graph_attr["bb"].split(","))
            centres = [_point(graph.get_node(f"n{at}").attr["pos"], height) for at in range(len(nodes))]
            routes = {int(edge.attr["id"]): _route(edge.attr, height) for edge in graph.edges()}
        finally:
            graph.close()
    return Layout(width + 2 * MARGIN, height + 2 * MARGIN, centres, [routes[at] for at in range(len(edges))])


def _source(nodes: Sequence[Node], edges: Sequence[Edge], direction: str, gap: float) -> str:
    lines = [f"rankdir={direction} ranksep={gap / 72:.3f} nodesep=0.3 nslimit=20 mclimit=0.5"]
    lines += ['node [label="" fixedsize=true]', "edge [arrowsize=0.8]"]
    ranks: dict[int, list[str]] = {}
    for at, node in enumerate(nodes):
        lines.append(f"n{at} [shape={node.shape} width={node.width / 72:.3f} height={node.height / 72:.3f}]")
        if node.rank is not None:
            ranks.setdefault(node.rank, []).append(f"n{at}")
    lines += [f"{{rank=same {' '.join(names)}}}" for names in ranks.values()]
    for at, edge in enumerate(edges):
        room = f'<table border="0" fixedsize="true" width="{edge.room:.0f}" height="18"><tr><td></td></tr></table>'
        label = f"label=<{room}>" if edge.room else ""
        lines.append(f"n{edge.start} -> n{edge.end} [id={at} dir={edge.arrow} {label}]")
    return "digraph {\n" + "\n".join(lines) + "\n}"


def _point(text: str, height: float) -> Point:
    x, y = map(float, text.split(",")[-2:])
    return x + MARGIN, height - y + MARGIN


def _route(attributes: Any, height: float) -> Route:
    """Return an edge's route from its "pos": the tips of any arrows, as "s,x,y" and "e,x,y", then its spline."""
    given = attributes["pos"].replace("\\\n", "").split()
    curve = [_point(text, height) for text in given if text[0] not in "se"]
    arrows = [(curve[0 if text[0] == "s" else -1], _point(text, height)) for text in given if text[0] in "se"]
    return Route(curve, arrows, _point(attributes["lp"], height) if attributes.get("lp") else curve[0])
