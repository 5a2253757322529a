"""A neighbour search whose index is three arrays, so that a model can store it.

A query is compared with the members of its nearest cell and with their own neighbours. Unlike the
search of `approximate`, the result does not depend on which other queries come with it.
"""

from typing import NamedTuple

import numpy as np

from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array
from fkmwc.neighbors.approximate import cell_centres, rows_by_cell
from fkmwc.neighbors.exact import search_exactly, smallest_entries
from fkmwc.neighbors.graphs import Neighbors
from fkmwc.neighbors.pairwise import lift, partner

_CELL_SAMPLES, _QUERY_BLOCK = 100, 1024


class Cells(NamedTuple):
    """Cell c has the centre `centres[c]` and lists the samples `listed[ends[c]:ends[c + 1]]`."""

    centres: Array
    listed: Array
    ends: Array


def build_cells(samples: Array, neighbors: Array) -> Cells:
    """Index N×d `samples`, given the N×k numbers of their nearest `neighbors`."""
    centres = cell_centres(samples, max(len(samples) // _CELL_SAMPLES, 1))
    members = dict(rows_by_cell(search_exactly(centres, samples, 1).indices.ravel()))
    lists = [np.union1d(rows, neighbors[rows]).astype(np.int32) for rows in members.values()]
    return Cells(centres[list(members)], np.concatenate(lists), np.cumsum([0, *map(len, lists)]))


def search_cells(
    samples: Array, queries: Array, k: int, centres: Array, listed: Array, ends: Array
) -> Neighbors:
    """About the k samples nearest to each query. Every cell must list at least k."""
    homes = search_exactly(centres.astype(queries.dtype), queries, 1).indices.ravel()
    visits = [
        (cell, rows[at : at + _QUERY_BLOCK])
        for cell, rows in rows_by_cell(homes)
        for at in range(0, len(rows), _QUERY_BLOCK)
    ]
    found = Neighbors(
        np.empty((len(queries), k), np.int32), np.empty((len(queries), k), queries.dtype)
    )

    def scan(at: slice) -> None:
        cell, rows = visits[at.start]
        near, origin = listed[ends[cell] : ends[cell + 1]], centres[cell]
        tile = lift(queries[rows], origin) @ partner(lift(samples[near], origin)).T
        places, found.distances[rows] = smallest_entries(tile, k)
        found.indices[rows] = near[places]

    map_blocks(scan, len(visits), 1)
    return found
