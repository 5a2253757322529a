"""The authors' working rule in plain dense NumPy: the yardstick for speed and for J."""

from collections.abc import Iterator
from statistics import fmean, geometric_mean

import numpy as np
from numpy.typing import NDArray

from benchmarks.timing import Data, Rows, Wanted, duration, present, timed, times
from fkmwc import FKMWC

Array = NDArray[np.float64]

HEADER = ["Data", "Distance", "Solver", "The rule", "FKMWC", "Speed-up", "Change in J"]
LAM = 5
# Keeps memberships above the denormal numbers, on which processors crawl.
FLOOR = 1e-100
_SMALLER_SETS = ("JAFFE", "MSRC_V2", "ORL", "UMIST", "USPS", "Yale")


def squared_distances(X: Array) -> Array:
    norms = (X * X).sum(axis=1)
    D = np.maximum(norms[:, None] + norms - 2 * X @ X.T, 0)
    np.fill_diagonal(D, 0)
    return D


def neighbor_distances(X: Array, k: int) -> Array:
    """Squared distances between mutual neighbours, and the largest one between all others."""
    D = squared_distances(X)
    near = np.eye(len(X), dtype=bool)
    np.put_along_axis(near, np.argpartition(D, k, axis=1)[:, : k + 1], True, axis=1)
    return np.where(near & near.T, D, D.max())


def objective(D: Array, Y: Array, lam: float) -> float:
    return float(((Y * (D @ Y)).sum(axis=0) / Y.sum(axis=0)).sum() + lam * (Y * Y).sum())


def random_start(data: Data, seed: int) -> Array:
    Y = np.random.default_rng(seed).random((len(data.X), data.n_clusters))
    return Y / Y.sum(axis=1, keepdims=True)


def solve(D: Array, Y: Array, lam: float) -> Array:
    """Update Y until J changes by at most 1e-3, or for 2,000 iterations."""
    previous = np.inf
    for _ in range(2000):
        products, sizes = D @ Y, Y.sum(axis=0)
        scatters = (Y * products).sum(axis=0)
        value = (scatters / sizes).sum() + lam * (Y * Y).sum()
        if abs(previous - value) <= 1e-3:
            break
        previous = value
        g, b = 2 * products / sizes + 2 * lam * Y, scatters / sizes**2
        Y *= np.sqrt((b + g.mean(axis=1, keepdims=True)) / (g + b.mean()))
        Y /= Y.sum(axis=1, keepdims=True)
        np.maximum(Y, FLOOR, out=Y)
    return Y


def rows(wanted: Wanted) -> Rows:
    gains = []
    for data in present(*_SMALLER_SETS):
        for distance in ("sqeuclidean", "knn"):
            if wanted(data.name, distance):
                for gain, row in _compare(data, distance, ["descent"]):
                    gains.append(gain)
                    yield row
    if len(gains) > 1:
        yield ["Geometric mean", "", "descent", "", "", times(geometric_mean(gains)), ""]
    if wanted("AR", "sqeuclidean multiplicative"):
        for data in present("AR"):
            yield from (
                row for _, row in _compare(data, "sqeuclidean", ["descent", "multiplicative"])
            )


def _compare(data: Data, distance: str, solvers: list[str]) -> Iterator[tuple[float, list[str]]]:
    """For each solver, how many times faster it is, and its row. J is scored on the rule's D."""

    def matrix() -> Array:
        if distance == "sqeuclidean":
            return squared_distances(data.X)
        return neighbor_distances(data.X, len(data.X) // data.n_clusters)

    n_seeds = 1 if len(data.X) > 1000 else 5
    slow, theirs = timed(
        lambda seed: solve(matrix(), random_start(data, seed), LAM), n_seeds, False
    )
    D = matrix()
    for solver in solvers:

        def fit(seed: int, solver: str = solver, **params: int) -> Array:
            init = "auto" if solver == "descent" else random_start(data, seed)
            model = FKMWC(data.n_clusters, distance=distance, lam=LAM, solver=solver, init=init)
            return model.set_params(random_state=seed, **params).fit(data.X).membership_

        # The multiplicative solver repeats the rule's own runs, and needs no full fit to warm up.
        count = 10 if solver == "descent" else n_seeds
        fast, ours = timed(fit, count, warm_up=lambda: fit(0, max_iter=300))
        our_j, their_j = (fmean(objective(D, Y, LAM) for Y in found) for found in (ours, theirs))
        figures = [
            duration(slow),
            duration(fast),
            times(slow / fast),
            f"{our_j / their_j - 1:+.2%}",
        ]
        yield slow / fast, [data.name, distance, solver, *figures]
