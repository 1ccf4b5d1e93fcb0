"""Finds all the features of a model: those that its data states, and those that follow from how its blocks stand."""

from collections.abc import Mapping

from tieset.model.features import BLOCKS, FORMAT_1, stated_features
from tieset.model.study import Study


def features_of(study: Study, model: str) -> Mapping[str, str]:
    """Return each feature that the model uses, with words that say what it is and where."""
    if model not in study.found_features:
        found = stated_features(study, model)
        if found.keys() <= FORMAT_1 and not BLOCKS.isdisjoint(found):
            from tieset.solvers.dynamics.arrangement import arrangement_of  # Late: it lowers the model, which few need.

            found = arrangement_of(study, model) | found
        study.found_features[model] = found
    return study.found_features[model]
