"""What the default loses without each of its constants, on the suite and in its own tests.

FKMWC_SUITE names the folder that configs/suite.yaml uses. Run `python -m benchmarks.ablation`.
"""

import multiprocessing
import warnings
from typing import Any

import click
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.default import REAL_KINDS, ROOT, judge, suite
from benchmarks.timing import Rows, print_table
from fkmwc import FKMWC
from fkmwc.embedding import constants

_HUGE = 1e9
# For each constant, the value that takes its effect away, and what is then left.
WITHOUT: dict[str, tuple[Any, str]] = {
    "NARROW_AND_WIDE": ((0.1, 0.2), "all data are wide"),
    "MAX_COUNT_DENSITY": (0, "no TF-IDF"),
    "MAX_TAIL_RATIO": (_HUGE, "no compression"),
    "UNIT_SLACK": (1, "as in a table"),
    "PLAIN_ADVANTAGE": (_HUGE, "always angles"),
    "SHRINKAGE": (_HUGE, "no whitening"),
    "NEIGHBORS": (7, "half as many"),
    "ONE_WAY_SHARE": (1, "all links alike"),
    "WALK_STEPS": (1, "one step"),
    "FEATURE_SHARE": (0, "the graph alone"),
    "THIN_AND_DENSE_SHARES": ((0, 0), "any size"),
    "LIKELIHOOD_WEIGHT": (0, "the cut alone"),
    "RETENTION_WEIGHT": (0, "the entropy alone"),
    "SHARPNESS": (1000, "the best alone"),
    "HALF_TRUST_SAMPLES": (0, "full trust"),
    "CONCENTRATION": (1000, "hard clusters"),
    "REGULARIZER": (0, "plain degrees"),
}
_TESTS = [
    str(ROOT / "tests" / "embedding" / f"test_{name}.py")
    for name in ("features", "pairwise", "pitfalls")
]


class _Failures:
    """A pytest plugin that counts them."""

    count = 0

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.count += report.failed


def _measure(name: str | None) -> tuple[pd.DataFrame, int]:
    """Each set's scores and the number of failed tests, in a process that is then thrown away."""
    if name is not None:
        setattr(constants, name, WITHOUT[name][0])
    rows, failures = [], _Failures()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for data in suite():
            model, brier = FKMWC(data.n_clusters, metric=data.metric).fit(data.X), np.nan
            if data.kind in REAL_KINDS:
                brier = judge(data, model.membership_).brier.mean()
            rows.append((data.kind, data.score(model.labels_), brier))
        status = pytest.main([*_TESTS, "-p", "no:terminal", "-o", "addopts="], plugins=[failures])
    # Tests that never ran must not pass for tests that did not fail.
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise RuntimeError(f"The tests could not be run: pytest ended with {status!r}.")
    return pd.DataFrame(rows, columns=["kind", "ari", "brier"]), failures.count


def ablate(names: list[str]) -> Rows:
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:
        results = pool.imap(_measure, [None, *names])
        whole, n_failed = next(results)
        if n_failed:
            raise click.ClickException(f"{n_failed} tests fail with every constant in place.")
        for name, (scores, n_failed) in zip(names, results, strict=True):
            changes = (scores.ari - whole.ari).groupby(whole.kind).mean()
            yield [
                f"`{name}`",
                WITHOUT[name][1],
                f"{changes.mean():+.3f}",
                f"{changes.min():+.3f} ({changes.idxmin()})" if changes.min() < -5e-4 else "–",
                f"{(scores.brier - whole.brier).mean():+.3f}",
                str(n_failed),
            ]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(WITHOUT)))
def main(names: tuple[str, ...]) -> None:
    header = ["Constant", "Without it", "ARI", "Worst kind", "Brier", "Failed tests"]
    print_table("ablation", header, ablate(list(names or WITHOUT)))


if __name__ == "__main__":
    main()
