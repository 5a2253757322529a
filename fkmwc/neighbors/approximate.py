"""Approximate neighbour search: Faiss files the samples in cells, and a query visits the nearest.

Faiss's own scan takes one query at a time. With as many queries as samples it is several times
faster to take one cell at a time, as a matrix product, and feed that to Faiss's heaps.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import faiss
import numpy as np

from fkmwc._utils.parallel import allowed_threads, map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.euclidean import lift, origin_of
from fkmwc.distances.forms import as_dense, partner

# Cells of a fixed size make the scan, which dominates, linear in the number of samples.
CELL_SAMPLES = 768
PROBED_CELLS = 12
_QUERY_BLOCKS, _MIN_QUERY_BLOCK = 16, 4096
# Queries in one product, whose result should stay in the cache.
_TILE = 256


def search_inverted_file(X: Array, queries: Matrix, k: int) -> tuple[Array, Array]:
    """Indices and squared distances of about the k nearest samples; −1 where too few were seen."""
    origin = origin_of(X)
    # Faiss works in float32, so bring the data to a range where that loses nothing.
    unit = float(np.abs(X[:: max(len(X) // 1024, 1)] - origin).max()) or 1.0

    def rescaled(rows: Matrix) -> Array:
        shifted = as_dense(rows) - origin
        shifted /= unit
        return np.ascontiguousarray(shifted, dtype=np.float32)

    points, n_cells = rescaled(X), max(len(X) // CELL_SAMPLES, 1)
    asked = points if queries is X else rescaled(queries)
    n_probes = min(max(PROBED_CELLS, 8 * k // CELL_SAMPLES), n_cells)
    with _faiss_threads(allowed_threads()):
        cells: Any = faiss.Kmeans(
            X.shape[1], n_cells, niter=6, min_points_per_centroid=1, max_points_per_centroid=32
        )
        cells.train(points)
        probes = cells.index.search(asked, n_probes)[1]
        homes = probes[:, 0] if queries is X else cells.index.search(points, 1)[1].ravel()
    members = dict(_groups(homes))
    # Measured from its own centre, a cell loses no digits to its place in the data.
    columns = {
        cell: partner(lift(points[rows], cells.centroids[cell])).T for cell, rows in members.items()
    }
    # Queries of one cell visit the same cells, so they are kept together.
    order = np.argsort(probes[:, 0], kind="stable")
    indices = np.empty((len(asked), k), dtype=np.int32)
    distances = np.empty((len(asked), k), dtype=X.dtype)

    def scan(block: slice) -> None:
        rows = order[block]
        part = asked[rows]
        heaps: Any = faiss.ResultHeap(len(rows), k)
        with _faiss_threads(1):
            for cell, places in _groups(probes[rows].ravel()):
                for at in range(0, len(places) if cell in members else 0, _TILE):
                    visitors = places[at : at + _TILE] // n_probes
                    tile = lift(part[visitors], cells.centroids[cell]) @ columns[cell]
                    heaps.add_result_subset(visitors, tile, members[cell])
            heaps.finalize()
        indices[rows], distances[rows] = heaps.I, np.where(heaps.I < 0, 0, heaps.D.clip(min=0))

    map_blocks(scan, len(order), max(len(order) // _QUERY_BLOCKS + 1, _MIN_QUERY_BLOCK))
    distances *= unit**2
    return indices, distances


def _groups(cells: Array) -> Iterator[tuple[int, Array]]:
    """Each cell that occurs, and the places where it does."""
    order = np.argsort(cells.astype(np.min_scalar_type(cells.max())), kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(cells[order])) + 1):
        yield int(cells[places[0]]), places


@contextmanager
def _faiss_threads(count: int) -> Iterator[None]:
    before = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(count)
    try:
        yield
    finally:
        faiss.omp_set_num_threads(before)
