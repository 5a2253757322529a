import numpy as np
import pytest
from sklearn.cluster import KMeans

from fkmwc import FKMWC
from fkmwc.baselines.ablations import KMeansFromSameStart


@pytest.mark.parametrize("seed", [0, 1])
def test_the_control_is_lloyd_from_the_start_of_a_fuzzy_fit(seed):
    X = np.random.default_rng(0).normal(size=(200, 4))
    iterates = []
    FKMWC(7, distance="sqeuclidean", lam=0.5, random_state=seed).fit(
        X, monitor=lambda _, Y, __: iterates.append(Y.argmax(axis=1))
    )
    centres = np.array([X[iterates[0] == cluster].mean(axis=0) for cluster in range(7)])
    expected = KMeans(7, init=centres, n_init=1, tol=0).fit_predict(X)
    assert (KMeansFromSameStart(7, random_state=seed).fit_predict(X) == expected).all()
