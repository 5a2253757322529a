import numpy as np
import pytest


@pytest.fixture(scope="session")
def cloud():
    """Overlapping groups sorted by class, over more than one block of a sweep."""
    rng = np.random.default_rng(0)
    centres = np.repeat(1.5 * rng.normal(size=(5, 12)), [50, 40, 30, 20, 13], axis=0)
    return centres + rng.normal(size=centres.shape)


@pytest.fixture
def start(cloud):
    return np.random.default_rng(1).permutation(len(cloud)) % 5
