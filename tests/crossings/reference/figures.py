"""The true value of each figure of a logic or Markov model, by the figure's name."""

import numpy as np

from crossings.reference import Undefined, Unjudged, quadrature


def failure_probability(system):
    return system.chances_now @ system.failed


def success_probability(system):
    return system.chances_now @ ~system.failed


def failure_frequency(system):
    return system.history.frequency(system.now[0])


def _per_failure(share, system):
    frequency = failure_frequency(system)
    return share / frequency if frequency else np.inf


def mean_by_quadrature(system):
    nodes, weights = system.mission_nodes
    return weights @ system.chances(nodes) @ system.failed


def mean_failure_probability(system):
    try:
        return _over_mission(system).history.totals[0]
    except Unjudged:
        return mean_by_quadrature(system)


def _over_mission(system):
    if system.mission is None:
        raise Undefined("there is no mission time")
    return system


def unreliability(system):
    if not _over_mission(system).can_recover:
        return failure_probability(system)
    return system.history.unreliability(system.now)[0]


def expected_failures(system):
    if not _over_mission(system).can_recover:
        return failure_probability(system) - system.chances(np.zeros(1))[0] @ system.failed
    return system.history.totals[1]


def mttf(system):
    try:
        return system.history.mttf()
    except Unjudged:
        if system.can_recover or not any(event.is_curve or "weibull" in event.data for event in system.used):
            raise
    start = system.mission or min(event.data["weibull"]["scale"] for event in system.used if "weibull" in event.data)
    nodes, weights = quadrature.over_all_time(start, [time for event in system.used for time in event.corners(start)])
    working = system.chances(nodes) @ ~system.failed
    return weights @ working if working[-1] < 1e-13 else np.inf


def hazard_rate(system):
    """Return −(dR/dt)/R just before the mission's end, by a backward difference of the fourth order."""
    corners = [time for event in system.used for time in event.corners(system.mission)]
    step = (system.mission - max((t for t in corners if t < system.mission * (1 - 1e-9)), default=0)) / 1000
    working = system.chances(system.now - step * np.arange(4, -1, -1)) @ ~system.failed
    return -(working @ [3, -16, 36, -48, 25]) / (12 * step) / working[-1] if working[-1] > 1e-9 else np.nan


def sil(system):
    mean = float(f"{mean_failure_probability(system):.12g}")
    return sum(mean < limit for limit in (1e-1, 1e-2, 1e-3, 1e-4))


FIGURES = {
    "mean_up_time": lambda system: _per_failure(success_probability(system), system),
    "mean_down_time": lambda system: _per_failure(failure_probability(system), system),
    "mean_cycle_time": lambda system: _per_failure(1, system),
    "mean_success_probability": lambda system: 1 - mean_failure_probability(system),
    "point_estimate": failure_probability,
    "given_success_probability": lambda system: 1 - unreliability(system),
    **{
        figure.__name__: figure
        for figure in (
            *(failure_probability, success_probability, failure_frequency, mean_failure_probability),
            *(unreliability, expected_failures, mttf, hazard_rate, sil),
        )
    },
}
