"""Networks, which work while a path of working links and nodes joins the source to the sink."""

import networkx as nx

from tieset import Checker, Field, Link, ModelExample, ModelType, Network, Sheet
from tieset_plugins.models.common import ENDS_HEADINGS, EXAMPLE_STUDY, LOGIC_METHODS, Data, as_it_is
from tieset_plugins.wording import some_of


def build(data: Data, check: Checker) -> Network:
    links = []
    graph: nx.DiGraph[str] = nx.DiGraph()
    for index, given in enumerate(data.get("links", [])):
        check.require_input(("links", index, "component"), (given or {}).get("component"))
        if given and "from" in given and "to" in given:
            links.append(link := Link(given["from"], given["to"], given.get("component"), given.get("directed", False)))
            graph.add_edge(link.start, link.end)
            if not link.directed:
                graph.add_edge(link.end, link.start)
            if link.start == link.end:
                message = f"The link starts and ends at {check.quoted(link.end)}, so it has no effect."
                check.warn(("links", index), message)
    nodes, source, sink = data.get("nodes", {}), data.get("source"), data.get("sink")
    for node, component in nodes.items():
        check.require_input(("nodes", node), component)
    if links and check.was_read(("links",)):
        for node in nodes:
            check.require(("nodes", node), node, graph, "node")
        ends_known = [check.require((end,), data.get(end), graph, "node") for end in ("source", "sink")]
        if all(ends_known):
            _check_reach(graph, data["source"], data["sink"], check)
    return Network(source or "", sink or "", tuple(links), {node: name for node, name in nodes.items() if name})


def _check_reach(graph: "nx.DiGraph[str]", source: str, sink: str, check: Checker) -> None:
    reached = nx.descendants(graph, source)
    if source == sink:
        check.fault(("sink",), f"the sink {check.quoted(sink)} is also the source")
    elif sink not in reached:
        cause = f"cannot be reached from {check.quoted(source)}, even when all works"
        check.fault(("sink",), f"the sink {check.quoted(sink)} {cause}")
    else:
        useful = reached & nx.ancestors(graph, sink)
        inner = (node for node in graph if node not in (source, sink))
        if idle := [node for node in inner if node not in useful or len(set(nx.all_neighbors(graph, node))) < 2]:
            check.warn(("links",), f"No path from source to sink passes {some_of(idle)}. Is a node misspelt?")


_LINK = (
    Field("from", "name"),
    Field("to", "name"),
    Field("component", "input", "A link with none never fails.", required=False),
    Field(
        "directed",
        "flag",
        "Whether it works only in its own direction.",
        required=False,
        spellings={"one_way": True, "directed": True, "two_way": False, "both": False, "undirected": False},
    ),
)
_EXAMPLE = {
    "source": "s",
    "sink": "t",
    "links": [
        {"from": "s", "to": "t", "component": "A"},
        {"from": "s", "to": "m", "component": "B", "directed": True},
        {"from": "t", "to": "m"},
    ],
    "nodes": {"m": "C"},
}
_ONE_WAY_BACK = {
    "source": "s",
    "sink": "t",
    "links": [{"from": "s", "to": "t", "component": "A"}, {"from": "t", "to": "s", "component": "B", "directed": True}],
}

NETWORK = ModelType(
    "network",
    "Links and nodes that must join a source to a sink.",
    (
        Field("source", "name", "A network's first node."),
        Field("sink", "name", "A network's last node."),
        Field("links", "list", item=Field("link", "record", fields=_LINK)),
        Field("nodes", "table", required=False, item=Field("component", "input")),
    ),
    build,
    lower=as_it_is,
    methods=LOGIC_METHODS,
    sheets=(
        Sheet(
            "links",
            "Links",
            aliases="edges, network",
            columns=ENDS_HEADINGS | {"component": "component id, tag, element", "directed": "one way, direction"},
            needs=("from", "to"),
        ),
        Sheet("nodes", "Nodes", key="node", columns={"node": "id, name"}, needs=("node", "component")),
    ),
    headings={"sink": "target, terminal"},
    examples=(
        ModelExample(_EXAMPLE, EXAMPLE_STUDY, {"failure_probability": 0.1 * (1 - 0.8 * 0.7)}),
        ModelExample(_ONE_WAY_BACK, EXAMPLE_STUDY, {"failure_probability": 0.1}),
        ModelExample(_EXAMPLE | {"sink": "s"}, EXAMPLE_STUDY, fault_at=("sink",)),
    ),
    takes_partial_data=True,
)
