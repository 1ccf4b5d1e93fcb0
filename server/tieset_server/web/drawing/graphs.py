"""Networks, Markov chains and decision diagrams."""

from functools import cache

import networkx as nx
from markupsafe import Markup

from tieset.model.models import Link, Markov, Network
from tieset_schemas.results.plain import Data
from tieset_server.web.drawing import svg
from tieset_server.web.drawing.axes import short
from tieset_server.web.drawing.layout import Edge, Node, laid_out
from tieset_server.web.drawing.scene import Scene
from tieset_server.web.drawing.svg import Sheet, Undrawable, fitted, width_of

MOST_LINKS, MOST_TRANSITIONS, MOST_DECISIONS = 500, 100, 60


def _within(count: int, most: int, what: str) -> None:
    if count > most:
        raise Undrawable(f"With {count:,} {what} it is too large to draw; the limit is {most}.")


def _width(*texts: str) -> float:
    return min(max(*(width_of(text) + 18 for text in texts), 34), 124)


def network(model: Network, scene: Scene, description: str) -> Markup:
    """Draw a network with its source on the left. A link's component is a box on the link."""
    _within(len(model.links), MOST_LINKS, "links")
    graph: nx.Graph[str] = nx.Graph((link.start, link.end) for link in model.links)
    graph.add_nodes_from((model.source, model.sink))
    steps = nx.single_source_shortest_path_length(graph, model.source)
    places = {name: at for at, name in enumerate(graph)}
    nodes = [
        Node(_width(name, model.nodes.get(name, "")), 38 if name in model.nodes else 26, rank=steps.get(name))
        for name in places
    ]
    edges, owners, boxes = list[Edge](), list[Link](), dict[int, str]()
    for link in model.links:
        ends = sorted((link.start, link.end), key=lambda name: steps.get(name, 0))
        way, arrows = [places[name] for name in ends], ["none"]
        if link.component is not None:
            way, arrows, boxes[len(nodes)] = [way[0], len(nodes), way[1]], ["none", "none"], link.component
            rank = steps.get(link.start) if steps.get(link.start) == steps.get(link.end) else None
            nodes.append(
                Node(max(_width(link.component), width_of(scene.data(link.component), 10) + 10), 38, rank=rank)
            )
        if link.directed:
            arrows[-1 if ends[0] == link.start else 0] = "forward" if ends[0] == link.start else "back"
        edges += map(Edge, way, way[1:], arrows)
        owners += [link] * len(arrows)
    layout, sheet = laid_out(nodes, edges, "LR", 26), Sheet()
    for route, link in zip(layout.routes, owners, strict=True):
        route.draw(sheet, scene.paint(link.component or "").stroke)
    for name, at in places.items():
        _junction(sheet, scene, model, name, nodes[at], *layout.centres[at])
    for at, name in boxes.items():
        (x, y), width = layout.centres[at], nodes[at].width
        with sheet.group(scene.title(name), scene.link_of(name), data_marked=name if name in scene.marked else None):
            sheet.box(x - width / 2, y - 19, width, 38, scene.paint(name))
            sheet.label(x, y, width - 6, name, 1, scene.data(name))
    return sheet.finished(layout.width, layout.height, description)


def _junction(sheet: Sheet, scene: Scene, model: Network, name: str, node: Node, x: float, y: float) -> None:
    own, role = model.nodes.get(name, ""), {model.source: "The source", model.sink: "The sink"}.get(name, "The node")
    paint = scene.paint(own, svg.SHADED if role == "The node" else svg.TINTED)
    title = f"{role} {name}" + (f", which fails with {scene.title(own)}" if own else "")
    with sheet.group(title, data_marked=own if own in scene.marked else None):
        sheet.box(x - node.width / 2, y - node.height / 2, node.width, node.height, paint, 13)
        sheet.label(x, y, node.width - 10, name, 1, own)


def markov_chain(model: Markov, unit: str, description: str) -> Markup:
    _within(len(model.transitions), MOST_TRANSITIONS, "transitions")
    _within(len(model.states), MOST_TRANSITIONS, "states")
    places = {name: at for at, name in enumerate(dict.fromkeys([model.initial, *model.states]))}
    nodes = [Node(max(_width(name) + 14, 92), 54, "ellipse") for name in places]
    rates = [f"{short(move.rate, 4)} /{unit}" for move in model.transitions]
    edges = [
        Edge(places[move.start], places[move.end], "forward", width_of(rate, 11) + 8)
        for move, rate in zip(model.transitions, rates, strict=True)
    ]
    layout, sheet = laid_out(nodes, edges, "LR", 30), Sheet()
    for route, rate, move in zip(layout.routes, rates, model.transitions, strict=True):
        with sheet.group(f"From {move.start} to {move.end}: {rate}"):
            route.draw(sheet)
            sheet.text(*route.label, rate, size=11, fill=svg.SOFT)
    for name, node, (x, y) in zip(places, nodes, layout.centres, strict=True):
        failed, first = model.states[name].failed, name == model.initial
        about = "failed" if failed else "working"
        if first:
            about += ", initial"
        paint = (svg.FAILED if failed else svg.TINTED)._replace(stroke_width=2.5 if first else 1.2)
        with sheet.group(f"{name}, {about}"):
            sheet.add("ellipse", cx=x, cy=y, rx=node.width / 2, ry=node.height / 2, **paint._asdict())
            sheet.label(x, y, node.width - 16, name, 1, about)
    return sheet.finished(layout.width, layout.height, description)


def decisions(diagram: Data) -> tuple[list[tuple[str, int, int]], int]:
    """Return a portable diagram as textbooks draw it, with no negated edges and no modules, and its root.

    Row ``n - 2`` is node n: (event, the node if it works, the node if it is failed). 0 is working and 1 is failed.
    """
    _within(len(diagram["nodes"]), MOST_DECISIONS, "nodes")
    made: dict[tuple[int, int, int], int] = {}

    @cache
    def node(edge: int, if_false: int, if_true: int) -> int:
        if edge & 1:
            return node(edge ^ 1, if_true, if_false)
        if edge == 0 or if_false == if_true:
            return if_false
        event, inner, *branches = diagram["nodes"][edge // 2 - 2]
        low, high = (node(branch, if_false, if_true) for branch in branches)
        if event < 0:
            return node(inner, low, high)
        if len(made) > MOST_DECISIONS:
            raise Undrawable(f"With over {MOST_DECISIONS} nodes it is too large to draw.")
        return low if low == high else made.setdefault((event, low, high), len(made) + 2)

    root = node(diagram["root"], 0, 1)
    return [(diagram["events"][event], low, high) for event, low, high in made], root


def decision_diagram(diagram: Data, scene: Scene, description: str) -> Markup:
    rows, root = decisions(diagram)
    ranks = {name: at for at, (name, _, _) in enumerate(rows)}
    names = ["System works", "System failed", *(name for name, _, _ in rows)]
    shown = [root] if root < 2 else range(len(names))
    nodes = [Node(_width(names[at]), 28, rank=-1 if at < 2 else ranks[names[at]]) for at in shown]
    edges = [Edge(at + 2, end, "forward") for at, (_, *ends) in enumerate(rows) for end in ends]
    layout, sheet = laid_out(nodes, edges, "TB", 26), Sheet()
    for number, route in enumerate(layout.routes):
        route.draw(sheet, dashed=number % 2 == 0)
    for at, node, (x, y) in zip(shown, nodes, layout.centres, strict=True):
        paint = (
            (svg.WORKING, svg.FAILED)[at]._replace(stroke_width=1.2) if at < 2 else scene.paint(names[at], svg.TINTED)
        )
        with sheet.group(names[at]):
            sheet.box(x - node.width / 2, y - 14, node.width, 28, paint, 3 if at < 2 else 14)
            sheet.text(x, y, fitted(names[at], node.width - 10))
    return sheet.finished(layout.width, layout.height, description)
