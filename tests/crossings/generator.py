"""Makes a small study from a seed."""

import random
from contextlib import suppress
from itertools import combinations

from crossings.draft import Case, Draft, Impossible
from crossings.features import AFTER_LOGIC, BEFORE_LOGIC, FEATURES
from crossings.features.logic import assemble
from crossings.features.renewal import repair_the_rest

PAIRS = list(combinations(FEATURES, 2))
random.Random(0).shuffle(PAIRS)
COMMON = ("repair", "equal_test_intervals", "negation", "long_run")  # These change what most others mean.
MOST_COMPONENTS = 8


def case_with(features, seed):
    """Return a study with just these features. Each has its own random numbers, so one can be dropped."""
    draft = Draft(seed)

    def apply(step):
        draft.random = random.Random(f"{seed} {step.__name__}")
        step(draft)

    for feature in BEFORE_LOGIC:
        if feature.__name__ in features:
            apply(feature)
    if draft.repairs_all:
        apply(repair_the_rest)
    apply(assemble)
    if len(draft.components) > MOST_COMPONENTS:
        raise Impossible("the study is too large to enumerate")
    for feature in AFTER_LOGIC:
        if feature.__name__ in features:
            apply(feature)
    return Case(draft.document, draft.options, tuple(draft.trips), seed, tuple(features))


def case_of(seed):
    """Return a study with the seed's pair of features and a few more. Successive seeds go through every pair."""
    chosen = random.Random(seed)
    features = [*PAIRS[seed % len(PAIRS)], *chosen.sample(list(FEATURES), chosen.randint(0, 3))]
    features += [feature for feature in COMMON if chosen.random() < 0.15]
    features = list(dict.fromkeys(features))
    while True:
        with suppress(Impossible):
            return case_with(features, seed)
        features.pop()
