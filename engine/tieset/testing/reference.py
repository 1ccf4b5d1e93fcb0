"""The true figures of small systems, from enumeration, dense matrices and quadrature. No solver of Tieset is used."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import pairwise, product
from typing import Any, TypeVar

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm

from tieset.model.components import Exponential, Fixed, House

Truth = dict[str, float]  # By the figure's name.
Logic = Callable[[Set[str]], bool]  # Whether the system is failed when just these events are.
SimpleLife = Fixed | Exponential | House
State = TypeVar("State", bound=Hashable)


def enumerated(logic: Logic, chances: Mapping[str, float]) -> float:
    """Return the probability that a system of independent events is failed, as a sum over all their states.

    >>> enumerated(lambda failed: len(failed) == 2, {"A": 0.5, "B": 0.25})
    0.125
    """
    return math.fsum(chance for failed, chance in _states(chances) if logic(failed))


def count_cut_sets(logic: Logic, names: Iterable[str]) -> int:
    """Return the number of minimal cut sets of a coherent system."""
    cuts = [failed for failed, _ in _states(dict.fromkeys(names, 0.5)) if logic(failed)]
    return sum(not any(other < cut for other in cuts) for cut in cuts)


def _states(chances: Mapping[str, float]) -> Iterator[tuple[frozenset[str], float]]:
    """Yield each set of failed events that can occur, with its probability."""
    for flags in product((False, True), repeat=len(chances)):
        failed = frozenset(name for name, flag in zip(chances, flags, strict=True) if flag)
        if chance := math.prod(q if name in failed else 1 - q for name, q in chances.items()):
            yield failed, chance


def of_components(
    logic: Logic, lives: Mapping[str, SimpleLife], time: float | None, modes: Set[str] = frozenset()
) -> Truth:
    """Return the figures of a system whose components are independent, but for those that are exclusive ``modes``."""
    rated = {name: life for name, life in lives.items() if isinstance(life, Exponential)}
    chances = {name: float(life.failed) for name, life in lives.items() if not isinstance(life, Exponential)}

    def moves(failed: frozenset[str]) -> Iterator[tuple[frozenset[str], float]]:
        for name, life in rated.items():
            if name in failed:
                yield failed - {name}, life.repair_rate
            elif name not in modes or failed.isdisjoint(modes):
                yield failed | {name}, life.failure_rate

    return of_process(dict(_states(chances)), moves, logic, time)


def of_transitions(rates: Mapping[tuple[str, str], float], failed: Set[str], time: float | None) -> Truth:
    """Return the figures of a chain that is written out. It starts in the first state of its first transition.

    >>> round(of_transitions({("up", "down"): 1.0, ("down", "up"): 4.0}, {"down"}, None)["failure_probability"], 9)
    0.2
    """

    def moves(state: str) -> list[tuple[str, float]]:
        return [(end, rate) for (start, end), rate in rates.items() if start == state]

    return of_process({next(iter(rates))[0]: 1.0}, moves, lambda state: state in failed, time)


def of_process(
    start: Mapping[State, float],
    moves: Callable[[State], Iterable[tuple[State, float]]],
    is_failed: Callable[[State], bool],
    time: float | None,
) -> Truth:
    """Return the figures of a Markov process at a time or, without one, in the long run. Its rates must be near 1."""
    states = list(start)
    for state in states:  # The list grows as it is read.
        states += {end for end, rate in moves(state) if rate and end not in states}
    generator = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        for end, rate in moves(state):
            if rate:
                generator[row, states.index(end)] += rate
                generator[row, row] -= rate
    initial = np.array([start.get(state, 0.0) for state in states])
    down = np.array([is_failed(state) for state in states])
    figures = _long_run(generator, initial, down) if time is None else _at_time(generator, initial, down, time)
    return {name: float(value) for name, value in figures.items()} | {"mttf": _mttf(generator, initial, down)}


def _rates_of_failing(generator: Any, down: Any) -> Any:
    """Return the rate from each working state into the failed ones, and 0 for a failed state."""
    return np.where(down, 0.0, generator @ down)


def _long_run(generator: Any, initial: Any, down: Any) -> Truth:
    shares = initial @ expm(generator * 1000)
    shares /= shares.sum()
    failed, working, frequency = shares @ down, shares @ ~down, shares @ _rates_of_failing(generator, down)
    figures = {"failure_probability": failed, "success_probability": working, "failure_frequency": frequency}
    if frequency > 1e-9:
        figures |= {"mean_up_time": working / frequency, "mean_down_time": failed / frequency}
        figures["mean_cycle_time"] = 1 / frequency
    return figures


def _at_time(generator: Any, initial: Any, down: Any, time: float) -> Truth:
    """Return the figures at a time. The exponential of [[G, I], [0, 0]] holds that of G and its integral."""
    size, failing = len(initial), _rates_of_failing(generator, down)
    both = expm(np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]) * time)
    shares, durations = initial @ both[:size, :size], initial @ both[:size, size:]
    absorbing = np.where(down[:, None], 0.0, generator)
    figures = {
        "failure_probability": shares @ down,
        "success_probability": shares @ ~down,
        "failure_frequency": shares @ failing,
        "mean_failure_probability": durations @ down / time,
        "mean_success_probability": durations @ ~down / time,
        "expected_failures": durations @ failing,
        "unreliability": initial @ expm(absorbing * time) @ down,
    }
    if not generator[down][:, ~down].any() and shares @ ~down > 0:
        figures["hazard_rate"] = shares @ failing / (shares @ ~down)
    return figures


def _mttf(generator: Any, initial: Any, down: Any) -> float:
    """Return the mean time to the first failed state, which is infinite if there is a chance of reaching none."""
    steps = (generator > 0) & ~down[:, None] | np.eye(len(initial), dtype=bool)
    leads_to = np.linalg.matrix_power(steps, len(initial))
    visited = leads_to[initial > 0].any(axis=0) & ~down
    if not leads_to[visited][:, down].any(axis=1).all():
        return math.inf
    return float(initial[visited] @ np.linalg.solve(-generator[visited][:, visited], np.ones(visited.sum())))


def of_curve(failed_at: Callable[[float], float], time: float, breaks: Sequence[float] = ()) -> Truth:
    """Return the figures at a time and over the mission, from P(failed) at any time. It may jump at the ``breaks``."""
    failed, mean = failed_at(time), integral(failed_at, time, breaks) / time
    return {
        "failure_probability": failed,
        "success_probability": 1 - failed,
        "mean_failure_probability": mean,
        "mean_success_probability": 1 - mean,
    }


def of_life(failed_at: Callable[[float], float], time: float, breaks: Sequence[float] = ()) -> Truth:
    """Return the figures of a system that never recovers. The MTTF is left out if its tail is long."""
    figures = of_curve(failed_at, time, breaks) | {"unreliability": failed_at(time)}
    doublings = [time * 2**power for power in range(10)]
    if failed_at(doublings[-1]) > 1 - 1e-15:
        figures["mttf"] = integral(lambda at: 1 - failed_at(at), doublings[-1], [*breaks, *doublings])
    return figures


def integral(function: Callable[[float], float], end: float, breaks: Sequence[float] = ()) -> float:
    """Return the integral of a function from 0 to ``end``, piece by piece between the ``breaks``."""
    edges = sorted({0.0, end, *(time for time in breaks if time < end)})
    return math.fsum(quad(function, low, high, epsabs=1e-13 * end, epsrel=1e-12)[0] for low, high in pairwise(edges))
