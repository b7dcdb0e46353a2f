import numpy as np
import pytest
from scipy import stats

from fieldarray.simulators import (
    borehole,
    covariance_error,
    heston,
    ishigami,
    marginal_error,
    random_designs,
    run,
)
from tests.emulator.studies import INPUTS, bilinear


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4.5 * values.std() / len(values) ** 0.5


def test_ishigami_has_its_latent_laws_and_their_dependence():
    y = np.array([ishigami([[0, np.pi / 2, 0], [np.pi / 2, 0, 1]], seed) for seed in range(1500)])
    a, b = y[:, 0], y[:, 1] - 1
    assert_mean(a, 7.0)
    assert_mean((a - 7) ** 2, 0.49)
    assert stats.kstest(b, stats.lognorm(np.log(2) ** 0.5, scale=0.1 / 2**0.5).cdf).pvalue > 1e-4
    assert_mean((a < np.median(a)) & (b < np.median(b)), (2 * 2**1.5 - 1) ** (-1 / 1.5))


@pytest.mark.parametrize(("simulator", "mean"), [(borehole, 73.73), (heston, 10 * np.expm1(0.1))])
def test_the_mean_over_inputs_and_seeds(simulator, mean):
    x = random_designs(simulator.inputs, 1000, 10)
    assert_mean(np.array([simulator(points, seed).mean() for seed, points in enumerate(x)]), mean)


def test_designs_follow_the_inputs_and_extend_one_another():
    x = random_designs(INPUTS, 50, 40, seed=1)
    for column, law in zip(x.reshape(-1, 2).T, INPUTS.values(), strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-4
    np.testing.assert_array_equal(random_designs(INPUTS, range(3, 9), 7, seed=1), x[3:9, :7])


def test_each_trajectory_has_one_seed_that_follows_from_its_number():
    def echo(x, seed):
        return seed

    seeds = run(echo, [[0.0], [1.0]], 50, vectorized=False)
    assert len(set(seeds.ravel())) == len(set(seeds[:, 0])) == 50
    later = run(echo, [[0.0]], range(40, 50), vectorized=False)
    np.testing.assert_array_equal(later, seeds[40:, :1])
    assert not np.isin(run(echo, [[0.0]], 50, seed=1, vectorized=False), seeds).any()


def test_a_simulator_cannot_spoil_a_shared_design():
    def doubling(x, seed):
        x *= 2
        return x[:, 0]

    assert run(doubling, [[1.0]], 3).tolist() == [[2.0]] * 3


def test_a_failure_names_its_cause():
    with pytest.raises(ZeroDivisionError, match="trajectory 0, with seed"):
        run(lambda x, seed: 1 // 0, [[0.0]], 1)
    with pytest.raises(ValueError, match="vectorized=False"):
        run(lambda x, seed: 1.0, [[0.0], [1.0]], 1)
    with pytest.raises(TypeError, match="how many trajectories"):
        run(bilinear, [[0.0, 1.0]])
    with pytest.raises(ValueError, match="rw, hu, kw"):
        borehole([[0.1, 1000.0]], 0)


def test_the_marginal_error_of_two_normal_laws_is_their_wasserstein_distance():
    first, second = (stats.norm.ppf((np.arange(n) + 0.5) / n)[:, None] for n in (30_000, 20_001))
    error = marginal_error(first * [2, 1], second * [5, 1] + [4, 0.5])
    assert error == pytest.approx((np.hypot(5 - 2, 4) / 2 + 0.5) / 2, rel=1e-3)
    with pytest.raises(ValueError, match="does not vary at point 1"):
        marginal_error(first * [1, 0], second * [1, 1])


def test_the_covariance_error_estimates_the_distance_of_the_functions():
    t = (np.arange(200) + 0.5) / 200
    assert covariance_error(1 + np.outer(t, t), np.ones((200, 200))) == pytest.approx(1 / 3, 1e-4)
    with pytest.raises(ValueError, match=r"np\.cov"):
        covariance_error(np.ones((5, 3)), np.ones((5, 3)))
