"""Estimates from independent histories, with their confidence intervals."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from tieset_plugins.methods.arrays import Array

Z_95 = 1.959963984540054
FEW = 30


@dataclass
class Tally:
    """Running moments of a quantity that lies between 0 and ``limit``. A ``binary`` one is 0 or 1.

    ``worst`` is the largest value that a history is known to be able to give, whether or not a sample gave it.
    """

    limit: float = math.inf
    binary: bool = False
    worst: float = 0.0
    count: int = 0
    nonzero: int = 0
    mean: float = 0.0
    squares: float = 0.0  # Of the deviations from the mean.
    largest: Array = field(default_factory=lambda: np.zeros(0))  # The FEW largest samples, in rising order.

    def add(self, samples: Array) -> None:
        """Add a batch of samples, by the pairwise update of Chan, Golub and LeVeque (1979)."""
        shift, total = float(samples.mean()) - self.mean, self.count + len(samples)
        self.squares += float(samples.var()) * len(samples) + shift**2 * self.count * len(samples) / total
        self.mean += shift * len(samples) / total
        self.count, self.nonzero = total, self.nonzero + int(np.count_nonzero(samples))
        above = samples[samples > self.largest[0]] if len(self.largest) == FEW else samples
        self.largest = np.sort(np.concatenate([self.largest, above]))[-FEW:]
        self.worst = max(self.worst, float(self.largest[-1]))

    @property
    def standard_error(self) -> float:
        """The standard error of the mean."""
        return math.sqrt(self.squares / (self.count - 1) / self.count)

    def extend_tail(self) -> None:
        """Raise ``worst`` for a quantity with no upper bound, by carrying on the trend of its largest samples.

        If the largest is r times the k-th largest, then k times as many samples would show one about r times larger
        still (Weissman, 1978). A third of that leaves a light tail as it is, and is enough for a heavy one.
        """
        kth = float(self.largest[-min(FEW, self.count // 20)])
        if kth > 0:
            self.worst = max(self.worst, float(self.largest[-1] * (self.largest[-1] / kth) / 3))

    def interval(self, z: float = Z_95) -> tuple[float, float]:
        """Return the score interval: the means that lie within ``z`` of their own standard errors from the estimate.

        The true mean may be higher than the estimate because the worst histories were drawn too seldom, and then the
        true variance is higher too. The upper end allows for that, as Fay and Feuer (1997) do for weighted counts.
        The lower end allows for histories that give 0. With many samples of each kind, this is the normal interval.
        """
        if self.binary:
            low = _least_proportion(self.nonzero, self.count, z)
            return low, 1 - _least_proportion(self.count - self.nonzero, self.count, z)
        below = _reach(self.standard_error, self.mean / self.count, z)
        above = _reach(self.standard_error, max(self.worst - self.mean, 0.0) / self.count, z)
        return max(self.mean - below, 0.0), min(self.mean + above, self.limit)

    def is_widened(self, factor: float) -> bool:
        """Return whether the interval reaches ``factor`` times as far up as the normal one, and enough to matter."""
        above = self.interval()[1] - self.mean
        return not self.binary and above > max(factor * Z_95 * self.standard_error, 0.05 * self.mean)


def _reach(error: float, jump: float, z: float) -> float:
    """Solve d² = z² × (error² + d × jump), where one more extreme history moves the mean by ``jump``."""
    half = z * z * jump / 2
    return half + math.hypot(z * error, half)


def _least_proportion(seen: int, count: int, z: float) -> float:
    """Return the lower end of Wilson's interval, mended for small counts as in Brown, Cai and DasGupta (2001)."""
    if seen == 0:
        return 0.0
    if seen <= 3:
        return float(special.gammaincinv(seen, special.ndtr(-z))) / count
    return (seen + z * z / 2 - z * math.sqrt(seen * (count - seen) / count + z * z / 4)) / (count + z * z)
