"""The contract suites, which check a plugin before it is trusted. The names in ``__all__`` are public."""

from tieset.testing.laws import check_law
from tieset.testing.methods import check_method

__all__ = ["check_law", "check_method"]
