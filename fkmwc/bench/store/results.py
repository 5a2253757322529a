"""Open stored results. They are whole without the records/ folder."""

import json
import warnings
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from fkmwc.bench.config.schema import Config
from fkmwc.bench.store.csvfile import RUN, TRACE_COLUMNS, damaged, read_csv
from fkmwc.bench.store.records import RECORDS, Record
from fkmwc.exceptions import InputError

FORMAT_VERSION = 1
MANIFEST, RUNS, TRACES = "manifest.json", "runs.csv", "traces.csv"
# Like the last run, it describes this machine's last command and is no part of the results.
KEPT = Path(RECORDS, ".kept")
SETTING = ["dataset", "method", "params"]


class UnknownFormatError(InputError):
    """The folder was written by a later release, or by another program."""


@dataclass(frozen=True, eq=False)
class Results:
    folder: Path
    manifest: dict[str, Any]
    runs: pd.DataFrame
    traces: pd.DataFrame | None

    @cached_property
    def records(self) -> list[Record]:
        """The runs as the records that they were written from."""

        def identify(row: dict[str, Any]) -> tuple[Any, ...]:
            return *(row[name] for name in RUN), row.get("outliers", 0)

        traces = defaultdict(list)
        for point in [] if self.traces is None else self.traces.to_dict("records"):
            traces[identify(point)].append({name: point.get(name) for name in TRACE_COLUMNS})
        records = []
        for cells in self.runs.to_dict("records"):
            row = {name: value for name, value in cells.items() if value != "" and pd.notna(value)}
            row = {**dict.fromkeys(RUN), "seed": None, "outliers": 0, **row}
            records.append({"key": row.get("key"), "row": row, "trace": traces[identify(row)]})
        return records


def load_results(folder: str | Path) -> Results:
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


def chosen_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The successful runs of each (dataset, method) cell's setting with the best mean ACC.

    A setting with a failed run is taken only if all have one, since its mean would cover its lucky
    runs alone. Only runs with the fewest added outliers are judged. The first setting wins ties.
    """
    judged = runs
    if "outliers" in runs:
        share = runs["outliers"].fillna(0)
        judged = runs[share == share.min()]
    ok = judged["status"] == "ok"
    settings = (
        judged.assign(complete=ok, acc=judged["acc"].astype(float).where(ok))
        .groupby(SETTING, sort=False)
        .agg(complete=("complete", "all"), acc=("acc", "mean"))
        .dropna()
        .round(10)  # the order of a sum must not break a tie
        .sort_values(["complete", "acc"], ascending=False, kind="stable")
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


def stored_config(results: Results) -> dict[str, Any]:
    """The config in a manifest, checked, since the file may have been edited."""
    try:
        return Config.model_validate(results.manifest["config"]).resolved()
    except ValidationError:
        raise damaged(results.folder / MANIFEST, "its config is not valid") from None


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
    runs = read_csv(path, [*SETTING, "repeat", "seed", "status", "acc", "nmi", "purity", "seconds"])
    scored = runs[["acc", "nmi", "purity", "seconds"]].notna().all(axis="columns")
    whole = (runs["status"] == "failed") | ((runs["status"] == "ok") & scored)
    whole &= runs["params"].isin([text for text in runs["params"].unique() if _is_mapping(text)])
    if not whole.all():
        raise damaged(path, f"line {whole.argmin() + 2} is not a whole run")
    return runs


def _is_mapping(text: str) -> bool:
    try:
        return isinstance(json.loads(text), dict)
    except (ValueError, RecursionError):
        return False
