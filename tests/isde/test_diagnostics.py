import numpy as np
import pytest
import xarray as xr

import fieldarray as fa
from tests.isde.laws import assert_mean, draw

NORMAL = fa.potentials.Gaussian([0, 0], np.eye(2))


def wells(barrier):
    return fa.potentials.Custom(lambda u: barrier * (u[0] ** 2 - 1) ** 2 + u[0] / 4, start=[1.0])


@pytest.mark.parametrize("method", ["split", "verlet", "adaptive"])
def test_a_path_ends_at_the_sample(method):
    field, grid = fa.ISDEField(fa.Exponential(1.0), NORMAL, method=method), fa.Grid((3, 2))
    path, z = field.path(grid, seed=4, sample=2), field.sample(grid, 3, seed=4)
    np.testing.assert_allclose(path["state"][-1], z[2], rtol=1e-10)
    assert float(path["time"][-1]) == pytest.approx(z.attrs["end_time"])
    thinned = field.path(grid, seed=4, sample=2, every=5)
    xr.testing.assert_equal(thinned, path.isel(iteration=slice(None, None, 5)))


def test_refinements_are_counted_at_walls_alone():
    def count(support):
        field = fa.ISDEField(fa.Nugget(), NORMAL.replace(support=support), step=0.05, steps=400)
        return int(field.path(fa.Grid(4), seed=0)["refinements"][-1].sum())

    assert count(None) == 0
    assert count(fa.supports.Box(-0.5, 0.5)) > 20


def test_the_ergodic_mean_weights_each_state_by_the_next_step():
    states = np.array([[1.0, 0.0], [2.0, 1.0], [3.0, 1.0], [9.0, 9.0]])[..., None]
    coords = {"iteration": range(4), "time": ("iteration", [0.0, 1.0, 4.0, 5.0])}
    path = xr.Dataset({"state": (("iteration", "x", "component"), states)}, coords)
    np.testing.assert_allclose(fa.ergodic_mean(path), [[1, 0], [13 / 4, 3 / 4], [22 / 5, 4 / 5]])
    np.testing.assert_allclose(fa.ergodic_mean(path, skip=1)[:, 0], [4, 21 / 4])
    np.testing.assert_allclose(fa.ergodic_mean(path, lambda u: u)[-1, 0], 2)
    np.testing.assert_allclose(fa.ergodic_error(path, 2.0), [1, 5 / 8, 6 / 5])


def test_the_ergodic_mean_of_the_second_application():
    law = fa.potentials.PositiveDefinite(2, dispersion=np.sqrt(3 / 8.34))
    field = fa.ISDEField(fa.Nugget(), law, damping=10, method="adaptive", step=2**-6, steps=20_000)
    means = fa.ergodic_mean(field.path(fa.Grid(32), seed=0), skip=1000)[-1]
    assert_mean(means.values, 2.59952)


def test_wells_that_are_never_crossed_give_a_warning():
    with pytest.warns(fa.AccuracyWarning, match="end time is not long enough.*wells"):
        z = fa.ISDEField(fa.Nugget(), wells(20)).sample(fa.Grid(4))
    assert z.attrs["error"] == 1


def test_wells_that_are_crossed_slowly_get_the_time_that_they_need():
    x = np.linspace(-3, 3, 1000)
    density = np.exp(-2 * (x**2 - 1) ** 2 - x / 4)
    assert_mean(draw(wells(2), 10_000) < 0, density[x < 0].sum() / density.sum())


def test_an_early_end_gives_a_warning_and_is_recorded():
    with pytest.warns(fa.AccuracyWarning, match="end time is not long enough"):
        z = fa.ISDEField(fa.Nugget(), NORMAL, end_time=1.0).sample(fa.Grid(5000), seed=0)
    assert 0.1 < 1 - float(z.var()) < 2 * z.attrs["error"]
