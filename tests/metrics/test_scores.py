import itertools
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

from fkmwc import metrics
from fkmwc.exceptions import InputError

pytestmark = pytest.mark.filterwarnings("error")


def accuracy_by_all_matchings(classes, clusters):
    size = max(*classes, *clusters) + 1
    return max(
        np.mean(np.array(matching)[clusters] == classes)
        for matching in itertools.permutations(range(size))
    )


def entropy(labels):
    return -sum(n / len(labels) * math.log(n / len(labels)) for n in Counter(labels).values())


def information(classes, clusters):
    return entropy(classes) + entropy(clusters) - entropy(list(zip(classes, clusters, strict=True)))


def ami_by_hypergeometric_law(classes, clusters):
    n = len(classes)
    chance = sum(
        hypergeom.pmf(shared, n, a, b) * shared / n * math.log(n * shared / (a * b))
        for a, b in itertools.product(Counter(classes).values(), Counter(clusters).values())
        for shared in range(1, min(a, b) + 1)
    )
    most = (entropy(classes) + entropy(clusters)) / 2
    return (information(classes, clusters) - chance) / (most - chance)


def scores_by_pairs(classes, clusters):
    pairs = list(itertools.combinations(range(len(classes)), 2))
    same_class = np.array([classes[i] == classes[j] for i, j in pairs])
    same_cluster = np.array([clusters[i] == clusters[j] for i, j in pairs])
    expected = same_class.sum() * same_cluster.mean()
    most = (same_class.sum() + same_cluster.sum()) / 2
    precision, recall = same_class[same_cluster].mean(), same_cluster[same_class].mean()
    return {
        "ari": ((same_class & same_cluster).sum() - expected) / (most - expected),
        "precision": precision,
        "recall": recall,
        "fscore": 2 * precision * recall / (precision + recall),
    }


@pytest.mark.parametrize(("n_classes", "n_clusters"), [(2, 2), (4, 4), (2, 5), (5, 3)])
def test_scores_equal_their_definitions(n_classes, n_clusters):
    rng = np.random.default_rng(0)
    classes, clusters = rng.integers(n_classes, size=40), rng.integers(n_clusters, size=40)
    entropies = entropy(classes), entropy(clusters)
    commonest = [max(Counter(classes[clusters == label]).values()) for label in set(clusters)]
    expected = {
        "acc": accuracy_by_all_matchings(classes, clusters),
        "nmi": information(classes, clusters) / math.sqrt(math.prod(entropies)),
        "nmi_max": information(classes, clusters) / max(entropies),
        "purity": sum(commonest) / 40,
        "ami": ami_by_hypergeometric_law(classes, clusters),
        **scores_by_pairs(classes, clusters),
    }
    scores = {name: score(classes, clusters) for name, score in metrics.SCORES.items()}
    assert scores == pytest.approx(expected)


def test_the_two_normalisations_of_nmi():
    assert metrics.nmi([0, 0, 1, 1], [0, 1, 2, 3]) == pytest.approx(0.7071, abs=1e-4)
    assert metrics.nmi_max([0, 0, 1, 1], [0, 1, 2, 3]) == pytest.approx(0.5)


def test_accuracy_is_not_greedy():
    classes = [0] * 5 + [1] * 2
    assert metrics.accuracy(classes, [0, 0, 0, 1, 1, 0, 0]) == pytest.approx(4 / 7)


@pytest.mark.parametrize(
    "labels",
    [
        ["b", "b", "a", "c", "c"],
        [1, 1, "1", None, None],
        [(0, 1), (0, 1), (1, 0), (1, 1), (1, 1)],
        np.array([0.5, 0.5, -1.0, 1e18, 1e18]),
        np.array([[7], [7], [-1], [200], [200]]),
        pd.Series(["x", "x", "y", "z", "z"], dtype="category", index=[4, 3, 2, 1, 0]),
    ],
)
def test_labels_may_be_of_any_type(labels):
    assert metrics.accuracy(labels, [0, 0, 1, 2, 2]) == 1
    assert metrics.accuracy([0, 0, 1, 2, 2], labels) == 1


@pytest.mark.parametrize("score", metrics.SCORES.values())
def test_only_the_partition_matters(score):
    labels, other = [1, 1, "1", None, None], [0, 1, 1, 2, 2]
    assert score(labels, other) == pytest.approx(score([0, 0, 1, 2, 2], other))
    assert score(other, labels) == pytest.approx(score(other, [0, 0, 1, 2, 2]))


@pytest.mark.parametrize("score", metrics.SCORES.values())
@pytest.mark.parametrize("labels", [[0], [3, 3, 3], list(range(50))])
def test_equal_partitions_score_one(score, labels):
    assert score(labels, labels) == pytest.approx(1)


@pytest.mark.parametrize("name", ["precision", "recall", "fscore", "ami"])
def test_a_cluster_for_each_sample_scores_nothing(name):
    assert metrics.SCORES[name]([0, 0, 1, 1], [0, 1, 2, 3]) == pytest.approx(0, abs=1e-12)


def test_one_cluster_carries_no_information():
    assert metrics.nmi([0, 0, 1, 1], [0, 0, 0, 0]) == 0


@pytest.mark.parametrize("score", metrics.SCORES.values())
@pytest.mark.parametrize(
    ("y_true", "y_pred", "message"),
    [
        ([0, 1], [0], "2 labels and y_pred has 1"),
        ([], [], "empty"),
        ([0, 1], np.eye(2), "argmax"),
        ([0, 1], [[0, 1], [1, 0]], "hashable"),
        (None, [0], "y_true must be a sequence"),
        (np.array([0, np.nan]), [0, 1], "NaN at position 1"),
    ],
)
def test_bad_labels_are_refused(score, y_true, y_pred, message):
    with pytest.raises(InputError, match=message):
        score(y_true, y_pred)
