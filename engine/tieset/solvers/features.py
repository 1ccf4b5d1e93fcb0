"""Finds all the features of a model: those that its data states, and those that follow from how its blocks stand."""

from collections.abc import Mapping, Set

from tieset.model.features import BLOCKS, FORMAT_1, FROZEN, INDEPENDENT, laws_by_ability, stated_features
from tieset.model.frozen import RENEWAL
from tieset.model.study import Study


def features_of(study: Study, model: str) -> Mapping[str, str]:
    """Return each feature that the model uses, with words that say what it is and where."""
    if model not in study.found_features:
        found = stated_features(study, model)
        known = FORMAT_1 | INDEPENDENT | FROZEN | {RENEWAL} | study.later_types
        if not BLOCKS.isdisjoint(found) and _first_unhandled(found, study, model, known) is None:
            from tieset.solvers.dynamics.arrangement import arrangement_of  # Late: it lowers the model, which few need.

            found = arrangement_of(study, model) | found
        study.found_features[model] = found
    return study.found_features[model]


def why_unhandled(study: Study, model: str, handles: Set[str], law_needs: Set[str] = frozenset()) -> str | None:
    """Return words for the first feature of the model that is not handled, or None if all are.

    With ``any_law`` in ``handles``, every law that has the abilities ``law_needs`` is handled.
    """
    return _first_unhandled(features_of(study, model), study, model, handles, law_needs)


def _first_unhandled(
    features: Mapping[str, str], study: Study, model: str, handles: Set[str], law_needs: Set[str] = frozenset()
) -> str | None:
    others = {name: words for name, words in features.items() if name not in handles}
    laws = laws_by_ability(study, model, law_needs) if others and "any_law" in handles else {}
    for name, words in others.items():
        if name not in laws:
            return words
        if laws[name]:
            return f"{words}, because their law gives no {laws[name]}"
    return None
