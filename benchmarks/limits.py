"""How near the inner loops come to the machine's matrix-product and memory speeds."""

from collections.abc import Callable

import numpy as np

from benchmarks.timing import Rows, Wanted, blobs, timed
from fkmwc._utils.parallel import map_blocks
from fkmwc.distances import euclidean, knn
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.neighbors.pairwise import distances_among
from fkmwc.neighbors.search import query_neighbors
from fkmwc.solvers.objective import Problem, one_hot
from fkmwc.solvers.rows import RowSteps

HEADER = ["Loop", "Bound by", "Reached", "The machine", "Share"]


def _giga_rate(amount: float, work: Callable[[], object]) -> float:
    return amount / timed(lambda _: work(), 5).seconds / 1e9


def _row(name: str, bound: str, reached: float, limit: float) -> list[str]:
    unit = "GB/s" if bound == "memory" else "GFLOP/s"
    return [name, bound, f"{reached:.1f} {unit}", f"{limit:.1f} {unit}", f"{reached / limit:.0%}"]


def rows(wanted: Wanted) -> Rows:
    return (row for row in _all_rows() if wanted(row[0]))


def _all_rows() -> Rows:
    rng = np.random.default_rng(0)
    left, right = rng.random((2, 2500, 2500))
    flops = _giga_rate(2 * 2500**3, lambda: left @ right)
    source, target = np.ones((2, 2**25))
    bandwidth = _giga_rate(
        2 * source.nbytes,
        lambda: map_blocks(lambda part: np.copyto(target[part], source[part]), len(source), 2**20),
    )

    X = rng.random((3120, 2000))
    reached = _giga_rate(3120**2 * 2000, lambda: distances_among(X))
    yield _row("All distances of 3,120×2,000, as on AR", "products", reached, flops)

    X = blobs(20_000, 1).X.astype(np.float64)
    reached = _giga_rate(2 * len(X) * X.size, lambda: query_neighbors(X, X, 16))
    yield _row("Exact neighbours of 20,000×32", "products", reached, flops)

    data = blobs(1_000_000, 4)
    problem = Problem(euclidean.build_low_rank(data.X).distance)
    Y = one_hot(data.y, data.n_clusters, np.float32)
    reached = _giga_rate(data.X.nbytes + Y.nbytes, lambda: problem.evaluate(Y))
    yield _row("Moments of 1,000,000×32", "memory", reached, bandwidth)

    data = blobs(100_000, 1)
    options = DistanceOptions(data.n_clusters, n_neighbors=15, mutual=False)
    problem = Problem(knn.build(data.X, options).distance)
    steps = RowSteps(problem, problem.evaluate(one_hot(data.y, data.n_clusters)), lam=0.0)
    reached = _giga_rate(2 * steps.iterate().membership.nbytes, lambda: steps.step(0.0))
    yield _row("A sweep of row steps, 100,000×20, one thread", "memory", reached, bandwidth)
