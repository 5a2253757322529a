"""Fit the runs of a plan that are not stored: in batches, wherever the user asked."""

import contextlib
import itertools
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from joblib import cpu_count
from tqdm import tqdm

from fkmwc.bench.run.local import run_here, run_in_workers
from fkmwc.bench.run.plan import Plan, Run
from fkmwc.bench.run.remote import connect, run_on_cluster
from fkmwc.bench.run.worker import Batch
from fkmwc.bench.store.records import Record

_LARGEST_BATCH = 10
# Work is counted as samples × features × classes, about the cost of one k-means iteration.
_WORK_OF_ANY_RUN = 2e6
_WORK_WORTH_WORKERS = 1e9  # below it, starting them takes longer than they save
_WORK_OF_A_REMOTE_BATCH = 2e7  # its records are saved only when all its runs have ended
_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"
_LOG_SECONDS = 15


def fit_runs(
    plan: Plan,
    runs: list[Run],
    folder: Path,
    *,
    jobs: int | None,
    scheduler: str | None,
    say: Callable[[str], None],
) -> dict[Run, Record]:
    """Fit `runs`, and save each one's record in the results folder as it ends."""
    # Two columns with the same method and setting share their runs.
    distinct = {run.key: run for run in runs}
    if not distinct:
        return {}
    total = sum(_work(plan, run) for run in distinct.values())
    if jobs is None and total < _WORK_WORTH_WORKERS and all(run.method.is_own for run in runs):
        jobs = 1
    jobs = min(jobs or cpu_count(), cpu_count())
    batches = list(_batches(plan, list(distinct.values()), jobs, scheduler is not None))
    records = {}
    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            found = run_on_cluster(batches, folder, stack.enter_context(connect(scheduler, say)))
        elif jobs == 1:
            found = run_here(batches, folder.resolve())
        else:
            found = run_in_workers(batches, folder.resolve(), jobs)
        stack.enter_context(contextlib.closing(found))
        bar = stack.enter_context(_progress_bar(total, len(distinct)))
        for record in found:
            run = distinct[record["key"]]
            records[run.key] = record
            text = f"{len(records):,}/{len(distinct):,} runs, {run.dataset}"
            bar.set_description_str(text, refresh=False)
            bar.update(_work(plan, run))
    return {run: records[run.key] for run in runs}


def _work(plan: Plan, run: Run) -> int:
    facts = plan.facts[run.dataset]
    return int(_WORK_OF_ANY_RUN + facts["n_samples"] * facts["n_features"] * facts["n_classes"])


def _batches(plan: Plan, runs: list[Run], jobs: int, remote: bool) -> Iterator[Batch]:
    """Large datasets go first, so that the workers end together.

    Within one, runs keep the config's order, in which neighbours are likely to share builds.
    """

    def data(run: Run) -> tuple[Any, ...]:
        return -_work(plan, run), run.dataset, run.preparation

    largest = min(_LARGEST_BATCH, math.ceil(len(runs) / (2 * jobs)))
    for _, group in itertools.groupby(sorted(runs, key=data), lambda run: (data(run), run.column)):
        alike = list(group)
        size = largest
        if remote:
            size = min(size, math.ceil(_WORK_OF_A_REMOTE_BATCH / _work(plan, alike[0])))
        for start in range(0, len(alike), size):
            yield plan.datasets[alike[0].dataset], alike[start : start + size]


def _progress_bar(total: int, n_runs: int) -> "tqdm[Any]":
    """Advances by each run's work, so that the time left holds from large datasets to small."""
    return tqdm(
        total=total,
        desc=f"0/{n_runs:,} runs",
        bar_format=_BAR,
        smoothing=0,
        miniters=1,
        mininterval=0.2 if sys.stderr.isatty() else _LOG_SECONDS,
        maxinterval=math.inf,
    )
