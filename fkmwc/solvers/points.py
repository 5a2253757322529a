"""The search for a start when D is the squared distances of points.

It does what `moves` does, on all points at once and from the clusters' means. That takes
only matrix products, so nothing is compiled and no N×N matrix is held.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import sparse

from fkmwc._utils.arrays import as_dense, squared_norms
from fkmwc._utils.types import Array, Matrix

_MAX_ROUNDS, _MAX_FAILURES = 40, 3
# A round that gains less than this share of J, or of what is explained, counts as a failure.
MIN_GAIN = 2e-3
_STEPS, _SEEDING_ROUNDS = 3, 4
# Up to this many, a dense matrix of shares is quicker to build than a sparse one.
_MAX_DENSE_SHARES = 2**14


class BreathingRounds:
    """The rounds of breathing k-means (Fritzke, 2020), as the number of clusters that each adds.

    A round adds clusters, refines them and merges back to K. After a failure it adds fewer.
    """

    def __init__(self, n_clusters: int) -> None:
        self._n_added, self._n_failures = max(n_clusters // 2, 3), 0
        self.most_added = self._n_added

    def __iter__(self) -> Iterator[int]:
        for _ in range(_MAX_ROUNDS):
            if self._n_failures == _MAX_FAILURES:
                return
            yield self._n_added

    def record_failure(self) -> None:
        self._n_added, self._n_failures = max(self._n_added * 2 // 3, 1), self._n_failures + 1


class PointMoves:
    """Moves on the labels of N weighted points. Labels run from 0, and no cluster is empty.

    They lower the sum of squares within clusters, which is half of J at λ = 0, plus `penalty`
    times the total weight times the entropy of the clusters' sizes. For a penalty of 2σ² that is
    the classification likelihood of spherical Gaussians of variance σ² (Celeux and Govaert, 1992),
    which leaves a large group whole.
    """

    def __init__(self, points: Matrix, weights: Array, penalty: float = 0.0) -> None:
        self._points, self._weights, self._penalty = points, weights, penalty
        self._norms, self._rows = squared_norms(points), np.arange(len(weights) + 1, dtype=np.int32)

    def search(self, n_clusters: int, rng: Generator) -> Array:
        """Good labels, from twice as many clusters that are merged and then improved."""
        pieces = self.refine(self.split(np.zeros(len(self._weights), np.intp), 2 * n_clusters, rng))
        return self.improve(self.refine(self.merge(pieces, n_clusters), 2 * _STEPS), rng)

    def improve(self, best: Array, rng: Generator) -> Array:
        """Split and merge the clusters of the labels `best`, keeping each round that gains."""
        n_clusters, (lowest, explained) = best.max() + 1, self._loss(best)
        for n_added in (rounds := BreathingRounds(n_clusters)):
            trial = self.refine(self.merge(self.refine(self.split(best, n_added, rng)), n_clusters))
            gain = lowest - self._loss(trial)[0] if trial.max() + 1 == n_clusters else 0
            if not gain > max(MIN_GAIN * min(lowest, explained), 1e-12 * explained):
                rounds.record_failure()
            if gain > 0:
                best, lowest = trial, lowest - gain
        return best

    def split(self, labels: Array, n_added: int, rng: Generator) -> Array:
        """Give points drawn by their squared distance a cluster each, several at a time.

        Seeds are drawn in a few batches, as in k-means‖ (Bahmani and others, 2012).
        """
        labels, count = labels.copy(), labels.max() + 1
        nearest = self._norms + self._costs(self._means(labels)[0])[self._rows[:-1], labels]
        n_added = min(n_added, len(labels))
        for size in np.diff(np.linspace(0, n_added, min(n_added, _SEEDING_ROUNDS) + 1).astype(int)):
            # The largest ratios of odds to exponential noise are a weighted draw without
            # replacement. −∞ marks the seeds so far.
            odds = np.where(nearest > -np.inf, np.maximum(nearest, 0) * self._weights, -1)
            seeds = np.argpartition(odds / rng.exponential(size=len(odds)), -size)[-size:]
            costs = self._costs(as_dense(self._points[seeds]))
            closest = costs.argmin(axis=1)
            distances = costs[self._rows[:-1], closest] + self._norms
            closest[seeds], distances[seeds] = np.arange(size), -np.inf
            labels = np.where(distances < nearest, count + closest, labels)
            nearest, count = np.minimum(nearest, distances), count + size
        return np.asarray((np.cumsum(np.bincount(labels) > 0) - 1)[labels])

    def refine(self, labels: Array, n_steps: int = _STEPS) -> Array:
        """Move every point to its nearest mean (Lloyd, 1982), up to `n_steps` times."""
        count = labels.max() + 1
        for _ in range(n_steps):
            means, sizes = self._means(labels)
            moved = self._costs(means, -self._penalty * np.log(sizes)).argmin(axis=1)
            # A cluster that would empty keeps its members.
            while not (sizes := np.bincount(moved, minlength=count)).all():
                moved = np.where(sizes[labels] == 0, labels, moved)
            if (moved == labels).all():
                break
            labels = moved
        return labels

    def merge(self, labels: Array, goal: int) -> Array:
        """Join clusters that are each other's cheapest partner (Ward, 1963), down to `goal`."""
        means, sizes = (part.astype(np.float64) for part in self._means(labels))
        while (excess := len(sizes) - goal) > 0:
            products, own = means @ means.T, np.arange(len(sizes))
            norms = products.diagonal()
            costs = (norms + norms[:, None] - 2 * products) / (1 / sizes + 1 / sizes[:, None])
            if self._penalty:
                pairs, own_terms = sizes + sizes[:, None], sizes * np.log(sizes)
                costs -= self._penalty * (pairs * np.log(pairs) - own_terms - own_terms[:, None])
            np.fill_diagonal(costs, np.inf)
            partners = costs.argmin(axis=1)
            # Only the cheapest pairs join now, since a join can create cheaper ones than the rest.
            cheapest = np.argsort(costs[own, partners], kind="stable")[: excess + 1]
            kept = cheapest[(partners[partners] == own)[cheapest] & (partners > own)[cheapest]]
            kept = kept[:excess] if kept.size else cheapest[:1]
            gone = partners[kept]
            sizes[kept] += sizes[gone]
            means[kept] += (means[gone] - means[kept]) * (sizes[gone] / sizes[kept])[:, None]
            is_left = np.ones(len(sizes), dtype=bool)
            is_left[gone] = False
            renumbered = np.cumsum(is_left) - 1
            renumbered[gone] = renumbered[kept]
            means, sizes, labels = means[is_left], sizes[is_left], renumbered[labels]
        return labels

    def _loss(self, labels: Array) -> tuple[float, float]:
        """What the moves lower, and the sum of squares between the clusters."""
        means, sizes = self._means(labels)
        within = self._weights @ self._norms - sizes @ squared_norms(means)
        between = sizes @ squared_norms(means - sizes @ means / sizes.sum())
        return float(within - self._penalty * sizes @ np.log(sizes / sizes.sum())), float(between)

    def _means(self, labels: Array) -> tuple[Array, Array]:
        sizes = np.bincount(labels, self._weights)
        shares = (self._weights / sizes[labels]).astype(self._points.dtype)
        shape = len(sizes), len(labels)
        if len(sizes) * len(labels) > _MAX_DENSE_SHARES or sparse.issparse(self._points):
            averaging = sparse.csc_array((shares, labels.astype(np.int32), self._rows), shape)
        else:
            averaging = np.zeros(shape, shares.dtype)
            averaging[labels, self._rows[:-1]] = shares
        return as_dense(averaging @ self._points), sizes

    def _costs(self, means: Array, offsets: Array | float = 0.0) -> Array:
        """Each point's squared distance to each mean, less its squared norm, plus `offsets`."""
        costs: Array = self._points @ (-2 * means.T)
        costs += (squared_norms(means) + offsets).astype(costs.dtype)
        return costs
