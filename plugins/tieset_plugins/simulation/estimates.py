"""Estimates from independent histories, with their confidence intervals."""

import math
from dataclasses import dataclass

import numpy as np

from tieset.compiled import Array

Z_95 = 1.959963984540054
FEW = 30


@dataclass
class Tally:
    """Running moments of a quantity that is never negative. A ``fraction`` lies between 0 and 1."""

    fraction: bool = False
    binary: bool = False
    count: int = 0
    nonzero: int = 0
    mean: float = 0.0
    squares: float = 0.0  # Of the deviations from the mean.

    def add(self, samples: Array) -> None:
        shift, total = float(samples.mean()) - self.mean, self.count + len(samples)
        self.squares += float(samples.var()) * len(samples) + shift**2 * self.count * len(samples) / total
        self.mean += shift * len(samples) / total
        self.count, self.nonzero = total, self.nonzero + int(np.count_nonzero(samples))

    def interval(self, z: float = Z_95) -> tuple[float, float]:
        """Wilson's for a proportion, otherwise the normal one.

        Few nonzero samples show too little of the spread. A fraction then takes Wilson's interval, which
        assumes the most spread that it can have; anything else has no upper bound.
        """
        if self.binary or (self.fraction and (self.nonzero < FEW or self.squares == 0)):
            pull = z * z / self.count
            half = math.sqrt(pull * max(self.mean * (1 - self.mean), 0.0) + pull**2 / 4)
            low, high = (self.mean + pull / 2 - half) / (1 + pull), (self.mean + pull / 2 + half) / (1 + pull)
            return max(low, 0.0) if self.nonzero else 0.0, min(high, 1.0)
        if self.nonzero < FEW:
            return 0.0, math.inf
        # With no spread seen, a few histories in the sample's size could still have been different.
        half = z * math.sqrt(self.squares / (self.count - 1) / self.count) or z * z * self.mean / self.count
        return max(self.mean - half, 0.0), min(self.mean + half, 1.0 if self.fraction else math.inf)
