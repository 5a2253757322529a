"""Agreement between clusters and true classes.

Every score takes `y_true` and `y_pred`, each of shape (n_samples,), and returns a float that is 1
for equal partitions. Labels may be any hashable values, and only the partitions matter.

SciPy and scikit-learn are imported on first use: `fkmwc table` needs only the scores' names.
"""

from typing import Any

import numpy as np

from fkmwc._utils.memory import check_memory
from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError


def accuracy(y_true: Any, y_pred: Any) -> float:
    """The share of samples that are right under the best pairing of clusters with classes.

    Each cluster is paired with at most one class, so surplus clusters count as wrong.

    >>> accuracy(["a", "a", "b", "b"], [1, 1, 1, 0])
    0.75
    """
    from scipy.optimize import linear_sum_assignment

    table = _contingency(y_true, y_pred)
    check_memory(
        16 * table.shape[0] * table.shape[1],
        f"Pairing {table.shape[0]:,} classes with {table.shape[1]:,} clusters",
        "Check that the labels are not ids, or use nmi, purity or ari.",
    )
    counts = table.toarray()
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / counts.sum())


def nmi(y_true: Any, y_pred: Any) -> float:
    """Mutual information over the geometric mean of the two entropies, as the paper defines it.

    That is I(y_true; y_pred) / sqrt(H(y_true) · H(y_pred)), from 0 to 1.

    >>> round(nmi([0, 0, 1, 1], [0, 1, 2, 3]), 4)
    0.7071
    """
    return _normalised_information(y_true, y_pred, "geometric")


def nmi_max(y_true: Any, y_pred: Any) -> float:
    """Mutual information over the larger of the two entropies.

    That is I(y_true; y_pred) / max(H(y_true), H(y_pred)), which is never above `nmi`.

    >>> round(nmi_max([0, 0, 1, 1], [0, 1, 2, 3]), 4)
    0.5
    """
    return _normalised_information(y_true, y_pred, "max")


def purity(y_true: Any, y_pred: Any) -> float:
    """The share of samples that belong to the commonest class of their cluster.

    Splitting a cluster never lowers it, so compare only results with equally many clusters.

    >>> purity([0, 0, 1, 1], [0, 1, 2, 3])
    1.0
    """
    table = _contingency(y_true, y_pred)
    return float(table.max(axis=0).sum() / table.sum())


def ari(y_true: Any, y_pred: Any) -> float:
    """The adjusted Rand index: 1 for equal partitions, and 0 on average for random ones.

    >>> ari([0, 0, 1, 1], [0, 1, 0, 1])
    -0.5
    """
    from sklearn.metrics import adjusted_rand_score

    return float(adjusted_rand_score(*_encode_pair(y_true, y_pred)))


def ami(y_true: Any, y_pred: Any) -> float:
    """Mutual information adjusted for chance, over the arithmetic mean of the two entropies.

    That is (I − E[I]) / ((H(y_true) + H(y_pred))/2 − E[I]), where E[I] is the mean over random
    partitions with the same sizes.

    >>> round(ami([0, 0, 1, 1], [0, 1, 0, 1]), 4)
    -0.5
    """
    from sklearn.metrics import adjusted_mutual_info_score

    in_both, in_a_cluster, in_a_class = _pair_counts(y_true, y_pred)
    if in_both == in_a_cluster == in_a_class:
        return 1.0  # for two sets of singletons the formula is 0/0
    return float(adjusted_mutual_info_score(*_encode_pair(y_true, y_pred)))


def precision(y_true: Any, y_pred: Any) -> float:
    """Of the pairs of samples that share a cluster, the share that also share a class.

    >>> precision([0, 0, 1, 1], [0, 0, 0, 0]) == 2 / 6
    True
    """
    in_both, in_a_cluster, in_a_class = _pair_counts(y_true, y_pred)
    return in_both / in_a_cluster if in_a_cluster else float(in_a_class == 0)


def recall(y_true: Any, y_pred: Any) -> float:
    """Of the pairs of samples that share a class, the share that also share a cluster.

    >>> recall([0, 0, 1, 1], [0, 0, 1, 2])
    0.5
    """
    in_both, in_a_cluster, in_a_class = _pair_counts(y_true, y_pred)
    return in_both / in_a_class if in_a_class else float(in_a_cluster == 0)


def fscore(y_true: Any, y_pred: Any) -> float:
    """The harmonic mean of `precision` and `recall`, which count pairs of samples.

    With no pair to count, each of the three is 1 if the partitions are equal, and otherwise 0.

    >>> fscore([0, 0, 1, 1], [0, 0, 0, 0])
    0.5
    """
    in_both, in_a_cluster, in_a_class = _pair_counts(y_true, y_pred)
    return 2 * in_both / (in_a_cluster + in_a_class) if in_a_cluster + in_a_class else 1.0


def _pair_counts(y_true: Any, y_pred: Any) -> tuple[int, int, int]:
    """The numbers of ordered pairs that share a cluster and a class, a cluster, and a class."""
    classes, clusters = _encode_pair(y_true, y_pred)

    def pairs(codes: Array) -> int:
        sizes = np.unique(codes, return_counts=True)[1]
        return int(sizes @ (sizes - 1))

    return pairs(classes * len(clusters) + clusters), pairs(clusters), pairs(classes)


def _contingency(y_true: Any, y_pred: Any) -> Matrix:
    """The sparse table of counts, classes by clusters."""
    from sklearn.metrics.cluster import contingency_matrix

    return contingency_matrix(*_encode_pair(y_true, y_pred), sparse=True)


def _normalised_information(y_true: Any, y_pred: Any, mean: str) -> float:
    from sklearn.metrics import normalized_mutual_info_score

    score = normalized_mutual_info_score(*_encode_pair(y_true, y_pred), average_method=mean)
    return min(float(score), 1.0)  # rounding can exceed 1


def _encode_pair(y_true: Any, y_pred: Any) -> tuple[Array, Array]:
    """Both labellings as codes 0, 1, …, after checking that their lengths agree."""
    classes, clusters = _encode(y_true, "y_true"), _encode(y_pred, "y_pred")
    if len(classes) != len(clusters):
        raise InputError(
            f"y_true has {len(classes)} labels and y_pred has {len(clusters)}. "
            "Give one label a sample in each."
        )
    if len(classes) == 0:
        raise InputError("y_true and y_pred are empty. Give one label a sample in each.")
    return classes, clusters


def _encode(labels: Any, name: str) -> Array:
    """Number the distinct labels from 0."""
    # A list is not made an array, which would merge 1 with "1" and split tuples.
    if hasattr(labels, "__array__"):
        labels = np.asarray(labels)
        if labels.ndim == 2 and 1 in labels.shape:
            labels = labels.ravel()
        if labels.ndim != 1:
            raise InputError(
                f"{name} has shape {labels.shape}, but needs one label a sample. "
                "For memberships, pass `membership.argmax(axis=1)`."
            )
        if labels.dtype.kind in "biuSU":
            return np.unique(labels, return_inverse=True)[1]
        labels = labels.tolist()
    codes: dict[Any, int] = {}
    try:
        encoded = np.array([codes.setdefault(label, len(codes)) for label in labels], dtype=np.intp)
    except TypeError as error:
        raise InputError(
            f"{name} must be a sequence with one number, text or other hashable label a sample "
            f"({error})."
        ) from None
    for label, code in codes.items():
        if isinstance(label, float | np.floating) and np.isnan(label):
            raise InputError(
                f"{name} is NaN at position {np.argmax(encoded == code)} (counting from 0). "
                "Leave samples without a label out of both arguments."
            )
    return encoded
