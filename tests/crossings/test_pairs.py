"""Every two features meet in a study that some method answers, so the judge is not passed by refusing everything."""

from contextlib import suppress
from functools import cache

import pytest

from crossings.draft import Impossible
from crossings.features import FEATURES
from crossings.generator import PAIRS, case_with
from crossings.judge.running import REGISTRY, option_sets, run

TRIES = 12
METHODS = ("bdd", "event_tree", "state_space", "lifetime", "simulation")

MISSIONS = {"mission_ends_at_a_test", "mission_ends_just_after_a_test", "mission_ends_between_tests"}
NO_MISSION = {"long_run", "whole_life"}
SCENARIOS = {"event_tree", "sequence_diagram", "event_paths"}
CURVES = {"mixture_formula", "repair_formula", "staggered_test_formulas"}
TESTS = {"equal_test_intervals", "unequal_test_intervals", "tested_modes"}
OPTIONS = {"crews", "crews_by_priority", "stop_when_failed"}
REPAIR = {"repair", "short_outages", "frequent_failure", "repaired_modes", "mixed_modes"} | OPTIONS
RECOVERY = REPAIR | {"negation", "changeover"}
WEATHER = {"weather", "failure_only_in_a_storm", "repair_only_on_a_visit"}

# No method answers a study with one feature from each of the two sets.
UNANSWERED = [
    (MISSIONS | NO_MISSION, MISSIONS | NO_MISSION, "a study has one mission time, or none"),
    (SCENARIOS, SCENARIOS, "the generator gives a study one initiating event"),
    (NO_MISSION, CURVES | TESTS, "these need a mission time"),
    ({"long_run"}, {"weibull"}, "a Weibull life cannot be repaired, so it has no long run"),
    ({"whole_life"}, RECOVERY, "there is no MTTF from lifetime for a system that can recover"),
    ({"whole_life"}, WEATHER | SCENARIOS, "only lifetime needs no mission time, and it takes neither"),
    (CURVES, OPTIONS | WEATHER, "a formula has no history, which crews and the weather need"),
    (SCENARIOS, OPTIONS, "event_tree has no options on repair"),
    ({"markov_input"}, OPTIONS, "a Markov model sets its own failures and repairs"),
]


def excuse(first, second):
    for these, those, reason in UNANSWERED:
        if (first in these and second in those) or (first in those and second in these):
            return reason
    return None


def has_both(case):
    """Return whether each of the two features has left its mark."""
    alone = [alone_with(feature, case.seed) for feature in case.features]
    return all((case.document, case.options, case.trips) != (one.document, one.options, one.trips) for one in alone)


@cache
def alone_with(feature, seed):
    return case_with([feature], seed)


def is_answered(case):
    """Options such as crews are part of the question, so only a method that takes them counts."""
    for name in METHODS:
        usual = option_sets(case, REGISTRY.get(name))[0]
        takes_them = case.options.keys() <= {option.name for option in REGISTRY.get(name).options}
        if takes_them and run(case.document, "system", name, usual | case.options, REGISTRY).answer:
            return True
    return False


@cache
def meet(pair):
    for seed in range(1 if excuse(*pair) else TRIES):
        with suppress(Impossible):
            case = case_with(pair, seed)
            if has_both(case) and is_answered(case):
                return True
    return False


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_answered_with_each_other_one(feature):
    assert not [pair for pair in PAIRS if pair[0] == feature and not excuse(*pair) and not meet(pair)]


def test_no_pair_is_excused_that_is_answered():
    assert not [pair for pair in PAIRS if excuse(*pair) and meet(pair)]
