import numpy as np
import pytest
from scipy import special, stats

import fieldarray as fa
from tests.conditioning.closed_form import kriged, positions

MODEL, GRID = fa.Exponential(3.0), fa.Grid((7, 5))
DATA, VALUES = np.array([[1.0, 2.0], [4.5, 0.3], [5.2, 3.9]]), np.array([0.4, 6.0, 2.0])


@pytest.mark.parametrize("mean", ["known", "constant"])
def test_lognormal_kriging(mean):
    field = fa.TranslationField(7 * MODEL, stats.lognorm(0.8, scale=2.0))
    given = field.condition(DATA, VALUES, noise=[0, 0, 0.2], mean=mean)
    prior = fa.GaussianField(MODEL, mean=np.log(2), std=0.8)
    logs = prior.condition(DATA, np.log(VALUES), noise=[0, 0, 0.2 * 0.64], mean=mean)
    np.testing.assert_allclose(given.sample(GRID, 3, seed=0), np.exp(logs.sample(GRID, 3, seed=0)))
    centre, variance = logs.kriged_mean(GRID).values, logs.kriged_variance(GRID).values
    expected = np.exp(centre + variance / 2)
    np.testing.assert_allclose(given.kriged_mean(GRID), expected, rtol=1e-7)
    np.testing.assert_allclose(
        given.kriged_variance(GRID), expected**2 * np.expm1(variance), rtol=1e-6, atol=1e-12
    )


def test_a_matched_field_is_conditioned_with_the_matched_image():
    field = fa.TranslationField(MODEL, stats.lognorm(1.0), match="field").condition(DATA, VALUES)
    centre, matrix = kriged(
        lambda s, t: np.log1p(np.expm1(1) * MODEL(s, t)), DATA, np.log(VALUES), positions(GRID)
    )
    expected = np.exp(centre + np.diag(matrix) / 2)
    np.testing.assert_allclose(field.kriged_mean(GRID).values.ravel(), expected, rtol=1e-4)


def test_a_nonstationary_image_is_standardised():
    field = fa.TranslationField(fa.FractionalBrownian(0.5), stats.uniform()).condition([1.0], [0.9])
    centre, variance = special.ndtri(0.9) / 2, 3 / 4
    expected = special.ndtr(centre / np.sqrt(1 + variance))
    np.testing.assert_allclose(field.kriged_mean(fa.Points([1.0, 4.0])), [0.9, expected])


@pytest.mark.parametrize(
    "marginal",
    [
        stats.gamma(2.0),
        stats.gamma(lambda p: 1 + p[..., 0]),
        fa.EmpiricalMarginal([0.4, 0.4, 0.4, 1.0, 2.0, 6.0]),
    ],
    ids=["gamma", "varying", "from data"],
)
def test_data_are_met_and_samples_have_the_kriged_mean(marginal):
    field = fa.TranslationField(MODEL, marginal).condition(DATA, VALUES)
    points = fa.Points(np.vstack([DATA, [[2.0, 2.0], [6.0, 1.0]]]))
    z = field.sample(points, 4000, seed=0).values
    np.testing.assert_allclose(z[:, :3], np.tile(VALUES, (4000, 1)), rtol=1e-9)
    moves = z[:, 3:] - field.kriged_mean(points).values[3:]
    assert (np.abs(moves.mean(axis=0)) < 4.5 * stats.sem(moves)).all()
    excess = moves**2 - field.kriged_variance(points).values[3:]
    assert (np.abs(excess.mean(axis=0)) < 4.5 * stats.sem(excess)).all()


def test_an_infinite_moment_is_not_passed_off_as_known():
    field = fa.TranslationField(MODEL, stats.pareto(1.5)).condition(DATA, 1 + VALUES)
    with pytest.warns(fa.AccuracyWarning, match="may be infinite"):
        field.kriged_variance(GRID)


def test_values_that_the_marginal_cannot_give_are_refused():
    with pytest.raises(ValueError, match=r"2 of the values .* first is 0, number 1"):
        fa.TranslationField(MODEL, stats.lognorm(1.0)).condition(DATA, [1.0, 0.0, -1.0])


def test_components_cannot_be_conditioned():
    with pytest.raises(ValueError, match="scalar"):
        fa.TranslationField(MODEL, [stats.norm()] * 2).condition(DATA, VALUES)
