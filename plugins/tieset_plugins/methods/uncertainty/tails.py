"""Estimates how much of a mean lies beyond the largest sample, which the standard error does not show.

A product of lognormal inputs, or a power of a shared one, has so long a tail that a few samples carry its mean. The
largest samples are fitted by a lognormal tail, whose part beyond them is known in closed form.
"""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri

from tieset_plugins.methods.arrays import Array

_FEWEST = 10


def unseen_share(samples: Array, power: int = 1) -> float:
    """Return the part of the mean of |x| ** power that the samples are likely to miss, over the part that they show.

    >>> slices = ndtri((np.arange(10_000) + 0.5) / 10_000)
    >>> unseen_share(np.exp(0.5 * slices)) < 0.001, round(unseen_share(np.exp(5 * slices)))
    (True, 4)
    """
    count, sizes = len(samples), np.sort(np.abs(samples))
    if not sizes[-_FEWEST] > 0:
        return math.inf if sizes[-1] else 0.0
    relative = (sizes / sizes[-1]) ** power
    edge, shares = -ndtri(1 / count), [0.0]
    # The nearer fit sees a tail that only begins at the largest samples.
    for top in (3 * math.isqrt(count), max(math.isqrt(count) // 3, _FEWEST)):
        largest = relative[-top:][relative[-top:] > 0]
        if len(largest) < _FEWEST:
            return math.inf
        scores = -ndtri((np.arange(len(largest), 0, -1) - 0.5) / count)
        sigma, mu = np.polyfit(scores, np.log(largest), 1)
        beyond = math.exp(min(mu + sigma**2 / 2 + log_ndtr(sigma - edge), 700))
        shares.append((beyond - 1 / count) / float(relative.mean()))
    return max(shares)
