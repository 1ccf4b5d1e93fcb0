"""The basic events of a study: its components, with each common-cause group split into its causes."""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from crossings.reference import formulas


@dataclass(frozen=True)
class Event:
    """``share`` is the part of the component's probability or hazard that this cause has."""

    name: str
    data: dict
    parameters: dict = field(repr=False)
    members: tuple
    share: float = 1.0

    @property
    def is_curve(self):
        return "mission_time" in self.data.get("formula", "")

    @property
    def has_life(self):
        return bool(self.data.keys() & {"failure_rate", "mttf", "weibull"})

    @property
    def is_repaired(self):
        return any(self.repair(weather) for weather in (None, *self.data.get("in_environment", ())))

    @property
    def ages(self):
        """Whether it has no long run: it is a curve, or it can fail in some way and is not repaired."""
        rates = [self.rate(weather) for weather in (None, *self.data.get("in_environment", ()))]
        others = [self.data.get(key) for key in ("weibull", "standby_failure_rate", "full_load_failure_rate")]
        return self.is_curve or (any(rates + others) and not self.is_repaired)

    def rate(self, weather=None):
        return self.share * self._either("failure_rate", "mttf", weather)

    def repair(self, weather=None):
        return self._either("repair_rate", "mttr", weather)

    def _either(self, rate, mean_time, weather):
        for data in (self.data.get("in_environment", {}).get(weather, {}), self.data):
            if rate in data or mean_time in data:
                return data[rate] if rate in data else 1 / data[mean_time]
        return 0.0

    def failed_at(self, times):
        """Return the chance of being failed, for an event that depends on no other."""
        data = self.data
        if "formula" in data:
            return self.share * formulas.value_of(data["formula"], self.parameters, times) * np.ones_like(times)
        if not self.has_life:
            return np.full_like(times, self.share * data.get("probability", 1 - data.get("reliability", 0)))
        if "weibull" in data:
            return -np.expm1(-self.share * (times / data["weibull"]["scale"]) ** data["weibull"]["shape"])
        if "test_interval" in data:
            return formulas.periodic_test(self.rate(), data["test_interval"], data["test_interval"], times)
        return formulas.glm(0, self.rate(), self.repair(), times) if self.rate() else np.zeros_like(times)

    def is_tested(self, end):
        """Return whether it has proof tests. A formula that falls during the mission counts as such."""
        if self.is_curve and end and np.diff(self.failed_at(np.linspace(0, end, 100))).min() < -1e-12:
            return True
        return "test_interval" in self.data or "periodic_test" in self.data.get("formula", "")

    def tests(self, end):
        """Return the instants of its proof tests before ``end``."""
        interval = self.data.get("test_interval", math.inf)
        return [interval * n for n in range(1, math.ceil(end * (1 - formulas.SAME_INSTANT) / interval))]

    def corners(self, end):
        return formulas.corners(self.data["formula"], self.parameters, end) if self.is_curve else self.tests(end)


def events_of(document):
    """Return the events by name, each in the place of its first component. House events are not among them."""
    parameters = document.get("parameters", {})
    events = {
        name: Event(name, data, parameters, (name,))
        for name, data in document.get("components", {}).items()
        if "failed" not in data
    }
    for label, group in document.get("common_cause", {}).items():
        whole = events[group["members"][0]]
        for size, share in enumerate(_shares(group), 1):
            for members in combinations(group["members"], size) if share else ():
                name = members[0] if size == 1 else f"{label}[{', '.join(members)}]"
                events[name] = replace(whole, name=name, members=members, share=share)
    listed = list(document.get("components", {}))
    return dict(sorted(events.items(), key=lambda item: min(map(listed.index, item[1].members))))


def _shares(group):
    """Return the share of one cause of each size (NUREG/CR-5485)."""
    n, factors = len(group["members"]), group["factors"]
    if group["model"] == "beta_factor":
        return [1 - factors[0], *[0] * (n - 2), factors[0]]
    if group["model"] == "mgl":
        greek = [1, *factors, *[0] * n]
        by_size = [math.prod(greek[:k]) * (1 - greek[k]) for k in range(1, n + 1)]
    elif group.get("testing") == "staggered":
        by_size = factors
    else:
        weighted = [k * alpha for k, alpha in enumerate(factors, 1)]
        by_size = [weight / sum(weighted) for weight in weighted]
    return [share / math.comb(n - 1, others) for others, share in enumerate(by_size)]
