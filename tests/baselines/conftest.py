import numpy as np
import pytest


@pytest.fixture
def cloud():
    """Overlapping groups sorted by class, over more than one block of a sweep."""
    rng = np.random.default_rng(0)
    return np.repeat(1.5 * rng.normal(size=(5, 12)), [50, 40, 30, 20, 13], axis=0) + rng.normal(
        size=(153, 12)
    )


@pytest.fixture
def start(cloud):
    return np.random.default_rng(1).permutation(len(cloud)) % 5
