"""λ without labels, and the λ at which memberships become uniform."""

from contextlib import suppress

import numpy as np

from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array
from fkmwc.distances.forms import BLOCK_ROWS
from fkmwc.solvers import descent
from fkmwc.solvers.objective import Problem, Solution, State

_MAX_LANCZOS_STEPS, _LANCZOS_TOL = 20, 3e-3
# Clusters are flooded once their growth beyond this factor adds up to this share of the data.
_MAX_GROWTH, _MAX_FLOOD = 1.5, 0.02
# Two clusters have run together once their gap is below this share of the narrowest at the start.
_MIN_GAP_KEPT = 0.25
# Below this share of the λ at which any merger is stable, no trial is needed.
_SAFE_SHARE, _BACK_OFF = 0.5, 0.8


class _FloodedError(Exception):
    """Ends a trial early."""


def choose_lam(
    problem: Problem, partition: State, fuzziness: float, lam_uniform: float
) -> tuple[float, Solution | None]:
    """λ, and the descent from `partition` at that λ if it had to be tried.

    `fuzziness` is a share of the smallest energy distance between two clusters, at which two of
    equal size run together. For squared Euclidean D that is the squared distance between their
    means. It scales with D, and exists in any dimension. λ is then lowered until the descent
    neither merges two clusters nor floods one.
    """
    gaps, sizes = _gaps(problem, partition), partition.sizes
    apart = gaps > 0
    if not apart.any():
        return 0.0, None
    narrowest = float(gaps[apart].min())
    reference = min(narrowest, lam_uniform)
    # A large cluster can flood a small one and drag it away much sooner, though not below the λ
    # at which their merger is stable.
    evenness = 4 * np.outer(sizes, sizes) / np.add.outer(sizes, sizes) ** 2
    floods_above = float((gaps * evenness)[apart].min())

    def watch(iteration: int, membership: Array, objective: float) -> None:
        excess = problem.weights @ membership - _MAX_GROWTH * sizes
        if excess[excess > 0].sum() > _MAX_FLOOD * sizes.sum():
            raise _FloodedError

    lam = fuzziness * reference
    while lam > _SAFE_SHARE * floods_above:
        with suppress(_FloodedError):
            trial = descent.solve(
                problem, partition, lam, monitor=watch if lam > floods_above else None
            )
            if _gaps(problem, trial.state)[apart].min() >= _MIN_GAP_KEPT * narrowest:
                return lam, trial
        # The steps do not depend on `fuzziness`, so asking for more does not give less.
        while reference > 0.95 * lam:
            reference *= _BACK_OFF
        lam = reference
    return lam, None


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


def _gaps(problem: Problem, state: State) -> Array:
    """The energy distances between clusters; 0 where only rounding is left."""
    means = _mean_distances(problem, state)
    within = means.diagonal() / 2
    gaps = means - within - within[:, None]
    return np.where(gaps > 1e-9 * np.abs(means).max(), gaps, 0)


def _mean_distances(problem: Problem, state: State) -> Array:
    Y, products = problem.weigh(state.membership), state.products
    sums = sum(map_blocks(lambda rows: Y[rows].T @ products[rows], len(Y), BLOCK_ROWS))
    return np.asarray(sums / np.outer(state.sizes, state.sizes))


def _widest_contrast(problem: Problem, state: State) -> Array:
    """The mixture of Y's columns that is nearest to the top eigenvector of −HDH."""
    means, roots = _mean_distances(problem, state), np.sqrt(state.sizes)
    shares = state.sizes / state.sizes.sum()
    means = means - means @ shares
    means -= (means @ shares)[:, None]
    return np.asarray(np.linalg.eigh(means * np.outer(roots, roots))[1][:, 0] / roots)
