"""What the harness cannot score of the default: memberships, distances alone, and the choice of K.

FKMWC_SUITE names the folder that configs/suite.yaml uses. Run it as `python -m benchmarks.default`.
FKMWC_SCORES may name other results than results/suite; the manual's figure is then left alone.
"""

import os
import warnings
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.metrics import pairwise_distances, roc_auc_score
from sklearn.mixture import GaussianMixture

from benchmarks import peers
from benchmarks.suite import REAL_KINDS, Labelled, variants
from benchmarks.suite import sets as suite
from benchmarks.timing import Rows, print_table
from fkmwc import FKMWC
from fkmwc._render import canvas
from fkmwc.baselines import FuzzyCMeans

ROOT = Path(__file__).parents[1]
_FEWEST_ERRORS = 5
_BINS = np.array([0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 1.001])


class _Features(peers.KMeans):
    """Gives the features as the peers get them, in place of labels."""

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        return X


class _Reduced(_Features):
    _reduces = True


@cache
def stored_scores() -> pd.DataFrame:
    """The ARI of each method on each set, from `make quality`; on mixed tables, found here."""
    runs = pd.read_csv(Path(os.environ.get("FKMWC_SCORES", ROOT / "results" / "suite"), "runs.csv"))
    scores = runs.pivot_table("ari", "dataset", "method")
    for data in suite("mixed"):
        K, indicators = data.n_clusters, pd.get_dummies(data.X).to_numpy(float)
        scores.loc[data.name, "FKMWC"] = data.score(FKMWC(K).fit_predict(data.X))
        for name, peer in {
            "k-means": peers.KMeans(K, "minmax"),
            "k-means, standardised": peers.KMeans(K, "standard"),
            "Ward": peers.Ward(K, "minmax"),
            "Spectral": peers.Spectral(K, "minmax"),
        }.items():
            scores.loc[data.name, name] = data.score(peer.fit_predict(indicators))
    return scores


def by_kind() -> Rows:
    scores = stored_scores()
    deficits = scores["FKMWC"] - scores["k-means"]
    for kind, some in scores.groupby(scores.index.str.split("-").str[0]):
        means, behind = some.mean(skipna=False), deficits[some.index].dropna()
        others = means.drop("FKMWC")
        worst = f"{behind.min():+.2f} ({behind.idxmin().partition('-')[2]})" if len(behind) else "–"
        best = f"{others.max():.3f} ({others.idxmax()})"
        yield [str(kind), str(len(some)), f"{means['FKMWC']:.3f}", best, worst]


def on_variants() -> Rows:
    found = []
    for data in (one for table in suite("tables") for one in variants(table)):
        models = FKMWC(data.n_clusters), peers.KMeans(data.n_clusters, "standard")
        found.append([data.kind, *(data.score(model.fit_predict(data.X)) for model in models)])
    for kind, some in pd.DataFrame(found, columns=["kind", "ours", "peer"]).groupby("kind"):
        worst = f"{(some.ours - some.peer).min():+.2f}"
        yield [
            str(kind),
            str(len(some)),
            f"{some.ours.mean():.3f}",
            f"{some.peer.mean():.3f}",
            worst,
        ]


def _matched(membership: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return membership[:, linear_sum_assignment(reference.T @ membership, maximize=True)[1]]


def judge(data: Labelled, membership: np.ndarray, rows: Any = slice(None)) -> pd.DataFrame:
    """For each of `rows`: its largest membership, whether that is right, and its Brier score."""
    truth = np.eye(data.n_clusters)[np.unique(data.y, return_inverse=True)[1]]
    hard = np.eye(data.n_clusters)[membership.argmax(axis=1)]
    membership = membership[:, linear_sum_assignment(truth.T @ hard, maximize=True)[1]]
    columns = {
        "set": data.name,
        "confidence": membership.max(axis=1),
        "right": membership.argmax(axis=1) == truth.argmax(axis=1),
        "brier": np.square(membership - truth).sum(axis=1),
    }
    return pd.DataFrame(columns).iloc[rows]


def memberships() -> Rows:
    judged: dict[str, list[pd.DataFrame]] = {}
    for data in suite(*REAL_KINDS):
        K, prepare = data.n_clusters, "standard" if data.kind == "tables" else None
        is_new = np.arange(len(data.y)) % 5 == 0
        partial = FKMWC(K).fit(data.X[~is_new]).predict_proba(data.X)
        features, reduced = (kind(K, prepare).fit_predict(data.X) for kind in (_Features, _Reduced))
        mixture = GaussianMixture(K, random_state=0).fit(reduced)
        for name, samples in {
            "FKMWC": judge(data, FKMWC(K).fit(data.X).membership_),
            "FKMWC, new samples": judge(data, partial, is_new),
            "Fuzzy c-means": judge(data, FuzzyCMeans(K, random_state=0).fit(features).membership_),
            "Gaussian mixture": judge(data, mixture.predict_proba(reduced)),
        }.items():
            if (~samples.right).sum() >= _FEWEST_ERRORS:
                judged.setdefault(name, []).append(samples)
    for name, sets in judged.items():
        figures = [
            (
                (one.confidence[~one.right] > 0.99).mean(),
                roc_auc_score(one.right, one.confidence),
                one.brier.mean() / (2 * (~one.right).mean()),
            )
            for one in sets
        ]
        sure, auroc, brier = np.mean(figures, axis=0)
        yield [name, str(len(sets)), f"{sure:.0%}", f"{auroc:.2f}", f"{brier:.2f}"]
    if "FKMWC_SCORES" not in os.environ:
        _draw_reliability(judged)


def _draw_reliability(judged: dict[str, list[pd.DataFrame]]) -> None:
    """Every set weighs the same, and a mark's area is its bin's share of the samples."""
    with canvas.styled():
        figure, panels = canvas.panels(len(judged), 2.0, columns=len(judged))
        for index, (axes, (name, sets)) in enumerate(zip(panels, judged.items(), strict=True)):
            samples = pd.concat([one.assign(weight=1 / len(one) / len(sets)) for one in sets])
            bins = np.digitize(samples.confidence, _BINS)
            sums = [
                np.bincount(bins, samples.weight * v)
                for v in (1, samples.confidence, samples.right)
            ]
            share, claimed, found = np.array(sums)[:, sums[0] > 0.002]
            colour = canvas.series_style(index)["color"]
            axes.plot([0, 1], [0, 1], color="grey", linewidth=0.8)
            axes.plot(claimed / share, found / share, color=colour)
            axes.scatter(claimed / share, found / share, 400 * share, color=colour, clip_on=False)
            axes.set(title=name, xlabel="Largest membership", xlim=(0, 1), ylim=(0, 1))
        panels[0].set_ylabel("Share that are right")
        (ROOT / "docs" / "reliability.png").write_bytes(canvas.png(figure)[0])


def posterior() -> Rows:
    """Three spherical Gaussians of 1,000 samples each, with equally distant centres."""
    separations, errors = (2, 3, 4, 6), {}
    for n_dimensions, separation, seed in product((2, 10, 60), separations, range(2)):
        rng, angles = np.random.default_rng(seed), np.arange(3) * 2 * np.pi / 3
        plane = np.linalg.qr(rng.normal(size=(n_dimensions, 2)))[0].T
        centres = np.column_stack([np.cos(angles), np.sin(angles)]) @ plane * separation / 3**0.5
        X = np.repeat(centres, 1000, axis=0) + rng.normal(size=(3000, n_dimensions))
        truth = softmax(-cdist(X, centres, "sqeuclidean") / 2, axis=1)
        error = np.abs(_matched(FKMWC(3).fit(X).membership_, truth) - truth).sum(axis=1) / 2
        errors.setdefault(n_dimensions, []).append(error.mean())
    for n_dimensions, found in errors.items():
        means = np.reshape(found, (len(separations), -1)).mean(axis=1)
        yield [str(n_dimensions), *(f"{mean:.3f}" for mean in means)]


def from_distances() -> Rows:
    on_features = stored_scores()["FKMWC"]
    for kind in ("shapes", "images", "embeddings"):
        changes = []
        for data in suite(kind):
            model = FKMWC(data.n_clusters, metric="precomputed")
            found = data.score(model.fit_predict(pairwise_distances(data.X.astype(float))))
            changes.append(found - on_features[data.name])
        yield [kind, f"{np.mean(changes):+.3f}"]


def choosing_k() -> Rows:
    given, found = stored_scores()["FKMWC"], []
    for data in suite():
        if data.n_clusters <= 20:
            chosen = data.score(FKMWC("auto", metric=data.metric).fit_predict(data.X))
            found.append([data.kind, given[data.name], chosen])
    for kind, some in pd.DataFrame(found).groupby(0):
        yield [str(kind), str(len(some)), *(f"{some[at].mean():.2f}" for at in (1, 2))]


TABLES = {
    "kinds": (by_kind, "Kind|Sets|FKMWC|Best other|Worst against k-means"),
    "variants": (on_variants, "Tables|Sets|FKMWC|k-means|Worst against k-means"),
    "memberships": (memberships, "Method|Sets|Errors above 0.99|AUROC|Relative Brier score"),
    "posterior": (posterior, "Dimensions|2σ apart|3σ|4σ|6σ"),
    "distances": (from_distances, "Kind|Change in ARI"),
    "k": (choosing_k, "Kind|Sets|K given|K chosen"),
}


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, type=click.Choice(list(TABLES)))
def main(tables: tuple[str, ...]) -> None:
    warnings.simplefilter("ignore", UserWarning)  # of uniform memberships and unclear clusters
    for name in tables or TABLES:
        measure, header = TABLES[name]
        print_table(name, header.split("|"), measure())


if __name__ == "__main__":
    main()
