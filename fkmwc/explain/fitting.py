"""Fit a dataset, with the estimator's refusals and warnings in the command line's words."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc._utils.validation import Allowed
from fkmwc._utils.wording import counted
from fkmwc.distances.catalogue import DISTANCES
from fkmwc.estimator import FKMWC
from fkmwc.exceptions import InputError
from fkmwc.explain.missing import choose_rows, take_rows
from fkmwc.explain.preparing import Preparation, fit_preparation
from fkmwc.inputs.metric import METRICS
from fkmwc.io.dataset import Dataset

_KIND_OF_METRIC = {"precomputed": "distances", "adjacency": "graph"}
_FLAGS = {
    "n_clusters": "-k",
    "cluster_range": "--k-range",
    "distance": "--distance",
    "metric": "--metric",
    "fuzziness": "--fuzziness",
}


@dataclass(frozen=True)
class Job:
    """A model that is ready to be fitted, and its samples."""

    model: FKMWC
    rows: Array  # those of the file that are clustered
    dataset: Dataset  # those rows, in the file's own units
    samples: Any  # the same rows, as the model gets them
    preparation: Preparation  # turns `dataset` into `samples`
    notes: list[str]

    @property
    def noun(self) -> str:
        return "node" if self.dataset.kind == "graph" else "sample"

    def name(self, sample: int) -> str:
        """A sample's id, or else its place in the file, counting from 1."""
        ids = self.dataset.ids
        return f"{self.noun} {self.rows[sample] + 1}" if ids is None else ids[sample]


def plan(dataset: Dataset, missing: str, scale: str, **params: Any) -> Job:
    """Check and prepare a fit. `params` are FKMWC's; those that are None keep their defaults."""
    params["metric"] = _metric(dataset, params["distance"], params["metric"])
    model = FKMWC(**{name: value for name, value in params.items() if value is not None})
    with _errors_with_flags():
        model.check_params()
    rows, notes = choose_rows(dataset, missing)
    fewest = model.cluster_range[0] if model.n_clusters == "auto" else model.n_clusters
    if fewest > len(rows):
        raise InputError(
            f"There are fewer samples ({len(rows):,}) than the "
            f"{counted(fewest, 'cluster')} asked for. Lower -k."
        )
    dataset = take_rows(dataset, rows)
    preparation, more_notes = fit_preparation(dataset, scale, model.distance, params["metric"])
    samples = preparation(dataset)
    if dataset.kind == "distances" and sparse.issparse(dataset.X):
        # Only the distances to neighbours are known, so the clusters are described by those links.
        links = dataset.X.copy()
        links.data[:] = 1
        dataset = replace(dataset, X=links, kind="graph")
    return Job(model, rows, dataset, samples, preparation, notes + more_notes)


def fit(job: Job) -> list[str]:
    """Fit the job's model, and return all its warnings, to be shown after the summary."""
    with warnings.catch_warnings(record=True) as caught, _errors_with_flags():
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        job.model.fit(job.samples)
    return list(dict.fromkeys(_with_flags(str(warning.message)) for warning in caught))


def _metric(dataset: Dataset, distance: str, metric: str | None) -> str:
    """The metric that was named, or else the file's own. Refuses what does not suit the file."""
    if metric is not None:
        Allowed(METRICS).check("--metric", metric)
    needs = {f"--metric {metric}": metric} if metric else {}
    if distance != "auto":
        needs[f"--distance {distance}"] = DISTANCES[distance].metric
    for option, needed in needs.items():
        if (wanted := _KIND_OF_METRIC.get(needed, "features")) != dataset.kind:
            raise InputError(
                f"{option} needs --kind {wanted}, and the file was read as {dataset.kind}."
            )
    return metric or dataset.metric


@contextmanager
def _errors_with_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error


def _with_flags(message: str) -> str:
    """Spell `distance="knn"` as `--distance knn`, and so on."""
    setting = rf"""\b({"|".join(_FLAGS)})=["']?([\w.]*\w)["']?"""
    message = re.sub(setting, lambda match: f"{_FLAGS[match[1]]} {match[2]}", message)
    return re.sub(r"\b(n_clusters|cluster_range)\b", lambda match: _FLAGS[match[1]], message)
