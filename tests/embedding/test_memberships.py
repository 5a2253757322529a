"""The default's memberships show doubt, and are a minimum of J."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.metrics import roc_auc_score

from fkmwc import FKMWC
from fkmwc.embedding.coordinates import calibrate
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
def test_errors_are_in_doubt_for_fitted_and_new_samples_alike(load, name):
    X, y = load(name)
    is_new, truth = np.arange(len(y)) % 3 == 0, np.eye(y.max() + 1)[y]
    model = FKMWC(y.max() + 1).fit(X[~is_new])
    membership = matched(model.predict_proba(X), truth)
    is_right, sureness = membership.argmax(axis=1) == y, membership.max(axis=1)
    for rows in (is_new, ~is_new):
        assert roc_auc_score(is_right[rows], sureness[rows]) > 0.75
        assert np.mean(sureness[rows & ~is_right] > 0.99) < 0.2


@pytest.mark.parametrize("name", ["rings", "unequal"])
def test_separate_clusters_stay_crisp(load, name):
    X, y = load(name)
    assert FKMWC(y.max() + 1).fit(X).membership_.max(axis=1).mean() > 0.99


@pytest.mark.parametrize("name", ["wine", "digits", "overlapping"])
def test_fuzziness_softens_and_leaves_the_labels(load, name):
    X, y = load(name)
    models = [FKMWC(y.max() + 1, fuzziness=f).fit(X) for f in (0, 0.26, 0.28, 0.6, 0.9, 0.999)]
    crispness = [partition_coefficient(model.membership_) for model in models]
    assert crispness[0] == 1
    assert (np.diff(crispness) < 0).all()
    assert (np.diff([model.lam_ for model in models]) > 0).all()
    assert {accuracy(models[0].labels_, model.labels_) for model in models} == {1}


def test_the_result_is_a_minimum_of_j_for_the_chosen_distance(each_path):
    X, y = each_path
    model = FKMWC(y.max() + 1).fit(X)
    points, Y = model._coordinates(model._place(X)).astype(float), model.membership_
    C = cdist(points, points, "sqeuclidean") @ Y
    sizes, scatters = Y.sum(axis=0), (Y * C).sum(axis=0)
    J = (scatters / sizes).sum() + model.lam_ * (Y**2).sum()
    assert model.objective_ == pytest.approx(J, rel=1e-4)
    gradient = 2 * C / sizes - scatters / sizes**2 + 2 * model.lam_ * Y
    assert ((gradient * Y).sum(axis=1) - gradient.min(axis=1)).max() < 0.01 * model.lam_


@pytest.mark.parametrize("shares", [(1, 1), (20, 1, 1), (9, 7, 5, 3, 2, 1, 1, 1)])
def test_the_minimum_is_no_saddle_however_dense_the_consensus(shares):
    rng, n_clusters = np.random.default_rng(0), len(shares)
    labels = rng.choice(n_clusters, 600, p=np.divide(shares, sum(shares)))
    consensus = softmax(3 * np.eye(n_clusters)[labels] + rng.normal(size=(600, n_clusters)), axis=1)
    coordinates, membership, lam, _ = calibrate(consensus, None, 0.9)
    assert (membership.argmax(axis=1) == consensus.argmax(axis=1)).all()
    nudged = membership * rng.uniform(0.99, 1.01, n_clusters)
    start = nudged / nudged.sum(axis=1, keepdims=True)
    model = FKMWC(n_clusters, distance="sqeuclidean", lam=lam, init=start).fit(coordinates)
    assert np.abs(model.membership_ - membership).max() < 0.02
