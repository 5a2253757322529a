"""Approximate neighbour search with Faiss's inverted file."""

from typing import Any

import faiss
import numpy as np

from fkmwc._parallel import allowed_threads
from fkmwc._types import Array, Matrix
from fkmwc.distances.euclidean import origin_of
from fkmwc.distances.forms import as_dense

# Cells of a fixed size make the scan, which dominates, linear in the number of samples.
CELL_SAMPLES = 256
PROBED_CELLS = 24
_QUERY_BLOCK = 2**16


def search_inverted_file(X: Array, queries: Matrix, k: int) -> tuple[Array, Array]:
    """Indices and squared distances of about the k nearest samples; −1 where too few were seen."""
    origin = origin_of(X)
    # Faiss works in float32, so bring the data to a range where that loses nothing.
    unit = float(np.abs(X[:: max(len(X) // 1024, 1)] - origin).max()) or 1.0

    def rescaled(rows: Matrix) -> Array:
        shifted = as_dense(rows) - origin
        shifted /= unit
        return np.ascontiguousarray(shifted, dtype=np.float32)

    threads_before = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(allowed_threads())
    try:
        points = rescaled(X)
        index = _train(points)
        index.nprobe = min(max(PROBED_CELLS, 8 * k // CELL_SAMPLES), index.nlist)
        # Ranking the cells grows as N², so one ranking serves both for filing and for searching.
        gaps, probes = index.quantizer.search(points, index.nprobe)
        cells = probes[:, 0].copy()
        index.add_core(len(points), faiss.swig_ptr(points), None, faiss.swig_ptr(cells))
        if queries is not X:
            points = rescaled(queries)
            gaps, probes = index.quantizer.search(points, index.nprobe)
        indices = np.empty((len(points), k), dtype=np.int32)
        distances = np.empty((len(points), k), dtype=X.dtype)
        # Queries of one cell probe the same lists, which then stay in the cache.
        order = np.argsort(probes[:, 0], kind="stable")
        for at in range(0, len(order), _QUERY_BLOCK):
            rows = order[at : at + _QUERY_BLOCK]
            found = index.search_preassigned(points[rows], k, probes[rows], gaps[rows])
            distances[rows], indices[rows] = found
    finally:
        faiss.omp_set_num_threads(threads_before)
    distances[indices < 0] = 0
    distances *= unit**2
    return indices, distances


def _train(points: Array) -> Any:
    n_cells = max(len(points) // CELL_SAMPLES, 1)
    # Faiss's type stubs describe its C++ signatures rather than the NumPy ones.
    index: Any = faiss.index_factory(points.shape[1], f"IVF{n_cells},Flat")
    index.cp.niter, index.cp.min_points_per_centroid, index.cp.max_points_per_centroid = 6, 1, 32
    index.train(points)
    return index
