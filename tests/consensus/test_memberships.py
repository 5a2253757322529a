"""The default's memberships show what is uncertain."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.metrics import roc_auc_score

from fkmwc import FKMWC
from fkmwc.metrics import accuracy, partition_coefficient


def matched(membership, reference):
    return membership[:, linear_sum_assignment(reference.T @ membership, maximize=True)[1]]


@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.6, 0.25, 0.15)])
@pytest.mark.parametrize("separation", [2.5, 4, 10])
@pytest.mark.parametrize("n_dimensions", [3, 20])
def test_memberships_are_near_the_true_posterior(shares, separation, n_dimensions):
    rng, n_clusters = np.random.default_rng(0), len(shares)
    axes = np.linalg.qr(rng.normal(size=(n_dimensions, n_clusters)))[0].T
    centres = axes * separation / np.sqrt(2)
    X = centres[rng.choice(n_clusters, 3000, p=shares)] + rng.normal(size=(3000, n_dimensions))
    posterior = softmax(np.log(shares) - cdist(X, centres, "sqeuclidean") / 2, axis=1)
    model = FKMWC(n_clusters).fit(X[:2000])
    found = matched(np.vstack([model.membership_, model.predict_proba(X[2000:])]), posterior)
    errors = np.abs(found - posterior).sum(axis=1) / 2
    limit = {2.5: 0.09, 4: 0.025, 10: 0.001}[separation]
    assert max(errors[:2000].mean(), errors[2000:].mean()) < limit


@pytest.mark.parametrize("name", ["cancer", "digits"])
def test_errors_are_uncertain_for_fitted_and_new_samples_alike(load, name):
    X, y = load(name)
    is_new, truth = np.arange(len(y)) % 3 == 0, np.eye(y.max() + 1)[y]
    model = FKMWC(y.max() + 1).fit(X[~is_new])
    membership = matched(model.predict_proba(X), truth)
    is_right, confidence = membership.argmax(axis=1) == y, membership.max(axis=1)
    for rows in (is_new, ~is_new):
        assert roc_auc_score(is_right[rows], confidence[rows]) > 0.75
        assert np.mean(confidence[rows & ~is_right] > 0.99) < 0.2


@pytest.mark.parametrize("name", ["rings", "unequal"])
def test_separate_clusters_stay_crisp(load, name):
    X, y = load(name)
    assert FKMWC(y.max() + 1).fit(X).membership_.max(axis=1).mean() > 0.99


@pytest.mark.parametrize("name", ["wine", "overlapping"])
def test_fuzziness_softens_from_hard_clusters_upwards(load, name):
    X, y = load(name)
    models = [FKMWC(y.max() + 1, fuzziness=f).fit(X) for f in (0, 0.26, 0.6, 0.9)]
    crispness = [partition_coefficient(model.membership_) for model in models]
    assert crispness[0] == 1
    assert (np.diff(crispness) < 0).all()
    assert min(accuracy(models[0].labels_, model.labels_) for model in models) > 0.95
