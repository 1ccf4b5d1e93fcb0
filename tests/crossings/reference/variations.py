"""A study with other data: every life scaled for an allocation, or its uncertain inputs drawn."""

import copy
import math
from itertools import product

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

from crossings.reference import Unjudged
from crossings.reference.formulas import value_of

RATES = ("failure_rate", "standby_failure_rate", "full_load_failure_rate")
SCORES = np.linspace(-3.6, 3.6, 11)  # Normal scores, at which a figure is computed and between which it is splined.
LEVELS = stats.norm.cdf(SCORES)


def with_longer_lives(document, factor):
    changed = copy.deepcopy(document)
    for component in changed["components"].values():
        for data in (component, component.get("weibull", {}), *component.get("in_environment", {}).values()):
            data.update({key: data[key] / factor for key in RATES if key in data})
            data.update({key: data[key] * factor for key in ("mttf", "scale") if key in data})
    return changed


def spread(system, figures):
    """Return equally likely values of ``figures(system)``, a list, over the uncertain inputs: a row for each."""
    draws = _draws(system)
    if len(draws) > 2:
        raise Unjudged("more than two uncertain inputs")
    grid = []
    for places in product(range(len(SCORES)), repeat=len(draws)):
        document = copy.deepcopy(system.document)
        for place, inputs in zip(places, draws, strict=True):
            for path, values in inputs:
                holder = document
                for key in path[:-1]:
                    holder = holder[key]
                holder[path[-1]] = float(values[place])
        grid.append(figures(system.varied(document)))
    values = np.reshape(grid, (*[len(SCORES)] * len(draws), -1))
    count = 4000 if len(draws) == 1 else 400
    for axis in range(len(draws)):
        values = CubicSpline(SCORES, values, axis=axis)(stats.norm.ppf((np.arange(count) + 0.5) / count))
    return values.reshape(-1, values.shape[-1])


def _draws(system):
    """Return, for each independent draw, its inputs as (place in the document, values from best to worst)."""
    document, draws = system.document, {}
    components = document["components"]
    groups = {
        name: group["members"] for group in document.get("common_cause", {}).values() for name in group["members"]
    }
    for name in dict.fromkeys(member for event in system.used for member in event.members):
        data, together = components[name], groups.get(name, [name])
        if "uncertainty" not in data:
            continue
        shared = [components[member]["uncertainty"].get("parameter") for member in together]
        key = next((("shared", one) for one in shared if one), ("own", together[0]))
        field = next(one for one in ("probability", "reliability", "failure_rate", "mttf", "weibull") if one in data)
        path, mean = ((field, "scale"), data[field]["scale"]) if field == "weibull" else ((field,), data[field])
        values = _law(data["uncertainty"], mean).ppf(LEVELS)
        values = np.clip(values, 0, 1 if field in ("probability", "reliability") else None)
        worsening = values if field in ("probability", "failure_rate") else values[::-1]
        draws.setdefault(key, []).append((("components", name, *path), worsening))
        haste = worsening / mean if field == "failure_rate" else mean / worsening
        draws[key] += [(("components", name, rate), data[rate] * haste) for rate in RATES[1:] if rate in data]
    for name, text in document.get("parameters", {}).items():
        if "lognormal" in text and any(name in event.data.get("formula", "") for event in system.used):
            law = value_of(text, {}, lognormal=_lognormal)
            draws["formula", name] = [(("parameters", name), law.ppf(LEVELS))]
    return list(draws.values())


def _lognormal(mean, error_factor, level=0.95):
    sigma = math.log(error_factor) / stats.norm.ppf(level)
    return stats.lognorm(sigma, scale=mean * math.exp(-(sigma**2) / 2))


def _law(given, mean):
    kind = given["distribution"]
    if kind == "lognormal":
        return _lognormal(mean, given["error_factor"])
    if kind == "normal":
        return stats.norm(mean, given["standard_deviation"])
    if kind == "gamma":
        return stats.gamma(given["shape"], scale=mean / given["shape"])
    if kind == "beta":
        size = mean * (1 - mean) / given["standard_deviation"] ** 2 - 1
        return stats.beta(mean * size, (1 - mean) * size)
    low, width = given["low"], given["high"] - given["low"]
    if kind == "uniform":
        return stats.uniform(low, width)
    return stats.triang((3 * mean - given["high"] - 2 * low) / width, low, width)
