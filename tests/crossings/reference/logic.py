"""Says whether a model, gate or component is failed, given which leaves are.

A leaf is a basic event, or a block with a state of its own. Gates must have names that no other model uses.
"""

BLOCKS = ("standby", "load_sharing", "priority_and", "markov")
NEGATIONS = ("not", "nand", "nor", "xor")
GATES = {
    "and": lambda true, node: all(true),
    "or": lambda true, node: any(true),
    "at_least": lambda true, node: sum(true) >= node["k"],
    "not": lambda true, node: not true[0],
    "nand": lambda true, node: not all(true),
    "nor": lambda true, node: not any(true),
    "xor": lambda true, node: sum(true) % 2 == 1,
    "series": lambda true, node: all(true),
    "parallel": lambda true, node: any(true),
    "k_of_n": lambda true, node: sum(true) >= node["k"],
    "capacity": lambda true, node: (
        sum(size for size, works in zip(node["capacities"], true, strict=True) if works) >= node["demand"]
    ),
}


class Logic:
    def __init__(self, document, events):
        self.nodes, self._known = {}, {}
        for name, data in document.get("components", {}).items():
            causes = [event.name for event in events.values() if name in event.members]
            self.nodes[name] = {"type": "component", "causes": causes, "house": data.get("failed", False)}
        for name, model in document["models"].items():
            gates = model.get("gates") or model.get("blocks") or {}
            of_success = model["type"] != "fault_tree"
            self.nodes |= {label: {**gate, "of_success": of_success} for label, gate in gates.items()}
            used = {source for gate in gates.values() for source in gate["inputs"]}
            top = [label for label in gates if label not in used]
            self.nodes[name] = {"type": "or", "inputs": top, "of_success": False} if gates else model

    def inputs(self, name):
        node = self.nodes[name]
        if node["type"] == "network":
            return [link["component"] for link in node["links"] if "component" in link] + [
                *node.get("nodes", {}).values()
            ]
        listed = node.get("inputs") or [member for members in node.get("sets", ()) for member in members]
        return [*listed, node["switch"]] if "switch" in node else listed

    def below(self, names, into_blocks=True):
        """Return the nodes from these down, each after its inputs."""
        found = []
        for name in names:
            if into_blocks or self.nodes[name]["type"] not in BLOCKS:
                found += self.below(self.inputs(name), into_blocks)
            found.append(name)
        return list(dict.fromkeys(found))

    def leaves(self, names, into_blocks=True):
        found = []
        for name in self.below(names, into_blocks):
            node = self.nodes[name]
            found += [name] if node["type"] in BLOCKS else node.get("causes", [])
        return list(dict.fromkeys(found))

    def is_failed(self, name, down):
        if (name, down) not in self._known:
            self._known[name, down] = self._is_failed(name, down)
        return self._known[name, down]

    def _is_failed(self, name, down):
        node = self.nodes[name]
        kind = node["type"]
        if kind in BLOCKS:
            return name in down
        if kind == "component":
            return node["house"] or not down.isdisjoint(node["causes"])
        failed = {source: self.is_failed(source, down) for source in self.inputs(name)}
        if kind == "cut_sets":
            return any(all(failed[member] for member in members) for members in node["sets"])
        if kind == "path_sets":
            return all(any(failed[member] for member in members) for members in node["sets"])
        if kind == "network":
            return not _is_connected(node, failed)
        if node["of_success"]:
            return not GATES[kind]([not failed[source] for source in node["inputs"]], node)
        return GATES[kind]([failed[source] for source in node["inputs"]], node)


def _is_connected(network, failed):
    lost = {place for place, component in network.get("nodes", {}).items() if failed[component]}
    ways = []
    for link in network["links"]:
        if not failed.get(link.get("component")):
            ways.append((link["from"], link["to"]))
            if not link.get("directed"):
                ways.append((link["to"], link["from"]))
    reached = {network["source"]} - lost
    while more := {end for start, end in ways if start in reached} - lost - reached:
        reached |= more
    return network["sink"] in reached
