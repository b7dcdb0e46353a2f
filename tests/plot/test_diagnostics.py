import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fieldarray as fa

FIELD = fa.GaussianField(fa.Exponential((4.0, 1.0), variance=4.0), mean=1.0)


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_data()


def labels(ax):
    return ax.get_legend_handles_labels()[1]


def test_the_histogram_is_a_density_of_all_the_values(ax):
    values = xr.DataArray([0.5, 0.5, 2.0, 9.0, np.nan], dims="sample")
    fa.plot.marginal(values, stats.expon(), bins=[0, 1, 3], ax=ax)
    np.testing.assert_allclose(ax.patches[0].get_data().values, [1 / 2, 1 / 8])
    x, density = curve(ax, "target")
    np.testing.assert_allclose(density, np.exp(-x))


def test_the_target_is_found_only_for_untouched_samples(ax):
    z = FIELD.sample(fa.Grid((8, 8)), 2, seed=0)
    assert "target" not in labels(fa.plot.marginal(2 * z, ax=ax))
    assert "target" not in labels(fa.plot.correlation(z**2, ax=ax))
    x, density = curve(fa.plot.marginal(z, ax=ax), "target")
    np.testing.assert_allclose(density, stats.norm(1, 2).pdf(x))


def test_a_field_without_one_target_is_refused_as_a_target():
    z, varying = FIELD.sample(fa.Grid((4, 4))), FIELD.replace(mean=lambda p: p[..., 0])
    for plot in (fa.plot.marginal, fa.plot.correlation):
        with pytest.raises(TypeError, match="target must be"):
            plot(z, varying)


def test_a_histogram_reads_only_the_first_samples(ax, watched):
    z, computed = watched((2, 2**20), sample=10**4, x=2**20)
    assert fa.plot.marginal(z, ax=ax).get_title().startswith("the first 8,388,608 of")
    assert len(computed) == 4


def test_the_correlation_of_a_slice_keeps_its_own_axis(ax):
    fa.plot.correlation(FIELD.sample(fa.Grid((2, 30)), 400, seed=0), x=0, max_lag=5, ax=ax)
    (lags, target), (_, measured) = curve(ax, "target"), curve(ax, "along y")
    np.testing.assert_allclose(target, np.exp(-lags))
    assert abs(measured - target).max() < 5 * np.sqrt(1.4 / (400 * 25))


def test_the_correlation_between_points_meets_an_anisotropic_target(ax):
    points, n = np.random.default_rng(0).random((60, 2)) * 8, 4000
    fa.plot.correlation(FIELD.sample(points, n, seed=0), ax=ax)
    (lags, target), (_, measured) = curve(ax, "target"), curve(ax, "all directions")
    assert (np.exp(-1.1 * lags) < target).all()
    assert (target < np.exp(-lags / 4.4)).all()
    assert abs(measured - target).max() < 4.5 / np.sqrt(n)


def test_the_running_mean_has_students_interval(ax):
    values = np.random.default_rng(0).normal(size=(40, 3))
    fa.plot.convergence(xr.DataArray(values, dims=("sample", "x")), 0.0, ax=ax)
    counts, means = curve(ax, "running mean")
    np.testing.assert_allclose(means, [values[:n, 1].mean() for n in counts])
    band = ax.collections[0].get_paths()[0].vertices
    expected = stats.ttest_1samp(values[:, 1], 0).confidence_interval()
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 40, 1]), expected)


def test_a_table_of_convergence_is_drawn_as_it_is(ax):
    table = fa.stats.convergence(xr.DataArray([1.0, 3.0, 8.0], dims="sample"))
    fa.plot.convergence(table, statistic="variance", ax=ax)
    np.testing.assert_allclose(curve(ax, "running variance")[1], [2, 13])


def test_eigenvalues_and_truncation_errors_of_an_expansion(ax):
    grid = fa.Grid(20)
    kl = fa.KarhunenLoeve.from_covariance(fa.Exponential(5.0), grid, modes=8)
    np.testing.assert_allclose(fa.plot.eigenvalues(kl, ax=ax).lines[0].get_ydata(), kl.eigenvalues)
    errors = fa.truncation_errors(kl, grid, 9, levels=[2, 4], seed=0).compute()
    modes, medians = curve(fa.plot.convergence(errors, ax=ax), "median")
    assert list(modes) == [2, 4]
    np.testing.assert_allclose(medians, errors["sup_error"].median("sample"))
    with pytest.raises(TypeError, match="no eigenvalues"):
        fa.plot.eigenvalues(FIELD)


def test_the_bands_of_an_emulator_are_its_quantiles(ax):
    inputs = {"a": stats.norm(), "b": stats.norm()}
    model = fa.Emulator(inputs, [[0, 0], [1, 0], [0, 1]], [[-1, 2, 3], [0, 2, 3], [1, 2, 3.0]])
    b, mean = curve(fa.plot.emulator(model, "b", at={"a": 1.0}, ax=ax), "mean")
    np.testing.assert_allclose(mean, 2 + 3 * b, atol=1e-9)
    x, y = ax.collections[1].get_paths()[0].vertices.T
    np.testing.assert_allclose(abs(y - 2 - 3 * x), stats.norm.ppf(0.95), rtol=1e-3)
    with pytest.raises(ValueError, match="An input in at"):
        fa.plot.emulator(model, "b", at={"b": 1.0})


def test_a_design_shows_its_edges_and_one_point_in_each_stratum(ax):
    edges = [[0, 1, 4], [0, 2, 3, 7]]
    vertical, _, points = fa.plot.design(fa.quadrature.Design(edges), seed=0, ax=ax).collections
    assert [line[0, 0] for line in vertical.get_segments()] == edges[0]
    assert (np.histogram2d(*points.get_offsets().T, edges)[0] == 1).all()
    fa.plot.design(fa.quadrature.Design(edges), along="y", ax=ax)
    assert ax.patches[0].get_data().values.tolist() == [0.5, 1, 0.25]


def test_a_variogram_has_the_model_in_each_direction(ax):
    grid = fa.Grid((12, 12))
    table = fa.empirical_variogram(grid, FIELD.sample(grid, seed=0), bins=4, directions=[0, 90])
    fa.plot.variogram(table, FIELD.covariance, ax=ax)
    for line, length in zip(ax.lines, (4, 1), strict=True):
        np.testing.assert_allclose(line.get_ydata(), -4 * np.expm1(-line.get_xdata() / length))
    np.testing.assert_allclose(ax.collections[1].get_offsets()[:, 1], table["semivariance"][1])
