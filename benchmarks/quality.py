"""How good `FKMWC(n_clusters=K)` is with nothing tuned: the figures of docs/default.md.

Run as ``python -m benchmarks.quality [PART ...] [--files FOLDER]``. True labels only score.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn import datasets
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.metrics import roc_auc_score
from sklearn.metrics.cluster import contingency_matrix

from benchmarks import suites
from benchmarks.suites import Labelled
from benchmarks.timing import duration, print_table
from fkmwc import FKMWC
from fkmwc._utils.types import Array
from fkmwc.baselines import FuzzyCMeans
from fkmwc.metrics import accuracy, partition_coefficient

SEEDS = range(3)
# An AUROC from fewer wrong samples than this is noise.
_MIN_WRONG = 5
_k_means = partial(KMeans, n_init=10)
_spectral = partial(SpectralClustering, affinity="nearest_neighbors")


def compare_accuracy(title: str, sets: Iterable[Labelled]) -> None:
    def measure(data: Labelled) -> list[float]:
        ours, *rivals = (_mean_accuracy(make, data) for make in (FKMWC, _k_means, _spectral))
        return [ours, max(rivals), ours - max(rivals)]

    scores = {data.name: measure(data) + measure(data.scaled("minmax")) for data in sets}
    header = ["Set", "FKMWC", "Rival", "Lead", "FKMWC, min-max", "Rival, min-max", "Lead, min-max"]
    _print_with_mean(f"{title}: ACC beside the better of KMeans and spectral", header, scores)


def compare_memberships(groups: dict[str, list[Labelled]]) -> None:
    """Fuzzy c-means is run with its usual m = 2, and with 1.2, which suits many features."""
    makers = (FKMWC, partial(FuzzyCMeans, m=2), partial(FuzzyCMeans, m=1.2))
    rows = []
    for title, sets in groups.items():
        scores = [[_judge_memberships(make, data) for make in makers] for data in sets]
        scores = [score for score in scores if not np.isnan(score).any()]
        if scores:
            means = np.mean(scores, axis=0).T.ravel()
            rows.append([title, str(len(scores)), *(f"{mean:.2f}" for mean in means)])
    names = ("FKMWC", "FCM 2", "FCM 1.2")
    header = [f"{score}, {name}" for score in ("AUROC", "PC") for name in names]
    print_table("Memberships: mean AUROC and partition coefficient", ["Sets", "n", *header], rows)


def measure_prediction(groups: dict[str, list[Labelled]]) -> None:
    def measure(data: Labelled) -> list[float]:
        n_seen = len(data.y) * 4 // 5
        model = FKMWC(data.n_classes, random_state=0).fit(data.X[:n_seen])
        predicted = model.predict(data.X)
        right = (
            _class_of_cluster(data.y[:n_seen], model.labels_, data.n_classes)[predicted] == data.y
        )
        agreement = np.mean(predicted[:n_seen] == model.labels_)
        return [agreement, right[:n_seen].mean(), right[n_seen:].mean()]

    rows = (
        [title, *(f"{mean:.3f}" for mean in np.mean([measure(data) for data in sets], axis=0))]
        for title, sets in groups.items()
    )
    header = ["Sets", "Agrees with the fit", "ACC, fitted samples", "ACC, new samples"]
    print_table("Prediction after a fit on 80% of the samples", header, rows)


def measure_cluster_counts(groups: dict[str, list[Labelled]]) -> None:
    def row(title: str, sets: list[Labelled]) -> list[str]:
        sets = [data for data in sets if data.n_classes <= FKMWC().cluster_range[1]]
        found = [FKMWC("auto", random_state=0).fit(data.X).n_clusters_ for data in sets]
        errors = np.abs(np.subtract(found, [data.n_classes for data in sets]))
        return [title, str(len(sets)), *(str(np.sum(errors <= slack)) for slack in (0, 1, 2))]

    rows = (row(title, sets) for title, sets in groups.items())
    print_table('n_clusters="auto"', ["Sets", "n", "Right", "Within 1", "Within 2"], rows)


def measure_time(sets: Iterable[Labelled]) -> None:
    def row(data: Labelled) -> list[str]:
        # Alternating, and the best of each, so that a busy moment does not count against one.
        runs = [[_timed(make, data, seed)[0] for make in (FKMWC, _spectral)] for seed in SEEDS]
        ours, theirs = np.min(runs, axis=0)
        return [data.name, duration(ours), duration(theirs), f"{ours / theirs:.2f}"]

    print_table("Processor time", ["Set", "FKMWC", "SpectralClustering", "Ratio"], map(row, sets))
    blobs = partial(datasets.make_blobs, 100_000, 32, centers=20, random_state=0)
    large = (
        Labelled("Moons", *datasets.make_moons(100_000, noise=0.07, random_state=0)),
        Labelled("20 distinct blobs in 32-D", *blobs()),
        Labelled("20 overlapping blobs in 32-D", *blobs(cluster_std=10)),
    )

    def large_row(data: Labelled) -> list[str]:
        (seconds, ours), (_, theirs) = (_timed(make, data, 0) for make in (FKMWC, _k_means))
        return [data.name, duration(seconds), f"{ours:.3f}", f"{theirs:.3f}"]

    header = ["Set", "Processor time", "ACC", "ACC of KMeans"]
    print_table("100,000 samples", header, map(large_row, large))


def _mean_accuracy(make: Callable[..., Any], data: Labelled) -> float:
    return float(np.mean([_timed(make, data, seed)[1] for seed in SEEDS]))


def _timed(make: Callable[..., Any], data: Labelled, seed: int) -> tuple[float, float]:
    started = time.process_time()
    labels = make(data.n_classes, random_state=seed).fit_predict(data.X)
    return time.process_time() - started, accuracy(data.y, labels)


def _class_of_cluster(y: Array, labels: Array, n_classes: int) -> Array:
    # One sample of each pair keeps the table square when a class or a cluster is empty.
    every = np.arange(n_classes)
    counts = contingency_matrix(np.r_[labels, every], np.r_[y, every]) - np.eye(n_classes)
    return linear_sum_assignment(counts, maximize=True)[1]


def _judge_memberships(make: Callable[..., Any], data: Labelled) -> tuple[float, float]:
    model = make(data.n_classes, random_state=0).fit(data.X)
    right = _class_of_cluster(data.y, model.labels_, data.n_classes)[model.labels_] == data.y
    if np.count_nonzero(~right) < _MIN_WRONG:
        return np.nan, np.nan
    membership = model.membership_
    return roc_auc_score(right, membership.max(axis=1)), partition_coefficient(membership)


def _print_with_mean(title: str, header: Sequence[str], scores: dict[str, list[float]]) -> None:
    if scores:
        scores = {**scores, "**Mean**": np.mean(list(scores.values()), axis=0)}
        rows = ([name, *(f"{value:.3f}" for value in row)] for name, row in scores.items())
        print_table(title, header, rows)


def _default_folder() -> Path | None:
    data = os.environ.get("FKMWC_DATA")
    return Path(data).resolve().parent / "mat-layouts" if data else None


def main() -> None:
    names = ("wide", "held-out", "memberships", "prediction", "counts", "time")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(names)}")
    parser.add_argument(
        "--files",
        type=Path,
        default=_default_folder(),
        help=f"a folder with the .mat files {', '.join(suites.WIDE_FILES)} "
        "(default: mat-layouts, beside FKMWC_DATA)",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"unknown part {min(unknown)!r}; choose from {', '.join(names)}")
    # The rivals warn of disconnected graphs and uniform memberships, which their scores show.
    warnings.simplefilter("ignore")

    paper, wide = list(suites.paper()), list(suites.wide(arguments.files))
    held_out = list(suites.held_out(arguments.files))
    groups = {
        "The paper's": paper,
        "Wide": [data.scaled("minmax") for data in wide],
        "Held out": [data.scaled("minmax") for data in held_out],
    }
    groups = {title: sets for title, sets in groups.items() if sets}
    parts = (
        lambda: compare_accuracy("Wide suite", wide),
        lambda: compare_accuracy("Held-out sets", held_out),
        lambda: compare_memberships(groups),
        lambda: measure_prediction(groups),
        lambda: measure_cluster_counts(groups | {"Blobs": list(suites.generated_blobs())}),
        lambda: measure_time(data for data in paper if data.name in ("AR", "USPS")),
    )
    for name, part in zip(names, parts, strict=True):
        if name in (arguments.parts or names):
            part()


if __name__ == "__main__":
    main()
