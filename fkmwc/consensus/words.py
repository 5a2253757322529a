"""Refines clusters of documents on all their words, as principal components miss the rare ones."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.average import Average, keep_clusters

_ITERATIONS, _FOLDS = 20, 10


class _Fold(NamedTuple):
    """Some rows, cut down to the words that they use, which are few of a large vocabulary."""

    rows: slice
    words: Array
    counts: Matrix

    @classmethod
    def of(cls, counts: Matrix, rows: slice) -> "_Fold":
        part = counts[rows]
        words = np.unique(part.indices)
        return cls(rows, words, part[:, words])


def refine_on_words(average: Average, counts: Matrix, weights: Array) -> Average:
    """Soft spherical k-means, in which the centres are square-rooted as the counts are.

    Without the root, a few frequent words would decide. Each fold of the rows is compared with the
    centres of the other folds, or a row's own rare words would hold it in place. `counts` is the
    n×d TF-IDF matrix. The start is `average`.
    """
    folds = [_Fold.of(counts, slice(start, None, _FOLDS)) for start in range(_FOLDS)]
    membership = average.leading.astype(np.float64)
    scores = np.empty_like(membership)
    for _ in range(_ITERATIONS):
        weighted = membership * weights[:, None]
        totals = counts.T @ weighted
        masses = np.abs(totals).sum(axis=0)
        for rows, words, part in folds:
            sums = totals[words]
            other_masses = masses - np.abs(sums).sum(axis=0)
            sums -= part.T @ weighted[rows]
            sizes = np.abs(sums)
            lengths = np.sqrt(np.maximum(other_masses + sizes.sum(axis=0), 1e-12))
            scores[rows] = part @ np.copysign(np.sqrt(sizes), sums) / lengths
        # Similarity to a centre is measured from that of its non-members, or a centre of common
        # words would attract every document.
        outside = weights[:, None] - weighted
        scores -= (scores * outside).sum(axis=0) / np.maximum(outside.sum(axis=0), 1)
        scores -= scores.mean(axis=1, keepdims=True)
        median_lead = np.median(scores.max(axis=1)) or 1
        membership = softmax(scores * (constants.CONCENTRATION / median_lead), axis=1)
    membership = keep_clusters(membership, average.leading)
    return average._replace(leading=membership, broad=membership)
