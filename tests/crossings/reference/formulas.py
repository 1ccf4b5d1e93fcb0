"""The value of a formula at many times. Only the generator's own formulas come here, so Python evaluates them."""

import numpy as np

SAME_INSTANT = 1e-11  # Times that differ by this share are one instant, told apart only by rounding.


def since_test(times, interval, first):
    """Return the time since the last test. At the instant of a test, it has not yet happened."""
    done = np.maximum(np.ceil((times * (1 - SAME_INSTANT) - first) / interval), 0)
    return np.where(done > 0, times - first - (done - 1) * interval, times)


def exponential(rate, t):
    return -np.expm1(-rate * t)


def weibull(scale, shape, shift, t):
    return -np.expm1(-((np.maximum(t - shift, 0) / scale) ** shape))


def glm(on_demand, rate, repair, t):
    return on_demand * np.exp(-(rate + repair) * t) + rate / (rate + repair) * exponential(rate + repair, t)


def periodic_test(rate, interval, first, t):
    return exponential(rate, since_test(t, interval, first))


FUNCTIONS = {
    **{law.__name__: law for law in (exponential, weibull, glm, periodic_test)},
    "lognormal": lambda mean, error_factor, level: mean,
}


def value_of(formula, parameters, times=None, **functions):
    names = {name: value_of(text, {}) for name, text in parameters.items()}
    return eval(str(formula), {"__builtins__": {}}, {**FUNCTIONS, **functions, **names, "mission_time": times})


def corners(formula, parameters, end):
    """Return the times before ``end`` at which the formula jumps or bends."""
    found = []

    def tested(rate, interval, first, t):
        found.extend(np.arange(first, end, interval))
        return 0

    def shifted(scale, shape, shift, t):
        found.append(shift)
        return 0

    value_of(formula, parameters, end, periodic_test=tested, weibull=shifted)
    return found
