"""Inputs that have a distribution."""


def _mean(data):
    given = [data[key] for key in ("probability", "failure_rate", "mttf") if key in data]
    return given[0] if given else data.get("weibull", {}).get("scale", 0)


def _may_be_uncertain(draft, name):
    data = draft.components[name]
    return "uncertainty" not in data and _mean(data) > 0 and data.get("probability") != 1


def _distribution(draft, data):
    mean = _mean(data)
    kinds = [
        {"distribution": "lognormal", "error_factor": 2},
        {"distribution": "gamma", "shape": 8},
        {"distribution": "normal", "standard_deviation": mean / 8},
        {"distribution": "uniform", "low": mean / 2, "high": mean * 1.5},
        {"distribution": "triangular", "low": mean / 2, "high": mean * 1.75},
    ]
    if "probability" in data:
        kinds.append({"distribution": "beta", "standard_deviation": mean / 3})
    return draft.random.choice(kinds)


def _share(draft, names, parameter):
    for name in names:
        draft.components[name]["uncertainty"] = {"distribution": "lognormal", "error_factor": 2, "parameter": parameter}


def uncertain_input(draft):
    for name in draft.pick(draft.random.randint(1, 2), lambda name: _may_be_uncertain(draft, name)):
        draft.components[name]["uncertainty"] = _distribution(draft, draft.components[name])


def shared_parameter(draft):
    """The parameter is sometimes named like a component, which must not tie the two."""
    parameter = draft.random.choice(["shared", *draft.components])
    _share(draft, draft.pick(2, lambda name: _may_be_uncertain(draft, name)), parameter)


def parameter_of_a_rate_and_an_mttf(draft):
    names = draft.pick(2, lambda name: draft.has(name, "failure_rate") and _may_be_uncertain(draft, name))
    data = draft.components[names[0]]
    data["mttf"] = float(f"{1 / data.pop('failure_rate'):.3g}")
    _share(draft, names, "wear")


def uncertain_formula(draft):
    draft.document["parameters"] = {"level": f"lognormal({draft.chance()}, 2, 0.95)"}
    for factor in (1, 0.5):
        draft.give({"formula": f"{factor} * level"})


FEATURES = [uncertain_input, shared_parameter, parameter_of_a_rate_and_an_mttf, uncertain_formula]
