"""The sets of features from which a method builds its ``handles``."""

from tieset.model import features
from tieset.model.study import Study
from tieset.solvers.features import features_of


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
    FROZEN = features.FROZEN

    @staticmethod
    def of(study: Study, model: str) -> frozenset[str]:
        """Return the names of the features that a model uses, with those of the models that it depends on."""
        return frozenset(features_of(study, model))
