"""Open stored results. They are whole without the records/ folder."""

import json
import warnings
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fkmwc._utils.types import Array
from fkmwc.bench.store.records import (
    RECORDS,
    RUN,
    RUN_COLUMNS,
    TRACE_COLUMNS,
    Record,
    damaged,
    load_record,
    read_csv,
    to_csv,
)
from fkmwc.exceptions import InputError

FORMAT_VERSION = 1
MANIFEST, RUNS, TRACES = "manifest.json", "runs.csv", "traces.csv"
SEARCH, LABELS, FAILURES = "search.csv", "labels.npz", "failures.txt"
# These two describe this machine's last command, and are no part of the results.
KEPT, UNFINISHED = Path(RECORDS, ".kept"), Path(RECORDS, ".unfinished")
SETTING = ["dataset", "method", "params"]

_REQUIRED = [*SETTING, "repeat", "seed", "status", "acc", "nmi", "purity", "seconds"]


class UnknownFormatError(InputError):
    """The folder was written by a later release, or by another program."""


@dataclass(frozen=True, eq=False)
class Results:
    """A folder's manifest.json, runs.csv and traces.csv. Its other files are read on demand."""

    folder: Path
    manifest: dict[str, Any]
    runs: pd.DataFrame
    traces: pd.DataFrame | None

    @cached_property
    def search(self) -> pd.DataFrame | None:
        """The runs by which `select` chose the settings, if they are in the folder."""
        path = self.folder / SEARCH
        return _read_runs(path) if path.is_file() and "unfinished" not in self.manifest else None

    @cached_property
    def records(self) -> list[Record]:
        """The runs, and then those of the search, as the records that they were written from."""

        def identify(row: dict[str, Any]) -> tuple[Any, ...]:
            return *(row[name] for name in RUN), row.get("outliers", 0)

        traces = defaultdict(list)
        for point in _as_dicts(self.traces):
            traces[identify(point)].append({name: point.get(name) for name in TRACE_COLUMNS})
        records = []
        for table in (self.runs, self.search):
            for cells in _as_dicts(table):
                row = {name: v for name, v in cells.items() if v != "" and pd.notna(v)}
                row = {**dict.fromkeys(RUN), "seed": None, "outliers": 0, **row}
                trace = traces[identify(row)] if table is self.runs else []
                records.append({"key": row.get("key"), "row": row, "trace": trace})
        return records

    def labels(self, key: str | None) -> Array | None:
        """A run's labels in the file's order, if they are stored."""
        if key in self._labels:
            return self._labels[key]
        record = load_record(self.folder, key) if key else None
        return record["labels"] if record else None

    @cached_property
    def _labels(self) -> dict[str, Array]:
        try:
            with (self.folder / LABELS).open("rb") as file:
                return dict(np.load(file))
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            return {}


def load_results(folder: str | Path) -> Results:
    """The results of the last command that finished."""
    folder = Path(folder)
    manifest = _read_manifest(folder)
    runs = _read_runs(folder / RUNS)
    if manifest.get("n_runs", len(runs)) != len(runs):
        warnings.warn(
            f"{folder / RUNS} has {len(runs)} runs, but {manifest['n_runs']} were stored. "
            "Run its config again to restore them.",
            stacklevel=2,
        )
    traces = None
    if (folder / TRACES).is_file():
        traces = read_csv(folder / TRACES, [*SETTING, "repeat", "iteration", "objective"])
    return Results(folder, manifest, runs, traces)


def load_latest(folder: Path) -> Results:
    """An unfinished experiment as far as it got, unless the finished results have more runs.

    Naming the records/ folder gives the unfinished one in either case.
    """
    if folder.name == RECORDS and (unfinished := _load_unfinished(folder.parent)):
        return unfinished
    unfinished = _load_unfinished(folder)
    if unfinished and not (folder / MANIFEST).is_file():
        return unfinished
    finished = load_results(folder)
    if unfinished and len(unfinished.runs) > len(finished.runs):
        return unfinished
    if unfinished:
        warnings.warn(
            f"These are the last finished results. `--results {folder / RECORDS}` shows the run "
            "that was begun since, as far as it got.",
            stacklevel=2,
        )
    return finished


def _load_unfinished(folder: Path) -> Results | None:
    """The rows that a command knew when it last wrote its plan, and those recorded since."""
    try:
        plan = json.loads((folder / UNFINISHED).read_bytes())
        manifest, rows = plan["manifest"], plan["rows"]
        for row in plan["pending"]:
            if record := load_record(folder, row["key"]):
                rows.append(record["row"] | row)
    except (OSError, ValueError, LookupError, TypeError):
        return None
    text = to_csv(rows, list(dict.fromkeys([*RUN_COLUMNS, *(n for row in rows for n in row)])))
    return Results(folder, manifest, read_csv(folder / UNFINISHED, [], text.encode()), None)


def chosen_runs(runs: pd.DataFrame, by: str = "acc") -> pd.DataFrame:
    """The successful runs of each (dataset, method) cell's setting with the best mean of `by`.

    A setting with a failed run is taken only if all have one, since its mean would cover its lucky
    runs alone. Only runs with the fewest added outliers are judged. The first setting wins ties.
    """
    judged = runs
    if "outliers" in runs:
        share = runs["outliers"].fillna(0)
        judged = runs[share == share.min()]
    ok = judged["status"] == "ok"
    settings = (
        judged[SETTING]
        .assign(complete=ok, score=judged[by].astype(float).where(ok))
        .groupby(SETTING, sort=False)
        .agg(complete=("complete", "all"), score=("score", "mean"))
        .dropna()
        .round(10)  # the order of a sum must not break a tie
        .sort_values(["complete", "score"], ascending=False, kind="stable")
    )
    best = settings.groupby(["dataset", "method"], sort=False).head(1).index
    return runs[pd.MultiIndex.from_frame(runs[SETTING]).isin(best) & (runs["status"] == "ok")]


def kept_datasets(results: Results) -> list[str]:
    """The datasets that the folder's last command did not run, and whose earlier runs stayed."""
    try:
        kept = json.loads((results.folder / KEPT).read_bytes())
        return [name for name in results.manifest["datasets"] if name in kept]
    except (OSError, ValueError, TypeError):
        return []


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        if (folder / RECORDS).is_dir():
            raise InputError(f"The run in {folder} has not finished. Run it again to carry on.")
        nearby = [folder.parent / MANIFEST] if folder.is_file() else []
        nearby += [*sorted(folder.glob(f"*/{MANIFEST}")), Path("results", folder.name, MANIFEST)]
        example = next((str(p.parent) for p in nearby if p.is_file()), "results/demo")
        raise InputError(
            f"There are no results in {folder}: it has no {MANIFEST}. "
            f"Name a folder that `fkmwc run` wrote, such as {example}."
        )
    try:
        manifest = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise damaged(path, "it is not JSON") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise UnknownFormatError(f"{path} was not written by fkmwc. Use another folder.")
    if version > FORMAT_VERSION:
        raise UnknownFormatError(
            f"{folder} holds results of format {version}, and this fkmwc reads up to format "
            f"{FORMAT_VERSION}. Upgrade fkmwc, or use another folder."
        )
    for part in ("config", "datasets"):
        if not isinstance(manifest.setdefault(part, {}), dict):
            raise damaged(path, f"its {part!r} is not a mapping")
    if not all(isinstance(facts, dict) for facts in manifest["datasets"].values()):
        raise damaged(path, "an entry of its 'datasets' is not a mapping")
    return dict(manifest)


def _read_runs(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise damaged(path, "it is missing")
    runs = read_csv(path, _REQUIRED)
    scored = runs[["acc", "nmi", "purity", "seconds"]].notna().all(axis="columns")
    whole = (runs["status"] == "failed") | ((runs["status"] == "ok") & scored)
    whole &= runs["params"].isin([text for text in runs["params"].unique() if _is_mapping(text)])
    if not whole.all():
        raise damaged(path, f"line {whole.argmin() + 2} is not a whole run")
    return runs


def _as_dicts(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    return [] if table is None else table.to_dict("records")


def _is_mapping(text: str) -> bool:
    try:
        return isinstance(json.loads(text), dict)
    except (ValueError, RecursionError):
        return False
