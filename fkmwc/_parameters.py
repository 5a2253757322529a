"""Checks of FKMWC's parameters and of the arrays that come with X."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_array, check_random_state

from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.solvers.objective import one_hot


@dataclass(frozen=True)
class Allowed:
    """The values of one parameter: some words, and maybe booleans or an interval of numbers."""

    words: Iterable[str] = ()
    kind: type | None = None
    low: float = 0
    high: float = math.inf
    ends: str = "[)"

    def check(self, name: str, value: Any) -> None:
        if value in self.words if isinstance(value, str) else self._admits(value):
            return
        options = [repr(word) for word in self.words]
        if self.kind is bool:
            options += ["True", "False"]
        elif self.kind is not None:
            noun = "an integer" if self.kind is Integral else "a number"
            options.append(f"{noun} in {self.ends[0]}{self.low}, {self.high}{self.ends[1]}")
        near = difflib.get_close_matches(str(value).lower(), list(self.words), n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"{name} must be {' or '.join(options)}; got {value!r}.{hint}")

    def _admits(self, value: Any) -> bool:
        if isinstance(value, bool | np.bool_) or self.kind is bool:
            return isinstance(value, bool | np.bool_) and self.kind is bool
        if self.kind is None or not isinstance(value, self.kind):
            return False
        number: Any = value
        above = number >= self.low if self.ends[0] == "[" else number > self.low
        return bool(above and (number <= self.high if self.ends[1] == "]" else number < self.high))


_AUTO = ("auto",)
NUMERIC_PARAMETERS = {
    "n_clusters": Allowed(_AUTO, Integral, 1),
    "lam": Allowed(_AUTO, Real),
    "fuzziness": Allowed((), Real, 0, 1),
    "n_neighbors": Allowed(_AUTO, Integral, 1),
    "mutual": Allowed((), bool),
    "sigma": Allowed(("auto", "neighbors"), Real, ends="()"),
    "sigma_scale": Allowed((), Real, ends="()"),
    "omega": Allowed(_AUTO, Real, ends="()"),
    "anchor_ratio": Allowed((), Real, 0, 1, "(]"),
    "approximate": Allowed(_AUTO, bool),
    "n_landmarks": Allowed((), Integral, 1),
    "n_init": Allowed((), Integral, 1),
    "max_iter": Allowed(_AUTO, Integral, 1),
    "tol": Allowed(_AUTO, Real),
}


def check_cluster_range(cluster_range: Any) -> None:
    is_pair = isinstance(cluster_range, tuple | list | np.ndarray) and len(cluster_range) == 2
    if not (
        is_pair
        and all(isinstance(end, Integral) for end in cluster_range)
        and 2 <= cluster_range[0] <= cluster_range[1]
    ):
        raise InputError(
            "cluster_range must be two integers (lowest, highest) with 2 <= lowest <= highest; "
            f"got {cluster_range!r}."
        )


def as_generator(random_state: Any) -> np.random.Generator:
    """Follow scikit-learn's meaning of `random_state`, and accept a Generator too."""
    is_seed = isinstance(random_state, Integral) and int(random_state) >= 0
    if is_seed or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
    raise InputError(
        "random_state must be None, a non-negative integer, a RandomState or a Generator; "
        f"got {random_state!r}."
    )


def check_weights(sample_weight: Any, n_samples: int) -> Array | None:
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


def check_start(init: Any, n_samples: int, n_clusters: int, weights: Array | None) -> Array:
    """Turn the user's labels or memberships into an N×K array with rows that sum to 1."""
    start: Array = check_array(init, ensure_2d=False, dtype=np.float64, input_name="init")
    if start.shape == (n_samples,):
        if not np.isin(start, np.arange(n_clusters)).all():
            raise InputError(f"Labels in init must be whole numbers from 0 to {n_clusters - 1}.")
        start = one_hot(start.astype(np.int64), n_clusters)
    if start.shape != (n_samples, n_clusters):
        raise InputError(
            f"init has shape {start.shape}; expected {n_samples} labels or "
            f"{n_samples}×{n_clusters} memberships. It does not take centroids."
        )
    sums = start.sum(axis=1, keepdims=True)
    if start.min() < 0 or not np.allclose(sums, 1, atol=1e-3):
        raise InputError("Memberships in init must be non-negative, and each row must sum to 1.")
    sizes = start.sum(axis=0) if weights is None else weights @ start
    if not sizes.all():
        raise InputError(f"init leaves cluster {sizes.argmin()} empty. Give it a sample.")
    return np.ascontiguousarray(start / sums)
