"""Gaussian mixtures that stay sound on few samples and on columns of few values.

scikit-learn's cannot shrink the covariances towards their pool, or allow for rounding.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array
from fkmwc.embedding.width import wideness
from fkmwc.neighbors.search import nearest_neighbors

# One diagonal covariance for all clusters; that, in a size for each; one full one; or one each.
Covariance: TypeAlias = Literal["diagonal", "proportional", "tied", "full"]

# Added to every variance, as a share of their mean within clusters.
_RIDGE = 1e-3
_MAX_ITER, _TEST_ROWS = 50, 2000


@stored("gaussian mixture")
@dataclass(frozen=True)
class Mixture:
    means: Array
    # For each cluster, or once for all, the matrix that takes a deviation to unit variance.
    whiteners: Array
    # Each cluster's log density at its mean, times its share.
    offsets: Array

    def log_densities(self, points: Array) -> Array:
        """The K×N logarithms of share times density, up to one constant."""
        if len(self.whiteners) == 1:
            points, means = points @ self.whiteners[0], self.means @ self.whiteners[0]
            squares = -2 * means @ points.T
            squares += np.einsum("ij,ij->i", points, points)
            squares += np.einsum("ij,ij->i", means, means)[:, None]
        else:
            deviations = ((points - m) @ w for m, w in zip(self.means, self.whiteners, strict=True))
            squares = np.array([np.einsum("ij,ij->i", rows, rows) for rows in deviations])
        return np.asarray(self.offsets[:, None] - squares / 2)

    def __call__(self, points: Array) -> Array:
        return self.expect(points)[0]

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        """A random point from each of the given clusters."""
        noise = rng.standard_normal((len(labels), self.means.shape[1]), dtype=np.float32)
        for cluster, whitener in enumerate(self.whiteners):
            rows = (labels == cluster) | (len(self.whiteners) == 1)
            noise[rows] = noise[rows] @ np.linalg.inv(whitener)
        return np.asarray(self.means[labels] + noise)

    def expect(self, points: Array) -> tuple[Array, float]:
        """The N×K posterior probabilities, and the mean log-likelihood."""
        logs = self.log_densities(points)
        highest = logs.max(axis=0)
        # The floor keeps the products that follow away from denormal numbers.
        densities = np.exp(np.maximum(logs - highest, -30))
        totals = densities.sum(axis=0)
        return (densities / totals).T, float(np.mean(highest + np.log(totals), dtype=np.float64))


def estimate(points: Array, membership: Array, covariance: Covariance, rounding: Array) -> Mixture:
    """The mixture for the given memberships. `rounding` is the covariance lost to rounding."""
    n_samples, n_dimensions = points.shape
    membership = membership.astype(points.dtype, copy=False)
    sizes = membership.sum(axis=0, dtype=np.float64) + 1e-9
    means = (membership.T @ points / sizes[:, None]).astype(points.dtype)
    total = (points.T @ points).astype(np.float64) / n_samples
    pooled = total - (means.T * sizes) @ means / n_samples
    covariances = (pooled if covariance == "tied" else np.diag(pooled.diagonal()))[None]
    if covariance == "proportional":
        variances = membership.T @ np.square(points) / sizes[:, None] - np.square(means)
        ratios = (variances / np.maximum(pooled.diagonal(), 1e-12)).mean(axis=1).clip(min=0)
        covariances = covariances * ((sizes * ratios + 1) / (sizes + 1))[:, None, None]
    elif covariance == "full":
        scatters = np.array(
            [_scatter(points, *pair) for pair in zip(membership.T, means, strict=True)]
        )
        # Each cluster gets d imaginary samples that are spread like the pool.
        covariances = (scatters + n_dimensions * pooled) / (sizes + n_dimensions)[:, None, None]
    ridge = (
        (_RIDGE * pooled.trace() + 1e-5 * total.trace() or 1.0)
        / n_dimensions
        * np.eye(n_dimensions)
    )
    roots = np.linalg.cholesky(covariances + rounding + ridge)
    whiteners = np.linalg.inv(roots).transpose(0, 2, 1)
    offsets = np.log(sizes / n_samples) - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
    # The mean cost of the unknown rounding errors. Without it a split by a code would be a gain.
    offsets -= np.einsum("kij,kij->k", rounding @ whiteners, whiteners) / 2
    return Mixture(means, whiteners.astype(points.dtype), offsets.astype(points.dtype))


def fit_mixture(
    points: Array, membership: Array, covariance: Covariance, rounding: Array, tol: float = 1e-3
) -> Mixture:
    """Expectation-maximisation from the given memberships."""
    before = -np.inf
    for _ in range(_MAX_ITER):
        mixture = estimate(points, membership, covariance, rounding)
        membership, likelihood = mixture.expect(points)
        if abs(likelihood - before) < tol:
            break
        before = likelihood
    return mixture


def convincing_mixture(
    points: Array, dithered: Array, start: Array, rounding: Array
) -> Mixture | None:
    """The mixture with the best BIC, unless the points can be told from its draws.

    `start` holds memberships of the first rows, on which the kind of covariance is chosen.
    """
    d, n_clusters = points.shape[1], start.shape[1]
    pilot = points[: len(start)]
    diagonal = fit_mixture(pilot, start, "diagonal", rounding)(pilot)
    kinds: dict[Covariance, tuple[float, Array]] = {"diagonal": (d, diagonal)}
    if wideness(d) < 1:
        tied = fit_mixture(pilot, start, "tied", rounding)(pilot)
        kinds["proportional"] = d + n_clusters - 1, diagonal
        kinds["tied"] = d * (d + 1) / 2, tied
        kinds["full"] = n_clusters * d * (d + 1) / 2, tied

    def bic(kind: Covariance) -> float:
        n_parameters, membership = kinds[kind]
        likelihood = estimate(pilot, membership, kind, rounding).expect(pilot)[1]
        return float(n_parameters * np.log(len(pilot)) - 2 * len(pilot) * likelihood)

    kind = min(kinds, key=bic)
    mixture = fit_mixture(pilot, kinds[kind][1], kind, rounding)
    if not _could_have_made(mixture, dithered):
        return None
    return fit_mixture(points, mixture(points), kind, rounding, tol=1e-4)


def _could_have_made(mixture: Mixture, points: Array) -> bool:
    """Whether the points pass for draws from the mixture, by Schilling's (1986) two-sample test.

    Among points and draws together, half of anyone's neighbours should be of the other kind.
    """
    points, rng = points[:_TEST_ROWS], np.random.default_rng(0)
    shares = mixture(points).mean(axis=0, dtype=np.float64)
    draws = mixture.draw(rng.choice(len(shares), len(points), p=shares / shares.sum()), rng)
    neighbors = nearest_neighbors(np.vstack([points, draws]), 5).indices
    is_point = np.arange(len(neighbors)) < len(points)
    excess = np.mean(is_point[neighbors] == is_point[:, None]) - 0.5
    return bool(excess < 3 / np.sqrt(2 * neighbors.size))  # three standard errors


def _scatter(points: Array, weights: Array, mean: Array) -> Array:
    members = np.flatnonzero(weights > 1e-4)
    deviations = (points[members] - mean) * np.sqrt(weights[members, None])
    return np.asarray(deviations.T @ deviations)
