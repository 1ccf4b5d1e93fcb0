"""The dense generator matrix of some rules, followed over time with a jump at each proof test."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from crossings.reference import Unjudged
from crossings.reference.formulas import SAME_INSTANT

MOST_STATES = 600


class Chain:
    """The generator is ``rates[None]``, plus ``rates[name]`` times the hazard of each Weibull event."""

    def __init__(self, rules, end):
        self.rules, self.tests = rules, _tests(rules.events.values(), end)
        starts = list(rules.starts())
        self.states = list(dict.fromkeys(state for _, state in starts))
        places = {state: place for place, state in enumerate(self.states)}
        groups, entries = set(self.tests.values()), []
        for origin, state in enumerate(self.states):  # The list grows as states are found.
            jumps = [(share, group, to) for group in groups for share, to in rules.changed(state, renewed=group)]
            for value, key, to in (*rules.moves(state), *jumps):
                if value:
                    if to not in places:
                        places[to] = len(self.states)
                        self.states.append(to)
                    entries.append((key, origin, places[to], value))
            if len(self.states) > MOST_STATES:
                raise Unjudged("too many states for a dense matrix")
        size = len(self.states)
        matrices = {key: np.zeros((size, size)) for key in {None, *(entry[0] for entry in entries)}}
        for key, origin, to, value in entries:
            matrices[key][origin, to] += value
        self.jumps = {group: matrices.pop(group) for group in groups}
        self.rates = {key: matrix - np.diag(matrix.sum(axis=1)) for key, matrix in matrices.items()}
        self.start = np.bincount([places[state] for _, state in starts], [chance for chance, _ in starts], size)
        self.downs = [rules.down(state) for state in self.states]

    @property
    def is_homogeneous(self):
        return len(self.rates) == 1 and not any("test_interval" in e.data for e in self.rules.events.values())

    def at(self, times):
        """Return a row of the states' probabilities for each time. An infinite time is the long run."""
        if np.isinf(times).any():
            return self.long_run[None]
        return self.follow(times, self.start, self.rates, self.jumps)

    @cached_property
    def long_run(self):
        if not self.is_homogeneous:
            raise Unjudged("the long run of a life that is not exponential")
        return self.start @ limit(self.rates[None])

    def generator(self, rates, time):
        total = rates[None]
        for name in rates.keys() - {None}:
            law = self.rules.events[name].data["weibull"]
            total = total + rates[name] * law["shape"] / law["scale"] * (time / law["scale"]) ** (law["shape"] - 1)
        return total

    def follow(self, times, vector, rates, jumps):
        """Return the vector at each of the rising times, under matrices that may differ from the chain's own."""
        rows, left = [], np.asarray(times)
        for begin, end in pairwise([0.0, *self.tests, np.inf]):
            here, left = left[left * (1 - SAME_INSTANT) <= end], left[left * (1 - SAME_INSTANT) > end]
            found = self._flow(vector, rates, begin, np.append(here, end) if len(left) else here)
            rows.extend(found[: len(here)])
            if not len(left):
                break
            vector = found[-1] @ jumps[self.tests[end]]
        return np.array(rows)

    def _flow(self, vector, rates, begin, times):
        if len(rates) == 1 or times.max() == 0:
            return [vector @ expm(rates[None] * (time - begin)) for time in times]

        def slope(root, row):  # In the square root of time, a Weibull shape of 1/2 is smooth at 0.
            root = max(root, 1e-100)
            return 2 * root * (row @ self.generator(rates, root**2))

        span = np.sqrt([begin, times.max()])
        is_stiff = np.abs(self.generator(rates, times.max())).max() * times.max() > 2000
        solver = "LSODA" if is_stiff else "DOP853"
        return solve_ivp(slope, span, vector, solver, dense_output=True, rtol=1e-11, atol=1e-16).sol(np.sqrt(times)).T


def limit(generator):
    """Return the chance of each state in the long run, from each state, by squaring a short step."""
    step = np.eye(len(generator)) + generator / (2 * np.abs(generator).max() or 1)
    for _ in range(80):
        before, step = step, step @ step
        step /= step.sum(axis=1, keepdims=True)
        step[step < 1e-100] = 0
        if np.allclose(step, before, rtol=1e-12, atol=0):
            break
    return step


def _tests(events, end):
    """Return the events that are renewed at each instant before ``end``, in the order of time."""
    tests, instant = {}, 0.0
    for time, name in sorted((time, event.name) for event in events for time in event.tests(end)):
        if time * (1 - SAME_INSTANT) > instant:
            instant = time
        tests[instant] = tests.get(instant, frozenset()) | {name}
    return tests
