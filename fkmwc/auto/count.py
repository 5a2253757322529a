"""n_clusters="auto": a score for each number of clusters."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from fkmwc._types import Array
from fkmwc.distances.geometry import Geometry
from fkmwc.solvers.objective import Problem
from fkmwc.solvers.search import find_partition


def score_cluster_counts(
    build: Callable[[int], Geometry], counts: range, weights: Array | None, rng: Generator
) -> dict[int, float]:
    """Score each K in `counts`, higher for better; `build(K)` gives the distance for that K.

    The score is how much more the K-th cluster lowers J than the next one does.
    """
    problem = Problem(build(counts[len(counts) // 2]).distance, weights)
    most = int(np.count_nonzero(problem.weights))
    objectives = [
        find_partition(problem, min(max(count, 1), most), rng).objective(0)
        for count in range(counts.start - 1, counts.stop + 1)
    ]
    return dict(zip(counts, np.diff(objectives, 2).tolist(), strict=True))
