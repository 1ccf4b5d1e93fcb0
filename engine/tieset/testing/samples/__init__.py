"""The small studies on which ``check_method`` tries a method, each with its true figures.

Components have different data wherever the format allows it, and each feature changes the figures by far more than a
sampling error. So a method that swaps data, or ignores a feature, gets a wrong figure.
"""

from collections.abc import Iterator, Set

from tieset.testing.samples import dependence, lives, models
from tieset.testing.samples.sample import Sample


def samples(handles: Set[str]) -> Iterator[Sample]:
    """Yield every sample, with one for each installed law that ``handles`` names."""
    yield from models.samples()
    yield from lives.samples(handles)
    yield from dependence.samples()
