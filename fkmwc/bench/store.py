"""A results folder: its lock, and the step that replaces its results without losing any."""

import contextlib
import itertools
import json
import platform
import shutil
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from filelock import FileLock, Timeout

from fkmwc import __version__
from fkmwc._utils.files import make_ignored_folder, remove_drafts, write_atomically
from fkmwc.bench.config import stored_config
from fkmwc.bench.csvfile import NUMBER_COLUMNS, to_csv
from fkmwc.bench.earlier import Earlier
from fkmwc.bench.fingerprint import library_versions
from fkmwc.bench.fit import Record
from fkmwc.bench.plan import Plan, Run
from fkmwc.bench.probes import TRACE_COLUMNS
from fkmwc.bench.records import Records
from fkmwc.bench.results import (
    FORMAT_VERSION,
    KEPT,
    MANIFEST,
    RUNS,
    TRACES,
    UnknownFormatError,
    load_results,
)
from fkmwc.exceptions import InputError
from fkmwc.metrics import SCORES

Finished: TypeAlias = list[tuple[Run, Record]]

_RUN = ("dataset", "method", "params", "repeat")
_COLUMNS = (
    *(*_RUN, "seed", "status", *SCORES, "seconds", "objective", "n_iter", "stop_reason"),
    *("n_clusters", "lam", "lam_uniform", "partition_coefficient", "outliers", "warnings", "error"),
)
_LOCK_SECONDS = 1


@dataclass(frozen=True)
class Store:
    folder: Path
    records: Records
    earlier: Earlier

    def publish(self, plan: Plan, finished: dict[str, Finished]) -> list[str]:
        """Write the results, and return what the user should know about the earlier ones."""
        runs: Finished = []
        facts, outdated = {}, []
        for entry in plan.config.datasets:
            if entry.name in finished:
                runs += finished[entry.name]
                facts[entry.name] = plan.facts[entry.name]
            elif kept := self.earlier.keep(plan, entry.name):
                runs += kept
                facts[entry.name] = known = self.earlier.facts(entry.name, _versions())
                if any(record["key"] != plan.fit(run, known).key for run, record in kept):
                    outdated.append(entry.name)
        wanted = [e.name for e in plan.config.datasets if next(plan.runs(e.name), None)]
        manifest: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "config": plan.config.resolved(),
            "datasets": facts,
            "missing": [name for name in wanted if name not in facts],
            "outdated": outdated,
            "n_runs": len(runs),
            "versions": _versions(),
        }
        notes = _describe_kept(runs, finished, outdated)
        if loss := self.earlier.loss(runs):
            notes.append(f"{loss} The earlier results are kept in {self._set_aside()}.")
        self._write(manifest, runs, [name for name in facts if name not in finished])
        return notes

    def _write(self, manifest: dict[str, Any], runs: Finished, kept: list[str]) -> None:
        rows = [{**record["row"], **_identify(run), "key": record["key"]} for run, record in runs]
        extra = [n for n in NUMBER_COLUMNS if n not in _COLUMNS and any(n in row for row in rows)]
        texts: dict[str | Path, str] = {
            KEPT: json.dumps(kept),
            MANIFEST: json.dumps(manifest, indent=1, ensure_ascii=False) + "\n",
            RUNS: to_csv(rows, [*_COLUMNS, *extra, "key"]),
        }
        points = [
            _identify(run) | dict(zip(TRACE_COLUMNS, point, strict=True))
            for run, record in runs
            for point in record.get("trace", [])
        ]
        if points:
            axis = ["outliers"] if any(run.outliers for run, _ in runs) else []
            texts[TRACES] = to_csv(points, [*_RUN, *axis, *TRACE_COLUMNS])
        write_atomically({self.folder / name: text.encode() for name, text in texts.items()})
        if not points:
            (self.folder / TRACES).unlink(missing_ok=True)

    def _set_aside(self) -> Path:
        """Copy the present results to a folder that `fkmwc table --results` can open."""
        make_ignored_folder(shelf := self.folder / "superseded")
        shutil.rmtree(draft := shelf / ".draft", ignore_errors=True)
        draft.mkdir()
        present = [path for n in (MANIFEST, RUNS, TRACES) if (path := self.folder / n).is_file()]
        write_atomically({draft / path.name: path.read_bytes() for path in present})
        numbered = (shelf / str(number) for number in itertools.count(1))
        return draft.rename(next(path for path in numbered if not path.exists()))


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Hold the folder for one command. The system frees the lock however that command ends."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    _read_earlier(folder)  # refuses a foreign folder before anything is put into it
    make_ignored_folder(records := folder / "records")
    try:
        lock = FileLock(records / ".lock").acquire(timeout=_LOCK_SECONDS)
    except Timeout:
        raise InputError(
            f"Another `fkmwc run` is writing to {folder}. Wait for it, or use another --out."
        ) from None
    with lock:
        remove_drafts(folder)
        remove_drafts(records)
        yield Store(folder, Records(records.resolve()), _read_earlier(folder))


def _read_earlier(folder: Path) -> Earlier:
    try:
        with warnings.catch_warnings(action="ignore"):
            results = load_results(folder)
        return Earlier(results, stored_config(results))
    except UnknownFormatError:
        raise
    except InputError:
        return Earlier(
            None, {}, unreadable=any((folder / name).is_file() for name in (RUNS, MANIFEST))
        )


def _identify(run: Run) -> dict[str, Any]:
    return {
        "dataset": run.dataset,
        "method": run.column.name,
        "params": run.params,
        "repeat": run.repeat,
        "seed": run.seed,
        "outliers": run.outliers,
    }


def _describe_kept(runs: Finished, finished: dict[str, Finished], outdated: list[str]) -> list[str]:
    kept = Counter(run.dataset for run, _ in runs if run.dataset not in finished)
    notes = []
    if kept:
        notes.append(f"Kept {kept.total():,} earlier runs on {', '.join(kept)}, not run this time.")
    if outdated:
        notes.append(
            f"Those on {', '.join(outdated)} come from other code or library versions. "
            "Run those datasets to renew them."
        )
    return notes


def _versions() -> dict[str, str]:
    return {"fkmwc": __version__, "python": platform.python_version(), **library_versions()}
