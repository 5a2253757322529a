"""The paper's two multiplicative rules, with its stopping rule."""

from functools import partial

import numpy as np

from fkmwc._utils.jit import vectorised
from fkmwc._utils.types import Array
from fkmwc.solvers.objective import History, Monitor, Problem, Solution, State

MAX_ITER = 2000
TOL = 1e-3
# Smaller memberships change no sum of doubles. They are left out of the product with D, which
# is then sparse, and are stopped short of the denormal numbers, on which processors crawl.
_NEGLIGIBLE, _SMALLEST = 1e-20, 1e-280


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
    state, history = start, History(monitor)
    history.record(state.membership, state.objective(lam))
    for _ in range(max_iter):
        Y, trimmed = _update(
            state.membership, state.products, state.sizes, state.scatters, lam, balanced
        )
        following = problem.evaluate(Y, problem.distance.dot(problem.weigh(trimmed)))
        # A cluster this small has been lost: the printed rule goes on to divide 0 by 0.
        if not (following.sizes > 1e-12 * state.sizes.sum()).all():
            return Solution(state, history, "breakdown")
        state = following
        history.record(Y, state.objective(lam))
        if abs(history[-1] - history[-2]) <= tol:
            return Solution(state, history, "converged")
    return Solution(state, history, "max_iter")


# y ← y·sqrt((b_j + mean g_i·)/(g_ij + mean b)), whose fixed points are stationary points of J.
solve_working = partial(_solve, balanced=True)
# Algorithm 1: y ← y·sqrt(b_j/g_ij), whose fixed points are not.
solve_printed = partial(_solve, balanced=False)


@vectorised
def _update(
    Y: Array, products: Array, sizes: Array, scatters: Array, lam: float, balanced: bool
) -> tuple[Array, Array]:
    n_clusters = Y.shape[1]
    updated, trimmed, g = np.empty(Y.shape), np.empty(Y.shape), np.empty(n_clusters)
    slopes, b = 2 / sizes, np.maximum(scatters, 0) / sizes**2
    # The addend keeps 0/0 out of the working rule where all distances are 0.
    mean_b = b.mean() + _SMALLEST if balanced else 0.0
    for i in range(len(Y)):
        mean_g, total = 0.0, 0.0
        for j in range(n_clusters):
            g[j] = max(products[i, j], 0) * slopes[j] + 2 * lam * Y[i, j]
            mean_g += g[j]
        mean_g = mean_g / n_clusters + _SMALLEST if balanced else 0.0
        for j in range(n_clusters):
            updated[i, j] = Y[i, j] * np.sqrt((b[j] + mean_g) / (g[j] + mean_b))
            total += updated[i, j]
        for j in range(n_clusters):
            value = updated[i, j] / total
            updated[i, j] = _SMALLEST if 0 < value < _SMALLEST else value
            trimmed[i, j] = 0.0 if value < _NEGLIGIBLE else value
    return updated, trimmed
