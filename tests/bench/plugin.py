"""Clusterers that the tests copy beside a config, as a user's own `mine.py`.

Files in the working folder steer them, so that steering changes no run's key.
"""

import os
import time
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator
from threadpoolctl import ThreadpoolController


class Nearest:
    """Gives each sample to the nearest of a few random ones."""

    def __init__(self, n_clusters, power=2, fault=None, random_state=None):
        self.n_clusters, self.power, self.fault = n_clusters, power, fault
        self.random_state = random_state

    def fit_predict(self, X):
        _note_and_obey()
        if self.fault == "raise" and not Path("mended").exists():
            raise RuntimeError(f"cannot open {Path.cwd() / 'weights.bin'}")
        if self.fault == "crash":
            os._exit(1)
        centres = np.random.default_rng(self.random_state).permutation(X)[: self.n_clusters]
        labels = (np.abs(X[:, None] - centres) ** self.power).sum(axis=2).argmin(axis=1)
        if self.fault == "overwrite":
            X[:] = 0
        return {"short": labels[:5], "nan": labels * np.nan}.get(self.fault, labels)


class Careless:
    """Has no random_state, draws from the global generator, and prints."""

    def fit_predict(self, X):
        print("chatter")
        return np.random.randint(3, size=len(X))  # noqa: NPY002


class TwoKs(Careless):
    def __init__(self, K=1, k=1):
        self.K, self.k = K, k


class ByPosition:
    """Scores 1 on a file sorted by class, unless its rows are shuffled."""

    def __init__(self, n_clusters):
        self.n_clusters = n_clusters

    def fit_predict(self, X):
        return np.arange(len(X)) * self.n_clusters // len(X)


class ByCategory(BaseEstimator):
    """Takes missing values and categories, and clusters by the last column's category."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = True
        return tags

    def fit_predict(self, X):
        assert X.isna().any(axis=None)
        return X.iloc[:, -1].cat.codes


class OnDistances(BaseEstimator):
    """Always takes distances, and means something else by `metric`."""

    def __init__(self, metric="first row"):
        self.metric = metric

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = True
        return tags

    def fit_predict(self, D):
        assert self.metric == "first row"
        return D[0] > 20


class OtherName(ByPosition):
    def __init__(self, k=2):
        self.n_clusters = k


class Watched:
    """Reports two starts, keeps the first, and has no `objective_`."""

    def fit(self, X, monitor):
        for column, objectives in ((2, (9, 7, 6)), (0, (8, 6.5))):
            for iteration, objective in enumerate(objectives, 1):
                monitor(iteration, np.eye(2)[(X[:, column] > 0.25) * 1], objective)

    def fit_predict(self, X):
        return X[:, 2] > 0.25


def soft(X, n_clusters, sharpness=1, seed=None, monitor=None):
    """Memberships that fall with the distance from a few random samples."""
    centres = np.random.default_rng(seed).permutation(X)[:n_clusters]
    weights = np.exp(-sharpness * ((X[:, None] - centres) ** 2).sum(axis=2))
    if monitor:
        monitor(0, weights.argmax(axis=1), 3.0)
    return weights / weights.sum(axis=1, keepdims=True)


def cut(X, K, column=0, pieces=None):
    """Equal intervals of one feature."""
    _note_and_obey()
    return np.minimum(X[:, column] * (pieces or K), (pieces or K) - 1).astype(int)


def singletons(X, n_clusters):
    return list(range(len(X)))


def spin(X, n_clusters):
    return sum(range(10**13))  # holds the interpreter's lock, and heeds no signal


def interrupt(X, n_clusters):
    raise KeyboardInterrupt


_pools = cache(ThreadpoolController)


def _note_and_obey():
    threads = max(pool["num_threads"] for pool in _pools().info())
    with Path("fits.log").open("a") as log:
        log.write(f"{os.getpid()} {threads}\n")
    if len(Path("fits.log").read_text().splitlines()) > 3:
        if Path("die").exists():
            os._exit(1)
        while Path("hold").exists():
            Path("held").touch()
            time.sleep(0.02)
