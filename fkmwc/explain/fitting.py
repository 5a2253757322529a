"""Scale a dataset and fit it, with refusals in the command line's own words."""

from typing import Any, Literal

from fkmwc._utils import scaling
from fkmwc._utils.types import Matrix
from fkmwc._utils.wording import counted
from fkmwc.estimator import FKMWC
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

_DISTANCE_OF_KIND = {"distances": "precomputed", "graph": "adjacency"}
_SCALINGS = {
    "none": "Not scaled",
    "minmax": "Each column was scaled to 0..1",
    "standard": "Each column was scaled to variance 1",
    "l2": "Each sample was scaled to length 1",
}


def scaled(dataset: Dataset, how: str) -> tuple[Matrix, str]:
    """The matrix to fit, and a sentence on how it was scaled."""
    if dataset.kind != "features":
        if how not in ("auto", "none"):
            raise InputError(f"--scale is for features, and the file's kind is {dataset.kind}.")
        return dataset.X, ""
    reason = ""
    if how == "auto":
        how, reason = scaling.suggest(dataset.X)
    return scaling.scale(dataset.X, how), f"{_SCALINGS[how]}{reason and ': '}{reason} (--scale)."


def fit(
    dataset: Dataset,
    X: Matrix,
    n_clusters: int | Literal["auto"],
    seed: int,
    distance: str,
    fuzziness: float | None,
    k_range: tuple[int, int] | None,
) -> FKMWC:
    if dataset.kind != "features" and distance != "auto":
        raise InputError(f"--distance is for features, and the file's kind is {dataset.kind}.")
    given: dict[str, Any] = {"fuzziness": fuzziness, "cluster_range": k_range}
    model = FKMWC(
        n_clusters,
        distance=_DISTANCE_OF_KIND.get(dataset.kind, distance),
        random_state=seed,
        **{name: value for name, value in given.items() if value is not None},
    )
    fewest = model.cluster_range[0] if n_clusters == "auto" else n_clusters
    if fewest > dataset.n_samples:
        raise InputError(
            f"There are fewer samples ({dataset.n_samples:,}) than the "
            f"{counted(fewest, 'cluster')} asked for. Lower -k."
        )
    return model.fit(X)
