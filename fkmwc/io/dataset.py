"""What every reader returns."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import quoted

Kind: TypeAlias = Literal["features", "distances", "graph"]

METRIC_OF_KIND = {"features": "euclidean", "distances": "precomputed", "graph": "adjacency"}


class Origin(NamedTuple):
    """Where in a file's table a dataset came from. Places count from 0."""

    width: int
    places: Array  # of the columns of X
    names: tuple[str, ...]  # of those columns; "" for one that has none
    id_place: int | None  # None unless the ids are a column of the table
    are_correlations: bool = False  # the table holds r where X has 1 − r


@dataclass(frozen=True, eq=False)
class Dataset:
    """Samples in the rows of `X`, and what the file said about them."""

    name: str
    # Floats, dense or CSR. Features may have NaN. Sparse distances are those to the neighbours.
    X: Matrix
    y: Array | None = None  # true classes, as integers or text
    ids: tuple[str, ...] | None = None
    id_name: str | None = None
    kind: Kind = "features"
    notes: tuple[str, ...] = ()  # what was read and what was left out
    views: tuple[int, ...] = ()  # the number of features in each view, if there are several
    feature_names: tuple[str, ...] = ()  # if the file names them
    # The levels of each column of X that holds codes 0, 1, … for them.
    categories: dict[int, tuple[str, ...]] = field(default_factory=dict)
    label_problem: str | None = None  # why `y` is None though the file seems to have labels
    lines: Array | None = None  # the number that each sample has in the file, if not 1, 2, …
    line_word: str = "row"  # what those numbers count
    origin: Origin | None = None  # None for a list of links, and for data that came from no table

    @property
    def n_samples(self) -> int:
        return int(self.X.shape[0])

    @property
    def n_features(self) -> int:
        return int(self.X.shape[1])

    @property
    def n_classes(self) -> int | None:
        return None if self.y is None else len(np.unique(self.y))

    @property
    def metric(self) -> str:
        """The `metric` under which FKMWC takes `samples()`."""
        return METRIC_OF_KIND[self.kind]

    def samples(self) -> Any:
        """What to fit: X, or a DataFrame with numbered columns if some of them are categorical."""
        if not self.categories:
            return self.X
        import pandas as pd

        frame = pd.DataFrame(self.X)
        for column, levels in self.categories.items():
            codes = np.nan_to_num(self.X[:, column], nan=-1).astype(np.int64)
            frame[column] = pd.Categorical.from_codes(codes, levels)
        return frame

    def column_name(self, column: int) -> str:
        return self.feature_names[column] if self.feature_names else f"Column {column + 1}"

    def column_number(self, column: int) -> str | None:
        """The number that a column has in the file, if it has no name there."""
        name = self.column_name(column)
        number = name.removeprefix("Column ")
        return number if number != name and number.isdigit() else None

    def place(self, row: int, column: int) -> str:
        """Where `X[row, column]` stands in the file, such as "line 7, column 'depth'"."""
        line = row + 1 if self.lines is None else self.lines[row]
        title = self.column_number(column) or quoted(self.column_name(column))
        return f"{self.line_word} {line}, column {title}"
