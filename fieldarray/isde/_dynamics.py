"""The equation in the coordinates of its integration, and swarms of points that follow it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from fieldarray.core._types import Floats, Integers
from fieldarray.isde._parameters import first_failure
from fieldarray.isde._target import Target
from fieldarray.isde.compiler._program import padded
from fieldarray.isde.potentials._base import not_finite, outside_support


class Dynamics:
    """The programs of a target, as functions of y, where ``u = scaling @ y``."""

    def __init__(self, target: Target, scaling: Floats, resolution: Floats) -> None:
        self.scaling = scaling
        self.energy, self.walls = target.programs(scaling, resolution)

    def to_u(self, y: Floats) -> Floats:
        if np.count_nonzero(self.scaling) == len(y):
            return self.scaling.diagonal()[:, None] * y
        return self.scaling @ y

    def to_y(self, u: Floats) -> Floats:
        return np.linalg.solve(self.scaling, u)

    @contextmanager
    def swarm(self, start: Floats, rows: Floats, count: int) -> Iterator["Swarm"]:
        """Place ``count`` points at rest. ``start`` and ``rows`` are repeated to fill them."""
        programs = [program for program in (self.energy, self.walls) if program]
        y = self.to_y(start)
        columns = max(y.shape[1], rows.shape[1])
        y, rows = (np.broadcast_to(part, (len(part), columns)) for part in (y, rows))
        energy, *walls = (program(y, rows) for program in programs)
        if walls and not (inside := walls[0][0] > 0).all():
            raise outside_support(first_failure(inside, start))
        if not (finite := np.isfinite(energy[0])).all():
            raise not_finite(first_failure(finite, start), first_failure(finite, energy[0]))
        energy[~np.isfinite(energy)] = 0  # the start may be on a kink, as that of |u| is at 0
        first = np.concatenate([y, rows, np.zeros_like(y), energy, *walls])
        with ExitStack() as stack:
            addresses = [stack.enter_context(program.loaded()) for program in programs]
            yield Swarm(self, first, count, (len(y), len(rows), *addresses, 0)[:4])


class Swarm:
    """The state of many points, in the layout that the kernels describe."""

    def __init__(
        self, dynamics: Dynamics, first: Floats, count: int, layout: tuple[int, ...]
    ) -> None:
        self.dynamics, self.count, self.layout = dynamics, count, layout
        self.state = padded(len(first), count)
        self.state[:, :count] = np.tile(first, count // first.shape[1])
        self.state[:, count:] = first[:, :1]
        n, p = layout[:2]
        self.position, self.velocity = self.state[:n, :count], self.state[n + p : 2 * n + p, :count]
        self.energy = self.state[2 * n + p, :count]
        self.gradient = self.state[2 * n + p + 1 : 3 * n + p + 1, :count]
        self.refinements: Integers = np.zeros(count, np.int64)

    def advance(self, step: float, slack: float, damping: Floats, noise: Floats) -> None:
        """Take a step of the split integrator for each (n, points) layer of noise."""
        from fieldarray.isde._split_kernels import LANES, advance

        n = len(self.position)
        work = padded(len(self.state) + n, LANES)
        work[:-n], work[-n:] = self.state[:, :1], self.state[:n, :1]
        memory = np.tile(np.exp(-damping * step / 2), self.count // damping.size)
        stuck = advance(self.state, work, self.layout, step, slack, memory, noise, self.refinements)
        if stuck >= 0:
            raise self._impasse(stuck)

    def _impasse(self, point: int) -> ValueError:
        where = self.dynamics.to_u(self.position[:, [point]])[:, 0].tolist()
        if np.isnan(self.energy[point]):
            return ValueError(
                f"The energy or its gradient is NaN next to u = {where}, which the generator "
                "reached. Correct it, or give a support that leaves out where it is undefined."
            )
        return ValueError(
            f"No step keeps the energy near u = {where}: it jumps there, has a pole at which the "
            "density does not integrate, or does not match its gradient. Make it continuous, or "
            "give a support that leaves that place out."
        )
