"""Independent draws of a marginal law, and their comparison with exact answers."""

import numpy as np

import fieldarray as fa

TOLERANCE = 2e-3  # the generator's default


def draw(potential, count, **options):
    field = fa.ISDEField(fa.Nugget(), potential, **options)
    return field.sample(fa.Grid(count), seed=0).values[0]


def standard_error(values):
    return values.std(axis=0) / np.sqrt(len(values))


def assert_mean(values, exact, *, slack=0.0):
    """Allow 4.5 standard errors, and the generator's tolerance."""
    allowed = 4.5 * standard_error(values) + TOLERANCE * values.std(axis=0) + slack
    found = values.mean(axis=0)
    assert (np.abs(found - exact) <= allowed).all(), f"{found} is not {exact} ± {allowed}"


def powers(u):
    """Return every product of one, two or three of the components (..., 2)."""
    x, y = u[..., 0], u[..., 1]
    return np.stack([x**i * y**j for i in range(4) for j in range(4 - i) if i + j], axis=-1)


def assert_law(values, density, box):
    """Compare moments with those of ``density(x, y)`` on a box, by the midpoint rule."""
    sides = (
        low + (high - low) * (np.arange(n) + 0.5) / n
        for (low, high), n in zip(box, (601, 500), strict=True)
    )
    x, y = np.meshgrid(*sides, sparse=True)
    weights = np.broadcast_to(density(x, y), (y.size, x.size))
    moments = [(y.T**j @ weights @ x.T**i).item() for i in range(4) for j in range(4 - i) if i + j]
    assert_mean(powers(values), np.array(moments) / weights.sum())
