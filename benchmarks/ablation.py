"""What the default loses without each of its candidates, stages and constants.

FKMWC_SUITE names the folder that configs/suite.yaml uses. Run `python -m benchmarks.ablation`.
"""

import multiprocessing
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.suite import sets, variants
from benchmarks.timing import Rows, print_table
from fkmwc import FKMWC
from fkmwc.consensus import candidates, constants, mixture, pipeline, scale

_HUGE, _MOST_ROWS = 1e9, 1500
# A part that costs no kind this much must be needed by a test.
_MISSED = 0.01
_TESTS = Path(__file__).parents[1] / "tests" / "consensus"


def _set(module: Any, **values: Any) -> Callable[[], None]:
    return lambda: vars(module).update(values)


def _constant(**values: Any) -> Callable[[], None]:
    assert values.keys() <= vars(constants).keys()
    return _set(constants, **values)


def _without(table: dict[str, Any], name: str) -> Callable[[], None]:
    return lambda: table.pop(name)


def _without_scaling(name: str) -> Callable[[], None]:
    def fit(*arguments: Any) -> list[scale.Scaling]:
        first, *others = scale.fit_scalings(*arguments)
        return [first, *(one for one in others if one.name != name)]

    return _set(pipeline, fit_scalings=fit)


WITHOUT: dict[str, Callable[[], Any]] = {
    "FKMWC on the features": _without(candidates.DISTANCES, "features"),
    "FKMWC on the smoothed features": _without(candidates.DISTANCES, "smoothed features"),
    "FKMWC on the diffusion map": _without(candidates.DISTANCES, "diffusion"),
    "FKMWC in the whitened space": _set(candidates, WHITENED_DISTANCES=()),
    "mixtures started from the features' fit": _set(candidates, MIXTURE_STARTS=("diffusion",)),
    "mixtures started from the diffusion fit": _set(candidates, MIXTURE_STARTS=("features",)),
    **{name: _without(constants.LINKAGES, name) for name in constants.LINKAGES},
    "the tested mixture": _set(pipeline, mixture_candidate=lambda *_: None),
    "the tested mixture's start for unequal sizes": _set(
        mixture, _with_unequal_sizes=lambda _, labels: labels
    ),
    "standardised columns": _without_scaling("standard"),
    "columns in their own units": _without_scaling("none"),
    "TF-IDF": _constant(MAX_WORD_DENSITY=0),
    "log shares of counts": _constant(CEILING_SHARE=0),
    "log compression": _constant(MAX_TAIL_RATIO=_HUGE),
    "weights for relevant columns": _set(scale, column_weights=lambda X, *_: np.ones(X.shape[1])),
    "remote rows": _constant(REMOTE_SHARE=0),
    "Euclidean distances in wide data": _constant(EUCLIDEAN_ADVANTAGE=_HUGE),
    "whitening": _constant(SHRINKAGE=_HUGE),
    "lower weights for one-way links": _constant(ONE_WAY_SHARE=1),
    "the features' part in the diffusion map": _constant(FEATURE_SHARE=0),
    "the likelihood in the score": _constant(LIKELIHOOD_WEIGHT=0),
    "the spherical likelihood in the score": _constant(SPHERICAL_SHARE=0),
    "the entropy of sizes in the score": _constant(ENTROPY_WEIGHT=0),
    "Markov stability in the score": _constant(STABILITY_WEIGHT=0),
    "agreement in the score": _constant(AGREEMENT_WEIGHT=0),
    "averaging": _constant(SHARPNESS=1e4, NEIGHBOR_SHARE=0),
    "refinement on words": _set(pipeline, refine_on_words=lambda found, *_: found),
    "regularised degrees in a network": _constant(REGULARIZER=0),
}


class _FirstFailure:
    """A pytest plugin that keeps its name."""

    name = "none"

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.name = f"`{report.head_line.removeprefix('test_').split('[')[0]}`"


def _scores(name: str | None) -> pd.Series:
    """The mean ARI of each kind, in a process that is then thrown away."""
    if name is not None:
        WITHOUT[name]()
    found = []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for whole in sets():
            rows = np.arange(min(len(whole.y), _MOST_ROWS))
            first = whole if whole.kind == "graphs" else whole.take(rows)
            for data in [first, *(variants(first) if first.kind == "tables" else ())]:
                labels = FKMWC(data.n_clusters, metric=data.metric).fit_predict(data.X)
                found.append((data.kind, data.score(labels)))
    return pd.DataFrame(found, columns=["kind", "ari"]).groupby("kind").ari.mean()


def _failure(name: str | None) -> str:
    if name is not None:
        WITHOUT[name]()
    plugin, files = _FirstFailure(), ["pairwise", "pitfalls", "memberships", "hard_sets"]
    paths = [str(_TESTS / f"test_{file}.py") for file in files]
    with threadpool_limits(1):
        status = pytest.main(
            [*paths, "--maxfail=1", "-p", "no:terminal", "-o", "addopts="], [plugin]
        )
    # Tests that never ran must not pass for tests that did not fail.
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise RuntimeError(f"The tests could not be run: pytest ended with {status!r}.")
    return plugin.name


def ablate(names: list[str]) -> Rows:
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:
        whole, *parts = pool.map(_scores, [None, *names], chunksize=1)
        changes = {name: part - whole for name, part in zip(names, parts, strict=True)}
        unmissed = [name for name in names if changes[name].min() > -_MISSED]
        anyway, *failed = pool.map(_failure, [None, *unmissed], chunksize=1)
    if anyway != _FirstFailure.name:
        raise click.ClickException(f"The test {anyway} fails with every part in place.")
    failures = dict(zip(unmissed, failed, strict=True))
    for name, change in changes.items():
        worst = f"{change.min():+.3f} ({change.idxmin()})" if change.min() < -5e-4 else "–"
        yield [name, f"{change.mean():+.3f}", worst, failures.get(name, "")]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(WITHOUT)))
def main(names: tuple[str, ...]) -> None:
    header = [
        "Without",
        "Change in ARI",
        "On the worst kind",
        "If that is small, the first test to fail",
    ]
    print_table("ablation", header, ablate(list(names or WITHOUT)))


if __name__ == "__main__":
    main()
