"""The split integrator: exact Ornstein-Uhlenbeck steps, and Hamiltonian flow between them.

The flow is taken by the fourth-order forward composition of Störmer-Verlet steps (Chin, 1997), its
second derivatives replaced by a displaced gradient (Yin and Mawhinney, 2011): three gradients a
sub-step. All points first try the whole step at once. The few that lose energy or near a wall
join a queue, where each halves and doubles its own sub-step, and is reflected at walls.

A state has a column for each point, and these rows: the position (n), the parameters (p), the
velocity (n), the energy and its gradient (1 + n) and, if there are walls, the margin to the
nearest and its gradient (1 + n).
"""

import math

import numpy as np
from numpy import uint64

from fieldarray.core._jit import inline, kernel
from fieldarray.core._types import Floats, Integers
from fieldarray.isde.compiler._call import run

LANES = 128  # points tried together, whose rows stay in the first-level cache
_GROUP = 4096  # points that share a queue, whose state stays in the second-level cache
_TOUCHING = 1e-4  # of a step: a wall that is reached sooner is reached now
_CLOSEST = 1e-8  # of a step: the same, for a wall at which the energy has a pole
_SHORTEST = 1e-13  # of a step
_STEEP = 1e-3  # a change of the energy, on the last of the way to a wall, that shows a pole
_MAX_ROUNDS, _MAX_ROUNDS_AT_WALLS = 20_000, 2_000

# n, p, and the addresses of the energy's program and of the walls', which is 0 if there are none.
Layout = tuple[int, int, int, int]


@inline
def _test_walls(work: Floats, layout: Layout, count: int, error: Floats) -> None:
    n, p, _, walls = layout
    if walls:
        run(walls, work, 0, n, 3 * n + p + 1, count)
        for i in range(count):
            error[i] = error[i] if work[uint64(3 * n + p + 1), i] > 0 else math.inf


@kernel
def _attempt(work: Floats, layout: Layout, count: int, dt: Floats, error: Floats) -> None:
    """Advance each column by its own dt, and measure the change of its energy."""
    n, p, energy, _ = layout
    v, e, spare = uint64(n + p), uint64(2 * n + p), uint64(len(work) - n)
    g = e + uint64(1)
    for i in range(count):
        error[i] = work[e, i]
    for c in range(uint64(n)):
        for i in range(count):
            speed = work[v + c, i]
            error[i] += 0.5 * speed * speed
            speed -= dt[i] * (1 / 6) * work[g + c, i]
            work[v + c, i] = speed
            work[c, i] += 0.5 * dt[i] * speed
    run(energy, work, 0, n, 2 * n + p, count)
    for c in range(uint64(n)):
        for i in range(count):
            work[spare + c, i] = work[c, i] - dt[i] * dt[i] * (1 / 24) * work[g + c, i]
    run(energy, work, len(work) - n, n, 2 * n + p, count)
    for c in range(uint64(n)):
        for i in range(count):
            speed = work[v + c, i] - dt[i] * (2 / 3) * work[g + c, i]
            work[v + c, i] = speed
            work[c, i] += 0.5 * dt[i] * speed
    run(energy, work, 0, n, 2 * n + p, count)
    for c in range(uint64(n)):
        for i in range(count):
            speed = work[v + c, i] - dt[i] * (1 / 6) * work[g + c, i]
            work[v + c, i] = speed
            error[i] -= 0.5 * speed * speed
    for i in range(count):  # what rounding explains is forgiven
        error[i] = abs(error[i] - work[e, i]) - 1e-15 * abs(work[e, i])
    _test_walls(work, layout, count, error)


@inline
def _dot(state: Floats, first: int, second: int, n: int, point: uint64) -> float:
    total = 0.0
    for c in range(n):
        total += state[uint64(first + c), point] * state[uint64(second + c), point]
    return total


@inline
def _meet_wall(state: Floats, n: int, p: int, point: uint64, step: float, slack: float) -> float:
    """Reflect a point that touches a wall. Return how long it may move without crossing one."""
    v, g, normal = n + p, 2 * n + p + 1, 3 * n + p + 2
    rate = _dot(state, v, normal, n, point)
    if not rate < 0:
        return math.inf
    time = state[normal - 1, point] / -rate
    # Where the energy is singular at the wall, the last of the way matters and is followed.
    steep = time * abs(_dot(state, v, g, n, point)) > slack and time > _CLOSEST * step
    if steep or time > _TOUCHING * step:
        return (0.5 if time < _TOUCHING * step else 0.998) * time
    push = 2 * rate / _dot(state, normal, normal, n, point)
    for c in range(n):
        state[v + c, point] -= push * state[normal + c, point]
    return math.inf


@inline
def _is_blocked(
    state: Floats, work: Floats, layout: Layout, point: uint64, lane: int, dt: float, step: float
) -> bool:
    """Tell whether a failed sub-step met a corner, a wall with no known normal, or a pole."""
    n, p, _, walls = layout
    e = 2 * n + p
    if dt >= _TOUCHING * step:
        return False
    climb = dt * _dot(state, n + p, e + 1, n, point)
    if work[e, lane] == math.inf or (walls != 0 and work[e + 1 + n, lane] <= 0):
        return abs(climb) < _STEEP or dt < _CLOSEST * step / 64
    return climb > _STEEP and dt < _CLOSEST * step / 64


@inline
def _copy(source: Floats, column: int, target: Floats, place: int, rows: int) -> None:
    for row in range(uint64(rows)):
        target[row, uint64(place)] = source[row, uint64(column)]


@inline
def _turn_back(state: Floats, n: int, p: int, point: int) -> None:
    """Reverse the velocity. That keeps the law, as reflection does."""
    for c in range(n):
        state[n + p + c, point] *= -1


@kernel
def _refine(
    state: Floats,
    work: Floats,
    layout: Layout,
    step: float,
    slack: float,
    queue: Integers,
    tries: Integers,
) -> tuple[int, int]:
    """Take the queued points through one step.

    Return one that is stuck, or -1; and how many, now first in the queue, did not finish.
    """
    n, p, _, walls = layout
    rows, waiting, e = len(state), len(queue), 2 * n + p
    left, size = np.full(waiting, step), np.full(waiting, step if walls else step / 2)
    dt, error = np.empty(LANES), np.empty(LANES)
    rounds = _MAX_ROUNDS_AT_WALLS if walls else _MAX_ROUNDS
    for _ in range(rounds):
        kept = 0
        for first in range(0, waiting, LANES):
            count = min(LANES, waiting - first)
            for i in range(count):
                point = uint64(queue[first + i])
                free = _meet_wall(state, n, p, point, step, slack) if walls else math.inf
                dt[i] = min(size[first + i], left[first + i], free)
                _copy(state, point, work, i, rows)
            _attempt(work, layout, count, dt, error)
            for i in range(count):
                point, rest, then = uint64(queue[first + i]), left[first + i], size[first + i]
                tries[point] += 1
                if error[i] <= slack:
                    _copy(work, i, state, point, rows)
                    rest -= dt[i]
                    then = max(then, 2 * dt[i]) if error[i] < slack / 32 else then
                elif _is_blocked(state, work, layout, point, i, dt[i], step):
                    _turn_back(state, n, p, point)
                    rest, then = rest - dt[i], step / 2
                elif dt[i] < _SHORTEST * step:
                    state[e, point] = work[e, i]
                    return np.int64(point), 0
                else:
                    then = dt[i] / 2
                if rest > _SHORTEST * step:
                    queue[kept], left[kept], size[kept] = point, rest, then
                    kept += 1
        waiting = kept
        if not waiting:
            break
    return -1, waiting


@kernel
def _finish_step(
    state: Floats,
    work: Floats,
    layout: Layout,
    step: float,
    slack: float,
    queue: Integers,
    tries: Integers,
) -> int:
    """Refine the queued points. Return one that is stuck, or -1.

    A point that grazes a wall, or is drawn to it, can bounce without end. Its step is undone.
    """
    n, p, _, walls = layout
    listed, before = queue.copy(), np.empty((len(state), len(queue)))
    if walls:
        for k in range(len(listed)):
            _copy(state, listed[k], before, k, len(state))
    stuck, unfinished = _refine(state, work, layout, step, slack, queue, tries)
    if unfinished and not walls:
        return queue[0]
    k = 0
    for i in range(unfinished):
        while listed[k] != queue[i]:
            k += 1
        _copy(before, k, state, queue[i], len(state))
        _turn_back(state, n, p, queue[i])
    return stuck


@inline
def _try_strip(
    state: Floats, work: Floats, layout: Layout, first: int, count: int, dt: Floats, error: Floats
) -> None:
    """Try the whole step for adjacent points. Those heading for a wall get an infinite error."""
    n, p, _, walls = layout
    for row in range(len(state)):
        for i in range(count):
            work[row, i] = state[row, uint64(first + i)]
    _attempt(work, layout, count, dt, error)
    if walls:
        margin, reach = 3 * n + p + 1, work[len(work) - 1]
        for i in range(count):
            reach[i] = state[margin, uint64(first + i)]
        for c in range(n):
            for i in range(count):
                j = uint64(first + i)
                reach[i] += dt[i] * state[n + p + c, j] * state[margin + 1 + c, j]
        for i in range(count):
            error[i] = math.inf if reach[i] <= 0 else error[i]


@kernel
def advance(
    state: Floats,
    work: Floats,
    layout: Layout,
    step: float,
    slack: float,
    memory: Floats,
    noise: Floats,
    tries: Integers,
) -> int:
    """Take a step for each (n, points) layer of ``noise``. Return a point that is stuck, or -1.

    ``memory`` is the share of its velocity that each point keeps over a step, and ``slack`` the
    change of energy allowed in a sub-step. Sub-steps beyond the first are counted in ``tries``.
    """
    n, p, _, _ = layout
    steps, _, points = noise.shape
    dt, error, queue = np.full(LANES, step), np.empty(LANES), np.empty(_GROUP + 1, np.int64)
    kick = np.sqrt(1 - memory * memory)
    for start in range(0, points, _GROUP):
        stop = min(start + _GROUP, points)
        for k in range(steps):
            waiting = 0
            for first in range(start, stop, LANES):
                count = min(LANES, stop - first)
                for c in range(n):
                    for i in range(count):
                        j, v = uint64(first + i), uint64(n + p + c)
                        state[v, j] = memory[j] * state[v, j] + kick[j] * noise[k, c, j]
                _try_strip(state, work, layout, first, count, dt, error)
                for row in range(len(state)):
                    for i in range(count):
                        j = uint64(first + i)
                        new, old = work[row, i], state[row, j]
                        state[row, j] = new if error[i] <= slack else old
                for i in range(count):
                    queue[uint64(waiting)] = first + i
                    waiting += not error[i] <= slack
            stuck = _finish_step(state, work, layout, step, slack, queue[:waiting], tries)
            if stuck >= 0:
                return stuck
    return -1
