"""Gaussian mixtures that stay sound on few samples and on columns of few values.

scikit-learn's takes no weights, and cannot shrink the covariances or allow for rounding.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.consensus import constants
from fkmwc.consensus.constants import wideness
from fkmwc.fitted.predictor import gaussian_posterior
from fkmwc.neighbors.search import nearest_neighbors
from fkmwc.solvers.objective import one_hot
from fkmwc.solvers.points import PointMoves

# One diagonal covariance for all clusters; that, in a size for each; one full one; or one each.
Covariance: TypeAlias = Literal["diagonal", "proportional", "tied", "full"]

# Added to every variance, as a share of their mean within clusters.
_RIDGE = 1e-3
_PILOT_ITER, _MAX_ITER, _FINAL_ITER = 10, 50, 300
# The two-sample test runs on few rows first. Most real data fail there, which is much quicker.
_TEST_ROWS = 400, 2000


class Mixture(NamedTuple):
    """The arguments of `gaussian_posterior`."""

    means: Array
    whiteners: Array
    offsets: Array

    def min_separation(self) -> float:
        """The least Mahalanobis distance from a component to the mean of another."""
        separations = []
        for at, mean in enumerate(self.means):
            whitener = self.whiteners[at % len(self.whiteners)]
            others = np.delete(self.means, at, axis=0)
            separations.append(np.linalg.norm((others - mean) @ whitener, axis=1).min())
        return float(min(separations))


class Observations(NamedTuple):
    """N×d points, how many samples each counts as, and the d×d covariance lost to rounding."""

    points: Array
    counts: Array
    rounding: Array

    def take(self, rows: slice) -> "Observations":
        return Observations(self.points[rows], self.counts[rows], self.rounding)

    def expect(self, mixture: Mixture) -> tuple[Array, float]:
        """The N×K posterior probabilities, and the mean log-likelihood."""
        membership, likelihoods = gaussian_posterior(self.points, *mixture)
        return membership, float(self.counts @ likelihoods / self.counts.sum())


def estimate(data: Observations, membership: Array, covariance: Covariance) -> Mixture:
    """The M-step: the most likely mixture for N×K memberships, with its covariances shrunk.

    With S the pooled covariance within clusters, a "full" covariance is (S_j + d·S)/(n_j + d) for
    a cluster of scatter S_j and size n_j. Every kind then gains the rounding and a small ridge.
    """
    points, counts, rounding = data
    n_samples, n_dimensions = counts.sum(), points.shape[1]
    masses = (membership * counts[:, None]).astype(points.dtype)
    sizes = masses.sum(axis=0, dtype=np.float64) + 1e-9
    means = (masses.T @ points / sizes[:, None]).astype(points.dtype)
    total = _scatter(points, counts.astype(points.dtype), 0).astype(np.float64) / n_samples
    pooled = total - (means.T * sizes) @ means / n_samples
    covariances = (pooled if covariance == "tied" else np.diag(pooled.diagonal()))[None]
    if covariance == "proportional":
        variances = masses.T @ np.square(points) / sizes[:, None] - np.square(means)
        ratios = (variances / np.maximum(pooled.diagonal(), 1e-12)).mean(axis=1).clip(min=0)
        covariances = covariances * ((sizes * ratios + 1) / (sizes + 1))[:, None, None]
    elif covariance == "full":
        scatters = np.array([_scatter(points, *pair) for pair in zip(masses.T, means, strict=True)])
        covariances = (scatters + n_dimensions * pooled) / (sizes + n_dimensions)[:, None, None]
    ridge = (_RIDGE * pooled.trace() + 1e-5 * total.trace() or 1.0) / n_dimensions
    roots = np.linalg.cholesky(covariances + rounding + ridge * np.eye(n_dimensions))
    whiteners = np.linalg.inv(roots).transpose(0, 2, 1)
    offsets = np.log(sizes / n_samples) - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
    # The expected loss in log density from the rounding errors. Without it, a split along the few
    # values of a coarse column would raise the likelihood.
    offsets -= np.einsum("kij,kij->k", rounding @ whiteners, whiteners) / 2
    return Mixture(means, whiteners.astype(points.dtype), offsets.astype(points.dtype))


def fit_mixture(
    data: Observations,
    membership: Array,
    covariance: Covariance,
    tol: float = 1e-3,
    max_iter: int = _MAX_ITER,
) -> Mixture:
    """Expectation-maximisation from the given memberships."""
    before = -np.inf
    for _ in range(max_iter):
        mixture = estimate(data, membership, covariance)
        membership, likelihood = data.expect(mixture)
        if abs(likelihood - before) < tol:
            break
        before = likelihood
    return mixture


def best_mixture(data: Observations, start: Array, draws: Array) -> tuple[Mixture, bool]:
    """The mixture with the best BIC, and whether it passes a two-sample test against the data.

    Parameters
    ----------
    data : Observations of n points in d dimensions
    start : array of shape (n_pilot,)
        Labels of the first rows, on which the start and the kind of covariance are chosen.
    draws : array of shape (n_draws, d)
        An unweighted, dithered sample of the data, for the test.

    Returns
    -------
    mixture : Mixture
        Fitted to convergence on all rows if it passes, and otherwise only roughly.
    is_convincing : bool
    """
    d, n_rows, n_clusters = data.points.shape[1], len(start), start.max() + 1
    pilot = data.take(slice(n_rows))
    even = PointMoves(pilot.points, pilot.counts).improve(start, np.random.default_rng(0))
    starts = [
        one_hot(one, n_clusters, np.float32) for one in (even, _with_unequal_sizes(pilot, even))
    ]
    first, second = (_held_out_likelihood(pilot, one) for one in starts)
    # EM is slow where clusters overlap, so the second start must win by more than chance can.
    start = starts[second - first > d]
    diagonal = pilot.expect(fit_mixture(pilot, start, "diagonal", max_iter=_PILOT_ITER))[0]
    kinds: dict[Covariance, tuple[float, Array]] = {"diagonal": (d, diagonal)}
    if wideness(d) < 1:
        tied = pilot.expect(fit_mixture(pilot, start, "tied"))[0]
        kinds["proportional"] = d + n_clusters - 1, diagonal
        kinds["tied"] = d * (d + 1) / 2, tied
        kinds["full"] = n_clusters * d * (d + 1) / 2, tied

    def bic(kind: Covariance) -> float:
        (n_parameters, membership), n_samples = kinds[kind], pilot.counts.sum()
        likelihood = pilot.expect(estimate(pilot, membership, kind))[1]
        return float(n_parameters * np.log(n_samples) - 2 * n_samples * likelihood)

    kind = min(kinds, key=bic) if len(kinds) > 1 else "diagonal"
    mixture = fit_mixture(pilot, kinds[kind][1], kind, max_iter=_PILOT_ITER)
    sizes = np.unique(np.minimum(_TEST_ROWS, len(draws)))
    if not all(_passes_two_sample_test(mixture, draws[:size]) for size in sizes):
        return mixture, False
    return fit_mixture(data, data.expect(mixture)[0], kind, 1e-5, _FINAL_ITER), True


def _held_out_likelihood(data: Observations, start: Array) -> float:
    """The log-likelihood of the odd rows under a mixture fitted to the even ones."""
    fitted, held = data.take(slice(0, None, 2)), data.take(slice(1, None, 2))
    mixture = fit_mixture(fitted, start[::2], "diagonal", max_iter=_PILOT_ITER)
    return float(held.expect(mixture)[1] * held.counts.sum())


def _with_unequal_sizes(data: Observations, labels: Array) -> Array:
    """A start that leaves large groups whole. K-means splits them, and EM cannot undo that."""
    points, start = data.points, one_hot(labels, labels.max() + 1, np.float32)
    residuals = points - estimate(data, start, "diagonal").means[labels]
    scatter = _scatter(residuals, data.counts.astype(points.dtype), 0) / data.counts.sum()
    # A group is split along its widest direction, so that variance sets the penalty.
    penalty = constants.SIZE_PENALTY * float(np.linalg.eigvalsh(scatter)[-1])
    moves = PointMoves(points, data.counts, penalty)
    return moves.improve(labels, np.random.default_rng(0))


def _passes_two_sample_test(mixture: Mixture, points: Array) -> bool:
    """Whether the points pass for draws from the mixture, by Schilling's (1986) two-sample test.

    Among points and draws together, half of anyone's neighbours should be of the other kind.
    """
    rng = np.random.default_rng(0)
    shares = gaussian_posterior(points, *mixture)[0].mean(axis=0, dtype=np.float64)
    labels = rng.choice(len(shares), len(points), p=shares / shares.sum())
    noise = rng.standard_normal(points.shape, dtype=np.float32)
    for cluster, whitener in enumerate(mixture.whiteners):
        rows = (labels == cluster) | (len(mixture.whiteners) == 1)
        noise[rows] = noise[rows] @ np.linalg.inv(whitener)
    neighbors = nearest_neighbors(np.vstack([points, mixture.means[labels] + noise]), 5).indices
    is_point = np.arange(len(neighbors)) < len(points)
    excess = np.mean(is_point[neighbors] == is_point[:, None]) - 0.5
    return bool(excess < 3 / np.sqrt(2 * neighbors.size))  # three standard errors


def _scatter(points: Array, weights: Array, mean: Array | float) -> Array:
    members = np.flatnonzero(weights > 1e-4)
    deviations = (points[members] - mean) * np.sqrt(weights[members, None])
    return np.asarray(deviations.T @ deviations)
