"""Write to a results folder: its lock, its files, and the copies of superseded results."""

import contextlib
import io
import itertools
import json
import shutil
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from pydantic import ValidationError

from fkmwc._utils.files import make_ignored_folder, remove_drafts, write_atomically
from fkmwc._utils.wording import counted
from fkmwc.bench.config.schema import Config
from fkmwc.bench.store.records import (
    RECORDS,
    RUN,
    RUN_COLUMNS,
    TRACE_COLUMNS,
    Record,
    damaged,
    to_csv,
)
from fkmwc.bench.store.results import (
    FAILURES,
    KEPT,
    LABELS,
    MANIFEST,
    RUNS,
    SEARCH,
    TRACES,
    UNFINISHED,
    Results,
    UnknownFormatError,
    load_results,
)
from fkmwc.exceptions import InputError

_LOCK_SECONDS = 1


@dataclass(frozen=True)
class Contents:
    """All that a command stores."""

    manifest: dict[str, Any]
    runs: list[Record]
    search: list[Record]
    optional: list[str]  # columns that are written if a run has them
    kept: list[str]  # the datasets whose runs stayed from an earlier command


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder for one command. The system frees the lock however that command ends."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    readable_results(folder)  # refuses a foreign folder before anything is put into it
    records = folder / RECORDS
    make_ignored_folder(records)
    try:
        lock = FileLock(records / ".lock").acquire(timeout=_LOCK_SECONDS)
    except Timeout:
        raise InputError(
            f"Another `fkmwc run` is writing to {folder}. Wait for it, or use another --out."
        ) from None
    with lock:
        remove_drafts(folder)
        remove_drafts(records)
        yield


def has_results(folder: Path) -> bool:
    return (folder / RUNS).is_file() or (folder / MANIFEST).is_file()


def readable_results(folder: Path) -> Results | None:
    """The folder's results, or None if they are absent or damaged. A foreign format is refused."""
    try:
        with warnings.catch_warnings(action="ignore"):
            results = load_results(folder)
        stored_config(results)
        results.search  # noqa: B018 (reads the file)
    except UnknownFormatError:
        raise
    except InputError:
        return None
    return results


def stored_config(results: Results) -> Config:
    """The config in a manifest, checked, since the file may have been edited."""
    try:
        return Config.model_validate(results.manifest["config"])
    except ValidationError:
        raise damaged(results.folder / MANIFEST, "its config is not valid") from None


def write_results(folder: Path, contents: Contents) -> None:
    """Replace the results. A file that would be empty is removed, but for runs.csv."""
    texts: dict[str | Path, str] = {
        RUNS: _runs_text(contents.runs, contents.optional),
        MANIFEST: json.dumps(contents.manifest, indent=1, ensure_ascii=False) + "\n",
        KEPT: json.dumps(contents.kept),
        SEARCH: _runs_text(contents.search, contents.optional) if contents.search else "",
        TRACES: _traces_text(contents.runs),
        FAILURES: _failures_text([*contents.runs, *contents.search]),
    }
    files = {folder / name: text.encode() for name, text in texts.items()}
    files[folder / LABELS] = _labels_file(contents.runs)
    write_atomically({path: content for path, content in files.items() if content})
    for path in [folder / UNFINISHED, *(path for path, content in files.items() if not content)]:
        path.unlink(missing_ok=True)


def write_unfinished(folder: Path, contents: Contents, pending: list[dict[str, Any]]) -> None:
    """Leave what `load_latest` needs if the command never ends. `pending` rows lack results."""
    manifest = contents.manifest | {"unfinished": True}
    plan = {"manifest": manifest, "rows": _rows(contents.runs), "pending": pending}
    write_atomically({folder / UNFINISHED: json.dumps(plan).encode()}, durable=False)


def set_aside(folder: Path) -> Path:
    """Copy the present results to a folder that `fkmwc table --results` can open."""
    copies = folder / "superseded"
    draft = copies / ".draft"
    make_ignored_folder(copies)
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    names = MANIFEST, RUNS, TRACES, SEARCH, LABELS
    present = [path for name in names if (path := folder / name).is_file()]
    write_atomically({draft / path.name: path.read_bytes() for path in present})
    numbered = (copies / str(number) for number in itertools.count(1))
    return draft.rename(next(path for path in numbered if not path.exists()))


def _rows(records: list[Record]) -> list[dict[str, Any]]:
    return [{**record["row"], "key": record["key"]} for record in records]


def _runs_text(records: list[Record], optional: list[str]) -> str:
    rows = _rows(records)
    present = [name for name in optional if any(name in row for row in rows)]
    return to_csv(rows, [*RUN_COLUMNS, *present, "key"])


def _traces_text(records: list[Record]) -> str:
    points = [
        record["row"] | dict.fromkeys(TRACE_COLUMNS) | point
        for record in records
        for point in record.get("trace", [])
    ]
    axis = ["outliers"] if any(record["row"]["outliers"] for record in records) else []
    return to_csv(points, [*RUN, *axis, *TRACE_COLUMNS]) if points else ""


def _failures_text(records: list[Record]) -> str:
    """Each distinct traceback, under the first run that ended in it."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for record in records:
        if "traceback" in record:
            rows.setdefault(record["traceback"], []).append(record["row"])
    return "\n".join(
        "{method} on {dataset}, with {params} and seed {seed}".format(**first)
        + (f", and {counted(len(others), 'other run')}" if others else "")
        + f":\n{text.rstrip()}\n"
        for text, (first, *others) in rows.items()
    )


def _labels_file(records: list[Record]) -> bytes:
    labels = {r["key"]: r["labels"] for r in records if r.get("labels") is not None and r["key"]}
    file = io.BytesIO()
    np.savez_compressed(file, **labels)
    return file.getvalue() if labels else b""
