"""Time FKMWC beside its rivals: `python -m benchmarks.speed [SECTION ...]`, or `make bench`.

Each figure is the mean wall time of whole fits, distances included, with compiled code warm
and the same threads for both sides. Run it on an otherwise idle machine.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from statistics import fmean, geometric_mean

import click
from sklearn.cluster import KMeans, SpectralClustering

from benchmarks import dense_rule, limits, million
from benchmarks.timing import Data, blobs, duration, print_table, real, timed, verdict
from fkmwc import FKMWC
from fkmwc._utils.parallel import allowed_threads
from fkmwc.paper.datasets.catalogue import PAPER_DATASETS, MissingDatasetError, find

LAM = 5
BLOB_NEIGHBORS = 15
Rows = Iterator[list[str]]


def present(*names: str) -> Iterator[Data]:
    """The named datasets that are on this machine; the others are named on standard error."""
    for name in names:
        try:
            yield real(name)
        except MissingDatasetError as error:
            click.echo(f"Left out: {error}", err=True)


def ours(data: Data, n_seeds: int = 5, **params: object) -> tuple[float, list[FKMWC]]:
    return timed(
        lambda seed: FKMWC(data.n_clusters, random_state=seed, **params).fit(data.X),
        n_seeds,
    )


def kmeans_seconds(data: Data, n_seeds: int = 10) -> float:
    return timed(
        lambda seed: KMeans(data.n_clusters, n_init=1, random_state=seed).fit(data.X), n_seeds
    ).seconds


def beside_dense_rule(data: Data, distance: str) -> tuple[float, float, float]:
    """The rule's time, ours, and how far our mean J lies above its, both scored on its D."""

    def matrix() -> dense_rule.Array:
        if distance == "sqeuclidean":
            return dense_rule.squared_distances(data.X)
        return dense_rule.neighbor_distances(data.X, len(data.X) // data.n_clusters)

    n_seeds = 1 if data.name in ("AR", "USPS") else 5
    # Without this help one fit on AR can take over ten minutes.
    floor = 1e-100 if data.name == "AR" else 0
    slow, memberships = timed(
        lambda seed: dense_rule.solve(matrix(), data.n_clusters, LAM, seed, floor),
        n_seeds,
        warm_up=False,
    )
    fast, models = ours(data, distance=distance, lam=LAM)
    D = matrix()
    theirs = fmean(dense_rule.objective(D, Y, LAM) for Y in memberships)
    our = fmean(dense_rule.objective(D, model.membership_, LAM) for model in models)
    return slow, fast, our / theirs - 1


def rule_rows() -> Rows:
    gains, excesses = [], []
    for data in present(*sorted(PAPER_DATASETS, key=lambda name: name == "AR")):
        for distance in ("sqeuclidean", "knn"):
            slow, fast, excess = beside_dense_rule(data, distance)
            target = ""
            if data.name == "AR":
                target = verdict("100×", slow / fast >= 100 and excess <= 0.002)
            else:
                gains.append(slow / fast)
                excesses.append(excess)
            times = [duration(slow), duration(fast), f"{slow / fast:.0f}×"]
            yield [data.name, distance, *times, f"{excess:+.2%}", target]
    if gains:
        gain, worst = geometric_mean(gains), max(excesses)
        target = verdict("40×, J at most +0.2%", gain >= 40 and worst <= 0.002)
        yield ["All but AR", "geometric mean", "", "", f"{gain:.0f}×", f"≤ {worst:+.2%}", target]


def kmeans_rows() -> Rows:
    for data in (*present("AR", "USPS"), blobs(100_000)):
        theirs = kmeans_seconds(data)
        for lam in (LAM, "auto"):
            our, _ = ours(data, 10, distance="sqeuclidean", lam=lam)
            times = [duration(theirs), duration(our), f"{our / theirs:.2f}×"]
            yield [data.name, str(lam), *times, verdict("at most 2×", our <= 2 * theirs)]


def cmeans_rows() -> Rows:
    from skfuzzy import cmeans

    def fit(data: Data, seed: int) -> object:
        # The stopping rule of the library's own examples.
        return cmeans(data.X.T, data.n_clusters, 1.2, error=0.005, maxiter=1000, seed=seed)

    for data in (*present("AR", "USPS"), blobs(100_000)):
        n_seeds = 1 if data.name == "AR" else 3
        theirs = timed(lambda seed, data=data: fit(data, seed), n_seeds, warm_up=False).seconds
        for lam in (LAM, "auto"):
            our, _ = ours(data, 10, distance="sqeuclidean", lam=lam)
            yield [data.name, str(lam), *faster_cells(theirs, our, 20)]


def spectral_rows() -> Rows:
    def fit(data: Data, k: int, seed: int) -> object:
        model = SpectralClustering(
            data.n_clusters, affinity="nearest_neighbors", n_neighbors=k, random_state=seed
        )
        return model.fit(data.X)

    for data in (*present("AR", "USPS"), blobs(20_000)):
        k = len(data.X) // data.n_clusters if data.name in PAPER_DATASETS else BLOB_NEIGHBORS
        theirs = timed(lambda seed, data=data, k=k: fit(data, k, seed), 2).seconds
        our, _ = ours(data, distance="knn", n_neighbors=k)
        yield [f"{data.name}, k = {k}", *faster_cells(theirs, our, 2)]


def faster_cells(theirs: float, our: float, target: int) -> list[str]:
    times = [duration(theirs), duration(our), f"{theirs / our:.1f}×"]
    return [*times, verdict(f"{target}×", theirs / our >= target)]


def paper_rows() -> Rows:
    def run(*options: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "fkmwc", "run", "paper", "--skip-missing", *options]
            started = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True, cwd=folder, env=environment)
            return time.perf_counter() - started

    found = [path for name in PAPER_DATASETS if (path := find(name))]
    if not found:
        return
    environment = {**os.environ, "FKMWC_DATA": str(found[0].parent.resolve())}
    run("--datasets", min(found, key=lambda path: path.stat().st_size).stem)  # compiles
    theirs = sum(10 * kmeans_seconds(data) for data in present(*PAPER_DATASETS))
    our = run()
    target = verdict("at most 30×", our <= 30 * theirs)
    yield [str(len(found)), duration(theirs), duration(our), f"{our / theirs:.1f}×", target]


SECTIONS = {
    "rule": (
        "Against the authors' working rule in dense NumPy",
        ["Data", "Distance", "The rule", "FKMWC", "Faster", "Mean J", "Target"],
        rule_rows,
    ),
    "kmeans": (
        "Squared Euclidean against KMeans(n_init=1)",
        ["Data", "λ", "KMeans", "FKMWC", "Time", "Target"],
        kmeans_rows,
    ),
    "cmeans": (
        "Squared Euclidean against scikit-fuzzy's cmeans, m = 1.2",
        ["Data", "λ", "cmeans", "FKMWC", "Faster", "Target"],
        cmeans_rows,
    ),
    "spectral": (
        "Neighbour distance against SpectralClustering",
        ["Data", "Spectral", "FKMWC", "Faster", "Target"],
        spectral_rows,
    ),
    "million": ("A million samples", million.HEADER, million.rows),
    "paper": (
        "All of configs/paper.yaml against ten KMeans fits a dataset",
        ["Datasets", "KMeans", "fkmwc run paper", "Time", "Target"],
        paper_rows,
    ),
    "limits": ("The inner loops and the machine's limits", limits.HEADER, limits.rows),
}


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections: tuple[str, ...]) -> None:
    warnings.simplefilter("ignore")
    libraries = ("numpy", "scikit-learn", "numba", "faiss-cpu", "scikit-fuzzy")
    print(f"{processor()}, {allowed_threads()} threads, Python {platform.python_version()}")
    print(", ".join(f"{library} {version(library)}" for library in libraries))
    for name in sections or SECTIONS:
        title, header, rows = SECTIONS[name]
        print_table(title, header, rows())


if __name__ == "__main__":
    main()
