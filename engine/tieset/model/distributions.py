"""The distributions of uncertain inputs: the mean of each, and its quantiles.

| deviate    | arguments                                                              |
|------------|------------------------------------------------------------------------|
| uniform    | low, high                                                              |
| triangular | low, mode, high                                                        |
| normal     | mean, standard deviation                                               |
| lognormal  | mean, error factor, its confidence level; or μ and σ of the logarithm  |
| gamma      | shape, scale                                                           |
| beta       | α, β                                                                   |
| histogram  | the lowest bound, then each bin's upper bound and weight               |
"""

from typing import Any

import numpy as np

# The fewest and the most arguments of each.
DEVIATES = {
    "uniform": (2, 2),
    "triangular": (3, 3),
    "normal": (2, 2),
    "lognormal": (2, 3),
    "gamma": (2, 2),
    "beta": (2, 2),
    "histogram": (3, 10**6),
}


def mean_of(name: str, arguments: list[Any]) -> Any:
    """Return a distribution's mean, or NaN if the arguments describe no distribution."""
    match name, arguments:
        case "uniform", [low, high]:
            mean, valid = (low + high) / 2, low <= high
        case "triangular", [low, mode, high]:
            mean, valid = (low + mode + high) / 3, low <= mode <= high and low < high
        case "normal", [mean, deviation]:
            valid = deviation >= 0
        case "lognormal", [mean, factor, level]:
            valid = mean >= 0 and factor >= 1 and 0.5 < level < 1
        case "lognormal", [mu, sigma]:
            mean, valid = np.exp(mu + sigma**2 / 2), sigma >= 0
        case "gamma", [shape, scale]:
            mean, valid = shape * scale, shape > 0 and scale >= 0
        case "beta", [alpha, beta]:
            mean, valid = alpha / (alpha + beta), alpha > 0 and beta > 0
        case "histogram", _:
            bounds, weights = np.array([arguments[0], *arguments[1::2]]), np.array(arguments[2::2])
            valid = len(arguments) % 2 == 1 and (np.diff(bounds) > 0).all() and (weights >= 0).all()
            mean = (bounds[:-1] + bounds[1:]) / 2 @ weights / weights.sum() if valid else 0.0
        case _:
            raise ValueError(f"{name} is not a known distribution")
    return mean if valid else np.nan


def quantiles(name: str, arguments: list[Any], chances: Any, normal: Any) -> Any:
    """Return a distribution's quantiles at some chances. ``normal`` holds their standard normal quantiles."""
    from scipy import special  # Late: it is slow to import.

    match name, arguments:
        case "uniform", [low, high]:
            return low + (high - low) * chances
        case "triangular", [low, mode, high]:
            rising = low + np.sqrt(chances * (high - low) * (mode - low))
            return np.where(rising <= mode, rising, high - np.sqrt((1 - chances) * (high - low) * (high - mode)))
        case "normal", [mean, deviation]:
            return mean + deviation * normal
        case "lognormal", [mean, factor, level]:
            sigma = np.log(factor) / special.ndtri(level)
            return mean * np.exp(sigma * normal - sigma**2 / 2)
        case "lognormal", [mu, sigma]:
            return np.exp(mu + sigma * normal)
        case "gamma", [shape, scale]:
            return scale * special.gammaincinv(shape, chances)
        case "beta", [alpha, beta]:
            return special.betaincinv(alpha, beta, chances)
        case "histogram", _:
            weights = np.cumsum([0.0, *arguments[2::2]])
            return np.interp(chances * weights[-1], weights, [arguments[0], *arguments[1::2]])
    raise ValueError(f"{name} is not a known distribution")
