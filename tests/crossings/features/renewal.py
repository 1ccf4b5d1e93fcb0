"""Repair, proof tests, the weather, and the time that the figures are for."""


def _give_repair(draft, name):
    rate = draft.repair_rate()
    draft.components[name] |= {"repair_rate": rate} if draft.maybe() else {"mttr": float(f"{1 / rate:.3g}")}


def _test(draft, intervals):
    for name, interval in zip(draft.pick(len(intervals), draft.is_renewable), intervals, strict=True):
        draft.components[name]["test_interval"] = interval


def _end_mission(draft, intervals):
    draft.decide("mission")
    if not any(draft.has(name, "test_interval") for name in draft.components):
        _test(draft, [300] * draft.random.randint(1, 2))
    interval = max(data.get("test_interval", 0) for data in draft.components.values())
    draft.document["mission_time"] = round(intervals * interval, 6)


def _weather(draft, count, suits):
    moves = [("calm", "storm", draft.number(1e-3, 4e-3)), ("storm", "calm", draft.number(4e-3, 0.2))]
    transitions = [{"from": start, "to": end, "rate": rate} for start, end, rate in moves]
    initial = "storm" if draft.maybe(0.2) else "calm"
    draft.document.setdefault("environment", {"initial": initial, "transitions": transitions})
    return draft.pick(count, lambda name: suits(name) and not draft.has(name, "in_environment"))


def _repair_at_least(draft, count):
    missing = count - sum(map(draft.is_repaired, draft.components))
    for name in draft.pick(max(missing, 0), draft.is_renewable):
        _give_repair(draft, name)


def repair(draft):
    for name in draft.pick(draft.random.randint(1, 3), draft.is_renewable):
        _give_repair(draft, name)


def short_outages(draft):
    for name in draft.pick(1, draft.is_renewable):
        draft.components[name]["mttr"] = draft.number(0.1, 2)


def frequent_failure(draft):
    """The first component listed is nearly always under repair, and keeps a crew from the others."""
    name = next(filter(draft.is_renewable, draft.components), None) or draft.add()
    draft.components[name] = {"failure_rate": draft.number(0.1, 0.5), "repair_rate": draft.repair_rate()}
    draft.featured.append(name)


def equal_test_intervals(draft):
    _test(draft, [draft.random.choice([250, 300, 1000])] * 2)


def unequal_test_intervals(draft):
    _test(draft, draft.random.choice([[200, 400], [300, 450], [110.1, 330.3], [400, 5000]]))


def mission_ends_at_a_test(draft):
    _end_mission(draft, 3 if draft.maybe() else 1)


def mission_ends_just_after_a_test(draft):
    _end_mission(draft, 2.01)


def mission_ends_between_tests(draft):
    _end_mission(draft, 1.6)


def crews(draft):
    _repair_at_least(draft, 3 if draft.maybe(0.3) else 2)
    draft.options["repair_crews"] = 2 if draft.maybe(0.2) else 1


def crews_by_priority(draft):
    _repair_at_least(draft, 2)
    draft.options |= {"repair_crews": 1, "repair_order": "priority"}


def stop_when_failed(draft):
    _repair_at_least(draft, 1)
    draft.options["stop_when_failed"] = True


def weather(draft):
    for name in _weather(draft, 2, draft.has_rate):
        storm = {"failure_rate": draft.number(2e-3, 1e-2)}
        if draft.is_repaired(name) and draft.maybe():
            storm["repair_rate"] = draft.repair_rate()
        draft.components[name]["in_environment"] = {"storm": storm}


def failure_only_in_a_storm(draft):
    for name in _weather(draft, 1, lambda name: draft.has(name, "failure_rate")):
        draft.components[name] |= {"failure_rate": 0, "in_environment": {"storm": {"failure_rate": 5 * draft.rate()}}}


def repair_only_on_a_visit(draft):
    for name in _weather(draft, 1, draft.is_renewable):
        visit = {"repair_rate": draft.number(0.01, 0.3)}
        draft.components[name]["in_environment"] = {"storm": visit}
        if draft.maybe():
            draft.components[name]["repair_rate"] = 0
    if draft.maybe():  # Visits are rare and brief, so a repair takes far longer than any one rate says.
        arrival, departure = draft.document["environment"]["transitions"]
        arrival["rate"], departure["rate"] = draft.number(1e-4, 1e-3), draft.number(0.1, 0.5)


def long_run(draft):
    draft.decide("mission")
    del draft.document["mission_time"]
    draft.repairs_all = True


def whole_life(draft):
    """No mission time, though components age: only an MTTF can be given."""
    draft.decide("mission")
    del draft.document["mission_time"]
    draft.give({"failure_rate": draft.rate()})


def repair_the_rest(draft):
    """Give repair to all that can take it. Components that are alike stay so."""
    rates = {}
    for name, data in draft.components.items():
        if draft.has_rate(name) and "repair_rate" not in repr(data) and not draft.has(name, "mttr", "test_interval"):
            data["repair_rate"] = rates.setdefault((data.get("failure_rate"), data.get("mttf")), draft.repair_rate())


FEATURES = [
    repair,
    short_outages,
    frequent_failure,
    equal_test_intervals,
    unequal_test_intervals,
    mission_ends_at_a_test,
    mission_ends_just_after_a_test,
    mission_ends_between_tests,
    crews,
    crews_by_priority,
    stop_when_failed,
    weather,
    failure_only_in_a_storm,
    repair_only_on_a_visit,
    long_run,
    whole_life,
]
