"""λ without labels, and the λ at which memberships become uniform."""

import numpy as np

from fkmwc._types import Array
from fkmwc.solvers.objective import Problem, State

_MAX_LANCZOS_STEPS, _LANCZOS_TOL = 20, 3e-3


def reference_lam(problem: Problem, partition: State, lam_uniform: float) -> float:
    """The λ that `fuzziness` is a share of: below it no two clusters run together.

    It is the smallest energy distance between two clusters, which for squared Euclidean D is
    the squared distance between their means. It scales with D, and exists in any dimension.
    """
    means = _mean_distances(problem, partition)
    within = means.diagonal() / 2
    gaps = means - within - within[:, None]
    gaps = gaps[gaps > 1e-9 * np.abs(means).max()]
    return min(float(gaps.min()), lam_uniform) if gaps.size else 0.0


def uniform_threshold(problem: Problem, state: State) -> float:
    """(K/N)·μ₁, above which uniform memberships are a local minimum of J.

    μ₁ is the top eigenvalue of −HDH. Lanczos steps approach it from below, and need only a few
    products because they start from the direction in which the clusters of `state` differ most.
    """
    roots = np.sqrt(problem.weights)
    total = float(state.sizes.sum())
    basis = [roots / np.sqrt(total)]
    vector = roots * (state.membership @ _widest_contrast(problem, state))
    # A little of everything, in case the clusters miss the top direction altogether.
    vector += np.cos(np.arange(len(roots)) ** 2.0) * roots * (0.05 * np.abs(vector).max() or 1)
    tridiagonal = np.zeros((_MAX_LANCZOS_STEPS, _MAX_LANCZOS_STEPS))
    top, size_before = -np.inf, np.linalg.norm(vector)
    for step in range(_MAX_LANCZOS_STEPS):
        for known in (basis[0], *basis[1:][-2:]):
            vector -= (known @ vector) * known
        size = np.linalg.norm(vector)
        if size <= 1e-6 * size_before:
            break
        basis.append(vector / size)
        vector = -roots * problem.distance.dot((roots * basis[-1])[:, None]).ravel()
        tridiagonal[step, step] = basis[-1] @ vector
        if step:
            tridiagonal[step, step - 1] = size
        previous, top = top, np.linalg.eigvalsh(tridiagonal[: step + 1, : step + 1])[-1]
        if top - previous <= _LANCZOS_TOL * abs(top):
            break
        size_before = abs(top)
    return max(float(top), 0.0) * len(state.sizes) / total


def _mean_distances(problem: Problem, state: State) -> Array:
    sums = problem.weigh(state.membership).T @ state.products
    return np.asarray(sums / np.outer(state.sizes, state.sizes))


def _widest_contrast(problem: Problem, state: State) -> Array:
    """The mixture of Y's columns that is nearest to the top eigenvector of −HDH."""
    means, roots = _mean_distances(problem, state), np.sqrt(state.sizes)
    shares = state.sizes / state.sizes.sum()
    means = means - means @ shares
    means -= (means @ shares)[:, None]
    return np.asarray(np.linalg.eigh(means * np.outer(roots, roots))[1][:, 0] / roots)
