"""The logic over a draft's inputs. Each feature asks for a model of one shape, and ``assemble`` links them."""

from crossings.draft import gate


def _nested(draft, inputs, joins):
    """Return gates over all the inputs, one of which may be used twice."""
    gates, left = {}, list(inputs)
    draft.random.shuffle(left)
    while not gates or len(left) > 1:
        size = min(len(left), draft.random.randint(2, 3))
        taken, left = left[:size], left[size:]
        if gates and draft.maybe(0.3):
            taken.append(draft.random.choice(inputs))
        kind = draft.random.choice(joins if len(taken) > 2 else joins[:2])
        more = {"k": 2} if kind in ("at_least", "k_of_n") else {}
        if kind == "capacity":
            more = {"capacities": [draft.random.choice([0.5, 1, 1.5]) for _ in taken], "demand": 1.5}
        left.append(draft.name("G"))
        gates[left[-1]] = gate(kind, taken, **more)
    return gates


def _fault_tree(draft, inputs):
    return {"type": "fault_tree", "gates": _nested(draft, inputs, ["and", "or", "at_least"])}


def _success_tree(draft, inputs):
    return {**_fault_tree(draft, inputs), "type": "success_tree"}


def _block_diagram(draft, inputs):
    return {"type": "block_diagram", "blocks": _nested(draft, inputs, ["series", "parallel", "k_of_n", "capacity"])}


def _network(draft, inputs):
    ends = ["sa", "at", "sb", "bt", "ab", "st", "ba"]
    names = draft.random.sample(inputs, len(inputs))
    nodes = {"nodes": {"a": names.pop()}} if len(names) > 2 and draft.maybe() else {}
    links = [{"from": ends[place % 7][0], "to": ends[place % 7][1], "component": n} for place, n in enumerate(names)]
    links += [
        {"from": start, "to": end, "component": draft.random.choice(names)} for start, end in ends[len(names) : 4]
    ]
    draft.random.choice(links)["directed"] = True
    return {"type": "network", "source": "s", "sink": "t", "links": links, **nodes}


def _sets(draft, inputs):
    names = draft.random.sample(inputs, len(inputs))
    return [names[at : at + 2] for at in range(0, len(names), 2)] + [draft.random.sample(names, min(2, len(names)))]


def negation(draft):
    kind = draft.random.choice(["not", "nand", "nor", "xor", "xor"])
    inputs = draft.by_interest(draft.inputs)[: 1 if kind == "not" else 2]
    draft.enclose(draft.name("negated"), gate(kind if len(inputs) > 1 else "not", inputs), "fault_tree")


def fault_tree(draft):
    draft.shapes.append(_fault_tree)


def success_tree(draft):
    draft.shapes.append(_success_tree)


def block_diagram(draft):
    draft.shapes.append(_block_diagram)


def network(draft):
    draft.shapes.append(_network)


def cut_sets(draft):
    draft.shapes.append(lambda draft, inputs: {"type": "cut_sets", "sets": _sets(draft, inputs)})


def path_sets(draft):
    draft.shapes.append(lambda draft, inputs: {"type": "path_sets", "sets": _sets(draft, inputs)})


def linked_models(draft):
    draft.shapes += [_fault_tree, _block_diagram]


def assemble(draft):
    """Build the models that were asked for, each an input of a later one. The last is "system"."""
    *inner, outer = draft.random.sample(draft.shapes, len(draft.shapes)) or [_fault_tree]
    for shape in inner:
        taken = draft.random.sample(draft.inputs, min(len(draft.inputs), 2))
        name = draft.name("part")
        draft.models[name] = shape(draft, taken)
        draft.inputs = [one for one in draft.inputs if one not in taken[draft.random.randint(0, 1) :]] + [name]
    draft.models["system"] = outer(draft, draft.inputs)
    _house_gates(draft)


def _house_gates(draft):
    """Put each gate in the one model that uses it, if it can stand there. Otherwise it is a linked model."""
    for name, (home, node) in reversed(draft.gates.items()):
        key = "gates" if home == "fault_tree" else "blocks"
        users = [model for model in draft.models.values() if repr(name) in repr(model)]
        if len(users) == 1 and users[0]["type"] == home:
            users[0][key][name] = node
        else:
            draft.models[name] = {"type": home, key: {f"{name}_top": node}}


FEATURES = [negation, fault_tree, success_tree, block_diagram, network, cut_sets, path_sets, linked_models]
