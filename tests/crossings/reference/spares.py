"""A standby block with Weibull spares, which age from when they enter service: nested integrals over those times."""

import numpy as np

from crossings.reference.quadrature import UNIT_NODES, UNIT_WEIGHTS

DISTURBANCES = {"repair_rate", "mttr", "test_interval", "in_environment", "mode_of"}


def is_plain(events, logic, group):
    """Return whether the group is such a block, with one member in service, which nothing renews or looks into."""
    block = logic.nodes.get(group[-1], {})
    if block.get("type") != "standby" or block.get("k", 1) != 1 or "changeover_rate" in block:
        return False
    inputs = logic.inputs(group[-1])
    users = [name for name in logic.nodes if set(logic.inputs(name)) & set(inputs)]
    return (
        users == group[-1:]
        and any("weibull" in events[name].data for name in block["inputs"][1:])
        and not any(events[name].data.keys() & DISTURBANCES or events[name].is_curve for name in inputs)
    )


def chances(events, block, times):
    """Return the chances that the block is failed and that it works, at each time."""
    members, switch = [events[name] for name in block["inputs"]], events.get(block.get("switch"))
    wears = switch is not None and switch.has_life
    answers_demand = 1 if switch is None or wears else 1 - switch.failed_at(np.zeros(1))[0]

    def lasts(place, start, left):
        """The block works for the time that is left, when this member enters service at ``start``."""
        member = members[place]
        alone = (1 - member.failed_at(left)) * (1 - switch.failed_at(start) if wears else 1)
        if place + 1 == len(members) or not (member.rate() or "weibull" in member.data):
            return alone
        law = member.data.get("weibull") or {"shape": 1, "scale": 1 / member.rate()}
        span = np.minimum(left, law["scale"] * 40 ** (1 / law["shape"]))[..., None] + 1e-100
        age = span * UNIT_NODES
        density = law["shape"] / age * (age / law["scale"]) ** law["shape"] * (1 - member.failed_at(age))
        rescued = is_rescued(place + 1, start[..., None] + age, np.maximum(left[..., None] - age, 0))
        return alone + (density * rescued * span) @ UNIT_WEIGHTS

    def is_rescued(place, start, left):
        """The first of the spares from this one on that still works takes over, and the block lasts."""
        if place == len(members):
            return 0
        ready = np.exp(-members[place].data.get("standby_failure_rate", 0) * start)
        return ready * answers_demand * lasts(place, start, left) + (1 - ready) * is_rescued(place + 1, start, left)

    working = lasts(0, np.zeros_like(times), times)
    return np.column_stack([1 - working, working])
