"""The approximate neighbour search: an inverted file (Sivic and Zisserman, 2003).

The samples are grouped in k-means cells, and a query is compared only with those in its nearest
cells. How many it probes is set by the recall that a sample of the queries would get.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.jit import vectorised
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.neighbors.exact import has_cancelled, search_exactly
from fkmwc.neighbors.graphs import Neighbors
from fkmwc.neighbors.pairwise import lift, partner

# Cells of a fixed size make the scan, which dominates, linear in the number of samples.
_CELL_SAMPLES = 768
# Equal samples cannot be divided among cells, and would make it quadratic again.
_MAX_CELL_SAMPLES = 32 * _CELL_SAMPLES
_TRAINING_SAMPLES_PER_CELL, _LLOYD_STEPS = 32, 6
_RECALL, _TEST_QUERIES = 0.94, 256
_MIN_PROBES, _MAX_PROBES = 4, 64
# Sparse samples are grouped by this many singular vectors, found from this many samples.
_SPARSE_DIMENSIONS, _SVD_SAMPLES = 64, 10_000
_QUERY_BLOCK = 2**15
# Distances in one product, which should stay in the cache. Sparse products cost more to start.
_TILE, _SPARSE_TILE = 2**17, 2**21
_SCREENED = 128


def search_inverted_file(X: Matrix, queries: Matrix, k: int) -> Neighbors:
    """About the k samples of X nearest to each query, with their true distances."""
    is_self = queries is X
    queries = sparse.csr_array(queries) if sparse.issparse(X) else as_dense(queries)
    points, asked = _dense_coordinates(X, queries) if sparse.issparse(X) else (X, queries)
    centres = cell_centres(points, max(len(points) // _CELL_SAMPLES, 1))
    home = search_exactly(centres, points, 1)
    nearest_cell = home if is_self else search_exactly(centres, asked, 1)
    # Queries of one cell probe much the same cells, so they are kept together.
    homes, order = home.indices.ravel(), np.argsort(nearest_cell.indices.ravel(), kind="stable")
    tested = order[:: max(len(order) // _TEST_QUERIES, 1)]
    n_probes = _count_probes(
        search_exactly(centres, asked[tested], min(_MAX_PROBES, len(centres))).indices,
        homes[search_exactly(X, queries[tested], k).indices],
    )
    members = {cell: rows[:_MAX_CELL_SAMPLES] for cell, rows in rows_by_cell(homes)}
    # Distances are computed from a cell's own centre, which avoids cancellation.
    origins = [None] * len(centres) if sparse.issparse(X) else centres
    indices = np.empty((len(order), k), dtype=np.int32)
    distances = np.empty((len(order), k), dtype=X.dtype)

    def scan(block: slice) -> None:
        """Search the cells nearest to a block of queries. Writes to `indices` and `distances`."""
        rows = order[block]
        part, probes = queries[rows], search_exactly(centres, asked[rows], n_probes).indices
        found = np.full((len(rows), k), -1, dtype=np.int32)
        lengths = np.full((len(rows), k), np.inf, dtype=X.dtype)
        # The nearest cell goes first, since few samples of the others then need inserting.
        for cells in (probes[:, :1], probes[:, 1:]):
            for cell, places in rows_by_cell(cells.ravel()):
                if cell in members:
                    visitors = places // cells.shape[1]
                    columns = partner(lift(X[members[cell]], origins[cell])).T
                    lifted = lift(part[visitors], origins[cell])
                    step = (_SPARSE_TILE if sparse.issparse(X) else _TILE) // len(members[cell])
                    for at in range(0, len(visitors), step):
                        tile = as_dense(lifted[at : at + step] @ columns)
                        _insert(tile, visitors[at : at + step], members[cell], found, lengths)
        indices[rows], distances[rows] = found, np.maximum(lengths, 0)

    map_blocks(scan, len(order), min(_QUERY_BLOCK, max(len(order) // 8, 4096)))
    # The probed cells can be too wide for single precision, or hold fewer than k samples.
    unsure = has_cancelled(distances[:, -1], nearest_cell.distances.ravel())
    if (rows := np.flatnonzero(unsure)).size:
        again = search_inverted_file(X.astype(np.float64), queries[rows].astype(np.float64), k)
        indices[rows], distances[rows] = again
    if (rows := np.flatnonzero(indices[:, -1] < 0)).size:
        indices[rows], distances[rows] = search_exactly(X, queries[rows], k)
    return Neighbors(indices, distances)


def _dense_coordinates(X: Matrix, queries: Matrix) -> tuple[Array, Array]:
    """Sparse samples and queries along X's leading singular vectors."""
    from sklearn.utils.extmath import randomized_svd

    sample = X[:: max(X.shape[0] // _SVD_SAMPLES, 1)]
    used = np.union1d(sample.indices, [0])
    axes = randomized_svd(sample[:, used], _SPARSE_DIMENSIONS, n_iter=2, random_state=0)[2].T
    return X[:, used] @ axes, queries[:, used] @ axes


def cell_centres(points: Array, n_cells: int) -> Array:
    """A few of Lloyd's steps on a sample. `KMeans` would start OpenMP, which hangs after a fork."""
    sample = points[:: max(len(points) // (_TRAINING_SAMPLES_PER_CELL * n_cells), 1)]
    centres = sample[np.linspace(0, len(sample) - 1, n_cells).astype(int)]
    for _ in range(_LLOYD_STEPS):
        for cell, rows in rows_by_cell(search_exactly(centres, sample, 1).indices.ravel()):
            centres[cell] = sample[rows].mean(axis=0, dtype=np.float64)
    return centres


def _count_probes(nearest_cells: Array, true_cells: Array) -> int:
    """The fewest of their `nearest_cells` that hold enough of some queries' true neighbours."""
    recalls = np.cumsum([(true_cells == cells[:, None]).mean() for cells in nearest_cells.T])
    return min(max(int(np.searchsorted(recalls, _RECALL)) + 1, _MIN_PROBES), len(recalls))


def rows_by_cell(cells: Array) -> Iterator[tuple[int, Array]]:
    """Each cell that occurs, and the places where it does."""
    if cells.size:
        order = np.argsort(cells.astype(np.min_scalar_type(cells.max())), kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(cells[order])) + 1):
            yield int(cells[places[0]]), places


@vectorised
def _insert(tile: Array, visitors: Array, members: Array, found: Array, lengths: Array) -> None:
    """Merge the distances from `visitors` to `members` into their sorted rows of `lengths`, and
    the members' numbers into `found`.
    """
    last = found.shape[1] - 1
    for at, i in enumerate(visitors):
        limit = lengths[i, last]
        for first in range(0, len(members), _SCREENED):
            run, is_nearer = tile[at, first : first + _SCREENED], False
            # Most runs hold nothing nearer, and this test runs in SIMD where the insertion cannot.
            for column in range(len(run)):
                is_nearer |= run[column] < limit
            for column in range(len(run) if is_nearer else 0):
                if run[column] < limit:
                    place = last
                    while place > 0 and lengths[i, place - 1] > run[column]:
                        lengths[i, place] = lengths[i, place - 1]
                        found[i, place] = found[i, place - 1]
                        place -= 1
                    lengths[i, place], found[i, place] = run[column], members[first + column]
                    limit = lengths[i, last]
