"""The quick form: every method is right or refuses, on studies that between them have every feature."""

import json
from functools import cache

import pytest

from crossings.features import FEATURES
from crossings.generator import case_of
from crossings.judge import judge
from crossings.judge.running import REGISTRY
from crossings.judge.tally import Tally

SEEDS = range(100)


@cache
def found(seed):
    return judge(case_of(seed))


@pytest.fixture(scope="module")
def total():
    tally = Tally()
    for seed in SEEDS:
        tally.add(found(seed))
    return tally


@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_is_right_or_refuses(seed):
    assert not [str(finding) for finding in found(seed).findings], json.dumps(case_of(seed).document)


def test_95_in_100_intervals_hold_the_truth(total):
    assert total.intervals["failure_probability"] > len(SEEDS) / 2
    assert not total.poor_coverage()


def test_the_seeds_have_every_feature():
    assert {feature for seed in SEEDS for feature in case_of(seed).features} == FEATURES.keys()


def test_every_method_answers_some_study(total):
    assert total.answered.keys() == set(REGISTRY.names())


def test_the_reference_knows_every_figure_and_leaves_little_unjudged(total):
    assert not [reason for reason in total.unjudged if "is not known" in reason]
    assert total.unjudged.total() < total.judged.total() / 50
