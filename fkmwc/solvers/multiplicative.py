"""The paper's two multiplicative rules, with its stopping rule.

Most memberships soon stop changing, so DY is updated from the changes rather than recomputed.
Arrays are held K×N, which lets every loop run in SIMD along the samples.
"""

from functools import partial

import numpy as np

from fkmwc._utils.jit import vectorised
from fkmwc._utils.types import Array
from fkmwc.distances.interface import State
from fkmwc.solvers.objective import History, Monitor, Problem, Solution, StopReason

MAX_ITER = 2000
TOL = 1e-3
# A change enters DY once it has added up to this share of its cluster's size.
_NEGLIGIBLE = 1e-11
# Memberships are stopped short of the denormal numbers, on which processors crawl.
_SMALLEST = 1e-280
# Samples updated together, so that their rows stay in the cache.
_BLOCK = 256


def _solve(
    problem: Problem,
    start: State,
    lam: float,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    monitor: Monitor | None = None,
    *,
    balanced: bool,
) -> Solution:
    """Apply the multiplicative rule until J changes by at most `tol`, or a cluster is lost."""
    history, weights = History(monitor), problem.weights
    history.record(start.membership, start.objective(lam))
    Y, products = start.membership.T.copy(), np.asarray(start.products).T.copy()
    sizes, scatters = start.sizes, start.scatters
    # `products` belongs to the weighted memberships `applied`, which lag a little behind Y.
    applied, change, updated = Y * weights, np.empty_like(Y), np.empty_like(Y)
    turnover = np.zeros_like(sizes)

    def finish(reason: StopReason) -> Solution:
        state = problem.evaluate(np.ascontiguousarray(Y.T))
        history[-1] = state.objective(lam)
        return Solution(state, history, reason)

    for _ in range(max_iter):
        _update(Y, products, sizes, scatters, lam, balanced, updated)
        sizes = _collect_changes(updated, weights, _NEGLIGIBLE * sizes, applied, change, turnover)
        # A cluster this small has been lost: the printed rule goes on to divide 0 by 0.
        if not (sizes > 1e-12 * start.sizes.sum()).all():
            return finish("breakdown")
        Y, updated = updated, Y
        if (turnover <= sizes).all():
            problem.distance.add_product(change, products)
        else:  # rounding errors grow with the mass that has moved, so start afresh
            products[:], turnover[:] = problem.distance.dot(applied.T.copy()).T, 0
        scatters, squared_norm = _scatters(Y, weights, applied, products)
        history.record(Y.T, float((scatters / sizes).sum() + lam * squared_norm))
        if abs(history[-1] - history[-2]) <= tol:
            return finish("converged")
    return finish("max_iter")


# y ← y·sqrt((b_j + mean g_i·)/(g_ij + mean b)), whose fixed points are stationary points of J.
solve_working = partial(_solve, balanced=True)
# Algorithm 1: y ← y·sqrt(b_j/g_ij), whose fixed points are not.
solve_printed = partial(_solve, balanced=False)


@vectorised
def _update(
    Y: Array, products: Array, sizes: Array, scatters: Array, lam: float, balanced: bool, out: Array
) -> None:
    """Write one step of the rule from Y to `out`."""
    n_clusters, n_samples = Y.shape
    b, mean_g, totals = np.empty(n_clusters), np.empty(_BLOCK), np.empty(_BLOCK)
    # The addends keep 0/0 out of the working rule where all distances are 0.
    mean_b = _SMALLEST if balanced else 0.0
    for j in range(n_clusters):
        b[j] = max(scatters[j], 0) / sizes[j] ** 2
        mean_b += balanced * b[j] / n_clusters
    for first in range(0, n_samples, _BLOCK):
        block = slice(first, first + _BLOCK)
        mean_g[:], totals[:] = _SMALLEST if balanced else 0.0, 0.0
        for j in range(n_clusters):
            y, c, g = Y[j, block], products[j, block], out[j, block]
            slope, share = 2 / sizes[j], balanced / n_clusters
            for i in range(len(y)):
                g[i] = max(c[i], 0.0) * slope + 2 * lam * y[i]
                mean_g[i] += share * g[i]
        for j in range(n_clusters):
            y, new, b_j = Y[j, block], out[j, block], b[j]
            for i in range(len(y)):
                new[i] = y[i] * np.sqrt((b_j + mean_g[i]) / (new[i] + mean_b))
                totals[i] += new[i]
        for i in range(_BLOCK):
            totals[i] = 1 / totals[i]
        for j in range(n_clusters):
            new = out[j, block]
            for i in range(len(new)):
                value = new[i] * totals[i]
                new[i] = _SMALLEST if (value > 0) & (value < _SMALLEST) else value


@vectorised
def _collect_changes(
    Y: Array, weights: Array, limits: Array, applied: Array, change: Array, turnover: Array
) -> Array:
    """Return Y's cluster sizes. Where `applied` lags by more than its cluster's limit, bring it
    up to date, write the step to `change` (0 elsewhere), and add its size to `turnover`.
    """
    sizes = np.empty(len(Y))
    for j in range(len(Y)):
        y, known, steps, limit = Y[j], applied[j], change[j], limits[j]
        size, moved = 0.0, 0.0
        for i in range(len(y)):
            mass = weights[i] * y[i]
            step = mass - known[i] if abs(mass - known[i]) > limit else 0.0
            steps[i] = step
            known[i] += step
            size += mass
            moved += abs(step)
        sizes[j] = size
        turnover[j] += moved
    return sizes


@vectorised
def _scatters(Y: Array, weights: Array, applied: Array, products: Array) -> tuple[Array, float]:
    """The scatters of Y, right to second order in the lag of `applied`, and ‖Y‖²."""
    scatters, squared_norm = np.empty(len(Y)), 0.0
    for j in range(len(Y)):
        y, known, c, scatter = Y[j], applied[j], products[j], 0.0
        for i in range(len(y)):
            mass = weights[i] * y[i]
            scatter += (2 * mass - known[i]) * c[i]
            squared_norm += mass * max(y[i], 1e-20)  # the floor keeps off denormals
        scatters[j] = scatter
    return scatters, squared_norm
