"""Vector models as the Gaussian images of translation and tensor fields."""

import numpy as np
import pytest
from scipy import stats

import fieldarray as fa

GRID = fa.Grid((6, 5))
SOURCES = [fa.Matern(length) for length in (2.0, 3.0, 4.0)]
MIXING = np.array([[2.0, 0.0, 0.0], [0.3, 0.4, 0.0], [0.0, -3.0, 4.0]])
MEAN, STD = [1.0, -2.0, 3.0], np.linalg.norm(MIXING, axis=1)
LAW = stats.lognorm(0.5)


@pytest.fixture(scope="module", params=["gaussian", "periodic", "band-limited", "karhunen-loeve"])
def target(request):
    """An image, with the mean and deviation by which its truncations are standardised too."""
    options = {"mixing": MIXING, "mean": MEAN}
    if request.param == "periodic":
        return fa.PeriodicExpansion(SOURCES, (16, 16), 8, **options), MEAN, STD
    if request.param == "band-limited":
        model = fa.BandLimitedExpansion(SOURCES, (8, 8), band=3.0, **options)
        return model, MEAN, np.sqrt(model.variances.sum("mode").values)
    field = fa.GaussianVectorField(SOURCES, **options)
    if request.param == "gaussian":
        return field, MEAN, STD
    z = field.sample(GRID, 40, seed=1).compute()
    return fa.KarhunenLoeve.from_samples(z, modes=8), z.values.mean(0), z.values.std(0, ddof=1)


def test_every_level_is_the_same_map_of_its_paired_image(target):
    model, mean, std = target
    for image in [model, model.truncate(2)] if hasattr(model, "truncate") else [model]:
        scores = (image.sample(GRID, 3, seed=0).values - mean) / std
        translated = fa.TranslationField(image, LAW).sample(GRID, 3, seed=0)
        np.testing.assert_allclose(translated, np.exp(scores / 2), rtol=1e-6)
        lower = np.zeros((*scores.shape[:-1], 2, 2))
        lower[..., [0, 1], [0, 1]] = np.exp(scores[..., :2] / 2)
        lower[..., 1, 0] = scores[..., 2]
        tensor = fa.TriangularTensorField(image, [LAW, LAW]).sample(GRID, 3, seed=0)
        np.testing.assert_allclose(tensor, lower @ lower.mT, rtol=1e-6)


@pytest.mark.parametrize("kind", [fa.TriangularTensorField, fa.RotationTensorField])
def test_truncated_tensors_are_positive_definite_and_tend_to_their_target(kind):
    field = kind(fa.PeriodicExpansion(SOURCES, (16, 16), 8, mixing=MIXING), [LAW, LAW])
    coarse = field.replace(image=field.image.truncate(1)).sample(GRID, 10, seed=0)
    assert np.linalg.eigvalsh(coarse).min() > 0
    gaps = fa.truncation_errors(field, GRID, 10, levels=[1, 6, 8], seed=0)["sup_error"].compute()
    np.testing.assert_allclose(
        gaps[0], abs(coarse - field.sample(GRID, 10, seed=0)).max(["x", "y"])
    )
    assert (gaps[1].mean("sample") < gaps[0].mean("sample")).all()
    assert not gaps[2].any()
