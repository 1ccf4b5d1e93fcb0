import math

import numpy as np
import pytest
from scipy import linalg, sparse

from support.studies import blocks, close, gate, markov, study, values
from tieset import Refusal
from tieset.solvers.markov.chain import Chain, rate_matrix
from tieset.solvers.markov.elimination import stationary_by_gth
from tieset.solvers.markov.iteration import stationary_by_multilevel
from tieset.solvers.markov.transient import transient


def solved(failed, *moves, **more):
    return values(study({}, markov(failed, *moves), **more), "state_space")


def independent(failure, repair):
    """The chain of independent components, and its product-form solution."""
    states = np.arange(2 ** len(failure))
    down = states[:, None] >> np.arange(len(failure)) & 1
    rates = rate_matrix(
        np.repeat(states, len(failure)),
        (states[:, None] ^ 1 << np.arange(len(failure))).ravel(),
        np.where(down, repair, failure).ravel(),
        len(states),
    )
    return rates, down


def test_a_stiff_chain_keeps_its_digits():
    moves = [move for n in range(1, 5) for move in ((n, n + 1, 1e-6), (n + 1, n, 10))]
    assert solved({5}, *moves)["failure_probability"] == close(1e-28 / sum(1e-7**n for n in range(5)))


def test_shares_may_span_more_than_the_range_of_floats():
    moves = [move for n in range(1, 200) for move in ((n, n + 1, 1e3), (n + 1, n, 1e-3))]
    assert solved({199}, *moves)["failure_probability"] == close(1e-6 * (1 - 1e-6))


def test_a_periodic_chain():
    found = solved({3}, (1, 2, 1), (2, 3, 1), (3, 1, 1))
    assert (found["failure_probability"], found["failure_frequency"], found["mttf"]) == close((1 / 3, 1 / 3, 2))


def test_an_absorbing_chain():
    found = solved({3}, (1, 2, 2e-4), (2, 1, 0.1), (2, 3, 1e-4))
    assert (found["failure_probability"], found["mttf"]) == close((1, (0.1 + 3e-4) / 2e-8))


def test_a_chain_that_falls_into_parts():
    found = solved({3, 4}, (1, 2, 1), (1, 4, 3), (2, 3, 1), (3, 2, 4), (5, 1, 1))
    assert found["failure_probability"] == close(0.75 + 0.25 * 0.2)
    assert solved({3}, (1, 2, 1), (1, 3, 1))["mttf"] == "inf"


def test_a_stiff_chain_over_a_very_long_time():
    found = solved({3}, (1, 2, 1e-6), (2, 1, 1e6), (2, 3, 1e-6), mission_time=1e12)
    assert found["failure_probability"] == close(-math.expm1(-1e-6), 1e-9)


@pytest.mark.parametrize("size", [6, 60, 300])
@pytest.mark.parametrize("absorbing", [False, True])
def test_transients_against_the_matrix_exponential(size, absorbing):
    rng = np.random.default_rng(size)
    starts, ends = np.tile(np.arange(size), 4), rng.integers(size, size=4 * size)
    rates = rate_matrix(starts, ends, rng.random(4 * size) * (starts != size - 1 if absorbing else 1), size)
    start, measures, times = np.eye(size)[0], rng.random((size, 2)), np.array([0, 0.3, 7.0, 2500.0])
    generator = rates.toarray() - np.diag(rates.sum(axis=1))
    at, integral, _ = transient(rates, start, measures, times)
    for row, time in enumerate(times):
        whole = linalg.expm(np.block([[generator, measures], [np.zeros((2, size + 2))]]) * time)[0]
        assert at[row] == close(whole[:size] @ measures, 1e-8)
        assert transient(rates, start, measures, times[row::-1]).distribution @ measures == close(at[row], 1e-9)
        assert integral[row] == close(whole[size:], 1e-8)


def test_iteration_copes_with_time_scales_far_apart():
    rng = np.random.default_rng(1)
    repair = 10 ** rng.uniform(-5, 2, 11)
    failure = repair * 10 ** rng.uniform(-6, 0, 11)
    rates, down = independent(failure, repair)
    assert stationary_by_multilevel(rates) == close(
        (np.where(down, failure, repair) / (failure + repair)).prod(axis=1), 1e-10
    )


@pytest.mark.parametrize("seed", range(4))
def test_iteration_against_elimination_where_there_is_no_product_form(seed):
    rng = np.random.default_rng(seed)
    starts = np.tile(np.arange(900), 3)
    ends = np.concatenate([(np.arange(900) + 1) % 900, rng.integers(900, size=1800)])
    rates = rate_matrix(starts, ends, 10 ** rng.uniform(-4, 1, 2700), 900)
    assert stationary_by_multilevel(rates) == close(stationary_by_gth(rates), 1e-9)


def test_a_large_chain_over_a_long_mission_settles_early():
    failure, repair = np.full(12, 1e-3), np.linspace(0.5, 2, 12)
    rates, down = independent(failure, repair)
    chain = Chain(sparse.csr_array(rates), np.eye(1, 4096)[0], down[:, :2].all(axis=1))
    pair = {name: {"failure_rate": 1e-3, "repair_rate": rate} for name, rate in zip("AB", repair, strict=False)}
    small = values(study(pair, blocks(P=gate("parallel", "A", "B")), mission_time=3e5), "state_space")
    assert chain.until_failure().over_time(np.array([3e5])).at[0, 0] == close(small["unreliability"], 1e-8)
    assert chain.over_time(np.array([3e5])).integral[0, 2] == close(small["expected_failures"], 1e-8)
    assert chain.mttf() == close(small["mttf"], 1e-9)


@pytest.mark.parametrize("time", [0.01, 3.0, 150.0, 1500.0, 4e4, 1e7, 1e13])
@pytest.mark.parametrize("drain", [0.0, 1e-4])
def test_each_state_of_a_large_chain_keeps_its_digits_at_any_time(time, drain):
    """Independent components give a product. A shock that ends everything scales it, and fills one more state."""
    failure, repair = np.geomspace(1e-6, 1e-2, 12), np.linspace(0.5, 2, 12)
    rates, down = independent(failure, repair)
    shocked = sparse.block_array([[rates, np.full((4096, 1), drain)], [None, sparse.csr_array((1, 1))]], format="csr")
    failed = -np.expm1(-(failure + repair) * time) * failure / (failure + repair)
    expected = [*np.where(down, failed, 1 - failed).prod(axis=1) * math.exp(-drain * time), -math.expm1(-drain * time)]
    found = transient(shocked, np.eye(1, 4097)[0], np.ones((4097, 1)), np.array([time]))
    assert found.distribution == close(np.array(expected), 1e-9)


def test_a_chain_that_does_not_settle_is_followed_only_if_its_end_is_in_reach(monkeypatch):
    monkeypatch.setattr("tieset.solvers.markov.transient.MOST_SPECULATIVE_OPERATIONS", 1e6)
    rates, down = independent(np.full(12, 1e-6), np.array([0.0, *[1.0] * 11]))
    given = rates, np.eye(1, 4096)[0], down[:, :1]
    assert transient(*given, np.array([100.0])).at[0, 0] == close(-math.expm1(-1e-4), 1e-11)
    with pytest.raises(Refusal, match=r"4,096 states over time needs 1.2e\+07 steps"):
        transient(*given, np.array([1e6]))
