"""How a component comes to be failed."""

from crossings.draft import MISSION


def fixed_probability(draft):
    draft.give({"probability": draft.chance()} if draft.maybe(0.7) else {"reliability": round(1 - draft.chance(), 6)})


def zero_or_one(draft):
    draft.give(draft.random.choice([{"probability": 0}, {"probability": 1}, {"failure_rate": 0}]))


def mttf(draft):
    draft.give({"mttf": draft.number(MISSION / 2, MISSION * 10)})


def rare_failure(draft):
    draft.give({"failure_rate": draft.number(1e-7, 1e-5)})


def weibull(draft):
    for _ in range(draft.random.randint(1, 2)):
        draft.give({"weibull": {"shape": draft.random.choice([0.5, 1, 1.5, 3]), "scale": draft.number(600, 4000)}})


def house_event(draft):
    draft.add({"failed": draft.maybe()})
    draft.featured.append(draft.inputs[-1])


def constant_formula(draft):
    draft.give({"formula": f"{draft.chance()} * (1 - {draft.chance()})"})


def mixture_formula(draft):
    early = f"weibull({draft.number(200, 900)}, 1.5, {draft.random.choice([0, 0, 130])}, mission_time)"
    late = draft.random.choice([f"exponential({draft.rate()}, mission_time)", "weibull(2000, 3, 0, mission_time)"])
    draft.give({"formula": f"0.25 * {early} + 0.75 * {late}"})


def repair_formula(draft):
    draft.give({"formula": f"glm({draft.chance()}, {draft.rate()}, {draft.repair_rate()}, mission_time)"})


def staggered_test_formulas(draft):
    rate, interval = draft.rate(), draft.random.choice([250, 400])
    for first in (interval, interval // 2):
        draft.give({"formula": f"periodic_test({rate}, {interval}, {first}, mission_time)"})


FEATURES = [
    fixed_probability,
    zero_or_one,
    mttf,
    rare_failure,
    weibull,
    constant_formula,
    mixture_formula,
    repair_formula,
    staggered_test_formulas,
    house_event,
]
