"""The values that FKMWC's parameters may take."""

from numbers import Integral
from typing import Any

import numpy as np

from fkmwc._utils.validation import (
    COUNT,
    POSITIVE,
    SHARE,
    Allowed,
    check_init,
    check_parameters,
    check_seed,
)
from fkmwc.distances.catalogue import DISTANCES
from fkmwc.exceptions import ParameterError
from fkmwc.inputs.metric import EUCLIDEAN_METRICS, METRICS
from fkmwc.solvers.minimise import SOLVERS

_AUTO = ("auto",)
ALLOWED = {
    "n_clusters": Allowed(_AUTO, int, 1),
    "distance": Allowed(DISTANCES),
    "lam": Allowed(_AUTO, float),
    "fuzziness": Allowed((), float, 0, 1),
    "solver": Allowed(SOLVERS),
    "n_neighbors": Allowed(_AUTO, int, 1),
    "mutual": Allowed((), bool),
    "sigma": Allowed(("auto", "neighbors"), float, ends="()"),
    "sigma_scale": POSITIVE,
    "omega": Allowed(_AUTO, float, ends="()"),
    "anchor_ratio": SHARE,
    "approximate": Allowed(_AUTO, bool),
    "n_landmarks": COUNT,
    "n_init": COUNT,
    "max_iter": Allowed(_AUTO, int, 1),
    "tol": Allowed(_AUTO, float),
}


def check_fkmwc_parameters(model: Any) -> None:
    """Raise `ParameterError` for a value, or a pair of values, that no data could make valid."""
    check_parameters(model, ALLOWED)
    check_metric(model.metric)
    check_seed(model.random_state)
    if not isinstance(model.verbose, bool | np.bool_):
        Allowed((), int, otherwise="True or False").check("verbose", model.verbose)
    check_init(model.init, ("auto", "random"))
    _check_cluster_range(model.cluster_range)
    if model.n_clusters == "auto" and not isinstance(model.init, str):
        raise ParameterError('An array as init fixes K, so n_clusters cannot be "auto".', "init")
    suitable = (*EUCLIDEAN_METRICS, DISTANCES[model.distance].metric)
    if model.distance != "auto" and model.metric not in suitable:
        raise ParameterError(
            f"metric={model.metric!r} does not go with distance={model.distance!r}. "
            'Use distance="auto", which takes every metric, or leave metric out.',
            "metric",
        )
    if model.distance == "kernel" and model.sigma == "neighbors":
        raise ParameterError(
            'sigma="neighbors" is for distance="knn". Pass a number or "auto".', "sigma"
        )


def check_metric(metric: Any) -> None:
    if not callable(metric):
        Allowed(METRICS, otherwise="a function of two rows").check("metric", metric)


def _check_cluster_range(cluster_range: Any) -> None:
    is_pair = isinstance(cluster_range, tuple | list | np.ndarray) and len(cluster_range) == 2
    if not (
        is_pair
        and all(isinstance(end, Integral) for end in cluster_range)
        and 2 <= cluster_range[0] <= cluster_range[1]
    ):
        raise ParameterError(
            "cluster_range must be two integers (lowest, highest) with 2 <= lowest <= highest; "
            f"got {cluster_range!r}.",
            "cluster_range",
        )
