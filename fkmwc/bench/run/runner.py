"""Carry a plan out: search each grid, fit what is not stored, and save each run as it ends."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import pandas as pd
from joblib import cpu_count

from fkmwc._utils.wording import counted
from fkmwc.bench.data import Facts
from fkmwc.bench.run.fit import Run
from fkmwc.bench.run.plan import Cell, Plan
from fkmwc.bench.run.progress import ProgressBar
from fkmwc.bench.run.publish import publish_unfinished
from fkmwc.bench.run.remote import DaskPool
from fkmwc.bench.run.reuse import StoredRuns, with_scores
from fkmwc.bench.run.workers import Batch, InProcess, Pool, WorkerPool
from fkmwc.bench.store.records import Record, as_stored, save_record
from fkmwc.bench.store.results import chosen_runs

_LARGEST_BATCH = 10
# Work is counted as samples × features × classes, about the cost of one k-means iteration.
_WORK_OF_ANY_RUN = 2e6
_WORK_WORTH_WORKERS = 1e9  # below it, starting them takes longer than they save
_WORK_OF_A_REMOTE_BATCH = 2e7  # its records are saved only when all its runs have ended


class Runner:
    """Collects a record for each of a plan's runs: the stored ones at once, the rest in `fit`.

    With `force`, nothing stored is used. A cell's reported runs are known only once its search has
    chosen a setting, so the list of runs grows as the searches end.
    """

    def __init__(self, plan: Plan, folder: Path, force: bool) -> None:
        self._plan, self._folder = plan, folder
        self._records: dict[Run, Record] = {}
        self._stored = None if force else StoredRuns(plan, folder)
        self._searches = {cell: plan.search_runs(cell) for cell in plan.cells}
        self._reported: dict[Cell, list[Run]] = {}  # of the cells whose settings are known
        self._take_stored(self._search_runs)
        self._choose_settings()

    def fit(
        self, jobs: int | None, scheduler: str | None, say: Callable[[str], None]
    ) -> dict[Run, Record]:
        """Fit what is not stored, and return the record of every run.

        First come the runs that wait for no search, then each dataset's search and its winners.

        Parameters
        ----------
        jobs : int or None
            The most worker processes to use. None chooses by the amount of work.
        scheduler : str or None
            The address of a Dask scheduler, whose workers are used instead.
        say : callable
            Shows a line to the user.
        """
        runs = [*self._search_runs, *self._reported_runs, *self._awaited_runs]
        if to_do := _distinct(self._missing(runs)):
            work = sum(_work(self._plan.facts[run.dataset]) for run in to_do)
            jobs = _count_jobs(jobs, to_do, work)
            with (
                closing(_open_pool(to_do, jobs, scheduler, say)) as pool,
                closing(ProgressBar(work, len(to_do))) as bar,
            ):
                self._fit_missing(self._reported_runs, pool, jobs, bar)
                for dataset in self._plan.facts:
                    search = [run for run in self._search_runs if run.dataset == dataset]
                    self._fit_missing(search, pool, jobs, bar)
                    self._choose_settings()
                    self._fit_missing(self._reported_runs, pool, jobs, bar)
                bar.finish()
        return self._ordered_records()

    def describe(self) -> list[str]:
        """Lines on how many runs there are, how many of them are stored, and where."""
        sources = Counter(record["row"].get("source") for record in self._records.values())
        lines = [
            f"Taking {counted(count, 'run')} from {source}; --force would fit them here."
            for source, count in sources.items()
            if source
        ]
        parts = {
            "The search for settings": self._search_runs,
            self._plan.config.name: [*self._reported_runs, *self._awaited_runs],
        }
        for name, runs in parts.items():
            total, to_do = len(runs), len(self._missing(runs))
            if total:
                lines.append(
                    f"{name}: {counted(total, 'run')}, {total - to_do:,} stored, {to_do:,} to do"
                )
        return lines

    @property
    def _search_runs(self) -> list[Run]:
        return [run for runs in self._searches.values() for run in runs]

    @property
    def _reported_runs(self) -> list[Run]:
        return [run for cell in self._plan.cells for run in self._reported.get(cell, [])]

    @property
    def _awaited_runs(self) -> list[Run]:
        """Only for counting: as many runs as the winners of the unfinished searches will have."""
        waiting = (cell for cell in self._plan.cells if cell not in self._reported)
        return [run for c in waiting for run in self._plan.reported_runs(c, c.settings[:1])]

    def _ordered_records(self) -> dict[Run, Record]:
        runs = (*self._reported_runs, *self._search_runs)
        return {run: self._records[run] for run in runs if run in self._records}

    def _missing(self, runs: list[Run]) -> list[Run]:
        return [run for run in runs if run not in self._records]

    def _take_stored(self, runs: list[Run]) -> None:
        if self._stored is not None:
            for run, record in self._stored.find(runs).items():
                self._records[run] = with_scores(self._plan, run, record)

    def _choose_settings(self) -> None:
        """Plan the reported runs of each cell whose search is complete, or that has none."""
        for cell, search in self._searches.items():
            if cell not in self._reported and not self._missing(search):
                settings = [self._best_setting(search)] if search else cell.settings
                self._reported[cell] = self._plan.reported_runs(cell, settings)
                self._take_stored(self._reported[cell])

    def _best_setting(self, search: list[Run]) -> str:
        """The search's winner; the first if every run failed, so that the table shows it."""
        assert self._plan.config.select
        by = self._plan.config.select.by
        rows = [self._records[run]["row"] for run in search]
        runs = pd.DataFrame({"dataset": "", "method": "", "params": [r.params for r in search]})
        runs["status"] = [row["status"] for row in rows]
        # Rounded as in runs.csv, so that stored and fresh runs choose alike.
        runs["score"] = [as_stored(row.get(by, math.nan)) for row in rows]
        best = chosen_runs(runs, "score")
        return search[0].params if best.empty else str(best["params"].iloc[0])

    def _fit_missing(self, runs: list[Run], pool: Pool, jobs: int, bar: ProgressBar) -> None:
        if not (runs := self._missing(runs)):
            return
        plan, pending = self._plan, self._missing(self._reported_runs)
        publish_unfinished(plan, self._ordered_records(), pending, self._folder)
        by_key = defaultdict(list)  # two columns with the same method and setting share a fit
        for run in runs:
            by_key[run.key].append(run)
        batches = _batches(plan, _distinct(runs), jobs, isinstance(pool, DaskPool))
        for record in pool.fit(list(batches), bar.start):
            save_record(self._folder, record)
            for run in by_key[record["key"]]:
                self._records[run] = with_scores(plan, run, record)
            bar.end(run, _work(plan.facts[run.dataset]))


def _count_jobs(asked: int | None, runs: list[Run], work: int) -> int:
    """A user's method may be slow on any data, so only fkmwc's own count as little work."""
    if asked is None and work < _WORK_WORTH_WORKERS and all(r.method.is_builtin for r in runs):
        return 1
    return int(min(asked or cpu_count(), cpu_count()))


def _open_pool(
    runs: list[Run], jobs: int, scheduler: str | None, say: Callable[[str], None]
) -> Pool:
    if scheduler is not None:
        return DaskPool(scheduler, say)
    # Only a run in a process of its own can be ended at its timeout.
    if jobs > 1 or any(run.timeout for run in runs):
        return WorkerPool(jobs)
    return InProcess()


def _distinct(runs: list[Run]) -> list[Run]:
    return list({run.key: run for run in runs}.values())


def _work(facts: Facts) -> int:
    return int(_WORK_OF_ANY_RUN + facts["n_samples"] * facts["n_features"] * facts["n_classes"])


def _batches(plan: Plan, runs: list[Run], jobs: int, remote: bool) -> Iterator[Batch]:
    """Split the runs into batches. Large datasets go first, so that the workers end together.

    On a dataset, runs keep the config's order, in which neighbours are likely to share distances.
    """

    def by_data(run: Run) -> tuple[object, ...]:
        return -_work(plan.facts[run.dataset]), run.dataset, run.preparation

    largest = min(_LARGEST_BATCH, math.ceil(len(runs) / (2 * jobs)))
    runs = sorted(runs, key=by_data)
    for _, group in itertools.groupby(runs, lambda run: (by_data(run), run.column)):
        alike = list(group)
        dataset, size = alike[0].dataset, largest
        if remote:
            size = min(size, math.ceil(_WORK_OF_A_REMOTE_BATCH / _work(plan.facts[dataset])))
        for start in range(0, len(alike), size):
            yield plan.datasets[dataset], alike[start : start + size]
