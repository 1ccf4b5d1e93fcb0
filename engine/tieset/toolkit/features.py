"""The sets of features from which a method builds its ``handles``."""

from tieset.model import features


class Features:
    """Sets of the names of features. Join them with ``|``, and take names away with ``-``.

    A set grows in a later version only by what the part of the toolkit that goes with it can solve.
    """

    LOGIC = features.LOGIC
    BLOCKS = features.BLOCKS
    SCENARIOS = features.SCENARIOS
    CONSTANT_RATES = features.CONSTANT_RATES
    VARYING_RATES = features.VARYING_RATES
    INDEPENDENT = features.INDEPENDENT
    DEPENDENCE = features.DEPENDENCE
    UNDEFINED = features.UNDEFINED
