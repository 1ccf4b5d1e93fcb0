"""Minimal cut sets, minimal tie sets and importance, by trying every outcome."""

import math

import numpy as np


def leaf_chances(system):
    return {leaf: system.chances_now @ _holding(system, {leaf}) for leaf in system.visible}


def _holding(system, leaves):
    return np.array([leaves <= outcome for outcome in system.outcomes])


def _minimal(sets):
    found = []
    for candidate in sorted(sets, key=len):
        if not any(smaller <= candidate for smaller in found):
            found.append(candidate)
    return found


def _modes(system, leaf):
    """Return the leaf and the other modes of its item."""
    item = system.events[leaf].data.get("mode_of") if leaf in system.events else None
    return {event.name for event in system.used if item and event.data.get("mode_of") == item} | {leaf}


def _combinations(system):
    """Return each set of leaves with at most one mode of an item, however improbable."""
    found = [frozenset()]
    for leaf in system.visible:
        rivals = _modes(system, leaf)
        found += [down | {leaf} for down in found if down.isdisjoint(rivals)]
    return found


def cut_sets(system):
    """Return each minimal cut set with its probability."""
    chances = leaf_chances(system)
    failing = [down for down in _combinations(system) if system.logic.is_failed(system.roots[0], down)]
    return {cut: math.prod(chances[leaf] for leaf in cut) for cut in _minimal(failing)}


def tie_sets(system):
    """Return each minimal tie set with the chance that none of its members is failed."""
    everything, downs = frozenset(system.visible), [frozenset()]
    for leaf in system.visible:
        downs += [down | {leaf} for down in downs]
    ties = _minimal(everything - down for down in downs if not system.logic.is_failed(system.roots[0], down))
    return {tie: system.chances_now @ [tie.isdisjoint(outcome) for outcome in system.outcomes] for tie in ties}


def importance(system):
    """Return the measures of each leaf. A ratio with nothing below the line is NaN."""

    def probability(change):
        return system.chances_now @ [system.logic.is_failed(system.roots[0], change(o)) for o in system.outcomes]

    def ratio(above, below):
        return above / below if below > 1e-14 else math.nan

    whole, cuts, measures = probability(frozenset), cut_sets(system), {}
    for leaf, chance in leaf_chances(system).items():
        modes = _modes(system, leaf)
        if_failed = probability(lambda down: down - modes | {leaf})  # noqa: B023
        birnbaum = if_failed - probability(lambda down: down - modes)  # noqa: B023
        by_its_cuts = [any(leaf in cut and cut <= outcome for cut in cuts) for outcome in system.outcomes]
        measures[leaf] = {
            "probability": chance,
            "birnbaum": birnbaum,
            "criticality": ratio(birnbaum * chance, whole),
            "fussell_vesely": ratio(system.chances_now @ by_its_cuts, whole),
            "risk_achievement_worth": ratio(if_failed, whole),
            "risk_reduction_worth": ratio(whole, probability(lambda down: down - {leaf})),  # noqa: B023
        }
    return measures
