"""What a saved model remembers of its file, so that `matching` can read a later one alike."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array
from fkmwc.io.dataset import Dataset, Kind
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table


@stored("file schema")
@dataclass(frozen=True)
class Schema:
    """The columns of a fitted dataset: its features, or for distances and graphs its samples.

    Saved models hold this, so the tag and the fields' names are part of their stored format.
    """

    kind: Kind
    names: tuple[str, ...]  # "" for a column that has none
    places: Array  # in the file's table
    width: int  # of that table
    categories: dict[int, tuple[str, ...]]  # as in `Dataset`
    id_name: str | None
    id_place: int | None
    are_correlations: bool
    is_sparse: bool
    dtype: str
    options: dict[str, Any]  # the reading options that were given

    @classmethod
    def of(cls, dataset: Dataset, options: ReadOptions) -> Self:
        origin, n_columns = dataset.origin, dataset.n_features
        if dataset.kind != "features":
            names = dataset.ids
        else:
            names = dataset.feature_names if origin is None else origin.names
        return cls(
            kind=dataset.kind,
            names=tuple(names or [""] * n_columns),
            places=np.arange(n_columns) if origin is None else origin.places,
            width=n_columns if origin is None else origin.width,
            categories=dataset.categories,
            id_name=dataset.id_name,
            id_place=None if origin is None else origin.id_place,
            are_correlations=origin is not None and origin.are_correlations,
            is_sparse=sparse.issparse(dataset.X),
            dtype=dataset.X.dtype.name,
            options={name: getattr(options, name) for name in options.given()},
        )


class Matched(NamedTuple):
    """New rows, in the columns of a schema."""

    dataset: Dataset
    table: Table  # as it is in the file
    has_nodes: bool = False  # the file is a whole network, so an id of the fit means that node
