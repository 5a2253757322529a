"""How near the inner loops come to the machine's matrix-product and memory speeds."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.timing import blobs, timed
from fkmwc._utils.parallel import map_blocks
from fkmwc.distances import euclidean, knn
from fkmwc.distances.forms import expand
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.neighbors.search import query_neighbors
from fkmwc.solvers.objective import Problem, one_hot
from fkmwc.solvers.rows import sweep_rows

HEADER = ["Loop", "Bound by", "Reached", "The machine", "Share"]


def _giga_rate(amount: float, work: Callable[[], object]) -> float:
    return amount / timed(lambda _: work(), 5).seconds / 1e9


def _row(name: str, bound: str, reached: float, limit: float) -> list[str]:
    unit = "GB/s" if bound == "memory" else "GFLOP/s"
    return [name, bound, f"{reached:.1f} {unit}", f"{limit:.1f} {unit}", f"{reached / limit:.0%}"]


def rows() -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    left, right = rng.random((2, 2500, 2500))
    flops = _giga_rate(2 * 2500**3, lambda: left @ right)
    source, target = np.ones((2, 2**25))
    bandwidth = _giga_rate(
        2 * source.nbytes,
        lambda: map_blocks(lambda part: np.copyto(target[part], source[part]), len(source), 2**20),
    )

    factor = euclidean.factor_of(rng.random((3120, 2000)))
    reached = _giga_rate(3120**2 * 2000, lambda: expand(factor))
    yield _row("All distances of 3,120×2,000, as on AR", "products", reached, flops)

    X = blobs(20_000).X
    reached = _giga_rate(2 * len(X) * X.size, lambda: query_neighbors(X, X, 16))
    yield _row("Exact neighbours of 20,000×32", "products", reached, flops)

    data = blobs(1_000_000)
    distance = euclidean.build(data.X, DistanceOptions(data.n_clusters)).distance
    Y = one_hot(data.y, data.n_clusters)
    # The factor is read twice, Y once, and the product is written.
    traffic = 2 * distance.factor.nbytes + 2 * Y.nbytes
    reached = _giga_rate(traffic, lambda: distance.dot(Y))
    yield _row("DY of the batch step, 1,000,000×32", "memory", reached, bandwidth)

    data = blobs(100_000)
    options = DistanceOptions(data.n_clusters, n_neighbors=15, mutual=False)
    problem = Problem(knn.build(data.X, options).distance)
    entries, weights = problem.distance.entries, problem.weights
    Y, products, sizes, scatters, _ = problem.evaluate(one_hot(data.y, data.n_clusters))
    table = (products - entries.constant * (sizes - Y)).T
    reached = _giga_rate(
        Y.nbytes + table.nbytes,
        lambda: sweep_rows(entries, weights, Y, table, sizes, scatters, 0.0, 0.0, weights > 0),
    )
    yield _row("A sweep of row steps, 100,000×20, one thread", "memory", reached, bandwidth)
