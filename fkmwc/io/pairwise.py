"""Tell a square matrix of distances from a graph, and both from features."""

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import dimensions
from fkmwc.exceptions import InputError
from fkmwc.io import names
from fkmwc.io.dataset import Kind
from fkmwc.io.options import ReadOptions

_MOST_TESTED_SAMPLES = 100


def is_square(X: Matrix) -> bool:
    return bool(X.ndim == 2 and X.shape[0] == X.shape[1])


def is_symmetric(X: Matrix) -> bool:
    if not is_square(X):
        return False
    if sparse.issparse(X):
        X = X.astype(float)
        return bool(abs(X - X.T).max() <= 1e-6 * abs(X).max())
    tolerance = 1e-6 * max(abs(float(X.max())), abs(float(X.min())))
    return all(
        np.abs(X[start : start + 256].astype(float) - X[:, start : start + 256].T).max()
        <= tolerance
        for start in range(0, len(X), 256)
    )


def settle_kind(
    X: Matrix, options: ReadOptions, notes: list[str], name: str = "", same_names: bool = False
) -> Kind:
    """What X holds. `same_names` says that its rows and columns are named alike."""
    if options.kind == "features":
        return "features"
    if options.kind is not None:
        if not is_square(X):
            raise InputError(
                f"A distance matrix or a graph must be square, but this is {dimensions(X.shape)}. "
                "Leave out other columns with --drop, or read it with --kind features."
            )
        _check_values(X, options.kind)
        return "distances" if options.kind == "distances" else "graph"
    if not is_square(X):
        return "features"
    hinted = same_names or names.suggests_graph(name) or names.suggests_distances(name)
    if not hinted and (X.shape[0] < 3 or not is_symmetric(X)):
        if options.samples is None:
            notes.append(
                "The matrix is square; its rows were read as samples. "
                "--samples columns or --kind distances|graph reads it otherwise."
            )
        return "features"
    kind = _distances_or_graph(X, name)
    if kind is None:
        raise InputError(
            f"The {dimensions(X.shape)} matrix compares samples with each other, but its values "
            "could be distances or similarities. Say which with --kind distances or --kind graph "
            "(or --kind features, if its rows are samples)."
        )
    _check_values(X, kind)
    meaning = "distances" if kind == "distances" else "a graph, where more means closer"
    notes.append(f"The square matrix was read as {meaning}; --kind reads it otherwise.")
    return kind


def _check_values(X: Matrix, kind: str) -> None:
    rounding = 1e-6 * float(X.max()) if kind == "distances" else 0
    if X.min() < -rounding:
        raise InputError(
            f"The matrix holds {X.min():.4g}, but neither a distance nor a link's weight can be "
            "negative. Turn correlations r into distances 1 − r, or use --kind features."
        )
    if kind != "distances":
        return
    if sparse.issparse(X):
        raise InputError(
            "In a sparse matrix of distances, an absent entry could mean 0 or far apart. Save it "
            "as a full matrix, or use --kind graph if it holds similarities."
        )
    if X.diagonal().max() > rounding:
        raise InputError(
            f"Distances are 0 on the diagonal, but this has {X.diagonal().max():.4g} there. "
            "If it holds similarities, use --kind graph."
        )


def _distances_or_graph(X: Matrix, name: str) -> Kind | None:
    if X.min() < 0:
        return None
    n, diagonal = X.shape[0], X.diagonal()
    hollow = diagonal.max() <= 1e-6 * X.max()
    if names.suggests_distances(name):
        return "distances" if hollow else None
    values = X.data if sparse.issparse(X) else X
    n_links = np.count_nonzero(values) - np.count_nonzero(diagonal)
    unweighted = np.count_nonzero(values == X.max()) == np.count_nonzero(values)
    if names.suggests_graph(name) or unweighted or n_links <= n * (n - 1) / 2:
        return "graph"
    if not hollow:
        return "graph" if diagonal.min() >= X.max() * (1 - 1e-6) else None
    rows = np.unique(np.linspace(0, n - 1, _MOST_TESTED_SAMPLES).astype(int))
    block = X[rows][:, rows].toarray() if sparse.issparse(X) else X[np.ix_(rows, rows)]
    return "distances" if _behaves_like_distances(block.astype(float)) else None


def _behaves_like_distances(D: Array) -> bool:
    """A similarity whose diagonal was set to zero passes for distances until it is tested."""
    root = np.sqrt(D)  # squared distances are distances too
    detour = (root[:, :, None] + root[None, :, :]).min(axis=1)
    if np.mean(root > 1.05 * detour) > 0.05:
        return False
    if len(D) < 8:
        return True
    # Two samples that are close lie at like distances from all the others.
    unlike = ((D[:, None, :] - D[None, :, :]) ** 2).sum(axis=2) - D**2 - D.T**2
    pairs = np.triu_indices(len(D), 1)
    return bool(np.cov(D[pairs], unlike[pairs])[0, 1] >= 0)
