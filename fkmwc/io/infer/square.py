"""Recognise a matrix that compares samples with each other, and tell distances from a graph."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import dimensions
from fkmwc.exceptions import InputError
from fkmwc.io import limits
from fkmwc.io.dataset import Kind
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Column, KindHint, Table


def is_square(X: Matrix) -> bool:
    return bool(X.ndim == 2 and X.shape[0] == X.shape[1])


def is_symmetric(X: Matrix) -> bool:
    """Whether X equals its transpose, up to rounding."""
    if not is_square(X):
        return False
    tolerance = 1e-6 * max(abs(float(X.max())), abs(float(X.min())))
    if not np.isfinite(tolerance):
        return False
    if sparse.issparse(X):
        return bool(abs(X.astype(float) - X.T).max() <= tolerance)
    blocks = (slice(start, start + 256) for start in range(0, len(X), 256))
    return all(np.abs(X[rows].astype(float) - X[:, rows].T).max() <= tolerance for rows in blocks)


def sample_columns(table: Table, options: ReadOptions) -> tuple[list[int], Column | None]:
    """If the columns are the samples again: their places, and any column that names them too."""
    n = table.n_rows
    if table.only_features or options.kind == "features":
        return [], None
    if not 2 <= n <= table.width or sparse.issparse(table.values):
        return [], None
    by_name = {name: at for at, name in enumerate(table.names) if name}
    for side in map(table.column, (0, table.width - 1)) if by_name else ():
        places = [by_name.get(text, side.place) for text in side.texts]
        if side.place in places or not side.is_distinct:
            continue
        # pandas numbers both the rows and the columns of any frame that has no names.
        if options.kind or not side.is_numeric or _is_mirrored(table.values[:, places]):
            return places, side
    # Without names on both sides, symmetry must show it. Two more columns may be ids and labels.
    if table.width <= n + 2 and not {"id", "labels", "drop"}.intersection(options.given()):
        places = [
            at
            for at in range(table.width)
            if at not in table.written or not table.column(at).is_text
        ]
        if len(places) == n > 2 and _is_mirrored(table.values[:, places]):
            return places, None
    return [], None


def pad_r_triangle(table: Table) -> Table:
    """Complete a triangle as R prints it: no row for the first sample, no column for the last."""
    side = table.written.get(0)
    if (
        side is None
        or not 2 < len(side) == table.width - 1
        or list(table.names[2:]) != list(side[:-1])
    ):
        return table
    if not np.isnan(table.values[0, 2:]).all():
        return table
    values = np.pad(table.values, ((1, 0), (0, 1)), constant_values=np.nan)
    written = {0: np.array([table.names[1], *side], dtype=object)}
    return replace(
        table, values=values, names=[*table.names, side[-1]], written=written, lines=None
    )


def mirror_half(X: Matrix, notes: list[str]) -> Matrix:
    """Mirror a square matrix of which only one half was written."""
    if sparse.issparse(X) or not np.isnan(X).any():
        return X
    X = np.where(np.isnan(X), X.T, X)
    np.fill_diagonal(X, np.nan_to_num(X.diagonal(), posinf=np.inf))
    notes.append("Empty cells were filled from their mirror image, and with 0 on the diagonal.")
    return X


def from_condensed(X: Matrix, notes: list[str]) -> Array | None:
    """The square matrix, if X is one row or column with a distance for each pair."""
    n = round((1 + (1 + 8 * max(X.shape)) ** 0.5) / 2)
    if min(X.shape) > 1 or n < 3 or n * (n - 1) // 2 != max(X.shape) or sparse.issparse(X):
        return None
    from scipy.spatial.distance import squareform

    limits.check_free_memory(8 * n * n)
    notes.append(f"Read as the pairs of {n:,} samples, in the order of SciPy's pdist and R's dist.")
    return np.asarray(squareform(X.ravel()))


def from_correlations(X: Matrix, notes: list[str]) -> Array | None:
    """Distances, if X is correlations of which some are negative, and so cannot be a graph."""
    if sparse.issparse(X) or not is_square(X) or not np.allclose(X.diagonal(), 1):
        return None
    if not (-1 <= X.min() < 0 and X.max() <= 1 + 1e-6 and is_symmetric(X)):
        return None
    notes.append("The square matrix holds correlations r, which were turned into distances 1 − r.")
    return np.asarray(np.maximum(1 - X, 0) * ~np.eye(len(X), dtype=bool))


def decide_kind(
    X: Matrix, options: ReadOptions, hint: KindHint | None, is_pairwise: bool, notes: list[str]
) -> Kind:
    """What X holds, by the option, then the file's hint, then its values. Adds to `notes`.

    `is_pairwise` says that its rows and columns are known to be the same samples. Values that do
    not suit the kind, or that leave it open, are an error.
    """
    if options.kind == "features" or (options.kind is None and not is_square(X)):
        return "features"
    if not is_square(X):
        raise InputError(
            f"A distance matrix or a graph must be square, but this is {dimensions(X.shape)}. "
            "Leave out other columns with `drop`, or read it with `kind: features`."
        )
    if hint == "neighbors":
        if options.kind != "graph":
            notes.append("Read as distances to each sample's neighbours; the others are far.")
            return "distances"
        hint = None
    kind: Kind | None = "distances" if options.kind == "distances" else "graph"
    if options.kind is None:
        if hint == "features" or not (is_pairwise or hint or (X.shape[0] > 2 and is_symmetric(X))):
            if options.samples is None:
                notes.append(
                    "The matrix is square; its rows were read as samples. `samples: columns`, "
                    "`kind: distances` or `kind: graph` reads it otherwise."
                )
            return "features"
        kind = _distances_or_graph(X, hint)
        meaning = "distances" if kind == "distances" else "a graph, where more means closer"
        notes.append(f"The square matrix was read as {meaning}; `kind` reads it otherwise.")
    if kind is None:
        raise InputError(
            f"The {dimensions(X.shape)} matrix compares samples with each other, but its values "
            "could be distances or similarities. "
            "Say which with `kind: distances` or `kind: graph` (or `kind: features`, if its rows "
            "are samples)."
        )
    _check_values(X, kind)
    return kind


def _is_mirrored(block: Array) -> bool:
    """Whether it is symmetric or has only one triangle. The diagonal may be overwritten."""
    upper = np.triu_indices(len(block), 1)
    is_triangle = np.isnan(block[upper]).all() != np.isnan(block.T[upper]).all()
    if is_triangle:
        return True
    np.fill_diagonal(block, np.nan_to_num(block.diagonal()))
    return is_symmetric(block)


def _check_values(X: Matrix, kind: Kind) -> None:
    from fkmwc._utils.validation import distance_defect  # loads scikit-learn

    if kind == "graph":
        if X.min() < 0:
            raise InputError(
                f"The matrix holds {X.min():.4g}, but a link's weight cannot be negative. "
                "Turn correlations r into distances 1 − r, or use `kind: features`."
            )
    elif sparse.issparse(X):
        raise InputError(
            "In a sparse matrix of distances, an absent entry could mean 0 or far apart. Save it "
            "as a full matrix, or use `kind: graph` if it holds similarities."
        )
    elif defect := distance_defect(X):
        raise InputError(f"{defect} If it holds similarities, use `kind: graph`.")


def _distances_or_graph(X: Matrix, hint: Kind | None) -> Kind | None:
    """A graph if X is unweighted, half empty or largest on its diagonal. None if it is unclear."""
    from fkmwc._utils.validation import distance_defect, looks_like_similarity

    if hint is not None:
        return hint
    if X.min() < -1e-6 * X.max():
        return None
    n, diagonal = X.shape[0], X.diagonal()
    values = X.data if sparse.issparse(X) else X
    n_links = np.count_nonzero(values) - np.count_nonzero(diagonal)
    unweighted = np.count_nonzero(values == X.max()) == np.count_nonzero(values)
    if unweighted or n_links <= n * (n - 1) / 2 or diagonal.min() >= X.max() * (1 - 1e-6):
        return "graph"
    if sparse.issparse(X) or distance_defect(X) or looks_like_similarity(X):
        return None
    return "distances"
