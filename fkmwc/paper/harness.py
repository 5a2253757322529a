"""What the harness is told of the paper: its datasets, and the check with explicit centroids."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Matrix
from fkmwc.bench.catalogue import Probe
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.paper.datasets import catalogue
from fkmwc.paper.datasets.sources import PAPER_DATASETS
from fkmwc.solvers.simplex import project_rows


@dataclass
class PaperCatalogue:
    """The `bench.catalogue.Catalogue` of the paper's datasets and the built-in ones."""

    probes: dict[str, Probe]

    def canonical_name(self, name: str) -> str:
        return catalogue.canonical_name(name)

    def load(self, name: str, path: Path | None, options: ReadOptions) -> Dataset:
        if path is None:
            return catalogue.load_dataset(name, options)
        if name in PAPER_DATASETS:
            return catalogue.read_copy(PAPER_DATASETS[name], path, options)
        return catalogue.read_file(path, options)

    def how_to_get(self, names: list[str]) -> str:
        return (
            f"{catalogue.how_to_get(*names)}\nIf you have the .mat files, point FKMWC_DATA at "
            f"their folder. The folders searched are {catalogue.describe_search_folders()}."
        )

    def is_stand_in(self, name: str) -> bool:
        return name in PAPER_DATASETS and PAPER_DATASETS[name].stand_in


def measure_centroid_form(X: Matrix, model: Any) -> dict[str, float]:
    """Check a fit against regularised fuzzy k-means, computed from explicit centroids.

    With squared Euclidean distances and centroids u_l = Σ_i y_il x_i / Σ_i y_il, the objective is
    J = 2 Σ_il y_il ‖x_i − u_l‖² + λ‖Y‖². This is the paper's Lemma 1, with the factor 2 restored.

    Parameters
    ----------
    X : {ndarray, sparse matrix} of shape (n_samples, n_features)
    model : fitted estimator

    Returns
    -------
    dict
        `centroid_objective` is J in that form. `centroid_step` is the largest change in a
        membership when Y is minimised for those centroids, which is 0 at a fixed point. The dict
        is empty unless the model is an FKMWC with ``distance="sqeuclidean"``.
    """
    if getattr(model, "distance", None) != "sqeuclidean" or not hasattr(model, "lam_"):
        return {}
    Y, lam = np.asarray(model.membership_, dtype=float), float(model.lam_)
    Y = Y[:, Y.sum(axis=0) > 0]
    X = X.toarray() if sparse.issparse(X) else X
    X = X - X.mean(axis=0, dtype=float)
    centroids = Y.T @ X / Y.sum(axis=0)[:, None]
    distances = (X * X).sum(axis=1)[:, None] - 2 * X @ centroids.T + (centroids**2).sum(axis=1)
    if lam > 0:
        updated = project_rows(-distances / lam)
    else:
        updated = np.eye(Y.shape[1])[distances.argmin(axis=1)]
    return {
        "centroid_objective": float(2 * (Y * distances).sum() + lam * (Y * Y).sum()),
        "centroid_step": float(np.abs(updated - Y).max()),
    }


CATALOGUE = PaperCatalogue(
    {"centroid_form": Probe(("centroid_objective", "centroid_step"), measure_centroid_form)}
)
