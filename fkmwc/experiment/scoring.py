"""All the scores of a run from one table of counts.

`fkmwc.metrics` checks its input and counts again for each score, which takes longer than a small
fit. The tests hold the two to the same values.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from fkmwc._types import Array
from fkmwc.metrics import SCORES


def score(classes: Array, labels: Array) -> dict[str, float]:
    """`classes` are numbered from 0 without gaps; `labels` are any integers."""
    clusters = np.unique(labels, return_inverse=True)[1]
    shape = classes.max() + 1, clusters.max() + 1
    quick = {}
    if 1 < min(shape) <= max(shape) < len(labels):
        counts = np.bincount(classes * shape[1] + clusters, minlength=shape[0] * shape[1])
        quick = _from_counts(counts.reshape(shape).astype(float))
    return {
        name: quick[name] if name in quick else of(classes, labels) for name, of in SCORES.items()
    }


def _from_counts(counts: Array) -> dict[str, float]:
    total, margins = counts.sum(), (counts.sum(axis=1), counts.sum(axis=0))
    first, second = map(_entropy, margins)
    information = max(first + second - _entropy(counts[counts > 0]), 0.0)
    in_classes, in_clusters = map(_pairs, margins)
    by_chance = in_classes * in_clusters / _pairs(total)
    return {
        "acc": float(counts[linear_sum_assignment(counts, maximize=True)].sum() / total),
        "nmi": min(information / (first * second) ** 0.5, 1.0),
        "nmi_max": min(information / max(first, second), 1.0),
        "purity": float(counts.max(axis=0).sum() / total),
        "ari": (_pairs(counts) - by_chance) / ((in_classes + in_clusters) / 2 - by_chance),
    }


def _entropy(counts: Array) -> float:
    shares = counts / counts.sum()
    return float(-shares @ np.log(shares))


def _pairs(counts: Array) -> float:
    return float((counts * (counts - 1)).sum() / 2)
