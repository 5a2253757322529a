"""What every reader returns."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import quoted

Kind: TypeAlias = Literal["features", "distances", "graph"]

METRIC_OF_KIND = {"features": "euclidean", "distances": "precomputed", "graph": "adjacency"}


@dataclass(frozen=True, eq=False)
class Dataset:
    """Samples in the rows of `X`, and what the file said about them."""

    name: str
    X: Matrix  # floats, dense or CSR; square unless `kind` is "features", which may have NaN
    y: Array | None = None  # true classes, as integers or text
    ids: tuple[str, ...] | None = None
    id_name: str | None = None
    kind: Kind = "features"
    notes: tuple[str, ...] = ()  # what was read and what was left out
    views: tuple[int, ...] = ()  # the number of features in each view, if there are several
    feature_names: tuple[str, ...] = ()  # if the file names them
    # The levels of each column of X that holds codes 0, 1, … for them.
    categories: dict[int, tuple[str, ...]] = field(default_factory=dict)
    label_doubt: str | None = None  # why `y` is None though the file seems to have labels
    lines: Array | None = None  # the number that each sample has in the file, if not 1, 2, …
    line_word: str = "row"  # what those numbers count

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

    def place(self, row: int, column: int) -> str:
        """Where `X[row, column]` stands in the file, such as "line 7, column 'depth'"."""
        line = row + 1 if self.lines is None else self.lines[row]
        name = self.feature_names[column] if self.feature_names else f"Column {column + 1}"
        is_numbered = name.removeprefix("Column ").isdigit() and not name.isdigit()
        title = name.lower() if is_numbered else f"column {quoted(name)}"
        return f"{self.line_word} {line}, {title}"
