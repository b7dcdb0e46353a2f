import numpy as np
import pytest
import xarray as xr

import fieldarray as fa


def conductivity(x):
    values = np.random.default_rng(0).lognormal(size=(3, len(x), 2))
    return xr.DataArray(values, {"sample": [5, 6, 7], "depth": x}, ("sample", "depth", "y"))


def finite_differences(z, x, first, last):
    """Return the solution, and the flux, with harmonic means between the nodes."""
    links = 2 / (1 / z[1:] + 1 / z[:-1]) / np.abs(np.diff(x))
    matrix = np.diag(np.pad(links, (0, 1)) + np.pad(links, (1, 0)))
    matrix -= np.diag(links, 1) + np.diag(links, -1)
    matrix[[0, -1]] = np.eye(len(x))[[0, -1]]
    solution = np.linalg.solve(matrix, [first, *np.zeros(len(x) - 2), last])
    return solution, links[0] * (solution[1] - solution[0])


@pytest.mark.parametrize("x", [np.linspace(0, 2, 23), np.geomspace(9, 1, 23)])
@pytest.mark.parametrize("chunks", [None, {"depth": 5, "sample": 2}, {"depth": 1}])
def test_transport_matches_a_finite_difference_solve(x, chunks, no_computing):
    z = conductivity(x).chunk(chunks) if chunks else conductivity(x)
    with no_computing():
        u = fa.transport_solution(z, dim="depth", boundary=(2.0, -1.0))
        effective = fa.effective_conductivity(z, dim="depth")
    expected, flux = finite_differences(z.values[2, :, 1], x, 2.0, -1.0)
    assert (u.dims, u.chunks) == (z.dims, z.chunks)
    np.testing.assert_allclose(u.sel(sample=7, y=1), expected)
    np.testing.assert_allclose(effective.sel(sample=7, y=1), flux * np.ptp(x) / -3.0)


def test_transport_matches_a_closed_form_and_a_gap_spoils_only_its_line():
    x = np.linspace(0, 1, 1001)
    z = xr.DataArray([1 + x, np.where(x == 0.5, np.nan, 1)], {"x": x}, ("sample", "x"))
    u, effective = fa.transport_solution(z), fa.effective_conductivity(z)
    np.testing.assert_allclose(u[0], np.log2(1 + x), atol=1e-7)
    np.testing.assert_allclose(effective, [1 / np.log(2), np.nan], rtol=1e-6)
    assert u[1].isnull().all()


def test_bad_conductivities_are_explained():
    z = conductivity([0.0, 1.0, 2.0])
    for array, options, message in [
        (z - 1, {}, "must be positive"),
        (z, {"dim": "x"}, "no dimension 'x'"),
        (z, {"boundary": 1.0}, "two numbers"),
        (z.isel(depth=[1, 0, 2]), {}, "rise or fall"),
        (z.isel(depth=[1]), {}, "2 or more nodes"),
        (z.rename(y="point"), {"dim": "point"}, "no order"),
    ]:
        with pytest.raises(ValueError, match=message):
            fa.transport_solution(array, **({"dim": "depth"} | options))


def test_a_solver_runs_only_on_the_samples_asked_for_and_gets_its_own_copy():
    z, calls = conductivity(np.arange(4.0)), []

    def solver(values, load):
        calls.append(values.shape)
        values *= load
        return values.sum(axis=1)

    loads = xr.DataArray([1.0, 2.0, 3.0], {"sample": [5, 6, 7]})
    given = z.transpose("depth", "sample", "y").chunk(depth=3)
    result = fa.map_samples(solver, given, loads, output=z.isel(y=0))
    assert not calls
    xr.testing.assert_allclose(result.sel(sample=6), 2 * z.sel(sample=6).sum("y"))
    assert calls == [(4, 2)]
    xr.testing.assert_equal(given, conductivity(np.arange(4.0)).transpose(*given.dims))


def test_a_solver_runs_on_a_cluster(cluster):
    grid, offset = fa.Grid(6, spacing=0.5), 3.0
    z = fa.PeriodicExpansion(fa.Matern(1.0), 3.0, 2).sample(grid, 5, seed=0, chunks={"x": 4})
    result = fa.map_samples(lambda v: np.cumsum(v) + offset, z, output=grid, batch=2)
    assert result.chunksizes["sample"] == (2, 2, 1)
    xr.testing.assert_allclose(result.compute(scheduler=cluster), z.cumsum("x") + offset)


def test_different_solvers_and_transposed_samples_have_different_names():
    z = xr.DataArray(np.arange(9.0).reshape(3, 3), dims=("sample", "x"))
    results = [fa.map_samples(lambda v, k=k: v[k], z) for k in (0, 1)]
    results.append(fa.map_samples(lambda v, k=0: v[k], z.rename(sample="x", x="sample")))
    np.testing.assert_array_equal(xr.concat(results, "case"), [[0, 3, 6], [1, 4, 7], [0, 1, 2]])


def test_a_failure_names_its_sample_and_bad_calls_are_explained():
    z = conductivity(np.arange(4.0))
    with pytest.raises(ValueError, match=r"(?s)shape \(4, 2\), but output=.*given sample 7"):
        fa.map_samples(np.sqrt, z)[2].compute()
    with pytest.raises(TypeError, match="real numbers, got None"):
        fa.map_samples(lambda v: None, z).compute()
    with pytest.raises(ValueError, match="differ along 'sample'"):
        fa.map_samples(np.add, z, z[::-1])
    with pytest.raises(TypeError, match="solver must be a function"):
        fa.map_samples(z, np.sum)
    with pytest.raises(TypeError, match="output must be a domain"):
        fa.map_samples(np.sum, z, output=3)
    with pytest.raises(ValueError, match="whole samples"):
        fa.map_samples(
            np.sum, fa.PeriodicExpansion(fa.Matern(1.0), (9, 9), 1).sample(fa.Grid((10**5,) * 2))
        )
