"""What every reader returns."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fkmwc._utils.types import Array, Matrix

Kind: TypeAlias = Literal["features", "distances", "graph"]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Samples in the rows of `X`, and what the file said about them."""

    name: str
    X: Matrix  # finite floats, dense or CSR; square unless `kind` is "features"
    y: Array | None = None  # true classes, as integers or text
    ids: tuple[str, ...] | None = None
    id_name: str | None = None
    kind: Kind = "features"
    notes: tuple[str, ...] = ()  # what was read and what was left out
    views: tuple[int, ...] = ()  # the number of features in each view, if there are several
    feature_names: tuple[str, ...] = ()  # if the file is a table

    @property
    def n_samples(self) -> int:
        return int(self.X.shape[0])

    @property
    def n_features(self) -> int:
        return int(self.X.shape[1])

    @property
    def n_classes(self) -> int | None:
        return None if self.y is None else len(np.unique(self.y))
