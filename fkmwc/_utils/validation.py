"""Checks of parameters, seeds, samples, weights, starts and distance matrices."""

import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import validate_data

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import did_you_mean
from fkmwc.exceptions import InputError, ParameterError, UniformMembershipWarning

# A share of a matrix's largest entry. It may have been computed in float32 and converted since.
_ROUNDING = 1e-6
_SIMILARITY_SAMPLES = 256


@dataclass(frozen=True)
class Allowed:
    """The values of one parameter: some words, and maybe the booleans or an interval of numbers.

    `kind` is `bool`, `int` or `float`. `ends` says which ends belong to the interval.
    """

    words: Collection[str | None] = ()
    kind: type | None = None
    low: float = 0
    high: float = math.inf
    ends: str = "[)"
    # Further values, in words, which the caller has ruled out already.
    otherwise: str = ""
    # What the message calls a parameter whose name is only a symbol.
    role: str = ""

    def check(self, name: str, value: Any) -> None:
        """Raise `ParameterError` unless `value` is allowed."""
        if value in self.words if isinstance(value, str | None) else self._admits(value):
            return
        options = [", ".join(map(repr, self.words)), self._describe_kind(), self.otherwise]
        hint = did_you_mean(value, filter(None, self.words)) if isinstance(value, str) else ""
        message = f"{self.role} {name} must be {' or '.join(filter(None, options))}"
        raise ParameterError(f"{message.lstrip()}; got {value!r}.{hint}", name)

    def _admits(self, value: Any) -> bool:
        if isinstance(value, bool | np.bool_):
            return self.kind is bool
        if self.kind not in (int, float):
            return False
        number: Any = value
        if not isinstance(value, Integral if self.kind is int else Real):
            return False
        above = number >= self.low if self.ends[0] == "[" else number > self.low
        return bool(above and (number <= self.high if self.ends[1] == "]" else number < self.high))

    def _describe_kind(self) -> str:
        if self.kind not in (int, float):
            return "True or False" if self.kind else ""
        floor = f"{'of at least' if self.ends[0] == '[' else 'above'} {self.low:g}"
        noun = "an integer" if self.kind is int else "a number"
        if self.high < math.inf:
            ceiling = f"{'at most' if self.ends[1] == ']' else 'below'} {self.high:g}"
            return f"{noun} {floor} and {ceiling}"
        is_finite = self.kind is float and self.ends[1] == ")"
        return f"{'a finite number' if is_finite else noun} {floor}"


COUNT = Allowed((), int, 1)
POSITIVE = Allowed((), float, ends="()")
NON_NEGATIVE = Allowed((), float)
SHARE = Allowed((), float, 0, 1, "(]")
_SEED = Allowed((None,), int, otherwise="a RandomState or a Generator")


def check_parameters(estimator: object, allowed: Mapping[str, Allowed]) -> None:
    """Raise `ParameterError` for the first of the estimator's parameters that is not allowed."""
    for name, values in allowed.items():
        values.check(name, getattr(estimator, name))


def check_seed(random_state: Any) -> None:
    if not isinstance(random_state, np.random.RandomState | np.random.Generator):
        _SEED.check("random_state", random_state)


def as_generator(random_state: Any) -> np.random.Generator:
    """Follow scikit-learn's meaning of `random_state`, and accept a Generator too."""
    if isinstance(random_state, np.random.RandomState | None):
        random_state = check_random_state(random_state).randint(2**31 - 1)
    return np.random.default_rng(random_state)


def check_init(init: Any, words: Collection[str]) -> None:
    """Require one of the words, or else an array of numbers, which `check_start` takes further."""
    try:
        is_array = np.ndim(init) > 0 and np.asarray(init, dtype=np.float64).size > 0
    except (TypeError, ValueError):
        is_array = False
    if not is_array:
        Allowed(words, otherwise="an array with a label for each sample").check("init", init)


def check_start(init: Any, n_samples: int, n_clusters: int, weights: Array | None = None) -> Array:
    """The user's labels or memberships as an N×K array, with rows that sum to 1."""
    start: Array = check_array(init, ensure_2d=False, dtype=np.float64, input_name="init")
    if start.ndim == 1:
        if len(start) != n_samples:
            raise ParameterError(
                f"init has {len(start)} labels and X has {n_samples} samples. "
                "Give one label a sample.",
                "init",
            )
        if not np.isin(start, np.arange(n_clusters)).all():
            raise ParameterError(
                f"Labels in init must be whole numbers from 0 to {n_clusters - 1}.", "init"
            )
        start = (start[:, None] == np.arange(n_clusters)).astype(np.float64)
    if start.shape != (n_samples, n_clusters):
        raise ParameterError(
            f"init has shape {start.shape}; expected {n_samples} labels or "
            f"{n_samples}×{n_clusters} memberships. It does not take centroids.",
            "init",
        )
    sums = start.sum(axis=1, keepdims=True)
    if start.min() < 0 or not np.allclose(sums, 1, atol=1e-3):
        raise ParameterError(
            "Memberships in init must be non-negative, and each row must sum to 1.", "init"
        )
    sizes = start.sum(axis=0) if weights is None else weights @ start
    if not sizes.all():
        raise ParameterError(
            f"init leaves cluster {sizes.argmin()} empty. Give it a sample.", "init"
        )
    return np.ascontiguousarray(start / sums)


def check_weights(sample_weight: Any, n_samples: int) -> Array | None:
    """A float64 weight for each sample, none negative and not all 0; None if none were given."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_samples, sample_weight)
    weights: Array = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (n_samples,):
        raise InputError(f"sample_weight has shape {weights.shape}; expected ({n_samples},).")
    if weights.min() < 0:
        raise InputError(f"sample_weight is negative at index {weights.argmin()}.")
    if not weights.any():
        raise InputError("Sample weights must contain at least one non-zero number.")
    return weights


def check_samples(
    estimator: BaseEstimator,
    X: Any,
    *,
    reset: bool = True,
    allow_nan: bool = False,
) -> Matrix:
    """Return X as a C-ordered float array or CSR matrix; X itself if it is one."""
    try:
        checked = check_array(
            X,
            estimator=estimator,
            input_name="X",
            accept_sparse="csr",
            dtype=(np.float64, np.float32),
            order="C",
            ensure_all_finite=False,
        )
    except (TypeError, ValueError):
        _name_column_of_text(X)
        raise
    check_finite(checked, allow_nan=allow_nan)
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    return checked


def _name_column_of_text(X: Any) -> None:
    """If X is a DataFrame, refuse the first of its columns that cannot be read as numbers."""
    if not nw.dependencies.is_into_dataframe(X):
        return
    is_pandas = hasattr(X, "iloc")  # whose names may repeat, which narwhals refuses
    for name, column in X.items() if is_pandas else nw.from_native(X).to_dict().items():
        try:
            (column if is_pandas else column.to_numpy()).astype(float)
        except (TypeError, ValueError):
            raise InputError(
                f"Column {name!r} holds more than numbers. Only FKMWC's default distance and "
                "metric take text, categories and dates; encode or drop the column."
            ) from None


def check_finite(X: Matrix, name: str = "X", *, allow_nan: bool = False) -> None:
    """Refuse infinity, and NaN unless allowed, naming the first cell that holds one."""
    values = (X.data if sparse.issparse(X) else X).ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(values @ values):
            return
        bad = np.flatnonzero(np.isinf(values) if allow_nan else ~np.isfinite(values))
        if bad.size == 0:
            known = values[~np.isnan(values)]
            if np.isfinite(known @ known):
                return
            raise InputError(
                f"{name} holds values up to {np.abs(known).max():.3g}, whose squares overflow "
                f"{values.dtype}. Scale the data down."
            )
    if sparse.issparse(X):
        row, column = np.searchsorted(X.indptr, bad[0], side="right") - 1, X.indices[bad[0]]
    else:
        row, column = divmod(bad[0], X.shape[1])
    what = "NaN" if np.isnan(values[bad[0]]) else "infinity"
    raise InputError(
        f"{name} contains {what} at row {row}, column {column} (counting from 0). "
        "Remove that sample or fill in the value."
    )


def distance_defect(matrix: Matrix, *, to_itself: bool = True) -> str | None:
    """A sentence on why a matrix cannot hold distances, or None if it can.

    With `to_itself`, rows and columns are the same samples, so the diagonal must be 0.
    """
    tolerance = _ROUNDING * float(matrix.max())
    if matrix.min() < -tolerance:
        return f"Negative values in data: the distance matrix holds {matrix.min():.4g}."
    if to_itself and matrix.diagonal().max() > tolerance:
        return (
            "A sample's distance to itself must be 0, but the matrix has "
            f"{matrix.diagonal().max():.4g} on its diagonal."
        )
    return None


def check_distances(D: Matrix, *, to_itself: bool = True, cure: str = "") -> None:
    """Refuse what is not a dense matrix of distances. `cure` says how to pass a similarity."""
    if sparse.issparse(D):
        raise InputError(
            "A sparse distance matrix is ambiguous: an absent entry could mean 0 or far apart. "
            f"Pass a dense one. {cure}".rstrip()
        )
    if to_itself and D.shape[0] != D.shape[1]:
        raise InputError(f"Precomputed distances must be square, not {D.shape[0]}×{D.shape[1]}.")
    if defect := distance_defect(D, to_itself=to_itself):
        raise InputError(f"{defect} Is it a similarity? {cure or 'Turn it into distances first.'}")


def looks_like_similarity(matrix: Array) -> bool:
    """Whether a dense square matrix with a zero diagonal is larger for closer samples.

    Negated and centred, distances become inner products, whose dominant eigenvalues are
    positive; those of a similarity are then negative. The sign shows in the sum of their cubes.
    U-centring (Székely and Rizzo, 2014) leaves the diagonal out. A sample of the rows is enough.
    """
    rows = np.unique(np.linspace(0, len(matrix) - 1, _SIMILARITY_SAMPLES).astype(int))
    n = len(rows)
    if n < 4:
        return False
    block = matrix[np.ix_(rows, rows)].astype(np.float64)
    block = (block + block.T) / (np.abs(block).max() or 1)
    effects = block.sum(axis=1) / (n - 2) - block.sum() / (2 * (n - 1) * (n - 2))
    inner = effects[:, None] + effects - block
    np.fill_diagonal(inner, 0)
    # For pure noise, the ratio of the two sides has a standard deviation of about √(6/n³).
    chance = 4 * math.sqrt(6 / n**3) * (np.vdot(inner, inner) + _ROUNDING) ** 1.5
    return bool(np.vdot(inner @ inner, inner) < -chance)


def check_cluster_count(n_clusters: int, n_samples: int) -> None:
    if n_clusters > n_samples:
        raise InputError(
            f"n_samples={n_samples} should be >= n_clusters={n_clusters}. Ask for fewer clusters."
        )


def warn_if_uniform(membership: Array, cure: str) -> bool:
    """Warn, and return True, if memberships say nothing. `cure` names the parameter to change."""
    n_clusters = membership.shape[1]
    # A solver stops while still creeping towards 1/K, so allow it 1% of that value.
    is_uniform = bool(n_clusters > 1 and membership.max() * n_clusters < 1.01)
    if is_uniform:
        warnings.warn(
            f"All memberships are about 1/{n_clusters}, so the labels say nothing. {cure}",
            UniformMembershipWarning,
            stacklevel=4,
        )
    return is_uniform
