"""The warnings that follow a fit."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from fkmwc._utils.validation import warn_if_uniform
from fkmwc.exceptions import BreakdownWarning


def warn_of_trouble(model: Any, n_distinct: int) -> None:
    """Warn of whatever makes a fitted FKMWC less than was asked for, and name the cure."""

    def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
        warnings.warn(message, category, stacklevel=4)

    if model.stop_reason_ == "breakdown":
        warn(
            f"solver={model.solver!r} broke down at iteration {model.n_iter_ + 1}: a cluster "
            "emptied, after which the rule gives NaN. The last finite memberships are kept, "
            'and they do not minimise J. Use solver="descent".',
            BreakdownWarning,
        )
    elif model.stop_reason_ == "max_iter":
        warn(
            f"solver={model.solver!r} had not converged after {model.n_iter_} iterations. "
            "Raise max_iter or tol."
        )
    if n_distinct < model.n_clusters_:
        warn(
            f"X has only {n_distinct} distinct sample(s), fewer than n_clusters="
            f"{model.n_clusters_}, so equal samples are split at random."
        )
        return
    below = f" to below {model.lam_uniform_:.4g}" if model.lam_ > model.lam_uniform_ else ""
    cure = f'Lower lam (now {model.lam_:.4g}){below}, or use lam="auto" with a lower fuzziness.'
    is_uniform = warn_if_uniform(model.membership_, cure)
    n_labels = np.count_nonzero(np.bincount(model.labels_))
    if n_labels < model.n_clusters_ and not is_uniform and model.stop_reason_ != "breakdown":
        warn(
            f"Only {n_labels} of the {model.n_clusters_} clusters are any sample's largest "
            "membership, so labels_ has fewer values than n_clusters. "
            + (cure if model.lam_ > 0 else "Ask for fewer clusters.")
        )
