"""What the harness cannot score of the default: memberships, distances alone, and the choice of K.

FKMWC_SUITE names the folder that configs/suite.yaml uses. Run it as `python -m benchmarks.default`.
"""

import os
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.metrics import pairwise_distances, roc_auc_score
from sklearn.mixture import GaussianMixture

from benchmarks import peers
from benchmarks.timing import Rows, print_table
from fkmwc import FKMWC
from fkmwc._render import canvas
from fkmwc.baselines import FuzzyCMeans
from fkmwc.metrics import ari

ROOT = Path(__file__).parents[1]
REAL_KINDS = ("tables", "images", "embeddings", "words", "genes")
_FEWEST_ERRORS = 5
_BINS = np.array([0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 1.001])


class Labelled(NamedTuple):
    name: str
    kind: str
    X: Any
    # −1 marks noise, which is fitted and not scored.
    y: np.ndarray
    n_clusters: int

    @property
    def metric(self) -> str:
        return "adjacency" if self.kind == "graphs" else "euclidean"

    def score(self, labels: np.ndarray) -> float:
        return ari(self.y[self.y >= 0], labels[self.y >= 0])


class _Features(peers.KMeans):
    """Gives the features as the peers get them, in place of labels."""

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        return X


class _Reduced(_Features):
    _reduces = True


def suite_files() -> list[Path]:
    return sorted(Path(os.environ["FKMWC_SUITE"]).glob("*.npz"))


def suite(*kinds: str) -> Iterator[Labelled]:
    for path in suite_files():
        kind, file = path.stem.split("-")[0], np.load(path)
        if not kinds or kind in kinds:
            if "X" in file:
                X = file["X"]
            else:
                X = sparse.csr_array((file["data"], file["indices"], file["indptr"]), file["shape"])
            y = file["y"].ravel()
            yield Labelled(path.stem, kind, X, y, len(np.unique(y[y >= 0])))


def stored_scores() -> pd.DataFrame:
    """The ARI of each method on each set, from `make quality`."""
    runs = pd.read_csv(ROOT / "results" / "suite" / "runs.csv")
    return runs.pivot_table("ari", "dataset", "method")


def by_kind() -> Rows:
    scores = stored_scores()
    # Every third file played no part in designing the default.
    is_held = scores.index.isin([path.stem for path in suite_files()[2::3]])
    kinds = scores.index.str.split("-").str[0]
    for kind in kinds.unique():
        row = [kind, str((kinds == kind).sum())]
        for chosen in (kinds == kind, (kinds == kind) & is_held):
            means = scores[chosen].mean(skipna=False)
            others = means.drop("FKMWC")
            row += [f"{means['FKMWC']:.3f}", f"{others.max():.3f} ({others.idxmax()})"]
        yield row
    deficits = scores["FKMWC"] - scores["k-means"]
    click.echo(f"Worst against k-means: {deficits.min():.3f}, on {deficits.idxmin()}", err=True)


def _matched(membership: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return membership[:, linear_sum_assignment(reference.T @ membership, maximize=True)[1]]


def judge(data: Labelled, membership: np.ndarray, rows: Any = slice(None)) -> pd.DataFrame:
    """For each of `rows`: its largest membership, whether that is right, and its Brier score."""
    truth = np.eye(data.n_clusters)[np.unique(data.y, return_inverse=True)[1]]
    hard = np.eye(data.n_clusters)[membership.argmax(axis=1)]
    membership = membership[:, linear_sum_assignment(truth.T @ hard, maximize=True)[1]]
    columns = {
        "set": data.name,
        "sureness": membership.max(axis=1),
        "right": membership.argmax(axis=1) == truth.argmax(axis=1),
        "brier": np.square(membership - truth).sum(axis=1),
    }
    return pd.DataFrame(columns).iloc[rows]


def memberships() -> Rows:
    judged: dict[str, list[pd.DataFrame]] = {}
    for data in suite(*REAL_KINDS):
        K, is_table = data.n_clusters, data.kind == "tables"
        is_new = np.arange(len(data.y)) % 5 == 0
        partial = FKMWC(K).fit(data.X[~is_new]).predict_proba(data.X)
        features, reduced = (
            kind(K, is_table).fit_predict(data.X) for kind in (_Features, _Reduced)
        )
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
                (one.sureness[~one.right] > 0.99).mean(),
                roc_auc_score(one.right, one.sureness),
                one.brier.mean() / (2 * (~one.right).mean()),
            )
            for one in sets
        ]
        sure, auroc, brier = np.mean(figures, axis=0)
        yield [name, str(len(sets)), f"{sure:.0%}", f"{auroc:.2f}", f"{brier:.2f}"]
    _draw_reliability(judged)


def _draw_reliability(judged: dict[str, list[pd.DataFrame]]) -> None:
    """Every set weighs the same, and a mark's area is its bin's share of the samples."""
    with canvas.styled():
        figure, panels = canvas.panels(len(judged), 2.0, columns=len(judged))
        for index, (axes, (name, sets)) in enumerate(zip(panels, judged.items(), strict=True)):
            samples = pd.concat([one.assign(weight=1 / len(one) / len(sets)) for one in sets])
            bins = np.digitize(samples.sureness, _BINS)
            sums = [
                np.bincount(bins, samples.weight * v) for v in (1, samples.sureness, samples.right)
            ]
            share, claimed, found = np.array(sums)[:, sums[0] > 0.002]
            colour = canvas.look(index)["color"]
            axes.plot([0, 1], [0, 1], color="grey", linewidth=0.8)
            axes.plot(claimed / share, found / share, color=colour)
            axes.scatter(claimed / share, found / share, 400 * share, color=colour, clip_on=False)
            axes.set(title=name, xlabel="Largest membership", xlim=(0, 1), ylim=(0, 1))
        panels[0].set_ylabel("Share that are right")
        (ROOT / "docs" / "reliability.png").write_bytes(canvas.png(figure)[0])


def posterior() -> Rows:
    """Three round Gaussians of 1,000 samples each, with equally distant centres."""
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
        scores = []
        for data in suite(kind):
            model = FKMWC(data.n_clusters, metric="precomputed")
            found = data.score(model.fit_predict(pairwise_distances(data.X.astype(float))))
            scores.append((on_features[data.name], found))
        yield [kind, *(f"{mean:.3f}" for mean in np.mean(scores, axis=0))]


def choosing_k() -> Rows:
    """The peers' scores are those that come with the suite, on the sets for which it has them."""
    table = pd.read_csv(suite_files()[0].with_name("peers.csv")).set_index("set")
    table["autok_leiden"] = table["autok_leiden"].fillna(table["leiden"])
    table = table[table["autok_leiden"].notna()]
    for data in suite():
        if data.name in table.index:
            model = FKMWC("auto", metric=data.metric)
            table.loc[data.name, "ours"] = data.score(model.fit_predict(data.X))
    columns = ["ours", "autok_kmeans_sil", "autok_leiden", "autok_plscan"]
    for kind, sets in [*table.groupby("kind"), ("all but graphs", table[table.kind != "graphs"])]:
        means = ("–" if np.isnan(mean) else f"{mean:.2f}" for mean in sets[columns].mean())
        yield [str(kind), str(len(sets)), *means]


TABLES = {
    "kinds": (by_kind, "Kind|Sets|FKMWC|Best peer|FKMWC, held back|Best peer, held back"),
    "memberships": (memberships, "Method|Sets|Errors above 0.99|AUROC|Brier over hard labels'"),
    "posterior": (posterior, "Dimensions|2σ apart|3σ|4σ|6σ"),
    "distances": (from_distances, "Kind|From features|From distances"),
    "k": (choosing_k, "Kind|Sets|FKMWC|k-means by silhouette|Leiden|PLSCAN"),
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
