"""Drops the weakest memberships of the consensus, as a minimum of J must have some zeros."""

from typing import NamedTuple

import numpy as np

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array

# Rows with less doubt than this belong wholly to one cluster, as does this share of each cluster.
_LEAST_DOUBT, _SURE_SHARE = 0.005, 0.03
# A cluster's load is the weight of the other samples that it holds a share of, over its own.
_MAX_LOAD, _BACK_OFF = 4.0, 0.8


@stored("sparsifier")
class Sparsifier(NamedTuple):
    """Boosts memberships, raises them to `power`, and gives the weak ones to the other rivals."""

    boosts: Array
    power: float
    # For each cluster: the doubt up to which its rows are sure, and the claim on others it needs.
    least_doubts: Array
    least_claims: Array

    def __call__(self, consensus: Array) -> Array:
        labels, own, rivals, claims = _split(consensus * self.boosts, self.power)
        doubts = 1 - own
        rivals *= (claims > self.least_claims) & (doubts > self.least_doubts[labels])[:, None]
        # A rival may take up the dropped mass, but not overtake the row's own cluster.
        room = 0.98 * own / np.maximum(rivals.max(axis=1), 1e-30)
        rivals *= np.minimum(doubts / np.maximum(rivals.sum(axis=1), 1e-30), room).clip(1)[:, None]
        rivals[np.arange(len(labels)), labels] = own
        return np.asarray(rivals / rivals.sum(axis=1, keepdims=True))


def boost_empty_clusters(consensus: Array) -> Array:
    """Factors on the columns, 1 but for those that need more to be some row's largest."""
    n_clusters = consensus.shape[1]
    boosts, labels = np.ones(n_clusters, consensus.dtype), consensus.argmax(axis=1)
    for _ in range(3 * n_clusters):
        sizes = np.bincount(labels, minlength=n_clusters)
        if sizes.all():
            break
        empty, boosted = sizes.argmin(), consensus * boosts
        shares = boosted[:, empty] / boosted.max(axis=1)
        boosts[empty] *= 1.01 / max(shares.max(), 1e-9)
        labels = (consensus * boosts).argmax(axis=1)
    return boosts


class Thresholds:
    """Each cluster's limits, as ranks among the rows, so that they can be tightened in steps."""

    def __init__(self, consensus: Array, weights: Array, boosts: Array, power: float) -> None:
        labels, own, _, claims = _split(consensus * boosts, power)
        self._boosts = boosts
        self._power, self._clusters = power, np.arange(consensus.shape[1])
        self._doubts = [np.sort(1 - own[labels == j]) for j in self._clusters]
        self._n_sure = np.maximum(_SURE_SHARE * np.bincount(labels), 2).astype(int)
        order = np.argsort(-claims, axis=0)
        self._claims = np.vstack([np.take_along_axis(claims, order, axis=0), 0 * claims[0]])
        loads = np.cumsum(weights[order], axis=0) / np.bincount(labels, weights)
        is_kept = (loads <= _MAX_LOAD) & (self._claims[:-1] > _LEAST_DOUBT)
        self._n_claims = np.count_nonzero(is_kept, axis=0)

    def sparsifier(self) -> Sparsifier:
        doubts = [ones[:n][-1] for ones, n in zip(self._doubts, self._n_sure, strict=True)]
        claims = self._claims[self._n_claims, self._clusters]
        # The slack keeps rounding from putting a row on either side of a limit that it set.
        limits = (np.maximum(least, _LEAST_DOUBT) + 1e-5 for least in (doubts, claims))
        return Sparsifier(self._boosts, self._power, *limits)

    def tighten(self, more_sure: Array, less_shared: Array) -> None:
        """Both are masks of clusters. One that holds no other samples gets more sure rows."""
        more_sure = more_sure | (less_shared & (self._n_claims == 0))
        self._n_sure = np.where(more_sure, 3 * self._n_sure // 2, self._n_sure).clip(max=2**40)
        self._n_claims = np.where(less_shared, _BACK_OFF * self._n_claims, self._n_claims).astype(
            int
        )


def _split(consensus: Array, power: float) -> tuple[Array, Array, Array, Array]:
    """Each row's cluster and membership in it, its other memberships, and their claims to stay.

    The runner-up stands for all of a row's doubt, since without it the row would look sure.
    """
    rows, labels = np.arange(len(consensus)), consensus.argmax(axis=1)
    rivals = np.maximum(consensus / consensus[rows, labels][:, None], 0)
    if power != 1:
        rivals **= power
    rivals[rows, labels] = 0
    own = 1 / (1 + rivals.sum(axis=1))
    rivals *= own[:, None]
    claims = rivals.copy()
    claims[rows, rivals.argmax(axis=1)] = 1 - own
    return labels, own, rivals, claims
