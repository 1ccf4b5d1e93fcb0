"""Components that are alike, exclude each other, share a cause, or stand in a block."""

import copy

from crossings.draft import gate

# How often a feature may go on a component that the format forbids it on, to see that this is refused or right.
FORBIDDEN = 0.1


def _is_free(draft, name):
    return name not in draft.grouped and name not in draft.in_blocks


def _twins(draft, count):
    [first] = draft.pick(1, lambda name: _is_free(draft, name) and not draft.has(name, "failed", "mode_of"))
    twins = [draft.add(copy.deepcopy(draft.components[first])) for _ in range(count - 1)]
    draft.featured += twins
    return [first, *twins]


def _modes(draft, names):
    item = draft.name("item")
    for name in names:
        draft.components[name]["mode_of"] = item


def _mode(draft, count, suits, new):
    return draft.pick(count, lambda name: suits(name) and not draft.has(name, "mode_of"), new)


def _chance_modes(draft, count):
    def suits(name):
        data = draft.components[name]
        return data.get("probability", 1) < 1 or "reliability" in data or ("formula" in data and draft.maybe(FORBIDDEN))

    return _mode(draft, count, suits, lambda: {"probability": draft.chance()})


def modes_with_probabilities(draft):
    _modes(draft, _chance_modes(draft, 2))


def modes_with_rates(draft):
    suits = draft.has_life if draft.maybe(FORBIDDEN) else draft.has_rate
    _modes(draft, _mode(draft, 3 if draft.maybe(0.2) else 2, suits, None))


def _repaired_modes(draft, count):
    return _mode(draft, count, draft.is_repaired, lambda: {"failure_rate": draft.rate(), "mttr": draft.number(30, 400)})


def _tested_modes(draft, count):
    def new():
        return {"failure_rate": draft.rate(), "test_interval": draft.random.choice([200, 300, 400])}

    return _mode(draft, count, lambda name: draft.has(name, "test_interval"), new)


def repaired_modes(draft):
    _modes(draft, _repaired_modes(draft, 2))


def tested_modes(draft):
    _modes(draft, _tested_modes(draft, 2))


def mixed_modes(draft):
    """One mode is repaired. The other is tested, or stays, or has only a probability."""
    if draft.maybe(FORBIDDEN):
        other = _chance_modes(draft, 1)
    else:
        other = _tested_modes(draft, 1) if draft.maybe(0.7) else _mode(draft, 1, draft.is_renewable, None)
    _modes(draft, [*other, *_repaired_modes(draft, 1)])


def alike_components(draft):
    twins = _twins(draft, draft.random.randint(2, 3))
    if draft.maybe(0.7):
        draft.enclose(draft.name("vote"), gate("at_least", twins, k=2), "fault_tree")


def _group(draft, size, model, factors, **more):
    members = _twins(draft, size)
    draft.grouped.update(members)
    if draft.has(members[0], "uncertainty"):  # The first member leaves the parameter to the others.
        draft.components[members[0]]["uncertainty"].pop("parameter", None)
    group = {"members": members, "model": model, "factors": factors, **more}
    draft.document.setdefault("common_cause", {})[draft.name("group")] = group


def beta_factor(draft):
    _group(draft, 3 if draft.maybe(0.3) else 2, "beta_factor", [draft.chance()])


def multiple_greek_letter(draft):
    factors = [draft.chance(), 0.4] if draft.maybe(0.4) else [draft.chance()]
    _group(draft, len(factors) + 1, "mgl", factors)


def alpha_factor(draft):
    factors = [0.85, 0.1, 0.05] if draft.maybe(0.4) else [0.9, 0.1]
    _group(draft, len(factors), "alpha_factor", factors, testing=draft.random.choice(["staggered", "non_staggered"]))


def _block(draft, kind, suits):
    size = 3 if draft.maybe(0.3) else 2
    barred = () if draft.maybe(FORBIDDEN) else ("mode_of",)
    members = draft.pick(size, lambda name: suits(name) and _is_free(draft, name) and not draft.has(name, *barred))
    draft.in_blocks.update(members)
    block = gate(kind, members, k=draft.random.randint(1, size - 1))
    draft.enclose(draft.name(kind), block, "block_diagram")
    return block


def _standby(draft):
    return _block(draft, "standby", draft.has_life)


def cold_standby(draft):
    _standby(draft)


def warm_standby(draft):
    for name in _standby(draft)["inputs"]:
        draft.components[name]["standby_failure_rate"] = draft.number(5e-5, 5e-4)


def switch_on_demand(draft):
    block = _standby(draft)
    block["switch"] = draft.add({"probability": draft.chance()}, is_input=False)
    draft.in_blocks.add(block["switch"])


def switch_that_wears(draft):
    block = _standby(draft)
    repair = {"repair_rate": draft.repair_rate()} if draft.is_repaired(block["inputs"][0]) else {}
    block["switch"] = draft.add({"failure_rate": draft.rate(), **repair}, is_input=False)
    draft.in_blocks.add(block["switch"])


def changeover(draft):
    _standby(draft)["changeover_rate"] = draft.repair_rate()


def load_sharing(draft):
    for name in _block(draft, "load_sharing", draft.has_rate)["inputs"]:
        draft.components[name]["full_load_failure_rate"] = draft.number(2e-3, 6e-3)


def priority_and(draft):
    inputs = draft.pick(3 if draft.maybe(0.3) else 2, draft.has_life)
    draft.in_blocks.update(inputs)
    if len(inputs) == 3 and draft.maybe():
        inner = draft.name("either")
        draft.enclose(inner, gate("or", inputs[1:]), "fault_tree")
        inputs = [inputs[0], inner]
    elif (blocks := [name for name in draft.inputs if name not in draft.components]) and draft.maybe(0.7):
        inputs = draft.random.sample([inputs[0], draft.random.choice(blocks)], 2)
    draft.enclose(draft.name("order"), gate("priority_and", inputs), "fault_tree")


def markov_input(draft):
    moves = [("new", "worn", 2 * draft.rate()), ("worn", "broken", 2 * draft.rate())]
    if draft.maybe(0.7):
        moves.append(("broken", draft.random.choice(["new", "worn"]), draft.repair_rate()))
    if draft.maybe(0.3):
        moves.append(("worn", "new", draft.repair_rate()))
    if draft.maybe(0.2):  # Most lives are short, and a few are very long.
        moves = [("new", "broken", 0.01), ("new", "good", 1e-4), ("good", "worn", 1e-4), ("worn", "good", 0.01)]
        moves.append(("worn", "broken", 1e-5))
    if draft.maybe(0.2):
        moves.append(("worn", "retired", draft.rate()))
    draft.models["chain"] = {
        "type": "markov",
        "initial": "broken" if draft.maybe(0.1) else "new",
        "states": {state: {"failed": state == "broken"} for move in moves for state in move[:2]},
        "transitions": [{"from": start, "to": end, "rate": rate} for start, end, rate in moves],
    }
    draft.inputs.append("chain")


FEATURES = [
    modes_with_probabilities,
    modes_with_rates,
    repaired_modes,
    tested_modes,
    mixed_modes,
    alike_components,
    beta_factor,
    multiple_greek_letter,
    alpha_factor,
    cold_standby,
    warm_standby,
    switch_on_demand,
    switch_that_wears,
    changeover,
    load_sharing,
    markov_input,
    priority_and,
]
