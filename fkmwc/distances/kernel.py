"""The distance 2 − 2·exp(−‖x − y‖²/2σ²) of the Gaussian kernel, exact or by Nyström's method."""

from dataclasses import dataclass

import numpy as np

from fkmwc._utils.arrays import squared_norms
from fkmwc._utils.cache import shared
from fkmwc._utils.memory import check_memory
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.dense import Dense
from fkmwc.distances.euclidean import LowRankExtension, build_low_rank
from fkmwc.distances.geometry import DistanceOptions, Geometry, NewProducts
from fkmwc.distances.interface import BLOCK_ROWS
from fkmwc.distances.low_rank import LowRank
from fkmwc.neighbors.pairwise import (
    TILE_SAMPLES,
    all_distances,
    distances_among,
    fits_one_tile,
    squared_distances,
)

# Above this many samples (200 MB of distances), approximate="auto" leaves the exact kernel.
MAX_EXACT_SAMPLES = 5000


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    """D whole, or in low rank if it is approximate."""
    n_samples = X.shape[0]
    approximate = options.approximate
    if approximate == "auto":
        approximate = n_samples > MAX_EXACT_SAMPLES
    n_columns = min(options.n_landmarks, n_samples) if approximate else n_samples
    check_memory(
        n_samples * n_columns * (X.dtype.itemsize if approximate else 8),
        f"A {n_samples:,}×{n_columns:,} kernel matrix",
        ("Lower n_landmarks" if approximate else "Pass approximate=True for a Nyström kernel")
        + ', or use distance="auto", "knn" or "sqeuclidean".',
    )
    sigma = options.sigma_scale * (_spread(X) if isinstance(options.sigma, str) else options.sigma)
    info = {"name": "kernel", "approximate": bool(approximate), "sigma": sigma}
    if approximate:
        low_rank, features = _nystrom(X, sigma, n_columns)
        return Geometry(
            low_rank, LowRankExtension(low_rank, features), {**info, "n_landmarks": n_columns}
        )
    return Geometry(_exact(X, sigma), _KernelProducts(X, sigma), info)


def _spread(X: Matrix) -> float:
    """The root mean square distance to the mean, at which the average pair has kernel 1/e."""
    n_samples = X.shape[0]
    whole = build_low_rank(X).distance.evaluate(np.ones((n_samples, 1)), np.ones(n_samples))
    return float(np.sqrt(max(whole.objective(0), 0) / (2 * n_samples))) or 1.0


def _to_kernel_distances(squared: Array, sigma: float) -> Array:
    """Overwrite squared distances; expm1 keeps the digits of near pairs under a wide kernel."""
    squared *= -0.5 / sigma**2
    np.expm1(squared, out=squared)
    squared *= -2
    return squared


@shared
def _exact(X: Matrix, sigma: float) -> Dense:
    squared = all_distances(X).copy() if fits_one_tile(X) else distances_among(X)
    map_blocks(lambda rows: _to_kernel_distances(squared[rows], sigma), len(squared), TILE_SAMPLES)
    return Dense(squared)


@stored("kernel products")
@dataclass(frozen=True)
class _KernelProducts:
    """The distances from new samples to all of X, times the weighted memberships Y."""

    X: Matrix
    sigma: float
    Y: Array | None = None

    def bind(self, Y: Array, weights: Array, products: Array) -> NewProducts:
        return _KernelProducts(self.X, self.sigma, Y * weights[:, None])

    def __call__(self, queries: Matrix) -> Array:
        def products(rows: slice) -> Array:
            squared = squared_distances(queries[rows], self.X)
            return np.asarray(_to_kernel_distances(squared, self.sigma) @ self.Y)

        return np.concatenate(map_blocks(products, queries.shape[0], TILE_SAMPLES))


@stored("nystrom features")
@dataclass(frozen=True)
class _NystromFeatures:
    """Maps samples to rows [z, 1, 1] with z·z' close to their kernel value."""

    landmarks: Matrix
    sigma: float
    whitening: Array

    def __call__(self, X: Matrix) -> Array:
        factor = np.ones((X.shape[0], self.whitening.shape[1] + 2), dtype=X.dtype)

        def fill(rows: slice) -> None:
            factor[rows, :-2] = _kernel(X[rows], self.landmarks, self.sigma) @ self.whitening

        map_blocks(fill, X.shape[0], BLOCK_ROWS)
        return factor


def _kernel(A: Matrix, B: Matrix, sigma: float) -> Array:
    kernel: Array = np.exp(squared_distances(A, B) * (-0.5 / sigma**2))
    return kernel


@shared
def _nystrom(X: Matrix, sigma: float, n_landmarks: int) -> tuple[LowRank, _NystromFeatures]:
    """The approximation of Williams and Seeger (2001), with an exact diagonal."""
    # scikit-learn's Nystroem keeps every direction and three N×m copies; data of few dimensions
    # need a small share of those. The rows arrive shuffled, so the first are a random draw.
    landmarks = X[:n_landmarks].copy()
    exact_landmarks = landmarks.astype(np.float64)
    values, vectors = np.linalg.eigh(_kernel(exact_landmarks, exact_landmarks, sigma))
    kept = values > values[-1] * max(1e-10, 10 * np.finfo(X.dtype).eps)
    whitening = (vectors[:, kept] / np.sqrt(values[kept])).astype(X.dtype)
    features = _NystromFeatures(landmarks, sigma, whitening)
    points = features(X)[:, :-2]
    return LowRank(points, residuals=1 - squared_norms(points).astype(np.float64)), features


# The name by which pickles of the first release know it.
_Exact = _KernelProducts
