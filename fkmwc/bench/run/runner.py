"""Carry a plan out: search each grid, fit what is not stored, and save each run as it ends."""

import contextlib
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
from joblib import cpu_count

from fkmwc._utils.wording import counted
from fkmwc.bench.data import Facts
from fkmwc.bench.run import publish
from fkmwc.bench.run.fit import Run
from fkmwc.bench.run.plan import Cell, Plan
from fkmwc.bench.run.progress import Progress
from fkmwc.bench.run.remote import DaskPool
from fkmwc.bench.run.reuse import StoredRuns, with_scores
from fkmwc.bench.run.workers import Batch, InProcess, Pool, WorkerPool
from fkmwc.bench.store.records import Record, save_record
from fkmwc.bench.store.results import chosen_runs

_LARGEST_BATCH = 10
# Work is counted as samples × features × classes, about the cost of one k-means iteration.
_WORK_OF_ANY_RUN = 2e6
_WORK_WORTH_WORKERS = 1e9  # below it, starting them takes longer than they save
_WORK_OF_A_REMOTE_BATCH = 2e7  # its records are saved only when all its runs have ended
_KINDS_SHOWN = 8


class Runner:
    """What is known of a plan's runs, from the stored ones at first to all of them at the end."""

    def __init__(self, plan: Plan, folder: Path, force: bool) -> None:
        self.plan, self.folder = plan, folder
        self.records: dict[Run, Record] = {}
        self._stored = None if force else StoredRuns(plan, folder)
        self._searches = {cell: plan.search_runs(cell) for cell in plan.cells}
        self._reported: dict[Cell, list[Run]] = {}  # of the cells whose settings are known
        self._take_stored(self.search_runs)
        self._choose_settings()

    @property
    def search_runs(self) -> list[Run]:
        return [run for runs in self._searches.values() for run in runs]

    @property
    def reported_runs(self) -> list[Run]:
        return [run for cell in self.plan.cells for run in self._reported.get(cell, [])]

    def fit(self, jobs: int | None, scheduler: str | None, say: Callable[[str], None]) -> None:
        """First the runs that wait for no search, then each dataset's search and its winners."""
        to_do = _distinct(self._missing([*self.search_runs, *self.reported_runs, *self._expected]))
        if not to_do:
            return
        work = sum(_work(self.plan.facts[run.dataset]) for run in to_do)
        if jobs is None and work < _WORK_WORTH_WORKERS and all(r.method.is_builtin for r in to_do):
            jobs = 1
        jobs = min(jobs or cpu_count(), cpu_count())
        pool: Pool = InProcess()
        if scheduler is not None:
            pool = DaskPool(scheduler, say)
        elif jobs > 1 or any(run.timeout for run in to_do):
            pool = WorkerPool(jobs)
        with contextlib.closing(pool), contextlib.closing(Progress(work, len(to_do))) as bar:
            self._fit_stage(self.reported_runs, pool, jobs, bar)
            for dataset in self.plan.facts:
                self._fit_stage(
                    [r for r in self.search_runs if r.dataset == dataset], pool, jobs, bar
                )
                self._choose_settings()
                self._fit_stage(self.reported_runs, pool, jobs, bar)
            bar.finish()

    def publish(self) -> list[str]:
        """Write the results, and return what the user should know about the earlier ones."""
        return publish.publish(self.plan, self._ordered_records(), self.folder)

    def describe_size(self) -> list[str]:
        sources = Counter(record["row"].get("source") for record in self.records.values())
        lines = [
            f"Taking {counted(count, 'run')} from {source}; --force would fit them here."
            for source, count in sources.items()
            if source
        ]
        parts = {
            "The search for settings": self.search_runs,
            self.plan.config.name: [*self.reported_runs, *self._expected],
        }
        for name, runs in parts.items():
            total, to_do = len(runs), len(self._missing(runs))
            if total:
                lines.append(
                    f"{name}: {counted(total, 'run')}, {total - to_do:,} stored, {to_do:,} to do"
                )
        return lines

    def describe_problems(self) -> list[str]:
        """One example of each kind of warning and failure."""
        warned: dict[tuple[str, str], list[str]] = defaultdict(list)
        failed: dict[tuple[str, str], list[str]] = defaultdict(list)
        for run, record in self._ordered_records().items():
            runs = "its search runs" if run.in_search else "its runs"
            # A search tries poor settings on purpose. Its warnings are in search.csv.
            for kind, message in () if run.in_search else record.get("warnings", {}).items():
                warned[run.column, kind].append(f"{runs}, first on {run.dataset}: {message}")
            if error := record["row"].get("error"):
                kind = runs + error.partition(":")[0]
                failed[run.column, kind].append(f"{runs}, first on {run.dataset}: {error}")
        lines = []
        for verb, kinds in (("warned", warned), ("failed", failed)):
            for (method, _), cases in list(kinds.items())[:_KINDS_SHOWN]:
                lines.append(f"{method} {verb} in {len(cases):,} of {cases[0]}")
            if len(kinds) > _KINDS_SHOWN:
                lines.append(f"Others {verb} too: see runs.csv.")
        return lines

    @property
    def _expected(self) -> list[Run]:
        """For each cell that awaits its search, as many runs as its winner will have."""
        waiting = (cell for cell in self.plan.cells if cell not in self._reported)
        return [run for c in waiting for run in self.plan.reported_runs(c, c.settings[:1])]

    def _ordered_records(self) -> dict[Run, Record]:
        runs = (*self.reported_runs, *self.search_runs)
        return {run: self.records[run] for run in runs if run in self.records}

    def _missing(self, runs: list[Run]) -> list[Run]:
        return [run for run in runs if run not in self.records]

    def _take_stored(self, runs: list[Run]) -> None:
        for run, record in self._stored.find(runs).items() if self._stored else []:
            self.records[run] = with_scores(self.plan, run, record)

    def _choose_settings(self) -> None:
        """Plan the reported runs of each cell whose search is complete, or that has none."""
        for cell, search in self._searches.items():
            if cell not in self._reported and not self._missing(search):
                settings = [self._winner(search)] if search else cell.settings
                self._reported[cell] = self.plan.reported_runs(cell, settings)
                self._take_stored(self._reported[cell])

    def _winner(self, search: list[Run]) -> str:
        """The best setting; the first if every run failed, so that the table shows the failure."""
        assert self.plan.config.select
        by = self.plan.config.select.by
        rows = [self.records[run]["row"] for run in search]
        runs = pd.DataFrame({"dataset": "", "method": "", "params": [r.params for r in search]})
        runs["status"] = [row["status"] for row in rows]
        # Rounded as in runs.csv, so that stored and fresh runs choose alike.
        runs["score"] = [float(f"{row.get(by, math.nan):.8g}") for row in rows]
        return str(next(iter(chosen_runs(runs, "score")["params"]), search[0].params))

    def _fit_stage(self, runs: list[Run], pool: Pool, jobs: int, bar: Progress) -> None:
        if not (runs := self._missing(runs)):
            return
        pending = self._missing(self.reported_runs)
        publish.leave_plan(self.plan, self._ordered_records(), pending, self.folder)
        sharing = defaultdict(list)  # two columns with the same method and setting share a fit
        for run in runs:
            sharing[run.key].append(run)
        batches = _batches(self.plan, _distinct(runs), jobs, isinstance(pool, DaskPool))
        for record in pool.fit(list(batches), bar.start):
            save_record(self.folder, record)
            for run in sharing[record["key"]]:
                self.records[run] = with_scores(self.plan, run, record)
            bar.end(run, _work(self.plan.facts[run.dataset]))


def _distinct(runs: list[Run]) -> list[Run]:
    return list({run.key: run for run in runs}.values())


def _work(facts: Facts) -> int:
    return int(_WORK_OF_ANY_RUN + facts["n_samples"] * facts["n_features"] * facts["n_classes"])


def _batches(plan: Plan, runs: list[Run], jobs: int, remote: bool) -> Iterator[Batch]:
    """Large datasets go first, so that the workers end together.

    Within one, runs keep the config's order, in which neighbours are likely to share builds.
    """

    def data(run: Run) -> tuple[object, ...]:
        return -_work(plan.facts[run.dataset]), run.dataset, run.preparation

    largest = min(_LARGEST_BATCH, math.ceil(len(runs) / (2 * jobs)))
    for _, group in itertools.groupby(sorted(runs, key=data), lambda run: (data(run), run.column)):
        alike = list(group)
        dataset, size = alike[0].dataset, largest
        if remote:
            size = min(size, math.ceil(_WORK_OF_A_REMOTE_BATCH / _work(plan.facts[dataset])))
        for start in range(0, len(alike), size):
            yield plan.datasets[dataset], alike[start : start + size]
