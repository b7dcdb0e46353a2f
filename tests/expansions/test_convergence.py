import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fieldarray as fa

GRID = fa.Grid((12, 8), spacing=0.5)
TARGET = fa.PeriodicExpansion(fa.Matern(1.0), (6.0, 4.0), 10)


@pytest.mark.parametrize(
    "model",
    [
        TARGET,
        fa.BandLimitedExpansion(fa.Matern(1.0), (12, 12), band=5.0),
        fa.KarhunenLoeve.from_covariance(fa.Matern(1.0), GRID, modes=40),
    ],
)
def test_errors_and_extremes_are_lazy_and_those_of_the_paired_samples(model, no_computing):
    field = fa.TranslationField(model, stats.gumbel_l())
    with no_computing():
        chunks = {"sample": 3, "x": 5}
        errors = fa.truncation_errors(field, GRID, 5, levels=[4, 2], seed=7, chunks=chunks)
    assert errors["level"].values.tolist() == [2, 4]
    errors = errors.sel(level=4).compute()
    target = field.sample(GRID, 5, seed=7).values
    coarse = field.replace(image=model.truncate(4)).sample(GRID, 5, seed=7)
    assert errors["modes"] == coarse.attrs["modes"]
    for name, values in {
        "sup_error": np.abs(coarse.values - target),
        "maximum": coarse.values,
        "sup_norm": np.abs(coarse.values),
        "target_maximum": target,
        "target_sup_norm": np.abs(target),
    }.items():
        np.testing.assert_allclose(errors[name], values.max(axis=(1, 2)))
    np.testing.assert_allclose(errors["target_minimum"], target.min(axis=(1, 2)))


def test_without_a_seed_the_levels_are_still_paired():
    errors = fa.truncation_errors(TARGET, GRID, 2, levels=[(10, 10), (3, 1)])
    assert errors["level_y"].values.tolist() == [1, 10]
    assert not errors["sup_error"].values[1].any()
    assert fa.smallest_level(errors, tolerance=1e-9, probability=0.1, confidence=None) == (10, 10)
    assert fa.smallest_level(errors, tolerance=99, probability=0.1, confidence=None) == (3, 1)


def test_a_response_is_compared_in_place_of_the_field():
    def total(z):
        return fa.map_samples(np.sum, z)

    errors = fa.truncation_errors(TARGET, GRID, 3, levels=[1], response=total, seed=0)
    gap = (TARGET.sample(GRID, 3, seed=0) - TARGET.truncate(1).sample(GRID, 3, seed=0)).values
    np.testing.assert_allclose(errors["sup_error"][0], np.abs(gap.sum(axis=(1, 2))))


def test_projection_errors_are_what_a_low_pass_filter_removes(no_computing):
    line = fa.Grid(32, spacing=0.125)
    values = np.random.default_rng(0).lognormal(size=(32, 32))
    runs = xr.DataArray(values, line.coords, ("x", "run"))
    model = fa.PeriodicExpansion(fa.Matern(1.0), 4.0, 9)
    with no_computing():
        errors = fa.projection_errors(model, runs, levels=[3, 9], dim="run")
    smooth = np.fft.irfft(np.fft.rfft(values.T)[:, :4], 32)
    np.testing.assert_allclose(errors["sup_error"][0], np.abs(smooth - values.T).max(axis=1))


def test_masked_cells_are_no_error_but_a_failed_response_is():
    data = TARGET.sample(GRID, 6, seed=0).compute()
    data = data.where(data.x > 1).chunk(x=2)
    kl = fa.KarhunenLoeve.from_samples(data, modes=5)
    errors = fa.projection_errors(kl, data, levels=[1, 5]).compute()
    assert errors["sup_error"].sel(level=5).max(skipna=False) < 1e-10
    np.testing.assert_allclose(errors["target_maximum"], np.nanmax(data, axis=(1, 2)))
    failed = fa.truncation_errors(TARGET, GRID, 2, levels=[1], response=lambda z: z * np.nan)
    assert failed["sup_error"].isnull().all()


def failing(*counts):
    gaps = np.array([np.where(np.arange(1000) < count, np.nan, 0.1) for count in counts])
    levels = 10 * np.arange(1, len(counts) + 1)
    return xr.Dataset({"sup_error": (("level", "sample"), gaps)}, {"level": levels})


def test_the_smallest_level_passes_an_exact_binomial_test_as_do_all_above():
    def passes(count):
        return stats.binomtest(count, 1000, 0.05, alternative="less").pvalue < 0.05

    assert passes(38)
    assert not passes(39)
    options = {"tolerance": 0.2, "probability": 0.05}
    assert fa.smallest_level(failing(1000, 39, 38, 0), **options) == 30
    assert fa.smallest_level(failing(0, 39, 0), **options) == 30
    assert fa.smallest_level(failing(50, 49, 0), **options, confidence=None) == 20
    with pytest.raises(ValueError, match="At the highest, 20, 39 of 1000"):
        fa.smallest_level(failing(500, 39), **options)
    with pytest.raises(ValueError, match="at least 2,995"):
        fa.smallest_level(failing(0), tolerance=1.0, probability=0.001)


@pytest.mark.parametrize(("ndim", "nu"), [(1, 0.5), (1, 2.5), (2, 1.5), (2, 2.5), (3, 2.5)])
def test_the_series_of_theorem_2_5_converge_as_the_matern_tail_says(ndim, nu):
    report = fa.PeriodicExpansion(fa.Matern(0.3, nu=nu), [4.0] * ndim, 2).summability()
    exponents = np.array([ndim / 2 - nu, ndim / 2 - nu + 1])
    np.testing.assert_allclose(report["exponent"], exponents, atol=1e-3)
    np.testing.assert_array_equal(report["converges"], exponents < 0)


def test_partial_sums_run_over_both_signs_of_each_frequency():
    model = fa.PeriodicExpansion([fa.SquaredExponential(1.0), fa.Exponential(1.0)], 20.0, 6)
    report, nu = model.summability(), np.arange(-4, 5) * np.pi / 10
    roots = np.sqrt(np.exp(-(nu**2) / 2) / np.sqrt(2 * np.pi) * np.pi / 10)
    expected = [roots.sum(), roots @ np.abs(nu)]
    np.testing.assert_allclose(report["partial_sum"].sel(level=4, component=0), expected)
    assert report["converges"].values.tolist() == [[True, False], [True, False]]


@pytest.mark.parametrize(
    ("field", "options", "message"),
    [
        (fa.GaussianField(fa.Matern(1.0)), {}, "use projection_errors"),
        (TARGET, {"levels": 3}, "list of levels"),
        (TARGET, {"levels": [2, (2, 2)]}, "must all differ"),
        (TARGET, {"levels": [11]}, "above this model"),
        (TARGET, {"response": lambda z: z.mean()}, "keeps the dimension 'sample'"),
    ],
)
def test_bad_input_is_explained(field, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fa.truncation_errors(field, GRID, 2, **({"levels": [1]} | options))
