"""Carry out a plan: reuse what is stored, fit the rest, and write the results."""

import contextlib
import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from joblib import cpu_count
from tqdm import tqdm

from fkmwc.bench.columns import params_text
from fkmwc.bench.fit import Fit, Record
from fkmwc.bench.local import run_here, run_in_workers
from fkmwc.bench.plan import Plan, Run
from fkmwc.bench.records import Records, without_labels
from fkmwc.bench.remote import connect, run_on_cluster
from fkmwc.bench.store import Finished
from fkmwc.bench.worker import Batch

# These act after the distances are built, so settings that differ only in them run side by side.
_SOLVER_PARAMETERS = {"lam", "fuzziness", "solver", "init", "n_init", "max_iter", "tol"}
_LARGEST_BATCH = 10
# Work is counted as samples × features × classes, about the cost of one k-means iteration.
_WORK_OF_ANY_RUN = 2e6
_WORK_WORTH_WORKERS = 1e9  # below it, starting them takes longer than they save
_WORK_OF_A_REMOTE_BATCH = 2e7  # its records are saved only when all its runs have ended
_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"
_LOG_SECONDS = 15


@dataclass
class Work:
    """A plan's runs, and the records that exist for them so far."""

    plan: Plan
    runs: list[tuple[Run, Fit]]
    done: dict[str, Record] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan, records: Records | None) -> "Work":
        runs = [run for dataset in plan.problems for run in plan.runs(dataset)]
        work = cls(plan, [(run, plan.fit(run, plan.facts[run.dataset])) for run in runs])
        for _, fit in work.runs:
            if records is not None and (record := records.load(fit.key)):
                work.done[fit.key] = without_labels(record)
        return work

    @property
    def n_done(self) -> int:
        return sum(fit.key in self.done for _, fit in self.runs)

    def finished(self) -> dict[str, Finished]:
        by_dataset = defaultdict(list)
        for run, fit in self.runs:
            by_dataset[run.dataset].append((run, self.done[fit.key]))
        return dict(by_dataset)

    def carry_out(
        self, records: Records, jobs: int | None, scheduler: str | None, say: Callable[[str], None]
    ) -> None:
        # Two columns with the same method and setting share their runs.
        to_do = {fit.key: (run, fit) for run, fit in self.runs if fit.key not in self.done}
        if not to_do:
            return
        sizes = {key: self._size(run) for key, (run, _) in to_do.items()}
        is_light = sum(sizes.values()) < _WORK_WORTH_WORKERS
        if jobs is None and is_light and all(fit.is_own for _, fit in to_do.values()):
            jobs = 1
        jobs = min(jobs or cpu_count(), cpu_count())
        with contextlib.ExitStack() as stack:
            batches = list(self._batches(list(to_do.values()), jobs, scheduler is not None))
            if scheduler is not None:
                client = stack.enter_context(connect(scheduler, say))
                found = run_on_cluster(batches, records, client)
            elif jobs == 1:
                found = run_here(batches, records)
            else:
                found = run_in_workers(batches, records, jobs)
            stack.enter_context(contextlib.closing(found))
            bar = stack.enter_context(_progress_bar(sum(sizes.values()), len(to_do)))
            for count, record in enumerate(found, 1):
                self.done[key := record["key"]] = record
                text = f"{count:,}/{len(to_do):,} runs, {to_do[key][0].dataset}"
                bar.set_description_str(text, refresh=False)
                bar.update(sizes[key])

    def _size(self, run: Run) -> int:
        facts = self.plan.facts[run.dataset]
        return int(_WORK_OF_ANY_RUN + facts["n_samples"] * facts["n_features"] * facts["n_classes"])

    def _batches(self, to_do: list[tuple[Run, Fit]], jobs: int, remote: bool) -> Iterator[Batch]:
        """Large datasets go first, so that the workers end together."""

        def group(item: tuple[Run, Fit]) -> tuple[Any, ...]:
            run, fit = item
            params = run.column.settings[run.dataset][run.params]
            build = params_text({k: v for k, v in params.items() if k not in _SOLVER_PARAMETERS})
            data = -self._size(run), run.dataset, run.outliers, fit.outliers.seed
            return *data, run.column.method.key, build

        largest = min(_LARGEST_BATCH, math.ceil(len(to_do) / (2 * jobs)))
        for _, items in itertools.groupby(sorted(to_do, key=group), key=group):
            runs, fits = zip(*items, strict=True)
            problem, cls = self.plan.problems[runs[0].dataset], runs[0].column.method.cls
            size = math.ceil(_WORK_OF_A_REMOTE_BATCH / self._size(runs[0])) if remote else largest
            size = min(size, largest)
            for start in range(0, len(fits), size):
                yield Batch(problem, cls, list(fits[start : start + size]))


def _progress_bar(total: int, n_runs: int) -> "tqdm[Any]":
    """Advances by each run's size, so that the time left holds from large datasets to small."""
    return tqdm(
        total=total,
        desc=f"0/{n_runs:,} runs",
        bar_format=_BAR,
        smoothing=0,
        miniters=1,
        mininterval=0.2 if sys.stderr.isatty() else _LOG_SECONDS,
        maxinterval=math.inf,
    )
